"""What the .tflite reader refuses, and what it says of the rest. test_tflite_runtimes.py checks its numbers."""

import gzip
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import tflite
from tflite_fuzzing import outcome
from tflite_models import RELU, Lite, in_bnlkit, in_runtime, integers, loaded

import bnlkit
from bnlkit.model.networks import SoftmaxGroup
from bnlkit.model.networks.quantisation import Quantiser
from bnlkit.model.numbers.floats import NAMED

EXAMPLES = Path(__file__).parents[4] / "examples"
INPUT, WEIGHTS, BIAS, RESULT = range(4)


def dense(quantised=True):
    model, weights, biases = Lite(), np.array([[1, 2], [3, -4]], np.int8), integers([5, -6])
    if quantised:
        model.dense(model.input([1, 2], (0.5, -1)), weights, biases, [0.25], (0.125, 3), RELU)
    else:
        model.dense(model.input([1, 2]), weights / np.float32(10), biases.astype(np.float32))
    return model


def test_ports_are_real_numbers_or_raw_integers(tmp_path):
    (path := tmp_path / "Dense.TFLITE.gz").write_bytes(gzip.compress(dense().bytes()))
    network = bnlkit.load(path)
    assert (network.arithmetic.name, network.caveats) == ("tflite-micro", {})
    assert [(t.name, t.shape) for t in network.input_tensors + network.output_tensors] == [
        ("t0", (1, 2)),
        ("t3", (1, 2)),
    ]
    assert bnlkit.run(network, [1, 0.5]).outputs[0].values == (9 / 8, 0)
    assert bnlkit.run(bnlkit.load(path, raw=True), [1, 0]).outputs[0].values == (12, 3)


def test_only_a_float_file_takes_a_format(tmp_path):
    (path := tmp_path / "dense.tflite").write_bytes(dense(quantised=False).bytes())
    assert bnlkit.run(bnlkit.load(path, format="e4m3"), [1, 0]).outputs[0].values == (5, -5.5)
    path.write_bytes(dense().bytes())
    for fmt in ("fp32", "fixed(16,6)"):
        with pytest.raises(bnlkit.InputError, match=r"is quantised.*leave --format out"):
            bnlkit.load(path, format=fmt)


@pytest.mark.parametrize(
    ("quantised", "beta", "caveats"), [(False, 1, []), (False, 2, ["softmax beta"]), (True, 1, ["rounded softmax"])]
)
def test_a_final_softmax_is_left_off(quantised, beta, caveats):
    model, rows = dense(quantised), np.array([[1, 0]])
    scores = in_bnlkit(loaded(model.bytes()), rows)
    probabilities = model.apply("SOFTMAX", [RESULT], q=(1 / 256, -128) if quantised else None, Beta=beta)
    network = loaded(model.bytes())
    group = SoftmaxGroup((0, 1), False, beta, (Quantiser(1 / 256, -128, -128, 127),) * quantised)
    assert (network.softmax, list(network.caveats)) == ((group,), caveats)
    assert np.array_equal(in_bnlkit(network, rows), scores)
    model.apply("RELU", [probabilities], q=model.q(probabilities))
    with pytest.raises(bnlkit.InputError, match=r"node 2 \(RELU 't5'\): it reads a SOFTMAX"):
        loaded(model.bytes())


def test_what_is_assumed_is_a_caveat():
    model = dense(quantised=False)
    model.tensors[INPUT]["ShapeSignature"] = integers([-1, 2])
    assert not loaded(model.bytes()).caveats
    model.tensors[INPUT]["ShapeSignature"] = integers([-1, -1])
    model.metadata.append({"table": "Metadata", "Name": "reduced_precision_support"})
    model.apply("QUANTIZE", [RESULT], q=(1, 0))
    assert set(loaded(model.bytes()).caveats) == {"sizes", "types", "huge floats"}


def reshaped(model, x, stated, shape):
    return model.apply("RESHAPE", [x, model.constant(integers(stated))], shape)


def packed(model, x, batch_first):
    """A reshape to the size of the batch and a 2, as Keras's Flatten works it out."""
    ends = [model.constant(integers([number])) for number in (0, 1, 1)]
    rows = model.apply(
        "STRIDED_SLICE", [model.apply("SHAPE", [x], [2], type="int32"), *ends], [], type="int32", ShrinkAxisMask=1
    )
    lengths = [rows, model.constant(integers(2))][:: 1 if batch_first else -1]
    shape = model.apply("PACK", lengths, [2], type="int32", ValuesCount=2)
    return model.apply("RESHAPE", [x, shape], [1, 2] if batch_first else [2, 1])


def greatest(model, x, axis):
    return model.apply("REDUCE_MAX", [x, model.constant(integers([axis]))], [model.shape(x)[1 - axis]])


