"""Dividing probabilities by their sum, as scikit-learn's classifiers do."""

import numpy as np

from ....networks import SumKind
from ..graph import Graph, Step
from .drafts import Replacement, replacing
from .known import Known

NORMALIZER = "ai.onnx.ml.Normalizer"
_LEFT_OUT = "the L1 Normalizer after the Softmax is left out, as it changes the probabilities only by rounding"
_POSITIVE = "the values that are divided by their sum are taken to be at least 0, and not all 0"
_PASSING = ("Concat", "Identity", "Slice")


def with_normalizers(graph: Graph) -> Graph:
    """A Normalizer in place of p / ReduceSum(p), which skl2onnx writes for one-vs-rest and for doubles."""
    if not any(step.operator == "ReduceSum" for step in graph.steps):
        return graph
    return replacing(graph, _divides_by_sum, _write_normalizer)


def _write_normalizer(new: Replacement) -> None:
    new.caveat("normalizer", _POSITIVE)
    new.gives(new.add(NORMALIZER, _as_matrix(new), norm="L1", sum_kind=SumKind.UNORDERED))


def _as_matrix(new: Replacement) -> str:
    """The first operand, through a step that refuses any other rank. Only in a matrix is axis 1 the last."""
    return new.add("Transpose", new.step.inputs[0], perm=[0, 1])


def _divides_by_sum(known: Known, step: Step) -> bool:
    if step.operator != "Div" or len(step.inputs) != 2 or len(step.outputs) != 1 or step.attributes:
        return False
    total = known.maker.get(step.inputs[1])
    if total is None or total.operator != "ReduceSum" or not 1 <= len(total.inputs) <= 2:
        return False
    given = {name: np.asarray(value).tolist() for name, value in total.attributes.items()}
    if len(total.inputs) == 2:
        given["axes"] = np.asarray(known.stored(total.inputs[1])).tolist()
    if {"keepdims": 1, **given} not in ({"keepdims": 1, "axes": [axis]} for axis in (1, -1)):
        return False
    terms = known.maker.get(total.inputs[0])
    summed = terms.inputs if terms is not None and terms.operator == "Abs" else total.inputs[:1]
    return summed == step.inputs[:1] and _is_of_sigmoids(known, step.inputs[0])


def _is_of_sigmoids(known: Known, tensor: str) -> bool:
    waiting, seen = [tensor], {tensor}
    while waiting:
        step = known.maker.get(waiting.pop())
        if step is None or step.operator not in ("Sigmoid", *_PASSING):
            return False
        operands = {"Sigmoid": (), "Concat": step.inputs}.get(step.operator, step.inputs[:1])
        waiting += set(operands) - seen
        seen.update(operands)
    return True


def without_renormalising(graph: Graph) -> Graph:
    """A Softmax's results add up to 1 already."""
    if not any(step.operator == NORMALIZER for step in graph.steps):
        return graph
    return replacing(graph, _renormalises, _leave_out)


def _leave_out(new: Replacement) -> None:
    new.caveat("normalizer", _LEFT_OUT)
    new.gives(new.as_float32(_as_matrix(new), new.step.inputs[0]))


def _renormalises(known: Known, step: Step) -> bool:
    plain = step.operator == NORMALIZER and len(step.inputs) == len(step.outputs) == len(step.attributes) == 1
    if not plain or str(step.attributes.get("norm")) != "L1":
        return False
    before = known.maker.get(step.inputs[0])
    while before is not None and before.operator == "Identity" and before.inputs:
        before = known.maker.get(before.inputs[0])
    if before is None or before.operator != "Softmax":
        return False
    return isinstance(axis := before.attributes.get("axis", 1), int) and axis in (1, -1)
