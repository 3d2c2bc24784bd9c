"""A Softmax is left off only where that keeps the answer, and is bounded elsewhere.

onnxruntime is the referee of every refutation.
"""

import numpy as np
import pytest
from onnx import TensorProto
from onnx_models import Sketch, flat, in_runtime, read, session
from questions import property_text, written

import bnlkit

SCORES = ("the final Softmax is left off, so this is about the scores",)


def classifier(*ends, bias=(0, 0, 0, 0), scale=1):
    """Four scores of one input, split evenly among the operators that the model ends in."""
    s, size = Sketch(1, 1), 4 // len(ends)
    weights, biases = np.float32([[1, 2, -1, 0.5]]) * scale, np.float32(bias)
    heads = [s.Add(s.MatMul(s.x, weights[:, k : k + size]), biases[k : k + size]) for k in range(0, 4, size)]
    return s.model([getattr(s, end)(head) for end, head in zip(ends, heads, strict=True)])


def really(model, found):
    return np.array(flat(in_runtime(model, np.float32([found.input]))))


def check(model, bad, **options):
    return bnlkit.check(read(model), property_text("(<= 1 X_0 2)", bad, outputs=4), **options)


def equiv(left, right, **options):
    return bnlkit.equiv(read(left), read(right), **options)


def refused(cause):
    return pytest.raises(bnlkit.InputError, match=f"{cause}.*--scores")


@pytest.mark.parametrize("end", ["Softmax", "LogSoftmax"])
def test_the_order_within_a_group_keeps_its_meaning(end):
    model = classifier(end, end)
    result = check(model, "(or (>= Y_0 Y_1) (> (- (* 2 Y_2) (* 2 Y_3)) 0))")
    assert (result.verdict, result.caveats) == ("proved", ()) and "left off" in result.assumed["softmax"]
    outputs = really(model, check(model, "(< Y_2 Y_3)").counterexample)
    assert outputs[2] < outputs[3]


@pytest.mark.parametrize(
    ("bad", "is_bad"),
    [
        ("(<= Y_0 0.5)", lambda x, y: y[0] <= 0.5),
        ("(> Y_0 (+ Y_1 0.1))", None),
        ("(> Y_0 (* 2 Y_1))", None),
        ("(< (+ Y_0 Y_1) 0.99)", None),
        ("(< Y_1 X_0)", lambda x, y: y[1] < x[0]),
        ("(or (> Y_0 Y_1) (>= Y_3 Y_0))", lambda x, y: y[3] >= y[0]),
    ],
)
def test_any_other_use_of_a_probability_is_bounded(bad, is_bad):
    model = classifier("Softmax", "Softmax")
    result = check(model, bad)
    assert (result.verdict, result.caveats) == ("refuted" if is_bad else "proved", ())
    assert "within 3.94e-06 × result + 1.43e-14" in result.assumed["softmax"]
    if found := result.counterexample:
        assert is_bad(found.input, really(model, found))
        assert np.allclose(np.float64(found.probabilities), really(model, found), rtol=4e-6, atol=0)
        assert found.output == bnlkit.run(read(model), found.input).outputs[0].values
    result = check(classifier("Softmax", "Softmax"), bad, scores=True)
    assert (result.verdict, result.caveats) == ("proved", SCORES)


def test_outputs_outside_every_group_are_free():
    assert check(classifier("Softmax", "Identity"), "(> Y_3 1)").verdict == "proved"
    assert "softmax" not in check(classifier("Identity"), "(> Y_3 1)", scores=True).assumed


def test_no_saturation_covers_the_softmax_or_refuses():
    model = read(classifier("LogSoftmax"), "fp16")

    def checked(end, **options):
        return bnlkit.check(model, no_saturation=True, domain=f"0:{end}", **options)

    assert (checked(100).verdict, checked(40_000).verdict) == ("proved", "refuted")
    with refused("overflow in the final Softmax"):
        checked(30_000)  # the scores are 60,000 and -30,000
    assert checked(30_000, scores=True).caveats == SCORES


@pytest.mark.parametrize("compare", ["exact", "within:0.01", "argmax"])
@pytest.mark.parametrize("ends", [("Softmax",), ("LogSoftmax", "Softmax")])
def test_equal_scores_in_equal_groups_prove(compare, ends):
    result = equiv(classifier(*ends), classifier(*ends), compare=compare)
    assert (result.verdict, result.caveats, result.assumed["compare"]) == ("proved", (), compare)
    assert "left off" in result.assumed["softmax"]


