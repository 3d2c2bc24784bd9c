"""A question that gets stricter as it is worked on: it keeps the widest gap seen, and tries to prove a little more."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ....model.execution.kernels import Array
from ....model.networks import Network
from ....model.numbers.values import shortened
from ..agreement import Agreement
from ..goals import Goal
from ..grid import Box, Grid
from ..question import BadInput, BoxQuestion, PortValues
from ..runners import Runner


@dataclass(frozen=True)
class Record:
    lower: Fraction  # the distance at the witness
    witness: BadInput | None
    floor: Fraction = Fraction(0)  # with leeway or a Softmax: a distance below which the bounds cannot get

    def best_with(self, other: "Record") -> "Record":
        wider = other if other.lower > self.lower or self.witness is None else self
        return replace(wider, floor=max(self.floor, other.floor))


class DistanceQuestion(BoxQuestion):
    """The search looks for more than the record's `lower`, and the bounds rule out more than the `target`.

    The target only ever rises, so a box that was proved stays proved.
    """

    def __init__(self, networks: Sequence[Network], grid: Grid, box: Box, gap: Fraction) -> None:
        super().__init__(networks, grid, box, None)
        self.gap = gap
        self.adopt(Record(Fraction(0), None))

    @property
    def sought(self) -> Goal:
        return self._sought

    def adopt(self, record: Record) -> None:
        self.record = record
        self.target = max(record.lower, shortened((1 + self.gap) * record.lower, up=False), record.floor)
        self.goal = self._more_than(self.target)
        self._sought = self._more_than(record.lower) if record.witness else self.goal_of([()])  # at first, any input

    @property
    def widest(self) -> Fraction:
        """What no distance can exceed."""
        return sum((network.output_format.largest for network in self.networks), Fraction(0))

    @property
    def room(self) -> Fraction:
        """The share by which the target passes a bound that cannot be improved. More ends the work sooner."""
        return self.gap

    @property
    def why_unprovable(self) -> str:
        return "the bounds must allow for orders of summation in which no input was seen to differ so much"

    def attained(self, left: Sequence[Fraction], right: Sequence[Fraction]) -> Fraction:
        """The distance where the two networks print these values."""
        return max(abs(y - z) for y, z in zip(left, right, strict=True))

    def is_certain(self, goal: Goal, runners: Sequence[Runner], point: Array, values: PortValues) -> bool:
        """The lower bound is what a run attains. Where that has leeway, the result says so."""
        return True

    def found(self, bad: BadInput, values: PortValues) -> None:
        self.adopt(self.record.best_with(Record(self.attained(values["Y"], values["Z"]), bad)))

    @property
    def target_above(self) -> float:
        return float(np.nextafter(float(min(self.target, Fraction(10**300))), np.inf))

    def _more_than(self, distance: Fraction) -> Goal:
        return self.goal_of(Agreement(distance).violations(len(self.joint.outputs(0))))
