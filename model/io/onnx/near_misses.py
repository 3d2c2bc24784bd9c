"""Formulas that onnxruntime's optimiser takes for an activation, though their constants are slightly off.

It looks for them after it has folded constants, merged twins and removed steps that change nothing. So this goes by the
values of the constants around a gate, and asks little of the formula's form.
"""

import math

from ...numbers.floats import NAMED
from .graph import Step
from .operators.call import Reading
from .sum_kinds import Neighbours

_NEAR = 1e-4  # onnxruntime allows each constant 1e-5, and takes 1.41421 for √2
_CUBIC, _SLOPE = 0.044715, math.sqrt(2 / math.pi)
_GATES = {  # the activation that each is the gate of, and its constants
    "Erf": ("Gelu", (0.5, 1, math.sqrt(2), math.sqrt(0.5))),
    "Tanh": ("Gelu", (0.5, 1, _CUBIC, _SLOPE, _CUBIC * _SLOPE)),
    "HardSigmoid": ("HardSwish", (0.5, 1 / 6)),
}
_ARITHMETIC = ("Add", "Div", "Mul", "Pow")
_CAVEAT = "a formula that is nearly {0} is read step by step, though an optimiser may put {0} itself in its place"


def note_near_misses(reading: Reading) -> None:
    """Add a caveat for each. A formula whose constants are right has become one step before, or agrees with it."""
    steps = reading.graph.steps
    if not any(step.operator in _GATES for step in steps):
        return
    around, rounding = (
        Neighbours(reading.graph, reading.tensors),
        1 / min(NAMED["fp32"].lead, reading.layers.format.lead),
    )
    for operator, (activation, constants) in _GATES.items():
        suspects = {
            step.outputs
            for step in steps
            for number in _numbers(around, step)
            if any(rounding < abs(number / constant - 1) < _NEAR for constant in constants)
        }
        gates = (step for step in steps if suspects and step.operator == operator)
        if any(step.outputs in suspects for gate in gates for step in _formula_around(around, gate)):
            reading.caveat("spelled out", _CAVEAT.format(activation))


def _numbers(around: Neighbours, step: Step) -> list[float]:
    if step.operator == "HardSigmoid":
        return list(step.attributes.values())
    is_computed = step.operator in _ARITHMETIC and any(map(around.varies, step.outputs))
    return [number] if is_computed and (number := around.scalar(step)) is not None else []


def _formula_around(around: Neighbours, gate: Step) -> list[Step]:
    """The arithmetic that leads to a gate, and to and from its product with another value. None without that."""

    def is_arithmetic(step: Step) -> bool:
        return step.operator in _ARITHMETIC

    later = around.after(gate, is_arithmetic)
    products = [step for step in later if step.operator == "Mul" and all(map(around.varies, step.inputs))]
    if not products:
        return []
    return [gate, *later, *(step for last in (gate, *products) for step in around.before(last, is_arithmetic))]
