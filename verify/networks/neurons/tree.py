"""Branch and bound on the signs of a relaxed network's sums, for several aims at once."""

from typing import NamedTuple

import numpy as np

from ....model.execution.budget import Budget
from ....model.execution.kernels import Array
from .multipliers import Dense, Setting, Tuned, tuned
from .network import Relaxed
from .proof import proved_bounds

_FIRST_STEPS, _STEPS, _LEAF_STEPS = 20, 8, 150
_FIRST_PACE, _PACE = 2.0, 0.6
_ROOM = 2**26  # bytes; past this, the deepest cases go first, so that their number stops growing
_SLOPE_LEVELS = 255
NO_SPLIT = -1


class Aims(NamedTuple):
    """Each is to bound a unit's sum times a sign from above. A bound below `enough` needs no improving."""

    units: Array
    signs: Array
    enough: Array
    worth: Array | None = None  # how to share the work among them; with None, the greatest bound goes first

    @property
    def closing(self) -> Array:
        """The greatest bounds that close a case. None is subnormal, which a process may be set to read as zero."""
        closing: Array = np.minimum(np.nextafter(self.enough, -np.inf), self.enough - 1e-300)
        return closing

    def columns(self, numbers: Array, units: int) -> Array:
        columns = np.zeros((units, len(numbers)), np.float32)
        columns[self.units[numbers], np.arange(len(numbers))] = self.signs[numbers]
        return columns


def case_type(units: int) -> np.dtype:
    """A case is the solutions whose sums lie on its `sides` of 0, for which `bound` is proved. The rest are hints."""
    return np.dtype(
        [
            *(("aim", np.int64), ("sides", np.int8, (units,)), ("bound", np.float64)),
            *(("estimate", np.float64), ("depth", np.int64), ("split", np.int64), ("pull", np.float32)),
            *(("slopes", np.uint8, (units,)), ("prices", np.float32, (units,))),
        ],
        align=True,
    )


def greatest_bounds(aims: Aims, cases: Array) -> Array:
    """For each aim, a bound on all solutions, given all the cases that are open. The closed ones are below `enough`."""
    bounds = aims.closing
    np.maximum.at(bounds, cases["aim"], cases["bound"])
    return bounds


