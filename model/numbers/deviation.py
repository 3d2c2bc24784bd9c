"""How far a smooth activation may be from the true function, and from a runtime's own.

Each distance is a factor of the function's *weight* at x, which is base + slope × |x|: just 1 for a function that stays
within ±1. An error that grows with the operand is then no burden on small operands.
"""

from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from ..execution.kernels import Array
from .doubles import to_double
from .floats import FloatFormat
from .functions import Function, function_named
from .polynomials import Activation, Piece

LIBRARY_ERROR = 2.0**-19
"""What a runtime's function is taken to err by, besides the format's rounding. docs/smooth.md has the measurements."""

_QUOTIENTS = ("sigmoid", "softsign")
_BINADES = 340  # no operand past 2^340 is ever bounded
_DOUBLE_ERROR = 2.0**-44  # float64's own, as a share of the sizes that it computes with


class Deviation(NamedTuple):
    ours: float  # from the true function; a bound
    runtime: float  # from the true function; an assumption
    base: float
    slope: float

    @property
    def total(self) -> float:
        return self.ours + self.runtime


@cache
def deviation(activation: Activation) -> Deviation:
    """For an activation with an `error`."""
    assert activation.error is not None
    function, fmt = function_named(activation.function, activation.parameters), activation.floats
    base = max(1.0, *(abs(float(tail[0])) for tail in function.tails))
    slope = max((abs(float(tail[1])) for tail in function.tails if len(tail) > 1), default=0.0)
    x, coefficients, remainders = _grid(function, activation, max(activation.error / 16, 2.0**-27))
    terms = coefficients * np.stack([np.ones_like(x), x, x * x])
    exact = terms.sum(axis=0)
    errors = np.abs(exact - function.double(x)) + _rounding(coefficients, terms, fmt) + remainders
    weights = base + slope * np.abs(x)
    errors += _DOUBLE_ERROR * (np.abs(terms).sum(axis=0) + weights)
    # A file may spell a quotient or an unbounded function out in steps, with rounded constants.
    gaps = 4 if slope or activation.function in _QUOTIENTS else 2
    return Deviation(float((errors / weights).max()), LIBRARY_ERROR + gaps / fmt.lead, base, slope)


def _grid(function: Function, activation: Activation, tolerance: float) -> tuple[Array, Array, Array]:
    """Points, the coefficients at each, and a remainder that makes an error at the points hold between them.

    Each piece has its own points, from the bound of the one before to its own: a runtime may keep an operand in a wider
    format, so all real numbers count. Between points h apart, a function is within max|g''| × h² / 8 of its chord, and
    the weight is a line, as 0 is a point. The same goes for each quadratic whose size `_rounding` takes.
    """
    largest = min(to_double(activation.floats.largest), 2.0**_BINADES)
    bounds = np.array([to_double(piece.upto) for piece in activation.pieces if piece.upto is not None])
    sizes = np.array([*function.corners, largest, *2.0 ** np.arange(-24, _BINADES)])
    knots = np.unique(np.clip(np.concatenate([bounds, sizes, -sizes]), -largest, largest))
    knots = np.concatenate([knots[:1], knots])  # a first piece may hold nothing but the least value
    lows, highs = knots[:-1], knots[1:]
    coefficients = np.array([_padded(piece) for piece in activation.pieces])[np.searchsorted(bounds, highs)].T
    # Each factor of the bend is divided out on its own, which keeps float64 from overflowing.
    far, widths = 1 + np.minimum(np.abs(lows), np.abs(highs)) / float(function.stretch), highs - lows
    own_bend = 2 * np.abs(coefficients[2]) * (1 + 4 * _growth(activation.floats))
    remainders = (function.bend * (widths / far) ** 2 / far + own_bend * widths**2) / 8
    cells = np.clip(np.ceil(np.sqrt(remainders / tolerance)), 1, 4096).astype(np.int64)
    span = np.repeat(np.arange(len(cells)), cells + 1)
    steps = np.arange(len(span)) - (np.cumsum(cells + 1) - cells - 1)[span]
    x = np.where(steps == cells[span], highs[span], lows[span] + widths[span] * (steps / cells[span]))
    return x, coefficients[:, span], 1.001 * (remainders / cells**2)[span]


def _padded(piece: Piece) -> list[float]:
    assert piece.order <= 2
    return [to_double(c) for c in (*piece.coefficients, Fraction(0), Fraction(0))[:3]]


def _growth(fmt: FloatFormat) -> float:
    """What one rounding can cost a number, as a share of it, after the three at most that follow."""
    half_gap = 0.5 / fmt.lead
    return half_gap * (1 + half_gap) ** 3


def _rounding(coefficients: Array, terms: Array, fmt: FloatFormat) -> Array:
    """What the format's evaluation of (c₂ × x² + c₁ × x) + c₀ adds. A product by 0 or 1 and a sum with 0 are exact."""
    constant, linear, square = terms
    has_constant, has_linear, has_square = coefficients != 0
    is_scaled = has_linear & (coefficients[1] != 1)
    sizes = 2 * np.abs(square) + is_scaled * np.abs(linear) + has_square * np.abs(square + linear)
    sizes += (has_constant & (has_linear | has_square)) * np.abs(constant + linear + square)
    underflows = has_square * (2 + np.abs(coefficients[2])) + is_scaled + (has_constant & (has_linear | has_square))
    total: Array = _growth(fmt) * sizes + underflows * to_double(fmt.value(1)) * (1 + 2 * _growth(fmt))
    return total
