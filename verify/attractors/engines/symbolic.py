"""A network as BDDs: sets of states, their images and their sizes."""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import and_
from typing import Any

from ....model.execution.budget import Budget
from ...engines.diagrams import Diagram, and_exists, check_size, diagrams, new_manager, simplified, source_order
from ...engines.images import Image
from ..logic import Logic, State

_REORDERED_NODES = 10_000  # below this, sifting the variables costs more than it saves


class Symbolic:
    """Variable v is `now[v]` in this round and `then[v]` in the next, where its value is `rules[v]`."""

    def __init__(self, dynamics: Logic, budget: Budget, order: Sequence[int] = ()) -> None:
        self.dynamics, self.budget, self.manager = dynamics, budget, new_manager()
        self.manager.configure(reordering=False)
        self.true, self.false = self.manager.true, self.manager.false
        variables = range(dynamics.size)
        self.now, self.then = [f"x{v}" for v in variables], [f"y{v}" for v in variables]
        related = [literal for v in variables for literal in (dynamics.outputs[v], 2 * v + 2)]
        for variable in order or source_order(dynamics.aig, related):
            self.manager.declare(self.now[variable], self.then[variable])
        if hasattr(self.manager, "group"):
            self.manager.group(dict.fromkeys(self.now, 2))
        self.variables = [self.manager.var(name) for name in self.now]
        self.rules = self.outputs_of(dynamics, self.variables)

    def outputs_of(self, logic: Logic, sources: Sequence[Diagram]) -> list[Diagram]:
        return diagrams(self.manager, logic.aig, dict(enumerate(sources)), logic.outputs, self.budget)

    def all_(self, parts: Iterable[Diagram], within: Diagram | None = None) -> Diagram:
        return reduce(lambda a, b: self.checked(and_(a, b)), parts, self.true if within is None else within)

    def checked(self, diagram: Diagram) -> Diagram:
        self.budget.check()
        if len(diagram) > _REORDERED_NODES:
            check_size(diagram)
            self.manager.configure(reordering=True)
        return diagram

    def composed(self, diagram: Diagram, values: dict[str, Any]) -> Diagram:
        self.budget.check()
        return self.manager.let(values, diagram) if values else diagram

    def simplified(self, diagram: Diagram, care: Diagram) -> Diagram:
        return simplified(self.manager, diagram, care)

    def and_exists(self, left: Diagram, right: Diagram, names: set[str]) -> Diagram:
        return self.checked(and_exists(self.manager, left, right, names))

    def image(self, moving: Sequence[int], within: Diagram) -> Image:
        """One round of some variables, for subsets of `within`. All other variables stay as they are."""
        rules = {self.then[v]: self.simplified(self.rules[v], within) for v in moving}
        return Image(self.manager, rules, {self.then[v]: self.now[v] for v in moving}, self.checked)

    def count(self, diagram: Diagram, variables: int) -> int:
        """The assignments to that many variables, which include all that it reads. dd's own count is a float."""
        everything = 1 << variables
        known, pending = {int(self.true): everything, int(self.false): 0}, [diagram]
        while pending:
            node = pending[-1]
            if int(node) in known:
                pending.pop()
                continue
            low, high = node.low, node.high
            if int(low) in known and int(high) in known:
                half = (known[int(low)] + known[int(high)]) >> 1
                known[int(node)] = everything - half if node.negated else half
                self.budget.check()
            else:
                pending += (low, high)
        return known[int(diagram)]

    def least(self, states: Diagram) -> State:
        """The first state of a set that is not empty."""
        bits = []
        for name in self.now:
            off = self.manager.let({name: False}, states)
            bits.append(off == self.false)
            states = self.manager.let({name: True}, states) if bits[-1] else off
        return bytes(bits)

    def set_of(self, states: Iterable[State]) -> Diagram:
        found = self.false
        for state in states:
            self.budget.check()
            found |= self.manager.cube(dict(zip(self.now, map(bool, state), strict=True)))
        return found