class Tree:
    """Every solution of a case that was given to it is in an open case, or is proved to be below its aim's `enough`."""

    def __init__(self, network: Relaxed, aims: Aims) -> None:
        self.network, self.aims, self.dense = network, aims, Dense(network)
        self.bounded = 0
        self.corners: list[tuple[Array, Array]] = []  # of the last steps: some aims, and where their bounds were worst
        self._cases, self._is_open = np.zeros(0, case_type(network.units)), np.zeros(0, bool)
        self._splits = np.zeros(len(aims.units))

    @property
    def cases(self) -> Array:
        cases: Array = self._cases[self._is_open]
        return cases

    def plant(self, numbers: Array, known: Array, budget: Budget, sides: Array | None = None) -> None:
        """Add a case for each of some aims, with a bound that is `known` for it and a row of `sides`."""
        cases: Array = np.zeros(len(numbers), self._cases.dtype)
        cases["aim"], cases["bound"], cases["sides"] = numbers, known, 0 if sides is None else sides
        cases["slopes"], cases["split"] = _SLOPE_LEVELS * self.dense.chord.T.round(), NO_SPLIT
        for first in range(0, len(cases), self.dense.batch):
            some = cases[first : first + self.dense.batch]
            self.add(self._bounded(some, _FIRST_STEPS, _FIRST_PACE, budget) if budget.remaining else some)

    def grow(self, budget: Budget) -> None:
        while budget.remaining and len(places := self._next()):
            parents, self._is_open[places] = self._cases[places], False
            self._splits += np.bincount(parents["aim"], minlength=len(self._splits))
            self.add(self._bounded(halves(parents), _STEPS, _PACE, budget))

    def add(self, cases: Array) -> None:
        cases = cases[~(cases["bound"] <= self.aims.closing[cases["aim"]])]
        if len(cases) > len(self._cases) - self._is_open.sum():
            more = len(cases) + len(self._cases) // 2
            self._cases = np.concatenate([self._cases, np.zeros(more, self._cases.dtype)])
            self._is_open = np.concatenate([self._is_open, np.zeros(more, bool)])
        places = np.flatnonzero(~self._is_open)[: len(cases)]
        self._cases[places], self._is_open[places] = cases, True

    def _bounded(self, cases: Array, steps: int, pace: float, budget: Budget) -> Array:
        """A case that has nothing left to split gets a longer try."""
        self._improve(cases, steps, pace, budget)
        is_stuck = (cases["split"] == NO_SPLIT) & (cases["bound"] >= self.aims.enough[cases["aim"]])
        if self.aims.worth is None and is_stuck.any():
            cases[is_stuck] = self._improve(cases[is_stuck], _LEAF_STEPS, _FIRST_PACE, budget)
        self.bounded += len(cases)
        return cases

    def _improve(self, cases: Array, steps: int, pace: float, budget: Budget) -> Array:
        aims = self.aims.columns(cases["aim"], self.network.units)
        sides, slopes, prices = (np.ascontiguousarray(cases[name].T) for name in ("sides", "slopes", "prices"))
        found = tuned(self.dense, aims, sides, Setting(slopes / np.float32(_SLOPE_LEVELS), prices), steps, pace, budget)
        cases["estimate"] = proved_bounds(self.network, aims, sides, found.multipliers)
        cases["bound"] = np.minimum(cases["bound"], cases["estimate"])
        cases["slopes"], cases["prices"] = (found.setting.slopes * _SLOPE_LEVELS + 0.5).T, found.setting.prices.T
        cases["split"] = _best_splits(self.dense, sides, found)
        cases["pull"] = found.pulls[cases["split"], np.arange(len(cases))]
        worst = np.argsort(-cases["estimate"])[:8]
        self.corners = [*self.corners[-7:], (cases["aim"][worst], found.corners[:, worst])]
        return cases

    def _next(self) -> Array:
        """The places of the cases to split now."""
        places = np.flatnonzero(self._is_open & (self._cases["split"] != NO_SPLIT))
        aims, ranks = self._cases["aim"][places], -self._cases["estimate"][places]
        if len(places) * self._cases.itemsize > _ROOM:
            ranks = -self._cases["depth"][places]
        elif self.aims.worth is not None:  # each aim gets splits in proportion to its worth, on its worst cases
            order = np.lexsort((ranks, aims))
            places, aims = places[order], aims[order]
            turn = np.arange(len(aims)) - np.searchsorted(aims, aims)
            ranks = (self._splits[aims] + 1 + 4 * turn) / self.aims.worth[aims]
        count = min(self.dense.batch // 2, max(16, len(places) // 3))
        return places if len(places) <= count else places[np.argpartition(ranks, count)[:count]]


def halves(parents: Array) -> Array:
    """A sum is at least 0 or at most 0, so the two halves hold all of a case's solutions, and its bound holds."""
    children, signs = np.concatenate([parents, parents]), np.repeat([1, -1], len(parents))
    at = np.arange(len(children)), children["split"]
    assert not children["sides"][at].any(), "a case is split on a sum that it already holds to one side"
    children["sides"][at] = signs
    children["depth"] += 1
    slopes = children["slopes"][at] / _SLOPE_LEVELS  # these prices keep the multipliers as they were, where any can
    children["prices"][at] = np.maximum(-children["pull"], 0) * np.where(signs > 0, 1 - slopes, slopes)
    return children


def _best_splits(dense: Dense, sides: Array, found: Tuned) -> Array:
    """The hinge whose chord costs the bound most: where the relaxation is greatest, and a little at its worst."""
    gaps = np.maximum(found.values - np.maximum(found.sums, 0), 0) + 0.2 * dense.height
    costs = np.fmax((np.maximum(found.pulls, 0) + 1e-3 * np.abs(found.pulls) + 1e-20) * gaps, 0)
    is_loose = dense.unstable & (sides == 0)
    return np.where(is_loose.any(axis=0), np.where(is_loose, costs, -1).argmax(axis=0), NO_SPLIT)
