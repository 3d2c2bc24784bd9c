"""The one rounding: from an exact number to the nearest of a format."""

from ...model.logic.aig import FALSE, TRUE, Builder
from ...model.numbers.floats import FloatFormat
from . import naturals
from .digits import DigitArithmetic, flat
from .layout import Parts


def rounded(b: Builder, fmt: FloatFormat, exact: Parts) -> Parts:
    """`exact` has more digits than the format, perhaps with leading zeros, and a height of any size."""
    arithmetic = DigitArithmetic(b, fmt.base)
    number = _to_nearest(arithmetic, fmt, normalised(arithmetic, exact))
    return _with_one_zero(arithmetic, fmt, _saturated(arithmetic, fmt, number))


def overflows(b: Builder, fmt: FloatFormat, exact: Parts) -> int:
    """Whether `rounded` has to saturate."""
    arithmetic = DigitArithmetic(b, fmt.base)
    return _too_large(arithmetic, fmt, _to_nearest(arithmetic, fmt, normalised(arithmetic, exact)))


def largest(arithmetic: DigitArithmetic, fmt: FloatFormat) -> Parts:
    height = naturals.constant(fmt.max_exponent - fmt.min_exponent)
    return Parts(FALSE, arithmetic.constant(fmt.max_significand, fmt.precision), height)


def normalised(arithmetic: DigitArithmetic, number: Parts) -> Parts:
    """Leading zeros removed, for as long as the height stays at 0 or more."""
    b, digits, height = arithmetic.b, number.digits, number.height
    for place in reversed(range((len(digits) - 1).bit_length())):
        step = 2**place
        lowered, too_low = naturals.subtract(b, height, naturals.constant(step))
        shift = b.and_(b.any_(flat(digits[-step:])) ^ 1, too_low ^ 1)
        digits = arithmetic.choose(shift, arithmetic.zeros(step) + digits[:-step], digits)
        height = naturals.choose(b, shift, lowered, height)
    return Parts(number.negative, digits, height)


def _to_nearest(arithmetic: DigitArithmetic, fmt: FloatFormat, number: Parts) -> Parts:
    """Sums and products tie only in even bases, where an odd last digit goes up."""
    b, p = arithmetic.b, fmt.precision
    kept, tail = number.digits[-p:], number.digits[:-p]
    above, tie = arithmetic.against_half(tail)
    digits, carry = arithmetic.add(kept, arithmetic.zeros(p), b.or_(above, b.and_(tie, kept[0][0])))
    digits = arithmetic.choose(carry, arithmetic.constant(fmt.lead, p), digits)
    return Parts(number.negative, digits, naturals.add(b, number.height, [carry]))


def _too_large(arithmetic: DigitArithmetic, fmt: FloatFormat, number: Parts) -> int:
    b = arithmetic.b
    return b.and_(naturals.less(b, largest(arithmetic, fmt).magnitude, number.magnitude), b.any_(number.digits[-1]))


def _saturated(arithmetic: DigitArithmetic, fmt: FloatFormat, number: Parts) -> Parts:
    b, top, over = arithmetic.b, largest(arithmetic, fmt), _too_large(arithmetic, fmt, number)
    height = naturals.fit(naturals.choose(b, over, top.height, number.height), len(top.height))
    return Parts(number.negative, arithmetic.choose(over, top.digits, number.digits), height)


def _with_one_zero(arithmetic: DigitArithmetic, fmt: FloatFormat, number: Parts) -> Parts:
    """Subnormals are flushed if the format has none. Zero is positive, with the least exponent."""
    b = arithmetic.b
    normal = b.any_(number.digits[-1])
    digits = arithmetic.choose(TRUE if fmt.subnormals else normal, number.digits, arithmetic.zeros(fmt.precision))
    return Parts(b.and_(number.negative, b.any_(flat(digits))), digits, naturals.choose(b, normal, number.height, []))
