"""The paper's programming tools: one-hot counters, conditional rules and while loops. Schemata are given as text."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...model.errors import InputError, quote, suggestion
from ...model.execution.kernels import Array
from ...model.execution.memory import require_room
from ...model.io import Source, parse
from ...model.io.rules.document import NAME
from ...model.logic.boolean import Ports
from ...model.logic.formulas import Formulas
from ...model.logic.names import Names, numbered
from ...model.logic.programs import Program
from ..rows import conditional_rules
from .timing import clock


def one_hot_counter(states: int, *, name: str = "T", stops: bool = False) -> Program:
    """Predicates T0, T1, ..., of which Tn is true in round n. It then starts again, or `stops` in the last state."""
    if states < 1 or not NAME.fullmatch(name):
        raise InputError(f"a counter needs at least one state and a name such as T; got {states} and {quote(name)}")
    require_room("the counter", states, states, "use fewer states")
    return Program(numbered(name, states), Ports(np.arange(states)), *clock(0, states, stops))


def side_by_side(main: Program, *helpers: Program) -> Program:
    """One program with the predicates of all, in this order. It prints what `main` prints, and when."""
    program = main.holding()
    for helper in (helper.holding() for helper in helpers):
        for shared in np.flatnonzero(program.names.find(helper.names) >= 0).tolist():
            raise InputError(f"two of the programs have a predicate {quote(helper.names[shared])}; rename one")
        first = len(program.rules)
        program = Program(
            program.names + helper.names,
            replace(program.ports, stream=np.append(program.ports.stream, first + helper.ports.stream)),
            np.append(program.initial, helper.initial),
            Formulas.join([program.rules, helper.rules.renamed(first + np.arange(len(helper.rules)))]),
        )
    return program


def conditional_rule(program: Program, predicate: str, condition: str, then: str, otherwise: str) -> Program:
    """With the predicate's rule replaced by (then & condition) | (otherwise & !condition)."""
    program = program.holding()
    parts = (_schema(program, text) for text in (condition, then, otherwise))
    return _with_rules(program, _indices(program, [predicate]), conditional_rules(1, *parts))


def while_loop(
    program: Program, condition: str, body: Sequence[str], otherwise: Mapping[str, str] | None = None
) -> Program:
    """The predicates of `body` follow their rules while the condition holds. If not they stop, or follow `otherwise`.

    To run for the first rounds of a counter, write the condition out, as in `T0 | T1`: a predicate for it would lag.
    """
    program, others = program.holding(), otherwise or {}
    names = list(dict.fromkeys([*body, *others]))
    heads = _indices(program, names)
    stopped = Formulas.of(
        _schema(program, others[name]).code.tolist() if name in others else [head]
        for name, head in zip(names, heads.tolist(), strict=True)
    )
    conditions = _schema(program, condition).pick(np.zeros(len(heads), np.int64))
    return _with_rules(program, heads, conditional_rules(len(heads), conditions, program.rules.pick(heads), stopped))


def _with_rules(program: Program, heads: Array, rules: Formulas) -> Program:
    return replace(program, rules=program.rules.replaced(heads, rules))


def _indices(program: Program, names: Sequence[str]) -> Array:
    found = program.names.find(Names.of(names))
    for missing in np.flatnonzero(found < 0).tolist():
        raise InputError(
            f"the program has no predicate {quote(names[missing])}{suggestion(names[missing], program.names[:1000])}"
        )
    return found


def _schema(program: Program, text: str) -> Formulas:
    """Read as the first rule of a program that also has a rule for each name in the text."""
    names = [name for name in dict.fromkeys(NAME.findall(text)) if name not in ("true", "false")]
    head = "_" * (1 + max(map(len, names), default=0))
    lines = [f"{head} :- {' '.join(text.split())}", *(f"{name} :- {name}" for name in names), f".print {head}"]
    read = parse("\n".join(lines).encode(), ".bnl", Source(f"the schema {quote(text)}"))
    assert isinstance(read, Program)
    return read.rules.pick(np.array([0])).renamed(np.append(0, _indices(program, names)))
