"""Patterns that onnxruntime's graph optimiser rewrites, and that random graphs seldom have. It is the referee."""

import numpy as np
import pytest
from onnx import TensorProto
from onnx_models import Sketch, in_runtime, random_inputs, read
from onnx_quantised import compared

from bnlkit import InputError
from bnlkit.model.networks.choosing import under

F = np.float32


def built(shape, build, opset=17):
    s = Sketch(*shape, opset=opset)
    return s.model(build(s))


def outcome(model, arithmetic="onnxruntime", size=1):
    x = random_inputs(model)[0] * F(size)
    network = under(read(model), arithmetic, raw=True)
    outputs = in_runtime(model, x, optimised=arithmetic == "onnxruntime")
    return compared(network, x.reshape(-1, len(network.inputs)), outputs)


def turned(s, x):
    return s.Transpose(x, perm=[1, 0])


def gemm_beside_transposes(s):
    part = s.Slice(s.x, [0], [8], [1])
    others = [turned(s, s.Reshape(each, [8, 3])) for each in (part, s.Neg(part))]
    return turned(s, s.Max(s.Gemm(s.x, s.w(300, 8)), *others))


def normalised_branch(s):
    pooled = s.MaxPool(s.x, kernel_shape=[2, 2])
    return s.Add(s.BatchNormalization(pooled, s.w(16) * F(1e-3), s.w(16) * F(1e-3), s.w(16), s.w(16) + 2), pooled)


def padded_pool(operator):
    return lambda s: getattr(s, operator)(s.Pad(s.x, [0, 0, 1, 1] * 2), kernel_shape=[2, 2], pads=[0] * 4)


REWRITTEN = {
    "a Gemm beside transposed branches": ((3, 300), gemm_beside_transposes),
    "a normalised branch of an image": ((2, 16, 3, 3), normalised_branch),
    "zeros in front of a MaxPool": ((1, 2, 3, 3), padded_pool("MaxPool")),
    "zeros in front of an AveragePool": ((1, 2, 3, 3), padded_pool("AveragePool")),
    "a Relu, and a Clip below 0": ((1, 8), lambda s: s.Clip(s.Relu(s.x), -1.0, -0.5)),
}


@pytest.mark.parametrize("case", REWRITTEN)
def test_the_bounds_hold_what_the_optimiser_makes(case):
    model = built(*REWRITTEN[case])
    assert not read(model).caveats
    assert outcome(model) != "differs"


def same(s, x):
    return x


def gelu(s, between=same, number=same, operand=same, half=0.500004):
    gate = s.Add(between(s, s.Erf(s.Div(operand(s, s.x), 2**0.5))), 1.0)
    return s.Mul(s.Mul(operand(s, s.x), gate), number(s, half))


def fast_gelu(s, half=0.500004):
    inner = s.Mul(s.Mul(s.x, 0.7978845608), s.Add(s.Mul(s.Mul(s.x, 0.044715), s.x), 1.0))
    return s.Neg(s.Mul(s.Mul(s.x, half), s.Add(s.Dropout(s.Tanh(inner)), 1.0)))


HIDDEN = {
    "a Cast": lambda s, **half: gelu(s, between=lambda s, x: s.Cast(x, to=TensorProto.FLOAT), **half),
    "two Transposes": lambda s, **half: gelu(s, between=lambda s, x: turned(s, turned(s, x)), **half),
    "a computed constant": lambda s, **half: gelu(s, number=lambda s, value: s.Reshape(value, [1]), **half),
    "twin operands": lambda s, **half: gelu(s, operand=lambda s, x: s.Neg(x), **half),
    "a Dropout": fast_gelu,
}


@pytest.mark.parametrize("case", HIDDEN)
def test_a_near_gelu_has_its_caveat_whatever_the_optimiser_must_tidy_first(case):
    assert "nearly Gelu" in read(built((1, 32), HIDDEN[case])).caveats["spelled out"]
    right = built((1, 32), lambda s: HIDDEN[case](s, half=0.5))
    assert "spelled out" not in read(right).caveats
    assert outcome(right, size=2) != "differs"


