"""And-inverter graphs. Node 0 is false; a literal is twice a node, plus one if negated."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .. import limits
from ..errors import OutOfBudget
from ..execution.kernels import Array, helper, kernel, linear_kernel

FALSE, TRUE = 0, 1


@dataclass(frozen=True, eq=False)
class Aig:
    """Nodes 1 to `sources` are free. Row g of `gates` holds the two literals of node 1 + sources + g, both earlier."""

    sources: int
    gates: Array  # int32, two columns

    @property
    def nodes(self) -> int:
        return 1 + self.sources + len(self.gates)

    def simulate(self, patterns: Array) -> Array:
        """From rows of uint64 patterns, one for each source, a row for every node."""
        values = np.zeros((self.nodes, patterns.shape[1]), np.uint64)
        values[1 : 1 + self.sources] = patterns
        _simulate(self.gates, values)
        return values

    def cone(self, literals: "Sequence[int] | Array") -> Array:
        """For each node, whether one of the literals depends on it."""
        needed = np.zeros(self.nodes, np.bool_)
        needed[np.asarray(literals, np.int64) >> 1] = True
        _mark_operands(self.gates, needed)
        return needed


def source_literals(start: int, count: int) -> Array:
    """The literals of `count` sources, from the one numbered `start` (counting from 0)."""
    return 2 * np.arange(start + 1, start + count + 1, dtype=np.int32)


def literal_values(values: Array, literals: "Sequence[int] | Array") -> Array:
    """The rows of some literals, from the result of `Aig.simulate`."""
    chosen = np.asarray(literals, np.int64)
    rows: Array = values[chosen >> 1] ^ (-(chosen & 1)).astype(np.uint64)[:, None]
    return rows


def mapped(image: Array, literals: "Sequence[int] | Array") -> Array:
    """Literals carried through a map from nodes to literals, such as `Builder.embed` returns."""
    chosen = np.asarray(literals, np.int32)
    carried: Array = image[chosen >> 1] ^ (chosen & 1)
    return carried


class Builder:
    """Grows a graph, folding constants and sharing equal gates. Kernels call `conjoin` on `store` after `reserve`."""

    def __init__(self, sources: int) -> None:
        self.sources = sources
        self.gates = np.empty((64, 2), np.int32)
        self.table = np.full(128, -1, np.int32)
        self.counts = np.array([0, sources + 1], np.int64)  # gates made, and the first gate's node

    @property
    def store(self) -> tuple[Array, Array, Array]:
        return self.gates, self.table, self.counts

    def reserve(self, more: int) -> None:
        used = int(self.counts[0])
        if used + more <= len(self.gates):
            return
        if used + more > limits.GATES:
            raise OutOfBudget(f"the circuit would pass the limit of {limits.GATES:,} gates")
        gates = np.empty((max(used + more, 2 * len(self.gates)), 2), np.int32)
        gates[:used] = self.gates[:used]
        self.gates, self.table = gates, np.full(1 << (len(gates) * 3 // 2).bit_length(), -1, np.int32)
        _rehash(self.gates[:used], self.table)

    def and_(self, left: int, right: int) -> int:
        self.reserve(1)
        return conjoin(self.gates, self.table, self.counts, int(left), int(right))

    def or_(self, left: int, right: int) -> int:
        return self.and_(left ^ 1, right ^ 1) ^ 1

    def xor(self, left: int, right: int) -> int:
        return self.mux(left, right ^ 1, right)

    def mux(self, condition: int, then: int, otherwise: int) -> int:
        if then == otherwise:
            return int(then)
        return self.or_(self.and_(condition, then), self.and_(condition ^ 1, otherwise))

    def all_(self, literals: Iterable[int]) -> int:
        level = [int(literal) for literal in literals] or [TRUE]
        while len(level) > 1:
            level = [self.and_(level[i], level[min(i + 1, len(level) - 1)]) for i in range(0, len(level), 2)]
        return level[0]

    def any_(self, literals: Iterable[int]) -> int:
        return self.all_(literal ^ 1 for literal in literals) ^ 1

    def differ(self, left: Iterable[int], right: Iterable[int]) -> int:
        return self.any_(self.xor(a, b) for a, b in zip(left, right, strict=True))

    def embed(self, aig: Aig, sources: "Sequence[int] | Array", needed: Array | None = None) -> Array:
        """Copy a graph, or the nodes marked in `needed`, onto these literals. Returns each node's new literal."""
        needed = np.ones(aig.nodes, np.bool_) if needed is None else needed
        self.reserve(int(np.count_nonzero(needed[1 + aig.sources :])))
        image = np.zeros(aig.nodes, np.int32)
        image[1 : 1 + aig.sources] = sources
        _embed(*self.store, aig.gates, needed, image)
        return image

    def graph(self) -> Aig:
        """The graph so far. Later gates leave it as it is."""
        return Aig(self.sources, self.gates[: self.counts[0]])


