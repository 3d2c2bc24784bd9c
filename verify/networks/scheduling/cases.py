"""Deciding several questions as one: it is refuted if any is, and proved if all are."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from ....model.execution.budget import Budget
from ....model.numbers.values import Values, shortened
from ...results import Check, Equivalence, Verdict
from ..boxes import Boxes
from ..question import BadInput, BoxQuestion
from ..search.modest import modest_input
from .deciding import decide
from .decisions import Decision, method_of, proved_share

Result = TypeVar("Result", Check, Equivalence)

_FIRST_LOOK = 1.0  # seconds for each of several cases, so that a hard one does not hide an easy witness in another
_NO_BOUND = 1e290  # the kernels give 1e300 where they know nothing


@dataclass(frozen=True)
class Case:
    question: Callable[[], BoxQuestion]  # made when its turn comes, as it holds the whole network
    boxes: Boxes  # the part of the question's box that has to be decided


@dataclass(frozen=True)
class Outcome:
    verdict: Verdict
    engine: str
    statistics: dict[str, int]
    method: str | None = None
    reason: str | None = None
    proved_share: float | None = None
    best_bound: float | None = None
    case: int = -1  # the one that is refuted
    input: Values | None = None  # which has yet to be replayed
    arithmetics: tuple[str, ...] = ()  # in which the networks show it
    modest: "Outcome | None" = None  # the same case, refuted by an input that is easier to read

    def as_result(self, kind: type[Result]) -> Result:
        """Without a counterexample."""
        return kind(
            self.verdict,
            self.engine,
            reason=self.reason,
            method=self.method,
            proved_share=self.proved_share,
            best_bound=self.best_bound,
            statistics=self.statistics,
        )


def decide_all(cases: Sequence[Case], engine: str, budget: Budget, modest: bool = False) -> Outcome:
    """There must be a case. With `modest`, a refutation is followed by a short search for a plainer input."""
    decisions = [Decision(case.boxes, reason="time limit") for case in cases]

    def counts() -> Counter[str]:
        return sum((decision.counts for decision in decisions), Counter[str]())

    for patience in (_FIRST_LOOK, np.inf) if len(cases) > 1 and engine == "auto" else (np.inf,):
        for k, case in enumerate(cases):
            if decisions[k].verdict == "unknown" and budget.remaining:
                question = case.question()
                decisions[k] = decide(question, engine, budget.within(patience), decisions[k])
                if (bad := decisions[k].bad) is not None:
                    refuted = Outcome("refuted", decisions[k].engine, dict(counts()), case=k)
                    other = modest_input(question, bad, budget) if modest else None
                    return replace(_by(refuted, question, bad), modest=other and _by(refuted, question, other))
    if not (reasons := [decision.reason for decision in decisions if decision.verdict == "unknown"]):
        return Outcome("proved", decisions[0].engine, dict(counts()), method_of(counts()))
    asked = np.logaddexp2.reduce(np.concatenate([case.boxes.bits for case in cases]))
    still_open = np.exp2(np.concatenate([decision.open.bits for decision in decisions]) - asked).sum()
    share, bound = proved_share(float(still_open)), max(d.bound for d in decisions if d.verdict == "unknown")
    best_bound = float(shortened(Fraction(bound), up=True)) if bound < _NO_BOUND else None
    return Outcome("unknown", decisions[0].engine, dict(counts()), None, reasons[0], share, best_bound)


def _by(refuted: Outcome, question: BoxQuestion, bad: BadInput) -> Outcome:
    return replace(refuted, input=question.grid.values(bad.point), arithmetics=bad.arithmetics)
