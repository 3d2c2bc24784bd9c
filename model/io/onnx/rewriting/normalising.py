"""Dividing probabilities by their sum, as scikit-learn's classifiers do."""

from ..graph import Graph, Step
from .drafts import Draft, Replacement
from .known import Known

NORMALIZER = "ai.onnx.ml.Normalizer"
_LEFT_OUT = "the L1 Normalizer after the Softmax is left out, as it changes the probabilities only by rounding"


def without_renormalising(graph: Graph) -> Graph:
    """A Softmax's results add up to 1 already."""
    if not any(step.operator == NORMALIZER for step in graph.steps):
        return graph
    draft = Draft(graph)
    for step in graph.steps:
        if _renormalises(draft.known, step):
            new = Replacement(draft, step)
            new.caveat("normalizer", _LEFT_OUT)
            matrix = new.add(
                "Transpose", step.inputs[0], perm=[0, 1]
            )  # with other axes, the two could differ in theirs
            new.gives(new.as_float32(matrix, step.inputs[0]))
        else:
            draft.steps.append(step)
    return draft.finished()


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
