"""When a number is too large for a format."""

from dataclasses import replace
from fractions import Fraction

from .floats import FloatFormat


def widened(fmt: FloatFormat) -> FloatFormat:
    """One more exponent: the same values with the same ordinals, and room to see a result overflow."""
    return replace(fmt, max_exponent=fmt.max_exponent + 1, max_significand=fmt.lead * fmt.base - 1)


def overflows(fmt: FloatFormat, exact: Fraction) -> bool:
    """As in IEEE 754: the number, rounded as if exponents had no end, is past the largest value."""
    return abs(exact) > fmt.largest and abs(widened(fmt).round(exact)) > fmt.largest
