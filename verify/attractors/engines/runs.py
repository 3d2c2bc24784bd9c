"""All runs of some length, in a SAT solver."""

from collections.abc import Iterable, Sequence

from ....model.execution.budget import Budget
from ....model.logic.aig import Builder
from ...engines.sat.solver import Solver
from ..logic import Logic, State
from .clauses import clauses_of


class Runs:
    """Clauses are written for round 0, where variable v is v + 1 and a round later is `stride` more, and then moved."""

    def __init__(self, dynamics: Logic, start: Logic | None, budget: Budget) -> None:
        self.size, self.rounds, self.budget = dynamics.size, 0, budget
        self.solver = Solver(Builder(0), budget)
        self.template, self.stride = clauses_of(dynamics)
        self.base = 1  # the solver keeps variable 1 for the constant
        if start is not None:
            initial, choices = clauses_of(Logic(start.size, start.gates, start.outputs[:-1]))
            self.add(initial, 0)
            self.base += choices

    def moved(self, clause: Iterable[int], round_: int) -> list[int]:
        offset = self.base + round_ * self.stride
        return [literal + offset if literal > 0 else literal - offset for literal in clause]

    def add(self, clauses: Iterable[Sequence[int]], round_: int) -> None:
        self.budget.check()
        offset, add = self.base + round_ * self.stride, self.solver.backend.add_clause
        for clause in clauses:
            add([literal + offset if literal > 0 else literal - offset for literal in clause])

    def add_always(self, clauses: list[list[int]]) -> None:
        """Clauses over one round and the next that hold in every round, including those still to come."""
        self.template += clauses
        for round_ in range(self.rounds):
            self.add(clauses, round_)

    def extend(self, rounds: int) -> None:
        for _ in range(rounds):
            self.add(self.template, self.rounds)
            self.rounds += 1

    def close(self) -> None:
        """The last state must be the first."""
        later = self.rounds * self.stride
        self.add(([sign * v, -sign * (v + later)] for v in range(1, self.size + 1) for sign in (1, -1)), 0)

    def solve(self, assumed: Iterable[int] = (), round_: int = 0, conflicts: int | None = None) -> bool | None:
        return self.solver.solve_numbers(self.moved(assumed, round_), conflicts)

    def states(self, *rounds: int) -> list[State]:
        """Of the last solution. A variable that is in no clause may be missing from it."""
        model = self.solver.backend.get_model()
        firsts = (self.base + round_ * self.stride for round_ in rounds)
        return [bytes([value > 0 for value in model[at : at + self.size]]).ljust(self.size, b"\0") for at in firsts]


def other_than(state: State, shift: int = 0) -> list[int]:
    return [-variable if bit else variable for variable, bit in enumerate(state, 1 + shift)]
