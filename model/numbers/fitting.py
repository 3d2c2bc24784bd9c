"""The pieces of a smooth function in a format: a table, or fitted lines or quadratics.

Stored networks name these activations, so the pieces may never change. No hardware float has a part in them.
"""

from collections.abc import Callable, Iterator
from decimal import ROUND_HALF_EVEN, Context, Decimal, localcontext
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from .floats import FloatFormat
from .functions import Function, decimal_of
from .polynomials import Piece
from .values import Values

_DIGITS = 30
_SETTLED = 3  # from here on, in units of its stretch, each function only nears its tail
_NARROWER, _ONE, _WIDER = Decimal("0.875"), Decimal(1), Decimal("1.25")

# By order: the Chebyshev points of [-1, 1], where a fit is exact, the points where it errs most, and the least error
# that is aimed for, which keeps the pieces few.
_FITTED_AT = {1: ("-0.7071", "0.7071"), 2: ("-0.866", "0", "0.866")}
_CHECKED_AT = {1: ("-1", "0", "1"), 2: ("-1", "-0.5", "0.5", "1")}
_FINEST = {1: Fraction(1, 2**14), 2: Fraction(1, 2**22)}


class _Side(NamedTuple):
    """One side of a function, mirrored if need be, so that it runs from 0 upwards."""

    exact: Callable[[Decimal], Decimal]
    tangent: Values  # the polynomial next to 0
    tail: Values
    tolerance: Callable[[Decimal], Decimal]  # of a piece that starts there
    settled: Fraction  # the tail starts no sooner: a function may cross it on its way
    first_width: Decimal


class _Span(NamedTuple):
    """The interval (low, high] of a side."""

    low: Fraction
    high: Fraction
    coefficients: Values
    is_fit: bool = False  # and not the tangent or the tail


def table(function: Function, fmt: FloatFormat) -> list[Piece]:
    """The correctly rounded function: a constant for each run of equal results, and the identity where it ends so."""
    points = [fmt.value(ordinal) for ordinal in range(-fmt.top, fmt.top + 1)]
    # The formulas cancel digits: near 0, and where the result is near the least value.
    with localcontext(Context(2 * _DIGITS + fmt.value(1).denominator.bit_length(), ROUND_HALF_EVEN)):
        results = {x: fmt.round(function.exact(x)) for x in points}
    ending = []
    while Piece(None, function.tails[1]).is_identity and points[-1] > 0 and results[points[-1]] == points[-1]:
        points.pop()
        ending = [Piece(None, function.tails[1])]
    steps = [Piece(x, (results[x],)) for x, after in pairwise(points) if results[x] != results[after]]
    return [*steps, Piece(points[-1], (results[points[-1]],)), *ending]


def fitted_evenly(function: Function, fmt: FloatFormat) -> list[Piece]:
    """For a function with f(-x) = offset ± f(x), which moves steadily from f(0) to its limit: one absolute tolerance,
    and the negative side is the mirror image of the other."""
    (below,), (above,) = function.tails
    sign = 1 if below == above else -1
    with localcontext(Context(_DIGITS, ROUND_HALF_EVEN)):
        order, tolerance = _aim(fmt)
        tangent = function.series[1][:2] if sign < 0 else function.series[1][:1]
        side = _Side(_facing(function, 1), tangent, (above,), lambda _: tolerance, Fraction(0), _ONE)
        right = list(_spans(side, fmt, order))
    left = []
    for span in right:
        constant, *others = (sign * c for c in span.coefficients)
        left.append(span._replace(coefficients=(constant + below - sign * above, *others)))
    return [*_leftwards(left[1:], fmt), *_rightwards(right, fmt)]


def fitted(function: Function, fmt: FloatFormat) -> list[Piece]:
    """Each side on its own. The tolerance is relative where the function is past 1, or starts from 0."""
    if function.polynomials and fmt.largest > 16:  # room for the square of 3
        first, middle, last = function.polynomials
        assert middle.upto is not None
        return [first, Piece(fmt.value(fmt.ordinal(middle.upto) - 1), middle.coefficients), last]
    with localcontext(Context(_DIGITS, ROUND_HALF_EVEN)):
        for squares in (True, False):
            order, tolerance = _aim(fmt, squares)
            left, right = (list(_spans(_side(function, sign, order, tolerance), fmt, order)) for sign in (-1, 1))
            if max(left[-1].low, right[-1].low) ** order <= fmt.largest:
                break
    pieces = [*_leftwards(left, fmt), *_rightwards(right, fmt)]
    return [piece for piece, after in pairwise(pieces) if piece.coefficients != after.coefficients] + pieces[-1:]