@pytest.mark.parametrize("options", [{}, {"compare": "within:0.01"}, {"engine": "sweep"}])
@pytest.mark.parametrize("end", ["Softmax", "LogSoftmax"])
def test_a_constant_shift_does_not_refute(options, end):
    pair = classifier(end), classifier(end, bias=[0.3] * 4)
    if "engine" in options:
        with refused("the scores differ"):
            equiv(*pair, domain="-2:2", **options)
    elif options:
        assert equiv(*pair, domain="-2:2", **options).verdict == "proved"
    else:
        assert "allowed for the Softmax" in equiv(*pair, domain="1:1.0001").reason
    assert equiv(*pair, domain="-2:2", scores=True, **options).verdict == "refuted"


@pytest.mark.parametrize("domain", [None, "-1e6:1e6", "0.5:3"])
@pytest.mark.parametrize(("compare", "tolerance"), [("exact", 0), ("within:0.05", 0.05)])
@pytest.mark.parametrize("end", ["Softmax", "LogSoftmax"])
def test_a_refutation_shows_in_the_probabilities(domain, compare, tolerance, end):
    pair = classifier(end), classifier(end, scale=1.5)
    found = equiv(*pair, domain=domain, compare=compare).counterexample
    assert np.abs(really(pair[0], found) - really(pair[1], found)).max() > tolerance
    assert "after the Softmax" in found.note


def test_a_tolerance_on_scores_is_none_on_probabilities():
    pair = classifier("Softmax"), classifier("Softmax", scale=1.5)
    assert equiv(*pair, domain="0:9", compare="within:0.2").verdict == "proved"
    assert equiv(*pair, domain="0:9", compare="within:0.2", scores=True).verdict == "refuted"
    assert equiv(*pair, domain="0:9", compare="within:9", scores=True).caveats == SCORES


@pytest.mark.parametrize(
    ("other", "cause", "keeps_argmax"),
    [
        (("Identity",), "only the (left|right) network ends in a Softmax", True),
        (("LogSoftmax",), "LogSoftmax", True),
        (("Softmax", "Softmax"), "different groups", False),
        (("Softmax", "Identity"), "different groups", False),
    ],
)
def test_unlike_ends_differ_and_no_circuit_is_asked_about_them(other, cause, keeps_argmax, tmp_path):
    for pair in ((classifier("Softmax"), classifier(*other)), (classifier(*other), classifier("Softmax"))):
        for compare in ("exact", "within:0.1", *["argmax"] * (not keeps_argmax)):
            found = equiv(*pair, compare=compare, domain="-2:2").counterexample
            ours, theirs = (really(model, found) for model in pair)
            assert ours.argmax() != theirs.argmax() if compare == "argmax" else np.abs(ours - theirs).max() > 0.1
        for options in ({"strong": True}, {"engine": "sweep"}, {"emit": tmp_path / "proof"}):
            with refused(cause):
                equiv(*pair, **options)
        with pytest.raises(bnlkit.InputError, match="no one circuit"):
            equiv(*pair, engine="sat")
        assert not keeps_argmax or equiv(*pair, compare="argmax").verdict == "proved"
        assert (result := equiv(*pair, scores=True)).verdict == "proved" and SCORES[0] in result.caveats


def test_the_argmax_of_several_groups_is_that_of_the_probabilities():
    """Score 1 is the greatest in all three, but the last model is surer of its second head."""
    plain, shifted, surer = (
        classifier("Softmax", "Softmax", bias=b) for b in ([0, 9, 0, 0], [0, 9, 20, 20], [8, 9, -9, 0])
    )
    found = equiv(plain, surer, domain="1:2", compare="argmax").counterexample
    assert really(plain, found).argmax() != really(surer, found).argmax()
    assert equiv(plain, shifted, domain="1:2", compare="argmax").verdict == "proved"


def test_equal_scores_in_two_formats_prove_nothing():
    model = classifier("Softmax")
    assert bnlkit.equiv(read(model), read(model, "fp16"), domain="1:2").verdict == "unknown"
    with refused("rounds in two formats"):
        bnlkit.equiv(read(model, "e4m3"), read(model, "e5m2"), domain="1:1", engine="sweep")


def test_recurrent_networks_follow_the_same_rules():
    def recurrent(end, bias):
        s = Sketch("steps", 1, 1)
        state, _ = s.RNN(
            s.x,
            np.float32([[[1], [-1]]]),
            np.zeros((1, 2, 2), np.float32),
            hidden_size=2,
            activations=["Relu"],
            outputs=2,
        )
        return read(s.model(getattr(s, end)(s.Add(state, np.float32(bias)))), "e4m3")

    model = recurrent("Softmax", [0.5, 0.5])
    assert bnlkit.equiv(model, model).verdict == "proved"
    assert "after the Softmax" in bnlkit.equiv(model, recurrent("Softmax", [4, 0.5]), domain="0:1").counterexample.note
    with refused("the scores differ"):
        bnlkit.equiv(model, recurrent("Softmax", [1.5, 1.5]), domain="1:1")
    with refused("only the left"):
        bnlkit.equiv(model, recurrent("Identity", [0.5, 0.5]))


