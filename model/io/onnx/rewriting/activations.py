"""Activations that an exporter spells out in several steps, each as the one step that it means.

A formula is taken for an activation only if it is one of the spellings below, but for the order and grouping of its
sums and products and one rounding of each constant. What it then differs by is a few roundings of numbers of the size
of x, which the error of a runtime's smooth function allows for. Any other formula is left as it is.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from ....networks import SumKind
from ....numbers.floats import NAMED, FloatFormat
from ..graph import Graph, Step
from ..operators import MOVING
from ..tensors import FLOAT32, FLOAT_TYPES
from .drafts import Draft, Replacement
from .forms import Form, NoForm, X, as_form, clip, function, odd, where
from .formulas import Formula, Formulas
from .known import Known

_LEAST_THRESHOLD = 17  # from here on, softplus(x) - x is below 2^-24
_TELLING = ("Abs", "Clip", "Erf", "Erfc", "Exp", "Expm1", "HardSigmoid", "Min", "Max", "Sigmoid", "Tanh", "Where")
_UNBOUNDED = ("x", "Abs", "Clip", "Log", "Softplus", "Where")
_ROOM = {"Gelu": 2, "HardSwish": 6}  # a runtime's own may overflow this much earlier, and bounds allow for that
_EXP_OVERFLOWS = "Log(1 + Exp(x)) is read as Softplus, though in a runtime Exp overflows from x = {:.0f} on"


class Spelling(NamedTuple):
    form: Form
    operator: str
    attributes: dict[str, Any]


def with_whole_activations(graph: Graph, fmt: FloatFormat) -> Graph:
    if not any(step.operator in _TELLING for step in graph.steps):
        return graph
    return _merged(_without_thresholds(graph), fmt)


def _merged(graph: Graph, fmt: FloatFormat) -> Graph:
    """From the last step back, so that a Mish is found before the Softplus in it."""
    draft = Draft(graph)
    formulas, found, inner = Formulas(draft.known), {}, set[tuple[str, ...]]()
    for step in reversed(graph.steps):
        if step.outputs not in inner:
            for formula in formulas.ending_in(step):
                if spelling := _spelling_of(formula, _tolerance(draft.known, formula.operand, fmt)):
                    found[step.outputs] = formula, spelling
                    inner.update(part.outputs for part in formula.steps)
                    break
    rescaled = {step.outputs for formula, _ in found.values() for step in _products_scaled_by(draft.known, formula)}
    for step in graph.steps:
        if step.outputs in found:
            _write(Replacement(draft, step), *found[step.outputs])
        else:
            draft.steps.append(replace(step, sum_kind=SumKind.INEXACT) if step.outputs in rescaled else step)
    return draft.finished() if found else graph


def _spelling_of(formula: Formula, tolerance: float) -> Spelling | None:
    form = formula.forms[-1]
    candidates = _elus(form) if "Where" in form.shape or "Clip" in form.shape else ()
    spellings = (*_spellings().get(form.shape, ()), *candidates)
    found = next((spelling for spelling in spellings if form.resembles(spelling.form, tolerance)), None)
    return found if found and _growth(formula) <= _ROOM.get(found.operator, 1) * (1 + 2 * tolerance) else None


def _tolerance(known: Known, tensor: str, fmt: FloatFormat) -> float:
    """The gap at 1 of float32, or of the file's type if that and the format are both coarser."""
    return max(1 / NAMED["fp32"].lead, min(1 / _format_of(known, tensor).lead, 1 / fmt.lead))


def _format_of(known: Known, tensor: str) -> FloatFormat:
    """float32 stands in for doubles and for an unknown type."""
    return NAMED.get(FLOAT_TYPES[known.types.get(tensor, FLOAT32)], NAMED["fp32"])


def _write(new: Replacement, formula: Formula, spelling: Spelling) -> None:
    if formula.forms[-1].shape == _naive_softplus().shape:
        own = _format_of(new.known, formula.operand)
        new.caveat("spelled out", _EXP_OVERFLOWS.format(math.floor(math.log(own.largest))))
    new.gives(new.with_rank(new.add(spelling.operator, formula.operand, attributes=spelling.attributes), formula.rank))


def _growth(formula: Formula) -> float:
    """How much larger a multiple of x some step makes than the result has: x × (1 + erf) is 2, before it is halved."""
    final = {term.shape: abs(term.coefficient) for term in formula.forms[-1].terms if "(" in term.shape}
    terms = [term for form in formula.forms[:-1] for term in form.terms]
    unbounded = [term for term in terms if any(factor.shape.startswith(_UNBOUNDED) for factor in term.factors)]
    return max((abs(term.coefficient) / final.get(term.shape, 1) for term in unbounded), default=1)


