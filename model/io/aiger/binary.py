"""Binary AIGER 1.9 (`.aig`), and its witnesses. A gate is two differences between literals, seven bits to a byte."""

from collections.abc import Sequence

import numpy as np

from ...logic.aig import source_literals
from ...logic.hardware import Hardware
from .reader import read
from .sections import DIFFERENCE_BYTES, opening, symbol_table

__all__ = ["read", "witness", "write"]


def write(hardware: Hardware) -> list[bytes]:
    aig = hardware.aig
    low, high = np.sort(aig.gates, axis=1).T
    differences = np.stack((source_literals(aig.sources, len(aig.gates)) - high, high - low), axis=1).ravel()
    shape = len(differences), DIFFERENCE_BYTES
    encoded, present = np.empty(shape, np.uint8), np.ones(shape, np.bool_)
    for place in range(DIFFERENCE_BYTES):
        rest = differences >> 7 * place
        encoded[:, place] = rest & 127 | (rest > 127) << 7
        present[:, place] = (rest > 0) | (place == 0)
    return [opening(hardware, binary=True), encoded[present].tobytes(), symbol_table(hardware)]


def witness(bad: int, state: Sequence[int], rows: Sequence[Sequence[int]]) -> bytes:
    """That bad state number `bad` is reached from these values of all latches, with these inputs in each round."""
    vectors = ["".join("1" if bit else "0" for bit in row) for row in (state, *rows)]
    return "\n".join(["1", f"b{bad}", *vectors, ".", ""]).encode()
