"""Each operator against onnxruntime."""

import numpy as np
import pytest
from onnx import TensorProto, numpy_helper
from onnx_models import Sketch, flat, in_bnlkit, in_runtime, random_inputs, read

from bnlkit.model.networks import SumKind


def normalized(s, x, *shape, **attributes):
    return s.BatchNormalization(x, s.w(*shape), s.w(*shape), s.w(*shape), s.w(*shape) + 1.5, **attributes)


def residual(s):
    before = s.dense(s.x, 4, 4)
    return s.Relu(s.Add(s.dense(s.Relu(before), 4, 4), before))


def weight_norm(s):
    direction = s.w(2, 3)
    return s.Gemm(s.x, s.Mul(s.Div(direction, s.ReduceL2(direction, axes=[1])), s.w(2, 1)), transB=1)


def torch_view(s):
    batch = s.Unsqueeze(s.Gather(s.Shape(s.x), 0), [0])
    return s.dense(s.Reshape(s.x, s.Concat(batch, s.Constant(value_ints=[-1]), axis=0)), 6, 2)


def torch_expand(s):
    shape, one = np.array([-1, 3, -1]), numpy_helper.from_array(np.array([1]))
    ones = s.ConstantOfShape(s.Shape(shape), value=one)
    return s.Expand(s.x, s.Where(s.Equal(shape, s.Mul(ones, -1)), ones, shape))


def tensorflow_tensordot(s):
    leading = s.Gather(s.Shape(s.x), s.Mod([-3, -2], [3]))
    matrix = s.Reshape(s.x, s.Concat(s.Unsqueeze(s.ReduceProd(leading, keepdims=0), [0]), [3], axis=0))
    return s.Add(s.Reshape(s.MatMul(matrix, s.w(3, 2)), s.Concat(leading, [2], axis=0)), s.w(2))


def keras_convolution(s):
    convolved = s.Conv(s.Transpose(s.x, perm=[0, 3, 1, 2]), s.w(3, 2, 2, 2))
    features = s.Relu(s.Add(s.Transpose(convolved, perm=[0, 2, 3, 1]), s.w(3)))
    return s.dense(s.Reshape(features, s.Cast(np.array([-1, 12], np.int32), to=TensorProto.INT64)), 12, 2)


