"""Operations that round at most once each, and a table of millions of them in flat arrays."""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from ..errors import InternalError
from ..execution.kernels import Array
from ..logic.formulas import offsets, spans
from ..logic.names import Names
from ..numbers.encodings import Encoding, width_of
from ..numbers.formats import NumberFormat

_ENCODED_AT_ONCE = 100_000

Kind = Literal[
    "free",
    "constant",
    "add",
    "multiply",
    "fuse",
    "divide",
    "root",
    "scale",
    "convert",
    "steps",
    "max",
    "pick",
    "select",
    "at_least",
    "any",
    "always",
]


class Operation(NamedTuple):
    """Operands are indices of earlier operations. The result is of `type`, or one bit where that is None.

    free:      a value that is given
    constant:  the ordinal numbers[0]
    fuse:      operands[0] × operands[1] + operands[2], rounded once
    divide:    operands[0] / operands[1], or operands[0] if that divides by 0
    root:      the square root, or 0 of a negative number
    add:       of floats, rounded; of evenly spaced numbers, whose zero is 0, modulo 2 to their bits
    scale:     floor(the ordinal of operands[0] × numbers[0] / 2^numbers[1]), modulo 2 to the bits of the result's type
    convert:   operands[0], rounded, wrapped or clamped into the result's type
    steps:     a staircase of operands[0], which may be of another type: `numbers` has its n bounds, then n + 1 values
    max:       the larger of two
    pick:      operands[2] if operands[0] >= operands[1], or else operands[3]
    select:    of operands[1:], the first choice k with operands[0] <= the ordinal numbers[k], or else the last
    at_least:  whether operands[0] >= operands[1]
    any:       whether one of the operands, all bits, is set
    always:    a bit that is set
    """

    kind: Kind
    type: NumberFormat | None
    operands: tuple[int, ...] = ()
    numbers: tuple[int, ...] = ()

    @property
    def is_bit(self) -> bool:
        return self.type is None


class Shape(NamedTuple):
    """An operation without its operands and, if it is a constant, without its value. Each shape is one function."""

    kind: Kind
    type: NumberFormat | None
    read: NumberFormat | None  # the type of all its operands
    arity: int
    numbers: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class OperationTable:
    """Operation k reads the earlier operations `operands[starts[k]:starts[k + 1]]`."""

    shapes: tuple[Shape, ...]
    shape_of: Array
    starts: Array
    operands: Array
    ordinals: Array  # of the constants; else 0
    labels: Names

    def __len__(self) -> int:
        return len(self.shape_of)

    def __getitem__(self, index: int) -> Operation:
        shape = self.shapes[self.shape_of[index]]
        numbers = (int(self.ordinals[index]),) if shape.kind == "constant" else shape.numbers
        read = self.operands[self.starts[index] : self.starts[index + 1]]
        return Operation(shape.kind, shape.type, tuple(read.tolist()), numbers)

    def __iter__(self) -> Iterator[Operation]:
        read, spans_ = self.operands.tolist(), pairwise(self.starts.tolist())
        for number, ordinal, (start, end) in zip(self.shape_of.tolist(), self.ordinals.tolist(), spans_, strict=True):
            kind, fmt, _, _, numbers = self.shapes[number]
            yield Operation(kind, fmt, tuple(read[start:end]), (ordinal,) if kind == "constant" else numbers)

    def of_kind(self, *kinds: Kind) -> Array:
        """For each operation, whether it is of one of these kinds."""
        found: Array = np.array([shape.kind in kinds for shape in self.shapes])[self.shape_of]
        return found

    @cached_property
    def is_constant(self) -> Array:
        return self.of_kind("constant")

    @cached_property
    def readers(self) -> Array:
        """Beside each operand, the operation that reads it."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.starts))

    def widths(self, encoding: str) -> Array:
        widths: Array = np.array([width_of(shape.type, encoding) for shape in self.shapes], np.int64)[self.shape_of]
        return widths

    def constant_bits(self, constants: Array, encoding: str) -> Array:
        """The words of some constants, one after another."""
        widths = self.widths(encoding)[constants]
        starts, shapes = offsets(widths), self.shape_of[constants]
        bits = np.empty(starts[-1], np.int8)
        for shape in np.unique(shapes).tolist():
            fmt, alike = self.shapes[shape].type, np.flatnonzero(shapes == shape)
            assert fmt is not None
            for some in np.split(alike, range(_ENCODED_AT_ONCE, len(alike), _ENCODED_AT_ONCE)):
                words = Encoding(fmt, encoding).encode_array(self.ordinals[constants[some]])
                bits[spans(starts[some], widths[some])] = words.ravel()
        return bits


class TableBuilder:
    def __init__(self) -> None:
        self._shapes: list[Shape] = []
        self._numbers: dict[tuple[object, ...], int] = {}  # types go by identity here, as hashing one is slow
        self._shape_of, self._operands, self._ordinals, self._labels = array("i"), array("i"), array("q"), bytearray()

    def add(
        self,
        label: str,
        kind: Kind,
        fmt: NumberFormat | None,
        operands: tuple[int, ...],
        numbers: tuple[int, ...],
        ordinal: int = 0,
    ) -> int:
        """The new operation's index."""
        read = self._shapes[self._shape_of[operands[0]]].type if operands else None
        number = self._numbers.setdefault((kind, id(fmt), id(read), len(operands), numbers), len(self._numbers))
        if number == len(self._shapes):
            self._shapes.append(Shape(kind, fmt, read, len(operands), numbers))
        self._shape_of.append(number)
        self._operands.extend(operands)
        self._ordinals.append(ordinal)
        self._labels += f"{label}\n".encode()
        return len(self._ordinals) - 1

    def table(self) -> OperationTable:
        """Each call makes new arrays."""
        shapes, shape_of, operands = self._shapes, np.array(self._shape_of), np.array(self._operands)
        arities = np.array([shape.arity for shape in shapes])[shape_of]
        types = {fmt: number for number, fmt in enumerate({shape.type for shape in shapes} | {None})}
        taken = np.repeat(np.array([types[shape.read] for shape in shapes])[shape_of], arities)
        if (np.array([types[shape.type] for shape in shapes])[shape_of[operands]] != taken).any():
            raise InternalError("an operation reads words of two types")
        labels = Names(bytes(self._labels))
        return OperationTable(tuple(shapes), shape_of, offsets(arities), operands, np.array(self._ordinals), labels)
