"""What hls4ml misreads in an ONNX file, and a network's nodes no longer show."""

import math

from .. import Source
from .graph import Graph, Step
from .operators.call import Reading

_CHANNELS_FIRST, _CHANNELS_LAST = [0, 3, 1, 2], [0, 2, 3, 1]
_KEEP_ORDER = ("Dropout", "Flatten", "Identity", "Reshape")


def note_what_hls4ml_misreads(graph: Graph, source: Source) -> None:
    """Version 1.3 converts such a file without a word. We compute what the file says."""
    misread: dict[str, str] = {}  # the first node of each kind
    turned: set[str] = set()  # the images that it holds with their channels last, unlike the file
    for step in graph.steps:
        operands = graph.computed.intersection(step.inputs)
        if step.operator in ("Conv", "MaxPool") or (step.operator in ("Add", "Relu") and operands <= turned):
            turned.update(step.outputs)
        if step.operator in ("Gemm", "MatMul") and (transpose := _misread_transpose(graph, step, turned)):
            misread.setdefault("takes another order for the axes", transpose.place)
        dilations = step.attributes.get("dilations")
        if isinstance(dilations, list) and any(dilation != 1 for dilation in dilations):
            misread.setdefault("ignores the dilations", step.place)
        if step.attributes.get("ceil_mode"):
            misread.setdefault("ignores the ceil_mode", step.place)
        if step.operator == "GlobalMaxPool":
            misread.setdefault("mixes up the axes", step.place)
    for fault, place in misread.items():
        _note(source, fault, place)


def note_rows_that_hls4ml_misreads(reading: Reading, source: Source) -> None:
    """Where a MatMul reads several rows, it takes the size of the whole result for that of each row."""
    for step in reading.graph.steps:
        is_layer = step.operator == "MatMul" and step.inputs[0] in reading.graph.computed
        if is_layer and math.prod(reading.tensors[step.inputs[0]].array.shape[1:-1]) > 1:
            _note(source, "mixes up the rows", step.place)
            return


def _misread_transpose(graph: Graph, dense: Step, turned: set[str]) -> Step | None:
    """It folds the Transpose of an image into a dense layer's weights, as if it always put the channels first.

    One that puts them last is gone by then, if it only undoes the way in which the image is held.
    """
    step: Step | None = dense
    while step and (step is dense or step.operator in _KEEP_ORDER):
        step = graph.maker.get("".join(step.inputs[:1]))
    if step is None or step.operator != "Transpose" or graph.computed.isdisjoint(step.inputs):
        return None
    order = step.attributes.get("perm")
    if not isinstance(order, list) or len(order) != 4 or order == _CHANNELS_FIRST:
        return None
    return None if order == _CHANNELS_LAST and step.inputs[0] in turned else step


def _note(source: Source, fault: str, place: str) -> None:
    source.caveat("hls4ml", f"hls4ml 1.3 {fault} of {place}, and so builds another network")
