"""Bounds under splits of neurons, with tuned, random and absurd multipliers, against every input of a box."""

import os
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from feedforward import build, changed_rows, computing, domain_of, operator_rows, random_axes, random_rows
from tflite_models import Lite, loaded

from bnlkit.model.execution.budget import Budget
from bnlkit.model.networks.batch import Batch
from bnlkit.model.numbers.doubles import to_doubles
from bnlkit.model.questions.properties import Comparison
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.neurons.claims import Claims
from bnlkit.verify.networks.neurons.multipliers import Dense, one_thread, tuned
from bnlkit.verify.networks.neurons.proof import proved_bounds
from bnlkit.verify.networks.neurons.relaxing import relaxed
from bnlkit.verify.networks.neurons.staircases import as_clamp
from bnlkit.verify.networks.partners.pairing import pair_words
from bnlkit.verify.networks.question import BoxQuestion

SEEDS = int(os.environ.get("BOUNDS_SEEDS", 8))
CASES = 24


def margins_of(networks, rng):
    """A clause for each of some random comparisons of outputs."""
    variables = [(kind, k) for kind in "YZ"[: len(networks)] for k in range(2)]
    weights = rng.choice([-1, Fraction(-1, 3), Fraction(1, 2), 1], (4, len(variables))).tolist()
    weights[0][0] = weights[1][0] = 1
    return [
        (Comparison(tuple(zip(variables, map(Fraction, row), strict=True)), Fraction(0), False),) for row in weights
    ]


def words_at(question, graphs, points):
    """Every word's value on each input, which is a column of indices.

    Bounds with leeway hold until something overflows, which is a question of its own. Such inputs are left out.
    """
    kept = np.ones(points.shape[1], bool)
    values = np.zeros((len(question.joint.words), points.shape[1]))
    for graph, places in zip(graphs, question.joint.places, strict=True):
        batch, words = Batch(question.grid.feeding(graph)), np.arange(len(places))
        ordinals, overflowed = batch.run(question.grid.ordinals(0, points), words)
        values[places], kept = batch.doubles(words, ordinals), kept & ~(overflowed & question.joint.has_leeway)
    return values[:, kept]


def sums_at(network, values, goal, hinges):
    """The sums of the margins, and of the hinges that are ReLUs. The others' are NaN."""
    sums = np.full((network.units, values.shape[1]), np.nan)
    for unit in np.flatnonzero(network.atoms >= 0):
        atom = goal.atoms[network.atoms[unit]]
        terms = goal.terms[atom["start"] : atom["end"]]
        sums[unit] = terms["coefficient"] @ values[terms["word"]] + atom["constant"]
    for unit, word in hinges.items():
        sums[unit] = values[word]
    return sums


def check(question, runs, rng):
    """`runs` has graphs that the question's stand for. Returns the number of hinges that may switch."""
    grid, joint, goal, bounder = question.grid, question.joint, question.goal.arrays, question.bounder()
    if not bounder.bound_words(grid.enclosure(question.box[0], False), grid.enclosure(question.box[1], True)):
        return 0
    if (network := relaxed(joint, bounder.states, goal, np.arange(len(goal.atoms)))) is None:
        return 0
    points = np.array(list(product(*map(range, question.box[0], question.box[1] + 1)))).T.copy()
    values = np.hstack([words_at(question, graphs, points) for graphs in runs])
    if not values.size:
        return 0
    margins, hinges = np.flatnonzero(network.atoms >= 0), relu_hinges(network, joint, bounder.states)
    sums, known = sums_at(network, values, goal, hinges), [*margins, *hinges]

    aims, sides = np.zeros((2, network.units, CASES))
    aims[rng.choice(known, CASES), np.arange(CASES)] = rng.choice([-1, 1], CASES)
    sides[known] = np.sign(sums[known][:, rng.integers(0, sums.shape[1], CASES)]) * (rng.random(CASES) < 0.9)
    sides *= rng.choice([0, 1, 1, -1], sides.shape, p=[0.4, 0.3, 0.25, 0.05])
    slack = 1e-13 * np.abs(sums[known]).max()  # a margin here is itself rounded
    inside = (sides[known][:, :, None] * sums[known][:, None, :] >= 0).all(axis=0)
    attained = np.where(inside, aims[known].T @ sums[known], -np.inf).max(axis=1)
    dense = Dense(network)
    best = tuned(dense, aims, sides, dense.first_setting(CASES), 30, 1.0, Budget()).multipliers
    absurd = np.where(
        rng.random(best.shape) < 0.2, rng.choice([np.nan, np.inf, -1e59, 1e300, 1e-320], best.shape), best
    )
    for multipliers in (best, best + rng.normal(size=best.shape) * 0.05, rng.normal(size=best.shape), absurd):
        assert (proved_bounds(network, aims, sides, multipliers) >= attained - slack).all()

    # Each margin is at most what a whole tree proves, also where the hinges are no ReLUs, and after tightening.
    claims = Claims(network, np.eye(len(margins), dtype=bool))
    claims.tighten(-1e30, 0.005, Budget())
    claims.branch(-1e30, 0.02, lambda *_: None, 0, Budget.of(0.2))
    assert (claims.bounds >= sums[margins].max(axis=1) - slack).all()
    return int(network.unstable.sum())


