"""Random values of a format that reach the corners of its arithmetic."""

from fractions import Fraction

import numpy as np

from ...model.execution.kernels import Array
from ...model.numbers.fixed import FixedFormat
from ...model.numbers.formats import NumberFormat

_WIDE = 16  # columns


def draw(fmt: NumberFormat, random: np.random.Generator, samples: int, columns: int) -> Array:
    """Early rows are near 1, as real inputs are; later ones are of one scale anywhere, or quite unrelated."""
    shape = (samples, columns)
    if isinstance(fmt, FixedFormat):
        return _evenly_spaced(fmt, random, shape)
    binade, one = fmt.lead * (fmt.base - 1), fmt.ordinal(Fraction(1))
    near = (random.normal(0, 1.5, shape) * binade).astype(np.int64)
    scale = random.integers(0, fmt.top + 1, (samples, 1))
    anywhere, edges = random.integers(0, fmt.top + 1, shape), random.choice([0, 0, 1, one, fmt.top], shape)
    style = 4 * np.arange(samples)[:, None] // samples
    sizes = np.choose(style, [one + near, scale + near, anywhere, np.where(near > 0, edges, scale + near)])
    signed: Array = np.clip(sizes, 0, fmt.top) * random.choice([-1, 1], shape)
    return signed


def draw_within(fmt: NumberFormat, random: np.random.Generator, samples: int, low: Array, high: Array) -> Array:
    """As `draw`, between the ordinals `low` and `high` of each column.

    In a wide layer, some rows are mostly zero: a sum of many terms would absorb the last digit of one.
    """
    ordinals = draw(fmt, random, samples, len(low))
    if len(low) > _WIDE:
        share = float(len(low)) ** -random.random((samples, 1))
        ordinals[1::2] *= (random.random(ordinals.shape) < share)[1::2]
    outside = (ordinals < low) | (ordinals > high)
    if outside.any():
        inside = random.integers(low, high, ordinals.shape, endpoint=True)
        ordinals = np.where(outside & (random.random(ordinals.shape) < 0.5), inside, np.clip(ordinals, low, high))
    return ordinals


def _evenly_spaced(fmt: FixedFormat, random: np.random.Generator, shape: tuple[int, int]) -> Array:
    """Every other row is uniform. The rest are each of one size around zero, and clamp to the ends if that is large."""
    sizes = 2 ** random.uniform(0, fmt.bits + 1, (shape[0], 1))
    ordinals: Array = np.clip(np.rint(random.normal(0, 1, shape) * sizes), fmt.bottom, fmt.top).astype(np.int64)
    ordinals[::2] = random.integers(fmt.bottom, fmt.top + 1, shape)[::2]
    return ordinals
