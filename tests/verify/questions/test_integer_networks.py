"""Verdicts and bounds on quantised and fixed-point networks, against running every input in exact fractions."""

import json
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from feedforward import build, random_property
from quantised import (
    FP32,
    every_input,
    fixed_network,
    float_network,
    quantised_network,
    random_layers,
)

import bnlkit
from bnlkit.model.networks.exact import Evaluator
from bnlkit.model.numbers.doubles import unit_of
from bnlkit.model.questions.domains import Domain, Interval
from bnlkit.model.questions.properties import Comparison, Property
from bnlkit.verify.networks.bounds.bounder import Bounder
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.joint import Joint
from bnlkit.verify.networks.question import BoxQuestion

WIDTHS = 2, 4, 3, 2
KINDS = {
    "int4": lambda layers: quantised_network(layers, 4, integer_ports=True),
    "int4 unfused": lambda layers: quantised_network(layers, 4, "onnxruntime-unfused", integer_ports=True),
    "fixed": lambda layers: fixed_network(layers, "fixed(5,2)"),
    "fixed that wraps": lambda layers: fixed_network([(1.6 * w, b) for w, b in layers], "fixed(5,2)"),
    "floats": float_network,
    "fixed, other point": lambda layers: fixed_network(layers, "fixed(6,1)"),
    "float ports": lambda layers: quantised_network(layers, 3, reach=1.3),
    "wide fixed": lambda layers: fixed_network(layers, "fixed(30,2)"),
}
FEW_INPUTS = list(KINDS)[:4]


@pytest.fixture(params=[True, False], ids=["enumerating", "by bounds"])
def enumerating(request, monkeypatch):
    if not request.param:  # then only single inputs and single cells are run
        monkeypatch.setattr(BoxQuestion, "affordable", lambda *_: 1)


def printed(network, input):
    return network.start(tuple(map(network.format.round, input))).printed()


def gap(left, right, input):
    return max(abs(y - z) for y, z in zip(printed(left, input), printed(right, input), strict=True))


def corners_of_cells(networks, low, high):
    """Floats on both sides of every step of the networks' first quantisers, and the two ends."""
    bounds = {b + k for n in networks for s in n.graph.staircases if s.source == FP32 for b in s.bounds for k in (0, 1)}
    return sorted({low, high, *(x for x in map(FP32.value, bounds) if low <= x <= high)})


@pytest.mark.slow
@pytest.mark.parametrize("names", [*product(FEW_INPUTS[::3], KINDS), ("pooled", "floats")], ids=" / ".join)
def test_every_word_lies_within_its_bounds_and_lines(names):
    random = np.random.default_rng(0)
    for seed in range(3):
        layers = random_layers(seed, WIDTHS)
        if names[0] == "pooled":
            networks = [fixed_network(layers, "fixed(5,2)", pooled=True), float_network(layers, pooled=True)]
        else:
            networks = [KINDS[name](layers) for name in names]
        fmt = networks[0].format
        joint = Joint([network.graph for network in networks], grid_of(fmt))
        bounder = Bounder(joint, numbered=True, thorough=seed == 1)
        for _ in range(6):
            low = random.integers(fmt.bottom, fmt.top + 1, 2)
            high = np.minimum(low + random.integers(0, random.choice([2, 9]), 2), fmt.top)
            assert bounder.bound_words(low.astype(float), high.astype(float))
            states, lines = bounder.states, bounder.lines(np.arange(len(joint.words)))
            for point in product(*map(range, low.tolist(), (high + 1).tolist())):
                values = np.zeros(len(states))
                for graph, places in zip(joint.graphs, joint.places, strict=True):
                    exact = Evaluator(graph).values([fmt.value(x) for x in point])
                    values[places] = [x / unit_of(graph.type(word)) for word, x in enumerate(exact)]
                assert (states["low"] <= values).all() and (values <= states["high"]).all()
                assert (values == values[states["same"]]).all()
                above = lines @ [*point, 1]
                assert (values <= above[:, 0]).all() and (-values <= above[:, 1]).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", FEW_INPUTS)
