"""Bounded search: is a bad round reachable in 1, 2, 3, ... rounds? It finds a shortest trace and never proves."""

import math

from ...model.execution.budget import progress
from ...model.logic.aig import FALSE
from .combinational import satisfy
from .problems import Job, Outcome, Problem, Trace, Unrolling
from .sat.solver import LONG_QUERIES, Solver

_ROUNDS = 4096  # when no time limit ends the search
_GATES = 20_000_000
_CONFLICTS = 3_000  # before a round's query goes to sweeping


def search_bounded(problem: Problem, job: Job) -> Outcome:
    rounds = _GATES // (len(problem.aig.gates) + problem.aig.sources + 100) + 1
    rounds = min(rounds, _ROUNDS if job.budget.deadline == math.inf else rounds) if problem.latches else 1
    if trace := shortest_trace(problem, job, 0, rounds):
        return Outcome("refuted", "bmc", trace=trace)
    return Outcome("unknown", "bmc", "bounded search cannot prove", cleared=rounds)


def shortest_trace(problem: Problem, job: Job, begin: int, end: int) -> Trace | None:
    """A trace of more than `begin` and at most `end` rounds, given that none is shorter."""
    while begin < end:
        unrolled = Unrolling(problem, min(end, 4 * begin + 16) if problem.streams else end)
        solver = Solver(unrolled.builder, job.budget, LONG_QUERIES)
        for round_ in range(unrolled.rounds):
            job.budget.check()
            bad = unrolled.extend()
            if round_ < begin:
                continue
            progress(f"bounded search: round {round_}")
            answer = bad != FALSE and solver.solve([bad], _CONFLICTS)
            if answer:
                return unrolled.trace(solver.sources())
            if answer is None and (bits := satisfy(unrolled.builder.graph(), bad, job.budget)) is not None:
                return unrolled.trace(bits)
            solver.require(bad ^ 1)
            job.cleared(round_ + 1)
        begin = unrolled.rounds
    return None
