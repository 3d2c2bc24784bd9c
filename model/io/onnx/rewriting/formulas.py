"""The runs of elementwise steps in a graph that compute one tensor from one other, each with its normal form."""

import math
import operator
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from ..graph import Step
from .forms import Form, NoForm, X, as_form, clip, function, odd, where
from .known import Known

_MOST_STEPS = 12
_ABOVE, _BELOW = ("Greater", "GreaterOrEqual"), ("Less", "LessOrEqual")


class Formula(NamedTuple):
    operand: str  # the tensor that is x
    steps: list[Step]  # in order; no other step reads what they make, but for the last
    forms: list[Form]  # of each step's result
    rank: int  # of its constants, to which they broadcast x


class Formulas:
    def __init__(self, known: Known) -> None:
        self.known = known
        self._position = {step.outputs: number for number, step in enumerate(known.graph.steps)}

    def ending_in(self, last: Step) -> Iterator[Formula]:
        """From the shortest to the longest. Going back, a formula begins wherever only one tensor is still open."""
        steps, open_tensors, beginnings = list[Step](), set(last.outputs), list[str]()
        while open_tensors and len(steps) < _MOST_STEPS:
            makers = (self.known.maker[name] for name in open_tensors if name in self.known.maker)
            step = max(makers, key=lambda step: self._position[step.outputs], default=None)
            if step is None or not self._is_plain(step) or (steps and not self._is_inner(step, steps)):
                return
            steps.insert(0, step)
            open_tensors.remove(step.outputs[0])
            open_tensors.update(name for name in step.inputs if name and name not in self.known.scalars)
            if len(open_tensors) == 1:
                beginnings += open_tensors
                with suppress(NoForm):
                    yield self._formula(beginnings, list(steps))

    def _is_plain(self, step: Step) -> bool:
        known = _ATTRIBUTES.get(step.operator, ())
        numbers = all(name in known and isinstance(value, float) for name, value in step.attributes.items())
        return step.operator in _OPERANDS and len(step.outputs) == 1 and numbers and not step.origin

    def _is_inner(self, step: Step, later: list[Step]) -> bool:
        name, inside = step.outputs[0], {other.outputs for other in later}
        return name not in self.known.graph.outputs and all(r.outputs in inside for r in self.known.readers[name])

    def _formula(self, beginnings: list[str], steps: list[Step]) -> Formula:
        """`beginnings` are the tensors through which all of the formula passes, with its operand last."""
        operand = beginnings[-1]
        scalars = {
            name: self.known.scalars[name] for step in steps for name in step.inputs if name in self.known.scalars
        }
        forms = {operand: X} | {name: as_form(float(array.item())) for name, array in scalars.items()}
        conditions: set[str] = set()  # the form of one is positive where it holds
        for step in steps:
            if [name in conditions for name in step.inputs] != [
                step.operator == "Where" and not k for k in range(len(step.inputs))
            ]:
                raise NoForm
            forms[step.outputs[0]] = _form_of(step, [forms.get(name) for name in step.inputs])
            conditions.update(step.outputs if step.operator in (*_ABOVE, *_BELOW) else ())
        if steps[-1].outputs[0] in conditions:
            raise NoForm
        if any(forms[name].shape == "x" and forms[name] not in (X, -X) for name in beginnings):
            raise NoForm  # an optimiser may move that factor into the layer before, which then rounds otherwise
        rank = max((array.ndim for array in scalars.values()), default=0)
        return Formula(operand, steps, [forms[step.outputs[0]] for step in steps], rank)


def _form_of(step: Step, operands: list[Form | None]) -> Form:
    """None stands for an operand that is left out."""
    if step.operator == "Clip" and 1 <= len(operands) <= 3 and operands[0] is not None:
        ends = zip([*operands, None, None][1:3], ("min", "max"), (-math.inf, math.inf), strict=True)
        return clip(
            operands[0],
            *(step.attributes.get(name, idle) if end is None else _constant(end) for end, name, idle in ends),
        )
    given = [operand for operand in operands if operand is not None]
    if not len(given) == len(operands) == _OPERANDS[step.operator]:
        raise NoForm
    return _MEANINGS[step.operator](*given, **step.attributes)


def _constant(form: Form) -> float:
    if form.constant is None or math.isnan(form.constant):
        raise NoForm
    return form.constant


def _bounded(left: Form, right: Form, end: str) -> Form:
    value, bound = (right, left) if right.constant is None else (left, right)
    return clip(value, **{end: _constant(bound)})


def _elu(x: Form, alpha: float = 1.0) -> Form:
    return function("Elu", x, as_form(alpha))


_UNARY: dict[str, Callable[..., Form]] = {
    **{name: partial(function, name) for name in ("Abs", "Exp", "Log", "Reciprocal", "Sigmoid", "Softplus")},
    **{name: partial(odd, name) for name in ("Erf", "Tanh")},
    "Clip": clip,
    "Elu": _elu,
    "Erfc": lambda x: -odd("Erf", x) + 1,  # no standard operator, but tf2onnx has left it in files
    "Expm1": lambda x: function("Exp", x) - 1,
    "HardSigmoid": lambda x, alpha=0.2, beta=0.5: clip(x * alpha + beta, 0, 1),
    "Identity": lambda x: x,
    "Log1p": lambda x: function("Log", x + 1),
    "Neg": operator.neg,
    "Relu": lambda x: clip(x, 0),
}
_BINARY: dict[str, Callable[..., Form]] = {
    **dict.fromkeys(("Add", "Sum"), operator.add),
    **dict.fromkeys(("Sub", *_ABOVE), operator.sub),
    **dict.fromkeys(_BELOW, lambda left, right: right - left),
    "Div": operator.truediv,
    "Max": partial(_bounded, end="low"),
    "Min": partial(_bounded, end="high"),
    "Mul": operator.mul,
    "Pow": operator.pow,
}
_MEANINGS: dict[str, Callable[..., Form]] = {**_UNARY, **_BINARY, "Where": where}
_OPERANDS = {**dict.fromkeys(_UNARY, 1), **dict.fromkeys(_BINARY, 2), "Where": 3}
_ATTRIBUTES = {"Clip": ("min", "max"), "Elu": ("alpha",), "HardSigmoid": ("alpha", "beta")}
