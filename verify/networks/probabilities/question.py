"""A question on a box whose outputs are what the files return after their final Softmax."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np

from ....model.execution.kernels import Array
from ....model.questions.properties import Clause
from ..bounds.bounder import Bounder
from ..goals import Goal
from ..question import BoxQuestion
from ..runners import Outputs
from .bounder import ProbabilityBounder
from .goal import Endings, ProbabilityGoal
from .relaxation import Relaxation


class ProbabilityQuestion(BoxQuestion):
    """An input is found only if it is bad for every value within the error. One that may be bad is a doubt."""

    goal: ProbabilityGoal
    _doubt: tuple[Goal, float] | None = None  # the goal that it is about, and by how much that may be exceeded
    _nearest: Array | None = None  # the ports of the sample that came nearest, of the last that were tried

    @cached_property
    def endings(self) -> Endings:
        return Endings(self.networks)

    @property
    def has_circuit(self) -> bool:
        return False

    @cached_property
    def cells(self) -> tuple[int, Array] | None:
        """Cells are bounded by lines in the outputs, which a Softmax has only for one box at a time."""
        return None

    @property
    def why_unprovable(self) -> str:
        orders = ", and that the order of operations may cause" * self.joint.has_leeway
        return (
            f"on some input the bad outcome is within the error that is allowed for the Softmax{orders}, "
            "but no input was seen to reach it beyond that error"
        )

    def take_up_descents(self) -> None:
        """They need a goal of lines in the scores, and here those are drawn anew for each box."""

    def goal_of(self, clauses: Sequence[Clause]) -> ProbabilityGoal:
        return ProbabilityGoal(self.joint, clauses, self.endings)

    def bounder(self) -> Bounder:
        return ProbabilityBounder(self.joint, self.goal)

    def for_climbing(self) -> BoxQuestion:
        """Its goal is lines in the scores, around the nearest sample so far."""
        if self._nearest is None:
            self.try_points((self.box[0] + (self.box[1] - self.box[0]) // 2)[None])
        assert self._nearest is not None
        guide = copy(self)
        guide.goal = copy(self.goal)
        guide.goal.arrays = Relaxation(self.joint, self.goal).near(self._nearest)
        return guide

    def take_doubt(self) -> float | None:
        doubt, self._doubt = self._doubt, None
        return doubt[1] if doubt and doubt[0] is self.goal else None

    def _judge(self, runs: Sequence[Outputs], table: Array, choice: Array) -> Array:
        scores, ports = super()._judge(runs, table, choice), self._ports(runs, table, choice)
        self._nearest = ports[:, np.nan_to_num(scores, nan=-np.inf).argmax()].copy()
        if self._doubt is None or self._doubt[0] is not self.goal:
            maybe, excess = self.goal.screen_for_doubt(ports)
            if len(samples := np.flatnonzero(maybe)):
                samples = samples[np.argsort(-excess[samples], kind="stable")]
                outputs = [run.ordinals(samples) for run in runs]
                exact = self._exact_values(self.goal, table[choice[:, samples]], outputs)
                if any(self.goal.may_hold(values) for _, values in exact):
                    self._doubt = self.goal, max(float(excess[samples[0]]), 0.0)
        return scores
