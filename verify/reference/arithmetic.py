"""Floating-point operations on words: the exact result, then one rounding."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ...model.logic.aig import FALSE, TRUE, Builder
from ...model.numbers.encodings import Encoding
from ...model.numbers.fixed import FixedFormat
from . import naturals
from .digits import DigitArithmetic, Digits, flat
from .fixed import FixedReference
from .layout import Parts, Word, pack, unpack
from .naturals import Bits
from .rounding import largest, normalised, rounded


@dataclass(frozen=True)
class Reference:
    """Given valid words, an operation gives a number that rounds as its exact result does, into a valid word."""

    encoding: Encoding

    @property
    def unit(self) -> Fraction:
        """Every value is a whole multiple of this."""
        fmt = self.encoding.floats
        return Fraction(fmt.base) ** (fmt.min_exponent - fmt.precision)

    def constant(self, ordinal: int) -> Word:
        return self.encoding.encode(ordinal)

    def sum(self, b: Builder, left: Sequence[int], right: Sequence[int]) -> Parts:
        arithmetic = DigitArithmetic(b, self.encoding.floats.base)
        big, small = _ordered(arithmetic, self._unpack(b, left), self._unpack(b, right))
        # More than p + 1 places down, the smaller operand is under half the gap to either neighbour of the larger.
        reach = self.encoding.floats.precision + 1
        aligned = arithmetic.shift_down(small.digits, naturals.subtract(b, big.height, small.height)[0], reach)
        return _combined(arithmetic, big, small.negative, aligned)

    def product(self, b: Builder, left: Sequence[int], right: Sequence[int]) -> Parts:
        arithmetic = DigitArithmetic(b, self.encoding.floats.base)
        product, deficit = self._product(b, left, right)
        # More than p places below the least exponent, the product is under half the least positive number.
        return replace(product, digits=arithmetic.shift_down(product.digits, deficit, self.encoding.floats.precision))

    def fused(self, b: Builder, left: Sequence[int], right: Sequence[int], addend: Sequence[int]) -> Parts:
        """left × right + addend, in a binary format.

        A product may lie on a tie, which the least of addends then breaks. So digits that are shifted out are not
        dropped, but kept as a last digit of 1. It is two places or more below the digits that are kept in the end:
        the first shift happens only at the least exponent, and after the second at most one leading digit cancels.
        """
        fmt, z = self.encoding.floats, self._unpack(b, addend)
        assert fmt.base == 2
        arithmetic = DigitArithmetic(b, 2)
        product, deficit = self._product(b, left, right)
        product = normalised(arithmetic, product)
        height = naturals.choose(b, b.any_(product.digits[-1]), product.height, [])  # so that zero is the least
        digits = arithmetic.shift_sticky(arithmetic.zeros(2) + product.digits, deficit)
        product = Parts(product.negative, digits, height)
        big, small = _ordered(arithmetic, product, replace(z, digits=arithmetic.zeros(fmt.precision + 2) + z.digits))
        distance = naturals.subtract(b, big.height, small.height)[0]
        aligned = arithmetic.shift_sticky(arithmetic.zeros(3) + small.digits, distance)
        return _combined(arithmetic, big, small.negative, aligned)

    def quotient(self, b: Builder, dividend: Sequence[int], divisor: Sequence[int]) -> Parts:
        """In a binary format; a divisor of 0 counts as 1. A remainder becomes a last digit of 1."""
        fmt, arithmetic = self.encoding.floats, DigitArithmetic(b, 2)
        given = self._unpack(b, dividend)
        x, y = (self._left_aligned(b, parts, fmt.precision) for parts in (given, self._unpack(b, divisor)))
        bits, inexact = naturals.ratio(b, flat(x.digits), flat(y.digits), fmt.precision + 1)
        # The first bit has the weight 1, so as a fraction the bits are half the ratio. The height of x - y is
        # x + (the complement of y) + 1 - 2^width.
        width = len(y.height)
        heights = naturals.add(b, x.height, [bit ^ 1 for bit in y.height], TRUE)
        height, deficit = _rebased(b, heights, 1 - fmt.min_exponent - 2**width)
        digits = arithmetic.shift_sticky([[bit] for bit in (inexact, *bits)], deficit)
        kept = replace(given, digits=arithmetic.zeros(3) + given.digits)
        return _choose(arithmetic, y.digits[-1][0], Parts(b.xor(x.negative, y.negative), digits, height), kept)

    def root(self, b: Builder, word: Sequence[int]) -> Parts:
        """In a binary format; 0 of a negative number. A remainder becomes a last digit of 1."""
        fmt, arithmetic = self.encoding.floats, DigitArithmetic(b, 2)
        lift = fmt.precision + (fmt.precision + fmt.min_exponent) % 2  # so that the height is odd if the exponent is
        x = self._left_aligned(b, self._unpack(b, word), lift)
        odd, size = x.height[0], [b.and_(bit, x.negative ^ 1) for bit in flat(x.digits)]
        radicand = naturals.choose(b, odd, [*size, FALSE], [FALSE, *size])
        bits, inexact = naturals.root(b, [FALSE] * (fmt.precision + 1) + radicand)
        halved = naturals.add(b, x.height[1:], [], odd)
        height, deficit = _rebased(b, halved, -(fmt.min_exponent + lift) // 2)
        return Parts(FALSE, arithmetic.shift_sticky([[bit] for bit in (inexact, *bits)], deficit), height)

    def converted(self, b: Builder, source: Encoding, word: Sequence[int]) -> Parts:
        """A word of another format of the same base."""
        fmt, x = self.encoding.floats, Reference(source)._unpack(b, word)
        assert source.floats.base == fmt.base
        height, deficit = _rebased(b, x.height, source.floats.min_exponent - fmt.min_exponent)
        # More than p places below the least exponent, the number is under half the least positive one.
        return Parts(x.negative, DigitArithmetic(b, fmt.base).shift_down(x.digits, deficit, fmt.precision), height)

    def from_binary(self, b: Builder, negative: int, size: Bits, exponent: int) -> Parts:
        """±size × 2^exponent, in a binary format."""
        fmt, arithmetic = self.encoding.floats, DigitArithmetic(b, 2)
        assert fmt.base == 2
        height = len(size) + exponent - fmt.min_exponent
        digits = arithmetic.zeros(fmt.precision) + [[bit] for bit in size] + arithmetic.zeros(max(0, -height))
        return Parts(negative, digits, naturals.constant(max(0, height)))

    def multiple(self, b: Builder, word: Sequence[int], factor: int) -> tuple[int, Bits]:
        """A word's sign, and the factor times its size, counted in `unit`."""
        parts, base = self._unpack(b, word), self.encoding.floats.base
        size: Bits = []
        for digit in reversed(parts.digits):
            size = digit + size if base == 2 else naturals.add(b, naturals.times(b, size, base), digit)
        size = naturals.times(b, size, factor)
        for place, bit in enumerate(parts.height):
            size = naturals.choose(b, bit, naturals.times(b, size, base**2**place), size)
        return parts.negative, size

    def rounded(self, b: Builder, exact: Parts) -> Word:
        return pack(b, self.encoding, rounded(b, self.encoding.floats, exact))

    def at_most(self, b: Builder, left: Sequence[int], right: Sequence[int]) -> int:
        x, y = self._unpack(b, left), self._unpack(b, right)
        smaller, larger = naturals.less(b, x.magnitude, y.magnitude), naturals.less(b, y.magnitude, x.magnitude)
        return b.mux(b.xor(x.negative, y.negative), x.negative, b.mux(x.negative, smaller, larger) ^ 1)

    def valid(self, b: Builder, word: Sequence[int]) -> int:
        """Whether the word is the word of a value."""
        fmt, x = self.encoding.floats, self._unpack(b, word)
        nonzero = b.any_(flat(x.digits))
        subnormal = b.and_(b.any_(x.height) ^ 1, TRUE if fmt.subnormals else nonzero ^ 1)
        conditions = [
            *(naturals.less(b, digit, naturals.constant(fmt.base)) for digit in x.digits),
            naturals.less(b, largest(DigitArithmetic(b, fmt.base), fmt).magnitude, x.magnitude) ^ 1,
            b.or_(b.any_(x.digits[-1]), subnormal),
            b.or_(nonzero, x.negative ^ 1),
            b.differ(pack(b, self.encoding, x), word) ^ 1,
        ]
        return b.all_(conditions)

    def any_word(self, b: Builder, free: Sequence[int]) -> Word:
        """The word of the value that `free` spells in the binary encoding, or of zero if it spells none.

        Free bits so give every valid word and nothing else.
        """
        binary = Reference(Encoding(self.encoding.floats, "binary"))
        spelled = naturals.choose(b, binary.valid(b, free), [int(bit) for bit in free], [FALSE])
        return spelled if self == binary else pack(b, self.encoding, binary._unpack(b, spelled))

    def _unpack(self, b: Builder, word: Sequence[int]) -> Parts:
        return unpack(b, self.encoding, [int(bit) for bit in word])

    def _left_aligned(self, b: Builder, x: Parts, lift: int) -> Parts:
        """With a first digit of 1, even if it is subnormal. To leave room, the height is too great by `lift`."""
        assert self.encoding.floats.base == 2
        return normalised(DigitArithmetic(b, 2), replace(x, height=naturals.add(b, x.height, naturals.constant(lift))))

    def _product(self, b: Builder, left: Sequence[int], right: Sequence[int]) -> tuple[Parts, Bits]:
        """The product, but for the places by which it has yet to be shifted down to reach the least exponent."""
        fmt, x, y = self.encoding.floats, self._unpack(b, left), self._unpack(b, right)
        height, deficit = _rebased(b, naturals.add(b, x.height, y.height), fmt.min_exponent)
        digits = DigitArithmetic(b, fmt.base).multiply(x.digits, y.digits)
        return Parts(b.xor(x.negative, y.negative), digits, height), deficit