@pytest.mark.parametrize(
    ("build", "is_a_batch"),
    [
        (lambda m, x: m.apply("SOFTMAX", [m.apply("ADD", [x, m.constant(np.ones(2, np.float32))])], Beta=1), True),
        (lambda m, x: greatest(m, x, 1), True),
        (lambda m, x: greatest(m, x, 0), False),
        (lambda m, x: label_of(m, x, 1), True),
        (lambda m, x: label_of(m, x, 0), False),
        (lambda m, x: m.apply("SOFTMAX", [greatest(m, x, 1)], Beta=1), False),
        (lambda m, x: m.apply("ADD", [x, greatest(m, x, 1)]), False),
        (lambda m, x: reshaped(m, x, [-1, 1], [2, 1]), True),
        (lambda m, x: reshaped(m, x, [1, -1], [1, 2]), False),
        (lambda m, x: packed(m, x, batch_first=True), True),
        (lambda m, x: packed(m, x, batch_first=False), False),
        (lambda m, x: m.apply("EXPAND_DIMS", [x, m.constant(integers(1))], [1, 1, 2]), True),
        (lambda m, x: m.apply("EXPAND_DIMS", [x, m.constant(integers(-3))], [1, 1, 2]), False),
        (lambda m, x: m.apply("SQUEEZE", [x], [2]), False),
    ],
)
def test_an_open_first_axis_is_a_caveat_unless_its_rows_stay_apart(build, is_a_batch):
    model = Lite()
    build(model, x := model.input([1, 2]))
    assert not loaded(model.bytes()).caveats
    model.tensors[x]["ShapeSignature"] = integers([-1, 2])
    assert list(loaded(model.bytes()).caveats) == ([] if is_a_batch else ["sizes"])


def test_a_weight_that_overflows_the_chosen_format_is_no_ground_for_a_proof(tmp_path):
    for name, weight in (("left", 1e6), ("right", 2e6)):
        model = Lite()
        model.dense(model.input([1, 1]), np.array([[weight]], np.float32))
        (tmp_path / f"{name}.tflite").write_bytes(model.bytes())
    left, right = (bnlkit.load(tmp_path / f"{name}.tflite", format="fp16") for name in ("left", "right"))
    with pytest.raises(bnlkit.InputError, match="overflowed fp16 as it was read"):
        bnlkit.equiv(left, right)


def scaled_by(scale):
    return lambda m: m.tensors[WEIGHTS]["Quantization"].update(Scale=np.array([scale], np.float32))


def in_floats(model):
    for port in (INPUT, RESULT):
        model.tensors[port]["Type"] = tflite.TensorType.FLOAT32


def in_int8(operator, inputs, model):
    model.apply(operator, [RESULT] * inputs, q=model.q(RESULT))


def label_of(model, scores, axis=1):
    shape = [model.shape(scores)[1 - axis]]
    return model.apply("ARG_MAX", [scores, model.constant(integers(axis))], shape, type="int32", OutputType=2)


def test_the_label_of_a_softmax_is_that_of_its_scores():
    model, rows = dense(False), np.random.default_rng(0).normal(size=(20, 2)).astype(np.float32)
    probabilities = model.apply("SOFTMAX", [RESULT], Beta=1)
    label_of(model, probabilities)
    network = loaded(model.bytes())
    assert (list(network.caveats), network.softmax) == (["ties"], ())
    assert np.array_equal(in_bnlkit(network, rows), in_runtime("tflite-micro", model.bytes(), rows))
    label_of(model, probabilities, 0)
    with pytest.raises(bnlkit.InputError, match="along another axis"):
        loaded(model.bytes())


def test_a_label_must_be_a_value_of_the_format():
    model = Lite()
    label_of(model, model.input([1, 18]))
    with pytest.raises(bnlkit.InputError, match="the label 17 is no value of e4m3"):
        loaded(model.bytes(), fmt=NAMED["e4m3"])


