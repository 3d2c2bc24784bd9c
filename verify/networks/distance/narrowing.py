"""Splitting for a distance. A box's urgency is a proved bound on the distance in it, and the greatest goes first."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ....model.execution.budget import Budget
from ....model.execution.kernels import Array
from ....model.numbers.values import shortened
from ..boxes import Boxes
from ..splitting.splitter import Splitter
from .record import DistanceQuestion

_LEAST_MARGIN = Fraction(1, 20)  # over the bound at one input, so that boxes around it can be proved


class Narrower(Splitter):
    question: DistanceQuestion

    def run(self, boxes: Boxes, budget: Budget) -> Boxes:
        return still_open(self.question, self._drain(boxes, budget))

    def _step(self, boxes: Boxes, budget: Budget) -> None:
        if len(boxes := still_open(self.question, boxes)):
            super()._step(boxes, budget)

    def _take_up_sharpening(self) -> None:
        """Never: tuned bounds would be for a goal that keeps changing."""

    def _urgency(self, boxes: Boxes, excess: Array) -> Array:
        """The excess is over the target, which has not moved since. A box lies within the one that it was cut from."""
        bound: Array = np.minimum(boxes.urgency, np.nextafter(self.question.target_above + excess, np.inf))
        return bound

    def _cannot_prove(self, excess: float) -> None:
        question = self.question
        bound = question.target + Fraction(min(excess, 1e300))
        floor = shortened(bound * (1 + max(question.room, _LEAST_MARGIN)), up=True)
        question.adopt(replace(question.record, floor=floor))

    def _keep_open(self, boxes: Boxes) -> None:
        """The target has been raised past the doubt, so the next try can close them."""
        self._frontier.push(boxes)


def still_open(question: DistanceQuestion, boxes: Boxes) -> Boxes:
    """Those whose bounds may be above the target."""
    return boxes[boxes.urgency >= np.nextafter(np.nextafter(question.target_above, 0), 0)]
