"""The reference circuits against the exact arithmetic. The compact operators meet the same table."""

from functools import cache

import ml_dtypes
import numpy as np
import pytest
from planes import evaluate, evaluate_block, operand_pairs

from bnlkit.model.logic.aig import Builder, source_literals
from bnlkit.model.networks.dataflow import Operation
from bnlkit.model.numbers.encodings import ENCODINGS, Encoding
from bnlkit.model.numbers.floats import NAMED, parse_format
from bnlkit.translate.arithmetic.blocks import BlockRequest
from bnlkit.translate.arithmetic.compact.operators import CompactOperators
from bnlkit.verify.reference.arithmetic import Reference
from bnlkit.verify.reference.circuits import instantiate

SMALL = [f"{kind}({shape})" for kind in ("F", "Fn") for shape in ("1,1,2", "2,1,2", "1,2,2", "3,2,2", "1,1,3", "2,1,3")]
SMALL += ["F(4,1,2)", "F(1,1,4)", "F(1,1,5)", "e2m1", "e2m3", "e3m2"]
SAMPLED = ["F(1,1,10)", "Fn(2,1,10)", "F(3,1,10)", "F(4,2,3)", "F(3,1,7)", "F(2,1,6)", "F(2,1,16)", "F(6,2,2)"]
SAMPLED += [name for name in NAMED if name not in SMALL]
EIGHT_BITS = {"e4m3": ml_dtypes.float8_e4m3fn, "e5m2": ml_dtypes.float8_e5m2}
EIGHT_BITS |= dict.fromkeys(["F(3,4,2)", "F(4,3,2)", "F(5,2,2)", "F(6,1,2)"])


@cache
def table(name):
    fmt = parse_format(name)
    x, y = operand_pairs(fmt, 8000 if name in SMALL else 3000)
    assert (len(x) == fmt.count**2) == (name in SMALL)
    value = cache(fmt.value)
    pairs = [(value(a), value(b)) for a, b in zip(x.tolist(), y.tolist(), strict=True)]
    return x, y, np.array([fmt.ordinal(a + b) for a, b in pairs]), np.array([fmt.ordinal(a * b) for a, b in pairs])


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL + SAMPLED)
def test_circuits_agree_with_exact_arithmetic(name):
    x, y, sums, products = table(name)
    for encoding in (Encoding(parse_format(name), style) for style in ENCODINGS):
        reference, compact, width = Reference(encoding), CompactOperators(encoding), encoding.width
        rows = np.hstack([encoding.encode_array(x), encoding.encode_array(y)])
        b = Builder(2 * width)
        left, right = source_literals(0, width), source_literals(width, width)
        for kind, literals, expected in [
            ("add", reference.rounded(b, reference.sum(b, left, right)), encoding.encode_array(sums)),
            ("multiply", reference.rounded(b, reference.product(b, left, right)), encoding.encode_array(products)),
            ("at_least", [reference.at_most(b, right, left)], (x >= y)[:, None]),
        ]:
            assert (evaluate(b.graph(), literals, rows) == expected).all(), (encoding, kind)
            block = compact.block(BlockRequest(kind, (None, None)))
            assert (evaluate_block(block, len(literals), rows) == expected).all(), (encoding, kind)


def nearest(values, exact):
    """The ordinals of the nearest of these values, which rise from 0. A tie goes to the even one."""
    above = np.clip(np.searchsorted(values, abs(exact)), 1, len(values) - 1)
    middle = (values[above - 1] + values[above]) / 2
    down = (abs(exact) < middle) | (abs(exact) == middle) & (above % 2 == 1)
    return np.sign(exact).astype(int) * (above - down)


