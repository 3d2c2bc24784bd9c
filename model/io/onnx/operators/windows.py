"""Convolution and pooling, in any number of dimensions."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....errors import InputError, quote
from ....execution.kernels import Array
from ..layers import TAKES_BIAS, ZERO, Wires
from ..weights import finite
from .call import Call, Table, Tensor
from .folding import summed_products
from .quantisers import require_unquantised


def _conv(call: Call) -> Tensor:
    return _convolved(call, call.constant(1), windows_of)


def _conv_transpose(call: Call) -> Tensor:
    """A Conv over other windows. Its kernel has the channels in front of the filters."""
    require_unquantised(call, "a transposed convolution")
    kernel, groups = call.constant(1), call.attribute("group", int, 1)
    channels, filters, *size = kernel.shape
    turned = kernel.reshape(groups, channels // groups, filters, *size).swapaxes(1, 2)
    return _convolved(call, turned.reshape(groups * filters, -1, *size), _spread_windows)


def _convolved(call: Call, kernel: Array, windows_under: Callable[[Call, Array, Sequence[int]], Array]) -> Tensor:
    image, groups = call.array(0), call.attribute("group", int, 1)
    nodes = image if call.varies(0) else np.arange(image.size).reshape(image.shape)  # places among the constants
    filters, depth, *size = kernel.shape
    if nodes.shape[1] != depth * groups or filters % groups or call.integers("kernel_shape", default=size) != size:
        raise ValueError(f"a {kernel.shape} kernel in {groups} groups does not apply to a {nodes.shape} tensor")
    windows = windows_under(call, nodes, size)
    rows, _, *places, taps = windows.shape
    # Both are laid out as: row, group, filter of the group, place, then the channel and tap that are summed over.
    sources = (
        windows.reshape(rows, groups, 1, depth, -1, taps).swapaxes(3, 4).reshape(rows, groups, 1, -1, depth * taps)
    )
    by_filter, shape = (groups, filters // groups, 1, -1), (rows, filters, *places)
    if not call.varies(0):
        values = np.where(sources == ZERO, np.zeros((), image.dtype), image.ravel()[sources])
        biases = finite(call.constant(2)).reshape(by_filter[:3]) if call.has(2) else 0.0
        return summed_products(call, values, kernel.reshape(by_filter), addend=biases).reshape(shape)
    sums = call.layers.weighted(sources, call.rounded(kernel).reshape(by_filter), stage=TAKES_BIAS).reshape(shape)
    if not call.has(2):
        return Wires(sums)
    return Wires(call.layers.biased(sums, call.rounded(call.constant(2)).reshape(filters, *[1] * len(places))))


def _average_pool(call: Call) -> Wires:
    nodes, size = call.nodes(0), pool_size(call)
    windows = windows_of(call, nodes, size)
    distinct, which = np.unique(counts := divisors(call), return_inverse=True)
    weights = call.rounded(np.array([Fraction(1, count) for count in distinct.tolist()]))
    return Wires(call.layers.weighted(windows, weights[which.reshape(counts.shape)]))


def divisors(call: Call) -> Array:
    """What an AveragePool divides each window's sum by. The last axis, of length 1, stands for the taps."""
    size = call.integers("kernel_shape")
    counts_pads = call.attribute("count_include_pad", int, 0)
    if counts_pads and not call.attribute("ceil_mode", int, 0):
        return np.array([math.prod(size)])
    image = np.zeros_like(call.array(0)[:1, :1], np.int32)  # an earlier Pad always counts, and an overhang never
    inside = windows_of(call, image, size, padding=0 if counts_pads else ZERO) != ZERO
    return np.asarray(inside.sum(-1, keepdims=True))


def pool_size(call: Call) -> list[int]:
    if call.attribute("auto_pad", str, "").startswith("SAME") and set(call.integers("dilations", default=[])) - {1}:
        raise InputError("runtimes differ on SAME padding with dilations; export the model with explicit pads")
    return call.integers("kernel_shape")


def windows_of(call: Call, nodes: Array, size: Sequence[int], padding: int = ZERO) -> Array:
    """The nodes under each window: row, channel, the window's place, and last its taps."""
    rank, (strides, dilations, spans) = len(size), _spacing(call, nodes, size)
    widths = [(0, 0), (0, 0), *_padding(call, nodes.shape[2:], spans, strides)]
    beyond = [(0, 0)] * nodes.ndim
    if call.step.operator != "Conv" and call.attribute("ceil_mode", int, 0):
        for axis, (span, stride) in enumerate(zip(spans, strides, strict=True), 2):
            beyond[axis] = 0, _overhang(call, widths[axis][0] + nodes.shape[axis], widths[axis][1], span, stride)
    call.layers.afford([sum((length, *widths[axis], *beyond[axis])) for axis, length in enumerate(nodes.shape)])
    padded = np.pad(np.pad(nodes, widths, constant_values=padding), beyond, constant_values=ZERO)
    windows = sliding_window_view(padded, spans, tuple(range(2, 2 + rank)))
    windows = windows[tuple(slice(None, None, step) for step in (1, 1, *strides, *dilations))]
    call.layers.afford(windows.shape)
    return windows.reshape(*windows.shape[:-rank], -1)


