"""Deciding a question: sampling and splitting here at first, then rounds of every method on all cores."""

from collections import Counter
from contextlib import closing
from dataclasses import replace
from itertools import count

import numpy as np

from ....model.errors import InputError, OutOfBudget, quote
from ....model.execution.budget import Budget, progress
from ...spreading import spread
from ...workers import Task, cores, running
from ..boxes import Boxes
from ..question import BoxQuestion, Found
from ..splitting.splitter import greatest_excess
from . import jobs
from .decisions import Decision, proved_share
from .jobs import Job, Part
from .pacing import RESERVE, deadline_for_work, length_of_pass, share_for_neurons

_ALONE_SECONDS = 0.3  # before other processes are worth starting
_SPRINTS, _SPRINT_SECONDS = 4, 0.3
_PART_SECONDS = 0.6
_MOST_PARTS = 64
_SEARCH_SECONDS = 3.0  # at least, for a witness, once it is known that there will be no proof


def decide(question: BoxQuestion, engine: str, budget: Budget, earlier: Decision | None = None) -> Decision:
    """Goes on from an `earlier` decision that ran out of time, if there is one."""
    if engine != "auto" and engine not in jobs.ENGINES:
        raise InputError(f"networks have no engine {quote(engine)}; use auto, sat or bdd")
    budget = Budget(deadline_for_work(budget))
    start = earlier or Decision(Boxes.of(question.box))
    if engine != "auto":
        if not question.has_circuit:
            raise InputError(f"no one circuit states this question, so the {engine} engine cannot decide it; use auto")
        return _work(Part(jobs.ENGINES[engine], question, start.open, np.inf, 0), budget)
    decision = Decision(start.open, counts=start.counts, unprovable=start.unprovable, attempt=start.attempt)
    decision = _alone(jobs.SAMPLE, question, decision, 0.0, 0, budget)
    decision = _alone(jobs.SPLIT, question, decision, _ALONE_SECONDS, 0, budget)
    if question.layout is None:
        decision = _alone(jobs.SEARCH, question, decision, _ALONE_SECONDS / 3, 0, budget)
    else:
        decision = _sprints(question, decision, budget)
    if not decision.is_finished and budget.remaining:
        decision = _race(question, decision, budget) if _is_small(question) else _rounds(question, decision, budget)
    return _with_account(question, decision) if decision.verdict == "unknown" else decision


def _with_account(question: BoxQuestion, decision: Decision) -> Decision:
    """Why there is no verdict, and the best bound that was reached."""
    reason = question.why_unprovable if decision.unprovable else decision.reason or "time limit"
    bound = greatest_excess(question, decision.open)
    if decision.attempt and not decision.attempt.is_in_scores:
        bound = min(bound, decision.attempt.bound)
    return replace(decision, engine="bounds", reason=reason, bound=bound)


def _alone(job: Job, question: BoxQuestion, decision: Decision, seconds: float, seed: int, budget: Budget) -> Decision:
    if decision.is_finished:
        return decision
    return decision.followed_by([_work(Part(job, question, decision.open, seconds, seed), budget)])


def _sprints(question: BoxQuestion, decision: Decision, budget: Budget) -> Decision:
    """Short rounds of descents, which end most questions that they apply to. They see few places, so mutation helps."""
    for number in range(_SPRINTS):
        decision = _alone(jobs.MUTATE, question, decision, _SPRINT_SECONDS / 5, 1 + number, budget)
        if not decision.is_finished and budget.remaining:
            decision = _round(decision, [], _splits(question, decision, number, _SPRINT_SECONDS), budget)
    return decision


def _is_small(question: BoxQuestion) -> bool:
    from ..circuits.solving import most_gates

    return question.has_circuit and most_gates(question.joint) <= jobs.SMALL_CIRCUIT


def _race(question: BoxQuestion, decision: Decision, budget: Budget) -> Decision:
    """The rounds, against one run of SAT on the whole box that is never restarted, and so keeps what it learns."""
    whole = Part(jobs.ENGINES["sat"], question, Boxes.of(question.box), np.inf, 0)
    tasks: list[Task[Decision]] = [lambda _: _rounds(question, decision, budget), lambda _: _work(whole, budget)]
    try:
        with running(tasks, Budget(budget.deadline + RESERVE / 2)) as messages:
            for message in messages:
                if message.task == 0:
                    return message.result()
                if not isinstance(message.error, OutOfBudget) and message.result().verdict != "unknown":
                    return decision.followed_by([message.result()])
    except OutOfBudget as spent:
        decision.reason = str(spent)
    return decision


