"""The vectorised twin of the exact arithmetic: any format's operations on whole arrays of ordinals."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ..execution.kernels import Array
from .floats import FloatFormat
from .polynomials import Activation, pairwise_sum, powers


class VectorArithmetic:
    """Operands broadcast as NumPy's do. The work is done on integer significands, in int64 wherever they fit."""

    def __init__(self, fmt: FloatFormat) -> None:
        self.format = fmt
        self._most_digits = 2 * fmt.precision + 4
        self._integer = np.int64 if fmt.base**self._most_digits < 2**62 else object
        self._power = np.array([fmt.base**k for k in range(self._most_digits + 1)], self._integer)
        self._binade = fmt.lead * (fmt.base - 1)
        self._missing = 0 if fmt.subnormals else fmt.lead - 1

    def add(self, left: Array, right: Array) -> Array:
        return self.saturate(self.unsaturated_sum(left, right))

    def multiply(self, left: Array, right: Array) -> Array:
        return self.saturate(self.unsaturated_product(left, right))

    def saturate(self, ordinals: Array) -> Array:
        clipped: Array = np.clip(ordinals, -self.format.top, self.format.top)
        return clipped

    def unsaturated_sum(self, left: Array, right: Array) -> Array:
        """As `add`, but a result that overflows has an ordinal past the format's `top`."""
        (a, ea), (b, eb) = self.split(left), self.split(right)
        # An operand further below than this is less than half of any gap next to the other, so its size is moot.
        low = np.maximum(np.minimum(ea, eb), np.maximum(ea, eb) - self.format.precision - 2)
        exact = a * self._power[np.maximum(ea - low, 0)] + b * self._power[np.maximum(eb - low, 0)]
        return self._round(exact, low - self.format.precision)

    def unsaturated_product(self, left: Array, right: Array) -> Array:
        """As `multiply`, but a result that overflows has an ordinal past the format's `top`."""
        (a, ea), (b, eb) = self.split(left), self.split(right)
        return self._round(a * b, ea + eb - 2 * self.format.precision)

    def unsaturated_fused(self, left: Array, right: Array, addend: Array) -> Array:
        """left × right + addend, rounded once, in a binary format."""
        precision = self.format.precision
        assert self.format.base == 2
        (a, ea), (b, eb), (c, ec) = self.split(left), self.split(right), self.split(addend)
        parts = [self._aligned_left(a * b, ea + eb - 2 * precision), self._aligned_left(c, ec - precision)]
        scale = np.maximum(parts[0][1], parts[1][1])
        # The larger ends in three zeros. Digits of the smaller that fall off count only as a last digit of 1, which
        # lies below those that decide the rounding, and keeps the sum off any tie that the exact one is not on.
        exact = np.zeros(scale.shape, self._integer)
        for number, own_scale in parts:
            size, unit = np.abs(number), self._power[np.minimum(scale - own_scale, self._most_digits)]
            exact = exact + np.sign(number) * (size // unit | (size % unit != 0))
        return self._round(exact, scale)

    def unsaturated_quotient(self, dividend: Array, divisor: Array) -> Array:
        """In a binary format; a divisor of 0 counts as 1. A remainder becomes a last digit of 1."""
        precision = self.format.precision
        (a, ea), (b, eb) = self.split(dividend), self.split(np.where(divisor == 0, 1, divisor))
        a, scale = self._aligned_left(a, ea)
        whole, rest = np.abs(a) // np.abs(b), np.abs(a) % np.abs(b)
        assert self.format.base == 2 and self._most_digits - 1 - precision >= precision + 2  # the digits of `whole`
        exact = np.sign(a) * np.sign(b) * (whole | (rest != 0))
        return np.where(divisor == 0, dividend, self._round(exact, scale - eb))

    def unsaturated_root(self, radicand: Array) -> Array:
        """In a binary format; 0 of a negative number. A remainder becomes a last digit of 1."""
        assert self.format.base == 2
        significand, exponent = self.split(np.maximum(radicand, 0))
        number, scale = self._aligned_left(significand, exponent - self.format.precision)
        number = number * self._power[scale % 2]
        whole = np.frompyfunc(math.isqrt, 1, 1)(number).astype(self._integer)
        return self._round(whole | (whole * whole != number), scale // 2)

    def activate(self, activation: Activation, ordinals: Array, overflowed: Array | None = None) -> Array:
        """Sets `overflowed`, an array of the same shape, wherever an operation of the chosen piece overflows."""
        bounds, coefficients = _tables(activation)
        chosen = np.searchsorted(bounds, ordinals)
        result = np.zeros(np.shape(ordinals), np.int64)
        for piece in np.unique(chosen).tolist():
            inside = chosen == piece
            result[inside], flags = self._polynomial(coefficients[piece], ordinals[inside])
            if overflowed is not None:
                overflowed[inside] |= flags
        return result

    def split(self, ordinals: Array) -> tuple[Array, Array]:
        """Signed significands, and exponents."""
        ordinals = np.atleast_1d(np.asarray(ordinals, np.int64))
        rank = np.abs(ordinals) + self._missing * (ordinals != 0)
        binade = np.maximum(0, (rank - self.format.lead) // self._binade)
        significands = np.sign(ordinals) * (rank - binade * self._binade)
        return significands.astype(self._integer, copy=False), self.format.min_exponent + binade

    def _polynomial(self, coefficients: Array, x: Array) -> tuple[Array, Array]:
        overflowed = np.zeros(len(x), bool)

        def watched(operation: Callable[[Array, Array], Array]) -> Callable[[Array, Array], Array]:
            def apply(left: Array, right: Array) -> Array:
                result = operation(left, right)
                np.logical_or(overflowed, np.abs(result) > self.format.top, out=overflowed)
                return self.saturate(result)

            return apply

        add, multiply = watched(self.unsaturated_sum), watched(self.unsaturated_product)
        order = len(coefficients) - 1
        power = powers(x, order, multiply)
        terms = [multiply(coefficients[i], power[i]) for i in range(order, 0, -1)]
        return pairwise_sum([*terms, coefficients[0]], add), overflowed

    def _aligned_left(self, number: Array, scale: Array) -> tuple[Array, Array]:
        """The same number × base^scale with all but one of the digits that there is room for. Zero goes lowest."""
        shift = self._most_digits - 1 - np.searchsorted(self._power, np.abs(number), side="right")
        return number * self._power[shift], np.where(number == 0, -(2**40), scale - shift)

    def _round(self, exact: Array, scale: Array) -> Array:
        """The ordinals nearest to exact × base^scale."""
        fmt = self.format
        size = np.abs(exact)
        digits = np.searchsorted(self._power, size, side="right")
        exponent = np.where(size == 0, fmt.min_exponent, np.maximum(digits + scale, fmt.min_exponent))
        dropped = exponent - fmt.precision - scale
        unit = self._power[np.clip(dropped, 0, self._most_digits)]
        size = size * self._power[np.clip(-dropped, 0, fmt.precision)]
        lower = size // unit
        twice_rest = 2 * (size - lower * unit)
        upper = np.where(lower + 1 < fmt.lead * fmt.base, lower + 1, fmt.lead)
        keeps_tie = (lower % fmt.base % 2 == 0) & (upper % fmt.base % 2 == 1)
        significand = lower.astype(np.int64) + ((twice_rest > unit) | ((twice_rest == unit) & ~keeps_tie))
        rank = (np.minimum(exponent, fmt.max_exponent) - fmt.min_exponent) * self._binade + significand
        rank = np.where(exponent > fmt.max_exponent, fmt.top + 1, np.maximum(rank - self._missing, 0))
        return np.where(exact < 0, -rank, rank)


@cache
def vectorised(fmt: FloatFormat) -> VectorArithmetic:
    return VectorArithmetic(fmt)


@cache
def _tables(activation: Activation) -> tuple[Array, list[Array]]:
    ordinal = activation.format.ordinal
    bounds = np.array([ordinal(piece.upto) for piece in activation.pieces if piece.upto is not None], np.int64)
    return bounds, [np.array([ordinal(c) for c in piece.coefficients], np.int64) for piece in activation.pieces]
