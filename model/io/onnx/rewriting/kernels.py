"""Which of a runtime's kernels without a recipe a graph calls. Its network no longer shows that.

A Conv and a LinearRegressor can be the same sums, and a Softplus the same activation as Log(1 + Exp(x)). A runtime
still gives them different low bits.
"""

import hashlib

from ..graph import Graph, Step
from ..operators import MOVING
from .known import Known

_WITH_RECIPE = (
    *("Abs", "Add", "ArgMax", "ArgMin", "Clip", "Gemm", "GlobalMaxPool", "LeakyRelu", "MatMul", "Max", "MaxPool"),
    *("Min", "Mul", "Neg", "PRelu", "ReduceMax", "ReduceMin", "Relu", "Sub", "DequantizeLinear", "QuantizeLinear"),
)
_FINAL = ("LogSoftmax", "Softmax")  # they are no part of the network
_FOLDING = ("BatchNormalization", "Div")  # other constants can round to the same weights


def kernels_of(graph: Graph) -> tuple[str, ...]:
    """Sorted, once for each step that computes with the inputs' values."""
    varying, found, known = {port.name for port in graph.inputs}, [], Known(graph)
    for step in graph.steps:
        if step.operator in ("Shape", "Size") or varying.isdisjoint(step.inputs):
            continue
        varying.update(filter(None, step.outputs))
        if step.sum_kind is not None:
            found.append(step.origin or step.operator)
        elif step.operator in _FOLDING:
            found.append(f"{step.operator} {_digest(step, known)}")
        elif step.operator == "Gemm" and (factors := [step.attributes.get(f, 1.0) for f in ("alpha", "beta")]) != [
            1,
            1,
        ]:
            found.append(f"Gemm {factors}")
        elif step.operator not in (*MOVING, *_WITH_RECIPE, *_FINAL):
            found.append(step.operator)
    return tuple(sorted(found))


def _digest(step: Step, known: Known) -> str:
    """Of its stored operands."""
    stored = (known.stored(name) for name in step.inputs)
    return hashlib.sha256(b"".join(array.tobytes() for array in stored if array is not None)).hexdigest()
