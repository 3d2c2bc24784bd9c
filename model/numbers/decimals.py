"""Values as short decimals, for people. JSON and files keep exact ones."""

from bisect import bisect_left
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

from .fixed import FixedFormat
from .formats import NumberFormat
from .values import show_value

_DIGITS = range(1, 32)
_POSITIONAL = range(-5, 10)  # the exponents that are not written
_SHORT_CHARACTERS, _ROUGH_DIGITS = 12, 8


def shortest(value: Fraction, formats: Sequence[NumberFormat]) -> str:
    """The shortest decimal that each of the formats reads as it reads the value.

    The text is exact where that is no longer, and where none of the formats holds the value.
    """
    exact, read = show_value(value), [(fmt.round(value), fmt.overflows(value)) for fmt in formats]
    holders = [fmt for fmt, (rounded, _) in zip(formats, read, strict=True) if rounded == value]
    if not holders or not value:
        return exact
    # A quantiser clamps, so it also reads far numbers as its last value.
    steps = [fmt.unit for fmt in holders if isinstance(fmt, FixedFormat) and not fmt.wraps]

    def identifies(number: Fraction) -> bool:
        is_near = all(2 * abs(number - value) < step for step in steps)
        return is_near and [(fmt.round(number), fmt.overflows(number)) for fmt in formats] == read

    def with_digits(digits: int) -> Decimal | None:
        tried = dict.fromkeys(_rounded(value, digits, way) for way in (ROUND_HALF_EVEN, ROUND_FLOOR, ROUND_CEILING))
        return next((number for number in tried if identifies(Fraction(number))), None)

    # The numbers that identify it form an interval around it, so more digits never fail where fewer do.
    found = with_digits(_DIGITS[0] + bisect_left(_DIGITS, True, key=lambda digits: with_digits(digits) is not None))
    if found is None or ("/" not in exact and len(exact) <= len(_written(found))):
        return exact
    return _written(found)


def roughly(value: Fraction) -> str:
    """For a number in a sentence: exact if that is short, and otherwise as in `about 0.33333333`."""
    exact, rounded = show_value(value), _rounded(value, _ROUGH_DIGITS, ROUND_HALF_EVEN)
    if len(exact) <= _SHORT_CHARACTERS:
        return exact
    return "about " * (Fraction(rounded) != value) + _written(rounded)


def _rounded(value: Fraction, digits: int, way: str) -> Decimal:
    context = Context(digits, way)
    return context.normalize(context.divide(value.numerator, value.denominator))


def _written(number: Decimal) -> str:
    return f"{number:f}" if number.adjusted() in _POSITIONAL else f"{number:e}".replace("e+", "e")
