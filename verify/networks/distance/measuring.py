"""Rounds of search and splitting on all cores, until the proved distance is near enough to the attained one."""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

import numpy as np

from ....model.execution.budget import Budget
from ....model.numbers.values import shortened
from ...spreading import spread
from ...workers import cores
from ..boxes import Boxes
from ..search.climbing import climbed_points
from ..search.sampling import evolve, mixed_points
from .branching import Branching
from .narrowing import Narrower, still_open
from .record import DistanceQuestion, Record

_ALONE_SECONDS = 0.3  # before other processes are worth starting
_ROUND_SECONDS = 0.6, 3.0  # at first and at most; each round ends by sharing the record
_SEARCH_SHARE = 0.15  # of each core's time
_BOXES_IN_A_PART = 20_000


@dataclass(frozen=True)
class Estimate:
    record: Record
    upper: Fraction
    counts: Counter[str]
    is_final: bool


@dataclass(frozen=True)
class _Part:
    question: DistanceQuestion
    boxes: Boxes
    seconds: float
    seed: int


def estimates(question: DistanceQuestion, budget: Budget) -> Iterator[Estimate]:
    """Ever better ones, until one is final or time is up."""
    boxes, counts = Boxes(question.box[0][None], question.box[1][None], np.array([np.inf])), Counter[str]()
    with np.errstate(all="ignore"):
        question.try_points(mixed_points(question, max(8, question.affordable(1e7, 1024)), np.random.default_rng(0)))
    branching = Branching(question)
    for number in count():
        shares = min(cores(), len(boxes)) if number else 1
        seconds = float(np.clip(branching.wait(budget), *_ROUND_SECONDS)) if number else _ALONE_SECONDS
        boxes = boxes.by_urgency()
        taken, kept = boxes[: shares * _BOXES_IN_A_PART], [boxes[shares * _BOXES_IN_A_PART :]]
        parts = [_Part(question, taken[k::shares], seconds, number * shares + k) for k in range(shares)]
        with closing(spread(_work, parts, budget)) as answers:
            for _, (record, left, done) in answers:
                question.adopt(question.record.best_with(record))
                kept.append(left)
                counts += done
        boxes = still_open(question, Boxes.joined(kept))
        yield _estimate(question, boxes, counts)
        if len(boxes) and (lowered := branching.lowered(boxes, counts, budget)) is not boxes:
            yield _estimate(question, boxes := lowered, counts)
        if not len(boxes) or not budget.remaining:
            return


def _estimate(question: DistanceQuestion, boxes: Boxes, counts: Counter[str]) -> Estimate:
    greatest, widest = float(boxes.urgency.max(initial=0)), question.widest
    bound = shortened(Fraction(greatest), up=True) if greatest < 1e299 else widest
    return Estimate(question.record, min(max(question.target, bound), widest), counts.copy(), not len(boxes))


def _work(part: _Part, budget: Budget) -> tuple[Record, Boxes, Counter[str]]:
    question, random, budget = part.question, np.random.default_rng(part.seed), budget.within(part.seconds)
    with np.errstate(all="ignore"):  # formats wider than float64 overflow it, which only blunts the heuristics
        narrower = Narrower(question, random, 1 / cores())
        boxes = narrower.run(part.boxes, budget.within((1 - _SEARCH_SHARE) * budget.remaining))
        if len(boxes):
            starts = [climbed_points(question.for_climbing(), random), boxes.by_urgency().low[:64]]
            starts += [question.record.witness.point[None]] if question.record.witness and part.seed % 2 else []
            evolve(question, np.concatenate(starts), random, budget)
    return question.record, boxes, narrower.counts
