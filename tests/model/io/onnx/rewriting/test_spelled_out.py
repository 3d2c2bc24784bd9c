"""Activations that exporters spell out in several steps."""

import math
from contextlib import suppress

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper
from onnx_exports import agreement, samples
from onnx_models import Sketch, in_bnlkit, in_runtime, read

import bnlkit
from bnlkit.model.io.onnx.graph import graph_of
from bnlkit.model.io.onnx.rewriting import rewritten
from bnlkit.model.networks import SumKind
from bnlkit.model.numbers.floats import NAMED

ROOT, TANH, CUBIC = math.sqrt(2), math.sqrt(2 / math.pi), 0.044715
POINTS = np.concatenate([np.linspace(-9, 9, 145), [-80, -30, -20, 17, 20, 20.5, 30, 80]], dtype=np.float32)[:, None]


def torch_gelu(s, x, root=ROOT, half=0.5):
    return s.Mul(s.Mul(x, s.Add(s.Erf(s.Div(x, root)), 1.0)), half)


def tanh_gate(s, cubic):
    return s.Add(1.0, s.Tanh(s.Mul(TANH, cubic)))


def cut_softplus(s, x, threshold=20.0):
    return s.Where(s.Greater(x, threshold), x, s.Softplus(x))


def below(s, x, alpha=0.5):
    return s.Mul(alpha, s.Sub(s.Exp(x), 1.0))


