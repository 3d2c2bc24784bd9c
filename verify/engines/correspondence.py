"""Signal correspondence, after van Eijk: the equalities between nodes that k-induction proves all together."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ...model.execution.budget import progress
from ...model.execution.kernels import Array
from ...model.logic.aig import Aig, Builder, literal_values, mapped, source_literals
from .cones import dependents
from .patterns import ONES, neighbours, random_patterns
from .problems import Job, Problem, Record, Unrolling
from .sat.classes import Classes
from .sat.solver import Solver
from .sat.sweeping import NO_PAIRS, Pairs, Sweeper, speculate
from .tapes import Tape

_SAMPLED_GATE_WORDS = 60_000_000
_RETRIES = 3
_FOLLOWED_ROUNDS = 4  # simulated beyond each model that a solver finds


def merged_signals(problem: Problem, job: Job, depth: int, conflicts: int, foresight: int) -> Problem:
    """The problem with the same runs, in which nodes that are equal in every reachable state are one."""
    search = _Correspondence(problem, _with_foresight(problem, foresight), job, depth, conflicts)
    search.check_base()
    for attempt in count(1):
        progress(f"signal correspondence: depth {depth}, pass {attempt}, {len(search.classes.followers):,} candidates")
        if search.check_step():
            break
    if job.record:
        search.record(job.record)
    builder, aig, literals = Builder(problem.aig.sources), search.aig, problem.step[1]
    image, _ = speculate(builder, aig, search.classes.leader, source_literals(0, aig.sources))
    results, initial = mapped(image, literals), problem.first_state(builder, problem.input_literals)
    return Problem(
        builder.graph(), problem.inputs, problem.streams, initial, results[:-1], int(results[-1]), results[:0]
    )


def _with_foresight(problem: Problem, rounds: int) -> Aig:
    """The step graph, followed by every signal of the next rounds that this one already decides.

    Retiming makes a signal of one circuit equal to an earlier or later signal of the other.
    """
    (aig, literals), free = problem.step, problem.inputs + problem.streams
    builder, following = Builder(aig.sources), literals[: problem.latches]
    sources, unknown = source_literals(0, aig.sources), np.zeros(aig.sources, np.bool_)
    for _ in range(1 + rounds):
        open_ = dependents(aig, unknown)
        sources[free:] = mapped(builder.embed(aig, sources, ~open_), following)
        unknown[problem.inputs : free], unknown[free:] = True, open_[following >> 1]
    assert np.array_equal(builder.graph().gates[: len(aig.gates)], aig.gates)
    return builder.graph()


class _Correspondence:
    def __init__(self, problem: Problem, aig: Aig, job: Job, depth: int, conflicts: int) -> None:
        self.problem, self.budget, self.depth, self.conflicts = problem, job.budget, depth, conflicts
        self.aig, self.start, self.random = aig, Tape(*problem.start), np.random.default_rng(0)
        self.retries = _RETRIES
        words = 8 if self.aig.nodes < 1_000_000 else 2
        inputs = random_patterns(self.random, problem.inputs, words)
        run = self._run(inputs, np.zeros((0, problem.streams, words), np.uint64), self.start(inputs))
        self.classes, quiet = Classes(next(run)), 0
        for _ in range(min(2_000, max(8, _SAMPLED_GATE_WORDS // (words * self.aig.nodes)))):
            self.budget.check()
            quiet = 0 if self.classes.refine(next(run)) else quiet + 1
            if quiet > 40:
                break

    def check_base(self) -> None:
        """Split the classes until they hold in the first `depth` rounds."""
        unrolled = Unrolling(self.problem, self.depth)

        def separate(solver: Solver) -> None:
            inputs, streams, _ = unrolled.parts(self._near(solver))
            run = self._run(inputs, streams, self.start(inputs))
            for _ in range(self.depth + _FOLLOWED_ROUNDS):
                self.classes.refine(next(run))

        sweeper = Sweeper(unrolled.builder, self.budget, self.conflicts)
        for _ in range(self.depth):
            unrolled.extend(sweeper.sweep(self.aig, self.classes, unrolled.sources(), separate))

    def check_step(self) -> bool:
        """Whether the classes, once they hold for `depth` rounds, hold in the next. If not, they are split."""
        unrolled = Unrolling(self.problem, self.depth + 1, initial=False)
        assumed, before = self._speculated(unrolled, self.depth), self.classes.changes

        def separate(solver: Solver) -> None:
            # What the final classes allow for `depth` rounds they allow for ever, so later rounds may split too.
            run, lanes = self._run(*unrolled.parts(self._near(solver))), np.array([ONES])
            for _ in range(self.depth):
                lanes &= self.classes.agreeing(next(run))
            for _ in range(1 + _FOLLOWED_ROUNDS):
                if not self.classes.refine(next(run), lanes):
                    break

        sweeper = Sweeper(unrolled.builder, self.budget, self.conflicts, assumed, self.retries)
        sweeper.sweep(self.aig, self.classes, unrolled.sources(), separate)
        self.retries = sweeper.retries
        return self.classes.changes == before

    def record(self, record: Record) -> None:
        base = Unrolling(self.problem, self.depth)
        broken = base.builder.differ(*self._speculated(base, self.depth))
        record(f"signals correspond in the first {self.depth} rounds", base.builder.graph(), broken)
        step = Unrolling(self.problem, self.depth + 1, initial=False)
        held = step.builder.differ(*self._speculated(step, self.depth)) ^ 1
        broken = step.builder.and_(held, step.builder.differ(*self._speculated(step, 1)))
        record(f"signals that corresponded for {self.depth} rounds do so again", step.builder.graph(), broken)

    def _speculated(self, unrolled: Unrolling, rounds: int) -> Pairs:
        pairs = [NO_PAIRS]
        for _ in range(rounds):
            image, equal = speculate(unrolled.builder, self.aig, self.classes.leader, unrolled.sources())
            unrolled.extend(image)
            pairs.append(equal)
        return np.concatenate([own for own, _ in pairs]), np.concatenate([leaders for _, leaders in pairs])

    def _near(self, solver: Solver) -> Array:
        return neighbours(self.random, solver.sources(self.random.integers(0, 2, solver.graph.sources, np.uint8)))

    def _run(self, inputs: Array, streams: Array, state: Array) -> Iterator[Array]:
        """Every node's patterns, round after round. Past the given streams they are random."""
        following = self.problem.step[1][: self.problem.latches]
        for round_ in count():
            shape = self.problem.streams, inputs.shape[1]
            fresh = streams[round_] if round_ < len(streams) else self.random.integers(0, ONES, shape, np.uint64)
            values = self.aig.simulate(np.concatenate((inputs, fresh, state)))
            yield values
            state = literal_values(values, following)
