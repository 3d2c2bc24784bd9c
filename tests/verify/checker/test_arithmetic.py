"""The checker's exact arithmetic against NumPy and the product's, and its gates against its exact arithmetic."""

import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from feedforward import build, operator_rows
from quantised import fixed_network, quantised_network, random_layers
from random_models import random_network

from bnlkit.model.networks.choosing import under
from bnlkit.model.networks.exact import Evaluator
from bnlkit.model.numbers.encodings import Encoding
from bnlkit.model.numbers.floats import parse_format
from bnlkit.verify.certificates.plain_graph import _format, plain_graph
from bnlkit.verify.checker.functions import Function
from bnlkit.verify.checker.gates import Circuit
from bnlkit.verify.checker.network import Constant, Network
from bnlkit.verify.checker.numbers import BIT, Floats, Integers, width
from bnlkit.verify.checker.reference import encoded, result_bits, valid
from bnlkit.verify.checker.refusal import Refusal

ARITY = {"add": 2, "multiply": 2, "fuse": 3, "divide": 2, "root": 1, "max": 2, "pick": 4, "at_least": 2}
SMALL = ["F(1,1,2)", "F(1,2,2)", "e2m1", "F(2,2,2)", "Fn(3,2,2)", "e3m2", "e2m3"]
WIDE = ["e4m3", "e5m2", "fp16", "bf16", "fp32"]
INTEGERS = [
    Integers(-8, 7),
    Integers(0, 15, Fraction(3, 16), 5),
    Integers(-7, 7, zero=-3),
    Integers(0, 1),
    Integers(-64, 63, Fraction(1, 8), wraps=True),
    Integers(-4, 3, Fraction(1, 2), wraps=True),
    Integers(0, 31, zero=40),
]


def floats(name):
    return Floats(**_format(parse_format(name)))


