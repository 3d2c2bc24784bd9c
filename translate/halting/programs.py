"""Each arithmetic lemma as a halting program of its own. Inputs and printed bits are one-hot representations."""

import re
from collections.abc import Callable
from fractions import Fraction

from ...model.errors import InputError, quote
from ...model.execution.memory import require_room
from ...model.logic.programs import Program
from ...model.numbers.encodings import Encoding
from ...model.numbers.floats import FloatFormat, parse_format
from ...model.numbers.integers import IntegerFormat
from ...model.numbers.polynomials import Activation, pairwise_sum
from ..axiom import activation_in
from .floats import FloatArithmetic
from .integers import IntegerArithmetic, integer_arithmetic
from .rules import Rules, when
from .words import Float, Integer, digits_needed, is_zero

Arithmetic = str | IntegerArithmetic
Format = str | FloatFormat

_OVERHEAD = 4  # rules take that much more room while they are Python objects


def integer_comparison(format: str | IntegerFormat, *, arithmetic: Arithmetic = "paper") -> Program:
    """1 if x > y, and otherwise 0. With the paper's arithmetic it halts in round 3."""
    fmt = _integer_format(format)
    integers, rules, x, y = _integer_operands(fmt, arithmetic, additions=1 / fmt.precision)
    return _integer_program(rules, fmt, Integer.indicator(integers.greater(rules, x, y), fmt.base))


def integer_addition(format: str | IntegerFormat, *, arithmetic: Arithmetic = "paper") -> Program:
    """The saturating sum, for all signs."""
    fmt = _integer_format(format)
    integers, rules, x, y = _integer_operands(fmt, arithmetic, additions=1)
    return _integer_program(rules, fmt, integers.add(rules, x, y))


def integer_multiplication(format: str | IntegerFormat, *, arithmetic: Arithmetic = "paper") -> Program:
    """The saturating product."""
    fmt = _integer_format(format)
    integers, rules, x, y = _integer_operands(fmt, arithmetic, additions=2 * fmt.precision + fmt.base)
    return _integer_program(rules, fmt, integers.multiply(rules, x, y))


def shift_right(format: Format, limit: int | None = None, *, arithmetic: Arithmetic = "paper") -> Program:
    """An unrestricted float shifted by an integer from 0 to `limit` (default max(p, q)); other amounts give zero.

    The integer has the digits that the limit needs. The result has `limit` more digits and perhaps a longer exponent.
    """
    fmt = parse_format(format)
    steps = max(fmt.precision, fmt.exponent_digits) if limit is None else _count("the limit", limit)
    require_room("the program", 0, _OVERHEAD * 10 * steps * fmt.precision * fmt.base, "lower the limit")
    return _shifter(fmt, steps, arithmetic, lambda unit, x, amount: unit.shift_right(x, amount, steps))


def shift_left(format: Format, *, arithmetic: Arithmetic = "paper") -> Program:
    """An unrestricted float less some of its leading zeros; an amount that it does not have gives zero.

    The integer has the digits that p needs. The result's exponent may be longer.
    """
    fmt = parse_format(format)
    return _shifter(fmt, fmt.precision, arithmetic, FloatArithmetic.shift_left)


def normalisation(format: Format, *, arithmetic: Arithmetic = "paper") -> Program:
    """From an unrestricted float with the format's p, q and base to the format. Fn flushes subnormals to zero."""
    fmt = parse_format(format)
    if not fmt.max_exponent == -fmt.min_exponent == fmt.base**fmt.exponent_digits - 1:
        raise InputError(f"{fmt} lacks some exponents of its unrestricted format; normalise in F(p,q,b) or Fn(p,q,b)")
    unit, (x,) = _float_operands(fmt, fmt, 1, arithmetic)
    return _float_program(unit, [x], unit.normalise(x), words=False)


def rounding(source: Format, format: Format, *, arithmetic: Arithmetic = "paper") -> Program:
    """From the format `source` to the nearest value of a narrower one: ties to even, and saturating."""
    wide, fmt = parse_format(source), parse_format(format)
    covers = wide.min_exponent <= fmt.min_exponent and wide.max_exponent >= fmt.max_exponent
    if wide.base != fmt.base or wide.precision < fmt.precision or not covers:
        raise InputError(
            f"cannot round from {wide} to {fmt}; the source needs the same base, and at least the precision and "
            "the exponents of the target"
        )
    unit, (x,) = _float_operands(wide, fmt, 1, arithmetic)
    return _float_program(unit, [x], unit.round(x), words=wide == fmt)


def float_addition(format: Format, *, arithmetic: Arithmetic = "paper") -> Program:
    """The rounded sum. With the paper's arithmetic, its time does not grow with the format."""
    return float_sum(format, 2, arithmetic=arithmetic)


def float_multiplication(format: Format, *, arithmetic: Arithmetic = "paper") -> Program:
    """The rounded product."""
    fmt = parse_format(format)
    unit, (x, y) = _float_operands(fmt, fmt, 2, arithmetic, products=1)
    return _float_program(unit, [x, y], unit.multiply(x, y))


def float_sum(format: Format, terms: int, *, arithmetic: Arithmetic = "paper") -> Program:
    """The paper's SUM of so many floats: neighbours are added level by level."""
    fmt = parse_format(format)
    unit, operands = _float_operands(fmt, fmt, _count("the number of terms", terms), arithmetic)
    return _float_program(unit, operands, pairwise_sum(operands or [Float.constant(0, fmt)], unit.add))


