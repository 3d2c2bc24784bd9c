"""Evenly spaced numbers: fixed point, quantised values and the integers of an accumulator."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property

from ..errors import InputError
from .floats import NAMED

MOST_BITS = 32  # of fixed point, so that a product fits 64


@dataclass(frozen=True)
class FixedFormat:
    """The values (k - zero) × unit, for the stored integers k from `low` to `high`.

    A value's *ordinal* is k - zero, so it runs from `bottom` to `top`, and 0 need not be among them. A format that
    `wraps` takes a number as `ap_fixed` does: rounded down, and then modulo its range, which is a power of two. Any
    other takes it as ONNX's QuantizeLinear does: divided by the unit in fp32, rounded to even, and clamped.
    """

    name: str = field(compare=False)
    low: int
    high: int
    unit: Fraction = Fraction(1)
    zero: int = 0
    wraps: bool = False

    def __str__(self) -> str:
        return self.name

    @property
    def bottom(self) -> int:
        return self.low - self.zero

    @property
    def top(self) -> int:
        return self.high - self.zero

    @property
    def count(self) -> int:
        return self.high - self.low + 1

    @cached_property
    def largest(self) -> Fraction:
        """The greatest magnitude."""
        return max(-self.bottom, self.top) * self.unit

    @cached_property
    def bits(self) -> int:
        """Of a stored integer: in two's complement if it may be negative."""
        return max(1, self.high.bit_length() if self.low >= 0 else 1 + max(self.high, -self.low - 1).bit_length())

    @cached_property
    def shift(self) -> int:
        """The low bits that a product of two ordinals loses, in a sum of this type."""
        assert self.unit.numerator == 1 and self.unit.denominator.bit_count() == 1
        return self.unit.denominator.bit_length() - 1

    def value(self, ordinal: int) -> Fraction:
        return int(ordinal) * self.unit

    def ordinal(self, exact: Fraction) -> int:
        if self.wraps:
            return (math.floor(exact / self.unit) - self.bottom) % self.count + self.bottom
        single = NAMED["fp32"].round
        quotient = exact if self.unit == 1 else single(single(exact) / self.unit)
        return min(max(round(quotient), self.bottom), self.top)

    def nearest(self, exact: Fraction) -> int:
        """The ordinal of the nearest value, whatever a conversion would do."""
        return min(max(round(exact / self.unit), self.bottom), self.top)

    def round(self, exact: Fraction) -> Fraction:
        return self.value(self.ordinal(exact))

    def overflows(self, exact: Fraction) -> bool:
        """Wrapping round is an overflow. A quantiser's clamp is part of its design, and is none."""
        return self.wraps and not self.bottom <= math.floor(exact / self.unit) <= self.top


def fixed_point(width: int, whole: int) -> FixedFormat:
    """`ap_fixed<width, whole>`, whose `whole` bits before the point include the sign."""
    name = f"fixed({width},{whole})"
    if not 1 <= width <= MOST_BITS or not width - 62 <= whole <= width:
        raise InputError(f"{name} is not a format: W must be from 1 to {MOST_BITS}, and I from W - 62 to W")
    return FixedFormat(name, -(2 ** (width - 1)), 2 ** (width - 1) - 1, Fraction(1, 2 ** (width - whole)), wraps=True)


@cache
def signed(bits: int, wraps: bool = False) -> FixedFormat:
    return FixedFormat(f"int{bits}", -(2 ** (bits - 1)), 2 ** (bits - 1) - 1, wraps=wraps)


def quantised(low: int, high: int, unit: Fraction = Fraction(1), zero: int = 0) -> FixedFormat:
    """Named as `int8`, or with its scale and zero point as `int8(0.024, -128)`."""
    bare = FixedFormat("", low, high)
    whole = bare.count == 2**bare.bits
    name = f"{'u' * (low >= 0)}int{bare.bits}" if whole else f"int[{low}..{high}]"
    return FixedFormat(name + f"({float(unit):.9g}, {zero})" * (unit != 1 or zero != 0), low, high, unit, zero)
