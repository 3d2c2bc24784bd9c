"""Verdicts under the runtimes' arithmetics, through the public functions."""

import json
from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from feedforward import (
    build,
    changed_rows,
    computing,
    domain_of,
    outputs_on,
    random_axes,
    random_property,
    random_rows,
    run_all,
)
from onnx import TensorProto, helper, numpy_helper
from random_models import random_network
from runtimes import as_onnx, in_onnxruntime, random_layers, saved

import bnlkit
from bnlkit.model.questions.properties import Comparison, Property
from bnlkit.translate.arithmetic.compact.unit import FloatUnit
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.runners import Runner

SINGLE = ["paper", "sequential", "onnxruntime", "xnnpack"]


def stated(tmp_path, inputs, *conditions):
    names = [*(f"X_{k}" for k in range(inputs)), "Y_0"]
    text = "".join(f"(declare-const {name} Real)" for name in names) + "".join(f"(assert {c})" for c in conditions)
    (tmp_path / "bad.vnnlib").write_text(text)
    return tmp_path / "bad.vnnlib"


def without_leeway(rows):
    return [(shape if shape in ("relu", "identity", "leaky") else "relu", *rest) for shape, *rest in rows]


@pytest.fixture
def cancelling(tmp_path):
    """0.1 × a - 0.1 × b for a <= b. Rounded products keep their order, but a fused one is compared unrounded."""
    model = as_onnx([(np.array([[0.1, -0.1]], np.float32), np.zeros(1, np.float32))])
    bounds = "(>= X_0 1.25)", "(<= X_0 1.5)", "(>= X_1 1.5)", "(<= X_1 2)"
    return model, saved(model, tmp_path / "net.onnx"), stated(tmp_path, 2, *bounds, "(> Y_0 0)")


def test_a_property_of_the_paper_fails_in_onnxruntime_which_confirms_it(cancelling, bnl):
    model, path, bad = cancelling
    proof = bnl("check", path, bad)
    assert proof.code == 0 and proof.out.splitlines()[0].endswith("under paper arithmetic")
    refutation = bnl("check", path, bad, "--arithmetic", "onnxruntime", "--json").json
    assert (refutation["verdict"], refutation["arithmetic"]) == ("refuted", "onnxruntime")
    input, output = ([float(Fraction(x)) for x in refutation["counterexample"][key]] for key in ("input", "output"))
    assert in_onnxruntime(model, [input])[0].tolist() == output and output[0] > 0


def test_a_refutation_under_any_names_an_arithmetic_in_which_it_replays(cancelling, bnl):
    _, path, bad = cancelling
    network = bnlkit.load(path)
    found = bnlkit.check(network, bad, arithmetic="any").counterexample
    assert bnlkit.run(network, found.input, arithmetic=found.arithmetic).outputs[0].values == found.output
    assert found.output[0] > 0
    headline = bnl("check", path, bad, "--arithmetic", "any").out.splitlines()[0]
    assert f"under any arithmetic, as {found.arithmetic} arithmetic shows" in headline

    apart = bnlkit.equiv(network, network, domain="1:2,...", compare="within:1e-12", arithmetic="any").counterexample
    assert apart.arithmetic != apart.right_arithmetic
    for name, printed in ((apart.arithmetic, apart.left), (apart.right_arithmetic, apart.right)):
        assert bnlkit.run(network, apart.input, arithmetic=name).outputs[0].values == printed
    assert bnlkit.equiv(network, network, domain="1:2,...", compare="within:1e-6", arithmetic="any")


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["auto", "sat"])
def test_verdicts_agree_with_enumeration_and_never_saturate_in_silence(engine):
    seen = Counter()
    for seed in range(24 if engine == "auto" else 8):
        rng = np.random.default_rng([seed, 12])
        name = ["e2m3", "e3m2", "Fn(3,2,2)", "e4m3", "fp16", "F(2,1,3)"][seed % (6 if engine == "auto" else 3)]
        rows = without_leeway(random_rows(rng, hidden=6 if engine == "auto" else 2))
        left = computing(build(name, 2, rows, 2), rng.choice(SINGLE[1:]))
        right = computing(build(name, 2, changed_rows(rng, rows), 2), rng.choice(SINGLE))
        axes = random_axes(rng, [left.format], 8)
        points, ours, theirs = list(product(*axes)), outputs_on(left, axes), outputs_on(right, axes)
        overflows = [run_all(network, axes)[1] & (not network.saturates) for network in (left, right)]
        widest = max(abs(a - b) for y, z in zip(ours, theirs, strict=True) for a, b in zip(y, z, strict=True))
        asked, options = random_property(rng, axes, ours), {"domain": domain_of(axes), "engine": engine}
        for result, bad in [
            (bnlkit.check(left, asked, **options), overflows[0] | list(map(asked.is_reached, points, ours))),
            (bnlkit.equiv(left, right, compare=f"within:{widest}", **options), overflows[0] | overflows[1]),
        ]:
            if "same operations" not in (result.method or ""):
                assert result.verdict == ("refuted" if bad.any() else "proved"), seed
                assert result or bad[points.index(result.counterexample.input)]
                seen[result.verdict, bool(result.counterexample and result.counterexample.overflow)] += 1
    assert len(seen) == 3


