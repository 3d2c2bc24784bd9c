"""Every operator, in every type, through all four tables: exact value, bounds, reference gates and translation."""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product
from typing import get_args

import numpy as np
import pytest
from feedforward import CURVES, build
from planes import evaluate, evaluate_block

from bnlkit.model.errors import InternalError
from bnlkit.model.logic.aig import Builder, source_literals
from bnlkit.model.networks.arithmetics import ARITHMETICS, applies
from bnlkit.model.networks.batch import Batch
from bnlkit.model.networks.dataflow import Dataflow, Kind, Operation
from bnlkit.model.networks.exact import Evaluator
from bnlkit.model.networks.graph import Operator
from bnlkit.model.networks.plans import Move
from bnlkit.model.numbers.encodings import ENCODINGS, Encoding
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.numbers.vector import arithmetic
from bnlkit.translate.arithmetic import blocks
from bnlkit.translate.arithmetic.compact.operators import CompactOperators
from bnlkit.translate.network_to_bnl.assembly import Assembly, bits_of
from bnlkit.translate.network_to_bnl.operations import place_operations
from bnlkit.verify.networks.bounds.bounder import Bounder
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.joint import Joint
from bnlkit.verify.reference.circuits import Signature, apply, instantiate, overflow

TYPES = ["e2m1", "e2m3", "Fn(2,1,2)", "F(1,1,3)", "Fn(2,1,10)", "e4m3", "fp16", "bf16", "fp32", "F(30,3,2)"]
CONVERSIONS = [("e4m3", "e2m1"), ("e2m3", "e5m2"), ("e5m2", "Fn(2,1,2)"), ("fp32", "fp16"), ("F(2,1,10)", "F(1,1,10)")]
MOST_POINTS = 700


def graphs_of(name):
    """One sum in each arithmetic, with and without a bias, and each kind of activation."""
    sums = [("identity", "5/16", {0: "11/8", 1: "-3/7"}), ("identity", 0, {0: -1, 1: "3/4", 2: 0}), ("relu", 1, {})]
    network = build(name, 2, sums, 3)
    for each in ARITHMETICS.values():
        if applies(each, network) and not each.members and each.name != "onnxruntime-unfused":
            yield replace(network, arithmetic=each).graph
    yield build(name, 1, [(shape, 0, {0: 1}) for shape in ("relu", "heaviside", *CURVES)], 5).graph


def conversion(source, target):
    return build(target, 1, [("identity", 0, {0: 1})]).graph.fed_with(parse_format(source))


def points_of(fmt, operands):
    """All tuples of ordinals if they are few; else a sample with the format's ends, and with sums that cancel."""
    if fmt.count**operands <= max(MOST_POINTS, 15**3):
        return np.array(list(product(range(-fmt.top, fmt.top + 1), repeat=operands))).T
    rng, shape = np.random.default_rng(0), (operands, MOST_POINTS)
    one, ends = fmt.ordinal(Fraction(1)), rng.choice([0, 1, fmt.lead, fmt.top], shape)
    near_one = one + rng.integers(-4 * fmt.lead, 4 * fmt.lead, shape)
    sparse = near_one - near_one % fmt.base ** rng.integers(0, fmt.precision, shape)
    sizes = np.choose(rng.integers(0, 4, shape), [rng.integers(0, fmt.top + 1, shape), near_one, sparse, ends])
    return np.clip(sizes, 0, fmt.top) * rng.choice([-1, 1], shape)


def exactly(graph, points):
    """The ordinals of every word, and whether each point overflows."""
    words, overflowed = [], []
    ordinal = cache(lambda fmt, x: fmt.ordinal(x))
    for point in points.T.tolist():
        evaluator = Evaluator(graph)
        values = evaluator.values([graph.type(k).value(x) for k, x in enumerate(point)])
        words.append([ordinal(graph.type(word), x) for word, x in enumerate(values)])
        overflowed.append(evaluator.overflow is not None)
    return np.array(words).T, np.array(overflowed)


def spelled(graph, words, ordinals, style):
    return np.hstack([Encoding(graph.type(word), style).encode_array(ordinals[word]) for word in words])


def check_runs(graph, points, expected, overflowed):
    batch, every = Batch(graph), np.arange(len(graph))
    ordinals, flags = batch.on_ordinals(points, every)
    assert np.array_equal(ordinals, expected) and np.array_equal(flags, overflowed)
    if batch.fits_double:
        values, peaks = batch.on_doubles(batch.doubles(every[: graph.inputs], points), every)
        assert np.array_equal(batch.ordinals(every, values), expected) and np.array_equal(peaks > 1, overflowed)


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


