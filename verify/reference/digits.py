"""Schoolbook arithmetic on strings of digits in any base. The least significant digit is first; each is in binary."""

from ...model.logic.aig import FALSE, TRUE, Builder
from ...model.numbers.integers import to_digits
from . import naturals
from .naturals import Bits

Digits = list[Bits]


def flat(x: Digits) -> Bits:
    """All the bits. Strings of equal length compare as these do."""
    return [bit for digit in x for bit in digit]


class DigitArithmetic:
    def __init__(self, builder: Builder, base: int) -> None:
        self.b, self.base, self.width = builder, base, (base - 1).bit_length()

    def constant(self, number: int, count: int) -> Digits:
        return [naturals.constant(digit, self.width) for digit in reversed(to_digits(number, self.base, count))]

    def zeros(self, count: int) -> Digits:
        return self.constant(0, count)

    def choose(self, condition: int, then: Digits, otherwise: Digits) -> Digits:
        return [naturals.choose(self.b, condition, x, y) for x, y in zip(then, otherwise, strict=True)]

    def add(self, x: Digits, y: Digits, carry: int = FALSE) -> tuple[Digits, int]:
        """The sum's digits, and the carry out of them."""
        total = []
        for left, right in zip(x, y, strict=True):
            over, digit = naturals.divide(self.b, naturals.add(self.b, left, right, carry), self.base)
            total.append(digit)
            carry = over[0]
        return total, carry

    def add_or_subtract(self, x: Digits, y: Digits, minus: int) -> Digits:
        """x - y where `minus` holds and x + y elsewhere, if that fits."""
        nines = [naturals.subtract(self.b, naturals.constant(self.base - 1), digit)[0] for digit in y]
        return self.add(x, self.choose(minus, nines, y), minus)[0]

    def multiply(self, x: Digits, y: Digits) -> Digits:
        b, total = self.b, self.zeros(len(x) + len(y))
        for row, factor in enumerate(y):
            carry = self.zeros(1)[0]
            for column, digit in enumerate(x, row):
                cell = naturals.add(b, naturals.add(b, naturals.multiply(b, digit, factor), total[column]), carry)
                over, total[column] = naturals.divide(b, cell, self.base)
                carry = naturals.fit(over, self.width)
            total[row + len(x)] = carry
        return total

    def shift_down(self, x: Digits, amount: Bits, most: int) -> Digits:
        """Exactly x × base^(most - amount), so `most` digits longer; or zero, if the amount is more than `most`."""
        x = self.zeros(most) + x
        for place, bit in enumerate(amount[: most.bit_length()]):
            x = self.choose(bit, x[2**place :] + self.zeros(2**place), x)
        return self.choose(naturals.less(self.b, naturals.constant(most), amount), self.zeros(len(x)), x)

    def shift_sticky(self, x: Digits, amount: Bits) -> Digits:
        """Binary digits shifted down, with the last set if any that fell off was."""
        b = self.b
        for place, bit in enumerate(amount):
            step = min(2**place, len(x) - 1)
            x = self.choose(bit, [[b.any_(flat(x[: step + 1]))], *x[step + 1 :], *self.zeros(step)], x)
        return x

    def against_half(self, tail: Digits) -> tuple[int, int]:
        """Whether the digits, read as a fraction, are more than one half, and whether they are exactly one half."""
        half, odd = divmod(self.base ** len(tail), 2)
        bound = flat(self.constant(half, len(tail)))
        exactly = naturals.equal(self.b, bound, flat(tail))
        return naturals.less(self.b, bound, flat(tail)), self.b.and_(exactly, FALSE if odd else TRUE)
