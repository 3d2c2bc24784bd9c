"""The open axes of a graph, and whole numbers that depend on their sizes."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

from ....errors import InputError


@dataclass(frozen=True, order=True)
class OpenAxis:
    """An axis of the input that the network has no part for: the rows of a batch, or the steps of a sequence."""

    role: str  # as in `AxisPlace`
    label: str  # for messages
    size: int | None = None  # where the file fixes it, which is then at 2 or more
    assumed: bool = False  # it joins axes of several inputs that the file does not declare equal

    def refusal(self, deed: str) -> InputError:
        """The error for a step whose `deed`, which ends in a preposition, concerns this axis."""
        if self.role == "time":
            return InputError(
                f"it {deed} time, so the model treats the steps of its sequence differently, or combines them outside "
                "the RNN; export it with a fixed number of steps, or the same read-out of every step or of the last"
            )
        if self.size:
            return InputError(f"it {deed} {self.label}, so its rows are no batch; export the model with a batch of one")
        return InputError(
            f"it {deed} {self.label}, which is open but is then no batch of separate rows; "
            "export the model with a fixed size for that axis"
        )


class OnlySizeOne(Exception):
    """The graph cannot run unless this axis has size 1, so a reading at that size covers all that it does."""

    def __init__(self, axis: OpenAxis) -> None:
        self.axis = axis


@dataclass(frozen=True)
class Size:
    """`factor` times the sizes of `axes`, plus `offset`. There is at least one axis, and the factor is positive."""

    axes: frozenset[OpenAxis]
    factor: int = 1
    offset: int = 0

    def refusal(self, deed: str = "computes with the size of") -> InputError:
        return max(self.axes).refusal(deed)


Number = int | Size


def _parts(number: Number) -> Size:
    return number if isinstance(number, Size) else Size(frozenset(), number)


def _number(axes: frozenset[OpenAxis], factor: int, offset: int) -> Number:
    if not axes or not factor:
        return factor + offset
    if factor < 0:
        raise Size(axes).refusal()
    return Size(axes, factor, offset)


def at_size_one(number: Number) -> int:
    """The value where every open axis has size 1, which is also its least."""
    return _parts(number).factor + _parts(number).offset


def declared(number: Number) -> Number:
    """The number with the sizes that the file fixes put in."""
    if not isinstance(number, Size):
        return number
    fixed = product(axis.size for axis in number.axes if axis.size)
    assert isinstance(fixed, int)
    return _number(frozenset(axis for axis in number.axes if not axis.size), number.factor * fixed, number.offset)


def product(numbers: Iterable[Number]) -> Number:
    one: Number = 1
    return reduce(multiply, numbers, one)


def multiply(left: Number, right: Number) -> Number:
    a, b = _parts(left), _parts(right)
    if a.axes and b.axes and (a.axes & b.axes or a.offset or b.offset):
        raise a.refusal()
    return _number(a.axes | b.axes, a.factor * b.factor, a.offset * b.factor + b.offset * a.factor)


def divide(left: Number, right: Number) -> Number:
    """The quotient, which must be whole at every size."""
    a, b = _parts(left), _parts(right)
    if a.offset or b.offset or not b.axes <= a.axes or a.factor % b.factor:
        if not a.axes and not b.axes:
            raise ValueError(f"{left} elements do not divide by {right}")
        raise Size(a.axes | b.axes).refusal("divides unevenly along")
    return _number(a.axes - b.axes, a.factor // b.factor, 0)


def add(left: Number, right: Number, sign: int = 1) -> Number:
    a, b = (n if isinstance(n, Size) else Size(frozenset(), 0, n) for n in (left, right))
    if a.axes and b.axes and a.axes != b.axes:
        raise a.refusal()
    return _number(a.axes | b.axes, a.factor + sign * b.factor, a.offset + sign * b.offset)


def equal(left: Number, right: Number) -> bool:
    """Whether they are equal, which must not depend on the sizes. PyTorch compares each size with -1."""
    size, other = (left, right) if isinstance(left, Size) else (right, left)
    if isinstance(size, Size) and size != other and (isinstance(other, Size) or other >= at_size_one(size)):
        raise size.refusal()
    return left == right
