"""Lines in a group's scores that lie above sums of its true results. Their gap shrinks as the square of a box's width.

The logarithm of probability k is d_k - log Σ exp(d), where d is the scores less one of them, the pivot. The exponential
and log Σ exp are convex, so each lies above its tangents and below a line through its ends.

Axes count boxes, then sums, then the group's members.
"""

import numpy as np

from ....model.execution.kernels import Array
from .doubles import SLACK, exp, log, log_sum_exp
from .ranges import Results, falls_of

NO_LINE = 1e200  # a constant that claims nothing
_WIDEST = 2.0**10  # of differences; up to here float64's error in a line is within what is added for it
_NARROWEST = 1e-6  # of a range whose chord is worth finding
_LEAST_SLOPE = 1e-200


def in_logarithms(coefficients: Array, results: Results) -> tuple[Array, Array]:
    """Slopes in the logarithms of the probabilities, and a constant, that lie above Σ coefficient × probability."""
    slope, above = _chords(results.log_low, results.log_high)
    slope = np.maximum(slope, _LEAST_SLOPE)
    below = slope * (1 - log(slope))
    offsets = coefficients * np.where(coefficients > 0, above[:, None], below[:, None])
    return coefficients * slope[:, None], offsets.sum(axis=-1) + SLACK * np.abs(offsets).sum(axis=-1)


def at_thresholds(coefficients: Array, constants: Array) -> tuple[Array, Array, Array]:
    """For rows with one probability, whose sum with the constant is only ever compared with 0.

    A tangent at the threshold has the same sign as that sum, so it loses nothing. Also says where there is one.
    """
    threshold = -constants / np.where((own := coefficients.sum(axis=-1)) != 0, own, np.nan)
    exists = (threshold > 1e-50) & (threshold < 1e50)
    threshold = np.where(exists, threshold, 1.0)
    return coefficients * threshold[..., None], -own * threshold * log(threshold) - constants, exists


def in_scores(slopes: Array, rises: Array, results: Results, pivots: Array) -> tuple[Array, Array]:
    """Slopes in the scores, and a constant, that lie above Σ slope × logarithm. The likeliest of `pivots` is used."""
    boxes = np.arange(len(rises))
    pivot = pivots[(results.log_low + results.log_high)[:, pivots].argmax(axis=1)]
    low, high = falls_of(rises)[boxes, pivot], rises[boxes, pivot]
    size = 1 + np.abs(np.hstack([low, high, results.log_low])).max(axis=1)[:, None]
    low, high = np.clip(low, -_WIDEST, _WIDEST), np.clip(high, -_WIDEST, _WIDEST)

    middle = (low + high) / 2
    level = log_sum_exp(middle)[:, None]
    lower_slope = exp(middle - level)
    lower = level - (lower_slope * middle).sum(axis=1, keepdims=True)

    level = log_sum_exp(np.hstack([low, high]))[:, None] - np.log(2)  # log s is at most level + s / e^level - 1
    upper_slope, offsets = _chords(low - level, high - level)
    upper = level - 1 + (offsets - upper_slope * level).sum(axis=1, keepdims=True)

    total = slopes.sum(axis=-1)
    lines = slopes - total[..., None] * np.where(total[..., None] > 0, lower_slope[:, None], upper_slope[:, None])
    lines[boxes, :, pivot] = 0.0
    lines[boxes, :, pivot] = -lines.sum(axis=-1)
    weight = np.abs(slopes).sum(axis=-1)
    constants = -total * np.where(total > 0, lower, upper) + 8 * SLACK * np.minimum(size, _WIDEST) * weight
    return lines, np.where((size < _WIDEST) | (weight == 0), constants, NO_LINE)


def _chords(low: Array, high: Array) -> tuple[Array, Array]:
    """A slope and an offset that lie above the exponential at both ends, and so between them."""
    first, last = exp(low), exp(high)
    slope = np.where(high - low > _NARROWEST, np.maximum(last - first, 0) / np.maximum(high - low, _NARROWEST), last)
    return slope, np.maximum(first - slope * low, last - slope * high)
