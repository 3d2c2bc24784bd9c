"""Reads what `--domain` gives: ranges as text, or the input bounds of a VNN-LIB file."""

import math
import os
from fractions import Fraction

from ..errors import InputError, located, quote
from ..numbers.values import parse_value
from ..questions.domains import Domain, Interval
from .files import extension
from .vnnlib import load_property

DomainLike = Domain | str | os.PathLike[str]

_INFINITIES = {"-inf": -math.inf, "-infinity": -math.inf} | dict.fromkeys(["inf", "+inf", "infinity"], math.inf)


def parse_domain(given: DomainLike) -> Domain:
    """A box from `LO:HI,LO:HI,...`, or from the input bounds of a VNN-LIB file."""
    if isinstance(given, Domain):
        return given
    if not isinstance(given, str) or extension(given) == ".vnnlib" or (":" not in given and os.path.isfile(given)):
        stated = load_property(given)
        with located(given):
            return stated.domain()
    ranges = [part.strip() for part in given.split(",")]
    repeats = len(ranges) > 1 and ranges[-1] in ("...", "…")
    intervals = []
    for number, text in enumerate(ranges[:-1] if repeats else ranges, 1):
        with located(f"domain, range {number}"):
            intervals.append(_interval(text))
    return Domain(tuple(intervals), repeats)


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
