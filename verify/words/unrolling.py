"""Symbolic ternary simulation: each node holds a literal of a new graph, or is unknown.

Only the readers of a changed node are evaluated again. A gate of free-running arithmetic changes once, from unknown to
its final literal, so any number of rounds costs about one pass over the gates.
"""

from heapq import heappop, heappush
from typing import Any

import numpy as np

from ...model.execution.kernels import Array, helper, interpretable_kernel, kernel_with
from ...model.logic.aig import FALSE, TRUE, Builder, conjoin, new_gate
from ...model.logic.graphs import readers
from ..system import System

UNKNOWN = -1

_BLOCK = 6  # one flag stands for 2^6 rows, so that a quiet round is scanned quickly


class Unrolling:
    """A row is a gate or, after the gates, the next value of a latch. Buffers (`x AND true`) stay buffers."""

    def __init__(self, system: System) -> None:
        self.system = system
        gates = len(system.aig.gates)
        operands = np.concatenate((system.aig.gates.reshape(-1), system.next)) >> 1
        starts = np.arange(gates + system.latches + 1, dtype=np.int32)
        starts[: gates + 1] *= 2
        starts[gates + 1 :] += gates
        self._readers = readers(operands, starts, system.aig.nodes)
        self._gates = system.aig.gates.view()
        for constant in (self._gates, *self._readers):  # which a kernel that runs in Python then need not copy
            constant.flags.writeable = False
        self._latch_nodes = system.latch_literals >> 1
        self._found = np.empty(system.latches, np.int32)

    def restart(self, sources: int) -> None:
        """Everything unknown, in a new graph with this many sources."""
        rows = len(self.system.aig.gates) + self.system.latches
        self.builder = Builder(sources)
        self._values = np.full(self.system.aig.nodes, UNKNOWN, np.int32)
        self._values[0] = FALSE
        self._stale, self._stale_blocks = np.ones(rows, np.bool_), np.ones((rows >> _BLOCK) + 1, np.bool_)
        self._due: list[Array] = []  # the latches whose next value may differ from their value

    def assign(self, sources: Array, literals: Array) -> None:
        """Set some sources of the system, given by their literals, in this round."""
        _assign(sources >> 1, literals.astype(np.int32), self._values, *self._readers, self._stale, self._stale_blocks)
        self._settle()

    def advance(self) -> bool:
        """Go to the next round. False if nothing changes any more."""
        due = np.concatenate(self._due) if self._due else self._found[:0]
        self._due = []
        self.assign(2 * self._latch_nodes[due], self.values(self.system.next[due]))
        return len(due) > 0

    def values(self, literals: Array) -> Array:
        values = self._values[literals >> 1]
        signed: Array = np.where(values == UNKNOWN, values, values ^ (literals & 1))
        return signed

    def dependent_latches(self, literals: Array) -> Array:
        """For each latch, whether it is among these sources or comes to depend on one."""
        reached = np.zeros(self.system.aig.nodes, np.bool_)
        _reach(np.unique(literals >> 1), *self._readers, len(self.system.aig.gates), self._latch_nodes, reached)
        dependent: Array = reached[self._latch_nodes]
        return dependent

    def _settle(self) -> None:
        gates, done = self._gates, False
        while not done:
            self.builder.reserve(max(2**_BLOCK, len(gates) + 2**_BLOCK - int(self.builder.counts[0])))
            found, done = _propagate(
                *self.builder.store, gates, self._values, *self._readers, self._stale, self._stale_blocks, self._found
            )
            self._due.append(self._found[:found].copy())


@helper
def _change(node: int, value: int, values: Array, reading: Array, starts: Array, stale: Array, blocks: Array) -> None:
    if values[node] != value:
        values[node] = value
        for at in range(starts[node], starts[node + 1]):
            stale[reading[at]] = blocks[reading[at] >> _BLOCK] = True


@interpretable_kernel
def _assign(
    nodes: Array, literals: Array, values: Array, reading: Array, starts: Array, stale: Array, blocks: Array
) -> None:
    for k in range(len(nodes)):
        _change(nodes[k], literals[k], values, reading, starts, stale, blocks)


@helper
def _gate_value(made: Array, table: Array, counts: Array, values: Array, first: int, second: int) -> int:
    """Of a gate whose operands are these two literals of the system."""
    left, right = values[first >> 1], values[second >> 1]
    left = left if left == UNKNOWN else left ^ first & 1
    right = right if right == UNKNOWN else right ^ second & 1
    if left == UNKNOWN or right == UNKNOWN:
        return FALSE if left == FALSE or right == FALSE else UNKNOWN
    if second == TRUE:
        return new_gate(made, counts, left, TRUE)
    return conjoin(made, table, counts, left, right)


def _propagate_by_heap(*arrays: Any) -> tuple[int, bool]:
    """`_propagate` without its scanning of flags, which is what Python is slow at."""
    made, table, counts, gates, values, reading, starts, stale, blocks, latches = (array.data for array in arrays)
    due, block = np.flatnonzero(stale).tolist(), -1
    first_latch, first, found = len(gates), len(values) - len(gates), 0
    while due:
        row = heappop(due)
        if row >> _BLOCK != block:
            block = row >> _BLOCK
            if counts[0] + 2**_BLOCK > len(made):
                np.asarray(blocks)[:block] = False
                return found, False
        stale[row] = False
        if row >= first_latch:
            latches[found] = row - first_latch
            found += 1
        elif (value := _gate_value(made, table, counts, values, gates[row, 0], gates[row, 1])) != values[first + row]:
            values[first + row] = value
            for reader in reading[starts[first + row] : starts[first + row + 1]]:
                if not stale[reader]:
                    stale[reader] = blocks[reader >> _BLOCK] = True
                    heappush(due, reader)
    np.asarray(blocks)[:] = False
    return found, True


@kernel_with(_propagate_by_heap)
def _propagate(
    made: Array,
    table: Array,
    counts: Array,
    gates: Array,
    values: Array,
    reading: Array,
    starts: Array,
    stale: Array,
    blocks: Array,
    latches: Array,
) -> tuple[int, bool]:
    """Evaluate the stale gates in order. Returns how many stale latches it listed, and False if it ran out of room."""
    first, found = len(values) - len(gates), 0
    for block in range(len(blocks)):
        if not blocks[block]:
            continue
        if counts[0] + 2**_BLOCK > len(made):
            return found, False
        for row in range(block << _BLOCK, min(len(stale), (block + 1) << _BLOCK)):
            if not stale[row]:
                continue
            stale[row] = False
            if row >= len(gates):
                latches[found] = row - len(gates)
                found += 1
                continue
            value = _gate_value(made, table, counts, values, gates[row, 0], gates[row, 1])
            _change(first + row, value, values, reading, starts, stale, blocks)
        blocks[block] = False
    return found, True


@interpretable_kernel
def _reach(seeds: Array, reading: Array, starts: Array, gates: int, latch_nodes: Array, reached: Array) -> None:
    stack, top = np.empty(len(reached), np.int32), len(seeds)
    for k in range(top):
        stack[k], reached[seeds[k]] = seeds[k], True
    while top:
        top -= 1
        node = stack[top]
        for at in range(starts[node], starts[node + 1]):
            row = reading[at]
            reader = len(reached) - gates + row if row < gates else latch_nodes[row - gates]
            if not reached[reader]:
                stack[top], reached[reader] = reader, True
                top += 1
