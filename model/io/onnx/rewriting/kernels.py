"""Which of a runtime's kernels without a recipe a graph calls. Its network no longer shows that.

A Conv and a LinearRegressor can be the same sums, and a Softplus the same activation as Log(1 + Exp(x)). A runtime
still gives them different low bits.
"""

from ..graph import Graph
from ..operators import MOVING

_WITH_RECIPE = (
    *("Abs", "Add", "ArgMax", "ArgMin", "Clip", "Gemm", "GlobalMaxPool", "LeakyRelu", "MatMul", "Max", "MaxPool"),
    *("Min", "Mul", "Neg", "PRelu", "ReduceMax", "ReduceMin", "Relu", "Sub", "DequantizeLinear", "QuantizeLinear"),
)
_FINAL = ("LogSoftmax", "Softmax")  # they are no part of the network


def kernels_of(graph: Graph) -> tuple[str, ...]:
    """Sorted, once for each step that computes with the inputs' values."""
    varying, found = {port.name for port in graph.inputs}, []
    for step in graph.steps:
        if step.operator in ("Shape", "Size") or varying.isdisjoint(step.inputs):
            continue
        varying.update(filter(None, step.outputs))
        if step.sum_kind is not None:
            found.append(step.origin or step.operator)
        elif step.operator not in (*MOVING, *_WITH_RECIPE, *_FINAL):
            found.append(step.operator)
    return tuple(sorted(found))
