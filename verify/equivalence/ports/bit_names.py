"""The names that our files give to the bits of a network's ports, and what they say about a circuit that bears them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....model.base import Model
from ....model.errors import quote
from ....model.execution.kernels import Array
from ....model.io.systemverilog.ports import port_names
from ....model.logic.hardware import aliases
from ....model.networks import Network
from ....model.numbers.encodings import Encoding
from .wiring import Wired


class BitNames(NamedTuple):
    given: list[str]  # of the inputs, and then of the streams
    printed: list[str]


def export_names(network: Network, words: Encoding) -> BitNames:
    """As in a flat export, where bit b of node k is `nk.b`, but for streams and for outputs that are inputs too."""
    inputs = network.inputs.tolist()
    given, suffixes = [*(f"n{k}" for k in inputs), *(f"n{k}.in" for k in network.stream)], dict.fromkeys(inputs, "_out")
    return BitNames(
        [f"{word}.{bit}" for word in given for bit in range(words.width)],
        [f"n{k}.{bit}{suffixes.get(k, '')}" for k in network.outputs.tolist() for bit in range(words.printed.width)],
    )


def bus_names(network: Network, words: Encoding) -> BitNames:
    """As in the RTL, where a word's first bit is its bus's highest."""

    def bits(buses: list[str], width: int) -> list[str]:
        return [f"{bus}[{bit}]" if width > 1 else bus for bus in buses for bit in reversed(range(width))]

    names, given = port_names(network), len(network.inputs) + len(network.stream)
    return BitNames(bits(names[:given], words.width), bits(names[given:], words.printed.width))


def in_export_order(wired: Wired, network: Network, words: Encoding) -> Wired:
    """With its pins, or else its inputs and its streams, and its outputs put in order, if they bear just the names
    of the export's."""
    hardware, (given, printed), inputs = wired.hardware, export_names(network, words), len(network.inputs) * words.width
    pins, outputs = _order(hardware.stream_names, given[inputs - wired.held :]), np.arange(len(hardware.outputs))
    if (np.diff(pins) > 0).all():
        pins[: wired.held] = _order(hardware.stream_names[: wired.held], given[:inputs])
        pins[wired.held :] = wired.held + _order(wired.stream_names, given[inputs:])
    outputs[: wired.printed] = _order(hardware.names("o")[: wired.printed], printed)
    return wired.reordered(pins, outputs)


def misplaced_name(model: Model, network: Network, words: Encoding) -> dict[str, str]:
    """A caveat if a port that is paired by position bears the name of another bit of the network."""
    inputs = len(network.inputs) * words.width
    own = [*model.input_names[:inputs], *model.stream_names], model.output_names
    for naming in (export_names(network, words), bus_names(network, words)):
        for symbols, names in zip(own, naming, strict=True):
            wanted = set(names)
            for symbol, name in zip(symbols, names, strict=True):
                if (borne := _borne(symbol, wanted)) and name not in borne:
                    return {
                        "port order": f"the port {quote(min(borne))} is paired by its position, "
                        f"and so stands for the network's {quote(name)}"
                    }
    return {}


def _order(symbols: Sequence[str], names: Sequence[str]) -> Array:
    """The port that bears each name, if names and ports match one to one; or else the ports as they are."""
    wanted = set(names)
    borne = [_borne(symbol, wanted) for symbol in symbols]
    ports = {name: port for port, own in enumerate(borne) if len(own) == 1 for name in own}
    if not len(ports) == len(names) == len(symbols):
        return np.arange(len(symbols))
    return np.array([ports[name] for name in names], np.int64)


def _borne(symbol: str, wanted: set[str]) -> set[str]:
    """A translation that copies an input to print it calls the copy `nk.out.b`, where an export has `nk.b_out`."""
    return wanted.intersection(re.sub(r"\.out\.(\d+)$", r".\1_out", name) for name in aliases(symbol))
