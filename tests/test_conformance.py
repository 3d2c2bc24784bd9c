"""Every operator, in every type, through all four tables: exact value, bounds, reference gates and translation."""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import get_args

import numpy as np
import pytest
from conformance import check_gates, check_runs, check_translation, exactly, points_of
from feedforward import CURVES, build
from planes import evaluate, evaluate_block
from quantised import fixed_network, quantised_network, random_layers

from bnlkit.model.errors import InternalError
from bnlkit.model.logic.aig import Builder, source_literals
from bnlkit.model.networks.arithmetics import ARITHMETICS, applies
from bnlkit.model.networks.batch import Batch
from bnlkit.model.networks.dataflow import Dataflow, Kind, Operation
from bnlkit.model.networks.graph import Operator
from bnlkit.model.networks.plans import Move
from bnlkit.model.numbers.encodings import ENCODINGS, Encoding
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.numbers.vector import vectorised
from bnlkit.translate.arithmetic import blocks
from bnlkit.translate.arithmetic.compact.operators import CompactOperators
from bnlkit.verify.networks.bounds.bounder import Bounder
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.joint import Joint
from bnlkit.verify.reference.circuits import Signature, apply, instantiate

TYPES = ["e2m1", "e2m3", "Fn(2,1,2)", "F(1,1,3)", "Fn(2,1,10)", "e4m3", "fp16", "bf16", "fp32", "F(30,3,2)"]
CONVERSIONS = [("e4m3", "e2m1"), ("e2m3", "e5m2"), ("e5m2", "Fn(2,1,2)"), ("fp32", "fp16"), ("F(2,1,10)", "F(1,1,10)")]


def graphs_of(name):
    """One sum in each arithmetic that fixes its order, with and without a bias, and each kind of activation."""
    sums = [("identity", "5/16", {0: "11/8", 1: "-3/7"}), ("identity", 0, {0: -1, 1: "3/4", 2: 0}), ("relu", 1, {})]
    network = build(name, 2, sums, 3)
    for each in ARITHMETICS.values():
        if applies(each, network) and not each.members and each.orders_sums and each.name != "onnxruntime-unfused":
            yield replace(network, arithmetic=each).graph
    yield build(name, 1, [(shape, 0, {0: 1}) for shape in ("relu", "heaviside", *CURVES)], 6).graph
    both = {0: 1, 1: 1}
    others = [("identity", "PRODUCT", both), ("identity", "MAXIMUM", both), ("identity", "ARGMAX", {0: 1, 1: 0, 2: -2})]
    dividing = [("identity", "QUOTIENT", both), ("identity", "ROOT", {0: 1})] * (network.format.base == 2)
    yield build(name, 2, others + dividing, 3).graph


def conversion(source, target):
    return build(target, 1, [("identity", 0, {0: 1})]).graph.fed_with(parse_format(source))


def check_bounds(graph, points, expected):
    """On single points, where a format that fits float64 is bounded exactly; and on boxes around two points."""
    grid, rng = grid_of(graph.type(0)), np.random.default_rng(0)
    joint, exact = Joint([graph], grid), Batch(graph).fits_double
    bounder = Bounder(joint, numbered=True, thorough=True)
    values = Batch(graph).doubles(np.arange(len(graph)), expected)
    for first, second in zip(range(0, points.shape[1], 7), rng.integers(0, points.shape[1], 10**4), strict=False):
        for ends in (points[:, [first, first]], points[:, [first, second]]):
            low, high = ends.min(axis=1), ends.max(axis=1)
            assert bounder.bound_words(grid.enclosure(low, False), grid.enclosure(high, True))
            inside = values[:, ((low[:, None] <= points) & (points <= high[:, None])).all(axis=0)]
            states = bounder.states[joint.places[0]]
            assert (states["low"] <= inside.min(axis=1)).all() and (inside.max(axis=1) <= states["high"]).all()
            if exact and (low == high).all() and not graph.has_leeway:
                assert np.array_equal(states["low"], states["high"])


def check_all_tables(graph):
    points = points_of(graph.type(0), graph.inputs)
    expected, overflowed = exactly(graph, points)
    check_runs(graph, points, expected, overflowed)
    check_bounds(graph, points, expected)
    for style in ENCODINGS:
        check_gates(graph, expected, overflowed, style)
        check_translation(graph, expected, style)


@pytest.mark.slow
@pytest.mark.parametrize("name", TYPES)
def test_sums_and_activations(name):
    for graph in graphs_of(name):
        check_all_tables(graph)


@pytest.mark.parametrize(("source", "target"), CONVERSIONS)
def test_conversions(source, target):
    check_all_tables(conversion(source, target))


def test_the_cases_cover_every_operator_move_and_operation():
    """Those of evenly spaced numbers are in test_integer_conformance.py."""
    layers = random_layers(0, [2, 2, 2])
    integers = [quantised_network(layers).graph, fixed_network(layers, "fixed(4,2)", pooled=True).graph]
    graphs = [*graphs_of("e4m3"), conversion("e4m3", "e2m1"), *integers]
    assert {operator for graph in graphs for operator in graph.words["operator"].tolist()} == set(Operator)
    assert {step.move for graph in graphs for plan in graph.plans for step in plan.steps} == set(Move)
    kinds = {operation.kind for graph in graphs for operation in Dataflow(graph).operations}
    assert set(get_args(Kind)) - kinds == {"at_least", "any"}  # of thresholds: see the tests of the reference


