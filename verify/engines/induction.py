"""k-induction, on a problem that signal correspondence has made smaller."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations, count

from ...model.errors import OutOfBudget
from ...model.execution.budget import progress
from ...model.logic.aig import FALSE
from .bounded import shortest_trace
from .combinational import satisfy
from .correspondence import merged_signals
from .problems import Job, Outcome, Problem, Unrolling
from .transforms import cut_down

# The depth of a correspondence, the conflicts for each of its queries, and the rounds that it looks ahead.
_STAGES = ((1, 1_000, 0), (1, 1_000, 1), (2, 2_000, 3), (4, 5_000, 6))
_STEP_CONFLICTS = 5_000
_DISTINCT_GATES = 100_000  # at most so many go into saying that a path repeats no state
_GATES = 20_000_000


def induct(problem: Problem, job: Job) -> Outcome:
    return after_merging(problem, job, _deepen)


def after_merging(problem: Problem, job: Job, finish: Callable[[Problem, Job], Outcome], stage: int = 0) -> Outcome:
    """Merge signals at growing depth, trying induction each time. `finish` gets what is left."""
    if stage == len(_STAGES):
        return finish(problem, job)
    depth, conflicts, foresight = _STAGES[stage]
    smaller, back = cut_down(merged_signals(problem, job, depth, conflicts, foresight))
    if smaller.bad == FALSE:
        return Outcome("proved", "induction", f"signal correspondence by {depth}-induction")
    outcome = _attempt(smaller, job, 0, depth, _STEP_CONFLICTS) or after_merging(smaller, job, finish, stage + 1)
    return replace(outcome, trace=back(outcome.trace)) if outcome.trace else outcome


def _deepen(problem: Problem, job: Job) -> Outcome:
    for doubling in count():
        depth = 4 << doubling
        if depth * problem.aig.nodes > _GATES:
            break
        if outcome := _attempt(problem, job, depth // 2 if doubling else 0, depth, _STEP_CONFLICTS * depth):
            return outcome
    return Outcome("unknown", "induction", f"the property is not k-inductive for any k tried, up to {depth // 2}")


def _attempt(problem: Problem, job: Job, cleared: int, depth: int, conflicts: int) -> Outcome | None:
    progress(f"induction at depth {depth}")
    if trace := shortest_trace(problem, job, cleared, depth):
        return Outcome("refuted", "induction", trace=trace)
    step = Unrolling(problem, depth + 1, initial=False)
    builder = step.builder
    facts = [step.extend() ^ 1 for _ in range(depth)] + [step.extend()]
    if 2 * depth**2 * (problem.latches + 1) <= _DISTINCT_GATES:  # a shortest trace repeats no state
        facts += [builder.differ(a, b) for a, b in combinations(step.states[:-1], 2)]
    goal = builder.all_(facts)
    try:
        if satisfy(builder.graph(), goal, job.budget, conflicts=conflicts) is not None:
            return None
    except OutOfBudget:
        job.budget.check()
        return None
    if job.record:
        base = Unrolling(problem, depth)
        bad = base.builder.any_([base.extend() for _ in range(depth)])
        job.record(f"no fault in the first {depth} rounds", base.builder.graph(), bad)
        job.record(f"no fault after {depth} rounds without one", builder.graph(), goal)
    return Outcome("proved", "induction", f"{depth}-induction, after signal correspondence")
