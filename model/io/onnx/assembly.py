"""Cutting a network out of the layers: the nodes that some outputs need, numbered and named."""

from dataclasses import replace

import numpy as np

from ... import limits
from ...errors import InputError
from ...execution.kernels import Array
from ...logic.formulas import offsets
from ...networks import Network, SumKind
from ...networks.graph import NO_SUMS
from .layers import COPY, OF_ITS_STEP, ZERO, Layers
from .operators.call import Reading
from .quantised.description import with_quantisation
from .quantised.expansion import is_quantised
from .softmax import split_off


def feedforward(reading: Reading, inputs: Array, outputs: Array) -> Network:
    layers = reading.layers
    outputs, softmax = split_off(reading, outputs)
    if (np.diff(outputs) <= 0).any() or outputs[0] == ZERO or layers.nodes["given"][outputs].any():
        outputs = layers.copied(outputs)  # outputs are printed in node order
    kept = np.union1d(needed(layers, outputs), inputs)
    network = replace(assemble(reading, kept, inputs, outputs), feedforward=True, softmax=softmax)
    return with_quantisation(network, reading, kept) if is_quantised(reading.graph) else network


def needed(layers: Layers, outputs: Array) -> Array:
    """These nodes and all that they depend on, in ascending order. A memory needs the node that it remembers."""
    seen = np.zeros(len(layers.nodes), bool)
    found = [np.unique(outputs)]
    while len(found[-1]):
        seen[found[-1]] = True
        sources = layers.edges_of(found[-1])["source"]
        if layers.memories:
            remembered = [layers.memories[node].node for node in found[-1].tolist() if node in layers.memories]
            sources = np.append(sources, np.array(remembered, np.int32))
        found.append(np.unique(sources[~seen[sources]]))
    return np.sort(np.concatenate(found))


def assemble(reading: Reading, kept: Array, inputs: Array, outputs: Array) -> Network:
    """The nodes `kept`, in their order. An edge from a memory leads from the node that it remembers."""
    layers = reading.layers
    if len(kept) > limits.NODES:
        raise InputError(f"the network is past the limit of {limits.NODES:,} nodes; use a smaller model")
    nodes, edges = layers.nodes[kept], layers.edges_of(kept)
    sources = edges["source"]
    if layers.memories:
        distinct, which = np.unique(sources, return_inverse=True)
        sources = np.array([layers.memories[v].node if v in layers.memories else v for v in distinct.tolist()])[which]
    inputs, outputs = (np.searchsorted(kept, ports).astype(np.int32) for ports in (inputs, outputs))
    used, activation_of = np.unique(nodes["activation"], return_inverse=True)
    activations = list(layers.activations)
    return Network(
        format=layers.format,
        names=_names(nodes["layer"], inputs, outputs),
        starts=offsets(nodes["degree"]),
        sources=np.searchsorted(kept, sources).astype(np.int32),
        weights=edges["weight"].copy(),
        biases=nodes["bias"].copy(),
        initial=np.zeros(len(kept), np.int64),
        activations=tuple(activations[index] for index in used),
        activation_of=activation_of.astype(np.int32),
        inputs=inputs,
        outputs=outputs,
        stream=np.zeros(0, np.int32),
        thresholds={},
        term_order=term_order(nodes["degree"], edges["term"]),
        sum_kinds=_sum_kinds(reading, nodes),
        folded=nodes["folded"].copy() if nodes["folded"].any() else None,
    )


def term_order(degrees: Array, terms: Array) -> Array | None:
    """`Network.term_order`, from each edge's place in the sum of its node."""
    keys = (np.repeat(np.arange(len(degrees), dtype=np.int64), degrees) << 32) + terms
    return None if (keys[1:] > keys[:-1]).all() else np.argsort(keys, kind="stable")


def _sum_kinds(reading: Reading, nodes: Array) -> Array | None:
    kinds = np.where(nodes["step"] == COPY, SumKind.ELEMENTWISE, np.array(reading.kinds)[nodes["step"]]).astype(np.int8)
    in_blocks = np.isin(kinds, (SumKind.DENSE, SumKind.MATMUL_ADD, SumKind.MATMUL_ADD_FUSABLE))
    kinds[nodes["estimated"] | (nodes["gaps"] & in_blocks)] = SumKind.INEXACT  # padding moves the ends of the blocks
    own = (nodes["kind"] != OF_ITS_STEP) & (~nodes["estimated"] | np.isin(nodes["kind"], list(NO_SUMS)))
    kinds[own] = nodes["kind"][own]
    kinds[nodes["given"]] = SumKind.DENSE  # an input has no sum
    return None if (kinds == SumKind.DENSE).all() else kinds


def alike(left: Network, right: Network) -> bool:
    arrays = ("starts", "sources", "weights", "biases", "initial", "activation_of", "inputs", "outputs", "stream")
    same = all(np.array_equal(getattr(left, name), getattr(right, name)) for name in (*arrays, "term_order"))
    return same and all(getattr(left, name) == getattr(right, name) for name in ("activations", "rounds", "softmax"))


def _names(layer_of: Array, inputs: Array, outputs: Array) -> tuple[str, ...]:
    """X_i and Y_i as in VNN-LIB, and L2_i for the nodes of the second layer."""
    layer_of = layer_of.copy()
    layer_of[inputs] = -1
    _, firsts, numbers = np.unique(layer_of, return_index=True, return_inverse=True)
    places = np.arange(len(numbers)) - firsts[numbers]
    names = [f"L{number}_{place}" for number, place in zip(numbers.tolist(), places.tolist(), strict=True)]
    for letter, ports in (("X", inputs), ("Y", outputs)):
        for place, node in enumerate(ports.tolist()):
            names[node] = f"{letter}_{place}"
    return tuple(names)
