"""What is known of a graph's tensors before it is run: element types, constants, and who makes and reads each."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ....execution.kernels import Array
from ..graph import Graph, Step, with_steps
from ..operators import OPERATORS
from ..operators.folding import FOLDED
from ..tensors import FLOAT32, FLOAT_TYPES, element_type

_WIDE_FLOATS = (FLOAT32, 10, 11, 16)  # to which NumPy casts as a runtime does
_ARITIES = {"Add": 2, "Div": 2, "Mul": 2, "Neg": 1, "Reciprocal": 1, "Sqrt": 1, "Sub": 2}
_OTHER_TYPE = (
    *("ArgMax", "ArgMin", "Cast", "Constant", "ConstantOfShape", "DequantizeLinear", "Equal", "Greater", "Less"),
    *("Not", "QuantizeLinear", "Shape", "Size"),
)
_ONLY_REWRITTEN = ("CastLike", "Erfc", "Exp", "Expm1", "Log", "Log1p", "ai.onnx.ml.ArrayFeatureExtractor")
_KEEP_TYPE = {*OPERATORS, *FOLDED, *_ONLY_REWRITTEN}.difference(_OTHER_TYPE)
"""Their result has the type of their data. A step that only gives a CastLike its type is dropped and never checked, so
an operator that is not listed has no known type."""
_GIVE_FLOAT32 = tuple(f"ai.onnx.ml.{name}" for name in ("LinearClassifier", "LinearRegressor", "Normalizer", "Scaler"))


class Known:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.maker, self.readers = graph, graph.maker, graph.readers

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
        codes = {"float32": FLOAT32, "float16": 10, "float64": 11, "bfloat16": 16}
        stored = ((name, self.stored(name)) for name in (*self.graph.constants, *self.maker))
        types = {name: codes.get(array.dtype.name) for name, array in stored if array is not None}
        types |= {port.name: port.element_type for port in self.graph.inputs}
        for step in self.graph.steps:
            data = "".join(step.inputs[1:2] if step.operator in ("CastLike", "Where") else step.inputs[:1])
            if step.operator == "Cast" and isinstance(target := step.attributes.get("to"), int):
                types |= dict.fromkeys(step.outputs[:1], target)
            elif step.operator in _GIVE_FLOAT32:
                types |= dict.fromkeys(step.outputs[-1:], FLOAT32)
            elif step.operator in _KEEP_TYPE:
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
    steps = list(graph.steps)
    for number, step in enumerate(steps):
        if step.operator == "CastLike" and len(step.inputs) == 2 and step.inputs[1] in types:
            attributes = {**step.attributes, "to": types[step.inputs[1]]}
            steps[number] = replace(step, operator="Cast", inputs=step.inputs[:1], attributes=attributes)
    return with_steps(graph, steps)
