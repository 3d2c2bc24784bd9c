"""A network in doubles, many rows at once. The exact simulator is far slower, and rounds where a runtime does not."""

import numpy as np
from onnx_models import normalised

from bnlkit.model.networks import SumKind
from bnlkit.model.numbers.doubles import to_doubles

CLOSE = 1e-4  # scores this near may be ordered otherwise by a runtime
_TABLES = {}


def agrees(network, inputs, outputs, run=None, tolerance=1e-4):
    """Whether the network gives a runtime's output tensors. The tolerance is a share of the largest, or of 1."""
    sizes = {"outer batch" if network.feedforward else "time": 1, "batch": 1}
    for tensor in network.input_tensors:
        sizes |= {place.role: inputs[tensor.name].shape[place.axis] for place in tensor.open_axes}
    given = np.concatenate([_by_step_and_row(inputs[t.name], t, sizes) for t in network.input_tensors], axis=2)
    with np.errstate(invalid="ignore"):
        found, first = normalised(network, run(given) if run else simulated(network, given)), 0
    for tensor, output in zip(network.output_tensors, outputs, strict=True):
        width = int(np.prod(tensor.shape))
        if output.size != width * np.prod([sizes[place.role] for place in tensor.open_axes]):
            return False
        steps = slice(None) if any(place.role != "batch" for place in tensor.open_axes) else slice(-1, None)
        wanted = _by_step_and_row(output.astype(float), tensor, sizes)[steps]
        ours = found[steps, :, first : first + width]
        if not (np.isnan(ours) | np.isclose(ours, wanted, 0, tolerance * max(1, np.abs(wanted).max()))).all():
            return False
        first += width
    return first == len(network.outputs)


def _by_step_and_row(array, tensor, sizes):
    """A tensor as [steps, rows, ports], with its open axes where the network says that they are."""
    shape, indices = [], {}
    for axis, length in enumerate(tensor.shape):
        for place in (place for place in tensor.open_axes if place.axis == axis):
            indices[place.role] = len(shape)
            shape.append(sizes[place.role])
        shape.append(length)
    for role in sizes.keys() - indices.keys():
        indices[role] = len(shape)
        shape.append(1)
    array = np.moveaxis(array.reshape(shape), [indices[role] for role in sizes], (0, 1))
    array = array.reshape(*array.shape[:2], -1)
    return np.broadcast_to(array, (*sizes.values(), array.shape[2]))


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
        if kind == SumKind.QUOTIENT:
            return operands[..., 0] / np.where(operands[..., 1] == 0, 1, operands[..., 1])
        if kind == SumKind.ROOT:
            return np.sqrt(np.maximum(operands[..., 0], 0))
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