CASES = {  # the input's shape, the operator set, and the graph
    "gemm": ((1, 4), 17, lambda s: s.Gemm(s.x, s.w(3, 4), s.w(3), transB=1, alpha=0.3, beta=-1.7)),
    "gemm of a column": ((4, 1), 17, lambda s: s.Gemm(s.x, s.w(4, 3), s.w(1, 1), transA=1)),
    "gemm, weights first": ((4, 1), 17, lambda s: s.Gemm(s.w(3, 4), s.x, s.w(3, 1), alpha=2.5)),
    "gemm without bias": ((1, 4), 17, lambda s: s.Tanh(s.Gemm(s.x, s.w(4, 3)))),
    "gemm onto a branch": ((1, 4), 17, lambda s: s.Gemm(s.x, s.w(4, 4), s.Relu(s.x), beta=0.5)),
    "matmul of a vector": ((4,), 17, lambda s: s.MatMul(s.w(2, 3), s.MatMul(s.x, s.w(4, 3)))),
    "matmul of a stack": ((1, 2, 3, 4), 17, lambda s: s.MatMul(s.x, s.w(2, 4, 2))),
    "open batch": (("N", 4), 9, lambda s: s.Sigmoid(s.dense(s.x, 4, 3))),
    "conv 1d": ((1, 2, 7), 17, lambda s: s.Conv(s.x, s.w(3, 2, 4), s.w(3), pads=[1, 2])),
    "conv with everything": (
        (1, 4, 6, 5),
        17,
        lambda s: s.Conv(s.x, s.w(6, 2, 2, 3), s.w(6), group=2, strides=[2, 1], dilations=[2, 1], pads=[0, 2, 1, 0]),
    ),
    "conv 3d": ((1, 1, 3, 3, 3), 17, lambda s: s.Conv(s.x, s.w(2, 1, 2, 2, 2))),
    "same upper": ((1, 1, 5, 6), 17, lambda s: s.Conv(s.x, s.w(1, 1, 2, 3), auto_pad="SAME_UPPER", strides=[2, 2])),
    "same lower": ((1, 1, 5, 6), 17, lambda s: s.Conv(s.x, s.w(1, 1, 2, 3), auto_pad="SAME_LOWER", strides=[2, 2])),
    "valid": ((1, 1, 6), 17, lambda s: s.Conv(s.x, s.w(1, 1, 3), auto_pad="VALID", strides=[2])),
    "conv of a reflection": (
        (1, 1, 4),
        17,
        lambda s: s.Conv(s.Pad(s.x, [0, 0, 2, 0, 0, 2], mode="reflect"), s.w(1, 1, 5)),
    ),
    "keras convolution": (("N", 3, 3, 2), 9, keras_convolution),
    "average": ((1, 2, 5), 17, lambda s: s.AveragePool(s.x, kernel_shape=[3], pads=[1, 1], strides=[2])),
    "average with pads": (
        (1, 2, 5),
        17,
        lambda s: s.AveragePool(s.x, kernel_shape=[3], pads=[1, 1], count_include_pad=1),
    ),
    "average after pad": ((1, 1, 4), 17, lambda s: s.AveragePool(s.Pad(s.x, [0, 0, 1, 0, 0, 1]), kernel_shape=[3])),
    "global average": ((1, 2, 3, 2), 17, lambda s: s.GlobalAveragePool(s.x)),
    "mean": ((1, 2, 3), 17, lambda s: s.Sub(s.x, s.ReduceMean(s.x, axes=[-1]))),
    "sum of axes": ((1, 2, 3), 17, lambda s: s.ReduceSum(s.x, [1], keepdims=0)),
    "normalisation": ((1, 3, 2), 17, lambda s: s.Relu(normalized(s, s.x, 3, epsilon=0.25))),
    "normalisation by place": ((1, 3, 2), 7, lambda s: normalized(s, s.x, 3, 2, spatial=0)),
    "constants": ((1, 3), 17, lambda s: s.Div(s.Mul(s.w(3), s.Sub(s.Add(s.w(3), s.x), s.w(1, 3))), s.w(3) + 2)),
    "constant first": ((1, 3), 17, lambda s: s.Neg(s.Sub(s.w(2, 3), s.x))),
    "two biases": ((1, 3), 17, lambda s: s.Add(s.dense(s.x, 3, 2), s.w(2))),
    "residual": ((1, 4), 17, residual),
    "doubled": ((1, 3), 17, lambda s: s.Sum(s.x, s.x, s.x, s.w(3))),
    "leaky": ((1, 6), 17, lambda s: [s.LeakyRelu(s.x), s.LeakyRelu(s.x, alpha=0.3), s.Abs(s.x)]),
    "two activations": ((1, 6), 17, lambda s: s.Tanh(s.Relu(s.dense(s.x, 6, 6)))),
    "prelu": ((1, 3, 4), 17, lambda s: s.PRelu(s.x, s.w(3, 1))),
    "clip": ((1, 8), 17, lambda s: [s.Clip(s.x, -0.5, 1.0), s.Clip(s.x, "", 0.2), s.Clip(s.x, 0.2), s.Clip(s.x)]),
    "clip with crossed bounds": ((1, 8), 17, lambda s: s.Clip(s.x, 1.0, -1.0)),
    "old clip": ((1, 8), 9, lambda s: s.Clip(s.x, min=0.0, max=float("inf"))),
    "max and min": ((1, 8), 17, lambda s: s.Min(1.0, s.Max(s.x, [-0.5]))),
    "a bound for each element": ((1, 3), 17, lambda s: s.Min(s.Max(s.x, [-np.inf, 0.0, -1.0]), [0.5, np.inf, -2.0])),
    "extremes of many": ((1, 3), 17, lambda s: [op(s.w(2, 1), s.x, s.Neg(s.x), s.w(3)) for op in (s.Max, s.Min)]),
    "computed bounds": ((6,), 17, lambda s: s.Clip(s.x, s.ReduceMean(s.x), s.Gather(s.x, 1))),
    "extremes along axes": ((1, 2, 3), 17, lambda s: [s.ReduceMin(s.x, axes=[1]), s.GlobalMaxPool(s.x)]),
    "maximum with ceil_mode": ((1, 2, 5), 17, lambda s: s.MaxPool(s.x, kernel_shape=[2], strides=[2], ceil_mode=1)),
    "average with ceil_mode": (
        (1, 2, 6),
        17,
        lambda s: s.AveragePool(s.x, kernel_shape=[3], strides=[2], pads=[1, 1], ceil_mode=1, count_include_pad=1),
    ),
    "estimated bound after a pool": (
        (1, 1, 4),
        17,
        lambda s: s.Min(s.MaxPool(s.x, kernel_shape=[2]), s.Sqrt(np.array([7], np.float32))),
    ),
    "products": ((1, 3), 17, lambda s: [s.Mul(s.x, s.Transpose(s.x)), s.Pow(s.x, 3), s.Pow(s.x, [2.0])]),
    "computed matrices": ((1, 2, 3), 17, lambda s: s.MatMul(s.x, s.Relu(s.Transpose(s.x, perm=[0, 2, 1])))),
    "low rank": ((1, 3), 17, lambda s: s.MatMul(s.x, s.MatMul(s.w(3, 2), s.w(2, 4)))),
    "weight norm": ((1, 3), 17, weight_norm),
    "constants onto a branch": ((1, 3), 17, lambda s: s.Gemm(s.w(1, 2), s.w(2, 3), s.x, alpha=2.0, beta=0.5)),
    "hard sigmoid": ((1, 8), 17, lambda s: s.HardSigmoid(s.x, alpha=0.7)),
    "transposed output": ((1, 2, 3), 17, lambda s: s.Transpose(s.Relu(s.dense(s.x, 3, 4)))),
    "wires alone": ((1, 3), 17, lambda s: s.Identity(s.Dropout(s.x))),
    "concat": ((1, 3), 17, lambda s: s.dense(s.Concat(s.Relu(s.x), s.w(1, 2), s.x, s.x, axis=-1), 11, 2)),
    "slice": ((1, 5, 4), 17, lambda s: s.Slice(s.x, [-1, 1], [-(2**63), 2**63 - 1], [1, -1], [-2, 2])),
    "slice from before the start": ((1, 5), 17, lambda s: s.Slice(s.x, [-9], [-99], [1], [-1])),
    "old slice": ((1, 5), 9, lambda s: s.Slice(s.x, starts=[1], ends=[-1], axes=[1])),
    "gather": ((1, 4), 17, lambda s: s.Gather(s.Relu(s.x), [[3, -4], [3, 1]], axis=1)),
    "split": ((1, 5), 17, lambda s: s.Split(s.x, [2, 3], axis=1, outputs=2)[::-1]),
    "uneven split": ((1, 5), 18, lambda s: s.Split(s.x, axis=1, num_outputs=3, outputs=3)[::-1]),
    "pad": ((1, 3), 17, lambda s: [s.Sigmoid(s.Pad(s.x, [0, 2, 0, -1])), s.Pad(s.x, [0, 0, 0, 1], 0.5)]),
    "old pad": ((1, 3), 9, lambda s: [s.Pad(s.x, pads=[0, 1, 0, 2], mode="edge"), s.Pad(s.x, pads=[1, 0, 0, 0])]),
    "tile": ((1, 2), 17, lambda s: s.Tile(s.x, [2, 2])),
    "squeeze": ((1, 1, 3), 9, lambda s: s.dense(s.Flatten(s.Unsqueeze(s.Squeeze(s.x), axes=[0, 2]), axis=0), 3, 1)),
    "view": (("N", 2, 3), 17, torch_view),
    "tensordot": (("N", 4, 3), 17, tensorflow_tensordot),
    "expand": ((1, 1, 2), 17, torch_expand),
    "integer division": ((1, 7), 17, lambda s: s.Slice(s.x, s.Div([-7], [2]), s.Reshape(s.Size(s.x), [1]), [1])),
    "range": ((1, 7), 17, lambda s: s.Gather(s.x, s.Range(6, 0, -4), axis=1)),
    "folded weights": ((1, 3), 17, lambda s: s.MatMul(s.x, s.Transpose(s.Div(s.w(2, 3), s.Sqrt(s.w(3) + 2))))),
    "two inputs": ((1, 3), 17, lambda s: s.Sub(s.dense(s.input(1, 2), 2, 3), s.x)),
}


