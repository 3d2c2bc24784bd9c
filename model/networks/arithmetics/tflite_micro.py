"""TensorFlow Lite for Microcontrollers: plain loops in floats, and integer kernels that scale by 31-bit multipliers."""

import math
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...execution.kernels import Array
from ...numbers.fixed import signed
from ..quantisation import Kernel, Quantiser
from .quantised import QuantisedGraph, Recipes
from .rules import Arithmetic
from .sequential import in_sequence

RESCALE = "quantise the model again, with a representative dataset"

_ADD_HEADROOM = 20  # bits by which ADD shifts its operands up, before it brings them to one scale


class Multiplier(NamedTuple):
    """Stands for `significand` × 2^(`exponent` - 31). Applying it rounds twice."""

    significand: int
    exponent: int

    @staticmethod
    def of(real: float) -> "Multiplier":
        if not real < 2**30:
            raise InputError(f"its scales multiply by {real:.3g}, which overflows the runtime's int32; {RESCALE}")
        fraction, exponent = math.frexp(real)
        significand = math.floor(fraction * 2**31 + 0.5)
        if significand == 2**31:
            significand, exponent = 2**30, exponent + 1
        return Multiplier(significand, exponent) if exponent >= -31 else Multiplier(0, 0)

    def __call__(self, x: Array) -> Array:
        up, down = max(self.exponent, 0), max(-self.exponent, 0)
        shifted = np.clip(x << up, -(2**31), 2**31 - 1)  # `require_room` shows that no real value is clipped
        high = (shifted * self.significand + 2**30) >> 31
        rounded: Array = np.sign(high) * ((np.abs(high) + (1 << down >> 1)) >> down)
        return rounded

    def require_room(self, reach: int) -> None:
        """The runtime shifts, and later adds a zero point, in int32 without a check."""
        if self.exponent >= 0 and reach << self.exponent >= 2**31 - 256:
            raise InputError(f"rescaling its sum can overflow the runtime's int32; {RESCALE}")


def _divided_away_from_zero(x: Array, scale: np.float32) -> Array:
    quotient = (x / scale).astype(np.float64)  # a float32, to which a half is added exactly
    rounded: Array = np.sign(quotient) * np.floor(np.abs(quotient) + 0.5)
    return rounded


def _stored_limits(graph: QuantisedGraph, node: int) -> tuple[float, float]:
    """The stored values between which TFLite's own kernels keep a node, for its fused activation."""
    result, limits = graph.quantiser(node), np.array(graph.limits(node), np.float32)
    steps = _divided_away_from_zero(limits, np.float32(result.scale))
    if (np.abs(steps[np.isfinite(limits)]) >= 2**31 - 256).any():
        raise InputError(f"its scale is so small that the end of its activation overflows int32; {RESCALE}")
    low, high = (steps + result.zero).tolist()
    return low, high


def clamped(
    graph: QuantisedGraph, node: int, word: int, ends: tuple[float, float], key: Hashable, to: Callable[[Array], Array]
) -> int:
    """The node's stored value: a function of one word that never falls, kept between two ends."""
    return graph.table(word, graph.type(node), (key, ends), lambda x: np.clip(to(x), *ends))


def largest(graph: QuantisedGraph, node: int, ends: tuple[float, float]) -> int:
    words, result = [graph.words[source] for source in graph.sources(node)], graph.quantiser(node)
    word = graph.builder.maximum(words) if len(words) > 1 else words[0]
    if graph.builder.type(word) == graph.type(node) and ends[0] <= result.low and result.high <= ends[1]:
        return word
    return clamped(graph, node, word, ends, "copy", lambda stored: stored)


