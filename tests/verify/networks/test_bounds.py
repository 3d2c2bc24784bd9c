"""Every claim that the bounds make about a box, against all of the box's inputs."""

import os
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from feedforward import (
    as_values,
    build,
    changed_rows,
    computing,
    domain_of,
    nudged_rows,
    operator_rows,
    outputs_on,
    random_axes,
    random_property,
    random_rows,
    run_all,
)

from bnlkit.model.networks.graph import Operator
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.questions.properties import Comparison
from bnlkit.verify.networks.bounds.bounder import Bounder
from bnlkit.verify.networks.bounds.outcome import HIGH, LOW
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.partners.pairing import pair_words
from bnlkit.verify.networks.question import BoxQuestion

FORMATS = [
    "e2m1",
    "e2m3",
    "e4m3",
    "e5m2",
    "fp16",
    "fp32",
    "F(1,2,2)",
    "Fn(3,2,2)",
    "F(2,1,3)",
    "Fn(2,1,10)",
    "F(55,3,2)",
    "F(3,9,2)",
]
PAIRS = [(name, name) for name in FORMATS] + [("e4m3", "fp16"), ("fp32", "Fn(4,2,2)"), ("e3m2", "F(3,1,10)")]
PAIRS += [("fp32", "fp16"), ("bf16", "fp16")]
SEEDS = int(os.environ.get("BOUNDS_SEEDS", 8))


def bounded(networks, axes, clauses):
    grid = grid_of(*(network.format for network in networks))
    question = BoxQuestion(networks, grid, grid.box(domain_of(axes), networks[0].input_names), clauses)
    if len(networks) == 2:
        with np.errstate(all="ignore"):
            pair_words(question)
    ends = grid.enclosure(question.box[0], False), grid.enclosure(question.box[1], True)
    bounder = Bounder.for_goal(question.joint, question.goal)
    return question, bounder, bounder.bound(question.goal, ends[0][None], ends[1][None]), bounder.bound_words(*ends)


def in_some_arithmetic(network, rng):
    return computing(network, rng.choice(["paper", "sequential", "onnxruntime", "xnnpack"]))


def between_planes(value, planes, first, second):
    exact = {name: Fraction(planes[name].item()) for name in planes.dtype.names if "_" in name or name == "reach"}
    lower, upper = (
        first * exact[f"{side}_slope"] + second * exact[f"{side}_second"] + exact[f"{side}_offset"]
        for side in ("lower", "upper")
    )
    slack = exact["reach"] / 2**50  # float64's share; `substitute` adds it
    return np.all(lower - slack <= value) and np.all(value <= upper + slack)


def check_words(question, bounder, axes):
    joint = question.joint
    values = np.zeros((len(joint.words), np.prod([len(a) for a in axes])), object)
    for network, places in zip(question.networks, joint.places, strict=True):
        own = as_values(network.format, run_all(network, axes)[0])
        values[places[-len(own) :]], values[: joint.inputs] = own, own[: joint.inputs]
    for v, (word, state, pair) in enumerate(zip(joint.words, bounder.states, bounder.pairs, strict=True)):
        assert state["low"].item() <= values[v].min() and values[v].max() <= state["high"].item()
        assert np.array_equal(values[v], values[state["same"]])
        if state["paired"]:
            assert between_planes(
                values[v] - values[word["partner"]], pair, *values[pair["ours"]] - values[pair["theirs"]]
            )
        if v < joint.inputs or state["same"] != v or state["flat"]:
            continue
        if word["operator"] == Operator.DOT:
            edges = zip(joint.operands[joint.span(v)], joint.weights[joint.span(v)], strict=True)
            total = Fraction(word["bias"]) + sum(values[u] * Fraction(w) for u, w in edges)
            assert np.all(abs(values[v] - total) <= state["error"].item())
        else:
            second = values[state["beside"]] if state["beside"] >= 0 else 0
            assert between_planes(values[v], state, values[state["through"]], second)


def check_outcome(bounds, bad):
    for point in bad:
        assert bounds.excess[0] >= 0
        assert all(
            map(
                lambda low, x, high: low <= x <= high,
                bounds.advice[0, LOW].tolist(),
                point,
                bounds.advice[0, HIGH].tolist(),
            )
        )


def some_rows(rng, operators, *names):
    return operator_rows(rng, all(parse_format(name).base == 2 for name in names)) if operators else random_rows(rng)