def test_a_property_is_proved_just_if_no_input_breaks_it(name, enumerating):
    verdicts = set()
    for seed in range(4):
        network, random = KINDS[name](random_layers(seed, WIDTHS)), np.random.default_rng(seed)
        inputs = every_input(network)
        outputs = [printed(network, x) for x in inputs]
        axis = sorted({x for x, _ in inputs})
        for _ in range(3):
            stated = random_property(random, [axis, axis], outputs)
            reached = any(stated.is_reached(x, y, x) for x, y in zip(inputs, outputs, strict=True))
            verdict = bnlkit.check(network, stated).verdict
            assert verdict == ("refuted" if reached else "proved")
            verdicts.add(verdict)
    assert verdicts == {"proved", "refuted"}


@pytest.mark.parametrize("sign", [1, -1])
def test_an_output_is_bounded_in_its_own_type(sign):
    """The least and the greatest output are not each other's negation, and neither need be a value of the inputs."""
    network = quantised_network([(np.array([[4.0]]), np.zeros(1))], 4, integer_ports=True, reach=0.5)
    extreme = max(sign * printed(network, x)[0] for x in every_input(network))
    assert extreme > network.format.largest
    for strict, verdict in ((False, "refuted"), (True, "proved")):
        outcome = Comparison(((("Y", 0), Fraction(sign)),), -extreme, strict)
        assert bnlkit.check(network, Property("end", 1, 1, (), ((outcome,),))).verdict == verdict


@pytest.mark.slow
def test_wrapping_is_found_just_where_a_run_wraps(enumerating):
    verdicts = []
    for seed in range(12):
        network = fixed_network(random_layers(seed, WIDTHS), "fixed(6,2)")
        size = Fraction(1 + seed % 4, 3)
        inside = [x for x in every_input(network) if max(map(abs, x)) <= size]
        wraps = any(network.start(x).overflow for x in inside)
        result = bnlkit.check(network, no_saturation=True, domain=Domain((Interval(-size, size),) * 2))
        assert result.verdict == ("refuted" if wraps else "proved")
        verdicts.append(result.verdict)
    assert set(verdicts) == {"proved", "refuted"}


def test_a_domain_past_fixed_point_wraps():
    network = fixed_network([(np.array([[0.5]]), np.zeros(1))], "fixed(6,2)")
    assert bnlkit.check(network, no_saturation=True, domain="-2:1.99")
    assert "overflows" in bnlkit.check(network, no_saturation=True, domain="-2:2").counterexample.note
    assert "least value" in bnlkit.check(network, no_saturation=True, domain="-2.01:1").counterexample.note


@pytest.mark.slow
@pytest.mark.parametrize("names", [*product(FEW_INPUTS[::3], KINDS)], ids=" / ".join)
def test_the_distance_on_the_lefts_values_is_exact(names, enumerating):
    left, right = (KINDS[name](random_layers(len(names[1]), WIDTHS)) for name in names)
    widest = max(gap(left, right, x) for x in every_input(left))
    result = bnlkit.distance(left, right, gap=0)
    assert result and result.lower == result.upper == widest
    assert bnlkit.equiv(left, right, compare=f"within:{widest}")
    if widest:
        assert bnlkit.equiv(left, right, compare=f"within:{widest * Fraction(999, 1000)}").verdict == "refuted"


@pytest.mark.slow
def test_two_networks_that_quantise_floats_are_compared_cell_by_cell(enumerating):
    low, high = (FP32.round(Fraction(x)) for x in (-0.61, 0.83))
    for seed in range(2):
        layers = random_layers(seed, WIDTHS)
        left, right = quantised_network(layers, 3), quantised_network(layers, 3, "onnxruntime-unfused", reach=0.7)
        axis = corners_of_cells((left, right), low, high)
        widest = max(gap(left, right, x) for x in product(axis, axis))
        result = bnlkit.distance(left, right, domain=Domain((Interval(low, high),) * 2), gap=0)
        assert result and result.lower == result.upper == widest
        assert all(low <= x <= high for x in result.witness.input)


