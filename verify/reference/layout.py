"""Between a word of an encoding and the sign, significand and exponent that it stands for."""

from dataclasses import dataclass

from ...model.logic.aig import Builder
from ...model.numbers.encodings import Encoding
from . import naturals
from .digits import Digits, flat
from .naturals import Bits

Word = list[int]


@dataclass(frozen=True)
class Parts:
    """The number ±0.digits × base^(least exponent + height)."""

    negative: int
    digits: Digits
    height: Bits

    @property
    def magnitude(self) -> Bits:
        """Bits that compare as the magnitudes of a format's numbers do."""
        return flat(self.digits) + self.height


def height_bits(encoding: Encoding) -> int:
    return (encoding.floats.max_exponent - encoding.floats.min_exponent).bit_length()


def unpack(b: Builder, encoding: Encoding, word: Word) -> Parts:
    negative, digits, height = (_from_onehot if encoding.name == "onehot" else _from_binary)(b, encoding, word)
    return Parts(negative, digits, naturals.fit(height, height_bits(encoding)))


def pack(b: Builder, encoding: Encoding, number: Parts) -> Word:
    return (_to_onehot if encoding.name == "onehot" else _to_binary)(b, encoding, number)


def _from_binary(b: Builder, encoding: Encoding, word: Word) -> tuple[int, Digits, Bits]:
    field, rest = word[encoding.exponent_bits : 0 : -1], word[: encoding.exponent_bits : -1]
    digits = [rest[at : at + encoding.digit_bits] for at in range(0, len(rest), encoding.digit_bits)]
    if encoding.floats.base != 2:
        return word[0], digits, field
    hidden = [b.any_(field)]
    return word[0], [*digits, hidden], naturals.subtract(b, field, hidden)[0]


def _to_binary(b: Builder, encoding: Encoding, number: Parts) -> Word:
    field, digits = number.height, number.digits
    if encoding.floats.base == 2:
        field, digits = naturals.add(b, field, digits[-1]), digits[:-1]
    return [number.negative, *naturals.fit(field, encoding.exponent_bits)[::-1], *flat(digits)[::-1]]


def _from_onehot(b: Builder, encoding: Encoding, word: Word) -> tuple[int, Digits, Bits]:
    fmt = encoding.floats
    digits = [
        [b.any_(word[at + hot] for hot in range(fmt.base) if hot >> place & 1) for place in range(encoding.digit_bits)]
        for at in range(2, len(word), fmt.base)
    ]
    width = height_bits(encoding)  # all of this is modulo 2^width, which the true height is below
    size: Bits = []
    for digit in digits[: fmt.exponent_digits]:
        size = naturals.fit(naturals.add(b, naturals.multiply(b, size, naturals.constant(fmt.base)), digit), width)
    offset = naturals.constant(-fmt.min_exponent, width)
    height = naturals.choose(b, word[0], naturals.add(b, offset, size), naturals.subtract(b, offset, size)[0])
    return word[1] ^ 1, digits[fmt.exponent_digits :][::-1], height


def _to_onehot(b: Builder, encoding: Encoding, number: Parts) -> Word:
    fmt = encoding.floats
    raised = naturals.add(b, number.height, naturals.constant(max(0, fmt.min_exponent)))
    size, below_zero = naturals.distance(b, raised, naturals.constant(max(0, -fmt.min_exponent)))
    digits = list(number.digits)
    for _ in range(fmt.exponent_digits):
        size, digit = naturals.divide(b, size, fmt.base)
        digits.append(digit)
    hots = [naturals.equal(b, digit, naturals.constant(hot)) for digit in digits[::-1] for hot in range(fmt.base)]
    return [below_zero ^ 1, number.negative ^ 1, *hots]
