"""The operator graph: what a network means. Running, bounding, lowering and translating all start from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cache, cached_property
from typing import TypeVar

import numpy as np

from ..errors import InputError, InternalError
from ..execution.kernels import Array
from ..logic.formulas import offsets
from ..logic.graphs import wide_layering
from ..numbers.fixed import FixedFormat
from ..numbers.floats import FloatFormat
from ..numbers.formats import NumberFormat
from ..numbers.polynomials import Activation
from ..numbers.staircases import Staircase, tabulated
from .plans import Plan
from .sums import SumKind

Key = TypeVar("Key")
Entry = TypeVar("Entry")


class Operator(IntEnum):
    """How a word is computed. Every result is rounded into the word's own type, and saturates or wraps."""

    INPUT = 0  # it is given
    DOT = 1  # bias + Σ weight × operand: floats in the order of its plan, or else ordinals, each product rounded down
    PIECEWISE = 2  # its activation of its one operand
    CONVERT = 3  # its one operand, which is of another type
    STEPS = 4  # its staircase of its one operand, which may be of another type
    MAXIMUM = 5  # the largest of its operands
    PRODUCT = 6  # its two operands, floats of its own type, multiplied
    ARGMAX = 7  # the weight beside the first of its operands that is the largest, all of its own type
    QUOTIENT = 8  # its first operand divided by its second, or by 1 if that is 0; binary floats of its own type
    ROOT = 9  # the square root of its operand, a binary float of its own type; 0 if that is negative


class Leeway(IntEnum):
    """How far the real computation of a word may depart from what the graph spells out.

    Runs follow the graph to the letter. Bounds allow for the leeway, and so only bounds may prove where there is any.
    """

    NONE = 0
    REORDERED = 1  # any order and grouping, fused or not, with each result rounded to its type or a wider one
    REWRITTEN = 2  # likewise, and each term may go through FOLDED_ROUNDINGS more roundings, as its weight was computed


FOLDED_ROUNDINGS = 8
NO_SUMS = {
    SumKind.MAXIMUM: Operator.MAXIMUM,
    SumKind.PRODUCT: Operator.PRODUCT,
    SumKind.ARGMAX: Operator.ARGMAX,
    SumKind.QUOTIENT: Operator.QUOTIENT,
    SumKind.ROOT: Operator.ROOT,
}
"""The kinds of node that have an operator of their own in place of a DOT."""
_OPERATORS = {int(operator): operator for operator in Operator}

WORD = np.dtype(
    [
        ("operator", np.int8),
        ("leeway", np.int8),
        ("type", np.int32),  # an index into `types`
        ("detail", np.int32),  # an index into `plans`, `activations` or `staircases`
        ("node", np.int32),  # the network's node that the word belongs to, for names
        ("bias", np.int64),  # of a DOT, as an ordinal
        ("slack", np.float64),  # with leeway: a further absolute error
        ("drift", np.float64),  # of a PIECEWISE with leeway: a further error, as a share of its operand's size
    ],
    align=True,
)


def entry(table: Mapping[Key, Entry], operator: Key, what: str) -> Entry:
    """A table's entry for an operator. There is no default, since a wrong guess would become a false proof."""
    if operator not in table:
        raise InternalError(f"the operator {operator!r} has no {what}")
    return table[operator]


def require_binary(fmt: NumberFormat) -> None:
    if not isinstance(fmt, FloatFormat) or fmt.base != 2:
        raise InputError(
            f"the network divides or takes a root, which is not defined in {fmt}; use a binary float format"
        )


@dataclass(frozen=True, eq=False)
class Graph:
    """One round of a network, or the whole run of a feedforward one.

    The INPUT words come first. Word w reads the earlier words `operands[starts[w]:starts[w + 1]]`.
    """

    words: Array  # of WORD
    starts: Array
    operands: Array
    weights: Array  # beside each operand of a DOT or an ARGMAX, an ordinal of that word's type
    types: tuple[NumberFormat, ...]
    plans: tuple[Plan, ...]
    activations: tuple[Activation, ...]
    inputs: int  # how many words are given
    results: Array  # for each node, the word that holds its new value; its INPUT, if it is not computed
    printed: Array  # words
    thresholds: Mapping[int, int]  # by word, the ordinal from which the network attends
    staircases: tuple[Staircase, ...] = ()

    def __post_init__(self) -> None:
        dividing = np.isin(self.words["operator"], (Operator.QUOTIENT, Operator.ROOT))
        for index in set(self.words["type"][dividing].tolist()):
            require_binary(self.types[index])

    def __len__(self) -> int:
        return len(self.words)

    def operator(self, word: int) -> Operator:
        return entry(_OPERATORS, int(self.words["operator"][word]), "meaning")

    def type(self, word: int) -> NumberFormat:
        return self.types[int(self.words["type"][word])]

    def plan(self, word: int) -> Plan:
        return self.plans[int(self.words["detail"][word])]

    def activation(self, word: int) -> Activation:
        return self.activations[int(self.words["detail"][word])]

    def staircase(self, word: int) -> Staircase:
        return self.staircases[int(self.words["detail"][word])]

    def span(self, word: int) -> slice:
        """Where a word's operands and weights are."""
        return slice(self.starts[word], self.starts[word + 1])

    @property
    def has_leeway(self) -> bool:
        return bool(self.words["leeway"].any())

    @cached_property
    def heights(self) -> Array:
        """For each word, the length of the longest path to it."""
        return wide_layering(self.operands, self.starts)[1]

    def fed_with(self, given: NumberFormat) -> "Graph":
        """A feedforward graph that takes inputs of another type, and converts them first. Its own are of one type."""
        if all(self.type(word) == given for word in range(self.inputs)):
            return self
        shift, types = self.inputs, (*self.types, given)
        words = np.concatenate([self.words[:shift], self.words])
        words["type"][:shift], words["operator"][shift : 2 * shift] = len(self.types), Operator.CONVERT
        staircases, own = self.staircases, self.type(0)
        if isinstance(own, FixedFormat) and not own.wraps:
            words["operator"][shift : 2 * shift], words["detail"][shift : 2 * shift] = Operator.STEPS, len(staircases)
            staircases += (quantising(given, own),)
        degrees = np.concatenate([np.repeat([0, 1], shift), np.diff(self.starts)[shift:]])
        return replace(
            self,
            words=words,
            starts=offsets(degrees),
            operands=np.concatenate([np.arange(shift), self.operands + shift]).astype(np.int32),
            weights=np.concatenate([np.zeros(shift, np.int64), self.weights]),
            types=types,
            staircases=staircases,
            results=self.results + shift,
            printed=self.printed + shift,
        )


@cache
def quantising(source: NumberFormat, port: FixedFormat) -> Staircase:
    """How a quantised port takes the values of another type."""

    def quantise(ordinals: Array) -> Array:
        return np.array([port.ordinal(source.value(ordinal)) for ordinal in ordinals.tolist()], np.int64)

    return tabulated(quantise, source, port)
