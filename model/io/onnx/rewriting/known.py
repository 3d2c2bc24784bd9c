"""What is known of a graph's tensors before it is run: element types, constants, and who makes and reads each."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np

from ....execution.kernels import Array
from ..graph import Graph, Step, with_steps
from ..operators.folding import FOLDED
from ..tensors import FLOAT_TYPES, element_type

FLOAT, INT64 = 1, 7  # ONNX's codes of element types
_WIDE_FLOATS = (FLOAT, 10, 11, 16)  # to which NumPy casts as a runtime does
_ARITIES = {"Add": 2, "Div": 2, "Mul": 2, "Neg": 1, "Reciprocal": 1, "Sqrt": 1, "Sub": 2}
_OTHER_TYPE = (
    *("And", "ArgMax", "ArgMin", "CastLike", "Constant", "ConstantOfShape", "DequantizeLinear", "Equal", "Greater"),
    *("GreaterOrEqual", "Less", "LessOrEqual", "Not", "Or", "QuantizeLinear", "Shape", "Size"),
)
"""Of the standard operators that are read, those whose result need not have the type of their data."""


class Known:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.maker = {name: step for step in graph.steps for name in step.outputs if name}
        self.readers: dict[str, list[Step]] = defaultdict(list)
        for step in graph.steps:
            for name in filter(None, step.inputs):
                self.readers[name].append(step)

    def is_needed(self, name: str) -> bool:
        return name in self.graph.outputs or bool(self.readers.get(name))

    def stored(self, name: str) -> Array | None:
        """An initializer, or the value of a Constant."""
        step = self.maker.get(name)
        if step is None:
            return self.graph.constants.get(name)
        if step.operator != "Constant" or len(step.attributes) != 1 or step.inputs:
            return None
        ((form, value),) = step.attributes.items()
        if form == "value" and isinstance(value, np.ndarray):
            return value
        if (form, type(value)) in (("value_float", float), ("value_int", int)):
            return np.array(value, np.float32 if form == "value_float" else np.int64)
        return None

    @cached_property
    def scalars(self) -> dict[str, Array]:
        """The constants of one element, also where the file casts them or computes them from others."""
        stored = ((name, self.stored(name)) for name in (*self.graph.constants, *self.maker))
        scalars = {name: array for name, array in stored if array is not None and array.size == 1}
        for step in self.graph.steps:
            if step.inputs and len(step.outputs) == 1 and all(name in scalars for name in step.inputs):
                with np.errstate(all="ignore"):
                    value = _folded(step, [scalars[name] for name in step.inputs])
                scalars |= {} if value is None else {step.outputs[0]: value}
        return scalars

    @cached_property
    def types(self) -> dict[str, int]:
        """The element types of most tensors of floats."""
        codes = {"float32": FLOAT, "float16": 10, "float64": 11, "bfloat16": 16}
        stored = ((name, self.stored(name)) for name in (*self.graph.constants, *self.maker))
        types = {name: codes.get(array.dtype.name) for name, array in stored if array is not None}
        types |= {port.name: port.element_type for port in self.graph.inputs}
        for step in self.graph.steps:
            data = "".join(step.inputs[1:2] if step.operator in ("CastLike", "Where") else step.inputs[:1])
            if step.operator == "Cast" and isinstance(target := step.attributes.get("to"), int):
                types |= dict.fromkeys(step.outputs[:1], target)
            elif step.operator.startswith("ai.onnx.ml.") and "FeatureExtractor" not in step.operator:
                types |= dict.fromkeys(step.outputs[-1:], FLOAT)
            elif step.operator == "CastLike" or step.operator not in _OTHER_TYPE:
                parts = step.outputs if step.operator == "Split" else step.outputs[:1]
                types |= dict.fromkeys(parts, types.get(data))
        return {name: code for name, code in types.items() if name and code in FLOAT_TYPES and code is not None}


def _folded(step: Step, operands: list[Array]) -> Array | None:
    if step.operator == "Cast" and len(operands) == len(step.attributes) == 1:
        target = step.attributes.get("to")
        return operands[0].astype(element_type(target)) if isinstance(target, int) and target in _WIDE_FLOATS else None
    if step.attributes or len({operand.dtype for operand in operands}) > 1:
        return None
    if step.operator == "Identity" and len(operands) == 1:
        return operands[0]
    if _ARITIES.get(step.operator) == len(operands) and operands[0].dtype.kind == "f":
        return np.asarray(FOLDED[step.operator](*operands))
    return None


def without_cast_like(graph: Graph) -> Graph:
    """A Cast in place of each CastLike to a float, which takes only the type of its second operand."""
    if not any(step.operator == "CastLike" for step in graph.steps):
        return graph
    types = Known(graph).types
    steps = (
        replace(
            step, operator="Cast", inputs=step.inputs[:1], attributes={**step.attributes, "to": types[step.inputs[1]]}
        )
        if step.operator == "CastLike" and len(step.inputs) == 2 and step.inputs[1] in types
        else step
        for step in graph.steps
    )
    return with_steps(graph, list(steps))
