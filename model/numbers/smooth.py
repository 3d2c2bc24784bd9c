"""Smooth functions as piecewise polynomials, with their measured error."""

from dataclasses import replace
from decimal import ROUND_CEILING, Context
from itertools import pairwise

import numpy as np

from ..errors import InputError
from .deviation import deviation
from .doubles import to_double, to_doubles
from .fitting import fitted, fitted_evenly, table
from .floats import FloatFormat
from .functions import Function, function_named
from .polynomials import Activation, piecewise
from .values import Values
from .vector import vectorised

_TABULATED = 2**10  # a format with no more values gets the correctly rounded function
_EXHAUSTIVE = 2**16  # a format with no more values has its error measured on all of them
_SAMPLES_A_PIECE = 256
_FITTED_EVENLY = ("sigmoid", "tanh", "gaussian")
_FAR = 1e200  # float64 measures no further; only a tail lies there


def approximate(name: str, fmt: FloatFormat, parameters: Values = ()) -> Activation:
    """The activation, with the greatest error that was measured, rounded up to two digits."""
    function = function_named(name, parameters)
    fit = table if is_correctly_rounded(fmt) else fitted_evenly if name in _FITTED_EVENLY else fitted
    activation = piecewise(name, fmt, fit(function, fmt))
    error, overflows = _measured(function, activation)
    if fit is fitted and (overflows or error > max(16 / fmt.lead, 2**-10)):
        raise InputError(f"no polynomial with numbers of {fmt} comes close to this {name}; use a wider format")
    return replace(activation, error=rounded_up(error), function=name, parameters=parameters)


def is_correctly_rounded(fmt: FloatFormat) -> bool:
    """Whether the smooth functions are tables of correctly rounded values in this format, and not fitted."""
    return fmt.count <= _TABULATED


def describe_error(activation: Activation) -> str:
    """The notice for an activation that `approximate` made."""
    fmt = activation.floats
    kind = "correctly rounded" if is_correctly_rounded(fmt) else f"a polynomial in {len(activation.pieces)} pieces"
    where = "all values" if fmt.count <= _EXHAUSTIVE else f"{_SAMPLES_A_PIECE} values of each piece"
    text = f"{activation.name} is {kind} in {fmt}; its error, measured on {where}, is at most {activation.error:.2g}"
    text += "" if function_of(activation).is_bounded else " (relative for results past 1)"
    if is_correctly_rounded(fmt):  # no runtime computes in such a format
        return text
    return f"{text}, and a runtime's own may be {describe_distance(activation, deviation(activation).total)} from it"


def describe_distance(activation: Activation, factor: float) -> str:
    """A factor of the activation's `deviation`, in numbers."""
    _, _, base, slope = deviation(activation)
    least, growing = (f"{rounded_up(factor * weight):.2g}" for weight in (base, slope))
    return least if not slope else f"{least} × (1 + |x|)" if base == slope else f"{least} + {growing} × |x|"


def runtime_distance(activation: Activation) -> float:
    """How far a runtime's own function may be from the activation: so much, or if it is unbounded, × (1 + |x|)."""
    found = deviation(activation)
    return rounded_up(found.total * max(found.base, found.slope))


def function_of(activation: Activation) -> Function:
    """For an activation that `approximate` made."""
    return function_named(activation.function, activation.parameters)


def rounded_up(error: float) -> float:
    """To two digits."""
    return float(Context(2, ROUND_CEILING).create_decimal_from_float(error))


def _measured(function: Function, activation: Activation) -> tuple[float, bool]:
    """The error, and whether a piece overflows where the function does not.

    The error is absolute where the function is within ±1, and relative elsewhere. Both saturate.
    """
    fmt = activation.floats
    if fmt.count <= _EXHAUSTIVE:
        ordinals = np.arange(-fmt.top, fmt.top + 1)
    else:
        ends = [-fmt.top - 1, *(fmt.ordinal(p.upto) for p in activation.pieces if p.upto is not None), fmt.top]
        last = _SAMPLES_A_PIECE - 1
        ordinals = np.array([a + 1 + (b - a - 1) * k // last for a, b in pairwise(ends) for k in range(last + 1)])
    ordinals = ordinals[np.abs(to_doubles(fmt, ordinals)) < _FAR]
    overflowed, largest = np.zeros(len(ordinals), bool), to_double(fmt.largest)
    results = to_doubles(fmt, vectorised(fmt).activate(activation, ordinals, overflowed))
    wanted = np.clip(function.double(to_doubles(fmt, ordinals)), -largest, largest)
    errors = np.abs(results - wanted) / np.maximum(np.abs(wanted), 1)
    return float(errors.max()), bool((overflowed & (np.abs(wanted) < largest * (1 - 1 / fmt.lead))).any())
