"""AIGER circuits as self-feeding circuits, which opens every other route to them."""

import numpy as np

from ...model.logic.aig import source_literals
from ...model.logic.aig_circuits import circuit_of
from ...model.logic.boolean import Ports
from ...model.logic.circuits import Circuit
from ...model.logic.hardware import Hardware
from ...model.logic.names import Names
from ...model.rounds import Rounds
from ..translation import Translation


def hardware_to_sfc(hardware: Hardware) -> Translation[Circuit]:
    """The positions are the primary inputs, which are streams, the latches and the outputs, which come a round late."""
    hardware = hardware.with_constant_resets()
    aig, shown, pins = hardware.aig, hardware.shown, hardware.pins
    following = np.concatenate((source_literals(0, pins), hardware.next, shown))
    ports = Ports(np.arange(aig.sources, len(following)), rounds=Rounds.periodic(1, 1), stream=np.arange(pins))
    initial = np.pad(hardware.reset, (pins, len(shown)))
    names = _distinct(hardware.names("ilobc"))
    return Translation(circuit_of(aig, np.arange(aig.sources), following, names, ports, initial), 1, 1)


def _distinct(symbols: list[str]) -> Names:
    """An output often has the symbol of the latch that it shows."""
    names: dict[str, None] = {}
    for position, symbol in enumerate(symbols):
        while symbol in names:
            symbol += f"_{position}"
        names[symbol] = None
    return Names.of(names)
