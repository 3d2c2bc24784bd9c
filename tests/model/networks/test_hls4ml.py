"""Fixed point against hls4ml's C simulation of the same network."""

import logging
import shutil

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper
from tflite_models import RELU, VALID, Lite

import bnlkit

pytestmark = pytest.mark.slow


def as_model(nodes, constants, shape, width):
    """`nodes` are (operator, inputs, attributes). The input is x, and node k gives vk."""
    steps = [helper.make_node(op, ins, [f"v{k}"], f"n{k}", **more) for k, (op, ins, more) in enumerate(nodes)]
    given = helper.make_tensor_value_info("x", TensorProto.FLOAT, shape)
    result = helper.make_tensor_value_info(f"v{len(nodes) - 1}", TensorProto.FLOAT, [1, width])
    stored = [numpy_helper.from_array(np.asarray(array, np.float32), name) for name, array in constants.items()]
    graph = helper.make_graph(steps, "fixed", [given], [result], stored)
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)


def numbers(rng, shape, width, whole, spread):
    """A quarter lie on a step or just beside one, and a few are past the format."""
    unit, values = 2.0 ** (whole - width), rng.normal(0, spread, shape)
    beside = np.round(values / unit) * unit + rng.choice([0, 1, -1, -4, -6], shape) * 10.0 ** (whole - width - 1)
    return np.where(rng.random(shape) < 0.25, beside, values) + (rng.random(shape) < 0.03) * 1.25 * 2.0 ** (whole - 1)


def residual(rng, width, whole):
    shapes = {"w1": (6, 8), "b1": 8, "w2": (8, 8), "b2": 8, "w3": (8, 8)}
    nodes = [
        ("MatMul", ["x", "w1"], {}),
        ("Add", ["v0", "b1"], {}),
        ("Relu", ["v1"], {}),
        ("MatMul", ["v2", "w2"], {}),
        ("Add", ["v3", "b2"], {}),
        ("Relu", ["v4"], {}),
        ("Add", ["v5", "v2"], {}),
        ("MatMul", ["v6", "w3"], {}),
        ("Sub", ["v7", "v2"], {}),
    ]
    model = as_model(nodes, {name: numbers(rng, shape, width, whole, 0.6) for name, shape in shapes.items()}, [1, 6], 8)
    return model, "model.onnx", model.SerializeToString(), (6,)


def convolutional(rng, width, whole):
    shapes = {"w1": (3, 2, 3, 3), "b1": 3, "w2": (12, 4), "b2": 4}
    window = {"kernel_shape": [3, 3], "pads": [1, 1, 1, 1], "strides": [1, 1], "dilations": [1, 1], "group": 1}
    nodes = [
        ("Conv", ["x", "w1", "b1"], window),
        ("MaxPool", ["v0"], {"kernel_shape": [2, 2], "strides": [2, 2], "pads": [0, 0, 0, 0]}),
        ("Relu", ["v1"], {}),
        ("Flatten", ["v2"], {}),
        ("MatMul", ["v3", "w2"], {}),
        ("Add", ["v4", "b2"], {}),
    ]
    constants = {name: numbers(rng, shape, width, whole, 0.6) for name, shape in shapes.items()}
    w1, b1, w2, b2 = (array.astype(np.float32) for array in constants.values())
    twin = Lite()  # the same network, with its channels last
    x, filters = twin.input([1, 4, 4, 2]), w1.transpose(0, 2, 3, 1)
    x = twin.weighted("CONV_2D", x, filters, b1, None, [1, 4, 4, 3], None, StrideH=1, StrideW=1)
    pool = {"FilterHeight": 2, "FilterWidth": 2, "StrideH": 2, "StrideW": 2, "FusedActivationFunction": RELU}
    x = twin.apply("MAX_POOL_2D", [x], [1, 2, 2, 3], **pool)
    twin.dense(x, w2.reshape(3, 2, 2, 4).transpose(3, 1, 2, 0).reshape(4, 12), b2)
    return as_model(nodes, constants, [1, 2, 4, 4], 4), "model.tflite", twin.bytes(), (4, 4, 2)