def reference_of(encoding: Encoding) -> Reference | FixedReference:
    return FixedReference(encoding.format) if isinstance(encoding.format, FixedFormat) else Reference(encoding)


def _rebased(b: Builder, height: Bits, offset: int) -> tuple[Bits, Bits]:
    """How far height + offset is above zero, and how far below."""
    raised = naturals.add(b, height, naturals.constant(max(0, offset)))
    size, below = naturals.distance(b, raised, naturals.constant(max(0, -offset)))
    return naturals.choose(b, below, [], size), naturals.choose(b, below, size, [])


def _ordered(arithmetic: DigitArithmetic, x: Parts, y: Parts) -> tuple[Parts, Parts]:
    """The larger in magnitude first."""
    swap = naturals.less(arithmetic.b, x.magnitude, y.magnitude)
    return _choose(arithmetic, swap, y, x), _choose(arithmetic, swap, x, y)


def _combined(arithmetic: DigitArithmetic, big: Parts, negative: int, aligned: Digits) -> Parts:
    """The sum of a number and a smaller one, whose digits start at the same place and go on further."""
    b, room = arithmetic.b, arithmetic.zeros(1)
    padded = arithmetic.zeros(len(aligned) - len(big.digits)) + big.digits
    total = arithmetic.add_or_subtract(padded + room, aligned + room, b.xor(big.negative, negative))
    return Parts(big.negative, total, naturals.add(b, big.height, [TRUE]))


def _choose(arithmetic: DigitArithmetic, condition: int, then: Parts, otherwise: Parts) -> Parts:
    return Parts(
        arithmetic.b.mux(condition, then.negative, otherwise.negative),
        arithmetic.choose(condition, then.digits, otherwise.digits),
        naturals.choose(arithmetic.b, condition, then.height, otherwise.height),
    )
