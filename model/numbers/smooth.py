"""Sigmoid, tanh and the Gaussian exp(-x²) as piecewise polynomials.

Stored networks name these activations, so the pieces may never change. They are computed with `decimal` and
`fractions` alone, which give the same digits on every machine. Hardware floats only measure the error.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal, localcontext
from fractions import Fraction
from itertools import pairwise

import numpy as np

from ..execution.kernels import Array
from .doubles import to_doubles
from .floats import FloatFormat
from .polynomials import Activation, Piece, piecewise
from .values import Values
from .vector import arithmetic

_TABULATED = 2**10  # a format with no more values gets the correctly rounded function
_EXHAUSTIVE = 2**16  # a format with no more values has its error measured on all of them
_SAMPLES_A_PIECE = 256
_DIGITS = 30
_FLAT = 3000  # exp(-3000) rounds to zero in every format

# By order: the Chebyshev points of [-1, 1], where a fit is exact, the points where it errs most, and the least error
# that is aimed for, which keeps the pieces few.
_FITTED_AT = {1: ("-0.7071", "0.7071"), 2: ("-0.866", "0", "0.866")}
_CHECKED_AT = {1: ("-1", "0", "1"), 2: ("-1", "-0.5", "0.5", "1")}
_FINEST = {1: Fraction(1, 2**14), 2: Fraction(1, 2**22)}


@dataclass(frozen=True)
class _Smooth:
    """A function with f(-x) = offset + sign × f(x), which moves steadily from f(0) to its limit."""

    exact: Callable[[Decimal], Decimal]
    double: Callable[[Array], Array]
    tangent: Values  # at 0
    limit: int
    offset: int
    sign: int


def _decay(x: Decimal) -> Decimal:
    return (-min(x, Decimal(_FLAT))).exp()


_FUNCTIONS = {
    "sigmoid": _Smooth(
        lambda x: 1 / (1 + _decay(x)), lambda x: (1 + np.tanh(x / 2)) / 2, (Fraction(1, 2), Fraction(1, 4)), 1, 1, -1
    ),
    "tanh": _Smooth(lambda x: 2 / (1 + _decay(2 * x)) - 1, np.tanh, (Fraction(0), Fraction(1)), 1, 0, -1),
    "gaussian": _Smooth(lambda x: _decay(x * x), lambda x: np.exp(-x * x), (Fraction(1),), 0, 0, 1),
}


def approximate(name: str, fmt: FloatFormat) -> Activation:
    """The activation, with the greatest absolute error that was measured, rounded up to two digits."""
    function = _FUNCTIONS[name]
    pieces = _table(function, fmt) if fmt.count <= _TABULATED else _fitted(function, fmt)
    activation = piecewise(name, fmt, pieces)
    return replace(activation, error=_measured_error(function, activation))


def is_correctly_rounded(fmt: FloatFormat) -> bool:
    """Whether the smooth functions are tables of correctly rounded values in this format, and not fitted."""
    return fmt.count <= _TABULATED


def describe_error(activation: Activation) -> str:
    """The notice for an activation that `approximate` made."""
    fmt = activation.floats
    kind = "correctly rounded" if is_correctly_rounded(fmt) else f"a polynomial in {len(activation.pieces)} pieces"
    where = "all values" if fmt.count <= _EXHAUSTIVE else f"{_SAMPLES_A_PIECE} values of each piece"
    return f"{activation.name} is {kind} in {fmt}; its error, measured on {where}, is at most {activation.error:.2g}"


def _table(function: _Smooth, fmt: FloatFormat) -> list[Piece]:
    """One constant piece for each run of values with the same result."""
    results = {}
    for x in map(fmt.value, range(fmt.top + 1)):
        # The mirror image cancels digits: near 0, and where the result is near the least value.
        with localcontext(Context(2 * _DIGITS + fmt.value(1).denominator.bit_length(), ROUND_HALF_EVEN)):
            y = Fraction(function.exact(_decimal(x)))
        results[-x], results[x] = fmt.round(function.offset + function.sign * y), fmt.round(y)
    points = sorted(results)
    steps = [Piece(x, (results[x],)) for x, after in pairwise(points) if results[x] != results[after]]
    return [*steps, Piece(None, (results[fmt.largest],))]


def _fitted(function: _Smooth, fmt: FloatFormat) -> list[Piece]:
    """The tangent around 0, fitted polynomials on both sides of it, and then the limits."""
    gap = 1 - fmt.value(fmt.ordinal(Fraction(1)) - 1)
    order = 2 if gap < _FINEST[1] and fmt.largest > 1000 else 1  # a square needs room
    with localcontext(Context(_DIGITS, ROUND_HALF_EVEN)):
        spans = list(_spans(function, fmt, order, _decimal(max(gap / 2, _FINEST[order]))))
    left, right = [], [Piece(spans[0][0], function.tangent)]
    for low, high, coefficients in spans:
        mirrored = [function.sign * (-1) ** power * c for power, c in enumerate(coefficients)]
        mirrored[0] += function.offset
        if low < fmt.largest:
            left.append(Piece(-fmt.value(fmt.ordinal(low) + 1), _rounded(mirrored, -(low + high) / 2, fmt)))
            right.append(Piece(high, _rounded(coefficients, (low + high) / 2, fmt)))
    return [*reversed(left), *right]


def _spans(
    function: _Smooth, fmt: FloatFormat, order: int, tolerance: Decimal
) -> Iterator[tuple[Fraction, Fraction, list[Fraction]]]:
    """Intervals (low, high] up to the largest value, each about as wide as the tolerance allows, with polynomials."""
    tangent, reach = [_decimal(c) for c in function.tangent], Decimal(1)
    while abs(_at(tangent, reach) - function.exact(reach)) > tolerance:
        reach *= Decimal("0.875")
    low, width = fmt.round(Fraction(reach)), Decimal(1)
    while low < fmt.largest and abs(function.exact(_decimal(low)) - function.limit) > 2 * tolerance:
        following = fmt.value(fmt.ordinal(low) + 1)
        width *= Decimal("1.25")
        while True:
            high = max(fmt.round(low + Fraction(width)), following)
            coefficients, error = _fit(function, _decimal(low), _decimal(high), order)
            if error <= tolerance or high == following:
                break
            width *= Decimal("0.875")
        yield low, high, [Fraction(c) for c in coefficients]
        low = high
    yield low, fmt.largest, [Fraction(function.limit)]


def _fit(function: _Smooth, low: Decimal, high: Decimal, order: int) -> tuple[list[Decimal], Decimal]:
    """Newton's interpolation, as coefficients with the constant first, and its error."""
    points, checks = (
        [(low + high + Decimal(t) * (high - low)) / 2 for t in places[order]] for places in (_FITTED_AT, _CHECKED_AT)
    )
    differences = [function.exact(x) for x in points]
    for level in range(1, order + 1):
        for i in range(order, level - 1, -1):
            differences[i] = (differences[i] - differences[i - 1]) / (points[i] - points[i - level])
    coefficients: list[Decimal] = []
    for point, difference in zip(reversed(points), reversed(differences), strict=True):
        raised, kept = [difference, *coefficients], [*coefficients, Decimal(0)]
        coefficients = [a - point * b for a, b in zip(raised, kept, strict=True)]
    return coefficients, max(abs(_at(coefficients, x) - function.exact(x)) for x in checks)


