"""Deciding a question: sampling and splitting here at first, then rounds of every method on all cores."""

from collections import Counter
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from ...model.errors import InputError, OutOfBudget, quote
from ...model.execution.budget import Budget, progress
from ..results import Verdict
from ..spreading import spread
from ..workers import Task, cores, running
from .boxes import Boxes
from .pacing import length_of_pass, share_for_neurons
from .question import BadInput, BoxQuestion, Found
from .search.climbing import climbed_points
from .search.sampling import evolve, mixed_points
from .splitting import IN_DOUBT, Splitter, greatest_excess

if TYPE_CHECKING:
    from .neurons.attempt import Attempt

_ALONE_SECONDS = 0.3  # before other processes are worth starting
_SPRINTS, _SPRINT_SECONDS = 4, 0.3
_PART_SECONDS = 0.6
_MOST_PARTS = 64
RESERVE = 0.5  # seconds kept for handing in the account of a time-out
_SMALL_CIRCUIT = 150_000  # gates; SAT gets a core's whole time on these
_LARGE_CIRCUIT = 3_000_000  # and none past this
_SEARCH_SECONDS = 3.0  # at least, for a witness, once it is known that there will be no proof
_STEPS = {
    "boxes": "interval and linear bounds that allow for rounding, on {:,} box(es)",
    "descended": "tuned slopes and the ends of their parents, on {:,} of those",
    "sharpened": "optimised multipliers, on {:,} box(es)",
    "neuron_cases": "bounds with optimised multipliers that allow for rounding, on {:,} case(s) of the neurons' signs",
    "enumerated": "running all {:,} input(s) of the smallest boxes",
    "cells": "running the coarser network on all {:,} of its input(s) in small boxes",
    "merged_nodes": "SAT proofs that {:,} node(s) agree",
    "solved_boxes": "the reference circuits, on {:,} box(es)",
}


@dataclass
class Decision:
    """How far a question has got. `bad` has yet to be replayed."""

    open: Boxes
    engine: str = "bounds"
    bad: BadInput | None = None
    reason: str | None = None
    counts: Counter[str] = field(default_factory=Counter)
    equal: list[tuple[int, int]] = field(default_factory=list)
    unprovable: bool = False  # leeway or an error allows the bad outcome somewhere, so only a witness can end the work
    attempt: "Attempt | None" = None  # by branching on neurons, on a box that holds all the open ones
    bound: float = np.inf  # no bad input meets all the comparisons of a clause by more

    @property
    def verdict(self) -> Verdict:
        return "refuted" if self.bad is not None else "unknown" if len(self.open) else "proved"

    @property
    def is_finished(self) -> bool:
        """Whether more work would change nothing."""
        return self.bad is not None or bool((self.open.urgency == IN_DOUBT).all())


def method_of(counts: Counter[str]) -> str:
    steps = [(text, counts[name]) for name, text in _STEPS.items() if counts[name]]
    return "; ".join(text.format(n).replace("(es)", "es" * (n > 1)).replace("(s)", "s" * (n > 1)) for text, n in steps)


def proved_share(open_share: float) -> float:
    """Rounded down, so that an undecided question never shows as all proved."""
    return float(np.clip(np.floor((1 - open_share) * 1e6) / 1e6, 0, 1 - 1e-6))


