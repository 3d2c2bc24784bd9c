"""A bad input that a person can read, in place of the one that an engine happened to find."""

from collections.abc import Iterator

import numpy as np

from ....model.execution.budget import Budget
from ....model.execution.kernels import Array
from ....model.numbers.floats import FloatFormat
from ..question import BadInput, BoxQuestion, Found

_STEPS = {1.0: (1, 0.25, 0.01), 10.0: (1, 0.25, 0.01), 1000.0: (100, 1, 0.01)}  # by the size that is allowed
_SMALLEST, _LARGEST = 1e-3, 10.0  # the sizes that are modest already
_MOST_DIGITS = 4
_PRODUCTS, _MOST_POINTS = 5e6, 64  # of one batch; there are at most 13 batches
_SPARE_SECONDS = 2.0


def modest_input(question: BoxQuestion, bad: BadInput, budget: Budget) -> BadInput | None:
    """A smaller or rounder bad input of the question's box, if a fixed number of tries finds one.

    Evenly spaced numbers have no extreme values, and are left as they are.
    """
    grid, (low, high) = question.grid, question.box
    if not isinstance(grid.formats[0], FloatFormat) or np.array_equal(low, high):
        return None
    with np.errstate(all="ignore"):  # formats wider than float64 overflow it
        for numbers in _candidates(question, np.clip(grid.doubles(bad.point), -1e300, 1e300)):
            if budget.remaining < _SPARE_SECONDS + budget.elapsed:
                return None  # the verdict in hand must not be lost to the time limit
            points = np.clip(grid.near(numbers), low, high)
            if np.array_equal(points, bad.point[None]):
                return None
            try:
                question.try_points(points)
            except Found as found:
                return found.bad
    return None


def _candidates(question: BoxQuestion, given: Array) -> Iterator[Array]:
    """Batches of inputs, the plainest first."""
    size = float(np.abs(given).max())
    if not size:
        return
    if not _SMALLEST <= size <= _LARGEST:
        yield from _fresh(question, given, below=size if size > _LARGEST else _LARGEST)
    for digits in range(_MOST_DIGITS):
        step = 10.0 ** (np.floor(np.log10(size)) - digits)
        yield (np.rint(given / step) * step)[None]
    if _SMALLEST <= size <= _LARGEST:
        yield from _fresh(question, given, below=_LARGEST * size)


def _fresh(question: BoxQuestion, given: Array, below: float) -> Iterator[Array]:
    """Round numbers up to each size `below` that one: the given input scaled down and cut off, and random ones."""
    low, high = (np.clip(question.grid.doubles(end), -1e300, 1e300) for end in question.box)
    random, count = np.random.default_rng(0), question.affordable(_PRODUCTS, _MOST_POINTS)
    for size, steps in _STEPS.items():
        least, most = np.maximum(low, -size), np.minimum(high, size)
        for step in steps if size < below and np.all(least <= most) else ():
            shrunk = [given / np.abs(given).max() * size, np.clip(given, -size, size)]
            drawn = least + (most - least) * random.random((count, len(given)))
            yield np.rint(np.vstack([*shrunk, drawn]) / step) * step
