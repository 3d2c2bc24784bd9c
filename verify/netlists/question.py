"""What the provers of the second link are asked, and what they answer."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model.execution.budget import Budget
from ...model.execution.kernels import Array
from ...model.logic.hardware import Hardware
from ..engines.problems import Record
from .link import Link
from .pins import Control, Pins


class Run(NamedTuple):
    """What a netlist is given."""

    power_up: Array  # a bit for each uninitialised latch
    cycles: Array  # for each, a row with a bit for each pin


@dataclass(frozen=True, eq=False)
class NetlistQuestion:
    link: Link
    hardware: Hardware  # as the user gave it
    pins: Pins
    engine: str
    budget: Budget
    record: Record | None

    @cached_property
    def circuit(self) -> Hardware:
        """The netlist without reset functions."""
        return self.hardware.with_constant_resets()

    @property
    def control(self) -> Control:
        assert self.pins.control is not None
        return self.pins.control

    @property
    def input_pins(self) -> Array:
        return self.pins.given[: len(self.link.inputs.bits)]

    @property
    def stream_pins(self) -> Array:
        return self.pins.given[len(self.link.inputs.bits) :]

    @property
    def printed(self) -> Array:
        """The circuit's literals for the network's outputs."""
        literals: Array = self.circuit.shown[self.pins.printed]
        return literals

    @property
    def out_valid(self) -> int:
        return int(self.circuit.outputs[self.control.out_valid])

    def run(self, cycles: Array) -> Run:
        """These cycles, with the uninitialised latches starting as 0."""
        return Run(np.zeros(len(self.hardware.uninitialised), np.uint8), cycles)
