"""Questions about the whole sequence of a recurrent file."""

import os
from fractions import Fraction

import numpy as np
import onnx
import pytest
from gate_suites import equiv, verdicts, write_suite
from onnx_cells import cell, random_cells
from onnx_models import Sketch, flat, in_runtime, random_inputs, read

import bnlkit
from bnlkit.model.networks.choosing import under
from bnlkit.model.networks.unrolling import unrolled
from bnlkit.verify import sequences
from bnlkit.verify.networks.bounds.bounder import Bounder
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.joint import Joint

NARROWED = "this is only about sequences of 3 steps, and not about every length"


def summing(length=3, last=True, weight=1.0):
    """h = relu(h + x₀ − x₁), as an RNN."""
    s = Sketch(length, 1, 2)
    return s.model(s.RNN(s.x, [[[1.0, -1.0]]], [[[weight]]], hidden_size=1, activations=["Relu"], outputs=2)[last])


def spelled_out(weights=(1.0, 1.0, 1.0)):
    s = Sketch(1, 3, 2)
    state = None
    for step, weight in enumerate(weights):
        total = s.MatMul(s.Gather(s.x, step, axis=1), [[1.0], [-1.0]])
        state = s.Relu(total if state is None else s.Add(total, s.Mul(state, weight)))
    return s.model(state)


def reaches(inputs, outputs, bad):
    declared = [f"{letter}_{index}" for letter, count in (("X", inputs), ("Y", outputs)) for index in range(count)]
    bounds = "".join(f"(assert (>= X_{index} 0))(assert (<= X_{index} 1))" for index in range(inputs))
    return "".join(f"(declare-const {name} Real)" for name in declared) + bounds + f"(assert {bad})"


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("length", [3, "time"])
def test_an_rnn_is_compared_with_its_unrolled_export(order, length):
    network, options = read(summing(length)), {"domain": "-1:1,...", "compare": "within:0.001"}
    result = bnlkit.equiv(*[network, read(spelled_out())][::order], **options)
    assert (result.verdict, result.caveats) == ("proved", () if length == 3 else (NARROWED,))
    assert "3 steps" in result.assumed["length"]
    wrong = spelled_out((1.0, 0.99, 1.0))
    found = bnlkit.equiv(*[network, read(wrong)][::order], **options).counterexample
    x = np.array(found.input, np.float32).reshape(1, 3, 2)
    assert abs(in_runtime(summing(), x.swapaxes(0, 1))[0].item() - in_runtime(wrong, x)[0].item()) > 0.001


def test_a_domain_is_of_one_step_or_of_the_whole_sequence():
    left, right = read(summing()), read(spelled_out((1.0, 0.5, 1.0)))  # they agree if the first state is 0

    def verdict(domain):
        return bnlkit.equiv(left, right, domain=domain, compare="within:0.001").verdict

    assert [verdict("0:1,1:2"), verdict("1:2,0:1")] == ["proved", "refuted"]
    assert [verdict("0:1,1:2,0:2,..."), verdict("1:2,0:1,0:1,1:2,0:1,1:2")] == ["proved", "refuted"]
    with pytest.raises(bnlkit.InputError, match="could be that of one step or of the whole sequence"):
        verdict("0:1,1:2,...")


def test_a_property_is_about_the_outputs_that_the_file_returns():
    last, every = read(summing()), read(summing(last=False))
    result = bnlkit.check(last, reaches(6, 1, "(>= Y_0 3.1)"))
    assert (result.verdict, result.caveats) == ("proved", ())
    assert bnlkit.check(every, reaches(6, 3, "(>= Y_1 2.1)")).verdict == "proved"
    found = bnlkit.check(last, reaches(6, 1, "(>= Y_0 2.9)")).counterexample
    assert bnlkit.run(last, found.input).outputs[0].values == found.output
    assert found.output[0] >= 2.9
    with pytest.raises(bnlkit.InputError, match="has 2 inputs, but the recurrent network takes 3 steps of 2 each"):
        bnlkit.check(last, reaches(2, 1, "(>= Y_0 1.1)"))