@pytest.mark.parametrize("name", EIGHT_BITS)
@pytest.mark.parametrize("style", ENCODINGS)
def test_every_operand_pair_of_the_8_bit_formats(name, style):
    """The oracle uses none of our rounding: doubles hold each sum and product exactly, and it looks up the nearest."""
    fmt, dtype = parse_format(name), EIGHT_BITS[name]
    encoding = Encoding(fmt, style)
    values = np.array([float(fmt.value(ordinal)) for ordinal in range(fmt.top + 1)])
    x, y = operand_pairs(fmt, 2**16)
    assert Encoding(fmt, "binary").width == 8 and len(np.unique(x * 256 + y)) == fmt.count**2
    a, b = (np.sign(operand) * values[abs(operand)] for operand in (x, y))
    sums, products = nearest(values, a + b), nearest(values, a * b)
    if dtype is not None:
        assert (np.arange(fmt.top + 1, dtype=np.uint8).view(dtype).astype(float) == values).all()
        for exact, ordinals in ((a + b, sums), (a * b, products)):
            assert (np.minimum(abs(exact), values[-1]).astype(dtype).view(np.uint8) == abs(ordinals)).all()

    expected = {
        Operation("add", encoding.format, (0, 1)): encoding.encode_array(sums),
        Operation("multiply", encoding.format, (0, 1)): encoding.encode_array(products),
        Operation("at_least", None, (0, 1)): (a >= b)[:, None],
    }
    for bound in (-fmt.top, -1, 0, fmt.lead, fmt.top):
        chosen = np.where(a <= float(fmt.value(bound)), y, x)
        expected[Operation("select", encoding.format, (0, 1, 0), (bound,))] = encoding.encode_array(chosen)
    rows = np.hstack([encoding.encode_array(x), encoding.encode_array(y)])
    for operation, words in expected.items():
        builder = Builder(2 * encoding.width)
        operands = source_literals(0, builder.sources).reshape(2, -1)
        free = Operation("free", encoding.format)
        *_, result = instantiate(builder, encoding.name, [free, free, operation], operands)
        assert (evaluate(builder.graph(), result, rows) == words).all(), operation


@pytest.mark.parametrize("name", [*SMALL, "F(1,1,10)", "Fn(2,1,10)", "e4m3", "e5m2", "fp16", "bf16"])
@pytest.mark.parametrize("style", ENCODINGS)
def test_free_bits_give_every_valid_word_and_no_other(name, style):
    encoding = Encoding(parse_format(name), style)
    free = Encoding(encoding.format, "binary").width
    b = Builder(free)
    word = Reference(encoding).any_word(b, source_literals(0, free))
    reached = evaluate(b.graph(), word, (np.arange(2**free)[:, None] >> np.arange(free) & 1).astype(np.uint8))
    every = encoding.encode_array(np.arange(-encoding.format.top, encoding.format.top + 1))
    assert {row.tobytes() for row in reached} == {row.tobytes() for row in every}


@pytest.mark.parametrize("name", ["fp32", "F(3,1,10)", "F(4,2,3)"])
@pytest.mark.parametrize("style", ENCODINGS)
def test_free_bits_keep_the_value_in_wide_formats(name, style):
    encoding = Encoding(parse_format(name), style)
    binary, ordinals = Encoding(encoding.format, "binary"), table(name)[0]
    b = Builder(binary.width)
    word = Reference(encoding).any_word(b, source_literals(0, binary.width))
    assert (evaluate(b.graph(), word, binary.encode_array(ordinals)) == encoding.encode_array(ordinals)).all()


@pytest.mark.parametrize("name", ["F(2,1,2)", "Fn(2,2,2)", "F(1,1,3)", "Fn(2,1,3)", "e2m1"])
@pytest.mark.parametrize("style", ENCODINGS)
def test_validity_is_what_the_decoder_accepts(name, style):
    encoding = Encoding(parse_format(name), style)
    b = Builder(encoding.width)
    valid = Reference(encoding).valid(b, source_literals(0, encoding.width))
    rows = (np.arange(2**encoding.width)[:, None] >> np.arange(encoding.width) & 1).astype(np.uint8)
    assert evaluate(b.graph(), [valid], rows)[:, 0].tolist() == [encoding.decode(row) is not None for row in rows]
