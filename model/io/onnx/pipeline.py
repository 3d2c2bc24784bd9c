"""Timing one step of a plain RNN. Every edge takes a round, so a layer at depth d is d rounds behind the stream."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ... import limits
from ...errors import InputError
from ...networks import Network, Node, SumKind
from ...numbers.activations import built_in
from ...rounds import Rounds
from .assembly import term_order

Delayed = tuple[int, int]  # a node, and by how many rounds a copy of it lags
_Reads = list[list[tuple[Delayed, int]]]  # for each node of the step, what each of its edges reads, and the weight


def pipelined(step: Network, place: str) -> Network | None:
    """The network that prints the output of step k in round k + D, where D is the number of layers. None if a layer
    cannot wait for its first step, or the initial states are not in node order.

    `step` has its nodes in the order of evaluation, and an edge within a recurrent layer reads the step before.
    """
    feeding = _forward_sources(step)
    depth: list[int] = []
    stream, inputs = set(step.stream.tolist()), step.inputs.tolist()
    for node, sources in enumerate(feeding):
        depth.append(0 if node in stream else 1 + max((depth[source] for source in sources), default=0))
    waiting = _waiting(step, feeding, depth)
    if waiting is None or inputs != sorted(inputs):
        return None

    outputs = step.outputs.tolist()
    last = max(depth[node] for node in outputs)
    printed = [(node, last - depth[node]) for node in outputs]
    reads = [
        [
            ((source, depth[node] - 1 - depth[source] if source in feeding[node] else 0), weight)
            for source, weight in edges
        ]
        for node, edges in enumerate(map(step.edges, range(len(depth))))
    ]
    index = _numbered(len(depth), [*printed, *(source for row in reads for source, _ in row)], place)
    fmt = step.float_format("a recurrent layer")
    identity, one = built_in("identity", fmt), fmt.ordinal(Fraction(1))

    nodes = []
    for node, lag in index:
        name = step.names[node] if step.names[node].startswith("L") else f"N_{node}"  # ports are named below
        if lag:
            nodes.append(Node(f"{name}_late{lag}", identity, {index[node, lag - 1]: one}))
            continue
        weights, bias = {index[source]: weight for source, weight in reads[node]}, int(step.biases[node])
        if node in waiting and bias:  # once that node is 0, this last term changes no sum
            weights[len(index) + depth[node] - 2] = -bias
        nodes.append(Node(name, step.activation(node), weights, bias, int(step.initial[node])))
    for rounds in range(1, max((depth[node] for node in waiting), default=0)):  # each is 1 for that many rounds
        nodes.append(Node(f"wait{rounds}", identity, {len(nodes) - 1: one} if rounds > 1 else {}, initial=one))
    ports = [index[output] for output in printed]
    if ports != sorted(set(ports)) or not stream.isdisjoint(outputs) or not set(inputs).isdisjoint(outputs):
        nodes += [Node("", identity, {port: one}) for port in ports]  # outputs are printed in node order
        ports, last = list(range(len(nodes) - len(ports), len(nodes))), last + 1
    for number, node in enumerate(sorted(stream)):
        nodes[index[node, 0]] = replace(nodes[index[node, 0]], name=f"X_{number}", stream=True)
    for number, node in enumerate(inputs):
        nodes[index[node, 0]] = replace(nodes[index[node, 0]], name=f"H_{number}", input=True)
    for number, port in enumerate(ports):
        nodes[port] = replace(nodes[port], name=f"Y_{number}", output=True)
    network = Network.of(fmt, nodes, Rounds.periodic(last, 1))
    return _with_sums(network, step, index, reads)


def _with_sums(network: Network, step: Network, index: dict[Delayed, int], reads: _Reads) -> Network:
    """What the step says of its sums. A term for waiting comes last, and all added nodes are copies."""
    places = np.arange(len(step.sources)) if step.term_order is None else np.argsort(step.term_order)
    terms = np.full(len(network.sources), len(places))
    for node, row in enumerate(reads):
        ascending = np.argsort([index[source] for source, _ in row])
        first = network.starts[index[node, 0]]
        terms[first : first + len(row)] = places[step.starts[node] : step.starts[node + 1]][ascending]
    own = [index[node, 0] for node in range(len(reads))]
    kinds, folded = np.full(len(network.names), SumKind.ELEMENTWISE, np.int8), np.zeros(len(network.names))
    kinds[own], folded[own] = step.kinds, 0 if step.folded is None else step.folded
    order = term_order(np.diff(network.starts), terms)
    return replace(network, term_order=order, sum_kinds=kinds, folded=folded if folded.any() else None)


def _forward_sources(step: Network) -> list[set[int]]:
    """For each node, the sources that it reads in the same step. Two nodes of a recurrent layer read each other."""
    sources = [{source for source, _ in step.edges(node)} for node in range(len(step.names))]
    return [{source for source in row if node not in sources[source]} for node, row in enumerate(sources)]


def _waiting(step: Network, feeding: list[set[int]], depth: list[int]) -> set[int] | None:
    """The nodes that must stay 0 until the first step reaches them, lest a later recurrent layer start too early.

    None if they cannot.
    """
    held = {node for node, late in enumerate(depth) if late > 1 and node in dict(step.edges(node))}
    for node in reversed(range(len(depth))):
        if node in held:
            held |= feeding[node]
    waiting = {node for node in held if depth[node] > 1}
    starts_at_zero = not step.initial[sorted(held)].any() and held.isdisjoint(step.inputs.tolist())
    return waiting if starts_at_zero and not any(step.activation(node)(Fraction(0)) for node in waiting) else None


def _numbered(nodes: int, wanted: list[Delayed], place: str) -> dict[Delayed, int]:
    """Each node is followed by its late copies, which keeps the order of every sum."""
    latest = [0] * nodes
    for node, lag in wanted:
        latest[node] = max(latest[node], lag)
    if nodes + sum(latest) > limits.NODES:
        raise InputError(f"{place}: the network is past the limit of {limits.NODES:,} nodes; use a smaller model")
    copies = ((node, lag) for node in range(nodes) for lag in range(latest[node] + 1))
    return {copy: number for number, copy in enumerate(copies)}
