"""How the translation of a network asks an arithmetic for the block of each operation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from ...model.logic.blocks import Block, Port
from ...model.logic.formulas import Formulas
from ...model.networks.dataflow import Kind
from ...model.numbers.encodings import Encoding
from ...model.numbers.formats import NumberFormat


@dataclass(frozen=True)
class BlockRequest:
    """An `Operation` of the dataflow, on words. An operand is a constant's ordinal, or None where a word is read."""

    kind: Kind
    operands: tuple[int | None, ...]
    numbers: tuple[int, ...] = ()
    target: NumberFormat | None = None  # the result's type, if it is a number of another type


class Operators(Protocol):
    """The operations that read words of one encoding. Results must be valid words whenever the operands are."""

    def folds(self, operator: BlockRequest) -> bool:
        """Whether to build this operator's constants into its block. If not, they are passed as words."""

    def block(self, operator: BlockRequest) -> Block: ...


OperatorsFactory = Callable[[Encoding], Operators]


def block_of(operator: BlockRequest, encoding: Encoding, rules: Formulas) -> Block:
    """The first variables are the bits of the words that are read. Each rule defines the next, from earlier ones."""
    count = operator.operands.count(None)
    operands = [Port("abcd"[k] if count <= 4 else f"a{k}", encoding.width) for k in range(count)]
    result = encoding if operator.target is None else Encoding(operator.target, encoding.name)
    return Block.of(operator.kind, operands, Port("y", 1 if operator.kind == "at_least" else result.width), rules)
