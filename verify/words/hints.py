"""Which predicates claim to hold which word. A hint is only a name; nothing that it says is believed."""

import numpy as np

from ...model.execution.kernels import Array
from ...model.logic.names import Names
from ...model.networks.dataflow import Dataflow
from ...model.numbers.encodings import width_of


def named_words(names: Names, flow: Dataflow, encoding: str) -> dict[int, Array]:
    """By operation, the positions named `LABEL.0`, `LABEL.1` and so on, where all of them exist."""
    widths = [width_of(operation.type, encoding) for operation in flow.operations]
    suffixes = {width: [f".{bit}\n" for bit in range(width)] for width in set(widths)}
    wanted = "".join(label + label.join(suffixes[width]) for label, width in zip(flow.labels, widths, strict=True))
    found = np.split(names.find(Names(wanted.encode())), np.cumsum(widths)[:-1])
    return {index: positions for index, positions in enumerate(found) if positions.min() >= 0}
