import decimal
import hashlib
import json
import math
from fractions import Fraction

import gmpy2
import numpy as np
import pytest

import bnlkit
from bnlkit.model.numbers.activations import SMOOTH, built_in, elu
from bnlkit.model.numbers.deviation import deviation
from bnlkit.model.numbers.doubles import to_doubles
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.numbers.smooth import approximate, describe_error, function_of
from bnlkit.model.numbers.vector import vectorised


def _elu(alpha, scale=1, stretch=1):
    return lambda x: gmpy2.mpq(scale) * (x if x > 0 else gmpy2.mpq(alpha) * gmpy2.expm1(x / gmpy2.mpq(stretch)))


def _softplus(x):
    return max(x, 0) + gmpy2.log1p(gmpy2.exp(-abs(x)))


def _cubic(x):
    return gmpy2.sqrt(2 / gmpy2.const_pi()) * (x + gmpy2.mpq(44715, 10**6) * x**3)


FUNCTIONS = {
    "sigmoid": lambda x: 1 / (1 + gmpy2.exp(-x)),
    "tanh": gmpy2.tanh,
    "gaussian": lambda x: gmpy2.exp(-x * x),
    "erf": gmpy2.erf,
    "softplus": _softplus,
    "silu": lambda x: x / (1 + gmpy2.exp(-x)),
    "gelu": lambda x: x * gmpy2.erfc(-x / gmpy2.sqrt(2)) / 2,
    "gelu_tanh": lambda x: x * (1 + gmpy2.tanh(_cubic(x))) / 2,
    "mish": lambda x: x * gmpy2.tanh(_softplus(x)),
    "elu": _elu(1),
    "selu": _elu(float(np.float32(1.6732632423543772)), float(np.float32(1.0507009873554805))),
}
RATIONAL = {
    "softsign": lambda x: x / (1 + abs(x)),
    "hardsigmoid": lambda x: Fraction(min(max(x + 3, 0), 6)) / 6,
    "hardswish": lambda x: x * min(max(x + 3, 0), 6) / 6,
}
FIRST, LATER = SMOOTH[:3], SMOOTH[3:]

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
PINNED_LATER = {
    "e4m3": "5fa5cce789ab0878",
    "bf16": "c2bba9f0d5ba485f",
    "fp16": "148af4982dc769e9",
    "fp32": "6c3bd790df94289d",
}


def true_value(name, x):
    if name in RATIONAL:
        return RATIONAL[name](x)
    with gmpy2.context(precision=400):
        y = FUNCTIONS[name](gmpy2.mpfr(gmpy2.mpq(max(-200, min(x, 200) if name in FIRST else x))))
        return Fraction(*map(int, y.as_integer_ratio()))


def digest(fmt, make=built_in, names=FIRST):
    pieces = [(str(p.upto), *map(str, p.coefficients)) for name in names for p in make(name, fmt).pieces]
    return hashlib.sha256(repr(pieces).encode()).hexdigest()[:16]


@pytest.mark.parametrize("format", PINNED_LATER)
def test_the_pieces_of_gelu_and_its_kin_never_change(format):
    assert digest(parse_format(format), names=LATER) == PINNED_LATER[format]


@pytest.mark.parametrize("format", PINNED)
def test_the_pieces_never_change(format):
    assert digest(parse_format(format)) == PINNED[format]


@pytest.mark.parametrize("format", ["e4m3", "bf16"])
def test_the_callers_decimal_context_does_not_matter(format):
    with decimal.localcontext(decimal.Context(3, decimal.ROUND_UP)):
        assert digest(parse_format(format), approximate) == PINNED[format]


@pytest.mark.slow
@pytest.mark.parametrize("name", SMOOTH)
@pytest.mark.parametrize("format", ["e2m1", "e2m3", "e3m2", "e4m3", "e5m2", "F(1,1,10)", "F(2,2,3)", "Fn(3,2,2)"])
def test_small_formats_are_correctly_rounded(name, format):
    fmt = parse_format(format)
    activation, values = built_in(name, fmt), [fmt.value(k) for k in range(-fmt.top, fmt.top + 1)]
    assert [activation(x) for x in values] == [fmt.round(true_value(name, x)) for x in values]


@pytest.mark.parametrize("name", FIRST)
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


@pytest.mark.parametrize("name", LATER)
@pytest.mark.parametrize(("format", "bound"), [("bf16", 8e-3), ("fp16", 1.3e-3), ("fp32", 5e-7)])
def test_fitted_functions_from_the_least_value_to_the_largest(name, format, bound):
    fmt = parse_format(format)
    activation = built_in(name, fmt)
    for x in (fmt.round(Fraction(x)) for x in np.random.default_rng(0).normal(0, 3, 30)):
        assert abs(activation(x) - true_value(name, x)) <= 1.1 * activation.error * max(1, abs(true_value(name, x)))
    assert activation.error <= bound
    assert activation(Fraction(0)) == fmt.round(true_value(name, Fraction(0)))
    for x in (sign * Fraction(2) ** power for sign in (-1, 1) for power in range(-12, 0)):
        assert abs(activation(x) / true_value(name, x) - 1) <= 32 * bound
    tails = tuple(tuple(map(fmt.round, tail)) for tail in function_of(activation).tails)
    assert (activation.pieces[0].coefficients, activation.pieces[-1].coefficients) == tails


