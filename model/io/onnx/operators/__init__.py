"""Running a graph on tensors of nodes: each operator adds a layer, rewires, or folds constants."""

from collections.abc import Mapping

import numpy as np

from ....errors import InputError, located, quote
from ..graph import OUR_DOMAIN, Graph, Step
from ..layers import Wires
from . import activations, dense, elementwise, folding, recurrence, shapes, windows
from .call import Call, Operator, Reading, Table, Tensor
from .folding import FOLDED, fold

_OPERATORS: Table = {
    name: entry
    for module in (activations, dense, elementwise, folding, recurrence, shapes, windows)
    for name, entry in module.OPERATORS.items()
}
_FOLD: tuple[Operator, int | None] = (fold, None)
# What may follow a final Softmax: these only move values. Whether each group stays whole is checked at the outputs.
_MOVING = ("Cast", "Concat", "Dropout", "Flatten", "Gather", "Identity", "Reshape", "Squeeze", "Transpose", "Unsqueeze")
_GATES = "its gates multiply two values that depend on the input, which no node of a network does; use a plain RNN"
_REMEDIES = {
    "GRU": _GATES,
    "LSTM": _GATES,
    "MaxPool": "a rounded sum cannot give an exact maximum; use AveragePool or a strided Conv",
    "ArgMax": "export the model up to its scores, and compare them with --compare argmax",
}


def check_operators(graph: Graph) -> None:
    """Refuse what no choice of shapes would mend."""
    for step in sorted(graph.steps, key=lambda step: step.operator not in _REMEDIES):
        if _key(step) not in _OPERATORS and step.operator not in FOLDED:
            with located(step.place):
                raise _unsupported(step)
    softmax_before: dict[str, Step] = {}
    for step in graph.steps:
        softmax = next((softmax_before[name] for name in step.inputs if name in softmax_before), None)
        if softmax and step.operator not in (*_MOVING, "Shape", "Size"):
            raise InputError(
                f"{softmax.place}: only a final {softmax.operator} can be left off, but {step.place} reads this one; "
                "export the model up to the scores that go into it"
            )
        if step.operator in ("Softmax", "LogSoftmax") or (softmax and step.operator in _MOVING):
            softmax_before.update(dict.fromkeys(filter(None, step.outputs), softmax or step))


def evaluate(reading: Reading, inputs: Mapping[str, Wires]) -> list[Wires]:
    """The graph's outputs."""
    graph = reading.graph
    tensors: dict[str, Tensor] = {**graph.constants, **inputs}
    used = {*graph.outputs, *(name for step in graph.steps for name in step.inputs if name)}
    for step in graph.steps:
        with located(step.place), np.errstate(all="ignore"):
            results = _apply(Call(reading, step, [tensors[name] if name else None for name in step.inputs]))
            for name in used.intersection(step.outputs[len(results) :]):
                raise InputError(f"its output {quote(name)} is not supported; export the model for inference")
        tensors.update(zip(step.outputs, results, strict=False))
        reading.passed.append(step)
    outputs = []
    for name in graph.outputs:
        tensor = tensors[name]
        if not isinstance(tensor, Wires) or not tensor.nodes.size:
            raise InputError(f"output {quote(name)} does not depend on the input; export the model without it")
        outputs.append(tensor)
    return outputs


def _apply(call: Call) -> list[Tensor]:
    step = call.step
    if step.operator in FOLDED and not any(map(call.varies, range(len(call.operands)))):
        operator, most = _FOLD
    elif _key(step) in _OPERATORS:
        operator, most = _OPERATORS[_key(step)]
    else:
        raise _unsupported(step)
    try:
        if most is not None and len(call.operands) > most:
            raise ValueError(f"it takes at most {most}")
        results = operator(call)
    except (ValueError, IndexError, TypeError, ArithmeticError) as error:  # NumPy checks the shapes for us
        raise InputError(
            f"its operands and attributes do not fit ({str(error)[:200]}); export the model again"
        ) from None
    for name in sorted(map(str, call.unread)):
        raise InputError(f"the attribute {quote(name)} is not supported; export the model without it")
    return results if isinstance(results, list) else [results]


def _key(step: Step) -> str:
    return OUR_DOMAIN if step.operator.startswith(f"{OUR_DOMAIN}.") else step.operator


def _unsupported(step: Step) -> InputError:
    remedy = _REMEDIES.get(step.operator, "replace it with those in docs/onnx.md, or export the model up to this node")
    return InputError(f"the operator {quote(step.operator)} is not supported: {remedy}")
