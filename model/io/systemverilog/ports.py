"""The data ports of the module `top`: a bus for each input, stream and output of the network."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...networks import Network
from ...networks.tensors import Tensor
from ..legal_names import Naming, report_renamed
from ..verilog_words import RESERVED
from .text import quoted

_LONGEST = 200  # tools need only take identifiers of 1,024 characters, and Verilator spells some of them out
_OWN_NAMES = r"top|clk|rst|in_valid|out_valid|valid_q|round_q|prints|unused|(top_|(u_)?n\d+_)\w*[^_]"
_NAMING = Naming(
    "SystemVerilog",
    legal=re.compile(r"[A-Za-z_][A-Za-z0-9_]*"),
    illegal=re.compile(r"[^A-Za-z0-9_]|^(?=[0-9]|$)"),
    reserved=re.compile("|".join([_OWN_NAMES, *sorted(RESERVED)])),
    spells_greek=True,
)


class Bus(NamedTuple):
    name: str
    node: int
    width: int
    tensor: Tensor | None
    element: int  # of the tensor, in row-major order

    def note(self, network: Network) -> str:
        """What the model's file calls it, where the name does not say."""
        notes = [quoted(network.names[self.node])] * (network.names[self.node] != self.name)
        if self.tensor is not None and self.tensor.name is not None:
            index = [int(k) for k in np.unravel_index(self.element, self.tensor.shape or (1,))]
            notes.append(f"{quoted(self.tensor.name)}{index}")
        return ", ".join(notes)


class Buses(NamedTuple):
    inputs: list[Bus]
    streams: list[Bus]
    outputs: list[Bus]


def port_names(network: Network) -> list[str]:
    """Of the inputs, the streams and the outputs, in turn. An output that is one of the others too ends in `_out`."""
    given = [*network.input_names, *network.stream_names]
    own, taken = {*given, *network.output_names}, dict[str, None]()
    for number, name in enumerate([*given, *network.output_names]):
        distinct = name[:_LONGEST]
        while distinct in taken or (distinct != name and distinct in own):
            distinct += "_out" if distinct == name and number >= len(given) else f"_{number}"
        taken[distinct] = None
    return _NAMING.legalised(list(taken))


def ports_of(network: Network) -> Buses:
    names, encoding = port_names(network), network.words("binary")
    own = [*network.input_names, *network.stream_names, *network.output_names]
    report_renamed(
        own, [old if new == f"{old}_out" else new for old, new in zip(own, names, strict=True)], _NAMING.format
    )
    nodes, held = [*network.inputs.tolist(), *network.stream.tolist()], len(network.inputs)
    given = _buses(names[: len(nodes)], nodes, encoding.width, network.input_tensors)
    outputs = _buses(names[len(nodes) :], network.outputs.tolist(), encoding.printed.width, network.output_tensors)
    return Buses(given[:held], given[held:], outputs)


def _buses(names: list[str], nodes: list[int], width: int, tensors: Sequence[Tensor]) -> list[Bus]:
    places: list[tuple[Tensor | None, int]] = [(t, k) for t in tensors for k in range(math.prod(t.shape))]
    if len(places) != len(nodes):
        places = [(None, 0)] * len(nodes)
    return [Bus(name, node, width, *place) for name, node, place in zip(names, nodes, places, strict=True)]
