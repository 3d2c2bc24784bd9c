"""A network in doubles, many rows at once. The exact simulator is far slower, and rounds where a runtime does not."""

import numpy as np

from bnlkit.model.networks import SumKind
from bnlkit.model.numbers.doubles import to_doubles

CLOSE = 1e-4  # scores this near may be ordered otherwise by a runtime
_TABLES = {}


def simulated(network, given):
    """The outputs, from inputs and streams as [steps, rows, ports]. NaN stands for what a close ArgMax decides."""
    steps, rows, _ = given.shape
    nodes, held = _Nodes(network), len(network.inputs)
    state = np.tile(to_doubles(network.format, network.initial), (steps * rows if network.feedforward else rows, 1))
    if network.feedforward:
        state[:, network.inputs] = given.reshape(steps * rows, -1)
        nodes.settle(state, nodes.in_layers(network.computed))
        return state[:, network.outputs].reshape(steps, rows, -1)
    state[:, network.inputs] = given[0, :, :held]
    layers = [*nodes.in_layers(network.instant_order), np.array(network.held)]
    lag, printed = network.output_rounds.first, []
    for now in range(lag + steps):
        state[:, network.stream] = given[min(now, steps - 1), :, held:]
        printed.append(state[:, network.outputs])
        nodes.settle(state, layers)
    return np.array(printed[lag:])


class _Nodes:
    def __init__(self, network):
        self.network, self.degrees = network, np.diff(network.starts)
        self.weights, self.biases = (to_doubles(network.format, each) for each in (network.weights, network.biases))

    def sources(self, node):
        return self.network.sources[self.network.starts[node] : self.network.starts[node + 1]]

    def in_layers(self, nodes):
        heights = np.zeros(len(self.degrees), int)
        for node in nodes:
            heights[node] = 1 + heights[self.sources(node)].max(initial=0)
        return [np.flatnonzero(heights == height) for height in range(1, heights.max() + 1)]

    def settle(self, state, layers):
        for layer in layers:
            values = np.zeros((len(state), len(layer)))
            keys = self.degrees[layer] * len(SumKind) + self.network.kinds[layer]
            for key in np.unique(keys):
                values[:, keys == key] = self._sums(state, layer[keys == key])
            for index in np.unique(self.network.activation_of[layer]):
                own = self.network.activation_of[layer] == index
                values[:, own] = _activated(self.network.activations[index], values[:, own])
            state[:, layer] = values

    def _sums(self, state, nodes):
        """For nodes of one kind and degree."""
        edges = self.network.starts[nodes][:, None] + np.arange(self.degrees[nodes[0]])
        sources, weights, kind = self.network.sources[edges], self.weights[edges], self.network.kinds[nodes[0]]
        operands = state[:, sources]
        if kind == SumKind.MAXIMUM:
            return operands.max(-1)
        if kind == SumKind.PRODUCT:
            return operands.prod(-1)
        if kind != SumKind.ARGMAX:
            return (operands * weights).sum(-1) + self.biases[nodes]
        # Copies of one value tie in every runtime. Other scores that are close may not.
        each, best, top = np.arange(len(nodes)), operands.argmax(-1), operands.max(-1, keepdims=True)
        originals = np.vectorize(self._original)(sources)
        copies = (originals == originals[each, best][..., None]) & (operands == top)
        clear = (copies | (operands < top - CLOSE * (1 + abs(top)))).all(-1)
        return np.where(clear, weights[each, best], np.nan)

    def _original(self, node):
        while self.degrees[node] == 1 and self.network.activation(node).is_identity and not self.biases[node]:
            if abs(self.weights[self.network.starts[node]]) != 1 or self.sources(node)[0] >= node:
                break
            node = self.sources(node)[0]
        return node


def _activated(activation, x):
    if id(activation.pieces) not in _TABLES:  # hashing many pieces is slow, and the entry keeps them alive
        rows = [[*piece.coefficients, *[0] * (activation.order - piece.order)] for piece in activation.pieces]
        bounds = np.array([piece.upto for piece in activation.pieces[:-1]], float)
        _TABLES[id(activation.pieces)] = activation.pieces, bounds, np.array(rows, float).T
    _, bounds, coefficients = _TABLES[id(activation.pieces)]
    return np.polynomial.polynomial.polyval(x, coefficients[:, np.searchsorted(bounds, x)], tensor=False)
