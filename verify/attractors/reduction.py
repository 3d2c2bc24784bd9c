"""Smaller networks with the same cycles. Basins and transients do not survive this."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...model.logic.aig import FALSE, TRUE
from .logic import Logic, members

_MOST_VARIABLES = 20_000  # supports take memory that is quadratic in this


@dataclass(frozen=True)
class Step:
    """On every cycle of `before`, some variables equal these literals. Others that are not kept feed nothing."""

    before: Logic
    kept: list[int]
    literals: dict[int, int]


def reduced(dynamics: Logic, enough: int = 0) -> tuple[Logic, list[Step]]:
    """Remove variables until none can go, or only `enough` are left."""
    steps: list[Step] = []
    while enough < dynamics.size and (step := _without_constants(dynamics) or _without_followers(dynamics)):
        steps.append(step)
        dynamics = dynamics.substituted(step.kept, step.literals)
    return dynamics, steps


def lifted(columns: list[int], ones: int, steps: Sequence[Step]) -> list[int]:
    """From states on cycles of the reduced network, states of the original that lead to the matching cycles."""
    for step in reversed(steps):
        full = [0] * step.before.size
        for variable, column in zip(step.kept, columns, strict=True):
            full[variable] = column
        reads_gates = max(step.literals.values(), default=0) >> 1 > len(full)
        nodes = step.before.literal_lanes(full, ones)[::2] if reads_gates else [0, *full]
        for variable, literal in step.literals.items():
            full[variable] = nodes[literal >> 1] ^ ones * (literal & 1)
        columns = full
    return columns


def components(dynamics: Logic) -> list[list[int]]:
    """The groups of variables that do not affect each other, smallest first."""
    if dynamics.size > _MOST_VARIABLES:
        return [list(range(dynamics.size))]
    groups: list[int] = []
    for variable, support in enumerate(dynamics.supports):
        group, apart = support | 1 << variable, []
        for other in groups:
            if other & group:
                group |= other
            else:
                apart.append(other)
        groups = [*apart, group]
    return sorted(map(members, groups), key=len)


def _without_constants(dynamics: Logic) -> Step | None:
    """Constant rules, and all that they make constant in turn."""
    outputs = dynamics.outputs
    if FALSE not in outputs and TRUE not in outputs:
        return None
    # A variable counts as the conjunction of its rule and true. Each reader is a gate's literal and its other operand.
    readers: dict[int, list[tuple[int, int]]] = {}
    literal = 0
    for output in outputs:
        literal += 2
        readers.setdefault(output, []).append((literal, TRUE))
    for left, right in dynamics.gates:
        literal += 2
        readers.setdefault(left, []).append((literal, right))
        readers.setdefault(right, []).append((literal, left))
    true, pending = set(), [TRUE]
    for literal in pending:
        if literal not in true:
            true.add(literal)
            for gate, other in readers.get(literal, ()):
                if other in true:
                    pending.append(gate)
            for gate, _ in readers.get(literal ^ 1, ()):
                pending.append(gate ^ 1)
    constants = {(literal >> 1) - 1: literal & 1 ^ 1 for literal in true if TRUE < literal < 2 * dynamics.size + 2}
    return Step(dynamics, [v for v in range(dynamics.size) if v not in constants], constants)


def _without_followers(dynamics: Logic) -> Step | None:
    """Variables that feed no loop, that repeat another's rule, or that read only variables that never change."""
    if dynamics.size > _MOST_VARIABLES:
        return None
    supports, outputs = dynamics.supports, dynamics.outputs
    held = dynamics.held()
    changing = ~sum(1 << variable for variable in held)
    # For the node at the top of a rule, the literal of a kept variable that takes that node's value in the next round.
    owners = {outputs[variable] >> 1: outputs[variable] for variable in held}
    kept, literals = [], {}
    for variable in _feeding_loops(supports):
        rule, itself = outputs[variable], 2 * variable + 2
        if rule != itself and not supports[variable] & changing:
            literals[variable] = rule
        elif (owner := owners.setdefault(rule >> 1, itself ^ rule & 1) ^ rule & 1) != itself:
            literals[variable] = owner
        else:
            kept.append(variable)
    return Step(dynamics, kept, literals) if len(kept) < dynamics.size else None


def _feeding_loops(supports: list[int]) -> list[int]:
    alive = list(range(len(supports)))
    while True:
        read = 0
        for variable in alive:
            read |= supports[variable]
        if read.bit_count() == len(alive):
            return alive
        alive = [variable for variable in alive if read >> variable & 1]
