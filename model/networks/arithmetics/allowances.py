"""How far a runtime's activation may be from the one that the graph spells out."""

import math
from typing import NamedTuple

from ...numbers.deviation import deviation
from ...numbers.doubles import to_double
from ...numbers.floats import FloatFormat
from ...numbers.formats import NumberFormat
from ...numbers.polynomials import Activation
from ..graph import Leeway

_ROOM = {"gelu": 4, "gelu_tanh": 4, "hardswish": 8}  # x × (1 + erf) is twice x, and x × Relu6 six times
_BY_LOGISTIC = ("sigmoid", "silu")
_LOGISTIC_LIMIT = 2.0**80  # XNNPACK's gives NaN from 2^88 on


class Allowance(NamedTuple):
    """The fields of a PIECEWISE word that have these names."""

    leeway: Leeway = Leeway.NONE
    slack: float = 0.0
    drift: float = 0.0


def allowance(activation: Activation, fuses: bool, is_any: bool) -> Allowance:
    """A piece that rounds at most once is the same everywhere; `any` may leave even that rounding out."""
    unit = gap_at_one(activation.format)
    if activation.error is not None:
        found = deviation(activation)
        return Allowance(Leeway.REWRITTEN, found.total * found.base, found.total * found.slope)
    compound = [p for p in activation.pieces if p.order > 1 or (p.order and p.coefficients[0])]
    if compound and fuses:
        # A runtime clips the polynomial's value, where we compare its operand with a rounded bound.
        return Allowance(Leeway.REWRITTEN, 4 * unit * max(to_double(abs(p.coefficients[0])) for p in activation.pieces))
    return Allowance(Leeway.REORDERED if is_any else Leeway.NONE)


def operand_limit(activation: Activation) -> float:
    """The size of an operand past which a runtime's own function may give an infinity or NaN, where ours does not.

    Bounds take such an operand for a possible overflow, wherever the word has leeway.
    """
    if activation.error is None:
        return math.inf
    largest, found = to_double(activation.floats.largest), deviation(activation)
    if activation.function in _BY_LOGISTIC:
        return _LOGISTIC_LIMIT
    if activation.function in _ROOM:
        return largest / _ROOM[activation.function]
    if found.base > largest:  # a table saturates with no operation that would show it
        return 0.0
    return largest / (2 * found.slope) if found.slope > 1 else math.inf


def gap_at_one(fmt: NumberFormat) -> float:
    assert isinstance(fmt, FloatFormat)
    return 1 / fmt.lead
