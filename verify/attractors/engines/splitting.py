"""Count cycles case by case: fix an input each way, simplify, and solve each distinct independent part once."""

from collections import Counter
from dataclasses import replace

from ....model.errors import OutOfBudget
from ....model.execution.budget import Budget
from ....model.logic.aig import FALSE, TRUE
from ..census import Census, CycleSearch, disjoint_sum, product
from ..logic import Logic, members
from ..reduction import components, reduced
from .tables import table_of

_SOLVER_INPUTS = 2  # one solver for a few cases is cheaper than one for each
_REMEMBERED_GATES = 5_000_000


class Splitter:
    """Parts of up to `table_bits` variables are tabulated, and larger ones without inputs go to SAT."""

    def __init__(self, fixed_only: bool, table_bits: int) -> None:
        self.fixed_only, self.table_bits = fixed_only, table_bits
        self.solved: dict[Logic, Census] = {}
        self.gates = 0

    def count(self, part: Logic, budget: Budget, seeds: int = 0) -> Census:
        """The cycles of a reduced, connected network. Seeds come only from one that needs no splitting."""
        if not seeds and part in self.solved:
            return self.solved[part]
        search = CycleSearch(part, None, self.fixed_only, seeds)
        try:
            budget.check()
            if part.size <= self.table_bits:
                census = table_of(search, budget).census(search)
            elif len(inputs := part.held()) > _SOLVER_INPUTS:
                variable = _most_read(part, inputs)
                census = self._with(part, variable, FALSE, budget)
                census = disjoint_sum(census, self._with(part, variable, TRUE, budget))
            else:
                from .unrolling import by_unrolling

                census = by_unrolling(search, budget)
        except OutOfBudget as spent:
            return Census(reason=str(spent))
        except RecursionError:
            return Census(reason="too many inputs to take them case by case")
        if not census.reason:
            self._remember(part, census)
        return census

    def _with(self, part: Logic, variable: int, value: int, budget: Budget) -> Census:
        outputs = (*part.outputs[:variable], value, *part.outputs[variable + 1 :])
        rest, _ = reduced(Logic(part.size, part.gates, outputs))
        census = Census({1: 1})
        for variables in components(rest):
            census = product(census, self.count(rest.part(variables), budget))
            if not census.lengths:
                break
        return census

    def _remember(self, part: Logic, census: Census) -> None:
        self.gates += part.size + len(part.gates)
        if self.gates > _REMEMBERED_GATES:
            self.solved, self.gates = {}, 0
        self.solved[replace(part)] = replace(census, seeds={})  # a copy, without the part's cached arrays


def _most_read(part: Logic, inputs: list[int]) -> int:
    mask = sum(1 << variable for variable in inputs)
    return Counter(v for support in part.supports for v in members(support & mask)).most_common(1)[0][0]
