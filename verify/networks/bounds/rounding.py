"""What one rounded operation can do to an interval of exact results.

Rounding is monotone. So a format that fits float64 rounds the interval's ends itself, and all ends are values of it.
Any other format's ends are padded outwards, and kept zero or between TINY and HUGE so that no product loses its sign.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from ....model.execution.kernels import helper
from ....model.numbers.doubles import binade_start, fits_double, round_unsaturated, rounding, to_double
from ....model.numbers.fixed import FixedFormat
from ....model.numbers.floats import FloatFormat
from ....model.numbers.formats import NumberFormat

Record = Any
"""One element of a structured array."""

TINY, HUGE = 1e-100, 1e100
WIDENING = 2.0**-48  # covers a few float64 roundings, and the distance from a value to its `to_doubles`

RULE = np.dtype(
    [
        ("exact", np.bool_),  # the format fits float64
        ("capped", np.bool_),  # the format goes past HUGE: bounds hold only while nothing passes `largest`
        ("normal", np.float64),
        ("factor", np.float64),
        ("flushed", np.float64),
        ("largest", np.float64),  # at most the largest value
        ("ceiling", np.float64),  # at least the largest value
        ("relative", np.float64),
        ("absolute", np.float64),
        ("whole", np.bool_),  # it is evenly spaced, and counted in its unit; `largest` is then half its range
        ("wraps", np.bool_),
        ("bottom", np.float64),
        ("top", np.float64),
    ],
    align=True,
)


_OF_FLOATS = False, False, 0.0, 0.0


def rule_of(fmt: NumberFormat) -> tuple[Any, ...]:
    if isinstance(fmt, FixedFormat):
        return fits_double(fmt), False, 0, 0, 0, fmt.count / 2, HUGE, 0, 0, True, fmt.wraps, fmt.bottom, fmt.top
    if fits_double(fmt):
        *rule, largest = rounding(fmt)
        return True, False, *rule, largest, largest, float(Fraction(1, 2 * fmt.lead)), 0.0, *_OF_FLOATS
    return _padding_rule(fmt, 1)


def loose_rule_of(fmt: NumberFormat) -> tuple[Any, ...]:
    """For a result that may stay unrounded, or be rounded twice. The third half gap covers the error of the error."""
    return rule_of(fmt) if isinstance(fmt, FixedFormat) else _padding_rule(fmt, 3)


def _padding_rule(fmt: FloatFormat, half_gaps: int) -> tuple[Any, ...]:
    relative = float(Fraction(half_gaps, 2 * fmt.lead))
    largest = min(to_double(fmt.largest), HUGE)
    absolute = max(to_double(half_gaps * fmt.value(1) / (2 if fmt.subnormals else 1)), TINY) * (1 + WIDENING)
    bounds = largest * (1 - WIDENING), largest * (1 + WIDENING)
    return False, largest == HUGE, 0.0, 0.0, 0.0, *bounds, relative + 4 * WIDENING, absolute, *_OF_FLOATS


@helper
def _snapped_up(x: float) -> float:
    if x == 0 or abs(x) >= TINY:
        return x
    return TINY if x > 0 else 0.0


@helper
def value_above(x: float, rule: Record) -> float:
    """An upper end for a value of the format that `to_doubles` gave as x."""
    return x if rule["exact"] else _snapped_up(x + abs(x) * WIDENING)


@helper
def result_above(x: float, rule: Record) -> float:
    """An upper end for the rounding of anything up to x. The lower end is the same, mirrored."""
    if rule["exact"]:
        x = round_unsaturated(x, rule["normal"], rule["factor"], rule["flushed"])
    elif x != 0:
        padded = x + abs(x) * rule["relative"] + rule["absolute"]
        x = _snapped_up(padded if x > 0 else min(padded, 0.0))
    return float(min(max(x, -rule["largest"]), rule["ceiling"]))


@helper
def value_at_least(x: float, rule: Record) -> float:
    """An upper end for anything up to x, rounded or not: neither this format nor a wider one rounds past its values."""
    if not rule["exact"]:
        return result_above(x, rule)
    x = min(max(x, -rule["largest"]), rule["largest"])
    nearest = round_unsaturated(x, rule["normal"], rule["factor"], 0.0)
    if nearest < x:
        nearest += 2 * binade_start(x, rule["normal"]) * rule["relative"]
    if abs(nearest) < rule["flushed"]:
        nearest = rule["flushed"] if nearest > 0 else 0.0
    return float(nearest)


@helper
def lowered(high: float, bound: float, rule: Record, unrounded: bool) -> float:
    """The better of an upper end and a bound on the same value, which may be any float64, even NaN.

    A value of the format that is at most the bound is also at most the bound's rounding. An `unrounded` one is not.
    """
    if not -rule["ceiling"] <= bound < high:
        return high
    if rule["whole"]:
        return float(np.floor(bound))
    if not rule["exact"]:
        return _snapped_up(bound)
    return value_at_least(bound, rule) if unrounded else result_above(bound, rule)


@helper
def gap(size: float, rule: Record) -> float:
    """How far rounding or flushing can move a number up to this size, in the format or in a wider one."""
    if rule["exact"]:
        return float(max(binade_start(size, rule["normal"]) * rule["relative"], rule["flushed"]))
    return float(size * rule["relative"] + rule["absolute"])


@helper
def rounding_error(low: float, high: float, rule: Record) -> float:
    """How far rounding, flushing or saturation can move a number between the ends."""
    size = max(-low, high)
    if rule["exact"] and (low >= rule["flushed"] or high <= -rule["flushed"]):
        error = binade_start(size, rule["normal"]) * rule["relative"]
    else:
        error = gap(size, rule)
    outer = size * (1 + WIDENING)
    return float(min(max(error, outer - rule["largest"]), outer))  # zero is never further away than the size
