"""From a feedforward network to the bytes of an ONNX file."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
import onnx
from onnx import helper, numpy_helper

from ...errors import InputError
from ...execution.budget import notice
from ...execution.kernels import Array
from ...networks import Network
from ...numbers.doubles import to_double
from ...numbers.floats import NAMED
from ...numbers.values import show_value
from .graph import BITS_KEY, ENCODING_KEY, FORMAT_KEY, OUR_DOMAIN, Step
from .lowering import Lowering
from .piecewise import OPSET
from .tensors import FLOAT_TYPES
from .weights import TensorRounder

_IR_VERSION = 8  # the first with functions


def serialize(network: Network) -> bytes:
    if not network.feedforward or len(network.stream):
        raise InputError("only a feedforward network without stream inputs can be written as ONNX; save it as .json")
    if not len(network.inputs):
        raise InputError("the network has no inputs, and an ONNX model needs one; save it as .json")
    element_type, numbers = _storage(network)
    lowered = Lowering(network, numbers)
    graph = helper.make_graph(
        list(map(node_of, lowered.steps)),
        "network",
        [helper.make_tensor_value_info("input", element_type, ["batch", len(network.inputs)])],
        [helper.make_tensor_value_info("output", element_type, ["batch", len(network.outputs)])],
        [numpy_helper.from_array(array, name) for name, array in lowered.constants.items()],
    )
    standard = [helper.make_opsetid("", OPSET)]
    functions = [
        helper.make_function(OUR_DOMAIN, name, ["x"], ["y"], list(map(node_of, steps)), standard)
        for name, steps in lowered.functions.items()
    ]
    opsets = [*standard, helper.make_opsetid(OUR_DOMAIN, 1)] if functions else standard
    model = helper.make_model(
        graph, ir_version=_IR_VERSION, opset_imports=opsets, functions=functions, producer_name="bnlkit"
    )
    helper.set_model_props(model, _metadata(network, FLOAT_TYPES[element_type]))
    notice(_differences(network, FLOAT_TYPES[element_type], {step.operator for step in lowered.steps}))
    return bytes(model.SerializeToString())


def _storage(network: Network) -> tuple[int, Callable[[Array], Array]]:
    """The narrowest usual element type from which every number rounds back to itself, and the map into it."""
    fmt = network.float_format("writing ONNX")
    pieces = [piece for activation in network.activations for piece in activation.pieces]
    others = [
        0,
        fmt.ordinal(Fraction(1)),
        *(fmt.ordinal(v) for p in pieces for v in (p.upto or Fraction(0), *p.coefficients)),
    ]
    ordinals = np.unique(np.concatenate([network.weights, network.biases, np.array(others, np.int64)]))
    doubles = np.array([to_double(fmt.value(ordinal)) for ordinal in ordinals.tolist()])
    for code in (
        [onnx.TensorProto.FLOAT16] if fmt == NAMED["fp16"] else [onnx.TensorProto.FLOAT, onnx.TensorProto.DOUBLE]
    ):
        with np.errstate(over="ignore"):
            stored = doubles.astype(helper.tensor_dtype_to_np_dtype(code))
        if np.isfinite(stored).all() and np.array_equal(TensorRounder(fmt).tensor(stored), ordinals):
            return code, lambda wanted: stored[np.searchsorted(ordinals, wanted)]  # noqa: B023
    raise InputError(
        f"some of the network's numbers in {fmt} do not fit a double, ONNX's widest type; save it as .json"
    )


def node_of(step: Step) -> onnx.NodeProto:
    domain, _, operator = step.operator.rpartition(".")
    attributes = {k: numpy_helper.from_array(v) if isinstance(v, np.ndarray) else v for k, v in step.attributes.items()}
    return helper.make_node(operator, step.inputs, step.outputs, domain=domain or None, **attributes)


def _metadata(network: Network, stored: str) -> dict[str, str]:
    metadata = {} if network.format.name == stored else {FORMAT_KEY: network.format.name}
    if network.bits:
        metadata[BITS_KEY] = " ".join(show_value(network.format.value(ordinal)) for ordinal in network.bits)
    if network.encoding:
        metadata[ENCODING_KEY] = str(network.encoding)
    return metadata


def _differences(network: Network, stored: str, operators: set[str]) -> str:
    fmt = network.format
    differences = [
        "may add in another order and round less often",
        "overflows to infinity where the network saturates",
    ]
    if fmt.name != stored:
        differences.insert(0, f"computes in {stored} and not in {fmt}")
    if smooth := sorted(operators & {"Sigmoid", "Tanh"}):
        differences.append(f"uses its own {' and '.join(smooth)}")
    text = f"bnlkit reads this ONNX file back as an equivalent network, but a runtime {'; '.join(differences)}"
    if any(tensor.classes for tensor in network.output_tensors):
        text += ". The file has the places of classes, and not their names"
    if any(group.beta != 1 or group.quantisers for group in network.softmax):
        text += ". The file's Softmax is a plain one, without the factor or the quantisers that the original has"
    if network.bits:
        text += ". This network runs a program, which may rely on rounding or saturation and then fails in a runtime"
    return text
