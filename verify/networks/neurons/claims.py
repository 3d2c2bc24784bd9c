"""Clauses to rule out on one relaxed network, and the work on them: ascent, tighter hinges, and a tree of splits."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from ....model.execution.budget import Budget
from ....model.execution.kernels import Array
from ...spreading import spread
from ...workers import cores
from .ascent import Climbed, climbed, random_starts
from .multipliers import Dense, one_thread, tuned
from .network import Relaxed
from .tightening import WORTH_A_PROCESS, tightened
from .tree import NO_SPLIT, Aims, Tree, greatest_bounds

_ASCENT_STEPS = 40
_ASCENTS = 128  # at once
_SUGGESTED = 8  # points from each batch of ascents
_SLICE_SECONDS = 2.0  # after which the open cases are dealt out anew
_MOST_WEIGHED = 32  # clauses

Suggest = Callable[[Relaxed, Array], None]
"""Runs inputs, given as columns of a network's free variables from 0 to 1."""


@dataclass(frozen=True)
class _Part:
    network: Relaxed
    aims: Aims
    members: Array
    cases: Array
    seconds: float
    seed: int


class Claims:
    """`members` has a row for each clause, which marks its atoms among the network's, in their order.

    Where all the margins of a clause are at least 0, the least of them is at most the clause's entry of `bounds`.
    """

    def __init__(self, network: Relaxed, members: Array) -> None:
        self.network, self.members = network, members
        self.bounds = self._ceilings().min(axis=1)
        self.is_stuck = False  # some case has no split left, and stays open
        self.bounded = 0

    def open(self, enough: float) -> Array:
        return np.flatnonzero(~(self.bounds < enough))

    def search(self, enough: float, suggest: Suggest, random: np.random.Generator, budget: Budget) -> Array:
        """One batch of ascents towards open clauses. Returns the best that each clause reached, or -inf."""
        dense, reached = Dense(self.network), np.full(len(self.bounds), -np.inf)
        if len(clauses := random.permutation(self.open(enough))):
            clauses = np.resize(clauses, min(dense.batch, max(_ASCENTS, len(clauses))))
            found = _ascents(dense, self.members[clauses], random_starts(dense, len(clauses), random), random, budget)
            suggest(self.network, _best_points(found))
            np.fmax.at(reached, clauses, found.scores)
        return reached

    def tighten(self, enough: float, seconds: float, budget: Budget) -> None:
        """Layer by layer. Those that have a hinge to split before them share the `seconds`."""
        left = len(self.network.layers) - 1  # counted from the end, since a layer that is all dead is dropped
        ending = budget.within(seconds)
        while (left := left - 1) > 0 and budget.remaining and len(self.open(enough)):
            network, layer = self.network, len(self.network.layers) - 1 - left
            counts = [int(network.unstable[each.units].sum()) for each in network.layers]
            if counts[layer]:
                share = ending.remaining / np.count_nonzero(counts[layer:]) if any(counts[:layer]) else 0.0
                weights = self._weights(enough, budget) if share else np.ones(network.units)
                self.network, bounded = tightened(network, layer, weights, share, budget)
                self.bounded += bounded

    def branch(self, enough: float, seconds: float, suggest: Suggest, seed: int, budget: Budget) -> None:
        """Grow a new tree for the open clauses: here at first, and then in slices on all cores."""
        if not len(clauses := self.open(enough)):
            return
        ending, members = budget.within(seconds), self.members[clauses]
        tree = self._planted(clauses, enough, budget)
        cases, self.bounded = tree.cases, self.bounded + tree.bounded
        length, count = WORTH_A_PROCESS, 1
        while True:
            self.bounds[clauses] = np.minimum(self.bounds[clauses], greatest_bounds(tree.aims, cases))
            is_leaf = cases["split"] == NO_SPLIT
            self.is_stuck = bool(is_leaf.any() and budget.remaining)
            if is_leaf.all() or not ending.remaining:
                return
            cases, length = cases[np.argsort(-cases["estimate"])], min(length, ending.remaining)
            count = min(count, len(cases)) if length >= WORTH_A_PROCESS else 1
            parts = [_Part(self.network, tree.aims, members, cases[k::count], length, seed + k) for k in range(count)]
            left = [part.cases for part in parts]
            with closing(spread(_work, parts, budget)) as answers:
                for number, (still_open, points, bounded) in answers:
                    left[number], self.bounded = still_open, self.bounded + bounded
                    suggest(self.network, points)
            cases, seed = np.concatenate(left), seed + count
            length, count = min(3 * length, _SLICE_SECONDS), cores()

    def _margins(self) -> Array:
        return np.flatnonzero(self.network.atoms >= 0)

    def _ceilings(self) -> Array:
        return np.where(self.members, self.network.high[self._margins()], np.inf)

    def _planted(self, clauses: Array, enough: float, budget: Budget) -> Tree:
        """A clause's tree bounds the margin that is likeliest to fail, where its others are at least 0."""
        members, margins = self.members[clauses], self._margins()
        alone = self.network.high[margins]
        if members.sum(axis=1).max() > 1:
            each = Tree(self.network, Aims(margins, np.ones(len(margins)), np.full(len(margins), -np.inf)))
            used = np.flatnonzero(members.any(axis=0))
            each.plant(used, alone[used], budget)
            alone = greatest_bounds(each.aims, each.cases)
        leads = np.where(members, np.minimum(alone, 1e300), np.inf).argmin(axis=1)
        sides = np.zeros((len(clauses), self.network.units), np.int8)
        sides[:, margins] = members
        sides[np.arange(len(clauses)), margins[leads]] = 0
        tree = Tree(self.network, Aims(margins[leads], np.ones(len(clauses)), np.full(len(clauses), enough)))
        tree.plant(np.arange(len(clauses)), alone[leads], budget, sides)
        return tree

    def _weights(self, enough: float, budget: Budget) -> Array:
        """How hard the bounds of the worst clauses pull on each unit."""
        clauses, dense = self.open(enough), Dense(self.network)
        clauses = clauses[np.argsort(-self.bounds[clauses])[:_MOST_WEIGHED]]
        aims = _signs(self.network, self.members[clauses])
        found = tuned(dense, aims, np.zeros_like(aims), dense.first_setting(len(clauses)), 5, 2.0, budget)
        weights: Array = np.nan_to_num(np.abs(found.pulls)).mean(axis=1, dtype=np.float64)
        for layer in self.network.layers:
            weights[layer.units] += 0.3 * weights[layer.units].mean() + 1e-100
        return weights


def _signs(network: Relaxed, members: Array) -> Array:
    signs = np.zeros((network.units, len(members)), np.float32)
    signs[network.atoms >= 0] = members.T
    return signs


def _ascents(dense: Dense, members: Array, starts: Array, random: np.random.Generator, budget: Budget) -> Climbed:
    return climbed(dense, _signs(dense.network, members), starts, _ASCENT_STEPS, random, budget)


def _best_points(found: Climbed) -> Array:
    points: Array = found.points[:, np.argsort(-found.scores)[:_SUGGESTED]]
    return points


def _work(part: _Part, budget: Budget) -> tuple[Array, Array, int]:
    """The cases that stay open; points that were climbed to from the worst; and how many cases were bounded."""
    with one_thread():
        tree, points = Tree(part.network, part.aims), np.zeros((part.network.free, 0))
        tree.add(part.cases)
        tree.grow(budget.within(part.seconds))
        if len(cases := tree.cases) and tree.corners:
            clauses, starts = (np.concatenate(column, axis=-1) for column in zip(*tree.corners, strict=True))
            random = np.random.default_rng(part.seed)
            points = _best_points(_ascents(tree.dense, part.members[clauses], starts, random, budget))
    return cases, points, tree.bounded