def relu_hinges(network, joint, states):
    """For the hinges that can be told by their ends, the word that each is the ReLU of."""
    operands = states["same"][states["through"][joint.words["is_relu"]]]
    found = {}
    for unit in np.flatnonzero(network.is_hinge):
        alike = {
            w for w in operands if (states["low"][w], states["high"][w]) == (network.low[unit], network.high[unit])
        }
        found |= {unit: alike.pop()} if len(alike) == 1 else {}
    return found


@pytest.fixture(autouse=True)
def quietly():
    with one_thread():
        yield


@pytest.mark.slow
@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("arithmetic", ["paper", "onnxruntime", "any"])
@pytest.mark.parametrize("operators", [False, True], ids=["sums", "operators"])
def test_floats(sides, arithmetic, operators):
    unstable = 0
    for seed in range(SEEDS):
        rng, name = np.random.default_rng([seed, sides]), ["e2m3", "fp16", "e3m2", "bf16"][seed % 4]
        rows = operator_rows(rng, True, count=8) if operators else random_rows(rng, hidden=8)
        other = rows if operators else changed_rows(rng, rows)
        plain = [build(name, 2, rows, 2), build("fp16" if seed % 3 else name, 2, other, 2)][:sides]
        networks = [computing(network, arithmetic) for network in plain]
        grid = grid_of(*(network.format for network in networks))
        box = grid.box(domain_of(random_axes(rng, grid.formats, 16)), networks[0].input_names)
        if name in ("e2m3", "e3m2"):  # few values, across the folds
            box = tuple(grid.near(np.full(2, end)) for end in (-1.0, 1.0))
        question = BoxQuestion(networks, grid, box, margins_of(networks, rng))
        if sides == 2:
            pair_words(question)
        runs = list(product(*([member.graph for member in network.members] for network in networks)))
        unstable += check(question, runs[:: max(1, len(runs) // 3)], rng)
    assert unstable or operators


def quantised_layers(rng):
    def q():
        return rng.uniform(0.01, 0.1), rng.choice([-128, 127, rng.integers(-128, 128)], p=[0.5, 0.1, 0.4])

    model = Lite()
    x = model.input([1, 2], q())
    for rows, columns in ((5, 2), (4, 5), (2, 4)):
        weights, biases = rng.integers(-127, 128, (rows, columns)), rng.integers(-500, 500, rows)
        x = model.dense(x, weights.astype(np.int8), biases.astype(np.int32), rng.uniform(0.002, 0.03, rows), q())
    return model.bytes()


@pytest.mark.parametrize("runtimes", [("tflite-micro",), ("tflite-micro", "xnnpack")], ids=len)
def test_integers(runtimes):
    unstable = 0
    for seed in range(2 * SEEDS):
        rng = np.random.default_rng(seed)
        content = quantised_layers(rng)
        networks = [loaded(content, name, raw=bool(seed % 2)) for name in runtimes]
        grid, low = grid_of(networks[0].format), rng.integers(networks[0].format.bottom, networks[0].format.top - 90, 2)
        question = BoxQuestion(networks, grid, (low, low + rng.integers(1, 90, 2)), margins_of(networks, rng))
        unstable += check(question, [[network.graph for network in networks]], rng)
    assert unstable > SEEDS


def test_a_staircase_lies_between_the_clamps_of_its_band():
    rng, shapes = np.random.default_rng(0), set()
    network = loaded(quantised_layers(rng), "tflite-micro", raw=True)
    joint = BoxQuestion([network], grid_of(network.format), (np.zeros(2, int),) * 2, None).joint
    for number, staircase in list(enumerate(joint.staircases)) * 20:
        first, last = staircase.bounds[0], staircase.bounds[-1]
        low, high = np.sort(rng.integers(first - (last - first) // 2, last + (last - first) // 2 + 2, 2))
        low, high = np.clip([low, high], staircase.source.bottom, staircase.source.top)
        slope = (len(staircase.bounds) - 1) / max(last - first, 1) * rng.choice([1, 1, 0.9, 3])
        if (clamp := as_clamp(joint.stairs, number, low, high, slope)) is not None:
            operands = np.arange(low, high + 1)
            values = to_doubles(staircase.type, staircase.of_array(operands))
            ends = values[0] if clamp.has_floor else -np.inf, values[-1] if clamp.has_ceiling else np.inf
            assert (np.clip(slope * operands + clamp.under, *ends) <= values + 1e-9).all()
            assert (np.clip(slope * operands + clamp.over, *ends) >= values - 1e-9).all()
            shapes.add((clamp.has_floor, clamp.has_ceiling))
    assert len(shapes) == 4
