"""Circuits as the hardware tools have them: AIGER's and-inverter graphs with latches."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..base import Machine, Model
from ..execution.kernels import Array, linear_kernel
from ..numbers.values import BITS, Values
from ..rounds import EVERY_ROUND, Rounds
from .aig import FALSE, TRUE, Aig, mapped, source_literals
from .boolean import INPUT
from .graphs import layering

CLOCK, VALID, READY = "clk", "valid", "ready"  # the ports that an exported model has besides its own
COMPUTED = 2  # in an array of resets: the latch has a reset function
SECTIONS = {"i": "input", "l": "latch", "o": "output", "b": "bad state", "c": "constraint"}


def _none() -> Array:
    return np.zeros(0, np.int32)


@dataclass(frozen=True, eq=False)
class Hardware(Model):
    """The graph's sources are the primary inputs, then the latches.

    As a model, its primary inputs are streams, its uninitialised latches are its input, and it prints in every round:
    its outputs, then its bad states, then its constraints.

    A latch with a reset function starts as the value that this literal has in round 0. The function may read the
    primary inputs and other latches, but not, by any path, the latch itself.
    """

    aig: Aig
    next: Array
    reset: Array  # int8: 0, 1, COMPUTED, or INPUT for an uninitialised latch
    outputs: Array
    bad: Array = field(default_factory=_none)
    constraints: Array = field(default_factory=_none)
    symbols: Mapping[tuple[str, int], str] = field(default_factory=dict)  # by a letter of SECTIONS and a position
    reset_functions: Array = field(default_factory=_none)  # a literal for each latch of `computed`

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
    def computed(self) -> Array:
        """The latches that have a reset function."""
        return np.flatnonzero(self.reset == COMPUTED)

    @property
    def latch_literals(self) -> Array:
        return source_literals(self.pins, len(self.next))

    @property
    def shown(self) -> Array:
        """The literals that it prints."""
        return np.concatenate((self.outputs, self.bad, self.constraints))

    def rebuilt(self, aig: Aig, image: Array) -> "Hardware":
        """The same circuit in another graph, in which `image` gives the literal of each of this one's nodes."""
        return replace(
            self,
            aig=aig,
            next=mapped(image, self.next),
            outputs=mapped(image, self.outputs),
            bad=mapped(image, self.bad),
            constraints=mapped(image, self.constraints),
            reset_functions=mapped(image, self.reset_functions),
        )

    def with_constant_resets(self) -> "Hardware":
        """A circuit that prints the same and has no reset function. If this one has any, it gets one more latch."""
        if not len(self.computed):
            return self
        gates, image = self._resets_as_gates()
        ordered = in_order(self.aig.sources + 1, gates)
        assert not isinstance(ordered, int), "the reader refuses circular resets"
        plain = self.rebuilt(ordered[0], mapped(ordered[1], image))
        reset = np.append(np.where(self.reset == COMPUTED, 0, self.reset), 0).astype(np.int8)
        return replace(plain, next=np.append(plain.next, np.int32(TRUE)), reset=reset, reset_functions=_none())

    def circular_reset(self) -> int | None:
        """A latch whose reset function depends on the latch itself, if there is one."""
        if not len(self.computed):
            return None
        reads = np.full((self.aig.nodes, 2), FALSE, np.int32)
        reads[1 + self.aig.sources :] = self.aig.gates >> 1
        reads[1 + self.pins + self.computed, 0] = self.reset_functions >> 1
        reads[reads == 0] = -1
        _, heights, on_cycle = layering(reads.ravel(), 2 * np.arange(self.aig.nodes + 1))
        if on_cycle < 0:
            return None
        # The search stopped on the cycle, whose nodes it left without a height. Gates alone form none.
        while on_cycle > self.aig.sources:
            on_cycle = next(node for node in reads[on_cycle].tolist() if node >= 0 and heights[node] < 0)
        return on_cycle - 1 - self.pins

    def _resets_as_gates(self) -> tuple[Array, Array]:
        """Gates in no order, with a last source that is 0 only in round 0; and each old node's literal among them.

        Whatever read a computed latch now reads `latch | (round 0 & function)`, and the latch itself starts as 0.
        """
        latches, started = self.latch_literals[self.computed], 2 * (1 + self.aig.sources)
        image = 2 * np.arange(self.aig.nodes, dtype=np.int32)
        image[1 + self.aig.sources :] += 2
        early, neither = np.split(source_literals(self.aig.nodes, 2 * len(latches)), 2)
        image[latches >> 1] = neither ^ 1
        gates = (
            mapped(image, self.aig.gates),
            np.stack((np.full_like(early, started ^ 1), mapped(image, self.reset_functions)), axis=1),
            np.stack((latches ^ 1, early ^ 1), axis=1),
        )
        return np.concatenate(gates), image

    def literals(self, section: str) -> Array:
        if section in "il":
            return source_literals(0, self.pins) if section == "i" else self.latch_literals
        return {"o": self.outputs, "b": self.bad, "c": self.constraints}[section]

    def size(self, section: str) -> int:
        return len(self.literals(section))

    def signals(self, sections: str) -> list[tuple[str, int]]:
        """Every name in these sections with its literal, where a symbol counts as each of its `aliases`."""
        named = zip(self.names(sections), np.concatenate([self.literals(s) for s in sections]).tolist(), strict=True)
        return [
            (name[1:], literal ^ 1) if name.startswith("!") and name[1:] else (name, literal)
            for symbol, literal in named
            for name in aliases(symbol)
        ]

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


def aliases(symbol: str) -> list[str]:
    """Yosys lists all the wires that carry a signal in its symbol, with `!` before one that carries the opposite."""
    return symbol.split()


class HardwareMachine(Machine):
    def __init__(self, hardware: Hardware, input: Values) -> None:
        self.hardware, self.values, self.settled = hardware, np.zeros(hardware.aig.nodes, np.uint8), False
        self.latches = self.values[1 + hardware.pins : 1 + hardware.aig.sources]
        self.latches[:] = hardware.reset == 1
        self.latches[hardware.uninitialised] = [bool(bit) for bit in input]
        self.resetting = len(hardware.computed) > 0  # some first values still follow this round's primary inputs

    def feed(self, values: Values) -> None:
        self.values[1 : 1 + self.hardware.pins], self.settled = [bool(bit) for bit in values], False

    def advance(self, rounds: int) -> None:
        for _ in range(rounds):
            self.latches[:], self.settled = self._read(self.hardware.next), False
            self.resetting = False

    def attends(self) -> bool:
        return False

    def printed(self) -> Values:
        return tuple(BITS[bit] for bit in self._read(self.hardware.shown).tolist())

    def state(self) -> Hashable:
        if self.resetting:
            return None, self.latches[self.hardware.uninitialised].tobytes()
        return self.latches.tobytes()

    def _read(self, literals: Array) -> Array:
        while not self.settled:
            _settle(self.hardware.aig.gates, self.values)
            self.settled = not self.resetting or self._reset()
        bits: Array = self.values[literals >> 1] ^ literals & 1
        return bits

    def _reset(self) -> bool:
        """Give latches their reset functions' values, and say if they had them. Resets form no cycle, so this ends."""
        functions, computed = self.hardware.reset_functions, self.hardware.computed
        wanted = self.values[functions >> 1] ^ functions & 1
        had_them = np.array_equal(wanted, self.latches[computed])
        self.latches[computed] = wanted
        return had_them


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
