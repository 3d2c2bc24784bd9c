"""What is refused is called by the name that its author knows, whatever else the graph lacks."""

import numpy as np
import onnx
import pytest
from onnx import helper
from onnx_models import Sketch, read

import bnlkit
from bnlkit import InputError


def loop(s, x, name):
    made = s.Loop("", s.And(s.Less(x, 1.0), True), x, body=helper.make_graph([], "body", [], []))
    s.nodes[-1].name = name
    return made


def torch_layer_norm(s, x):
    centred = s.Sub(x, s.ReduceMean(x, axes=[-1]))
    return s.Div(centred, s.Sqrt(s.Add(s.ReduceMean(s.Pow(centred, 2.0), axes=[-1]), 1e-5)))


def keras_layer_norm(s, x):
    mean = s.ReduceMean(x, axes=[-1])
    variance = s.Max(s.Sub(s.ReduceMean(s.Mul(x, x), axes=[-1]), s.Mul(mean, mean)), 0.0)
    return s.Mul(s.Sub(x, mean), s.Reciprocal(s.Sqrt(s.Add(variance, 1e-3))))


TOLD = {
    "Keras recurrent layer.*unroll=True": lambda s, x: loop(s, x, "sequential/gru_1/while_loop"),
    "'Loop' is not supported.*by tracing": lambda s, x: loop(s, x, "/Loop"),
    "'If' is not supported": lambda s, x: s.If(x),
    "'LayerNormalization' is not supported.*BatchNormalization": lambda s, x: s.LayerNormalization(x, s.w(2)),
    "'InstanceNormalization' is not supported.*spread": lambda s, x: s.InstanceNormalization(x, s.w(2), s.w(2)),
    r"\(Div\).*functional.normalize.*LpNormalization": lambda s, x: s.Div(x, s.Clip(s.ReduceL2(x, axes=[1]), 1e-12)),
    r"\(Div\).*LayerNormalization or the like": torch_layer_norm,
    r"\(Reciprocal\).*LayerNormalization or the like": keras_layer_norm,
    "MultiHeadAttention.*Softmax inside": lambda s, x: s.MultiHeadAttention(x, domain="com.microsoft"),
    "part of an attention layer": lambda s, x: s.MatMul(s.Softmax(s.MatMul(x, s.Transpose(x))), x),
    "tied to one CPU.*ORT_ENABLE_EXTENDED": lambda s, x: s.Conv(x, domain="com.microsoft.nchwc"),
    "dynamic quantisation.*quantize_static": lambda s, x: s.MatMulInteger(s.DynamicQuantizeLinear(x, outputs=3)[0]),
    "divides by 'sin0:0', which depends on the input": lambda s, x: s.Div(s.x, x),
    "decision trees": lambda s, x: s.TreeEnsembleRegressor(x, domain="ai.onnx.ml"),
    "support vector machine.*LinearSVC": lambda s, x: s.SVMRegressor(x, domain="ai.onnx.ml"),
}


@pytest.mark.parametrize("message", TOLD)
def test_the_most_telling_step_is_named(message):
    s = Sketch(1, 2)
    with pytest.raises(InputError, match=message):
        read(s.model(s.Cos(TOLD[message](s, s.Sin(s.x)))))


def test_the_parts_around_a_normalisation_can_be_cut_out(tmp_path):
    s = Sketch(1, 2)
    before = s.dense(s.x, 2, 3)
    after = s.LayerNormalization(before, s.w(3))
    model = s.model(last := s.Relu(after))
    model.graph.output[0].type.CopyFrom(helper.make_tensor_type_proto(s.element_type, [1, 3]))
    onnx.save(model, tmp_path / "whole.onnx")
    for first, end in ((s.x, before), (after, last)):
        onnx.utils.extract_model(tmp_path / "whole.onnx", tmp_path / "part.onnx", [first], [end])
        assert len(bnlkit.load(tmp_path / "part.onnx").outputs) == 3


def test_a_label_may_follow_a_recurrent_layer_but_not_feed_one():
    s = Sketch("time", 1, 2)
    labels = s.Gather(s.w(2, 2), s.ArgMax(s.x, axis=2, keepdims=0))
    first, second = (s.RNN(x, s.w(1, 3, 2), s.w(1, 3, 3), hidden_size=3) for x in (s.x, labels))
    assert len(read(s.model(s.ArgMax(first, axis=3))).outputs) == 1
    with pytest.raises(InputError, match=r"argmax0.*in front of a recurrent layer"):
        read(s.model(second))


QUANTISED = {
    "a product of two computed matrices": lambda s, x: s.MatMul(x, x),
    "a sum or product of constants": lambda s, x: s.MatMul(x, s.MatMul(s.w(3, 2), s.w(2, 3))),
    "an average over a window": lambda s, x: s.AveragePool(x, kernel_shape=[2], strides=[2], ceil_mode=1),
    "a table of float16": lambda s, x: s.Gather(np.ones(3, np.float16), s.ArgMax(x, axis=1)),
}


@pytest.mark.parametrize("what", QUANTISED)
def test_what_an_optimiser_may_make_a_kernel_of_is_refused_among_quantisers(what):
    s = Sketch(1, 3, 3)
    x = s.DequantizeLinear(s.QuantizeLinear(s.x, 0.5), 0.5)
    with pytest.raises(InputError, match=f"{what}.* is not supported in a quantised model"):
        read(s.model(QUANTISED[what](s, x)))
