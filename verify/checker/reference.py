"""The functions of `functions.py` as gates. A value is its binary word, with the least significant bit first."""

from fractions import Fraction

from .float_gates import FloatGates, Number
from .functions import Function
from .gates import FALSE, TRUE, Bits, Circuit, constant, fit, literals
from .numbers import Floats, Format, Integers
from .refusal import uncovered


def value_bits(format: Format, ordinal: int) -> Bits:
    return literals(format.word(ordinal, "binary"))[::-1]


def encoded(c: Circuit, format: Format, word: Bits, encoding: str) -> Bits:
    """As a program has it."""
    return FloatGates(c, format).onehot(word) if isinstance(format, Floats) and encoding == "onehot" else word[::-1]


def valid(c: Circuit, format: Format, word: Bits) -> int:
    """Whether it is the word of a value."""
    if isinstance(format, Floats):
        return FloatGates(c, format).valid(word)
    first, last = value_bits(format, format.ordinals[0]), value_bits(format, format.ordinals[-1])
    return c.either(_below(c, format, word, first), _below(c, format, last, word)) ^ 1


def result_bits(c: Circuit, function: Function, operands: list[Bits]) -> Bits:
    read, result, x = function.read, function.result, operands[0]
    match function.kind, result:
        case "select" | "steps", _:
            *choices, chosen = operands[1:] or [value_bits(result, level) for level in function.levels]
            for bound, choice in zip(reversed(function.bounds), reversed(choices), strict=True):
                chosen = c.choose(_below(c, read, value_bits(read, bound), x), chosen, choice)
            return chosen
        case "max", _:
            return c.choose(_below(c, read, x, operands[1]), operands[1], x)
        case "pick", _:
            return c.choose(_below(c, read, x, operands[1]), operands[3], operands[2])
        case "at_least", _:
            return [_below(c, read, x, operands[1]) ^ 1]
        case _, Floats():
            gates = FloatGates(c, result)
            return gates.rounded(_unrounded(gates, function, operands))
        case _, Integers() if isinstance(read, Integers):
            return _integer_result(c, function, read, result, operands)
    raise uncovered(f"the operation {function.kind} from floats to integers")


def _below(c: Circuit, format: Format, x: Bits, y: Bits) -> int:
    """With its sign inverted, a word orders as a natural number. A negative float's magnitude is inverted too."""
    if isinstance(format, Floats):
        return c.less(*([*c.flipped(word[-1], word[:-1]), word[-1] ^ 1] for word in (x, y)))
    return c.less(*([*word[:-1], word[-1] ^ (format.low < 0)] for word in (x, y)))


def _unrounded(gates: FloatGates, function: Function, operands: list[Bits]) -> Number:
    c, read = gates.c, function.read
    if isinstance(read, Integers) and function.kind == "convert":
        ordinal = _ordinal(c, read, operands[0], _room(read))
        multiplier = constant(read.unit.numerator, read.unit.numerator.bit_length())
        digits = c.multiply(c.negated(ordinal[-1], ordinal), multiplier, len(ordinal) + len(multiplier))
        height = len(digits) - _places(read.unit) - gates.format.min_exponent
        return Number(ordinal[-1], digits, constant(height, abs(height).bit_length() + 1))
    if isinstance(read, Integers):
        raise uncovered(f"the operation {function.kind} from integers to floats")
    numbers = [FloatGates(c, read).read(operand) for operand in operands]
    match function.kind, numbers:
        case "convert", [x]:
            offset = read.min_exponent - gates.format.min_exponent
            width = len(x.height) + abs(offset).bit_length() + 1
            return x._replace(height=c.add(fit(x.height, width), constant(offset, width)))
        case "add", [x, y]:
            return gates.sum(x, y)
        case "multiply", [x, y]:
            return gates.product(x, y)
        case "fuse", [x, y, z]:
            return gates.fused(x, y, z)
        case "divide", [x, y]:
            return gates.quotient(x, y)
        case "root", [x]:
            return gates.root(x)
    raise uncovered(f"the operation {function.kind} on floats")


def _integer_result(c: Circuit, function: Function, read: Integers, result: Integers, operands: list[Bits]) -> Bits:
    if function.kind == "convert" and not result.wraps and read.unit == result.unit == 1:
        width = max(_room(read), _room(result)) + 1  # so that a difference does not overflow
        ordinal, ends = _ordinal(c, read, operands[0], width), (result.ordinals[0], result.ordinals[-1])
        first, last = (constant(end, width) for end in ends)
        ordinal = c.choose(
            c.subtract(ordinal, first)[-1], first, c.choose(c.subtract(last, ordinal)[-1], last, ordinal)
        )
    elif len(result.ordinals) != 2**result.bits:
        raise uncovered("wrapping in a format that leaves words unused")
    elif function.kind == "add":
        ordinal = c.add(_ordinal(c, read, operands[0], result.bits), _ordinal(c, read, operands[1], result.bits))
    elif function.kind == "scale" or (function.kind == "convert" and result.wraps):
        factor = function.factor if function.kind == "scale" else read.unit / result.unit
        width, size = result.bits + _places(factor), abs(factor.numerator)
        product = c.multiply(_ordinal(c, read, operands[0], width), constant(size, width), width)
        ordinal = c.negated(TRUE if factor < 0 else FALSE, product)[_places(factor) :]
    else:
        raise uncovered(f"the operation {function.kind} on these integers")
    return c.add(ordinal[: result.bits], constant(result.zero, result.bits))


def _ordinal(c: Circuit, format: Integers, word: Bits, width: int) -> Bits:
    """Modulo 2 to that width."""
    return c.add(fit(word, width, word[-1] if format.low < 0 else FALSE), constant(-format.zero, width))


def _room(format: Integers) -> int:
    """Bits that hold each ordinal and its negation, and the word."""
    return max(abs(format.ordinals[0]), abs(format.ordinals[-1]), 2**format.bits).bit_length() + 1


def _places(number: Fraction) -> int:
    """After its binary point."""
    if number.denominator.bit_count() != 1:
        raise uncovered("a scale that is no binary fraction")
    return number.denominator.bit_length() - 1
