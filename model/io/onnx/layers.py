"""The nodes made so far. A tensor that depends on the input is an array of their indices.

Nodes never change. Folding a bias or an activation into a layer makes a new layer with the same edges, and the old
one is left out of the network unless something else reads it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import InputError, quote
from ...execution.kernels import Array
from ...logic.formulas import offsets
from ...networks.quantisation import Quantiser
from ...networks.sums import SumKind
from ...numbers.activations import built_in
from ...numbers.floats import FloatFormat
from ...numbers.polynomials import Activation

ZERO = -1  # in place of a node: padding, from which no edge leads
COPY = -1  # in place of a step: a relay or a constant
OF_ITS_STEP = 0  # in place of a kind
COMPLETE, TAKES_ACTIVATION, TAKES_BIAS = range(3)  # what may still be folded into a node

_NODE = np.dtype(
    [
        ("start", np.int64),  # of its edges
        ("degree", np.int64),
        ("bias", np.int64),
        ("activation", np.int32),
        ("stage", np.int8),
        ("layer", np.int32),
        ("given", np.bool_),  # an input, or the memory of a recurrent node
        ("step", np.int32),  # the number of the step whose sum it is, or COPY
        ("kind", np.int8),  # a SumKind of its own, or OF_ITS_STEP
        ("gaps", np.bool_),  # that sum has terms of padding, which are no edges
        ("estimated", np.bool_),  # a runtime may compute one of its numbers otherwise
        ("folded", np.float64),  # the sizes of the numbers that its bias was computed from, added up
        ("quantiser", np.int32),  # of its value: an index into `quantisers`
        ("origin", np.int32),  # the first node that was made of its sum
    ]
)
_EDGE = np.dtype([("source", np.int32), ("weight", np.int64), ("term", np.int32)])  # its place in the file's sum


@dataclass(frozen=True)
class Wires:
    """A tensor of nodes."""

    nodes: Array


@dataclass(frozen=True)
class Memory:
    """Ties the node that stands for a recurrent node's previous value to that node."""

    node: int
    initial: int = 0
    input: int | None = None  # the input node that gives the initial value instead


class Normalisation(NamedTuple):
    """The scores that one Softmax normalises together."""

    first: int  # the node that stands for its first probability
    size: int
    log: bool
    step: int


class Probability(NamedTuple):
    score: int
    group: Normalisation


