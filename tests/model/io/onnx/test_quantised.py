"""Quantised ONNX files, against onnxruntime's own quantiser and kernels, and against qonnx."""

import itertools
import logging

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper
from onnx_models import Sketch, in_bnlkit, in_runtime, read
from onnx_quantised import MICROSOFT, F, compared, finished, near_ties
from onnxruntime.quantization import QuantFormat, QuantType, quantize_static
from processes import run_bnl
from without_vnni import obstacle, run_here

from bnlkit import InputError
from bnlkit.model.networks.arithmetics.quantised import QONNX_ROUNDINGS
from bnlkit.model.networks.caveats import format_caveats
from bnlkit.model.networks.choosing import under
from bnlkit.model.networks.graph import Operator

QONNX = "qonnx.custom_op.general"
on_x86 = pytest.mark.skipif(bool(obstacle()), reason=str(obstacle()))


@pytest.fixture(autouse=True)
def quiet(caplog):
    caplog.set_level(logging.ERROR)


def pair(s, x, scale=0.02, zero=5, kind=np.uint8):
    return s.DequantizeLinear(s.QuantizeLinear(x, F(scale), kind(zero)), F(scale), kind(zero))


def weights(s, *shape, value=None):
    stored = s.random.integers(-127, 128, shape) if value is None else np.full(shape, value)
    return s.DequantizeLinear(stored.astype(np.int8), F(0.01), np.int8(0))


def without_saturation(model, inputs):
    return run_here(model.SerializeToString(), {"x0": inputs}, settings={"session.x64quantprecision": "1"})


def dense_layers(fan_in):
    s = Sketch("batch", fan_in)
    hidden = s.Relu(s.Gemm(s.x, s.w(12, fan_in), s.w(12), transB=1))
    return s, s.Gemm(s.Clip(s.Gemm(hidden, s.w(12, 7), s.w(7)), 0.0, 6.0), s.w(7, 3), s.w(3)), (fan_in,)


def convolutions():
    s = Sketch("batch", 2, 8, 8)
    y = s.MaxPool(s.Relu(s.Conv(s.x, s.w(4, 2, 3, 3), s.w(4), pads=[1] * 4)), kernel_shape=[2, 2], strides=[2, 2])
    y = s.AveragePool(s.Conv(y, s.w(4, 1, 2, 2), s.w(4), group=4), kernel_shape=[2, 2])
    return s, s.Gemm(s.Flatten(s.GlobalAveragePool(y)), s.w(4, 3), s.w(3)), (2, 8, 8)


def gated():
    """Scaled inputs, and a block that weighs its own channels."""
    s = Sketch("batch", 2, 3, 3)
    y = s.Relu(s.Conv(s.Mul(s.x, s.w(2, 1, 1)), s.w(4, 2, 2, 2), s.w(4)))
    y = s.Mul(y, s.Conv(s.GlobalAveragePool(y), s.w(4, 4, 1, 1), s.w(4)))
    return s, s.Gemm(s.Flatten(y), s.w(16, 3), s.w(3)), (2, 3, 3)


def statically_quantised(tmp_path, s, output, shape, **options):
    model = s.model(output)
    model.graph.output[0].CopyFrom(helper.make_tensor_value_info(output, TensorProto.FLOAT, ["batch", 3]))
    onnx.save(model, tmp_path / "float.onnx")

    class Samples:
        left = iter([{"x0": s.w(64, *shape)}])

        def get_next(self):
            return next(self.left, None)

    quantize_static(tmp_path / "float.onnx", tmp_path / "int8.onnx", Samples(), **options)
    return onnx.load(tmp_path / "int8.onnx")


@pytest.mark.slow
@on_x86
@pytest.mark.parametrize("layers", [lambda: dense_layers(4), lambda: dense_layers(300), convolutions])
@pytest.mark.parametrize("per_channel", [False, True])
@pytest.mark.parametrize(("form", "kind"), [("QDQ", "QInt8"), ("QDQ", "QUInt8"), ("QOperator", "QUInt8")])
def test_what_the_static_quantiser_writes_is_exact_and_has_no_leeway(tmp_path, layers, per_channel, form, kind):
    s, output, shape = layers()
    options = {"quant_format": QuantFormat[form], "activation_type": QuantType[kind], "per_channel": per_channel}
    model = statically_quantised(tmp_path, s, output, shape, **options)
    network = read(model)
    assert network.arithmetic.name == "onnxruntime" and not network.graph.has_leeway and not network.caveats
    first = network.quantisation.quantisers[0]
    inputs = near_ties(s.random, (300, *shape), first.scale, first.low - first.zero)
    assert compared(network, inputs, without_saturation(model, inputs)) == "exact"


