"""The operators, on tensors of nodes: each adds a layer, rewires, or folds constants."""

from ....errors import InputError, located, quote
from ..graph import OUR_DOMAIN, Graph, Step
from . import activations, dense, elementwise, folding, labels, quantisers, recurrence, shapes, smooth, windows
from .call import Call, Operator, Table, Tensor
from .folding import FOLDED, fold

OPERATORS: Table = {
    name: entry
    for module in (activations, dense, elementwise, folding, labels, quantisers, recurrence, shapes, smooth, windows)
    for name, entry in module.OPERATORS.items()
}
_FOLD: tuple[Operator, int | None] = (fold, None)
SOFTMAX = ("LogSoftmax", "Softmax")
MOVING = (
    *("Cast", "Concat", "Dropout", "Expand", "Flatten", "Gather", "Identity", "Pad", "Reshape", "Slice", "Split"),
    *("Squeeze", "Tile", "Transpose", "Unsqueeze"),
)
"""These only move values, so they may follow a final Softmax. The outputs show whether each group stays whole."""
_DYNAMIC = ("DynamicQuantizeLinear", "com.microsoft.DynamicQuantizeLSTM", "com.microsoft.DynamicQuantizeMatMul")
_REMEDIES = {
    **dict.fromkeys(_DYNAMIC, "dynamic quantisation takes its scales from each input; use quantize_static instead"),
    **dict.fromkeys(("ConvInteger", "MatMulInteger"), "its int32 result has no scale; use quantize_static instead"),
}


def check_operators(graph: Graph) -> None:
    """Refuse what no choice of shapes would mend."""
    for step in sorted(graph.steps, key=lambda step: step.operator not in _REMEDIES):
        if key_of(step) not in OPERATORS and step.operator not in FOLDED:
            with located(step.place):
                raise _unsupported(step)
    softmax_before: dict[str, Step] = {}
    for step in graph.steps:
        softmax = next((softmax_before[name] for name in step.inputs if name in softmax_before), None)
        if softmax and step.operator not in (*MOVING, *labels.CHOOSING, "Shape", "Size"):
            raise InputError(
                f"{softmax.place}: only a final {softmax.operator} can be left off, but {step.place} reads this one; "
                "export the model up to the scores that go into it"
            )
        if step.operator in SOFTMAX or (softmax and step.operator in MOVING):
            softmax_before.update(dict.fromkeys(filter(None, step.outputs), softmax or step))


def require_operands(call: Call) -> None:
    most = _entry(call)[1]
    if most is not None and len(call.operands) > most:
        raise ValueError(f"it takes at most {most}")


def apply(call: Call) -> list[Tensor]:
    results = _entry(call)[0](call)
    return results if isinstance(results, list) else [results]


def _entry(call: Call) -> tuple[Operator, int | None]:
    if call.step.operator in FOLDED and not any(map(call.varies, range(len(call.operands)))):
        return _FOLD
    if key_of(call.step) not in OPERATORS:
        raise _unsupported(call.step)
    return OPERATORS[key_of(call.step)]


def key_of(step: Step) -> str:
    return OUR_DOMAIN if step.operator.startswith(f"{OUR_DOMAIN}.") else step.operator


def _unsupported(step: Step) -> InputError:
    remedy = _REMEDIES.get(step.operator, "replace it with those in docs/onnx.md, or export the model up to this node")
    return InputError(f"the operator {quote(step.operator)} is not supported: {remedy}")
