"""How far a runtime's activation may be from the one that the graph spells out."""

from typing import NamedTuple

from ...numbers.doubles import to_double
from ...numbers.floats import FloatFormat
from ...numbers.formats import NumberFormat
from ...numbers.polynomials import Activation
from ..graph import Leeway

LIBRARY_ERROR = 2.0**-20
"""How far a runtime's own sigmoid, tanh or Gaussian is taken to be from the true function, besides its rounding."""


class Allowance(NamedTuple):
    """The fields of a PIECEWISE word that have these names."""

    leeway: Leeway = Leeway.NONE
    slack: float = 0.0
    drift: float = 0.0


def allowance(activation: Activation, fuses: bool, is_any: bool) -> Allowance:
    """A piece that rounds at most once is the same everywhere; `any` may leave even that rounding out."""
    unit = gap_at_one(activation.format)
    if activation.error is not None:
        # The polynomial's own error is measured on samples in wide formats, so it is doubled.
        return Allowance(Leeway.REWRITTEN, 2 * activation.error + LIBRARY_ERROR + 2 * unit)
    compound = [p for p in activation.pieces if p.order > 1 or (p.order and p.coefficients[0])]
    if compound and fuses:
        # A runtime clips the polynomial's value, where we compare its operand with a rounded bound.
        return Allowance(Leeway.REWRITTEN, 4 * unit * max(to_double(abs(p.coefficients[0])) for p in activation.pieces))
    return Allowance(Leeway.REORDERED if is_any else Leeway.NONE)


def gap_at_one(fmt: NumberFormat) -> float:
    assert isinstance(fmt, FloatFormat)
    return 1 / fmt.lead
