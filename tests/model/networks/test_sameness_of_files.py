"""Files whose networks look alike, though a runtime computes them differently."""

import numpy as np
import pytest
from onnx_exports import ML, samples, with_domains
from onnx_models import Sketch, in_runtime, read

import bnlkit
from bnlkit.model.networks.choosing import under
from bnlkit.model.networks.sameness import same_operations
from bnlkit.model.numbers.activations import built_in
from bnlkit.model.numbers.floats import parse_format
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.joint import Joint

WEIGHTS = np.random.default_rng(0).uniform(-1, 1, (3, 40)).astype(np.float32)
DIVISORS = np.float32(1.9) + np.arange(9, dtype=np.float32) * np.float32(2**-23)
TWIN = np.flatnonzero(np.diff(1 / DIVISORS) == 0)[0]  # it has the reciprocal of the next
PAIRS = {
    "divisor": (lambda s: s.Div(s.x, DIVISORS[TWIN]), lambda s: s.Div(s.x, DIVISORS[TWIN + 1])),
    "alpha": (
        lambda s: s.Gemm(s.x, 5 * np.sign(WEIGHTS), alpha=3.0, transB=1),
        lambda s: s.Gemm(s.x, 3 * np.sign(WEIGHTS), alpha=5.0, transB=1),
    ),
    "softplus": (lambda s: s.Softplus(s.x), lambda s: s.Log(s.Add(s.Exp(s.x), 1.0))),
    "sigmoid": (lambda s: s.Sigmoid(s.x), lambda s: s.Reciprocal(s.Add(s.Exp(s.Neg(s.x)), 1.0))),
    "sum": (
        lambda s: s.LinearRegressor(s.x, targets=3, coefficients=WEIGHTS.ravel().tolist(), **ML),
        lambda s: s.Flatten(s.Conv(s.Reshape(s.x, [-1, 40, 1]), WEIGHTS[..., None])),
    ),
}


def model_of(build):
    return with_domains(s := Sketch("N", 40, opset=20), build(s))


@pytest.mark.parametrize("name", PAIRS)
def test_other_kernels_are_not_the_same_operations(name):
    models, inputs = list(map(model_of, PAIRS[name])), samples(50, 40)
    assert not np.array_equal(*(in_runtime(model, inputs)[0] for model in models))
    assert same_operations(*map(read, models))
    left, right = (under(read(model), "onnxruntime") for model in models)
    assert same_operations(left, left) and not same_operations(left, right)


def test_a_small_format_keeps_functions_with_one_table_apart():
    fmt = parse_format("e2m1")
    assert built_in("gelu", fmt).pieces == built_in("gelu_tanh", fmt).pieces
    forms = [lambda s, form=form: s.Gelu(s.x, approximate=form) for form in ("none", "tanh")]
    left, right = (read(model_of(form), "e2m1") for form in forms)
    assert same_operations(left, right)
    assert not same_operations(under(left, "onnxruntime"), under(right, "onnxruntime"))
    both = read(model_of(lambda s: [form(s) for form in forms]), "e2m1")
    assert {"gelu", "gelu_tanh"} <= {activation.name for activation in both.activations}


def test_a_smooth_function_with_the_pieces_of_relu_keeps_its_error():
    fmt = parse_format("e2m1")
    relu = built_in("relu", fmt)
    network = read(model_of(lambda s: [s.Relu(s.x), s.Elu(s.x, alpha=0.125)]), "e2m1")
    assert [activation.pieces for activation in network.activations].count(relu.pieces) == 2
    joint = Joint([under(network, "onnxruntime").graph], grid_of(fmt))
    assert joint.words["is_relu"][joint.outputs(0)].tolist() == [True] * 40 + [False] * 40


def test_streams_of_two_lengths_say_so():
    def cell(steps):
        s = Sketch(steps, 1, 2)
        return read(s.model(s.GRU(s.x, s.w(1, 3, 2), s.w(1, 3, 1), hidden_size=1)), "e4m3")

    assert "3 and 5 steps" in bnlkit.equiv(cell(3), cell(5)).assumed["lengths"]
    assert "lengths" not in bnlkit.equiv(cell(3), cell(3)).assumed