def _products_scaled_by(known: Known, formula: Formula) -> Iterator[Step]:
    """onnxruntime's optimiser moves a formula's last factor into a MatMul after it, whose sums then round otherwise."""
    last = next(step for step in reversed(formula.steps) if step.operator != "Identity")
    scales = last.operator in ("Div", "Mul") and any(name in known.scalars for name in last.inputs)
    waiting, seen = list(formula.steps[-1].outputs) * scales, set()
    while waiting:
        for step in known.readers.get(waiting.pop(), ()):
            if step.operator == "MatMul":
                yield step
            elif step.outputs not in seen and _may_vanish(known, step):
                seen.add(step.outputs)
                waiting += step.outputs


def _may_vanish(known: Known, step: Step) -> bool:
    """Whether an optimiser might remove it. Too many here only weaken what is claimed of a sum."""
    arithmetic = step.operator in ("Add", "Div", "Mul", "Sub") and any(name in known.scalars for name in step.inputs)
    return arithmetic or step.operator in (*MOVING, "Sum")


def _without_thresholds(graph: Graph) -> Graph:
    """PyTorch returns x itself where beta × x is past a threshold. Far enough out, Softplus is that already."""
    if not any(step.operator == "Where" for step in graph.steps):
        return graph
    draft = Draft(graph)
    formulas = Formulas(draft.known)
    for step in graph.steps:
        formula = next(filter(_is_cut_softplus, formulas.ending_in(step)), None) if step.operator == "Where" else None
        if formula is None:
            draft.steps.append(step)
        else:
            new = Replacement(draft, step)
            new.gives(new.with_rank(next(name for name in step.inputs[1:] if name != formula.operand), formula.rank))
    return draft.finished()


def _is_cut_softplus(formula: Formula) -> bool:
    form = formula.forms[-1]
    if form.shape != "Where(1+x,x,Softplus(x))" or formula.operand not in formula.steps[-1].inputs[1:]:
        return False
    _, offset, slope, _, _, beta = form.numbers
    with suppress(NoForm):
        cut = where(X * slope + offset, X, function("Softplus", X * beta) / beta)
        return form.resembles(cut, 1 / NAMED["fp32"].lead) and beta > 0 and -offset / slope * beta >= _LEAST_THRESHOLD
    return False


def _naive_softplus() -> Form:
    return function("Log", 1 + function("Exp", X))


@cache
def _spellings() -> dict[str, list[Spelling]]:
    """By shape."""
    logistic = function("Reciprocal", 1 + function("Exp", -X))
    stable = clip(X, 0) + function("Log", 1 + function("Exp", -function("Abs", X)))
    cubic = math.sqrt(2 / math.pi) * (X + 0.044715 * X**3)
    softpluses = (_naive_softplus(), stable)
    spellings = [
        Spelling(logistic, "Sigmoid", {}),
        Spelling(X / (1 + function("Abs", X)), "Softsign", {}),
        *(Spelling(X * gate, "Swish", {}) for gate in (function("Sigmoid", X), logistic)),
        Spelling(0.5 * X * (1 + odd("Erf", X / math.sqrt(2))), "Gelu", {}),
        Spelling(0.5 * X * (1 + odd("Tanh", cubic)), "Gelu", {"approximate": "tanh"}),
        *(Spelling(X * gate, "HardSwish", {}) for gate in (clip(X / 6 + 0.5, 0, 1), clip(X + 3, 0, 6) / 6)),
        *(Spelling(form, "Softplus", {}) for form in softpluses),
        *(Spelling(X * odd("Tanh", form), "Mish", {}) for form in (function("Softplus", X), *softpluses)),
    ]
    by_shape: dict[str, list[Spelling]] = {}
    for spelling in spellings:
        by_shape.setdefault(spelling.form.shape, []).append(spelling)
    return by_shape


def _elus(like: Form) -> Iterator[Spelling]:
    """The spellings of ELU, with each number of a form tried as alpha."""
    if "Exp" not in like.shape and "Elu" not in like.shape:
        return
    unit = function("Elu", X, as_form(1))
    for alpha in sorted({number for number in like.numbers if 0 < number < math.inf}):
        with suppress(NoForm):
            negatives = (clip(X, high=0), where(X, as_form(0), X))
            below, *safely_below = (alpha * (function("Exp", x) - 1) for x in (X, *negatives))
            forms = [
                *(where(X, X, part) for part in (below, *safely_below, alpha * unit)),
                where(X, unit, alpha * unit),
                *(clip(X, 0) + part for part in (clip(below, high=0), *safely_below)),
            ]
            yield from (Spelling(form, "Elu", {"alpha": alpha}) for form in forms)