def float_power(format: Format, exponent: int, *, arithmetic: Arithmetic = "paper") -> Program:
    """x^i is x^k times x^(i-k), for the greatest power of two k below i."""
    fmt, products = parse_format(format), 2 * _count("the exponent", exponent).bit_length()
    unit, (x,) = _float_operands(fmt, fmt, 1, arithmetic, products)
    square, result = x, None
    for place in range(exponent.bit_length()):
        if place:
            square = unit.multiply(square, square)
        if exponent >> place & 1:
            result = square if result is None else unit.multiply(square, result)
    return _float_program(unit, [x], result or Float.constant(fmt.ordinal(Fraction(1)), fmt))


def piecewise_polynomial(
    function: str | Activation, format: Format | None = None, *, arithmetic: Arithmetic = "paper"
) -> Program:
    """A built-in activation by name, or a network's own."""
    function = activation_in(function, format)
    fmt, products = function.floats, function.order + sum(piece.order for piece in function.pieces)
    unit, (x,) = _float_operands(fmt, fmt, 1, arithmetic, products)
    return _float_program(unit, [x], unit.piecewise(function, x))


def _count(what: str, number: int) -> int:
    if not isinstance(number, int) or not 0 <= number < 2**31:
        raise InputError(f"{what} is {number}; give a whole number from 0 to {2**31 - 1:,}")
    return number


def _integer_format(text: str | IntegerFormat) -> IntegerFormat:
    if isinstance(text, IntegerFormat):
        return text
    if match := re.fullmatch(r"z\((\d{1,9}),(\d{1,9})\)", "".join(str(text).split()).lower()):
        return IntegerFormat(int(match[1]), int(match[2]))
    raise InputError(f"{quote(text)} is not an integer format; write Z(p,base), such as Z(3,10)")


def _integer_operands(
    fmt: IntegerFormat, arithmetic: Arithmetic, additions: float
) -> tuple[IntegerArithmetic, Rules, Integer, Integer]:
    integers = integer_arithmetic(arithmetic)
    symbols = additions * integers.addition_size(fmt.precision, fmt.base) + 10 * fmt.width * fmt.base
    require_room("the program", 10 * max(1, additions) * fmt.width, _OVERHEAD * symbols, "use a smaller format")
    rules = Rules(2 * fmt.width)
    x, y = (Integer.of(rules.inputs[at : at + fmt.width], fmt.base) for at in (0, fmt.width))
    return integers, rules, x, y


def _integer_program(rules: Rules, fmt: IntegerFormat, exact: Integer) -> Program:
    """Prints the nearest number of the format."""
    fits = rules.define("fits", is_zero(exact.digits[: -fmt.precision]))
    largest, result = Integer.constant(fmt.largest, fmt.base), exact.resized(fmt.precision)
    digits = [when(fits, *pair) for pair in zip(result.bits[1:], largest.bits[1:], strict=True)]
    names = [name for word in "xyz" for name in _integer_names(word, result)]
    return rules.halting(names, [result.plus, *digits])


def _float_operands(
    source: FloatFormat, fmt: FloatFormat, count: int, arithmetic: Arithmetic, products: int = 0, extra: int = 0
) -> tuple[FloatArithmetic, list[Float]]:
    """`extra` more input bits follow the floats."""
    integers, width = integer_arithmetic(arithmetic), Encoding(source).width
    additions = 4 * count + products * (source.precision + source.base)
    symbols = additions * integers.addition_size(2 * source.precision + source.exponent_digits, source.base)
    require_room("the program", 20 * additions * width, _OVERHEAD * symbols, "use a smaller format or fewer terms")
    rules = Rules(count * width + extra)
    words = [rules.inputs[k * width : (k + 1) * width] for k in range(count)]
    return FloatArithmetic(rules, integers, fmt), [
        Float.of(word, source.base, source.exponent_digits) for word in words
    ]


def _float_program(unit: FloatArithmetic, operands: list[Float], result: Float, words: bool = True) -> Program:
    """If `words`, the program claims that its operands and its result are all values of the unit's format."""
    labels = ["x", "y"] if len(operands) <= 2 else [f"x{k + 1}" for k in range(len(operands))]
    names = [
        name for word, x in [*zip(labels, operands, strict=False), ("z", result)] for name in _float_names(word, x)
    ]
    return unit.rules.halting(names, result.bits, Encoding(unit.format) if words else None)


def _shifter(
    fmt: FloatFormat, limit: int, arithmetic: Arithmetic, shift: Callable[[FloatArithmetic, Float, Integer], Float]
) -> Program:
    width = IntegerFormat(digits_needed(limit, fmt.base), fmt.base).width
    unit, (x,) = _float_operands(fmt, fmt, 1, arithmetic, extra=width)
    amount = Integer.of(unit.rules.inputs[-width:], fmt.base)
    result = shift(unit, x, amount)
    names = [*_float_names("x", x), *_integer_names("n", amount), *_float_names("z", result)]
    return unit.rules.halting(names, result.bits)


def _integer_names(word: str, x: Integer) -> list[str]:
    """x.plus, then x.1.0 for "the first digit is 0", and so on."""
    return [f"{word}.plus", *(f"{word}.{place + 1}.{hot}" for place in range(len(x.digits)) for hot in range(x.base))]


def _float_names(word: str, x: Float) -> list[str]:
    exponent, significand = _integer_names(f"{word}.e", x.exponent), _integer_names(word, x.significand)
    return [exponent[0], significand[0], *exponent[1:], *significand[1:]]
