"""Projected gradient ascent on a relaxed network with no errors, from many starts at once. It only suggests inputs."""

from typing import NamedTuple

import numpy as np

from ....model.execution.budget import Budget
from ....model.execution.kernels import Array
from .multipliers import REAL, Dense

_FIRST_STEP, _LAST_STEP = 0.5, 0.01  # as shares of a range
_MOMENTUM = 0.5


class Climbed(NamedTuple):
    scores: Array
    points: Array  # a column for each ascent, with the free variables from 0 to 1


def climbed(
    dense: Dense, signs: Array, starts: Array, steps: int, random: np.random.Generator, budget: Budget
) -> Climbed:
    """Each column makes the least of sign × sum large, over the units for which it has a sign.

    At first a hinge that is off passes on some of the gradient, or else a dead layer would end the ascent.
    """
    free, count = dense.free, starts.shape[1]
    variables, sums = np.zeros((free + len(signs), count), REAL), np.zeros(signs.shape, REAL)
    pulls, motion, points = np.zeros_like(variables), np.zeros((free, count), REAL), variables[:free]
    points[:] = starts
    best = Climbed(np.full(count, -np.inf), points.copy())
    floor = np.where(dense.network.is_hinge, 0, -np.inf).astype(REAL)[:, None]
    aimed = np.flatnonzero(signs.any(axis=1))
    leaks = 0.5 * random.random(count, REAL) ** 3
    for step in range(steps):
        for own, reads, weights in dense.layers:
            sums[own] = weights @ variables[reads] + dense.constant[own]
            np.maximum(sums[own], floor[own], out=variables[free:][own])
        margins = np.where(signs[aimed] != 0, signs[aimed] * sums[aimed], np.inf)
        scores, weakest = margins.min(axis=0), (aimed[margins.argmin(axis=0)], np.arange(count))
        better = scores > best.scores
        best.scores[better], best.points[:, better] = scores[better], points[:, better]
        if not budget.remaining:
            break
        seeds = np.zeros_like(sums)
        seeds[weakest] = signs[weakest]
        slopes = np.maximum(sums >= floor, leaks * REAL(max(1 - 1.5 * step / steps, 1e-3)))
        dense.clear(pulls)
        for number in reversed(range(len(dense.layers))):
            own = dense.layers[number].units
            dense.pull_back(number, slopes[own] * pulls[free:][own] + seeds[own], pulls)
        motion *= _MOMENTUM
        motion += pulls[:free]
        size = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** (step / steps)
        points += (motion > 0) * REAL(2 * size) - REAL(size)
        np.clip(points, 0, 1, out=points)
    return best


def random_starts(dense: Dense, count: int, random: np.random.Generator) -> Array:
    """From near the middle of the box to near its corners."""
    spread = (random.random((dense.free, count), REAL) - 0.5) * 4 * random.random(count, REAL)
    starts: Array = np.clip(0.5 + spread, 0, 1)
    return starts
