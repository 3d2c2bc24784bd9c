"""Branching on neurons for a distance: one bound on all the open boxes at once."""

from collections import Counter
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ....model.errors import OutOfBudget
from ....model.execution.budget import Budget
from ..boxes import Boxes
from ..scheduling.pacing import length_of_pass, share_for_neurons
from .narrowing import still_open
from .record import DistanceQuestion

if TYPE_CHECKING:
    from ..neurons.attempt import Attempt


class Branching:
    """Passes of branching on neurons, between the rounds. Their margins are over the target of the first."""

    def __init__(self, question: DistanceQuestion) -> None:
        self.question, self.base = question, question.target
        self.attempt: Attempt | None = None
        self._due, self._is_stuck = 0.0, False  # the first is in seconds from the start

    def wait(self, budget: Budget) -> float:
        """How long the next round of splitting should be."""
        return min(budget.elapsed / 2, self._due - budget.elapsed if self.attempt else np.inf)

    def lowered(self, boxes: Boxes, counts: Counter[str], budget: Budget) -> Boxes:
        """The boxes with their bounds after a pass, if one is due."""
        share = share_for_neurons(boxes, counts, self._is_stuck, budget)
        if not share or budget.elapsed < self._due or not budget.remaining:
            return boxes
        from ..neurons.attempt import attempt_on

        question, length = self.question, length_of_pass(share, budget)
        self._due = budget.elapsed + length
        with suppress(OutOfBudget):
            if self.attempt is None:
                self.base = question.target
                self.attempt = attempt_on(question, boxes.hull, budget)
            if self.attempt is None or self.attempt.is_in_scores:
                self._due = np.inf
                return boxes
            enough = float(min(question.target - self.base, Fraction(10**300)))
            self.attempt.work(question, share * length, budget, max(enough - 1e-9 * question.target_above, 0.0))
        if self.attempt is None:
            return boxes
        counts["neuron_cases"] += self.attempt.take_count()
        if self.attempt.bound < 0:
            return boxes[:0]
        bound = np.nextafter(float(min(self.base + Fraction(self.attempt.bound), Fraction(10**300))), np.inf)
        self._is_stuck = self.attempt.is_stuck or bound > boxes.urgency.max()
        return still_open(question, Boxes(boxes.low, boxes.high, np.minimum(boxes.urgency, bound)))
