"""Feedforward graphs. The network is one row of the batch, once the rows are known to be separate and alike."""

from collections.abc import Callable, Mapping
from functools import partial

from ...errors import InputError, located, quote
from .assembly import feedforward
from .axes.sizes import OpenAxis
from .axes.traced import Traced, joined, open_first
from .evaluation import evaluate
from .graph import Graph
from .operators.call import Reading
from .ports import Fresh, Read, at_every_size, flat, furthest, given, open_axis, with_tensors

_Axes = Mapping[str, Mapping[int, OpenAxis | None]]  # by input, and then by the index of the axis


def read_feedforward(graph: Graph, fresh: Fresh) -> Read:
    """A fixed first axis is a batch if the graph treats it as one. Otherwise the whole tensors are the input."""
    if axes := _open_axes(graph):
        return at_every_size(partial(_read, partial(fresh, set()), axes))
    leading = {port.shape[0] if len(port.shape) > 1 else 1 for port in graph.inputs}
    readings: list[_Axes] = [{}]
    if len(leading) == 1 and leading != {1}:
        batch = open_axis("batch", [(graph.inputs[0], 0)])
        readings.insert(0, {port.name: {0: batch} for port in graph.inputs})
    failures: list[tuple[set[int], InputError]] = []
    for axes in readings:
        passed: set[int] = set()
        try:
            network, reading = _read(partial(fresh, passed), axes)
        except InputError as error:
            failures.insert(0, (passed, error))
            continue
        if axes:
            reading.notices.append(f"the input is a batch of {min(leading):,} rows; the network is one row")
        return network, reading
    raise furthest(failures)


def _open_axes(graph: Graph) -> _Axes:
    """An open first axis is a batch, and so is a later one that is called so. An input may have one of each."""
    first, called = [], []
    for port in graph.inputs:
        named = [axis for axis, size in enumerate(port.shape) if isinstance(size, str) and "batch" in size.lower()]
        named = [axis for axis in named if axis][:1]
        leading = [0] if port.shape and isinstance(port.shape[0], str) else []
        called += [(port, axis) for axis in named or leading]
        first += [(port, 0)] if named and leading else []
    axes: dict[str, dict[int, OpenAxis | None]] = {}
    for role, places in (("outer batch", first), ("batch", called)):
        for port, index in places:
            axes.setdefault(port.name, {})[index] = open_axis(role, places)
    return axes


def _read(fresh: Callable[[], Reading], axes: _Axes, at_one: frozenset[OpenAxis] = frozenset()) -> Read:
    reading = fresh()
    inputs = {
        port.name: given(reading, port, {k: None if a in at_one else a for k, a in axes.get(port.name, {}).items()})
        for port in reading.graph.inputs
    }
    outputs = evaluate(reading, inputs)
    for name, output in zip(reading.graph.outputs, outputs, strict=True):
        with located(f"output {quote(name)}"):
            _require_rows(output, list(inputs.values()))
    network = feedforward(reading, flat(inputs.values()), flat(outputs))
    return with_tensors(network, reading, inputs, outputs), reading


def _require_rows(output: Traced, inputs: list[Traced]) -> None:
    """Where the inputs hold row after row, so must the output, or two files that differ would read the same."""
    for axis in (axis for traced in inputs for axis in traced.open_axes):
        if axis.size and output.layout[:1] != ((axis,),):
            raise axis.refusal("does not have its first axis along")
    if all(open_first(joined(traced.factors)) for traced in inputs) and not open_first(joined(output.factors)):
        raise InputError(
            f"its elements do not lie row after row along {output.open_axes[0].label}; "
            "export the model with the batch first, or with a fixed size"
        )
