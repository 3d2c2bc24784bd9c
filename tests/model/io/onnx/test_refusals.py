"""Bad ONNX input."""

import random
import tracemalloc

import numpy as np
import onnx
import pytest
from onnx import TensorProto
from onnx_models import Sketch, read

import bnlkit
from bnlkit import InputError

NAN = float("nan")
REFUSED = {
    r"node 'sin0' \(Sin\): the operator 'Sin' is not supported": lambda s: s.Sin(s.x),
    r"'Floor' is not supported": lambda s: s.Floor(s.x),
    r"'com.example.Relu' is not supported": lambda s: s.Relu(s.x, domain="com.example"),
    r"relu0.*attribute 'alpha' is not supported": lambda s: s.Relu(s.x, alpha=0.1),
    r"leakyrelu0.*alpha is missing or of the wrong type": lambda s: s.LeakyRelu(s.x, alpha="big"),
    r"matmul0.*weight at \[1, 0\] is NaN": lambda s: s.MatMul(s.x, [[1.0], [NAN]]),
    r"add0.*weight at \[0\] is infinite": lambda s: s.Add(s.x, [-np.inf, 1.0]),
    r"clip0.*NaN": lambda s: s.Clip(s.x, NAN),
    r"div0.*divides by zero": lambda s: s.Div(s.x, [1.0, 0.0]),
    r"div0.*divides by 'x0', which depends on the input": lambda s: s.Div(1.0, s.x),
    r"max0.*infinite": lambda s: s.Max(s.x, [0.0, np.inf]),
    r"pow0.*only the square or cube": lambda s: s.Pow(s.x, [2.0, 3.0]),
    r"matmul0.*\(1, 2\) and a \(3, 1\) matrix": lambda s: s.MatMul(s.x, s.w(3, 1)),
    r"relu0.*at most 1": lambda s: s.Relu(s.x, s.x),
    r"cast0.*only to a float": lambda s: s.Cast(s.x, to=TensorProto.INT32),
    r"softmax0.*only a final Softmax.*relu1": lambda s: s.Relu(s.Softmax(s.x)),
    r"softmax0.*only a final Softmax.*dropped": lambda s: s.Gather(s.Softmax(s.x), [1], axis=1),
    r"dropout0.*training mode": lambda s: s.Dropout(s.x, 0.5, True),
    r"dropout0.*output 'dropout0:1'": lambda s: s.Dropout(s.x, outputs=2)[1],
    r"variance plus epsilon": lambda s: s.BatchNormalization(s.x, *[[-1.0, 1.0]] * 4),
    r"training mode": lambda s: s.BatchNormalization(s.x, *[[1.0, 1.0]] * 4, training_mode=1),
    r"relu0.*'ghost' is defined nowhere": lambda s: s.Relu("ghost"),
    r"depends on itself": lambda s: s.Relu(s.Add(s.x, "relu1:0")),
    r"output 'shape0:0' does not depend on the input": lambda s: s.Shape(s.x),
    r"input 'x1': axis 1 has no fixed size": lambda s: s.Add(s.x, s.input("N", "width")),
    r"no outputs": lambda s: [],
    r"its function is missing": lambda s: s.heaviside(s.x, domain="bnlkit"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused_with_the_place(message):
    s = Sketch(1, 2)
    with pytest.raises(InputError, match=message):
        read(s.model(REFUSED[message](s)))


def test_the_error_comes_from_the_shape_that_fits():
    s = Sketch(2, 1)
    with pytest.raises(InputError, match=r"add1.*NaN"):
        read(s.model(s.Add(s.MatMul(s.w(1, 2), s.x), NAN)))


def claiming_a_shape(s):
    y = s.MatMul(s.x, s.w(2, 1))
    s.constants[0].dims[:] = [4000, 4000]
    return y


@pytest.mark.parametrize(
    "build",
    [
        claiming_a_shape,
        lambda s: s.Relu(s.input(1, 10**6, 10**6)),
        lambda s: s.Add(s.x, s.ConstantOfShape([10**9, 2])),
        lambda s: s.Expand(s.x, [10**9, 2]),
        lambda s: s.Tile(s.x, [10**6, 10**6]),
        lambda s: s.Pad(s.x, [0, 0, 0, 10**10]),
        lambda s: s.Gather(s.x, s.Range(0, 10**12, 1)),
        lambda s: s.Add(s.Expand(s.x, [10**5, 1, 2]), s.Expand(s.x, [10**5, 2])),
        lambda s: s.Conv(s.Unsqueeze(s.x, [0]), s.w(1, 1, 1), pads=[10**10, 0]),
    ],
)
def test_a_shape_far_larger_than_the_file_allocates_nothing(build):
    s = Sketch(1, 2)
    model = s.model(build(s))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"past the limit|but the file has 8"):
            read(model)
        assert tracemalloc.get_traced_memory()[1] < 20 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"location": "../outside.data"}, "outside the model's folder"),
        ({"location": "ABSOLUTE"}, "outside the model's folder"),
        ({"location": "link.data"}, "outside the model's folder"),
        ({"location": "absent.data"}, "is missing"),
        ({"location": "inside.data", "offset": "4"}, "does not hold 8 bytes"),
        ({"location": "inside.data", "length": "999999999999"}, "does not hold 8 bytes"),
        ({"location": "inside.data", "offset": "soon"}, "entry is damaged"),
    ],
)
def test_bad_external_data(tmp_path, entries, message):
    folder, outside = tmp_path / "model", tmp_path / "outside.data"
    folder.mkdir()
    for path in (outside, folder / "inside.data"):
        path.write_bytes(bytes(8))
    (folder / "link.data").symlink_to(outside)
    s = Sketch(1, 2)
    model = s.model(s.MatMul(s.x, s.w(2, 1)))
    tensor = model.graph.initializer[0]
    tensor.ClearField("raw_data")
    tensor.data_location = TensorProto.EXTERNAL
    for key, value in entries.items():
        tensor.external_data.add(key=key, value=value.replace("ABSOLUTE", str(outside)))
    (folder / "m.onnx").write_bytes(model.SerializeToString())
    with pytest.raises(InputError, match=f"tensor 'c0'.*{message}"):
        bnlkit.load(folder / "m.onnx")


