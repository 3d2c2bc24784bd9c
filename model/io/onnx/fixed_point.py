"""What hls4ml ignores in an ONNX file, and a network's nodes no longer show."""

from ...errors import InputError
from .graph import Graph

_WINDOWS = ("Conv", "MaxPool")


def refuse_what_hls4ml_ignores(graph: Graph) -> None:
    """It converts such a file without a word, and computes another network."""
    for step in (step for step in graph.steps if step.operator in _WINDOWS):
        dilations = step.attributes.get("dilations")
        if isinstance(dilations, list) and any(dilation != 1 for dilation in dilations):
            raise InputError(f"{step.place}: hls4ml ignores dilations; use a float format, or a window without gaps")
        if step.attributes.get("ceil_mode"):
            raise InputError(f"{step.place}: hls4ml ignores ceil_mode; use a float format, or export without it")
