"""ONNX's own node tests: each is refused, or gives the outputs that the standard lists."""

import importlib
import logging
import pkgutil
import warnings
from collections import Counter

import numpy as np
import onnx
import pytest
from onnx import numpy_helper
from onnx.backend.test.case import node as node_cases
from onnx_models import read
from onnx_simulation import agrees

from bnlkit import InputError
from bnlkit.model.io.onnx.graph import OUR_DOMAIN
from bnlkit.model.io.onnx.operators import FOLDED, OPERATORS, quantisers
from bnlkit.model.networks.choosing import under
from bnlkit.model.numbers.doubles import to_doubles, to_ordinals

pytestmark = pytest.mark.slow

SLOW_TO_MAKE = ("lppool",)
TYPED_TO_FOUR_DIGITS = ("test_averagepool_2d_ceil_last_window_starts_on_pad",)
LARGEST = 10_000  # elements of an input; the few cases past it are large images under windows that others have too
# No case of the standard can be a network: these have no float input, or are read only where their operands are fixed.
ON_CONSTANTS = {*FOLDED, "Constant", "ConstantOfShape", "Range", "ReduceProd", "Shape", "Size"} - {
    *("Abs", "Add", "Div", "Max", "Min", "Mul", "Neg", "Pow", "Sub")
}


@pytest.fixture(scope="module")
def cases():
    """Each module of cases adds its own to a list as it is imported."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for module in pkgutil.walk_packages(node_cases.__path__, f"{node_cases.__name__}."):
            if not module.name.endswith(SLOW_TO_MAKE):
                importlib.import_module(module.name)
    return node_cases._NodeTestCases


def test_each_case_is_refused_or_agrees(cases, caplog):
    caplog.set_level(logging.ERROR, "bnlkit")
    outcomes, agreeing, wrong = Counter(), set(), []
    for case in cases:
        for model, inputs, outputs in variants(case):
            outcomes[result := outcome(model, inputs, outputs, 1e-4 * (case.name in TYPED_TO_FOUR_DIGITS))] += 1
            wrong += [case.name] * (result == "differs")
            agreeing.update(node.op_type for node in model.graph.node if result == "agrees")
    print(dict(outcomes))
    assert not wrong
    assert set(OPERATORS) - {OUR_DOMAIN, "ai.onnx.ml.Normalizer", *quantisers.QONNX} - ON_CONSTANTS - agreeing == set()


def test_a_wrong_reading_of_a_case_differs(cases):
    ((model, inputs, outputs),) = variants(next(case for case in cases if case.name == "test_gelu_tanh_2"))
    assert outcome(model, inputs, outputs) == "agrees"
    model.graph.node[0].ClearField("attribute")
    assert outcome(model, inputs, outputs) == "differs"


def variants(case):
    """The model with its first input, and then with all its float inputs. The others become constants."""
    inputs, outputs = ([_array(value) for value in values] for values in case.data_sets[0])
    if any(array is None or array.size > LARGEST for array in (*inputs, *outputs)):
        return
    names = [port.name for port in case.model.graph.input]
    floats = tuple(name for name, array in zip(names, inputs, strict=True) if array.dtype.kind == "f")
    for kept in dict.fromkeys(filter(None, (tuple(names[:1]), floats))):
        model = onnx.ModelProto.FromString(case.model.SerializeToString())
        given = dict(zip(names, inputs, strict=True))
        model.graph.initializer.extend(numpy_helper.from_array(given.pop(x), x) for x in names if x not in kept)
        for port in [port for port in model.graph.input if port.name not in kept]:
            model.graph.input.remove(port)
        yield model, given, outputs


def _array(value):
    if isinstance(value, onnx.TensorProto):
        return numpy_helper.to_array(value)
    return np.asarray(value) if isinstance(value, np.ndarray | np.generic) else None


def outcome(model, inputs, outputs, slack=0):
    try:
        network = read(model)
    except InputError:
        return "refused"
    if not all(array.size and np.isfinite(array.astype(float)).all() for array in (*inputs.values(), *outputs)):
        return "empty or infinite"
    return "agrees" if agrees(network, inputs, outputs, exactly(network), tolerance(network) + slack) else "differs"


def exactly(network):
    """For quantised networks, which the simulation in doubles does not know."""

    def run(given):
        raw = under(network, None, raw=True)
        rows = to_ordinals(raw.format, given.reshape(-1, given.shape[2]).astype(float))
        found = raw.batch.run(rows.T, raw.graph.printed)[0].T
        return to_doubles(raw.output_format, found).reshape(*given.shape[:2], -1)

    return run if network.quantisation else None


def tolerance(network):
    """The reported error of its functions, and a few roundings of the format, in which the standard's outputs are."""
    return 2 * max(each.error or 0 for each in network.activations) + 16 / network.stored_format.lead