@pytest.mark.slow
@pytest.mark.parametrize("operators", [False, True], ids=["sums", "operators"])
@pytest.mark.parametrize("names", PAIRS, ids=" ".join)
def test_bounds_on_two_networks_hold_for_every_input(names, operators, seeds=range(SEEDS)):
    for seed in seeds:
        rng = np.random.default_rng([seed, PAIRS.index(names)])
        rows = some_rows(rng, operators, *names)
        changed = (nudged_rows if operators else changed_rows)(rng, rows)
        networks = [build(names[0], 2, rows, 2), build(names[1], 2, changed, 2)]
        networks = [in_some_arithmetic(network, rng) for network in networks]
        axes = random_axes(rng, [network.format for network in networks], most=rng.choice([4, 14]))
        sign = Fraction(int(rng.choice([-1, 1])))
        k = seed % 2 if operators else 0  # the second output is then a label
        gaps = [sign * (y[k] - z[k]) for y, z in zip(*(outputs_on(network, axes) for network in networks), strict=True)]
        widest = Comparison(((("Y", k), sign), (("Z", k), -sign)), -max(gaps), False)
        question, bounder, bounds, known = bounded(networks, axes, [(widest,)])
        check_outcome(bounds, [x for x, gap in zip(product(*axes), gaps, strict=True) if gap == max(gaps)])
        assert known or names[0] == "F(3,9,2)"
        if known:
            check_words(question, bounder, axes)


@pytest.mark.slow
@pytest.mark.parametrize("operators", [False, True], ids=["sums", "operators"])
@pytest.mark.parametrize("name", FORMATS)
def test_bounds_keep_every_input_that_is_bad_or_overflows(name, operators, seeds=range(SEEDS)):
    for seed in seeds:
        rng = np.random.default_rng([seed, FORMATS.index(name), 1])
        network = in_some_arithmetic(build(name, 2, some_rows(rng, operators, name), 2), rng)
        axes = random_axes(rng, [network.format], most=rng.choice([4, 14]))
        outputs = outputs_on(network, axes)
        stated = random_property(rng, axes, outputs)
        bad = [x for x, y in zip(product(*axes), outputs, strict=True) if stated.is_reached(x, y)]
        check_outcome(bounded([network], axes, stated.clauses)[2], bad)
        question, bounder, bounds, known = bounded([network], axes, None)
        assert bounds.excess[0] >= 0 or not run_all(network, axes)[1].any()
        if known:
            check_words(question, bounder, axes)


def test_linear_bounds_see_what_intervals_miss():
    network = build("fp32", 1, [("relu", 1, {0: 1}), ("relu", 1, {0: "0.999"}), ("identity", 0, {1: 1, 2: -1})])
    above = Comparison(((("Y", 0), Fraction(1)),), Fraction(-11, 10000), False)
    _, bounder, bounds, _ = bounded([network], [[Fraction(0), Fraction(1)]], [(above,)])
    assert bounder.states["high"][-1] == 1
    assert bounds.excess[0] < 0


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("shift", [0, Fraction(1, 8)])
def test_paired_relus_are_bounded_soundly_and_sharply(sign, shift):
    """Y - Z ranges from -1/4 - shift to 1/4 - shift. Relaxing each ReLU alone would allow more than 1/2."""
    networks = [
        build("fp32", 2, [("relu", bias, {0: 1, 1: tilt}), ("identity", 0, {2: 1})])
        for bias, tilt in ((0, "1/8"), (shift, "-1/8"))
    ]
    terms, reached = ((("Y", 0), Fraction(sign)), (("Z", 0), Fraction(-sign))), Fraction(1, 4) - sign * shift
    excesses = [
        bounded(networks, [[Fraction(-1), Fraction(1)]] * 2, [(Comparison(terms, -bound, False),)])[2].excess[0]
        for bound in (reached, reached + Fraction(1, 1000))
    ]
    assert excesses[0] >= 0 > excesses[1]


def test_a_linear_bound_allows_for_its_own_float64_rounding():
    """A lone ReLU rounds nothing, and its upper line meets it at the end: only float64's error could undercut that."""
    network = build("fp32", 1, [("relu", 0, {0: 1})])
    _, bounder, _, _ = bounded([network], [[Fraction(0)]], None)
    for low, high in np.random.default_rng(0).random((200, 2), np.float32).astype(float):
        bounder.bound_words(np.array([-low]), np.array([high]))
        slope, constant = map(Fraction, bounder.lines(np.array([2]))[0, 0])
        assert slope * Fraction(high) + constant >= high and constant - slope * Fraction(low) >= 0


@pytest.mark.parametrize("name", ["fp32", "fp16", "Fn(14,3,2)"])
def test_hasty_bounds_hold_on_wide_boxes(name):
    hasty = 0
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        network = in_some_arithmetic(build(name, 2, random_rows(rng, hidden=4), 2), rng)
        ends = rng.uniform(0.5, 4, (2, 2)) * [-1, 1] * rng.choice([1, 2.0**-12])
        axes = [sorted({network.format.round(Fraction(x)) for x in (*pair, *rng.uniform(*pair, 10))}) for pair in ends]
        far = Comparison(((("Y", 0), Fraction(1)),), Fraction(-1000), False)
        question, bounder, _, _ = bounded([network], axes, [(far,)])
        errors = bounder.states["error"].copy()
        bounder.hurry()
        assert bounder.bound_words(*(question.grid.doubles(end) for end in question.box))
        check_words(question, bounder, axes)
        hasty += (bounder.states["error"] != errors).sum()
    assert hasty
