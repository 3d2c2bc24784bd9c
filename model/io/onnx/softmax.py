"""A final Softmax. The network ends at its scores, and records which outputs are normalised together."""

from collections import Counter, defaultdict

from ...kernels import Array
from ...networks import SoftmaxGroup
from .layers import Layers


def split_off(layers: Layers, outputs: Array) -> tuple[Array, tuple[SoftmaxGroup, ...]] | None:
    """The outputs with a score in place of each probability, and the groups; None if they hold just part of a group.

    A group that is returned twice becomes two groups, each with one copy of every member.
    """
    if not layers.probabilities:
        return outputs, ()
    scores = outputs.copy()
    copies: Counter[int] = Counter()
    members = defaultdict(list)
    for position, node in enumerate(outputs.tolist()):
        if probability := layers.probabilities.get(node):
            scores[position] = probability.score
            members[probability.group, copies[node]].append(position)
            copies[node] += 1
    if any(len(positions) != group.size for (group, _), positions in members.items()):
        return None
    return scores, tuple(SoftmaxGroup(tuple(positions), group.log) for (group, _), positions in members.items())
