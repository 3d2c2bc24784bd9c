"""SAT over the network unrolled in time, after Dubrova and Teslenko (2011).

A run that ends outside the known cycles is followed by simulation. It leads to a new cycle, which is then blocked, or
to a known one, and then runs must be longer. When no such run is left, every cycle is known.
"""

from ....model.errors import OutOfBudget
from ....model.execution.budget import Budget, progress
from ..census import Census, CycleSearch, follow
from ..logic import Logic, State
from .runs import Runs, other_than

_BLOCKED_ALWAYS = 100  # known states that are blocked in every round; the others only in the last
_FIRST_CONFLICTS = 500


def by_unrolling(search: CycleSearch, budget: Budget) -> Census:
    cycles: list[list[State]] = []
    try:
        if search.fixed_only and search.start is None:
            _find_fixed_points(search.dynamics, budget, cycles)
        else:
            _find_cycles(search, budget, cycles)
    except OutOfBudget as spent:
        return Census.of(cycles, search, "sat", str(spent))
    return Census.of(cycles, search, "sat")


def _find_fixed_points(dynamics: Logic, budget: Budget, cycles: list[list[State]]) -> None:
    runs = Runs(dynamics, None, budget)
    runs.extend(1)
    runs.close()
    while runs.solve():
        cycles.append(runs.states(0))
        runs.add(map(other_than, cycles[-1]), 0)


def _find_cycles(search: CycleSearch, budget: Budget, cycles: list[list[State]]) -> None:
    runs = Runs(search.dynamics, search.start, budget)
    lemmas = _Lemmas(runs) if search.start is None else None
    known: set[State] = set()
    blocked_last: list[list[int]] = []
    runs.extend(1)
    while lemmas.solve() if lemmas else runs.solve():
        progress(f"{len(cycles):,} attractors so far; looking at runs of {runs.rounds} rounds")
        transient, cycle = follow(search.dynamics, runs.states(runs.rounds)[0], budget, known)
        if not cycle:
            runs.extend(max(transient, runs.rounds // 4))
            runs.add(blocked_last, runs.rounds)
            continue
        cycles.append(cycle)
        known.update(cycle)
        if len(known) <= _BLOCKED_ALWAYS:
            runs.add_always([other_than(state, runs.stride) for state in cycle])
        else:
            blocked_last += map(other_than, cycle)
            runs.add(blocked_last[-len(cycle) :], runs.rounds)


class _Lemmas:
    """When solving gets hard, look for variables that are constant, or never rise or never fall, at the end of a run.

    Any round of an unknown cycle is the end of some run, so such a fact may be assumed in every round. And on a cycle,
    a variable that never rises never falls.
    """

    def __init__(self, runs: Runs) -> None:
        self.runs, self.conflicts = runs, _FIRST_CONFLICTS
        now = [(sign * v, sign * (v + runs.stride)) for v in range(1, runs.size + 1) for sign in (1, -1)]
        self.unproved: set[tuple[int, ...]] = {(then,) for _, then in now} | {(first, -then) for first, then in now}

    def solve(self) -> bool:
        while (answer := self.runs.solve(conflicts=self.conflicts)) is None:
            self.conflicts += self.conflicts // (10 if self._learn() else 2)
        return answer

    def _learn(self) -> bool:
        runs, before, untried = self.runs, len(self.unproved), set(self.unproved)
        while untried:
            clause = untried.pop()
            answer = runs.solve([-literal for literal in clause], runs.rounds - 1, self.conflicts // 10)
            if answer:
                first, last = runs.states(runs.rounds - 1, runs.rounds)
                false = {*other_than(first), *other_than(last, runs.stride)}
                untried = {other for other in untried if not false.issuperset(other)}
            elif answer is False:
                proved = {clause, (-clause[0], -clause[1])} if len(clause) == 2 else {clause}
                runs.add_always([list(each) for each in proved])
                self.unproved -= proved
                untried -= proved
        return len(self.unproved) < before
