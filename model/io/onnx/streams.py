"""Graphs with an RNN. The graph is unrolled, and once all its steps are known to be alike, one is the network."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ... import limits
from ...errors import InputError, quote
from ...kernels import Array
from ...networks import Network
from .assembly import alike, assemble, needed
from .batches import counted_alike, furthest, input_nodes, tried_rows
from .graph import Graph, Input
from .layers import ZERO, Layers
from .operators import evaluate
from .operators.call import Reading
from .pipeline import pipelined
from .softmax import split_off

_TRIED_LENGTHS = (2, 5)  # where the file leaves the length open; two, so that no fixed step passes for the last
_INITIAL_STATE = 5  # among the operands of an RNN
_NOT_STEPWISE = (
    "the model treats the steps of its sequence differently, or combines them outside the RNN; "
    "a stream needs the same read-out of every step, or of the last"
)


@dataclass(frozen=True)
class _Axes:
    time: int
    batch: int | None


def read_recurrent(fresh: Callable[[], Reading]) -> tuple[Network, Reading]:
    """The file does not say which axis is time, so the usual ones are tried until the RNN agrees."""
    graph = fresh().graph
    streamed = _streamed(graph)
    failures: list[tuple[Reading, InputError]] = []
    for axes in _candidates(streamed):
        length = streamed[0].shape[axes.time]
        batch = 1 if axes.batch is None else streamed[0].shape[axes.batch]
        if isinstance(batch, str):
            batch = 2 if length == 1 else 1  # one step of one row would fit the RNN either way round
        readings = [
            replace(fresh(), steps=steps, rows=rows, declared_rows=batch)
            for rows in tried_rows(batch)
            for steps in ([length] if isinstance(length, int) else _TRIED_LENGTHS)
        ]
        try:
            network, *others = (_one_step(reading, streamed, axes) for reading in readings)
            if not all(alike(network, other) for other in others) or not counted_alike(readings):
                raise InputError(f"{_place(graph)}: {_NOT_STEPWISE}")
        except InputError as error:
            failures.append((readings[0], error))
            continue
        lag = network.rounds.first
        readings[0].notices.append(
            f"step k of the sequence is read in round k, and its output is printed in round k + {lag}; "
            f"to run n steps, give n + {lag} stream rows"
        )
        return network, readings[0]
    raise furthest(failures)


def _streamed(graph: Graph) -> list[Input]:
    """The inputs that are more than an initial state."""
    read = set(graph.outputs)
    for step in reversed(graph.steps):
        if read.intersection(filter(None, step.outputs)):
            read.update(step.inputs[:_INITIAL_STATE] if step.operator == "RNN" else step.inputs)
    streamed = [port for port in graph.inputs if port.name in read]
    if not streamed or min(len(port.shape) for port in streamed) < 2:
        raise InputError(f"{_place(graph)}: each input needs an axis for time and one for features; export it so")
    return streamed


def _candidates(streamed: list[Input]) -> Iterator[_Axes]:
    if min(len(port.shape) for port in streamed) == 2:
        yield from (_Axes(0, None), _Axes(1, 0))
    else:
        yield from (_Axes(0, 1), _Axes(1, 0), _Axes(2, 0))


def _one_step(reading: Reading, streamed: list[Input], axes: _Axes) -> Network:
    graph, layers, rows = reading.graph, reading.layers, reading.rows
    if reading.steps > limits.ONNX_STEPS:
        raise InputError(
            f"input {quote(streamed[0].name)}: the sequence is past the limit of {limits.ONNX_STEPS:,} steps; "
            "export the model with an open or a shorter length"
        )
    tensors = {port.name: input_nodes(reading, port, *_unrolled(reading, port, axes)) for port in streamed}
    states = {
        port.name: input_nodes(reading, port, _state(reading, port)) for port in graph.inputs if port not in streamed
    }
    outputs = [tensor.nodes.ravel() for tensor in evaluate(reading, tensors | states)]
    if any(((nodes == ZERO) | (layers.nodes["cell"][nodes] < 0)).any() for nodes in outputs):
        raise InputError(f"{_place(graph)}: {_NOT_STEPWISE}")

    def by_cell(nodes: Array) -> list[Array]:
        cells = layers.nodes["cell"][nodes]
        order = np.argsort(cells, kind="stable")
        return np.split(nodes[order], np.searchsorted(cells[order], np.arange(1, reading.steps * rows)))

    streams = by_cell(np.concatenate([tensor.nodes.ravel() for tensor in tensors.values()]))
    printed = [by_cell(nodes) for nodes in outputs]
    recurrent = by_cell(np.array([memory.node for memory in layers.memories.values()], np.int32))
    throughout = [recurrent, *(cells for cells in printed if any(map(len, cells[:-rows])))]
    for parts, cells in ((throughout, range(len(streams))), (printed, range(len(streams) - rows, len(streams)))):
        networks = (_cut(layers, streams[cell], np.concatenate([part[cell] for part in parts])) for cell in cells)
        last = _cut(layers, streams[-1], np.concatenate([part[-1] for part in parts]))
        if not last or not all(network and alike(network, last) for network in networks):
            raise InputError(f"{_place(graph)}: {_NOT_STEPWISE}")
    assert last is not None
    state = {node for tensor in states.values() for node in tensor.nodes.ravel().tolist()}
    if len(last.inputs) * rows != len(state) or state != {m.input for m in layers.memories.values()} - {None}:
        raise InputError(f"{_place(graph)}: each input must be a sequence, or just the initial state; remove others")
    return pipelined(last, _place(graph))


def _cut(layers: Layers, stream: Array, outputs: Array) -> Network | None:
    """One step as a network, or None if it reads another step."""
    if not len(outputs) or (split := split_off(layers, outputs)) is None:
        return None
    outputs, softmax = split
    nodes = np.union1d(needed(layers, outputs), stream)
    given = np.setdiff1d(nodes[layers.nodes["given"][nodes]], stream)
    if not all(node in layers.memories for node in given.tolist()):
        return None
    kept, memories = np.setdiff1d(nodes, given), [layers.memories[node] for node in given.tolist()]
    inputs = sorted((memory.input, memory.node) for memory in memories if memory.input is not None)
    network = assemble(layers, kept, np.array([node for _, node in inputs], np.int32), outputs)
    for memory in memories:
        network.initial[np.searchsorted(kept, memory.node)] = memory.initial
    return replace(network, stream=np.searchsorted(kept, stream).astype(np.int32), softmax=softmax)


def _unrolled(reading: Reading, port: Input, axes: _Axes) -> tuple[list[int], Array]:
    """An input's shape, and for each element its cell: the step times the rows, plus the row."""
    sizes = {axes.time: reading.steps, axes.batch: reading.rows}
    shape = [sizes.get(axis, size) for axis, size in enumerate(port.shape)]
    fixed = [size for size in shape if isinstance(size, int)]
    if len(fixed) < len(shape):
        raise InputError(
            f"input {quote(port.name)}: only time and the batch may be open; export it with fixed features"
        )

    def along(axis: int | None) -> Array:
        return np.arange(sizes[axis]).reshape([-1 if other == axis else 1 for other in range(len(shape))])

    return fixed, along(axes.time) * reading.rows + along(axes.batch)


def _state(reading: Reading, port: Input) -> list[int]:
    """The shape of an initial state, whose batch is open or has the declared size."""
    shape = [size if isinstance(size, int) else reading.declared_rows for size in port.shape]
    for axis in reversed(range(len(shape) - 1)):
        if shape[axis] == reading.declared_rows:
            return [*shape[:axis], reading.rows, *shape[axis + 1 :]]
    return shape


def _place(graph: Graph) -> str:
    return next(step.place for step in graph.steps if step.operator == "RNN")
