"""ASCII AIGER 1.9 (`.aag`)."""

from ...logic.aig import source_literals
from ...logic.hardware import Hardware
from .reader import read
from .sections import number_lines, opening, symbol_table

__all__ = ["read", "write"]


def write(hardware: Hardware) -> list[bytes]:
    aig = hardware.aig
    gates = number_lines(source_literals(aig.sources, len(aig.gates)), aig.gates[:, 0], aig.gates[:, 1])
    return [opening(hardware, binary=False), gates, symbol_table(hardware)]
