"""QuantizeLinear and DequantizeLinear, and QONNX's Quant and BipolarQuant.

A tensor of stored integers and the floats that it stands for are the same nodes, and each node has its quantiser.
So QuantizeLinear gives nodes a quantiser, and DequantizeLinear only checks that it agrees.
"""

from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from ....errors import InputError, quote
from ....execution.kernels import Array
from ....networks import SumKind
from ....networks.arithmetics.quantised import QONNX_ROUNDINGS
from ....networks.quantisation import Quantiser
from ..graph import MEASURING
from ..layers import COPY, ZERO, Wires
from ..tensors import FLOAT32, STORED_TYPES, element_type
from .call import Call, Table, Tensor

LINEAR = ("DequantizeLinear", "QuantizeLinear")
QONNX = ("qonnx.custom_op.general.BipolarQuant", "qonnx.custom_op.general.Quant")
KEEP_INTEGERS = (
    *("Clip", "Concat", "Expand", "Flatten", "Gather", "Identity", "MaxPool", "Pad", "Reshape", "Slice", "Split"),
    *("Squeeze", "Tile", "Transpose", "Unsqueeze"),
)
_AGAIN = "quantise the model again"
_MOST_BITS = 16


def follow_integers(call: Call) -> None:
    """Note which results hold stored integers, and refuse a step that would compute with them as with floats."""
    step, stored = call.step, call.reading.stored
    types = [stored[name] for name in step.inputs if name in stored]
    if not types or step.operator in ("ArgMax", "ArgMin", "DequantizeLinear", *MEASURING):
        return
    idle_cast = step.operator == "Cast" and STORED_TYPES.get(call.attribute("to", int)) == types[0].name
    mixes = step.operator == "Concat" and types != types[:1] * len(step.inputs)
    if (step.operator not in KEEP_INTEGERS and not idle_cast) or mixes:
        raise InputError("it is not supported on quantised integers; put a DequantizeLinear in front of it")
    if step.operator == "Pad" and call.attribute("mode", str, "constant") == "constant":
        fill = call.constant(2).item() if call.has(2) else 0
        if any(each is None or each.zero != fill for each in quantisers_of(call, call.array(0))):
            raise InputError("it pads integers with other than their zero point; pad the floats instead")
        call.operands[2:3] = [np.zeros((), np.float32)]
    stored.update(dict.fromkeys(step.outputs, types[0]))


def require_unquantised(call: Call, what: str) -> None:
    if not {*LINEAR, *QONNX}.isdisjoint(step.operator for step in call.reading.graph.steps):
        raise InputError(f"{what} is not supported in a quantised model; use the float model")


def quantisers_of(call: Call, nodes: Array) -> list[Quantiser | None]:
    known = list(call.layers.quantisers)
    return [known[index] for index in np.unique(call.layers.nodes["quantiser"][nodes[nodes != ZERO]]).tolist()]


def linear_parameters(call: Call, dtype: np.dtype[Any]) -> tuple[Array, Array]:
    """The scales and zero points, shaped to be broadcast to the first operand."""
    if call.attribute("block_size", int, 0):
        raise InputError(f"blocked quantisation is not supported; {_AGAIN} per tensor or per channel")
    if call.varies(1) or call.varies(2):
        raise InputError("its scale depends on the input, as in dynamic quantisation; use quantize_static instead")
    if call.array(1).dtype != np.float32:
        raise InputError(f"its scale is of the type {call.array(1).dtype}; {_AGAIN} from float32")
    scales, axis, shape = _scales(call), call.attribute("axis", int, 1), call.array(0).shape
    zeros = call.constant(2) if call.has(2) else np.zeros(scales.shape, dtype)
    if zeros.dtype != dtype or zeros.size != scales.size:
        raise ValueError(f"{zeros.size} zero points of {zeros.dtype} do not suit {scales.size} scales and {dtype}")
    if scales.size == 1:
        return scales.reshape(()), zeros.astype(np.int64).reshape(())
    if call.varies(0):
        raise InputError(f"only weights may have a scale for each channel; {_AGAIN} with one for each activation")
    axis = normalize_axis_index(axis, len(shape))
    along = (shape[axis], *[1] * (len(shape) - axis - 1))
    return scales.reshape(along), zeros.astype(np.int64).reshape(along)


def _scales(call: Call) -> Array:
    scales = call.constant(1)
    for scale in scales[~(np.isfinite(scales) & (scales > 0))].tolist():
        raise InputError(f"it has the scale {scale}, but a scale must be positive and finite; calibrate and {_AGAIN}")
    return scales


