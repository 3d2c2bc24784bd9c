"""From a check's kind and options to the function that answers it. Importing this module loads no solver."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from ...model.base import Model
from ...model.errors import InputError, located
from ...model.execution.budget import Budget, notice
from ...model.io.domains import parse_domain
from ...model.io.files import as_utf8
from ...model.io.vnnlib import parse_property, read_property
from ...model.networks.choosing import both_under, under
from ...model.numbers.formats import parse_number_format
from ...verify.engines.names import BACK_ENDS, require_engine
from ...verify.networks.fitting import in_declared_format
from ..suite.keys import one_of
from ..suite.snapshots import Snapshot
from .jobs import CheckInputs

if TYPE_CHECKING:
    from ...verify.checking import CheckOptions
    from ...verify.equivalence.options import EquivOptions

Options = Mapping[str, Any]

_OVERTIME = 0.5  # seconds in which a check that has timed out may say how far it got


def validate(inputs: CheckInputs) -> None:
    """Find the faults in a check's options that show without its models."""
    options = inputs.options
    with located("engine"):
        (one_of(*BACK_ENDS) if inputs.kind == "attractors" else require_engine)(options.get("engine", "auto"))
    _, options = loaded({role: file for role, file in inputs.files.items() if role in ("property", "domain")}, options)
    if inputs.kind == "equiv":
        equiv_question(options)
    elif inputs.kind == "check":
        check_question(options)


def overtime(budget: Budget) -> Budget:
    """When to kill a check."""
    return Budget(budget.deadline + _OVERTIME)


def loaded(
    files: Mapping[str, Snapshot | Model], options: Options, scratch: str | None = None
) -> tuple[list[Model], Options]:
    """The models in order; and the options, with the property and the domain that files hold."""
    rest, models = dict(options), []
    common, right = options.get("format"), options.get("right_format")
    for role, file in files.items():
        number_format = right if role == "right" and right is not None else common
        if isinstance(file, Model):
            wanted = None if number_format is None else parse_number_format(number_format)
            if wanted and file.number_format and file.number_format != wanted:
                raise InputError(f"the network is in {file.number_format}; give the format when loading it")
            models.append(file)
        elif role in ("property", "domain"):
            with located(file.name):
                stated = read_property(as_utf8(file.content).decode(), file.name)
                rest[role] = stated if role == "property" else stated.domain()
        else:
            models.append(file.model(number_format, scratch))
    if isinstance(checked := files.get("model"), Snapshot) and not common and rest.get("property") is not None:
        rest["property"] = parse_property(rest["property"])
        models[0] = in_declared_format(models[0], rest["property"], partial(checked.model, scratch=scratch))
    if right and not all(model.number_format for model in models):
        raise InputError("right-format is for comparing two networks; use format")
    return models, rest


def under_their_arithmetic(models: Sequence[Model], options: Options) -> Sequence[Model]:
    arithmetic, raw = options.get("arithmetic"), options.get("raw", False)
    if len(models) == 2:
        return both_under(models[0], models[1], arithmetic, options.get("right_arithmetic"), raw)
    return [under(models[0], arithmetic, raw)]


def notice_idle_keys(kind: str, models: Sequence[Model], options: Options) -> None:
    """Keys about numbers, where no model has any. The verdict is then about all bits, so they narrow nothing."""
    if not any(model.number_format for model in models):
        makes_network = kind == "prove" and ("network" in options.get("to", ()) or "activation" in options)
        for key in ["encoding", "circuits"] + ["arithmetic"] * (kind == "prove") + ["format"] * (not makes_network):
            if key in options:
                notice(f"{key} has no effect, since no model of this check is a network")


def ask(kind: str, models: Sequence[Model], options: Options, budget: Budget) -> Any:
    """The result of the command of that name."""
    budget.check()
    # `prove` applies the arithmetic itself, since its key may also name circuits.
    return _COMMANDS[kind](models if kind == "prove" else under_their_arithmetic(models, options), options, budget)


def _equiv(models: Sequence[Model], options: Options, budget: Budget) -> Any:
    from ...chains import answer

    return answer(models[0], models[1], equiv_question(options), budget, certify=options.get("certify", False))


def _distance(models: Sequence[Model], options: Options, budget: Budget) -> Any:
    from ...verify.distance import distance

    asked = {key: options[key] for key in ("domain", "gap", "scores") if key in options}
    return distance(models[0], models[1], timeout=_timeout(budget), **asked)


def _prove(models: Sequence[Model], options: Options, budget: Budget) -> Any:
    from ...prove import prove

    return prove(models[0], timeout=_timeout(budget), **options)


def _check(models: Sequence[Model], options: Options, budget: Budget) -> Any:
    from ...verify.checking import answer

    return answer(models[0], check_question(options), budget)


def _attractors(models: Sequence[Model], options: Options, budget: Budget) -> Any:
    if options.get("halting"):
        from ...verify.attractors.halting import halting

        return halting(models[0], engine=options.get("engine", "auto"), timeout=_timeout(budget))
    from ...verify.attractors.search import attractors

    asked = {key: options[key] for key in options if key not in ("format", "arithmetic")}
    return attractors(models[0], timeout=_timeout(budget), **asked)


_COMMANDS: dict[str, Callable[[Sequence[Model], Options, Budget], Any]] = {
    "equiv": _equiv,
    "distance": _distance,
    "prove": _prove,
    "check": _check,
    "attractors": _attractors,
}


def _timeout(budget: Budget) -> float | None:
    return None if math.isinf(budget.deadline) else max(budget.remaining, 1e-6)


def equiv_question(options: Options) -> "EquivOptions":
    from ...verify.equivalence.options import checked_question

    return checked_question(
        options.get("encoding"),
        options.get("engine", "auto"),
        options.get("domain"),
        options.get("compare", "exact"),
        options.get("strong", False),
        options.get("scores", False),
    )


def check_question(options: Options) -> "CheckOptions":
    from ...verify.checking import CheckOptions

    return CheckOptions(
        options.get("property"),
        options.get("never"),
        options.get("no_saturation", False),
        None if options.get("domain") is None else parse_domain(options["domain"]),
        options.get("engine", "auto"),
        options.get("scores", False),
    )
