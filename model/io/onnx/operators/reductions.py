"""Sums, means and norms along axes."""

import math
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from ....errors import InputError
from ....execution.kernels import Array
from ....networks.graph import require_binary
from ....networks.sums import SumKind
from ..layers import Wires
from .activations import leaky_relu
from .call import Call, Table, Tensor
from .folding import summed_products
from .quantisers import require_unquantised

NORMS = ("ReduceL1", "ReduceL2", "ReduceSumSquare")


def reduced_axes(call: Call) -> tuple[int, ...]:
    axes, rank = call.integers("axes", 1, []), call.array(0).ndim
    idle = call.attribute("noop_with_empty_axes", int, 0)
    return () if idle and not axes else normalize_axis_tuple(axes or range(rank), rank)


def gathered(array: Array, axes: tuple[int, ...]) -> Array:
    """With these axes as one, behind the others."""
    kept = [axis for axis in range(array.ndim) if axis not in axes]
    count = math.prod(array.shape[axis] for axis in axes)
    return array.transpose(*kept, *axes).reshape(*(array.shape[axis] for axis in kept), count)


def with_kept_axes(call: Call, reduced: Array, axes: tuple[int, ...]) -> Array:
    keep = call.step.operator.startswith("Global") or call.attribute("keepdims", int, 1)
    return np.expand_dims(reduced, axes) if keep else reduced


def _reduce(call: Call, mean: bool) -> Tensor:
    return _sums(call, reduced_axes(call), mean)


def _global_average_pool(call: Call) -> Tensor:
    return _sums(call, tuple(range(2, call.array(0).ndim)), mean=True)


def _sums(call: Call, axes: tuple[int, ...], mean: bool) -> Tensor:
    terms = gathered(call.array(0), axes)
    share = Fraction(1, terms.shape[-1]) if mean else Fraction(1)
    if not call.varies(0):
        return with_kept_axes(call, summed_products(call, terms, np.ones((), terms.dtype), float(share)), axes)
    weight = call.rounded(np.array(share)) if mean else call.layers.one
    return Wires(with_kept_axes(call, call.layers.weighted(terms, weight), axes))


def _norm(call: Call, squares: bool, root: bool = False) -> Tensor:
    """Weight normalisation takes one of the weights, and an autoencoder one of its errors."""
    axes, layers = reduced_axes(call), call.layers
    terms = gathered(call.array(0), axes)
    if not axes and terms.size > 1:
        raise InputError("runtimes differ on a norm along no axis; name its axes")
    if not call.varies(0):
        total = summed_products(call, terms, terms if squares else np.sign(terms))
        layers.estimated |= root  # as every root is
        return with_kept_axes(call, np.asarray(np.sqrt(total)) if root else total, axes)
    require_unquantised(call, "a norm")
    if squares:
        sizes = layers.product(terms, terms)
    else:
        sizes = layers.activated(terms, [leaky_relu(call.format, Fraction(-1))])
    made = layers.weighted(sizes, layers.one)
    if root:
        require_binary(call.format)
        made = layers.of_kind(layers.scaled(made, layers.one), SumKind.ROOT)
    return Wires(with_kept_axes(call, made, axes))


OPERATORS: Table = {
    "GlobalAveragePool": (_global_average_pool, 1),
    "ReduceL1": (partial(_norm, squares=False), 2),
    "ReduceL2": (partial(_norm, squares=True, root=True), 2),
    "ReduceMean": (partial(_reduce, mean=True), 2),
    "ReduceSum": (partial(_reduce, mean=False), 2),
    "ReduceSumSquare": (partial(_norm, squares=True), 2),
}
