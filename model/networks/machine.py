"""The exact simulator of a network."""

from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ..base import Machine
from ..errors import quote
from ..numbers.decimals import roughly
from ..numbers.fixed import FixedFormat
from ..numbers.formats import NumberFormat
from ..numbers.values import Values
from .exact import Evaluator

if TYPE_CHECKING:
    from .network import Network

_LARGE = 2_000  # edges
_ARRAY_COST = 5  # one rounding of a whole array takes about as long as this many edges do in fractions
_REMEMBERED = 100_000


def end_of(fmt: NumberFormat, exact: Fraction) -> str:
    """The end of a format that a number has passed."""
    if isinstance(fmt, FixedFormat) and exact < 0:
        return f"the least value of {fmt} is {roughly(fmt.value(fmt.bottom))}"
    return f"the largest value of {fmt} is {roughly(fmt.value(fmt.top))}"


def node_value(evaluator: Evaluator, node: int, state: Sequence[Fraction] | Mapping[int, Fraction]) -> Fraction:
    """A node's new value, from the values of the nodes that it reads. Its words are consecutive."""
    graph = evaluator.graph
    nodes, first = graph.words["node"], int(graph.results[node])
    while first > graph.inputs and nodes[first - 1] == node:
        first -= 1
    own: list[Fraction] = []
    for word in range(first, graph.results[node] + 1):
        operands = graph.operands[graph.span(word)]
        read = zip(operands.tolist(), nodes[operands].tolist(), strict=True)
        own.append(evaluator.value(word, [own[w - first] if w >= first else state[v] for w, v in read]))
    return own[-1]


class _ExactMachine(Machine):
    """Its evaluator keeps the first overflow."""

    def __init__(self, network: "Network") -> None:
        self.network, self.evaluator = network, Evaluator(network.graph)

    @property
    def overflow(self) -> str | None:
        if (found := self.evaluator.overflow) is None:
            return None
        name = self.network.names[self.network.graph.words["node"][found.word]]
        return (
            f"node {quote(name)} overflows: an operation gives {roughly(found.exact)}, "
            f"and {end_of(found.type, found.exact)}"
        )


class NetworkMachine(_ExactMachine):
    """Runs a network in exact fractions. A node is computed again only when an in-neighbour changed.

    A network with large layers is run on arrays of integer significands instead, which is just as exact.
    """

    def __init__(self, network: "Network", input: Values) -> None:
        super().__init__(network)
        self._value = cache(network.format.value)
        self.values = [self._value(ordinal) for ordinal in network.initial.tolist()]
        for node, given in zip(network.inputs, input, strict=True):
            self.values[node] = given
        self.targets = np.repeat(np.arange(len(network.names)), np.diff(network.starts))
        self.stale = np.ones(len(network.names), bool)
        self.known: dict[Hashable, Fraction] = {}
        edges = len(network.sources)
        wide = edges > max(_LARGE, 8 * len(network.names))
        self._on_arrays = wide and network.batch.array_operations * _ARRAY_COST < edges
        if network.feedforward and not self._advanced_on_arrays():
            for node in network.computed:
                self.values[node] = self._next_value(node)

    def feed(self, values: Values) -> None:
        self._assign(dict(zip(self.network.stream.tolist(), values, strict=True)))

    def advance(self, rounds: int) -> None:
        for _ in range(0 if self.network.feedforward else rounds):
            self.stale[self.network.stream] = False
            nodes = np.flatnonzero(self.stale).tolist()
            self.stale[:] = False
            if self._advanced_on_arrays():
                continue
            if len(self.network.instant):  # a change passes through these within the round, so all is computed
                nodes = self.network.held
                for node in self.network.instant_order:
                    self.values[node] = self._next_value(node)
            self._assign({node: self._next_value(node) for node in nodes})

    def attends(self) -> bool:
        return any(self.values[node] >= self._value(at) for node, at in self.network.thresholds.items())

    def printed(self) -> Values:
        return tuple(self.values[node] for node in self.network.outputs)

    def state(self) -> Hashable:
        if len(self.network.instant):
            return tuple(self.values[node] for node in self.network.given.tolist())
        return tuple(self.values)

    def _advanced_on_arrays(self) -> bool:
        """The first overflow is left to the fractions, which can say where it is."""
        if not self._on_arrays:
            return False
        network, graph = self.network, self.network.graph
        given = [network.format.nearest(self.values[node]) for node in network.given.tolist()]
        results, overflowed = network.batch.on_ordinals(np.array(given, np.int64)[:, None], graph.results)
        if overflowed[0] and self.evaluator.overflow is None:
            return False
        self._assign(dict(enumerate(map(self._value, results[:, 0].tolist()))))
        return True

    def _next_value(self, node: int) -> Fraction:
        network = self.network
        if (
            network.starts[node + 1] - network.starts[node] > 2
            or network.term_order is not None
            or network.sum_kinds is not None
        ):
            return node_value(self.evaluator, node, self.values)
        # A network made from a program asks the same few questions thousands of times.
        operands = tuple((self.values[source], weight) for source, weight in network.edges(node))
        key = (int(network.activation_of[node]), int(network.biases[node]), operands)
        if key not in self.known:
            if len(self.known) > _REMEMBERED:
                self.known.clear()
            self.known[key] = node_value(self.evaluator, node, self.values)
        return self.known[key]

    def _assign(self, values: Mapping[int, Fraction]) -> None:
        changed = np.zeros(len(self.values), bool)
        for node, value in values.items():
            changed[node], self.values[node] = self.values[node] != value, value
        self.stale[self.targets[changed[self.network.sources]]] = True


class GraphMachine(_ExactMachine):
    """Runs a quantised network, whose words are of several types. A large one is run on arrays, unless it overflows."""

    def __init__(self, network: "Network", input: Values) -> None:
        super().__init__(network)
        graph = network.graph
        if len(graph.operands) > _LARGE:
            given = np.array([network.format.nearest(x) for x in input], np.int64)[:, None]
            ordinals, overflowed = network.batch.on_ordinals(given, graph.printed)
            self._printed = tuple(map(network.output_format.value, ordinals[:, 0].tolist()))
        if len(graph.operands) <= _LARGE or overflowed[0]:
            values = self.evaluator.values(input)
            self._printed = tuple(values[word] for word in graph.printed)

    def feed(self, values: Values) -> None:
        """It has no streams."""

    def advance(self, rounds: int) -> None:
        """It has settled from the start."""

    def attends(self) -> bool:
        return False

    def printed(self) -> Values:
        return self._printed

    def state(self) -> Hashable:
        return self._printed
