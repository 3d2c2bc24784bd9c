"""Classes of nodes that simulation has not told apart. They are guesses: only a sweep proves them."""

import numpy as np

from ....model.execution.kernels import Array, helper, kernel


class Classes:
    """Node n is thought to equal the literal `leader[n]`, whose node is the first of its class."""

    def __init__(self, values: Array, lanes: Array | None = None) -> None:
        """`values` is a result of `Aig.simulate`. Only the lanes set in the mask count, and one must be."""
        word = 0 if lanes is None else int(np.flatnonzero(lanes)[0])
        lowest = 1 if lanes is None else int(lanes[word]) & -int(lanes[word])
        self.leader = (values[:, word] & np.uint64(lowest) != 0).astype(np.int32)
        self.changes = 0
        self.refine(values, lanes)

    def refine(self, values: Array, lanes: Array | None = None) -> int:
        """Split the classes by more patterns. Returns how many nodes changed class."""
        moved = _refine(self.leader, values, ~np.zeros(values.shape[1], np.uint64) if lanes is None else lanes)
        self.changes += moved
        return moved

    def release(self, node: int) -> None:
        """Give up on a node that does not lead its class."""
        self.leader[node] = 2 * node
        self.changes += 1

    def agreeing(self, values: Array) -> Array:
        """The mask of the lanes in which every node equals its leader."""
        return _agreeing(self.leader, values)

    @property
    def followers(self) -> Array:
        return np.flatnonzero(self.leader >> 1 != np.arange(len(self.leader)))


@helper
def _difference(leader: Array, values: Array, node: int, word: int) -> np.uint64:
    flip = np.uint64(-np.int64(leader[node] & 1))
    difference: np.uint64 = values[node, word] ^ values[leader[node] >> 1, word] ^ flip
    return difference


@kernel
def _agreeing(leader: Array, values: Array) -> Array:
    lanes = ~np.zeros(values.shape[1], np.uint64)
    for node in range(len(leader)):
        for word in range(len(lanes)):
            lanes[word] &= ~_difference(leader, values, node, word)
    return lanes


@kernel
def _refine(leader: Array, values: Array, lanes: Array) -> int:
    """Nodes that leave a class stay together if they differ from its leader in the same lanes, judged by a hash."""
    movers, codes, count = np.empty(len(leader), np.int32), np.empty(len(leader), np.uint64), 0
    for node in range(len(leader)):
        if leader[node] >> 1 == node:
            continue
        differs = np.uint64(0)
        for word in range(len(lanes)):
            differs |= _difference(leader, values, node, word) & lanes[word]
        if differs:
            code = np.uint64(leader[node] >> 1) * np.uint64(0xD6E8FEB86659FD93)
            for word in range(len(lanes)):
                code = (code ^ _difference(leader, values, node, word) & lanes[word]) * np.uint64(0x9E3779B97F4A7C15)
                code = (code ^ code >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
                code ^= code >> np.uint64(29)
            movers[count], codes[count] = node, code
            count += 1
    size = 2
    while size < 2 * count:
        size *= 2
    table, former = np.full(size, -1, np.int32), np.empty(count, np.int32)
    for k in range(count):
        former[k] = leader[movers[k]]
        slot = np.int64(codes[k] >> np.uint64(1)) & (size - 1)
        while table[slot] >= 0 and (codes[table[slot]] != codes[k] or former[table[slot]] >> 1 != former[k] >> 1):
            slot = (slot + 1) & (size - 1)
        if table[slot] < 0:
            table[slot] = k
        leader[movers[k]] = 2 * movers[table[slot]] + ((former[table[slot]] ^ former[k]) & 1)
    return count
