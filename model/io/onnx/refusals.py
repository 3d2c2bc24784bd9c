"""Why a graph cannot be read, by the name that its author knows.

One layer of a framework becomes many steps, and the first of them that we lack may say nothing: a Keras GRU starts
with an And. So the steps are searched for the most telling reason first.
"""

import re
from collections.abc import Iterator
from functools import cached_property

from ...errors import InputError, quote
from .graph import MEASURING, Graph, Step
from .operators import MOVING, OPERATORS, SOFTMAX, key_of, unsupported
from .operators.folding import FOLDED
from .operators.labels import CHOOSING
from .operators.recurrence import RECURRENT

_Reasons = Iterator[tuple[Step, str]]

_CUT = "cut out the part before or after it with onnx.utils.extract_model"
_NORMALISES = f"it divides by a spread that depends on the input; train with BatchNormalization instead, or {_CUT}"
_UNIT_LENGTH = (
    "it divides by a norm, as torch.nn.functional.normalize does, which is not supported in several steps; "
    f"put one LpNormalization in their place, which has no eps, or {_CUT}"
)
_ATTENDS = f"it needs a Softmax inside the network, and only a final one can be left off; {_CUT}"
_DYNAMIC = "dynamic quantisation takes its scales from each input; use quantize_static instead"
_LAYOUT = (
    "onnxruntime has saved the model in a layout that is tied to one CPU; "
    "use the original file, or save it at the level ORT_ENABLE_EXTENDED"
)
_KERAS_LOOP = (
    "it is a Keras recurrent layer, exported as a loop, and Loop is not supported; "
    "give the layer unroll=True and its input a fixed number of steps, and export it again"
)
_BY_NAME = {  # the most telling first; a name is matched without its domain
    r"DynamicQuantize\w+": _DYNAMIC,
    r"ConvInteger|MatMulInteger\w*": "its int32 result has no scale; use quantize_static instead",
    r"Loop|Scan": "the graph must have no loops; export the model by tracing it, with a fixed number of steps",
    r"If": "the graph must have no branches; export the model by tracing it, with fixed shapes",
    r"\w*Attention": _ATTENDS,
    r"\w*(Layer|RMS|Group|Instance|MeanVariance)Norm(alization)?|LRN": _NORMALISES,
    r"TreeEnsemble\w*": "decision trees are no neural network; train a linear model or an MLP instead",
    r"SVM\w+": "a support vector machine with a kernel is no neural network; train a LinearSVC, LinearSVR or MLP",
}
_REDUCING = ("GlobalAveragePool", "ReduceL1", "ReduceL2", "ReduceMean", "ReduceSum", "ReduceSumSquare")
_AROUND_A_SPREAD = (*MOVING, "Add", "Clip", "Div", "Max", "Mul", "Pow", "Reciprocal", "Sqrt", "Sub")


def check_operators(graph: Graph) -> None:
    """Refuse what no choice of shapes would mend."""
    steps = _Steps(graph)
    for reasons in (_layouts, _known_by_name, _spelled_out, _divisions, _unknown, _inner_softmax, _labels_into_state):
        for step, reason in reasons(steps):
            raise InputError(f"{step.place}: {reason}")


class _Steps:
    def __init__(self, graph: Graph) -> None:
        self.all, self.computed = graph.steps, graph.computed

    def computes(self, step: Step) -> bool:
        return not self.computed.isdisjoint(step.inputs)

    @cached_property
    def lacking(self) -> list[Step]:
        return [step for step in self.all if key_of(step) not in OPERATORS and step.operator not in FOLDED]

    def following(self, firsts: tuple[str, ...], through: tuple[str, ...] | None = None) -> dict[str, Step]:
        """For each computed tensor that one of the operators `firsts` leads to `through` others, that step."""
        found: dict[str, Step] = {}
        for step in filter(self.computes, self.all):
            earlier = next((found[name] for name in step.inputs if name in found), None)
            passes = step.operator in through if through else step.operator not in MEASURING
            if first := step if step.operator in firsts else earlier if passes else None:
                found.update(dict.fromkeys(filter(None, step.outputs), first))
        return found

    def divisor(self, step: Step) -> str | None:
        """The computed tensor that a step divides by, if there is one."""
        divisors = {"Div": step.inputs[1:2], "Reciprocal": step.inputs[:1]}.get(step.operator, ())
        return next((name for name in divisors if name in self.computed), None)


def _layouts(steps: _Steps) -> _Reasons:
    return ((step, _LAYOUT) for step in steps.lacking if re.search(r"\.(nchwc\.|nhwc\.|Nhwc)", step.operator))


def _known_by_name(steps: _Steps) -> _Reasons:
    for pattern, reason in _BY_NAME.items():
        for step in steps.lacking:
            if step.operator == "Loop" and re.search(r"(gru|lstm|rnn)\w*/while", step.place):
                yield step, _KERAS_LOOP
            if re.fullmatch(pattern, step.operator.rpartition(".")[2]):
                yield step, f"the operator {quote(step.operator)} is not supported: {reason}"


def _spelled_out(steps: _Steps) -> _Reasons:
    weighted = steps.following(SOFTMAX, MOVING)
    for step in steps.all:
        if step.operator == "MatMul" and steps.computed.issuperset(step.inputs) and step.inputs[0] in weighted:
            yield weighted[step.inputs[0]], f"it is part of an attention layer, which is not supported: {_ATTENDS}"
    spreads = steps.following(_REDUCING, _AROUND_A_SPREAD)
    roots = steps.following(("ReduceL2", "Sqrt"), _AROUND_A_SPREAD)
    norms = steps.following(("ReduceL1", "ReduceL2"), ("Clip", "Expand", "Max"))
    for step in steps.all:
        if (divisor := steps.divisor(step)) and divisor in norms and norms[divisor].inputs[:1] == step.inputs[:1]:
            yield step, _UNIT_LENGTH
        if divisor in spreads and divisor in roots:
            what = "a LayerNormalization or the like, spelled out"
            yield step, f"it is part of {what}, which is not supported: {_NORMALISES}"


def _divisions(steps: _Steps) -> _Reasons:
    for step in steps.all:
        if divisor := steps.divisor(step):
            yield step, f"it divides by {quote(divisor)}, which depends on the input, and only constants divide; {_CUT}"


def _unknown(steps: _Steps) -> _Reasons:
    """One that computes tells more than one that works on shapes."""
    return ((step, str(unsupported(step))) for step in sorted(steps.lacking, key=lambda s: not steps.computes(s)))


def _inner_softmax(steps: _Steps) -> _Reasons:
    before: dict[str, Step] = {}
    for step in steps.all:
        softmax = next((before[name] for name in step.inputs if name in before), None)
        if softmax and step.operator not in (*MOVING, *CHOOSING, *MEASURING):
            yield (
                softmax,
                f"only a final {softmax.operator} can be left off, but {step.place} reads this one; "
                "export the model up to the scores that go into it",
            )
        if step.operator in SOFTMAX or (softmax and step.operator in MOVING):
            before.update(dict.fromkeys(filter(None, step.outputs), softmax or step))


def _labels_into_state(steps: _Steps) -> _Reasons:
    """A node in front of a recurrent layer must be 0 until the stream reaches it, and a label need not be."""
    chosen = steps.following(CHOOSING)
    for step in (step for step in steps.all if step.operator in RECURRENT):
        for name in (name for name in step.inputs if name in chosen):
            yield chosen[name], f"it is not supported in front of a recurrent layer; {_CUT}"
