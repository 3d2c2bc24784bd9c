from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from halting_proofs import halted, never, outputs_on, time_of

from bnlkit import InputError, paper, run
from bnlkit.model.logic.aig import Builder, source_literals
from bnlkit.model.numbers.encodings import Encoding
from bnlkit.model.numbers.floats import paper_format, parse_format
from bnlkit.model.numbers.polynomials import Piece, pairwise_sum, piecewise, powers
from bnlkit.paper import IntegerFormat
from bnlkit.verify.reference.arithmetic import Reference

BASES = ["F(3,2,2)", "F(2,1,3)", "F(1,1,10)"]


def rounded(exact):
    return lambda reference, builder, *words: reference.rounded(builder, exact(reference, builder, *words))


def agrees_with_reference(program, name, operands, meaning):
    """Whether no valid operands make the program's output differ from that of the reference circuits."""
    fmt = parse_format(name)
    reference, width = Reference(Encoding(fmt)), Encoding(fmt, "binary").width
    builder = Builder(operands * width)
    words = [reference.any_word(builder, source_literals(k * width, width).tolist()) for k in range(operands)]
    printed, _ = halted(program, builder, [bit for word in words for bit in word])
    return never(builder, builder.differ(printed, meaning(reference, builder, *words)))


def computes(program, source, target, function):
    """Whether a program of one operand gives the exact arithmetic's value on every value."""
    ordinals = np.arange(-source.top, source.top + 1)
    wanted = np.array([target.ordinal(function(source.value(ordinal))) for ordinal in ordinals.tolist()])
    return (
        outputs_on(program, Encoding(source).encode_array(ordinals)) == Encoding(target).encode_array(wanted).tolist()
    )


def result(program, name, *operands, source=None):
    bits = Encoding(parse_format(source or name)).encode_values(map(Fraction, operands))
    (output,) = run(program, bits).outputs
    return Encoding(parse_format(name)).decode_values(output.values)[0]


def unrestricted(significand, exponent, p, q, base):
    s, e = IntegerFormat(p, base).encode(significand), IntegerFormat(q, base).encode(exponent)
    return [e[0], s[0], *e[1:], *s[1:]]


def signed(digits, base):
    return range(1 - base**digits, base**digits)


@pytest.mark.parametrize(
    ("name", "arithmetic"),
    [*product([*BASES, "Fn(2,2,2)"], ["paper", "ripple"]), *product(["F(1,1,2)", "e4m3"], ["paper"])],
)
def test_addition_and_multiplication_are_proved_against_the_reference(name, arithmetic):
    assert agrees_with_reference(paper.float_addition(name, arithmetic=arithmetic), name, 2, rounded(Reference.sum))
    assert agrees_with_reference(
        paper.float_multiplication(name, arithmetic=arithmetic), name, 2, rounded(Reference.product)
    )


def test_that_proof_can_fail():
    assert not agrees_with_reference(paper.float_addition("F(2,1,3)"), "F(2,1,3)", 2, rounded(Reference.product))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "terms"), [("F(2,1,2)", 5), ("F(2,1,3)", 3), ("F(1,1,10)", 3), ("F(2,1,2)", 1)])
def test_sum_is_proved_against_the_reference(name, terms):
    def tree(reference, builder, *words):
        return pairwise_sum(words, lambda x, y: reference.rounded(builder, reference.sum(builder, x, y)))

    assert agrees_with_reference(paper.float_sum(name, terms), name, terms, tree)


@pytest.mark.parametrize("name", BASES)
def test_powers_and_piecewise_polynomials_on_all_values(name):
    fmt = parse_format(name)
    for n in (0, 1, 2, 3, 7):
        power = paper.float_power(name, n)
        assert computes(power, fmt, fmt, lambda x, n=n: {0: Fraction(1), **powers(x, n, fmt.multiply)}[n])
    pieces = [(-1, (2, 0, 1, "1/2")), (0, (0,)), (fmt.value(1), (1,)), (None, ("1/3", -1, 3))]
    bend = piecewise("bend", fmt, [Piece(b and Fraction(b), tuple(map(Fraction, c))) for b, c in pieces])
    assert computes(paper.piecewise_polynomial(bend), fmt, fmt, bend)
    assert computes(paper.piecewise_polynomial("relu", name), fmt, fmt, lambda x: max(x, Fraction(0)))


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("F(5,3,2)", "F(2,2,2)"),
        ("F(5,2,2)", "Fn(3,1,2)"),
        ("F(3,2,2)", "F(1,1,2)"),
        ("F(2,2,2)", "F(2,2,2)"),
        ("F(5,2,3)", "F(2,1,3)"),
        ("F(3,1,10)", "F(1,1,10)"),
        ("F(1,2,10)", "F(1,1,10)"),
        ("F(6,4,2)", "e4m3"),
    ],
)
def test_rounding_on_all_values(source, target):
    assert computes(paper.rounding(source, target), parse_format(source), parse_format(target), lambda x: x)


@pytest.mark.parametrize("subnormals", [True, False])
@pytest.mark.parametrize("shape", [(2, 1, 2), (4, 2, 2), (3, 1, 3), (2, 1, 10)])
def test_normalisation_on_all_unrestricted_numbers(shape, subnormals):
    (p, q, base), fmt = shape, paper_format(*shape, subnormals)
    numbers = list(product(signed(p, base), signed(q, base)))
    wanted = [Encoding(fmt).encode_values([s * Fraction(base) ** (e - p)]) for s, e in numbers]
    assert outputs_on(paper.normalisation(fmt), [unrestricted(s, e, *shape) for s, e in numbers]) == wanted


