"""An and-inverter graph as the gates of a self-feeding circuit."""

import numpy as np

from ..execution.kernels import Array
from .aig import Aig
from .boolean import Ports
from .circuits import Circuit
from .formulas import AND, NOT, OR, offsets
from .names import Names


def circuit_of(aig: Aig, sources: Array, following: Array, names: Names, ports: Ports, initial: Array) -> Circuit:
    """Source k of the graph is position `sources[k]`, and `following` has a literal for each position's next value."""
    built = np.zeros((aig.nodes, 2), bool)  # by literal: whether it needs a gate
    built[0, 0] = built[1 + aig.sources :, 0] = True
    read = np.concatenate((aig.gates.ravel(), following))
    built[read[read & 1 == 1] >> 1, 1] = True
    node = (len(following) + np.cumsum(built) - 1).astype(np.int32).reshape(-1, 2)
    node[1 : 1 + aig.sources, 0] = sources

    labels, operands = np.tile(np.array([AND, NOT], np.int8), (aig.nodes, 1)), np.full((aig.nodes, 2, 2), -1, np.int32)
    labels[0, 0] = OR  # of nothing: false
    operands[1 + aig.sources :, 0], operands[:, 1, 0] = node.ravel()[aig.gates], node[:, 0]
    rows = operands[built]
    gates = labels[built], rows[rows >= 0], offsets((rows >= 0).sum(axis=1))
    return Circuit(names, ports, initial, *gates, node.ravel()[following])