@pytest.mark.slow
def test_a_proof_under_any_holds_in_each_single_arithmetic():
    seen = Counter()
    for seed in range(16):
        rng = np.random.default_rng([seed, 13])
        network = build(["fp16", "bf16", "fp32"][seed % 3], 2, random_rows(rng), 2)
        axes = [[Fraction(k, 8) for k in range(start, start + 2)] for start in rng.integers(-16, 16, 2)]
        outputs = [y[0] for y in outputs_on(network, axes)]
        bound = max(outputs) + (1 + max(map(abs, outputs))) * Fraction(int(rng.choice([-1, 1, 4])), 4)
        asked = Property("high", 2, 2, (), ((Comparison(((("Y", 0), Fraction(1)),), -bound, False),),))
        verdict = bnlkit.check(network, asked, domain=domain_of(axes), arithmetic="any").verdict
        for name in SINGLE if verdict == "proved" else ():
            assert bnlkit.check(network, asked, domain=domain_of(axes), arithmetic=name)
        seen[verdict] += 1
    assert seen["proved"] >= 4 and seen["refuted"] >= 2


def test_what_depends_on_an_order_that_no_arithmetic_has_is_unknown_and_not_proved(tmp_path, monkeypatch):
    """Only an order that adds the two small terms first, or a wider sum, keeps them."""
    monkeypatch.setattr("bnlkit.verify.networks.scheduling.deciding._SEARCH_SECONDS", 0.1)
    network = build("fp16", 3, [("identity", 0, {0: 1, 1: 1, 2: 1})])
    bad, point = stated(tmp_path, 3, "(> Y_0 2048)"), "1:1,2048:2048,1:1"
    assert all(bnlkit.check(network, bad, domain=point, arithmetic=name) for name in SINGLE)
    result = bnlkit.check(network, bad, domain=point, arithmetic="any")
    assert result.verdict == "unknown" and "order of operations" in result.reason


def test_an_overflow_that_no_output_shows_is_still_the_answer(tmp_path):
    """The paper saturates and multiplies by 0. A runtime multiplies infinity by 0."""
    network = build("fp32", 1, [("relu", 0, {0: 2**100}), ("identity", 1, {1: 0})])
    constant, bad = build("fp32", 1, [("identity", 1, {})]), stated(tmp_path, 1, "(> Y_0 1)")
    assert bnlkit.check(network, bad) and bnlkit.equiv(network, constant)
    for name in ("sequential", "onnxruntime", "any"):
        for result in (
            bnlkit.check(network, bad, arithmetic=name),
            bnlkit.equiv(network, constant, compare="within:1", arithmetic=name),
            bnlkit.equiv(constant, network, compare="within:1", arithmetic="paper", right_arithmetic=name),
        ):
            assert result.verdict == "refuted" and "'n0' overflows" in result.counterexample.overflow
        assert bnlkit.check(network, bad, domain="0:1e8", arithmetic=name)
        assert bnlkit.distance(network, constant, arithmetic=name).witness.overflow
    assert bnlkit.equiv(network, constant, arithmetic="paper", right_arithmetic="xnnpack")
    for options in ({"engine": "sweep"}, {"engine": "sat"}):
        assert bnlkit.equiv(network, constant, arithmetic="xnnpack", **options).counterexample.overflow


