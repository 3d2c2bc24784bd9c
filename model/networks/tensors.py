"""How a file groups a network's flat inputs and outputs into tensors."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product, zip_longest
from typing import NamedTuple

from ..errors import InputError, quote


class AxisPlace(NamedTuple):
    """Where a tensor has its rows or its steps."""

    role: str  # "batch"; "time" if a cell runs along it; "outer batch" for an open first axis in front of the batch
    axis: int
    depth: int  # 0 unless the axis was merged from several, of which this many are further out


class Classes(NamedTuple):
    """The names in a classifier's output. The network has only their places in this list."""

    names: tuple[int | str, ...]
    are_keys: bool  # of a map, one for each element; otherwise each element is the place of its name


@dataclass(frozen=True)
class Tensor:
    """Consecutive ports, in row-major order. A network is one row of a batch, so a batch axis has size 1."""

    name: str | None  # in the ONNX graph
    shape: tuple[int, ...]
    element_type: str | None = None  # by the name of our format, such as fp32
    open_axes: tuple[AxisPlace, ...] = field(default=(), compare=False)
    classes: Classes | None = None
    inner_name: str | None = field(default=None, compare=False)  # in a .tflite graph, where `name` is the signature's


class SequenceLayout(NamedTuple):
    """What the file of a stream network says of its sequence. The network's tensors are one step of it."""

    length: int | None  # None where it is open
    input_order: tuple[int, ...]  # the file's inputs, as indices into `input_tensors`, which has the states first


def axes_differ(left: Sequence[Tensor], right: Sequence[Tensor]) -> bool:
    """Whether two files have the batch or time in different places, which their networks cannot show."""
    return any(
        (ours.role == theirs.role) != ((ours.axis, ours.depth) == (theirs.axis, theirs.depth))
        for first, second in zip(left, right, strict=False)
        for ours in first.open_axes
        for theirs in second.open_axes
    )


def names_cross(left: Sequence[Tensor], right: Sequence[Tensor]) -> bool:
    """Whether two files give their ports the same names in different orders.

    A signature's names decide if the other file has them too. Otherwise those of the tensors behind them do.
    """
    choices = [
        ([each.name for each in side], [each.inner_name or each.name for each in side]) for side in (left, right)
    ]
    return next((ours != theirs for ours, theirs in product(*choices) if set(ours) == set(theirs)), False)


def require_same_classes(left: Sequence[Tensor], right: Sequence[Tensor]) -> None:
    """Refuse outputs in which equal numbers would stand for different classes."""
    for place, (ours, theirs) in enumerate(zip(_classes(left), _classes(right), strict=False)):
        if ours is None or theirs is None or ours == theirs:
            continue
        first = next(k for k, (a, b) in enumerate(zip_longest(ours, theirs)) if a != b)
        named = [_shown(names[first]) if first < len(names) else "nothing" for names in (ours, theirs)]
        raise InputError(
            f"the files name their classes differently: in output {place}, {named[0]} on the left has the place of "
            f"{named[1]} on the right; export both with the same classes in the same order"
        )


def _shown(name: int | str) -> str:
    return quote(name) if isinstance(name, str) else str(name)


def _classes(tensors: Sequence[Tensor]) -> Iterator[tuple[int | str, ...] | None]:
    """For each output, the class that it is the score of, or those that it chooses among."""
    for tensor in tensors:
        classes = tensor.classes
        for k in range(math.prod(tensor.shape)):
            if classes is None:
                yield None
            else:
                yield (classes.names[k % len(classes.names)],) if classes.are_keys else classes.names


def require_tensors(what: str, declared: Sequence[Tensor], actual: Sequence[Tensor], width: int) -> None:
    """Refuse declared tensors that could stand for other ports than their author meant. `what` is input or output.

    `actual` is empty for a network without tensors, whose `width` ports are taken in order.
    """
    if (held := sum(math.prod(tensor.shape) for tensor in declared)) != width:
        shapes = f": {_shapes(actual)}" if actual else ""
        raise InputError(
            f"the network has {width} {what}{'s' * (width != 1)}, but the property's tensors hold {held}; "
            f"declare each of the model's {what} tensors, in its order{shapes}"
        )
    if not actual:
        if len(declared) > 1 and any(tensor.name is not None for tensor in declared):
            raise InputError(
                f"several {what}s cannot be found by their ONNX names in a network that has none; "
                "remove the names, and declare the tensors in the model's order"
            )
        return
    if [tensor.shape for tensor in declared] != [tensor.shape for tensor in actual]:
        raise InputError(
            f"the {what}s are declared with the shape {_shapes(declared)}, but the model's is {_shapes(actual)}, so an "
            "index could mean another element; declare the model's shapes, in its order, with a batch of 1"
        )
    for number, (stated, tensor) in enumerate(zip(declared, actual, strict=True), 1):
        if stated.name not in (None, tensor.name):
            raise InputError(
                f"{what} {number} is declared as the ONNX tensor {quote(stated.name)}, but the model's is "
                f"{quote(tensor.name)}; declare the tensors in the model's order"
            )


def _shapes(tensors: Sequence[Tensor]) -> str:
    return " and ".join(str(list(tensor.shape)) for tensor in tensors[:8]) + " and more" * (len(tensors) > 8)
