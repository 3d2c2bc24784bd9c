"""The runtimes keep to the error that is allowed for a final Softmax, and verdicts on int8 ones allow for it."""

from fractions import Fraction

import numpy as np
import pytest
import tflite_models
from onnx import TensorProto
from onnx_models import Sketch, in_runtime, normalised, read
from onnx_quantised import finished
from questions import property_text
from tflite_models import Lite

import bnlkit
from bnlkit.verify.networks.probabilities.allowance import softmaxes_of

SIZES = [2, 3, 10, 100, 1000]
LITE = ["tflite-micro", "xnnpack"]


def float_scores(size, dtype=np.float32):
    """Of every spread and offset; then one score ahead of equal ones, whose roundings add up; and extremes."""
    random, rows = np.random.default_rng(size), min(2_000, 40_000 // size)
    scores = random.normal(size=(rows, size)) * 10 ** random.uniform(-2, 2.2, (rows, 1))
    scores += random.normal(size=(rows, 1)) * 10 ** random.uniform(-2, 3, (rows, 1))
    scores[::3], scores[::3, 0] = -random.uniform(0, 18, (len(scores[::3]), 1)), 0
    scores[-1] = random.uniform(-0.4, 0.4, size) * np.finfo(dtype).max
    return scores.astype(dtype)


def stored_scores(size):
    random, rows = np.random.default_rng(size), min(600, 12_000 // size)
    scores = random.normal(size=(rows, size)) * 10 ** random.uniform(0, 2.3, (rows, 1))
    scores += random.uniform(-128, 127, (rows, 1))
    scores[::3], scores[::3, 0] = random.integers(-128, 127, (len(scores[::3]), 1)), 127
    return np.clip(scores, -128, 127).astype(np.int8)


def assert_allowed(network, scores, results):
    (softmax,) = softmaxes_of(network)
    scores = np.float64(scores) * float(softmax.beta)
    true = normalised(network, scores - scores.max(axis=1, keepdims=True))
    error, floor = float(softmax.relative) * np.abs(true) + float(softmax.absolute), float(softmax.floor)
    assert (np.clip(true - error, floor, float(softmax.near_ceiling)) <= results).all()
    assert (results <= np.clip(true + error, floor, float(softmax.ceiling))).all()


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("end", ["Softmax", "LogSoftmax"])
@pytest.mark.parametrize(("element", "dtype"), [(TensorProto.FLOAT, np.float32), (TensorProto.FLOAT16, np.float16)])
def test_floats_in_onnxruntime(size, end, element, dtype):
    s, scores = Sketch("batch", size, element_type=element), float_scores(size, dtype)
    model = s.model(getattr(s, end)(s.x))
    assert_allowed(read(model), scores, np.float64(in_runtime(model, scores, optimised=True)[0]))


def lite_softmax(rows, size, scale=None, beta=1.0):
    model = Lite()
    model.apply("SOFTMAX", [model.input([rows, size], scale and (scale, 0))], q=scale and (1 / 256, -128), Beta=beta)
    return model.bytes()


def in_lite(runtime, scores, **options):
    results = tflite_models.in_runtime(runtime, lite_softmax(*scores.shape, **options), scores.reshape(1, -1))
    network = tflite_models.loaded(lite_softmax(1, scores.shape[1], **options), raw=False)
    return network, np.float64(results).reshape(scores.shape)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("runtime", LITE)
@pytest.mark.parametrize("beta", [1.0, 0.7])
def test_floats_in_tflite(size, runtime, beta):
    network, results = in_lite(runtime, float_scores(size), beta=beta)
    assert_allowed(network, float_scores(size), results)


@pytest.mark.parametrize("size", [2, 3, 10, 100, 511])
@pytest.mark.parametrize("runtime", LITE)
def test_int8_in_tflite(size, runtime):
    for scale, beta in ((2**-9, 1.0), (0.046875, 1.0), (0.125, 0.7), (0.3125, 1.0), (4.0, 1.0)):
        network, results = in_lite(runtime, stored_scores(size), scale=scale, beta=beta)
        assert_allowed(network, stored_scores(size) * scale, (results + 128) / 256)


def quantised_softmax(size, scale, step, zero, whole=False):
    s = Sketch("batch", size)
    given, stored = (np.array(np.float32(scale)), np.array(np.int8(0))), (np.array(np.float32(step)), np.array(zero))
    scores = s.QuantizeLinear(s.x, *given)
    if whole:
        results = s.QLinearSoftmax(scores, *given, *stored, axis=-1, opset=17, domain="com.microsoft")
    else:
        results = s.QuantizeLinear(s.Softmax(s.DequantizeLinear(scores, *given)), *stored)
    return finished(s, s.DequantizeLinear(results, *stored))


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(("step", "zero"), [(1 / 256, -128), (1 / 255, -128), (0.0031, -128), (0.0079, 0)])
def test_int8_in_onnxruntime(size, step, zero):
    for scale, whole, optimised in (
        (2**-7, True, False),
        (0.09375, False, True),
        (0.09375, False, False),
        (1, True, True),
    ):
        model, scores = (
            quantised_softmax(size, scale, step, np.int8(zero), whole),
            stored_scores(size) * np.float32(scale),
        )
        assert_allowed(read(model), scores, np.float64(in_runtime(model, scores, optimised=optimised)[0]))


@pytest.mark.parametrize("kind", ["onnx", "tflite"])
def test_a_verdict_on_int8_allows_for_its_steps(kind):
    """The scores are multiples of 1/4 from -1 to 1, so the first probability is at most 0.8808, or 225.5 steps."""
    if kind == "onnx":
        network = read(quantised_softmax(2, 0.25, 1 / 256, np.int8(-128)))
    else:
        network = tflite_models.loaded(lite_softmax(1, 2, 0.25), raw=False)

    def checked(bad, **options):
        return bnlkit.check(network, property_text(bad, inputs=2, outputs=2), domain="-1:1,...", **options)

    results = [checked(f"(>= Y_0 {steps / 256})") for steps in (224, 226, 227)]
    assert [result.verdict for result in results] == ["refuted", "unknown", "proved"]
    assert results[0].counterexample.probabilities[0] == Fraction(225, 256)
    assert "0.75 steps" in results[2].assumed["softmax"]
    assert checked("(and (> Y_0 0.51) (< Y_0 0.74))").verdict == "refuted"  # no score lies in that range
    assert bnlkit.distance(network, network, domain="-1:1,...").upper == 0
    with pytest.raises(bnlkit.InputError, match="--raw"):
        checked("(> Y_0 0)", raw=True)


def test_a_softmax_without_a_known_error_is_refused():
    s = Sketch(1, 2)
    first, second = ((np.array(np.float32(step)), np.array(np.uint8(0))) for step in (1 / 256, 1 / 100))
    twice = s.QuantizeLinear(s.DequantizeLinear(s.QuantizeLinear(s.Softmax(s.x), *first), *first), *second)
    logarithms = s.QuantizeLinear(s.LogSoftmax(s.x), *first)
    for network, cause in (
        (read(s.model(s.DequantizeLinear(twice, *second))), "one constant scale"),
        (read(s.model(s.DequantizeLinear(logarithms, *first))), "quantised LogSoftmax"),
        (tflite_models.loaded(lite_softmax(1, 512, 0.25), raw=False), "more than 511"),
    ):
        with pytest.raises(bnlkit.InputError, match=f"{cause}.*--scores"):
            bnlkit.check(network, property_text("(> Y_0 0.5)"), domain="0:1,...")