def average(graph: QuantisedGraph, node: int) -> int:
    """The mean of the stored values, not of their distances from the zero point. Ties go away from 0."""
    sources = graph.sources(node)
    count = len(sources)
    total = graph.centred_sum(sources, np.ones(count, np.int64), count * graph.source_quantiser(node).zero)
    ends = _stored_limits(graph, node)
    return clamped(graph, node, total, ends, ("mean", count), lambda x: np.sign(x) * ((abs(x) + count // 2) // count))


def rescaled(graph: QuantisedGraph, node: int, word: int, factor: float, zero: int = 0) -> int:
    """The node's stored value, from (a word - `zero`) × `factor`."""
    multiplier, result = Multiplier.of(factor), graph.quantiser(node)
    multiplier.require_room(max(abs(end + graph.zero_of(word) - zero) for end in graph.builder.range(word)))
    key = multiplier, zero, result.zero
    return clamped(graph, node, word, _stored_limits(graph, node), key, lambda x: multiplier(x - zero) + result.zero)


def _weighted(graph: QuantisedGraph, node: int) -> int:
    product = graph.source_quantiser(node).scale * float(graph.quantisation.nodes["weight_scale"][node])
    return rescaled(graph, node, graph.accumulator(node), product / graph.quantiser(node).scale)


def addend_scales(graph: QuantisedGraph, node: int) -> list[float]:
    """Of the two operands of an ADD. With one source, the other is a constant: `bias` steps of `weight_scale`."""
    constant = float(graph.quantisation.nodes["weight_scale"][node])
    return [*(graph.quantiser(source).scale for source in graph.sources(node)), constant][:2]


def _add(graph: QuantisedGraph, node: int) -> int:
    scales = addend_scales(graph, node)
    common = 2 * max(scales)
    if (factor := common / (2**_ADD_HEADROOM * graph.quantiser(node).scale)) >= 1 - 2**-32:
        raise InputError(f"the scale of its result is too small beside those of its inputs; {RESCALE}")

    def aligned(source: int, of: Quantiser) -> int:
        by = Multiplier.of(of.scale / common)
        fmt, key = signed(_ADD_HEADROOM + 8), (by, of.zero)
        return graph.table(graph.words[source], fmt, key, lambda stored: by((stored - of.zero) << _ADD_HEADROOM))

    words = [aligned(source, graph.quantiser(source)) for source in graph.sources(node)]
    constant = Multiplier.of(scales[1] / common)(graph.quantisation.nodes["bias"][node] << _ADD_HEADROOM)
    return rescaled(graph, node, graph.builder.integer_dot(words, [1] * len(words), int(constant)), factor)


def requantise(graph: QuantisedGraph, node: int) -> int:
    (source,), given = graph.sources(node), graph.source_quantiser(node)
    return rescaled(graph, node, graph.words[source], given.scale / graph.quantiser(node).scale, given.zero)


def _requantise(graph: QuantisedGraph, node: int) -> int:
    limits = graph.limits(node)
    if limits == (-1, 1):
        raise InputError("TFLite Micro has no RELU_N1_TO_1 of its own; fuse it into the layer before, or use xnnpack")
    if limits == (0, 6) and graph.source_quantiser(node) != graph.quantiser(node):
        raise InputError("TFLite Micro's own RELU6 ignores the scale of its result; fuse it into the layer before")
    if graph.source_quantiser(node).low == graph.quantiser(node).low == 0:
        raise InputError("TFLite Micro has no QUANTIZE from uint8 to uint8; convert the model to int8, or use xnnpack")
    return requantise(graph, node)


TFLITE_MICRO = Arithmetic(
    "tflite-micro",
    "integers scaled by 31-bit multipliers, and floats summed from left to right",
    in_sequence,
    runs_in="fp32",
    orders_convolutions=True,
    recipes=Recipes(
        "tflite",
        {
            **dict.fromkeys((Kernel.DENSE, Kernel.CONVOLUTION, Kernel.DEPTHWISE), _weighted),
            Kernel.ADD: _add,
            Kernel.AVERAGE: average,
            Kernel.MAXIMUM: lambda graph, node: largest(graph, node, _stored_limits(graph, node)),
            Kernel.REQUANTISE: _requantise,
        },
        quantise=_divided_away_from_zero,
    ),
)
