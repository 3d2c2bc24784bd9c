"""Growing an operator graph one word at a time."""

from collections.abc import Hashable, Sequence
from typing import TypeVar

import numpy as np

from ..errors import InputError
from ..execution.kernels import Array
from ..logic.formulas import offsets
from ..numbers.fixed import FixedFormat, signed
from ..numbers.floats import FloatFormat
from ..numbers.formats import NumberFormat
from ..numbers.polynomials import Activation
from ..numbers.staircases import Staircase
from .graph import WORD, Graph, Leeway, Operator
from .plans import Plan

Item = TypeVar("Item", bound=Hashable)

_WIDTH_STEP = 4  # accumulators come in few widths, so that their adders are few lemmas
_WIDEST = 52  # float64 holds every partial sum


class GraphBuilder:
    """Each method returns the new word. Words are made for the network's node `node`, which names them."""

    def __init__(self) -> None:
        self.node = 0
        self._words: list[tuple[Operator, Leeway, int, int, int, int, float, float]] = []
        self._operands: list[Array] = []
        self._weights: list[Array] = []
        self._word_types: list[NumberFormat] = []
        self._ranges: list[tuple[int, int]] = []
        self._types: dict[NumberFormat, int] = {}
        self._plans: dict[Plan, int] = {}
        self._activations: dict[Activation, int] = {}
        self._staircases: dict[Staircase, int] = {}

    def type(self, word: int) -> NumberFormat:
        return self._word_types[word]

    def range(self, word: int) -> tuple[int, int]:
        """Ordinals that the word never leaves."""
        return self._ranges[word]

    def input(self, fmt: NumberFormat) -> int:
        return self._add(Operator.INPUT, fmt, [])

    def dot(
        self,
        fmt: FloatFormat,
        operands: Sequence[int],
        weights: Sequence[int] | Array,
        bias: int,
        plan: Plan,
        leeway: Leeway = Leeway.NONE,
        slack: float = 0.0,
    ) -> int:
        """Of floats. The weights and the bias are ordinals."""
        assert all(self.type(operand) == fmt for operand in set(operands))
        return self._add(Operator.DOT, fmt, operands, weights, bias, _index(self._plans, plan), leeway, slack)

    def integer_dot(self, operands: Sequence[int], weights: Sequence[int] | Array, bias: int, bits: int = 32) -> int:
        """bias + Σ weight × the operand's ordinal, in an accumulator of so many bits.

        Its type is only as wide as a partial sum can get. If that is wider than the accumulator, it wraps.
        """
        assert all(isinstance(self.type(operand), FixedFormat) for operand in set(operands))
        ends = np.array([self._ranges[operand] for operand in operands], object).reshape(-1, 2)
        terms = ends * np.array(weights, object).reshape(-1, 1)
        lows, highs = terms.min(axis=1).tolist(), terms.max(axis=1).tolist()
        least, most = sum(min(x, 0) for x in (bias, *lows)), sum(max(x, 0) for x in (bias, *highs))
        needed = 1 + max(most, -least - 1).bit_length()
        if needed > _WIDEST:
            raise InputError(f"a sum of integers needs {needed} bits, and at most {_WIDEST} are supported")
        fmt = signed(bits, wraps=True) if needed > bits else signed(-(-needed // _WIDTH_STEP) * _WIDTH_STEP)
        word = self._add(Operator.DOT, fmt, operands, weights, fmt.ordinal(fmt.value(bias)))
        if not fmt.wraps:
            self._ranges[word] = bias + sum(lows), bias + sum(highs)
        return word

    def piecewise(
        self, operand: int, activation: Activation, leeway: Leeway = Leeway.NONE, slack: float = 0.0, drift: float = 0.0
    ) -> int:
        shape = _index(self._activations, activation)
        return self._add(
            Operator.PIECEWISE, self.type(operand), [operand], detail=shape, leeway=leeway, slack=slack, drift=drift
        )

    def convert(self, operand: int, fmt: NumberFormat) -> int:
        return self._add(Operator.CONVERT, fmt, [operand])

    def steps(self, operand: int, staircase: Staircase) -> int:
        assert staircase.source == self.type(operand)
        word = self._add(Operator.STEPS, staircase.type, [operand], detail=_index(self._staircases, staircase))
        low, high = self._ranges[operand]
        self._ranges[word] = staircase(low), staircase(high)
        return word

    def of_one_type(
        self, operator: Operator, operands: Sequence[int], weights: Sequence[int] | Array, leeway: Leeway = Leeway.NONE
    ) -> int:
        """One of the operators that stand in place of a DOT. Only an ARGMAX reads its weights."""
        (fmt,) = {self.type(operand) for operand in operands}
        return self._add(operator, fmt, operands, weights, leeway=leeway)

    def maximum(self, operands: Sequence[int]) -> int:
        return self.of_one_type(Operator.MAXIMUM, operands, [0] * len(operands))

    def graph(self, results: Sequence[int], printed: Sequence[int]) -> Graph:
        words = np.array(self._words, WORD)
        for what, ports in (("inputs", words["operator"] == Operator.INPUT), ("outputs", list(printed))):
            if len(set(words["type"][ports].tolist())) > 1:
                raise InputError(
                    f"the {what} are not all of one type, scale and zero point; export the network with float {what}"
                )
        return Graph(
            words,
            offsets([len(row) for row in self._operands]),
            np.concatenate(self._operands),
            np.concatenate(self._weights),
            types=tuple(self._types),
            plans=tuple(self._plans),
            activations=tuple(self._activations),
            inputs=int((words["operator"] == Operator.INPUT).sum()),
            results=np.array(results, np.int64),
            printed=np.array(printed, np.int64),
            thresholds={},
            staircases=tuple(self._staircases),
        )

    def _add(
        self,
        operator: Operator,
        fmt: NumberFormat,
        operands: Sequence[int],
        weights: Sequence[int] | Array | None = None,
        bias: int = 0,
        detail: int = 0,
        leeway: Leeway = Leeway.NONE,
        slack: float = 0.0,
        drift: float = 0.0,
    ) -> int:
        self._words.append((operator, leeway, _index(self._types, fmt), detail, self.node, bias, slack, drift))
        self._operands.append(np.array(operands, np.int32))
        self._weights.append(np.zeros(len(operands), np.int64) if weights is None else np.array(weights, np.int64))
        self._word_types.append(fmt)
        self._ranges.append((fmt.bottom, fmt.top))
        return len(self._words) - 1


def _index(known: dict[Item, int], item: Item) -> int:
    return known.setdefault(item, len(known))
