"""Forward reachability with BDDs, over a partitioned transition relation."""

from functools import partial

import numpy as np

from ...model.execution.budget import Budget, progress
from ...model.execution.kernels import Array
from ...model.logic.aig import Builder
from .diagrams import Diagram, as_gates, check_size, diagrams, new_manager, one_path, source_order, within_memory
from .images import Image
from .invariants import record_invariant
from .problems import Job, Outcome, Problem, Trace
from .transforms import zero_started


@within_memory()
def reach_by_diagrams(problem: Problem, job: Job) -> Outcome:
    plain, back = zero_started(problem)
    relation = _Relation(plain, job)
    manager = relation.manager
    reached = frontier = manager.cube(dict.fromkeys(relation.state, False))
    rings = []
    while frontier != manager.false:
        rings.append(frontier)
        if frontier & relation.bad != manager.false:
            return Outcome("refuted", "bdd", trace=back(relation.trace(rings)))
        job.cleared(len(rings))
        progress(f"BDD reachability: round {len(rings)}")
        frontier = relation.image(frontier) & ~reached
        reached |= frontier
    if job.record:

        def invariant(builder: Builder, _: Array, latches: Array) -> int:
            return as_gates(manager, reached, builder, dict(zip(relation.state, latches.tolist(), strict=True)))

        record_invariant(plain, invariant, job.record)
    method = "the reachable states were computed as a BDD"
    return Outcome("proved", "bdd", method, statistics={"rounds": len(rings)})


def _checked(budget: Budget, diagram: Diagram) -> Diagram:
    """No method of `_Relation`, which would then be a reference cycle: dd complains of nodes that are freed late."""
    budget.check()
    check_size(diagram)
    return diagram


class _Relation:
    """Source n is the variable `s<n>`; the next value of a latch is `n<n>`, declared beside it."""

    def __init__(self, problem: Problem, job: Job) -> None:
        self.budget, self.manager = job.budget, new_manager()
        manager, aig, streams = self.manager, problem.aig, problem.streams
        roots = [problem.bad, *problem.next.tolist()]
        order = list(dict.fromkeys([*source_order(aig, roots), *range(aig.sources)]))
        for source in order:
            manager.declare(f"s{source}", *([f"n{source}"] if source >= streams else []))
        names = [f"s{source}" for source in range(aig.sources)]
        self.streams, self.state = names[:streams], names[streams:]
        self.bad, *self.following = diagrams(manager, aig, dict(enumerate(map(manager.var, names))), roots, job.budget)
        latches = [source for source in order if source >= streams]
        rules = {f"n{source}": self.following[source - streams] for source in latches}
        renaming = {f"n{source}": f"s{source}" for source in latches}
        self.image = Image(manager, rules, renaming, partial(_checked, job.budget), self.streams)

    def trace(self, rings: list[Diagram]) -> Trace:
        rows = []
        target: list[Diagram] = [self.bad]
        for ring in reversed(rings):
            self.budget.check()
            for condition in target:
                ring &= condition
            path = one_path(self.manager, ring)
            rows.append([path.get(name, False) for name in self.streams])
            target = [f if path.get(name) else ~f for name, f in zip(self.state, self.following, strict=True)]
        return Trace(np.zeros(0, np.uint8), np.array(rows[::-1], np.uint8).reshape(len(rows), len(self.streams)))