@pytest.mark.parametrize("float_side", [0, 1])
@pytest.mark.parametrize("name", ["float ports", "int4", "fixed"])
def test_a_float_network_against_its_integer_form_covers_every_float(name, float_side, enumerating):
    """The float network is monotone, so the gap is widest at an end of some cell."""
    layers = [(np.array([[0.7]]), np.array([0.1]))]
    floats, integers = float_network(layers), KINDS[name](layers)
    left, right = (integers, floats) if float_side else (floats, integers)
    fmt, domain = left.format, Domain((Interval(Fraction(-1), Fraction(1)),))
    if fmt != FP32:
        inputs = [x for (x,) in every_input(left) if abs(x) <= 1]
    elif name == "fixed":
        inputs = [
            x for k in range(-8, 9) for step in (0, -1) if (x := FP32.value(FP32.ordinal(Fraction(k, 8)) + step)) >= -1
        ]
    else:
        fed = integers.graph.fed_with(FP32)
        bounds = [b + k for s in fed.staircases if s.source == FP32 for b in s.bounds for k in (0, 1)]
        inputs = [x for x in (*map(FP32.value, bounds), Fraction(-1), Fraction(1)) if abs(x) <= 1]
    widest = max(gap(left, right, (x,)) for x in inputs)
    result = bnlkit.distance(left, right, domain=domain, gap=Fraction(1, 1000))
    assert result and result.lower <= widest <= result.upper
    assert bool(result.caveats) == (fmt != FP32)
    for share, verdict in ((Fraction(1001, 1000), "proved"), (Fraction(999, 1000), "refuted")):
        assert bnlkit.equiv(left, right, domain=domain, compare=f"within:{widest * share}").verdict == verdict


@pytest.mark.slow
def test_the_argmax_agrees_just_if_it_does_on_every_input(enumerating):
    verdicts = set()
    for seed, margin in product(range(4), (0, Fraction(1, 4), Fraction(3, 4))):
        layers = [(weights, 0 * biases) for weights, biases in random_layers(seed, WIDTHS)]
        left, right = KINDS["int4"](layers), KINDS["float ports"](layers)
        pairs = [(printed(left, x), printed(right, x)) for x in every_input(left)]
        differs = any(abs(y[0] - y[1]) >= margin and y.index(max(y)) != z.index(max(z)) for y, z in pairs)
        verdict = bnlkit.equiv(left, right, compare=f"argmax:{margin}").verdict
        assert verdict == ("refuted" if differs else "proved")
        verdicts.add(verdict)
    assert verdicts == {"proved", "refuted"}


def test_inputs_of_another_base_are_quantised_exactly():
    right = quantised_network([(np.array([[0.7]]), np.array([0.1]))], 4, integer_ports=True)
    left = build("F(2,1,10)", 1, [("identity", Fraction(1, 10), {0: Fraction(7, 10)})])
    fmt = left.format
    inputs = [x for x in map(fmt.value, range(fmt.bottom, fmt.top + 1)) if abs(x) <= 1]
    result = bnlkit.distance(left, right, domain="-1:1", gap=0)
    assert result.lower == result.upper == max(gap(left, right, (x,)) for x in inputs)


def test_a_suite_takes_integer_networks_in_every_kind_of_check(examples, tmp_path):
    floats, int8 = (json.dumps(str(examples / name)) for name in ("iris.onnx", "iris_int8.tflite"))
    (tmp_path / "bnl.toml").write_text(f"""
[[check]]
name = "runtimes"
kind = "equiv"
models = [{int8}, {int8}]
right-arithmetic = "xnnpack"
raw = true
domain = "70:70,94:94,0:0,0:0"
expect = "refuted"

[[check]]
name = "distance"
kind = "distance"
models = [{floats}, {int8}]
domain = "5:5.1,3:3.1,1.5:1.6,0.2:0.3"

[[check]]
name = "circuit"
kind = "prove"
model = {int8}
to = "bnl"
raw = true

[[check]]
name = "wraps"
kind = "check"
model = {floats}
format = "ap_fixed<16,4>"
no-saturation = true
domain = "4:7,2:4.5,1:7,0:2.5"
expect = "refuted"
""")
    result = bnlkit.run_gate(tmp_path / "bnl.toml")
    assert result and len(result.checks) == 4
