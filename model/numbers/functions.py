"""The true functions that the smooth activations stand for.

`exact` uses `decimal` and `fractions` alone, which give the same digits on every machine. `double` uses hardware
floats, and only measures.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal, getcontext
from fractions import Fraction
from functools import cache

import numpy as np

from ..execution.kernels import Array
from .polynomials import Piece
from .values import Values

Exact = Callable[[Fraction], Fraction]

_FLAT = 3000  # exp(-3000) rounds to zero in every format
_HALF = Fraction(1, 2)
_CUBIC = "0.044715"  # in the tanh form of GELU


@dataclass(frozen=True)
class Function:
    """Polynomials are coefficients with the constant first. Pairs are for the negative side, then the positive one.

    The bound on an activation's error rests on `bend`: |f''(x)| <= bend / (1 + |x| / stretch)³, but at `corners`.
    """

    exact: Exact  # to the digits of the current decimal context
    double: Callable[[Array], Array]  # to 2^-45 of the greater of 1 and its size
    tails: tuple[Values, Values]  # the constants or lines that it approaches
    series: tuple[Values, Values]  # at 0, up to the square
    bend: float = 16.0
    stretch: Fraction = Fraction(1)
    polynomials: tuple[Piece, ...] = ()  # its definition, if that is piecewise polynomial

    @property
    def is_bounded(self) -> bool:
        """Within ±1."""
        return all(len(tail) == 1 and abs(tail[0]) <= 1 for tail in self.tails)

    @property
    def corners(self) -> list[float]:
        """Where it may not be smooth."""
        return [0.0, *(float(piece.upto) for piece in self.polynomials if piece.upto is not None)]


def decimal_of(exact: Fraction) -> Decimal:
    return Decimal(exact.numerator) / exact.denominator


def _in_decimals(function: Callable[[Decimal], Decimal]) -> Exact:
    return lambda x: Fraction(function(decimal_of(x)))


def _mirrored(positive: Callable[[Decimal], Decimal], offset: int, sign: int) -> Exact:
    """The function with f(-x) = offset + sign × f(x)."""
    exact = _in_decimals(positive)
    return lambda x: exact(x) if x >= 0 else offset + sign * exact(-x)


def _gated(gate: Exact) -> Exact:
    """x × gate(x), for a gate that rises from 0 to 1."""
    return lambda x: x * gate(x) if x > -_FLAT else Fraction(0)


def _decay(x: Decimal) -> Decimal:
    return (-min(x, Decimal(_FLAT))).exp()


def _pi() -> Decimal:
    return _pi_to(getcontext().prec)


@cache
def _pi_to(digits: int) -> Decimal:
    """By Euler's series 2 × (1 + 1/3 + 1·2/(3·5) + ...), in integers."""
    term, total, k = 2 * 10 ** (digits + 8), 0, 0
    while term:
        k += 1
        total, term = total + term, term * k // (2 * k + 1)
    return Decimal(f"{total}e-{digits + 8}")


def _erf(x: Decimal) -> Decimal:
    """For x >= 0, by a series whose terms are all positive."""
    square = x * x
    if square > 2 * getcontext().prec:  # exp(-square) is past most of the digits
        return Decimal(1)
    term, total, odd, twice = x, Decimal(0), 1, 2 * square
    while total + term != total:
        odd += 2
        total, term = total + term, term * twice / odd
    return 2 * total * _decay(square) / _pi().sqrt()


def _softplus(x: Fraction) -> Fraction:
    return max(x, Fraction(0)) + Fraction((1 + _decay(decimal_of(abs(x)))).ln())


def _mish_gate(x: Decimal) -> Decimal:
    """tanh(softplus(x)), which is rational in exp(x)."""
    e = _decay(abs(x))
    return e * (e + 2) / (e * (e + 2) + 2) if x < 0 else (1 + 2 * e) / (1 + 2 * e + 2 * e * e)


def _hardsigmoid(x: Fraction) -> Fraction:
    return min(max(x / 6 + _HALF, Fraction(0)), Fraction(1))


_sigmoid = _mirrored(lambda x: 1 / (1 + _decay(x)), 1, -1)
_normal_share = _mirrored(lambda x: (1 + _erf(x / Decimal(2).sqrt())) / 2, 1, -1)
_tanh_share = _mirrored(lambda x: 1 / (1 + _decay((8 / _pi()).sqrt() * x * (1 + Decimal(_CUBIC) * x * x))), 1, -1)


def _near(x: Array) -> Array:
    """For a factor that is constant further out, where its formula might overflow."""
    near: Array = np.clip(x, -700.0, 700.0)
    return near


