"""The type of a word: floats, or evenly spaced numbers."""

import re
from fractions import Fraction

from ..errors import InputError, quote
from .fixed import MOST_BITS, FixedFormat, fixed_point, quantised
from .floats import NAMED, FloatFormat, parse_format
from .values import parse_value

NumberFormat = FloatFormat | FixedFormat

_QUANTISED = re.compile(
    r"(?:(?P<unsigned>u?)int(?P<bits>[1-9]\d?)|int\[(?P<low>-?\d{1,10})\.\.(?P<high>-?\d{1,10})\])"
    r"(?:\((?P<scale>[^,]+),(?P<zero>-?\d{1,10})\))?",
    re.ASCII,
)


def parse_number_format(text: "str | NumberFormat") -> NumberFormat:
    """As `parse_format`, and also `fixed(16,6)` or `ap_fixed<16,6>`."""
    if not isinstance(text, str):
        return text
    name = "".join(text.split()).lower()
    if match := re.fullmatch(
        r"(?:ap_)?fixed(?:\((\d{1,6}),(-?\d{1,6})\)|<(\d{1,6}),(-?\d{1,6})(,ap_trn(,ap_wrap)?)?>)", name
    ):
        return fixed_point(int(match[1] or match[3]), int(match[2] or match[4]))
    if "fixed" in name:
        raise InputError(
            f"unknown number format {quote(text)}; fixed point is signed, rounds down and wraps: write fixed(W,I)"
        )
    return parse_format(text)


def parse_port_format(text: str) -> NumberFormat:
    """As `parse_number_format`, and also the names of quantised types, such as `int8(0.024, -128)`."""
    match = _QUANTISED.fullmatch("".join(text.split()).lower())
    if match is None:
        return parse_number_format(text.strip())
    if match["bits"]:
        count = 2 ** int(match["bits"])
        low = 0 if match["unsigned"] else -count // 2
        high = low + count - 1
    else:
        low, high = int(match["low"]), int(match["high"])
    scale = NAMED["fp32"].round(parse_value(match["scale"])) if match["scale"] else Fraction(1)
    if not 0 < high - low < 2**MOST_BITS or scale <= 0:
        raise InputError(f"{quote(text)} is not a format: it needs 2 to 2^{MOST_BITS} values, and a positive scale")
    return quantised(low, high, scale, int(match["zero"] or 0))
