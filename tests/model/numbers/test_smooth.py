import decimal
import hashlib
import math
from fractions import Fraction

import gmpy2
import numpy as np
import pytest

from bnlkit.model.numbers.activations import built_in
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.numbers.smooth import approximate, describe_error

FUNCTIONS = {"sigmoid": lambda x: 1 / (1 + gmpy2.exp(-x)), "tanh": gmpy2.tanh, "gaussian": lambda x: gmpy2.exp(-x * x)}
SMOOTH = tuple(FUNCTIONS)

# Stored networks name these activations. A change here changes what their proofs meant: add a new name instead.
PINNED = {
    "e2m1": "4536a103ece17869",
    "e2m3": "b08f7f4215881a80",
    "e3m2": "1673c6e4a7786993",
    "e4m3": "c49bbab493ce4f27",
    "e5m2": "102277bd9e9db5ff",
    "bf16": "6e16973896011255",
    "fp16": "7130604578e1cdee",
    "fp32": "18dc03f264e57fc3",
    "F(1,1,10)": "41bc93216e358e4a",
    "F(2,2,3)": "08c5801b265ec5b2",
    "F(4,1,10)": "e7297844a8a7f05d",
    "Fn(12,2,2)": "bec2ef33bc9d9fd5",
}


def true_value(name, x):
    with gmpy2.context(precision=400):
        return Fraction(*map(int, FUNCTIONS[name](gmpy2.mpfr(gmpy2.mpq(max(-200, min(200, x))))).as_integer_ratio()))


def digest(fmt, make=built_in):
    pieces = [(str(p.upto), *map(str, p.coefficients)) for name in SMOOTH for p in make(name, fmt).pieces]
    return hashlib.sha256(repr(pieces).encode()).hexdigest()[:16]


@pytest.mark.parametrize("format", PINNED)
def test_the_pieces_never_change(format):
    assert digest(parse_format(format)) == PINNED[format]


@pytest.mark.parametrize("format", ["e4m3", "bf16"])
def test_the_callers_decimal_context_does_not_matter(format):
    with decimal.localcontext(decimal.Context(3, decimal.ROUND_UP)):
        assert digest(parse_format(format), approximate) == PINNED[format]


@pytest.mark.parametrize("name", SMOOTH)
@pytest.mark.parametrize("format", ["e2m1", "e2m3", "e3m2", "e4m3", "e5m2", "F(1,1,10)", "F(2,2,3)", "Fn(3,2,2)"])
def test_small_formats_are_correctly_rounded(name, format):
    fmt = parse_format(format)
    activation, values = built_in(name, fmt), [fmt.value(k) for k in range(-fmt.top, fmt.top + 1)]
    assert [activation(x) for x in values] == [fmt.round(true_value(name, x)) for x in values]


@pytest.mark.parametrize("name", SMOOTH)
@pytest.mark.parametrize(("format", "bound"), [("bf16", 7e-3), ("fp16", 1e-3), ("fp32", 5e-7), ("F(4,1,10)", 7e-4)])
def test_wide_formats(name, format, bound):
    fmt = parse_format(format)
    activation = built_in(name, fmt)
    values = [fmt.round(Fraction(x)) for x in np.random.default_rng(0).normal(0, 3, 150)]
    assert activation.error / 4 < max(abs(activation(x) - true_value(name, x)) for x in values) <= activation.error
    assert activation.error <= bound
    assert activation.order <= 2
    assert len(activation.pieces) < 200
    landmarks = {"sigmoid": [0, Fraction(1, 2), 1], "tanh": [-1, 0, 1], "gaussian": [0, 1, 0]}[name]
    assert [activation(x) for x in (-fmt.largest, Fraction(0), fmt.largest)] == landmarks
    assert all(min(landmarks) <= activation(x) <= 1 for x in values)
    if name != "sigmoid":
        values += [piece.upto for piece in activation.pieces[:-1]]
        assert all(activation(-x) == (-1 if name == "tanh" else 1) * activation(x) for x in values)


def test_tanh_keeps_small_values():
    fmt = parse_format("fp16")
    assert built_in("tanh", fmt)(fmt.value(3)) == fmt.value(3)


@pytest.mark.parametrize("format", ["F(1,11,2)", "F(20,1,2)", "Fn(12,2,2)", "F(1,1,256)", "F(48,10,2)"])
def test_odd_formats_report_their_error(format):
    fmt = parse_format(format)
    activation = built_in("sigmoid", fmt)
    assert abs(float(activation(Fraction(1))) - 1 / (1 + math.exp(-1))) <= activation.error < 0.3


def test_the_notice_says_how_the_error_was_measured():
    assert "measured on all values" in describe_error(built_in("tanh", parse_format("fp16")))
    assert "measured on 256 values of each piece" in describe_error(built_in("tanh", parse_format("fp32")))
