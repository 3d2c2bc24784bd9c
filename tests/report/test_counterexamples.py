"""Counterexamples as a person reads them, and as a runtime takes them."""

import random
from fractions import Fraction

import numpy as np
import onnx
import onnxruntime
import pytest
from feedforward import build
from onnx import helper
from onnx_models import Sketch

import bnlkit
from bnlkit.model.numbers.decimals import roughly, shortest
from bnlkit.model.numbers.formats import parse_port_format
from bnlkit.model.numbers.values import parse_value
from bnlkit.report.assumptions import assumptions
from bnlkit.report.counterexamples import Sides
from bnlkit.report.numbers import shown_input, shown_outputs


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "name", ["e2m1", "e4m3", "bf16", "fp32", "F(2,1,3)", "Fn(3,1,10)", "fixed(16,6)", "int8(0.024, -3)", "uint8"]
)
def test_a_shown_value_reads_back(name):
    fmt, rng = parse_port_format(name), random.Random(0)
    for ordinal in [fmt.bottom, 0, 1, fmt.top, *(rng.randint(fmt.bottom, fmt.top) for _ in range(40))]:
        text = shortest(fmt.value(ordinal), [fmt])
        assert "/" not in text and fmt.ordinal(parse_value(text)) == ordinal and not fmt.overflows(parse_value(text))


def test_floats_are_shown_as_numpy_shows_them():
    for number in np.random.default_rng(0).standard_normal(100).astype(np.float32):
        assert Fraction(shortest(Fraction(float(number)), [parse_port_format("fp32")])) == Fraction(str(number))
    fp32, clamping = parse_port_format("fp32"), parse_port_format("int8(0.024, 0)")
    assert shortest(fp32.largest, [fp32]) == "3.4028235e38"
    assert shortest(clamping.value(127), [clamping]) == "3.05"
    assert (roughly(Fraction(1, 8)), roughly(Fraction(1, 3**30))) == ("0.125", "about 4.8569357e-15")


def test_two_formats_do_not_blur_a_difference():
    found = {"ports": {"input_formats": ["fp32", "fp16"], "output_formats": ["fp32", "fp16"]}}
    single, half = (str(parse_port_format(name).round(Fraction(1, 10))) for name in ("fp32", "fp16"))
    assert shown_input(found, [half]) == ["0.099975586"]
    assert shown_outputs(found, [single, half, "1"], [half] * 3) == (
        ["0.1", "0.099975586", "1"],
        ["0.099975586", "0.099975586", "0.1"],
    )
    assert shown_outputs(found | {"tolerance": "0.90001"}, ["1"], [half]) == (["1"], ["0.099975586"])


def scaling(weight, bias=0):
    return build("fp32", 1, [("relu", bias, {0: weight})])


def test_a_modest_input_is_preferred():
    found = bnlkit.equiv(scaling(2), scaling(3)).counterexample
    assert (found.input, found.left, found.right) == ((1,), (2,), (3,))
    assert bnlkit.equiv(scaling(2), scaling(3), domain="500:1e30").counterexample.input[0] in range(500, 1001, 100)


def test_a_real_difference_is_preferred_to_an_overflow():
    narrow = build("fp16", 1, [("relu", 0, {0: 3})])
    found = bnlkit.equiv(scaling(2), narrow, arithmetic="sequential").counterexample
    assert found.input == (1,) and found.overflow is None


def test_a_domain_is_suggested_where_only_large_inputs_differ(bnl):
    bnlkit.save(scaling(1, -(2**20)), "a.json")
    bnlkit.save(scaling(1, -(2**21)), "b.json")
    assert "--domain" in bnl("equiv", "a.json", "b.json").out
    bounded = bnl("equiv", "a.json", "b.json", "--domain", "0:1e9")
    assert bounded.code == 1 and "--domain" not in bounded.out


def test_the_columns_tell_the_sides_apart(bnl, examples):
    iris = examples / "iris.onnx"
    for other, options, header in [
        (examples / "iris_int8.tflite", ["--domain", "1:7,..."], ["iris.onnx", "iris_int8.tflite"]),
        (iris, ["--right-format", "fp16"], ["fp32", "fp16"]),
        (iris, ["--right-arithmetic", "onnxruntime"], ["paper", "onnxruntime"]),
    ]:
        assert ["output", *header] in map(str.split, bnl("equiv", iris, other, *options).out.splitlines())


def scores(*biases):
    return build("fp32", 1, [("identity", bias, {0: 1}) for bias in biases], outputs=len(biases))


@pytest.mark.parametrize("others", [1, 20])
def test_only_the_two_winners_are_marked(bnl, others):
    bnlkit.save(scores(*[0] * others, 5, 4), "a.json")
    bnlkit.save(scores(*[1] * others, 6, 7), "b.json")
    line = ["equiv", "a.json", "b.json", "--domain", "0:0", "--compare", "argmax"]
    marked = [row.split()[1:] for row in bnl(*line).out.splitlines() if "<-" in row]
    assert marked == [["5", "6", "<-", "picked", "by", "a.json"], ["4", "7", "<-", "picked", "by", "b.json"]]
    assert bnl(*line, "--json").json["counterexample"]["picked"] == [others, others + 1]


def test_a_label_that_differs_is_marked_and_no_score(bnl):
    for name, bias in (("a.onnx", [7, 8]), ("b.onnx", [9, 6])):
        s = Sketch(1, 1)
        logits = s.Gemm(s.x, np.float32([[1, 1]]), np.float32(bias))
        onnx.save(s.model([s.Cast(s.ArgMax(logits, axis=1), to=onnx.TensorProto.FLOAT), logits]), name)
    out = bnl("equiv", "a.onnx", "b.onnx", "--domain", "0:0", "--compare", "argmax").out
    assert [row.split()[1:] for row in out.splitlines() if "<-" in row] == [["1", "0", "<-", "differs"]]