def cases_of(fmt, arity, most=6_000):
    """All, or else those around the ends, the binades and each other."""
    if len(fmt.ordinals) ** arity <= most:
        return list(product(fmt.ordinals, repeat=arity))
    rng, low, high = random.Random(0), fmt.ordinals[0], fmt.ordinals[-1]
    step = getattr(fmt, "lead", 1)

    def case():
        first = rng.choice([rng.randint(low, high), rng.randint(low, high) // step * step, 0, high])
        near = [first, -first, first - step * rng.randint(0, 30), high // 2, 0, rng.randint(low, high)]
        noise = (rng.choice([0, 1, -1, step // 2, rng.randint(-step, step)]) for _ in range(arity))
        return tuple(min(high, max(low, rng.choice(near) + each)) for each in noise)

    return [case() for _ in range(most // 3)]


def by_gates(function, cases, encoding):
    bits = width(function.read, "binary")
    c = Circuit(bits * len(cases[0]))
    operands = [c.inputs[at : at + bits] for at in range(0, len(c.inputs), bits)]
    result = encoded(c, function.result, result_bits(c, function, operands), encoding)
    rows = zip(*("".join(function.read.word(x, "binary")[::-1] for x in case) for case in cases), strict=True)
    values = c.simulate([int("".join(row), 2) for row in rows], 2 ** len(cases) - 1)
    return ["".join(word) for word in zip(*(f"{values[bit]:0{len(cases)}b}" for bit in result), strict=True)]


def assert_gates_are_exact(function, cases, encoding="binary"):
    assert by_gates(function, cases, encoding) == [function.result.word(function(case), encoding) for case in cases]


@pytest.mark.parametrize("name", [*SMALL, "e4m3", "F(2,1,3)", "Fn(2,1,3)", "F(1,1,10)", "F(2,1,4)", "F(1,1,3)"])
def test_values_words_and_rounding_are_the_products(name):
    theirs, ours = parse_format(name), floats(name)
    assert ours.top == theirs.top
    for ordinal, encoding in product(ours.ordinals, ("onehot", "binary")):
        assert ours.word(ordinal, encoding) == "".join(map(str, Encoding(theirs, encoding).encode(ordinal)))
    values = [ours.value(ordinal) for ordinal in ours.ordinals]
    assert values == [theirs.value(ordinal) for ordinal in ours.ordinals]
    for (low, high), share in product(zip(values, [*values[1:], 3 * values[-1]], strict=True), range(8)):
        exact = low + (high - low) * Fraction(share, 8)
        assert ours.rounded(exact) == theirs.ordinal(exact)


@pytest.mark.parametrize(("name", "dtype"), [("fp16", np.float16), ("fp32", np.float32)])
@pytest.mark.parametrize("kind", ["add", "multiply", "divide", "root"])
def test_exact_arithmetic_is_numpys(name, dtype, kind):
    fmt, theirs = floats(name), {"add": np.add, "multiply": np.multiply, "divide": np.divide, "root": np.sqrt}[kind]
    cases = cases_of(fmt, ARITY[kind])
    with np.errstate(all="ignore"):
        results = theirs(*np.array([[float(fmt.value(x)) for x in case] for case in cases], dtype).T)
    finite = [(case, Fraction(float(x))) for case, x in zip(cases, results, strict=True) if np.isfinite(x)]
    assert len(finite) > 500 and all(fmt.value(Function(kind, fmt, fmt)(case)) == x for case, x in finite)


@pytest.mark.slow
@pytest.mark.parametrize("name", SMALL + WIDE)
@pytest.mark.parametrize("kind", ARITY)
def test_float_gates_are_exact(name, kind):
    fmt = floats(name)
    function = Function(kind, BIT if kind == "at_least" else fmt, fmt)
    assert_gates_are_exact(function, cases_of(fmt, ARITY[kind]), "onehot" if len(name) % 2 else "binary")


@pytest.mark.parametrize("target", [*SMALL[::2], "fp16", "fp32"])
def test_conversions_to_floats_are_exact(target):
    for source in [*map(floats, ["e3m2", "F(1,2,2)", "bf16", "fp32"]), *INTEGERS, Integers(-(2**31), 2**31 - 1)]:
        assert_gates_are_exact(Function("convert", floats(target), source), cases_of(source, 1, 900), "onehot")


@pytest.mark.parametrize("read", INTEGERS)
def test_integer_gates_are_exact(read):
    rng = random.Random(0)
    for result in INTEGERS:
        is_whole = len(result.ordinals) == 2**result.bits
        bounds, levels = sorted(rng.sample(read.ordinals, 2)), rng.choices(result.ordinals, k=3)
        functions = [Function("steps", result, read, tuple(bounds), tuple(levels))]
        functions += [Function("scale", result, read, factor=Fraction(k, 4)) for k in (-37, -4, 1, 20) if is_whole]
        functions += [Function("convert", result, read)] * (result.wraps or read.unit == result.unit == 1)
        for function in functions:
            assert_gates_are_exact(function, cases_of(read, 1))
    for kind in ("max", "pick", "at_least", *["add"] * (len(read.ordinals) == 2**read.bits)):
        assert_gates_are_exact(Function(kind, BIT if kind == "at_least" else read, read), cases_of(read, ARITY[kind]))


@pytest.mark.parametrize("fmt", [*map(floats, [*SMALL, "e4m3", "e5m2", "fp16"]), *INTEGERS])
def test_the_valid_words_are_those_of_the_values(fmt):
    """A lemma would say nothing about a value that was left out here."""
    bits = width(fmt, "binary")
    c, ones = Circuit(bits), 2**2**bits - 1
    is_valid = valid(c, fmt, c.inputs)
    rows = [int("".join(str(word >> bit & 1) for word in reversed(range(2**bits))), 2) for bit in range(bits)]
    assert c.simulate(rows, ones)[is_valid] == sum(1 << int(fmt.word(x, "binary"), 2) for x in fmt.ordinals)


def networks():
    for seed in range(6):
        yield random_network(seed, ["e4m3", "F(2,1,3)", "fp16"][seed % 3], 2, 4, feedforward=seed < 3)
        yield build("fp16", 2, operator_rows(np.random.default_rng(seed)), 2)
    for arithmetic in ("sequential", "onnxruntime", "xnnpack"):
        yield under(random_network(1, "fp32", 3, 4, feedforward=True), arithmetic)
    layers = random_layers(0, [3, 4, 2])
    yield from (fixed_network(layers, "fixed(8,3)"), fixed_network(layers, "fixed(12,2)"))
    yield from (quantised_network(layers, 8, integer_ports=ports) for ports in (True, False))


@pytest.mark.parametrize("network", list(networks()))
def test_the_operations_compute_the_graph(network):
    graph, spelled, rng = network.graph, Network(plain_graph(network)), random.Random(0)
    fmt = graph.type(0)
    for _ in range(20):
        ordinals = [fmt.nearest(Fraction(rng.gauss(0, 2))) for _ in range(graph.inputs)]
        wanted = Evaluator(graph).values([*map(fmt.value, ordinals)])

        def ordinal(value, ordinals=ordinals):
            return value.ordinal if isinstance(value, Constant) else ordinals[value]

        for function, operands in spelled.operations[graph.inputs :]:
            ordinals.append(function([*map(ordinal, operands)]))
        assert [spelled.format_of(value).value(ordinal(value)) for value in spelled.values] == wanted


def test_an_accumulator_is_not_believed_to_be_wide_enough():
    graph = plain_graph(quantised_network(random_layers(0, [3, 4, 2]), 8, integer_ports=True))
    dot = next(word for word in graph["words"] if word["operator"] == "dot")
    dot["weights"] = [weight * 2**12 for weight in dot["weights"]]
    with pytest.raises(Refusal, match="may be clamped"):
        Network(graph)


def test_an_unknown_operator_is_refused():
    graph = plain_graph(random_network(0, feedforward=True))
    graph["words"][-1]["operator"] = "cosine"
    with pytest.raises(Refusal, match="does not cover the operator cosine"):
        Network(graph)
