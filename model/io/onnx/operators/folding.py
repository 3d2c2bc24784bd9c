"""Arithmetic on constants alone, done in their own element type as a runtime would."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from ....errors import InputError
from ....execution.kernels import Array
from ..weights import finite
from .call import Call, Table
from .quantisers import require_unquantised

_MOST_PRODUCTS = 10**9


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


def summed_products(call: Call, left: Array, right: Array, factor: float = 1.0, addend: Array | float = 0.0) -> Array:
    """addend + factor × the sums of products along the last axis: in doubles, term by term, and so alike everywhere.

    A runtime sums in the element type and in its own order. Terms may cancel, so that its error is no share of the
    result, as that of an estimated number is taken to be. Hence the caveat.
    """
    require_unquantised(call, "a sum or product of constants")  # an optimiser may make an integer kernel of it
    if (dtype := left.dtype) != right.dtype or dtype.kind in "biu":
        raise InputError("it is not supported on integers or mixed types; export the model with constant folding")
    *shape, count = np.broadcast_shapes(left.shape, right.shape)
    call.layers.afford(shape)
    if count * max(math.prod(shape), 1000) > _MOST_PRODUCTS:
        raise InputError(f"it is past the limit of {_MOST_PRODUCTS:,} products; export the model with constant folding")
    left, right = (np.broadcast_to(finite(each), (*shape, count)) for each in (left, right))
    total, terms = np.zeros(shape), np.zeros(shape, int) + (np.asarray(addend) != 0)
    for term in range(count):
        product = left[..., term] * right[..., term]
        total, terms = total + product, terms + (product != 0)
    if (terms > (factor == 1)).any():  # else at most one operation rounds, as with the zeros that a state starts from
        call.layers.estimated = True
        call.reading.caveat("constants", "sums of constants are folded in doubles, and a runtime rounds them otherwise")
    return np.asarray(addend + factor * total).astype(dtype)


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
