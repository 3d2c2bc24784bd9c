"""The nodes of a graph in layers, ordered and placed in each: the steps of Sugiyama's method."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import networkx
import numpy as np

from ...model.execution.kernels import Array

_ORDERINGS, _PLACINGS = 12, 16  # sweeps down and up again
_MOST_COMPARED = 1_500  # links between two layers whose crossings are counted


def layer_numbers(graph: Any) -> dict[int, int]:
    """Few edges lead back, and none stays in its layer. The graph has no self-loops."""
    tried = (_layers_in(graph, _forward_order(graph, from_inputs)) for from_inputs in (True, False))
    return min(tried, key=lambda layers: sum(abs(layers[source] - layers[target]) for source, target in graph.edges))


def _layers_in(graph: Any, order: list[int]) -> dict[int, int]:
    place = {node: k for k, node in enumerate(order)}
    neighbours = {node: list(networkx.all_neighbors(graph, node)) for node in order}
    layers: dict[int, int] = {}
    for node in order:
        layers[node] = 1 + max((layers[other] for other in neighbours[node] if other in layers), default=-1)
    for node in reversed(order):  # a node that nothing comes before moves next to its first reader
        later = [layers[other] for other in neighbours[node] if place[other] > place[node]]
        if later and len(later) == len(neighbours[node]):
            layers[node] = min(later) - 1
    return layers


def _forward_order(graph: Any, from_inputs: bool) -> list[int]:
    """The greedy order of Eades, Lin and Smyth. Without cycles, every edge leads forward in it.

    With `from_inputs`, a cycle is entered where an earlier node leads into it.
    """
    rest, first, last = graph.copy(), [], []
    while rest:
        if taken := [node for node, degree in rest.in_degree if not degree]:
            first += taken
        elif taken := [node for node, degree in rest.out_degree if not degree]:
            last += taken
        else:
            reached = [node for node in rest if from_inputs and rest.in_degree(node) < graph.in_degree(node)]
            first += (taken := [max(reached or rest, key=lambda node: rest.out_degree(node) - rest.in_degree(node))])
        rest.remove_nodes_from(taken)
    return first + last[::-1]


class Rows:
    """Items in layers, and `links` from an item to one in the next layer."""

    def __init__(self, layer_of: Sequence[int], links: Array) -> None:
        layers = np.array(layer_of)
        self.rows = [np.flatnonzero(layers == layer) for layer in range(layers.max() + 1)]
        self.size = len(layers)
        self.below = [links[layers[links[:, 0]] == layer] for layer in range(len(self.rows))]
        self._untangle()

    def centres(self, widths: Array, is_lane: Array) -> Array:
        """Each item as near to those that it is linked with as its row's order and the widths allow."""
        centres = np.zeros(self.size)
        for row in self.rows:
            centres[row] = _packed(np.zeros(len(row)), widths[row])
        for _ in range(_PLACINGS):
            for layer in [*range(len(self.rows)), *reversed(range(len(self.rows)))]:
                links = np.concatenate((self.below[layer], self.below[layer - 1][:, ::-1]))
                row = self.rows[layer]
                centres[row] = _packed(self._means(row, links, centres), widths[row])
        return self._straightened(centres, widths, self._columns(is_lane))

    def _columns(self, is_lane: Array) -> Array:
        """For each item, the first of those that stand in one line with it: a long edge's lanes, or a plain chain.

        No two columns cross, so one that is left of another is so in every row.
        """
        columns, places = np.arange(self.size), np.zeros(self.size)
        for row in self.rows:
            places[row] = np.arange(len(row))
        for links in self.below:
            alone = (np.bincount(links.ravel(), minlength=self.size)[links] == 1).all(axis=1)
            lanes, taken = is_lane[links].all(axis=1), np.zeros((0, 2))
            for link in np.concatenate((links[lanes], links[alone & ~lanes])):
                if ((taken - places[link]).prod(axis=1) > 0).all():
                    taken, columns[link[1]] = np.vstack((taken, places[link])), columns[link[0]]
        return columns

    def _straightened(self, centres: Array, widths: Array, columns: Array) -> Array:
        """Each column gets one centre. Every step keeps the room between neighbours in a row."""
        beside = networkx.DiGraph()
        beside.add_nodes_from(columns.tolist())
        for left, right in (pair for row in self.rows for pair in pairwise(row)):
            pair, room = (int(columns[left]), int(columns[right])), (widths[left] + widths[right]) / 2
            beside.add_edge(*pair, room=max(room, beside.get_edge_data(*pair, {"room": 0})["room"]))
        order = list(networkx.topological_sort(beside))

        def least(column: int, places: Array) -> float:
            return float(max((places[k] + e["room"] for k, e in beside.pred[column].items()), default=-np.inf))

        def most(column: int, places: Array) -> float:
            return float(min((places[k] - e["room"] for k, e in beside.succ[column].items()), default=np.inf))

        every, links = np.arange(self.size), columns[np.concatenate(self.below)]
        links = links[links[:, 0] != links[:, 1]]
        rightward = self._means(every, np.stack((columns, every), axis=1), centres)
        leftward = rightward.copy()
        for ahead, behind in zip(order, order[::-1], strict=True):
            rightward[ahead] = max(rightward[ahead], least(ahead, rightward))
            leftward[behind] = min(leftward[behind], most(behind, leftward))
        places: Array = (rightward + leftward) / 2
        for sweep in [order, order[::-1]] * _PLACINGS:
            wanted = (places + self._means(every, np.concatenate((links, links[:, ::-1])), places)) / 2
            for column in sweep:
                places[column] = min(max(wanted[column], least(column, places)), most(column, places))
        return np.asarray(places[columns])

    def _untangle(self) -> None:
        """Sort each row by where its links lead, and keep the order with the fewest crossings."""
        places = np.zeros(self.size)
        for row in self.rows:
            places[row] = (np.arange(len(row)) + 0.5) / len(row)
        best = self._crossings(places), list(self.rows)
        down = [(layer, self.below[layer - 1][:, ::-1]) for layer in range(1, len(self.rows))]
        up = [(layer, self.below[layer]) for layer in reversed(range(len(self.rows) - 1))]
        for sweep in [down, up] * _ORDERINGS:
            for layer, links in sweep:
                row = self.rows[layer]
                self.rows[layer] = row = row[np.argsort(self._means(row, links, places).round(9), kind="stable")]
                places[row] = (np.arange(len(row)) + 0.5) / len(row)
            if (crossings := self._crossings(places)) < best[0]:
                best = crossings, list(self.rows)
        self.rows = best[1]

    def _means(self, row: Array, links: Array, places: Array) -> Array:
        counts = np.bincount(links[:, 0], minlength=self.size)[row]
        sums = np.bincount(links[:, 0], places[links[:, 1]], self.size)[row]
        return np.where(counts, sums / np.maximum(counts, 1), places[row])

    def _crossings(self, places: Array) -> int:
        ends = (places[links].T for links in self.below if len(links) <= _MOST_COMPARED)
        return sum(int(((upper[:, None] < upper) & (lower[:, None] > lower)).sum()) for upper, lower in ends)


def _packed(wanted: Array, widths: Array) -> Array:
    """The nearest centres, by least squares, at which the items keep their order and do not overlap."""
    offsets = np.cumsum(widths) - widths / 2
    sums: list[float] = []
    counts: list[int] = []
    for total in (wanted - offsets).tolist():  # items that touch move as one block
        count = 1
        while sums and sums[-1] / counts[-1] > total / count:
            total, count = total + sums.pop(), count + counts.pop()
        sums.append(total)
        counts.append(count)
    centres: Array = offsets + np.repeat(np.divide(sums, counts), np.array(counts, int))
    return centres