@pytest.mark.parametrize("name", ["e2m1", "F(1,2,2)", "Fn(2,1,2)", "e3m2", "e4m3", "Fn(4,3,2)", "fp16", "fp32"])
def test_a_fused_multiply_add_on_any_three_operands(name):
    """Half of the addends are aimed: they nearly cancel the product, or are far too small to do more than tip a tie."""
    fmt, rng = parse_format(name), np.random.default_rng(1)
    x, y, z = points_of(fmt, 3)
    aimed = -vectorised(fmt).multiply(x, y) * rng.integers(0, 2, len(x)) + rng.integers(-2, 3, len(x))
    x, y, z = np.tile(x, 2), np.tile(y, 2), np.concatenate([z, np.clip(aimed, -fmt.top, fmt.top)])
    value, ordinal = cache(fmt.value), cache(fmt.ordinal)
    expected = np.array([ordinal(value(a) * value(b) + value(c)) for a, b, c in zip(x, y, z, strict=True)])
    assert np.array_equal(vectorised(fmt).saturate(vectorised(fmt).unsaturated_fused(x, y, z)), expected)
    for encoding in (Encoding(fmt, style) for style in ENCODINGS):
        rows, builder = np.hstack([encoding.encode_array(v) for v in (x, y, z)]), Builder(3 * encoding.width)
        operands = np.split(source_literals(0, builder.sources), 3)
        literals = apply(builder, Signature("fuse", 3, encoding, encoding, ()), operands)
        assert np.array_equal(evaluate(builder.graph(), literals, rows), encoding.encode_array(expected))
        block = CompactOperators(encoding).block(blocks.BlockRequest("fuse", (None,) * 3))
        assert np.array_equal(evaluate_block(block, encoding.width, rows), encoding.encode_array(expected))


@pytest.mark.parametrize("name", ["F(1,2,2)", "Fn(3,2,2)", "e3m2", "e5m2", "F(5,1,2)", "F(26,3,2)"])
def test_quotients_and_roots_in_formats_of_every_shape(name):
    check_all_tables(build(name, 2, [("identity", "QUOTIENT", {0: 1, 1: 1}), ("identity", "ROOT", {0: 1})], 2).graph)


@pytest.mark.parametrize(("name", "dtype"), [("fp16", np.float16), ("fp32", np.float32)])
def test_quotients_and_roots_are_those_of_ieee_754(name, dtype):
    graph = build(name, 2, [("identity", "QUOTIENT", {0: 1, 1: 1}), ("identity", "ROOT", {0: 1})], 2).graph
    points = points_of(graph.type(0), 2)
    x, y, quotient, root = Batch(graph).doubles(np.arange(4), exactly(graph, points)[0]).astype(dtype)
    with np.errstate(over="ignore"):
        assert np.array_equal(quotient, np.nan_to_num(x / np.where(y == 0, dtype(1), y)))
    assert np.array_equal(root, np.sqrt(np.maximum(x, 0)))


def test_a_root_is_not_rounded_twice():
    """In 26 bits, the root of the value below 1 is just short of a tie, and the nearest float64 is the tie itself."""
    network, x = build("F(26,3,2)", 1, [("identity", "ROOT", {0: 1})]), 1 - 2.0**-26
    assert np.sqrt(x) == 1 - 2.0**-27
    assert network.start((Fraction(x),)).printed() == (x,)
    assert network.batch.on_doubles(np.array([[x]]), network.graph.printed)[0] == x


def test_a_fused_sum_is_not_rounded_twice():
    """The exact sum is just short of a tie, and the nearest float64 is the tie itself."""
    weight, bias = 1 + Fraction(1, 2**23), 2**24 + 2
    network = replace(build("fp32", 1, [("identity", bias, {0: weight})]), arithmetic=ARITHMETICS["xnnpack"])
    x = 2 - weight
    assert np.float32(float(x * weight) + bias) == bias + 2
    assert network.start((x,)).printed() == (bias,)
    assert network.batch.on_doubles(np.array([[float(x)]]), network.graph.printed)[0] == bias


def test_an_unknown_operator_raises_in_every_table():
    graph = next(graphs_of("e2m1"))
    words, points = graph.words.copy(), np.zeros((2, 1), np.int64)
    words["operator"][-1] = max(Operator) + 1
    graph, fmt, builder = replace(graph, words=words), graph.type(0), Builder(8)
    unknown = [Operation("free", fmt), Operation("cube", fmt, (0,))]
    for attempt in (
        lambda: exactly(graph, points),
        lambda: Batch(graph).on_ordinals(points, graph.printed),
        lambda: Batch(graph).on_doubles(points.astype(float), graph.printed),
        lambda: Joint([graph], grid_of(fmt)),
        lambda: Dataflow(graph),
        lambda: instantiate(builder, "binary", unknown, [source_literals(0, 4)]),
        lambda: CompactOperators(Encoding(fmt)).block(blocks.BlockRequest("cube", (None,))),
    ):
        with pytest.raises((InternalError, NotImplementedError), match="operator"):
            attempt()