def _spread_windows(call: Call, nodes: Array, size: Sequence[int]) -> Array:
    """As `windows_of`, for a ConvTranspose: tap k takes place i to place i × stride + k × dilation − pad."""
    if call.attribute("auto_pad", str, "NOTSET") not in ("", "NOTSET", "VALID"):
        raise InputError("its auto_pad is not supported; export the model with explicit pads")
    rank, (strides, dilations, spans) = len(size), _spacing(call, nodes, size)
    pads = _padding(call, nodes.shape[2:], spans, strides)
    extra = call.integers("output_padding", default=[0] * rank)
    if any(not 0 <= more < max(step) for more, *step in zip(extra, strides, dilations, strict=True)):
        raise ValueError(f"the output_padding is {extra}")
    for k, length in enumerate(nodes.shape[2:]):  # each axis of places gets one of taps, at the end
        places = (length - 1) * strides[k] + spans[k] + extra[k] - sum(pads[k])
        if places < 1:
            raise ValueError(f"the pads {pads} remove all that there is")
        call.layers.afford([*nodes.shape[: 2 + k], places, *nodes.shape[3 + k :], size[k]])
        index, rest = np.divmod(np.arange(places)[:, None] + pads[k][0] - np.arange(size[k]) * dilations[k], strides[k])
        index[(rest != 0) | (index < 0) | (index >= length)] = length  # the padding that is added next
        padded = np.insert(nodes, length, ZERO, axis=2 + k)
        nodes = np.moveaxis(padded.take(index, 2 + k), 3 + k, -1)
    return nodes.reshape(*nodes.shape[:-rank], -1)


def _spacing(call: Call, nodes: Array, size: Sequence[int]) -> tuple[list[int], list[int], list[int]]:
    """For each axis: the stride, the dilation, and the places that a window spans."""
    rank = len(size)
    strides, dilations = (call.integers(name, default=[1] * rank) for name in ("strides", "dilations"))
    if not 0 < rank == nodes.ndim - 2 == len(strides) == len(dilations) or min(*size, *strides, *dilations) < 1:
        raise ValueError(f"windows {size}, strides {strides} and dilations {dilations} do not suit {nodes.shape}")
    return strides, dilations, [(length - 1) * dilation + 1 for length, dilation in zip(size, dilations, strict=True)]


def _overhang(call: Call, end: int, after: int, span: int, stride: int) -> int:
    """How far `ceil_mode` lets the last window pass the padding `after` an axis whose values stop at `end`."""
    start = -((span - end - after) // stride) * stride
    if start >= end:
        if call.opset < 22 or after >= span:
            raise InputError(
                "with ceil_mode its last window starts past the values, on which runtimes differ; "
                "export the model without ceil_mode, or with operator set 22 or later"
            )
        return 0  # that window is left out
    if overhang := start + span - end - after:
        if start < 0 or call.attribute("auto_pad", str, "") not in ("", "NOTSET"):
            raise InputError("runtimes differ on ceil_mode with this padding; export the model with explicit pads")
        if call.step.operator == "AveragePool":
            require_unquantised(call, "an average over a window that ceil_mode cuts short")
    return overhang


def _padding(call: Call, lengths: Sequence[int], spans: list[int], strides: list[int]) -> list[tuple[int, int]]:
    rank, mode = len(spans), call.attribute("auto_pad", str, "NOTSET") or "NOTSET"
    pads = call.integers("pads", default=[0] * 2 * rank)
    if min(pads) < 0 or len(pads) != 2 * rank:
        raise ValueError(f"the pads are {pads}")
    if mode not in ("NOTSET", "VALID", "SAME_UPPER", "SAME_LOWER"):
        raise InputError(f"auto_pad is {quote(mode)}; export the model with explicit pads")
    listed = list(zip(pads[:rank], pads[rank:], strict=True))
    if mode == "NOTSET":
        return listed
    widths = []
    for length, span, stride in zip(lengths, spans, strides, strict=True):
        total = 0 if mode == "VALID" else (length - 1) // stride * stride + span - length
        if total < (-1 if mode == "SAME_UPPER" else -2):  # onnxruntime then crops the start, and others do not
            raise InputError(f"runtimes differ on {mode} with a stride so far past the window; export explicit pads")
        total = max(total, 0)
        before = total // 2 if mode == "SAME_UPPER" else total - total // 2
        widths.append((before, total - before))
    if any(pads) and listed != widths:
        raise InputError(f"the pads {pads} contradict auto_pad {mode}; export the model with one of them")
    return widths


OPERATORS: Table = {"AveragePool": (_average_pool, 1), "Conv": (_conv, 3), "ConvTranspose": (_conv_transpose, 3)}