def test_a_quantised_softmax_is_left_off_with_a_caveat(tmp_path):
    for form in QuantFormat:
        s, scores, shape = dense_layers(4)
        options = {"quant_format": form, "activation_type": QuantType.QUInt8}
        network = read(statically_quantised(tmp_path, s, s.Softmax(scores), shape, **options))
        assert "same probability" in network.caveats["quantised softmax"] and len(network.softmax) == 1
        bare = read(statically_quantised(tmp_path, *dense_layers(4), **options))
        assert in_bnlkit(network, [0.5, -1, 0.25, 0]) == in_bnlkit(bare, [0.5, -1, 0.25, 0])


@pytest.mark.parametrize(
    "build",
    [
        lambda s, p: pair(s, s.Concat(p, s.x, axis=1), 1 / 256, 0),
        lambda s, p: pair(s, s.Concat(s.x, p, axis=1), 1 / 256, 0),
        lambda s, p: pair(s, s.Pad(p, [0, 0, 0, 1], 7.0), 1 / 256, 0),
        lambda s, p: s.DequantizeLinear(s.QuantizeLinear(p, 1 / 256), [1.0, 9.0]),
        lambda s, p: s.DequantizeLinear(s.QuantizeLinear(p, 1 / 256), -1 / 256),
    ],
    ids=["outputs after it", "outputs before it", "padding", "a scale for each", "a negative scale"],
)
def test_a_quantiser_that_does_more_than_round_probabilities_is_not_left_off(build):
    s = Sketch(1, 2)
    with pytest.raises(InputError, match="only a final Softmax can be left off"):
        read(s.model(build(s, s.Softmax(s.x))))


@pytest.mark.parametrize("operand", [lambda s: s.x, lambda s: s.Relu([0.1, 2049.0])], ids=["input", "constant"])
def test_a_quantised_file_has_no_other_floats(operand):
    s = Sketch(1, 2)
    halved = s.Cast(s.Cast(operand(s), to=10), to=1)
    with pytest.raises(InputError, match="must be float32"):
        read(s.model(s.Add(pair(s, s.x, 1, 0), halved)))


@pytest.mark.parametrize(("weight", "clamps", "total"), [(64, 0, 32640), (65, 1, 32767), (-65, 1, -32768)])
def test_avx2_clamps_just_the_pairs_that_can_pass_16_bits(weight, clamps, total):
    s = Sketch(1, 2)
    network = read(s.model(s.MatMul(pair(s, s.x, 1, 0), weights(s, 2, 1, value=weight))))
    paired = under(network, "onnxruntime-avx2")
    tables = [(each.graph.words["operator"] == Operator.STEPS).sum() for each in (network, paired)]
    assert tables[1] - tables[0] == clamps
    assert in_bnlkit(paired, [255, 255]) == [F(total) * F(0.01)]
    assert in_bnlkit(network, [255, 255]) == [F(510 * weight) * F(0.01)]


def test_integer_ports_are_real_numbers_unless_raw():
    s = Sketch(1, 2, element_type=TensorProto.INT8)
    network = read(s.model(s.QuantizeLinear(s.Neg(s.DequantizeLinear(s.x, F(0.5), np.int8(2))), F(0.25), np.uint8(99))))
    assert in_bnlkit(network, [1.5, -4]) == [-1.5, 4]
    assert in_bnlkit(under(network, None, raw=True), [5, -6]) == [93, 115]


def test_unfused_sums_of_dequantised_weights_are_those_of_stored_ones_and_say_so():
    s = Sketch("batch", 300)
    model = s.model(pair(s, s.Gemm(pair(s, s.x), weights(s, 300, 8), s.w(8)), 0.3, 128))
    network = under(read(model), "onnxruntime-unfused")
    assert list(format_caveats(network)) == ["dequantised weights"] and not format_caveats(read(model))
    s = Sketch("batch", 300)
    model = s.model(s.Gemm(pair(s, s.x), weights(s, 300, 8), s.w(8)))
    inputs, folded = near_ties(s.random, (50, 300), 0.02, -5), {"session.disable_quant_qdq": "1"}
    outputs = run_here(model.SerializeToString(), {"x0": inputs}, settings=folded)
    assert compared(under(read(model), "onnxruntime-unfused"), inputs, outputs) == "exact"


