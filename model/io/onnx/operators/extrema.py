"""Maxima and minima: of several tensors, between bounds, along axes and under windows. None of them rounds."""

import math
from functools import partial, reduce

import numpy as np

from ....errors import InputError
from ....execution.kernels import Array
from ....networks import SumKind
from ....numbers.activations import clip
from ..layers import ZERO, Wires
from .call import Call, Table, Tensor
from .folding import aligned
from .quantisers import clip_integers, quantisers_of
from .reductions import gathered, reduced_axes, with_kept_axes
from .windows import pool_size, windows_of


def _extremum(call: Call, greatest: bool) -> Wires:
    positions = range(len(call.operands))
    arrays = aligned(call, [call.array(position) for position in positions])
    computed = [array for position, array in enumerate(arrays) if call.varies(position)]
    nodes = computed[0] if len(computed) == 1 < len(arrays) else _extreme_of(call, computed, greatest)
    if constants := [_doubles(array) for position, array in enumerate(arrays) if not call.varies(position)]:
        bound = reduce(np.maximum if greatest else np.minimum, constants)
        nodes = _clipped(call, nodes, low=bound) if greatest else _clipped(call, nodes, high=bound)
    return Wires(nodes)


def _clip(call: Call) -> Tensor:
    """The least of the upper bound, and of the greatest of the operand and the lower bound."""
    if call.step.inputs[0] in call.reading.stored or (not call.varies(0) and call.array(0).dtype.kind in "iu"):
        return clip_integers(call)
    nodes = call.nodes(0)
    low, high = _clip_bound(call, 1, "min", -math.inf), _clip_bound(call, 2, "max", math.inf)
    if not call.varies(1) and not call.varies(2):
        return Wires(_clipped(call, nodes, low, high))
    nodes = _extreme_of(call, [nodes, low], greatest=True) if call.varies(1) else _clipped(call, nodes, low=low)
    nodes = _extreme_of(call, [nodes, high], greatest=False) if call.varies(2) else _clipped(call, nodes, high=high)
    return Wires(nodes)


def _clip_bound(call: Call, position: int, name: str, idle: float) -> Array:
    if not call.has(position):
        return np.array(call.attribute(name, float, idle))
    bound, shape = call.array(position), call.array(0).shape
    bound = bound.reshape(()) if bound.ndim > len(shape) else bound
    np.broadcast_to(bound, shape)  # which says so if it does not fit
    return bound if call.varies(position) else _doubles(bound)


def _reduce(call: Call, greatest: bool) -> Tensor:
    return _along(call, reduced_axes(call), greatest)


def _global_max_pool(call: Call) -> Tensor:
    return _along(call, tuple(range(2, call.array(0).ndim)), greatest=True)


def _along(call: Call, axes: tuple[int, ...], greatest: bool) -> Tensor:
    rows = gathered(call.array(0), axes)
    if not rows.shape[-1]:
        raise InputError("it takes the extreme of nothing, which is infinite; export the model again")
    if not call.varies(0):
        return with_kept_axes(call, np.asarray(rows.max(-1) if greatest else rows.min(-1)), axes)
    return Wires(with_kept_axes(call, _extreme(call, rows, greatest), axes))


def _max_pool(call: Call) -> Wires:
    """Zeros from an earlier Pad are values. Its own padding is none."""
    call.ignore("storage_order")
    layers, given = call.layers, call.nodes(0)
    nodes, (first, *others) = layers.unpadded(given), quantisers_of(call, given) or [None]
    if first and not others and first.style == "linear" and first.low <= first.zero <= first.high:
        layers.mark(nodes[given == ZERO], layers.quantiser_index(first))
    windows = windows_of(call, nodes, pool_size(call))
    if (windows == ZERO).all(axis=-1).any():
        raise InputError("a window holds only padding, which has no maximum; export the model with smaller pads")
    made = layers.of_kind(layers.weighted(windows, layers.one), SumKind.MAXIMUM)
    if len(shared := np.unique(layers.nodes["quantiser"][layers.edges_of(made.ravel())["source"]])) == 1:
        layers.mark(made, shared[0])
    return Wires(made)


def _extreme_of(call: Call, tensors: list[Array], greatest: bool) -> Array:
    return _extreme(call, np.stack(np.broadcast_arrays(*tensors), -1), greatest)


def _extreme(call: Call, rows: Array, greatest: bool) -> Array:
    """Along the last axis. The least is minus the greatest of the negated values."""
    layers = call.layers
    terms = layers.unpadded(rows) if greatest else layers.negated(rows)
    made = layers.of_kind(layers.weighted(terms, layers.one), SumKind.MAXIMUM)
    return made if greatest else layers.negated(made)


def _clipped(call: Call, nodes: Array, low: Array | float = -math.inf, high: Array | float = math.inf) -> Array:
    """An activation for each pair of constant bounds."""
    lows, highs = np.broadcast_arrays(_ordinals(call, low, -1), _ordinals(call, high, 1))
    pairs, which = np.unique(np.stack([lows.ravel(), highs.ravel()], -1), axis=0, return_inverse=True)
    activations = [clip(call.format, call.format.value(a), call.format.value(b)) for a, b in pairs.tolist()]
    nodes, which = np.broadcast_arrays(nodes, which.reshape(lows.shape))
    made = call.layers.activated(nodes, activations, which)
    return call.layers.relayed(made) if call.layers.estimated else made  # an estimated bound needs leeway after it


def _ordinals(call: Call, bounds: Array | float, side: int) -> Array:
    """A bound past the format's range on its own side never applies, so it is no weight that saturates."""
    distinct, which = np.unique(bounds, return_inverse=True)
    idle = np.array([number * side > call.format.largest for number in distinct.tolist()], bool)
    ordinals = np.full(len(distinct), side * call.format.top, np.int64)
    ordinals[~idle] = call.rounded(distinct[~idle])
    return np.asarray(ordinals[which.reshape(np.shape(bounds))])


def _doubles(numbers: Array) -> Array:
    if numbers.dtype.kind in "biu":
        raise ValueError("their element types differ")
    return numbers.astype(np.float64)


OPERATORS: Table = {
    "Clip": (_clip, 3),
    "GlobalMaxPool": (_global_max_pool, 1),
    "Max": (partial(_extremum, greatest=True), None),
    "MaxPool": (_max_pool, 1),
    "Min": (partial(_extremum, greatest=False), None),
    "ReduceMax": (partial(_reduce, greatest=True), 2),
    "ReduceMin": (partial(_reduce, greatest=False), 2),
}
