"""Neural networks, recurrent and feedforward, and their exact simulator."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .base import Machine, Model
from .errors import InputError, quote
from .formulas import offsets
from .graphs import layering
from .kernels import Array
from .numbers.encodings import Encoding
from .numbers.floats import FloatFormat
from .numbers.polynomials import Activation, pairwise_sum
from .numbers.values import Values
from .rounds import EVERY_ROUND, Rounds
from .tensors import Tensor


@dataclass(frozen=True)
class Node:
    """One node, for building a network. All numbers are ordinals; `weights` is keyed by the in-neighbour's index."""

    name: str
    activation: Activation
    weights: Mapping[int, int] = field(default_factory=dict)
    bias: int = 0
    initial: int = 0
    input: bool = False
    stream: bool = False
    output: bool = False
    threshold: int | None = None


class SumKind(IntEnum):
    """What a network's file says of how a runtime computes a node's sum, which is all before its activation.

    What is said of onnxruntime is about its CPU kernels for float32. There a *block* is 256 consecutive terms in
    `term_order`, summed from 0 by fused multiply-adds. A recurrent node may have a last term that the file lacks, which
    is 0 from the node's first step on, and until then cancels the bias.
    """

    DENSE = 0
    """A Gemm of the file's own weights. onnxruntime gives ((bias + block₀) + block₁) + …, optimised or not."""
    MATMUL_ADD = 1
    """A MatMul and the Add of its bias, if any. onnxruntime gives ((block₀ + block₁) + …) + bias, optimised or not."""
    MATMUL_ADD_FUSABLE = 2
    """The same steps, which onnxruntime sums as DENSE with its default optimisations and as MATMUL_ADD with none."""
    ELEMENTWISE = 3
    """At most one operation rounds: a constant, a copy, x × w, ±x + b or ±x ± y. Every order gives the same result."""
    UNORDERED = 4
    """The terms and the bias are the file's own, but a runtime may order, group and fuse them in any way."""
    INEXACT = 5
    """Right over the reals, but for rounded weights. A runtime may use other weights or operations, or may compute this
    node as one with its INEXACT neighbours, so that the value between them never exists."""


class SoftmaxGroup(NamedTuple):
    """Outputs that the network's file normalises together. The network itself ends at their scores."""

    outputs: tuple[int, ...]  # ascending positions among the network's outputs
    log: bool  # a LogSoftmax


