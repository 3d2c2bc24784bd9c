"""Choosing engines, racing them, and holding their answers against one another."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import numpy as np

from ...model.errors import InternalError, OutOfBudget
from ...model.execution.budget import Budget
from ...model.logic.aig import Aig, Builder, source_literals
from ..workers import Report, cores, running
from .bounded import search_bounded, shortest_trace
from .combinational import satisfy
from .cones import extracted
from .exploration import explorable, explore
from .induction import after_merging, induct
from .names import require_engine
from .pdr import reach_by_frames
from .problems import Job, Outcome, Problem, Record, Trace
from .reachability import reach_by_diagrams
from .simulation import enumerate_inputs, enumeration_work, first_bad, simulate
from .transforms import closed_loop, cut_down, without_liveness

Engine = Callable[[Problem, Job], Outcome]

_BRIEF_WORK = 40_000_000  # gate-words of random simulation before anything else, and beside any proof
_QUICK_WORK, _QUICK_SECONDS = 20_000_000, 0.5  # an enumeration this small is tried before any process is started
_LIKELY_WORK, _FEASIBLE_WORK = 5e8, 2e11  # gate-words for one round on every input
_EXPLORED_STREAMS = 17
_UNROLLED_GATES = 20_000_000
_STAGGER = 2.0  # seconds
_BDD_SOURCES, _BDD_GATES = 400, 20_000
_SHORTENING_SECONDS = 1.0
_HANDOVER = 0.2  # the race ends this early, so that there is time to say how far it got


def _safety(engine: Engine) -> Engine:
    """An engine that knows only bad states, made to take any problem."""

    def run(problem: Problem, job: Job) -> Outcome:
        restated, back = without_liveness(problem)
        outcome = engine(restated, job)
        return replace(outcome, trace=back(outcome.trace)) if outcome.trace else outcome

    return run


def _enumerate(problem: Problem, job: Job) -> Outcome:
    return _safety(explore)(problem, job) if problem.streams else enumerate_inputs(problem, job)


def _give_up(_: Problem, __: Job) -> Outcome:
    return Outcome("unknown", "sweep", "merging equal signals did not settle it")


_ENGINES: dict[str, Engine] = {
    "simulation": simulate,
    "enumeration": _enumerate,
    "sweep": _safety(partial(after_merging, finish=_give_up)),
    "bmc": _safety(search_bounded),
    "induction": _safety(induct),
    "pdr": _safety(reach_by_frames),
    "bdd": _safety(reach_by_diagrams),
}
_PROVER = _safety(partial(after_merging, finish=reach_by_frames))


@dataclass(frozen=True, eq=False)
class _Entry:
    """What a worker hands in."""

    outcome: Outcome
    obligations: list[tuple[str, Aig, int]]


def simulate_briefly(problem: Problem, budget: Budget) -> Trace | None:
    """A trace, if a moment's random simulation finds one."""
    small, back = cut_down(problem)
    trace = simulate(small, Job(budget), _BRIEF_WORK).trace
    return trace and back(trace)


def decide(problem: Problem, engine: str, budget: Budget, record: Record | None = None) -> Outcome:
    """The verdict of an engine in ENGINES. With `proved`, and only then, `record` has been given the obligations."""
    require_engine(engine)
    small, back = cut_down(problem)
    cleared = [0]
    try:
        entry = _settle(small, engine, Job(budget, cleared.append, record))
    except OutOfBudget as spent:
        return Outcome("unknown", engine, str(spent), cleared=max(cleared))
    outcome = entry.outcome
    if outcome.trace:
        trace = _confirmed(small, outcome.trace, outcome.engine, max(cleared))
        combined = engine in ("auto", "sat") and outcome.engine in ("simulation", "pdr")
        trace = _shortened(small, trace, budget, max(cleared)) if combined else trace
        return replace(outcome, trace=back(trace))
    if outcome.verdict == "proved" and record:
        for obligation in entry.obligations:
            record(*obligation)
    statistics = {"gates": len(small.aig.gates), "latches": small.latches, **outcome.statistics}
    return replace(outcome, cleared=max(outcome.cleared, *cleared), statistics=statistics)


def _settle(problem: Problem, engine: str, job: Job) -> _Entry:
    if not problem.latches and engine in ("auto", "sat", "sweep", "bdd"):
        return _enter(partial(_timeless, engine=engine), problem, job)
    if engine in _ENGINES:
        entry = _enter(_ENGINES[engine], problem, job)
        if entry.outcome.verdict == "proved" and simulate_briefly(problem, Budget()):
            raise InternalError(f"two engines disagree: {engine} proved what simulation refutes")
        return replace(entry, outcome=replace(entry.outcome, engine=engine))
    if engine == "auto" and enumeration_work(problem) <= _QUICK_WORK and not job.record:
        with suppress(OutOfBudget):
            return _enter(enumerate_inputs, problem, replace(job, budget=job.budget.within(_QUICK_SECONDS)))
    if (entry := _enter(partial(simulate, work=_BRIEF_WORK), problem, job)).outcome.trace:
        return entry
    return _race(_field(problem, engine), problem, job)