@pytest.mark.parametrize(("shape", "n_digits", "wider_q"), [((2, 2, 2), 2, 3), ((3, 1, 3), 2, 2), ((1, 1, 10), 1, 2)])
def test_shifts_on_all_numbers_and_amounts(shape, n_digits, wider_q):
    (p, q, base), fmt = shape, paper_format(*shape)
    cases = list(product(signed(p, base), signed(q, base), signed(n_digits, base)))
    rows = [unrestricted(s, e, *shape) + IntegerFormat(n_digits, base).encode(n) for s, e, n in cases]
    zero = (0, 1 - base**wider_q)
    right = [(s * base ** (p - n), e + n) if 0 <= n <= p else zero for s, e, n in cases]
    left = [(s * base**n, e - n) if 0 <= n <= p and abs(s) < base ** (p - n) else zero for s, e, n in cases]
    assert outputs_on(paper.shift_right(fmt), rows) == [unrestricted(*x, 2 * p, wider_q, base) for x in right]
    assert outputs_on(paper.shift_left(fmt), rows) == [unrestricted(*x, p, wider_q, base) for x in left]


def test_the_papers_shifting_and_normalisation_examples():
    row = unrestricted(235, 9, 3, 1, 10) + IntegerFormat(1, 10).encode(2)
    assert outputs_on(paper.shift_right("F(3,1,10)", 2), [row]) == [unrestricted(235, 11, 5, 2, 10)]
    tiny = [unrestricted(1, -99, 2, q, 10) for q in (2, 3)]
    assert outputs_on(paper.normalisation("F(2,2,10)"), tiny[:1]) == tiny[:1]
    assert outputs_on(paper.normalisation("F(2,3,10)"), tiny[1:]) == [unrestricted(10, -100, 2, 3, 10)]


@pytest.mark.parametrize(
    ("name", "x", "operator", "y", "wanted"),
    [
        ("F(2,1,2)", "1", "+", "3/8", "3/2"),  # digits past the first dropped one count
        ("F(2,1,10)", "10", "+", "0.51", "11"),
        ("F(2,1,3)", "4/3", "*", "8/3", "4"),  # half a unit in an odd base
        ("F(2,1,2)", "1/4", "*", "1/2", "1/8"),  # below the least exponent
        ("F(3,1,2)", "3/16", "*", "7/8", "3/16"),  # and rounded only once
        ("F(2,1,2)", "1", "+", "1", "3/2"),  # saturation with no carry from rounding
        ("F(1,1,2)", "1/2", "+", "1/4", "1"),  # both neighbours are odd
        ("F(1,1,10)", "9", "+", "0.5", "10"),
        ("F(1,1,3)", "3", "+", "-2/3", "2"),  # an operand p + 1 places down
        ("F(2,1,10)", "100", "+", "-0.99", "99"),
        ("Fn(2,1,2)", "1/4", "*", "3/4", "1/4"),  # round, then flush
        ("F(2,1,2)", "1", "+", "1/2", "3/2"),  # the exponent's increment does not saturate
        ("F(2,1,2)", "-1", "*", "0", "0"),  # no negative zero
    ],
)
def test_where_the_printed_algorithms_fail(name, x, operator, y, wanted):
    program = paper.float_addition(name) if operator == "+" else paper.float_multiplication(name)
    assert result(program, name, x, y) == Fraction(wanted)


@pytest.mark.parametrize(
    ("source", "target", "x", "wanted"),
    [
        ("F(3,1,10)", "F(2,1,10)", "115", "120"),
        ("F(3,1,10)", "F(2,1,10)", "114", "110"),
        ("F(3,1,10)", "F(2,1,10)", "0.996", "1"),
        ("F(5,1,3)", "F(2,1,3)", Fraction(int("10101", 3), 3**5), "1/3"),
        ("F(5,1,3)", "F(2,1,3)", Fraction(int("1012", 3), 3**4), "4/9"),
    ],
)
def test_rounding_examples(source, target, x, wanted):
    assert result(paper.rounding(source, target), target, x, source=source) == Fraction(wanted)


def test_the_order_of_evaluation():
    name = "F(1,1,10)"
    sums = {(): 0, (5, 9): 10, (1, 5, 9): 20, (10, 0, 4, 4): 20, (10, 4, 4): 10}
    assert {terms: result(paper.float_sum(name, len(terms)), name, *terms) for terms in sums} == sums
    square = piecewise("square", parse_format(name), [Piece(None, tuple(map(Fraction, (1, 2, 3))))])
    assert result(paper.piecewise_polynomial(square), name, 2) == 10  # Horner's rule gives 20


@pytest.mark.parametrize(
    "build", [paper.float_addition, paper.normalisation, paper.shift_left, lambda f: paper.rounding(f, "F(3,3,2)")]
)
def test_time_does_not_grow_with_the_format(build):
    assert time_of(build("F(32,6,2)")) == time_of(build("F(16,4,2)"))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: paper.rounding("F(2,1,2)", "F(3,1,2)"), "at least the precision"),
        (lambda: paper.rounding("F(3,1,3)", "F(2,1,2)"), "same base"),
        (lambda: paper.normalisation("fp16"), "lacks some exponents"),
        (lambda: paper.float_sum("fp16", -1), "whole number"),
        (lambda: paper.float_sum("fp32", 10**9), "too large"),
        (lambda: paper.piecewise_polynomial("relu"), "needs a number format"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(InputError, match=message):
        build()