SPELLINGS = {
    "sigmoid": [lambda s, x: s.Reciprocal(s.Add(s.Exp(s.Mul(x, -1.0)), 1.0))],
    "softsign": [lambda s, x: s.Div(x, s.Add(s.Abs(x), 1.0))],
    "silu": [
        lambda s, x: s.Mul(x, s.Sigmoid(x)),
        lambda s, x: s.Mul(s.Sigmoid(s.Mul(1.0, x)), x),
        lambda s, x: s.Div(x, s.Add(1.0, s.Exp(s.Neg(x)))),
    ],
    "gelu": [
        torch_gelu,
        lambda s, x: s.Mul(s.Mul(0.5, x), s.Add(1.0, s.Erf(s.Mul(x, 1 / ROOT)))),
        lambda s, x: s.Mul(x, s.Add(0.5, s.Mul(0.5, s.Erf(s.Div(x, [[ROOT]]))))),
        lambda s, x: s.Mul(s.Mul(x, 0.5), s.Sub(1.0, s.Erf(s.Mul(s.Neg(x), 1 / ROOT)))),
        lambda s, x: s.Div(s.Mul(s.Add(s.Erf(s.Div(x, s.Sqrt(2.0))), 1.0), x), 2.0),
    ],
    "gelu_tanh": [
        lambda s, x: s.Mul(0.5, s.Mul(x, tanh_gate(s, s.Add(x, s.Mul(CUBIC, s.Mul(x, s.Mul(x, x))))))),
        lambda s, x: s.Mul(x, s.Mul(0.5, tanh_gate(s, s.Add(s.Mul(s.Pow(x, 3.0), CUBIC), x)))),
        lambda s, x: s.Mul(s.Mul(x, 0.5), tanh_gate(s, s.Mul(x, s.Add(1.0, s.Mul(s.Mul(CUBIC, x), x))))),
    ],
    "hardswish": [
        lambda s, x: s.Mul(x, s.HardSigmoid(x, alpha=1 / 6)),
        lambda s, x: s.Div(s.Mul(x, s.Clip(s.Add(x, 3.0), 0.0, 6.0)), 6.0),
        lambda s, x: s.Mul(x, s.Mul(s.Min(s.Relu(s.Add(x, 3.0)), 6.0), 1 / 6)),
        lambda s, x: s.Mul(x, s.Max(0.0, s.Min(s.Div(s.Add(x, 3.0), 6.0), 1.0))),
    ],
    "softplus": [
        cut_softplus,
        lambda s, x: s.Where(s.Less(x, 17.0), s.Softplus(x), x),
        lambda s, x: s.Where(s.Greater(s.Mul(x, 3.0), 20.0), x, s.Div(s.Softplus(s.Mul(x, 3.0)), 3.0)),
        lambda s, x: s.Log(s.Add(s.Exp(x), 1.0)),
        lambda s, x: s.Add(s.Relu(x), s.Log(s.Add(1.0, s.Exp(s.Neg(s.Abs(x)))))),
    ],
    "elu": [
        lambda s, x: s.Where(s.Greater(x, 0.0), x, s.Sub(s.Exp(x), 1.0)),
        lambda s, x: s.Where(s.Less(x, 0.0), below(s, x, 3.0), x),
        lambda s, x: s.Where(s.GreaterOrEqual(0.0, x), s.Sub(s.Mul(s.Exp(x), 0.5), 0.5), x),
        lambda s, x: s.Where(p := s.Greater(x, 0.0), x, below(s, s.Where(p, 0.0, x))),
        lambda s, x: s.Where(s.Greater(x, 0.0), unit := s.Elu(x), s.Mul(0.5, unit)),
        lambda s, x: s.Add(s.Relu(x), below(s, s.Min(x, 0.0))),
        lambda s, x: s.Add(s.Max(0.0, x), s.Min(0.0, below(s, x))),
    ],
    "mish": [
        lambda s, x: s.Mul(x, s.Tanh(s.Softplus(x))),
        lambda s, x: s.Mul(s.Tanh(cut_softplus(s, x)), x),
        lambda s, x: s.Mul(x, s.Tanh(s.Log(s.Add(1.0, s.Exp(x))))),
    ],
}
CASES = [(name, number) for name, spellings in SPELLINGS.items() for number in range(len(spellings))]
NEAR_MISSES = [
    lambda s, x: torch_gelu(s, x, root=1.4142),
    lambda s, x: torch_gelu(s, x, root=-ROOT),
    lambda s, x: torch_gelu(s, x, half=0.500001),
    lambda s, x: torch_gelu(s, x, half=[0.5, 0.5]),
    lambda s, x: torch_gelu(s, x, half=[[0.5], [0.25]]),
    lambda s, x: s.Mul(s.Neg(x), s.Sigmoid(x)),
    lambda s, x: s.Mul(s.Abs(x), s.Sigmoid(x)),
    lambda s, x: s.Mul(x, s.Sigmoid(s.Mul(x, 1.702))),
    lambda s, x: s.Mul(s.Transpose(x), s.Sigmoid(x)),
    lambda s, x: s.Mul(x, s.Sigmoid(s.Sub(s.Add(x, 1e8), 1e8))),
    lambda s, x: s.Mul(x, s.Sigmoid(s.Mul(s.Mul(x, 2.0**-126), 2.0**126))),
    lambda s, x: s.Div(s.Mul(s.Mul(x, 64.0), s.Sigmoid(x)), 64.0),
    lambda s, x: s.Mul(x, s.Sigmoid(s.Add(x, s.Mul(s.Exp(x), 0.0)))),
    lambda s, x: s.Mul(s.Mul(third := s.Div(x, 3.0), s.Sigmoid(s.Mul(third, 3.0))), 3.0),
    lambda s, x: s.Mul(x, s.HardSigmoid(x)),
    lambda s, x: s.Div(s.Mul(x, s.Clip(s.Add(x, 3.0), 0.0, 5.0)), 6.0),
    lambda s, x: s.Div(s.Mul(x, s.Relu(s.Add(x, 3.0))), 6.0),
    lambda s, x: cut_softplus(s, x, 10.0),
    lambda s, x: s.Where(s.Less(x, 20.0), x, s.Softplus(x)),
    lambda s, x: s.Where(s.Greater(x, 20.0), x, s.Softplus(s.Mul(x, 2.0))),
    lambda s, x: s.Where(s.Greater(x, 20.0), x, s.Mul(s.Softplus(s.Mul(x, 0.25)), 4.0)),
    lambda s, x: s.Where(s.Greater(x, 0.5), x, below(s, x)),
    lambda s, x: s.Where(s.Less(x, 0.0), x, below(s, x)),
    lambda s, x: s.Where(s.Greater(x, 0.0), x, s.Sub(s.Mul(s.Exp(x), 0.5), 1.0)),
    lambda s, x: s.Add(s.Relu(x), s.Min(0.0, below(s, x, -0.5))),
    lambda s, x: s.Log(s.Add(s.Exp(x), 2.0)),
    lambda s, x: [s.Mul(x, gate := s.Sigmoid(x)), gate],
    lambda s, x: s.Add(s.Mul(x, gate := s.Sigmoid(x)), s.Transpose(gate)),
]


