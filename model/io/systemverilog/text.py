"""The small pieces of SystemVerilog that every part of the file uses."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from decimal import Context
from fractions import Fraction

WIDTH = 116
_DIGITS = Context(9)  # enough to tell any two values of fp32 apart
# All but printable ASCII, and whatever could start a macro or a comment, end one, or join two lines.
_UNSAFE = re.compile(r"[^ -~]|[`\\]|(?<=/)\*|(?<=\*)/")


def commented(text: str) -> str:
    """Users' text for a comment. It must not come first there, where tools look for their directives."""
    return _UNSAFE.sub(lambda found: f"<U+{ord(found[0]):04X}>", text)


def quoted(name: str, limit: int = 80) -> str:
    return f"'{commented(name[:limit])}{'...' * (len(name) > limit)}'"


def comment(text: str) -> list[str]:
    """Our own words, on as many lines as they need."""
    return [f"// {line}" for line in textwrap.wrap(text, WIDTH, break_on_hyphens=False)]


def decimal(value: Fraction) -> str:
    """Exact up to nine digits, and whole numbers up to 2^64. Others are rounded, and marked with ~."""
    if value.denominator == 1 and abs(value.numerator) <= 2**64:
        return str(value.numerator)
    rounded = _DIGITS.divide(value.numerator, value.denominator)
    return f"{'~' * (rounded.as_integer_ratio() != (value.numerator, value.denominator))}{rounded:g}"


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def bus(width: int) -> str:
    return f"[{width - 1}:0]"


def literal(bits: bytes) -> str:
    """From a byte of 0 or 1 for each bit, the most significant first."""
    number = int(bits.translate(bytes.maketrans(b"\0\1", b"01")), 2)
    return f"{len(bits)}'h{number:0{(len(bits) + 3) // 4}x}"


def listing(opening: str, items: Sequence[str], closing: str) -> Iterator[str]:
    """Items between commas, on several lines if they are many: tools limit the length of a line."""
    line = opening
    for number, item in enumerate(items, 1):
        if len(line) + len(item) > WIDTH and number > 1:
            yield line.rstrip()
            line = "      "
        line += item + ", " * (number < len(items))
    yield line + closing


def unused(opening: str, signals: Sequence[str]) -> Iterator[str]:
    """Lint tools take a signal of this name as the statement that the others are left unread on purpose."""
    if signals:
        yield from listing(f"{opening}unused = &{{", ["1'b0", *signals], "};  // no output depends on these")
