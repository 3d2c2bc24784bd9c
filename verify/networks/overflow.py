"""What it is for an operation to overflow, in exact arithmetic."""

from dataclasses import dataclass, fields, replace
from fractions import Fraction

from ...model.errors import quote
from ...model.networks import Network
from ...model.numbers.floats import FloatFormat
from ...model.numbers.overflow import overflows
from ...model.numbers.values import Values, show_value


class _Overflow(Exception):
    pass


@dataclass(frozen=True)
class _Strict(FloatFormat):
    """Raises where IEEE 754 overflows."""

    def round(self, exact: Fraction) -> Fraction:
        if abs(exact) > self.largest and overflows(_plain(self), exact):
            raise _Overflow(exact)
        return super().round(exact)


def _plain(fmt: FloatFormat, kind: type[FloatFormat] = FloatFormat) -> FloatFormat:
    return kind(*(getattr(fmt, field.name) for field in fields(fmt)))


def first_overflow(network: Network, input: Values) -> str | None:
    """Where a feedforward network first overflows on an input, if it does."""
    fmt = _plain(network.format, _Strict)
    strict = replace(network, format=fmt, activations=tuple(replace(a, format=fmt) for a in network.activations))
    values = [Fraction(0)] * len(network.names)
    largest = f"the largest value of {fmt} is {show_value(fmt.largest)}"
    for node, value in zip(network.inputs, input, strict=True):
        if overflows(network.format, value):
            return f"input {quote(network.names[node])} overflows: it is {show_value(value)}, and {largest}"
        values[node] = network.format.round(value)
    for node in network.computed:
        try:
            values[node] = strict.next_value(node, values)
        except _Overflow as overflow:
            result = show_value(overflow.args[0])
            return f"node {quote(network.names[node])} overflows: an operation gives {result}, and {largest}"
    return None
