"""Whether labels say nothing that the other outputs do not, as those of a classifier that returns both."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ...model.networks import Network
from ...model.networks.graph import Operator
from ...model.networks.sameness import numbered


def follow_scores(left: Network, right: Network, labels: Sequence[int], ranked: Sequence[int]) -> bool:
    """Whether each label names the first largest of the ranked outputs, by one table on both sides."""
    ours = _tables(left, labels, ranked)
    return ours is not None and ours == _tables(right, labels, ranked)


def _tables(network: Network, labels: Sequence[int], ranked: Sequence[int]) -> list[list[Fraction]] | None:
    """With leeway, an ArgMax may read other values than are printed."""
    graph = network.graph
    if not network.feedforward or graph.has_leeway:
        return None
    numbers, tables = numbered(graph, {}), []
    for word in graph.printed[list(labels)].tolist():
        edges = slice(graph.starts[word], graph.starts[word + 1])
        reads_them = np.array_equal(numbers[graph.operands[edges]], numbers[graph.printed[list(ranked)]])
        if graph.words["operator"][word] != Operator.ARGMAX or not reads_them:
            return None
        tables.append([graph.type(word).value(label) for label in graph.weights[edges].tolist()])
    return tables