@pytest.mark.parametrize(
    ("then", "magnifies"),
    [(lambda s, c: s.Floor(c), True), (lambda s, c: s.Sub(c, 1.0), True), (lambda s, c: s.Add(c, 1.0), False)],
)
def test_a_constant_that_magnifies_the_last_bit_of_a_quotient_has_a_caveat(then, magnifies):
    s = Sketch(1, 64)
    numbers = s.w(64)
    model = s.model(s.Mul(s.x, then(s, s.Mul(s.Div(1.0, numbers), numbers))))
    assert ("constants" in read(model).caveats) == magnifies
    assert (outcome(model) == "differs") == magnifies


def test_an_integer_reciprocal_as_a_factor_is_refused():
    model = built((1, 4), lambda s: s.Mul(s.x, s.Cast(s.Mul(s.Div(1, 3), 6), to=TensorProto.FLOAT)))
    (x,) = random_inputs(model)
    assert not np.array_equal(in_runtime(model, x), in_runtime(model, x, optimised=True))
    with pytest.raises(InputError, match="runtimes differ on"):
        read(model)


def pair(s, x, scale, zero):
    return s.DequantizeLinear(s.QuantizeLinear(x, F(scale), np.uint8(zero)), F(scale), np.uint8(zero))


IN_DOUBT = {  # the graph, its operator set, the size of its inputs, and the reason
    "a constant that is quantised twice": (
        lambda s: s.Sub(pair(s, s.x, 0.02, 100), pair(s, pair(s, s.w(32), 0.1, 128), 0.013, 100)),
        *(17, 1, "may merge it with the quantiser"),
    ),
    "a Clip in front of a tiny scale": (
        lambda s: pair(s, s.Clip(s.x, min=1e-9, max=255e-9), 1e-9, 0),
        *(10, 1e-7, "may or may not drop the Clip"),
    ),
}


@pytest.mark.parametrize("case", IN_DOUBT)
def test_quantisers_that_the_optimiser_changes_are_read_only_as_unfused(case):
    build, opset, size, reason = IN_DOUBT[case]
    model = built((1, 32), build, opset)
    x = random_inputs(model)[0] * F(size)
    assert not np.array_equal(in_runtime(model, x), in_runtime(model, x, optimised=True))
    with pytest.raises(InputError, match=reason):
        outcome(model)
    assert outcome(model, "onnxruntime-unfused", size) == "exact"


TERMS = 10_240
TINY = F(0.49 * 2.0**-23 / 256)  # a block of these is lost when it is added to 1, but their sum is not


def long_product(s):
    return s.MatMul(s.Slice(s.x, [0], [TERMS], [1]), np.full((TERMS, 2), TINY))


def branch(s):
    return s.Slice(s.x, [0], [2], [1])


def normalised(s, x):
    return s.BatchNormalization(x, *(np.full(2, value, F) for value in (1, 1, 0, 1)), epsilon=0.0)


def long_convolution(s):
    image = s.Conv(s.x, np.full((16, 1024, 3, 3), F(0.49 * 2.0**-23 / 144)))
    return s.Add(image, s.Conv(s.Slice(s.x, [0, 0, 0], [16, 1, 1], [1, 2, 3]), np.eye(16, dtype=F)[..., None, None]))


MERGED = {
    "a branch": ((1, TERMS), lambda s: s.Add(long_product(s), branch(s))),
    "a Gemm's computed bias": ((1, TERMS), lambda s: s.Gemm(s.x, np.full((TERMS, 2), TINY), branch(s))),
    "a branch, after less 0": ((1, TERMS), lambda s: s.Add(s.Sub(long_product(s), 0.0), branch(s))),
    "a bias, after less 0": ((1, TERMS), lambda s: s.Add(s.Sub(long_product(s), 0.0), np.ones(2, F))),
    "a Sum, after times 1": (
        (1, TERMS),
        lambda s: s.Sum(s.Mul(s.Gemm(s.x, np.full((TERMS, 2), TINY)), 1.0), branch(s)),
    ),
    "a normalisation": ((1, TERMS), lambda s: normalised(s, long_product(s))),
    "a convolution's branch": ((1, 1024, 3, 3), long_convolution),
}


@pytest.mark.parametrize("case", MERGED)
def test_the_bounds_hold_a_long_sum_that_is_added_block_by_block(case):
    model, ones = built(*MERGED[case]), np.ones(MERGED[case][0], F)
    network = under(read(model), "onnxruntime")
    assert compared(network, ones.reshape(1, -1), in_runtime(model, ones, optimised=True)) != "differs"