def test_an_input_past_the_format_overflows_too(tmp_path):
    clipped, bad = [("heaviside", 0, {0: 1})], stated(tmp_path, 1, "(> Y_0 1)")
    wide, narrow = build("fp32", 1, clipped), build("fp16", 1, clipped)
    assert bnlkit.check(narrow, bad, domain="0:1e5") and bnlkit.equiv(wide, narrow, domain="1:1e5")
    for result in (
        bnlkit.check(narrow, bad, domain="0:1e5", arithmetic="sequential"),
        bnlkit.equiv(wide, narrow, domain="1:1e5", arithmetic="sequential"),
        bnlkit.equiv(narrow, wide, domain="1:1e5", arithmetic="sequential", engine="sweep"),
    ):
        assert result.verdict == "refuted" and "input" in result.counterexample.overflow


def test_the_same_operations_are_equal_whatever_overflows(tmp_path):
    layers = random_layers(0, (3, 8, 2))
    gemm, matmul = (bnlkit.load(saved(as_onnx(layers, s), tmp_path / f"{s}.onnx")) for s in ("gemm", "matmul"))
    assert bnlkit.equiv(gemm, matmul, arithmetic="onnxruntime")
    assert not bnlkit.equiv(gemm, matmul, arithmetic="onnxruntime", right_arithmetic="xnnpack", domain="0:1,...")


def recurrent(tmp_path, weight, name, spare=False):
    """h becomes weight × h + x. The spare node makes it other operations, with the same outputs."""
    nodes = [{"name": "x", "stream": True}, {"name": "h", "from": {"x": "1", "h": weight}, "output": True}]
    document = {"bnlkit": "network", "version": 1, "format": name, "nodes": nodes + [{"name": "spare"}] * spare}
    (tmp_path / "net.json").write_text(json.dumps(document))
    return bnlkit.load(tmp_path / "net.json")


def test_recurrent_networks_must_not_overflow_in_any_round(tmp_path):
    def compared(weight, name, spare=True, **options):
        pair = recurrent(tmp_path, weight, name), recurrent(tmp_path, weight, name, spare)
        return bnlkit.equiv(*pair, domain="0:1", **options)

    assert compared("2", "e4m3") and compared("2", "e4m3", spare=False, arithmetic="sequential")
    grows = compared("2", "e4m3", arithmetic="sequential")
    assert grows.verdict == "refuted" and len(grows.counterexample.stream) > 7
    run = bnlkit.run(recurrent(tmp_path, "2", "e4m3"), stream=[[1]] * 20, outputs=20, arithmetic="sequential")
    assert len(run.outputs) == 9 and "'h' overflows" in run.overflow
    assert "no operation overflows" in compared("0.9375", "fp16", arithmetic="xnnpack").method
    # The sum stalls at 16, which widened intervals overshoot but then keep to as well.
    assert compared("1", "e4m3", arithmetic="sequential")


def test_the_engines_rule_out_an_overflow_that_intervals_cannot(tmp_path, monkeypatch):
    monkeypatch.setattr("bnlkit.verify.equivalence.overflow.stays_in_range", lambda *_: False)
    pair = recurrent(tmp_path, "0.5", "e3m2"), recurrent(tmp_path, "0.5", "e3m2", spare=True)
    assert "no operation overflows" in bnlkit.equiv(*pair, domain="0:1", arithmetic="xnnpack").method
    assert bnlkit.equiv(*pair, arithmetic="xnnpack").counterexample.overflow


@pytest.mark.slow
@pytest.mark.parametrize("feedforward", [True, False])
@pytest.mark.parametrize("name", SINGLE[1:])
def test_a_translation_follows_the_arithmetic(name, feedforward):
    for seed in range(3):
        network = random_network(seed, "e3m2", inputs=2, hidden=4, feedforward=feedforward)
        proof = bnlkit.prove(network, to="bnl", arithmetic=name)
        assert proof and proof.arithmetic == name and any("saturate" in text for text in proof.caveats)


def test_a_translation_in_one_arithmetic_is_refuted_in_another(examples):
    network = bnlkit.load(examples / "iris.onnx", format="e4m3")
    program = bnlkit.translate_model(network, "bnl", arithmetic="xnnpack").model
    verdicts = {name: bnlkit.equiv(network, program, arithmetic=name).verdict for name in ("xnnpack", "onnxruntime")}
    assert verdicts == {"xnnpack": "proved", "onnxruntime": "refuted"}