@helper
def _slot(gates: Array, table: Array, left: int, right: int) -> int:
    low, high = (left, right) if left < right else (right, left)
    code = low * 0x2C1B3C6D + high * 0x297A2D39
    slot = (code ^ code >> 27) & (len(table) - 1)
    while table[slot] >= 0:
        first, second = gates[table[slot], 0], gates[table[slot], 1]
        if (first == left and second == right) or (first == right and second == left):
            break
        slot = (slot + 1) & (len(table) - 1)
    return slot


@helper
def new_gate(gates: Array, counts: Array, left: int, right: int) -> int:
    """The literal of a gate that is neither simplified nor shared."""
    gate = int(counts[0])
    gates[gate, 0], gates[gate, 1] = left, right
    counts[0] += 1
    return 2 * (int(counts[1]) + gate)


@helper
def conjoin(gates: Array, table: Array, counts: Array, left: int, right: int) -> int:
    """The literal of left AND right. A new gate keeps this order of operands, so copies of a circuit look alike."""
    if left == FALSE or right == FALSE or left == right ^ 1:
        return FALSE
    if left == TRUE:
        return right
    if right == TRUE or left == right:
        return left
    slot = _slot(gates, table, left, right)
    if table[slot] < 0:
        table[slot] = counts[0]
        return new_gate(gates, counts, left, right)
    return 2 * (int(counts[1]) + int(table[slot]))


@linear_kernel
def _rehash(gates: Array, table: Array) -> None:
    for gate in range(len(gates)):
        table[_slot(gates, table, int(gates[gate, 0]), int(gates[gate, 1]))] = gate


@linear_kernel
def _embed(gates: Array, table: Array, counts: Array, copied: Array, needed: Array, image: Array) -> None:
    first = len(image) - len(copied)
    for gate in range(len(copied)):
        if needed[first + gate]:
            left, right = copied[gate, 0], copied[gate, 1]
            image[first + gate] = conjoin(
                gates, table, counts, int(image[left >> 1] ^ left & 1), int(image[right >> 1] ^ right & 1)
            )


@linear_kernel
def _mark_operands(gates: Array, needed: Array) -> None:
    first = len(needed) - len(gates)
    for gate in range(len(gates) - 1, -1, -1):
        if needed[first + gate]:
            needed[gates[gate, 0] >> 1] = needed[gates[gate, 1] >> 1] = True


@helper
def evaluate_gates(gates: Array, values: Array) -> None:
    """Fill the gates' rows of `values`, which are its last, from the rows before them."""
    first = len(values) - len(gates)
    for gate in range(len(gates)):
        left, right = gates[gate, 0], gates[gate, 1]
        flip_left, flip_right = np.uint64(-np.int64(left & 1)), np.uint64(-np.int64(right & 1))
        out, a, b = values[first + gate], values[left >> 1], values[right >> 1]
        for word in range(len(out)):
            out[word] = (a[word] ^ flip_left) & (b[word] ^ flip_right)


@kernel
def _simulate(gates: Array, values: Array) -> None:
    evaluate_gates(gates, values)
