"""A stretch of rounds as a table: ternary values forwards, what is needed backwards, and then only that as gates."""

import numpy as np

from ....model.execution.kernels import Array, kernel
from ....model.logic.aig import Builder, conjoin
from ...system import System

UNKNOWN, _NEEDED = 2, 3


def first_state(system: System) -> Array:
    """Each latch's first value: 0, 1 or UNKNOWN."""
    state: Array = np.minimum(system.initial, UNKNOWN).astype(np.uint8)
    return state


class Frames:
    """`rounds` rounds from a ternary state, with inputs and streams unknown. `last` is the state after them."""

    def __init__(self, system: System, state: Array, rounds: int) -> None:
        self.system, self.last = system, state.copy()
        self.table = np.empty((rounds, system.aig.nodes), np.uint8)
        _fill(system.aig.gates, system.next, self.last, self.table)
        first_stream = 1 + system.inputs
        self.streams = self.table[:, first_stream : first_stream + system.streams]
        self.states = self.table[:, first_stream + system.streams : 1 + system.aig.sources]

    def may_print(self) -> Array:
        """The rounds in which `now` may hold."""
        return np.flatnonzero(self.table[:, self.system.now >> 1] != self.system.now & 1)

    def need(self, round_: int, literals: Array, cyclic: bool) -> None:
        """Mark what these literals depend on. If `cyclic`, the last round leads to the first."""
        _mark(self.system.aig.gates, self.system.next, self.table, round_, literals.astype(np.int64), cyclic)

    @property
    def needed_states(self) -> Array:
        marked: Array = self.states == _NEEDED
        return marked

    @property
    def reading_rounds(self) -> list[int]:
        return list(np.flatnonzero((self.streams == _NEEDED).any(axis=1)).tolist())

    def build(self, builder: Builder, free: Array, state: Array, watched: int, most: int) -> tuple[Array, Array] | None:
        """The needed nodes' literals in round `watched`, and the state after the last round.

        `free` holds the inputs, and the streams of whichever round needs them. None past `most` gates.
        """
        system, image = self.system, np.zeros(self.system.aig.nodes, np.int32)
        seen = image
        for round_, row in enumerate(self.table):
            image[1 : 1 + system.aig.sources] = np.concatenate((free, state))
            builder.reserve(len(system.aig.gates))
            state = _build(*builder.store, system.aig.gates, system.next, row, image)
            if builder.counts[0] > most:
                return None
            if round_ == watched:
                seen = image.copy()
        return seen, state


@kernel
def _fill(gates: Array, following: Array, state: Array, table: Array) -> None:
    first = table.shape[1] - len(gates)
    signed = np.array([0, 1, 1, 0, UNKNOWN, UNKNOWN], np.uint8)  # by twice a value, plus one if it is negated
    conjoined = np.array([0, 0, 0, 0, 1, UNKNOWN, 0, UNKNOWN, UNKNOWN], np.uint8)
    for row in table:
        row[0] = 0
        for node in range(1, first):
            latch = node - first + len(state)
            row[node] = state[latch] if latch >= 0 else UNKNOWN
        for gate in range(len(gates)):
            left, right = gates[gate, 0], gates[gate, 1]
            a, b = signed[2 * row[left >> 1] + (left & 1)], signed[2 * row[right >> 1] + (right & 1)]
            row[first + gate] = conjoined[3 * a + b]
        for latch in range(len(state)):
            state[latch] = signed[2 * row[following[latch] >> 1] + (following[latch] & 1)]


@kernel
def _mark(gates: Array, following: Array, table: Array, round_: int, literals: Array, cyclic: bool) -> None:
    first = table.shape[1] - len(gates)
    first_latch = first - len(following)
    pending = [literal >> 1 for literal in literals]
    while pending:
        row, earlier = table[round_], pending[:0]
        while pending:
            node = pending.pop()
            if row[node] == UNKNOWN:
                row[node] = _NEEDED
                if node >= first:
                    pending.append(gates[node - first, 0] >> 1)
                    pending.append(gates[node - first, 1] >> 1)
                elif node >= first_latch and (round_ or cyclic):
                    earlier.append(following[node - first_latch] >> 1)
        pending, round_ = earlier, (round_ - 1) % len(table)


@kernel
def _build(gates: Array, table: Array, counts: Array, old: Array, following: Array, row: Array, image: Array) -> Array:
    first = len(image) - len(old)
    for node in range(len(image)):
        if row[node] < UNKNOWN:
            image[node] = row[node]
        elif row[node] == _NEEDED and node >= first:
            left, right = old[node - first, 0], old[node - first, 1]
            a, b = image[left >> 1] ^ left & 1, image[right >> 1] ^ right & 1
            image[node] = conjoin(gates, table, counts, a, b)
    state = np.empty(len(following), np.int32)
    for latch in range(len(following)):
        state[latch] = image[following[latch] >> 1] ^ following[latch] & 1
    return state