@dataclass(frozen=True, eq=False)
class Network(Model):
    """Node v reads `sources[starts[v]:starts[v + 1]]`, in ascending order. All numbers are int64 ordinals.

    A feedforward network is evaluated as a circuit, and prints once, in the round that is its skeleton's depth.
    A stream node takes a fresh value in every round, and is not among `inputs`.
    """

    format: FloatFormat
    names: tuple[str, ...]
    starts: Array
    sources: Array
    weights: Array
    biases: Array
    initial: Array
    activations: tuple[Activation, ...]
    activation_of: Array  # for each node, an index into `activations`
    inputs: Array
    outputs: Array
    stream: Array
    thresholds: Mapping[int, int]  # by attention node
    rounds: Rounds = EVERY_ROUND  # ignored with thresholds, and in a feedforward network
    feedforward: bool = False
    input_tensors: tuple[Tensor, ...] = field(default=(), kw_only=True)  # none where the file has no tensors
    output_tensors: tuple[Tensor, ...] = field(default=(), kw_only=True)
    reads: Rounds = EVERY_ROUND  # a claim: the rounds in which the stream matters
    bits: tuple[int, int] | None = None  # a claim: the network runs a program, and these values stand for 0 and 1
    encoding: Encoding | None = None  # a claim: those bits are words of this encoding
    softmax: tuple[SoftmaxGroup, ...] = ()  # disjoint, and in the order of their first outputs
    term_order: Array | None = None  # in each node's span, its edges in the file's order of summing; None if ascending
    sum_kinds: Array | None = None  # an int8 `SumKind` for each node; None if all are DENSE

    @staticmethod
    def of(
        fmt: FloatFormat, nodes: Sequence[Node], rounds: Rounds = EVERY_ROUND, feedforward: bool = False
    ) -> "Network":
        edges = [sorted(node.weights.items()) for node in nodes]
        by_identity = {id(node.activation): node.activation for node in nodes}  # hashing many pieces is slow
        activations = list(dict.fromkeys(by_identity.values()))
        index = {key: activations.index(activation) for key, activation in by_identity.items()}
        return Network(
            format=fmt,
            names=tuple(node.name for node in nodes),
            starts=offsets([len(row) for row in edges]),
            sources=np.array([source for row in edges for source, _ in row], np.int32),
            weights=np.array([weight for row in edges for _, weight in row], np.int64),
            biases=np.array([node.bias for node in nodes], np.int64),
            initial=np.array([node.initial for node in nodes], np.int64),
            activations=tuple(activations),
            activation_of=np.array([index[id(node.activation)] for node in nodes], np.int32),
            inputs=np.array([v for v, node in enumerate(nodes) if node.input and not node.stream], np.int32),
            outputs=np.array([v for v, node in enumerate(nodes) if node.output], np.int32),
            stream=np.array([v for v, node in enumerate(nodes) if node.stream], np.int32),
            thresholds={v: node.threshold for v, node in enumerate(nodes) if node.threshold is not None},
            rounds=rounds,
            feedforward=feedforward,
        )

    @property
    def kind(self) -> str:
        return "network"

    @property
    def number_format(self) -> FloatFormat:
        return self.format

    @property
    def input_names(self) -> Sequence[str]:
        return [self.names[v] for v in self.inputs]

    @property
    def stream_names(self) -> Sequence[str]:
        return [self.names[v] for v in self.stream]

    @property
    def output_names(self) -> Sequence[str]:
        return [self.names[v] for v in self.outputs]

    @property
    def output_rounds(self) -> Rounds | None:
        if self.feedforward:
            return Rounds.of([int(self.layers[1].max())])
        return None if self.thresholds else self.rounds

    @property
    def stream_rounds(self) -> Rounds:
        return self.reads

    @cached_property
    def layers(self) -> tuple[Array, Array]:
        """A feedforward network's nodes in topological order, and the height of each."""
        order, heights, on_cycle = layering(self.sources, self.starts)
        if on_cycle >= 0:
            raise InputError(
                f"node {quote(self.names[on_cycle])}: the network is feedforward, but this node depends on itself; "
                'break the cycle or remove "feedforward"'
            )
        for reader in self.inputs[heights[self.inputs] > 0]:
            raise InputError(f'node {quote(self.names[reader])}: a feedforward input cannot have "from"; remove it')
        return order, heights

    @cached_property
    def computed(self) -> list[int]:
        """The nodes that a round (or, if feedforward, the whole run) computes, in an order that works."""
        if self.feedforward:
            order = self.layers[0]
            return list(order[~np.isin(order, self.inputs)].tolist())
        return list(np.setdiff1d(np.arange(len(self.names)), self.stream).tolist())

    def edges(self, node: int) -> list[tuple[int, int]]:
        """The in-neighbours of a node, each with its weight."""
        span = slice(self.starts[node], self.starts[node + 1])
        return list(zip(self.sources[span].tolist(), self.weights[span].tolist(), strict=True))

    def activation(self, node: int) -> Activation:
        return self.activations[int(self.activation_of[node])]

    def next_value(self, node: int, state: Sequence[Fraction]) -> Fraction:
        """activation(bias + SUM(value × weight)), rounding after every operation."""
        fmt = self.format
        products = [fmt.multiply(state[source], fmt.value(weight)) for source, weight in self.edges(node)]
        total = pairwise_sum(products, fmt.add) if products else Fraction(0)
        return self.activation(node)(fmt.add(fmt.value(self.biases[node]), total))

    def start(self, input: Values) -> Machine:
        return NetworkMachine(self, input)

    def measures(self) -> dict[str, int | str | float]:
        measures: dict[str, int | str | float] = {
            "format": self.format.name,
            "nodes": len(self.names),
            "edges": len(self.sources),
            "parameters": len(self.sources) + len(self.computed),
            "degree": int(np.diff(self.starts).max()),
            "order": max(activation.order for activation in self.activations),
            "piece_size": max(len(activation.pieces) for activation in self.activations),
        }
        if self.feedforward:
            measures["layers"] = int(self.layers[1].max()) + 1
        if errors := [activation.error for activation in self.activations if activation.error is not None]:
            measures["activation_error"] = max(errors)
        return measures


class NetworkMachine(Machine):
    """Runs a network in exact fractions. A node is computed again only when an in-neighbour changed."""

    def __init__(self, network: Network, input: Values) -> None:
        self.network = network
        value = cache(network.format.value)
        self.values = [value(ordinal) for ordinal in network.initial.tolist()]
        for node, given in zip(network.inputs, input, strict=True):
            self.values[node] = given
        self.targets = np.repeat(np.arange(len(network.names)), np.diff(network.starts))
        self.stale = np.ones(len(network.names), bool)
        self.known: dict[Hashable, Fraction] = {}
        if network.feedforward:
            for node in network.computed:
                self.values[node] = self._next_value(node)

    def feed(self, values: Values) -> None:
        self._assign(dict(zip(self.network.stream.tolist(), values, strict=True)))

    def advance(self, rounds: int) -> None:
        for _ in range(0 if self.network.feedforward else rounds):
            self.stale[self.network.stream] = False
            nodes = np.flatnonzero(self.stale).tolist()
            self.stale[:] = False
            self._assign({node: self._next_value(node) for node in nodes})

    def attends(self) -> bool:
        value = self.network.format.value
        return any(self.values[node] >= value(threshold) for node, threshold in self.network.thresholds.items())

    def printed(self) -> Values:
        return tuple(self.values[node] for node in self.network.outputs)

    def state(self) -> Hashable:
        return tuple(self.values)

    def _next_value(self, node: int) -> Fraction:
        network = self.network
        if network.starts[node + 1] - network.starts[node] > 2:
            return network.next_value(node, self.values)
        # A network made from a program asks the same few questions thousands of times.
        operands = tuple((self.values[source], weight) for source, weight in network.edges(node))
        key = (int(network.activation_of[node]), int(network.biases[node]), operands)
        if key not in self.known:
            if len(self.known) > 100_000:
                self.known.clear()
            self.known[key] = network.next_value(node, self.values)
        return self.known[key]

    def _assign(self, values: Mapping[int, Fraction]) -> None:
        changed = np.zeros(len(self.values), bool)
        for node, value in values.items():
            changed[node], self.values[node] = self.values[node] != value, value
        self.stale[self.targets[changed[self.network.sources]]] = True
