"""Elementwise arithmetic: with a constant, between two branches, and batch normalisation."""

import math
from fractions import Fraction

import numpy as np

from .... import limits
from ....errors import InputError
from ....execution.kernels import Array
from ....numbers.doubles import to_double
from ..layers import Wires
from ..weights import exact, finite
from .call import Call, Table
from .folding import aligned

_ROOT_BITS = 256  # far more than any format has


def _add(call: Call) -> Wires:
    if call.step.operator == "Add":
        call.array(1)  # which says so if it is missing
    if len(call.operands) == 2 and call.varies(0) != call.varies(1):
        nodes, constant = _varying_first(call)
        return Wires(call.layers.biased(nodes, call.rounded(constant)))
    terms = aligned(call, [call.nodes(position) for position in range(len(call.operands))])
    return Wires(call.layers.weighted(np.stack(np.broadcast_arrays(*terms), -1), call.layers.one))


def _subtract(call: Call) -> Wires:
    layers = call.layers
    if call.varies(0) and call.varies(1):
        terms = np.broadcast_arrays(*aligned(call, [call.array(0), call.array(1)]))
        return Wires(layers.weighted(np.stack(terms, -1), np.array([layers.one, -layers.one])))
    nodes, constant = _varying_first(call)
    sign = 1 if call.varies(0) else -1
    return Wires(layers.scaled(nodes, sign * layers.one, -sign * call.rounded(constant)))


def _negate(call: Call) -> Wires:
    return Wires(call.layers.scaled(call.nodes(0), -call.layers.one))


def _multiply(call: Call) -> Wires:
    if call.varies(0) and call.varies(1):
        return Wires(call.layers.product(*aligned(call, [call.array(0), call.array(1)])))
    nodes, factors = _varying_first(call)
    return Wires(call.layers.scaled(nodes, call.rounded(factors)))


def _power(call: Call) -> Wires:
    """A runtime may multiply, or call a library that rounds otherwise. So the products get a node with leeway."""
    if call.varies(1) or np.unique(call.array(1)).tolist() not in ([2], [3]):
        raise InputError("only the square or cube of a computed value is supported; write it as products, with Mul")
    base, exponent = np.broadcast_arrays(*aligned(call, [call.array(0), call.array(1)]))
    power = call.layers.product(base, base)
    power = call.layers.product(power, base) if (exponent == 3).any() else power
    return Wires(call.layers.scaled(power, call.layers.one))


def _divide(call: Call) -> Wires:
    nodes, divisors = aligned(call, [call.array(0), call.constant(1)])
    call.layers.afford(divisors.shape, limits.NODES)
    if not finite(divisors).all():
        raise InputError("it divides by zero; train or export the model again")
    return Wires(call.layers.scaled(nodes, call.rounded(1 / exact(divisors))))


def _batch_normalization(call: Call) -> Wires:
    call.ignore("momentum", "spatial")
    call.require_inference(bool(call.attribute("training_mode", int, 0)) or any(call.step.outputs[1:]))
    nodes = call.nodes(0)
    statistics = [call.constant(position) for position in range(1, 5)]
    if any(array.shape != statistics[0].shape or not array.ndim or array.size > nodes.size for array in statistics):
        raise ValueError(f"the statistics have shapes {[array.shape for array in statistics]}")
    scale, shift, mean, variance = map(exact, statistics)
    spread = variance + exact(np.array(call.attribute("epsilon", float, float(np.float32(1e-5)))))
    if (spread <= 0).any():
        raise InputError("a variance plus epsilon is not positive; train or export the model again")
    weights = scale / np.array([_root(number) for number in spread.flat], object).reshape(spread.shape)
    axis = channel_axis(nodes.shape, scale.shape)
    if nodes.shape[axis : axis + scale.ndim] != scale.shape and nodes.ndim > 1:
        raise ValueError(f"the statistics have shape {scale.shape}, but the operand has {nodes.shape}")
    shape = scale.shape + (1,) * (nodes.ndim - axis - scale.ndim)
    biases = shift - mean * weights
    made = call.layers.scaled(nodes, call.rounded(weights.reshape(shape)), call.rounded(biases.reshape(shape)))
    call.layers.nodes["folded"][made] = np.vectorize(to_double)(abs(shift) + abs(mean * weights)).reshape(shape)
    return Wires(made)


def channel_axis(shape: tuple[int, ...], statistics: tuple[int, ...]) -> int:
    """Old Keras converters transpose a row into a column first, which leaves the channels on axis 0."""
    channels = math.prod(statistics)
    return 0 if channels > 1 and shape in (statistics, (channels, 1)) else 1


def _root(number: Fraction) -> Fraction:
    """The square root: exact if it is rational."""
    return Fraction(
        math.isqrt(number.numerator * number.denominator << 2 * _ROOT_BITS), number.denominator << _ROOT_BITS
    )


def _varying_first(call: Call) -> tuple[Array, Array]:
    constant = 1 if call.varies(0) else 0
    call.constant(constant)
    operands = aligned(call, [call.array(0), call.array(1)])
    return operands[1 - constant], operands[constant]


OPERATORS: Table = {
    "Add": (_add, 2),
    "BatchNormalization": (_batch_normalization, 5),
    "Div": (_divide, 2),
    "Mul": (_multiply, 2),
    "Neg": (_negate, 1),
    "Pow": (_power, 2),
    "Sub": (_subtract, 2),
    "Sum": (_add, None),
}
