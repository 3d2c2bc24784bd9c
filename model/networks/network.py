"""Neural networks, recurrent and feedforward, as their files give them: nodes, weights and activations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..base import Machine, Model
from ..errors import InputError, quote
from ..execution.budget import notice
from ..execution.kernels import Array
from ..logic.formulas import offsets
from ..logic.graphs import wide_layering
from ..numbers.encodings import Encoding
from ..numbers.floats import NAMED, FloatFormat
from ..numbers.formats import NumberFormat
from ..numbers.polynomials import Activation
from ..numbers.values import Values
from ..rounds import EVERY_ROUND, Rounds
from .arithmetics import ARITHMETICS, PAPER, Arithmetic, applies
from .batch import Batch
from .exact import Evaluator
from .graph import Graph
from .machine import GraphMachine, NetworkMachine, node_value
from .quantisation import Quantisation, Quantiser
from .sums import SumKind
from .tensors import SequenceLayout, Tensor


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
    instant: bool = False
    kind: SumKind = SumKind.DENSE


class SoftmaxGroup(NamedTuple):
    """Outputs that the network's file normalises together. The network itself ends at their scores."""

    outputs: tuple[int, ...]  # ascending positions among the network's outputs
    log: bool  # a LogSoftmax
    beta: float = 1.0  # the scores are multiplied by this first
    quantisers: tuple[Quantiser | None, ...] = ()  # those that its results are stored in, in turn; None if unknown
    order: tuple[int, ...] = ()  # of the file's sum, as places in `outputs`; empty if ascending
    casts: tuple[str, ...] = ()  # if its scores are cast out of the format: to that type, and its results to these

    @property
    def exact(self) -> "SoftmaxGroup":
        """Without what changes only how a runtime rounds."""
        return self._replace(order=(), casts=())


class Layers(NamedTuple):
    order: Array  # the nodes, each after all that it reads
    heights: Array  # for each node, the length of the longest path to it


