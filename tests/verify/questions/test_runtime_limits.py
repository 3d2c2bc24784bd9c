"""Where a runtime does what no graph states, a verdict about that runtime is refused or says so in its headline."""

import json

import numpy as np
import pytest
from onnx_models import Sketch, flat, in_runtime, read
from questions import property_text

import bnlkit


def scaling(weight, suffix, tmp_path):
    """weight × x, read in fp16."""
    path = tmp_path / f"net{suffix}"
    if suffix == ".onnx":
        s = Sketch(1, 1)
        path.write_bytes(s.model([s.MatMul(s.x, np.float32([[weight]]))]).SerializeToString())
    else:
        nodes = [{"name": "x", "input": True}, {"name": "y", "from": {"x": weight}, "output": True}]
        path.write_text(json.dumps({"bnlkit": "network", "format": "fp32", "feedforward": True, "nodes": nodes}))
    return bnlkit.load(path, format="fp16")


@pytest.mark.parametrize("suffix", [".onnx", ".json"])
@pytest.mark.parametrize("arithmetic", ["sequential", "onnxruntime", "any"])
def test_a_weight_that_a_runtime_makes_infinite_is_refused(suffix, arithmetic, tmp_path):
    bad = property_text("(<= 0 X_0 0.25)", "(> Y_0 20000)", outputs=1)
    assert bnlkit.check(scaling(65519, suffix, tmp_path), bad, arithmetic=arithmetic).verdict == "proved"
    infinite = scaling(-65520, suffix, tmp_path)
    assert bnlkit.check(infinite, bad).verdict == "proved"
    with pytest.raises(bnlkit.InputError, match="1 of the network's numbers overflowed fp16"):
        bnlkit.check(infinite, bad, arithmetic=arithmetic)
    with pytest.raises(bnlkit.InputError, match="overflowed fp16"):
        bnlkit.distance(infinite, infinite, domain="0:0.25", right_arithmetic=arithmetic)
    with pytest.raises(bnlkit.InputError, match="overflowed fp16"):
        bnlkit.equiv(infinite, infinite, domain="0:0", engine="pdr", arithmetic="sequential")


def test_a_proof_about_a_runtimes_softmax_says_that_it_can_round_to_a_tie():
    s = Sketch(1, 1)
    model = s.model([s.Softmax(s.Gemm(s.x, np.float32([[0, 0, 1]]), np.float32([-200, -150, 1])))])
    network, bad = read(model), property_text("(<= 0 X_0 1)", "(>= Y_0 Y_1)", outputs=3)
    assert flat(in_runtime(model, np.float32([[1]]))) == [0, 0, 1]
    assert bnlkit.check(network, bad).caveats == ()
    for arithmetic in ("onnxruntime", "any"):
        assert "rounded softmax" in bnlkit.check(network, bad, arithmetic=arithmetic).assumed
        assert "rounded softmax" not in bnlkit.check(network, bad, arithmetic=arithmetic, scores=True).assumed
    for compare in ("argmax", "exact"):
        result = bnlkit.equiv(network, network, domain="0:1", compare=compare, right_arithmetic="xnnpack")
        assert result.verdict == "proved" and result.assumed["rounded softmax"] in result.caveats
    bounded = bnlkit.equiv(network, network, domain="0:1", compare="argmax:0.1", right_arithmetic="xnnpack")
    assert (bounded.verdict, bounded.caveats) == ("proved", ())  # it allows for the rounding
    assert bnlkit.equiv(network, network, arithmetic="onnxruntime").caveats == ()


def test_a_proof_about_layers_that_a_runtime_rewrites_says_what_it_takes_of_their_range():
    s = Sketch(1, 1)
    model = s.model([s.Gemm(s.x, np.float32([[1e20]]), alpha=1e-20)])
    assert flat(in_runtime(model, np.float32([[1e20]]))) == [np.inf]
    for arithmetic in ("onnxruntime", "any"):
        result = bnlkit.check(read(model), no_saturation=True, domain="0:1e20", arithmetic=arithmetic)
        assert result.assumed["rewritten layers"] in result.caveats
    assert bnlkit.check(read(model), no_saturation=True, domain="0:1e20").caveats == ()


def test_a_lower_bound_from_a_run_without_a_recipe_has_a_caveat():
    s, t = Sketch(1, 3), Sketch(1, 3)
    summed = read(s.model([s.ReduceSum(s.x, np.int64([1]))]))
    dense = read(t.model([t.MatMul(t.x, np.float32([[1], [1], [2]]))]))
    result = bnlkit.distance(dense, summed, domain="0:1,...", arithmetic="onnxruntime")
    assert result.verdict == "proved" and result.assumed["lower bound"] in result.caveats
    assert bnlkit.distance(dense, summed, domain="0:1,...").caveats == ()
