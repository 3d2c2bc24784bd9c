"""The element types that a quantised file may have. Only such a file may have integer inputs."""

from ....errors import InputError, quote
from ....numbers.floats import NAMED, FloatFormat
from ..graph import NOT_FLOATS, Graph, Input
from ..operators.recurrence import RECURRENT
from ..tensors import FLOAT32, FLOAT_TYPES, STORED_TYPES
from .expansion import is_quantised


def integer_inputs(graph: Graph) -> list[Input]:
    return [port for port in graph.inputs if port.element_type in STORED_TYPES]


def require_types(graph: Graph, chosen: FloatFormat | None) -> None:
    """`chosen` is the user's format."""
    if not is_quantised(graph):
        for port in integer_inputs(graph):
            raise InputError(f"input {quote(port.name)}: {NOT_FLOATS}")
        return
    if chosen is not None and (chosen != NAMED["fp32"] or integer_inputs(graph)):
        raise InputError("the file is quantised, and so has its own number formats; leave out --format")
    for port in graph.inputs:
        if port.element_type != FLOAT32 and port.element_type in FLOAT_TYPES:
            raise InputError(f"input {quote(port.name)}: it is not of float32; quantise the model again from that")
    for step in (step for step in graph.steps if step.operator in RECURRENT):
        raise InputError(f"{step.place}: a quantised network must be feedforward; use the float model")
