"""Rounding a file's numbers into a format, with a notice of what that changed."""

from collections.abc import Callable
from fractions import Fraction
from typing import Generic, TypeVar

import numpy as np

from ..execution.budget import notice
from ..execution.kernels import Array
from .doubles import fits_double
from .fixed import FixedFormat
from .floats import FloatFormat
from .formats import NumberFormat

Format = TypeVar("Format", bound=NumberFormat)


class Rounder(Generic[Format]):
    """Turns exact numbers into ordinals and counts those that the format lacks."""

    def __init__(self, fmt: Format) -> None:
        self.format = fmt
        self.total = self.rounded = self.saturated = self.vanished = 0
        self.overflowed = 0  # those of the saturated that IEEE 754 rounds to an infinity

    def __call__(self, exact: Fraction) -> int:
        ordinal = self.format.ordinal(exact)
        self.total += 1
        if self.format.value(ordinal) != exact:
            self.rounded += 1
            self.saturated += not self.format.value(self.format.bottom) <= exact <= self.format.value(self.format.top)
            self.overflowed += isinstance(self.format, FloatFormat) and self.format.overflows(exact)
            self.vanished += ordinal == 0
        return ordinal

    def doubles(self, numbers: Array) -> Array:
        """Finite float64s into a binary format. Scaling by a power of two is exact, so `rint` is the only rounding."""
        fmt = self.format
        assert isinstance(fmt, FloatFormat) and fmt.base == 2
        mantissas, exponents = np.frexp(np.abs(numbers))
        exponents = np.minimum(exponents, fmt.max_exponent + 2).astype(np.int64)
        binades = np.maximum(exponents - fmt.min_exponent, 0)
        shifts = np.maximum(exponents - binades - fmt.min_exponent + fmt.precision, -2)
        scaled = np.ldexp(mantissas, shifts.astype(np.int32))
        nearest = np.rint(scaled)
        significands = nearest.astype(np.int64)
        least = 1 if fmt.subnormals else fmt.lead
        ranks = np.where(significands < least, 0, binades * fmt.lead + significands - (least - 1))
        saturated = (ranks > fmt.top) | ((ranks == fmt.top) & (scaled > nearest))
        vanished = (ranks == 0) & (numbers != 0)
        self.total += numbers.size
        self.rounded += int(((scaled != nearest) | saturated | vanished).sum())
        self.saturated += int(saturated.sum())
        self.overflowed += int((ranks > fmt.top).sum())
        self.vanished += int(vanished.sum())
        ordinals: Array = np.minimum(ranks, fmt.top) * np.sign(numbers).astype(np.int64)
        return ordinals

    def decimals(self, doubles: Array, exact: Callable[[tuple[int, ...]], Fraction]) -> Array:
        """Numbers that came as text. `doubles` has the nearest finite float64s, and `exact` gives the one at a place.

        Rounding twice can go wrong only where the float64 next to a number's own rounds to another value than it.
        """
        ordinals, doubtful = np.zeros(doubles.shape, np.int64), np.ones(doubles.shape, bool)
        if isinstance(fmt := self.format, FixedFormat):  # only a number far from every step needs no second look
            with np.errstate(over="ignore", invalid="ignore"):  # a count that is not finite is not clear
                counted = doubles / float(fmt.unit)
                steps = np.floor(counted) if fmt.wraps else np.rint(counted)
                clear = np.abs(counted - steps - 0.5 * fmt.wraps) < 0.5 - 2.0**-20 * (1 + np.abs(counted))
            doubtful = ~(clear & (fmt.bottom <= steps) & (steps <= fmt.top))
            ordinals[~doubtful] = steps[~doubtful]
            self.total += int((~doubtful).sum())
            self.rounded += int((~doubtful & (counted != steps)).sum())
        elif fits_double(fmt):
            below, above = (Rounder(self.format).doubles(np.nextafter(doubles, end)) for end in (-1e308, 1e308))
            doubtful = below != above
            ordinals[~doubtful] = self.doubles(doubles[~doubtful])
        for place in map(tuple, np.argwhere(doubtful).tolist()):
            ordinals[place] = self(exact(place))
        return ordinals

    def report(self, place: object) -> None:
        if not self.rounded:
            return
        text = f"{place}: {self.rounded} of {self.total} numbers were rounded to {self.format}"
        if self.saturated:
            wraps = isinstance(self.format, FixedFormat) and self.format.wraps
            text += f"; {self.saturated} {'wrapped' if wraps else 'saturated'}"
        if self.vanished:
            text += f"; {self.vanished} rounded to zero"
        notice(text)
