"""The operators that onnxruntime's optimiser leaves in a saved model."""

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx_exports import MICROSOFT, agreement, samples, with_domains
from onnx_models import Sketch, read

import bnlkit
from bnlkit.model.networks import SumKind

EXACT = {"Relu": {}, "LeakyRelu": {"alpha": 0.3}}
OTHERS = {
    **{name: {} for name in ("Sigmoid", "Tanh", "Softplus", "Softsign")},
    **{name: {"alpha": 0.3, "beta": 0.6} for name in ("HardSigmoid", "ScaledTanh", "ParametricSoftplus")},
    "Elu": {"alpha": 0.7},
    "Selu": {"alpha": 1.5, "gamma": 1.25},
}


def fused_gemm(s, fan_in, activation, parameters, **attributes):
    attributes |= {f"activation_{name}": value for name, value in parameters.items()}
    return s.FusedGemm(s.x, s.w(5, fan_in), s.w(5), transB=1, activation=activation, **attributes, **MICROSOFT)


@pytest.mark.parametrize("fan_in", [4, 300, 600])
@pytest.mark.parametrize("activation", EXACT)
def test_fused_gemm_bit_for_bit(activation, fan_in):
    s = Sketch("N", fan_in)
    model = with_domains(s, fused_gemm(s, fan_in, activation, EXACT[activation]))
    assert agreement(model, samples(20, fan_in)) == "exact"


@pytest.mark.slow
@pytest.mark.parametrize("activation", OTHERS)
def test_fused_gemm_within_the_bounds(activation):
    s = Sketch("N", 4)
    model = with_domains(s, fused_gemm(s, 4, activation, OTHERS[activation], alpha=0.7, beta=1.5))
    assert agreement(model, samples(20, 4)) == "within leeway"


@pytest.mark.parametrize("added", [False, True])
@pytest.mark.parametrize(
    ("activation", "parameters"),
    [
        *((name, []) for name in (None, "Relu", "Tanh", "Sigmoid")),
        *(("LeakyRelu", [0.2]), ("Clip", [-0.5, 1.5]), ("HardSigmoid", [0.3, 0.6])),
    ],
)
def test_fused_conv(activation, parameters, added):
    s = Sketch("N", 2, 3, 3)
    attributes = {"activation": activation, "activation_params": parameters or None, "pads": [1] * 4, **MICROSOFT}
    model = with_domains(s, s.FusedConv(s.x, s.w(2, 2, 3, 3), s.w(2), *[s.x] * added, **attributes))
    assert agreement(model, samples(6, 2, 3, 3)) != "differs"


@pytest.mark.parametrize("fan_in", [4, 300, 600])
@pytest.mark.parametrize("transposed", [0, 1])
def test_no_bias_is_fused_into_a_fused_matmul(fan_in, transposed):
    s = Sketch("N", fan_in)
    weights = s.w(5, fan_in) if transposed else s.w(fan_in, 5)
    model = with_domains(s, s.Add(s.FusedMatMul(s.x, weights, transB=transposed, **MICROSOFT), s.w(5)))
    assert agreement(model, samples(20, fan_in)) == "exact"


@pytest.mark.parametrize("fan_in", [4, 300])
@pytest.mark.parametrize("alpha", [1.0, 0.3])
def test_fused_matmul_of_a_transposed_input(fan_in, alpha):
    s = Sketch("N", fan_in, 2)
    model = with_domains(s, s.FusedMatMul(s.x, s.w(fan_in, 3), transA=1, alpha=alpha, **MICROSOFT))
    assert agreement(model, samples(6, fan_in, 2)) in (["exact"] if alpha == 1 else ["exact", "within leeway"])
    assert (SumKind.INEXACT in read(model).kinds) == (alpha != 1)


def test_fused_matmul_with_the_batch_transposed():
    s = Sketch("N", 2, 4)
    rows_first = s.Transpose(s.x, perm=[1, 0, 2])
    model = with_domains(
        s, s.FusedMatMul(rows_first, s.w(2, 1, 4), transBatchA=1, transBatchB=1, transB=1, **MICROSOFT)
    )
    with pytest.raises(bnlkit.InputError, match="whose axes the file does not give"):
        read(model)
    model.graph.value_info.append(onnx.helper.make_tensor_value_info(rows_first, 1, [2, "N", 4]))
    inputs = samples(1, 2, 4)
    assert agreement(model, inputs) != "differs"
    model.graph.value_info[0].CopyFrom(onnx.helper.make_tensor_value_info(rows_first, 1, [1, 2, "N", 4]))
    with pytest.raises(bnlkit.InputError, match="fusedmatmul1"):
        read(model)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("operator", "biased", "attributes"),
    [
        *(("Gelu", False, {}), ("BiasGelu", True, {}), ("FastGelu", False, {}), ("FastGelu", True, {})),
        *(("QuickGelu", False, {}), ("QuickGelu", False, {"alpha": 1.0})),
    ],
)
def test_gelus(operator, biased, attributes):
    s = Sketch("N", 300)
    sums = s.MatMul(s.x, s.w(300, 4) / 8)
    model = with_domains(s, getattr(s, operator)(sums, *[s.w(4)] * biased, **attributes, **MICROSOFT))
    assert agreement(model, samples(20, 300)) == "within leeway"
    assert SumKind.MATMUL_ADD in read(model).kinds


def test_an_optimised_file_is_proved_equal_to_its_original_and_to_no_other(tmp_path):
    for name, slope in (("original", 0.25), ("other", 0.5)):
        s = Sketch(1, 3)
        onnx.save(s.model(s.LeakyRelu(s.Gemm(s.x, s.w(3, 2), s.w(2)), alpha=slope)), tmp_path / f"{name}.onnx")
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_EXTENDED
    options.optimized_model_filepath = str(tmp_path / "fused.onnx")
    onnxruntime.InferenceSession(tmp_path / "original.onnx", options)
    assert [node.op_type for node in onnx.load(tmp_path / "fused.onnx").graph.node] == ["FusedGemm"]
    fused, *others = (bnlkit.load(tmp_path / f"{name}.onnx") for name in ("fused", "original", "other"))
    assert [bnlkit.equiv(fused, other).verdict for other in others] == ["proved", "refuted"]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda s: fused_gemm(s, 4, "ThresholdedRelu", {"alpha": 1.0}), "the activation 'ThresholdedRelu'"),
        (lambda s: fused_gemm(s, 4, "LeakyRelu", {}), "activation_alpha is missing"),
        (lambda s: fused_gemm(s, 4, "Relu", {"alpha": 1.0}), "'activation_alpha' is not supported"),
        (lambda s: s.FusedConv(s.x, s.w(1, 1, 1), activation="Clip", **MICROSOFT), "takes 2 activation_params"),
        (lambda s: s.BiasGelu(s.x, **MICROSOFT), "too few"),
        (lambda s: s.FusedMatMul(s.x, s.DequantizeLinear(np.ones((4, 2), np.int8), 0.5), **MICROSOFT), "stored floats"),
    ],
)
def test_refusals_name_the_users_node(build, message):
    s = Sketch("N", 4)
    with pytest.raises(bnlkit.InputError, match=rf"\(com\.microsoft\.\w+\): .*{message}"):
        read(with_domains(s, build(s)))
