"""Boxes of inputs: what `--domain` gives, and where a property applies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from ..errors import InputError
from ..execution.kernels import Array
from ..networks.tensors import Tensor
from ..numbers.fixed import FixedFormat
from ..numbers.formats import NumberFormat
from ..numbers.values import show_value


@dataclass(frozen=True)
class Interval:
    """None is no bound. An open end excludes its bound."""

    low: Fraction | None = None
    high: Fraction | None = None
    low_open: bool = False
    high_open: bool = False

    def __contains__(self, x: Fraction) -> bool:
        return not self._is_below(x) and not self._is_above(x)

    @property
    def is_empty(self) -> bool:
        """Whether it holds no real number."""
        return self.low is not None and self.high is not None and (self.low + self.high) / 2 not in self

    def above(self, bound: Fraction, strictly: bool) -> "Interval":
        return self if self._is_below(bound) else Interval(bound, self.high, strictly, self.high_open)

    def below(self, bound: Fraction, strictly: bool) -> "Interval":
        return self if self._is_above(bound) else Interval(self.low, bound, self.low_open, strictly)

    def __and__(self, other: "Interval") -> "Interval":
        cut = self if other.low is None else self.above(other.low, other.low_open)
        return cut if other.high is None else cut.below(other.high, other.high_open)

    def ordinals(self, fmt: NumberFormat) -> tuple[int, int]:
        """The format's first and last value inside; the first is the greater if there is none."""
        first = fmt.bottom if self.low is None else fmt.nearest(self.low)
        last = fmt.top if self.high is None else fmt.nearest(self.high)
        return first + self._is_below(fmt.value(first)), last - self._is_above(fmt.value(last))

    def nearest(self, fmt: NumberFormat) -> tuple[int, int]:
        """The ordinals that its least and its greatest numbers round to. It must not be empty."""
        least, greatest = fmt.value(fmt.bottom), fmt.value(fmt.top)
        low = least if self.low is None else self.low + self.low_open * _step(self.low, fmt)
        high = greatest if self.high is None else self.high - self.high_open * _step(self.high, fmt)
        return fmt.ordinal(min(max(low, least), greatest)), fmt.ordinal(min(max(high, least), greatest))

    def overflowing(self, fmt: NumberFormat) -> Fraction | None:
        """A number inside that is too large for the format, if a bound asks for one. An absent bound does not."""
        if isinstance(fmt, FixedFormat):
            return next((x for x in self._ends(fmt) if x in self and fmt.overflows(x)), None)
        if (number := self._overflowing_above(fmt)) is not None:
            return number
        mirror = Interval(self.high and -self.high, self.low and -self.low, self.high_open, self.low_open)
        return (number := mirror._overflowing_above(fmt)) and -number

    def _ends(self, fmt: FixedFormat) -> list[Fraction]:
        """Numbers at, or just inside, each bound that there is."""
        ends = [(self.low, self.low_open), (self.high, -self.high_open)]
        width = 1 if self.low is None or self.high is None else (self.high - self.low) / 2
        return [end + inwards * min(_step(end, fmt), width) for end, inwards in ends if end is not None]

    def _overflowing_above(self, fmt: NumberFormat) -> Fraction | None:
        if self.high is None:
            return 2 * self.low if self.low is not None and self._is_below(fmt.largest) else None
        if not self.high_open:
            return self.high if self.high > 0 and fmt.overflows(self.high) else None
        if self.high < 0 or not fmt.overflows(self.high - _step(self.high, fmt)):
            return None
        gap = self.high
        while self.high - gap not in self or not fmt.overflows(self.high - gap):
            gap /= 2
        return self.high - gap

    def __str__(self) -> str:
        low = "-inf" if self.low is None else show_value(self.low)
        high = "inf" if self.high is None else show_value(self.high)
        return f"{'>' * self.low_open}{low}:{'<' * self.high_open}{high}"

    def _is_below(self, x: Fraction) -> bool:
        return self.low is not None and (x <= self.low if self.low_open else x < self.low)

    def _is_above(self, x: Fraction) -> bool:
        return self.high is not None and (x >= self.high if self.high_open else x > self.high)


def _step(x: Fraction, fmt: NumberFormat) -> Fraction:
    """So small that no tie of the format lies within it of x, except x: ties are multiples of half the least unit."""
    if isinstance(fmt, FixedFormat):
        return Fraction(1, 4 * x.denominator * fmt.unit.denominator)
    return Fraction(1, 4 * x.denominator * fmt.base ** abs(fmt.precision - fmt.min_exponent))


@dataclass(frozen=True)
class DomainFile:
    """What else the VNN-LIB file says that a domain comes from."""

    name: str
    tensors: tuple[Tensor, ...]  # of the inputs
    reads_outputs: bool
    caveats: Mapping[str, str]


@dataclass(frozen=True)
class Domain:
    """An interval for each input. With `repeats`, the last one also stands for all later inputs."""

    intervals: tuple[Interval, ...]
    repeats: bool = False
    file: DomainFile | None = field(default=None, compare=False)

    def sized(self, names: Sequence[str]) -> tuple[Interval, ...]:
        """One interval for each of these inputs."""
        if self == EVERYWHERE:
            return self.intervals * len(names)
        missing = len(names) - len(self.intervals)
        if missing < 0 or (missing and not self.repeats):
            raise InputError(
                f"the domain has {len(self.intervals)} range{'s' * (len(self.intervals) != 1)}, but the model has "
                f"{len(names)} input{'s' * (len(names) != 1)}; give one LO:HI for each"
                + (", or end with ',...' to repeat the last" if missing > 0 else "")
            )
        return self.intervals + self.intervals[-1:] * missing

    def holds(self, input: Sequence[Fraction], names: Sequence[str]) -> bool:
        box = self.sized(names)
        return len(input) == len(box) and all(x in interval for x, interval in zip(input, box, strict=True))

    def ordinal_bounds(self, fmt: NumberFormat, names: Sequence[str]) -> tuple[Array, Array]:
        """The least and the greatest ordinal inside each range; the first is the greater if there is none."""
        bounds = [interval.ordinals(fmt) for interval in self.sized(names)]
        low, high = np.array(bounds, np.int64).reshape(-1, 2).T
        return low, high

    def __str__(self) -> str:
        return ",".join(map(str, self.intervals)) + ",..." * self.repeats


EVERYWHERE = Domain((Interval(),), repeats=True)
