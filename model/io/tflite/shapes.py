"""The operators that change only a shape, and those with which Keras's Flatten works a shape out."""

import math
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...execution.kernels import Array
from .call import Call, Wires
from .schema import AGAIN


def reshape(call: Call) -> Wires:
    stated = call.indices(1) if call.has(1) and call.tensor(1).shape else list(call.option("NewShape") or ())
    if stated.count(-1) == 1 and (known := -math.prod(stated)) > 0:
        stated[stated.index(-1)] = call.moved(0).nodes.size // known
    return _reshaped(call, stated)


def squeeze(call: Call) -> Wires:
    shape = call.tensor(0).shape
    axes = {axis_of(axis, len(shape)) for axis in call.option("SqueezeDims") or ()}
    return _reshaped(call, [size for axis, size in enumerate(shape) if (axis not in axes if axes else size != 1)])


def expand_dims(call: Call) -> Wires:
    shape = list(call.tensor(0).shape)
    shape.insert(axis_of(_single(call, 1), len(shape) + 1), 1)
    return _reshaped(call, shape)


def shape_of(call: Call) -> Array:
    call.value(0)
    return _of_integers(call, np.array(call.tensor(0).shape))


def strided_slice(call: Call) -> Array:
    if isinstance(call.value(0), Wires) or any(map(call.option, ("EllipsisMask", "NewAxisMask", "Offset"))):
        raise InputError("only a plain slice of a shape is supported; select values with a dense layer")
    sizes, (begin, end, stride) = np.array(call.indices(0)), (_single(call, position) for position in (1, 2, 3))
    if stride != 1:
        raise InputError(f"its stride is {stride}, and only 1 is supported; give the model a fixed batch size")
    begin = 0 if call.option("BeginMask") & 1 else begin
    if call.option("ShrinkAxisMask") & 1:
        return _of_integers(call, np.array(sizes[axis_of(begin, len(sizes))]))
    return _of_integers(call, sizes[begin : None if call.option("EndMask") & 1 else end])


def pack(call: Call) -> Array:
    positions = range(len(call.step.inputs))
    if any(call.tensor(k).shape for k in positions) or call.option("Axis") not in (0, -1):
        raise InputError("only packing sizes into a shape is supported; join values with a dense layer")
    if call.option("ValuesCount") != len(positions):
        raise InputError(f"it has {len(positions)} inputs, but says {call.option('ValuesCount')}; {AGAIN}")
    return _of_integers(call, np.array([_single(call, position) for position in positions]))


def _reshaped(call: Call, shape: list[int]) -> Wires:
    operand = call.moved(0)
    call.require_same_numbers()
    call.require_shape(shape)
    if math.prod(shape) != operand.nodes.size:
        raise InputError(f"the shape {shape} does not hold its {operand.nodes.size:,} values; {AGAIN}")
    return replace(operand, nodes=operand.nodes.reshape(shape))


def _of_integers(call: Call, result: Array) -> Array:
    if call.step.output.type != "int32":
        raise InputError(f"its result is {call.step.output.type}, but a shape is int32; {AGAIN}")
    return result


def _single(call: Call, position: int) -> int:
    if len(numbers := call.indices(position)) != 1:
        raise InputError(f"its input {position} holds {len(numbers)} numbers, not one; {AGAIN}")
    return numbers[0]


def axis_of(axis: int, rank: int) -> int:
    if not -rank <= axis < rank:
        raise InputError(f"it names axis {axis} of {rank}; {AGAIN}")
    return axis % rank