@pytest.mark.parametrize(("alpha", "scale", "stretch"), [(0.25, 1, 0.25), (12, 1, 12), (-2, 3, 1), (0, 1, 1)])
def test_elus_with_other_constants(alpha, scale, stretch):
    fmt = parse_format("fp16")
    activation, function = elu(fmt, *map(Fraction, (alpha, scale, stretch))), _elu(alpha, scale, stretch)
    for x in (Fraction(k, 8) for k in range(-400, 30, 3)):
        true = float(function(gmpy2.mpfr(float(x))))
        assert abs(activation(x) - true) <= activation.error * max(1, abs(true)) and activation.error < 4e-3


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: built_in("gelu", parse_format("F(20,1,2)")), "no polynomial with numbers of F.20,1,2. comes close"),
        (lambda: elu(parse_format("fp16"), Fraction(-1), stretch=Fraction(-1)), "grows exponentially"),
        (lambda: elu(parse_format("fp16"), Fraction(10**6)), "use a wider format"),
        (lambda: elu(parse_format("fp32"), Fraction(10**30)), "of a size from"),
    ],
)
def test_an_impossible_fit_is_refused(make, message):
    with pytest.raises(bnlkit.InputError, match=message):
        make()


def test_a_file_keeps_its_own_meaning_of_a_built_in_name(tmp_path):
    nodes = [{"name": "x", "input": True}, {"name": "y", "from": {"x": "1"}, "activation": "gelu", "output": True}]
    own = {"gelu": [{"coefficients": ["3"]}]}
    text = json.dumps(
        {"bnlkit": "network", "version": 1, "format": "fp16", "feedforward": True, "activations": own, "nodes": nodes}
    )
    (tmp_path / "own.json").write_text(text)
    bnlkit.save(bnlkit.load(tmp_path / "own.json"), tmp_path / "again.json")
    for name in ("own.json", "again.json"):
        assert bnlkit.load(tmp_path / name).activation(1)(Fraction(1)) == 3


def _all_of(fmt):
    return [*(built_in(name, fmt) for name in SMOOTH), elu(fmt, Fraction(3), Fraction(2), Fraction(1, 4))]


def test_what_the_bound_assumes_of_each_function():
    """Its float64 twin is right, and its curvature is within the envelope."""
    for activation in _all_of(parse_format("e2m1")):
        function, x = function_of(activation), np.arange(-3000, 3000) / 64 + 1 / 128
        step, stretch = 2.0**-8, float(function.stretch)
        bends = np.abs(function.double(x - step) - 2 * function.double(x) + function.double(x + step)) / step**2
        assert (bends <= function.bend / (1 + np.abs(x) / stretch) ** 3).all(), activation.name
        points = [*x[::97], 1e-9, -1e-9, 1e4, -1e4, 1e90, -1e90]
        exact = np.array([float(function.exact(Fraction(point))) for point in points])
        assert (np.abs(function.double(np.array(points)) - exact) <= 2.0**-46 * np.maximum(1, np.abs(exact))).all()


@pytest.mark.slow
@pytest.mark.parametrize("format", ["e2m1", "e4m3", "bf16", "fp16", "fp32", "Fn(8,3,2)", "F(3,1,10)"])
def test_the_bound_holds_for_rounded_results_and_for_real_operands(format):
    fmt, rng = parse_format(format), np.random.default_rng(0)
    middle = fmt.ordinal(Fraction(1, 64)), fmt.ordinal(Fraction(32))
    ordinals = np.concatenate([rng.integers(-fmt.top, fmt.top + 1, 2000), rng.integers(*middle, 20000)])
    ordinals *= rng.choice([-1, 1], len(ordinals))
    x = to_doubles(fmt, ordinals)
    between = x * rng.uniform(0.5, 1, len(x))
    for activation in _all_of(fmt):
        found, true = deviation(activation), function_of(activation).double
        chosen = np.searchsorted([float(piece.upto) for piece in activation.pieces[:-1]], between)
        c = np.array([[*map(float, piece.coefficients), 0, 0][:3] for piece in activation.pieces])[chosen].T
        overflowed = np.zeros(len(x), bool)
        rounded = to_doubles(fmt, vectorised(fmt).activate(activation, ordinals, overflowed))
        errors = [
            (np.abs(rounded - true(x)) / (found.base + found.slope * np.abs(x)))[~overflowed].max(),
            (
                np.abs(c[0] + c[1] * between + c[2] * between**2 - true(between))
                / (found.base + found.slope * np.abs(between))
            ).max(),
        ]
        assert found.ours / 8 < max(errors) <= found.ours, activation.name
