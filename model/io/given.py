"""The one way from what a caller gives as a model to the model. It is read exactly as a command reads its file."""

from ..arguments import FormatLike, ModelLike, argument
from ..base import Model
from ..errors import InputError
from ..execution.budget import notice
from ..numbers.formats import parse_number_format
from . import load


def as_model(given: ModelLike, format: "FormatLike | None" = None) -> Model:
    """A network in `format`, or a model without numbers."""
    model = _in_format(given, format)
    _notice_idle(format, model)
    return model


def as_pair(
    left: ModelLike, right: ModelLike, format: "FormatLike | None", right_format: "FormatLike | None"
) -> tuple[Model, Model]:
    """`format` is for each side that is a network, unless the right has a format of its own."""
    models = _in_format(left, format), _in_format(right, format if right_format is None else right_format)
    if right_format is not None and not all(model.number_format for model in models):
        raise InputError("right_format is for comparing two networks; use format")
    _notice_idle(format, *models)
    return models


def as_source(given: ModelLike, format: "FormatLike | None") -> Model:
    """For a translation, where `format` may be that of the network to be made. The translator refuses any other."""
    return given if isinstance(given, Model) else load(given, format=format)


def _in_format(given: ModelLike, format: "FormatLike | None") -> Model:
    """A loaded network has been rounded once, and a second rounding need not give what its file would."""
    if not isinstance(given, Model):
        return load(given, format=format)
    wanted = None if format is None else parse_number_format(argument("format", format))
    if wanted is not None and given.number_format not in (None, wanted):
        raise InputError(f"the network is in {given.number_format}, not in {wanted}; give the format when loading it")
    return given


def _notice_idle(format: "FormatLike | None", *models: Model) -> None:
    if format is not None and not any(model.number_format for model in models):
        notice("format has no effect, since no model of this call is a network")
