"""Directed graphs as flat arrays: node k reads `operands[starts[k]:starts[k + 1]]`.

Entries that are no node, such as the operators in postfix code, are passed over.
"""

import numpy as np

from ..execution.kernels import Array, linear_kernel, linear_kernel_with

_FEW_NODES = 30_000


def _readers_by_sorting(operands: Array, starts: Array, nodes: int) -> tuple[Array, Array]:
    rows = np.repeat(np.arange(len(starts) - 1, dtype=np.int32), np.diff(starts))
    is_node = (operands >= 0) & (operands < nodes)
    read = operands[is_node]
    reader_starts = np.zeros(nodes + 1, np.int64)
    np.cumsum(np.bincount(read, minlength=nodes), out=reader_starts[1:])
    return rows[is_node][np.argsort(read, kind="stable")], reader_starts


@linear_kernel_with(_readers_by_sorting)
def readers(operands: Array, starts: Array, nodes: int) -> tuple[Array, Array]:
    """The reversed graph: for each of the nodes 0 to `nodes` - 1, the rows that read it, and their starts."""
    reader_starts = np.zeros(nodes + 2, np.int64)
    for operand in operands:
        if 0 <= operand < nodes:
            reader_starts[operand + 2] += 1
    for node in range(2, nodes + 2):
        reader_starts[node] += reader_starts[node - 1]
    found = np.empty(reader_starts[-1], np.int32)
    for row in range(len(starts) - 1):
        for at in range(starts[row], starts[row + 1]):
            if 0 <= operands[at] < nodes:
                found[reader_starts[operands[at] + 1]] = row
                reader_starts[operands[at] + 1] += 1
    return found, reader_starts[:-1]


def wide_layering(operands: Array, starts: Array) -> tuple[Array, Array, int]:
    """As `layering`, where every entry is a node. A few wide rows that are in order already need no compiled loop."""
    degrees = np.diff(starts)
    nodes = np.arange(len(degrees), dtype=np.int32)
    if len(nodes) > _FEW_NODES or (operands >= np.repeat(nodes, degrees)).any():
        return layering(operands, starts)
    heights = np.zeros(len(nodes), np.int32)
    for node in np.flatnonzero(degrees).tolist():
        heights[node] = heights[operands[starts[node] : starts[node + 1]]].max() + 1
    return nodes, heights, -1


@linear_kernel
def layering(operands: Array, starts: Array) -> tuple[Array, Array, int]:
    """A topological order, each node's height, and -1; or, last, a node on a cycle."""
    nodes = len(starts) - 1
    order, heights = np.empty(nodes, np.int32), np.full(nodes, -1, np.int32)  # -1: not seen; -2: on the path
    path, cursor = np.empty(nodes, np.int32), np.copy(starts[:-1])
    done = 0
    for root in range(nodes):
        if heights[root] >= 0:
            continue
        path[0], heights[root], top = root, -2, 0
        while top >= 0:
            node = path[top]
            if cursor[node] < starts[node + 1]:
                operand = operands[cursor[node]]
                cursor[node] += 1
                if 0 <= operand < nodes and heights[operand] < 0:
                    if heights[operand] == -2:
                        return order, heights, int(operand)
                    top += 1
                    path[top], heights[operand] = operand, -2
                continue
            height = 0
            for at in range(starts[node], starts[node + 1]):
                if 0 <= operands[at] < nodes:
                    height = max(height, heights[operands[at]] + 1)
            heights[node], order[done] = height, node
            done += 1
            top -= 1
    return order, heights, -1
