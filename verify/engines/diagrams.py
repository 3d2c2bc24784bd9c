"""Binary decision diagrams of a graph's literals, through dd. CUDD is used where dd's wheel has it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...model.errors import OutOfBudget
from ...model.execution.budget import Budget
from ...model.execution.kernels import Array
from ...model.logic.aig import FALSE, TRUE, Aig, Builder

Diagram = Any

_NODES, _BYTES = 20_000_000, 4 * 2**30


def new_manager() -> Any:
    try:
        from dd import cudd
    except ImportError:
        from dd import autoref

        manager = autoref.BDD()
    else:
        manager = cudd.BDD(initial_cache_size=2**12)  # it grows by itself, and a large one is slow to set up
        manager.configure(max_memory=_BYTES)
    manager.configure(reordering=True)
    return manager


@contextmanager
def within_memory() -> Iterator[None]:
    """CUDD reports that its memory is spent by a null pointer, for which dd has several messages."""
    try:
        yield
    except (ValueError, RuntimeError) as error:
        if "NULL" not in str(error) and not str(error).endswith("failed"):
            raise
        raise OutOfBudget(f"the BDDs passed {_BYTES >> 30} GiB") from None


def source_order(aig: Aig, literals: Sequence[int]) -> list[int]:
    """The sources that the literals read, as a depth-first walk meets them. Related ones then lie close together."""
    gates, first = aig.gates.tolist(), 1 + aig.sources
    seen, pending, order = {0}, [literal >> 1 for literal in reversed(literals)], []
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            if node < first:
                order.append(node - 1)
            else:
                pending.extend(operand >> 1 for operand in gates[node - first])
    return order


def diagrams(manager: Any, aig: Aig, sources: dict[int, Diagram], literals: Sequence[int], budget: Budget) -> list[Any]:
    """The literals' diagrams, from those of the sources that they read. A gate's is dropped after its last use."""
    first = 1 + aig.sources
    needed = np.flatnonzero(aig.cone(literals)[first:])
    operands = aig.gates[needed]
    uses = np.bincount(np.concatenate((operands.ravel(), literals)).astype(np.int64) >> 1, minlength=aig.nodes).tolist()
    known = {0: manager.false} | {source + 1: diagram for source, diagram in sources.items()}

    def take(literal: int) -> Diagram:
        uses[literal >> 1] -= 1
        diagram = known[literal >> 1] if uses[literal >> 1] else known.pop(literal >> 1)
        return ~diagram if literal & 1 else diagram

    for done, (gate, (left, right)) in enumerate(zip(needed.tolist(), operands.tolist(), strict=True)):
        budget.check()
        known[first + gate] = take(left) & take(right)
        if done % 256 == 0:
            check_size(known[first + gate])
    return [take(literal) for literal in literals]


def _is_cudd(manager: Any) -> bool:
    return type(manager).__module__ == "dd.cudd"


def and_exists(manager: Any, left: Diagram, right: Diagram, names: set[str]) -> Diagram:
    """The conjunction with these variables quantified away. CUDD does that without building the conjunction."""
    if not _is_cudd(manager):
        return manager.exist(names, left & right)
    from dd import cudd

    return cudd.and_exists(left, right, names)


def simplified(manager: Any, diagram: Diagram, care: Diagram) -> Diagram:
    """A diagram that agrees with this one wherever `care` holds, and is often smaller."""
    if not _is_cudd(manager) or care == manager.false:
        return diagram
    from dd import cudd

    return cudd.restrict(diagram, care)


def check_size(diagram: Diagram) -> None:
    if len(diagram) > _NODES:
        raise OutOfBudget(f"a BDD passed {_NODES:,} nodes")


def one_path(manager: Any, diagram: Diagram) -> dict[str, bool]:
    """Values that make a diagram other than false true, preferring 0. dd's own `pick` switches reordering off."""
    path = {}
    while diagram != manager.true:
        low, high = (~diagram.low, ~diagram.high) if diagram.negated else (diagram.low, diagram.high)
        path[diagram.var] = low == manager.false
        diagram = high if low == manager.false else low
    return path


def as_gates(manager: Any, diagram: Diagram, builder: Builder, variables: dict[str, int]) -> int:
    """A literal with the diagram's function, as one multiplexer for each of its nodes."""
    known = {int(manager.true): TRUE, int(manager.false): FALSE}
    pending = [diagram]
    while pending:
        node = pending[-1]
        if int(node) in known:
            pending.pop()
        elif missing := [child for child in (node.low, node.high) if int(child) not in known]:
            pending.extend(missing)
        else:
            choice = builder.mux(variables[node.var], known[int(node.high)], known[int(node.low)])
            known[int(node)] = choice ^ int(node.negated)
    return known[int(diagram)]


@within_memory()
def satisfy_by_diagram(aig: Aig, goal: int, budget: Budget) -> Array | None:
    manager, order = new_manager(), source_order(aig, [goal])
    manager.declare(*(f"s{source}" for source in order))
    [diagram] = diagrams(manager, aig, {source: manager.var(f"s{source}") for source in order}, [goal], budget)
    if diagram == manager.false:
        return None
    path = one_path(manager, diagram)
    return np.array([path.get(f"s{source}", False) for source in range(aig.sources)], np.uint8)
