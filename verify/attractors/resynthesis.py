"""Shorten bloated rules. Published models often list every row of a truth table, which hides what the rule says."""

from contextlib import suppress

from ...model.errors import OutOfBudget
from ...model.execution.budget import Budget, progress
from ...model.logic.aig import Builder, mapped, source_literals
from ..workers import isolated
from .logic import Logic

_GATES_IN_ALL = 2_500
_GATES_PER_REGULATOR = 3  # a rule with fewer is left as it is
_NODES_PER_REGULATOR = 5  # a BDD with more is worth reordering
_REGULATORS = 64
_SECONDS = 3


def shortened(dynamics: Logic, budget: Budget) -> Logic:
    """The same function, with each long rule rebuilt from its BDD where that is smaller."""
    if len(dynamics.gates) < max(_GATES_IN_ALL, 4 * dynamics.size):
        return dynamics
    progress("shortening long rules")
    budget = budget.within(min(_SECONDS, budget.remaining / 2))
    with suppress(OutOfBudget):
        return isolated(lambda _: _rebuilt(dynamics, budget), budget)
    return dynamics


def _rebuilt(dynamics: Logic, budget: Budget) -> Logic:
    from ..engines.cones import extracted, trimmed
    from ..engines.diagrams import as_gates, diagrams, new_manager, source_order, within_memory

    aig, builder, manager = dynamics.aig, Builder(dynamics.size), new_manager()
    outputs = mapped(builder.embed(aig, source_literals(0, dynamics.size)), dynamics.outputs)
    manager.configure(reordering=False)
    manager.declare(*(f"x{place}" for place in range(_REGULATORS)))
    with suppress(OutOfBudget), within_memory():
        for variable, rule in enumerate(dynamics.outputs):
            budget.check()
            cone, literals, support = extracted(aig, [rule])
            if cone.sources > _REGULATORS or len(cone.gates) <= _GATES_PER_REGULATOR * cone.sources:
                continue
            order = source_order(cone, literals.tolist())
            names = {source: manager.var_at_level(level) for level, source in enumerate(order)}
            sources = {source: manager.var(name) for source, name in names.items()}
            [diagram] = diagrams(manager, cone, sources, literals.tolist(), budget)
            if len(diagram) > _NODES_PER_REGULATOR * cone.sources:
                manager.reorder()
            if 2 * len(diagram) < len(cone.gates):
                regulators = {name: 2 * int(support[source]) + 2 for source, name in names.items()}
                outputs[variable] = as_gates(manager, diagram, builder, regulators)
    smaller, outputs = trimmed(builder.graph(), outputs)
    return Logic.of(smaller, outputs.tolist())
