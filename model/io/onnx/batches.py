"""Feedforward graphs. The network is one row of the batch, once the rows are known to be separate and alike."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ... import limits
from ...errors import InputError, located, quote
from ...kernels import Array
from ...networks import Network
from ...tensors import Tensor
from .assembly import alike, feedforward
from .graph import Input
from .layers import Wires
from .operators import evaluate
from .operators.call import Reading
from .tensors import FLOAT_TYPES


def read_feedforward(fresh: Callable[[], Reading]) -> tuple[Network, Reading]:
    whole = fresh()
    leading = {port.shape[0] if len(port.shape) > 1 else 1 for port in whole.graph.inputs}
    batch = leading.pop() if len(leading) == 1 else 1
    failures: list[tuple[Reading, InputError]] = []
    if isinstance(batch, int) and batch > 1:
        readings = [replace(fresh(), rows=rows, declared_rows=batch) for rows in tried_rows(batch)]
        try:
            first, *others = (network for reading in readings for network in _rows(reading))
            if first and all(other and alike(first, other) for other in others) and counted_alike(readings):
                readings[0].notices.append(f"the input is a batch of {batch:,} rows; the network is one row")
                return first, readings[0]
        except InputError as error:
            failures.append((readings[0], error))
    try:
        return _whole(whole), whole
    except InputError as error:
        raise furthest([*failures, (whole, error)]) from None


def tried_rows(batch: int) -> list[int]:
    """Small stand-ins for a fixed batch: two, so that a weight computed from its size shows."""
    return sorted({min(batch, 2), min(batch, 3)})


def counted_alike(readings: list[Reading]) -> bool:
    """Whether nothing counted places along an axis with a stand-in size."""
    return all(reading.counted == readings[0].counted for reading in readings)


def furthest(failures: list[tuple[Reading, InputError]]) -> InputError:
    return max(failures, key=lambda failure: len(failure[0].passed))[1]


def _whole(reading: Reading) -> Network:
    inputs = {port.name: input_nodes(reading, port, _sizes(port)) for port in reading.graph.inputs}
    outputs = evaluate(reading, inputs)
    network = feedforward(reading.layers, _flat([*inputs.values()]), _flat(outputs))
    if network is None:
        step = next(step for step in reading.graph.steps if step.operator.endswith("Softmax"))
        raise InputError(
            f"{step.place}: only a final {step.operator} can be left off, but some of its results are dropped; "
            "export the model up to the scores that go into it"
        )
    return _with_tensors(network, reading, [*inputs.values()], outputs, one_row=False)


def _rows(reading: Reading) -> list[Network | None]:
    """Each row's network, or None where it has none of its own."""
    rows = reading.rows
    inputs = {port.name: input_nodes(reading, port, [rows, *_sizes(port)[1:]]) for port in reading.graph.inputs}
    outputs = evaluate(reading, inputs)
    if any(tensor.nodes.shape[:1] != (rows,) for tensor in outputs):
        return [None]
    each = [feedforward(reading.layers, _flat([*inputs.values()], row), _flat(outputs, row)) for row in range(rows)]
    return [network and _with_tensors(network, reading, [*inputs.values()], outputs, one_row=True) for network in each]


def _with_tensors(
    network: Network, reading: Reading, inputs: list[Wires], outputs: list[Wires], one_row: bool
) -> Network:
    def shape(wires: Wires) -> tuple[int, ...]:
        return (1, *wires.nodes.shape[1:]) if one_row else tuple(wires.nodes.shape)

    given = zip(reading.graph.inputs, map(shape, inputs), strict=True)
    return replace(
        network,
        input_tensors=tuple(Tensor(port.name, sizes, FLOAT_TYPES[port.element_type]) for port, sizes in given),
        output_tensors=tuple(map(Tensor, reading.graph.outputs, map(shape, outputs))),
    )


def input_nodes(reading: Reading, port: Input, shape: list[int], cells: Array | int = 0) -> Wires:
    with located(f"input {quote(port.name)}"):
        reading.layers.afford(shape, limits.NODES)
        return Wires(reading.layers.given(np.broadcast_to(cells, shape)))


def _sizes(port: Input) -> list[int]:
    for axis, size in enumerate(port.shape):
        if axis and isinstance(size, str) and "batch" not in size.lower():
            raise InputError(
                f"input {quote(port.name)}: axis {axis} has no fixed size, and only the batch may be open; "
                "export the model with a fixed input shape"
            )
    return [size if isinstance(size, int) else 1 for size in port.shape]


def _flat(tensors: list[Wires], row: int | None = None) -> Array:
    return np.concatenate([(tensor.nodes if row is None else tensor.nodes[row]).ravel() for tensor in tensors])
