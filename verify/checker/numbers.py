"""Number formats. An *ordinal* is a value's signed rank in its format: 0 for zero, 1 for the next value, and so on.

A word is a string of 0 and 1, with its most significant bit first.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from .refusal import uncovered


def binary(number: int, width: int) -> str:
    """The low bits of a number, in two's complement if it is negative."""
    return format(number % 2**width, f"0{width}b") if width else ""


@dataclass(frozen=True, eq=False)
class Floats:
    """The numbers ±significand × base^(exponent - precision), with one zero, and no NaN or infinity."""

    base: int
    precision: int
    min_exponent: int
    max_exponent: int
    max_significand: int  # at the greatest exponent
    subnormals: bool

    @cached_property
    def lead(self) -> int:
        """The least significand whose first digit is not 0. A smaller one is subnormal."""
        return int(self.base ** (self.precision - 1))

    @cached_property
    def top(self) -> int:
        return self._rank(self.max_significand, self.max_exponent)

    @property
    def ordinals(self) -> range:
        return range(-self.top, self.top + 1)

    @cached_property
    def exponent_digits(self) -> int:
        """Of the exponent's magnitude, in a one-hot word."""
        return next(n for n in range(1, 64) if self.base**n > max(self.max_exponent, -self.min_exponent))

    def parts(self, ordinal: int) -> tuple[int, int]:
        """The significand and the exponent. Zero and the subnormals have the least exponent."""
        rank = abs(ordinal) + (self.lead - 1 if ordinal and not self.subnormals else 0)
        height = max(0, (rank - self.lead) // (self.lead * (self.base - 1)))
        return rank - height * self.lead * (self.base - 1), self.min_exponent + height

    def value(self, ordinal: int) -> Fraction:
        significand, exponent = self.parts(ordinal)
        return (significand if ordinal >= 0 else -significand) * self.unit(exponent)

    def unit(self, exponent: int) -> Fraction:
        return Fraction(self.base) ** (exponent - self.precision)

    def rounded(self, exact: Fraction) -> int:
        """The nearest value, saturating. A tie goes up, unless the lower ends in an even digit and the upper not."""
        size, limit = abs(exact), self.lead * self.base
        bits = size.numerator.bit_length() - size.denominator.bit_length() - 1  # size > 2^bits
        exponent = max(self.min_exponent, math.floor(bits / math.log2(self.base))) if size else self.min_exponent
        while size >= limit * self.unit(exponent):
            exponent += 1
        lower, rest = divmod(size / self.unit(exponent), 1)
        upper = lower + 1 if lower + 1 < limit else self.lead
        keeps_tie = lower % self.base % 2 == 0 and upper % self.base % 2 == 1
        significand = lower + (2 * rest > 1 or (2 * rest == 1 and not keeps_tie))
        rank = min(self.top, self._rank(significand, exponent))
        return rank if exact >= 0 else -rank

    def word(self, ordinal: int, encoding: str) -> str:
        (significand, exponent), base = self.parts(ordinal), self.base
        if encoding == "onehot":
            digits = self._digits(abs(exponent), self.exponent_digits) + self._digits(significand, self.precision)
            return f"{exponent >= 0:d}{ordinal >= 0:d}{''.join(map(self._hots.__getitem__, digits))}"
        height, span = exponent - self.min_exponent, self.max_exponent - self.min_exponent
        if base == 2:  # the first digit is left out, and added to the height
            field = binary(height + (significand >= self.lead), (span + 1).bit_length())
            return f"{ordinal < 0:d}{field}{binary(significand, self.precision - 1)}"
        packed = [binary(digit, (base - 1).bit_length()) for digit in self._digits(significand, self.precision)]
        return f"{ordinal < 0:d}{binary(height, span.bit_length())}{''.join(packed)}"

    def _rank(self, significand: int, exponent: int) -> int:
        """A format without subnormals flushes them to zero."""
        rank = (exponent - self.min_exponent) * self.lead * (self.base - 1) + significand
        return rank if self.subnormals else max(0, rank - (self.lead - 1))

    def _digits(self, number: int, count: int) -> list[int]:
        digits = [0] * count
        for place in reversed(range(count)):
            number, digits[place] = divmod(number, self.base)
        return digits

    @cached_property
    def _hots(self) -> list[str]:
        return ["0" * digit + "1" + "0" * (self.base - 1 - digit) for digit in range(self.base)]


@dataclass(frozen=True, eq=False)
class Integers:
    """The numbers (stored - zero) × unit, for the stored integers from `low` to `high`. The word is the stored one."""

    low: int
    high: int
    unit: Fraction = Fraction(1)
    zero: int = 0
    wraps: bool = False

    @property
    def ordinals(self) -> range:
        return range(self.low - self.zero, self.high - self.zero + 1)

    @cached_property
    def bits(self) -> int:
        return max(1, self.high.bit_length() if self.low >= 0 else 1 + max(self.high, -self.low - 1).bit_length())

    def value(self, ordinal: int) -> Fraction:
        return ordinal * self.unit

    def wrapped(self, ordinal: int) -> int:
        return self.ordinals[(ordinal - self.ordinals.start) % len(self.ordinals)]

    def rounded(self, exact: Fraction) -> int:
        """Down, and then modulo the range, as in `ap_fixed`; or else a whole number, clamped."""
        if self.wraps:
            return self.wrapped(math.floor(exact / self.unit))
        if self.unit != 1 or exact.denominator != 1:
            raise uncovered("a change of scale that is not given as a staircase")
        return min(max(int(exact), self.ordinals[0]), self.ordinals[-1])

    def word(self, ordinal: int, encoding: str) -> str:
        return binary(ordinal + self.zero, self.bits)


Format = Floats | Integers
BIT = Integers(0, 1)


def width(format: Format, encoding: str) -> int:
    return len(format.word(format.ordinals[0], encoding))