def test_a_domain_is_suggested_where_networks_need_only_be_close(bnl):
    bnlkit.save(scaling(2), "a.json")
    bnlkit.save(scaling(3), "b.json")
    assert "--domain" in bnl("equiv", "a.json", "b.json", "--compare", "within:0.5").out
    assert "--domain" not in bnl("equiv", "a.json", "b.json", "--compare", "within:0.5", "--domain", "0:1").out


def test_the_assumptions_name_the_files(bnl, examples):
    out = bnl("equiv", examples / "iris.onnx", examples / "iris_int8.tflite", "--domain", "1:7,...").out
    rows = "\n".join(" ".join(row.split()) for row in out.splitlines())
    assert "format for iris.onnx, fp32\nformat for iris_int8.tflite, int8(" in rows
    assert "all of fp32, converted for iris_int8.tflite" in rows and "for iris_int8.tflite, tflite-micro: " in rows
    assert "right_" not in rows and "the right" not in rows
    out = bnl("equiv", examples / "iris.onnx", examples / "iris.onnx", "--right-format", "fp16").out
    assert [row.split()[1:] for row in out.splitlines() if row.startswith("  format")] == [["fp32", "against", "fp16"]]


def test_a_name_that_an_assumption_quotes_is_kept():
    assumed = {"right types": "on the right, 'on the right, x' is cast", "ports": "'the left' is unused"}
    assert assumptions({"assumed": assumed}, Sides("a", "b")) == [
        ("types", "for b, 'on the right, x' is cast"),
        ("ports", "'the left' is unused"),
    ]


def session(path):
    return onnxruntime.InferenceSession(str(path), providers=["CPUExecutionProvider"])


def write_graph(path, operator, shapes):
    node = helper.make_node(operator, list(shapes), ["y"])
    inputs = [helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, shape) for name, shape in shapes.items()]
    output = helper.make_tensor_value_info("y", onnx.TensorProto.FLOAT, next(iter(shapes.values())))
    graph = helper.make_graph([node], "g", inputs, [output])
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), path)


@pytest.mark.parametrize(
    ("operators", "shapes", "path"),
    [(("Relu", "Neg"), {"x": ["N", 2, 3]}, "x.npy"), (("Add", "Sub"), {"file": [1, 2], "b/0": [1, 2]}, "x.npz")],
)
def test_onnxruntime_runs_the_saved_input(bnl, operators, shapes, path):
    for name, operator in zip(("a.onnx", "b.onnx"), operators, strict=True):
        write_graph(name, operator, shapes)
    finished = bnl("equiv", "a.onnx", "b.onnx", "--save-input", path, "--json")
    found = finished.json["counterexample"]
    assert "fits" not in finished.err  # it fits both
    feed = {"x": np.load(path)} if path == "x.npy" else dict(np.load(path))
    for name, side in (("a.onnx", "left"), ("b.onnx", "right")):
        assert session(name).run(None, feed)[0].ravel().tolist() == list(map(Fraction, found[side]))
        assert bnl("run", name, "--batch", path, "--json").json["batch"] == [found[side]]


def test_an_integer_port_gets_its_stored_integers(bnl, examples):
    model, line = examples / "iris_int8.tflite", ["--domain", "1:7,...", "--save-input", "x.npy", "--json"]
    found = bnl("equiv", model, examples / "iris.onnx", *line).json["counterexample"]
    stored, fmt = np.load("x.npy"), bnlkit.load(model).number_format
    assert (stored.dtype, stored.shape) == (np.int8, (1, 4))
    assert [(k - fmt.zero) * fmt.unit for k in stored[0].tolist()] == list(map(Fraction, found["input"]))


def test_an_input_that_cannot_be_saved_says_why(bnl, tmp_path):
    for name, operator in (("a.onnx", "Add"), ("b.onnx", "Sub")):
        write_graph(name, operator, {"p": [1, 2], "q": [1, 2]})
    assert bnl("equiv", "a.onnx", "b.onnx", "--save-input", "x.csv").code == 2
    several, proved = (bnl("equiv", "a.onnx", other, "--save-input", "x.npy") for other in ("b.onnx", "a.onnx"))
    assert (several.code, proved.code) == (1, 0) and not (tmp_path / "x.npy").exists()
    assert "name a .npz file" in several.err and "no input" in proved.err
    np.savez("x.npz", p=np.zeros((1, 2)), r=np.zeros((1, 2)))
    assert "the model takes 'p', 'q'" in bnl("run", "a.onnx", "--batch", "x.npz").err


def test_a_check_saves_its_input(bnl):
    bnlkit.save(scaling(4), "a.json")
    found = bnl("check", "a.json", "--no-saturation", "--save-input", "x.npy", "--json").json["counterexample"]
    assert np.load("x.npy").tolist() == [list(map(Fraction, found["input"]))]


def test_a_distance_names_its_files_and_saves_its_input(bnl):
    bnlkit.save(scaling(2), "a.json")
    bnlkit.save(scaling(3), "b.json")
    rows = bnl("distance", "a.json", "b.json", "--domain", "1:1", "--save-input", "x.npy").out.splitlines()
    assert [row.split() for row in rows[3:5]] == [["a.json", "2"], ["b.json", "3"]]
    assert np.load("x.npy").tolist() == [[1]]
