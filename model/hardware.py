"""Circuits as the hardware tools have them: AIGER's and-inverter graphs with latches."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .aig import Aig, mapped
from .base import Machine, Model
from .boolean import INPUT
from .graphs import layering
from .kernels import Array, linear_kernel
from .numbers.values import BITS, Values
from .rounds import EVERY_ROUND, Rounds

CLOCK, VALID, READY = "clk", "valid", "ready"  # the ports that an exported model has besides its own
SECTIONS = {"i": "input", "l": "latch", "o": "output", "b": "bad state", "c": "constraint"}


def _none() -> Array:
    return np.zeros(0, np.int32)


@dataclass(frozen=True, eq=False)
class Hardware(Model):
    """The graph's sources are the primary inputs, then the latches.

    As a model, its primary inputs are streams, its uninitialised latches are its input, and it prints in every round:
    its outputs, then its bad states, then its constraints.
    """

    aig: Aig
    next: Array
    reset: Array  # int8: 0, 1, or INPUT for an uninitialised latch
    outputs: Array
    bad: Array = field(default_factory=_none)
    constraints: Array = field(default_factory=_none)
    symbols: Mapping[tuple[str, int], str] = field(default_factory=dict)  # by a letter of SECTIONS and a position

    @property
    def kind(self) -> str:
        return "aiger"

    @property
    def pins(self) -> int:
        """The number of primary inputs."""
        return self.aig.sources - len(self.next)

    @property
    def uninitialised(self) -> Array:
        return np.flatnonzero(self.reset == INPUT)

    @property
    def shown(self) -> Array:
        """The literals that it prints."""
        return np.concatenate((self.outputs, self.bad, self.constraints))

    def rebuilt(self, aig: Aig, image: Array) -> "Hardware":
        """The same circuit in another graph, in which `image` gives the literal of each of this one's nodes."""
        following, outputs, bad, constraints = (
            mapped(image, literals) for literals in (self.next, self.outputs, self.bad, self.constraints)
        )
        return replace(self, aig=aig, next=following, outputs=outputs, bad=bad, constraints=constraints)

    def size(self, section: str) -> int:
        lists = {"l": self.next, "o": self.outputs, "b": self.bad, "c": self.constraints}
        return self.pins if section == "i" else len(lists[section])

    def names(self, sections: str) -> list[str]:
        """The symbols of some sections. A position without one is called by its letter and number, such as `i0`."""
        return [self.symbols.get((s, k), f"{s}{k}") for s in sections for k in range(self.size(s))]

    @property
    def input_names(self) -> Sequence[str]:
        return [self.symbols.get(("l", k), f"l{k}") for k in self.uninitialised.tolist()]

    @property
    def stream_names(self) -> Sequence[str]:
        return self.names("i")

    @property
    def output_names(self) -> Sequence[str]:
        return self.names("obc")

    @property
    def output_rounds(self) -> Rounds:
        return EVERY_ROUND

    def start(self, input: Values) -> Machine:
        return HardwareMachine(self, input)

    def measures(self) -> dict[str, int | str | float]:
        starts = 2 * np.maximum(0, np.arange(self.aig.nodes + 1) - 1 - self.aig.sources)
        return {
            "gates": len(self.aig.gates),
            "depth": int(layering(self.aig.gates.ravel() >> 1, starts)[1].max()),
            "latches": len(self.next),
            "uninitialised_latches": len(self.uninitialised),
            "bad_states": len(self.bad),
            "constraints": len(self.constraints),
        }


class HardwareMachine(Machine):
    def __init__(self, hardware: Hardware, input: Values) -> None:
        self.hardware, self.values, self.settled = hardware, np.zeros(hardware.aig.nodes, np.uint8), False
        self.latches = self.values[1 + hardware.pins : 1 + hardware.aig.sources]
        self.latches[:] = hardware.reset == 1
        self.latches[hardware.uninitialised] = [bool(bit) for bit in input]

    def feed(self, values: Values) -> None:
        self.values[1 : 1 + self.hardware.pins], self.settled = [bool(bit) for bit in values], False

    def advance(self, rounds: int) -> None:
        for _ in range(rounds):
            self.latches[:], self.settled = self._read(self.hardware.next), False

    def attends(self) -> bool:
        return False

    def printed(self) -> Values:
        return tuple(BITS[bit] for bit in self._read(self.hardware.shown).tolist())

    def state(self) -> Hashable:
        return self.latches.tobytes()

    def _read(self, literals: Array) -> Array:
        if not self.settled:
            _settle(self.hardware.aig.gates, self.values)
            self.settled = True
        bits: Array = self.values[literals >> 1] ^ literals & 1
        return bits


def in_order(sources: int, gates: Array) -> tuple[Aig, Array] | int:
    """Gates that may read later ones, sorted, with each node's new literal; or the number of a gate on a cycle."""
    first = 1 + sources
    nodes = np.arange(first + len(gates), dtype=np.int32)
    if (gates >> 1 < nodes[first:, None]).all():
        return Aig(sources, gates), 2 * nodes
    order, _, on_cycle = layering((gates.ravel() >> 1) - first, 2 * np.arange(len(gates) + 1))
    if on_cycle >= 0:
        return on_cycle
    image = 2 * nodes
    image[first + order] = 2 * nodes[first:]
    return Aig(sources, image[gates[order] >> 1] ^ gates[order] & 1), image


@linear_kernel
def _settle(gates: Array, values: Array) -> None:
    first = len(values) - len(gates)
    for gate in range(len(gates)):
        left, right = gates[gate, 0], gates[gate, 1]
        values[first + gate] = (values[left >> 1] ^ left & 1) & (values[right >> 1] ^ right & 1)
