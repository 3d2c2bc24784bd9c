"""The black-box corollary: any programs for comparing, adding and multiplying integers can drive the rest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...model.errors import InputError, located
from ...model.logic.formulas import AND, FALSE, IFF, IMPLIES, NOT, OR, TRUE, XOR
from ...model.logic.programs import Program
from ...model.numbers.integers import IntegerFormat
from ...model.run import run
from .integers import IntegerArithmetic
from .rules import NO, YES, Bit, Rules, and_, any_, differ, not_, or_
from .words import Integer

_Family = Callable[[IntegerFormat], Program]
_CONNECTIVES: dict[int, Callable[[Bit, Bit], Bit]] = {
    AND: and_,
    OR: or_,
    XOR: differ,
    IMPLIES: lambda left, right: or_(not_(left), right),
    IFF: lambda left, right: not_(differ(left, right)),
}


@dataclass(frozen=True)
class IntegerPrograms(IntegerArithmetic):
    """A plug-in of three functions, each from an integer format to a BNL program for that format.

    A program takes two one-hot integers, and its first output is one: 1 or 0 for x > y, or the saturating sum or
    product. That output must come in the same round for all inputs, by a clock, `.rounds` or `.feedforward`.
    """

    comparison: _Family
    addition: _Family
    multiplication: _Family
    _known: dict[tuple[str, IntegerFormat], tuple[Program, int]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def greater(self, rules: Rules, x: Integer, y: Integer) -> Bit:
        return self._apply(rules, "comparison", x, y, max(len(x.digits), len(y.digits))).digits[-1][1]

    def add(self, rules: Rules, x: Integer, y: Integer) -> Integer:
        return self._apply(rules, "addition", x, y, max(len(x.digits), len(y.digits)) + 1)

    def multiply(self, rules: Rules, x: Integer, y: Integer) -> Integer:
        return self._apply(rules, "multiplication", x, y, len(x.digits) + len(y.digits))

    def _apply(self, rules: Rules, operation: str, x: Integer, y: Integer, precision: int) -> Integer:
        """With enough leading zeros, a saturating operation is exact."""
        fmt = IntegerFormat(precision, x.base)
        with located(f"the plug-in's {operation} in {fmt}"):
            if (operation, fmt) not in self._known:
                self._known[operation, fmt] = _timed(getattr(self, operation)(fmt), fmt)
            program, time = self._known[operation, fmt]
            values = _unrolled(rules, operation, program, time, x.resized(precision).bits + y.resized(precision).bits)
            if len(program.ports.attention) and any_(values[k] for k in program.ports.attention) != YES:
                raise InputError(
                    "its first output round depends on the input; replace its attention by the round by which it has "
                    "always halted, as in '.rounds 12'"
                )
        return Integer.of([values[k] for k in program.ports.printed], x.base)


def _timed(program: object, fmt: IntegerFormat) -> tuple[Program, int]:
    """The program as an ordinary one, and its first output round on two zeros."""
    if not isinstance(program, Program) or len(program.ports.stream):
        raise InputError("it is not a BNL program without streams; give one")
    if (len(program.inputs), len(program.ports.printed)) != (2 * fmt.width, fmt.width):
        raise InputError(
            f"it takes {len(program.inputs)} bits and prints {len(program.ports.printed)}; "
            f"two one-hot integers have {2 * fmt.width}, and the result has {fmt.width}"
        )
    for output in run(program, fmt.encode(0) * 2).outputs:
        return program.holding(), output.round
    raise InputError("it prints nothing on two zeros; give it an output round")


def _unrolled(rules: Rules, label: str, program: Program, time: int, inputs: Sequence[Bit]) -> dict[int, Bit]:
    """The print and attention predicates of round `time`, as rules over the inputs.

    Equal bodies share a predicate, so a part that has settled is not copied again for later rounds.
    """
    needed = [np.union1d(program.ports.printed, program.ports.attention)]
    for _ in range(time):
        read = program.rules.pick(needed[-1]).code
        needed.append(np.unique(read[read >= 0]))
    values = {k: YES if program.initial[k] == 1 else NO for k in needed.pop().tolist()}
    values.update(zip(program.inputs.tolist(), inputs, strict=True))
    for heads in reversed(needed):
        values = {
            k: rules.define(label, _substituted(rules, program.rules[k].tolist(), values)) for k in heads.tolist()
        }
    return values


def _substituted(rules: Rules, code: list[int], values: dict[int, Bit]) -> Bit:
    stack: list[Bit] = []
    for token in code:
        if token >= FALSE:
            stack.append(values[token] if token >= 0 else YES if token == TRUE else NO)
        elif token == NOT:
            stack.append(not_(stack.pop()))
        else:
            right, left = stack.pop(), stack.pop()
            if token in (XOR, IFF):  # these read each operand twice
                left, right = rules.define("part", left), rules.define("part", right)
            stack.append(_CONNECTIVES[token](left, right))
    return stack[0]
