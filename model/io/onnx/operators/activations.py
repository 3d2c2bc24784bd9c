"""Operators that become a node's activation, and the final Softmax that is left off."""

import math
from fractions import Fraction

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from ....errors import InputError
from ....execution.kernels import Array
from ....numbers.activations import built_in, clip
from ....numbers.floats import FloatFormat
from ....numbers.polynomials import Activation, Piece, piecewise
from ..graph import OUR_DOMAIN
from ..layers import Wires
from ..piecewise import activation_in
from .call import Call, Table

_ZERO, _ONE = Fraction(0), Fraction(1)
STANDARD = {"Relu": "relu", "Sigmoid": "sigmoid", "Tanh": "tanh"}


def leaky_relu(fmt: FloatFormat, slope: Fraction) -> Activation:
    if not slope:
        return built_in("relu", fmt)
    return piecewise("leaky_relu", fmt, [Piece(_ZERO, (_ZERO, slope)), Piece(None, (_ZERO, _ONE))])


def _standard(call: Call) -> Wires:
    return _applied(call, call.nodes(0), built_in(STANDARD[call.step.operator], call.format))


def _leaky_relu(call: Call) -> Wires:
    return _applied(call, call.nodes(0), leaky_relu(call.format, call.format.value(_number(call, "alpha", 0.01))))


def _prelu(call: Call) -> Wires:
    nodes, slopes = call.nodes(0), call.rounded(call.constant(1))
    slopes = slopes.reshape(slopes.shape + (1,) * axes_after_slopes(call))
    distinct, which = np.unique(slopes, return_inverse=True)
    activations = [leaky_relu(call.format, call.format.value(slope)) for slope in distinct.tolist()]
    return Wires(call.layers.activated(nodes, activations, np.broadcast_to(which.reshape(slopes.shape), nodes.shape)))


def axes_after_slopes(call: Call) -> int:
    """Before operator set 7, a list of slopes has one for each channel."""
    return max(call.array(0).ndim - 2, 0) if call.opset < 7 and call.array(1).ndim == 1 else 0


def _abs(call: Call) -> Wires:
    return _applied(call, call.nodes(0), leaky_relu(call.format, -_ONE))


def _hard_sigmoid(call: Call) -> Wires:
    line = call.layers.scaled(call.nodes(0), _number(call, "alpha", 0.2), _number(call, "beta", 0.5))
    return _applied(call, line, clip(call.format, _ZERO, _ONE))


def _piecewise(call: Call) -> Wires:
    if call.array(0).ndim != 2:
        raise InputError("its function is written for a matrix; export the network again")
    function = call.reading.graph.functions.get(call.step.operator)
    return _applied(call, call.nodes(0), activation_in(function, call.reading.rounder))


def _softmax(call: Call) -> Wires:
    scores = call.nodes(0)
    axes = normalised_axes(call, scores.ndim)
    last = tuple(range(-len(axes), 0))
    moved = np.moveaxis(scores, axes, last)
    rows = moved.reshape(-1, math.prod(scores.shape[axis] for axis in axes))
    made = call.layers.normalised(rows, log=call.step.operator == "LogSoftmax")
    return Wires(np.moveaxis(made.reshape(moved.shape), last, axes))


def normalised_axes(call: Call, rank: int) -> tuple[int, ...]:
    """Before operator set 13, a Softmax takes all axes from its `axis` on as one."""
    axis = normalize_axis_index(call.attribute("axis", int, 1 if call.opset < 13 else -1), rank)
    return tuple(range(axis, rank)) if call.opset < 13 else (axis,)


def _applied(call: Call, nodes: Array, activation: Activation) -> Wires:
    return Wires(call.layers.activated(nodes, [activation]))


def _number(call: Call, name: str, default: float) -> int:
    return int(call.rounded(np.array(call.attribute(name, float, default), np.float32)))


OPERATORS: Table = {
    **dict.fromkeys(STANDARD, (_standard, 1)),
    "Abs": (_abs, 1),
    "HardSigmoid": (_hard_sigmoid, 1),
    "LeakyRelu": (_leaky_relu, 1),
    "LogSoftmax": (_softmax, 1),
    "PRelu": (_prelu, 2),
    "Softmax": (_softmax, 1),
    OUR_DOMAIN: (_piecewise, 1),
}
