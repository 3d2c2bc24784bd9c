"""A feedforward network as ONNX steps that read back with the same sums, in the same order."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ...errors import InputError, quote
from ...execution.kernels import Array
from ...networks import Network, SumKind
from ...networks.graph import NO_SUMS
from ...numbers.activations import BUILT_IN, built_in, clip
from ...numbers.polynomials import Activation
from . import piecewise
from .graph import OUR_DOMAIN, Step
from .operators.activations import STANDARD, leaky_relu


class Lowering:
    """Nodes of one height, operation, activation and degree form a group: a tensor of shape [batch, nodes]."""

    def __init__(self, network: Network, numbers: Callable[[Array], Array]) -> None:
        self.network, self.numbers = network, numbers
        self.steps: list[Step] = []
        self.constants: dict[str, Array] = {}
        self.functions: dict[str, list[Step]] = {}
        self._groups = [network.inputs, *_groups(network)]
        self._tensors = ["input"]
        self._group_of, self._place = np.zeros((2, len(network.names)), np.int64)
        for number, nodes in enumerate(self._groups):
            self._group_of[nodes], self._place[nodes] = number, np.arange(len(nodes))
        for nodes in self._groups[1:]:
            self._tensors.append(self._activated(self._combined(nodes), int(network.activation_of[nodes[0]])))
        self.steps.append(Step("", "Identity", (self._outputs(),), ("output",), {}))

    def _outputs(self) -> str:
        """The outputs in their order, with a Softmax for each group."""
        scores, width = self._gathered(self.network.outputs), len(self.network.outputs)
        if not self.network.softmax:
            return scores
        parts, positions = [], [position for group in self.network.softmax for position in group.outputs]
        for group in self.network.softmax:
            picked = self._picked(scores, width, np.array(group.outputs))
            parts.append(self._add("LogSoftmax" if group.log else "Softmax", picked, axis=1))
        if len(plain := np.setdiff1d(np.arange(width), positions)):
            parts.append(self._picked(scores, width, plain))
        joined = self._add("Concat", *parts, axis=1) if len(parts) > 1 else parts[0]
        return self._picked(joined, width, np.argsort([*positions, *plain]))

    def _combined(self, nodes: Array) -> str:
        """The values of a group before its activation."""
        network, first = self.network, nodes[0]
        edges = network.starts[nodes][:, None] + np.arange(network.starts[first + 1] - network.starts[first])
        sources, weights = network.sources[edges], network.weights[edges]
        if network.kinds[first] == SumKind.MAXIMUM:
            return self._add("Flatten", self._add("MaxPool", self._gathered(sources), kernel_shape=[edges.shape[1]]))
        if network.kinds[first] == SumKind.PRODUCT:
            return self._add("Mul", *map(self._gathered, sources.T))
        if network.kinds[first] == SumKind.ARGMAX:
            places = self._add("ArgMax", self._gathered(sources), axis=2, keepdims=0)
            return self._add("Gather", self._constant(self.numbers(weights[0])), places)
        if network.kinds[first] in NO_SUMS:  # ONNX's Div and Sqrt differ from ours at a divisor of 0, and below 0
            raise InputError(
                f"node {quote(network.names[first])} is a {SumKind(network.kinds[first]).name.lower()}, "
                "which is not written as ONNX; save the network as .json"
            )
        return self._sums(nodes, sources, weights)

    def _sums(self, nodes: Array, sources: Array, weights: Array) -> str:
        network = self.network
        if not sources.size:  # a constant still needs the size of the batch
            sources, weights = np.full((len(nodes), 1), network.inputs[0]), np.zeros((len(nodes), 1), np.int64)
        bias = self._constant(self.numbers(network.biases[nodes]))
        rank = self._group_of[sources] * len(network.names) + self._place[sources]
        in_order = sources.shape[1] <= 2 or (np.diff(rank) > 0).all()  # a reader sums in the order of the groups
        if in_order and (sources == sources[0]).all():
            return self._add("Gemm", self._gathered(sources[0]), self._constant(self.numbers(weights)), bias, transB=1)
        terms = self._gathered(sources[:, None, :])
        if not in_order:  # the products become a layer, which is in the order of the sum
            terms = self._add("Mul", terms, self._constant(self.numbers(weights[:, None, :])))
            weights = np.full(weights.shape, network.format.ordinal(Fraction(1)))
        products = self._add("MatMul", terms, self._constant(self.numbers(weights[:, :, None])))
        return self._add("Add", self._add("Flatten", products), bias)

    def _gathered(self, nodes: Array) -> str:
        """A tensor of these nodes' values, with the batch as a new first axis."""
        groups = np.unique(self._group_of[nodes]).tolist()
        if len(groups) == 1:
            return self._picked(self._tensors[groups[0]], len(self._groups[groups[0]]), self._place[nodes])
        parts, indices, width = [], np.zeros(nodes.shape, np.int64), 0
        for group in groups:
            inside = self._group_of[nodes] == group
            places, which = np.unique(self._place[nodes[inside]], return_inverse=True)
            parts.append(self._picked(self._tensors[group], len(self._groups[group]), places))
            indices[inside], width = width + which, width + len(places)
        return self._picked(self._add("Concat", *parts, axis=1), width, indices)

    def _picked(self, tensor: str, width: int, indices: Array) -> str:
        if indices.shape == (width,) and (indices == np.arange(width)).all():
            return tensor
        return self._add("Gather", tensor, self._constant(indices), axis=1)

    def _activated(self, tensor: str, index: int) -> str:
        activation = self.network.activations[index]
        fmt = activation.floats
        first, last = activation.pieces[0], activation.pieces[-1]
        if activation == built_in("identity", fmt):
            return tensor
        for operator, name in STANDARD.items():
            if name in (activation.name, "relu") and activation == built_in(name, fmt):
                return self._add(operator, tensor)
        slope = self._values([first.coefficients[-1]])
        if activation == leaky_relu(fmt, first.coefficients[-1]) and slope.itemsize <= 4:  # an attribute is a single
            return self._add("LeakyRelu", tensor, alpha=slope.item())
        low, high = first.coefficients[0], last.coefficients[0]
        if activation == clip(fmt, low, high):
            return self._add("Clip", tensor, *(self._constant(self._values([end]).reshape(())) for end in (low, high)))
        known = activation.name in BUILT_IN and activation == built_in(activation.name, fmt)
        name = activation.name if known else f"piecewise_{index}"
        if name not in self.functions:
            self.functions[name] = self._function(activation)
        return self._add(f"{OUR_DOMAIN}.{name}", tensor)

    def _function(self, activation: Activation) -> list[Step]:
        bounds = self._values([piece.upto for piece in activation.pieces if piece.upto is not None])
        columns = [[*p.coefficients, *[Fraction(0)] * (activation.order - p.order)] for p in activation.pieces]
        return piecewise.body(bounds, np.stack([self._values(column) for column in columns], axis=1))

    def _values(self, values: list[Fraction]) -> Array:
        return self.numbers(np.array([self.network.format.ordinal(value) for value in values], np.int64))

    def _constant(self, array: Array) -> str:
        name = f"c{len(self.constants)}"
        self.constants[name] = array
        return name

    def _add(self, operator: str, *inputs: str, **attributes: Any) -> str:
        self.steps.append(Step("", operator, inputs, (f"t{len(self.steps)}",), attributes))
        return self.steps[-1].outputs[0]


def _groups(network: Network) -> list[Array]:
    nodes = np.setdiff1d(np.arange(len(network.names)), network.inputs)
    operations = np.where(np.isin(network.kinds, list(NO_SUMS)), network.kinds, 0).astype(np.int64)
    tables: dict[bytes, int] = {}
    for node in np.flatnonzero(network.kinds == SumKind.ARGMAX).tolist():  # a group has one table of labels
        labels = network.weights[network.starts[node] : network.starts[node + 1]]
        operations[node] = len(SumKind) + tables.setdefault(labels.tobytes(), len(tables))
    keys = np.stack([np.diff(network.starts), network.activation_of, operations, network.layers[1]])[:, nodes]
    order = np.lexsort(keys)
    return np.split(nodes[order], np.flatnonzero(np.diff(keys[:, order]).any(axis=0)) + 1) if len(nodes) else []
