"""The error that a verdict allows a runtime's smooth functions, with the runtimes as referees.

`SMOOTH_STRIDE=61 pytest -s tests/model/networks/test_allowances.py` prints the figures of docs/smooth.md.
"""

import os
from collections import defaultdict

import numpy as np
import pytest
from smooth_referees import ELUS, operands, referees, results
from tflite_models import Lite, in_bnlkit, in_runtime, loaded

from bnlkit.model.networks.arithmetics.allowances import allowance, operand_limit
from bnlkit.model.numbers.activations import SMOOTH
from bnlkit.model.numbers.deviation import deviation
from bnlkit.model.numbers.floats import NAMED
from bnlkit.model.numbers.smooth import function_of, rounded_up

STRIDE = int(os.environ.get("SMOOTH_STRIDE", 16381))
MARGIN = 2


@pytest.mark.slow
@pytest.mark.parametrize("function", [*SMOOTH, *ELUS])
@pytest.mark.parametrize(("dtype", "format"), [(np.float32, "fp32"), (np.float16, "fp16")])
def test_each_runtime_is_well_within_what_is_assumed(function, dtype, format):
    chosen, fmt = [referee for referee in referees(dtype) if referee.function == function], NAMED[format]
    if not chosen:
        assert (function[:4], format) == ("celu", "fp16")
        return
    activation, x = chosen[0].activation(fmt), operands(dtype, STRIDE)
    found, true = deviation(activation), function_of(activation).double(x.astype(np.float64))
    sizes = np.abs(x.astype(np.float64))
    weights, worst = found.base + found.slope * sizes, defaultdict(float)
    within = sizes <= operand_limit(activation)
    for referee in chosen:
        error = (np.abs(results(referee, x) - true) / weights)[within].max()
        assert MARGIN * error <= found.runtime, referee[:3]  # a NaN fails too
        worst[referee.runtime] = max(worst[referee.runtime], error)
    figures = ", ".join(f"{runtime} {error:.2g}" for runtime, error in worst.items())
    print(f"\n{function} in {format}: {figures}; assumed {rounded_up(found.runtime)}; ours {rounded_up(found.ours)}")


@pytest.mark.parametrize("arithmetic", ["tflite-micro", "xnnpack"])
@pytest.mark.parametrize(
    ("operator", "options"),
    [*((name, {}) for name in ("LOGISTIC", "TANH", "ELU", "HARD_SWISH", "GELU")), ("GELU", {"Approximate": True})],
)
def test_a_tflite_operator_runs_within_its_allowance_of_the_runtime(operator, options, arithmetic):
    model, x = Lite(), np.linspace(-12, 12, 500, dtype=np.float32)[None]
    model.apply(operator, [model.input(x.shape)], **options)
    network = loaded(model.bytes(), arithmetic)
    theirs = in_runtime("xnnpack" if operator == "GELU" else arithmetic, model.bytes(), x)
    _, slack, drift = allowance(network.activations[-1], False, False)
    assert (np.abs(in_bnlkit(network, x) - theirs) <= slack + drift * np.abs(x)).all() and slack < 4e-6
    assert "a runtime's own may be" in network.caveats["activations"]