def _rounded(coefficients: list[Fraction], middle: Fraction, fmt: FloatFormat) -> Values:
    """The constant term makes up for what rounding the others changes in the middle of the piece."""
    constant, *others = coefficients
    rounded = [fmt.round(c) for c in others]
    lost = sum((c - r) * middle**power for power, (c, r) in enumerate(zip(others, rounded, strict=True), 1))
    return (fmt.round(constant + lost), *rounded)


def _at(coefficients: list[Decimal], x: Decimal) -> Decimal:
    total = Decimal(0)
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def _decimal(exact: Fraction) -> Decimal:
    return Decimal(exact.numerator) / exact.denominator


def _measured_error(function: _Smooth, activation: Activation) -> float:
    fmt = activation.format
    if fmt.count <= _EXHAUSTIVE:
        ordinals = np.arange(-fmt.top, fmt.top + 1)
    else:
        ends = [-fmt.top - 1, *(fmt.ordinal(p.upto) for p in activation.pieces if p.upto is not None), fmt.top]
        last = _SAMPLES_A_PIECE - 1
        ordinals = np.array([a + 1 + (b - a - 1) * k // last for a, b in pairwise(ends) for k in range(last + 1)])
    results = to_doubles(fmt, arithmetic(fmt).activate(activation, ordinals))
    wanted = function.double(np.clip(to_doubles(fmt, ordinals), -_FLAT, _FLAT))
    return float(Context(2, ROUND_CEILING).create_decimal_from_float(float(np.abs(results - wanted).max())))
