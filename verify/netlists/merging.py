"""One graph that holds a program's words and a netlist, and in which nodes are merged a window at a time.

A window is a piece of the graph whose leaves are taken to be free. What is equal for all values of the leaves is equal
for those that occur. So a merge is sound however the window was chosen, and the choice only decides what is found.
"""

from dataclasses import dataclass

import numpy as np

from ...model.execution.kernels import Array, kernel
from ...model.logic.aig import Aig, mapped
from ..engines.cones import trimmed
from ..lowering.blocks import LoweredWords


@dataclass(frozen=True, eq=False)
class Window:
    aig: Aig  # its sources are the leaves
    nodes: Array  # for each of its nodes, that of the whole graph
    is_open: Array  # for each of its nodes, whether only one side has it so far

    @property
    def leaves(self) -> Array:
        return self.nodes[1 : 1 + self.aig.sources]


class Merging:
    """The program's nodes come first, and a node is only ever merged into an earlier one."""

    def __init__(self, aig: Aig, words: LoweredWords, netlist: Array) -> None:
        """`netlist` has the literals that the netlist gives."""
        self.aig, self.words, self.first_of_netlist = aig, words, int(words.ends[-1])
        self.merged = 2 * np.arange(aig.nodes, dtype=np.int32)  # for each node, a literal that it is proved to equal
        self.owner = np.searchsorted(words.ends, np.arange(aig.nodes), "right").astype(np.int32)  # the word it is in
        self.is_inner = np.ones(aig.nodes, np.bool_)  # no bit of a word
        self.is_inner[words.bits >> 1] = self.is_inner[: 1 + aig.sources] = False
        self.is_open = ~aig.cone(netlist[netlist >> 1 >= self.first_of_netlist])
        self.is_open[: words.ends[0]], self.is_open[self.first_of_netlist :] = False, True
        self._seen, self._local = np.zeros(aig.nodes, np.bool_), np.zeros(aig.nodes, np.int32)

    def resolved(self, literals: Array) -> Array:
        """The earliest literals that these are proved to equal."""
        while not np.array_equal(further := mapped(self.merged, literals), literals):
            literals = further
        return further

    def merge(self, nodes: Array, literals: Array) -> None:
        """Take note that each node has been proved to equal its literal."""
        assert (literals >> 1 < nodes).all()
        self.merged[nodes] = literals
        kept = self.resolved(literals) >> 1
        self.is_inner[kept[~self.is_inner[nodes]]] = False
        is_shared = ~self.is_open[nodes] | (nodes >= self.first_of_netlist)
        self.is_open[kept[is_shared & (kept < self.first_of_netlist)]] = False

    def open_cone(self, literals: Array) -> tuple[Array, Array]:
        """The nodes that the literals depend on and that only one side has, and the shared nodes which those read."""
        return self._cone(self.resolved(literals) >> 1, self.is_open, np.zeros(len(self.words) + 1, np.bool_))

    def window(self, open_nodes: Array, shared: Array, widenings: int) -> Window:
        """Around an open cone. Its leaves are bits of words, and each widening moves them one word further back.

        A word that is entered is taken in whole, since its bits are not independent of the nodes that they come from.
        """
        entered = np.zeros(len(self.words) + 1, np.bool_)
        entered[self.owner[open_nodes]] = entered[self.owner[shared[self.is_inner[shared]]]] = True
        for _ in range(1 + widenings):
            behind, leaves = self._cone(shared, self.is_inner, entered)
            entered[self.owner[leaves]] = True
        inner = np.union1d(open_nodes, behind)
        nodes = np.concatenate(([0], np.setdiff1d(leaves, inner), inner)).astype(np.int32)
        self._local[nodes] = 2 * np.arange(len(nodes))
        gates = mapped(self._local, self.resolved(self.aig.gates[inner - 1 - self.aig.sources]))
        return Window(Aig(len(nodes) - 1 - len(inner), gates), nodes, np.isin(nodes, open_nodes))

    def reduced(self, literals: Array) -> tuple[Aig, Array]:
        """What is left of some literals' cone, over the same sources, and the literals in it."""
        return trimmed(Aig(self.aig.sources, self.resolved(self.aig.gates)), self.resolved(literals))

    def _cone(self, roots: Array, passable: Array, entered: Array) -> tuple[Array, Array]:
        return _cone(self.aig.gates, self.merged, self.owner, roots.astype(np.int32), passable, entered, self._seen)


@kernel
def _cone(
    gates: Array, merged: Array, owner: Array, roots: Array, passable: Array, entered: Array, seen: Array
) -> tuple[Array, Array]:
    """The gates that are reached through passable gates and entered words, and the nodes at which that stops."""
    first, pending = len(merged) - len(gates), [np.int64(root) for root in roots]
    inner, leaves = pending[:0], pending[:0]
    while pending:
        node = pending.pop()
        while merged[node] >> 1 != node:
            node = merged[node] >> 1
        if node and not seen[node]:
            seen[node] = True
            if node >= first and (passable[node] or entered[owner[node]]):
                inner.append(node)
                pending.append(gates[node - first, 0] >> 1)
                pending.append(gates[node - first, 1] >> 1)
            else:
                leaves.append(node)
    for node in inner + leaves:
        seen[node] = False
    return np.array(inner, np.int32), np.array(leaves, np.int32)
