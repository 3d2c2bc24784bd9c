"""A floating-point unit: sums, products, the two fused, quotients, roots, conversion and comparison."""

from ....model.errors import InputError
from ....model.numbers.encodings import Encoding
from ....model.numbers.floats import FloatFormat
from .codec import Codec, Float
from .netlist import HIGH, LOW, Bus, Netlist, fixed
from .significands import Significand, Significands, wires


class FloatUnit:
    def __init__(self, net: Netlist, encoding: Encoding) -> None:
        self.net, self.encoding, self.format = net, encoding, encoding.floats
        self.codec, self.digits = Codec(net, encoding), Significands(net, encoding.floats.base)

    def add(self, x: Float, y: Float) -> Float:
        return self._round(self._sum(x, y))

    def multiply(self, x: Float, y: Float) -> Float:
        return self._round(self._product(x, y, self.format.precision + 2))

    def fuse(self, x: Float, y: Float, addend: Float) -> Float:
        """x × y + addend. The product keeps all its digits, unless they lie below those of the least value."""
        precision = self.format.precision
        product = self._product(x, y, 2 * precision + 2)
        nonzero = self.net.some(product.digits[0])  # or subnormal, and then of scale 0 already
        product = product._replace(scale=self.net.gated(nonzero, product.scale))
        addend = addend._replace(digits=addend.digits + self.digits.fixed(0, precision + 2))
        return self._round(self._sum(product, addend))

    def divide(self, x: Float, y: Float) -> Float:
        """In base 2. Where y is 0, the result is x."""
        net, fmt = self.net, self.format
        (top, top_scale), (bottom, bottom_scale) = (self._unpacked(number, fmt.precision) for number in (x, y))
        rest, digits = [*top, LOW], []
        for _ in range(fmt.precision + 2):
            fits, rest = self._reduced(rest, bottom)
            digits.append([fits])
            rest = [LOW, *rest[: len(bottom)]]
        width = (self.codec.span + fmt.precision + abs(fmt.min_exponent) + 1).bit_length() + 1
        inverted = [1 ^ wire for wire in bottom_scale + fixed(0, width)]
        scale = net.sum(net.sum(top_scale, inverted, width, HIGH), fixed(1 - fmt.min_exponent, width), width)
        exact = self._in_range(net.parity(x.minus, y.minus), scale, [*digits, [net.some(rest)]], fmt.precision + 2)
        return self._switch(bottom[-1], self._round(exact), x)

    def root(self, x: Float) -> Float:
        """In base 2. That of a negative number is 0."""
        net, fmt = self.net, self.format
        lift = fmt.precision + (fmt.precision + fmt.min_exponent) % 2  # the scale is then odd just if the exponent is
        size, (odd, *half) = self._unpacked(x, lift)
        size = net.gated(1 ^ x.minus, size)
        radicand = fixed(0, fmt.precision + 1) + net.switch(odd, size, [LOW, *size])
        rest: Bus = []
        found: Bus = []
        while radicand:
            fits, rest = self._reduced(radicand[-2:] + rest, [HIGH, LOW, *found])
            radicand, found, rest = radicand[:-2], [fits, *found], rest[: len(found) + 2]
        offset = -(fmt.min_exponent + lift) // 2
        width = (2 ** len(half) + abs(offset)).bit_length() + 1
        digits = [[wire] for wire in (*reversed(found), net.some(rest))]
        return self._round(self._in_range(LOW, net.sum(half, fixed(offset, width), width, odd), digits, len(digits)))

    def convert(self, x: Float, source: FloatFormat) -> Float:
        """A number of another format."""
        if source.base != self.format.base:
            raise InputError(f"no circuit converts {source} to {self.format}, whose base differs")
        offset = source.min_exponent - self.format.min_exponent
        width = max(source.max_exponent - self.format.min_exponent, abs(offset)).bit_length() + 1
        scale = self.net.sum(x.scale, fixed(offset, width), width)
        return self._round(self._in_range(x.minus, scale, x.digits, self.format.precision + 2))

    def from_integer(self, minus: int, size: Bus, exponent: int) -> Float:
        """±size × 2^exponent."""
        if self.format.base != 2:
            raise InputError(f"no circuit converts an integer to {self.format}, whose base is not 2")
        scale = len(size) + exponent - self.format.min_exponent
        digits = [[wire] for wire in reversed(size)]
        signed_scale = fixed(scale, abs(scale).bit_length() + 1)
        return self._round(self._in_range(minus, signed_scale, digits, self.format.precision + 2))

    def key(self, word: Bus) -> Bus:
        """A natural number that orders words as their values."""
        x = self.codec.read(word)
        return [*(self.net.parity(x.minus, wire) for wire in wires(x.digits) + x.scale), 1 ^ x.minus]

    def below(self, left: Bus, right: Bus) -> int:
        """Of two words."""
        x, y = self.codec.read(left), self.codec.read(right)
        return self.greater(y, x)

    def greater(self, x: Float, y: Float) -> int:
        net = self.net
        as_positive = net.either(y.minus, self._larger(x, y))
        return net.switch(x.minus, [net.both(y.minus, self._larger(y, x))], [as_positive])[0]

    def _sum(self, x: Float, y: Float) -> Float:
        """Unrounded. The smaller operand is aligned with a guard, a round and a sticky digit."""
        net, digits, bits = self.net, self.digits, max(len(x.scale), len(y.scale))
        swap = self._larger(y, x)
        big, small = self._switch(swap, y, x), self._switch(swap, x, y)
        gap = net.sum(big.scale, [1 ^ wire for wire in small.scale], bits, HIGH)
        aligned = digits.shifted_right(small.digits + digits.fixed(0, 3), gap)
        subtract = net.parity(x.minus, y.minus)
        carry, total = digits.sum(big.digits + digits.fixed(0, 3), digits.complement_if(subtract, aligned), subtract)
        overflow = [net.both(carry, 1 ^ subtract), *[LOW] * (digits.bits - 1)]
        total, scale = digits.shifted_left([overflow, *total], net.sum(big.scale, [], bits + 1, HIGH))
        return Float(big.minus, scale, total)

    def _product(self, x: Float, y: Float, length: int) -> Float:
        net, least = self.net, self.format.min_exponent
        width = max(2 * self.codec.span + least, -least).bit_length() + 1
        scale = net.sum(x.scale, net.sum(y.scale, fixed(least, width), width), width)
        return self._in_range(net.parity(x.minus, y.minus), scale, self.digits.product(x.digits, y.digits), length)

    def _unpacked(self, x: Float, lift: int) -> tuple[Bus, Bus]:
        """A significand that starts with 1, even if x is subnormal; and its scale plus `lift`, which leaves room."""
        width = (self.codec.span + lift).bit_length()
        digits, scale = self.digits.shifted_left(x.digits, self.net.sum(x.scale, fixed(lift, width), width))
        return wires(digits), scale

    def _reduced(self, number: Bus, taken: Bus) -> tuple[int, Bus]:
        """Whether `taken` fits into the number, and the number less it if so."""
        width = max(len(number), len(taken))
        inverted = [1 ^ wire for wire in taken + fixed(0, width - len(taken))]
        *difference, fits = self.net.sum(number, inverted, width + 1, HIGH)
        return fits, self.net.switch(fits, difference, number)

    def _in_range(self, minus: int, signed_scale: Bus, significand: Significand, length: int) -> Float:
        """Normalised or subnormal, with `length` digits of which the last is sticky."""
        net, digits = self.net, self.digits
        *scale, tiny = signed_scale
        significand, room = digits.shifted_left(significand, net.gated(1 ^ tiny, scale))
        deficit = net.gated(tiny, net.negated_if(HIGH, scale))
        return Float(minus, room, digits.shifted_right(digits.shortened(significand, length), deficit))

    def _larger(self, x: Float, y: Float) -> int:
        return self.net.exceeds(wires(x.digits) + x.scale, wires(y.digits) + y.scale)

    def _switch(self, select: int, on: Float, off: Float) -> Float:
        minus, *scale = self.net.switch(select, [on.minus, *on.scale], [off.minus, *off.scale])
        return Float(minus, scale, self.digits.switch(select, on.digits, off.digits))

    def _round(self, number: Float) -> Float:
        """From a normalised or subnormal number with extra digits."""
        net, digits, fmt = self.net, self.digits, self.format
        kept, extra = number.digits[: fmt.precision], number.digits[fmt.precision :]
        if fmt.base % 2:
            up = digits.over_half(extra)
        else:  # the last kept digit's parity, put below the rest, tips a tie
            half = wires(digits.fixed(fmt.base ** len(extra) // 2, len(extra)))
            up = net.exceeds([kept[-1][0], *wires(extra)], [LOW, *half])
        carry, kept = digits.sum(kept, digits.fixed(0, fmt.precision), up)
        kept[0][0] = net.either(kept[0][0], carry)
        normal = net.some(kept[0])
        scale = net.gated(normal, net.sum(number.scale, [], max(len(number.scale) + 1, self.codec.scale_bits), carry))
        if not fmt.subnormals:
            kept = [net.gated(normal, digit) for digit in kept]
        minus = net.both(number.minus, net.some(wires(kept)))
        top = Float(minus, fixed(self.codec.span, self.codec.scale_bits), digits.fixed(fmt.max_significand, len(kept)))
        saturate = self._larger(Float(minus, scale, kept), top)
        return self._switch(saturate, top, Float(minus, scale[: self.codec.scale_bits], kept))