@pytest.mark.parametrize("name", ["e4m3", "fp32"])
def test_a_translator_that_rounds_the_fused_product_is_refuted(name, monkeypatch):
    network = build(name, 2, [("identity", "0.3", {0: "1.7", 1: "-0.9"})])
    assert bnlkit.prove(network, to="bnl", arithmetic="onnxruntime")
    monkeypatch.setattr(FloatUnit, "fuse", lambda unit, x, y, z: unit.add(unit.multiply(x, y), z))
    (check,) = bnlkit.prove(network, to="bnl", arithmetic="onnxruntime").checks
    assert check.verdict == "refuted" and check.counterexample.left != check.counterexample.right


def with_operator(tmp_path, *nodes, **constants):
    shape = [1, 1, 6]
    ports = [helper.make_tensor_value_info("x", TensorProto.FLOAT, shape)]
    outputs = [helper.make_tensor_value_info("y", TensorProto.FLOAT, None)]
    tensors = [numpy_helper.from_array(np.array(value, np.float32), name) for name, value in constants.items()]
    graph = helper.make_graph(nodes, "one", ports, outputs, tensors)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    return model, bnlkit.load(saved(model, tmp_path / "one.onnx"), arithmetic="onnxruntime")


NO_RECIPE = {
    "conv": ([("Conv", ["x", "w", "b"])], {"w": [[[0.3, -1.7, 0.9, 2.2, -0.6]]], "b": [0.1]}),
    "batch norm": (
        [("BatchNormalization", ["x", "s", "b", "m", "v"])],
        {"s": [1.3], "b": [4123.4], "m": [1000.1], "v": [0.1]},
    ),
    "conv and batch norm": (
        [("Conv", ["x", "w", "c"]), ("BatchNormalization", ["t0", "s", "b", "m", "v"])],
        {"w": [[[0.3, -1.7, 0.9]]], "c": [999.7], "s": [1.3], "b": [0.4], "m": [1000.1], "v": [0.1]},
    ),
    "division": ([("Div", ["x", "d"])], {"d": [0.7]}),
    "mean": ([("GlobalAveragePool", ["x"])], {}),
    "sigmoid": ([("Sigmoid", ["x"])], {}),
    "tanh": ([("Tanh", ["x"])], {}),
    "hard sigmoid": ([("HardSigmoid", ["x"])], {}),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", NO_RECIPE)
def test_an_operator_without_a_recipe_is_bounded_around_what_onnxruntime_gives(case, tmp_path):
    steps, constants = NO_RECIPE[case]
    names = [*(f"t{k}" for k in range(len(steps) - 1)), "y"]
    nodes = [
        helper.make_node(operator, operands, [name]) for (operator, operands), name in zip(steps, names, strict=True)
    ]
    model, network = with_operator(tmp_path, *nodes, **constants)
    runner, rng = Runner(network, grid_of(network.format)), np.random.default_rng(0)
    assert network.graph.has_leeway
    for input in (rng.normal(size=(60, 6)) * 2.0 ** rng.integers(-8, 5, (60, 1))).astype(np.float32):
        ranges = runner.ranges(runner.grid.near(input.astype(float)), ())
        for optimised in (True, False):
            outputs = in_onnxruntime(model, input[None], optimised)[0].tolist()
            assert all(low <= y <= high < low + 0.05 for y, (low, high) in zip(outputs, ranges, strict=True))
    result = bnlkit.check(network, stated(tmp_path, 6, "(> Y_0 1e4)"), domain="0:1,...")
    assert result and "any order" in result.assumed["no recipe"]
    assert any("no exact recipe" in text for text in bnlkit.equiv(network, network, engine="sweep").caveats)


def test_a_witness_must_hold_whatever_the_order(tmp_path, monkeypatch):
    monkeypatch.setattr("bnlkit.verify.networks.scheduling.deciding._SEARCH_SECONDS", 0.1)
    _, network = with_operator(tmp_path, helper.make_node("Conv", ["x", "w"], ["y"]), w=[[[1] * 6]])
    point = f"1:1,1:1,{2**24}:{2**24},0:0,..."
    verdicts = [
        bnlkit.check(network, stated(tmp_path, 6, f"(> Y_0 {y})"), domain=point).verdict for y in (2**24, 2**23)
    ]
    assert verdicts == ["unknown", "refuted"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run {iris} --input 1,1,1,1 --arithmetic any", "needs one; use paper, sequential, onnxruntime"),
        ("prove {iris} --arithmetic any", "needs one"),
        ("translate {iris} -o {out} --arithmetic any", "needs one"),
        ("equiv {iris} {iris} --arithmetic any", "an exact comparison needs one"),
        ("equiv {iris} {iris} --arithmetic any --compare within:0", "an exact comparison needs one"),
        ("equiv {rnn} {rnn} --right-arithmetic any --compare within:1", "needs one"),
        ("attractors {rnn} --arithmetic any", "needs one"),
        ("check {iris} --no-saturation --domain 0:1,... --arithmetic any --engine sat", "use auto"),
        ("info {iris} --arithmetic onxruntime", "did you mean 'onnxruntime'?); use paper, sequential"),
        ("info {iris} --arithmetic xnnpack --format F(2,1,10)", "use paper, sequential, tflite-micro, any"),
        ("run {genes} --input 0 --arithmetic sequential", "none applies to a model of kind bnl"),
        ("equiv {genes} {genes} --arithmetic xnnpack", "none applies"),
        ("prove {iris} --format e2m1 --arithmetic xnnpack --circuits ripple", "only the compact circuits"),
    ],
)
def test_an_arithmetic_that_does_not_apply_is_refused_with_those_that_do(line, words, bnl, examples, tmp_path):
    files = {"iris": "iris.onnx", "rnn": "oscillator.json", "genes": "stress_response.bnet"}
    paths = {key: examples / name for key, name in files.items()}
    finished = bnl(*(word.format(out=tmp_path / "out.bnl", **paths) for word in line.split()))
    assert finished.code == 2 and words in finished.err


