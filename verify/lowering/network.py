"""A network as a transition system, built from the reference circuits."""

import numpy as np

from ...model.execution.kernels import Array
from ...model.logic.aig import Builder, source_literals
from ...model.networks import Network
from ...model.networks.dataflow import Dataflow
from ...model.numbers.encodings import Encoding
from ...model.rounds import EVERY_ROUND
from ..reference.circuits import instantiate, overflow
from ..system import System


def lower_network(network: Network, encoding: Encoding, watch_overflow: bool = False) -> System:
    """Inputs, streams and printed bits are words of the encoding, and so are the latches: a word for each node that
    a recurrent network holds, in node order. Only valid words have a meaning.

    With `watch_overflow`, the system prints in just the rounds in which an operation overflows.
    """
    inputs, streams, width = network.inputs.tolist(), network.stream.tolist(), encoding.width
    held = network.held
    builder = Builder((len(inputs) + len(streams) + len(held)) * width)
    words = source_literals(0, builder.sources).reshape(-1, width)
    given = dict(zip(inputs, words[: len(inputs)], strict=True))
    current = given | dict(zip(streams + held, words[len(inputs) :], strict=True))

    flow = Dataflow(network.graph)
    results = instantiate(builder, encoding.name, flow.operations, (current[node] for node in flow.given))
    now = overflow(builder, encoding.name, flow, results) if watch_overflow else int(results[flow.attention][0])
    return System(
        builder.graph(),
        inputs=len(inputs) * width,
        streams=len(streams) * width,
        initial=_joined([given.get(node, np.array(encoding.encode(network.initial[node]))) for node in held]),
        next=_joined([results[flow.results[node]] for node in held]),
        now=now,
        printed=_joined([results[operation] for operation in flow.printed]),
        rounds=network.output_rounds or EVERY_ROUND,
        reads=network.reads,
    )


def _joined(words: list[Array]) -> Array:
    return np.array(words, np.int32).reshape(-1)
