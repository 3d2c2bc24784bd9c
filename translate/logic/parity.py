"""The theorem that self-feeding circuits of constant depth and linear size compute PARITY, which is not in AC0."""

import numpy as np

from ...model.errors import InputError
from ...model.execution.memory import require_room
from ...model.logic.boolean import INPUT, Ports
from ...model.logic.circuits import Circuit
from ...model.logic.formulas import AND, NOT, OR, offsets
from ...model.logic.names import Names


def parity(bits: int) -> Circuit:
    """A halting circuit that halves its input each round by exclusive ors, and prints by round ceil(log2 n) + 1."""
    if bits < 1:
        raise InputError(f"PARITY of {bits} bits has no position to print; give at least 1")
    require_room("the circuit", 4 * bits, 6 * bits, "use fewer bits")
    pairs = bits // 2
    x, negated = np.arange(bits), bits + 1 + np.arange(bits)
    terms = 2 * bits + 1 + np.arange(2 * pairs)  # each bit of a pair, and not its partner
    sums = 2 * bits + 1 + 2 * pairs + np.arange(pairs)
    zero, finished = 2 * bits + 1 + 3 * pairs + np.arange(2)
    paired = x[: 2 * pairs]
    counts = [bits, 2 * pairs, pairs, 1, 1]
    operands = [x, np.stack((paired, negated[paired ^ 1]), axis=1).reshape(-1), terms, negated[1:]]
    return Circuit(
        Names.of([*(f"x{k + 1}" for k in range(bits)), "a"]),
        Ports(printed=np.array([0]), attention=np.array([bits])),
        np.append(np.full(bits, INPUT), 0).astype(np.int8),
        np.repeat([NOT, AND, OR, OR, AND], counts).astype(np.int8),
        np.concatenate(operands).astype(np.int32),
        offsets(np.repeat([1, 2, 2, 0, bits - 1], counts)),
        np.concatenate((sums, x[2 * pairs :], np.full(pairs, zero), [finished])).astype(np.int32),
    )
