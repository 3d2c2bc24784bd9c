"""The operators on evenly spaced numbers, on every operand: exact value, vectorised runs, reference and translation."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from conformance import check_gates, check_runs, check_translation, exactly, points_of
from quantised import FP32, fixed_network, quantised_network, random_layers

from bnlkit.model.networks.builder import GraphBuilder
from bnlkit.model.networks.dataflow import Dataflow
from bnlkit.model.numbers.encodings import ENCODINGS, Encoding
from bnlkit.model.numbers.fixed import FixedFormat, quantised, signed
from bnlkit.model.numbers.formats import parse_port_format
from bnlkit.model.numbers.staircases import Staircase, tabulated

PORTS = ["int4", "uint3", "int[-3..3]", "int[-1..1]", "uint4(0.3,5)", "int4(0.25,-8)", "int3(2,7)", "fixed(5,2)"]


def check(graph, translated=True, points=None):
    fmt = graph.type(0)
    if points is None and isinstance(fmt, FixedFormat):
        points = np.array(list(product(range(fmt.bottom, fmt.top + 1), repeat=graph.inputs))).T
    elif points is None:
        points = points_of(fmt, graph.inputs)
    expected, overflowed = exactly(graph, points)
    check_runs(graph, points, expected, overflowed)
    for style in ENCODINGS:
        check_gates(graph, expected, overflowed, style)
        if translated:
            check_translation(graph, expected, style)
    return overflowed


def graph_of(fmt, inputs, make):
    builder = GraphBuilder()
    given = []
    for builder.node in range(inputs):
        given.append(builder.input(fmt))
    builder.node = inputs
    made = make(builder, *given)
    return builder.graph([*given, *made], made[:1])


@pytest.mark.parametrize("name", ["fixed(4,2)", "fixed(5,1)", "fixed(4,4)", "fixed(4,-1)", "fixed(1,1)"])
def test_fixed_point_layers(name):
    layers = [(2 * weights, biases) for weights, biases in random_layers(1, [2, 4, 3])]
    check(fixed_network(layers, name, pooled=True).graph)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fixed(5,2)", "fixed(20,8)", "fixed(32,12)"])
def test_each_weight_wraps_just_where_the_definition_does(name):
    fmt, random = parse_port_format(name), np.random.default_rng(0)
    ends = [fmt.bottom, fmt.bottom + 1, -1, 0, 1, fmt.top]
    some = [*ends, *(random.integers(fmt.bottom, fmt.top, 40) >> random.integers(0, fmt.bits, 40))]
    values, flags = range(fmt.bottom, fmt.top + 1) if fmt.count < 100 else some, []
    for weight in values:
        network = fixed_network([(np.ones((1, 1)), np.ones(1))], name)
        flags += [*check(replace(network, weights=np.array([weight])).graph, points=np.array([values]))]
    assert any(flags) and not all(flags)


@pytest.mark.parametrize("name", ["fixed(4,-58)", "fixed(16,-40)", "fixed(32,0)", "fixed(32,-4)"])
def test_plain_sums_in_formats_far_below_one(name):
    fmt, one = parse_port_format(name), 1 << parse_port_format(name).shift
    graph = fixed_network([(np.zeros((2, 2)), np.zeros(2))], name).graph
    some = [fmt.bottom, fmt.bottom + 1, -1, 0, 1, fmt.top // 3, fmt.top]
    flags = check(replace(graph, weights=np.array([one, one, one, -one])), points=np.array([*product(some, some)]).T)
    assert flags.any() and not flags.all()


@pytest.mark.parametrize("name", PORTS[:-1])
def test_integer_sums(name):
    def sums(builder, x, y):
        rows = [((127, -128), 0), ((-3, 85), -1000), ((1, -1), 5), ((0, 0), 7), ((0, 0), 0), ((64, 0), 0)]
        wrapping = builder.integer_dot([x, y], [37, -51], 9, bits=7)
        return [*(builder.integer_dot([x, y], *row) for row in rows), wrapping, builder.maximum([x, y, x])]

    assert check(graph_of(parse_port_format(name), 2, sums)).any()


@pytest.mark.parametrize("source", [*PORTS, "int11", "e4m3", "Fn(2,1,10)"])
@pytest.mark.parametrize("target", ["int4(0.5,-2)", "uint8", "e3m2"])
def test_staircases(source, target):
    source, target, random = parse_port_format(source), parse_port_format(target), np.random.default_rng(0)

    def ascending(fmt, count, top):
        return tuple(sorted(random.choice(np.arange(fmt.bottom, top), count, replace=False).tolist()))

    def staircases(builder, x):
        most = min(source.count, target.count) - 1
        return [
            builder.steps(
                x, Staircase(source, target, ascending(source, n, source.top), ascending(target, n + 1, target.top + 1))
            )
            for n in (0, 1, most // 2, most)
        ]

    check(graph_of(source, 1, staircases))


@pytest.mark.parametrize("source", [*PORTS, "int10"])
@pytest.mark.parametrize("target", ["fp32", "e3m2", "Fn(2,1,2)", "fixed(4,2)", "fixed(9,3)"])
def test_conversions_of_integers(source, target):
    check(graph_of(parse_port_format(source), 1, lambda builder, x: [builder.convert(x, parse_port_format(target))]))


@pytest.mark.parametrize("target", [signed(4), signed(12), quantised(0, 7, zero=3), quantised(-5, 100)])
@pytest.mark.parametrize("source", [signed(8), quantised(0, 15, zero=9)])
def test_clamps(source, target):
    assert not check(graph_of(source, 1, lambda builder, x: [builder.convert(x, target)])).any()


@pytest.mark.parametrize("offset", [0, 1])
@pytest.mark.parametrize("target", [signed(4), signed(6), quantised(0, 63, zero=3)])
def test_a_staircase_that_only_clamps_is_a_conversion(target, offset):
    staircase = tabulated(lambda x: np.clip(x + offset, target.bottom, target.top), signed(6), target)
    graph = graph_of(signed(6), 1, lambda builder, x: [builder.steps(x, staircase)])
    assert Dataflow(graph).operations[1].kind == ("steps" if offset else "convert")
    check(graph)


def test_an_accumulator_rounds_as_it_becomes_a_float():
    ties = [sign * (2**size + k) for sign in (1, -1) for size in (24, 25, 30) for k in (0, 1, 2, 3, 6, 64, 192)]
    graph = graph_of(signed(32, wraps=True), 1, lambda builder, x: [builder.convert(x, FP32)])
    check(graph, points=np.array([[*ties, 0, -(2**31), 2**31 - 1]]))


@pytest.mark.parametrize("source", ["e4m3", "e2m1", "fp32"])
@pytest.mark.parametrize("target", ["fixed(4,2)", "fixed(16,3)"])
def test_a_float_is_cast_into_fixed_point(source, target):
    """Only the reference has this: a translation takes its network's own words."""
    graph = fixed_network([(np.ones((1, 1)), np.zeros(1))], target).graph.fed_with(parse_port_format(source))
    overflowed = check(graph, translated=False)
    assert overflowed.any() and not overflowed.all()


@pytest.mark.parametrize("name", ["e2m1", "Fn(2,1,10)", "fp16"])
def test_the_maximum_of_floats(name):
    check(graph_of(parse_port_format(name), 2, lambda builder, x, y: [builder.maximum([x, y])]))


@pytest.mark.parametrize("arithmetic", ["onnxruntime", "onnxruntime-unfused"])
def test_whole_quantised_networks(arithmetic):
    check(quantised_network(random_layers(0, [2, 2, 2]), 4, arithmetic, integer_ports=True).graph)


@pytest.mark.parametrize("name", [*PORTS, "int8(0.0244801156,-128)", "fp16"])
def test_an_encoding_is_read_as_it_is_written(name):
    fmt = parse_port_format(name)
    for encoding in (Encoding(fmt, "binary"), Encoding.of_ports("binary", FP32, fmt)):
        assert Encoding.parse(str(encoding)) == encoding and encoding.printed.format == fmt
