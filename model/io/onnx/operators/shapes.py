"""Operators that only rewire, and those that make the constants of shape computations."""

import math

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple

from ....errors import InputError, quote
from ....execution.kernels import Array
from ..layers import ZERO, Wires
from ..tensors import FLOAT_TYPES, element_type
from .call import Call, Table, Tensor
from .labels import are_whole_labels, cast_labels, look_up
from .quantisers import require_unquantised

TO_THE_END = 2**31 - 1  # from here on, the end of a slice means the end of the axis


def _identity(call: Call) -> Tensor:
    return call.rewired(call.array(0))


def _dropout(call: Call) -> Tensor:
    call.ignore("ratio", "seed")
    call.require_inference(call.has(2) and bool(call.constant(2).any()))
    return _identity(call)


def _cast(call: Call) -> Tensor:
    call.ignore("saturate", "round_mode")
    target = call.attribute("to", int)
    if not call.varies(0):
        if FLOAT_TYPES.get(target) in ("e4m3", "e5m2"):
            raise InputError("constants are not cast to 8-bit floats here; store them in that type")
        values, dtype = call.array(0), element_type(target)
        if dtype.kind in "iu" and values.dtype.kind not in "biu":
            whole, held = np.trunc(values.astype(np.float64)), np.iinfo(dtype)
            if not ((whole >= held.min) & (whole < held.max + 1.0)).all():
                raise InputError(f"a constant is past the range of {dtype}, so its cast is undefined; remove it")
        return values.astype(dtype)
    if call.step.inputs[0] in call.reading.labels or (
        target not in FLOAT_TYPES and are_whole_labels(call, call.array(0))
    ):
        return cast_labels(call, target)
    if target not in FLOAT_TYPES and call.step.inputs[0] not in call.reading.stored:  # those keep their type
        raise InputError("a value that depends on the input can be cast only to a float; remove the cast")
    return _identity(call)  # precision.py accounts for it


def _reshape(call: Call) -> Tensor:
    data, shape = call.array(0), call.integers("shape", 1)
    if not call.attribute("allowzero", int, 0):
        shape = [length or data.shape[axis] for axis, length in enumerate(shape)]
    if min(shape, default=0) < -1:
        raise ValueError(f"no tensor has the shape {shape}")
    return call.rewired(data.reshape(shape))


def _flatten(call: Call) -> Tensor:
    data, axis = call.array(0), call.attribute("axis", int, 1)
    axis = axis if axis == data.ndim else normalize_axis_index(axis, data.ndim)
    return call.rewired(data.reshape(math.prod(data.shape[:axis]), math.prod(data.shape[axis:])))


def _squeeze(call: Call) -> Tensor:
    return call.rewired(np.squeeze(call.array(0), tuple(call.integers("axes", 1, [])) or None))


def _unsqueeze(call: Call) -> Tensor:
    return call.rewired(np.expand_dims(call.array(0), call.integers("axes", 1)))


def _transpose(call: Call) -> Tensor:
    return call.rewired(np.transpose(call.array(0), call.integers("perm", default=[]) or None))


def concat_axis(call: Call) -> int:
    return call.attribute("axis", int, 1 if call.opset < 4 else None)


def _concat(call: Call) -> Tensor:
    positions = range(len(call.operands))
    axis = concat_axis(call)
    call.layers.afford([sum(call.array(position).size for position in positions)])
    if any(map(call.varies, positions)):
        return Wires(np.concatenate([call.nodes(position) for position in positions], axis))
    return np.concatenate([call.array(position) for position in positions], axis)


def _where(call: Call) -> Wires:
    """A fixed mask picks nodes."""
    if call.varies(0):
        raise InputError("its condition depends on the input, and only a fixed mask is supported; cut the model there")
    require_unquantised(call, "a Where")
    if call.array(0).dtype != bool:
        raise ValueError("its condition is not Boolean")
    call.layers.afford(np.broadcast_shapes(*(call.array(position).shape for position in range(3))))
    return Wires(np.where(call.array(0), call.nodes(1), call.nodes(2)))


