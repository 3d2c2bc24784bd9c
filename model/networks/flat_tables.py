"""Activations and staircases as arrays of float64, which is how kernels read them."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..execution.kernels import Array, helper
from ..numbers.doubles import to_double, to_doubles
from ..numbers.polynomials import Activation, Piece
from ..numbers.staircases import Staircase


class Shapes(NamedTuple):
    """Activations, flat."""

    is_relu: Array  # for each activation
    first_piece: Array  # of each activation
    bounds: Array  # the upper end of each piece
    first_coefficient: Array  # of each piece
    coefficients: Array


class Stairs(NamedTuple):
    """Staircases, flat. A step covers the operands from its start to its end."""

    first_step: Array  # of each staircase
    starts: Array
    ends: Array
    values: Array


def stairs_of(staircases: Sequence[Staircase]) -> Stairs:
    starts, ends, values = [np.zeros(0)], [np.zeros(0)], [np.zeros(0)]
    for staircase in staircases:
        source, bounds = staircase.source, np.array(staircase.bounds, np.int64)
        starts.append(to_doubles(source, np.append(source.bottom, bounds + 1)))
        ends.append(to_doubles(source, np.append(bounds, source.top)))
        values.append(to_doubles(staircase.type, np.array(staircase.values, np.int64)))
    first_step = np.cumsum([0, *(len(staircase.values) for staircase in staircases)])
    return Stairs(first_step, np.concatenate(starts), np.concatenate(ends), np.concatenate(values))


def shapes_of(activations: Sequence[Activation]) -> Shapes:
    pieces = [piece for activation in activations for piece in activation.pieces]
    return Shapes(
        np.array([_is_relu(activation) for activation in activations], np.bool_),
        np.cumsum([0, *(len(activation.pieces) for activation in activations)]),
        np.array([np.inf if piece.upto is None else to_double(piece.upto) for piece in pieces], np.float64),
        np.cumsum([0, *(len(piece.coefficients) for piece in pieces)]),
        np.array([to_double(c) for piece in pieces for c in piece.coefficients], np.float64),
    )


def _is_relu(activation: Activation) -> bool:
    return activation.pieces == (Piece(Fraction(0), (Fraction(0),)), Piece(None, (Fraction(0), Fraction(1))))


@helper
def step_of(stairs: Stairs, staircase: int, x: float) -> int:
    """The first step that ends at x or later, or else the last."""
    step, left = stairs.first_step[staircase], stairs.first_step[staircase + 1] - stairs.first_step[staircase]
    while left > 1:
        half = left // 2
        step += half if stairs.ends[step + half - 1] < x else 0
        left -= half
    return int(step)
