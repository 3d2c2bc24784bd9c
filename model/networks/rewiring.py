"""New networks from the nodes of an old one. Each node keeps its numbers, its kind and the order of its terms."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..execution.kernels import Array
from ..logic.formulas import offsets
from ..numbers.fixed import FixedFormat
from .network import Network
from .sums import SumKind


def with_copies(network: Network, originals: Array) -> Network:
    """With a further node for each of `originals`, which copies it."""
    count, zeros = len(originals), np.zeros(len(originals), np.int64)
    return _extended(network, np.ones(count, np.int64), originals, zeros, [network.names[v] for v in originals])


def with_constants(network: Network, ordinals: Array, names: list[str]) -> Network:
    """With a further node for each of these values, which reads nothing."""
    return _extended(network, np.zeros(len(ordinals), np.int64), np.zeros(0, np.int32), ordinals, names)


def picked(network: Network, nodes: Array, source_of: Callable[[Array, Array], Array]) -> Network:
    """These nodes, in this order and as often as they are named. The ports are left for the caller to replace.

    From each edge's old source and the place of its reader in `nodes`, `source_of` gives its new source.
    """
    degrees = np.diff(network.starts)[nodes]
    starts, readers = offsets(degrees), np.repeat(np.arange(len(nodes)), degrees)
    edges = np.arange(starts[-1]) + np.repeat(network.starts[nodes] - starts[:-1], degrees)
    sources = source_of(network.sources[edges], readers)
    ascending = np.lexsort((sources, readers))
    turns = edges if network.term_order is None else np.argsort(network.term_order)[edges]
    term_order = np.lexsort((turns[ascending], readers))
    return replace(
        network,
        names=tuple(network.names[node] for node in nodes.tolist()),
        starts=starts,
        sources=sources[ascending].astype(np.int32),
        weights=network.weights[edges[ascending]],
        biases=network.biases[nodes],
        initial=network.initial[nodes],
        activation_of=network.activation_of[nodes],
        term_order=None if (np.diff(term_order) == 1).all() else term_order,
        sum_kinds=network.kinds[nodes],
        folded=None if network.folded is None else network.folded[nodes],
    )


def _extended(network: Network, degrees: Array, sources: Array, biases: Array, names: list[str]) -> Network:
    """With further nodes, which have no activation and weights of 1."""
    fmt, count, edges = network.format, len(degrees), len(network.sources)
    identity = [activation.is_identity for activation in network.activations].index(True)  # that of the inputs
    one = 1 << fmt.shift if isinstance(fmt, FixedFormat) else fmt.ordinal(Fraction(1))
    order = network.term_order
    return replace(
        network,
        names=(*network.names, *names),
        starts=offsets(np.concatenate([np.diff(network.starts), degrees])),
        sources=np.concatenate([network.sources, sources]).astype(np.int32),
        weights=np.concatenate([network.weights, np.full(len(sources), one, np.int64)]),
        biases=np.concatenate([network.biases, biases]),
        initial=np.pad(network.initial, (0, count)),
        activation_of=np.pad(network.activation_of, (0, count), constant_values=identity),
        term_order=None if order is None else np.concatenate([order, edges + np.arange(len(sources))]),
        sum_kinds=np.pad(network.kinds, (0, count), constant_values=SumKind.ELEMENTWISE),
        folded=None if network.folded is None else np.pad(network.folded, (0, count)),
    )
