"""Operator sets, and operators whose meaning depends on the set or on the runtime."""

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper
from onnx.reference import ReferenceEvaluator
from onnx_models import Sketch, flat, in_bnlkit, in_runtime, random_inputs, read

from bnlkit import InputError
from bnlkit.model.io.onnx.graph import NEWEST_OPSET, OUR_DOMAIN
from bnlkit.model.io.onnx.operators import FOLDED, OPERATORS, quantisers

# The newest definition of each operator that the reader was checked against, as were all before it.
# Before raising NEWEST_OPSET, read the definitions that the next test then names.
CHECKED = {
    1: "Not",
    13: "Abs ArgMax ArgMin Ceil Clip Concat Erf Expand Floor Gather Greater Less LogSoftmax MatMul Max Min Neg "
    "Reciprocal ReduceSum Sigmoid Slice Softmax Sqrt Sum Tanh Tile",
    14: "Add Div Mul Relu Sub",
    15: "BatchNormalization Pow",
    16: "LeakyRelu PRelu Where",
    18: "ReduceL1 ReduceL2 ReduceMean ReduceProd ReduceSumSquare Split",
    19: "Equal Resize",
    20: "Gelu ReduceMax ReduceMin",
    22: "AveragePool Conv Dropout Elu GRU GlobalAveragePool GlobalMaxPool HardSigmoid HardSwish LSTM MaxPool Mish "
    "ConvTranspose LpNormalization RNN Selu Softplus Softsign",
    24: "Swish",
    25: "Constant ConstantOfShape Flatten Identity Pad Reshape Shape Size Squeeze Transpose Unsqueeze",
    27: "Range",
    28: "Cast Celu DepthToSpace DequantizeLinear Mod QuantizeLinear",
    29: "Gemm",
}


def test_no_accepted_operator_set_has_a_definition_that_was_not_checked():
    checked = {name: version for version, names in CHECKED.items() for name in names.split()}
    assert set(checked) == {*OPERATORS, *FOLDED} - {OUR_DOMAIN, "ai.onnx.ml.Normalizer", *quantisers.QONNX}
    newest = {name: onnx.defs.get_schema(name, NEWEST_OPSET).since_version for name in checked}
    assert [name for name in checked if newest[name] > checked[name]] == []


def test_a_newer_operator_set_or_file_format_is_refused():
    s = Sketch(1, 2, opset=NEWEST_OPSET + 1)
    with pytest.raises(InputError, match=f"operator set is {NEWEST_OPSET + 1}.*up to {NEWEST_OPSET}; export"):
        read(s.model(s.Relu(s.x)))
    s = Sketch(1, 2)
    model = s.model(s.Relu(s.x))
    model.ir_version = 99
    with pytest.raises(InputError, match="IR version is 99"):
        read(model)


@pytest.mark.parametrize("opsets", [[("", 11), ("ai.onnx", 13)], [("ai.onnx.ml", 3)], [("", 0)]])
def test_the_operator_set_is_never_guessed(opsets):
    s = Sketch(1, 2, 2)
    model = s.model(s.Softmax(s.x))
    del model.opset_import[:]
    model.opset_import.extend(helper.make_opsetid(*entry) for entry in opsets)
    with pytest.raises(InputError, match="one standard operator set"):
        read(model)


@pytest.mark.skipif(onnx.defs.onnx_opset_version() < 29, reason="this onnx has no operator set 29")
@pytest.mark.parametrize(("shape", "turned"), [((3,), 0), ((3,), 1), ((1, 1, 3), 0), ((1, 3, 2), 1), ((1, 2, 2, 3), 0)])
def test_gemm_keeps_its_leading_axes_from_set_29(shape, turned):
    s = Sketch(*shape, opset=29)
    model = s.model(s.ReduceSum(s.Gemm(s.x, s.w(3, 2), s.w(2), transA=turned), [-2 if shape[1:] else 0]))
    (x,) = random_inputs(model)
    wanted = flat(ReferenceEvaluator(model).run(None, {s.x: x}))
    assert in_bnlkit(read(model), flat([x])) == pytest.approx(wanted, abs=5e-6)


@pytest.mark.parametrize("mode", ["SAME_UPPER", "SAME_LOWER"])
@pytest.mark.parametrize("operator", ["AveragePool", "Conv"])
def test_same_padding_with_a_long_stride_agrees_or_is_refused(operator, mode):
    refused = []
    for stride in (1, 2, 4, 5, 6):
        s = Sketch(1, 1, 6)
        kernel = [s.w(1, 1, 2)] if operator == "Conv" else []
        model = s.model(getattr(s, operator)(s.x, *kernel, kernel_shape=[2], strides=[stride], auto_pad=mode))
        inputs = random_inputs(model)
        try:
            assert in_bnlkit(read(model), flat(inputs)) == pytest.approx(flat(in_runtime(model, *inputs)), abs=5e-6)
        except InputError:
            refused.append(stride)
    assert refused == [6]


UNCLEAR = {
    "SAME padding with dilations": (
        19,
        lambda s: s.AveragePool(s.x, kernel_shape=[2], dilations=[2], auto_pad="SAME_UPPER"),
    ),
    "going backwards": (13, lambda s: s.Concat(s.x, s.Slice(s.x, [-1], [2**63 - 1], [2], [-1]), axis=2)),
    "whether R is transposed": (6, lambda s: s.RNN(s.x, s.w(1, 2, 4), s.w(1, 2, 2))),
    "order of its paddings": (1, lambda s: s.Pad(s.x, paddings=[0, 0, 0, 0, 1, 0])),
    "attribute 'axis'": (7, lambda s: s.Add(s.x, s.w(1), axis=1)),
    "how a runtime rounds": (13, lambda s: s.Add(s.x, s.Unsqueeze(s.Range(0.1, 3.0, 0.1), [1]))),
    "cast is undefined": (13, lambda s: s.Add(s.x, s.Cast(s.Cast(1e10, to=TensorProto.INT32), to=TensorProto.FLOAT))),
    "not supported on integers": (13, lambda s: s.Add(s.x, s.Cast(s.ReduceMean([1, 2]), to=TensorProto.FLOAT))),
    "divides by zero": (13, lambda s: s.Gather(s.x, s.Mod([1], [0]))),
    "element types differ": (13, lambda s: s.Add(s.x, s.Add(s.w(4), np.ones(4)))),
}


@pytest.mark.parametrize("message", UNCLEAR)
def test_what_has_no_one_meaning_is_refused(message):
    opset, build = UNCLEAR[message]
    s = Sketch(1, 1, 4, opset=opset)
    with pytest.raises(InputError, match=message):
        read(s.model(build(s)))


def test_a_function_cannot_replace_a_standard_operator():
    s = Sketch(1, 2)
    model = s.model(s.Relu(s.x))
    body = [helper.make_node("Neg", ["x"], ["y"])]
    model.functions.append(helper.make_function("", "Relu", ["x"], ["y"], body, model.opset_import))
    with pytest.raises(InputError, match=r"relu0.*second meaning"):
        read(model)
    model.functions[0].overload = model.graph.node[0].overload = "negated"
    with pytest.raises(InputError, match=r"relu0.*second meaning"):
        read(model)
