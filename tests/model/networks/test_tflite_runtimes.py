"""The arithmetics tflite-micro and xnnpack, against the runtimes of those names."""

import os

import numpy as np
import pytest
import tflite_cases as cases
from tflite_cases import EVERY_INT8, ON_ANYTHING, ON_FLOATS, ON_IMAGES, random_rows
from tflite_models import Lite, in_bnlkit, in_runtime, integers, loaded

from bnlkit import InputError

pytestmark = pytest.mark.slow

both = pytest.mark.parametrize("arithmetic", ["tflite-micro", "xnnpack"])


def generators(count):
    return map(np.random.default_rng, range(count))


def assert_agrees(model, arithmetic, rows):
    content = model.bytes()
    network = loaded(content, arithmetic)
    assert not network.graph.has_leeway
    assert np.array_equal(in_bnlkit(network, rows), in_runtime(arithmetic, content, rows))


@both
@pytest.mark.parametrize("layer", [*ON_IMAGES, *ON_ANYTHING], ids=lambda layer: layer.__name__)
def test_each_operator_in_int8(layer, arithmetic):
    for rng in generators(8):
        model = cases.chain(rng, [layer])
        assert_agrees(model, arithmetic, random_rows(rng, model, 30))


@both
@pytest.mark.parametrize("layer", [*ON_IMAGES, *ON_ANYTHING], ids=lambda layer: layer.__name__)
def test_each_operator_in_floats(layer, arithmetic):
    unordered = [cases.average_pool, *[cases.convolution, cases.depthwise] * (arithmetic == "xnnpack")]
    for rng in generators(3):
        model = cases.chain(rng, [layer], "floats")
        rows = random_rows(rng, model, 10)
        if layer not in unordered:
            assert_agrees(model, arithmetic, rows)
            continue
        network = loaded(model.bytes(), arithmetic)
        assert network.graph.has_leeway
        assert np.allclose(in_bnlkit(network, rows), in_runtime(arithmetic, model.bytes(), rows), 0, 1e-5)


@both
@pytest.mark.parametrize("layer", ON_FLOATS, ids=lambda layer: layer.__name__)
def test_products_and_extremes_of_floats_beside_what_they_might_be_fused_with(layer, arithmetic):
    beside = [*ON_FLOATS, cases.add_constant, cases.add_itself, cases.add_branch, cases.dense, cases.relu]
    for rng in generators(int(os.environ.get("TFLITE_CHAINS", 24))):
        before, after = rng.choice(beside, 2)
        model = cases.chain(rng, [before, layer, after], "floats")
        assert_agrees(model, arithmetic, random_rows(rng, model, 4))


@both
@pytest.mark.parametrize("ports", ["int8", "floats"])
@pytest.mark.parametrize("layer", [cases.reduce_max, cases.arg_max], ids=lambda layer: layer.__name__)
def test_the_largest_and_its_place_among_ties(layer, ports, arithmetic):
    for rng in generators(12):
        model = cases.chain(rng, [layer], ports)
        rows = random_rows(rng, model, 10)
        assert_agrees(model, arithmetic, rows // 64 if ports == "int8" else np.rint(rows))


@pytest.mark.parametrize("ports", ["int8", "floats"])
def test_a_label_of_int64_among_many(ports):
    rng, model = np.random.default_rng(0), Lite()
    x = model.input([1, 70], (0.1, 5) if ports == "int8" else None)
    model.apply("ARG_MAX", [x, model.constant(integers(1))], [1], type="int64", OutputType=4)
    assert_agrees(model, "xnnpack", rng.integers(-9, 9, (50, 70)))


@both
@pytest.mark.parametrize("ports", ["int8", "uint8", "float32"])
def test_chains_of_operators(ports, arithmetic):
    for rng in generators(8):
        model = cases.mixture(rng, ports)
        assert_agrees(model, arithmetic, random_rows(rng, model, 20))


@both
def test_quantising_floats_at_ties(arithmetic):
    for rng in generators(8):
        model = cases.chain(rng, [], "float32")
        assert_agrees(model, arithmetic, random_rows(rng, model))


@both
@pytest.mark.parametrize("per_channel", [False, True])
@pytest.mark.parametrize("operator", ["FULLY_CONNECTED", "CONV_2D", "DEPTHWISE_CONV_2D"])
def test_large_sums_across_ties(operator, per_channel, arithmetic):
    for rng in generators(4):
        assert_agrees(cases.at_ties(rng, operator, per_channel), arithmetic, EVERY_INT8)


@both
@pytest.mark.parametrize("operator", ["FULLY_CONNECTED", "ADD", "RELU6", "MAX_POOL_2D", "AVERAGE_POOL_2D"])
def test_activations_that_end_at_a_tie(operator, arithmetic):
    for rng in generators(20):
        assert_agrees(cases.clamping_at_a_tie(rng, operator), arithmetic, EVERY_INT8[::15])


@pytest.mark.parametrize(
    ("operator", "types", "refusing"),
    [
        ("QUANTIZE", ("int8", "int8"), None),
        ("RELU", ("int8", "int8"), None),
        ("ADD", ("int8", "int8"), None),
        ("RELU6", ("int8", "int8"), "tflite-micro"),
        ("RELU_N1_TO_1", ("int8", "int8"), "tflite-micro"),
        ("QUANTIZE", ("uint8", "uint8"), "tflite-micro"),
        ("QUANTIZE", ("int8", "uint8"), "xnnpack"),
        ("QUANTIZE", ("uint8", "int8"), "xnnpack"),
    ],
)
@both
def test_changes_of_scale(operator, types, refusing, arithmetic):
    for rng in generators(1 if arithmetic == refusing else 50):
        model = cases.rescaling(rng, operator, *types)
        if arithmetic != refusing:
            assert_agrees(model, arithmetic, random_rows(rng, model, 20))
            continue
        with pytest.raises(InputError, match=r"node 'Y_0': (TFLite Micro|no recipe of xnnpack).*; "):
            in_bnlkit(loaded(model.bytes(), arithmetic), random_rows(rng, model, 1))


@both
def test_several_ports_in_the_order_of_the_file(arithmetic):
    rng, model, q = np.random.default_rng(0), Lite(), (0.1, 3)
    first, second = model.input([2, 3], q), model.input([3], q)
    total = model.apply("ADD", [first, second], q=q)
    model.outputs = [model.apply("RELU", [total], q=q), total, model.apply("RELU6", [first], q=q)]
    model.inputs.reverse()
    assert_agrees(model, arithmetic, random_rows(rng, model))


@pytest.mark.parametrize(("arithmetic", "scale", "bias"), [("tflite-micro", 4, 2**29), ("xnnpack", 256, 0)])
def test_a_multiplier_past_the_runtime_is_refused(arithmetic, scale, bias):
    model = Lite()
    model.dense(model.input([1, 1], (1, 0)), np.ones((1, 1), np.int8), np.array([bias], np.int32), [scale], (1, 0))
    with pytest.raises(InputError, match=r"node 'Y_0'.*quantise the model again"):
        in_bnlkit(loaded(model.bytes(), arithmetic), EVERY_INT8)
