"""Functions that never fall and take few values, such as quantising, as a table of their steps."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError, InternalError
from ..execution.kernels import Array
from .fixed import FixedFormat
from .formats import NumberFormat

MOST_STEPS = 2**16


@dataclass(frozen=True)
class Staircase:
    """`values[k]` for the first k with x <= `bounds[k]`, or else the last value. All are ordinals, and ascend."""

    source: NumberFormat
    type: NumberFormat
    bounds: tuple[int, ...]
    values: tuple[int, ...]

    def __hash__(self) -> int:
        return self._hash

    def __call__(self, ordinal: int) -> int:
        return self.values[bisect_left(self.bounds, ordinal)]

    def of_array(self, ordinals: Array) -> Array:
        bounds, values = self._arrays
        results: Array = values[np.searchsorted(bounds, ordinals)]
        return results

    @cached_property
    def only_clamps(self) -> bool:
        """Whether it is the conversion between two types of integers, which needs no table."""
        source, fmt = self.source, self.type
        if not (isinstance(source, FixedFormat) and isinstance(fmt, FixedFormat)) or fmt.wraps:
            return False
        shared = range(max(source.bottom, fmt.bottom), min(source.top, fmt.top) + 1)
        if not source.unit == fmt.unit == 1 or len(shared) != len(self.values):
            return False
        return self.values == tuple(shared) and self.bounds == self.values[:-1]

    @cached_property
    def _arrays(self) -> tuple[Array, Array]:
        return np.array(self.bounds, np.int64), np.array(self.values, np.int64)

    @cached_property
    def _hash(self) -> int:
        return hash((self.source, self.type, self.bounds, self.values))


def tabulated(function: Callable[[Array], Array], source: NumberFormat, type: NumberFormat) -> Staircase:
    """`function` maps an array of the source's ordinals to the type's.

    Where the source is large, each step is found by bisection. That is right only if the function never falls, which
    is the caller's to know: it holds for any chain of roundings, clamps, and sums and products with positive constants.
    """
    if source.count <= MOST_STEPS:
        ends = np.arange(source.bottom, source.top + 1)
    else:
        first, last = function(np.array([source.bottom, source.top])).astype(np.int64).tolist()
        if last - first >= MOST_STEPS:
            raise InputError(f"a quantiser has more than {MOST_STEPS:,} levels; use at most 16 bits")
        starts = first_reaching(function, np.arange(first + 1, last + 1), source.bottom, source.top)
        ends = np.append(starts - 1, source.top)
    values = function(ends).astype(np.int64)
    if (np.diff(values) < 0).any() or values[0] < type.bottom or values[-1] > type.top:
        raise InternalError("a staircase falls, or leaves its type")
    last_of_step = np.append(values[1:] > values[:-1], True)
    return Staircase(source, type, tuple(ends[last_of_step][:-1].tolist()), tuple(values[last_of_step].tolist()))


def first_reaching(function: Callable[[Array], Array], levels: Array, low: int, high: int) -> Array:
    """By bisection, for a function that never falls. It is below all levels at `low`, and reaches them at `high`."""
    below, reached = np.full(len(levels), low), np.full(len(levels), high)
    while (reached - below > 1).any():
        middle = below + (reached - below) // 2
        has_reached = function(middle) >= levels
        below, reached = np.where(has_reached, below, middle), np.where(has_reached, middle, reached)
    return reached
