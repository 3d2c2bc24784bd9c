"""Where a network is less than its file, every verdict says so."""

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper
from onnx_models import Sketch, read

import bnlkit

HALF, SINGLE, DOUBLE = TensorProto.FLOAT16, TensorProto.FLOAT, TensorProto.DOUBLE


def through_half(s):
    return s.Cast(s.Cast(s.Neg(s.x), to=HALF), to=SINGLE)


def half_inside(s):
    return s.Cast(s.Neg(s.Cast(s.x, to=HALF)), to=SINGLE)


def constant_through_half(s):
    return s.Add(s.x, s.Cast(s.Cast(s.Relu([0.1, 2049.0]), to=HALF), to=SINGLE))


def constant_in_doubles(s):
    return s.Add(s.x, s.Cast(s.Relu(np.array([0.1, 0.2])), to=SINGLE))


CASES = {  # the input's element type, the chosen format, the graph, and the caveat, if there is one
    "plain": (SINGLE, None, lambda s: s.Softmax(s.Relu(s.dense(s.x, 2, 2))), None),
    "rounded as asked": (SINGLE, "fp16", lambda s: s.dense(s.x, 2, 2), None),
    "doubles": (DOUBLE, None, lambda s: s.Neg(s.x), "the file computes in fp64, but is read in fp32"),
    "doubles in a chosen format": (DOUBLE, "fp32", lambda s: s.Neg(s.x), None),
    "doubles midway": (SINGLE, None, lambda s: s.Neg(s.Cast(s.Neg(s.x), to=DOUBLE)), "computes in fp32 and fp64"),
    "a wider output": (HALF, None, lambda s: s.Softmax(s.Cast(s.Neg(s.x), to=SINGLE)), None),
    "a wider input": (SINGLE, None, half_inside, "the file takes fp32 inputs, while this is about those of fp16"),
    "a narrowing cast": (SINGLE, "fp32", through_half, "the cast to fp16 is left out"),
    "a narrowing cast of a constant's Relu": (SINGLE, "fp32", constant_through_half, "the cast to fp16 is left out"),
    "a constant's Relu in doubles": (SINGLE, None, constant_in_doubles, "computes in fp32 and fp64"),
    "a cast that holds the format": (SINGLE, "e4m3", through_half, None),
    "a cast of decimals": (SINGLE, "F(1,1,10)", half_inside, "the cast to fp16 is left out"),
    "a fitted function": (SINGLE, "fp16", lambda s: s.Tanh(s.x), "tanh is a polynomial"),
    "a correctly rounded function": (SINGLE, "e4m3", lambda s: s.Tanh(s.x), None),
    "a weight that saturates": (SINGLE, "fp16", lambda s: s.Mul(s.x, 1e6), "1 saturated in fp16"),
    "a weight that vanishes": (SINGLE, "fp16", lambda s: s.Mul(s.x, 1e-9), "1 became zero in fp16"),
    "a bound that saturates": (SINGLE, "fp16", lambda s: s.Max(s.x, 1e6), "1 saturated in fp16"),
    "a bound that never applies": (SINGLE, "fp16", lambda s: s.Clip(s.x, -1e6, np.inf), None),
    "a flattening Gemm": (SINGLE, None, lambda s: s.Gemm(s.Unsqueeze(s.x, [1]), s.w(2, 2)), "taken to be flattened"),
    "one batch": (SINGLE, None, lambda s: s.Add(s.x, s.input("n", 2)), None),
    "two batches": (SINGLE, None, lambda s: s.Add(s.x, s.input("m", 2)), "are taken to be equal"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_caveat(case):
    element_type, fmt, build, wanted = CASES[case]
    s = Sketch("n", 2, element_type=element_type)
    caveats = list(read(s.model(build(s)), fmt).caveats.values())
    assert [wanted in text for text in caveats] == [True] if wanted else caveats == []


def test_a_format_in_the_metadata_is_not_what_a_runtime_computes_in():
    s = Sketch(1, 2)
    model = s.model(s.Neg(s.x))
    helper.set_model_props(model, {"bnlkit.format": "e4m3"})
    assert read(model).caveats == {"types": "the file computes in fp32, but is read in e4m3, as its metadata says"}
    assert not read(model, "e4m3").caveats


@pytest.mark.parametrize(
    ("ir_version", "caveats"), [(3, []), (4, ["this takes the default value of 1 optional input"])]
)
def test_a_weight_that_a_caller_may_replace(ir_version, caveats):
    s = Sketch(1, 1)
    model = s.model(s.MatMul(s.x, [[3.0]]))
    model.ir_version = ir_version
    model.graph.input.append(helper.make_tensor_value_info("c0", SINGLE, [1, 1]))
    assert list(read(model).caveats.values()) == caveats


def test_an_old_dropout_trains_unless_it_says_otherwise():
    s = Sketch(1, 1, opset=6)
    assert "taken to be in inference mode" in read(s.model(s.Dropout(s.x))).caveats["operators"]
    assert not read(s.model(s.Dropout(s.x, is_test=1))).caveats


def test_a_cast_to_the_type_of_an_unknown_operator_is_refused():
    s = Sketch(1, 2)
    with pytest.raises(bnlkit.InputError, match="is not supported"):
        read(s.model(s.Cast(s.CastLike(s.x, s.IsNaN(s.x)), to=SINGLE)))


def test_integer_inputs_are_refused():
    s = Sketch(1, 1, element_type=TensorProto.UINT8)
    with pytest.raises(bnlkit.InputError, match="not a tensor of floats"):
        read(s.model(s.Cast(s.x, to=SINGLE)))


def rnn(turned=False, output=0):
    s = Sketch("a", "b", 1)
    x = s.Transpose(s.x, perm=[1, 0, 2]) if turned else s.x
    return s.model(s.RNN(x, [[[1.0]]], [[[0.5]]], hidden_size=1, activations=["Relu"], outputs=2)[output])


def headline(bnl, folder, left, right):
    onnx.save(left, folder / "left.onnx")
    onnx.save(right, folder / "right.onnx")
    return bnl("equiv", folder / "left.onnx", folder / "right.onnx", "--format", "e3m2").out.splitlines()[0]


def test_the_last_step_is_not_every_step(bnl, tmp_path):
    assert "on the right, the file returns only the last step" in headline(bnl, tmp_path, rnn(), rnn(output=1))


def test_time_on_another_axis(bnl, tmp_path):
    assert "the batch or time on different axes" in headline(bnl, tmp_path, rnn(), rnn(turned=True))
    assert "but" not in headline(bnl, tmp_path, rnn(turned=True), rnn(turned=True))