@pytest.mark.parametrize("case", CASES)
def test_agrees_with_the_runtime(case):
    shape, opset, build = CASES[case]
    sketch = Sketch(*shape, opset=opset)
    model = sketch.model(build(sketch))
    network, inputs = read(model), random_inputs(model)
    assert in_bnlkit(network, flat(inputs)) == pytest.approx(flat(in_runtime(model, *inputs)), abs=5e-6)
    for nodes in (network.outputs, *np.split(network.sources, network.starts[1:-1])):
        assert (np.diff(nodes) > 0).all()


def test_clip_with_a_bound_for_each_element():
    s = Sketch("N", 3)
    network = read(s.model(s.Clip(s.x, [-np.inf, 0.0, 2.0], [1.0, np.inf, 1.5])), "fp16")
    assert (in_bnlkit(network, [-9, -9, -9]), in_bnlkit(network, [9, 9, 9])) == ([-9, 0, 1.5], [1, 9, 1.5])
    assert not network.caveats


def test_a_sum_of_constants_has_a_caveat_unless_nothing_is_added():
    s = Sketch(1, 2)
    rounded, exact = (read(s.model(s.MatMul(s.x, s.MatMul(a, s.w(2, 2))))) for a in (s.w(2, 2), [[0.0, 3.0], [0, 0]]))
    assert (list(rounded.caveats), rounded.kinds[-1]) == (["constants"], SumKind.INEXACT)
    assert (list(exact.caveats), exact.kinds[-1]) == ([], SumKind.UNORDERED)


