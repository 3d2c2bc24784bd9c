"""Exponentials and their sums in float64, each with a known error. Arrays may have any leading axes."""

import math

import numpy as np

from ....model.errors import InternalError
from ....model.execution.kernels import Array, kernel

SLACK = 2.0**-36
"""A share of a number's size that covers a few exponentials, and a sum of some thousand terms, in float64."""

_FURTHEST_POWER = 700.0
_WIDEST_WEIGHT = 300.0  # as a power of e; products and sums of such weights stay far from float64's ends
_TAYLOR_TERMS = 13
_LN_2 = math.log(2)


def exp(powers: Array) -> Array:
    """Within a relative 2^-42, once the powers are clamped to ±700."""
    return _exp(np.clip(powers, -_FURTHEST_POWER, _FURTHEST_POWER).ravel()).reshape(powers.shape)


@kernel
def _exp(powers: Array) -> Array:
    """e^x is 2^n × e^r, with |r| < 0.35. Finding r errs by under 2^-43, and its Taylor series by under 2^-48."""
    results = np.full(len(powers), np.nan)
    for k in range(len(powers)):
        if abs(powers[k]) <= _FURTHEST_POWER:
            twos = math.floor(powers[k] / _LN_2 + 0.5)
            rest, total = powers[k] - twos * _LN_2, 1.0
            for term in range(_TAYLOR_TERMS, 0, -1):
                total = 1.0 + total * rest * (1.0 / term)
            results[k] = math.ldexp(total, twos)
    return results


def log(numbers: Array) -> Array:
    """Within 2^-39, for numbers from 1e-300 to 1e300. The library's logarithm is only a guess, which `exp` checks."""
    guess: Array = np.log(numbers)
    if (np.abs(numbers * exp(-guess) - 1) > 2.0**-40).any():
        raise InternalError("a logarithm is further from its exponential than float64 explains")
    return guess


def log_sum_exp(powers: Array) -> Array:
    """Along the last axis; within SLACK × (1 + its size) / 4."""
    greatest = powers.max(axis=-1)
    result: Array = greatest + log(exp(powers - greatest[..., None]).sum(axis=-1))
    return result


def raised(numbers: Array) -> Array:
    """Above logarithms that are within float64's error of these."""
    above: Array = numbers + SLACK * (1 + np.abs(numbers))
    return above


def sum_above(terms: Array) -> Array:
    """Above the sum along the last axis, and with room to be added to others. A sum of zeros stays zero."""
    above: Array = terms.sum(axis=-1) + SLACK * np.abs(terms).sum(axis=-1)
    return above


def greatest_mean(values: Array, least: Array, most: Array) -> Array:
    """Above Σ weight × value / Σ weight along the last axis, for all weights from e^least to e^most.

    The greatest mean gives the values above it their greatest weights, and the others their least. So it is one of
    those in which the first few of the sorted values are heavy.
    """
    order = np.argsort(-values, axis=-1)
    values, least, most = (np.take_along_axis(each, order, -1) for each in (values, least, most))
    light = np.where(least < -_WIDEST_WEIGHT, 0.0, exp(np.minimum(least, _WIDEST_WEIGHT)))
    heavy = exp(np.clip(most, -_WIDEST_WEIGHT, _WIDEST_WEIGHT))

    def totals(factors: Array | float) -> Array:
        sums = np.cumsum(heavy * factors, axis=-1)
        sums[..., :-1] += np.cumsum((light * factors)[..., :0:-1], axis=-1)[..., ::-1]
        return sums

    means = totals(values + 2 * SLACK * np.abs(values)) / totals(1.0)
    overwhelming = np.where(most > _WIDEST_WEIGHT, values, -np.inf)  # more weight moves the mean towards its value
    greatest: Array = np.maximum(means.max(axis=-1), overwhelming.max(axis=-1))
    return greatest
