"""The one function by which branching on neurons proves anything. It holds whatever the multipliers are."""

import numpy as np

from ....model.execution.kernels import Array
from ..bounds.linear import UNDERFLOW
from .network import Ends, Relaxed

_LARGEST_MULTIPLIER = 1e60  # with the cap on a relaxed network's numbers, nothing below can overflow


def proved_bounds(network: Relaxed, aims: Array, sides: Array, multipliers: Array, ends: Ends | None = None) -> Array:
    """For each column, an upper bound on Σ aim × sum over the solutions within the `ends`, on the `sides` of 0.

    In a solution, each unit's row × variables + constant + (its error) - sum is 0. So adding any multiples of these
    changes nothing. What results has a separate term for each free variable and each unit, and its greatest value is
    at most the total of theirs. A unit's term is linear on either side of 0, so it is greatest at an end or at 0.

    Every product that is added up is at most a multiplier times a part of its unit's `reach`, and goes through fewer
    roundings than four times the number of variables. That bounds float64's own error. The result is never NaN.
    """
    multipliers = multipliers.astype(np.float64)
    multipliers[~(np.abs(multipliers) < _LARGEST_MULTIPLIER)] = 0.0
    pulls = np.zeros((network.free + network.units, multipliers.shape[1]))  # the coefficients of the variables
    for layer in network.layers:
        pulls[layer.reads] += layer.weights.T @ multipliers[layer.units]
    on_free, on_values, on_sums = pulls[: network.free], pulls[network.free :], aims - multipliers

    free_low, free_high, low, high, error = ends or network.ends
    low, high = np.where(sides > 0, np.maximum(low, 0), low), np.where(sides < 0, np.minimum(high, 0), high)
    floor = np.where(network.is_hinge, 0.0, -np.inf)[:, None]
    corners = (on_values * np.maximum(at, floor) + on_sums * at for at in (low, np.clip(0.0, low, high), high))
    total = np.maximum(np.maximum(next(corners), next(corners)), next(corners)).sum(axis=0)
    total += np.maximum(on_free * free_low, on_free * free_high).sum(axis=0)
    total += network.constant @ multipliers + (error * np.abs(multipliers)).sum(axis=0)

    size = network.reach @ (np.abs(multipliers) + np.abs(aims))
    total += size * (len(pulls) + 16) * 2.0**-48 + UNDERFLOW
    bounds: Array = np.where((low > high).any(axis=0), -np.inf, np.where(np.isfinite(total), total, np.inf))
    return bounds
