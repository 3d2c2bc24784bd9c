"""Which engines get a question, and in what order. Under `auto` a short try in this process precedes a race."""

import math
import random
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from ...model.errors import OutOfBudget
from ...model.execution.budget import UNLIMITED, Budget
from ..workers import Report, Task, running
from .census import Basins, Census, CycleSearch, best_of, follow, paired_seeds, product
from .engines import tables
from .engines.splitting import Splitter
from .logic import State, as_rows, to_columns, to_rows
from .reduction import Step, components, lifted, reduced

T = TypeVar("T")

_PART_BITS = 17  # above this, SAT beats a table
_WHOLE_BITS = 12  # below this, a table beats reducing first
_FIRST_TRY = 0.3  # seconds
_SECONDS_PER_ROW = 3e-8  # of a table
_SAMPLES, _SAMPLING_SECONDS = 64, 0.1


def take_census(search: CycleSearch, engine: str, budget: Budget) -> Census:
    if search.start is not None:
        return _from_start(search, engine, budget)
    if engine == "auto" and tables.fits(search, _WHOLE_BITS):
        return tables.table_of(search, UNLIMITED).census(search)
    return _by_parts(search, engine, budget)


def _by_parts(search: CycleSearch, engine: str, budget: Budget) -> Census:
    """Reduce the network, and multiply the counts of its independent parts. That needs every state to be a start."""
    enough = _WHOLE_BITS if engine == "auto" else 0
    core, steps = reduced(search.dynamics, enough)
    splitter = Splitter(search.fixed_only, _PART_BITS if engine == "auto" else 0)
    groups = components(core) if core.size > enough else [list(range(core.size))]
    census = Census({1: 1}, {1: [b""]})
    for group in groups:
        part = core.part(group)
        found = _of_part(replace(search, dynamics=part), engine, splitter, budget)
        census = replace(product(census, found), seeds=paired_seeds(census, found, part, search.seeds))
        if not found.lengths and not found.reason:  # a part without fixed points leaves none to the whole
            return replace(census, reason=None)
    order = [variable for group in groups for variable in group]
    return replace(census, seeds={length: _lifted(each, order, steps) for length, each in census.seeds.items() if each})


def measure_basins(search: CycleSearch, cycles: Sequence[list[State]], engine: str, budget: Budget) -> Basins:
    """By a table or by BDDs. SAT cannot count, so it has no part."""

    def by_table(budget: Budget) -> Basins:
        return tables.table_of(search, budget).basins([cycle[0] for cycle in cycles])

    def by_diagrams(_: Report) -> Basins:
        from ..engines.diagrams import within_memory
        from .engines.shrinking import basins_by_images

        with within_memory():
            return basins_by_images(search, cycles, budget)

    if engine == "bdd" or not tables.fits(search):
        return _race([by_diagrams], budget)
    with suppress(OutOfBudget):
        return by_table(budget.within(_FIRST_TRY) if search.start else budget)
    return _race([lambda _: by_table(budget), by_diagrams], budget)


def _of_part(search: CycleSearch, engine: str, splitter: Splitter, budget: Budget) -> Census:
    def by_splitting(_: Report) -> Census:
        return splitter.count(search.dynamics, budget, search.seeds)

    tasks: dict[str, list[Task[Census]]] = {"sat": [by_splitting], "bdd": [_by_diagrams(search, budget)]}
    if engine != "auto":
        return _first_complete(tasks[engine], search, budget)
    size = search.dynamics.size
    patience = _SECONDS_PER_ROW * 2**size if _PART_BITS < size <= tables.MOST_BITS else _FIRST_TRY
    tried = splitter.count(search.dynamics, budget.within(patience), search.seeds)
    if tried.reason and tables.fits(search):
        with suppress(OutOfBudget):
            return tables.table_of(search, budget).census(search)
    return _first_complete(tasks["sat"] + tasks["bdd"], search, budget, tried) if tried.reason else tried


def _from_start(search: CycleSearch, engine: str, budget: Budget) -> Census:
    from .engines.unrolling import by_unrolling

    tasks: dict[str, Task[Census]] = {
        "sat": lambda _: by_unrolling(search, budget),
        "bdd": _by_diagrams(search, budget),
    }
    if engine != "auto":
        return _first_complete([tasks[engine]], search, budget)
    if tables.fits(search):
        with suppress(OutOfBudget):
            return tables.table_of(search, budget.within(_FIRST_TRY)).census(search)
        tasks["table"] = lambda _: tables.table_of(search, budget).census(search)
    elif math.isfinite(budget.deadline):
        tasks["sampling"] = lambda _: _sampled(search, budget.within(budget.remaining / 4))
    return _first_complete(list(tasks.values()), search, budget)


def _by_diagrams(search: CycleSearch, budget: Budget) -> Task[Census]:
    def task(report: Report) -> Census:
        from ..engines.diagrams import within_memory
        from .engines.elimination import by_elimination
        from .engines.shrinking import by_images

        with within_memory():
            if search.fixed_only and search.start is None:
                return by_elimination(search, budget)
            return by_images(search, budget, report)

    return task


def _first_complete(tasks: Sequence[Task[Census]], search: CycleSearch, budget: Budget, *partial: Census) -> Census:
    found = list(partial)

    def is_complete(census: Census) -> bool:
        found.append(census)
        return not census.reason

    try:
        return _race(tasks, budget, is_complete)
    except OutOfBudget as spent:
        reason = "time limit" if not budget.remaining else str(spent) or str(found[-1].reason)
        return best_of([*found, _sampled(search, Budget.of(_SAMPLING_SECONDS))], reason)


def _race(tasks: Sequence[Task[T]], budget: Budget, accept: Callable[[T], bool] = lambda _: True) -> T:
    """The first answer that is accepted. Partial results are shown to `accept` too."""
    budget.check()
    failure = ""
    if len(tasks) == 1 and math.isinf(budget.deadline):
        if accept(answer := tasks[0](lambda partial: None)):
            return answer
        raise OutOfBudget(failure)
    with running(tasks, budget) as messages:
        for message in messages:
            if isinstance(message.error, OutOfBudget):
                failure = str(message.error)
            elif accept(message.result()) and message.final:
                return message.result()
    raise OutOfBudget(failure)


def _sampled(search: CycleSearch, budget: Budget) -> Census:
    """The cycles that a few random runs end in, so that a search that was cut short still has something to show."""
    bits, start = random.Random(0), search.start
    cycles: list[list[State]] = []
    known: set[State] = set()
    with suppress(OutOfBudget):
        for _ in range(_SAMPLES):
            choice = bytes(bits.choices((0, 1), k=(start or search.dynamics).size))
            _, cycle = follow(search.dynamics, start.step(choice)[:-1] if start else choice, budget, known)
            cycles += [cycle] if cycle else []
            known.update(cycle)
    return Census.of(cycles, search, "simulation", "only sampled")


def _lifted(seeds: list[State], order: list[int], steps: Sequence[Step]) -> list[State]:
    """From seeds of the reduced network, with its variables in this order, seeds of the original."""
    columns = [column for _, column in sorted(zip(order, to_columns(as_rows(seeds)), strict=True))]
    return [row.tobytes() for row in to_rows(lifted(columns, (1 << len(seeds)) - 1, steps), len(seeds))]
