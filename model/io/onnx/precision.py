"""The element types that a file computes in, against the one format of its network."""

import sys
from fractions import Fraction

from ...errors import InputError, located
from ...numbers.floats import NAMED, FloatFormat, parse_format
from .graph import FORMAT_KEY, Graph, Step
from .operators import MOVING, SOFTMAX
from .operators.call import Reading
from .tensors import FLOAT_TYPES, element_type

_DOUBLE = 53, Fraction(1, 2**1074), Fraction(sys.float_info.max)  # as `_reach` gives it


def own_format(graph: Graph) -> FloatFormat:
    """The format that the metadata names, or else the inputs' element type where we have it, or else fp32."""
    if FORMAT_KEY in graph.metadata:
        with located(f"the metadata entry {FORMAT_KEY}"):
            return parse_format(str(graph.metadata[FORMAT_KEY]))
    types = set()
    for port in graph.inputs:  # a model converted to half precision may keep its interface, and cast at once
        readers = [step for step in graph.steps if port.name in step.inputs and step.operator != "Shape"]
        casts = {_cast_type(step) for step in readers}
        types.add(casts.pop() if len(casts) == 1 and None not in casts else FLOAT_TYPES[port.element_type])
    return NAMED.get(str(types.pop()) if len(types) == 1 else "fp32", NAMED["fp32"])


def account_for_types(reading: Reading, chosen: bool) -> None:
    """Refuse or state each way in which the file's types are not the format. The user may have `chosen` that."""
    graph, fmt = reading.graph, reading.layers.format
    given = {port.name: FLOAT_TYPES[port.element_type] for port in graph.inputs}
    types, computed = dict(given), set()
    for step in graph.steps:
        varying = [types[name] for name in step.inputs if name in types]
        if not varying or step.operator in ("Shape", "Size"):
            continue
        if step.operator == "Gather" and step.inputs[0] not in types:  # labels take the type of their table
            table = reading.tensors[step.inputs[0]].array.dtype
            varying = [name for code, name in FLOAT_TYPES.items() if element_type(code) == table] or varying
        if (target := _cast_type(step)) and not _holds(target, fmt):
            if not chosen and FORMAT_KEY not in graph.metadata:
                raise InputError(
                    f"{step.place}: the model mixes {fmt} and {target}, but a network has one format; "
                    "choose it with --format"
                )
            reading.caveat("casts", f"the cast to {target} is left out, so every value is in {fmt}")
        adds_constants = step.operator == "Pad" or (step.operator == "Concat" and len(varying) < len(step.inputs))
        if adds_constants or step.operator not in (*MOVING, *SOFTMAX):
            computed.add(varying[0])
        types.update(dict.fromkeys(filter(None, step.outputs), target or varying[0]))
    if chosen:
        return
    why = ", as its metadata says" if FORMAT_KEY in graph.metadata else ""
    if computed - {fmt.name}:
        reading.caveat("types", f"the file computes in {' and '.join(sorted(computed))}, but is read in {fmt}{why}")
    if wider := sorted({name for name in given.values() if name not in computed and not _within(name, fmt)}):
        reading.caveat("types", f"the file takes {' and '.join(wider)} inputs, while this is about those of {fmt}{why}")


def _cast_type(step: Step) -> str | None:
    target = step.attributes.get("to") if step.operator == "Cast" else None
    return FLOAT_TYPES.get(target) if isinstance(target, int) else None


def _holds(name: str, fmt: FloatFormat) -> bool:
    """Whether every value of the format is one of this type, so that a cast to it changes nothing."""
    precision, unit, largest = _reach(NAMED[name]) if name in NAMED else _DOUBLE
    own_precision, own_unit, own_largest = _reach(fmt)
    return fmt.base == 2 and own_precision <= precision and own_unit >= unit and own_largest <= largest


def _within(name: str, fmt: FloatFormat) -> bool:
    """Whether every value of this type is one of the format's."""
    return fmt.name in NAMED and name in NAMED and _holds(fmt.name, NAMED[name])


def _reach(fmt: FloatFormat) -> tuple[int, Fraction, Fraction]:
    """A format's digits, the least gap between its values, and its largest value."""
    return fmt.precision, Fraction(fmt.base) ** (fmt.min_exponent - fmt.precision), fmt.largest
