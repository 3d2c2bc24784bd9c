"""Verdicts about probabilities, against every input of a box, with thresholds on both sides of the true extreme."""

import json
import os
from fractions import Fraction

import numpy as np
import pytest
from classifiers import ENDINGS, classifier, domain_of, every_input, loaded, returned
from onnx_models import Sketch, flat, in_runtime, read
from questions import property_text, written

import bnlkit
from bnlkit.model.numbers.doubles import to_doubles

SEEDS = range(int(os.environ.get("FUZZ_EXAMPLES", 5)))
BEYOND = 0.003  # of the size of the outputs: more than the error of four of them in fp16


def box_of(network, seed):
    """Of 60,000 inputs, which is too many to be run at once."""
    low = np.array([network.format.ordinal(Fraction(x)) for x in np.random.default_rng(seed).uniform(-2, 2, 2)])
    return every_input(low, low + 244), domain_of(network.format, low, low + 244)


def check(network, bad, domain, **options):
    return bnlkit.check(network, property_text(bad, inputs=2, outputs=4), domain=domain, timeout=120, **options)


def number(x):
    return f"{x:.12f}" if x >= 0 else f"(- {-x:.12f})"


SUMS = {
    "Y_0": lambda x, y: y[:, 0],
    "(- Y_1)": lambda x, y: -y[:, 1],
    "(- Y_1 Y_2)": lambda x, y: y[:, 1] - y[:, 2],
    "(+ Y_0 Y_3 (* 0.5 X_1))": lambda x, y: y[:, 0] + y[:, 3] + x[:, 1] / 2,
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_property_is_decided_on_both_sides_of_its_extreme(seed):
    network = loaded(classifier(seed, ENDINGS[seed % 5], gain=0.5))
    inputs, domain = box_of(network, seed)
    x, y = to_doubles(network.format, inputs), returned(network, inputs)
    beyond = BEYOND * np.abs(y).max()
    for text, total in SUMS.items():
        most = total(x, y).max()
        assert check(network, f"(>= {text} {number(most + beyond)})", domain).verdict == "proved"
        found = check(network, f"(>= {text} {number(most - beyond)})", domain).counterexample
        at = np.array([[network.format.ordinal(value) for value in found.input]])
        assert total(np.float64([found.input]), returned(network, at))[0] >= most - beyond


@pytest.mark.parametrize("seed", SEEDS)
def test_two_networks_are_decided_on_both_sides_of_their_distance(seed):
    ends = ENDINGS[seed % 5]
    left = loaded(classifier(seed, ends, gain=0.5))
    right = loaded(classifier(seed, ends if seed % 4 else ["Identity"], gain=0.5, noise=0.1))
    inputs, domain = box_of(left, seed)
    ours, theirs = returned(left, inputs), returned(right, inputs)
    most, beyond = np.abs(ours - theirs).max(), BEYOND * np.abs([ours, theirs]).max()
    for tolerance, verdict in ((most + beyond, "proved"), (max(most - beyond, 0), "refuted")):
        assert bnlkit.equiv(left, right, domain=domain, compare=f"within:{tolerance:.12f}").verdict == verdict
    result = bnlkit.distance(left, right, domain=domain, gap="0.2", timeout=120)
    assert result.lower <= most <= result.upper <= 1.25 * most + beyond
    witness = result.witness
    assert result.lower <= max(abs(a - b) for a, b in zip(witness.left, witness.right, strict=True))
    assert witness.left_scores == bnlkit.run(left, witness.input).outputs[0].values


def leaning(end, bias, fmt="fp32"):
    """Scores x + bias, 0 and -5."""
    s = Sketch(1, 1)
    return read(s.model(getattr(s, end)(s.Gemm(s.x, np.float32([[1, 0, 0]]), np.float32([bias, 0, -5])))), fmt)


@pytest.mark.parametrize("end", ["Softmax", "Identity"])
@pytest.mark.parametrize("arithmetic", [None, "any"])
def test_a_margin_is_one_of_probabilities(end, arithmetic):
    """The classes differ for x from 0 to 1, where the left's probability leads by up to 0.4613."""

    def compared(margin):
        pair = leaning("Softmax", 0), leaning(end, -1)
        return bnlkit.equiv(*pair, domain="-9:9", compare=f"argmax:{margin}", arithmetic=arithmetic, timeout=120)

    assert compared(0.4614).verdict == "proved"
    first, second, _ = compared(0.4612).counterexample.left_probabilities
    assert first - second > 0.4612


@pytest.mark.slow
def test_what_lies_within_the_error_is_unknown_without_a_time_limit():
    """At x = 0 the first probability is 1 / (2 + e^-5), and it is less below."""
    network, most = leaning("Softmax", 0), 1 / (2 + np.exp(-5))

    def checked(threshold, domain):
        return bnlkit.check(network, property_text(f"(>= Y_0 {threshold:.12f})", outputs=3), domain=domain)

    assert [checked(most + step, "-9:0").verdict for step in (3e-6, -3e-6)] == ["proved", "refuted"]
    for threshold, domain in ((most + 1e-6, "-9:0"), (most - 1e-6, "0:0"), (most + 1e-6, "-1e-43:0")):
        result = checked(threshold, domain)
        assert result.verdict == "unknown" and "allowed for the Softmax" in result.reason


@pytest.mark.parametrize("arithmetic", [None, "onnxruntime"])
def test_probabilities_keep_to_their_range(arithmetic):
    network = loaded(classifier(0, ["Softmax"], gain=50), "fp32", arithmetic)
    for bad in ("(or (< Y_0 0) (> Y_1 1))", "(or (> Y_1 1) (> (+ Y_0 Y_1 Y_2 Y_3) 1.00001))"):
        assert check(network, bad, "-1e6:1e6,...").verdict == "proved"
    assert "impossible after a Softmax" in check(network, "(< Y_0 0)", "0:1,...").caveats[0]
    assert check(network, "(>= Y_0 0)", "0:1,...").verdict == "refuted"


def test_a_log_softmax_that_may_overflow_proves_nothing():
    s = Sketch(1, 2)
    model = s.model(s.LogSoftmax(s.Mul(s.x, np.float32([1, -1]))))
    bad = property_text("(< Y_1 -1e39)", inputs=2, outputs=2)
    domain = ",".join([f"{int(np.float32(3e38))}:{int(np.float32(3e38))}"] * 2)
    assert flat(in_runtime(model, np.float32([[3e38, 3e38]])))[1] == -np.inf
    assert bnlkit.check(read(model), bad, domain=domain).verdict == "proved"  # it saturates
    assert bnlkit.check(read(model), bad, domain=domain, arithmetic="onnxruntime").verdict == "unknown"
    with pytest.raises(bnlkit.InputError, match="overflow in the final Softmax"):
        bnlkit.distance(read(model), read(model), domain=domain, arithmetic="onnxruntime")


@pytest.mark.parametrize("arithmetic", [None, "onnxruntime"])
def test_equal_scores_stay_equal_in_one_arithmetic_only(arithmetic):
    network = loaded(classifier(1, ["Softmax"]), "fp32", arithmetic)
    result = bnlkit.distance(network, network, domain="-3:3,...", timeout=120)
    assert (result.verdict, result.lower, result.upper) == ("proved", 0, 0)
    for compare in ("within:0", "argmax:1e-9"):
        assert bnlkit.equiv(network, network, domain="-3:3,...", compare=compare).verdict == "proved"
    one = leaning("Softmax", 0)
    result = bnlkit.distance(one, one, domain="1:1", arithmetic=arithmetic, right_arithmetic="xnnpack")
    assert (result.verdict, result.lower) == ("unknown", 0) and 0 < result.upper < 1e-5 and "Softmax" in result.reason


@pytest.mark.parametrize("end", ["Softmax", "LogSoftmax"])
def test_onnxruntime_attains_the_lower_bound(end):
    models = classifier(4, [end]), classifier(4, [end], noise=0.01)
    result = bnlkit.distance(*map(read, models), domain="-2:2,...", arithmetic="onnxruntime", timeout=120)
    ours, theirs = (np.float64(flat(in_runtime(model, np.float32([result.witness.input])))) for model in models)
    assert result.verdict == "proved" and result.lower <= np.abs(ours - theirs).max() <= result.upper
    assert np.allclose(np.float64(result.witness.left), ours, rtol=1e-5, atol=1e-5)


def test_the_commands_show_probabilities(bnl, tmp_path):
    left, right = (written(tmp_path, f"{k}.onnx", classifier(4, ["Softmax"], noise=k / 10)) for k in (0, 1))
    finished = bnl("distance", left, right, "--domain=-1:1,...")
    assert finished.code == 0 and "after the Softmax" in finished.out and "the true Softmax" in finished.out
    found = json.loads(bnl("equiv", left, right, "--domain=-1:1,...", "--compare=within:1e-3", "--json").out)
    for side in ("left", "right"):
        assert abs(sum(map(Fraction, found["counterexample"][f"{side}_probabilities"])) - 1) < 1e-6
    stated = written(tmp_path, "p.vnnlib", property_text("(<= 0 X_0 1)", "(<= 0 X_1 1)", "(< Y_0 0.99)", inputs=2))
    assert bnl("check", left, stated, "--result", tmp_path / "result.txt").code == 1
    lines = (tmp_path / "result.txt").read_text().splitlines()
    assert abs(sum(float(line.split()[1].rstrip(")")) for line in lines if "Y_" in line) - 1) < 1e-6
