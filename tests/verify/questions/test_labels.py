"""`argmax` asks for the same class, also where an output is the label of an ArgMax."""

import numpy as np
import pytest
from onnx import TensorProto
from onnx_models import Sketch, read
from questions import property_text

import bnlkit

ROUTES = [{}, {"engine": "sat"}, {"engine": "sweep"}]


def labelled(*returns, bias=0.0, classes=(0, 1, 2), fmt="e4m3"):
    """Scores x, 1 and -x, so the class changes at ±1; `bias` moves the first of those boundaries."""
    s = Sketch(1, 1)
    scores = s.Gemm(s.x, np.float32([[1, 0, -1]]), np.float32([bias, 1, 0]))
    label = s.Cast(s.Gather(np.int64(classes), s.ArgMax(scores, axis=1)), to=TensorProto.FLOAT)
    made = {"label": label, "scores": scores, "probabilities": s.Softmax(scores), "x": s.Identity(s.x)}
    return read(s.model([made[name] for name in returns]), fmt)


def verdict(left, right, compare="argmax", domain="-4:4", **options):
    return bnlkit.equiv(left, right, compare=compare, domain=domain, **options)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("returns", [("label",), ("label", "scores"), ("label", "probabilities"), ("label", "x")])
def test_labels_must_be_equal(route, returns):
    plain = labelled(*returns, classes=(10, 12, 14))
    for other in (labelled(*returns, classes=(10, 12, 14), bias=0.5), labelled(*returns, classes=(12, 10, 14))):
        found = verdict(plain, other, **route).counterexample
        ours, theirs = (bnlkit.run(network, found.input).outputs[0].values for network in (plain, other))
        assert ours[0] != theirs[0]
        assert verdict(plain, other, domain="-4:-2", **route).verdict == "proved"


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("scores", ["scores", "probabilities"])
def test_a_margin_is_a_lead_among_the_scores(route, scores):
    plain, moved = labelled("label", scores), labelled("label", scores, bias=0.25)
    assert verdict(plain, moved, "argmax:0.5", **route).verdict == "proved"
    renamed = labelled("label", scores, classes=(1, 0, 2))
    assert verdict(plain, renamed, "argmax:0.5", domain="4:4", **route).verdict == "refuted"
    assert verdict(plain, renamed, "argmax:0.5", domain="0.875:1.125", **route).verdict == "proved"


@pytest.mark.parametrize("route", ROUTES)
def test_what_would_compare_nothing_is_refused(route):
    with pytest.raises(bnlkit.InputError, match="only labels"):
        verdict(labelled("label"), labelled("label"), "argmax:0.1", **route)
    with pytest.raises(bnlkit.InputError, match=r"output 0 of the right network.*label of an ArgMax"):
        verdict(labelled("x", "scores"), labelled("label", "scores"), **route)
    with pytest.raises(bnlkit.InputError, match=r"label of an ArgMax|ports do not match"):
        verdict(labelled("label"), labelled("scores"), **route)


def test_a_property_may_relate_the_label_to_its_probability():
    """Class 0 wins from x = 1 on, with a probability of at least 0.4683."""
    network = labelled("label", "probabilities", fmt="fp32")
    for threshold, expected in ((0.468, "proved"), (0.469, "refuted")):
        stated = property_text("(<= -4 X_0 4)", "(< Y_0 0.5)", f"(< Y_1 {threshold})", outputs=4)
        assert bnlkit.check(network, stated).verdict == expected


@pytest.mark.parametrize("scores", ["scores", "probabilities"])
def test_a_label_of_other_scores_is_compared_for_itself(scores):
    def network(bias):
        s = Sketch(1, 1)
        shown, hidden = (s.Gemm(s.x, np.float32([[1, 0]]), np.float32([b, 1])) for b in (0, bias))
        label = s.Cast(s.ArgMax(hidden, axis=1), to=TensorProto.FLOAT)
        return read(s.model([label, shown if scores == "scores" else s.Softmax(shown)]))

    assert verdict(network(0), network(3), "argmax:0.5").verdict == "refuted"
    assert verdict(network(0), network(0.25), "argmax:0.5").verdict == "proved"
