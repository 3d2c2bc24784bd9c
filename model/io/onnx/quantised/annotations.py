"""QONNX's datatype annotations. Its executor rounds each tensor that they call an integer, and we do not."""

import re
from dataclasses import replace

from ....errors import quote
from ....execution.kernels import Array
from ..graph import Graph, Step
from ..operators.quantisers import KEEP_INTEGERS, QONNX
from ..schema import Message

_INTEGER = re.compile(r"U?INT\d+|BINARY|BIPOLAR|TERNARY")
_KEEP_WHOLE = (*KEEP_INTEGERS, "Abs", "Add", "Conv", "Gemm", "MatMul", "Max", "Min", "Mul", "Neg", "Relu", "Sub")


def with_annotation_caveat(graph: Graph, model: Message) -> Graph:
    """Of an expanded graph. There is none where such tensors are whole anyway. An input is taken at its word."""
    annotated = {
        entry.tensor_name
        for entry in model.graph.quantization_annotation
        for pair in entry.quant_parameter_tensor_names
        if pair.key == "finn_datatype" and _INTEGER.fullmatch(str(pair.value))
    }
    if not annotated:
        return graph
    whole = annotated & {port.name for port in graph.inputs}
    whole.update(name for name, numbers in graph.constants.items() if _is_whole(numbers))
    for step in graph.steps:
        if _gives_whole_numbers(step, whole):
            whole.update(step.outputs)
    doubtful = sorted((annotated - whole) & {*graph.constants, *graph.maker})
    if not doubtful:
        return graph
    text = f"qonnx rounds {quote(doubtful[0])}, which is annotated as an integer, and that rounding is left out"
    return replace(graph, caveats=(*graph.caveats, ("annotations", text)))


def _is_whole(numbers: Array) -> bool:
    return numbers.dtype.kind != "f" or bool((numbers == numbers.round()).all())


def _gives_whole_numbers(step: Step, whole: set[str]) -> bool:
    if step.operator in QONNX:
        return whole.issuperset(step.inputs[1:])
    has_fraction = any(isinstance(value, float) and value % 1 != 0 for value in step.attributes.values())
    return step.operator in _KEEP_WHOLE and not has_fraction and whole.issuperset(filter(None, step.inputs))
