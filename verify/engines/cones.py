"""Cutting a graph down to what some literals depend on."""

from collections.abc import Sequence

import numpy as np

from ...model.execution.kernels import Array, linear_kernel
from ...model.logic.aig import Aig, Builder, mapped, source_literals


def trimmed(aig: Aig, literals: "Sequence[int] | Array") -> tuple[Aig, Array]:
    """The literals' cone over the same sources, and the literals in it."""
    builder = Builder(aig.sources)
    image = builder.embed(aig, source_literals(0, aig.sources), aig.cone(literals))
    return builder.graph(), mapped(image, literals)


def extracted(aig: Aig, literals: "Sequence[int] | Array") -> tuple[Aig, Array, Array]:
    """The literals' cone over only the sources that it reads, the literals in it, and those sources' old numbers."""
    needed = aig.cone(literals)
    support = np.flatnonzero(needed[1 : 1 + aig.sources])
    sources = np.zeros(aig.sources, np.int32)
    sources[support] = source_literals(0, len(support))
    builder = Builder(len(support))
    image = builder.embed(aig, sources, needed)
    return builder.graph(), mapped(image, literals), support


def conjuncts(aig: Aig, literal: int, most: int) -> list[int]:
    """At most `most` literals whose conjunction is this one, found breadth first."""
    pending = [literal]
    found: list[int] = []
    for seen, part in enumerate(pending):
        gate = (part >> 1) - 1 - aig.sources
        if part & 1 or gate < 0 or len(found) + len(pending) - seen >= most:
            found.append(part)
        else:
            pending.extend(aig.gates[gate].tolist())
    return list(dict.fromkeys(found))


def influence(aig: Aig, following: Array, literals: "Sequence[int] | Array") -> Array:
    """For each node, whether the literals depend on it in any round. The last sources take `following`."""
    needed = np.zeros(aig.nodes, np.bool_)
    _mark_influence(aig.gates, following, np.asarray(literals, np.int64), needed)
    return needed


def dependents(aig: Aig, sources: Array) -> Array:
    """For each node, whether it depends on one of the marked sources."""
    reached = np.zeros(aig.nodes, np.bool_)
    reached[1 : 1 + aig.sources] = sources
    _mark_readers(aig.gates, reached)
    return reached


@linear_kernel
def _mark_readers(gates: Array, reached: Array) -> None:
    first = len(reached) - len(gates)
    for gate in range(len(gates)):
        reached[first + gate] = reached[gates[gate, 0] >> 1] or reached[gates[gate, 1] >> 1]


@linear_kernel
def _mark_influence(gates: Array, following: Array, literals: Array, needed: Array) -> None:
    first = len(needed) - len(gates)
    pending = [int(literal) >> 1 for literal in literals]
    while pending:
        node = pending.pop()
        if not needed[node]:
            needed[node] = True
            if node >= first:
                pending.append(int(gates[node - first, 0]) >> 1)
                pending.append(int(gates[node - first, 1]) >> 1)
            elif node >= first - len(following):
                pending.append(int(following[node - first + len(following)]) >> 1)
