"""What hls4ml misreads in an ONNX file, and a network's nodes no longer show."""

from ...errors import InputError
from .graph import Graph


def refuse_what_hls4ml_misreads(graph: Graph) -> None:
    """Version 1.3 converts such a file without a word, and computes another network."""
    for step in graph.steps:
        dilations = step.attributes.get("dilations")
        if isinstance(dilations, list) and any(dilation != 1 for dilation in dilations):
            raise InputError(f"{step.place}: hls4ml ignores dilations; use a float format, or a window without gaps")
        if step.attributes.get("ceil_mode"):
            raise InputError(f"{step.place}: hls4ml ignores ceil_mode; use a float format, or export without it")
        if step.operator == "GlobalMaxPool":
            raise InputError(f"{step.place}: hls4ml mixes up its axes; use a MaxPool over the whole image")