def _split(call: Call) -> list[Tensor]:
    data, axis = call.array(0), call.attribute("axis", int, 0)
    length, parts = data.shape[axis], len(call.step.outputs)
    even = -(-length // call.attribute("num_outputs", int, parts))
    sizes = call.integers("split", 1, [*[even] * (parts - 1), length - even * (parts - 1)])
    if len(sizes) != parts or sum(sizes) != length or min(sizes) < 0:
        raise ValueError(f"{length} elements do not split into {parts} parts of {sizes}")
    return [call.rewired(part) for part in np.split(data, np.cumsum(sizes)[:-1], axis)]


def _slice(call: Call) -> Tensor:
    data, starts, ends = call.array(0), call.integers("starts", 1), call.integers("ends", 2)
    axes, steps = call.integers("axes", 3, list(range(len(starts)))), call.integers("steps", 4, [1] * len(starts))
    index = [slice(None)] * data.ndim
    for axis, start, end, step in zip(normalize_axis_tuple(axes, data.ndim), starts, ends, steps, strict=True):
        if step < 0 and end >= TO_THE_END:
            raise InputError("runtimes differ on going backwards to the greatest end; export it with a negative end")
        index[axis] = slice(max(start, -data.shape[axis]), end, step)  # ONNX clamps the start when going backwards too
    return call.rewired(data[tuple(index)])


def _gather(call: Call) -> Tensor:
    if call.varies(1):
        return look_up(call)
    data, indices = call.array(0), call.array(1)
    axis = normalize_axis_index(call.attribute("axis", int, 0), data.ndim)
    call.layers.afford([*data.shape[:axis], *indices.shape, *data.shape[axis + 1 :]])
    return call.rewired(np.take(data, indices, axis))


def _expand(call: Call) -> Tensor:
    shape = np.broadcast_shapes(call.array(0).shape, call.integers("shape", 1))
    call.layers.afford(shape)
    return call.rewired(np.broadcast_to(call.array(0), shape))


def _tile(call: Call) -> Tensor:
    data, repeats = call.array(0), call.integers("repeats", 1)
    call.layers.afford([length * times for length, times in zip(data.shape, repeats, strict=True)])
    return call.rewired(np.tile(data, repeats))


def padded_axes(call: Call) -> list[tuple[int, int, int]]:
    """Each axis of a Pad, with the places that it gains before and after."""
    if call.opset < 2:
        raise InputError("in operator set 1 the order of its paddings is unclear; export with a later set")
    pads, rank = call.integers("pads", 1), call.array(0).ndim
    axes = normalize_axis_tuple(call.integers("axes", 3, list(range(rank))), rank)
    return list(zip(axes, pads[: len(axes)], pads[len(axes) :], strict=True))


def _pad(call: Call) -> Tensor:
    data, mode = call.array(0), call.attribute("mode", str, "constant")
    fill = call.constant(2).reshape(()) if call.has(2) else np.array(call.attribute("value", float, 0.0))
    if mode not in ("constant", "reflect", "edge", "wrap"):
        raise InputError(f"the mode {quote(mode)} is not supported; use constant, reflect, edge or wrap")
    widths, kept = [(0, 0)] * data.ndim, [slice(None)] * data.ndim
    for axis, before, after in padded_axes(call):
        if max(-before, 0) + max(-after, 0) > data.shape[axis]:
            raise ValueError(f"the pads {before} and {after} remove more than there is")
        widths[axis], kept[axis] = (max(before, 0), max(after, 0)), slice(max(-before, 0), min(after, 0) or None)
    data = data[tuple(kept)]
    call.layers.afford([length + sum(width) for length, width in zip(data.shape, widths, strict=True)])
    if mode != "constant":
        return call.rewired(np.pad(data, widths, mode))  # type: ignore[call-overload]
    if call.varies(0):
        fill = call.layers.constants(call.rounded(fill)) if fill else np.array(ZERO)
    return call.rewired(np.pad(data, widths, constant_values=fill))


def _shape(call: Call) -> Array:
    shape = call.array(0).shape
    return np.array(shape[call.attribute("start", int, 0) : call.attribute("end", int, len(shape))], np.int64)


def _size(call: Call) -> Array:
    return np.array(call.array(0).size, np.int64)


def _constant(call: Call) -> Array:
    for name, value in call.step.attributes.items():
        if name in ("value_float", "value_floats", "value_int", "value_ints"):
            call.ignore(name)
            return np.array(value, np.float32 if "float" in name else np.int64)
    return call.attribute("value", np.ndarray)


def _constant_of_shape(call: Call) -> Array:
    shape = call.integers("shape", 0)
    call.layers.afford(shape)
    return np.broadcast_to(call.attribute("value", np.ndarray, np.zeros(1, np.float32)).reshape(()), shape)


def _range(call: Call) -> Array:
    start, limit, delta = (call.constant(position).reshape(()) for position in range(3))
    if call.attribute("stash_type", int, 1) != 1 or (start.itemsize < 4 and start.dtype.kind != "i"):
        raise InputError("a range of narrow floats is not supported; export the model with constant folding")
    span, step = limit.item() - start.item(), delta.item()
    count = max(0, -(-span // step) if start.dtype.kind == "i" else math.ceil(span / step))
    call.layers.afford([count])
    values = np.asarray(start + np.arange(count).astype(start.dtype) * delta)
    if (values[:-1] + delta != values[1:]).any():  # a runtime may add step by step, or multiply
        raise InputError("its values depend on how a runtime rounds; export the model with constant folding")
    return values


OPERATORS: Table = {
    "Cast": (_cast, 1),
    "Concat": (_concat, None),
    "Constant": (_constant, 0),
    "ConstantOfShape": (_constant_of_shape, 1),
    "Dropout": (_dropout, 3),
    "Expand": (_expand, 2),
    "Flatten": (_flatten, 1),
    "Gather": (_gather, 2),
    "Identity": (_identity, 1),
    "Pad": (_pad, 4),
    "Range": (_range, 3),
    "Reshape": (_reshape, 2),
    "Shape": (_shape, 1),
    "Size": (_size, 1),
    "Slice": (_slice, 5),
    "Split": (_split, 2),
    "Squeeze": (_squeeze, 2),
    "Tile": (_tile, 2),
    "Transpose": (_transpose, 1),
    "Unsqueeze": (_unsqueeze, 2),
    "Where": (_where, 3),
}
