"""How a file groups a network's flat inputs and outputs into tensors."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


class AxisPlace(NamedTuple):
    """Where a tensor has its rows or its steps."""

    role: str  # "batch"; "time" if an RNN runs along it; "outer batch" for an open first axis in front of the batch
    axis: int
    depth: int  # 0 unless the axis was merged from several, of which this many are further out


@dataclass(frozen=True)
class Tensor:
    """Consecutive ports, in row-major order. A network is one row of a batch, so a batch axis has size 1."""

    name: str | None  # in the ONNX graph
    shape: tuple[int, ...]
    element_type: str | None = None  # by the name of our format, such as fp32
    open_axes: tuple[AxisPlace, ...] = field(default=(), compare=False)


def axes_differ(left: Sequence[Tensor], right: Sequence[Tensor]) -> bool:
    """Whether two files have the batch or time in different places, which their networks cannot show."""
    return any(
        (ours.role == theirs.role) != ((ours.axis, ours.depth) == (theirs.axis, theirs.depth))
        for first, second in zip(left, right, strict=False)
        for ours in first.open_axes
        for theirs in second.open_axes
    )
