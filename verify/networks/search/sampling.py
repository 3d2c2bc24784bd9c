"""Boundary values, random inputs, and mutation of those that came nearest to the bad outcome."""

import numpy as np

from ....model.execution.budget import Budget
from ....model.execution.kernels import Array
from ....model.numbers.doubles import unit_of
from ....model.numbers.floats import FloatFormat
from ..grid import Grid
from ..question import BoxQuestion

_KEPT = 16


def spread_points(grid: Grid, low: Array, high: Array, count: int, random: np.random.Generator) -> Array:
    """Points spread evenly by value, in one box or each in its own."""
    start, end = grid.enclosure(low, False), grid.enclosure(high, True)
    points: Array = np.clip(grid.near(start + (end - start) * random.random((count, low.shape[-1]))), low, high)
    return points


def mixed_points(question: BoxQuestion, count: int, random: np.random.Generator) -> Array:
    """A quarter each: even by value; even by rank, or near 1 in size; corners; and mixtures with boundary values."""
    grid, (low, high) = question.grid, question.box
    shape = (count, len(low))
    even = spread_points(grid, low, high, count, random)
    ranked = np.where(random.random((count, 1)) < 0.5, random.integers(low, high + 1, shape), even)
    fmt = grid.formats[0]
    one = float(1 / unit_of(fmt))
    modest = grid.near(random.normal(0, 2 * one, shape))
    ranked = np.where((ranked == even) & (low <= modest) & (modest <= high), modest, ranked)
    corners = np.where(random.random(shape) < 0.5, low, high)
    normal = fmt.lead if isinstance(fmt, FloatFormat) and fmt.subnormals else 1
    edges = np.array([0, 0, 1, normal, grid.near(np.full(1, one))[0]])
    special = random.choice(edges, shape) * random.choice([-1, 1], shape)
    special = np.where(random.random(shape) < 0.5, special, corners + random.integers(-1, 2, shape))
    special = np.where(random.random(shape) < random.random((count, 1)), even, special)
    points: Array = np.choose((np.arange(count) % 4)[:, None], [even, ranked, corners, special])
    return np.clip(points, low, high)


def evolve(question: BoxQuestion, start: Array, random: np.random.Generator, budget: Budget) -> None:
    """Mutate the best inputs, by steps of every scale, until time is up. This climbs rounding noise too."""
    grid, (low, high) = question.grid, question.box
    count = question.affordable(2e7, 1024)
    points = np.concatenate([start, mixed_points(question, count, random)])
    width = grid.enclosure(high, True) - grid.enclosure(low, False)
    while budget.remaining:
        best = points[np.argsort(-question.try_points(points), kind="stable")[:_KEPT]]
        parents = best[random.integers(0, len(best), count)]
        steps = random.normal(size=parents.shape) * (random.random(parents.shape) < random.random((count, 1)) + 0.2)
        by_value = grid.near(grid.doubles(parents) + steps * width * 2.0 ** random.uniform(-20, -1, (count, 1)))
        by_rank = parents + np.rint(steps * 2.0 ** random.uniform(0, 8, (count, 1))).astype(np.int64)
        children = np.clip(np.where(random.random((count, 1)) < 0.6, by_value, by_rank), low, high)
        points = np.unique(np.concatenate([best, children, mixed_points(question, count // 8 + 1, random)]), axis=0)
