"""Which signals of a program or circuit say that a state is bad: its own, or those that `--never` names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..model.base import Model
from ..model.errors import InputError, located, quote, suggestion
from ..model.io.rules.formula import parse_formula
from ..model.logic.boolean import BooleanModel
from ..model.logic.formulas import Formulas
from ..model.logic.genes import names_by_id
from ..model.logic.hardware import Hardware
from ..model.logic.programs import SCProgram
from .equivalence.strong import exposed

_SUGGEST_AMONG = 5000


@dataclass(frozen=True, eq=False)
class BadStates:
    """`view` is the model printing the signals `names`, but for an SC program's propositions, and then its constraints.

    A state is bad if `condition` holds of the signals, or without a condition if any of them is 1.
    """

    view: Model
    names: Sequence[str]
    condition: Formulas | None = None
    caveats: Mapping[str, str] = field(default_factory=dict)


def bad_states(model: Model, never: str | None) -> BadStates:
    if isinstance(model, Hardware) and never is None:
        section = "b" if len(model.bad) else "o"
        if not model.size(section):
            raise InputError("the circuit has no bad states and no outputs, so there is nothing to check")
        return BadStates(_printing(model, model.literals(section).tolist()), model.names(section))
    if never is None:
        raise InputError("say what must never hold, as in --never 'X & !Y'")
    with located("--never"):
        return _of_circuit(model, never) if isinstance(model, Hardware) else _of_program(model, never)


def _of_program(model: Model, never: str) -> BadStates:
    view = exposed(model)
    assert isinstance(model, BooleanModel) and isinstance(view, BooleanModel)
    names = [*model.names, *(model.propositions if isinstance(model, SCProgram) else ())]
    positions = {name: k for k, name in enumerate(names)}
    positions |= {key: positions[name] for key, name in names_by_id(model).items()}
    condition = parse_formula(never, lambda name: positions[_known(name, positions)])
    return BadStates(replace(view, ports=replace(view.ports, encoding=model.ports.encoding)), names, condition)


def _of_circuit(hardware: Hardware, never: str) -> BadStates:
    literals, used = _literals_by_name(hardware), dict[str, int]()

    def variable(name: str) -> int:
        if len(literals[_known(name, literals)]) > 1:
            raise InputError(
                f"{quote(name)} names two different signals of the circuit; rename one in its symbol table"
            )
        return used.setdefault(name, len(used))

    condition = parse_formula(never, variable)
    signals = {name: min(literals[name]) for name in used} or {"false": 0}
    latches, caveats = set(hardware.latch_literals.tolist()), {}
    started_late = [name for name in signals if signals[name] & ~1 in latches and f"init:{name}" in literals]
    for name in started_late[:1]:
        caveats["first values"] = (
            f"{quote(name)} is the latch, which starts as 0, while the design takes its first value from the input "
            f"{quote(f'init:{name}')}; write the file without -zinit"
        )
    return BadStates(_printing(hardware, list(signals.values())), list(signals), condition, caveats)


def _literals_by_name(hardware: Hardware) -> dict[str, set[int]]:
    """A whole symbol goes before the same name among another symbol's aliases."""
    whole: dict[str, set[int]] = {}
    for section in "ilob":
        for name, literal in zip(hardware.names(section), hardware.literals(section).tolist(), strict=True):
            whole.setdefault(name, set()).add(literal)
    aliased: dict[str, set[int]] = {}
    for name, literal in hardware.signals("ilob"):
        aliased.setdefault(name, set()).add(literal)
    return aliased | whole


def _printing(hardware: Hardware, literals: list[int]) -> Hardware:
    symbols = {key: name for key, name in hardware.symbols.items() if key[0] in "ilc"}
    return replace(hardware, outputs=np.array(literals, np.int32), bad=hardware.bad[:0], symbols=symbols)


def _known(name: str, known: Mapping[str, object]) -> str:
    if name not in known:
        near = suggestion(name, list(known)[:_SUGGEST_AMONG])
        raise InputError(f"unknown name {quote(name)}{near}; use the model's own, in double quotes if need be")
    return name
