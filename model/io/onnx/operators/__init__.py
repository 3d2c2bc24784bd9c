"""The operators, on tensors of nodes: each adds a layer, rewires, or folds constants."""

from ....errors import InputError, quote
from ..graph import OUR_DOMAIN, Step
from . import (
    activations,
    dense,
    elementwise,
    extrema,
    folding,
    labels,
    norms,
    quantisers,
    recurrence,
    reductions,
    resampling,
    shapes,
    smooth,
    windows,
)
from .call import Call, Operator, Table, Tensor
from .folding import FOLDED, fold

_MODULES = (
    *(activations, dense, elementwise, extrema, folding, labels, quantisers, recurrence, reductions, shapes, smooth),
    *(norms, resampling, windows),
)
OPERATORS: Table = {name: entry for module in _MODULES for name, entry in module.OPERATORS.items()}
_FOLD: tuple[Operator, int | None] = (fold, None)
SOFTMAX = ("LogSoftmax", "Softmax")
MOVING = (
    *("Cast", "Concat", "Dropout", "Expand", "Flatten", "Gather", "Identity", "Pad", "Reshape", "Slice", "Split"),
    *("Squeeze", "Tile", "Transpose", "Unsqueeze", "Where", *resampling.OPERATORS),
)
"""These only move values, so they may follow a final Softmax. The outputs show whether each group stays whole."""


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
        raise unsupported(call.step)
    return OPERATORS[key_of(call.step)]


def key_of(step: Step) -> str:
    return OUR_DOMAIN if step.operator.startswith(f"{OUR_DOMAIN}.") else step.operator


def unsupported(step: Step) -> InputError:
    return InputError(
        f"the operator {quote(step.operator)} is not supported: "
        "replace it with those in docs/onnx.md, or export the model up to this node"
    )
