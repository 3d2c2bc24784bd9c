"""The built-in activation functions."""

from collections.abc import Mapping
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
_ELUS = {  # alpha, scale and stretch; those of SELU are ONNX's defaults, which are float32
    "elu": (_ONE, _ONE, _ONE),
    "selu": (Fraction("1.67326319217681884765625"), Fraction("1.05070102214813232421875"), _ONE),
}
SMOOTH = (
    *("sigmoid", "tanh", "gaussian", "erf", "softsign", "hardsigmoid"),
    *("softplus", "silu", "gelu", "gelu_tanh", "mish", "hardswish", *_ELUS),
)
BUILT_IN = (*_EXACT, *SMOOTH)


@cache
def built_in(name: str, fmt: FloatFormat) -> Activation:
    if name in _EXACT:
        return piecewise(name, fmt, _EXACT[name])
    if name in SMOOTH:
        from .smooth import approximate

        return approximate(name, fmt, _ELUS.get(name, ()))
    if name.lower() in BUILT_IN:
        return built_in(name.lower(), fmt)
    raise InputError(
        f"unknown activation {quote(name)}{suggestion(name.lower(), list(BUILT_IN))}; "
        f"the built-in ones are {', '.join(BUILT_IN)}"
    )


def activation_named(name: str, defined: Mapping[str, Activation], fmt: FloatFormat) -> Activation:
    """An exact name comes before one in another case, and then a file's own activation before a built-in one."""
    if name in defined:
        return defined[name]
    alike = [] if name in BUILT_IN else [own for own in defined if own.lower() == name.lower()]
    if len(alike) > 1:
        raise InputError(f"the activation {quote(name)} may be {quote(alike[0])} or {quote(alike[1])}; write one")
    return defined[alike[0]] if alike else built_in(name, fmt)


@cache
def elu(fmt: FloatFormat, alpha: Fraction, scale: Fraction = _ONE, stretch: Fraction = _ONE) -> Activation:
    """scale × (x if x > 0 else alpha × (exp(x / stretch) - 1)): ELU, SELU and CELU."""
    from .smooth import approximate

    parameters = Fraction(alpha), Fraction(scale), Fraction(stretch)
    if stretch <= 0:
        raise InputError("a CELU whose alpha is not positive grows exponentially, and no polynomial follows that")
    if not all(2**-20 <= abs(number) <= 2**20 for number in parameters if number):
        raise InputError("the constants of an ELU, SELU or CELU must be 0, or of a size from 2^-20 to 2^20")
    name = next((name for name, known in _ELUS.items() if known == parameters), None)
    return built_in(name, fmt) if name else approximate("elu", fmt, parameters)


def clip(fmt: FloatFormat, low: Fraction, high: Fraction, name: str = "clip") -> Activation:
    """min(max(x, low), high), for bounds in the format."""
    floor = [Piece(min(low, high), (min(low, high),))] if low > -fmt.largest else []
    activation = piecewise(name, fmt, [*floor, Piece(high, (_ZERO, _ONE)), Piece(None, (high,))])
    return built_in("relu", fmt) if activation == built_in("relu", fmt) else activation