def lying_pool(model):
    image = model.apply("RESHAPE", [RESULT, model.constant(integers([1, 1, 1, 2]))], [1, 1, 1, 2], model.q(RESULT))
    model.apply("MAX_POOL_2D", [image], q=model.q(image), StrideH=1, StrideW=1, FilterHeight=30000, FilterWidth=30000)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        *[(scaled_by(x), r"node 0 .*tensor 't1': its scale is .*calibrate") for x in (0, -1, np.nan, np.inf)],
        (in_floats, r"node 0 .*dynamic quantisation; .*representative dataset"),
        (lambda m: m.apply("SIN", [RESULT]), r"node 1 \(SIN\): this operator is not supported; convert"),
        *[
            (partial(in_int8, operator, inputs), rf"node 1 .*no exact recipe is known for {operator} in int8; convert")
            for operator, inputs in [("TANH", 1), ("GELU", 1), ("MUL", 2), ("MINIMUM", 2)]
        ],
        (lambda m: m.apply("QUANTIZE", [label_of(m, RESULT)], q=(1, 0)), "node 2 .*reads the labels of an ARG_MAX"),
        (lambda m: label_of(m, m.apply("SOFTMAX", [RESULT], q=(1 / 256, -128), Beta=1)), "a quantised SOFTMAX"),
        (lambda m: m.codes[0].update(BuiltinCode=32, CustomCode="Mine"), r"node 0 \(custom 'Mine'\)"),
        (lambda m: m.codes[0].update(BuiltinCode=9999), r"node 0 \(operator 9999\)"),
        (lambda m: m.tensors[INPUT].update(Type=tflite.TensorType.INT16), "'t0': it holds int16"),
        (lambda m: m.tensors[RESULT].update(IsVariable=True), "'t3': it is a variable"),
        (lambda m: m.tensors[WEIGHTS].update(Sparsity={"table": "SparsityParameters"}), "'t1': .*sparse"),
        (lambda m: m.tensors[WEIGHTS].update({10: 1}), "'t1': it has its data in another file"),
        (lambda m: m.buffers[1].update(Offset=64, Size=4), "'t1': its data lies outside"),
        (
            lambda m: m.tensors[WEIGHTS].update(Shape=integers([2000, 2000])),
            "needs 4,000,000 bytes, but buffer 1 has 4",
        ),
        (lambda m: m.tensors[INPUT].update(Shape=integers([2**30, 2**30])), "'t0': its shape .* past"),
        (lambda m: m.tensors[RESULT].update(Shape=integers([2, 1])), r"the shape \[1, 2\], but the file says \[2, 1\]"),
        (lambda m: m.tensors[BIAS]["Quantization"].update(Scale=np.ones(1, np.float32)), "its bias must have"),
        (lambda m: m.tensors[WEIGHTS]["Quantization"].update(ZeroPoint=np.ones(1, np.int64)), "symmetric"),
        (lambda m: m.operators[0]["BuiltinOptions"].update({5: 1}), "options has a field that this reader does not"),
        (lambda m: m.operators[0]["BuiltinOptions"].update(FusedActivationFunction=4), "fused activation 4"),
        (lambda m: m.operators[0].update(Inputs=integers([RESULT, 1, 2])), "no earlier node computes"),
        (lambda m: m.operators[0].update(Inputs=integers([7, 1, 2])), "tensor 7, but the file has 4"),
        (
            lambda m: m.tensors[RESULT]["Quantization"].update(QuantizedDimension=1),
            "'t3' has one scale, but names axis",
        ),
        (lambda m: m.tensors[INPUT].update(Shape=integers([1] * 6 + [2])), "'t0': it has 7 axes"),
        (lambda m: m.sign({"x": 9}, {}), "tensor 9, but the file has 4"),
        (lambda m: m.outputs.append(INPUT), "the outputs differ in type, scale or zero point"),
        (lambda m: m.input([1], (1, 0)), "the inputs differ in type, scale or zero point"),
        (lambda m: m.metadata.append({"table": "Metadata", "Name": "COMPRESSION_METADATA"}), "compressed"),
        (lambda m: setattr(m, "subgraphs", 2), "2 subgraphs; convert one signature"),
        (lying_pool, r"node 2 .*past the limit"),
    ],
)
def test_a_refusal_names_the_place_and_the_remedy(change, message):
    change(model := dense())
    with pytest.raises(bnlkit.InputError, match=message):
        loaded(model.bytes())


def test_a_file_that_is_cut_short_is_refused():
    content = dense().bytes()
    for length in range(1, len(content) - 16):  # the rest is padding
        with pytest.raises(bnlkit.InputError):
            loaded(content[:length])


@pytest.mark.slow
@pytest.mark.parametrize("arithmetic", ["tflite-micro", "xnnpack"])
def test_a_damaged_file_is_refused_or_agrees_with_the_runtime(arithmetic):
    outcomes = Counter(outcome(seed, arithmetic) for seed in range(150))
    assert not outcomes["differs"]
    assert min(outcomes["refused"], outcomes["agrees"]) > 20


def test_the_two_runtimes_differ_on_the_example_as_we_say():
    content, rows = (EXAMPLES / "iris_int8.tflite").read_bytes(), np.random.default_rng(0).integers(-128, 128, (500, 4))
    results = {name: in_runtime(name, content, rows) for name in ("tflite-micro", "xnnpack")}
    assert not np.array_equal(*results.values())
    for name, expected in results.items():
        assert np.array_equal(in_bnlkit(loaded(content, name), rows), expected)