def _aim(fmt: FloatFormat, squares: bool = True) -> tuple[int, Decimal]:
    """The order of the pieces, and their tolerance."""
    gap = 1 - fmt.value(fmt.ordinal(Fraction(1)) - 1)
    order = 2 if squares and gap < _FINEST[1] and fmt.largest > 1000 else 1  # a square needs room
    return order, decimal_of(max(gap / 2, _FINEST[order]))


def _facing(function: Function, sign: int) -> Callable[[Decimal], Decimal]:
    return lambda x: decimal_of(function.exact(sign * Fraction(x)))


def _side(function: Function, sign: int, order: int, tolerance: Decimal) -> _Side:
    exact, stretch = _facing(function, sign), decimal_of(function.stretch)
    series, tail = (pair[sign > 0] for pair in (function.series, function.tails))
    if sign < 0:
        series, tail = _reflected(series), _reflected(tail)

    def tolerance_at(x: Decimal) -> Decimal:
        return tolerance * max(abs(exact(x)), _ONE) * (_ONE if series[0] else min(8 * x / stretch, _ONE))

    return _Side(exact, series[: order + 1], tail, tolerance_at, _SETTLED * function.stretch, stretch)


def _reflected(coefficients: Values) -> Values:
    """Those of p(-x)."""
    return tuple(-c if power % 2 else c for power, c in enumerate(coefficients))


def _spans(side: _Side, fmt: FloatFormat, order: int) -> Iterator[_Span]:
    """The tangent, then fits that are each about as wide as the tolerance allows, and the tail."""

    def misses(polynomial: Values, x: Decimal) -> Decimal:
        return abs(_at([decimal_of(c) for c in polynomial], x) - side.exact(x))

    reach = width = side.first_width
    while misses(side.tangent, reach) > side.tolerance(reach):
        reach *= _NARROWER
    low = fmt.round(Fraction(reach))
    yield _Span(Fraction(0), low, side.tangent)
    while low < fmt.largest and side.tangent != side.tail:
        start, following = decimal_of(low), fmt.value(fmt.ordinal(low) + 1)
        tolerance = side.tolerance(start)
        if low >= side.settled and misses(side.tail, start) <= 2 * tolerance:
            break
        width *= _WIDER
        while True:
            high = max(fmt.round(low + Fraction(width)), following)
            coefficients, error = _fit(side.exact, start, decimal_of(high), order)
            if error <= tolerance or high == following:
                break
            width *= _NARROWER
        yield _Span(low, high, tuple(map(Fraction, coefficients)), is_fit=True)
        low = high
    yield _Span(low, fmt.largest, side.tail)


def _fit(exact: Callable[[Decimal], Decimal], low: Decimal, high: Decimal, order: int) -> tuple[list[Decimal], Decimal]:
    """Newton's interpolation, as coefficients with the constant first, and its error."""
    points, checks = (
        [(low + high + Decimal(t) * (high - low)) / 2 for t in places[order]] for places in (_FITTED_AT, _CHECKED_AT)
    )
    differences = [exact(x) for x in points]
    for level in range(1, order + 1):
        for i in range(order, level - 1, -1):
            differences[i] = (differences[i] - differences[i - 1]) / (points[i] - points[i - level])
    coefficients: list[Decimal] = []
    for point, difference in zip(reversed(points), reversed(differences), strict=True):
        raised, kept = [difference, *coefficients], [*coefficients, Decimal(0)]
        coefficients = [a - point * b for a, b in zip(raised, kept, strict=True)]
    return coefficients, max(abs(_at(coefficients, x) - exact(x)) for x in checks)


def _rightwards(spans: list[_Span], fmt: FloatFormat) -> list[Piece]:
    return [Piece(span.high, _rounded(span, fmt)) for span in spans if span.low < fmt.largest]


def _leftwards(spans: list[_Span], fmt: FloatFormat) -> list[Piece]:
    return [
        Piece(-fmt.value(fmt.ordinal(span.low) + 1), _reflected(_rounded(span, fmt)))
        for span in reversed(spans)
        if span.low < fmt.largest
    ]


def _rounded(span: _Span, fmt: FloatFormat) -> Values:
    """The constant term of a fit makes up for what rounding the others changes in the middle of the piece."""
    constant, *others = span.coefficients
    rounded, middle = [fmt.round(c) for c in others], (span.low + span.high) / 2
    lost = sum((c - r) * middle**power for power, (c, r) in enumerate(zip(others, rounded, strict=True), 1))
    return (fmt.round(constant + lost * span.is_fit), *rounded)


def _at(coefficients: list[Decimal], x: Decimal) -> Decimal:
    total = Decimal(0)
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total
