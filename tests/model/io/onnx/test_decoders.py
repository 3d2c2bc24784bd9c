"""Transposed convolutions, upsampling, masks and norms, as autoencoders have them."""

import numpy as np
import pytest
from onnx_models import Sketch, in_runtime, random_inputs, read
from onnx_quantised import compared
from onnx_simulation import agrees

import bnlkit
from bnlkit.model.networks.choosing import under

FLOOR = {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
SPREAD = {"strides": [2, 3], "dilations": [2, 1], "pads": [1, 0, 2, 1], "output_padding": [1, 2], "group": 2}


def sized(s, *lengths):
    return s.Concat(s.Slice(s.Shape(s.x), [0], [2]), list(lengths), axis=0)


def normalised(s, x):
    return s.BatchNormalization(x, s.w(3), s.w(3), s.w(3), s.w(3) + 2)


CASES = {
    "transposed": lambda s: s.ConvTranspose(s.x, s.w(4, 3, 3, 2), s.w(6), **SPREAD),
    "transposed and normalised": lambda s: normalised(s, s.ConvTranspose(s.x, s.w(4, 3, 2, 2), s.w(3))),
    "transposed and biased": lambda s: s.Add(s.ConvTranspose(s.x, s.w(4, 3, 2, 2)), s.w(3, 1, 1)),
    "scales": lambda s: s.Resize(s.x, "", [1.0, 1.0, 2.0, 3.0], **FLOOR),
    "sizes": lambda s: s.Resize(s.x, "", "", sized(s, 14, 6)),
    "shuffled": lambda s: s.DepthToSpace(s.Concat(s.x, s.Relu(s.x), axis=1), blocksize=2, mode="CRD"),
    "masked": lambda s: s.Where(s.w(2, 3) > 0, -100.0, s.x),
    "masked before a bias": lambda s: s.Add(s.Where(s.w(3) > 0, s.MatMul(s.x, s.w(3, 3)), s.dense(s.x, 3, 3)), s.w(3)),
    "L1": lambda s: s.ReduceL1(s.dense(s.x, 3, 3), axes=[1, 3]),
    "L2": lambda s: s.Relu(s.ReduceL2(s.Sub(s.x, s.w(3)), axes=[1, 2, 3], keepdims=0)),
    "squares": lambda s: s.ReduceSumSquare(s.x, axes=[1]),
}


@pytest.mark.parametrize("case", CASES)
def test_every_row_agrees_with_the_runtime(case):
    s = Sketch("batch", 4, 2, 3)
    model = s.model(CASES[case](s))
    (x,) = random_inputs(model, batch=3)
    assert agrees(read(model), {"x0": x}, in_runtime(model, x))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_bits_or_bounds_hold_the_runtime(case):
    s = Sketch("batch", 4, 2, 3)
    model = s.model(CASES[case](s))
    (x,), network = random_inputs(model, batch=8), under(read(model), "onnxruntime")
    assert compared(network, x, in_runtime(model, x, optimised=True)) != "differs"


@pytest.mark.parametrize(
    ("message", "build"),
    [
        ("only whole ones", lambda s: s.Resize(s.x, "", [1.0, 1.0, 1.5, 1.0], **FLOOR)),
        ("only whole ones", lambda s: s.Resize(s.x, "", "", sized(s, 2, 2))),
        ("repeat each value", lambda s: s.Resize(s.x, "", [1.0, 1.0, 2.0, 2.0], mode="linear")),
        ("repeat each value", lambda s: s.Resize(s.x, "", [1.0, 1.0, 2.0, 2.0], nearest_mode="floor")),
        ("makes copies along", lambda s: s.Resize(s.x, "", [2.0, 1.0, 1.0, 1.0])),
        ("makes copies along", lambda s: s.Resize(s.x, "", "", [1, 4, 4, 6])),
        ("auto_pad", lambda s: s.ConvTranspose(s.x, s.w(4, 1, 2, 2), auto_pad="SAME_UPPER")),
        ("output_shape", lambda s: s.ConvTranspose(s.x, s.w(4, 1, 2, 2), output_shape=[3, 4])),
        ("pairs places", lambda s: s.Where(np.array([True, False]).reshape(2, 1, 1, 1), s.x, 0.0)),
    ],
)
def test_refused(message, build):
    s = Sketch("batch", 4, 2, 3)
    with pytest.raises(bnlkit.InputError, match=message):
        read(s.model(build(s)))


def test_a_power_that_cancels_has_a_caveat():
    """onnxruntime's power ½ is not always the correctly rounded root, and here its last bit is the whole weight."""
    squares = np.random.default_rng(0).uniform(1, 100, 8).astype(np.float32)

    def caveats(offsets):
        s = Sketch(1, 8)
        return read(s.model(s.Mul(s.x, s.Sub(s.Pow(squares, 0.5), offsets)))).caveats

    assert "magnifies" in caveats(np.sqrt(squares))["constants"]
    assert not caveats(-squares)
