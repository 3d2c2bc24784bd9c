"""What a feedforward graph and a stream share: the input tensors, and the sizes that need a reading of their own."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ... import limits
from ...errors import InputError, located, quote
from ...execution.kernels import Array
from ...networks import Network
from ...networks.tensors import AxisPlace, Tensor
from .assembly import alike
from .axes.sizes import OnlySizeOne, OpenAxis
from .axes.traced import Traced
from .graph import Input
from .layers import Wires
from .operators.call import Reading
from .tensors import FLOAT_TYPES, STORED_TYPES

Fresh = Callable[[set[int]], Reading]  # starts a reading, which notes in the set the steps that it passes
Read = tuple[Network, Reading]


def open_axis(role: str, places: Sequence[tuple[Input, int]]) -> OpenAxis | None:
    """These axes of the inputs, which are all open or all of one size, as one axis; None if that size is 1."""
    port, axis = places[0]
    size = port.shape[axis]
    if isinstance(size, int):
        return OpenAxis(role, f"axis {axis} of input {quote(port.name)}", size) if size > 1 else None
    assumed = len(places) > 1 and (not size or any(other.shape[index] != size for other, index in places))
    return OpenAxis(role, f"axis {axis} of input {quote(port.name)}", assumed=assumed)


def given(reading: Reading, port: Input, axes: Mapping[int, OpenAxis | None]) -> Traced:
    """An input's nodes. The axes that `axes` names have size 1, and the others must be fixed."""
    shape = [1 if axis in axes else size for axis, size in enumerate(port.shape)]
    with located(f"input {quote(port.name)}"):
        for axis, size in enumerate(shape):
            if isinstance(size, str):
                raise InputError(
                    f"axis {axis} has no fixed size, and only {'time and ' * reading.recurrent}the batch may be open; "
                    "export the model with a fixed input shape"
                )
        reading.layers.afford(fixed := list(map(int, shape)), limits.NODES)
    if any(axis and axis.assumed for axis in axes.values()):
        reading.caveat("sizes", "the open axes of the inputs, which the file names differently, are taken to be equal")
    layout = tuple((found,) if (found := axes.get(axis)) else () for axis in range(len(shape)))
    return Traced(Wires(reading.layers.given(fixed)), layout)


def at_every_size(read: Callable[[frozenset[OpenAxis]], Read], at_one: frozenset[OpenAxis] = frozenset()) -> Read:
    """`read` takes the open axes that it is to fix at size 1."""
    try:
        network, reading = read(at_one)
    except OnlySizeOne as only:
        return at_every_size(read, at_one | {only.axis})
    for axis in sorted(reading.special_at_one):
        if not alike(network, at_every_size(read, at_one | {axis})[0]):
            step = next(step for step in reading.graph.steps if step.operator == "Squeeze")
            raise InputError(
                f"{step.place}: a Squeeze without axes makes the model differ where {axis.label} has size 1; "
                "export it with the axes named"
            )
    return network, reading


def furthest(failures: Sequence[tuple[set[int], InputError]]) -> InputError:
    """Of several ways to read a graph that all fail, the one that passed the most steps knows why."""
    return max(failures, key=lambda failure: len(failure[0]))[1]


def flat(tensors: Iterable[Traced]) -> Array:
    return np.concatenate([tensor.array.ravel() for tensor in tensors])


def with_tensors(network: Network, reading: Reading, inputs: Mapping[str, Traced], outputs: list[Traced]) -> Network:
    types = {port.name: (FLOAT_TYPES | STORED_TYPES)[port.element_type] for port in reading.graph.inputs}
    return replace(
        network,
        input_tensors=tuple(_tensor(name, traced, types[name]) for name, traced in inputs.items()),
        output_tensors=tuple(map(_tensor, reading.graph.outputs, outputs)),
    )


def _tensor(name: str, traced: Traced, element_type: str | None = None) -> Tensor:
    places = tuple(
        AxisPlace(factor.role, axis, depth)
        for axis, factors in enumerate(traced.layout)
        for depth, factor in enumerate(factors)
        if isinstance(factor, OpenAxis)
    )
    return Tensor(name, tuple(traced.array.shape), element_type, places)
