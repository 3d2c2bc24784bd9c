"""The paper's float arithmetic as the operators from which a network's translation is built."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...model.errors import InputError, quote
from ...model.logic.blocks import Block
from ...model.numbers.encodings import Encoding
from ...model.numbers.integers import to_digits
from ..arithmetic.blocks import BlockRequest, OperatorsFactory, block_of
from .floats import FloatArithmetic
from .integers import IntegerArithmetic, integer_arithmetic
from .rules import Bit, Rules, all_, and_, any_, not_, or_
from .words import Float, Integer

_FOLDED_VALUES = 1_024  # in a larger format few weights are equal, and a block for each would take too long to build


def halting_operators(arithmetic: str | IntegerArithmetic) -> OperatorsFactory:
    integers = integer_arithmetic(arithmetic)
    return lambda encoding: _Operators(encoding, integers)


@dataclass(frozen=True)
class _Operators:
    """The arithmetic is one-hot. With the binary encoding, each block unpacks its operands and packs its result."""

    encoding: Encoding
    integers: IntegerArithmetic

    def folds(self, operator: BlockRequest) -> bool:
        return operator.kind in ("at_least", "select") or self.encoding.floats.count <= _FOLDED_VALUES

    def block(self, operator: BlockRequest) -> Block:
        fmt, width = self.encoding.floats, self.encoding.width
        rules = Rules(width * operator.operands.count(None))
        floats = FloatArithmetic(rules, self.integers, fmt)
        words = (self._read(rules, rules.inputs[at : at + width]) for at in range(0, len(rules.inputs), width))
        operands = [next(words) if given is None else Float.constant(given, fmt) for given in operator.operands]
        if operator.kind == "at_least":
            bits = [not_(floats.greater(operands[1], operands[0]))]
        else:
            result = _result(floats, operator, *operands)
            bits = result.bits if self.encoding.name == "onehot" else self._packed(rules, result)
        return block_of(operator, self.encoding, rules.ending_in(bits))

    def _read(self, rules: Rules, word: Sequence[Bit]) -> Float:
        fmt, step, middle = self.encoding.floats, self.encoding.digit_bits, 1 + self.encoding.exponent_bits
        if self.encoding.name == "onehot":
            return Float.of(word, fmt.base, fmt.exponent_digits)
        field, packed = word[1:middle], word[middle:]
        exponents = {e: _spells(field, self._field(e)) for e in range(fmt.min_exponent, fmt.max_exponent + 1)}
        if fmt.base == 2:  # the first digit is implied, and a field of 0 also stands for the least exponent
            packed = [any_(field), *packed]
            exponents[fmt.min_exponent] = _spells(field[:-1], 0)
        digits = tuple(
            tuple(rules.define("digit", _spells(packed[at : at + step], hot)) for hot in range(fmt.base))
            for at in range(0, len(packed), step)
        )
        cases = {exponent: rules.define("field", body) for exponent, body in exponents.items()}
        return Float(Integer(not_(word[0]), digits), Integer.tabled(rules, "exponent", fmt.base, cases))

    def _packed(self, rules: Rules, x: Float) -> list[Bit]:
        fmt, digits = self.encoding.floats, x.significand.digits
        exponents = range(fmt.min_exponent, fmt.max_exponent + 1)
        cases = {self._field(e): rules.define("field", x.exponent.equals(e)) for e in exponents}
        field = _binary(cases, self.encoding.exponent_bits)
        if fmt.base == 2:
            field, digits = [and_(bit, digits[0][1]) for bit in field], digits[1:]
        packed = [bit for digit in digits for bit in _binary(dict(enumerate(digit)), self.encoding.digit_bits)]
        return [not_(x.significand.plus), *field, *packed]

    def _field(self, exponent: int) -> int:
        """The exponent field of a normalised number."""
        return exponent - self.encoding.floats.min_exponent + (self.encoding.floats.base == 2)


def _result(floats: FloatArithmetic, operator: BlockRequest, x: Float, *others: Float) -> Float:
    match operator.kind:
        case "add":
            return floats.add(x, others[0])
        case "multiply":
            return floats.multiply(x, others[0])
        case "select":
            return floats.select(x, operator.numbers, others)
        case "max" | "pick":
            kept, other = others[1:] if operator.kind == "pick" else (x, others[0])
            rises, fmt = floats.greater(others[0], x), floats.format
            pairs = zip(kept.bits, other.bits, strict=True)
            bodies = [or_(and_(rises, new), and_(not_(rises), old)) for old, new in pairs]
            return Float.of([floats.rules.define("choice", body) for body in bodies], fmt.base, fmt.exponent_digits)
    raise InputError(f"only the compact circuits have the operation {quote(operator.kind)}; leave --circuits out")


def _spells(bits: Sequence[Bit], number: int) -> Bit:
    return all_(bit if one else not_(bit) for bit, one in zip(bits, to_digits(number, 2, len(bits)), strict=True))


def _binary(cases: dict[int, Bit], width: int) -> list[Bit]:
    """The bits of the number whose condition holds."""
    return [any_(bit for number, bit in cases.items() if number >> place & 1) for place in reversed(range(width))]
