"""What verdicts allow for, and say, where a runtime has its own smooth functions."""

from fractions import Fraction

import numpy as np
import pytest
from feedforward import build
from tflite_models import Lite, in_runtime, loaded

import bnlkit
from bnlkit.model.networks import Network, Node
from bnlkit.model.numbers.activations import built_in
from bnlkit.model.numbers.floats import NAMED
from bnlkit.verify.equivalence.smooth_errors import _surely_differ
from bnlkit.verify.networks.agreement import Agreement


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr("bnlkit.verify.networks.scheduling.deciding._SEARCH_SECONDS", 0.1)


def exceeding(tmp_path, bound):
    path = tmp_path / "bad.vnnlib"
    path.write_text(f"(declare-const X_0 Real)(declare-const Y_0 Real)(assert (> Y_0 {float(bound):.30f}))")
    return path


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tanh", "gelu", "selu"])
def test_a_verdict_holds_beyond_the_error_and_the_paper_has_none(name, tmp_path):
    network = build("fp32", 1, [(name, "0", {0: "1"})])
    ours = built_in(name, network.format)(Fraction(3, 4))

    def verdicts(arithmetic):
        bounds = [ours + Fraction(offset) for offset in (-1e-5, -2e-7, 2e-7, 1e-5)]
        checks = [
            bnlkit.check(network, exceeding(tmp_path, y), domain="0.75:0.75", arithmetic=arithmetic) for y in bounds
        ]
        return [check.verdict for check in checks], checks[-1].assumed.get("smooth functions")

    assert verdicts("paper") == (["refuted", "refuted", "proved", "proved"], None)
    found, assumed = verdicts("onnxruntime")
    assert found == ["refuted", "unknown", "unknown", "proved"]
    assert assumed.endswith(
        {"tanh": "tanh 2.2e-06", "gelu": "gelu 2.4e-06 × (1 + |x|)", "selu": "selu 4.2e-06 + 2.6e-06 × |x|"}[name]
    )


@pytest.mark.parametrize(
    ("operator", "arithmetic", "huge"), [("LOGISTIC", "xnnpack", 2.0**115), ("HARD_SWISH", "tflite-micro", 2.0**126)]
)
def test_an_operand_at_which_the_runtime_is_not_finite_is_not_proved_safe(operator, arithmetic, huge):
    model = Lite()
    model.apply(operator, [model.input([1, 1])])
    network = loaded(model.bytes(), arithmetic)
    assert bnlkit.check(network, no_saturation=True, domain="-1e20:1e20")
    assert bnlkit.check(network, no_saturation=True, domain=f"{huge:.0f}:{huge:.0f}").verdict == "unknown"
    if np.isfinite(in_runtime(arithmetic, model.bytes(), np.array([[huge]]))).all():
        pytest.skip("this CPU's kernel stays finite there")


@pytest.mark.parametrize(
    ("agreement", "right", "differ"),
    [
        (Agreement(0), [(6, 7), (1, 2)], False),
        (Agreement(0), [(7, 8), (1, 2)], True),
        (Agreement(1), [(7, 8), (1, 2)], False),
        (Agreement(None), [(1, 3), (3, 9)], False),
        (Agreement(None), [(1, 3), (4, 9)], True),
        (Agreement(None, 4), [(1, 3), (4, 9)], False),
        (Agreement(None, 0, (1,)), [(0, 0), (2, 3)], False),
        (Agreement(None, 0, (1,)), [(5, 6), (3, 3)], True),
    ],
)
def test_intervals_differ_only_if_all_their_values_do(agreement, right, differ):
    assert _surely_differ([(5, 6), (1, 2)], right, agreement) == differ


def cell(weight="1/2", name="tanh"):
    """h = f(h / 2 + weight × x), in bf16."""
    fmt = NAMED["bf16"]
    weights = {0: fmt.ordinal(Fraction(weight)), 1: fmt.ordinal(Fraction(1, 2))}
    nodes = [Node("x", built_in("identity", fmt), stream=True), Node("h", built_in(name, fmt), weights, output=True)]
    return Network.of(fmt, nodes)


NEARLY_HALF = "129/256"


def test_recurrent_networks_are_refuted_only_beyond_the_error():
    def compared(weight, arithmetic):
        return bnlkit.equiv(cell(), cell(weight), domain="1:2", arithmetic=arithmetic, timeout=120)

    assert compared(NEARLY_HALF, "paper").verdict == "refuted"
    close, apart = compared(NEARLY_HALF, "sequential"), compared("-1/2", "sequential")
    assert (close.verdict, close.counterexample) == ("unknown", None) and "within the error" in close.reason
    assert apart.verdict == "refuted" and "stand in for the runtime's" in apart.assumed["smooth functions"]


@pytest.mark.slow
def test_a_proof_of_a_translation_says_that_the_polynomial_stands_in():
    for arithmetic in ("paper", "sequential"):
        proof = bnlkit.prove(cell(name="hardswish"), to="bnl", arithmetic=arithmetic)
        assert proof and any("stand in for the runtime's" in text for text in proof.caveats) == (arithmetic != "paper")


@pytest.mark.slow
@pytest.mark.parametrize(("weight", "is_within"), [(NEARLY_HALF, True), ("-1/2", False)])
def test_a_wrong_translation_stays_refuted_and_says_if_that_is_only_of_the_polynomial(weight, is_within):
    program = bnlkit.translate_model(cell(weight), "bnl", arithmetic="sequential").model
    result = bnlkit.equiv(cell(), program, domain="1:2", arithmetic="sequential", timeout=120)
    assert result.verdict == "refuted"
    assert any("only for our polynomials" in text for text in result.caveats) == is_within


@pytest.mark.parametrize(("name", "overflows"), [("hardswish", True), ("tanh", False)])
def test_a_proof_by_circuits_says_where_the_runtimes_function_may_overflow(name, overflows):
    proof = bnlkit.prove(cell(name=name), to="bnl", arithmetic="sequential")
    assert proof and any("may overflow on operands past" in text for text in proof.caveats) == overflows
