"""Normalizer and LpNormalization against onnxruntime, and questions about boxes that hold a norm of zero."""

import platform

import numpy as np
import pytest
from onnx import helper
from onnx_models import Sketch, in_runtime, read

import bnlkit
from bnlkit.model.networks.choosing import under
from bnlkit.model.numbers.doubles import to_doubles, to_ordinals

NORMS = ["MAX", "L1", "L2", 1, 2]


def normalising(norm, *shape, then=lambda s, y: y, **attributes):
    s = Sketch(*shape)
    if isinstance(norm, int):
        return s.model(then(s, s.LpNormalization(s.x, p=norm, **attributes)))
    model = s.model(then(s, s.Normalizer(s.x, norm=norm, domain="ai.onnx.ml")))
    model.opset_import.append(helper.make_opsetid("ai.onnx.ml", 1))
    return model


def in_batch(network, rows):
    results, overflowed = network.batch.on_ordinals(
        to_ordinals(network.format, rows.astype(float)).T, network.graph.printed
    )
    return to_doubles(network.format, results).T, overflowed


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="the recipe is that of x86-64")
@pytest.mark.parametrize("width", [1, 3, 37, 256])
@pytest.mark.parametrize("norm", NORMS)
def test_every_bit_is_onnxruntimes(norm, width):
    """With rows of zeros, of one sign, and so small that their squares are subnormal or vanish."""
    random, model = np.random.default_rng(0), normalising(norm, "batch", width)
    rows = random.normal(size=(90, width)) * random.choice(
        [0, 1, 1, 1, 1e9, 1e-20, 1e-22, 3e-23, 1e-30, 1e-44], (90, 1)
    )
    rows[::3], rows[1::6] = -np.abs(rows[::3]), np.abs(rows[1::6])
    rows = (rows * (random.random(rows.shape) < 0.8)).astype(np.float32)
    network = under(read(model), "onnxruntime")
    results, overflowed = in_batch(network, rows)
    assert not network.graph.has_leeway and not overflowed.any()
    assert np.array_equal(results, in_runtime(model, rows, optimised=True)[0])


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_any_axis_is_normalised(axis):
    model, x = normalising(2, 1, 3, 4, axis=axis), np.random.default_rng(0).normal(size=(1, 3, 4)).astype(np.float32)
    assert np.allclose(in_batch(read(model), x.reshape(1, -1))[0], in_runtime(model, x)[0].ravel(), atol=1e-6)


@pytest.mark.parametrize("norm", NORMS)
def test_a_box_that_holds_zero_neither_overflows_nor_gives_large_values(norm):
    network, domain = under(read(normalising(norm, 1, 6)), "onnxruntime"), "0:9,..." if norm == "MAX" else "-9:9,..."
    declared = "".join(f"(declare-const {kind}_{k} Real)" for kind in "XY" for k in range(6))
    assert bnlkit.check(network, f"{declared}(assert (> Y_0 1.25))", domain=domain).verdict == "proved"
    assert bnlkit.check(network, f"{declared}(assert (> Y_0 0.99))", domain=domain).verdict == "refuted"


def test_the_largest_value_is_no_norm_of_negative_ones():
    network = under(read(normalising("MAX", 1, 2)), "onnxruntime")
    assert bnlkit.check(network, no_saturation=True, domain="-9:9,...").verdict == "refuted"


@pytest.mark.parametrize("norm", ["MAX", "L2"])
def test_a_translation_is_proved(norm):
    network = read(normalising(norm, 1, 2, then=lambda s, y: s.ArgMax(s.dense(y, 2, 3), axis=1)), "e4m3")
    assert bnlkit.prove(network, to="bnl").verdict == "proved"


@pytest.mark.parametrize(
    ("norm", "format", "message"), [("L3", None, "use MAX"), (3, None, "use 1 or 2"), (1, "F(3,1,10)", "binary")]
)
def test_refusals(norm, format, message):
    with pytest.raises(bnlkit.InputError, match=message):
        read(normalising(norm, 1, 2), format)


@pytest.mark.parametrize("norm", [1, 2])
def test_the_state_of_a_cell_is_divided_by_its_norm_and_not_the_other_way(norm):
    s = Sketch("time", 1, 2)
    model = s.model(s.LpNormalization(s.RNN(s.x, s.w(1, 3, 2), s.w(1, 3, 3), hidden_size=3), p=norm))
    network, x = read(model), np.random.default_rng(0).normal(size=(4, 1, 2)).astype(np.float32)
    rows = [*x[:, 0].tolist(), *[[0, 0]] * 8]
    printed = [list(map(float, output.values)) for output in bnlkit.run(network, stream=rows, outputs=4).outputs]
    assert np.allclose(printed, in_runtime(model, x)[0].reshape(4, 3), atol=1e-4)