def _field(problem: Problem, engine: str) -> list[Engine]:
    """The engines worth a process, likeliest first. Those that get no core of their own start late."""
    field = [_PROVER, _hunt]
    if engine == "auto":
        work = enumeration_work(problem)
        if work <= _FEASIBLE_WORK:
            field.insert(0 if work <= _LIKELY_WORK else 2, enumerate_inputs)
        elif 0 < problem.streams <= _EXPLORED_STREAMS and explorable(problem):
            field.insert(1 if problem.inputs + 2 * problem.streams <= 20 else 2, _safety(explore))
        if problem.aig.sources <= _BDD_SOURCES and len(problem.aig.gates) <= _BDD_GATES:
            field.append(_ENGINES["bdd"])
    return [_after(max(0, place + 1 - cores()) * _STAGGER, entrant) for place, entrant in enumerate(field)]


def _hunt(problem: Problem, job: Job) -> Outcome:
    """Simulation and bounded search in turn, for ever longer spells."""
    restated, back = without_liveness(problem)
    depth, deepest = [0], 1 + _UNROLLED_GATES // restated.aig.nodes

    def cleared(rounds: int) -> None:
        depth[0] = rounds
        job.cleared(rounds)

    for spell in count():
        job.budget.check()
        with suppress(OutOfBudget):
            return simulate(problem, Job(job.budget.within(2**spell / 2)), seed=1 + spell)
        with suppress(OutOfBudget):
            if trace := shortest_trace(restated, Job(job.budget.within(2**spell), cleared), depth[0], deepest):
                return Outcome("refuted", "bmc", trace=back(trace))
    raise AssertionError("the spells have no end")


def _after(seconds: float, engine: Engine) -> Engine:
    def run(problem: Problem, job: Job) -> Outcome:
        time.sleep(min(seconds, job.budget.remaining))
        return engine(problem, job)

    return run


def _timeless(problem: Problem, job: Job, engine: str) -> Outcome:
    """Without latches every round is like the first, and to be stuck once is to be stuck for ever."""
    builder = Builder(problem.aig.sources)
    image = builder.embed(problem.aig, source_literals(0, problem.aig.sources))
    goal = builder.any_(image[literal >> 1] ^ literal & 1 for literal in [problem.bad, *problem.stuck.tolist()])
    name = "sat" if engine == "auto" else engine
    means = {"bdd": "a BDD", "auto": "SAT sweeping or enumeration"}.get(engine, "SAT sweeping")
    back_end, claim = "sat" if engine == "sweep" else engine, "no input gives a fault, and all rounds are alike"
    bits = satisfy(builder.graph(), goal, job.budget, engine=back_end, record=job.record, claim=claim)
    if bits is None:
        return Outcome("proved", name, f"one combinational query, by {means}")
    trace = Trace(bits[: problem.inputs], bits[None, problem.inputs :])
    stuck = len(problem.stuck) and first_bad(problem, trace) is None
    return Outcome("refuted", name, trace=replace(trace, loop=0) if stuck else trace)


def _enter(engine: Engine, problem: Problem, job: Job) -> _Entry:
    obligations = []

    def keep(name: str, aig: Aig, goal: int) -> None:
        cone, (literal,), _ = extracted(aig, [goal])
        obligations.append((name, cone, int(literal)))

    outcome = engine(problem, replace(job, record=keep if job.record else None))
    return _Entry(outcome, obligations if outcome.verdict == "proved" else [])


def _race(field: Sequence[Engine], problem: Problem, job: Job) -> _Entry:
    """The first verdict. Workers report the rounds that they have cleared, which a later trace must respect."""

    def work(engine: Engine, report: Report) -> _Entry:
        due = [0.0]

        def cleared(rounds: int) -> None:
            if rounds < 64 or time.monotonic() >= due[0]:
                due[0] = time.monotonic() + 0.02
                report(rounds)

        return _enter(engine, problem, replace(job, cleared=cleared))

    reasons = []
    with running([partial(work, engine) for engine in field], Budget(job.budget.deadline - _HANDOVER)) as messages:
        for message in messages:
            if not message.final:
                job.cleared(message.value)
                continue
            try:
                entry: _Entry = message.result()
                if entry.outcome.verdict != "unknown":
                    return entry
                reasons.append(entry.outcome.method)
            except OutOfBudget as spent:
                reasons.append(str(spent))
    raise OutOfBudget("; ".join(dict.fromkeys(reasons)))


def _confirmed(problem: Problem, trace: Trace, engine: str, cleared: int) -> Trace:
    """The trace up to its first fault, which simulation must find, and no earlier than other engines allow."""
    if trace.loop is not None:
        if first_bad(without_liveness(problem)[0], closed_loop(trace)) is None:
            raise InternalError(f"two engines disagree: simulation finds no endless wait in the trace from {engine}")
        return trace
    if (bad := first_bad(problem, trace)) is None:
        raise InternalError(f"two engines disagree: simulation finds no fault in the trace from {engine}")
    if bad < cleared:
        raise InternalError(f"two engines disagree: {engine} fails in round {bad}, which another engine had cleared")
    return replace(trace, stream=trace.stream[: bad + 1])


def _shortened(problem: Problem, trace: Trace, budget: Budget, cleared: int) -> Trace:
    if len(trace) > 2 and budget.remaining > 3 * _SHORTENING_SECONDS:
        safety = replace(problem, printed=np.zeros(0, np.int32))
        longest = min(len(trace) - 1, 1 + 2_000_000 // problem.aig.nodes)
        with suppress(OutOfBudget):
            return shortest_trace(safety, Job(budget.within(_SHORTENING_SECONDS)), cleared, longest) or trace
    return trace
