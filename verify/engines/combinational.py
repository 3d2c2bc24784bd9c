"""Whether one literal of a graph can be true: simulation, then sweeping at growing effort in turn with CaDiCaL."""

from itertools import count

import numpy as np

from ...model.errors import InternalError, OutOfBudget
from ...model.execution.budget import Budget, progress
from ...model.execution.kernels import Array
from ...model.logic.aig import FALSE, TRUE, Aig, Builder, literal_values, mapped, source_literals
from .cones import conjuncts, extracted, trimmed
from .patterns import ONES, first_lane, lane_bits, neighbours, random_patterns
from .problems import Record
from .sat.classes import Classes
from .sat.solver import LONG_QUERIES, Solver
from .sat.sweeping import Sweeper, speculate
from .tapes import first_assignment

_FIRST_CONFLICTS, _GROWTH = 300, 8
_LAST_SWEEP = 3
_SAMPLES = 8  # batches of random patterns before a sweep
_SMALL_GRAPH = 150  # gates; a solver is through with these before Numba has loaded
_GATE_WORDS_PER_CONFLICT = 20_000  # what simulation gets through while a sweep spends one conflict of its limit
_FEW_SOURCES = 20  # up to here, enumeration spends less on a gate than a sweep does
_SIMULATED_BYTES = 2**26


class _Found(Exception):
    def __init__(self, sources: Array) -> None:
        self.sources = sources


def satisfy(
    aig: Aig,
    goal: int,
    budget: Budget,
    *,
    engine: str = "auto",
    conflicts: int | None = None,
    record: Record | None = None,
    claim: str = "the goal is never met",
    sweep: bool = True,
) -> Array | None:
    """A uint8 value for each source that makes the literal true, or None if there provably is none.

    Raises OutOfBudget when time runs out, or a query about the goal itself has spent `conflicts`. With the answer
    None, `record` has been given obligations that imply it. `claim` says in words what that answer means.
    """
    cone, (literal,), support = extracted(aig, [goal])
    if engine == "bdd":
        from .diagrams import satisfy_by_diagram

        found = satisfy_by_diagram(cone, int(literal), budget)
        if record and found is None:
            record(claim, cone, int(literal))
    else:
        try:
            found = _search(cone, int(literal), budget, conflicts, engine != "sat", sweep, record, claim)
        except _Found as hit:
            found = hit.sources
    if found is None:
        return None
    if not _holds(cone, int(literal), found):
        raise InternalError(f"the {engine} engine gave an assignment that does not satisfy its goal")
    sources = np.zeros(aig.sources, np.uint8)
    sources[support] = found
    return sources


def _holds(aig: Aig, literal: int, sources: Array) -> bool:
    return bool(mapped(Builder(0).embed(aig, sources), [literal])[0] == TRUE)


def _search(
    aig: Aig,
    goal: int,
    budget: Budget,
    conflicts: int | None,
    may_enumerate: bool,
    may_sweep: bool,
    record: Record | None,
    claim: str,
) -> Array | None:
    random = np.random.default_rng(0)
    sweeping = may_sweep and len(aig.gates) > _SMALL_GRAPH
    solver, swept = None, False
    for stage in count():
        effort = _FIRST_CONFLICTS * _GROWTH**stage
        cost = len(aig.gates) << max(0, aig.sources - 6)
        cheap = aig.sources <= _FEW_SOURCES or cost <= 16 * effort * _GATE_WORDS_PER_CONFLICT
        if may_enumerate and len(aig.gates) > _SMALL_GRAPH and cheap:
            if (found := first_assignment(aig, goal, budget)) is not None:
                return found
            break
        if sweeping:
            aig, goal, left_open = _swept(aig, goal, budget, min(effort, conflicts or effort), random, record)
            sweeping, solver, swept = left_open and stage < _LAST_SWEEP, None, True
        if goal == FALSE:
            break
        progress(f"solving a circuit of {len(aig.gates):,} gates")
        if solver is None:
            solver = Solver(aig, budget, LONG_QUERIES)
            solver.require(goal)
        allowed = 10 * effort if conflicts is None else min(10 * effort, conflicts)
        answer = solver.solve([], allowed)
        if answer:
            return solver.sources()
        if answer is False:
            break
        if allowed == conflicts:
            raise OutOfBudget("conflict limit")
    if record:
        record(f"given the merges just before, {claim}" if swept else claim, aig, goal)
    return None