def _quantize_linear(call: Call) -> Tensor:
    call.ignore("saturate")  # it is for 8-bit floats
    named = call.attribute("output_dtype", int, 0)
    dtype = element_type(named) if named else call.constant(2).dtype if call.has(2) else np.dtype(np.uint8)
    if dtype.name not in STORED_TYPES.values() or call.attribute("precision", int, 0) not in (0, FLOAT32):
        raise InputError(f"only float32 to 8- or 16-bit integers is supported, and it gives {dtype}; {_AGAIN} to those")
    (scales, zeros), held = linear_parameters(call, dtype), np.iinfo(dtype)
    if not call.varies(0):
        return np.asarray(np.clip(np.rint(_singles(call) / scales) + zeros, held.min, held.max).astype(dtype))
    call.reading.stored[call.step.outputs[0]] = dtype
    index = call.layers.quantiser_index(Quantiser(float(scales), int(zeros), held.min, held.max))
    nodes = call.array(0).copy()
    changed = (nodes != ZERO) & (call.layers.nodes["quantiser"][nodes] != index)  # padding becomes the zero point
    nodes[changed] = _quantised(call, nodes[changed], index)
    return Wires(nodes)


def _dequantize_linear(call: Call) -> Tensor:
    if call.attribute("output_dtype", int, 0) not in (0, FLOAT32):
        raise InputError(f"its result is not float32; {_AGAIN} from that")
    data = call.array(0)
    dtype = call.reading.stored.get(call.step.inputs[0], np.dtype(np.float32)) if call.varies(0) else data.dtype
    if dtype.name not in (*STORED_TYPES.values(), "int32"):
        raise InputError(f"it dequantises {dtype}, which is not supported; {_AGAIN} to 8- or 16-bit integers")
    scales, zeros = linear_parameters(call, dtype)
    if not call.varies(0):
        return np.asarray((data - zeros).astype(np.float32) * scales)
    layers, held = call.layers, np.iinfo(dtype)
    nodes = data[data != ZERO]
    ports = nodes[layers.nodes["given"][nodes] & (layers.nodes["quantiser"][nodes] == 0)]
    if len(ports):  # an integer input learns here what it stands for
        layers.mark(ports, layers.quantiser_index(Quantiser(float(scales), int(zeros), held.min, held.max)))
    for each in quantisers_of(call, nodes):
        if each is None:
            raise InputError("an integer input is computed with before it is dequantised; dequantise it first")
        if (each.scale, each.zero) != (float(scales), int(zeros)):
            raise InputError(f"its scale or zero point is not the one that its operand was quantised with; {_AGAIN}")
    if (data == ZERO).any() and not len(nodes):
        raise InputError("its operand is nothing but padding; export the model with constant folding")
    return Wires(data)


def clip_integers(call: Call) -> Tensor:
    """Brevitas narrows 8 bits to fewer this way."""
    data = call.array(0)
    held = np.iinfo(call.reading.stored[call.step.inputs[0]] if call.varies(0) else data.dtype)
    if any(call.has(position) and call.constant(position).dtype != held.dtype for position in (1, 2)):
        raise ValueError("their element types differ")
    low, high = (call.constant(k).item() if call.has(k) else idle for k, idle in ((1, held.min), (2, held.max)))
    if not call.varies(0):
        return np.asarray(np.minimum(np.maximum(data, low), high))
    old, *others = quantisers_of(call, data)
    if old is None or others or not max(low, old.low) < min(high, old.high) or (data == ZERO).any():
        raise InputError("only a Clip that leaves a QuantizeLinear two values or more is supported; clip the floats")
    made = call.layers.copied(data)
    call.layers.mark(made, call.layers.quantiser_index(old._replace(low=max(low, old.low), high=min(high, old.high))))
    return Wires(made)


