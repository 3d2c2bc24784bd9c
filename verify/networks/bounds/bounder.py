"""The bounding kernels behind one object that owns their scratch space."""

from dataclasses import dataclass

import numpy as np

from ....model import limits
from ....model.execution.kernels import Array
from ..goals import Clauses, Goal
from ..joint import Joint
from ..labels import by_scores
from .outcome import HIGH, LOW, bound_outcome, bound_overflow, enclosing_lines
from .state import PAIR, STATE, Work
from .sums import ENTRY, STAMP_STEP, TERM
from .words import bound_words


@dataclass(frozen=True)
class Bounds:
    """For each box. `advice` has the rows that `outcome` names."""

    excess: Array  # negative where the box is proved safe
    gain: Array  # by how much splitting could lower the excess; rounding error makes up the rest
    advice: Array
    zero: Array  # for each word of the joint graph, whether it is zero all over the box
    ends: Array | None = None  # the words' lower ends, their upper ends and their errors; if the bounder `keeps_ends`

    def of(self, boxes: Array) -> "Bounds":
        """Of some of the boxes, and without the `ends`."""
        return Bounds(self.excess[boxes], self.gain[boxes], self.advice[boxes], self.zero[boxes])


class Bounder:
    """`numbered` finds the words that are equal all over a box. `thorough` tightens every sum by linear bounds."""

    def __init__(self, joint: Joint, numbered: bool = False, thorough: bool = False) -> None:
        self.joint, self.thorough = joint, thorough
        words, inputs = len(joint.words), joint.inputs
        slots = 1 << (3 * len(joint.operands) + 6 * words).bit_length() if numbered else 1
        self.states, self.pairs = np.zeros(words, STATE), np.zeros(words, PAIR)
        self._work = Work(
            self.states,
            self.pairs,
            multipliers=np.zeros(words),
            costs=np.zeros(words),
            spans=np.zeros((words, inputs)),
            terms=np.zeros(joint.registers + 2 * limits.POLYNOMIAL_ORDER + 4, TERM),
            coefficients=np.zeros(limits.POLYNOMIAL_ORDER + 2),
            polynomial=np.zeros(limits.POLYNOMIAL_ORDER + 1),
            table=np.zeros(slots, ENTRY),
            no_table=np.zeros(1, ENTRY),
            hasty=np.zeros(1, bool),
        )
        self.keeps_ends = False
        self._stamp = 0
        self._by_scores: tuple[Goal | None, Clauses | None] = None, None

    @staticmethod
    def for_goal(joint: Joint, goal: Goal | None) -> "Bounder":
        """A goal of None asks whether any operation overflows."""
        return Bounder(joint, goal is not None and (joint.may_share or goal.has_ties), goal is None)

    def hurry(self) -> None:
        """From now on, bound a sum without following its plan where that loses little, and no numbering needs it."""
        self._work.hasty[0] = len(self._work.table) == 1 and not self.thorough

    def bound_words(self, low: Array, high: Array) -> bool:
        """Fill `states` for one box of float64 ends. False if the numbers are too large or small to bound."""
        joint = self.joint
        self._stamp += STAMP_STEP
        return joint.boundable and bound_words(
            joint.wiring, joint.curves, joint.discrete, self._work, low, high, self.thorough, self._stamp
        )

    def lines(self, words: Array) -> Array:
        """After `bound_words`: for each word and its negation, the slopes and the constant of a line above it."""
        lines = np.zeros((len(words), 2, self.joint.inputs + 1))
        enclosing_lines(self.joint.wiring, self._work, words, lines)
        return lines

    def bound(self, goal: Goal | None, lows: Array, highs: Array) -> Bounds:
        """Bound boxes, given as rows of float64 ends."""
        count, inputs, wiring = len(lows), self.joint.inputs, self.joint.wiring
        advice, box = np.zeros((count, 4, inputs)), np.zeros((2, inputs))
        advice[:, LOW], advice[:, HIGH] = lows, highs
        if goal is not None and goal is not self._by_scores[0]:
            self._by_scores = goal, by_scores(self.joint, goal.arrays)
        lines = np.empty((len(goal.comparisons) if goal else 0, inputs + 2))
        scores, sizes = np.tile([1e300, 2e300], (count, 1)), np.ones((count, len(self.states)))
        ends = np.full((3, *sizes.shape), [[[-np.inf]], [[np.inf]], [[np.inf]]]) if self.keeps_ends else None
        for k in range(count):
            if not self.bound_words(lows[k], highs[k]):
                continue
            if ends is not None:
                ends[0, k], ends[1, k] = self.states["low"], self.states["high"]
                np.copyto(ends[2, k], self.states["error"], where=self.states["same"] == np.arange(len(self.states)))
            if goal is None:
                scores[k] = bound_overflow(wiring, self._work, box, advice[k])
            else:
                scores[k] = bound_outcome(wiring, goal.arrays, self._work, lines, box, advice[k])
                sizes[k] = self.states["size"]
                if self._by_scores[1] is not None and scores[k, 0] >= 0:
                    scores[k] = self._bound_by_scores(self._by_scores[1], scores[k, 0], box, advice[k])
        return Bounds(scores[:, 0], scores[:, 1], advice, sizes == 0, ends)

    def _bound_by_scores(self, clauses: Clauses, excess: float, box: Array, advice: Array) -> tuple[float, float]:
        """The scores may prove the box, and they give the advice. But an excess stays in terms of the goal's labels."""
        lines = np.empty((len(clauses.atoms), self.joint.inputs + 2))
        margin, gain = bound_outcome(self.joint.wiring, clauses, self._work, lines, box, advice)
        return (margin, 0.0) if margin < 0 else (excess, 2 * excess + 1 if gain > margin else 0.0)
