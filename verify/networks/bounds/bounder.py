"""The bounding kernels behind one object that owns their scratch space."""

from dataclasses import dataclass

import numpy as np

from ....model import limits
from ....model.execution.kernels import Array
from ..goals import Goal
from ..joint import Joint
from .outcome import HIGH, LOW, bound_outcome, bound_overflow, enclosing_lines
from .state import STATE, Work
from .sums import ENTRY, STAMP_STEP, TERM
from .words import bound_words


@dataclass(frozen=True)
class Bounds:
    """For each box. `advice` has the rows that `outcome` names."""

    excess: Array  # negative where the box is proved safe
    gain: Array  # by how much splitting could lower the excess; rounding error makes up the rest
    advice: Array
    zero: Array  # for each word of the joint graph, whether it is zero all over the box


class Bounder:
    """`numbered` finds the words that are equal all over a box. `thorough` tightens every sum by linear bounds."""

    def __init__(self, joint: Joint, numbered: bool = False, thorough: bool = False) -> None:
        self.joint, self.thorough = joint, thorough
        words, inputs = len(joint.words), joint.inputs
        slots = 1 << (3 * len(joint.operands) + 6 * words).bit_length() if numbered else 1
        self.states = np.zeros(words, STATE)
        self._work = Work(
            self.states,
            multipliers=np.zeros(words),
            costs=np.zeros(words),
            spans=np.zeros((words, inputs)),
            terms=np.zeros(joint.registers + 2 * limits.POLYNOMIAL_ORDER + 4, TERM),
            coefficients=np.zeros(limits.POLYNOMIAL_ORDER + 2),
            table=np.zeros(slots, ENTRY),
            no_table=np.zeros(1, ENTRY),
        )
        self._stamp = 0

    @staticmethod
    def for_goal(joint: Joint, goal: Goal | None) -> "Bounder":
        """A goal of None asks whether any operation overflows."""
        return Bounder(joint, goal is not None and (joint.may_share or goal.has_ties), goal is None)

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
        lines = np.empty((len(goal.comparisons) if goal else 0, inputs + 2))
        scores, sizes = np.tile([1e300, 2e300], (count, 1)), np.ones((count, len(self.states)))
        for k in range(count):
            if not self.bound_words(lows[k], highs[k]):
                continue
            if goal is None:
                scores[k] = bound_overflow(wiring, self._work, box, advice[k])
            else:
                scores[k] = bound_outcome(wiring, goal.arrays, self._work, lines, box, advice[k])
                sizes[k] = self.states["size"]
        return Bounds(scores[:, 0], scores[:, 1], advice, sizes == 0)