def test_a_translation_is_about_the_scores(bnl, tmp_path):
    path = written(tmp_path, "m.onnx", classifier("Softmax"))
    lines = [bnl("prove", path, "--format=e2m1", "--to", kind) for kind in ("bnl", "network")]
    for name in ("m.bnl", "m.json"):
        assert bnl("translate", path, "--format=e2m1", "-o", tmp_path / name).code == 0
        lines.append(bnl("equiv", path, tmp_path / name, "--format=e2m1"))
    assert all(finished.code == 0 and SCORES[0] in finished.out.splitlines()[0] for finished in lines)


def test_the_flag_and_the_key(bnl, tmp_path):
    soft, plain = (
        written(tmp_path, "soft.onnx", classifier("Softmax")),
        written(tmp_path, "plain.onnx", classifier("Identity")),
    )
    stated = written(tmp_path, "p.vnnlib", property_text("(<= 1 X_0 2)", "(< Y_0 0.5)", outputs=4))
    for command in (("check", soft, stated), ("equiv", soft, plain)):
        assert (finished := bnl(*command)).code == 1 and "after the Softmax" in finished.out
        assert (finished := bnl(*command, "--scores")).code == 0 and SCORES[0] in finished.out.splitlines()[0]
    for keys in (
        'kind = "check"\nmodel = "soft.onnx"\nproperty = "p.vnnlib"',
        'kind = "equiv"\nmodels = ["soft.onnx", "plain.onnx"]',
    ):
        suites = (written(tmp_path, "s.toml", f'[[check]]\nname = "c"\n{keys}\n{key}') for key in ("", "scores = true"))
        assert [bnl("gate", suite).code for suite in suites] == [1, 0]


def shuffled(s, end):
    order = np.array([3, 1, 4, 0, 2])
    return s.Gather(end(s.Gather(s.x, order, axis=1)), order.argsort(), axis=1)


FORMS = {
    "plain": lambda s, end: end(s.x),
    "along another axis": lambda s, end: s.Transpose(end(s.Transpose(s.x), axis=0)),
    "in another order": shuffled,
    "in doubles": lambda s, end: end(s.Identity(s.Cast(s.x, to=TensorProto.DOUBLE))),
    "in doubles, cast back": lambda s, end: s.Cast(end(s.Cast(s.x, to=TensorProto.DOUBLE)), to=TensorProto.FLOAT),
}


@pytest.mark.parametrize("end", ["Softmax", "LogSoftmax"])
@pytest.mark.parametrize("forms", [*(("plain", form) for form in FORMS), tuple(FORMS)[-2:], ("in doubles",) * 2])
def test_equal_scores_have_a_caveat_just_where_the_runtime_rounds_their_softmax_differently(end, forms):
    def built(form):
        s = Sketch(1, 5)
        return s.model(FORMS[form](s, getattr(s, end)))

    left, right = map(built, forms)
    rows = np.float32(np.random.default_rng(0).uniform(-2, 2, (200, 1, 5)))
    ours, theirs = ([flat(run.run(None, {"x0": row})) for row in rows] for run in map(session, (left, right)))
    result = equiv(left, right, domain="-2:2,...", arithmetic="onnxruntime")
    assert result.verdict == "proved" and bool(result.caveats) == (ours != theirs)
    assert not equiv(left, right, domain="-2:2,...").caveats
    apart = bnlkit.distance(read(left), read(right), domain="1:1,...", arithmetic="onnxruntime")
    assert (apart.upper > 0) == (ours != theirs)


@pytest.mark.parametrize("top", [1, 200])
def test_a_refutation_by_the_order_of_scores_has_a_caveat_where_the_probabilities_tie(top):
    model = classifier("Softmax", bias=(0, 0, top, 0))
    result = bnlkit.check(
        read(model), property_text("(<= 1 X_0 2)", "(> Y_1 Y_0)", outputs=4), arithmetic="onnxruntime"
    )
    outputs = really(model, result.counterexample)
    assert bool(result.caveats) == (outputs[1] == outputs[0]) == (top == 200)


@pytest.mark.parametrize("lead", [2.0**-40, 1])
def test_so_has_one_of_argmax(lead):
    left, right = (classifier("Softmax", bias=bias, scale=0) for bias in ((lead, 0, 0, 0), (0, lead, 0, 0)))
    options = {"domain": "1:2", "compare": "argmax", "arithmetic": "onnxruntime"}
    result = equiv(left, right, **options)
    ours, theirs = (really(model, result.counterexample).argmax() for model in (left, right))
    assert bool(result.caveats) == (ours == theirs) == (lead < 1)
    assert equiv(left, right, scores=True, **options).caveats == SCORES
