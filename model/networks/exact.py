"""The exact value of each operator, in fractions: the definition that every proof and every replay rests on."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..errors import InternalError
from ..numbers.doubles import unit_of
from ..numbers.fixed import FixedFormat
from ..numbers.floats import FloatFormat
from ..numbers.formats import NumberFormat
from .graph import Graph, Operator, entry
from .plans import Move

Round = Callable[[Fraction], Fraction]


@dataclass(frozen=True)
class Overflow:
    """A result that, rounded as if exponents had no end, is past the end of its type."""

    word: int
    exact: Fraction
    type: NumberFormat


class Evaluator:
    """Computes words one at a time. They saturate or wrap, and `overflow` keeps the first time that one had to."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.overflow: Overflow | None = None

    def value(self, word: int, operands: Sequence[Fraction]) -> Fraction:
        fmt = self.graph.type(word)

        def round_(exact: Fraction) -> Fraction:
            if self.overflow is None and fmt.overflows(exact):
                self.overflow = Overflow(word, exact, fmt)
            return fmt.round(exact)

        return entry(VALUES, self.graph.operator(word), "exact value")(self.graph, word, operands, round_)

    def values(self, given: Sequence[Fraction]) -> list[Fraction]:
        """Every word, from the INPUT words."""
        graph, values = self.graph, list(given)
        for word in range(graph.inputs, len(graph)):
            values.append(self.value(word, [values[operand] for operand in graph.operands[graph.span(word)].tolist()]))
        return values


def _dot(graph: Graph, word: int, operands: Sequence[Fraction], round_: Round) -> Fraction:
    if isinstance(graph.type(word), FixedFormat):
        return _fixed_dot(graph, word, operands, round_)
    value = graph.type(word).value
    terms = [x * value(weight) for x, weight in zip(operands, graph.weights[graph.span(word)].tolist(), strict=True)]
    bias, registers = value(graph.words["bias"][word]), dict[int, Fraction]()
    for move, target, other in graph.plan(word).steps:
        if move == Move.PRODUCT:
            registers[target] = round_(terms[other])
        elif move == Move.FUSE:
            registers[target] = round_(registers[target] + terms[other])
        elif move == Move.ADD:
            registers[target] = round_(registers[target] + registers.pop(other))
        elif move == Move.LOAD_BIAS:
            registers[target] = bias
        elif move == Move.ADD_BIAS:
            registers[target] = round_(registers[target] + bias)
        else:
            raise InternalError(f"the move {move!r} has no exact value")
    return registers[0]


def _fixed_dot(graph: Graph, word: int, operands: Sequence[Fraction], round_: Round) -> Fraction:
    """From the bias on, in order. An operand counts by its ordinal, as if it were of the word's own type."""
    fmt, span = graph.type(word), graph.span(word)
    total = fmt.value(graph.words["bias"][word])
    for x, operand, weight in zip(operands, graph.operands[span].tolist(), graph.weights[span].tolist(), strict=True):
        total = round_(total + round_(x / unit_of(graph.type(operand)) * unit_of(fmt) * fmt.value(weight)))
    return total


def _steps(graph: Graph, word: int, operands: Sequence[Fraction], round_: Round) -> Fraction:
    staircase = graph.staircase(word)
    return staircase.type.value(staircase(staircase.source.nearest(operands[0])))


def _piecewise(graph: Graph, word: int, operands: Sequence[Fraction], round_: Round) -> Fraction:
    return graph.activation(word).evaluate(operands[0], round_)


def _convert(graph: Graph, word: int, operands: Sequence[Fraction], round_: Round) -> Fraction:
    return round_(operands[0])


def _argmax(graph: Graph, word: int, operands: Sequence[Fraction], round_: Round) -> Fraction:
    return graph.type(word).value(graph.weights[graph.starts[word] + operands.index(max(operands))])


def _root(graph: Graph, word: int, operands: Sequence[Fraction], round_: Round) -> Fraction:
    """All values and ties are multiples of `step`, so a root between two multiples rounds as their middle does."""
    fmt, radicand = graph.type(word), max(operands[0], Fraction(0))
    assert isinstance(fmt, FloatFormat)
    step = Fraction(fmt.base) ** (fmt.min_exponent - fmt.precision) / 2
    below = math.isqrt(radicand // step**2) * step
    return round_(below if below**2 == radicand else below + step / 2)


VALUES: dict[Operator, Callable[[Graph, int, Sequence[Fraction], Round], Fraction]] = {
    Operator.DOT: _dot,
    Operator.PIECEWISE: _piecewise,
    Operator.CONVERT: _convert,
    Operator.STEPS: _steps,
    Operator.MAXIMUM: lambda graph, word, operands, round_: max(operands),
    Operator.PRODUCT: lambda graph, word, operands, round_: round_(operands[0] * operands[1]),
    Operator.ARGMAX: _argmax,
    Operator.QUOTIENT: lambda graph, word, operands, round_: round_(operands[0] / (operands[1] or 1)),
    Operator.ROOT: _root,
}
