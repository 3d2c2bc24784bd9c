"""Convolution and pooling, in any number of dimensions."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....errors import InputError, quote
from ....execution.kernels import Array
from ....networks import SumKind
from ..layers import TAKES_BIAS, ZERO, Wires
from .call import Call, Table
from .quantisers import quantisers_of


def _conv(call: Call) -> Wires:
    nodes, kernel, groups = call.nodes(0), call.constant(1), call.attribute("group", int, 1)
    filters, depth, *size = kernel.shape
    if nodes.shape[1] != depth * groups or filters % groups or call.integers("kernel_shape", default=size) != size:
        raise ValueError(f"a {kernel.shape} kernel in {groups} groups does not apply to a {nodes.shape} tensor")
    windows = _windows(call, nodes, size)
    rows, _, *places, taps = windows.shape
    # Both are laid out as: row, group, filter of the group, place, then the channel and tap that are summed over.
    sources = (
        windows.reshape(rows, groups, 1, depth, -1, taps).swapaxes(3, 4).reshape(rows, groups, 1, -1, depth * taps)
    )
    weights = call.rounded(kernel).reshape(groups, filters // groups, 1, depth * taps)
    sums = call.layers.weighted(sources, weights, stage=TAKES_BIAS).reshape(rows, filters, *places)
    if not call.has(2):
        return Wires(sums)
    return Wires(call.layers.biased(sums, call.rounded(call.constant(2)).reshape(filters, *[1] * len(places))))


def _average_pool(call: Call) -> Wires:
    nodes, size = call.nodes(0), _pool_size(call)
    windows = _windows(call, nodes, size)
    distinct, which = np.unique(counts := divisors(call), return_inverse=True)
    weights = call.rounded(np.array([Fraction(1, count) for count in distinct.tolist()]))
    return Wires(call.layers.weighted(windows, weights[which.reshape(counts.shape)]))


def divisors(call: Call) -> Array:
    """What an AveragePool divides each window's sum by. The last axis, of length 1, stands for the taps."""
    size = call.integers("kernel_shape")
    if call.attribute("count_include_pad", int, 0):
        return np.array([math.prod(size)])
    inside = _windows(call, np.zeros_like(call.array(0)[:1, :1], np.int32), size) != ZERO  # an earlier Pad does count
    return np.asarray(inside.sum(-1, keepdims=True))


def _max_pool(call: Call) -> Wires:
    """Zeros from an earlier Pad are values. Its own padding is none."""
    call.ignore("storage_order")
    if call.reading.recurrent:
        raise InputError("it is not supported beside an RNN; use AveragePool or a strided Conv")
    layers, given = call.layers, call.nodes(0)
    nodes, (first, *others) = layers.unpadded(given), quantisers_of(call, given) or [None]
    if first and not others and first.style == "linear" and first.low <= first.zero <= first.high:
        layers.mark(nodes[given == ZERO], layers.quantiser_index(first))
    windows = _windows(call, nodes, _pool_size(call))
    if (windows == ZERO).all(axis=-1).any():
        raise InputError("a window holds only padding, which has no maximum; export the model with smaller pads")
    made = layers.of_kind(layers.weighted(windows, layers.one), SumKind.MAXIMUM)
    if len(shared := np.unique(layers.nodes["quantiser"][layers.edges_of(made.ravel())["source"]])) == 1:
        layers.mark(made, shared[0])
    return Wires(made)


def _pool_size(call: Call) -> list[int]:
    if call.attribute("ceil_mode", int, 0):
        raise InputError("ceil_mode is not supported; export the model without it")
    if call.attribute("auto_pad", str, "").startswith("SAME") and set(call.integers("dilations", default=[])) - {1}:
        raise InputError("runtimes differ on SAME padding with dilations; export the model with explicit pads")
    return call.integers("kernel_shape")


def _windows(call: Call, nodes: Array, size: Sequence[int]) -> Array:
    """The nodes under each window: row, channel, the window's place, and last its taps."""
    rank = len(size)
    strides, dilations = (call.integers(name, default=[1] * rank) for name in ("strides", "dilations"))
    if not 0 < rank == nodes.ndim - 2 == len(strides) == len(dilations) or min(*size, *strides, *dilations) < 1:
        raise ValueError(f"windows {size}, strides {strides} and dilations {dilations} do not suit {nodes.shape}")
    spans = [(length - 1) * dilation + 1 for length, dilation in zip(size, dilations, strict=True)]
    widths = [(0, 0), (0, 0), *_padding(call, nodes.shape[2:], spans, strides)]
    call.layers.afford([length + sum(width) for length, width in zip(nodes.shape, widths, strict=True)])
    windows = sliding_window_view(np.pad(nodes, widths, constant_values=ZERO), spans, tuple(range(2, 2 + rank)))
    windows = windows[tuple(slice(None, None, step) for step in (1, 1, *strides, *dilations))]
    call.layers.afford(windows.shape)
    return windows.reshape(*windows.shape[:-rank], -1)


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


OPERATORS: Table = {"AveragePool": (_average_pool, 1), "Conv": (_conv, 3), "MaxPool": (_max_pool, 1)}
