"""Each operation of a network's dataflow as a block of the program."""

from collections.abc import Mapping

from ...model.execution.budget import progress
from ...model.networks.dataflow import Dataflow
from .assembly import Assembly, Constant, Value

_SAMPLE = 4000  # operations from which the whole program's size is estimated


def place_operations(assembly: Assembly, flow: Dataflow, given: Mapping[int, Value]) -> list[Value]:
    """The value of each operation but the last, which only says whether any threshold is met. `given` is by node."""
    free = {operation: given[node] for node, operation in flow.given.items()}
    values: list[Value] = []
    for index, (kind, type_, operands, numbers) in enumerate(flow.operations[: flow.attention]):
        if index in free:
            values.append(free[index])
        elif kind == "constant" and type_ is not None:
            values.append(Constant(type_, numbers[0], flow.labels[index]))
        else:
            values.append(assembly.apply(flow.labels[index], kind, type_, [values[k] for k in operands], numbers))
        if (index + 1) % _SAMPLE == 0:
            progress(f"translating operation {index + 1:,} of {flow.attention:,}")
            assembly.check_room((index + 1) / flow.attention)
    assembly.check_room(1)
    return values