def _double_sigmoid(x: Array) -> Array:
    share: Array = 1 / (1 + np.exp(-_near(x)))
    return share


def _double_erf(x: Array) -> Array:
    return np.array(list(map(math.erf, np.ravel(x).tolist()))).reshape(np.shape(x))


def _double_tanh_share(x: Array) -> Array:
    return _double_sigmoid(math.sqrt(8 / math.pi) * (_near(x) + float(_CUBIC) * _near(x) ** 3))


def _double_gated(gate: Callable[[Array], Array]) -> Callable[[Array], Array]:
    return lambda x: np.maximum(x, -700.0) * gate(x)


def _double_hardsigmoid(x: Array) -> Array:
    share: Array = np.clip(x / 6 + 0.5, 0, 1)
    return share


def _values(*numbers: int | str) -> Values:
    return tuple(map(Fraction, numbers))


def _both(*numbers: int | str) -> tuple[Values, Values]:
    return _values(*numbers), _values(*numbers)


_ZERO, _ONE, _IDENTITY = _values(0), _values(1), _values(0, 1)
_STEP, _SIGN, _RAMP = (_ZERO, _ONE), (_values(-1), _ONE), (_ZERO, _IDENTITY)
_GELU_SERIES = _both(0, "1/2", "0.39894228040143267794")  # 1 / √(2π)


def _hard(middle: Values, right: Values) -> tuple[Piece, ...]:
    return Piece(Fraction(-3), _ZERO), Piece(Fraction(3), middle), Piece(None, right)


_FUNCTIONS = {
    "sigmoid": Function(_sigmoid, _double_sigmoid, _STEP, _both("1/2", "1/4")),
    "tanh": Function(_mirrored(lambda x: 2 / (1 + _decay(2 * x)) - 1, 0, -1), np.tanh, _SIGN, _both(0, 1)),
    "gaussian": Function(
        _mirrored(lambda x: _decay(x * x), 0, 1), lambda x: np.exp(-(_near(x) ** 2)), _both(0), _both(1, 0, -1)
    ),
    "erf": Function(_mirrored(_erf, 0, -1), _double_erf, _SIGN, _both(0, "1.12837916709551257390")),  # 2 / √π
    "softsign": Function(
        lambda x: x / (1 + abs(x)), lambda x: x / (1 + np.abs(x)), _SIGN, (_values(0, 1, 1), _values(0, 1, -1))
    ),
    "softplus": Function(_softplus, lambda x: np.logaddexp(0, x), _RAMP, _both("0.69314718055994530942", "1/2", "1/8")),
    "silu": Function(_gated(_sigmoid), _double_gated(_double_sigmoid), _RAMP, _both(0, "1/2", "1/4")),
    "gelu": Function(
        _gated(_normal_share), _double_gated(lambda x: (1 + _double_erf(x / math.sqrt(2))) / 2), _RAMP, _GELU_SERIES
    ),
    "gelu_tanh": Function(_gated(_tanh_share), _double_gated(_double_tanh_share), _RAMP, _GELU_SERIES),
    "mish": Function(
        _gated(_in_decimals(_mish_gate)),
        _double_gated(lambda x: np.tanh(np.logaddexp(0, x))),
        _RAMP,
        _both(0, "0.6", "0.32"),
    ),
    "hardsigmoid": Function(
        _hardsigmoid, _double_hardsigmoid, _STEP, _both("1/2", "1/6"), polynomials=_hard(_values("1/2", "1/6"), _ONE)
    ),
    "hardswish": Function(
        _gated(_hardsigmoid),
        _double_gated(_double_hardsigmoid),
        _RAMP,
        _both(0, "1/2", "1/6"),
        bend=22.0,
        polynomials=_hard(_values(0, "1/2", "1/6"), _IDENTITY),
    ),
}


def _elu(alpha: Fraction, scale: Fraction, stretch: Fraction) -> Function:
    depth, line = alpha * scale, (Fraction(0), scale)

    def exact(x: Fraction) -> Fraction:
        return scale * x if x > 0 else depth * (Fraction(_decay(decimal_of(-x / stretch))) - 1)

    def double(x: Array) -> Array:
        return np.where(x > 0, float(scale) * x, float(depth) * np.expm1(np.minimum(x, 0) / float(stretch)))

    series = (Fraction(0), depth / stretch, depth / stretch**2 / 2)
    return Function(exact, double, ((-depth,), line), (series, line), float(4 * abs(depth) / stretch**2), stretch)


def function_named(name: str, parameters: Values = ()) -> Function:
    """Only the kinds of ELU have parameters: alpha, scale and stretch."""
    return _elu(*parameters) if parameters else _FUNCTIONS[name]
