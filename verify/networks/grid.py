"""The values that inputs take, numbered in ascending order. A box is two arrays of such indices."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from ...model.execution.kernels import Array
from ...model.networks.graph import Graph
from ...model.numbers.doubles import fits_double, to_double, to_doubles
from ...model.numbers.fixed import FixedFormat
from ...model.numbers.floats import FloatFormat
from ...model.numbers.formats import NumberFormat
from ...model.questions.domains import Domain
from .bounds.rounding import TINY, WIDENING

Box = tuple[Array, Array]

_SCALE = 64.0  # ranges of floats far wider than this are halved in exponent rather than in value


class Grid(ABC):
    """Its float64s are those of `to_doubles`, so evenly spaced numbers are counted in their unit."""

    formats: tuple[NumberFormat, ...]
    top: int  # no index is larger in size
    shared_top: int  # nor any whose value all the formats hold
    saturating = False

    @abstractmethod
    def ordinals(self, side: int, indices: Array) -> Array:
        """The same values as ordinals of one of the formats."""

    @abstractmethod
    def enclosure(self, indices: Array, upper: bool) -> Array:
        """A float64 on one side of each value: the value itself where a format fits float64."""

    @abstractmethod
    def near(self, doubles: Array) -> Array:
        """Indices of values near these numbers. No proof may rest on how near."""

    @abstractmethod
    def box(self, domain: Domain, names: Sequence[str]) -> Box:
        """The values inside a domain. Where a range holds none, its ends are crossed: they are its two neighbours."""

    def index_up_to(self, ordinal: int) -> int:
        """The greatest index whose value is at most that of an ordinal of the first format."""
        return ordinal

    def middle(self, low: Array, high: Array) -> Array:
        """Where to halve ranges of several values: the last index of the lower half."""
        middle: Array = low + (high - low) // 2
        return middle

    def feeding(self, graph: Graph) -> Graph:
        """The graph, with inputs of the first format."""
        return graph.fed_with(self.formats[0])

    def values(self, indices: Array) -> tuple[Fraction, ...]:
        return tuple(self.formats[0].value(ordinal) for ordinal in self.ordinals(0, indices).tolist())

    def doubles(self, indices: Array) -> Array:
        return to_doubles(self.formats[0], self.ordinals(0, indices))


class FixedGrid(Grid):
    """Evenly spaced numbers, whose indices are their ordinals."""

    def __init__(self, fmt: FixedFormat) -> None:
        self.formats = (fmt,)
        self.top = self.shared_top = max(-fmt.bottom, fmt.top)

    def ordinals(self, side: int, indices: Array) -> Array:
        return indices

    def enclosure(self, indices: Array, upper: bool) -> Array:
        return self.doubles(indices)

    def near(self, doubles: Array) -> Array:
        indices: Array = np.clip(np.rint(np.nan_to_num(doubles)), self.formats[0].bottom, self.formats[0].top)
        return indices.astype(np.int64)

    def box(self, domain: Domain, names: Sequence[str]) -> Box:
        return domain.ordinal_bounds(self.formats[0], names)


class _Run(NamedTuple):
    """Equally spaced values of one format, from `first` to `last`."""

    first: Fraction
    last: Fraction
    step: Fraction
    ordinal: int  # of the first


class FloatGrid(Grid):
    """The values that one or two formats have in common, numbered by signed rank.

    Where two binades overlap, their common values are the multiples of one step, whatever the two bases are.

    A `saturating` grid goes on, after index `shared_top`, with the first format's values past the second's range.
    The second format reads those as its largest value.
    """

    def __init__(self, formats: Sequence[FloatFormat], saturating: bool = False) -> None:
        self.formats, self.saturating = tuple(formats), saturating
        starts, steps, counts = [0.0], [1.0], [1]
        ordinals, strides = [[0] * len(formats)], [[1] * len(formats)]
        for runs in _overlaps([list(_binades(fmt)) for fmt in formats]):
            step = Fraction(
                math.lcm(*(run.step.numerator for run in runs)), math.gcd(*(run.step.denominator for run in runs))
            )
            first = math.ceil(max(run.first for run in runs) / step) * step
            if (count := (min(run.last for run in runs) - first) // step + 1) > 0:
                starts.append(to_double(first))
                steps.append(to_double(step))
                counts.append(count)
                ordinals.append([run.ordinal + (first - run.first) // run.step for run in runs])
                strides.append([step // run.step if count > 1 else 1 for run in runs])
        self.shared_top = sum(counts) - 1
        for run in _binades(formats[0]) if saturating else ():
            first = max(run.first, (formats[1].largest // run.step + 1) * run.step)
            if first <= run.last:
                starts.append(to_double(first))
                steps.append(to_double(run.step))
                counts.append((run.last - first) // run.step + 1)
                ordinals.append([run.ordinal + (first - run.first) // run.step, formats[1].top])
                strides.append([1, 0])
        self._starts, self._steps, self._counts = np.array(starts), np.array(steps), np.array(counts, np.int64)
        self._ordinals, self._strides = np.array(ordinals, np.int64).T, np.array(strides, np.int64).T
        self._firsts = np.cumsum(self._counts) - self._counts
        self.top = int(self._counts.sum()) - 1

    def ordinals(self, side: int, indices: Array) -> Array:
        if self.top == self.formats[side].top and not self.saturating:
            return indices
        size = np.abs(indices)
        run = np.searchsorted(self._firsts, size, side="right") - 1
        ranks: Array = self._ordinals[side][run] + (size - self._firsts[run]) * self._strides[side][run]
        return np.where(indices < 0, -ranks, ranks)

    def enclosure(self, indices: Array, upper: bool) -> Array:
        for side, fmt in enumerate(self.formats[:1] if self.saturating else self.formats):
            if fits_double(fmt):
                return to_doubles(fmt, self.ordinals(side, indices))
        size = np.minimum(np.abs(self.doubles(indices)), 1e300)
        outer, inner = np.maximum(size * (1 + WIDENING), TINY), np.where(size < 2 * TINY, 0, size * (1 - WIDENING))
        signed: Array = np.sign(indices) * np.where((indices > 0) == upper, outer, inner)
        return signed

    def near(self, doubles: Array) -> Array:
        size = np.abs(np.nan_to_num(doubles))
        run = np.searchsorted(self._starts, size, side="right") - 1
        with np.errstate(all="ignore"):
            steps = np.nan_to_num(np.rint((size - self._starts[run]) / self._steps[run]))
        ranks = np.minimum(self._firsts[run] + np.clip(steps, 0, self._counts[run]).astype(np.int64), self.top)
        indices: Array = np.where(doubles < 0, -ranks, ranks)
        return indices

    def middle(self, low: Array, high: Array) -> Array:
        start, end = self.enclosure(low, False), self.enclosure(high, True)
        middle = self.near(_SCALE * np.sinh((np.arcsinh(start / _SCALE) + np.arcsinh(end / _SCALE)) / 2))
        return np.where((low < middle) & (middle < high), middle, super().middle(low, high))

    def index_up_to(self, ordinal: int) -> int:
        if ordinal < 0:
            return -self.index_up_to(-ordinal - 1) - 1
        run = int(np.searchsorted(self._ordinals[0], ordinal, side="right")) - 1
        steps = (ordinal - int(self._ordinals[0][run])) // int(self._strides[0][run])
        return int(self._firsts[run]) + min(steps, int(self._counts[run]) - 1)

    def box(self, domain: Domain, names: Sequence[str]) -> Box:
        firsts, lasts = domain.ordinal_bounds(self.formats[0], names)
        low = np.array([-self.index_up_to(-ordinal) for ordinal in firsts.tolist()], np.int64)
        high = np.array([self.index_up_to(ordinal) for ordinal in lasts.tolist()], np.int64)
        return low, high


@cache
def grid_of(*formats: NumberFormat) -> Grid:
    return FixedGrid(formats[0]) if isinstance(formats[0], FixedFormat) else FloatGrid(_floats(formats))


@cache
def input_grid(*formats: NumberFormat) -> Grid:
    """The inputs of networks in these formats. Of floats, the one with the widest range comes first in it.

    Where one is evenly spaced, they are all values of the first format, and the other converts them.
    """
    if len(_floats(formats)) < len(formats):
        return grid_of(formats[0])
    ordered = sorted(dict.fromkeys(_floats(formats)), key=lambda fmt: -fmt.largest)
    return FloatGrid(ordered, saturating=True) if ordered[0].largest > ordered[-1].largest else grid_of(*ordered)


def _floats(formats: Sequence[NumberFormat]) -> list[FloatFormat]:
    return [fmt for fmt in formats if isinstance(fmt, FloatFormat)]


def _binades(fmt: FloatFormat) -> Iterator[_Run]:
    for exponent in range(fmt.min_exponent, fmt.max_exponent + 1):
        step = Fraction(fmt.base) ** (exponent - fmt.precision)
        first = 1 if exponent == fmt.min_exponent and fmt.subnormals else fmt.lead
        last = fmt.max_significand if exponent == fmt.max_exponent else fmt.lead * fmt.base - 1
        yield _Run(first * step, last * step, step, fmt.join(False, first, exponent))


def _overlaps(binades: list[list[_Run]]) -> Iterator[list[_Run]]:
    """A binade of each format, in ascending order, for every choice of them that can overlap."""
    at = [0] * len(binades)
    while all(position < len(runs) for position, runs in zip(at, binades, strict=True)):
        current = [runs[position] for position, runs in zip(at, binades, strict=True)]
        yield current
        end = min(run.last for run in current)
        at = [position + (run.last == end) for position, run in zip(at, current, strict=True)]
