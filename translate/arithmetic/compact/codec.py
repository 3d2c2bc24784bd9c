"""Reading a float from the bits of its word, and writing it back."""

from typing import NamedTuple

from ....model.numbers.encodings import Encoding
from .netlist import LOW, Bus, Netlist, fixed
from .significands import Significand, wires


class Float(NamedTuple):
    minus: int
    scale: Bus  # the exponent, less the least one
    digits: Significand


class Codec:
    def __init__(self, net: Netlist, encoding: Encoding) -> None:
        self.net, self.encoding, self.format = net, encoding, encoding.floats
        self.span = self.format.max_exponent - self.format.min_exponent
        self.scale_bits = self.span.bit_length()

    def read(self, word: list[int]) -> Float:
        return self._read_onehot(word) if self.encoding.name == "onehot" else self._read_packed(word)

    def write(self, number: Float) -> list[int]:
        return self._write_onehot(number) if self.encoding.name == "onehot" else self._write_packed(number)

    def _read_packed(self, word: list[int]) -> Float:
        middle, bits = 1 + self.encoding.exponent_bits, self.encoding.digit_bits
        minus, field, rest = word[0], word[1:middle][::-1], word[middle:]
        digits = [rest[start : start + bits][::-1] for start in range(0, len(rest), bits)]
        if self.format.base > 2:
            return Float(minus, field, digits)
        normal = self.net.some(field)
        return Float(minus, self.net.sum(field, [normal] * len(field), self.scale_bits), [[normal], *digits])

    def _write_packed(self, number: Float) -> list[int]:
        hidden = self.format.base == 2
        field = self.net.sum(number.scale, [], self.encoding.exponent_bits, number.digits[0][0] if hidden else LOW)
        return (wires(number.digits[hidden:]) + field + [number.minus])[::-1]

    def _read_onehot(self, word: list[int]) -> Float:
        net, base, q = self.net, self.format.base, self.format.exponent_digits
        groups = [word[start : start + base] for start in range(2, len(word), base)]
        size = fixed(0, self.scale_bits)
        for power, group in enumerate(reversed(groups[:q])):
            size = net.sum(size, self._weigh(group, base**power, self.scale_bits), self.scale_bits)
        flipped = [net.parity(1 ^ word[0], wire) for wire in size]
        scale = net.sum(flipped, fixed(-self.format.min_exponent, self.scale_bits), self.scale_bits, 1 ^ word[0])
        return Float(1 ^ word[1], scale, [self._weigh(group, 1, self.encoding.digit_bits) for group in groups[q:]])

    def _weigh(self, hots: list[int], weight: int, width: int) -> Bus:
        """A one-hot digit times a constant."""
        rows = [self.net.gated(hot, fixed(digit * weight, width)) for digit, hot in enumerate(hots)]
        return [self.net.some(column) for column in zip(*rows, strict=True)]

    def _write_onehot(self, number: Float) -> list[int]:
        net, fmt = self.net, self.format
        most = max(fmt.max_exponent, -fmt.min_exponent)
        width = most.bit_length() + 1
        *exponent, below = net.sum(number.scale, fixed(fmt.min_exponent, width), width)
        size, digits = net.negated_if(below, exponent), list(number.digits)
        for power in range(fmt.exponent_digits):
            size, digit = net.split(size, fmt.base, most // fmt.base**power)
            digits.insert(0, digit)
        word = [1 ^ below, 1 ^ number.minus]
        for digit in digits:
            for hot in range(fmt.base):
                word.append(1 ^ net.some(wire ^ bit for wire, bit in zip(digit, fixed(hot, len(digit)), strict=True)))
        return word
