"""SAT sweeping: copy a graph from the sources up, merging each node into its leader once they are proved equal."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....model.execution.budget import Budget, progress
from ....model.execution.kernels import Array, kernel, linear_kernel
from ....model.logic.aig import FALSE, Aig, Builder, conjoin, mapped
from .classes import Classes
from .solver import Solver
from .windows import Window, empty_window, equal_in_window

_LEAST_CONFLICTS = 30
_RETRY = 100
_PATIENCE = 12  # after this many open queries, the conflict limit halves
_RECYCLE_CALLS, _RECYCLE_VARIABLES = 300, 2_000  # a solver full of old cones is slow to find a model

Pairs = tuple[Array, Array]
NO_PAIRS: Pairs = (np.zeros(0, np.int32), np.zeros(0, np.int32))


class _Original(NamedTuple):
    """The graph that is swept."""

    gates: Array
    leader: Array  # for each node, the literal that it is thought to equal
    image: Array  # for each node, its literal in the copy; filled in as the sweep goes


class _Copy(NamedTuple):
    """The graph that a sweep builds. Its first three fields are a `Builder`'s store."""

    gates: Array
    table: Array
    counts: Array
    first: int  # the node of gate 0
    level: Array  # for each node, its longest path from a source
    merged: Array  # for each node, a literal that it is proved to equal: at first its own


class Sweeper:
    """Sweeps into `builder`, assuming that the two literals of each pair in `assumed` are equal.

    One open query can cost every merge behind it. So it is asked again with far more effort, until `retries` of those
    have been in vain.
    """

    def __init__(
        self, builder: Builder, budget: Budget, conflicts: int, assumed: Pairs = NO_PAIRS, retries: int = 0
    ) -> None:
        self.retries = retries
        self.builder, self.budget, self.conflicts, self.assumed = builder, budget, conflicts, assumed
        self.open = 0  # queries that the conflict limit cut short
        self.solver: Solver | None = None
        self.base = 0

    def sweep(
        self, aig: Aig, classes: Classes, sources: Array, separate: Callable[[Solver], None], asked: Array | None = None
    ) -> Array:
        """Each node's new literal. Afterwards every node is proved equal to its leader.

        `separate` gets a solver whose model tells a node from its leader, and must refine the classes by it. If
        `asked` marks some nodes, the others are released where they would need the solver.
        """
        builder = self.builder
        builder.reserve(len(aig.gates))
        room = 1 + builder.sources + len(builder.gates)
        level, merged = np.zeros(room, np.int32), 2 * np.arange(room, dtype=np.int32)
        _levels(builder.graph().gates, 1 + builder.sources, level)
        image = np.zeros(aig.nodes, np.int32)
        image[1 : 1 + aig.sources] = sources
        leader, node = classes.leader, 1
        original, window = _Original(aig.gates, leader, image), empty_window(room)
        copy = _Copy(*builder.store, first=1 + builder.sources, level=level, merged=merged)
        while (node := _advance(original, copy, window, node)) < aig.nodes:
            if asked is not None and not asked[node]:
                classes.release(node)
                continue
            guess = int(leader[node])
            mine, theirs = int(image[node]), int(image[guess >> 1]) ^ guess & 1
            solver = self._solver(node, aig.nodes)
            differ = self._differ(solver, mine, theirs)
            if differ is None:
                classes.release(node)
            elif differ:
                separate(solver)
                assert leader[node] != guess, "a model that tells two nodes apart must split their class"
            else:
                image[node], merged[mine >> 1] = theirs, theirs ^ mine & 1
                merged[0] = FALSE
                node += 1
        return image

    def _differ(self, solver: Solver, a: int, b: int) -> bool | None:
        limit = max(min(_LEAST_CONFLICTS, self.conflicts), self.conflicts >> self.open // _PATIENCE)
        x, y = solver.numbers((a, b))
        for case in ([x, -y], [-x, y]):
            answer = solver.solve_numbers(case, limit)
            if answer is None and self.retries:
                answer = solver.solve_numbers(case, _RETRY * self.conflicts)
                self.retries -= answer is None
            if answer is not False:
                self.open += answer is None
                return answer
            solver.backend.add_clause([-case[0], -case[1]])
        return False

    def _solver(self, node: int, nodes: int) -> Solver:
        solver = self.solver
        if solver is None or (solver.calls > _RECYCLE_CALLS and solver.cnf.count > 2 * self.base + _RECYCLE_VARIABLES):
            progress(f"sweeping: node {node:,} of {nodes:,}")
            solver = self.solver = Solver(self.builder, self.budget)
            solver.require_equal(*self.assumed)
            self.base = solver.cnf.count
        elif solver.calls <= 2:
            self.base = solver.cnf.count
        return solver


def speculate(builder: Builder, aig: Aig, leader: Array, sources: Array) -> tuple[Array, Pairs]:
    """Copy a graph with every node replaced by its leader. The copy is true to it where all the pairs are equal."""
    builder.reserve(len(aig.gates))
    own, image = np.zeros(aig.nodes, np.int32), np.zeros(aig.nodes, np.int32)
    own[1 : 1 + aig.sources] = sources
    _speculate(*builder.store, aig.gates, leader, own, image)
    unequal = own != image
    return image, (own[unequal], mapped(image, leader[unequal]))


@linear_kernel
def _speculate(gates: Array, table: Array, counts: Array, old: Array, leader: Array, own: Array, image: Array) -> None:
    first = len(image) - len(old)
    for node in range(1, len(image)):
        if node >= first:
            left, right = old[node - first, 0], old[node - first, 1]
            own[node] = conjoin(
                gates, table, counts, int(image[left >> 1] ^ left & 1), int(image[right >> 1] ^ right & 1)
            )
        image[node] = own[node] if leader[node] >> 1 == node else image[leader[node] >> 1] ^ leader[node] & 1


@kernel
def _levels(gates: Array, first: int, level: Array) -> None:
    for gate in range(len(gates)):
        level[first + gate] = 1 + max(level[gates[gate, 0] >> 1], level[gates[gate, 1] >> 1])


@kernel
def _advance(original: _Original, copy: _Copy, window: Window, start: int) -> int:
    """Copy and merge nodes from `start` on. Returns the first that needs a solver, or the number of nodes."""
    image, leader, level, merged = original.image, original.leader, copy.level, copy.merged
    old_first, first = len(image) - len(original.gates), copy.first
    for node in range(start, len(image)):
        mine = int(image[node])
        if node >= old_first:
            left, right = original.gates[node - old_first, 0], original.gates[node - old_first, 1]
            a, b = int(image[left >> 1] ^ left & 1), int(image[right >> 1] ^ right & 1)
            mine = conjoin(copy.gates, copy.table, copy.counts, a, b)
            if mine >> 1 >= first and not level[mine >> 1]:
                level[mine >> 1] = 1 + max(level[a >> 1], level[b >> 1])
        mine = image[node] = merged[mine >> 1] ^ mine & 1
        theirs = image[leader[node] >> 1] ^ leader[node] & 1
        if mine != theirs:
            if mine == theirs ^ 1 or not equal_in_window(copy.gates, first, level, window, mine, theirs):
                return node
            image[node] = theirs
            if mine >> 1:
                merged[mine >> 1] = theirs ^ mine & 1
    return len(image)