class Layers:
    def __init__(self, fmt: FloatFormat) -> None:
        self.format = fmt
        self.one = fmt.ordinal(Fraction(1))
        self.activations = {built_in("identity", fmt): 0}
        self.quantisers: dict[Quantiser | None, int] = {None: 0}
        self.memories: dict[int, Memory] = {}
        self.probabilities: dict[int, Probability] = {}
        self.step, self.estimated = COPY, False  # for the nodes that are made next
        self.nodes, self.edges = np.zeros(64, _NODE), np.zeros(64, _EDGE)
        self._nodes_made = self._edges_made = self._layers_made = self._elements = 0

    def afford(self, shape: Sequence[int], limit: int = limits.EDGES) -> None:
        """Call this before making a tensor that may be larger than those it is made from."""
        size = math.prod(max(1, abs(int(length))) for length in shape)
        self._elements += size
        if size > limit or self._elements > limits.ONNX_ELEMENTS:
            past = f"{limit:,} elements" if size > limit else f"{limits.ONNX_ELEMENTS:,} elements in all tensors"
            raise InputError(f"the shape {quote(list(shape))} is past the limit of {past}; use a smaller model")

    def given(self, shape: Sequence[int]) -> Array:
        """Nodes whose values come from outside."""
        made = np.zeros(shape, _NODE)
        made["given"] = True
        return self._add(made)

    def weighted(
        self, sources: Array, weights: Array | int, biases: Array | int = 0, stage: int = TAKES_ACTIVATION
    ) -> Array:
        """A layer of sums over the last axis of `sources` and `weights`, which are broadcast together."""
        *shape, fan_in = np.broadcast_shapes(sources.shape, np.shape(weights))
        self.afford(shape, limits.NODES)
        self.afford([*shape, fan_in])
        sources, weights = (
            np.broadcast_to(a, (*shape, fan_in)).reshape(math.prod(shape), fan_in) for a in (sources, weights)
        )
        sources, weights, terms = self._ascending(sources, weights, np.broadcast_to(np.arange(fan_in), sources.shape))
        present = sources != ZERO
        edges = np.zeros(int(present.sum()), _EDGE)
        edges["source"], edges["weight"], edges["term"] = sources[present], weights[present], terms[present]
        made = np.zeros(len(sources), _NODE)
        made["degree"] = present.sum(axis=1)
        made["start"] = self._edges_made + offsets(made["degree"])[:-1]
        made["bias"], made["stage"] = np.broadcast_to(biases, shape).ravel(), stage
        made["origin"] = self._nodes_made + np.arange(len(made))
        made["step"], made["gaps"] = self.step, made["degree"] < fan_in
        self.edges = _appended(self.edges, self._edges_made, edges)
        self._edges_made += len(edges)
        return self._add(made.reshape(shape))

    def scaled(self, nodes: Array, weights: Array | int, biases: Array | int = 0) -> Array:
        """A layer in which each node has one edge."""
        shape = np.broadcast_shapes(nodes.shape, np.shape(weights), np.shape(biases))
        return self.weighted(np.broadcast_to(nodes, shape)[..., None], np.asarray(weights)[..., None], biases)

    def of_kind(self, nodes: Array, kind: SumKind) -> Array:
        """Give nodes that nothing reads yet a kind other than DENSE, whatever their step's is."""
        assert kind != OF_ITS_STEP
        self.nodes["kind"][nodes] = kind
        return nodes

    def product(self, left: Array, right: Array) -> Array:
        """A layer in which each node multiplies two others."""
        self.afford(np.broadcast_shapes(left.shape, right.shape), limits.NODES)
        factors = self.unpadded(np.stack(np.broadcast_arrays(left, right), -1))
        return self.of_kind(self.weighted(factors, self.one), SumKind.PRODUCT)

    def label_of_greatest(self, scores: Array, labels: Array) -> Array:
        """Along the last axis, the label, an ordinal, of the first score that is the largest."""
        scores = self.unpadded(scores)
        if not (scores[..., 1:] > scores[..., :-1]).all():  # ties go by node order
            scores = self.twins(scores)
        return self.of_kind(self.weighted(scores, labels), SumKind.ARGMAX)

    def relabelled(self, nodes: Array, labels: Array) -> Array:
        """Copies of a list of ARGMAX nodes, with other labels beside all their edges."""
        return self._with_edges(nodes, "weight", labels)

    def negated(self, nodes: Array) -> Array:
        """These are exact, whatever their step's sums are."""
        return self.of_kind(self.scaled(nodes, -self.one), SumKind.ELEMENTWISE)

    def relayed(self, nodes: Array) -> Array:
        return self._as_copies(self.scaled(nodes, self.one))

    def twins(self, nodes: Array) -> Array:
        """Relays that keep a linear quantiser, which changes no value that has been through it before."""
        made = self.relayed(nodes)
        if len(self.quantisers) > 1:
            linear = np.array([each is not None and each.style == "linear" for each in self.quantisers])
            indices = self.nodes["quantiser"][nodes]
            self.mark(made, np.where(linear[indices] & (nodes != ZERO), indices, 0))
        return made

    def mark(self, nodes: Array, quantisers: Array | int) -> None:
        """Give quantisers to nodes that nothing reads yet. Quantising is the last thing that a node does."""
        self.nodes["quantiser"][nodes] = quantisers
        self.nodes["stage"][nodes[self.nodes["quantiser"][nodes] > 0]] = COMPLETE

    def quantiser_index(self, quantiser: Quantiser) -> int:
        return self.quantisers.setdefault(quantiser, len(self.quantisers))

    def unpadded(self, nodes: Array) -> Array:
        """With a constant 0 in place of padding."""
        return np.where(nodes == ZERO, self.constants(np.array(0)), nodes) if (nodes == ZERO).any() else nodes

    def constants(self, ordinals: Array) -> Array:
        return self._as_copies(self.scaled(np.array(ZERO), 0, ordinals))

    def biased(self, nodes: Array, biases: Array) -> Array:
        nodes = np.broadcast_to(nodes, np.broadcast_shapes(nodes.shape, biases.shape))
        self.afford(nodes.shape, limits.NODES)
        if not self._reached(nodes, TAKES_BIAS):
            return self.scaled(nodes, self.one, biases)
        made = self._records(nodes)
        made["bias"], made["stage"] = biases, TAKES_ACTIVATION
        return self._add(made)

    def activated(self, nodes: Array, activations: Sequence[Activation], which: Array | int = 0) -> Array:
        # Only a sum has the leeway that an activation with estimated numbers needs.
        folds = self._reached(nodes, TAKES_ACTIVATION) and not (self.estimated and self.nodes["kind"][nodes].any())
        made = self._records(nodes if folds else self.relayed(nodes))
        made["activation"], made["stage"] = np.array([self._index(a) for a in activations])[which], COMPLETE
        return self._add(made)

    def copied(self, nodes: Array) -> Array:
        """The same values as new nodes, in the order of `nodes`, and no deeper where that can be helped."""
        relays = (nodes == ZERO) | self.nodes["given"][nodes]
        originals = nodes.copy()
        originals[relays] = self.twins(nodes[relays])
        return self._add(self._records(originals))

    def rewired(self, nodes: Array, sources: Array) -> Array:
        """Copies of these nodes, whose edges lead from `sources` instead. Those must ascend as the old ones did."""
        return self._with_edges(nodes, "source", sources)

    def normalised(self, scores: Array, log: bool) -> Array:
        """Nodes that stand for the Softmax of each row of a matrix. They are only moved about, and never read."""
        self.afford(scores.shape, limits.NODES)
        made = self._add(self._records(scores))
        for nodes, row in zip(made.tolist(), scores.tolist(), strict=True):
            for node, score in zip(nodes, row, strict=True):
                self.probabilities[node] = Probability(score, Normalisation(nodes[0], len(nodes), log, self.step))
        return made

    def edges_of(self, nodes: Array) -> Array:
        """All edges into these nodes, node by node."""
        starts, degrees = self.nodes["start"][nodes], self.nodes["degree"][nodes]
        if (total := int(degrees.sum())) > limits.EDGES:
            raise InputError(f"the network is past the limit of {limits.EDGES:,} edges; use a smaller model")
        edges: Array = self.edges[np.repeat(starts - offsets(degrees)[:-1], degrees) + np.arange(total)]
        return edges

    def _with_edges(self, nodes: Array, field: str, values: Array) -> Array:
        made, edges = self._records(nodes), self.edges_of(nodes)
        made["start"], edges[field] = self._edges_made + offsets(made["degree"])[:-1], values
        self.edges = _appended(self.edges, self._edges_made, edges)
        self._edges_made += len(edges)
        return self._add(made)

    def _as_copies(self, nodes: Array) -> Array:
        self.nodes["step"][nodes] = COPY
        return nodes

    def _ascending(self, sources: Array, weights: Array, terms: Array) -> tuple[Array, Array, Array]:
        """Rows in node order. A node has at most one edge from another, so a second one goes through a relay."""
        if (sources[:, 1:] > sources[:, :-1]).all():
            return sources, weights, terms
        order = np.argsort(sources, axis=1, kind="stable")
        sources, weights, terms = (np.take_along_axis(array, order, 1) for array in (sources, weights, terms))
        repeated = np.zeros(sources.shape, bool)
        repeated[:, 1:] = (sources[:, 1:] == sources[:, :-1]) & (sources[:, 1:] != ZERO)
        if not repeated.any():
            return sources, weights, terms
        columns = np.arange(sources.shape[1])
        turn = columns - np.maximum.accumulate(np.where(repeated, 0, columns), axis=1)
        wanted, relay = np.unique((sources * np.int64(len(columns)) + turn)[repeated], return_inverse=True)
        sources[repeated] = self.twins(wanted // len(columns))[relay]
        return self._ascending(sources, weights, terms)

    def _reached(self, nodes: Array, stage: int) -> bool:
        return bool(((nodes != ZERO) & (self.nodes["stage"][nodes] >= stage)).all())

    def _records(self, nodes: Array) -> Array:
        return self.nodes[nodes.ravel()].reshape(nodes.shape)

    def _index(self, activation: Activation) -> int:
        if activation not in self.activations:
            if any(known.name == activation.name for known in self.activations):
                activation = replace(activation, name=f"{activation.name}_{len(self.activations)}")
            self.activations[activation] = len(self.activations)
        return self.activations[activation]

    def _add(self, made: Array) -> Array:
        first = self._nodes_made
        if first + made.size > 3 * limits.NODES:  # a dense layer is made three times: bare, with bias, and complete
            raise InputError(f"the network is past the limit of {limits.NODES:,} nodes; use a smaller model")
        made["layer"] = self._layers_made
        made["estimated"] |= self.estimated
        self.nodes = _appended(self.nodes, first, made.ravel())
        self._nodes_made, self._layers_made = first + made.size, self._layers_made + 1
        return np.arange(first, first + made.size, dtype=np.int32).reshape(made.shape)


def _appended(store: Array, used: int, more: Array) -> Array:
    if used + len(more) > len(store):
        larger = np.zeros(2 * used + len(more), store.dtype)
        larger[:used] = store[:used]
        store = larger
    store[used : used + len(more)] = more
    return store
