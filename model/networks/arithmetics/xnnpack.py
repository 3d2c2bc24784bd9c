"""XNNPACK, which LiteRT uses by default. In floats, t = bias; t = fma(x, w, t). Integer sums are scaled in floats.

LiteRT computes a node that XNNPACK does not take with a kernel of its own, which mostly is TFLite Micro's too.
"""

import math

import numpy as np

from ...errors import InputError
from ...execution.kernels import Array
from ..plans import Move, Plan, Step
from ..quantisation import Kernel
from .quantised import QuantisedGraph, Recipes
from .rules import Arithmetic, Sum
from .tflite_micro import RESCALE, addend_scales, average, clamped, largest, requantise

_ADD_BITS = 20  # after the leading one of ADD's greater multiplier


def _plan(of: Sum) -> Plan:
    start = [Step(Move.LOAD_BIAS, 0), Step(Move.FUSE, 0, 0)] if of.biased else [Step(Move.PRODUCT, 0, 0)]
    return Plan((*start, *(Step(Move.FUSE, 0, k) for k in range(1, of.terms))))


def _by_reciprocal(x: Array, scale: np.float32) -> Array:
    rounded: Array = np.rint(x * (np.float32(1) / scale))
    return rounded


def _stored_limits(graph: QuantisedGraph, node: int) -> tuple[float, float]:
    result, limits = graph.quantiser(node), np.array(graph.limits(node), np.float32)
    low, high = np.rint(limits / np.float32(result.scale) + np.float32(result.zero)).tolist()
    return low, high


def _require_within(ratio: float, least: float, above: float) -> None:
    if not least <= ratio < above:
        raise InputError(
            f"its scales multiply by {ratio:.3g}, and a recipe of xnnpack is known only from {least:.3g} to below "
            f"{above:g}; {RESCALE}"
        )


def _weighted(graph: QuantisedGraph, node: int) -> int:
    result = graph.quantiser(node)
    product = np.float32(graph.source_quantiser(node).scale) * graph.quantisation.nodes["weight_scale"][node]
    multiplier = product / np.float32(result.scale)
    _require_within(float(multiplier), 0, 256)

    def scaled(totals: Array) -> Array:
        stored: Array = np.rint(totals.astype(np.float32) * multiplier).astype(np.float64) + result.zero
        return stored

    return clamped(graph, node, graph.accumulator(node), _stored_limits(graph, node), (multiplier, result.zero), scaled)


def _add(graph: QuantisedGraph, node: int) -> int:
    result, sources = graph.quantiser(node), graph.sources(node)
    ratios = np.array(addend_scales(graph, node), np.float32) / np.float32(result.scale)
    for ratio in ratios.tolist():
        _require_within(ratio, 2**-10, 256)
    shift = _ADD_BITS + 1 - math.frexp(ratios.max())[1]
    multipliers = np.rint(np.ldexp(ratios, shift)).astype(np.int64)
    constant = int(multipliers[1] * graph.quantisation.nodes["bias"][node])
    total = graph.centred_sum(sources, multipliers[: len(sources)], constant)
    ends, key = _stored_limits(graph, node), ("shift", shift, result.zero)
    return clamped(graph, node, total, ends, key, lambda x: ((x + (1 << shift - 1)) >> shift) + result.zero)


def _requantise(graph: QuantisedGraph, node: int) -> int:
    (source,), given, result = graph.sources(node), graph.source_quantiser(node), graph.quantiser(node)
    if given.low != result.low and given.scale != result.scale:
        raise InputError("no recipe of xnnpack is known for changing both sign and scale; give the model int8 ports")
    if given.scale == result.scale or not graph.network.activation(node).is_identity:
        return requantise(graph, node)
    ratio = np.float32(given.scale) / np.float32(result.scale)
    _require_within(float(ratio), 2**-8, 128)
    multiplier = int(np.rint(256 * ratio))

    def scaled(stored: Array) -> Array:
        moved: Array = (((stored - given.zero) * multiplier + 128) >> 8) + result.zero
        return moved

    return graph.table(graph.words[source], graph.type(node), ("256ths", multiplier, given.zero, result.zero), scaled)


XNNPACK = Arithmetic(
    "xnnpack",
    "fused multiply-adds from left to right, bias first; sums of integers scaled in floats",
    _plan,
    fuses=True,
    runs_in="fp32",
    recipes=Recipes(
        "tflite",
        {
            **dict.fromkeys((Kernel.DENSE, Kernel.CONVOLUTION, Kernel.DEPTHWISE), _weighted),
            Kernel.ADD: _add,
            Kernel.AVERAGE: average,
            Kernel.MAXIMUM: lambda graph, node: largest(graph, node, _stored_limits(graph, node)),
            Kernel.REQUANTISE: _requantise,
        },
        quantise=_by_reciprocal,
    ),
)
