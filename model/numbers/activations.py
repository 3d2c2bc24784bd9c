"""The built-in activation functions."""

from fractions import Fraction
from functools import cache

from ..errors import InputError, quote, suggestion
from .floats import FloatFormat
from .polynomials import Activation, Piece, piecewise

_ZERO, _ONE = Fraction(0), Fraction(1)
_EXACT = {
    "identity": [Piece(None, (_ZERO, _ONE))],
    "relu": [Piece(_ZERO, (_ZERO,)), Piece(None, (_ZERO, _ONE))],
    "heaviside": [Piece(_ZERO, (_ZERO,)), Piece(None, (_ONE,))],
}
SMOOTH = ("sigmoid", "tanh", "gaussian")
BUILT_IN = (*_EXACT, *SMOOTH)


@cache
def built_in(name: str, fmt: FloatFormat) -> Activation:
    if name in _EXACT:
        return piecewise(name, fmt, _EXACT[name])
    if name in SMOOTH:
        from .smooth import approximate

        return approximate(name, fmt)
    raise InputError(
        f"unknown activation {quote(name)}{suggestion(name, list(BUILT_IN))}; "
        f"the built-in ones are {', '.join(BUILT_IN)}"
    )


def clip(fmt: FloatFormat, low: Fraction, high: Fraction, name: str = "clip") -> Activation:
    """min(max(x, low), high), for bounds in the format."""
    floor = [Piece(min(low, high), (min(low, high),))] if low > -fmt.largest else []
    activation = piecewise(name, fmt, [*floor, Piece(high, (_ZERO, _ONE)), Piece(None, (high,))])
    return built_in("relu", fmt) if activation == built_in("relu", fmt) else activation
