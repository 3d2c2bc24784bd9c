"""Putting a model under the arithmetic that a user names, and giving it raw ports."""

from dataclasses import replace
from typing import TypeVar

from ..base import Model
from ..errors import InputError
from ..execution.budget import notice
from ..numbers.encodings import Encoding
from ..numbers.fixed import FixedFormat
from .arithmetics import arithmetic_named, names_for
from .arithmetics.quantised import port_format
from .caveats import literal_caveats, overflow_caveats
from .network import Network

M = TypeVar("M", bound=Model)


def under(model: M, name: str | None, raw: bool = False) -> M:
    """The network in the arithmetic of that name, and with raw ports if asked. None leaves its arithmetic as it is."""
    model = _with_raw_ports(model) if raw else model
    if raw and isinstance(model, Network) and not _has_stored_ports(model):
        notice(f"--raw changes nothing for a network with ports of {model.format}: its values stay real numbers")
    if name is None:
        return model
    arithmetic = arithmetic_named(name, model if isinstance(model, Network) else None)
    if not isinstance(model, Network):
        raise InputError(f"an arithmetic says how a network computes, and none applies to a model of kind {model.kind}")
    return model if arithmetic is model.arithmetic else replace(model, arithmetic=arithmetic)


def _with_raw_ports(model: M) -> M:
    """The same network, whose integer ports take and give their stored integers. Any other model is left as it is."""
    if not isinstance(model, Network) or model.quantisation is None or model.quantisation.raw:
        return model
    given = port_format(model.quantisation.quantiser(model.inputs[0]), raw=True)
    return replace(model, format=given, quantisation=replace(model.quantisation, raw=True))


def is_raw(model: Model) -> bool:
    return isinstance(model, Network) and model.quantisation is not None and model.quantisation.raw


def _has_stored_ports(network: Network) -> bool:
    """It leaves the graph unbuilt, since the arithmetic that is about to be replaced may refuse the network."""
    about = network.quantisation
    return about is not None and (isinstance(network.format, FixedFormat) or about.integer_outputs)


def real_words(network: Network) -> Encoding:
    """Its ports as the real numbers that they stand for, even if they are raw."""
    if network.quantisation is not None and network.quantisation.raw:
        given = port_format(network.quantisation.quantiser(network.inputs[0]), raw=False)
        network = replace(network, format=given, quantisation=replace(network.quantisation, raw=False))
    return network.words("binary")


def raw_caveats(left: Model, right: Model) -> dict[str, str]:
    """Equal stored integers are equal numbers only if both sides have the same scales and zero points."""
    if not isinstance(left, Network) or not isinstance(right, Network) or not (is_raw(left) or is_raw(right)):
        return {}
    real, read = (real_words(left), real_words(right)), (left.words("binary"), right.words("binary"))
    for what, meant, taken in (
        ("inputs", [words.format for words in real], [words.format for words in read]),
        ("outputs", [words.printed.format for words in real], [words.printed.format for words in read]),
    ):
        if meant != taken and (meant[0] != meant[1] or taken[0] != taken[1]):
            return {"raw": f"stored integers are taken unscaled, though the {what} are {meant[0]} against {meant[1]}"}
    return {}


def both_under(
    left: Model, right: Model, name: str | None, right_name: str | None, raw: bool = False
) -> tuple[Model, Model]:
    """`name` is for each side that is a network, unless the right has a name of its own."""
    right_takes_it = right_name is None and isinstance(right, Network)
    left_takes_it = isinstance(left, Network) or not right_takes_it
    return under(left, name if left_takes_it else None, raw), under(right, name if right_takes_it else right_name, raw)


def require_single(model: Model, purpose: str) -> None:
    """Refuse an arithmetic that stands for many, where one result is needed."""
    if isinstance(model, Network) and model.arithmetic.members:
        raise InputError(
            f"the arithmetic {model.arithmetic.name} allows many results, and {purpose} needs one; use "
            f"{names_for(model, single=True)}. It applies to feedforward networks in check, distance, and equiv "
            "with --compare within:EPS or argmax"
        )


def require_finite_weights(*networks: Network) -> None:
    """For a question that has to rule out every overflow. A runtime holds an infinity where the reader saturated."""
    for network in networks:
        if network.overflowed and not network.saturates:
            raise InputError(
                f"{network.overflowed:,} of the network's numbers overflowed {network.format} as it was read, and a "
                "runtime holds an infinity there; use a wider format, or the arithmetic paper, which saturates"
            )


def literally(model: M, name: str | None, purpose: str) -> M:
    """As `under`, for a question that follows the graph to the letter. What that leaves out joins the caveats."""
    model = under(model, name)
    require_single(model, purpose)
    return (
        model
        if model.saturates
        else replace(model, caveats={**model.caveats, **literal_caveats(model), **overflow_caveats(model)})
    )