def _words(aig: Aig) -> int:
    """How many words to simulate at once: a power of two."""
    return 1 << min(5, max(1, (_SIMULATED_BYTES // (8 * aig.nodes)).bit_length() - 1))


def _simulate(aig: Aig, goal: int, patterns: Array) -> Array:
    """As `Aig.simulate`, but a lane that reaches the goal ends the search."""
    values = aig.simulate(patterns)
    if (lane := first_lane(literal_values(values, [goal])[0])) is not None:
        raise _Found(lane_bits(patterns, lane))
    return values


def _swept(
    aig: Aig, goal: int, budget: Budget, conflicts: int, random: np.random.Generator, record: Record | None
) -> tuple[Aig, int, bool]:
    """A smaller graph with the same goal, and whether more effort might merge more."""
    care = _Care(aig, goal, random)
    batches = (_simulate(aig, goal, care.patterns()) for _ in range(_SAMPLES))
    values = next(batches)
    if not care.lanes(values).any():
        care.literals = []
    classes = Classes(values, care.lanes(values))
    for values in batches:
        budget.check()
        classes.refine(values, care.lanes(values))

    def separate(solver: Solver) -> None:
        model = solver.sources(random.integers(0, 2, aig.sources, np.uint8))
        values = _simulate(aig, goal, neighbours(random, model))
        classes.refine(values, care.lanes(values))

    builder, sources = Builder(aig.sources), source_literals(0, aig.sources)
    assumed = care.copied(builder)
    sweeper = Sweeper(builder, budget, conflicts, (np.array([assumed]), np.array([TRUE])))
    image = sweeper.sweep(aig, classes, sources, separate)
    result = builder.and_(assumed, mapped(image, [goal])[0])
    if record:
        claims = Builder(aig.sources)
        _, pairs = speculate(claims, aig, classes.leader, sources)
        broken = claims.and_(care.copied(claims), claims.differ(*pairs))
        record("the signals that a sweep merges are equal wherever its easy premises hold", claims.graph(), broken)
    smaller, (literal,) = trimmed(builder.graph(), [result])
    return smaller, int(literal), sweeper.open > 0


class _Care:
    """The small, easily met conjuncts of a goal, such as "the operands are valid". Nodes need only agree under them."""

    def __init__(self, aig: Aig, goal: int, random: np.random.Generator) -> None:
        self.aig, self.random, self.words = aig, random, _words(aig)
        self.literals: list[int] = []
        self.supports: list[Array] = []
        parts = conjuncts(aig, goal, 128)
        if len(parts) > 1:
            met = literal_values(aig.simulate(random_patterns(random, aig.sources, self.words)), parts).any(axis=1)
            for part in np.array(parts)[met].tolist():
                cone = aig.cone([part])
                if np.count_nonzero(cone) <= aig.nodes // 8:
                    self.literals.append(part)
                    self.supports.append(cone[1 : 1 + aig.sources].copy())
        self.cone, self.in_cone = trimmed(aig, self.literals)

    def patterns(self) -> Array:
        """Random patterns in which the sources of an unmet conjunct are drawn again, a few times over."""
        patterns = random_patterns(self.random, self.aig.sources, self.words)
        for _ in range(12 if self.literals else 0):
            redraw = np.zeros_like(patterns)
            unmet = ~literal_values(self.cone.simulate(patterns), self.in_cone)
            for support, lanes in zip(self.supports, unmet, strict=True):
                redraw[support] |= lanes
            patterns ^= redraw & self.random.integers(0, ONES, patterns.shape, np.uint64)
        return patterns

    def lanes(self, values: Array) -> Array:
        mask: Array = np.bitwise_and.reduce(literal_values(values, [TRUE, *self.literals]))
        return mask

    def copied(self, builder: Builder) -> int:
        """The conjunction, built apart from the sweep, which would simplify it by assuming it."""
        image = builder.embed(self.aig, source_literals(0, self.aig.sources), self.aig.cone(self.literals))
        return builder.all_(mapped(image, self.literals))