def test_an_open_length_is_fixed_by_the_question_and_the_verdict_says_so():
    network = read(summing("time"))
    assert bnlkit.check(network, reaches(6, 1, "(>= Y_0 3.1)")).caveats == (NARROWED,)
    assert bnlkit.check(network, reaches(8, 1, "(>= Y_0 3.1)")).verdict == "refuted"
    with pytest.raises(bnlkit.InputError, match="may have any length, but bounds need one"):
        bnlkit.distance(network, network, domain="0:1,...")


def test_the_distance_of_two_streams_is_for_their_length():
    left, right = read(summing()), read(summing(weight=0.5))
    result = bnlkit.distance(left, right, domain="0:1,0:1")
    assert result.lower <= Fraction(5, 4) <= result.upper <= Fraction(11, 8)
    assert result.caveats == (NARROWED,)
    for other, message in ((summing(4), "take 3 and 4 steps"), (summing(last=False), "lay out")):
        with pytest.raises(bnlkit.InputError, match=message):
            bnlkit.distance(left, read(other), domain="0:1,0:1")


def test_two_streams_are_compared_for_every_length_if_that_can_be_done(monkeypatch):
    options = {"domain": "0:1,0:1", "compare": "within:0.01"}
    left, right = read(summing(weight=0.5), "e3m2"), read(summing(weight=0.5), "e3m2")
    result = bnlkit.equiv(left, right, **options)
    assert (result.verdict, list(result.caveats)) == ("proved", [left.caveats["steps"]])

    monkeypatch.setattr(sequences, "_PATIENCE", 0)
    left, right = read(summing(weight=0.5)), read(summing(weight=0.5), "fp16")
    result = bnlkit.equiv(left, right, **options)
    assert (result.verdict, result.caveats[0]) == ("proved", NARROWED)
    assert bnlkit.equiv(left, read(summing(weight=0.51), "fp16"), **options).verdict == "refuted"


@pytest.mark.parametrize("operator", ["GRU", "LSTM"])
def test_a_cell_is_bounded_under_every_order_of_its_sums(operator):
    s = Sketch(3, 1, 1)
    network, other = (read(s.model(cell(s, operator, s.x, 1, 2)[1])) for _ in range(2))
    options = {"domain": "0:0.25", "compare": "within:0.01", "arithmetic": "any", "timeout": 100}
    result = bnlkit.equiv(network, network, **options)
    assert result.verdict == "proved"
    assert NARROWED in result.caveats
    assert bnlkit.equiv(network, other, **options).verdict == "refuted"


def test_each_step_has_its_own_softmax():
    s = Sketch(1, 2, 3)
    states = cell(s, "GRU", s.Transpose(s.x, perm=[2, 0, 1]), 2, 2)[0]
    network = read(s.model(s.Transpose(s.Softmax(states), perm=[1, 2, 0])))
    assert [group.outputs for group in unrolled(network, 3).softmax] == [(0, 3), (1, 4), (2, 5)]


def test_the_probabilities_of_two_streams_are_bounded_for_their_length():
    def classifier(weight):
        s = Sketch(3, 1, 1)
        last = s.RNN(s.x, [[[1.0], [-1.0]]], [[[weight, 0], [0, 0.5]]], hidden_size=2, activations=["Relu"], outputs=2)[
            1
        ]
        return read(s.model(s.Softmax(last)))

    result = bnlkit.equiv(classifier(0.5), classifier(0.51), domain="0:1", compare="within:0.02")
    assert result.verdict == "proved"
    assert NARROWED in result.caveats
    assert bnlkit.equiv(classifier(0.5), classifier(0.9), domain="0:1", compare="within:0.02").verdict == "refuted"


def test_the_gate_compares_two_exports_again_after_a_refutation(tmp_path):
    check = equiv("exports", "rnn.onnx", "flat.onnx", domain="-1:1,...", compare="within:0.001")
    onnx.save(summing(), tmp_path / "rnn.onnx")
    for weight, verdict in ((0.9, "refuted"), (0.8, "refuted"), (1.0, "proved")):
        onnx.save(spelled_out((1.0, weight, 1.0)), tmp_path / "flat.onnx")
        assert verdicts(bnlkit.run_gate(write_suite(tmp_path, check))) == {"exports": verdict}