@dataclass(frozen=True, eq=False)
class Network(Model):
    """Node v reads `sources[starts[v]:starts[v + 1]]`, in ascending order, with the `weights` beside them.

    Weights, biases, initial values and thresholds are ordinals of `stored_format`. What they mean is in `graph`.

    A feedforward network is evaluated as a circuit, and prints once, in the round that is its skeleton's depth.
    A stream node takes a fresh value in every round, and is not among `inputs`.

    In a recurrent network an edge takes a round, unless it leads from an *instant* node, whose readers take its new
    value at once. Such a node holds nothing between rounds, so it is no input, stream, output or attention node.
    """

    format: NumberFormat  # of the inputs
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
    steps: SequenceLayout | None = field(default=None, kw_only=True)  # of a stream whose file takes a whole sequence
    reads: Rounds = EVERY_ROUND  # a claim: the rounds in which the stream matters
    bits: tuple[int, int] | None = None  # a claim: the network runs a program, and these values stand for 0 and 1
    encoding: Encoding | None = None  # a claim: those bits are words of this encoding
    softmax: tuple[SoftmaxGroup, ...] = ()  # disjoint, and in the order of their first outputs
    term_order: Array | None = None  # in each node's span, its edges in the file's order of summing; None if ascending
    sum_kinds: Array | None = None  # an int8 `SumKind` for each node; None if all are DENSE
    folded: Array | None = None  # for each node, the sizes of the numbers that a reader made its bias of, added up
    overflowed: int = field(default=0, kw_only=True)  # how many numbers of its file overflowed the format
    kernels: tuple[str, ...] | None = field(default=None, kw_only=True)  # its file's operators without a recipe
    file_types: tuple[str, ...] = field(default=(), kw_only=True)  # those of its file that a chosen format replaced
    arithmetic: Arithmetic = PAPER
    quantisation: Quantisation | None = None  # only of a feedforward network
    instant: Array = field(default_factory=lambda: np.zeros(0, np.int32), kw_only=True)  # ascending

    @staticmethod
    def of(
        fmt: FloatFormat, nodes: Sequence[Node], rounds: Rounds = EVERY_ROUND, feedforward: bool = False
    ) -> "Network":
        edges = [sorted(node.weights.items()) for node in nodes]
        by_identity = {id(node.activation): node.activation for node in nodes}  # hashing many pieces is slow
        activations = list(dict.fromkeys(by_identity.values()))
        index = {key: activations.index(activation) for key, activation in by_identity.items()}
        kinds = np.array([node.kind for node in nodes], np.int8)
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
            sum_kinds=None if (kinds == SumKind.DENSE).all() else kinds,
            instant=np.array([v for v, node in enumerate(nodes) if node.instant], np.int32),
        )

    @property
    def kind(self) -> str:
        return "network"

    @property
    def number_format(self) -> NumberFormat:
        return self.format

    @property
    def stored_format(self) -> NumberFormat:
        return self.format if self.quantisation is None else NAMED["fp32"]

    @property
    def output_format(self) -> NumberFormat:
        return self.format if self.quantisation is None else self.graph.type(self.graph.printed[0])

    @property
    def is_of_floats(self) -> bool:
        """Whether every node holds a value of one float format."""
        return self.quantisation is None and isinstance(self.format, FloatFormat)

    def words(self, encoding: str | None = None) -> Encoding:
        """How its ports become bits. Only a network of floats has a choice, and is one-hot unless told otherwise."""
        asked = Encoding(self.format, encoding or "onehot")
        if self.is_of_floats:
            return asked
        if encoding == "onehot":
            notice("a quantised or fixed-point network has only the binary encoding, so that is used")
        return Encoding.of_ports("binary", self.format, self.output_format)

    def float_format(self, purpose: str) -> FloatFormat:
        if self.quantisation is not None or not isinstance(self.format, FloatFormat):
            what = f"in {self.format}" if self.quantisation is None else "quantised"
            raise InputError(f"{purpose} is for networks of floats, and this one is {what}")
        return self.format

    @property
    def saturates(self) -> bool:
        return not self.arithmetic.is_runtime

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
            return Rounds.of([int(self.layers.heights.max())])
        return None if self.thresholds else self.rounds

    @property
    def stream_rounds(self) -> Rounds:
        return self.reads

    @cached_property
    def layers(self) -> Layers:
        """Of a feedforward network."""
        order, heights, on_cycle = wide_layering(self.sources, self.starts)
        if on_cycle >= 0:
            raise InputError(
                f"node {quote(self.names[on_cycle])}: the network is feedforward, but this node depends on itself; "
                'break the cycle or remove "feedforward"'
            )
        for reader in self.inputs[heights[self.inputs] > 0]:
            raise InputError(f'node {quote(self.names[reader])}: a feedforward input cannot have "from"; remove it')
        return Layers(order, heights)

    @cached_property
    def computed(self) -> list[int]:
        """The nodes that a round (or, if feedforward, the whole run) computes, in an order that works."""
        if self.feedforward:
            order = self.layers.order
            return list(order[~np.isin(order, self.inputs)].tolist())
        return [*self.instant_order, *self.held]

    @cached_property
    def given(self) -> Array:
        """The nodes whose values a round (or the whole run) starts from. They are the graph's INPUT words."""
        return self.inputs if self.feedforward else np.setdiff1d(np.arange(len(self.names)), self.instant)

    @cached_property
    def held(self) -> list[int]:
        """The nodes that keep a computed value until the next round, in ascending order."""
        return [] if self.feedforward else list(np.setdiff1d(self.given, self.stream).tolist())

    @cached_property
    def instant_order(self) -> list[int]:
        """The instant nodes, each after those of them that it reads."""
        if not len(self.instant):
            return []
        ports = np.concatenate([self.inputs, self.stream, self.outputs, list(self.thresholds)])
        for node in self.instant[np.isin(self.instant, ports) | (self.initial[self.instant] != 0)]:
            raise InputError(
                f"node {quote(self.names[node])}: an instant node holds no value, so it cannot be an input, a stream "
                'or an output, or have a threshold or an initial value; remove "instant"'
            )
        at_once = np.isin(self.sources, self.instant)
        order, _, on_cycle = wide_layering(self.sources[at_once], offsets(at_once)[self.starts])
        if on_cycle >= 0:
            raise InputError(
                f"node {quote(self.names[on_cycle])}: it depends on itself within one round; "
                'remove "instant" from a node of the cycle'
            )
        return list(order[np.isin(order, self.instant)].tolist())

    def edges(self, node: int) -> list[tuple[int, int]]:
        """The in-neighbours of a node, each with its weight."""
        span = slice(self.starts[node], self.starts[node + 1])
        return list(zip(self.sources[span].tolist(), self.weights[span].tolist(), strict=True))

    def activation(self, node: int) -> Activation:
        return self.activations[int(self.activation_of[node])]

    @cached_property
    def kinds(self) -> Array:
        """The `SumKind` of each node."""
        return np.full(len(self.names), SumKind.DENSE, np.int8) if self.sum_kinds is None else self.sum_kinds

    @cached_property
    def graph(self) -> Graph:
        """What the network means under its arithmetic."""
        return self.arithmetic.graph(self)

    @cached_property
    def members(self) -> tuple["Network", ...]:
        """The network itself; or under `any`, in each of the single arithmetics that a witness may name."""
        named = (ARITHMETICS[name] for name in self.arithmetic.members)
        return tuple(replace(self, arithmetic=one) for one in named if applies(one, self)) or (self,)

    @cached_property
    def batch(self) -> Batch:
        return Batch(self.graph)

    def next_value(self, node: int, state: Sequence[Fraction] | Mapping[int, Fraction]) -> Fraction:
        """A computed node's exact value, from those of its in-neighbours. An instant one's must be its new value."""
        return node_value(Evaluator(self.graph), node, state)

    def next_states(self, states: Array) -> Array:
        """From ordinals[samples, nodes], those after one round, or after the whole run of a feedforward network.

        The column of an instant node is not read, and shows what it passed on in that round.
        """
        return self.batch.run(np.asarray(states, np.int64).T[self.given], self.graph.results)[0].T

    def start(self, input: Values) -> Machine:
        return NetworkMachine(self, input) if self.quantisation is None else GraphMachine(self, input)

    def measures(self) -> dict[str, int | str | float]:
        measures: dict[str, int | str | float] = {
            "format": self.format.name,
            **({} if self.output_format == self.format else {"output_format": self.output_format.name}),
            "arithmetic": self.arithmetic.name,
            "nodes": len(self.names),
            "edges": len(self.sources),
            "parameters": len(self.sources) + len(self.computed),
            "degree": int(np.diff(self.starts).max()),
            "order": max(activation.order for activation in self.activations),
            "piece_size": max(len(activation.pieces) for activation in self.activations),
        }
        if self.feedforward:
            measures["layers"] = int(self.layers.heights.max()) + 1
        if len(self.instant):
            measures["instant_nodes"] = len(self.instant)
        if self.quantisation is not None:
            measures["quantised_nodes"] = int((self.quantisation.nodes["quantiser"] >= 0).sum())
        if smooth := [activation for activation in self.activations if activation.error is not None]:
            from ..numbers.smooth import runtime_distance

            measures["activation_error"] = max(activation.error or 0.0 for activation in smooth)
            measures["runtime_activation_error"] = max(map(runtime_distance, smooth))
        return measures
