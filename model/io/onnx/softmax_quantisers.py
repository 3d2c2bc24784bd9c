"""The quantisers that follow a final Softmax. They are left off with it, but a bound on its results needs them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...execution.kernels import Array
from ...networks.quantisation import Quantiser
from .graph import MEASURING, Graph, Step
from .operators import MOVING, SOFTMAX
from .operators.quantisers import LINEAR, QONNX
from .quantised.expansion import is_quantised
from .rewriting.known import Known
from .tensors import FLOAT32, STORED_TYPES

Chain = tuple[Quantiser | None, ...]

_KEEPING = ("Flatten", "Identity", "Reshape", "Squeeze", "Transpose", "Unsqueeze")
_CAVEAT = "quantised softmax", "the final Softmax is quantised, and so gives close scores the same probability"


def without_softmax_quantisers(graph: Graph) -> Graph:
    """Of an expanded graph. A quantiser that cannot be left off stays, and is refused as any reader of a Softmax is."""
    if not is_quantised(graph):
        return graph
    scalars = Known(graph).scalars
    left_off = {step.outputs for step in _on_probabilities_alone(graph) if _keeps_order(step, scalars)}
    if not left_off:
        return graph
    steps = tuple(
        replace(step, operator="Identity", inputs=step.inputs[:1], attributes={}) if step.outputs in left_off else step
        for step in graph.steps
    )
    return replace(graph, steps=steps, softmax_quantisers=_chain(graph, scalars), caveats=(*graph.caveats, _CAVEAT))


def _on_probabilities_alone(graph: Graph) -> list[Step]:
    """The quantisers that read nothing else. After a Concat or a Pad, one may round other outputs too."""
    probabilities: set[str] = set()
    found = []
    for step in graph.steps:
        data = step.inputs if step.operator == "Concat" else step.inputs[:1]
        follows = bool(data) and probabilities.issuperset(data)
        quantises = follows and step.operator in (*LINEAR, *QONNX)
        if quantises:
            found.append(step)
        if quantises or step.operator in SOFTMAX or (follows and step.operator in MOVING and step.operator != "Pad"):
            probabilities.update(filter(None, step.outputs))
    return found


def _keeps_order(step: Step, scalars: Mapping[str, Array]) -> bool:
    """Whether it has one positive scale and one zero point, so that a lesser probability never becomes the greater."""
    if not any(step.inputs[1:2]) or not all(name in scalars for name in step.inputs[1:] if name):
        return False
    return bool(0 < scalars[step.inputs[1]].item() < np.inf)


def _chain(graph: Graph, scalars: Mapping[str, Array]) -> Chain:
    """What every probability that the graph returns is stored in, in turn.

    None stands for a step that is not understood, and for outputs that are stored differently.
    """
    chains: dict[str, Chain] = {}
    for step in graph.steps:
        earlier = [chains[name] for name in step.inputs if name in chains]
        if step.operator in SOFTMAX or str(step.attributes.get("post_transform")) == "SOFTMAX":
            chain: Chain = ()
        elif not earlier or step.operator in MEASURING:
            continue
        elif step.operator in LINEAR:
            chain = (*earlier[0], _quantiser(step, scalars))
        else:
            chain = earlier[0] if step.operator in _KEEPING else (None,)
        chains.update(dict.fromkeys(filter(None, step.outputs), chain))
    returned = {chains[name] for name in graph.outputs if name in chains}
    return (returned.pop() if len(returned) == 1 else ()) or (None,)


def _quantiser(step: Step, scalars: Mapping[str, Array]) -> Quantiser | None:
    scale, zero = (scalars.get(name) for name in (*step.inputs, "", "", "")[1:3])
    if scale is None or zero is None or scale.dtype != np.float32 or zero.dtype.name not in STORED_TYPES.values():
        return None
    held = np.iinfo(zero.dtype)
    # These two make a runtime divide, or give its result, in a type that may be narrower than float32.
    named_type = step.attributes.get("precision" if step.operator == "QuantizeLinear" else "output_dtype", 0)
    if not isinstance(named_type, int) or named_type not in (0, FLOAT32):
        return None
    return Quantiser(scale.item(), zero.item(), int(held.min), int(held.max))
