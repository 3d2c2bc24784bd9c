"""The quantisers that follow a final Softmax. They are left off with it, but a bound on its results needs them."""

import numpy as np

from ...execution.kernels import Array
from ...networks.quantisation import Quantiser
from .graph import Graph, Step
from .operators import SOFTMAX
from .tensors import STORED_TYPES

Chain = tuple[Quantiser | None, ...]

_KEEPING = ("Flatten", "Identity", "Reshape", "Squeeze", "Transpose", "Unsqueeze")
_SCALE_AT = {"QuantizeLinear": 1, "DequantizeLinear": 1, "QLinearSoftmax": 3}  # the zero point comes next


def softmax_quantisers(graph: Graph) -> Chain:
    """Of a graph whose QOperators are still whole: what every probability that it returns is stored in, in turn.

    None stands for a step that is not understood, and for outputs that are stored differently.
    """
    constants, chains = dict(graph.constants), dict[str, Chain]()
    for step in graph.steps:
        operator = step.operator.removeprefix("com.microsoft.")
        if operator == "Constant" and isinstance(value := step.attributes.get("value"), np.ndarray):
            constants[step.outputs[0]] = value
        earlier = [chains[name] for name in step.inputs if name in chains]
        if operator in SOFTMAX:
            chain: Chain = ()
        elif operator == "QLinearSoftmax":
            chain = (_quantiser(step, _SCALE_AT[operator], constants),)
        elif not earlier or operator in ("Shape", "Size"):
            continue
        elif operator in _SCALE_AT:
            chain = (*earlier[0], _quantiser(step, _SCALE_AT[operator], constants))
        else:
            chain = earlier[0] if operator in _KEEPING else (None,)
        chains.update(dict.fromkeys(filter(None, step.outputs), chain))
    returned = {chains[name] for name in graph.outputs if name in chains}
    return (returned.pop() if len(returned) == 1 else ()) or (None,)


def _quantiser(step: Step, position: int, constants: dict[str, Array]) -> Quantiser | None:
    scale, zero = (constants.get(name) for name in (*step.inputs, *[""] * 5)[position : position + 2])
    if scale is None or zero is None or scale.size != 1 or zero.size != 1:
        return None
    if scale.dtype != np.float32 or zero.dtype.name not in STORED_TYPES.values() or not 0 < scale.item() < np.inf:
        return None
    held = np.iinfo(zero.dtype)
    return Quantiser(scale.item(), zero.item(), int(held.min), int(held.max))