def _quant(call: Call) -> Tensor:
    scales, zeros, bits = _qonnx_scales(call), call.constant(2), call.constant(3).item()
    signed, narrow = (bool(call.attribute(name, int)) for name in ("signed", "narrow"))
    rounding = call.attribute("rounding_mode", str, "ROUND").upper()
    if rounding not in QONNX_ROUNDINGS:
        raise InputError(f"the rounding mode {quote(rounding)} is unknown; use one of {', '.join(QONNX_ROUNDINGS)}")
    most = _MOST_BITS if call.varies(0) else 32
    if bits not in range(1, most + 1):
        raise InputError(f"it has {bits} bits; {_AGAIN} with a whole number from 1 to {most}")
    if not (np.abs(zeros) <= 2**_MOST_BITS).all() or (call.varies(0) and (zeros % 1).any()):
        raise InputError(f"a zero point is no small whole number; {_AGAIN}")
    if zeros.dtype != np.float32 and (zeros.any() or rounding.startswith("HALF_")):
        raise InputError(f"with a zero point of {zeros.dtype}, qonnx rounds in doubles; store it as float32")
    levels, zeros = 2 ** int(bits), zeros.astype(np.float32)
    low, high = (-levels // 2 + narrow, levels // 2 - 1) if signed else (0, levels - 1 - narrow)
    is_sign = signed and bits == 1
    if not call.varies(0):
        shifted = _singles(call) / scales + zeros
        whole = _signs(shifted) if is_sign else QONNX_ROUNDINGS[rounding](np.clip(shifted, low, high))
        return np.asarray((whole - zeros) * scales)
    if is_sign:
        return _by_element(call, scales, zeros, Quantiser(1, 0, -1, 1, "qonnx", "SIGN"))
    if low == high:
        raise InputError(f"it has only one value; {_AGAIN} with more bits")
    return _by_element(call, scales, zeros, Quantiser(1, 0, low, high, "qonnx", rounding))


def _bipolar_quant(call: Call) -> Tensor:
    scales = _qonnx_scales(call)
    if not call.varies(0):
        return np.asarray(_signs(_singles(call)) * scales)
    return _by_element(call, scales, np.zeros(()), Quantiser(1, 0, -1, 1, "bipolar"))


def _qonnx_scales(call: Call) -> Array:
    if call.constant(1).dtype != np.float32:
        raise InputError(f"its scale is of the type {call.array(1).dtype}; store it as float32")
    call.layers.afford(np.broadcast_shapes(*(call.array(k).shape for k in range(len(call.operands)))))
    return _scales(call)


def _signs(numbers: Array) -> Array:
    return np.where(numbers >= 0, np.float32(1), np.float32(-1))


def _singles(call: Call) -> Array:
    if call.array(0).dtype != np.float32 or np.isnan(call.array(0)).any():
        raise InputError("it quantises a constant that is NaN, or not of float32; export the model again")
    return call.array(0)


def _by_element(call: Call, scales: Array, zeros: Array, like: Quantiser) -> Wires:
    scales, zeros = np.broadcast_arrays(scales, zeros)
    pairs = zip(scales.ravel().tolist(), zeros.ravel().tolist(), strict=True)
    indices = [call.layers.quantiser_index(like._replace(scale=scale, zero=int(zero))) for scale, zero in pairs]
    nodes, which = np.broadcast_arrays(call.layers.unpadded(call.array(0)), np.reshape(indices, scales.shape))
    return Wires(_quantised(call, nodes.ravel(), which.ravel()).reshape(nodes.shape))


def _quantised(call: Call, nodes: Array, quantisers: Array | int) -> Array:
    """New nodes for a flat list. A quantiser is folded into a node that has none, and else gets a relay."""
    layers = call.layers
    if not len(nodes):
        return nodes
    records = layers.nodes[nodes]
    if isinstance(quantisers, int) and _are_plain_maxima(call, records):
        # Quantising never falls, so it may come before a maximum. An optimiser moves it there too.
        sources, which = np.unique(layers.edges_of(nodes)["source"], return_inverse=True)
        made = layers.rewired(nodes, _quantised(call, sources, quantisers)[which])
    else:
        taken, nodes = records["given"] | (records["quantiser"] > 0), nodes.copy()
        if call.step.operator in QONNX:  # on a maximum, such a quantiser means that it only passes stored values on
            taken |= records["kind"] == SumKind.MAXIMUM
        nodes[taken] = layers.relayed(nodes[taken])
        made = layers.copied(nodes)
    layers.mark(made, quantisers)
    return made


def _are_plain_maxima(call: Call, records: Array) -> bool:
    if (records["given"] | (records["step"] == COPY) | (records["quantiser"] > 0) | (records["activation"] > 0)).any():
        return False
    return all(call.reading.graph.steps[step].operator == "MaxPool" for step in np.unique(records["step"]).tolist())


OPERATORS: Table = {
    "DequantizeLinear": (_dequantize_linear, 3),
    "QuantizeLinear": (_quantize_linear, 3),
    QONNX[0]: (_bipolar_quant, 2),
    QONNX[1]: (_quant, 4),
}