def in_hls4ml(model, precision, inputs, folder):
    hls4ml = pytest.importorskip("hls4ml", reason="hls4ml is in the extra `referees`")
    cleanup = pytest.importorskip("qonnx.util.cleanup", reason="qonnx is in the extra `referees`").cleanup_model
    from qonnx.core.modelwrapper import ModelWrapper
    from qonnx.transformation.channels_last import ConvertToChannelsLastAndClean

    if not shutil.which("g++"):
        pytest.skip("g++ is not installed")
    wrapped = cleanup(ModelWrapper(model))
    if any(node.op_type == "Conv" for node in model.graph.node):
        wrapped = cleanup(wrapped.transform(ConvertToChannelsLastAndClean(make_input_channels_last=True)))
    config = hls4ml.utils.config_from_onnx_model(wrapped, granularity="model", default_precision=precision)
    project = hls4ml.converters.convert_from_onnx_model(wrapped, output_dir=str(folder), hls_config=config)
    project.compile()
    return project.predict(np.ascontiguousarray(inputs)).reshape(len(inputs), -1)


@pytest.mark.parametrize(("build", "width", "whole"), [(residual, 8, 4), (convolutional, 16, 6)])
def test_the_c_simulation_bit_for_bit(build, width, whole, tmp_path):
    rng = np.random.default_rng(0)
    model, name, content, shape = build(rng, width, whole)
    (tmp_path / name).write_bytes(content)
    sizes = 2.0 ** (whole - rng.choice([0, 2, 5], (300, *[1] * len(shape))))  # so that inputs, products and sums wrap
    inputs = rng.normal(0, 1, (300, *shape)) * sizes
    network = bnlkit.load(tmp_path / name, format=f"fixed({width},{whole})")
    assert "wrapped" in network.caveats["saturated"]
    ours = np.array(bnlkit.run(network, batch=inputs).batch, float)
    assert len(np.unique(ours)) > 100
    assert np.array_equal(ours, in_hls4ml(model, f"ap_fixed<{width},{whole}>", inputs, tmp_path / "project"))


def test_a_weight_just_below_a_step_is_printed_onto_it(tmp_path):
    onnx.save(
        as_model([("MatMul", ["x", "w"], {})], {"w": [[0.49996, 0.49994, -1e-9]]}, [1, 1], 3), tmp_path / "m.onnx"
    )
    network = bnlkit.load(tmp_path / "m.onnx", format="fixed(8,4)")
    assert bnlkit.run(network, [1]).outputs[0].values == (0.5, 0.4375, 0)


@pytest.mark.parametrize(
    ("nodes", "fmt"),
    [
        ([("MatMul", ["x", "w"], {}), ("Mul", ["v0", "c"], {})], "fixed(8,4)"),
        ([("Sub", ["x", "c"], {}), ("Mul", ["v0", "c"], {})], "fixed(8,4)"),
        ([("Gemm", ["x", "w", "c"], {}), ("Add", ["v0", "c"], {})], "fixed(8,4)"),
        ([("Div", ["x", "c"], {})], "fixed(8,4)"),
        ([("Mul", ["x", "c"], {})], "fixed(8,1)"),
    ],
)
def test_what_hls4ml_merges_before_casting_is_refused(nodes, fmt, tmp_path):
    onnx.save(as_model(nodes, {"w": np.eye(2) / 3, "c": [0.3, 1]}, [1, 2], 2), tmp_path / "m.onnx")
    with pytest.raises(bnlkit.InputError, match=r"node '.*fold it into the weights"):
        bnlkit.load(tmp_path / "m.onnx", format=fmt)


def test_no_notice_speaks_of_the_format_that_a_file_is_first_read_in(tmp_path, caplog):
    (tmp_path / "m.json").write_text(
        '{"bnlkit": "network", "version": 1, "format": "fp16", "feedforward": true, "nodes": ['
        '{"name": "x", "input": true}, {"name": "y", "from": {"x": "0.1"}, "output": true}]}'
    )
    cast = [("Cast", ["x"], {"to": TensorProto.FLOAT}), ("MatMul", ["v0", "w"], {})]
    onnx.save(as_model(cast, {"w": [[0.1]]}, [1, 1], 1), tmp_path / "m.onnx")
    with caplog.at_level(logging.INFO):
        for name in ("m.json", "m.onnx"):
            assert bnlkit.run(bnlkit.load(tmp_path / name, format="fixed(8,4)"), [1]).outputs[0].values == (0.0625,)
    assert "F(" not in caplog.text
    assert caplog.text.count("cast into fixed(8,4)") == 2


