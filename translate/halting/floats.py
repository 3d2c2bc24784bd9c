"""Shifting, normalisation, rounding, addition and multiplication of floats, over any integer arithmetic.

Each is a fixed number of integer operations with a few rounds between them, so it takes constant time if they do.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...model.numbers.floats import FloatFormat
from ...model.numbers.polynomials import Activation, pairwise_sum, powers
from .integers import IntegerArithmetic
from .rules import NO, YES, Bit, Rules, and_, any_, not_, or_, when
from .words import Digits, Float, Integer, chosen_digit, digits_needed, either, is_zero, signed_greater


@dataclass(frozen=True)
class FloatArithmetic:
    """Adds rules for operations whose results are in the base, or in the whole, of `format`."""

    rules: Rules
    integers: IntegerArithmetic
    format: FloatFormat

    def shift_right(self, x: Float, amount: Integer, limit: int) -> Float:
        """The same number with `amount` more leading zeros, or zero unless the amount is from 0 to the limit."""
        steps = self._steps(amount, limit)
        return self._shifted(x, steps, len(x.significand.digits) + limit, amount, limit)

    def shift_left(self, x: Float, amount: Integer) -> Float:
        """The same number with `amount` fewer leading zeros, or zero unless it has that many."""
        digits = x.significand.digits
        steps = {
            -k: self.rules.define("step", and_(amount.equals(k), is_zero(digits[:k]))) for k in range(len(digits) + 1)
        }
        return self._shifted(x, steps, len(digits), amount.negated(self.rules), len(digits))

    def normalise(self, x: Float) -> Float:
        """The format's own form of an unrestricted number with the format's precision."""
        return self._finished(self._normalised(x, self.format.min_exponent), NO)

    def round(self, x: Float) -> Float:
        """The nearest value to a number that is normalised, or whose exponent is at most the format's least.

        A number below the least exponent is shifted up to it first. Doing that afterwards would round twice.
        """
        least, precision = self._constant(self.format.min_exponent), self.format.precision
        tiny = self.integers.greater(self.rules, least, x.exponent)
        gap = self._add(least, x.exponent.negated(self.rules))
        steps = {k: self.rules.define("step", and_(tiny, gap.equals(k))) for k in range(1, precision + 1)}
        digits = self._moved(x.significand.digits, {0: not_(tiny), **steps}, len(x.significand.digits) + precision)
        exponent = either(self.rules, "exponent", tiny, least, x.exponent)
        return self._rounded(Float(Integer(x.significand.plus, digits), exponent))

    def add(self, x: Float, y: Float) -> Float:
        """An operand more than p + 1 places below the other cannot matter, and the shifter makes it zero."""
        rules, reach = self.rules, self.format.precision + 1
        swap = self.integers.greater(rules, y.exponent, x.exponent)
        high, low = self._either(swap, y, x), self._either(swap, x, y)
        steps = self._steps(self._add(high.exponent, low.exponent.negated(rules)), reach)
        digits = self._moved(low.significand.digits, steps, self.format.precision + reach)
        plus = rules.define("plus", or_(low.significand.plus, not_(any_(steps.values()))))
        total = self._add(high.significand.extended(reach), Integer(plus, digits))
        exact = Float(total, self._add(high.exponent, self._constant(1)))
        return self._rounded(self._normalised(exact, self.format.min_exponent))

    def multiply(self, x: Float, y: Float) -> Float:
        product = self.integers.multiply(self.rules, x.significand, y.significand)
        return self.round(self._normalised(Float(product, self._add(x.exponent, y.exponent)), None))

    def greater(self, x: Float, y: Float) -> Bit:
        def larger(a: Float, b: Float) -> Bit:
            above = self.integers.greater(self.rules, a.exponent, b.exponent)
            below = self.integers.greater(self.rules, b.exponent, a.exponent)
            fraction = self.integers.greater(self.rules, a.significand.magnitude, b.significand.magnitude)
            return or_(above, and_(not_(below), fraction))

        body = signed_greater(x.significand.plus, y.significand.plus, larger(x, y), larger(y, x))
        return self.rules.define("greater", body)

    def select(self, x: Float, bounds: Sequence[int], choices: Sequence[Float]) -> Float:
        """The first choice whose bound, an ordinal, is at least x; or else the last."""
        past = [YES, *(self.greater(x, Float.constant(bound, self.format)) for bound in bounds), NO]
        chosen = [self.rules.define("piece", and_(past[k], not_(past[k + 1]))) for k in range(len(choices))]
        columns = zip(*(choice.bits for choice in choices), strict=True)
        bits = [self.rules.define("choice", any_(map(and_, chosen, column))) for column in columns]
        return Float.of(bits, self.format.base, self.format.exponent_digits)

    def piecewise(self, function: Activation, x: Float) -> Float:
        """All pieces share the powers of x, and are evaluated side by side."""
        fmt, power, values = self.format, powers(x, function.order, self.multiply), []
        for piece in function.pieces:
            factors = [Float.constant(fmt.ordinal(coefficient), fmt) for coefficient in piece.coefficients]
            terms = [self.multiply(power[i], factors[i]) for i in range(piece.order, 0, -1)]
            values.append(pairwise_sum([*terms, factors[0]], self.add))
        return self.select(x, [fmt.ordinal(piece.upto) for piece in function.pieces if piece.upto is not None], values)

    def _normalised(self, x: Float, least: int | None) -> Float:
        """Without leading zeros, as far as the exponent stays at least `least`, which it must be to begin with."""
        rules, digits = self.rules, x.significand.digits
        zeros = {
            count: rules.define("zeros", and_(is_zero(digits[:count]), not_(digit[0])))
            for count, digit in enumerate(digits)
        }
        steps = {-count: condition for count, condition in zeros.items()}
        exponent = self._add(x.exponent, Integer.tabled(rules, "lead", self.format.base, steps))
        if least is not None:
            subnormal = self.integers.greater(rules, self._constant(least), exponent)
            room = self._add(x.exponent, self._constant(-least))
            steps = {-k: rules.define("step", when(subnormal, room.equals(k), zeros[k])) for k in zeros}
            exponent = either(rules, "exponent", subnormal, self._constant(least), exponent)
        return Float(Integer(x.significand.plus, self._moved(digits, steps, len(digits))), exponent)

    def _rounded(self, x: Float) -> Float:
        """To the format's precision and range, for a number whose exponent is not below the least."""
        rules, fmt = self.rules, self.format
        kept, tail = x.significand.digits[: fmt.precision], x.significand.digits[fmt.precision :]
        raised = self._add(Integer(YES, kept), Integer.indicator(self._rounds_up(kept, tail), fmt.base)).digits
        carry = Integer.indicator(raised[0][1], fmt.base)  # then the rest is all zeros, and becomes 10...0
        first = either(rules, "first", raised[0][1], self._constant(1), Integer(YES, raised[1:2]))
        significand, exponent = Integer(x.significand.plus, first.digits + raised[2:]), self._add(x.exponent, carry)
        over = self.integers.greater(rules, exponent, self._constant(fmt.max_exponent))
        if fmt.max_significand < fmt.base**fmt.precision - 1:
            reserved = self.integers.greater(rules, significand.magnitude, self._constant(fmt.max_significand))
            over = rules.define("over", or_(over, and_(exponent.equals(fmt.max_exponent), reserved)))
        return self._finished(Float(significand, exponent), over)

    def _rounds_up(self, kept: Digits, tail: Digits) -> Bit:
        """The whole tail is compared with half a unit. In an odd base that is hhh... without end, so never a tie."""
        base = self.format.base
        half, rest = base ** len(tail) // 2, Integer(YES, tail)
        tie = and_(rest.equals(half), any_(kept[-1][1::2])) if base % 2 == 0 else NO
        return self.rules.define("up", or_(self.integers.greater(self.rules, rest, self._constant(half)), tie))

    def _finished(self, x: Float, saturates: Bit) -> Float:
        """As a word of the format, which has one zero and perhaps no subnormals."""
        fmt, digits = self.format, x.significand.digits
        zero = self.rules.define("zero", is_zero(digits if fmt.subnormals else digits[:1]))
        largest = Float.constant(fmt.top, fmt)
        largest = Float(Integer(x.significand.plus, largest.significand.digits), largest.exponent)
        plain = Float(x.significand, x.exponent.resized(fmt.exponent_digits))
        cases = zip(Float.constant(0, fmt).bits, largest.bits, plain.bits, strict=True)
        bits = [self.rules.define("result", when(zero, a, when(saturates, b, c))) for a, b, c in cases]
        return Float.of(bits, fmt.base, fmt.exponent_digits)

    def _shifted(self, x: Float, steps: Mapping[int, Bit], precision: int, change: Integer, limit: int) -> Float:
        """In the least unrestricted format that holds every shift up to the limit."""
        rules, base = self.rules, self.format.base
        exponent_digits = digits_needed(base ** len(x.exponent.digits) - 1 + limit, base)
        valid = rules.define("valid", any_(steps.values()))
        exponent = self._add(x.exponent, change).resized(exponent_digits)
        plus = rules.define("plus", or_(x.significand.plus, not_(valid)))
        return Float(
            Integer(plus, self._moved(x.significand.digits, steps, precision)),
            either(rules, "exponent", valid, exponent, self._constant(1 - base**exponent_digits)),
        )

    def _steps(self, amount: Integer, limit: int) -> dict[int, Bit]:
        return {k: self.rules.define("step", amount.equals(k)) for k in range(limit + 1)}

    def _moved(self, digits: Digits, steps: Mapping[int, Bit], precision: int) -> Digits:
        """The digits moved to the right by the step whose condition holds, or zeros if none does."""
        sources = (
            [(condition, digits[place - step]) for step, condition in steps.items() if 0 <= place - step < len(digits)]
            for place in range(precision)
        )
        return tuple(chosen_digit(self.rules, "shifted", self.format.base, choices) for choices in sources)

    def _either(self, condition: Bit, then: Float, otherwise: Float) -> Float:
        return Float(
            either(self.rules, "significand", condition, then.significand, otherwise.significand),
            either(self.rules, "exponent", condition, then.exponent, otherwise.exponent),
        )

    def _add(self, x: Integer, y: Integer) -> Integer:
        return self.integers.add(self.rules, x, y)

    def _constant(self, value: int) -> Integer:
        return Integer.constant(value, self.format.base)
