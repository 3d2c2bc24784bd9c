"""onnxruntime's integer kernels, on x86-64."""

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ...execution.kernels import Array
from ...numbers.fixed import signed
from ..graph import Leeway, Operator
from ..plans import Move, Plan, Step
from ..quantisation import Addition, Filter, Kernel, Pool, Quantiser
from .quantised import FP32, QuantisedGraph, Recipes

if TYPE_CHECKING:
    from ..network import Network

_ONE = FP32.ordinal(Fraction(1))
_INT16 = signed(16)
_TOO_FINE = "the scale of its result is too small beside those of its operands; quantise the model again"


def _scaled(graph: QuantisedGraph, node: int, total: int, multiplier: np.float32) -> int:
    """From an accumulator to the stored result: both it and the multiplier are floats, and their product is rounded.

    The node's activation is not applied: the reader gives it a kernel only if the quantiser's own clamp does as much.
    """
    zero = graph.quantiser(node).zero
    if not np.isfinite(multiplier):
        raise InputError("its scales give a multiplier that is not finite; calibrate and quantise the model again")

    def requantise(totals: Array) -> Array:
        stored: Array = np.rint(totals.astype(np.float32) * multiplier).astype(np.float64) + zero
        return stored

    return graph.table(total, graph.type(node), ("in floats", multiplier, zero), requantise)


def _unit(graph: QuantisedGraph, node: int) -> np.float32:
    """What 1 in a node's accumulator stands for."""
    if not len(graph.edges(node)):
        raise InputError("its window holds only padding; export the model with smaller pads")
    return np.float32(np.float32(graph.source_quantiser(node).scale) * graph.quantisation.nodes["weight_scale"][node])


def _from_accumulator(graph: QuantisedGraph, node: int, total: int) -> int:
    unit = _unit(graph, node)
    if graph.quantisation.nodes["kernel"][node] != Kernel.DENSE_TO_FLOAT:
        return _scaled(graph, node, total, unit / np.float32(graph.quantiser(node).scale))
    return graph.finished(node, graph.scaled_to_float(total, _ordinal(unit)))


def _product(graph: QuantisedGraph, node: int) -> int:
    return _from_accumulator(graph, node, graph.accumulator(node))


