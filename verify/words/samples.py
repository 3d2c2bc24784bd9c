"""Random values of a format that reach the corners of its arithmetic."""

from fractions import Fraction

import numpy as np

from ...model.execution.kernels import Array
from ...model.numbers.floats import FloatFormat


def draw(fmt: FloatFormat, random: np.random.Generator, samples: int, columns: int) -> Array:
    """Early rows are near 1, as real inputs are; later ones are of one scale anywhere, or quite unrelated."""
    shape = (samples, columns)
    binade, one = fmt.lead * (fmt.base - 1), fmt.ordinal(Fraction(1))
    near = (random.normal(0, 1.5, shape) * binade).astype(np.int64)
    scale = random.integers(0, fmt.top + 1, (samples, 1))
    anywhere, edges = random.integers(0, fmt.top + 1, shape), random.choice([0, 0, 1, one, fmt.top], shape)
    style = 4 * np.arange(samples)[:, None] // samples
    sizes = np.choose(style, [one + near, scale + near, anywhere, np.where(near > 0, edges, scale + near)])
    signed: Array = np.clip(sizes, 0, fmt.top) * random.choice([-1, 1], shape)
    return signed
