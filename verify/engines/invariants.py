"""The obligations that make a set of states a proof."""

from collections.abc import Callable

from ...model.execution.kernels import Array
from ...model.logic.aig import Builder
from .problems import Problem, Record, Unrolling

Invariant = Callable[[Builder, Array, Array], int]
"""Builds the literal that says whether the given inputs and latches are in the set."""


def record_invariant(problem: Problem, invariant: Invariant, record: Record) -> None:
    start = Unrolling(problem, 0)
    outside = invariant(start.builder, start.inputs, start.states[0]) ^ 1
    record("the invariant holds at first", start.builder.graph(), outside)
    step = Unrolling(problem, 1, initial=False)
    builder, bad = step.builder, step.extend()
    before, after = (invariant(builder, step.inputs, state) for state in step.states)
    leaves, fails = builder.and_(before, after ^ 1), builder.and_(before, bad)
    record("a round keeps the invariant", builder.graph(), leaves)
    record("the invariant excludes a fault", builder.graph(), fails)