@on_x86
def test_the_optimiser_rounds_the_float_biases_of_brevitas():
    s = Sketch("batch", 4)

    def narrowed(x, kind, low, high):
        return s.DequantizeLinear(s.Clip(s.QuantizeLinear(x, F(0.3), kind(0)), kind(low), kind(high)), F(0.3), kind(0))

    few = s.DequantizeLinear(s.Clip(s.random.integers(-8, 8, (8, 4), np.int8), np.int8(-7)), F(0.23), np.int8(0))
    model = s.model(narrowed(s.Relu(s.Gemm(narrowed(s.x, np.int8, -8, 7), few, s.w(8), transB=1)), np.uint8, 0, 15))
    inputs = near_ties(s.random, (500, 4), 0.3, -8, 16)
    optimised, literal = (run_here(model.SerializeToString(), {"x0": inputs}, on) for on in (True, False))
    assert (optimised[0] != literal[0]).any()
    assert compared(read(model), inputs, optimised) != "differs" and compared(read(model), inputs, literal) == "differs"
    assert compared(under(read(model), "onnxruntime-unfused"), inputs, literal) == "exact"


UNPREDICTABLE = {
    "quantizelinear2.*merge it with the quantiser": lambda s: pair(s, pair(s, s.x), 0.03),
    "gemm2.*quantises its float weights": lambda s: pair(s, s.Gemm(pair(s, s.x), s.w(2, 2))),
    "matmul1.*dynamically": lambda s: s.MatMul(s.x, weights(s, 2, 2)),
}


@pytest.mark.parametrize("message", UNPREDICTABLE)
def test_what_the_optimiser_may_rewrite_is_read_only_as_unfused(message):
    s = Sketch(1, 2)
    model, inputs = s.model(UNPREDICTABLE[message](s)), F([[0.5, 0]])
    with pytest.raises(InputError, match=f"{message}.*--arithmetic onnxruntime-unfused"):
        in_bnlkit(read(model), inputs[0].tolist())
    outputs = run_here(model.SerializeToString(), {"x0": inputs}, optimised=False)
    assert compared(under(read(model), "onnxruntime-unfused"), inputs, outputs) == "exact"


def typed(s, element_type):
    s.constants.append(helper.make_tensor("zero", element_type, [], [0]))
    return "zero"


def quant(s, x, scale=0.25, zero=0, bits=4, domain=QONNX, **attributes):
    return s.Quant(x, F(scale), F(zero), F(bits), domain=domain, **{"signed": 1, "narrow": 0} | attributes)


