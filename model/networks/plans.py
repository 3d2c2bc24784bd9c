"""The order of a weighted sum, as data. An arithmetic writes a plan, and everything after it only follows plans."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..execution.kernels import Array


class Move(IntEnum):
    """What a step does to its `target` register. Each rounds once, but for LOAD_BIAS."""

    PRODUCT = 0  # target = term number `other`, which is an operand times its weight
    FUSE = 1  # target += term number `other`, with the product left unrounded
    ADD = 2  # target += register `other`, which is not read again
    LOAD_BIAS = 3  # target = bias
    ADD_BIAS = 4  # target += bias


class Step(NamedTuple):
    move: Move
    target: int
    other: int = 0


STEP = np.dtype([("move", np.int64), ("target", np.int64), ("other", np.int64)])


@dataclass(frozen=True)
class Plan:
    """Steps that use each term once, and the bias once unless it is zero.

    Each register is started once, by PRODUCT or LOAD_BIAS, and the sum ends in register 0.
    """

    steps: tuple[Step, ...]

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def registers(self) -> int:
        return 1 + max(step.target for step in self.steps)

    @cached_property
    def stages(self) -> list[tuple[Move, Array, Array]]:
        """The steps in runs that can be taken side by side: a move, its targets, and its `other`s."""
        runs: list[list[Step]] = []
        written: set[int] = set()
        for step in self.steps:
            waits = step.target in written or (step.move == Move.ADD and step.other in written)
            if not runs or waits or step.move != runs[-1][0].move:
                runs.append([])
                written.clear()
            runs[-1].append(step)
            written.add(step.target)
        return [(run[0].move, np.array([s.target for s in run]), np.array([s.other for s in run])) for run in runs]

    @cached_property
    def _hash(self) -> int:
        return hash(self.steps)


BIAS_ALONE = Plan((Step(Move.LOAD_BIAS, 0),))


def steps_of(plans: Sequence[Plan]) -> tuple[Array, Array]:
    """For kernels: the steps of all the plans, and where each plan starts."""
    steps = np.array([step for plan in plans for step in plan.steps], np.int64).reshape(-1, 3)
    return steps.view(STEP).reshape(-1), np.cumsum([0, *(len(plan.steps) for plan in plans)])
