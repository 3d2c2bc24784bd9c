"""Exact values as text."""

import re
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from numbers import Rational

from .. import limits
from ..errors import InputError, quote

Values = tuple[Fraction, ...]
Number = Fraction | Decimal | float | int | str

BITS = (Fraction(0), Fraction(1))

_EXPONENT = re.compile(r"[eE]([-+]?[\d_]+)$")
_DECIMAL_PLACES = 30


def parse_value(number: Number) -> Fraction:
    """The exact value of a number, or of text such as `0.375`, `5/9` or `1e-3`."""
    if isinstance(number, Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    try:
        if not isinstance(number, str | Decimal):
            return Fraction(float(number))
        text = str(number).strip().replace("−", "-")
        exponent = _EXPONENT.search(text) if len(text) <= limits.NUMBER_CHARACTERS else None
        if len(text) > limits.NUMBER_CHARACTERS or (exponent and abs(int(exponent[1])) > limits.DECIMAL_EXPONENT):
            raise InputError(
                f"the number {quote(text)} is past the limits of {limits.NUMBER_CHARACTERS} characters "
                f"and exponent ±{limits.DECIMAL_EXPONENT}"
            )
        return Fraction(text)
    except (ValueError, TypeError, ZeroDivisionError, OverflowError):
        raise InputError(f"{quote(number)} is not a finite number; write one like 0.375, -2 or 5/9") from None


def show_value(value: Fraction) -> str:
    """Text that `Fraction` reads back exactly: a decimal where that is short, else a ratio."""
    if value.denominator == 1 or 10**_DECIMAL_PLACES % value.denominator:
        return str(value)
    whole, part = divmod(abs(value.numerator) * 10**_DECIMAL_PLACES // value.denominator, 10**_DECIMAL_PLACES)
    return f"{'-' if value < 0 else ''}{whole}.{part:0{_DECIMAL_PLACES}d}".rstrip("0")


def shortened(value: Fraction, up: bool, digits: int = 3) -> Fraction:
    """The nearest decimal of so many significant digits above the value, or below it."""
    rounded = Context(digits, ROUND_CEILING if up else ROUND_FLOOR).divide(value.numerator, value.denominator)
    return Fraction(rounded)
