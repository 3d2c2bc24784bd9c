"""The methods that can be set to work on some boxes of a question, here or in another process."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....model.errors import OutOfBudget
from ....model.execution.budget import Budget
from ..boxes import Boxes
from ..question import BoxQuestion
from ..search.climbing import climbed_points
from ..search.sampling import evolve, mixed_points
from ..splitting.splitter import Splitter
from .decisions import Decision

SMALL_CIRCUIT = 150_000  # gates; SAT gets a core's whole time on these
_LARGE_CIRCUIT = 3_000_000  # and none past this


class Job(NamedTuple):
    """`run` writes into a decision that starts with the part's boxes open. It may raise Found or OutOfBudget."""

    engine: str  # as a result names it
    run: "Callable[[Part, Decision, Budget], None]"


@dataclass(frozen=True)
class Part:
    job: Job
    question: BoxQuestion
    boxes: Boxes
    seconds: float
    seed: int
    share: float = 1.0  # of the open boxes
    earlier: Counter[str] | None = None  # the counts of the work so far


def _sample(part: Part, result: Decision, budget: Budget) -> None:
    question, random = part.question, np.random.default_rng(part.seed)
    question.try_points(mixed_points(question, max(8, question.affordable(1e7, 1024)), random))


def _mutate(part: Part, result: Decision, budget: Budget) -> None:
    question, random = part.question, np.random.default_rng(part.seed)
    evolve(question, mixed_points(question, 8, random), random, budget)


def _search(part: Part, result: Decision, budget: Budget) -> None:
    question, random = part.question, np.random.default_rng(part.seed)
    if question.layout is not None:  # with few inputs, ascents tend to end in one place, and crowd out the rest
        evolve(question, mixed_points(question, 8, random), random, budget.within(budget.remaining / 2))
    climbing = budget.within(budget.remaining / 2)
    while True:
        points = climbed_points(question.for_climbing(), random)
        question.try_points(points)
        if not climbing.remaining:
            return evolve(question, points, random, budget)


def _split(part: Part, result: Decision, budget: Budget) -> None:
    splitter = Splitter(part.question, np.random.default_rng(part.seed), part.share, part.earlier)
    result.counts = splitter.counts
    result.open = splitter.run(part.boxes, budget)
    result.unprovable = splitter.unprovable


def _solve_pruned(part: Part, result: Decision, budget: Budget) -> None:
    """SAT on the hull of the boxes, less what bounds and equal partners take away, if that leaves few enough gates."""
    from ..circuits.solving import Solver

    if not part.question.has_circuit:
        return
    solver = Solver(part.question, part.boxes.hull, "auto", True)
    if solver.gates() > SMALL_CIRCUIT:
        budget = budget.within(part.seconds / 6)
    with suppress(OutOfBudget):
        for pair in solver.merge_partners(budget.within(budget.remaining / 2)):
            result.equal.append(pair)
            result.counts["merged_nodes"] += 1
    if solver.gates() <= _LARGE_CIRCUIT:
        solver.prove(budget)
        _mark_solved(result)


def _solve_whole(part: Part, result: Decision, budget: Budget) -> None:
    """The job's engine on the plain circuit for the hull of the boxes."""
    from ..circuits.solving import Solver

    Solver(part.question, part.boxes.hull, part.job.engine, False).prove(budget)
    _mark_solved(result)


def _mark_solved(result: Decision) -> None:
    result.open = result.open[:0]
    result.counts["solved_boxes"] += 1


SAMPLE, MUTATE, SEARCH = Job("search", _sample), Job("search", _mutate), Job("search", _search)
SPLIT, SOLVE = Job("bounds", _split), Job("sat", _solve_pruned)
ENGINES = {name: Job(name, _solve_whole) for name in ("sat", "bdd")}
