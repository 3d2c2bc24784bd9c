"""Proofs without a solver: two literals are equal if their truth tables over a small common cut are."""

from typing import NamedTuple

import numpy as np

from ....model.execution.kernels import Array, helper

_LEAVES = 12  # of a cut whose truth tables are computed
_FRONTIER = 40  # a cut may grow this wide before it narrows again
_INNER = 160
_WORDS = 1 << (_LEAVES - 6)
_BOTH = 3


class Window(NamedTuple):
    """Scratch space for `equal_in_window`."""

    marks: Array  # for each node of the graph; all zero between calls
    inner: Array  # the gates above the cut
    cut: Array  # its leaves
    tables: Array  # truth tables: of the constant, of each leaf, then of each inner gate


def empty_window(nodes: int) -> Window:
    tables = np.zeros((1 + _LEAVES + _INNER, _WORDS), np.uint64)
    bits = np.arange(1 << _LEAVES) >> np.arange(_LEAVES)[:, None] & 1
    tables[1 : 1 + _LEAVES] = np.ascontiguousarray(np.packbits(bits, axis=1, bitorder="little")).view(np.uint64)
    inner, cut = np.zeros(_INNER, np.int32), np.zeros(_INNER + _FRONTIER + 2, np.int32)
    return Window(np.zeros(nodes, np.int32), inner, cut, tables)


@helper
def equal_in_window(gates: Array, first: int, level: Array, window: Window, a: int, b: int) -> bool:
    """True only if the literals are equal."""
    for shared_last in range(2):
        size = _grow(gates, first, level, window, a, b, shared_last == 0)
        if size and _same_table(gates, first, window, size, a, b):
            return True
    return False


@helper
def _grow(gates: Array, first: int, level: Array, window: Window, a: int, b: int, shared_last: bool) -> int:
    """Move a cut towards the sources, deepest leaf first. Lists the gates above the last narrow cut and counts them.

    A mark says which of the two literals reach a node. The cut that works is often made of nodes that both reach.
    """
    marks, inner, cut = window.marks, window.inner, window.cut
    width = opened = narrow = 0
    for side in range(2):
        node = (b if side else a) >> 1
        if node and not marks[node]:
            cut[width] = node
            marks[node] = 1 + side
            width += 1
    while opened < _INNER and width <= _FRONTIER:
        best, best_rank = -1, -1
        for at in range(width):
            node = cut[at]
            rank = int(level[node]) + (1 << 30 if shared_last and marks[node] != _BOTH else 0)
            if node >= first and rank > best_rank:
                best, best_rank = at, rank
        if best < 0:
            break
        node = cut[best]
        width -= 1
        inner[opened], cut[best] = node, cut[width]
        opened += 1
        for side in range(2):
            operand = gates[node - first, side] >> 1
            if not marks[operand]:
                cut[width] = operand
                width += 1
            marks[operand] |= marks[node]
        if width <= _LEAVES:
            narrow = opened
    for at in range(width):
        marks[cut[at]] = 0
    for at in range(opened):
        marks[inner[at]] = 0
    return narrow


@helper
def _same_table(gates: Array, first: int, window: Window, size: int, a: int, b: int) -> bool:
    """Whether the literals agree for all values of the leaves below the first `size` inner gates."""
    inner, cut, tables = window.inner, window.cut, window.tables
    rows = window.marks  # here, each node's row of `tables`; row 0 is the constant
    for at in range(1, size):  # into topological order; they come nearly reversed, so sort downwards
        node, to = inner[at], at
        while to and inner[to - 1] < node:
            inner[to] = inner[to - 1]
            to -= 1
        inner[to] = node
    for at in range(size):
        rows[inner[at]] = 1 + _LEAVES + at
    leaves = 0
    for at in range(2 * size + 2):
        node = (gates[inner[at >> 1] - first, at & 1] if at < 2 * size else b if at & 1 else a) >> 1
        if node and not rows[node]:
            cut[leaves] = node
            leaves += 1
            rows[node] = leaves
    words = 1 << max(0, leaves - 6)
    for at in range(size - 1, -1, -1):
        left, right = gates[inner[at] - first, 0], gates[inner[at] - first, 1]
        flip_left, flip_right = np.uint64(-np.int64(left & 1)), np.uint64(-np.int64(right & 1))
        out, x, y = tables[1 + _LEAVES + at], tables[rows[left >> 1]], tables[rows[right >> 1]]
        for word in range(words):
            out[word] = (x[word] ^ flip_left) & (y[word] ^ flip_right)
    differs = np.uint64(0)
    for word in range(words):
        differs |= tables[rows[a >> 1], word] ^ tables[rows[b >> 1], word] ^ np.uint64(-np.int64((a ^ b) & 1))
    for at in range(size):
        rows[inner[at]] = 0
    for at in range(leaves):
        rows[cut[at]] = 0
    return bool(differs == 0)
