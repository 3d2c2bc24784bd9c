"""A final Softmax. The network ends at its scores, and records which outputs are normalised together."""

from collections import Counter, defaultdict

from ...errors import InputError
from ...execution.kernels import Array
from ...networks import SoftmaxGroup
from .graph import Graph, Step
from .layers import Normalisation
from .operators import MOVING, SOFTMAX
from .operators.call import Reading
from .tensors import FLOAT_TYPES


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
    return scores, tuple(_group(reading, group, positions, outputs) for (group, _), positions in members.items())


def _group(reading: Reading, group: Normalisation, positions: list[int], outputs: Array) -> SoftmaxGroup:
    order = outputs[positions].argsort().tolist()  # a group's nodes are numbered along its axis
    casts = _casts_around(reading.graph, reading.graph.steps[group.step], reading.layers.format.name)
    return SoftmaxGroup(tuple(positions), group.log, order=() if order == sorted(order) else tuple(order), casts=casts)


def _casts_around(graph: Graph, softmax: Step, own: str) -> tuple[str, ...]:
    """As `SoftmaxGroup.casts`, in a network of the format `own`."""
    before = graph.maker.get(softmax.inputs[0])
    while before is not None and before.operator in MOVING and not _cast_to(before):
        before = graph.maker.get(before.inputs[0])
    if before is None or (computed := _cast_to(before)) in ("", own):
        return ()
    after, waiting = dict[tuple[str, ...], str](), [softmax]
    while waiting:
        for step in (step for name in waiting.pop().outputs for step in graph.readers.get(name, ())):
            if step.operator in MOVING and step.outputs not in after:
                after[step.outputs] = _cast_to(step)
                waiting.append(step)
    return computed, *sorted(set(after.values()) - {"", computed})


def _cast_to(step: Step) -> str:
    """Empty for any step but a Cast to floats."""
    return FLOAT_TYPES.get(step.attributes.get("to", 0), "") if step.operator == "Cast" else ""
