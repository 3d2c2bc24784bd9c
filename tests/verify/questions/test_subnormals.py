"""LiteRT flushes subnormals to zero. A verdict under its arithmetic says that it does not."""

from fractions import Fraction

import numpy as np
import pytest
from questions import property_text
from tflite_models import Lite, in_runtime, loaded

import bnlkit
from bnlkit.model.networks.subnormals import FLUSHED


def chain(*layers):
    """Each layer is one weight and one bias."""
    model = Lite()
    x = model.input([1, 1])
    for weight, bias in layers:
        x = model.dense(x, np.float32([[weight]]), np.float32([bias]))
    return model.bytes()


CASES = {
    "a subnormal input": ([(1, 0)], 2.0**-130),
    "a subnormal product": ([(2.0**-20, 0), (2.0**20, 0)], 2.0**-110),
    "a subnormal weight": ([(1, 1), (2.0**-130, 0)], 1),
    "a huge weight": ([(2.0**127, 1)], 2.0**-130),
    "a bias that absorbs it": ([(1, 0), (1, 1)], 2.0**-130),
}


@pytest.mark.parametrize("case", CASES)
def test_a_proof_that_flushing_undoes_has_a_caveat(case):
    layers, x = CASES[case]
    content, rows = chain(*layers), np.float32([[x]])
    network = loaded(content, "xnnpack", raw=False)
    (kept,) = bnlkit.run(network, [x]).outputs[0].values
    bad = property_text(f"(< Y_0 (/ {kept.numerator} {kept.denominator}))")
    result = bnlkit.check(network, bad, domain=f"{Fraction(x)}:{Fraction(x)}")
    undone = in_runtime("xnnpack", content, rows).item() < kept
    assert result.verdict == "proved" and undone == (case != "a bias that absorbs it")
    assert (FLUSHED in result.caveats, result.assumed["subnormals"]) == (undone, FLUSHED)


def test_the_same_operations_flush_alike():
    network = loaded(chain((1, 0)), "xnnpack", raw=False)
    assert not bnlkit.equiv(network, network).caveats
    assert FLUSHED in bnlkit.equiv(network, network, right_arithmetic="onnxruntime", domain="0:1").caveats
