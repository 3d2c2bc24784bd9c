"""How far a question has got, and the account that a result gives of that."""

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ...results import Verdict
from ..boxes import Boxes
from ..question import BadInput
from ..splitting.splitter import IN_DOUBT

if TYPE_CHECKING:
    from ..neurons.attempt import Attempt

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
    """Every bad input is in one of the `open` boxes. `bad` has yet to be replayed."""

    open: Boxes
    engine: str = "bounds"
    bad: BadInput | None = None
    reason: str | None = None
    counts: Counter[str] = field(default_factory=Counter)
    equal: list[tuple[int, int]] = field(default_factory=list)  # words that SAT found to equal their partners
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

    def followed_by(self, results: "list[Decision]") -> "Decision":
        """The results' open boxes take the place of all that were open. One that found a bad input must come first."""
        return Decision(
            Boxes.joined([result.open for result in results]),
            engine=results[0].engine,
            bad=results[0].bad,
            reason=self.reason,
            counts=sum((result.counts for result in results), self.counts),
            unprovable=any(decision.unprovable for decision in (self, *results)),
            attempt=self.attempt,
        )


def method_of(counts: Counter[str]) -> str:
    steps = [(text, counts[name]) for name, text in _STEPS.items() if counts[name]]
    return "; ".join(text.format(n).replace("(es)", "es" * (n > 1)).replace("(s)", "s" * (n > 1)) for text, n in steps)


def proved_share(open_share: float) -> float:
    """Rounded down, so that an undecided question never shows as all proved."""
    return float(np.clip(np.floor((1 - open_share) * 1e6) / 1e6, 0, 1 - 1e-6))