def _rounds(question: BoxQuestion, decision: Decision, budget: Budget) -> Decision:
    may_branch = True
    for number in count(1):
        if decision.unprovable:  # this only ever brings the deadline forward, so the first time counts
            budget = budget.within(max(_SEARCH_SECONDS, budget.elapsed))
        if decision.is_finished or not budget.remaining or decision.reason not in (None, "time limit"):
            break
        share = proved_share(decision.open.share_of(question.box))
        progress(f"{share:.2%} of the domain proved; {len(decision.open):,} boxes open")
        is_stuck = _is_branching_stuck(question, decision)
        length = max(_PART_SECONDS, budget.elapsed)
        if portion := may_branch * share_for_neurons(decision.open, decision.counts, is_stuck, budget):
            length = length_of_pass(portion, budget)
            decision = _branched(question, decision, portion * length, budget)
            may_branch, length = decision.attempt is not None, (1 - portion) * length
        if not decision.is_finished and budget.remaining:
            length = min(length, budget.remaining)
            rivals, splits = _rivals(question, decision, number, length), _splits(question, decision, number, length)
            decision = _round(decision, rivals, splits, budget)
    return decision


def _is_branching_stuck(question: BoxQuestion, decision: Decision) -> bool:
    """Whether it promises no more than a witness.

    It cannot show that two outputs are equal, as its bounds always carry an error. Nor does it pair the neurons of two
    networks, so the bounds on boxes may be far ahead of it.
    """
    goal, attempt = question.goal, decision.attempt
    if decision.unprovable or (
        goal and goal.has_ties and len(question.networks) == 2 and max(map(len, goal.clauses)) == 1
    ):
        return True
    return attempt is not None and (attempt.is_stuck or attempt.bound > greatest_excess(question, decision.open))


def _branched(question: BoxQuestion, before: Decision, seconds: float, budget: Budget) -> Decision:
    """After one pass of branching on neurons. Its box holds all that are open, so proving it ends the work."""
    from ..neurons.attempt import attempt_on

    decision = replace(before, engine="bounds")
    try:
        decision.attempt = decision.attempt or attempt_on(question, decision.open.hull, budget)
        if decision.attempt:
            decision.attempt.work(question, seconds, budget)
    except Found as found:
        decision.engine, decision.bad = "search", found.bad
    except OutOfBudget as spent:
        decision.reason = str(spent)
    if decision.attempt:
        decision.counts = decision.counts + Counter(neuron_cases=decision.attempt.take_count())
        decision.open = decision.open[:0] if decision.attempt.bound < 0 else decision.open
    return decision


def _rivals(question: BoxQuestion, decision: Decision, number: int, length: float) -> list[Part]:
    """Lengths grow with all the work so far, so that SAT's fresh starts cost at most half of its time."""
    aimed, seed = Boxes.of(decision.open.hull), number * (_MOST_PARTS + 2)
    return [Part(jobs.SOLVE, question, aimed, length, seed), Part(jobs.SEARCH, question, aimed, length / 8, seed + 1)]


def _splits(question: BoxQuestion, decision: Decision, number: int, length: float) -> list[Part]:
    """The open boxes, dealt out so that all cores are busy for the `length`."""
    boxes, seed = decision.open.by_urgency(), number * (_MOST_PARTS + 2) + 2
    shares = min(len(boxes), _MOST_PARTS, cores() * max(1, round(length / _PART_SECONDS)))
    seconds = length * min(cores(), shares) / shares
    return [
        Part(jobs.SPLIT, question, boxes[k::shares], seconds, seed + k, 1 / shares, decision.counts)
        for k in range(shares)
    ]


def _round(decision: Decision, rivals: list[Part], splits: list[Part], budget: Budget) -> Decision:
    """The `splits` share the open boxes. Each of the `rivals` has the hull of them all, so its proof ends the work."""
    parts, first = rivals + splits, len(rivals)
    results = [Decision(part.boxes) for part in parts]
    try:
        with closing(spread(_work, parts, budget)) as answers:
            for index, result in answers:
                results[index] = result
                if result.bad is not None or (index < first and result.verdict == "proved"):
                    return decision.followed_by([result])
                if not any(len(other.open) for other in results[first:]):
                    break
    except OutOfBudget as spent:
        decision.reason = str(spent)
    for rival, result in zip(rivals, results, strict=False):
        for node, partner in result.equal:
            rival.question.joint.words["equal"][node] = partner
        decision.counts += result.counts
    return decision.followed_by(results[first:])


def _work(part: Part, budget: Budget) -> Decision:
    result = Decision(part.boxes, part.job.engine)
    try:
        budget.check()
        with np.errstate(all="ignore"):  # formats wider than float64 overflow it, which only blunts the heuristics
            part.job.run(part, result, budget.within(part.seconds))
    except Found as found:
        result.bad = found.bad
    except OutOfBudget as spent:
        result.reason = str(spent)
    return result
