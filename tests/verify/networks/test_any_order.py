"""Bounds under `any`, against sums that are really taken in random orders and groupings, in exact fractions."""

import math
import os
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np
import pytest
from feedforward import build, computing, domain_of, nudged_rows, operator_rows, random_axes, random_rows
from runtimes import as_onnx, in_c, random_layers, saved

import bnlkit
from bnlkit.model.networks import SumKind
from bnlkit.model.networks.arithmetics import ARITHMETICS
from bnlkit.model.questions.properties import Comparison
from bnlkit.verify.networks.bounds.bounder import Bounder
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.joint import Joint
from bnlkit.verify.networks.partners.pairing import pair_words
from bnlkit.verify.networks.question import BoxQuestion

SEEDS = int(os.environ.get("BOUNDS_SEEDS", 8))


class Overflowed(Exception):
    pass


@cache
def rounded(fmt, more_digits, exact):
    wide = replace(
        fmt, precision=fmt.precision + more_digits, max_significand=fmt.max_significand * fmt.base**more_digits
    )
    if fmt.overflows(exact):
        raise Overflowed
    return wide.round(exact)


OPERATORS = {
    SumKind.MAXIMUM: lambda x, _: max(x),
    SumKind.PRODUCT: lambda x, _: x[0] * x[1],
    SumKind.ARGMAX: lambda x, labels: labels[x.index(max(x))],
    SumKind.QUOTIENT: lambda x, _: x[0] / (x[1] or 1),
    SumKind.ROOT: lambda x, _: Fraction(math.isqrt(int(max(x[0], 0) * 4**400)), 2**400),
}


def summed(network, node, values, round_, rng):
    fmt = network.format
    products = [values[source] * fmt.value(weight) for source, weight in network.edges(node)]
    terms = [fmt.value(network.biases[node]), *(x if rng.random() < 0.4 else round_(x) for x in products)]
    if rng.random() < 0.3:  # the largest first makes the most of the rounding
        terms.sort(key=abs)
    else:
        rng.shuffle(terms)
    in_a_row = rng.random() < 0.5
    while len(terms) > 1:
        at = len(terms) - 2 if in_a_row else rng.integers(len(terms) - 1)
        terms[at : at + 2] = [round_(terms[at] + terms[at + 1])]
    return terms[0]


def in_some_order(network, input, rng):
    """The outputs with a random accumulator, tree and fusion for each sum, rounded between layers or not."""
    fmt, values = network.format, dict(enumerate(input))
    for node in network.computed:
        more = int(rng.choice([0, 0, 0, 1, 2, 12]))

        def round_(exact, more=more):
            return rounded(fmt, more, exact)

        if network.kinds[node] == SumKind.DENSE:
            total = summed(network, node, values, round_, rng)
        else:  # each operand is read as it was left, or rounded first
            read = [rounded(fmt, int(rng.choice([0, 40])), values[source]) for source, _ in network.edges(node)]
            total = OPERATORS[network.kinds[node]](read, [fmt.value(weight) for _, weight in network.edges(node)])
        total = round_(total, more if rng.random() < 0.3 else 0)
        values[node] = network.activation(node).evaluate(total, round_)
    return [rounded(fmt, 0, values[node]) for node in network.outputs]


def bounded(network, low, high):
    """The outputs' ends and lines over a box, and whether the bounds leave room for an overflow."""
    grid = grid_of(network.format)
    joint = Joint([replace(network, arithmetic=ARITHMETICS["any"]).graph], grid)
    bounder = Bounder(joint, numbered=True, thorough=True)
    low, high = (np.array([network.format.ordinal(x) for x in end]) for end in (low, high))
    may_overflow = bounder.bound(None, grid.enclosure(low, False)[None], grid.enclosure(high, True)[None]).excess >= 0
    return bounder.states[joint.outputs(0)].copy(), bounder.lines(joint.outputs(0)), may_overflow[0]