def test_an_estimated_bound_gives_leeway_to_the_value_that_it_clips():
    s = Sketch(1, 1, 2)
    network = read(s.model(s.Min(s.MaxPool(s.x, kernel_shape=[2]), s.Sqrt(7.0))))
    assert (network.kinds[2], network.kinds[-1]) == (SumKind.MAXIMUM, SumKind.INEXACT)
    assert network.activation(network.outputs[0]).is_identity


def test_old_broadcast_axis():
    s = Sketch(1, 2, 2, opset=6)
    network = read(s.model(s.Add(s.x, [10.0, 20.0], broadcast=1, axis=1)))
    assert in_bnlkit(network, [1, 2, 3, 4]) == [11, 12, 23, 24]


def test_matlab_gemm_flattens_its_input():
    s = Sketch(1, 1, 1, 2, opset=6)
    centred = s.Sub(s.x, [[[[1.0, 2.0]]]], broadcast=1)
    network = read(s.model(s.Gemm(centred, [[1.0, 10.0]], [0.5], broadcast=1, transB=1)))
    assert in_bnlkit(network, [4, 7]) == [53.5]


def test_keras_normalisation_of_a_column():
    s = Sketch(1, 2, opset=7)
    column = s.BatchNormalization(s.Transpose(s.x), [1.0, 6.0], [0.0, 1.0], [1.0, 2.0], [4.0, 9.0], epsilon=0.0)
    assert in_bnlkit(read(s.model(s.Transpose(column))), [5, 7]) == [2, 11]