def decide(question: BoxQuestion, engine: str, budget: Budget, earlier: Decision | None = None) -> Decision:
    """Goes on from an `earlier` decision that ran out of time, if there is one."""
    if engine not in ("auto", "sat", "bdd"):
        raise InputError(f"networks have no engine {quote(engine)}; use auto, sat or bdd")
    budget = Budget(budget.deadline - min(RESERVE, budget.remaining / 8))
    start = earlier or Decision(Boxes.of(question.box))
    if engine != "auto":
        if not question.has_circuit:
            raise InputError(f"no one circuit states this question, so the {engine} engine cannot decide it; use auto")
        return _work(_Part(engine, question, start.open, np.inf, 0), budget)
    decision = Decision(start.open, counts=start.counts, unprovable=start.unprovable, attempt=start.attempt)
    decision = _alone("sample", question, decision, 0.0, 0, budget)
    decision = _alone("split", question, decision, _ALONE_SECONDS, 0, budget)
    if question.layout is None:
        decision = _alone("search", question, decision, _ALONE_SECONDS / 3, 0, budget)
    else:
        decision = _sprints(question, decision, budget)
    if not decision.is_finished and budget.remaining:
        decision = _race(question, decision, budget) if _is_small(question) else _rounds(question, decision, budget)
    if decision.verdict == "unknown":
        decision.engine, decision.reason = "bounds", decision.reason or "time limit"
        decision.reason = question.why_unprovable if decision.unprovable else decision.reason
        decision.bound = greatest_excess(question, decision.open)
        if decision.attempt and not decision.attempt.is_in_scores:
            decision.bound = min(decision.bound, decision.attempt.bound)
    return decision


def _alone(job: str, question: BoxQuestion, decision: Decision, seconds: float, seed: int, budget: Budget) -> Decision:
    if decision.is_finished:
        return decision
    return _merged(decision, [_work(_Part(job, question, decision.open, seconds, seed), budget)])


def _sprints(question: BoxQuestion, decision: Decision, budget: Budget) -> Decision:
    """Short rounds of descents, which end most questions that they apply to. They see few places, so mutation helps."""
    for number in range(_SPRINTS):
        decision = _alone("mutate", question, decision, _SPRINT_SECONDS / 5, 1 + number, budget)
        if not decision.is_finished and budget.remaining:
            decision = _round(decision, [], _splits(question, decision, number, _SPRINT_SECONDS), budget)
    return decision


def _is_small(question: BoxQuestion) -> bool:
    from .circuits.solving import most_gates

    return question.has_circuit and most_gates(question.joint) <= _SMALL_CIRCUIT


def _race(question: BoxQuestion, decision: Decision, budget: Budget) -> Decision:
    """The rounds, against one run of SAT on the whole box that is never restarted, and so keeps what it learns."""
    whole = _Part("sat", question, Boxes.of(question.box), np.inf, 0)
    tasks: list[Task[Decision]] = [lambda _: _rounds(question, decision, budget), lambda _: _work(whole, budget)]
    try:
        with running(tasks, Budget(budget.deadline + RESERVE / 2)) as messages:
            for message in messages:
                if message.task == 0:
                    return message.result()
                if not isinstance(message.error, OutOfBudget) and message.result().verdict != "unknown":
                    return _merged(decision, [message.result()])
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
    from .neurons.attempt import attempt_on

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


@dataclass(frozen=True)
class _Part:
    job: str  # sample, split, search, mutate or solve; or sat or bdd for that engine alone
    question: BoxQuestion
    boxes: Boxes
    seconds: float
    seed: int
    share: float = 1.0  # of the open boxes


def _rivals(question: BoxQuestion, decision: Decision, number: int, length: float) -> list[_Part]:
    """Lengths grow with all the work so far, so that SAT's fresh starts cost at most half of its time."""
    aimed, seed = Boxes.of(decision.open.hull), number * (_MOST_PARTS + 2)
    return [_Part("solve", question, aimed, length, seed), _Part("search", question, aimed, length / 8, seed + 1)]


def _splits(question: BoxQuestion, decision: Decision, number: int, length: float) -> list[_Part]:
    """The open boxes, dealt out so that all cores are busy for the `length`."""
    boxes, seed = decision.open.by_urgency(), number * (_MOST_PARTS + 2) + 2
    shares = min(len(boxes), _MOST_PARTS, cores() * max(1, round(length / _PART_SECONDS)))
    seconds = length * min(cores(), shares) / shares
    return [_Part("split", question, boxes[k::shares], seconds, seed + k, 1 / shares) for k in range(shares)]


