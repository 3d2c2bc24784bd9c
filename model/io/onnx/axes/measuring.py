"""Rules for operators that take the size of an open axis, and for the arithmetic that shapes are made with."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ....execution.kernels import Array
from ..operators import apply
from ..tensors import element_type
from . import sizes
from .computing import elementwise_rule, same_layout
from .sizes import Number, Size
from .traced import EVERY, Rule, Traced, Use, holding

_SIZE_TYPES = ("int32", "int64", "float32", "float64")  # TensorFlow's converter moves shapes about as floats


def _objects(values: object) -> Array:
    return np.array(values, object)


def _measured(use: Use) -> list[Number]:
    """In a stream a fixed size is a number like any other, since `Use.fit` accepts constants of that size."""
    return [sizes.declared(length) if use.reading.recurrent else length for length in use[0].lengths]


def _shape(use: Use) -> list[Traced]:
    lengths = _measured(use)
    span = slice(use.call.attribute("start", int, 0), use.call.attribute("end", int, len(lengths)))
    return [holding(_objects(lengths[span]), np.dtype(np.int64), ((),))]


def _size(use: Use) -> list[Traced]:
    return [holding(_objects(sizes.product(_measured(use))), np.dtype(np.int64), ())]


def _some_size(use: Use) -> Size | None:
    held = (use[position].array for position in use.positions if use[position].size_type is not None)
    return next((value for array in held for value in array.flat if isinstance(value, Size)), None)


def _integers(use: Use, positions: range, size: Size) -> np.dtype[np.generic]:
    """The element type of these operands, which must be lists of integers."""
    operands = [use[position] for position in positions]
    types = {operand.array.dtype if operand.size_type is None else operand.size_type for operand in operands}
    plain = not any(use.call.varies(position) or use[position].open_axes for position in use.positions)
    if not plain or len(use.operands) != positions.stop or len(types) > 1 or min(types).kind != "i":
        raise size.refusal()
    use.call.layers.afford(np.broadcast_shapes(*(use[position].array.shape for position in use.positions)), 1024)
    return min(types)


def _arithmetic(use: Use, operation: Callable[[Number, Number], Number]) -> list[Traced]:
    if not (size := _some_size(use)):
        return elementwise_rule(use)
    dtype = _integers(use, range(2), size)
    use.call.ignore("broadcast")
    values = _objects(np.frompyfunc(operation, 2, 1)(use[0].array.astype(object), use[1].array.astype(object)))
    return [holding(values, np.dtype(bool) if operation is sizes.equal else dtype, ((),) * values.ndim)]


def _divide(left: Number, right: Number) -> Number:
    if isinstance(left, Size) or isinstance(right, Size):
        return sizes.divide(left, right)
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


def _where(use: Use) -> list[Traced]:
    if not (size := _some_size(use)):
        return elementwise_rule(use)
    dtype = _integers(use, range(1, 3), size)
    values = np.where(use[0].array, use[1].array.astype(object), use[2].array.astype(object))
    return [holding(values, dtype, ((),) * values.ndim)]


def _reduce_product(use: Use) -> list[Traced]:
    values, size, dtype = use[0].array, _some_size(use), use[0].size_type
    assert size is not None
    assert dtype is not None
    if values.ndim > 1:
        raise size.refusal()
    use.call.operands[0] = np.ones(values.shape, dtype)
    (ones,) = map(Traced.closed, apply(use.call))
    return [holding(np.full(ones.array.shape, sizes.product(values.flat), object), dtype, ones.layout)]


def _cast(use: Use) -> list[Traced]:
    if not (size := _some_size(use)):
        return same_layout(use)
    use.call.ignore("saturate", "round_mode")
    target = element_type(use.call.attribute("to", int))
    if target.name not in _SIZE_TYPES:
        raise size.refusal()

    def cast(value: Number) -> object:
        return value if isinstance(value, Size) else np.array(value, use[0].size_type).astype(target).item()

    return [holding(_objects(np.frompyfunc(cast, 1, 1)(use[0].array)), target, use[0].layout)]


RULES = {
    "Add": Rule(partial(_arithmetic, operation=sizes.add), EVERY, EVERY),
    "Cast": Rule(_cast, size_operands=(0,)),
    "Div": Rule(partial(_arithmetic, operation=_divide), EVERY, EVERY),
    "Equal": Rule(partial(_arithmetic, operation=sizes.equal), EVERY, EVERY),
    "Mul": Rule(partial(_arithmetic, operation=sizes.multiply), EVERY, EVERY),
    "ReduceProd": Rule(_reduce_product, (), (0,)),
    "Shape": Rule(_shape, size_operands=(0,)),
    "Size": Rule(_size, size_operands=(0,)),
    "Sub": Rule(partial(_arithmetic, operation=partial(sizes.add, sign=-1)), EVERY, EVERY),
    "Where": Rule(_where, EVERY, (1, 2)),
}
