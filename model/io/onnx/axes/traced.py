"""Tensors that know where their open axes lie, and one step's use of them."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ....execution.kernels import Array
from ..layers import Wires
from ..operators import apply
from ..operators.call import Call, Tensor
from .sizes import Number, OnlySizeOne, OpenAxis, Size, at_size_one, declared, product

Factors = tuple[OpenAxis | int, ...]
"""What one axis of a tensor runs over, outermost first: (batch, 4) is rows of 4 laid end to end. () if none is open."""
Layout = tuple[Factors, ...]


@dataclass(frozen=True)
class Traced:
    """A tensor where every open axis has size 1, which stands for that tensor at all sizes.

    Every rule keeps this true: at any sizes, the part of the tensor at row r and step t is `tensor`, computed from row
    r and step t of the inputs and from the RNNs' states before that step. So a constant is the same all along an open
    axis.
    """

    tensor: Tensor
    layout: Layout
    last: bool = False  # it has no time axis, since it is taken from the last step
    size_type: np.dtype[Any] | None = None  # the element type of a constant that holds `Size` objects among its numbers

    @staticmethod
    def closed(tensor: Tensor) -> "Traced":
        return Traced(tensor, ((),) * len(tensor.nodes.shape if isinstance(tensor, Wires) else tensor.shape))

    @property
    def array(self) -> Array:
        return self.tensor.nodes if isinstance(self.tensor, Wires) else self.tensor

    @property
    def open_axes(self) -> list[OpenAxis]:
        return [axis for factors in self.layout for axis in opened(factors)]

    @property
    def factors(self) -> Layout:
        """The layout, with the lengths of the closed axes too."""
        return tuple(factors or (length,) for factors, length in zip(self.layout, self.array.shape, strict=True))

    @property
    def lengths(self) -> list[Number]:
        return [length_of(factors) for factors in self.factors]


def opened(factors: Factors) -> list[OpenAxis]:
    return [factor for factor in factors if isinstance(factor, OpenAxis)]


def open_first(factors: Factors) -> bool:
    """Whether all that belongs to one row and step lies together."""
    return list(factors[: len(opened(factors))]) == opened(factors)


def length_of(factors: Factors) -> Number:
    return product(Size(frozenset([factor])) if isinstance(factor, OpenAxis) else factor for factor in factors)


def joined(parts: Iterable[Factors]) -> Factors:
    """Neighbouring axes as one, in the one spelling that lets `==` compare it."""
    factors: list[OpenAxis | int] = []
    for factor in (factor for part in parts for factor in part if factor != 1):
        if factors and isinstance(factor, int) and isinstance(factors[-1], int):
            factors[-1] *= factor
        else:
            factors.append(factor)
    return tuple(factors) if opened(tuple(factors)) else ()


def holding(values: Array, element_type: np.dtype[Any], layout: Layout) -> Traced:
    """A constant of Python numbers and sizes, which is an ordinary one if no size is left among them."""
    if any(isinstance(value, Size) for value in values.flat):
        return Traced(values, layout, size_type=element_type)
    return Traced(values.astype(element_type), layout)


class Use:
    """A step with operands that have open axes or hold sizes. Its rule checks it, and then runs the operator."""

    def __init__(self, call: Call, operands: Sequence[Traced | None]) -> None:
        self.call, self.operands, self.reading = call, operands, call.reading
        self.positions = [position for position, operand in enumerate(operands) if operand]

    def __getitem__(self, position: int) -> Traced:
        self.call.array(position)  # which says so if it is missing
        operand = self.operands[position]
        assert operand is not None
        return operand

    def numbers(self, name: str, position: int) -> list[Number]:
        """A list as `Call.integers` gives it, but for the sizes in it. `Call.substitutes` must then stand in for it."""
        if not self.call.has(position) or self[position].size_type is None:
            return list(self.call.integers(name, position))
        if np.dtype(self[position].size_type).kind != "i":
            raise ValueError(f"its {name} are not integers")
        return list(self[position].array.ravel().tolist())

    def require_closed(self, position: int, axes: Iterable[int], deed: str) -> None:
        for axis in axes:
            for open_axis in opened(self[position].layout[axis]):
                raise open_axis.refusal(deed)

    def require_equal(self, left: Number, right: Number, deed: str) -> None:
        """For two lengths that a runtime requires to be equal."""
        left, right = declared(left), declared(right)
        if left == right:
            return
        first, second = (length.axes if isinstance(length, Size) else frozenset() for length in (left, right))
        if not first and not second:
            raise ValueError(f"lengths of {left} and {right} differ")
        axis = max(first ^ second or first)
        equal_at_one_alone = first ^ second == {axis} and at_size_one(left) == at_size_one(right)
        if equal_at_one_alone and axis.role != "time" and not axis.assumed:
            raise OnlySizeOne(axis)
        raise axis.refusal(deed)

    def fit(self, position: int, axis: int, factors: Factors) -> None:
        """For an operand's axis that must be as long as an axis with these factors, and is paired with it."""
        own, array, deed = self[position].layout[axis], self.call.array(position), "pairs places one by one along"
        if own == factors:
            return
        self.require_equal(self[position].lengths[axis], length_of(factors), deed)
        # The file fixes the size. Outside a stream, the caller can still read the whole tensor.
        uniform = not own and not self.call.varies(position) and (array == array.take([0], axis)).all()
        if not uniform or not self.reading.recurrent:
            raise max(opened(own + factors)).refusal(deed)
        self.call.operands[position] = array.take(range(at_size_one(length_of(factors))), axis)

    def broadcast(self, layouts: dict[int, Layout]) -> Layout:
        """The layout of a result to which these operands' leading axes are broadcast, aligned at the right."""
        result = []
        for back in range(max(map(len, layouts.values())), 0, -1):
            axes = {position: len(layout) - back for position, layout in layouts.items() if len(layout) >= back}
            factors = next(filter(None, (layouts[position][axis] for position, axis in axes.items())), ())
            for position, axis in axes.items():
                lengths = self[position].lengths
                if not factors or axis >= len(lengths) or lengths[axis] == 1:
                    continue
                # A length that can be 1 is then broadcast, so a runtime does not require the two to be equal.
                if layouts[position][axis] != factors and at_size_one(lengths[axis]) == 1:
                    raise max(opened(factors + layouts[position][axis])).refusal("pairs places one by one along")
                self.fit(position, axis, factors)
            result.append(factors)
        return tuple(result)

    def run(self, *layouts: Layout, last: Collection[int] = ()) -> list[Traced]:
        """The operator's results, which have these layouts. Those numbered in `last` are of the last step."""
        results = zip(apply(self.call), layouts, strict=True)
        return [self.result(tensor, layout, number in last) for number, (tensor, layout) in enumerate(results)]

    def result(self, tensor: Tensor, layout: Layout, last: bool = False) -> Traced:
        traced = Traced(tensor, layout, last and isinstance(tensor, Wires))
        if list(traced.array.shape) != [at_size_one(length) for length in traced.lengths]:
            raise ValueError(f"its result has the shape {traced.array.shape} at one size, which does not hold at all")
        if traced.array.dtype == object or (self[0].size_type is not None and not isinstance(tensor, Wires)):
            types = (self[position].size_type for position in self.positions)
            return holding(traced.array, next(each for each in types if each is not None), layout)
        return traced

    def reshaped(self, factors: Sequence[Factors]) -> list[Traced]:
        """The first operand's elements in their order, with these factors for each axis."""
        shape = [math.prod(factor for factor in part if isinstance(factor, int)) for part in factors]
        return [self.result(self.call.rewired(self[0].array.reshape(shape)), tuple(joined([f]) for f in factors))]


EVERY = range(2**31)


class Rule(NamedTuple):
    """Why an operator does the same at all sizes. An open axis or a size in any other operand is refused."""

    apply: Callable[[Use], list[Traced]]
    open_operands: Collection[int] = (0,)
    size_operands: Collection[int] = ()
