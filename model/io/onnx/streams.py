"""Graphs with recurrent cells. The network is one step of one row, once all steps and rows are known to be alike."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...errors import InputError, quote
from ...execution.kernels import Array
from ...networks import Network
from ...networks.graph import NO_SUMS
from ...networks.tensors import SequenceLayout
from .assembly import assemble, needed
from .axes.sizes import OpenAxis
from .axes.traced import Traced
from .evaluation import evaluate
from .graph import Graph, Input
from .layers import ZERO
from .one_round import in_one_round
from .operators.call import Reading
from .operators.recurrence import RECURRENT, STATES
from .pipeline import pipelined
from .ports import Fresh, Read, at_every_size, flat, furthest, given, open_axis, with_tensors
from .softmax import split_off


@dataclass(frozen=True)
class _Axes:
    """Indices into the shape of a streamed input."""

    time: int
    batch: int | None


def read_recurrent(graph: Graph, fresh: Fresh) -> Read:
    """The file does not say which axis is time, so the usual ones are tried until the RNN agrees."""
    streamed = _streamed(graph)
    failures: list[tuple[set[int], InputError]] = []
    for axes in _candidates(streamed):
        passed: set[int] = set()
        try:
            network, reading = at_every_size(partial(_read, partial(fresh, passed), streamed, axes))
        except InputError as error:
            failures.append((passed, error))
            continue
        lag = network.rounds.first
        reading.notices.append(
            f"step k of the sequence is read in round k, and its output is printed in round k + {lag}; "
            f"to run n steps, give n + {lag} stream rows"
        )
        return network, reading
    raise furthest(failures)


def _streamed(graph: Graph) -> list[Input]:
    """The inputs that are more than an initial state."""
    read = set(graph.outputs)
    for step in reversed(graph.steps):
        if read.intersection(filter(None, step.outputs)):
            states = STATES if step.operator in RECURRENT else ()
            read.update(name for position, name in enumerate(step.inputs) if position not in states)
    streamed = [port for port in graph.inputs if port.name in read]
    if not streamed or min(len(port.shape) for port in streamed) < 2:
        raise InputError(f"{_place(graph)}: each input needs an axis for time and one for features; export it so")
    return streamed


def _candidates(streamed: list[Input]) -> Iterator[_Axes]:
    if min(len(port.shape) for port in streamed) == 2:
        yield from (_Axes(0, None), _Axes(1, 0))
    else:
        yield from (_Axes(0, 1), _Axes(1, 0), _Axes(2, 0))


def _read(fresh: Callable[[], Reading], streamed: list[Input], axes: _Axes, at_one: frozenset[OpenAxis]) -> Read:
    time, batch = _shared_axis("time", streamed, axes.time), _shared_axis("batch", streamed, axes.batch)
    reading = replace(fresh(), time=None if time in at_one else time, batch=None if batch in at_one else batch)
    indices = {axes.time: reading.time} | ({} if axes.batch is None else {axes.batch: reading.batch})
    sequences = {port.name: given(reading, port, indices) for port in streamed}
    others = [port for port in reading.graph.inputs if port not in streamed]
    states = {port.name: given(reading, port, _state_axes(reading, port)) for port in others}
    outputs = evaluate(reading, sequences | states)
    network = _timed(reading, flat(sequences.values()), states, outputs)
    if any(output.last for output in outputs):
        length = f" of {time.size:,}" if time and time.size else ""
        which = "the file returns" if all(output.last for output in outputs) else "an output of the file has"
        # The notice must also hold where the network is unrolled, which drops the caveat.
        reading.notices.append(f"{which} only the last step{length}, while as a stream it prints every step")
        caveat = f"{which} only the last step{length}, while this is about every step"
        network = replace(network, caveats={"steps": caveat})
    order = tuple([*states, *sequences].index(port.name) for port in reading.graph.inputs)
    steps = SequenceLayout(reading.time.size if reading.time else 1, order)
    return replace(with_tensors(network, reading, states | sequences, outputs), steps=steps), reading


def _shared_axis(role: str, streamed: list[Input], index: int | None) -> OpenAxis | None:
    if index is None:
        return None
    if len({size if isinstance(size := port.shape[index], int) else None for port in streamed}) > 1:
        raise InputError(
            f"input {quote(streamed[-1].name)}: the inputs differ in the size of axis {index}; "
            "export them with the same time and batch"
        )
    return open_axis(role, [(port, index) for port in streamed])


def _state_axes(reading: Reading, port: Input) -> dict[int, OpenAxis | None]:
    """Where an initial state has its batch: on an open axis, or on the last one of that size before the features."""
    rows = reading.batch.size if reading.batch else None
    opened = [axis for axis, size in enumerate(port.shape) if isinstance(size, str)]
    fixed = [axis for axis, size in enumerate(port.shape[:-1]) if size == rows]
    return dict.fromkeys(opened[:1] or fixed[-1:], reading.batch)


def _timed(reading: Reading, stream: Array, states: dict[str, Traced], printed: list[Traced]) -> Network:
    """Plain RNNs among sums take a round for each layer, where they can. Any other step takes one round."""
    layers = reading.layers
    outputs, softmax = split_off(reading, flat(printed))
    if (padding := outputs == ZERO).any():
        outputs[padding] = layers.relayed(outputs[padding])
    nodes = np.union1d(needed(layers, outputs), stream)
    memories = {node: layers.memories[node] for node in nodes.tolist() if node in layers.memories}
    inputs = sorted((memory.input, node) for node, memory in memories.items() if memory.input is not None)
    if [source for source, _ in inputs] != (sorted(flat(states.values()).tolist()) if states else []):
        raise InputError(
            f"{_place(reading.graph)}: each input must be a sequence, or just the initial state; remove others"
        )
    started = [node for _, node in inputs]
    is_plain = all(step.operator == "RNN" for step in reading.graph.steps if step.operator in RECURRENT)
    if is_plain:
        kept = np.setdiff1d(nodes, list(memories))
        step = _step(reading, kept, [memories[node].node for node in started], stream, outputs)
        for memory in memories.values():
            step.initial[np.searchsorted(kept, memory.node)] = memory.initial
        if not np.isin(step.kinds, list(NO_SUMS)).any() and (network := pipelined(step, _place(reading.graph))):
            return replace(network, softmax=softmax)
    apart = copy(layers)
    apart.memories = {}  # so that each stays a node of its own
    step = _step(replace(reading, layers=apart), nodes, started, stream, outputs)
    place = {node: number for number, node in enumerate(nodes.tolist())}
    memories = {place[node]: replace(memory, node=place[memory.node]) for node, memory in memories.items()}
    return replace(in_one_round(step, memories), softmax=softmax)


def _step(reading: Reading, kept: Array, inputs: list[int], stream: Array, outputs: Array) -> Network:
    network = assemble(reading, kept, np.array(inputs, np.int32), outputs)
    return replace(network, stream=np.searchsorted(kept, stream).astype(np.int32))


def _place(graph: Graph) -> str:
    return next(step.place for step in graph.steps if step.operator in RECURRENT)
