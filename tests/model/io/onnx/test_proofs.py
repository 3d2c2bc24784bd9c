"""Imported and exported networks under the prover."""

import onnx
import pytest
from onnx_models import Sketch

XOR = "A :- true\nB :- true\nC(0) :- false\nC :- A ^ B\nD(0) :- false\nD :- !C & A\n.print D\n.feedforward\n"


@pytest.mark.slow
def test_the_trained_rnn_is_proved_for_streams_of_any_length(bnl, examples):
    done = bnl("prove", examples / "power_meter.onnx", "--format", "e4m3", "--json")
    assert [check["verdict"] for check in done.json["checks"]] == ["proved"] * 3


@pytest.mark.slow
def test_a_changed_recurrent_weight_is_refuted(bnl, examples, tmp_path):
    model = onnx.load(examples / "power_meter.onnx")
    recurrence = next(tensor for tensor in model.graph.initializer if tensor.name == "R")
    recurrence.CopyFrom(onnx.numpy_helper.from_array(onnx.numpy_helper.to_array(recurrence) / 2, "R"))
    onnx.save(model, tmp_path / "changed.onnx")
    assert bnl("translate", tmp_path / "changed.onnx", "--format", "e4m3", "-o", tmp_path / "changed.bnl").code == 0
    done = bnl("equiv", examples / "power_meter.onnx", tmp_path / "changed.bnl", "--format", "e4m3", "--json")
    assert done.json["verdict"] == "refuted"
    assert done.json["counterexample"]["output_index"] >= 1  # the first step has no state to weigh


def test_stacked_tanh_rnns_are_proved(bnl, tmp_path):
    s = Sketch("time", 1, 1)
    first = s.Squeeze(s.RNN(s.x, s.w(1, 1, 1), s.w(1, 1, 1), s.w(1, 2)), [1])
    onnx.save(s.model(s.RNN(first, s.w(1, 1, 1), s.w(1, 1, 1), s.w(1, 2))), tmp_path / "m.onnx")
    assert bnl("prove", tmp_path / "m.onnx", "--format", "e3m2", "--to", "bnl", "--json").json["verdict"] == "proved"


@pytest.mark.parametrize("activation", ["relu", "heaviside", "identity"])
def test_a_program_written_as_onnx_is_proved_equivalent(bnl, tmp_path, activation):
    (tmp_path / "xor.bnl").write_text(XOR)
    assert bnl("translate", tmp_path / "xor.bnl", "--activation", activation, "-o", tmp_path / "xor.onnx").code == 0
    assert bnl("equiv", tmp_path / "xor.bnl", tmp_path / "xor.onnx", "--json").json["verdict"] == "proved"
