"""Equivalence with no knowledge of either model's structure: lower, fold, build a product, and ask the engines."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ...model.errors import InternalError
from ...model.execution.budget import Budget, progress
from ...model.execution.kernels import Array
from ...model.logic.aig import TRUE
from ...model.rounds import EVERY_ROUND
from ..engines.portfolio import decide, simulate_briefly
from ..engines.problems import Outcome, Problem, Record, Trace
from .ports.relations import Relation
from .replay import Difference, Stimulus, first_difference, reads_agree
from .timing.folding import Folded
from .timing.pace import IN_STEP, Pace, guessed_pace
from .timing.product import Course, Product, paced_product, waiting_product
from .timing.rings import fold_nested

_SLOTS = (1, 4, 16, 64)  # for reads that one side is ahead by


@dataclass(frozen=True, eq=False)
class Settled:
    """`problem` is the one that the outcome, and any trace in it, is about."""

    outcome: Outcome
    problem: Problem
    difference: Difference | None = None
    timing: tuple[Fraction, Fraction] | None = None  # the right's delay and precomputation, if they were proved
    cleared: str = ""  # how far an unknown got


class Comparison:
    """With `timed`, outputs must come in the same rounds, and the streams are the same in every round."""

    def __init__(self, relation: Relation, budget: Budget, timed: bool = False) -> None:
        self.relation, self.budget, self.timed = relation, budget, timed
        self.sides = relation.pairing.left, relation.pairing.right
        self.legal_inputs = relation.pairing.legal_inputs()
        self.folded = []
        for side, legal_inputs in zip(self.sides, self.legal_inputs, strict=True):
            progress(f"lowering the {side.model.kind} model")
            system = side.lowered(*legal_inputs)
            self.folded.append(Folded(replace(system, reads=EVERY_ROUND)) if timed else fold_nested(system, budget))
        self.left, self.right = (folded.system for folded in self.folded)

    def settle(self, engine: str, record: Record | None = None) -> Settled:
        pace = self._pace()
        if pace:
            exact = self.timed or (self._scheduled and pace.aligns(self.left.rounds, self.right.rounds))
            if not exact and engine in ("auto", "sat") and (settled := self._simulated_silence()):
                return settled
            product = paced_product(self.left, self.right, pace, self.relation.gates)
            outcome = decide(product.problem, engine, self.budget, record)
            if outcome.verdict == "proved":
                return Settled(outcome, product.problem, timing=pace.delay(*self.folded))
            if outcome.trace is None:
                return self._open(outcome, product, pace)
            if (course := product.follow(outcome.trace)).unequal or self.timed:
                return Settled(outcome, product.problem, self._certain(self._replayed(course), outcome))
        return self._waiting(engine, record)

    def miter(self) -> Problem:
        """One problem that has no fault only if the models are equivalent."""
        if pace := self._pace():
            return paced_product(self.left, self.right, pace, self.relation.gates).problem
        return self._waiting_product(_SLOTS[0]).problem

    @property
    def _scheduled(self) -> bool:
        return self.left.now == self.right.now == TRUE

    def _pace(self) -> Pace | None:
        pace = IN_STEP if self.timed else guessed_pace(self.left, self.right, self.budget)
        if pace and not self.timed and self._scheduled and not pace.aligns(self.left.rounds, self.right.rounds):
            return None
        return pace

    def _waiting_product(self, slots: int) -> Product:
        return waiting_product(self.left, self.right, slots if self.left.streams else 0, self.relation.gates)

    def _simulated_silence(self) -> Settled | None:
        product = self._waiting_product(_SLOTS[0])
        trace = simulate_briefly(product.problem, self.budget)
        if trace is None or trace.loop is None or not (difference := self._replayed(product.follow(trace))):
            return None  # a plain difference is left to the engines, which look for a short one
        return Settled(Outcome("refuted", "simulation", trace=trace), product.problem, difference)

    def _waiting(self, engine: str, record: Record | None) -> Settled:
        for slots in _SLOTS:
            product = self._waiting_product(slots)
            outcome = decide(product.problem, engine, self.budget, record)
            if outcome.trace is None:
                return self._open(outcome, product, None)
            difference = self._replayed(product.follow(outcome.trace))
            if difference or not self.left.streams:
                return Settled(outcome, product.problem, self._certain(difference, outcome))
        reason = f"one model can read more than {slots} stream values ahead of the other"
        return Settled(Outcome("unknown", outcome.engine, reason), product.problem)

    def _open(self, outcome: Outcome, product: Product, pace: Pace | None) -> Settled:
        """An outcome without a trace, and how far it got in the left model's terms."""
        cleared, rounds = "", outcome.cleared
        if outcome.verdict == "unknown" and rounds and pace:
            rounds = len(range(pace.left.first, rounds, pace.left.every))
            if self.left.now == TRUE and self.left.rounds == EVERY_ROUND:
                cleared = f"no difference in the first {rounds:,} outputs"
            else:
                cleared = (
                    f"no difference in the left model's first {self.folded[0].output_round(rounds - 1) + 1:,} rounds"
                )
        elif outcome.verdict == "unknown" and rounds:
            cleared = f"no unequal outputs in the first {rounds:,} rounds of both"
        return Settled(outcome, product.problem, cleared=cleared)

    def _certain(self, difference: Difference | None, outcome: Outcome) -> Difference:
        if difference is None:
            raise InternalError(f"a counterexample from the {outcome.engine} engine does not replay on the models")
        return difference

    def _replayed(self, course: Course) -> Difference | None:
        left, right = self._stimulus(0, course.left, course), self._stimulus(1, course.right, course)
        difference = first_difference(left, right, self.relation, course.matched + 1, self.budget, self.timed)
        return difference if difference and reads_agree(difference, self.relation.pairing, self.timed) else None

    def _stimulus(self, number: int, trace: Trace, course: Course) -> Stimulus:
        side, folded, (inputs, streams) = self.sides[number], self.folded[number], self.legal_inputs[number]
        rounds = folded.start + folded.period * len(trace)
        quiet = None if course.unequal else rounds
        given = side.values(inputs.of(trace.input))
        if not side.model.stream_names:
            return Stimulus(side.model, given, quiet_after=quiet)
        distinct, which = _distinct_rows(folded.unfolded(trace.stream))
        rows = [side.values(streams.of(free)) for free in distinct]
        loop = folded.start + folded.period * (len(trace) - 1 if trace.loop is None else trace.loop)
        return Stimulus(side.model, given, tuple(rows[k] for k in which), loop, quiet)


def _distinct_rows(rows: Array) -> tuple[list[Array], list[int]]:
    numbers: dict[bytes, int] = {}
    which = [numbers.setdefault(row.tobytes(), len(numbers)) for row in rows]
    return [np.frombuffer(row, np.uint8) for row in numbers], which
