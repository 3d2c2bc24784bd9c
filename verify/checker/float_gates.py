"""Arithmetic in a binary float format, as gates.

A value is its binary word with the least significant bit first: a magnitude, and then the sign. The magnitude is the
significand plus height × 2^(precision - 1), so it orders the values, and a carry out of a significand lands right.

Where digits do not fit, a *sticky* last digit is 1 if any of them was. That rounds as they would, as long as another
digit stands between it and those that are kept.
"""

from typing import NamedTuple

from .gates import FALSE, TRUE, Bits, Circuit, constant, fit, literals
from .numbers import Floats


class Number(NamedTuple):
    """±0.digits × 2^(min_exponent + height). The height is in two's complement."""

    negative: int
    digits: Bits
    height: Bits


class FloatGates:
    def __init__(self, c: Circuit, format: Floats) -> None:
        self.c, self.format, self.p = c, format, format.precision
        self.largest = literals(format.word(format.top, "binary"))[:0:-1]
        # No height of a sum, product, quotient or root is as far from 0 as this.
        reach = 2 * (format.max_exponent - format.min_exponent + self.p + 4) + abs(format.min_exponent)
        self.height_bits = reach.bit_length() + 1

    def valid(self, word: Bits) -> int:
        """Whether it is the word of a value."""
        c, (*magnitude, negative) = self.c, word
        is_zero = c.any(magnitude) ^ 1
        is_kept = TRUE if self.format.subnormals else c.either(is_zero, c.any(magnitude[self.p - 1 :]))
        return c.both(is_kept, c.either(c.less(self.largest, magnitude), c.both(is_zero, negative)) ^ 1)

    def read(self, word: Bits) -> Number:
        fraction, field = word[: self.p - 1], word[self.p - 1 : -1]
        normal = self.c.any(field)
        return Number(word[-1], [*fraction, normal], fit(self.c.subtract(field, [normal]), self.height_bits))

    def onehot(self, word: Bits) -> Bits:
        """The same value in the one-hot encoding, in the order of a program's word."""
        x = self.read(word)
        exponent = self._plus(x.height, self.format.min_exponent)
        digits = x.digits + fit(self.c.negated(exponent[-1], exponent), self.format.exponent_digits)
        return [exponent[-1] ^ 1, x.negative ^ 1, *(hot for bit in reversed(digits) for hot in (bit ^ 1, bit))]

    def rounded(self, exact: Number) -> Bits:
        """The word of the nearest value. A tie goes to the even significand."""
        c, x = self.c, self._placed(exact, self.p + 2)
        sticky, half, *significand = x.digits
        up = c.both(half, c.either(sticky, significand[0]))
        magnitude = c.add([FALSE] * (self.p - 1) + c.masked(significand[-1], x.height), significand, up)
        magnitude = c.choose(c.less(self.largest, magnitude), self.largest, fit(magnitude, len(self.largest)))
        magnitude = c.masked(TRUE if self.format.subnormals else c.any(magnitude[self.p - 1 :]), magnitude)
        return [*magnitude, c.both(x.negative, c.any(magnitude))]

    def sum(self, x: Number, y: Number) -> Number:
        """Both have as many digits, and start with a 1 unless their height is 0.

        If a digit of the smaller falls into the sticky one, at most one leading digit of the larger cancels.
        """
        c = self.c
        swap = c.less(x.digits + x.height, y.digits + y.height)
        big, small = self._chosen(swap, y, x), self._chosen(swap, x, y)
        aligned = self._shifted_down([FALSE] * 3 + small.digits, c.subtract(big.height, small.height)[:-1])
        minus = c.xor(x.negative, y.negative)
        digits = c.add([FALSE] * 3 + big.digits + [FALSE], c.flipped(minus, [*aligned, FALSE]), minus)
        return Number(big.negative, digits, self._plus(big.height, 1))

    def product(self, x: Number, y: Number) -> Number:
        height = self._plus(self.c.add(x.height, y.height), self.format.min_exponent)
        return Number(self.c.xor(x.negative, y.negative), self.c.multiply(x.digits, y.digits, 2 * self.p), height)

    def fused(self, x: Number, y: Number, z: Number) -> Number:
        """x × y + z. The product has a sticky digit only at the height 0, and a sum is never shifted up past that."""
        product = self._placed(self.product(x, y), 2 * self.p + 2)
        product = product._replace(height=self.c.masked(product.digits[-1], product.height))  # for a product of 0
        return self.sum(product, z._replace(digits=[FALSE] * (self.p + 2) + z.digits))

    def quotient(self, x: Number, y: Number) -> Number:
        """By long division. A remainder is a sticky digit. If y is 0, the result is x."""
        c, top, bottom = self.c, self._unbounded(x), self._unbounded(y)
        rest, digits = [*top.digits, FALSE], Bits()
        for _ in range(self.p + 2):
            fits, rest = self._reduced(rest, bottom.digits)
            rest, digits = [FALSE, *rest[: self.p]], [fits, *digits]
        height = self._plus(c.subtract(top.height, bottom.height), 1 - self.format.min_exponent)
        exact = Number(c.xor(x.negative, y.negative), [c.any(rest), *digits], height)
        return self._chosen(bottom.digits[-1], exact, x._replace(digits=[FALSE] * 3 + x.digits))

    def root(self, x: Number) -> Number:
        """Digit by digit: to a root r so far, a 1 is appended if (2r + 1)² - (2r)² fits. It is 0 if x is negative."""
        c, x = self.c, self._unbounded(x)
        odd, *half = self._plus(x.height, self.format.min_exponent)  # the exponent, which must be made even
        digits = c.masked(x.negative ^ 1, x.digits)
        radicand = [FALSE] * (self.p + 1) + c.choose(odd, [*digits, FALSE], [FALSE, *digits])
        rest, found = Bits(), Bits()
        for place in range(2 * self.p, -1, -2):
            fits, rest = self._reduced(radicand[place : place + 2] + rest, [TRUE, FALSE, *found])
            rest, found = rest[: len(found) + 2], [fits, *found]
        height = self._plus(c.add([*half, half[-1]], [], odd), -self.format.min_exponent)
        return Number(FALSE, [c.any(rest), *found], height)

    def _placed(self, x: Number, length: int) -> Number:
        """With so many digits, the last of them sticky. They start with a 1, unless all are 0 or the height is 0."""
        c, below = self.c, x.height[-1]
        digits, room = [FALSE] * (length - len(x.digits)) + x.digits, c.masked(below ^ 1, x.height)
        for step in (2**place for place in reversed(range((len(digits) - 1).bit_length()))):
            shifts = c.either(c.any(digits[-step:]), c.less(room, constant(step, step.bit_length()))) ^ 1
            digits = c.choose(shifts, [FALSE] * step + digits[:-step], digits)
            room = c.subtract(room, c.masked(shifts, constant(step, len(room))))
        digits = [c.any(digits[: 1 - length]), *digits[1 - length :]]
        return Number(x.negative, self._shifted_down(digits, c.masked(below, c.negated(TRUE, x.height))), room)

    def _unbounded(self, x: Number) -> Number:
        """Its digits start with a 1 even if it is subnormal, so its height may be negative."""
        lifted = self._placed(Number(x.negative, [FALSE, *x.digits], self._plus(x.height, self.p)), self.p + 1)
        return Number(x.negative, lifted.digits[1:], self._plus(lifted.height, -self.p))

    def _shifted_down(self, digits: Bits, amount: Bits) -> Bits:
        """With a sticky last digit."""
        c, stages = self.c, len(digits).bit_length()
        for place, bit in enumerate([*fit(amount, stages), c.any(amount[stages:])]):
            digits = c.choose(bit, fit([c.any(digits[: 2**place + 1]), *digits[2**place + 1 :]], len(digits)), digits)
        return digits

    def _reduced(self, number: Bits, taken: Bits) -> tuple[int, Bits]:
        """Whether `taken` fits into the number; and what is left if so, or else the number."""
        *left, borrow = self.c.subtract([*number, FALSE], taken)
        return borrow ^ 1, self.c.choose(borrow, number, left)

    def _chosen(self, condition: int, x: Number, y: Number) -> Number:
        negative, *digits = self.c.choose(condition, [x.negative, *x.digits], [y.negative, *y.digits])
        return Number(negative, digits, self.c.choose(condition, x.height, y.height))

    def _plus(self, height: Bits, number: int) -> Bits:
        return self.c.add(height, constant(number, len(height)))
