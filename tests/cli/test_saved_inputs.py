"""`--save-input` gives a file that LiteRT takes as it is."""

import json
from fractions import Fraction

import numpy as np
import pytest

import bnlkit


def in_litert(model, integers):
    runtime = pytest.importorskip("ai_edge_litert.interpreter", reason="LiteRT is in the extra `referees`")
    interpreter = runtime.Interpreter(model_path=str(model), num_threads=1)
    interpreter.allocate_tensors()
    interpreter.set_tensor(interpreter.get_input_details()[0]["index"], integers)
    interpreter.invoke()
    stored = interpreter.get_tensor(interpreter.get_output_details()[0]["index"])[0].tolist()
    port = bnlkit.load(model).output_format
    return [(k - port.zero) * port.unit for k in stored]


def test_litert_runs_the_saved_input(bnl, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = examples / "iris_int8.tflite"
    line = ["--arithmetic", "xnnpack", "--right-arithmetic", "paper", "--domain", "1:7,...", "--save-input", "x.npy"]
    found = bnl("equiv", model, examples / "iris.onnx", *line, "--json").json["counterexample"]
    assert in_litert(model, np.load("x.npy")) == list(map(Fraction, found["left"]))


def test_litert_runs_the_integers_that_stand_for_a_saved_input_of_floats(bnl, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    floats, model = examples / "iris.onnx", examples / "iris_int8.tflite"
    line = ["--right-arithmetic", "xnnpack", "--domain", "1:7,...", "--save-input", "x.npy", "--json"]
    finished = bnl("equiv", floats, model, *line)
    assert f"x.npy fits {floats}, which takes float32 of shape (1, 4); {model} takes int8 " in finished.err
    integers = json.loads(finished.err.partition("so give it ")[2].splitlines()[0])
    assert in_litert(model, np.int8(integers)) == list(map(Fraction, finished.json["counterexample"]["right"]))