def _paired_product(graph: QuantisedGraph, node: int) -> int:
    """AVX2 multiplies uint8 by int8 with VPMADDUBSW, which clamps the sum of each two neighbouring products to int16.

    Those are products of the stored integers, with the taps outermost and padding at the zero point. The zero points
    are made up for afterwards, exactly. So the accumulator is the plain one, with a clamped pair for each raw pair.
    """
    about, builder = graph.quantisation, graph.builder
    found = about.details[about.nodes["detail"][node]] if about.details else None
    if not isinstance(found, Filter) or found.unsigned_by is None or about.terms is None:
        return _product(graph, node)
    edges, source = graph.edges(node), graph.source_quantiser(node)
    node_at = dict(zip(about.terms[edges].tolist(), graph.sources(node), strict=True))
    raw, zero = found.weights.ravel(), source.zero + found.unsigned_by
    order = np.arange(raw.size).reshape(found.weights.shape).T.ravel()
    centred, bias, clamped = raw - about.nodes["weight_zero"][node], int(about.nodes["bias"][node]), []
    for pair in order[: len(order) // 2 * 2].reshape(-1, 2):
        ends = np.outer(raw[pair], [source.low + found.unsigned_by, source.high + found.unsigned_by])
        if ends.min(axis=1).sum() >= _INT16.low and ends.max(axis=1).sum() <= _INT16.high:
            continue
        present, offset = [term for term in pair.tolist() if term in node_at], zero * int(raw[pair].sum())
        total = graph.centred_sum([node_at[term] for term in present], raw[present], offset)
        clamped.append(graph.table(total, _INT16, "clamp", lambda sums: sums))
        centred[pair] -= raw[pair]
        bias -= offset
    if not clamped:
        return _product(graph, node)
    terms = [term for term in node_at if centred[term]]
    rest = graph.centred_sum([node_at[term] for term in terms], centred[terms], bias)
    return _from_accumulator(graph, node, builder.integer_dot([rest, *clamped], [1] * (1 + len(clamped)), 0))


def _float_product(graph: QuantisedGraph, node: int) -> int:
    """Only stored weights are packed, and without that the order depends on the shapes. The bias may be rounded."""
    about = graph.quantisation.nodes[node]
    bias = _ordinal(np.float32(about["bias"]) * _unit(graph, node)) if about["detail"] else None
    return graph.in_floats(node, Leeway.REORDERED, bias)


def _maximum(graph: QuantisedGraph, node: int) -> int:
    fmt, words = graph.type(node), [graph.words[source] for source in graph.sources(node)]

    def in_own_type(word: int) -> int:
        return word if graph.builder.type(word) == fmt else graph.table(word, fmt, "copy", lambda stored: stored)

    if len({graph.builder.type(word) for word in words}) > 1:
        words = list(map(in_own_type, words))
    return in_own_type(graph.builder.maximum(words) if len(words) > 1 else words[0])


def _add(graph: QuantisedGraph, node: int) -> int:
    """rne(fma(a, ra, fma(b, rb, zy - fma(ra, za, rb × zb)))) of the stored a and b, where ra is a's scale over y's.

    With a constant addend that is one table. Otherwise it is a sum of two floats, and then a rounding. Where the batch
    decides which addend is a, and that makes a difference, the sum has leeway for both.
    """
    about, result, sources = graph.quantisation.nodes[node], graph.quantiser(node), graph.sources(node)
    addition = graph.quantisation.details[about["detail"]]
    assert isinstance(addition, Addition)
    constant = Quantiser(float(about["weight_scale"]), int(about["weight_zero"]), 0, 0)
    addends, shifts = [*map(graph.quantiser, sources), constant][:2], addition.shifts
    ratios = [np.float32(each.scale) / np.float32(result.scale) for each in addends]
    if not max(ratios) < 2**20:
        raise InputError(_TOO_FINE)
    zeros = [np.float32(each.zero + shift) for each, shift in zip((*addends, result), shifts, strict=True)]
    starts = {a: zeros[2] - _fused(zeros[a], ratios[a], ratios[1 - a] * zeros[1 - a]) for a in addition.firsts}

    def with_constant(stored: Array, a: int = addition.firsts[0]) -> Array:
        operands = stored + shifts[0], about["bias"] + shifts[1]
        total = _fused(operands[a], ratios[a], _fused(operands[1 - a], ratios[1 - a], starts[a]))
        return np.asarray(np.clip(np.rint(total) - shifts[2], result.low, result.high))

    def as_float(source: int, factor: int, offset: int) -> int:
        key = "as float", factor, offset
        return graph.table(graph.words[source], FP32, key, lambda q: (q * factor + offset).astype(np.float32))

    if len(sources) == 1:
        every = np.arange(addends[0].low, addends[0].high + 1)
        if len(tables := {with_constant(every, a).tobytes() for a in addition.firsts}) == 1:
            return graph.table(graph.words[sources[0]], graph.type(node), (addends[0], tables.pop()), with_constant)
    words = [as_float(source, 1, shift) for source, shift in zip(sources, shifts, strict=False)]
    if len(sources) == 1:
        words.append(as_float(sources[0], 0, int(about["bias"]) + shifts[1]))
    a, bias = addition.firsts[0], _ordinal(starts[addition.firsts[0]])
    inner = (Step(Move.LOAD_BIAS, 0), Step(Move.FUSE, 0, 1 - a)) if bias else (Step(Move.PRODUCT, 0, 1 - a),)
    plan, leeway = Plan((*inner, Step(Move.FUSE, 0, a))), Leeway.REORDERED if len(starts) > 1 else Leeway.NONE
    slack = 2 * (float(max(starts.values())) - float(min(starts.values())))
    total = graph.builder.dot(FP32, words, list(map(_ordinal, ratios)), bias, plan, leeway, slack)
    return graph.table(total, graph.type(node), ("round", shifts[2]), lambda x: np.rint(x) - shifts[2])


def _multiply(graph: QuantisedGraph, node: int) -> int:
    """rne((a - za) × (b - zb) × (sa × sb / sy) + zy), with each step in fp32. The first product is exact.

    The node's `detail` is what the optimiser adds to zy, in turning int8 into uint8.
    """
    about, result, sources = graph.quantisation.nodes[node], graph.quantiser(node), graph.sources(node)
    if not sources:  # its constant is 0
        return graph.in_floats(node)
    scales = [*(graph.quantiser(source).scale for source in sources), about["weight_scale"]]
    ratio, shift = np.float32(scales[0]) * np.float32(scales[1]) / np.float32(result.scale), int(about["detail"])
    if not ratio < 2**14:  # the kernel converts to int32 before it clamps
        raise InputError(_TOO_FINE)

    def centred(source: int) -> int:
        zero = graph.quantiser(source).zero
        return graph.table(graph.words[source], FP32, ("centred", zero), lambda q: (q - zero).astype(np.float32))

    def requantise(products: Array) -> Array:
        stored: Array = np.rint(products.astype(np.float32) * ratio + np.float32(result.zero + shift)) - shift
        return stored

    if len(sources) == 1:
        product = graph.centred_sum(sources, np.array([about["bias"] - about["weight_zero"]]), 0)
    else:
        product = graph.builder.of_one_type(Operator.PRODUCT, list(map(centred, sources)), [_ONE, _ONE])
    return graph.table(product, graph.type(node), ("product", ratio, result.zero, shift), requantise)


def _fused(whole: Array | np.float32, factor: np.float32, addend: Array | np.float32) -> Array:
    """A small integer times a float32, plus a float32, with one rounding. The sum in doubles is rounded to odd."""
    product, other = np.asarray(whole, np.float64) * np.float64(factor), np.asarray(addend, np.float64)
    total = np.asarray(product + other)
    part = total - product
    lost = (product - (total - part)) + (other - part)
    even = (lost != 0) & (total.view(np.int64) % 2 == 0)
    return np.where(even, np.nextafter(total, np.copysign(np.inf, lost)), total).astype(np.float32)


def _average(graph: QuantisedGraph, node: int) -> int:
    """A whole image is summed in integers. Any other window is dequantised, and summed from left to right."""
    pool = _pool(graph, node)
    if not pool.is_fused:
        return _float_average(graph, node)
    sources, result, count = graph.sources(node), graph.quantiser(node), np.float32(pool.divisor)
    scale, zero = np.float32(result.scale), np.float32(result.zero + pool.shift)
    if not sources:
        return graph.in_floats(node)
    if pool.is_whole:
        total = graph.centred_sum(sources, np.ones(len(sources), np.int64), 0)
        return _scaled(graph, node, total, np.float32(graph.source_quantiser(node).scale) / (scale * count))
    plan = Plan((Step(Move.PRODUCT, 0), *(Step(Move.FUSE, 0, k) for k in range(1, len(sources)))))
    total = graph.builder.dot(FP32, list(map(graph.real, sources)), [_ONE] * len(sources), 0, plan)
    key = "mean", count, result, pool.shift
    return graph.table(total, graph.type(node), key, lambda x: np.rint(x / count / scale + zero) - pool.shift)


def _float_average(graph: QuantisedGraph, node: int) -> int:
    """The usual kernel sums each column, then the columns, and divides. Others are left to the leeway.

    Means of quantised values often fall on a rounding tie, so even a run needs the usual order.
    """
    pool, result, limits = _pool(graph, node), graph.quantisation.quantiser(node), graph.limits(node)
    sources, terms = graph.sources(node), graph.quantisation.terms
    if result is None or limits is None or not sources or terms is None:
        return graph.in_floats(node)
    columns = terms[graph.edges(node)] % (pool.shape[-1] if len(pool.shape) > 1 else 1)
    registers = np.unique(columns, return_inverse=True)[1].tolist()
    steps = [Step(Move.FUSE if at in registers[:k] else Move.PRODUCT, at, k) for k, at in enumerate(registers)]
    plan = Plan((*steps, *(Step(Move.ADD, 0, at) for at in range(1, max(registers) + 1))))
    words, count = list(map(graph.real, sources)), np.float32(pool.divisor)
    total = graph.builder.dot(FP32, words, [_ONE] * len(words), 0, plan, Leeway.REWRITTEN)
    key = "float mean", count, limits, result
    return graph.table(total, graph.type(node), key, lambda x: graph.quantise(np.clip(x / count, *limits), result))


def _pool(graph: QuantisedGraph, node: int) -> Pool:
    found = graph.quantisation.details[graph.quantisation.nodes["detail"][node]]
    assert isinstance(found, Pool)
    return found


def _ordinal(number: Array | np.float32) -> int:
    if not np.isfinite(number):
        raise InputError("the product of its scales is not finite; calibrate and quantise the model again")
    return FP32.ordinal(Fraction(float(number)))


def sums_as_if_stored(network: "Network") -> bool:
    """Whether some float sum of dequantised weights is given the order of stored ones, and no leeway."""
    about, recipes = network.quantisation, network.arithmetic.recipes
    if about is None or recipes is not LITERAL:
        return False
    words = network.graph.words
    floats = np.array([fmt == FP32 for fmt in network.graph.types])[words["type"]]
    summed = words["node"][floats & (np.diff(network.graph.starts) > 1) & (words["leeway"] == Leeway.NONE)]
    products = (Kernel.DENSE, Kernel.DENSE_TO_FLOAT, Kernel.FLOAT_PRODUCT)
    return bool(np.isin(about.nodes["kernel"][summed], products).any())


_PAIRED = (Kernel.DENSE, Kernel.DENSE_TO_FLOAT, Kernel.CONVOLUTION)
PLAIN = Recipes(
    "onnx",
    {
        **dict.fromkeys((*_PAIRED, Kernel.DEPTHWISE), _product),
        Kernel.ADD: _add,
        Kernel.AVERAGE: _average,
        Kernel.FLOAT_PRODUCT: _float_product,
        Kernel.MAXIMUM: _maximum,
        Kernel.MULTIPLY: _multiply,
    },
)
PAIRED = Recipes("onnx", {**PLAIN.kernels, **dict.fromkeys(_PAIRED, _paired_product)})
LITERAL = Recipes("onnx", PLAIN.kernels, optimises=False, spelt_out={Kernel.AVERAGE: _float_average})
