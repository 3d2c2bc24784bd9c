"""The first cycles in the canonical order: shorter ones first, then by least state, which each starts with."""

from collections.abc import Iterator
from itertools import islice

from ...model.errors import InternalError, OutOfBudget
from ...model.execution.budget import Budget, progress
from .census import Census, CycleSearch, follow
from .logic import Logic, State, as_rows

_UNROLLED_GATES = 5_000_000


def first_cycles(search: CycleSearch, census: Census, limit: int, room: int, budget: Budget) -> Iterator[list[State]]:
    """Up to `limit` cycles with up to `room` states in all. Of an incomplete census, any that were found."""
    for length, count in sorted(census.lengths.items()):
        wanted, seeds = min(limit, count), census.seeds.get(length, [])
        if not wanted:
            return
        if length > room:
            raise OutOfBudget(f"a cycle of {length:,} states would make it too long")
        if seeds and (census.leading or census.reason or len(seeds) == count):
            cycles = iter(_through(search.dynamics, seeds[: wanted if census.leading else None], length, budget))
        elif search.start is None:
            cycles = _least_by_sat(search.dynamics, length, budget)
        else:
            continue
        listed = 0
        for cycle in islice(cycles, wanted):
            if (room := room - length) < 0:
                raise OutOfBudget("more states would make it too long")
            listed += 1
            yield cycle
        if listed < wanted and not census.reason:
            raise InternalError(f"{count} cycles of length {length} were counted, but only {listed} can be found")
        limit -= listed


def _through(dynamics: Logic, seeds: list[State], length: int, budget: Budget) -> list[list[State]]:
    """The cycles that the seeds lead to. A lifted seed needs at most a round for each variable to get there."""
    rows = as_rows(seeds)
    for _ in range(dynamics.size // length + 3):
        lap = [rows.tobytes()]
        for _ in range(length):
            budget.check()
            rows = dynamics.on_rows(rows)
            lap.append(rows.tobytes())
        if lap.pop() == lap[0]:
            size = dynamics.size
            cycles = [_rotated([states[k * size : (k + 1) * size] for states in lap]) for k in range(len(seeds))]
            if len({state for cycle in cycles for state in cycle}) == length * len(seeds):
                return sorted(cycles)
            break
    raise InternalError(f"the states found do not lead to distinct cycles of length {length}")


def _rotated(cycle: list[State]) -> list[State]:
    first = cycle.index(min(cycle))
    return cycle[first:] + cycle[:first]


def _least_by_sat(dynamics: Logic, length: int, budget: Budget) -> Iterator[list[State]]:
    """All cycles of one length, in order: the least state on any cycle that is left starts the next."""
    from .engines.runs import Runs, other_than

    if length * (dynamics.size + len(dynamics.gates)) > _UNROLLED_GATES:
        raise OutOfBudget(f"the cycles of {length:,} states are too many to sort")
    runs = Runs(dynamics, None, budget)
    runs.extend(length)
    runs.close()
    settled: list[int] = []  # the least values of the first variables
    while True:
        progress(f"listing attractors of length {length}")
        step = 1
        while not runs.solve(settled):
            if not settled:
                return
            del settled[-step:]
            step *= 2
        [state] = runs.states(0)
        for variable in range(len(settled) + 1, dynamics.size + 1):
            if state[variable - 1] and runs.solve([*settled, -variable]):
                [state] = runs.states(0)
            settled.append(variable if state[variable - 1] else -variable)
        transient, cycle = follow(dynamics, state, budget)
        if transient or length % len(cycle):
            raise InternalError(f"a state that should come back after {length} rounds does not")
        runs.add(map(other_than, cycle), 0)
        if len(cycle) == length:
            yield cycle
