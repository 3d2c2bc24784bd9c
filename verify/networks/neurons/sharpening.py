"""A second look at boxes that plain bounds leave open, with tuned slopes and a clause's comparisons taken together."""

import numpy as np

from ....model.execution.budget import Budget
from ....model.execution.kernels import Array
from ..bounds.bounder import Bounder
from ..goals import Clauses
from .multipliers import Dense, one_thread, tuned
from .network import Ends, Relaxed
from .proof import proved_bounds
from .relaxing import members_of, relaxed

_STEPS, _PACE = 10, 2.0
_MOST_ATOMS = 24
_MOST_NUMBERS = 4_000_000  # in one array


class Sharpener:
    """For boxes inside the one that its relaxed network was made for."""

    def __init__(self, network: Relaxed, members: Array) -> None:
        self.network, self.dense = network, Dense(network)
        self.margins = np.flatnonzero(network.atoms >= 0)
        self.members = members[:, network.atoms[self.margins]]

    @staticmethod
    def on(bounder: Bounder, goal: Clauses, low: Array, high: Array) -> "Sharpener | None":
        members = members_of(goal) if len(goal.atoms) <= _MOST_ATOMS else None
        if members is None or not bounder.bound_words(low, high):
            return None
        network = relaxed(bounder.joint, bounder.states, goal, np.arange(len(goal.atoms)))
        return None if network is None or not network.unstable.any() else Sharpener(network, members)

    def closed(self, ends: Array, budget: Budget) -> Array:
        """Which boxes hold no bad input, given the `ends` of their Bounds."""
        size = (self.network.free + self.network.units) * max(self.members.shape)
        closed, step = np.zeros(ends.shape[1], bool), max(1, _MOST_NUMBERS // size)
        with one_thread():
            for some in (slice(first, first + step) for first in range(0, len(closed), step)):
                closed[some] = self._closed(self.network.ends_in(*ends[:, some]), budget)
        return closed

    def _closed(self, ends: Ends, budget: Budget) -> Array:
        count, atoms = ends.low.shape[1], len(self.margins)
        boxes, leads = np.divmod(np.arange(count * atoms), atoms)
        alone = self._bounds(ends.of(boxes), leads, np.zeros((len(leads), atoms), bool), 0, budget)
        by_clause = np.where(self.members, alone.reshape(count, 1, atoms), np.inf)
        boxes, clauses = np.nonzero(~(by_clause.min(axis=2) < 0))
        closed = np.ones(count, bool)
        if len(boxes):
            leads = np.where(self.members[clauses], np.minimum(by_clause[boxes, clauses], 1e300), np.inf).argmin(axis=1)
            others = self.members[clauses] & (np.arange(atoms) != leads[:, None])
            closed[boxes[~(self._bounds(ends.of(boxes), leads, others, _STEPS, budget) < 0)]] = False
        return closed

    def _bounds(self, ends: Ends, leads: Array, others: Array, steps: int, budget: Budget) -> Array:
        """On each leading margin, where the others that are marked beside it are at least 0."""
        aims, sides = np.zeros((2, self.network.units, len(leads)), np.float32)
        aims[self.margins[leads], np.arange(len(leads))], sides[self.margins] = 1, others.T
        dense = self.dense.within(ends)
        found = tuned(dense, aims, sides, dense.first_setting(len(leads)), steps, _PACE, budget)
        return proved_bounds(self.network, aims, sides, found.multipliers, ends)
