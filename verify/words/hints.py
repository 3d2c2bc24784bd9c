"""Which predicates claim to hold which word. A hint is only a name; nothing that it says is believed."""

from ...model.execution.kernels import Array
from ...model.logic.names import Names
from ...model.networks.dataflow import Dataflow


def named_words(names: Names, flow: Dataflow, width: int) -> dict[int, Array]:
    """By operation, the positions named `LABEL.0`, `LABEL.1` and so on, where all of them exist."""
    suffixes = [f".{bit}\n" for bit in range(width)]
    wanted = "".join(label + label.join(suffixes) for label in flow.labels)
    found = names.find(Names(wanted.encode())).reshape(-1, width)
    words = {index: found[index, : 1 if operation.is_bit else width] for index, operation in enumerate(flow.operations)}
    return {index: positions for index, positions in words.items() if positions.min() >= 0}