REFUSED = {
    **{f"quantizelinear0.*scale {x}.*calibrate": lambda s, x=x: pair(s, s.x, x) for x in (0.0, -1.0, np.inf, np.nan)},
    "quant0.*scale 0.0": lambda s: quant(s, s.x, 0),
    "quant0.*2.5 bits": lambda s: quant(s, s.x, bits=2.5),
    "quant0.*rounding mode 'ODD'": lambda s: quant(s, s.x, rounding_mode="odd"),
    "dynamicquantizelinear0.*quantize_static": lambda s: s.DequantizeLinear(*s.DynamicQuantizeLinear(s.x, outputs=3)),
    "matmulinteger1.*quantize_static": lambda s: s.MatMulInteger(s.QuantizeLinear(s.x, F(1)), np.eye(2, dtype="i1")),
    "quantizelinear0.*depends on the input": lambda s: s.QuantizeLinear(s.x, s.x),
    "quantizelinear0.*blocked": lambda s: s.QuantizeLinear(s.x, F([[1]]), block_size=2),
    "quantizelinear0.*type 22.*8-bit": lambda s: s.QuantizeLinear(s.x, F(1), typed(s, TensorProto.INT4)),
    "quantizelinear0.*float8": lambda s: s.QuantizeLinear(s.x, F(1), typed(s, TensorProto.FLOAT8E4M3FN)),
    "quantizelinear0.*only weights": lambda s: s.QuantizeLinear(s.x, F([1, 2])),
    "dequantizelinear1.*not the one": lambda s: s.DequantizeLinear(s.QuantizeLinear(s.x, F(1)), F(2)),
    "dequantizelinear0.*float32": lambda s: s.DequantizeLinear(s.x, F(2)),
    "add1.*on quantised integers": lambda s: s.Add(s.QuantizeLinear(s.x, F(1)), np.uint8(1)),
    "qlinearwhere0.*not supported": lambda s: s.QLinearWhere(s.x, domain=MICROSOFT),
    "qlinearadd0.*too few": lambda s: s.QLinearAdd(s.x, domain=MICROSOFT),
    "cast2.*float32": lambda s: s.Cast(pair(s, s.x), to=TensorProto.FLOAT16),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_node_and_the_remedy(message):
    s = Sketch(1, 2, opset=21)
    with pytest.raises(InputError, match=message):
        read(finished(s, REFUSED[message](s)))


def test_only_its_own_format_applies_to_a_quantised_file(tmp_path):
    s = Sketch(1, 2)
    onnx.save(model := s.model(pair(s, s.x)), tmp_path / "m.onnx")
    assert read(model, "fp32").quantisation
    for name in ("fp16", "fixed(16,6)"):
        done = run_bnl("info", tmp_path / "m.onnx", "--format", name)
        assert done.returncode == 2 and "leave out --format" in done.stderr


def annotated(model, integers):
    for name in integers:
        entry = model.graph.quantization_annotation.add(tensor_name=name)
        entry.quant_parameter_tensor_names.add(key="finn_datatype", value="INT16")
    return model


def in_qonnx(s, output, inputs, integers=()):
    """Its executor wants every shape, so it is given them for one batch."""
    pytest.importorskip("qonnx", reason="it is in the extra `referees`")
    from qonnx.core.modelwrapper import ModelWrapper
    from qonnx.core.onnx_exec import execute_onnx
    from qonnx.transformation.infer_shapes import InferShapes

    model = annotated(finished(s, output), integers)
    model.graph.input[0].CopyFrom(helper.make_tensor_value_info("x0", TensorProto.FLOAT, inputs.shape))
    model.graph.output[0].CopyFrom(helper.make_tensor_value_info(output, TensorProto.FLOAT, None))
    return [execute_onnx(ModelWrapper(model).transform(InferShapes()), {"x0": inputs})[output]]


@pytest.mark.slow
@pytest.mark.parametrize("rounding", QONNX_ROUNDINGS)
def test_quant_rounds_as_qonnx_does(rounding):
    for bits, signed, narrow, zero in [*itertools.product((2, 5), (0, 1), (0, 1), (0, 3)), (1, 1, 0, 1), (1, 0, 0, 0)]:
        s, scales = Sketch("batch", 2), F([0.25, 0.3])
        attributes = {"bits": bits, "zero": zero, "signed": signed, "narrow": narrow, "rounding_mode": rounding}
        constant = quant(s, near_ties(s.random, 2, scales, -2, 4), scales, **attributes)
        y = s.Add(quant(s, quant(s, s.x, scales, **attributes), scales, **attributes), constant)
        inputs = np.concatenate([near_ties(s.random, (300, 2), scales, -20, 50) + k * scales for k in F([0, 0.5])])
        assert compared(read(finished(s, y)), inputs, in_qonnx(s, y, inputs)) == "exact"


@pytest.mark.parametrize(("scale", "has_leeway"), [(0.125, False), (0.13, True)])
def test_qonnx_layers_are_exact_where_no_sum_rounds(scale, has_leeway):
    s = Sketch("batch", 1, 5, 5)
    y = s.Conv(quant(s, s.x, scale, bits=6), quant(s, s.w(3, 1, 2, 2), scale), quant(s, s.w(3), scale))
    y = s.MaxPool(quant(s, s.Relu(y), scale, signed=0), kernel_shape=[2, 2], strides=[2, 2])
    y = s.MatMul(s.Flatten(y), s.BipolarQuant(s.w(12, 6), F(scale), domain=QONNX))
    y = s.MatMul(s.BipolarQuant(y, F(0.5), domain=QONNX), quant(s, s.w(6, 2), scale, narrow=1))
    network, inputs = read(finished(s, y)), near_ties(s.random, (200, 1, 5, 5), scale, -16, 32)
    assert network.arithmetic.name == "qonnx" and network.graph.has_leeway == has_leeway
    assert compared(network, inputs, in_qonnx(s, y, inputs)) in ("exact", "within leeway")


@on_x86
def test_an_addition_whose_shared_axes_all_have_one_place():
    """onnxruntime then takes its first operand for a scalar, and swaps the two, which rounds these ties otherwise."""
    s = Sketch("batch", 2, 1)
    x = s.DequantizeLinear(s.QuantizeLinear(s.x, 0.04, np.uint8(128)), 0.04, np.uint8(128))
    total = s.Add(x, s.DequantizeLinear(np.array([234], np.uint8), 0.005, np.uint8(99)))
    model = s.model(s.QuantizeLinear(total, 0.03, np.uint8(0)))
    inputs = (np.arange(-128, 128, dtype=np.float32) * np.float32(0.04)).reshape(128, 2, 1)
    outputs = in_runtime(model, inputs, optimised=True)
    assert compared(under(read(model), "onnxruntime", raw=True), inputs, outputs) == "within leeway"


@pytest.mark.slow
@on_x86
@pytest.mark.parametrize(("form", "kind"), [("QDQ", "QInt8"), ("QDQ", "QUInt8"), ("QOperator", "QUInt8")])
def test_products_from_the_static_quantiser(tmp_path, form, kind):
    s, output, shape = gated()
    options = {"quant_format": QuantFormat[form], "activation_type": QuantType[kind], "reduce_range": True}
    model, inputs = statically_quantised(tmp_path, s, output, shape, **options), s.w(300, *shape)
    assert compared(read(model), inputs, in_runtime(model, inputs, optimised=True)) in ("exact", "within leeway")


@on_x86
@pytest.mark.parametrize("kind", [np.uint8, np.int8])
@pytest.mark.parametrize("other", ["input", "itself", "constant"])
def test_a_quantised_product_of_every_two_bytes(kind, other):
    s, low = Sketch("batch", 2), np.iinfo(kind).min
    left, right = s.Slice(s.x, [0], [1], [1]), s.Slice(s.x, [1], [2], [1])
    a = pair(s, s.Abs(left), 0.1, low + 100, kind)
    b = {
        "input": lambda: pair(s, s.Neg(right), 0.3, low + 128, kind),
        "itself": lambda: a,
        "constant": lambda: s.DequantizeLinear((low + np.arange(0, 256, 5)).astype(kind), F(0.3), kind(low + 125)),
    }[other]()
    model = s.model(pair(s, s.Mul(a, b), 0.18 if other != "itself" else 0.06, low + 77, kind))
    steps = itertools.product(range(156), range(-128, 128) if other == "input" else [0])
    inputs = F(list(steps)) * F([0.1, 0.3])
    optimised = in_runtime(model, inputs, optimised=True)
    assert compared(read(model), inputs, optimised) == "exact"
    if other == "input":
        assert compared(under(read(model), "onnxruntime-unfused"), inputs, optimised) == "differs"


MAXIMA = {
    "Max": lambda s, x: s.Max(x, s.Transpose(x, perm=[0, 1, 3, 2])),
    "ReduceMax": lambda s, x: s.ReduceMax(x, axes=[3]),
    "GlobalMaxPool": lambda s, x: s.GlobalMaxPool(x),
    "MaxPool": lambda s, x: s.MaxPool(x, kernel_shape=[2, 2]),
}


@pytest.mark.parametrize("operator", MAXIMA)
@pytest.mark.parametrize("scale", [0.1, [[[0.1]], [[0.3]]]])
def test_a_quant_after_a_maximum_rounds_again(operator, scale):
    """A stored value times its scale, and divided by it again, can be just over a whole number."""
    s, options = Sketch("batch", 2, 2, 2), {"scale": scale, "bits": 8, "rounding_mode": "CEIL"}
    once = MAXIMA[operator](s, quant(s, s.x, **options))
    twice, inputs = quant(s, once, **options), s.w(300, 2, 2, 2) * F(12)
    expected = in_qonnx(s, twice, inputs)
    assert compared(read(finished(s, twice)), inputs, expected) == "exact"
    assert compared(read(finished(s, once)), inputs, expected) == "differs"


@pytest.mark.filterwarnings("ignore:The values of tensor")
@pytest.mark.parametrize(("scale", "factor", "has_caveat"), [(0.1, 10.01, True), (1, 3.0, False)])
def test_a_tensor_that_qonnx_rounds_for_its_annotation_is_a_caveat(scale, factor, has_caveat):
    s = Sketch("batch", 2)
    y, inputs = s.Relu(s.Mul(quant(s, s.x, scale), factor)), s.w(50, 2) * F(8 * scale)
    network = read(annotated(finished(s, y), [y]))
    assert ("annotations" in network.caveats) == has_caveat
    assert (compared(network, inputs, in_qonnx(s, y, inputs, [y])) == "differs") == has_caveat
