"""An integer unit for evenly spaced numbers: addition, multiplication by a constant, conversion and comparison."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from ....model.errors import InternalError
from ....model.numbers.encodings import Encoding
from ....model.numbers.fixed import FixedFormat
from .netlist import HIGH, LOW, Bus, Netlist, fixed

# Subtracting saves a third of a multiplier's rows. But its partial sums are then not those of the schoolbook, which
# leaves a solver nothing to hold on to, so it is done only where a proof can try every operand.
_RECODED_BITS = 18


class Ranged(NamedTuple):
    """An integer from `least` to `most`, in just enough wires: two's complement if it may be negative."""

    bus: Bus
    least: int
    most: int

    @property
    def sign(self) -> int:
        return self.bus[-1] if self.least < 0 else LOW

    def wires(self, width: int, dropped: int = 0) -> Bus:
        """So many of its bits, from the one numbered `dropped`."""
        return (self.bus[dropped:] + [self.sign] * width)[:width]


def _width(least: int, most: int) -> int:
    return most.bit_length() if least >= 0 else 1 + max(most, ~least).bit_length()


class IntegerUnit:
    """Its methods take and give words, whose most significant bit is first."""

    def __init__(self, net: Netlist, fmt: FixedFormat, encoding: str) -> None:
        self.net, self.format, self.encoding = net, fmt, Encoding(fmt, encoding)

    def add(self, left: Bus, right: Bus) -> Bus:
        return self.net.sum(left[::-1], right[::-1], len(left))[::-1]

    def scale(self, word: Bus, weight: int, dropped: int, width: int) -> Bus:
        """`width` bits of the ordinal times the weight, after dropping so many low ones."""
        return self._times(self._ordinal(word), weight).wires(width, dropped)[::-1]

    def convert(self, word: Bus, target: FixedFormat) -> Bus:
        net, x = self.net, self._ordinal(word)
        if target.wraps:
            factor, exponent = _binary(self.format.unit / target.unit)
            return self.scale(word, factor, -exponent, target.bits)
        if not self.format.unit == target.unit == 1:
            raise InternalError("a change of scale is a staircase; the operator 'convert' has no such translation")
        stored, encoding = self._plus(x, target.zero), Encoding(target, "binary")
        result = stored.wires(target.bits)[::-1]
        if stored.most > target.high:
            result = net.switch(1 ^ self._plus(stored, -target.high - 1).sign, encoding.encode(target.top), result)
        return net.switch(self._plus(stored, -target.low).sign, encoding.encode(target.bottom), result)

    def exactly(self, word: Bus) -> tuple[int, Bus, int]:
        """The value as a sign, a size, and the power of two that the size counts."""
        factor, exponent = _binary(self.format.unit)
        x = self._times(self._ordinal(word), factor)
        return x.sign, self.net.negated_if(x.sign, x.bus), exponent

    def key(self, word: Bus) -> Bus:
        """A natural number that orders words as their values."""
        return [*word[:0:-1], word[0] ^ (self.format.low < 0)]

    def below(self, left: Bus, right: Bus) -> int:
        return self.net.exceeds(self.key(right), self.key(left))

    def _ordinal(self, word: Bus) -> Ranged:
        return self._plus(Ranged(word[::-1], self.format.low, self.format.high), -self.format.zero)

    def _plus(self, x: Ranged, number: int) -> Ranged:
        width = _width(x.least + number, x.most + number)
        return Ranged(self.net.sum(x.wires(width), fixed(number, width), width), x.least + number, x.most + number)

    def _times(self, x: Ranged, factor: int) -> Ranged:
        """A row of adders for each digit of the factor but the first, no wider than the sum so far can be."""
        recoded = self.format.bits <= _RECODED_BITS
        rows = list(_signed_digits(factor) if recoded else _plain_digits(factor))
        total, so_far = Ranged([], 0, 0), 0
        for digit, place in rows:
            so_far += digit << place
            least, most = sorted((so_far * x.least, so_far * x.most))
            width = max(_width(least, most), place + 1)
            row = [wire ^ (digit < 0) for wire in x.wires(width - place)]
            high = self.net.sum(total.wires(width - place, place), row, width - place, HIGH if digit < 0 else LOW)
            total = Ranged(total.wires(place) + high, least, most)
        if so_far != factor:
            width = _width(-total.most, -total.least)
            return Ranged(self.net.negated_if(HIGH, total.wires(width)), -total.most, -total.least)
        return total


def _plain_digits(factor: int) -> Iterator[tuple[int, int]]:
    """The ones of the factor's size, each with its place."""
    return ((1, place) for place in range(factor.bit_length()) if abs(factor) >> place & 1)


def _signed_digits(factor: int) -> Iterator[tuple[int, int]]:
    """The fewest digits ±1 that spell the factor, each with its place. No two are neighbours."""
    place = 0
    while factor:
        if factor & 1:
            digit = 2 - factor % 4
            factor -= digit
            yield digit, place
        factor, place = factor >> 1, place + 1


def _binary(number: Fraction) -> tuple[int, int]:
    """An integer, and the power of two that it counts."""
    assert number.denominator.bit_count() == 1
    return number.numerator, 1 - number.denominator.bit_length()
