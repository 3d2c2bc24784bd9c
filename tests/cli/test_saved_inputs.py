"""`--save-input` gives a file that LiteRT takes as it is."""

from fractions import Fraction

import numpy as np
import pytest

import bnlkit


def test_litert_runs_the_saved_input(bnl, examples, tmp_path, monkeypatch):
    runtime = pytest.importorskip("ai_edge_litert.interpreter", reason="LiteRT is in the extra `referees`")
    monkeypatch.chdir(tmp_path)
    model = examples / "iris_int8.tflite"
    line = ["--arithmetic", "xnnpack", "--right-arithmetic", "paper", "--domain", "1:7,...", "--save-input", "x.npy"]
    found = bnl("equiv", model, examples / "iris.onnx", *line, "--json").json["counterexample"]

    interpreter = runtime.Interpreter(model_path=str(model), num_threads=1)
    interpreter.allocate_tensors()
    interpreter.set_tensor(interpreter.get_input_details()[0]["index"], np.load("x.npy"))
    interpreter.invoke()
    stored = interpreter.get_tensor(interpreter.get_output_details()[0]["index"])[0].tolist()
    port = bnlkit.load(model).output_format
    assert [(k - port.zero) * port.unit for k in stored] == list(map(Fraction, found["left"]))
