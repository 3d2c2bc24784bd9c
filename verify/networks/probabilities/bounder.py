"""Bounding a goal about probabilities: first the differences of scores in each box, then the goal restated there."""

import numpy as np

from ....model.execution.kernels import Array, kernel
from ..bounds.bounder import Bounder, Bounds
from ..bounds.outcome import BLAME, HIGH, LOW, bound_atom, bound_outcome
from ..bounds.state import Wiring, Work
from ..goals import Clauses, Goal
from ..joint import Joint
from .goal import ProbabilityGoal
from .relaxation import Relaxation

_NUMBERS_AT_ONCE = 1_000_000
_CURVATURE_BLAME = 0.5  # beside 1 for the line and its activations, neither of which sees the Softmax bend


class ProbabilityBounder(Bounder):
    def __init__(self, joint: Joint, goal: ProbabilityGoal) -> None:
        super().__init__(joint, numbered=joint.may_share or goal.has_ties)
        self._relaxation = Relaxation(joint, goal)

    def bound(self, goal: Goal | None, lows: Array, highs: Array) -> Bounds:
        assert isinstance(goal, ProbabilityGoal)
        if goal is not self._relaxation.goal:
            self._relaxation = Relaxation(self.joint, goal)
        count, inputs = lows.shape
        bounds = Bounds(
            excess=np.full(count, 1e300),
            gain=np.full(count, 2e300),
            advice=np.zeros((count, 4, inputs)),
            zero=np.zeros((count, len(self.states)), bool),
        )
        bounds.advice[:, LOW], bounds.advice[:, HIGH] = lows, highs
        numbers = self._relaxation.numbers_for_a_box + (len(self.states) + len(self._relaxation.sums.atoms)) * inputs
        step = max(1, _NUMBERS_AT_ONCE // (numbers + 1))
        for first in range(0, count, step):
            self._bound_some(range(first, min(first + step, count)), lows, highs, bounds)
        return bounds

    def _bound_some(self, boxes: range, lows: Array, highs: Array, bounds: Bounds) -> None:
        """The Softmax is relaxed for all these boxes at once, so the states of each one's words are kept meanwhile."""
        relaxation, wiring, inputs = self._relaxation, self.joint.wiring, self.joint.inputs
        works, shared = dict[int, Work](), []
        lines = np.zeros((len(boxes), len(relaxation.sums.atoms), inputs + 2))
        for box in boxes:
            if self.bound_words(lows[box], highs[box]):
                _bound_sums(wiring, relaxation.sums, self._work, lines[len(works)])
                shared.append(relaxation.shared_groups(self.states["same"]))
                works[box] = Work(*(part if part is self._work.table else part.copy() for part in self._work))
        if not works:
            return
        lines = lines[: len(works)]
        relaxed = relaxation.relaxed(lines[..., -1], np.array(shared, bool))
        for k, (box, work) in enumerate(works.items()):
            if not relaxed.overflowed[k]:
                excess, gain = self._outcome(relaxation.restated(relaxed, k), work, bounds.advice[box])
                if excess >= 0 and relaxation.by_labels is not None:  # it may prove, but its excess is in other terms
                    margin = self._outcome(relaxation.by_labels, work, bounds.advice[box])[0]
                    excess, gain = (margin, 0.0) if margin < 0 else (excess, 2 * excess + 1)
                bounds.excess[box], bounds.gain[box], bounds.zero[box] = excess, gain, work.states["size"] == 0
        rows = list(works)
        blame = np.einsum("bs,bsi->bi", relaxed.stakes, np.abs(lines[..., :inputs])) * (highs - lows)[rows]
        bounds.advice[rows, BLAME] += _CURVATURE_BLAME * blame / (blame.sum(axis=1, keepdims=True) + 1e-300)

    def _outcome(self, goal: Clauses, work: Work, advice: Array) -> tuple[float, float]:
        lines, box = np.empty((len(goal.atoms), self.joint.inputs + 2)), np.zeros((2, self.joint.inputs))
        return bound_outcome(self.joint.wiring, goal, work, lines, box, advice)


@kernel
def _bound_sums(wiring: Wiring, sums: Clauses, work: Work, lines: Array) -> None:
    for atom in range(len(sums.atoms)):
        bound_atom(wiring, sums, atom, work, lines[atom])
