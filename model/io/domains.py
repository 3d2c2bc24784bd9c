"""Reads what `--domain` gives: ranges as text, or the input bounds of a VNN-LIB file."""

import math
import os
import re
from fractions import Fraction

from ..errors import InputError, located, quote
from ..numbers.values import parse_value
from ..questions.domains import Domain, Interval
from .files import extension
from .vnnlib import load_property

DomainLike = Domain | str | os.PathLike[str]

_PAIR = re.compile(r"([\[(])\s*([^][(),:\s]+)(?:\s*,\s*|\s+)([^][(),:\s]+)\s*([])])\s*,?\s*")
_INFINITIES = {"-inf": -math.inf, "-infinity": -math.inf} | dict.fromkeys(["inf", "+inf", "infinity"], math.inf)


def parse_domain(given: DomainLike) -> Domain:
    """A box from `LO:HI,LO:HI,...`, from `[[LO, HI], ...]`, or from the input bounds of a VNN-LIB file."""
    if isinstance(given, Domain):
        return given
    if not isinstance(given, str) or extension(given) == ".vnnlib" or (":" not in given and os.path.isfile(given)):
        stated = load_property(given)
        with located(given):
            return stated.domain()
    bracketed = is_bracketed(given)
    ranges = _bracketed(given.strip()) if bracketed else [part.strip() for part in given.split(",")]
    repeats = len(ranges) > 1 and ranges[-1] in ("...", "…")
    intervals = []
    for number, text in enumerate(ranges[:-1] if repeats else ranges, 1):
        with located(f"domain, range {number}"):
            intervals.append(_interval(text))
    if bracketed and not repeats and len(intervals) == 2 and may_be_corners(*intervals):
        raise InputError(
            f"domain: {quote(given)} may be a range for each input, or the lower bounds and then the upper ones; "
            f"write LO:HI for each input, which for the former is {','.join(ranges)}"
        )
    return Domain(tuple(intervals), repeats)


def is_bracketed(text: str) -> bool:
    return text.lstrip().startswith(("[", "("))


def _bracketed(text: str) -> list[str]:
    """Pairs such as `[[-1, 1], [0, 2]]` as `LO:HI`. Round brackets pass only in a list, where they are tuples."""
    is_list = re.match(r"\[\s*[\[(]", text) and text.endswith("]")
    rest, ranges = text[1:-1].strip() if is_list else text, list[str]()
    while pair := _PAIR.match(rest):
        if pair[1] + pair[4] not in ("[]", "()" if is_list else "[]"):
            break
        ranges.append(f"{pair[2]}:{pair[3]}")
        rest = rest[pair.end() :]
    if rest and (not ranges or rest not in ("...", "…")):
        raise InputError(
            f"domain, range {len(ranges) + 1}: found {quote(rest)}; write [LO, HI] or LO:HI for each input, "
            "and >LO:<HI to exclude the ends"
        )
    return [*ranges, rest] if rest else ranges


def may_be_corners(first: Interval, second: Interval) -> bool:
    """Whether two pairs also make sense as the corners of another box, one that is more than a point."""
    (a, b), (c, d) = (
        (-math.inf if pair.low is None else pair.low, math.inf if pair.high is None else pair.high)
        for pair in (first, second)
    )
    return a <= c and b <= d and b != c and first != second


def _interval(text: str) -> Interval:
    ends = [end.strip() for end in text.split(":")]
    if len(ends) != 2 or not all(ends):
        raise InputError(f"found {quote(text)}; write LO:HI, as in -1:1,0:0.5, or name a .vnnlib file")
    words = ends[0].removeprefix(">"), ends[1].removeprefix("<")
    low, high = (_INFINITIES.get(word.lower()) or parse_value(word) for word in words)
    if low > high or low == math.inf or high == -math.inf:
        raise InputError(f"{quote(text)} is empty, so it holds no value; put the lower bound first")
    interval = Interval(
        low if isinstance(low, Fraction) else None,
        high if isinstance(high, Fraction) else None,
        ends[0].startswith(">"),
        ends[1].startswith("<"),
    )
    if interval.is_empty:
        raise InputError(f"{quote(text)} excludes its only number, so it holds no value; remove '>' and '<'")
    return interval
