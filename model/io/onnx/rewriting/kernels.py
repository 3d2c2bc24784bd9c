"""Which of a runtime's kernels without a recipe a graph calls. Its network no longer shows that.

A Conv and a LinearRegressor can be the same sums, and a Softplus the same activation as Log(1 + Exp(x)). A runtime
still gives them different low bits.
"""

import hashlib

from ..graph import Graph, Step
from ..operators import MOVING, SOFTMAX
from .known import Known

_WITH_RECIPE = (
    *("Abs", "Add", "ArgMax", "ArgMin", "Clip", "Gemm", "GlobalMaxPool", "LeakyRelu", "MatMul", "Max", "MaxPool"),
    *("Min", "Mul", "Neg", "PRelu", "ReduceMax", "ReduceMin", "Relu", "Sub", "DequantizeLinear", "QuantizeLinear"),
)
_FOLDING = ("BatchNormalization", "Div")  # other constants can round to the same weights


def kernels_of(graph: Graph) -> tuple[str, ...]:
    """Sorted, once for each step that computes with the inputs' values."""
    found, known = [], Known(graph)
    for step in (step for step in graph.steps if not graph.computed.isdisjoint(step.outputs)):
        factors = [step.attributes.get(name, 1.0) for name in ("alpha", "beta")]
        if step.sum_kind is not None:
            found.append(step.origin or step.operator)
        elif step.operator in _FOLDING:
            found.append(f"{step.operator} {_digest(step, known)}")
        elif step.operator == "Gemm" and factors != [1, 1]:
            found.append(f"Gemm {factors}")
        elif step.operator not in (*MOVING, *_WITH_RECIPE, *SOFTMAX):  # a Softmax is no part of the network
            found.append(step.operator)
    return tuple(sorted(found))


def _digest(step: Step, known: Known) -> str:
    """Of its stored operands."""
    stored = (known.stored(name) for name in step.inputs)
    return hashlib.sha256(b"".join(array.tobytes() for array in stored if array is not None)).hexdigest()
