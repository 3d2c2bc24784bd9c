"""How numbers become bits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np

from ..errors import InputError, quote
from ..execution.kernels import Array
from .fixed import FixedFormat
from .floats import FloatFormat
from .formats import NumberFormat, parse_port_format
from .integers import IntegerFormat, from_digits, to_digits
from .values import Values
from .vector import vectorised

ENCODINGS = ("onehot", "binary")


@dataclass(frozen=True)
class Encoding:
    """One word of bits for each value of a format. Every field has its most significant part first.

    onehot:          exponent sign, significand sign (1 is plus), q one-hot exponent digits, p one-hot digits
    binary, base 2:  sign (1 is minus), biased exponent (0 for subnormals), the digits after the first
    binary, others:  sign (1 is minus), exponent minus the least exponent, each digit in binary
    evenly spaced:   the stored integer in binary, in two's complement if it may be negative; whatever the name

    The ports of a quantised network may be of two formats. Then `format` is that of the inputs, all the methods are
    about those, and `printed` is the encoding of the outputs.
    """

    format: NumberFormat
    name: str = "onehot"
    output_format: NumberFormat | None = None  # only if it is another

    def __post_init__(self) -> None:
        if self.name not in ENCODINGS:
            raise InputError(f"unknown encoding {quote(self.name)}; use onehot or binary")

    def __str__(self) -> str:
        return f"{self.name} {self.formats}"

    @staticmethod
    def parse(text: str) -> "Encoding":
        """The inverse of `str`."""
        name, _, formats = text.partition(" ")
        given, arrow, printed = formats.partition("->")
        return Encoding.of_ports(name, parse_port_format(given), parse_port_format(printed if arrow else given))

    @staticmethod
    def of_ports(name: str, given: NumberFormat, printed: NumberFormat) -> "Encoding":
        return Encoding(given, name, None if printed == given else printed)

    @property
    def formats(self) -> str:
        return str(self.format) if self.output_format is None else f"{self.format} -> {self.output_format}"

    @cached_property
    def printed(self) -> "Encoding":
        return self if self.output_format is None else Encoding(self.output_format, self.name)

    @cached_property
    def width(self) -> int:
        return len(self.encode(0))

    @property
    def floats(self) -> FloatFormat:
        """The format, for what only floats have."""
        assert isinstance(self.format, FloatFormat)
        return self.format

    @property
    def exponent_bits(self) -> int:
        """The width of the binary encoding's exponent field."""
        return (self.floats.max_exponent - self.floats.min_exponent + (self.floats.base == 2)).bit_length()

    @property
    def digit_bits(self) -> int:
        return (self.floats.base - 1).bit_length()

    def encode(self, ordinal: int) -> list[int]:
        if isinstance(fmt := self.format, FixedFormat):
            return [int(ordinal) + fmt.zero >> place & 1 for place in reversed(range(fmt.bits))]
        return [int(bit) for bit in self._layout(ordinal < 0, *self.floats.split(int(ordinal)))]

    def encode_array(self, ordinals: Array) -> Array:
        """The words of many ordinals: uint8, with a new last axis for the bits."""
        if isinstance(fmt := self.format, FixedFormat):
            bits: Array = (ordinals[..., None] + fmt.zero >> np.arange(fmt.bits)[::-1] & 1).astype(np.uint8)
            return bits
        significands, exponents = (part.reshape(np.shape(ordinals)) for part in vectorised(self.floats).split(ordinals))
        places = self._layout(ordinals < 0, np.abs(significands).astype(np.int64), exponents)
        return np.stack([np.asarray(place).astype(np.uint8) for place in places], axis=-1)

    def decode(self, bits: Sequence[int]) -> int | None:
        """The ordinal that a word stands for, or None if it is the word of no value."""
        word = [int(bit) for bit in bits]
        if isinstance(fmt := self.format, FixedFormat):
            stored = from_digits(word, 2) - (word[0] << fmt.bits if fmt.low < 0 else 0)
            return stored - fmt.zero if fmt.low <= stored <= fmt.high else None
        parts = self._onehot_parts(word) if self.name == "onehot" else self._binary_parts(word)
        if parts is None:
            return None
        ordinal = self.floats.join(*parts)
        return ordinal if abs(ordinal) <= self.floats.top and self.encode(ordinal) == word else None

    def encode_values(self, values: Iterable[Fraction]) -> list[int]:
        return [bit for value in values for bit in self.encode(self.format.nearest(value))]

    def decode_values(self, bits: Sequence[int]) -> Values | None:
        """The values of consecutive words, or None if one of them is the word of no value."""
        ordinals = [self.decode(bits[start : start + self.width]) for start in range(0, len(bits), self.width)]
        return None if None in ordinals else tuple(self.format.value(o) for o in ordinals if o is not None)

    def _layout(self, negative: Any, significand: Any, exponent: Any) -> list[Any]:
        """The bits of one number, or of arrays of numbers."""
        fmt = self.floats
        digits = to_digits(significand, fmt.base, fmt.precision)
        if self.name == "onehot":
            digits = to_digits(abs(exponent), fmt.base, fmt.exponent_digits) + digits
            return [exponent >= 0, negative == 0, *(digit == hot for digit in digits for hot in range(fmt.base))]
        offset = exponent - fmt.min_exponent
        if fmt.base == 2:
            return [negative, *to_digits(offset + digits[0], 2, self.exponent_bits), *digits[1:]]
        packed = [bit for digit in digits for bit in to_digits(digit, 2, self.digit_bits)]
        return [negative, *to_digits(offset, 2, self.exponent_bits), *packed]

    def _onehot_parts(self, word: list[int]) -> tuple[bool, int, int] | None:
        fmt = self.floats
        middle = 2 + fmt.exponent_digits * fmt.base
        exponent = IntegerFormat(fmt.exponent_digits, fmt.base).decode([word[0], *word[2:middle]])
        significand = IntegerFormat(fmt.precision, fmt.base).decode([word[1], *word[middle:]])
        return None if exponent is None or significand is None else (significand < 0, abs(significand), exponent)

    def _binary_parts(self, word: list[int]) -> tuple[bool, int, int]:
        fmt = self.floats
        field, rest = from_digits(word[1 : 1 + self.exponent_bits], 2), word[1 + self.exponent_bits :]
        if fmt.base == 2:
            return bool(word[0]), from_digits([field > 0, *rest], 2), fmt.min_exponent + max(0, field - 1)
        digits = [from_digits(rest[at : at + self.digit_bits], 2) for at in range(0, len(rest), self.digit_bits)]
        return bool(word[0]), from_digits(digits, fmt.base), fmt.min_exponent + field


@cache
def width_of(type: NumberFormat | None, encoding: str) -> int:
    """Of a word of that type. None is a single bit."""
    return 1 if type is None else Encoding(type, encoding).width
