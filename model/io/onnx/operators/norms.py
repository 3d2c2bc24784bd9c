"""Dividing each row by its norm: scikit-learn's Normalizer, and LpNormalization, in onnxruntime's own operations."""

from fractions import Fraction
from typing import Literal, cast, get_args

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from ....errors import InputError, quote
from ....execution.kernels import Array
from ....networks.graph import require_binary
from ....networks.sums import SumKind
from ....numbers.activations import clip
from ....numbers.polynomials import Activation, Piece, piecewise
from ..layers import Layers, Wires
from .activations import leaky_relu
from .call import Call, Table
from .dense import BLOCK

Norm = Literal["MAX", "L1", "L2", "euclidean"]
"""The Normalizer's three, and LpNormalization's for p = 2, which rounds otherwise than L2."""

_ZERO, _ONE = Fraction(0), Fraction(1)


def normalised(layers: Layers, nodes: Array, norm: Norm, in_order: bool = True) -> Array:
    """Along the last axis. MAX divides by the largest value, whatever its sign.

    A row whose norm rounds to 0 is left as it is, or made 0 by `euclidean`. Without `in_order`, a runtime may add up
    the norm's terms in any order.
    """
    require_binary(layers.format)
    nodes = layers.unpadded(nodes)
    if norm == "MAX":
        return _divided(layers, nodes, layers.of_kind(layers.weighted(nodes, layers.one), SumKind.MAXIMUM))
    if norm == "L1":
        sizes = _applied(layers, nodes, leaky_relu(layers.format, -_ONE))
        return _divided(layers, nodes, _total(layers, sizes, in_order))
    squares = layers.product(nodes, layers.relayed(nodes))
    total = _total(layers, squares, in_order)
    if norm == "euclidean":
        is_positive = _step(layers, total, "is_positive", _ZERO, _ZERO, _ONE)
        return layers.product(_divided(layers, nodes, _root(layers, total)), is_positive[..., None])
    signs = _step(layers, nodes, "sign", -layers.format.value(1), -_ONE, _ONE)
    shares = layers.product(signs, _root(layers, _divided(layers, squares, total)))
    return layers.weighted(np.stack([shares, _if_all_vanish(layers, nodes, total)], -1), layers.one)


def normalised_axis(call: Call) -> int:
    rank = call.array(0).ndim
    return normalize_axis_index(
        call.attribute("axis", int, -1) if call.step.operator == "LpNormalization" else -1, rank
    )


def _total(layers: Layers, terms: Array, in_order: bool) -> Array:
    kind = SumKind.MATMUL_ADD if in_order and terms.shape[-1] <= BLOCK else SumKind.UNORDERED
    return layers.of_kind(layers.weighted(terms, layers.one), kind)


def _divided(layers: Layers, rows: Array, divisors: Array) -> Array:
    assert (rows < divisors[..., None]).all()  # a quotient's sources go by node order
    pairs = np.stack(np.broadcast_arrays(rows, divisors[..., None]), -1)
    return layers.of_kind(layers.weighted(pairs, layers.one), SumKind.QUOTIENT)


def _root(layers: Layers, nodes: Array) -> Array:
    return layers.of_kind(layers.scaled(nodes, layers.one), SumKind.ROOT)


def _applied(layers: Layers, nodes: Array, activation: Activation) -> Array:
    """To a copy, since folding it into the node would compute that node's sum twice."""
    return layers.activated(layers.relayed(nodes), [activation])


def _step(layers: Layers, nodes: Array, name: str, upto: Fraction, before: Fraction, after: Fraction) -> Array:
    return _applied(layers, nodes, piecewise(name, layers.format, [Piece(upto, (before,)), Piece(None, (after,))]))


def _if_all_vanish(layers: Layers, nodes: Array, total: Array) -> Array:
    """The row where its squares add up to 0, and else zeros. It is tiny there, which a clip tells the bounds."""
    tiny = Fraction(1, 2 ** ((layers.format.value(1).denominator.bit_length() - 1) // 2))  # its square is a value
    clipped = _applied(layers, nodes, clip(layers.format, -tiny, tiny))
    return layers.product(clipped, _step(layers, total, "is_zero", _ZERO, _ONE, _ZERO)[..., None])


def _along_axis(call: Call, norm: Norm) -> Wires:
    axis = normalised_axis(call)
    if not call.array(0).shape[axis]:
        raise ValueError("its axis is empty")
    rows = normalised(call.layers, np.moveaxis(call.nodes(0), axis, -1), norm, in_order=call.step.sum_kind is None)
    return Wires(np.moveaxis(rows, -1, axis))


def _normalizer(call: Call) -> Wires:
    if (norm := call.attribute("norm", str, "MAX")) not in get_args(Norm)[:3]:
        raise InputError(f"its norm is {quote(norm)}; use MAX, L1 or L2")
    if call.array(0).ndim > 2:
        raise ValueError("it takes a vector or a matrix")
    return _along_axis(call, cast(Norm, norm))


def _lp_normalization(call: Call) -> Wires:
    if (p := call.attribute("p", int, 2)) not in (1, 2):
        raise InputError(f"its p is {p}; use 1 or 2")
    return _along_axis(call, "L1" if p == 1 else "euclidean")


OPERATORS: Table = {"ai.onnx.ml.Normalizer": (_normalizer, 1), "LpNormalization": (_lp_normalization, 1)}
