"""What hls4ml misreads in an ONNX file, and a network's nodes no longer show."""

from .. import Source
from .graph import Graph


def note_what_hls4ml_misreads(graph: Graph, source: Source) -> None:
    """Version 1.3 converts such a file without a word. We compute what the file says."""
    misread: dict[str, str] = {}  # the first node of each kind
    for step in graph.steps:
        dilations = step.attributes.get("dilations")
        if isinstance(dilations, list) and any(dilation != 1 for dilation in dilations):
            misread.setdefault("ignores the dilations", step.place)
        if step.attributes.get("ceil_mode"):
            misread.setdefault("ignores the ceil_mode", step.place)
        if step.operator == "GlobalMaxPool":
            misread.setdefault("mixes up the axes", step.place)
    for fault, place in misread.items():
        source.caveat("hls4ml", f"hls4ml 1.3 {fault} of {place}, and so builds another network")
