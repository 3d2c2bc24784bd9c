"""How activations change, and how two differ, as exact piecewise polynomials. Their formats must fit float64."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from ....model.execution.kernels import Array, helper
from ....model.networks.flat_tables import Shapes
from ....model.numbers.doubles import to_double
from ....model.numbers.polynomials import Activation, Piece
from .pieces import polynomial_range
from .rounding import WIDENING
from .state import Work


def jumps_of(activations: Sequence[Activation]) -> Array:
    """For each piece, the sizes of its activation's jumps before it, added up."""
    return np.array([total for activation in activations for total in _jumps(activation)], np.float64)


@lru_cache(maxsize=64)
def _jumps(activation: Activation) -> list[float]:
    def at(piece: Piece, x: Fraction | None) -> Fraction:
        assert x is not None
        return sum((c * x**i for i, c in enumerate(piece.coefficients)), Fraction(0))

    sizes = (abs(at(after, piece.upto) - at(piece, piece.upto)) for piece, after in pairwise(activation.pieces))
    return [min(to_double(total), 1e300) for total in accumulate(sizes, initial=Fraction(0))]


@helper
def _piece_at(shapes: Shapes, shape: int, x: float) -> int:
    piece = shapes.first_piece[shape]
    while x > shapes.bounds[piece]:
        piece += 1
    return int(piece)


@helper
def slope_range(shapes: Shapes, shape: int, start: float, end: float, work: Work) -> tuple[float, float]:
    """The least and the greatest slope within the pieces, from `start` to `end`."""
    least, most = 1e300, -1e300
    for piece in range(_piece_at(shapes, shape, start), _piece_at(shapes, shape, end) + 1):
        c = shapes.coefficients[shapes.first_coefficient[piece] : shapes.first_coefficient[piece + 1]]
        until = min(shapes.bounds[piece], end)
        work.polynomial[0] = 0.0
        for i in range(1, len(c)):
            work.polynomial[i - 1] = i * c[i]
        low, high = polynomial_range(work.polynomial[: max(len(c) - 1, 1)], start, until, work.coefficients)
        least, most, start = min(least, low), max(most, high), until
    return least, most


@helper
def jumps_within(shapes: Shapes, jumps: Array, shape: int, start: float, end: float, apart: float) -> float:
    """The most that the jumps add up to between two numbers from `start` to `end` that are at most so far apart."""
    first, last = _piece_at(shapes, shape, start), _piece_at(shapes, shape, end)
    most = 0.0
    for piece in range(first, last if apart > 0 else first):
        while shapes.bounds[piece] - shapes.bounds[first] > apart * (1 + WIDENING):
            first += 1
        most = max(most, jumps[piece + 1] - jumps[first] + jumps[piece + 1] * WIDENING)
    return most


@helper
def difference_range(
    shapes: Shapes, shape: int, other: int, start: float, end: float, work: Work
) -> tuple[float, float]:
    """Ends for one activation less another, from `start` to `end`."""
    if shape == other:
        return 0.0, 0.0
    ours, theirs, least, most = _piece_at(shapes, shape, start), _piece_at(shapes, other, start), 1e300, -1e300
    while True:
        c = shapes.coefficients[shapes.first_coefficient[ours] : shapes.first_coefficient[ours + 1]]
        d = shapes.coefficients[shapes.first_coefficient[theirs] : shapes.first_coefficient[theirs + 1]]
        until, count = min(shapes.bounds[ours], shapes.bounds[theirs], end), max(len(c), len(d))
        for i in range(count):
            work.polynomial[i] = (c[i] if i < len(c) else 0.0) - (d[i] if i < len(d) else 0.0)
        low, high = polynomial_range(work.polynomial[:count], start, until, work.coefficients)
        least, most, start = min(least, low), max(most, high), until
        if until >= end:
            return least, most
        ours, theirs = ours + (shapes.bounds[ours] == until), theirs + (shapes.bounds[theirs] == until)
