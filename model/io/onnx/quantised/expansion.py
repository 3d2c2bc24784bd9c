"""Each QOperator as the DequantizeLinear, float operator and QuantizeLinear that it stands for."""

from dataclasses import replace
from typing import Any, NamedTuple

from ....errors import InputError
from ..graph import Graph, Step
from ..operators.quantisers import LINEAR, QONNX


class _Form(NamedTuple):
    """Where a QOperator has its operands. A scale is always followed by its zero point."""

    operator: str
    operands: tuple[int, ...]  # each is followed by its scale
    result: int  # the result's scale
    bias: int | None = None


_FORMS = {
    "QLinearConv": _Form("Conv", (0, 3), 6, bias=8),
    "QLinearMatMul": _Form("MatMul", (0, 3), 6),
    "com.microsoft.QGemm": _Form("Gemm", (0, 3), 7, bias=6),
    "com.microsoft.QLinearAdd": _Form("Add", (0, 3), 6),
    "com.microsoft.QLinearMul": _Form("Mul", (0, 3), 6),
    "com.microsoft.QLinearConcat": _Form("Concat", (), 0),
    **{
        f"com.microsoft.QLinear{name}": _Form(name, (0,), 3)
        for name in ("AveragePool", "GlobalAveragePool", "LeakyRelu", "Sigmoid", "Softmax")
    },
}
_ALIASES = {
    **{f"com.microsoft.{name}": name for name in LINEAR},
    **{
        f"{domain}.{name}": QONNX[name != "BipolarQuant"]
        for domain in ("finn.custom_op.general", "onnx.brevitas", "qonnx.custom_op.general")
        for name in ("BipolarQuant", "IntQuant", "Quant")
    },
}


def is_quantised(graph: Graph) -> bool:
    """Of an expanded graph."""
    return any(step.operator in LINEAR or step.operator in QONNX for step in graph.steps)


def expanded(graph: Graph) -> Graph:
    if not any(step.operator in _FORMS or step.operator in _ALIASES for step in graph.steps):
        return graph
    taken = {*graph.constants, *(port.name for port in graph.inputs), *(y for s in graph.steps for y in s.outputs)}
    steps: list[Step] = []
    for step in graph.steps:
        if step.operator in _FORMS:
            steps += _spelt_out(step, _FORMS[step.operator], taken, graph.opset)
        else:
            steps.append(replace(step, operator=_ALIASES.get(step.operator, step.operator)))
    return replace(graph, steps=tuple(steps))


def _spelt_out(step: Step, form: _Form, taken: set[str], opset: int) -> list[Step]:
    inputs, attributes = (*step.inputs, *[""] * 9), dict(step.attributes)
    steps: list[Step] = []

    def add(operator: str, *operands: str, **named: Any) -> str:
        name = f"{step.outputs[0]}/{len(steps)}"
        while name in taken:
            name += "'"
        taken.add(name)
        steps.append(Step(step.place, operator, operands, (name,), named, in_kernel=True))
        return name

    positions = form.operands or range(2, len(step.inputs), 3)
    most = max(form.result + 2, (form.bias or 0) + 1, max(positions, default=0) + 3)
    if len(step.outputs) != 1 or len(step.inputs) > most or not (inputs[form.result] or form.operator == "Gemm"):
        raise InputError(f"{step.place}: it has too many operands or results, or too few; export the model again")
    if attributes.pop("channels_last", 0):
        raise InputError(f"{step.place}: channels_last is not supported; use the file from before it was optimised")
    if form.operator == "Softmax":
        attributes.setdefault("axis", -1)
        if attributes.pop("opset", None) not in (range(1, 13) if opset < 13 else range(13, 100)):
            raise InputError(f"{step.place}: its opset is not the file's; quantise the model again")
    channels = 0 if form.operator == "Conv" or attributes.get("transB") else -1
    operands = [add("DequantizeLinear", *inputs[k : k + 3], axis=channels) for k in positions]
    if form.bias is not None and inputs[form.bias]:
        operands.append(add("DequantizeLinear", inputs[form.bias], add("Mul", inputs[1], inputs[4]), axis=-1))
    result = add(form.operator, *operands)
    steps[-1] = replace(steps[-1], attributes=attributes)
    if inputs[form.result]:
        add("QuantizeLinear", result, *inputs[form.result : form.result + 2])
    return [*steps[:-1], replace(steps[-1], outputs=step.outputs)]
