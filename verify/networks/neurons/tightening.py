"""Narrower ends for the hinges of one layer, each by a branch and bound of its own on the layers before it.

Every chord after them drops, and many hinges turn out never to switch. In a deep network that gains far more than
the same number of splits for the goal.
"""

from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from ....model.execution.budget import Budget
from ....model.execution.kernels import Array
from ...spreading import spread
from ...workers import cores
from .ascent import climbed, random_starts
from .multipliers import Dense, one_thread
from .network import Relaxed
from .tree import Aims, Tree, greatest_bounds

WORTH_A_PROCESS = 0.15  # seconds
_ASCENT_STEPS = 12


@dataclass(frozen=True)
class _Part:
    network: Relaxed
    aims: Aims
    seconds: float


def tightened(network: Relaxed, layer: int, weights: Array, seconds: float, budget: Budget) -> tuple[Relaxed, int]:
    """Also returns how many cases were bounded. `weights` says how much each unit matters; `seconds` is for splits."""
    own, head = network.layers[layer].units, network.first_layers(layer + 1)
    units = own.start + np.flatnonzero(network.unstable[own])
    if not len(units):
        return network, 0
    head = replace(head, is_hinge=head.is_hinge & (np.arange(head.units) < own.start))  # nothing there reads these
    low, high = network.low[units], network.high[units]
    worth = np.tile(weights[units], 2) * (np.concatenate([low, high]) / np.tile(high - low, 2)) ** 2  # a chord's drop
    aims = Aims(np.tile(units, 2), np.repeat([1, -1], len(units)), np.zeros(2 * len(units)), worth)
    count = min(cores(), len(worth)) if seconds >= WORTH_A_PROCESS else 1
    order = np.argsort(-worth)
    shares = [order[k::count] for k in range(count)]
    parts = [_Part(head, Aims(aims.units[k], aims.signs[k], aims.enough[k], worth[k]), seconds) for k in shares]
    bounds, bounded = np.full(len(worth), np.inf), 0
    with closing(spread(_work, parts, budget)) as answers:
        for number, (found, cases) in answers:
            bounds[shares[number]], bounded = found, bounded + cases
    lows, highs = network.low.copy(), network.high.copy()
    highs[units], lows[units] = np.minimum(high, bounds[: len(units)]), np.maximum(low, -bounds[len(units) :])
    return replace(network, low=lows, high=highs).without(network.is_hinge & (highs <= 0)), bounded


def _work(part: _Part, budget: Budget) -> tuple[Array, int]:
    """An end that is 0 settles its hinge, and none can pass a value that the sum takes. Either is enough."""
    network, aims, splitting = part.network, part.aims, budget.within(part.seconds)
    known = np.where(aims.signs > 0, network.high[aims.units], -network.low[aims.units])
    with one_thread():
        if part.seconds and aims.worth is not None:
            enough = np.fmin(np.fmax(_attained(Dense(network), aims, splitting), 0), known)
            aims = aims._replace(enough=enough, worth=np.fmax(aims.worth * (known - enough), 1e-200))
        tree = Tree(network, aims)
        tree.plant(np.arange(len(known)), known, budget)
        tree.grow(splitting)
    return np.maximum(greatest_bounds(aims, tree.cases), aims.enough), tree.bounded


def _attained(dense: Dense, aims: Aims, budget: Budget) -> Array:
    random, scores = np.random.default_rng(0), np.zeros(len(aims.units))
    for first in range(0, len(scores), dense.batch):
        if budget.remaining:
            some = np.arange(first, min(first + dense.batch, len(scores)))
            signs, starts = aims.columns(some, dense.network.units), random_starts(dense, len(some), random)
            scores[some] = climbed(dense, signs, starts, _ASCENT_STEPS, random, budget).scores
    return scores
