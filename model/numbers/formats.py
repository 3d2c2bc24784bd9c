"""The type of a word: floats, or evenly spaced numbers."""

import re

from ..errors import InputError, quote
from .fixed import FixedFormat, fixed_point
from .floats import FloatFormat, parse_format

NumberFormat = FloatFormat | FixedFormat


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
