"""Floating-point formats and their exact arithmetic: the definition that every proof rests on."""

import math
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property

from .. import limits
from ..errors import InputError, quote, suggestion
from .format_names import own_name, refusal


@dataclass(frozen=True)
class FloatFormat:
    """The values ±0.d1...dp × base^e, rounded to nearest with ties to even, saturating, with one zero.

    A value's *ordinal* is its signed rank: 0 for zero, 1 for the least positive value, `top` for the greatest.
    Arrays of values hold ordinals, which are ordered as the values are, in any base.
    """

    name: str
    base: int
    precision: int
    min_exponent: int
    max_exponent: int
    max_significand: int  # at max_exponent; e4m3 gives up its last one to NaN
    subnormals: bool = True

    def __str__(self) -> str:
        return self.name

    @cached_property
    def lead(self) -> int:
        """The least significand with a non-zero first digit."""
        return int(self.base ** (self.precision - 1))

    @cached_property
    def exponent_digits(self) -> int:
        """The paper's q: the digits that the exponent's magnitude needs."""
        digits = 1
        while self.base**digits <= max(-self.min_exponent, self.max_exponent):
            digits += 1
        return digits

    @cached_property
    def largest(self) -> Fraction:
        return self.max_significand * self._unit(self.max_exponent)

    @cached_property
    def top(self) -> int:
        return self.ordinal(self.largest)

    @property
    def bottom(self) -> int:
        return -self.top

    @property
    def count(self) -> int:
        """How many values the format has."""
        return 2 * self.top + 1

    def round(self, exact: Fraction) -> Fraction:
        """The format's nearest value. Without subnormals: round as if they existed, then flush them to zero."""
        size = abs(exact)
        if size >= self.largest:
            return self.largest if exact > 0 else -self.largest
        exponent = self._exponent(size)
        unit = self._unit(exponent)
        significand, rest = divmod(size, unit)
        if 2 * rest > unit or (2 * rest == unit and not self._keeps_tie(significand)):
            significand += 1
        if significand < self.lead and not self.subnormals:
            return Fraction(0)
        return significand * unit if exact > 0 else -significand * unit

    def overflows(self, exact: Fraction) -> bool:
        """As in IEEE 754: whether the number, rounded as if exponents had no end, is past the largest value."""
        return abs(exact) > self.largest and abs(self.widened.round(exact)) > self.largest

    @cached_property
    def widened(self) -> "FloatFormat":
        """With one more exponent: the same values with the same ordinals, and room to see a result overflow."""
        return replace(self, max_exponent=self.max_exponent + 1, max_significand=self.lead * self.base - 1)

    def add(self, left: Fraction, right: Fraction) -> Fraction:
        return self.round(left + right)

    def multiply(self, left: Fraction, right: Fraction) -> Fraction:
        return self.round(left * right)

    def split(self, ordinal: int) -> tuple[int, int]:
        """The significand's magnitude and the exponent. Zero and subnormals carry the least exponent."""
        rank = abs(ordinal) + (self._missing if ordinal else 0)
        binade = max(0, (rank - self.lead) // self._binade)
        return rank - binade * self._binade, self.min_exponent + binade

    def join(self, negative: bool, significand: int, exponent: int) -> int:
        """The ordinal of a normalised or subnormal number: the inverse of `split`."""
        rank = (exponent - self.min_exponent) * self._binade + significand - (self._missing if significand else 0)
        return -rank if negative else rank

    def value(self, ordinal: int) -> Fraction:
        significand, exponent = self.split(int(ordinal))
        return (-significand if ordinal < 0 else significand) * self._unit(exponent)

    def ordinal(self, exact: Fraction) -> int:
        """The ordinal of the nearest value."""
        size = abs(self.round(exact))
        exponent = self._exponent(size)
        return self.join(exact < 0, int(size / self._unit(exponent)), exponent)

    def nearest(self, exact: Fraction) -> int:
        """The same as `ordinal`. The two differ in a `FixedFormat`, where a conversion may round down or wrap."""
        return self.ordinal(exact)

    @cached_property
    def _binade(self) -> int:
        return self.lead * (self.base - 1)

    @cached_property
    def _missing(self) -> int:
        return 0 if self.subnormals else self.lead - 1

    def _keeps_tie(self, lower: int) -> bool:
        """A tie goes to the even last digit; where both or neither are even, to the larger magnitude."""
        upper = lower + 1 if lower + 1 < self.lead * self.base else self.lead
        return lower % self.base % 2 == 0 and upper % self.base % 2 == 1

    def _unit(self, exponent: int) -> Fraction:
        return _power(self.base, exponent - self.precision)

    def _exponent(self, size: Fraction) -> int:
        """The least allowed e with size < base^e."""
        if not size:
            return self.min_exponent
        bits = size.numerator.bit_length() - size.denominator.bit_length()
        exponent = max(self.min_exponent, math.floor((bits - 1) / math.log2(self.base)))  # never too high
        while size >= _power(self.base, exponent):
            exponent += 1
        return exponent


@cache
def _power(base: int, exponent: int) -> Fraction:
    return Fraction(base) ** exponent


NAMED = {
    name: FloatFormat(name, 2, precision, low, high, 2**precision - 1 - reserved)
    for name, precision, low, high, reserved in [
        ("e2m1", 2, 1, 3, 0),
        ("e2m3", 4, 1, 3, 0),
        ("e3m2", 3, -1, 5, 0),
        ("e4m3", 4, -5, 9, 1),
        ("e5m2", 3, -13, 16, 0),
        ("fp16", 11, -13, 16, 0),
        ("bf16", 8, -125, 128, 0),
        ("fp32", 24, -125, 128, 0),
    ]
}


def paper_format(p: int, q: int, base: int, subnormals: bool = True) -> FloatFormat:
    """The paper's F(p,q,base), or Fn(p,q,base) without subnormals."""
    name = f"{'F' if subnormals else 'Fn'}({p},{q},{base})"
    if p < 1 or q < 1 or not 2 <= base <= limits.BASE:
        raise InputError(f"{name} is not a format: p and q must be at least 1, and the base from 2 to {limits.BASE}")
    digit_bits = math.log2(base)
    if (p + q) * digit_bits + 1 > limits.ORDINAL_BITS or (base**q - 1) * digit_bits > limits.EXPONENT_BITS:
        raise InputError(
            f"{name} is too wide: a format may have 2^{limits.ORDINAL_BITS} positive values, "
            f"all below 2^{limits.EXPONENT_BITS}; lower p or q"
        )
    return FloatFormat(name, base, p, 1 - base**q, base**q - 1, base**p - 1, subnormals)


def parse_format(text: "str | FloatFormat") -> FloatFormat:
    """A format from its name, such as `fp16`, `float16` or `F(3,2,2)`."""
    if isinstance(text, FloatFormat):
        return text
    name = "".join(text.split()).lower()
    if known := NAMED.get(own_name(name)):
        return known
    if why := refusal(name):
        raise InputError(f"the number format {quote(text)} {why}")
    if match := re.fullmatch(r"f(n?)\((\d{1,6}),(\d{1,6}),(\d{1,6})\)", name):
        return paper_format(int(match[2]), int(match[3]), int(match[4]), subnormals=not match[1])
    raise InputError(
        f"unknown number format {quote(text)}{suggestion(name, list(NAMED))}; "
        f"use F(p,q,base), Fn(p,q,base), fixed(W,I) or one of {', '.join(NAMED)}"
    )
