"""The interface between the translation of a network and the arithmetic that it is built from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from ...model.logic.formulas import Formulas
from ...model.networks.dataflow import Kind
from ...model.numbers.encodings import Encoding
from ...model.numbers.formats import NumberFormat


@dataclass(frozen=True)
class Operator:
    """An `Operation` of the dataflow, on words. An operand is a constant's ordinal, or None where a word is read."""

    kind: Kind
    operands: tuple[int | None, ...]
    numbers: tuple[int, ...] = ()
    target: NumberFormat | None = None  # the result's type, if it is a number of another type


@dataclass(frozen=True, eq=False)
class Block:
    """A feedforward piece of program. Variables 0 to `operands` - 1 are the bits of the words read, in order.

    Rule k defines variable `operands` + k and reads only earlier variables. The last rules are the result's bits.
    """

    operands: int
    rules: Formulas


class Operators(Protocol):
    """The operations that read words of one encoding. Results must be valid words whenever the operands are."""

    def folds(self, operator: Operator) -> bool:
        """Whether to build this operator's constants into its block. If not, they are passed as words."""

    def block(self, operator: Operator) -> Block: ...


OperatorsFactory = Callable[[Encoding], Operators]
