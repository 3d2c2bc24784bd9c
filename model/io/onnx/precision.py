"""The element types that a file computes in, against the one format of its network."""

import sys
from collections.abc import Iterator
from fractions import Fraction

from ...errors import InputError, located
from ...numbers.floats import NAMED, FloatFormat, parse_format
from .graph import FORMAT_KEY, Graph, Step
from .layers import Wires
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


def account_for_types(reading: Reading, chosen: bool) -> tuple[str, ...]:
    """Refuse or state each way in which the file's types are not the format.

    If the user has `chosen` that, they are returned instead, as only a runtime's arithmetic has to mention them.
    """
    graph, fmt = reading.graph, reading.layers.format
    computed = set()
    for step, own in _typed_steps(reading):
        if (target := _cast_type(step)) and not _holds(target, fmt):
            if not chosen and FORMAT_KEY not in graph.metadata:
                raise InputError(
                    f"{step.place}: the model mixes {fmt} and {target}, but a network has one format; "
                    "choose it with --format"
                )
            reading.caveat("casts", f"the cast to {target} is left out, so every value is in {fmt}")
        joined = {"Concat": step.inputs, "Where": step.inputs[1:]}.get(step.operator, ())
        joins_constants = not all(_is_nodes(reading, name) for name in joined)
        if joins_constants or step.operator == "Pad" or step.operator not in (*MOVING, *SOFTMAX):
            computed.add(own)
    given = {FLOAT_TYPES[port.element_type] for port in graph.inputs}
    wider = sorted({name for name in given if name not in computed and not _within(name, fmt)})
    if chosen:
        return tuple(sorted({*computed, *wider} - {fmt.name}))
    why = ", as its metadata says" if FORMAT_KEY in graph.metadata else ""
    if computed - {fmt.name}:
        reading.caveat("types", f"the file computes in {' and '.join(sorted(computed))}, but is read in {fmt}{why}")
    if wider:
        reading.caveat("types", f"the file takes {' and '.join(wider)} inputs, while this is about those of {fmt}{why}")
    return ()


def require_float32(reading: Reading) -> None:
    """For a quantised file, whose recipes know no other floats."""
    for step, own in _typed_steps(reading):
        if {own, _cast_type(step) or own} != {"fp32"}:
            raise InputError(f"{step.place}: the floats of a quantised network must be float32; remove the cast")


def _typed_steps(reading: Reading) -> Iterator[tuple[Step, str]]:
    """Each step that gives nodes, with the type of its floats. Quantised integers stand for those of float32.

    Not all nodes depend on the input. The Relu or Sum of a constant gives some too, in that constant's type.
    """
    types = {port.name: FLOAT_TYPES.get(port.element_type, "fp32") for port in reading.graph.inputs}
    for step in reading.graph.steps:
        results = [name for name in step.outputs if _is_nodes(reading, name)]
        if not results:
            continue
        operands = [types[name] for name in step.inputs if name in types]
        if not operands or (step.operator == "Gather" and step.inputs[0] not in types):  # a table gives labels its type
            held = reading.tensors[step.inputs[0]].array.dtype
            operands = [name for code, name in FLOAT_TYPES.items() if element_type(code) == held] or operands
        yield step, operands[0]
        types.update(dict.fromkeys(results, _cast_type(step) or operands[0]))


def _is_nodes(reading: Reading, name: str) -> bool:
    return name in reading.tensors and isinstance(reading.tensors[name].tensor, Wires)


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
