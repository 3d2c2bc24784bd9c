"""A chosen format does not change the types that onnxruntime computes a file in."""

import numpy as np
import pytest
from onnx import TensorProto
from onnx_models import Sketch, flat, in_runtime, read

import bnlkit

WEIGHTS = np.array([[1], [2**-10], [2**-10]])


def product(given, computed, dtype):
    s = Sketch(1, 3, element_type=given)
    return s.model(s.Cast(s.MatMul(s.Cast(s.x, to=computed), WEIGHTS.astype(dtype)), to=given))


@pytest.mark.parametrize(
    ("other", "given", "named"),
    [
        (product(TensorProto.FLOAT16, TensorProto.FLOAT16, np.float16), np.float16, "fp16"),
        (product(TensorProto.DOUBLE, TensorProto.DOUBLE, np.float64), np.float64, "fp64"),
        (product(TensorProto.FLOAT, TensorProto.DOUBLE, np.float64), np.float32, "fp64"),
    ],
    ids=["halves", "doubles", "doubles inside"],
)
def test_a_runtimes_verdict_names_the_types_that_the_format_replaced(other, given, named):
    single = product(TensorProto.FLOAT, TensorProto.FLOAT, np.float32)
    x = np.array([[1, 2**-14, 2**-14]]) if named == "fp64" else np.array([[1, 2**-4, 0]])
    assert flat(in_runtime(single, np.float32(x))) != flat(in_runtime(other, given(x)))

    def caveats(right, arithmetic):
        result = bnlkit.equiv(read(single, "fp32"), read(right, "fp32"), domain="0:1,...", arithmetic=arithmetic)
        assert result.verdict == "proved"
        return [text for text in result.caveats if "cast" not in text]

    assert caveats(other, "onnxruntime") == [
        f"the network is read in fp32, while onnxruntime keeps to its file's {named}"
    ]
    assert caveats(other, "sequential") == caveats(single, "onnxruntime") == []
