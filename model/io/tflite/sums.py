"""The operators that sum or compare many values: dense layers, convolutions and pools."""

import numpy as np

from ...errors import InputError, quote
from ...execution.kernels import Array
from ...networks import SumKind
from ...networks.quantisation import Kernel
from .call import Call, Wires
from .layers import PADDING, Integers
from .schema import AGAIN

_SAME, _VALID = range(2)


def fully_connected(call: Call) -> Wires:
    call.result_quantiser(0, 1)
    nodes, weights = call.wires(0).nodes, _of_rank(call, 1, call.constant(1), 2)
    width, fan_in = weights.shape
    keeps_axes = call.option("KeepNumDims")
    if call.option("WeightsFormat"):
        raise InputError(f"its weights are shuffled for one kernel; {AGAIN} with the default format")
    if nodes.size % fan_in or not nodes.ndim or (keeps_axes and nodes.shape[-1] != fan_in):
        raise InputError(f"its weights {list(weights.shape)} do not fit its input {list(nodes.shape)}; {AGAIN}")
    rows = nodes.shape[:-1] if keeps_axes else (nodes.size // fan_in,)
    call.require_shape((*rows, width))
    sources = np.broadcast_to(nodes.reshape(*rows, 1, fan_in), (*rows, width, fan_in))
    return _weighted(call, sources, weights, 0, Kernel.DENSE)


def convolution(call: Call) -> Wires:
    call.result_quantiser(0, 1)
    weights = _of_rank(call, 1, call.constant(1), 4)
    return _weighted(call, _taps(call, *weights.shape), weights.reshape(len(weights), -1), 0, Kernel.CONVOLUTION)


def depthwise(call: Call) -> Wires:
    call.result_quantiser(0, 1)
    weights = _of_rank(call, 1, call.constant(1), 4)
    leading, height, width, channels = weights.shape
    if leading != 1 or channels != call.option("DepthMultiplier") * _image(call).shape[3]:
        raise InputError(f"its weights {list(weights.shape)} do not fit its input and its depth multiplier; {AGAIN}")
    sources = _taps(call, channels, height, width, 1)
    return _weighted(call, sources, weights.reshape(-1, channels).T, 3, Kernel.DEPTHWISE)


def pool(call: Call) -> Wires:
    quantiser, layers = call.result_quantiser(0), call.layers
    call.require_same_numbers()
    sources = _taps(call, _image(call).shape[3], call.positive("FilterHeight"), call.positive("FilterWidth"), 1)
    weights: Array | int = layers.one
    kind, kernel = SumKind.MAXIMUM, Kernel.MAXIMUM
    if call.step.operator == "AVERAGE_POOL_2D":  # padding does not count
        counts, which = np.unique((sources != PADDING).sum(axis=-1), return_inverse=True)
        weights = layers.rounded(1 / counts)[which].reshape(*sources.shape[:-1], 1)
        kind, kernel = SumKind.INEXACT, Kernel.AVERAGE
    made = layers.add(sources, weights, 0, kind, call.fused(), quantiser, Integers(kernel) if quantiser else None)
    return Wires(made, quantiser, quantiser is not None)


def _weighted(call: Call, sources: Array, weights: Array, axis: int, kernel: Kernel) -> Wires:
    """`weights` has a row for each channel of the result. In the file, the channels lie along `axis`."""
    layers, quantiser = call.layers, call.result_quantiser(0, 1)
    kind = SumKind.DENSE if kernel == Kernel.DENSE else SumKind.CONVOLUTION
    # Only a dense layer runs without a bias in both runtimes.
    biases = call.constant(2) if call.has(2) or kernel != Kernel.DENSE else np.zeros(len(weights), np.int32)
    wanted = "float32" if quantiser is None else "int32"
    if call.has(2) and (call.tensor(2).type != wanted or biases.shape != (len(weights),)):
        raise InputError(f"its bias {quote(call.tensor(2).name)} is not a list of {len(weights)} {wanted}; {AGAIN}")
    if quantiser is None:
        made = layers.add(sources, layers.rounded(weights), layers.rounded(biases), kind, call.fused(), None)
        return Wires(made, None, False)
    scales = _weight_scales(call, len(weights), axis)
    integers = Integers(kernel, weights, scales, biases)
    real_weights, real_biases = weights * scales[:, None], biases * scales * float(call.tensor(0).scales[0])
    made = layers.add(
        sources, layers.rounded(real_weights), layers.rounded(real_biases), kind, call.fused(), quantiser, integers
    )
    return Wires(made, quantiser, True)


def _weight_scales(call: Call, channels: int, axis: int) -> Array:
    """One, or one for each channel. Where a file departs from the int8 specification, each runtime goes its own way."""
    weights = call.tensor(1)
    scales: Array = weights.scales.astype(np.float64)
    if len(scales) != 1 and (len(scales) != channels or weights.axis != axis):
        raise InputError(
            f"its weights have {len(scales):,} scales along axis {weights.axis}, but need one, or {channels:,} along "
            f"axis {axis}; {AGAIN}"
        )
    if weights.zeros.any():
        raise InputError(f"its weights have a zero point other than 0; {AGAIN} with symmetric int8 weights")
    if call.option("QuantizedBiasType") not in (0, 2):  # unset, or int32
        raise InputError(f"its accumulator is not int32; {AGAIN} with the default settings")
    if call.has(2):
        bias, product = call.tensor(2), scales * float(call.tensor(0).scales[0])
        if len(bias.scales) != len(scales) or bias.zeros.any() or not np.allclose(bias.scales, product, 1e-3, 0):
            raise InputError(
                f"its bias must have the zero point 0, and its input's scale times that of its weights; {AGAIN}"
            )
    return scales


def _taps(call: Call, channels: int, height: int, width: int, depth: int) -> Array:
    """For each element of the result, the nodes under its window: by row, column, and the `depth` channels it reads."""
    image = _image(call)
    groups, left_over = divmod(image.shape[3], depth)
    if left_over or channels % groups:
        raise InputError(f"its weights do not fit the {image.shape[3]} channels of its input; {AGAIN}")
    down, across = _Axis(call, "H", image.shape[1], height), _Axis(call, "W", image.shape[2], width)
    shape = len(image), down.positions, across.positions, channels
    call.require_shape(shape)
    call.layers.afford(shape, height * width * depth)
    rows, columns = down.taps()[:, None, None, :, None, None], across.taps()[None, :, None, None, :, None]
    read = (np.arange(channels) // (channels // groups) * depth)[:, None, None, None] + np.arange(depth)
    taps = np.where((rows == PADDING) | (columns == PADDING), PADDING, image[:, rows, columns, read])
    if (taps == PADDING).all(axis=(4, 5, 6)).any():
        raise InputError("one of its windows holds nothing but padding; use a smaller dilation")
    return taps.reshape(*shape, -1)


class _Axis:
    """How a window slides along one axis of an image."""

    def __init__(self, call: Call, letter: str, length: int, window: int) -> None:
        self.length, self.window, self.stride = length, window, call.positive(f"Stride{letter}")
        dilation = f"Dilation{letter}Factor"
        self.dilation = call.positive(dilation) if dilation in call.step.options else 1
        if self.dilation != 1 and call.source.recast and "hls4ml" not in call.source.caveats:
            call.source.caveat("hls4ml", "hls4ml 1.3 ignores the dilations of a window, and so builds another network")
        if (padding := call.option("Padding")) not in (_SAME, _VALID):
            raise InputError(f"its padding is {padding}, which is neither SAME nor VALID; {AGAIN}")
        span = (window - 1) * self.dilation + 1
        self.positions = -(-(length if padding == _SAME else length - span + 1) // self.stride)
        self.before = max((self.positions - 1) * self.stride + span - length, 0) // 2
        if self.before >= 2**15:
            raise InputError("its padding is past the 16 bits that a runtime keeps it in; use a smaller window")

    def taps(self) -> Array:
        places = np.arange(self.positions)[:, None] * self.stride + np.arange(self.window) * self.dilation - self.before
        return np.where((places >= 0) & (places < self.length), places, PADDING)


def _image(call: Call) -> Array:
    return _of_rank(call, 0, call.wires(0).nodes, 4)


def _of_rank(call: Call, position: int, array: Array, rank: int) -> Array:
    if array.ndim != rank:
        raise InputError(f"its input {quote(call.tensor(position).name)} has {array.ndim} axes, not {rank}; {AGAIN}")
    return array
