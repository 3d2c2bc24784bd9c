"""A format's values as float64, and the rounding of the binary formats that float64 carries exactly."""

import math
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from ..execution.kernels import Array, helper
from .fixed import FixedFormat
from .floats import FloatFormat
from .formats import NumberFormat
from .vector import vectorised

_EXPONENT_FIELD = 0x7FF0_0000_0000_0000
_WIDEST_EXPONENT = 280
_SPLITTER = 2.0**27 + 1  # Veltkamp's, which cuts a float64 into halves whose products are exact


class Rounding(NamedTuple):
    normal: float  # the least normal value
    factor: float  # of the shifter in `round_unsaturated`
    flushed: float  # smaller results become zero
    largest: float


def fits_double(fmt: NumberFormat) -> bool:
    """Whether float64 holds every product exactly, and rounding a sum through it first changes nothing.

    Both hold while twice the precision is below 53.
    """
    if isinstance(fmt, FixedFormat):
        return fmt.bits <= 26 or not fmt.wraps  # any other is only as wide as its sums can get, which is below 2^52
    return fmt.base == 2 and fmt.precision <= 26 and max(-fmt.min_exponent, fmt.max_exponent) <= _WIDEST_EXPONENT


def rounding(fmt: FloatFormat) -> Rounding:
    assert fits_double(fmt)
    normal = 2.0 ** (fmt.min_exponent - 1)
    return Rounding(normal, 1.5 * 2.0 ** (53 - fmt.precision), 0.0 if fmt.subnormals else normal, float(fmt.largest))


@helper
def binade_start(x: float, normal: float) -> float:
    """The greatest power of two up to |x|, but at least the least normal value."""
    return max(np.int64(np.float64(x).view(np.int64) & _EXPONENT_FIELD).view(np.float64), normal)


@helper
def round_unsaturated(x: float, normal: float, factor: float, flushed: float) -> float:
    """Adding a number whose last bit is the format's last bit makes the processor round, to even."""
    shifter = binade_start(x, normal) * factor
    nearest = (x + shifter) - shifter
    return 0.0 if abs(nearest) < flushed else nearest


@helper
def sum_to_odd(x: float, y: float) -> float:
    """x + y, or if float64 lacks that, its neighbour with an odd last bit.

    A product plus a value can need more than 53 bits, and rounding it to nearest could land on a tie of the format
    that it was not on. An odd last bit is never a tie, so rounding this into the format rounds the exact sum.
    """
    total = x + y
    part = total - x
    lost = (x - (total - part)) + (y - part)  # exactly, by Knuth's two-sum
    bits = np.float64(total).view(np.int64)
    towards_zero = bits - np.int64((lost != 0) & ((lost < 0) != (total < 0)))
    return float(np.int64(towards_zero | np.int64(lost != 0)).view(np.float64))


def to_double(exact: Fraction) -> float:
    """The nearest float64, or an infinity."""
    try:
        return float(exact)
    except OverflowError:
        return math.inf if exact > 0 else -math.inf


def unit_of(fmt: NumberFormat) -> Fraction:
    """What `to_doubles` counts in."""
    return fmt.unit if isinstance(fmt, FixedFormat) else Fraction(1)


def to_doubles(fmt: NumberFormat, ordinals: Array) -> Array:
    """Floats: exact if `fits_double`, else to a relative 2^-51 for sizes from 1e-280 to 1e280.

    Evenly spaced numbers are counted in their unit, so they are just their ordinals.
    """
    if isinstance(fmt, FixedFormat):
        return np.asarray(ordinals, np.float64)
    significands, exponents = vectorised(fmt).split(ordinals)
    with np.errstate(over="ignore"):
        values: Array = significands.astype(np.float64) * _units(fmt)[exponents - fmt.min_exponent]
    return values.reshape(np.shape(ordinals))


def to_ordinals(fmt: NumberFormat, values: Array) -> Array:
    """The inverse of `to_doubles`, for a format that fits."""
    if isinstance(fmt, FixedFormat):
        return values.astype(np.int64)
    assert fits_double(fmt)
    size = np.abs(values)
    exponents = np.maximum(np.frexp(size)[1], fmt.min_exponent)
    significands = np.ldexp(size, fmt.precision - exponents).astype(np.int64)
    rank = (exponents.astype(np.int64) - fmt.min_exponent) * fmt.lead + significands
    ordinals: Array = np.sign(values).astype(np.int64) * (rank - (0 if fmt.subnormals else fmt.lead - 1))
    return ordinals


@cache
def _units(fmt: FloatFormat) -> Array:
    """For each exponent, the value of the last digit; kept finite and positive, so that no value loses its sign."""
    exponents = range(fmt.min_exponent, fmt.max_exponent + 1)
    return np.clip([to_double(Fraction(fmt.base) ** (e - fmt.precision)) for e in exponents], 5e-324, 1e308)


@helper
def root_to_odd(x: float) -> float:
    """A root that rounds into a format as the exact one does; 0 of a negative number.

    float64's own may land on a tie of 27 bits that the exact root is not on. The residue is exact there, and moves it.
    """
    root = np.sqrt(max(x, 0.0))
    upper = root * _SPLITTER - (root * _SPLITTER - root)
    lower = root - upper
    residue = ((max(x, 0.0) - upper * upper) - 2 * upper * lower) - lower * lower
    return sum_to_odd(root, np.sign(residue) * root * 2.0**-60)
