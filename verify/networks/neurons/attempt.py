"""An attempt to settle a question on one box by branching on neurons, in passes that build on each other."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ....model.execution.budget import Budget
from ....model.execution.kernels import Array
from ..goals import Clauses
from ..grid import Box
from ..labels import by_scores
from ..question import BoxQuestion
from .claims import Claims
from .multipliers import one_thread
from .network import Relaxed
from .relaxing import members_of, relaxed

_FIRST_TREE_SECONDS = 0.15
_SEARCH_SHARE, _TIGHTENING_SHARE = 0.04, 0.65  # of a pass; the tree gets the rest
_LEAST_GAIN = 0.05  # of what a bound has yet to fall


@dataclass
class Attempt:
    """The bad outcome is ruled out on the box once none of the claims has an open clause."""

    box: Box
    claims: list[Claims]
    is_in_scores: bool  # its margins are of the scores behind labels, and so not those of the goal
    passes: int = 0
    has_stalled: bool = False  # the last pass gained next to nothing
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    @property
    def bound(self) -> float:
        """No bad input of the box meets all the comparisons of a clause by more. Negative if there is none."""
        return max((float(claims.bounds.max()) for claims in self.claims), default=-np.inf)

    @property
    def is_stuck(self) -> bool:
        return self.has_stalled or any(claims.is_stuck for claims in self.claims)

    def take_count(self) -> int:
        """How many cases were bounded since the last call."""
        count = sum(claims.bounded for claims in self.claims)
        for claims in self.claims:
            claims.bounded = 0
        return count

    def work(self, question: BoxQuestion, seconds: float, budget: Budget, enough: float = 0.0) -> None:
        """One pass. It runs the inputs that it comes upon, and leaves alone a clause whose bound is below `enough`."""
        suggest, ending = partial(_try_points, question, self.box), budget.within(seconds)
        with one_thread():
            for claims in self.claims if not self.passes else ():
                claims.tighten(enough, 0.0, ending)
                claims.branch(enough, _FIRST_TREE_SECONDS, suggest, 0, ending)
            self.passes, before = self.passes + 1, self.bound
            waiting = [claims for claims in self.claims if len(claims.open(enough))]
            for done, claims in enumerate(waiting):
                own = ending.within(ending.remaining / (len(waiting) - done))
                searching = own.within(_SEARCH_SHARE * own.remaining)
                while searching.remaining:
                    claims.search(enough, suggest, self.random, budget)
                if own.remaining:
                    claims.tighten(enough, _TIGHTENING_SHARE * own.remaining, budget)
                    claims.branch(enough, own.remaining, suggest, int(self.random.integers(2**31)), budget)
        self.has_stalled = self.passes > 1 and before - self.bound < _LEAST_GAIN * (before - enough)


def attempt_on(question: BoxQuestion, box: Box, budget: Budget) -> Attempt | None:
    """None where the method does not apply. It begins with a search, which may find a bad input."""
    if question.goal is None:
        return None
    joint, grid, bounder = question.joint, question.grid, question.bounder()
    in_scores = by_scores(joint, question.goal.arrays)
    goal = in_scores or question.goal.arrays
    members = members_of(goal)
    if members is None or not bounder.bound_words(grid.enclosure(box[0], False), grid.enclosure(box[1], True)):
        return None
    attempt, suggest = Attempt(box, [], in_scores is not None), partial(_try_points, question, box)

    def claims_for(members: Array) -> Claims | None:
        network = relaxed(joint, bounder.states, goal, np.flatnonzero(members.any(axis=0)))
        return None if network is None else Claims(network, members[:, network.atoms[network.atoms >= 0]])

    with one_thread():
        # A clause fails wherever a part of it does, and the part that reads only one network is far easier to bound.
        for is_own in _atoms_by_side(question, goal):
            parts, which = np.unique(members & is_own, axis=0, return_inverse=True)
            tried = np.flatnonzero(parts.any(axis=1))
            if len(tried) and (trial := claims_for(parts[tried])) is not None:
                is_unreached = trial.search(0.0, suggest, attempt.random, budget) < 0
                if is_unreached.any():  # these parts take the place of the clauses that they are of
                    attempt.claims.append(Claims(trial.network, trial.members[is_unreached]))
                    members = members[~np.isin(which.ravel(), tried[is_unreached])]
        if len(members):
            if (rest := claims_for(members)) is None:
                return None
            attempt.claims.append(rest)
            rest.search(0.0, suggest, attempt.random, budget)
    return attempt


def _atoms_by_side(question: BoxQuestion, goal: Clauses) -> list[Array]:
    """For each of two networks, which comparisons read nothing of the other."""
    joint = question.joint
    if len(joint.graphs) < 2:
        return []
    words = goal.terms["word"]
    foreign = [(joint.words["side"][words] != side) & (words >= joint.inputs) for side in (0, 1)]
    counts = [np.concatenate([[0], np.cumsum(each)]) for each in foreign]
    return [count[goal.atoms["end"]] == count[goal.atoms["start"]] for count in counts]


def _try_points(question: BoxQuestion, box: Box, network: Relaxed, points: Array) -> None:
    if points.shape[1]:
        grid, shares = question.grid, np.full((points.shape[1], len(box[0])), 0.5)
        shares[:, network.inputs] = np.nan_to_num(points.T)
        low, high = grid.enclosure(box[0], False), grid.enclosure(box[1], True)
        question.try_points(np.clip(grid.near(low + (high - low) * shares), *box))
