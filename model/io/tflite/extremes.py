"""The operators that pick the largest or the least of some values, or say where it is."""

import math
from fractions import Fraction

import numpy as np
import tflite

from ...errors import InputError
from ...execution.kernels import Array
from ...networks import SumKind
from ...networks.quantisation import Kernel
from .call import Call, Wires, quantiser_of
from .layers import UNCLAMPED, Integers
from .schema import AGAIN, PLAIN_INTEGERS
from .shapes import axis_of

_TIES = "the ARG_MAX of a SOFTMAX is taken from its scores, though rounded probabilities can tie where scores do not"


def of_two(call: Call) -> Wires:
    """MAXIMUM, or MINIMUM as -max(-a, -b), which is exact. With one number, each is a clamp."""
    call.require_floats(0, 1)
    layers, shape, (first, other) = call.layers, call.broadcast_shape(), call.either_way()
    sign = 1 if call.step.operator == "MAXIMUM" else -1

    def turned(nodes: Array) -> Array:
        return nodes if sign > 0 else layers.scaled(nodes, -layers.one)

    if isinstance(call.value(other), Wires):
        second = turned(call.wires(other).nodes)
    elif (ends := layers.rounded(call.constant(other))).min() != ends.max():
        second = layers.constants(sign * ends)
    else:
        end = float(call.constant(other).flat[0])
        clamp = (end, math.inf) if sign > 0 else (-math.inf, end)
        return Wires(layers.scaled(np.broadcast_to(first.nodes, shape), layers.one, clamp), None, False)
    sources = layers.paired(turned(first.nodes), second, shape)
    return Wires(turned(layers.add(sources, layers.one, 0, SumKind.MAXIMUM, UNCLAMPED, None)), None, False)


def reduce_max(call: Call) -> Wires:
    quantiser, layers, nodes = call.result_quantiser(0), call.layers, call.wires(0).nodes
    call.require_same_numbers()
    axes = sorted({axis_of(axis, nodes.ndim) for axis in call.indices(1)})
    kept = [1 if axis in axes else size for axis, size in enumerate(nodes.shape)]
    shape = kept if call.option("KeepDims") else [size for axis, size in enumerate(kept) if axis not in axes]
    sources = np.moveaxis(nodes, axes, range(-len(axes), 0)).reshape(*shape, -1)
    integers = Integers(Kernel.MAXIMUM) if quantiser else None
    made = layers.add(sources, layers.one, 0, SumKind.MAXIMUM, UNCLAMPED, quantiser, integers)
    return Wires(made, quantiser, quantiser is not None)


def arg_max(call: Call) -> Wires:
    """The first of the largest, as a float. Stored integers are ordered as the floats that they stand for."""
    operand, layers, result = call.moved(0), call.layers, call.step.output.type
    if result not in PLAIN_INTEGERS or call.option("OutputType") != getattr(tflite.TensorType, result.upper()):
        raise InputError(f"its result is {result}, but must be int32 or int64, as its options say; {AGAIN}")
    if len(axes := call.indices(1)) != 1:
        raise InputError(f"it names {len(axes)} axes, not one; {AGAIN}")
    axis = axis_of(axes[0], operand.nodes.ndim)
    scores = np.moveaxis(operand.nodes, axis, -1)
    if operand.softmax:
        if operand.softmax_quantisers or quantiser_of(call.tensor(0)):
            raise InputError(
                "it reads a quantised SOFTMAX, whose ties differ between runtimes; put it in front of the SOFTMAX"
            )
        if math.prod(operand.nodes.shape[axis + 1 :]) != 1 or scores.shape[-1] != operand.softmax:
            raise InputError("it reads a SOFTMAX along another axis than that normalises; put it in front of that")
        call.source.caveat("ties", _TIES)
    fmt, places = layers.format, range(scores.shape[-1])
    if lacking := next((place for place in places if fmt.round(Fraction(place)) != place), None):
        raise InputError(f"the label {lacking} is no value of {fmt}; choose a wider format with --format")
    labels = layers.rounded(np.array(places))
    return Wires(layers.add(scores, labels, 0, SumKind.ARGMAX, UNCLAMPED, None), None, False)
