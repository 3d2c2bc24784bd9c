"""A stream network over a fixed number of steps, as the feedforward function of whole tensors that its file is.

The rounds are laid out one after another, each with its nodes in their old order. A node reads the nodes of one round
only, so every sum keeps its terms, their order and its kind, and nothing is simplified.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import limits
from ..errors import InputError, InternalError
from ..execution.kernels import Array
from ..logic.formulas import offsets
from ..rounds import EVERY_ROUND
from .network import Network, SoftmaxGroup
from .rewiring import picked, with_constants, with_copies
from .tensors import Tensor


def unrolled(network: Network, length: int) -> Network:
    """Its inputs and outputs are those of the file, in row-major order: an output is of every step, or of the last."""
    assert network.steps is not None and network.rounds.every == 1 and not network.thresholds
    rounds, count = network.rounds.first + length, len(network.names)
    if rounds * count > limits.NODES or rounds * len(network.sources) > limits.EDGES:
        raise InputError(
            f"over {length:,} steps the network is past the limit of {limits.NODES:,} nodes or {limits.EDGES:,} edges; "
            "export it with a shorter sequence"
        )
    given_at, given = input_places(network, length)
    printed_at, printed = output_places(network, length)
    # The value of node v in round r is numbered r × count + v.
    inputs = given_at * count + np.concatenate([network.inputs, network.stream])[given]
    outputs = (network.rounds.first + printed_at) * count + network.outputs[printed]
    return replace(
        _laid_out(network, _needed(network, rounds, outputs), inputs, outputs),
        feedforward=True,
        stream=network.stream[:0],
        instant=network.instant[:0],
        rounds=EVERY_ROUND,
        steps=None,
        input_tensors=tuple(_whole(network.input_tensors[index], length) for index in network.steps.input_order),
        output_tensors=tuple(_whole(tensor, length) for tensor in network.output_tensors),
        softmax=_softmax(network.softmax, printed_at, printed),
        caveats={topic: text for topic, text in network.caveats.items() if topic != "steps"},
    )


def input_places(network: Network, length: int) -> tuple[Array, Array]:
    """For each input of the file: its step, and its place among the network's inputs and then its streams."""
    assert network.steps is not None
    steps, ports = _places(network.input_tensors, network.steps.input_order, length)
    return np.where(ports < len(network.inputs), 0, steps), ports


def output_places(network: Network, length: int) -> tuple[Array, Array]:
    """For each output of the file: its step, and its place among the network's outputs."""
    return _places(network.output_tensors, range(len(network.output_tensors)), length)


def length_for(network: Network, inputs: int) -> int | None:
    """The number of steps at which the file takes so many inputs, if there is one."""
    length, rest = divmod(inputs - len(network.inputs), len(network.stream))
    return length if length > 0 and not rest else None


def _places(tensors: Sequence[Tensor], order: Sequence[int], length: int) -> tuple[Array, Array]:
    """Each element's step and port. A tensor without time is of the last step. In a merged axis, time is outermost."""
    firsts = offsets([math.prod(tensor.shape) for tensor in tensors])
    steps, ports = [], []
    for index in order:
        one_step = np.arange(firsts[index], firsts[index + 1]).reshape(tensors[index].shape)
        axis = _time_axis(tensors[index])
        if axis is None:
            steps.append(np.full(one_step.size, length - 1))
            ports.append(one_step.ravel())
        else:
            steps.append(np.concatenate([np.full_like(one_step, step) for step in range(length)], axis).ravel())
            ports.append(np.concatenate([one_step] * length, axis).ravel())
    return np.concatenate(steps), np.concatenate(ports)


def _time_axis(tensor: Tensor) -> int | None:
    return next((place.axis for place in tensor.open_axes if place.role == "time"), None)


def _whole(tensor: Tensor, length: int) -> Tensor:
    """Time is then an axis like any other."""
    shape = tuple(size * length if axis == _time_axis(tensor) else size for axis, size in enumerate(tensor.shape))
    return replace(tensor, shape=shape, open_axes=tuple(place for place in tensor.open_axes if place.role != "time"))


