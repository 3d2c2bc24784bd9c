"""AIGER circuits as transition systems."""

import numpy as np

from ...model.logic.aig import TRUE, Builder, mapped, source_literals
from ...model.logic.hardware import Hardware
from ..system import System


def lower_hardware(hardware: Hardware) -> System:
    """The inputs are the first values of the uninitialised latches."""
    hardware = hardware.with_constant_resets()
    free = hardware.uninitialised
    builder = Builder(len(free) + hardware.aig.sources)
    image = builder.embed(hardware.aig, source_literals(len(free), hardware.aig.sources))
    initial = hardware.reset.astype(np.int32)
    initial[free] = source_literals(0, len(free))
    following, printed = mapped(image, hardware.next), mapped(image, hardware.shown)
    return System(builder.graph(), len(free), hardware.pins, initial, following, TRUE, printed)