def test_a_dilated_tflite_convolution_is_a_caveat(tmp_path):
    model, filters, biases = Lite(), np.ones((1, 2, 2, 1), np.float32), np.zeros(1, np.float32)
    options = {"StrideH": 3, "StrideW": 3, "DilationHFactor": 2, "Padding": VALID}
    model.weighted("CONV_2D", model.input([1, 7, 7, 1]), filters, biases, None, [1, 2, 2, 1], None, **options)
    (path := tmp_path / "m.tflite").write_bytes(model.bytes())
    assert not bnlkit.load(path).caveats
    assert "ignores the dilations" in bnlkit.load(path, format="fixed(8,4)").caveats["hls4ml"]


@pytest.mark.parametrize(
    ("node", "width", "message"),
    [
        (("Conv", ["x", "w"], {"dilations": [2, 2]}), 1, "ignores the dilations"),
        (("MaxPool", ["x"], {"kernel_shape": [2, 2], "dilations": [1, 2]}), 2, "ignores the dilations"),
        (("MaxPool", ["x"], {"kernel_shape": [2, 2], "strides": [2, 2], "ceil_mode": 1}), 4, "ignores the ceil_mode"),
        (("GlobalMaxPool", ["x"], {}), 1, "mixes up the axes"),
    ],
)
def test_what_hls4ml_misreads_is_a_caveat(node, width, message):
    model = as_model([node, ("Flatten", ["v0"], {})], {"w": np.ones((1, 1, 2, 2))}, [1, 1, 3, 3], width)
    assert not bnlkit.load(model).caveats
    assert f"hls4ml 1.3 {message} of node" in bnlkit.load(model, format="fixed(8,4)").caveats["hls4ml"]


@pytest.mark.parametrize(
    ("before", "order", "misread"),
    [("Conv", [0, 2, 3, 1], False), ("Relu", [0, 2, 3, 1], True), ("Relu", [0, 3, 1, 2], False)],
)
def test_a_transpose_that_hls4ml_folds_wrongly_is_a_caveat(before, order, misread, tmp_path):
    rng = np.random.default_rng(0)
    window = {"kernel_shape": [1, 1], "pads": [0] * 4, "strides": [1, 1], "dilations": [1, 1], "group": 1}
    first = ("Conv", ["x", "f"], window) if before == "Conv" else ("Relu", ["x"], {})
    nodes = [first, ("Transpose", ["v0"], {"perm": order}), ("Flatten", ["v1"], {}), ("MatMul", ["v2", "w"], {})]
    model = as_model(nodes, {"f": rng.normal(size=(2, 2, 1, 1)), "w": rng.normal(size=(24, 2))}, [1, 2, 3, 4], 2)
    network, inputs = bnlkit.load(model, format="fixed(16,6)"), rng.normal(size=(20, 2, 3, 4))
    assert ("another order for the axes of node 'n1'" in network.caveats.get("hls4ml", "")) == misread
    ours, given = bnlkit.run(network, batch=inputs).batch, np.moveaxis(inputs, 1, -1) if before == "Conv" else inputs
    theirs = in_hls4ml(model, "ap_fixed<16,6>", given, tmp_path)
    assert np.array_equal(np.array(ours, float), theirs) != misread


@pytest.mark.parametrize("rows", [1, 3])
def test_a_matmul_of_several_rows_is_a_caveat(rows):
    model = as_model([("MatMul", ["x", "w"], {}), ("Flatten", ["v0"], {})], {"w": np.eye(2)}, [1, rows, 2], 2 * rows)
    assert not bnlkit.load(model).caveats
    assert ("mixes up the rows" in bnlkit.load(model, format="fixed(8,4)").caveats.get("hls4ml", "")) == (rows > 1)