def check_gates(graph, expected, overflowed, style):
    flow, given = Dataflow(graph), spelled(graph, range(graph.inputs), expected, style)
    builder = Builder(given.shape[1])
    results = instantiate(builder, style, flow.operations, np.split(source_literals(0, builder.sources), graph.inputs))
    literals = [*np.concatenate([results[k] for k in flow.of_word]), overflow(builder, style, flow, results)]
    wanted = np.column_stack([spelled(graph, range(len(graph)), expected, style), overflowed])
    assert np.array_equal(evaluate(builder.graph(), literals, given), wanted)


def check_translation(graph, expected, style):
    flow, assembly = Dataflow(graph), Assembly(Encoding(graph.type(0), style), CompactOperators)
    inputs = {node: assembly.declare(f"n{node}", graph.type(0)) for node in flow.given}
    values = place_operations(assembly, flow, inputs)
    bits, given = bits_of(assembly.word(values[k]) for k in flow.of_word), bits_of(inputs.values())
    block = blocks.Block(len(given), assembly.rules().pick(np.arange(len(given), assembly.size)))
    every = evaluate_block(block, assembly.size, spelled(graph, range(graph.inputs), expected, style))
    assert np.array_equal(every[:, bits], spelled(graph, range(len(graph)), expected, style))


def check_all_tables(graph):
    points = points_of(graph.type(0), graph.inputs)
    expected, overflowed = exactly(graph, points)
    check_runs(graph, points, expected, overflowed)
    check_bounds(graph, points, expected)
    for style in ENCODINGS:
        check_gates(graph, expected, overflowed, style)
        check_translation(graph, expected, style)


@pytest.mark.parametrize("name", TYPES)
def test_sums_and_activations(name):
    for graph in graphs_of(name):
        check_all_tables(graph)


@pytest.mark.parametrize(("source", "target"), CONVERSIONS)
def test_conversions(source, target):
    check_all_tables(conversion(source, target))


def test_the_cases_cover_every_operator_move_and_operation():
    graphs = [*graphs_of("e4m3"), conversion("e4m3", "e2m1")]
    assert {operator for graph in graphs for operator in graph.words["operator"].tolist()} == set(Operator)
    assert {step.move for graph in graphs for plan in graph.plans for step in plan.steps} == set(Move)
    kinds = {operation.kind for graph in graphs for operation in Dataflow(graph).operations}
    assert set(get_args(Kind)) - kinds == {"at_least", "any"}  # of thresholds: see the tests of the reference


@pytest.mark.parametrize("name", ["e2m1", "F(1,2,2)", "Fn(2,1,2)", "e3m2", "e4m3", "Fn(4,3,2)", "fp16", "fp32"])
def test_a_fused_multiply_add_on_any_three_operands(name):
    """Half of the addends are aimed: they nearly cancel the product, or are far too small to do more than tip a tie."""
    fmt, rng = parse_format(name), np.random.default_rng(1)
    x, y, z = points_of(fmt, 3)
    aimed = -arithmetic(fmt).multiply(x, y) * rng.integers(0, 2, len(x)) + rng.integers(-2, 3, len(x))
    x, y, z = np.tile(x, 2), np.tile(y, 2), np.concatenate([z, np.clip(aimed, -fmt.top, fmt.top)])
    value, ordinal = cache(fmt.value), cache(fmt.ordinal)
    expected = np.array([ordinal(value(a) * value(b) + value(c)) for a, b, c in zip(x, y, z, strict=True)])
    assert np.array_equal(arithmetic(fmt).fuse(x, y, z), expected)
    for encoding in (Encoding(fmt, style) for style in ENCODINGS):
        rows, builder = np.hstack([encoding.encode_array(v) for v in (x, y, z)]), Builder(3 * encoding.width)
        operands = np.split(source_literals(0, builder.sources), 3)
        literals = apply(builder, Signature("fuse", 3, encoding, encoding, ()), operands)
        assert np.array_equal(evaluate(builder.graph(), literals, rows), encoding.encode_array(expected))
        block = CompactOperators(encoding).block(blocks.Operator("fuse", (None,) * 3))
        assert np.array_equal(evaluate_block(block, encoding.width, rows), encoding.encode_array(expected))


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
        lambda: CompactOperators(Encoding(fmt)).block(blocks.Operator("cube", (None,))),
    ):
        with pytest.raises((InternalError, NotImplementedError), match="operator"):
            attempt()