def _needed(network: Network, rounds: int, outputs: Array) -> Array:
    """The values that the outputs depend on, in ascending order."""
    count = len(network.names)
    needed = np.zeros((rounds, count), bool)
    needed.flat[outputs] = True
    readers = np.repeat(np.arange(count), np.diff(network.starts))
    is_held = np.isin(np.arange(count), network.held)
    for round_ in reversed(range(rounds)):
        for node in reversed(network.instant_order):
            if needed[round_, node]:
                needed[round_, network.sources[network.starts[node] : network.starts[node + 1]]] = True
        if round_:
            needed[round_ - 1, network.sources[(needed[round_] & is_held)[readers]]] = True
    return np.flatnonzero(needed)


def _laid_out(network: Network, values: Array, inputs: Array, outputs: Array) -> Network:
    """The inputs; then a node for each value, which for an input is a copy; then a copy of each output.

    Ports are in node order, and the copies let the file order them as it likes. They are left out where it need not.
    """
    count = len(network.names)
    rounds, nodes = np.divmod(values, count)
    is_input, is_instant = np.isin(values, inputs), np.isin(nodes, network.instant)
    if (np.isin(nodes, network.stream) & ~is_input).any():
        raise InternalError("an output of an unrolled network reads the stream after the last step")
    # After the old nodes come constants that stand for their initial values, then a blank node and a copy.
    stock = with_constants(network, np.append(network.initial, 0), [*network.names, ""])
    blank, copy = 2 * count, 2 * count + 1
    stock = with_copies(stock, np.array([0]))
    models = np.where(is_input, copy, np.where((rounds == 0) & ~is_instant, count + nodes, nodes))

    is_bypassed = is_input & _inputs_keep_order(network, inputs)
    inner, models = values[~is_bypassed], models[~is_bypassed]
    as_input, place = np.zeros((2, max(values[-1], inputs.max()) + 1), np.int64)
    as_input[inputs] = place[inputs] = np.arange(len(inputs))
    place[inner] = len(inputs) + np.arange(len(inner))
    printed = place[outputs]
    copied = printed[: len(printed) * bool((np.diff(printed) <= 0).any())]
    # What a node's old sources are added to, or for a copy its one source.
    reading = np.where(models == copy, as_input[inner], (rounds - ~is_instant)[~is_bypassed] * count)
    reading = np.concatenate([np.zeros(len(inputs), np.int64), reading, copied])
    models = np.concatenate([np.full(len(inputs), blank), models, np.full(len(copied), copy)])

    def source_of(sources: Array, readers: Array) -> Array:
        found: Array = reading[readers]
        computed = models[readers] != copy
        found[computed] = place[found[computed] + sources[computed]]
        return found

    if len(copied):
        printed = len(models) - len(copied) + np.arange(len(copied))
    names = [f"X_{number}" for number in range(len(inputs))]
    names += [f"{network.names[value % count]}@{value // count}" for value in inner.tolist()] + [""] * len(copied)
    for number, node in enumerate(printed.tolist()):
        names[node] = f"Y_{number}"
    return replace(
        picked(stock, models, source_of),
        names=tuple(names),
        initial=np.zeros(len(models), np.int64),
        inputs=np.arange(len(inputs), dtype=np.int32),
        outputs=printed.astype(np.int32),
    )


def _inputs_keep_order(network: Network, inputs: Array) -> bool:
    """Whether sums may read the inputs themselves: they are the first nodes of their rounds, and in the same order."""
    if len(network.inputs):
        return False
    rounds, nodes = np.divmod(inputs, len(network.names))
    by_round = nodes[np.argsort(rounds, kind="stable")].reshape(-1, len(network.stream))
    return bool((by_round == np.arange(len(network.stream))).all())


def _softmax(groups: Sequence[SoftmaxGroup], steps: Array, ports: Array) -> tuple[SoftmaxGroup, ...]:
    found = []
    for group in groups:
        members = np.flatnonzero(np.isin(ports, group.outputs))
        for step in np.unique(steps[members]).tolist():
            found.append(group._replace(outputs=tuple(members[steps[members] == step].tolist())))
            if len(found[-1].outputs) != len(group.outputs):
                raise InputError("the file returns only a part of one step's Softmax; export it up to its scores")
    return tuple(sorted(found, key=lambda group: group.outputs))