def operators(model, format=None):
    return [step.operator for step in rewritten(graph_of(model, None), format and NAMED[format]).steps]


def activations(network):
    return {activation.name for activation in network.activations} - {"identity"}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "number"), CASES)
def test_a_spelling_is_one_activation_and_a_runtime_stays_within_its_error(name, number):
    s = Sketch("N", 1)
    model = s.model(SPELLINGS[name][number](s, s.x))
    network = read(model)
    assert activations(network) == {name} and SumKind.PRODUCT not in network.kinds
    assert agreement(model, POINTS) == "within leeway"
    assert ("spelled out" in network.caveats) == ((name, number) == ("softplus", 3))


@pytest.mark.parametrize(("name", "number"), CASES)
def test_a_spelling_with_operands_swapped_and_constants_cast(name, number):
    s, random = Sketch("N", 3), np.random.default_rng(number)
    model = s.model(SPELLINGS[name][number](s, s.dense(s.x, 3, 2)))
    for node in model.graph.node:
        if node.op_type in ("Add", "Max", "Min", "Mul") and random.random() < 0.5:
            node.input.reverse()
    for tensor in [tensor for tensor in model.graph.initializer if not tensor.dims and random.random() < 0.7]:
        double = numpy_helper.from_array(numpy_helper.to_array(tensor).astype(np.float64))
        model.graph.node.insert(0, helper.make_node("Cast", [f"{tensor.name}d"], [tensor.name], to=TensorProto.FLOAT))
        model.graph.node.insert(0, helper.make_node("Constant", [], [f"{tensor.name}d"], value=double))
        model.graph.initializer.remove(tensor)
    assert activations(read(model)) == {name}
    assert agreement(model, samples(8, 3, seed=number)) != "differs"


@pytest.mark.parametrize("number", range(len(NEAR_MISSES)))
def test_a_near_miss_is_left_alone(number):
    s = Sketch(2, 2)
    model = s.model(NEAR_MISSES[number](s, s.x))
    assert operators(model) == [node.op_type for node in model.graph.node]
    with suppress(bnlkit.InputError):
        network, inputs = read(model), samples(2, 2)
        theirs = np.concatenate([y.ravel() for y in in_runtime(model, inputs)])
        ours = [in_bnlkit(network, row) for row in inputs.reshape(-1, len(network.inputs)).tolist()]
        assert sorted(np.ravel(ours)) == pytest.approx(sorted(theirs), abs=1e-3)


@pytest.mark.parametrize(
    ("constants", "is_near"),
    [({}, False), ({"root": 1.4142}, True), ({"half": 0.500004}, True), ({"root": 1.41}, False)],
)
@pytest.mark.parametrize("quantised", [False, True])
def test_a_formula_that_an_optimiser_may_take_for_gelu_has_a_caveat(constants, is_near, quantised):
    s = Sketch("N", 1)
    x = s.DequantizeLinear(s.QuantizeLinear(s.x, 0.125, np.int8(0)), 0.125, np.int8(0)) if quantised else s.x
    model = s.model(torch_gelu(s, x, **constants))
    assert ("nearly Gelu" in read(model).caveats.get("spelled out", "")) == is_near
    if not is_near and not quantised:
        assert agreement(model, POINTS) != "differs"


