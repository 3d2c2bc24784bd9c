"""VNN-LIB 2 declares types and shapes, and a verdict holds the model to them."""

from fractions import Fraction as F

import numpy as np
import pytest
from onnx import TensorProto
from onnx_models import Sketch, read
from questions import network_text, scaling, written

import bnlkit
from bnlkit.testing import assert_safe


def typed(element_type, *assertions, x="[1]", y="[1]"):
    declared = f"(declare-network f (declare-input X {element_type} {x}) (declare-output Y {element_type} {y}))"
    return "(vnnlib-version <2.0>)" + declared + "".join(f"(assert {a})" for a in assertions)


@pytest.mark.parametrize(("format", "element_type"), [("fp32", "float32"), ("fp16", "float16")])
@pytest.mark.parametrize("number", ["0.3", "0.7", "(+ 0.1 0.2)"])
def test_constants_have_the_declared_type(format, element_type, number):
    kind, assertions = np.dtype(element_type).type, (f"(<= X[0] {number})", f"(>= Y[0] {number})")
    value = kind(0.1) + kind(0.2) if "+" in number else kind(number)
    assert bnlkit.check(scaling(format), typed(element_type, *assertions)).counterexample.input == (F(float(value)),)
    assert bnlkit.check(scaling(format), typed("real", *assertions)).verdict == "proved"


def test_operations_have_the_declared_type_or_a_caveat():
    once = typed("float16", "(<= 0 X[0] 0.5)", "(>= (+ Y[0] 2047) 2048)")
    assert bnlkit.check(scaling("fp16"), once).counterexample.input == (F(1, 2),)
    twice = typed("float16", "(<= 0 X[0] 0.5)", "(>= (+ Y[0] X[0] 1) 3)")
    assert bnlkit.check(scaling("fp16"), twice).caveats == ("the property's arithmetic is exact, not rounded to fp16",)


def test_the_declared_type_is_the_format_unless_one_is_given(bnl, tmp_path):
    """1 + 2048 is 2048 in fp16 alone."""
    path = written(tmp_path, "n.json", network_text("fp32", {"y": {"bias": "2048", "from": {"x": "1"}}}))
    text = typed("float16", "(== X[0] 1)", "(> Y[0] 2048)")
    stated = written(tmp_path, "p.vnnlib", text)
    finished = bnl("check", path, stated)
    assert finished.code == 0 and "read in fp16, as the property declares" in finished.out.splitlines()[0]
    assert bnl("check", path, stated, "--format=fp16", "--json").json["caveats"] == []
    finished = bnl("check", path, stated, "--format=fp32")
    assert finished.code == 2 and "declared in fp16, but the network computes in fp32" in finished.err
    with pytest.raises(bnlkit.InputError, match="--format fp16"):
        bnlkit.check(bnlkit.load(path), text)
    with pytest.warns(match="read in fp16"):
        assert_safe(path, text)
    suite = '[[check]]\nname = "c"\nkind = "check"\nmodel = "n.json"\nproperty = "p.vnnlib"\n'
    assert bnl("gate", written(tmp_path, "s.toml", suite)).code == 0


def test_a_type_that_cannot_be_the_format_is_refused(bnl, tmp_path):
    s = Sketch(1)
    half = written(
        tmp_path, "half.onnx", s.model(s.Cast(s.Relu(s.Cast(s.x, to=TensorProto.FLOAT16)), to=TensorProto.FLOAT))
    )
    for element_type in ("float32", "float64"):
        finished = bnl("check", half, written(tmp_path, "p.vnnlib", typed(element_type, "(< Y[0] 0)")))
        assert finished.code == 2 and "computes in fp16" in finished.err and "declare them as real" in finished.err


@pytest.mark.parametrize("batch", [1, "batch"])
def test_shapes_and_names_must_be_the_models(batch, tmp_path):
    s = Sketch(batch, 2, 3)
    model = read(s.model(s.Relu(s.x)))

    def checked(x, y):
        return bnlkit.check(model, typed("float32", "true", x=x, y=y), domain="0:0,...")

    assert checked("[1,2,3]", "[1,2,3]").verdict == checked('[1,2,3] "x0"', "[1,2,3]").verdict == "refuted"
    for shape in ("[1,3,2]", "[6]", "[2,3]"):
        for x, y in ((shape, "[1,2,3]"), ("[1,2,3]", shape)):
            with pytest.raises(bnlkit.InputError, match=r"but the model's is \[1, 2, 3\]"):
                checked(x, y)
    with pytest.raises(bnlkit.InputError, match="the ONNX tensor 'other', but the model's is 'x0'"):
        checked('[1,2,3] "other"', "[1,2,3]")
    box = written(tmp_path, "box.vnnlib", typed("float32", "(>= X[0,2,0] 1)", x="[1,3,2]"))
    for ask in (
        lambda: bnlkit.equiv(model, model, domain=box),
        lambda: bnlkit.check(model, no_saturation=True, domain=box),
    ):
        with pytest.raises(bnlkit.InputError, match=r"box\.vnnlib: the inputs are declared with the shape \[1, 3, 2\]"):
            ask()
