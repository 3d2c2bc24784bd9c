"""Arithmetic on constants alone, done in their own element type as a runtime would."""

from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from ....errors import InputError
from ....execution.kernels import Array
from .call import Call, Table


def _divide(left: Array, right: Array) -> Array:
    if left.dtype.kind not in "iu":
        return np.asarray(left / right)
    if not right.all():
        raise InputError("it divides by zero; export the model again")
    return np.asarray((left - np.fmod(left, right)) // right)  # towards zero


def _modulo(left: Array, right: Array) -> Array:
    if not right.all():
        raise InputError("it divides by zero; export the model again")
    return np.asarray(left % right)


def _power(base: Array, exponent: Array) -> Array:
    if base.dtype.kind != "f" or exponent.size != 1 or exponent.item() not in (0.5, 2):
        raise InputError("only a square or square root of floats is folded; export the model with constant folding")
    return np.asarray((base * base if exponent.item() == 2 else np.sqrt(base)) * np.ones_like(exponent))


# Only operations that IEEE 754 rounds correctly, so that every machine reads the same weights.
FOLDED: dict[str, Callable[..., Array]] = {
    "Abs": np.abs,
    "Add": lambda left, right: left + right,
    "Ceil": np.ceil,
    "Div": _divide,
    "Equal": lambda left, right: left == right,
    "Floor": np.floor,
    "Greater": lambda left, right: left > right,
    "Less": lambda left, right: left < right,
    "Max": lambda *operands: reduce(np.maximum, operands),
    "Min": lambda *operands: reduce(np.minimum, operands),
    "Mod": _modulo,
    "Mul": lambda left, right: left * right,
    "Neg": np.negative,
    "Not": np.logical_not,
    "Pow": _power,
    "Reciprocal": np.reciprocal,
    "Sqrt": np.sqrt,
    "Sub": lambda left, right: left - right,
    "Where": lambda condition, chosen, other: np.asarray(np.where(condition, chosen, other)),
}
_UNARY = ("Abs", "Ceil", "Floor", "Neg", "Not", "Reciprocal", "Sqrt")


def fold(call: Call) -> Array:
    operands = aligned(call, [call.constant(position) for position in range(len(call.operands))])
    if call.step.operator in _UNARY and len(operands) != 1:
        raise ValueError("it takes one operand")
    if len({operand.dtype for operand in operands[call.step.operator == "Where" :]}) > 1:
        raise ValueError("their element types differ")
    return np.asarray(FOLDED[call.step.operator](*operands))


def aligned(call: Call, operands: list[Array]) -> list[Array]:
    """Operands that NumPy broadcasts as ONNX does."""
    call.ignore("broadcast")
    if len(operands) == 2:
        left, right = operands
        operands = [left, right.reshape(right.shape + (1,) * trailing_axes(call, left.ndim, right.ndim))]
    call.layers.afford((len(operands), *np.broadcast_shapes(*(operand.shape for operand in operands))))
    return operands


def trailing_axes(call: Call, left_rank: int, right_rank: int) -> int:
    """How many axes of the first operand lie behind the second. Before operator set 7, `axis` placed it."""
    if call.opset >= 7 or "axis" not in call.step.attributes:
        return 0
    behind = left_rank - normalize_axis_index(call.attribute("axis", int), left_rank) - right_rank
    if behind < 0:
        raise ValueError("operand 2 does not fit into operand 1 at that axis")
    return behind


def _reduce_product(call: Call) -> Array:
    """TensorFlow multiplies the lengths of axes this way."""
    if call.varies(0) or call.array(0).dtype.kind not in "iu":
        raise InputError("only a product of constant integers is supported; export the model with constant folding")
    axes, keep = tuple(call.integers("axes", 1, [])), bool(call.attribute("keepdims", int, 1))
    return np.asarray(call.array(0).prod(axes or None, call.array(0).dtype, keepdims=keep))


OPERATORS: Table = {"ReduceProd": (_reduce_product, 2)}
