"""Timing one step as one round: all its layers are instant, and only the states and the outputs are held."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...networks import Network
from ...networks.rewiring import picked, with_copies
from ...rounds import Rounds
from .layers import Memory


def in_one_round(step: Network, memories: Mapping[int, Memory]) -> Network:
    """The network that prints the output of step k in round k + 1.

    In `step`, each of `memories` is a node without edges, and `step.inputs` are those that an input starts.
    The states move behind the layers, so a sum has the features first. Then come the outputs.
    """
    count, inputs = len(step.names), step.inputs.tolist()
    states = inputs + sorted(memories.keys() - inputs)
    # An output that something reads must be instant for that reader, so a copy of it is held and printed.
    remembered = np.array([memories[node].node for node in states], np.int64)
    uses = np.bincount(np.concatenate([step.sources, remembered, step.stream, step.outputs]), minlength=count)
    shared = uses[step.outputs] > 1
    extended = with_copies(step, np.concatenate([remembered, step.outputs[shared]]))
    outputs = step.outputs.astype(np.int64)
    outputs[shared] = count + len(states) + np.arange(shared.sum())
    layers = np.setdiff1d(np.arange(count), np.concatenate([states, outputs]))
    order = np.concatenate([layers, count + np.arange(len(states)), outputs])
    place = np.zeros(len(extended.names), np.int32)
    place[order] = np.arange(len(order))
    place[states] = len(layers) + np.arange(len(states))  # a memory becomes the copy of the node that it remembers

    network = picked(extended, order, lambda sources, readers: place[sources])
    initial = np.zeros(len(order), np.int64)
    initial[place[states]] = [memories[node].initial for node in states]
    names = [name if name.startswith("L") else f"N_{node}" for node, name in enumerate(network.names)]
    for letter, ports in (("X", step.stream), ("S", states[len(inputs) :]), ("H", inputs), ("Y", outputs)):
        for number, node in enumerate(ports):
            names[place[node]] = f"{letter}_{number}"
    return replace(
        network,
        names=tuple(names),
        initial=initial,
        inputs=place[step.inputs],
        stream=place[step.stream],
        outputs=place[outputs],
        instant=place[np.setdiff1d(layers, step.stream)],
        rounds=Rounds.periodic(1, 1),
    )