@pytest.mark.parametrize("seed", range(int(os.environ.get("ONNX_CELLS", 12))))
def test_the_bounds_of_cells_hold_the_results_of_the_runtime(seed):
    """Its cells have their own sigmoid, tanh and order of sums, which the bounds have to allow for."""
    model = random_cells(seed, length=2, batch=1)
    network = unrolled(under(read(model), "onnxruntime"), 2)
    bounder = Bounder(Joint([network.graph], grid_of(network.format)), thorough=True)
    for scale in (0.01, 1, 4, 16):
        inputs = [x * np.float32(scale) for x in random_inputs(model, seed)]
        assert bounder.bound_words(np.array(flat(inputs)), np.array(flat(inputs)))
        printed = bounder.states[bounder.joint.places[0][network.graph.printed]]
        wanted = np.array(flat(in_runtime(model, *inputs, optimised=True)))
        assert ((printed["low"] <= wanted) & (wanted <= printed["high"])).all()
        assert scale > 1 or (printed["high"] - printed["low"]).max() < 0.01


def with_state(weight, length=1):
    """h′ = relu(x + weight × h), where the file's inputs are x and then h."""
    s = Sketch(length, 1, 1)
    state, options = s.input(1, 1, 1), {"hidden_size": 1, "activations": ["Relu"], "outputs": 2}
    return s.model(s.RNN(s.x, [[[1.0]]], [[[weight]]], "", "", state, **options)[1])


def box_file(folder, *highs):
    lines = [
        f"(declare-const X_{k} Real)(assert (<= 0 X_{k}))(assert (<= X_{k} {high}))" for k, high in enumerate(highs)
    ]
    (folder / "box.vnnlib").write_text("\n".join(lines))
    return folder / "box.vnnlib"


def test_a_vnnlib_domain_of_a_one_step_file_is_in_the_order_of_its_inputs(tmp_path):
    left, right, asked = with_state(1.0), with_state(2.0), {"format": "e4m3", "domain": box_file(tmp_path, 0, 4)}
    x, h = np.float32([0, 4]).reshape(2, 1, 1, 1)
    apart = bnlkit.distance(left, right, gap=0, **asked)
    assert apart.upper == in_runtime(right, x, h)[0].item() - in_runtime(left, x, h)[0].item() == 4
    assert "domain order" not in apart.assumed
    assert bnlkit.check(with_state(192.0), no_saturation=True, **asked).verdict == "refuted"
    assert bnlkit.equiv(left, with_state(-1.0), **asked).verdict == "refuted"
    assert bnlkit.equiv(left, right, format="e4m3", domain=box_file(tmp_path, 4, 0)).verdict == "proved"


def test_a_domain_that_could_be_in_either_order_says_which_was_taken(tmp_path):
    def taken(result):
        return next((text.split(",")[0] for text in result.caveats if "ranges are read" in text), None)

    def apart(length, domain):
        return taken(bnlkit.distance(with_state(1.0, length), with_state(2.0, length), format="e4m3", domain=domain))

    states_first = "the domain's ranges are read with the initial states first"
    assert apart(1, "0:0,0:4") == apart(2, box_file(tmp_path, 0, 4)) == states_first
    assert apart(1, "0:4,0:4") is apart(2, "0:0,0:4") is None
    assert taken(bnlkit.equiv(with_state(1.0), with_state(1.0), format="e4m3", domain="0:0,0:4")) == states_first
    safe = bnlkit.check(with_state(2.0), reaches(2, 1, "(> Y_0 1)"), format="e4m3", domain="0:1,0:0")
    assert (safe.verdict, taken(safe)) == ("proved", "the domain's ranges are read in the order of the file's inputs")


def test_a_proof_for_one_length_is_not_cached_for_a_longer_time_limit(tmp_path):
    onnx.save(summing(), tmp_path / "rnn.onnx")

    def cached(timeout):
        keys = {"domain": ",".join(["0:1"] * 6), "format": "e4m3", "timeout": timeout}
        (check,) = bnlkit.run_gate(write_suite(tmp_path, equiv("same", "rnn.onnx", "rnn.onnx", **keys))).checks
        assert NARROWED in check.caveats
        return check.cached

    assert [cached(timeout) for timeout in (600, 600, 500, 700, 700)] == [False, True, True, False, True]
