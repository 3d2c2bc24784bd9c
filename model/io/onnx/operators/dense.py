"""Matrix products, and sums along axes."""

import math
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from ....errors import InputError
from ....execution.kernels import Array
from ..layers import TAKES_ACTIVATION, TAKES_BIAS, Wires
from ..weights import exact, finite
from .call import Call, Table


def _matmul(call: Call) -> Wires:
    return Wires(_product(call, call.array(0), call.array(1), 1.0))


def flattens(call: Call) -> bool:
    """Whether a Gemm's first operand is no matrix although it must be. MATLAB's old exporter counts on flattening."""
    return call.opset < 29 and call.array(0).ndim != 2


def _gemm(call: Call) -> Wires:
    call.ignore("broadcast")
    left, right = call.array(0), call.array(1)
    if flattens(call):
        left = left.reshape(len(left) if left.ndim > 2 else 1, -1)
        if call.opset >= 7:  # runtimes read these sets, and do not flatten
            call.reading.caveat("operators", "a Gemm's operand that is no matrix is taken to be flattened")
    if right.ndim != 2:
        raise ValueError(f"operand 2 has shape {right.shape}, which is no matrix")
    left = left.swapaxes(-1, -2) if call.attribute("transA", int, 0) and left.ndim != 1 else left
    right = right.T if call.attribute("transB", int, 0) else right
    nodes, beta = _product(call, left, right, call.attribute("alpha", float, 1.0)), call.attribute("beta", float, 1.0)
    if not call.has(2):
        return Wires(nodes)
    addend = call.array(2)
    if addend.ndim > 2 and call.opset < 29:
        addend = addend.reshape(addend.shape[-2:])
    np.broadcast_to(addend, nodes.shape)
    if not call.varies(2):
        return Wires(call.layers.biased(nodes, call.rounded(_times(addend, beta))))
    terms = np.stack(np.broadcast_arrays(nodes, addend), -1)
    return Wires(call.layers.weighted(terms, call.rounded(np.array([1.0, beta]))))


def _product(call: Call, left: Array, right: Array, factor: float) -> Array:
    if not left.ndim or not right.ndim:
        raise ValueError("a scalar is no matrix")
    added = (-2,) * (left.ndim == 1) + (-1,) * (right.ndim == 1)
    left, right = np.atleast_2d(left), right[:, None] if right.ndim == 1 else right
    if left.shape[-1] != right.shape[-2]:
        raise ValueError(f"a {left.shape} and a {right.shape} matrix do not multiply")
    if not call.varies(0) and not call.varies(1):
        raise InputError("it multiplies two constants; export the model with constant folding")
    if call.varies(0):
        call.constant(1)
        right = call.rounded(_times(right, factor))
    else:
        left = call.rounded(_times(left, factor))
    rows, columns = left[..., :, None, :], np.swapaxes(right, -1, -2)[..., None, :, :]
    sources, weights = (rows, columns) if call.varies(0) else (columns, rows)
    return np.squeeze(call.layers.weighted(sources, weights, stage=TAKES_BIAS), added)


def _times(numbers: Array, factor: float) -> Array:
    """The exact products. A double holds that of two singles."""
    if factor == 1:
        return numbers
    convert = finite if numbers.itemsize <= 4 and numbers.dtype.kind not in "iu" else exact
    return np.asarray(convert(numbers) * convert(np.array(factor)))


def _reduce(call: Call, mean: bool) -> Wires:
    nodes, axes = call.nodes(0), call.integers("axes", 1, [])
    keep, idle = call.attribute("keepdims", int, 1), call.attribute("noop_with_empty_axes", int, 0)
    if idle and not axes:
        return Wires(nodes)
    summed = normalize_axis_tuple(axes or range(nodes.ndim), nodes.ndim)
    sums = _sums(call, nodes, summed, mean)
    return Wires(np.expand_dims(sums, summed) if keep else sums)


def _global_average_pool(call: Call) -> Wires:
    nodes = call.nodes(0)
    axes = tuple(range(2, nodes.ndim))
    return Wires(np.expand_dims(_sums(call, nodes, axes, mean=True), axes))


def _sums(call: Call, nodes: Array, axes: tuple[int, ...], mean: bool) -> Array:
    kept = [axis for axis in range(nodes.ndim) if axis not in axes]
    count = math.prod(nodes.shape[axis] for axis in axes)
    terms = nodes.transpose(*kept, *axes).reshape(*(nodes.shape[axis] for axis in kept), count)
    weight = call.rounded(np.array(Fraction(1, count))) if mean else call.layers.one
    return call.layers.weighted(terms, weight, stage=TAKES_ACTIVATION)


OPERATORS: Table = {
    "Gemm": (_gemm, 3),
    "GlobalAveragePool": (_global_average_pool, 1),
    "MatMul": (_matmul, 2),
    "ReduceMean": (partial(_reduce, mean=True), 2),
    "ReduceSum": (partial(_reduce, mean=False), 2),
}