@pytest.mark.slow
@pytest.mark.parametrize(("name", "number"), CASES)
def test_no_constant_of_a_spelling_is_ignored(name, number):
    s = Sketch("N", 1)
    model = s.model(SPELLINGS[name][number](s, s.x))
    for tensor in model.graph.initializer:
        value = numpy_helper.to_array(tensor)
        tensor.CopyFrom(numpy_helper.from_array(np.asarray(value + np.float32(0.125)), tensor.name))
        if len(operators(model)) < len(model.graph.node):  # another alpha or threshold, or a part that is still whole
            with suppress(bnlkit.InputError):
                assert agreement(model, POINTS[::4]) != "differs"
        tensor.CopyFrom(numpy_helper.from_array(value, tensor.name))


@pytest.mark.parametrize(
    ("operator", "attributes", "name"),
    [
        *(("Gelu", {"approximate": "none"}, "gelu"), ("Gelu", {"approximate": "tanh"}, "gelu_tanh")),
        *(("Elu", {"alpha": 0.5}, "elu"), ("Swish", {"alpha": 1.0}, "silu")),
        *((operator, {}, operator.lower()) for operator in ("HardSwish", "Mish", "Softplus")),
    ],
)
def test_the_function_bodies_of_onnx(operator, attributes, name):
    schema, node = onnx.defs.get_schema(operator), helper.make_node(operator, ["X"], ["Y"], **attributes)
    if schema.has_function:
        body = schema.function_body
    else:
        types = [helper.make_tensor_type_proto(TensorProto.FLOAT, [1]).SerializeToString()]
        body = onnx.FunctionProto.FromString(schema.get_context_dependent_function(node.SerializeToString(), types))
    for attribute in (attribute for step in body.node for attribute in step.attribute if attribute.ref_attr_name):
        attribute.CopyFrom(helper.make_attribute(attribute.name, attributes[attribute.ref_attr_name]))
    ports = [[helper.make_tensor_value_info(port, TensorProto.FLOAT, ["N", 2])] for port in "XY"]
    model = helper.make_model(
        helper.make_graph(body.node, "body", *ports), ir_version=8, opset_imports=body.opset_import
    )
    assert activations(read(model)) == {name}


def test_the_erfc_that_tf2onnx_leaves_in_a_gelu():
    s = Sketch("N", 1)
    assert operators(s.model(s.Mul(s.Mul(s.x, 0.5), s.Erfc(s.Mul(s.Neg(s.x), 1 / ROOT))))) == ["Gelu"]
    keras = read(s.model(s.Mul(s.Mul(0.5, s.x), s.Erfc(s.Mul(s.Neg(s.x), 1 / ROOT)))), "e4m3")
    assert keras.activation(keras.outputs[0]).function == "gelu"
    assert "Erfc" in operators(s.model(s.Mul(s.Mul(s.x, 0.5), s.Erfc(s.Mul(s.x, 1 / ROOT)))))


def test_constants_in_half_precision_count_only_in_a_format_as_coarse():
    s = Sketch("N", 1, element_type=TensorProto.FLOAT16)
    model = s.model(torch_gelu(s, s.x))
    assert [operators(model, format) == ["Gelu"] for format in (None, "bf16", "fp32")] == [True, True, False]


def test_a_constant_with_axes_still_adds_them():
    s = Sketch(3)
    assert read(s.model(torch_gelu(s, s.x, half=[[[0.5]]]))).output_tensors[0].shape == (1, 1, 3)


def test_a_last_factor_may_move_into_the_next_product():
    for number, moves in ((1, True), (2, False)):
        s = Sketch("N", 4)
        model = s.model(s.MatMul(s.Identity(SPELLINGS["hardswish"][number](s, s.x)), s.w(4, 3)))
        assert (SumKind.INEXACT in read(model).kinds) == moves
        assert agreement(model, samples(20, 4)) == "within leeway"


def test_two_exports_of_one_gelu_are_proved_equal_and_the_tanh_form_is_not():
    builds = torch_gelu, lambda s, x: s.Gelu(x), SPELLINGS["gelu_tanh"][0]
    spelled, *others = (read((s := Sketch(1, 1, opset=20)).model(build(s, s.x)), "fp16") for build in builds)
    assert [bnlkit.equiv(spelled, other).verdict for other in others] == ["proved", "refuted"]