def _round(decision: Decision, rivals: list[_Part], splits: list[_Part], budget: Budget) -> Decision:
    """The `splits` share the open boxes. Each of the `rivals` has the hull of them all."""
    parts, first = rivals + splits, len(rivals)
    results = [Decision(part.boxes) for part in parts]
    try:
        with closing(spread(_work, parts, budget)) as answers:  # type: ignore[type-var]
            for index, result in answers:
                results[index] = result
                if result.bad is not None or (index < first and result.verdict == "proved"):
                    return _merged(decision, [result])
                if not any(len(other.open) for other in results[first:]):
                    break
    except OutOfBudget as spent:
        decision.reason = str(spent)
    for rival, result in zip(rivals, results, strict=False):
        for node, partner in result.equal:
            rival.question.joint.words["equal"][node] = partner
        decision.counts += result.counts
    return _merged(decision, results[first:])


def _merged(before: Decision, results: list[Decision]) -> Decision:
    """The results' open boxes take the place of all that were open."""
    counts = sum((result.counts for result in results), before.counts)
    unprovable = any(decision.unprovable for decision in (before, *results))
    boxes = Boxes.joined([result.open for result in results])
    engine, bad = results[0].engine, results[0].bad
    return Decision(boxes, engine, bad, before.reason, counts, unprovable=unprovable, attempt=before.attempt)


def _work(part: _Part, budget: Budget) -> Decision:
    question, random = part.question, np.random.default_rng(part.seed)
    engine = {"sample": "search", "mutate": "search", "split": "bounds", "solve": "sat"}.get(part.job, part.job)
    result = Decision(part.boxes, engine)
    try:
        budget.check()
        budget = budget.within(part.seconds)
        with np.errstate(all="ignore"):  # formats wider than float64 overflow it, which only blunts the heuristics
            if part.job == "sample":
                question.try_points(mixed_points(question, max(8, question.affordable(1e7, 1024)), random))
            elif part.job == "search":
                _search(question, random, budget)
            elif part.job == "mutate":
                _mutate(question, random, budget)
            elif part.job == "split":
                splitter = Splitter(question, random, part.share)
                result.counts = splitter.counts
                result.open = splitter.run(part.boxes, budget)
                result.unprovable = splitter.unprovable
            else:
                _solve(part, result, budget)
    except Found as found:
        result.bad = found.bad
    except OutOfBudget as spent:
        result.reason = str(spent)
    return result


def _mutate(question: BoxQuestion, random: np.random.Generator, budget: Budget) -> None:
    evolve(question, mixed_points(question, 8, random), random, budget)


def _search(question: BoxQuestion, random: np.random.Generator, budget: Budget) -> None:
    if question.layout is not None:  # with few inputs, ascents tend to end in one place, and crowd out the rest
        _mutate(question, random, budget.within(budget.remaining / 2))
    climbing = budget.within(budget.remaining / 2)
    while True:
        points = climbed_points(question.for_climbing(), random)
        question.try_points(points)
        if not climbing.remaining:
            return evolve(question, points, random, budget)


def _solve(part: _Part, result: Decision, budget: Budget) -> None:
    """The one box is the hull of all that are open, so proving it ends the work."""
    from .circuits.solving import Solver

    if not part.question.has_circuit:
        return
    automatic = part.job == "solve"
    solver = Solver(part.question, part.boxes.hull, "auto" if automatic else part.job, automatic)
    if automatic:
        if solver.gates() > _SMALL_CIRCUIT:
            budget = budget.within(part.seconds / 6)
        with suppress(OutOfBudget):
            for pair in solver.merge_partners(budget.within(budget.remaining / 2)):
                result.equal.append(pair)
                result.counts["merged_nodes"] += 1
        if solver.gates() > _LARGE_CIRCUIT:
            return
    solver.prove(budget)
    result.open = part.boxes[:0]
    result.counts["solved_boxes"] += 1
