"""Words of evenly spaced numbers: between a word and its ordinal, as an integer."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ...model.errors import InternalError
from ...model.logic.aig import FALSE, TRUE, Builder
from ...model.numbers.encodings import Encoding
from ...model.numbers.fixed import FixedFormat
from . import integers, naturals
from .layout import Word
from .naturals import Bits


@dataclass(frozen=True)
class FixedReference:
    """It has the methods of `Reference` that do not round."""

    format: FixedFormat

    @property
    def unit(self) -> Fraction:
        return self.format.unit

    def constant(self, ordinal: int) -> Word:
        return Encoding(self.format, "binary").encode(ordinal)

    def ordinal(self, b: Builder, word: Sequence[int]) -> Bits:
        return integers.plus(b, self._stored(word), -self.format.zero)

    def multiple(self, b: Builder, word: Sequence[int], factor: int) -> tuple[int, Bits]:
        ordinal = self.ordinal(b, word)
        size = integers.negated_if(b, ordinal[-1], ordinal)[:-1]
        return ordinal[-1], naturals.times(b, size, factor)

    def wrapped(self, b: Builder, ordinal: Bits) -> Word:
        """The word of the ordinal that equals this one modulo the format's range."""
        if self.format.count != 2**self.format.bits:
            raise InternalError(f"{self.format} leaves words unused, so it cannot wrap")
        return self._word(b, ordinal)

    def clamped(self, b: Builder, ordinal: Bits) -> Word:
        bottom, top = self.format.bottom, self.format.top
        below = integers.less(b, ordinal, integers.constant(bottom))
        above = integers.less(b, integers.constant(top), ordinal)
        at_most_top = naturals.choose(b, above, self.constant(top), self._word(b, ordinal))
        return naturals.choose(b, below, self.constant(bottom), at_most_top)

    def overflows(self, b: Builder, ordinal: Bits) -> int:
        """Only wrapping is an overflow. A clamp is by design, and a sum that does not wrap has room for its terms."""
        return integers.within(b, ordinal, self.format.bottom, self.format.top) ^ 1 if self.format.wraps else FALSE

    def at_most(self, b: Builder, left: Sequence[int], right: Sequence[int]) -> int:
        return integers.less(b, self._stored(right), self._stored(left)) ^ 1

    def valid(self, b: Builder, word: Sequence[int]) -> int:
        fmt = self.format
        return TRUE if fmt.count == 2**fmt.bits else integers.within(b, self._stored(word), fmt.low, fmt.high)

    def any_word(self, b: Builder, free: Sequence[int]) -> Word:
        """The word that `free` spells if that is valid, and else that of the value nearest to zero."""
        spare = self.constant(self.format.nearest(Fraction(0)))
        return naturals.choose(b, self.valid(b, free), [int(bit) for bit in free], spare)

    def _stored(self, word: Sequence[int]) -> Bits:
        return [int(bit) for bit in word][::-1] + [FALSE] * (self.format.low >= 0)

    def _word(self, b: Builder, ordinal: Bits) -> Word:
        return integers.fit(integers.plus(b, ordinal, self.format.zero), self.format.bits)[::-1]
