"""Which outputs of a network name a class, and so are no scores to compare with one another."""

import numpy as np

from .network import Network
from .sums import SumKind


def label_outputs(network: Network) -> tuple[int, ...]:
    """The positions, among the outputs, of the results of an ArgMax and of what is computed from such results alone."""
    chosen = network.kinds == SumKind.ARGMAX
    if not chosen.any():
        return ()
    degrees = np.diff(network.starts)
    readers = np.repeat(np.arange(len(degrees)), degrees)
    given = np.concatenate([network.inputs, network.stream])
    from_label, from_input = chosen.copy(), np.isin(np.arange(len(degrees)), given)
    for reached in (from_label, from_input):
        while (fresh := reached[network.sources] & ~reached[readers] & ~chosen[readers]).any():
            reached[readers[fresh]] = True
    return tuple(np.flatnonzero((from_label & ~from_input)[network.outputs]).tolist())
