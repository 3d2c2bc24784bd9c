"""Constants that a runtime may compute otherwise than the file spells out."""

import numpy as np

from ...errors import InputError
from .graph import Graph
from .layers import Wires
from .operators import MOVING
from .operators.call import Call, Tensor
from .operators.quantisers import LINEAR

_ROUGH = ("Pow", "Reciprocal", "Sqrt")  # vector units have fast forms that round otherwise
_ABRUPT = ("ArgMax", "ArgMin", "Cast", "Ceil", "Equal", "Floor", "Greater", "Less", "Mod", "QuantizeLinear")
_QUOTIENT = "an optimiser may turn (1 / c) × d into d / c, and a later constant magnifies the difference"
_POWER = "a runtime may round the power ½ of a constant otherwise, and a later constant magnifies the difference"


class Estimates:
    """A node that is made from one of these constants has leeway for a few roundings of it."""

    def __init__(self) -> None:
        self.names: set[str] = set()
        self._differing: dict[str, str] = {}  # those that onnxruntime does compute otherwise, each with its caveat

    def follow(self, call: Call, result: Tensor) -> None:
        """For each step in turn, once it has run."""
        if isinstance(result, Wires):
            return
        step, outputs = call.step, set(filter(None, call.step.outputs))
        inherited = next((self._differing[name] for name in step.inputs if name in self._differing), None)
        if inherited and _magnifies(call):
            call.reading.caveat("constants", inherited)
        if reason := _QUOTIENT if _is_reciprocal(call) else _POWER if _is_root_by_power(call) else inherited:
            self._differing |= dict.fromkeys(outputs, reason)
        # An operator that sums constants has set `estimated` itself.
        if call.layers.estimated or step.operator in _ROUGH or reason:
            self.names |= outputs


def _is_root_by_power(call: Call) -> bool:
    """onnxruntime rounds Sqrt and Reciprocal correctly, but takes this from a library that now and then does not."""
    return call.step.operator == "Pow" and bool((call.array(1) == 0.5).any())


def _is_reciprocal(call: Call) -> bool:
    """onnxruntime's optimiser turns (1 / c) × x into x / c before it folds constants. It leaves a quantiser's scale."""
    if call.step.operator != "Div" or call.array(0).dtype == object or call.array(0).ravel().tolist() != [1]:
        return False
    graph, name = call.reading.graph, call.step.outputs[0]
    if call.array(0).dtype.kind not in "iu":
        return any(other.operator not in LINEAR for other in graph.readers[name])
    if _is_a_factor(graph, name):
        raise InputError(
            "runtimes differ on (1 / c) × d in integers, which onnxruntime takes for d / c; "
            "export the model with constant folding"
        )
    return False


def _is_a_factor(graph: Graph, name: str) -> bool:
    """Whether a Mul reads the tensor, perhaps after steps that an optimiser removes."""
    waiting, seen = [name], {name}
    while waiting:
        for step in graph.readers.get(waiting.pop(), ()):
            if step.operator == "Mul":
                return True
            if step.operator in (*MOVING, "Add", "Div", "Sub") and graph.computed.isdisjoint(step.outputs):
                waiting += set(step.outputs) - seen
                seen.update(step.outputs)
    return False


def _magnifies(call: Call) -> bool:
    """Whether the last bit of an operand can be worth more than a few of the result's."""
    if call.step.operator not in ("Add", "Sub"):
        return call.step.operator in _ABRUPT
    left, right = call.array(0), call.array(1)
    if left.dtype.kind != "f" or "axis" in call.step.attributes:
        return True
    with np.errstate(all="ignore"):
        result = left + right if call.step.operator == "Add" else left - right
        return bool((2 * np.abs(result) < np.maximum(np.abs(left), np.abs(right))).any())
