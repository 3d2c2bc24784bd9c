"""A dataflow's operations in flat arrays, for passes over millions of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..errors import InternalError
from ..execution.kernels import Array
from ..logic.formulas import offsets, spans
from ..logic.names import Names
from ..numbers.encodings import Encoding, width_of
from ..numbers.formats import NumberFormat
from .dataflow import Dataflow, Kind, Operation

_ENCODED_AT_ONCE = 100_000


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

    @staticmethod
    def of(flow: Dataflow) -> "OperationTable":
        operations = flow.operations
        known: dict[tuple[object, ...], int] = {}
        shapes: list[Shape] = []
        shape_of, ordinals = np.zeros(len(operations), np.int32), np.zeros(len(operations), np.int64)
        for index, (kind, fmt, operands, numbers) in enumerate(operations):
            if kind == "constant":
                ordinals[index], numbers = numbers[0], ()
            read = operations[operands[0]].type if operands else None
            shape_of[index] = number = known.setdefault((kind, id(fmt), id(read), len(operands), numbers), len(known))
            if number == len(shapes):
                shapes.append(Shape(kind, fmt, read, len(operands), numbers))
        starts = offsets(np.array([shape.arity for shape in shapes])[shape_of])
        read_by_all = np.fromiter((k for operation in operations for k in operation.operands), np.int32)
        table = OperationTable(tuple(shapes), shape_of, starts, read_by_all, ordinals, Names.of(flow.labels))
        types = {fmt: number for number, fmt in enumerate({shape.type for shape in shapes} | {None})}
        taken = np.repeat(np.array([types[shape.read] for shape in shapes])[shape_of], np.diff(starts))
        if (np.array([types[shape.type] for shape in shapes])[shape_of[read_by_all]] != taken).any():
            raise InternalError("an operation reads words of two types")
        return table

    def __len__(self) -> int:
        return len(self.shape_of)

    def __getitem__(self, index: int) -> Operation:
        shape = self.shapes[self.shape_of[index]]
        numbers = (int(self.ordinals[index]),) if shape.kind == "constant" else shape.numbers
        read = self.operands[self.starts[index] : self.starts[index + 1]]
        return Operation(shape.kind, shape.type, tuple(read.tolist()), numbers)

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