def test_every_truncation_is_refused(examples):
    data = (examples / "iris.onnx").read_bytes()
    for length in range(1, len(data)):
        with pytest.raises(InputError, match="truncated"):
            read(data[:length])


def test_the_command_says_one_thing(bnl, tmp_path):
    s = Sketch(1, 2)
    onnx.save(s.model(s.Sin(s.x)), tmp_path / "m.onnx")
    done = bnl("info", tmp_path / "m.onnx")
    assert done.code == 2
    assert "node 'sin0' (Sin)" in done.err
    assert "Traceback" not in done.err


def varied_model():
    s = Sketch(4, 2, 3)
    image = s.Conv(s.Pad(s.x, [0, 0, 1, 0, 0, 0]), s.w(2, 1, 2), s.w(2), group=2, pads=[1, 0], strides=[1])
    image = s.AveragePool(s.BatchNormalization(image, *[[1.0, 2.0]] * 4), kernel_shape=[2], strides=[2])
    row = s.Reshape(s.Transpose(s.Clip(image, 0.0, 6.0), perm=[0, 2, 1]), s.Concat(s.Shape(s.x, end=1), [-1], axis=0))
    left, right = s.Split(s.Slice(row, [0], [4], [1]), axis=1, outputs=2)
    return s.model(s.Softmax(s.Gemm(s.Sub(s.LeakyRelu(left), s.Div(right, 3.0)), s.w(2, 2), s.w(2), alpha=0.5)))


@pytest.mark.parametrize("name", ["varied", "power_meter.onnx", "exported"])
def test_damaged_files_give_a_network_or_an_input_error(examples, tmp_path, name):
    if name == "exported":
        s = Sketch(1, 2)
        bnlkit.save(read(s.model(s.Clip(s.dense(s.x, 2, 2), "", 1.0)), "e4m3"), tmp_path / "m.onnx")
    paths = {"exported": tmp_path / "m.onnx"}
    data = varied_model().SerializeToString() if name == "varied" else paths.get(name, examples / name).read_bytes()
    generator, outcomes = random.Random(0), set()
    for _ in range(300):
        damaged = bytearray(data)
        for _ in range(generator.randint(1, 2)):
            damaged[generator.randrange(len(data))] = generator.choice([0, 1, 2, 3, 127, 255, generator.randrange(256)])
        try:
            outcomes.add(read(bytes(damaged)).kind)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"network", "refused"}
