"""A final Softmax. The network ends at its scores, and records which outputs are normalised together."""

from collections import Counter, defaultdict

from ...errors import InputError
from ...execution.kernels import Array
from ...networks import SoftmaxGroup
from .operators import SOFTMAX
from .operators.call import Reading


def split_off(reading: Reading, outputs: Array) -> tuple[Array, tuple[SoftmaxGroup, ...]]:
    """The outputs with a score in place of each probability, and the groups.

    A group that is returned twice becomes two groups, each with one copy of every member.
    """
    layers = reading.layers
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
        step = next(step for step in reading.graph.steps if step.operator in SOFTMAX)
        raise InputError(
            f"{step.place}: only a final {step.operator} can be left off, but some of its results are dropped; "
            "export the model up to the scores that go into it"
        )
    for step in (reading.graph.steps[number] for number in sorted({group.step for group, _ in members})):
        reading.notices.append(
            f"{step.place}: the final {step.operator} is left off; the outputs are the scores that go into it"
        )
    return scores, tuple(SoftmaxGroup(tuple(positions), group.log) for (group, _), positions in members.items())