def check_box(network, axes, rng, tries):
    states, lines, may_overflow = bounded(network, [axis[0] for axis in axes], [axis[-1] for axis in axes])
    for point in list(product(*axes)) * tries:
        try:
            outputs = in_some_order(network, point, rng)
        except Overflowed:
            assert may_overflow
            continue
        for y, state, (upper, lower) in zip(outputs, states, lines.tolist(), strict=True):
            assert state["low"] <= y <= state["high"]
            for line, value in ((upper, y), (lower, -y)):
                assert value <= sum(Fraction(c) * x for c, x in zip(line, (*point, 1), strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["e2m1", "e2m3", "e3m2", "Fn(3,2,2)", "F(2,1,3)"])
def test_every_input_of_a_small_format_alone_and_in_a_box(name):
    for seed in range(4):
        rng = np.random.default_rng([seed, 7])
        network = build(name, 1, random_rows(rng, inputs=1), 2)
        every = [network.format.value(k) for k in range(-network.format.top, network.format.top + 1)]
        for x in every:
            check_box(network, [[x]], rng, 3)
        check_box(network, [every[len(every) // 3 : -len(every) // 3]], rng, 1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["e4m3", "e5m2", "bf16", "fp16", "fp32", "Fn(2,1,10)"])
def test_boxes_in_wider_formats(name):
    for seed in range(12):
        rng = np.random.default_rng([seed, 8])
        network = build(name, 2, random_rows(rng), 2)
        check_box(network, random_axes(rng, [network.format], most=rng.choice([2, 5])), rng, 4)


@pytest.mark.parametrize("name", ["e2m3", "e4m3", "Fn(3,2,2)", "fp16", "fp32"])
def test_products_labels_and_norms_that_may_stay_unrounded(name):
    for seed in range(SEEDS):
        rng = np.random.default_rng([seed, 9])
        network = build(name, 2, operator_rows(rng), 2 + seed % 4)
        check_box(network, random_axes(rng, [network.format], most=rng.choice([2, 5])), rng, 3)


@pytest.mark.parametrize("names", [("e4m3", "e4m3"), ("fp16", "fp32"), ("bf16", "fp16")], ids=" ".join)
def test_the_difference_of_two_networks_that_each_choose_for_themselves(names):
    for seed in range(SEEDS):
        rng = np.random.default_rng([seed, 10])
        rows = operator_rows(rng)
        networks = [
            computing(build(name, 2, own, 2), "any")
            for name, own in zip(names, (rows, nudged_rows(rng, rows)), strict=True)
        ]
        formats = [network.format for network in networks]
        grid, axes = grid_of(*formats), random_axes(rng, formats, most=5)
        gaps = {}
        for point, _ in product(product(*axes), range(3)):
            with suppress(Overflowed):
                ours, theirs = (in_some_order(network, point, rng) for network in networks)
                gaps[seed % 2] = max(gaps.get(seed % 2, -math.inf), ours[seed % 2] - theirs[seed % 2])
        for k, gap in gaps.items():
            reached = Comparison(((("Y", k), Fraction(1)), (("Z", k), Fraction(-1))), -gap, False)
            question = BoxQuestion(networks, grid, grid.box(domain_of(axes), networks[0].input_names), [(reached,)])
            with np.errstate(all="ignore"):
                pair_words(question)
            ends = grid.enclosure(question.box[0], False)[None], grid.enclosure(question.box[1], True)[None]
            assert Bounder.for_goal(question.joint, question.goal).bound(question.goal, *ends).excess[0] >= 0


def test_the_bound_is_nearly_reached_by_the_worst_order():
    """Each of 16 terms is half a gap at 1, so they all vanish when they come after the 1, and count when before it."""
    network = build("fp16", 1, [("identity", 0, {0: 1})] * 16 + [("identity", 1, dict.fromkeys(range(1, 17), 2**-11))])
    (state,), _, _ = bounded(network, [Fraction(1)], [Fraction(1)])
    assert 1 - 2**-9 <= state["low"] <= 1 and state["high"] >= 1 + 2**-7


def test_the_bounds_hold_what_an_optimising_compiler_makes_of_a_loop(tmp_path):
    layers = random_layers(0, (300, 40, 3))
    network = bnlkit.load(saved(as_onnx(layers), tmp_path / "dense.onnx"))
    inputs = np.random.default_rng(0).normal(size=(20, 300)).astype(np.float32)
    # A library made with -ffast-math itself would set this whole process to flush subnormal numbers.
    flags = "-O3", "-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math", "-march=native"
    free, plain = in_c(layers, inputs, tmp_path, flags), in_c(layers, inputs, tmp_path)
    assert not np.array_equal(free, plain)
    for input, outputs in zip(inputs.tolist(), free, strict=True):
        states, _, _ = bounded(network, *[list(map(Fraction, input))] * 2)
        assert (states["low"] <= outputs).all() and (outputs <= states["high"]).all()
        assert (states["high"] - states["low"]).max() < 2e-3
