"""How a file groups a network's flat inputs and outputs into tensors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..errors import InputError, quote


class AxisPlace(NamedTuple):
    """Where a tensor has its rows or its steps."""

    role: str  # "batch"; "time" if a cell runs along it; "outer batch" for an open first axis in front of the batch
    axis: int
    depth: int  # 0 unless the axis was merged from several, of which this many are further out


@dataclass(frozen=True)
class Tensor:
    """Consecutive ports, in row-major order. A network is one row of a batch, so a batch axis has size 1."""

    name: str | None  # in the ONNX graph
    shape: tuple[int, ...]
    element_type: str | None = None  # by the name of our format, such as fp32
    open_axes: tuple[AxisPlace, ...] = field(default=(), compare=False)


class Steps(NamedTuple):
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