def test_a_runtime_s_order_in_another_format_is_a_caveat(examples):
    options = {"property": examples / "changed" / "setosa.vnnlib", "arithmetic": "onnxruntime"}
    assert not bnlkit.check(bnlkit.load(examples / "iris.onnx"), **options).caveats
    assert "sums in fp32" in bnlkit.check(bnlkit.load(examples / "iris.onnx", format="fp16"), **options).caveats[0]


def test_attractors_follow_the_arithmetic(tmp_path):
    """h becomes 4 + 0.5 + 0.5. With the bias first, each half is lost to rounding on its own."""
    nodes = [{"name": "a", "initial": "1", "bias": "1"}, {"name": "b", "initial": "1", "bias": "1"}]
    nodes.append({"name": "h", "bias": "4", "from": {"a": "0.5", "b": "0.5"}, "output": True})
    (tmp_path / "net.json").write_text(
        json.dumps({"bnlkit": "network", "version": 1, "format": "e3m2", "nodes": nodes})
    )
    for name, value in (("sequential", 5), ("xnnpack", 4)):
        result = bnlkit.attractors(bnlkit.load(tmp_path / "net.json"), arithmetic=name)
        assert (result.arithmetic, result.attractors[0].states[0][-1]) == (name, value)


def test_the_gate_takes_the_keys(cancelling, tmp_path):
    (tmp_path / "bnl.toml").write_text("""
        [[check]]
        name = "fused"
        arithmetic = "onnxruntime"
        kind = "check"
        model = "net.onnx"
        property = "bad.vnnlib"
        expect = "refuted"
        [[check]]
        name = "plain"
        kind = "check"
        model = "net.onnx"
        property = "bad.vnnlib"
        arithmetic = "sequential"
        [[check]]
        name = "two"
        arithmetic = "onnxruntime"
        kind = "equiv"
        models = ["net.onnx", "net.onnx"]
        domain = "1:2,..."
        right-arithmetic = "paper"
        expect = "refuted"
        [[check]]
        name = "apart"
        arithmetic = "onnxruntime"
        kind = "distance"
        models = ["net.onnx", "net.onnx"]
        domain = "1:2,..."
        right-format = "e4m3"
        gap = 0.5
        [[check]]
        name = "circuit"
        arithmetic = "onnxruntime"
        kind = "prove"
        model = "net.onnx"
        format = "e4m3"
        to = "bnl"
    """)
    for _ in range(2):  # the second time from the cache
        result = bnlkit.run_gate(tmp_path)
        assert [(check.passed, check.result["arithmetic"]) for check in result.checks] == [
            (True, name) for name in ("onnxruntime", "sequential", "onnxruntime", "onnxruntime", "onnxruntime")
        ]
