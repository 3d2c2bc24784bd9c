"""The distance between what two files return, where one or both end in a Softmax."""

from collections.abc import Sequence
from fractions import Fraction

from ..probabilities.exact import Range, allowed_outputs, least_distance, points
from ..probabilities.question import ProbabilityQuestion
from .record import DistanceQuestion


class ProbabilityDistance(ProbabilityQuestion, DistanceQuestion):
    """Both ends hold for every value within the error, so they stay apart by twice the error of the two sides."""

    @property
    def widest(self) -> Fraction:
        widest = Fraction(0)
        for k in range(self.goal.width):
            ours, theirs = self._range(0, k), self._range(1, k)
            widest = max(widest, ours[1] - theirs[0], theirs[1] - ours[0])
        return widest

    def _range(self, side: int, output: int) -> Range:
        if softmax := self.endings.by_output[side].get(output):
            return softmax.floor, softmax.ceiling
        return -self.networks[side].output_format.largest, self.networks[side].output_format.largest

    @property
    def room(self) -> Fraction:
        """Less than the gap, as a wider distance may yet be found that brings the two ends within it."""
        return self.gap / 4

    @property
    def why_unprovable(self) -> str:
        orders = ", and for orders of summation" * self.joint.has_leeway
        return f"the bounds must allow for the error of the Softmax{orders}, which is too large beside this distance"

    def attained(self, left: Sequence[Fraction], right: Sequence[Fraction]) -> Fraction:
        ours, theirs = self.endings.sides
        return least_distance(allowed_outputs(ours, points(left)), allowed_outputs(theirs, points(right)))
