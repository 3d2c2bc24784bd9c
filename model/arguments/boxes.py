"""A domain that is given as a (low, high) pair for each input."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from ..errors import InputError, located
from ..numbers.values import parse_value
from .values import as_array, as_number, is_numpy, is_path, items_of, required

if TYPE_CHECKING:
    from ..questions.domains import Domain, Interval


def as_domain(value: Any) -> Any:
    from ..questions.domains import Domain

    if is_path(value) or isinstance(value, Domain):
        return value
    value = as_array(value)
    pairs = items_of(value.tolist() if is_numpy(value, "ndarray") and value.ndim else value)
    repeats = len(pairs) > 1 and pairs[-1] is ...
    if not pairs:
        raise InputError("domain is empty; give a (low, high) pair for each input, or None for all inputs")
    box = Domain(tuple(_interval(n, pair) for n, pair in enumerate(pairs[:-1] if repeats else pairs, 1)), repeats)
    if len(pairs) == 2 and not repeats:
        _mind_corners(box, value, pairs[0])
    return box


def _mind_corners(box: "Domain", given: object, first_row: object) -> None:
    """With two inputs, `(lows, highs)` has the shape of two pairs, and reading it so would ask about another box."""
    from ..execution.budget import notice
    from ..io.domains import may_be_corners

    if not may_be_corners(*box.intervals):
        return
    is_point = all(interval.low == interval.high for interval in box.intervals)  # as [[-1, -1], [1, 1]] would be
    if isinstance(given, list) and isinstance(first_row, tuple):  # the form that the error below asks for
        if not is_point:
            return
    elif is_point or isinstance(given, tuple) or is_numpy(as_array(first_row), "ndarray"):
        raise InputError(
            "domain may be a range for each input, or the lower bounds and then the upper ones; "
            "give a list of (low, high) tuples, such as list(zip(lows, highs))"
        )
    notice(f"domain: each row is the range of one input, which gives {box}")


def _interval(number: int, pair: Any) -> "Interval":
    from ..questions.domains import Interval

    ends = items_of(required(pair, not isinstance(pair, str | bytes)))
    with located(f"domain, range {number}"):
        if len(ends) != 2:
            raise InputError(f"found {len(ends)} numbers; give a (low, high) pair for each input, in shape (n, 2)")
        low, high = _bound(ends[0], -math.inf), _bound(ends[1], math.inf)
        if low is not None and high is not None and low > high:
            raise InputError("it is empty, so it holds no value; put the lower bound first")
    return Interval(low, high)


def _bound(end: Any, absent: float) -> Fraction | None:
    return None if end is None or (number := as_number(end)) == absent else parse_value(number)
