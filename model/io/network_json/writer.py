"""A network as the text of a `.json` file, with a line for each node."""

import json
from functools import cache
from typing import Any

import numpy as np

from ...execution.budget import notice
from ...networks import Network, SumKind
from ...networks.graph import NO_SUMS, entry
from ...numbers.activations import BUILT_IN, built_in
from ...numbers.values import show_value
from ...rounds import EVERY_ROUND, Rounds
from .kinds import FORMS


def write(network: Network) -> bytes:
    fmt, kinds, instant = network.format, _kind_names(network), set(network.instant.tolist())
    show = cache(lambda ordinal: show_value(fmt.value(ordinal)))
    top: dict[str, Any] = {"bnlkit": "network", "version": 2 if kinds or instant else 1, "format": fmt.name}
    labels, defined = _activation_labels(network)
    if lost := _not_kept(network, labels):
        notice(f"a .json network does not keep {', or '.join(lost)}; ask the original file about those")
    if defined:
        top["activations"] = defined
    if network.feedforward:
        top["feedforward"] = True
    elif network.rounds != EVERY_ROUND and not network.thresholds:
        top["rounds"] = _rounds_json(network.rounds)
    if len(network.stream) and network.reads != EVERY_ROUND:
        top["reads"] = _rounds_json(network.reads)
    if network.bits:
        top["bits"] = [show(ordinal) for ordinal in network.bits]
    if network.encoding:
        top["encoding"] = str(network.encoding)
    inputs, stream, outputs = (set(nodes.tolist()) for nodes in (network.inputs, network.stream, network.outputs))
    lines = []
    for v, name in enumerate(network.names):
        label, bias, initial = labels[network.activation_of[v]], int(network.biases[v]), int(network.initial[v])
        node = {
            "name": name,
            "input": v in inputs,
            "stream": v in stream,
            "instant": v in instant,
            "initial": initial and show(initial),
            "kind": kinds.get(v),
            "activation": label != "identity" and label,
            "bias": bias and show(bias),
            "from": {network.names[source]: show(weight) for source, weight in network.edges(v)},
            "output": v in outputs,
            "threshold": v in network.thresholds and show(network.thresholds[v]),
        }
        lines.append(json.dumps({key: value for key, value in node.items() if value}))
    return (json.dumps(top)[:-1] + ',\n "nodes": [\n  ' + ",\n  ".join(lines) + "\n ]}\n").encode()


def _not_kept(network: Network, labels: list[str]) -> list[str]:
    """What would give a question about the saved file another answer, unless the user is told."""
    pairs = zip(network.activations, labels, strict=True)
    lost = {
        "the final Softmax": bool(network.softmax),
        "the names of classes": any(tensor.classes for tensor in network.output_tensors),
        "the length of the sequence": network.steps is not None,
        "the runtime's error in an ELU with its own constants": any(a.function and a.function != b for a, b in pairs),
        "which sums a runtime orders as it likes": np.isin(network.kinds, (SumKind.UNORDERED, SumKind.INEXACT)).any(),
    }
    return [what for what, is_lost in lost.items() if is_lost]


def _kind_names(network: Network) -> dict[int, str]:
    """By node, for those that are no sums."""
    kinds = {node: SumKind(kind) for node, kind in enumerate(network.kinds.tolist()) if kind in NO_SUMS}
    return {node: entry(FORMS, kind, "name in a file").name for node, kind in kinds.items()}


def _activation_labels(network: Network) -> tuple[list[str], dict[str, Any]]:
    """A name for each activation, and the pieces of those that are not built in."""
    labels: list[str] = []
    defined = {}
    for activation in network.activations:
        label = activation.name
        if label not in BUILT_IN or activation != built_in(label, network.format):
            while label in BUILT_IN or label in labels:
                label += "_"
            defined[label] = [
                ({} if piece.upto is None else {"upto": show_value(piece.upto)})
                | {"coefficients": list(map(show_value, piece.coefficients))}
                for piece in activation.pieces
            ]
        labels.append(label)
    return labels, defined


def _rounds_json(rounds: Rounds) -> Any:
    return {"first": rounds.first, "every": rounds.every} if rounds.every else list(rounds.listed)
