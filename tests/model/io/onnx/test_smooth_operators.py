"""The smooth functions of ONNX against onnxruntime, and what is said of their error."""

import numpy as np
import pytest
from onnx_models import Sketch, flat, in_bnlkit, in_runtime, read

from bnlkit import InputError

CASES = [
    *((name, {}) for name in ("Celu", "Elu", "Erf", "Gelu", "HardSwish", "Mish", "Selu", "Softplus", "Softsign")),
    ("Celu", {"alpha": 0.3}),
    ("Elu", {"alpha": -0.7}),
    ("Gelu", {"approximate": "tanh"}),
    ("Selu", {"alpha": 2.0, "gamma": -3.0}),
    ("Swish", {}),
    ("Swish", {"alpha": 1.702}),
]


@pytest.mark.parametrize(("operator", "attributes"), CASES, ids=str)
def test_agrees_with_the_runtime_and_has_the_caveat(operator, attributes):
    s = Sketch(33, opset=24)
    model, x = s.model(getattr(s, operator)(s.x, **attributes)), np.linspace(-6, 6, 33, dtype=np.float32)
    network = read(model)
    assert in_bnlkit(network, flat([x])) == pytest.approx(flat(in_runtime(model, x)), abs=1e-5)
    assert "its error" in network.caveats["activations"]
    assert "activations" not in read(model, "e4m3").caveats


@pytest.mark.parametrize(
    ("operator", "attributes"),
    [("Celu", {"alpha": -1.0}), ("Selu", {"alpha": -1.0}), ("Elu", {"alpha": np.inf}), ("Gelu", {"approximate": "x"})],
)
def test_constants_without_one_meaning_are_refused(operator, attributes):
    s = Sketch(2)
    with pytest.raises(InputError, match=operator):
        read(s.model(getattr(s, operator)(s.x, **attributes)))
