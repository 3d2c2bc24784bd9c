"""Count fixed points with BDDs. Each rule is an equation, and a variable that the others determine is eliminated."""

from ....model.execution.budget import Budget, progress
from ...engines.diagrams import Diagram
from ..census import Census, CycleSearch
from .symbolic import Symbolic


def by_elimination(search: CycleSearch, budget: Budget) -> Census:
    symbolic = Symbolic(search.dynamics, budget)
    equations = [variable.equiv(rule) for variable, rule in zip(symbolic.variables, symbolic.rules, strict=True)]
    count = _solutions(symbolic, equations)
    return Census({1: count} if count else {}, {}, frozenset(["bdd"]))


def _solutions(symbolic: Symbolic, equations: list[Diagram]) -> int:
    manager = symbolic.manager
    factors = {index: (equation, equation.support) for index, equation in enumerate(equations)}
    mentions = {name: {i for i, (_, support) in factors.items() if name in support} for name in symbolic.now}
    counted = len(mentions)

    def width(name: str) -> int:
        return len(set().union(*(factors[i][1] for i in mentions[name])))

    fresh = len(factors)
    while shared := [name for name, indices in mentions.items() if len(indices) > 1]:
        progress(f"{len(shared)} variables left to eliminate")
        chosen = sorted(mentions[min(shared, key=width)], key=lambda i: len(factors[i][0]))
        names = set().union(*(factors[i][1] for i in chosen))
        merged = symbolic.all_(factors.pop(i)[0] for i in chosen)
        if merged == symbolic.false:
            return 0
        for name in sorted(names & mentions.keys()):
            mentions[name].difference_update(chosen)
            if not mentions[name]:
                del mentions[name]
                off, on = manager.let({name: False}, merged), manager.let({name: True}, merged)
                if off <= ~on:
                    merged, counted = off | on, counted - 1
        factors[fresh] = merged, merged.support
        for name in merged.support & mentions.keys():
            mentions[name].add(fresh)
        fresh += 1
    return symbolic.count(symbolic.all_(factor for factor, _ in factors.values()), counted)
