"""An outcome that the best input of a box only just reaches, which no method may rule out.

The networks are tangled: sums read any earlier value, cancel, and differ in size by many powers of two.
"""

import os
from fractions import Fraction
from itertools import count

import numpy as np
import pytest
from feedforward import build, computing

from bnlkit.model.execution.budget import Budget
from bnlkit.model.networks.batch import Batch
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.questions.properties import Comparison
from bnlkit.verify.networks.boxes import Boxes
from bnlkit.verify.networks.descent import layout
from bnlkit.verify.networks.descent.descender import Descender
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.neurons import attempt
from bnlkit.verify.networks.question import BoxQuestion
from bnlkit.verify.workers import using_cores

SEEDS = int(os.environ.get("NARROWEST_SEEDS", 12))
POINTS, OUTPUTS = 4096, 2
CASES = [
    *(("fp32", arithmetic) for arithmetic in ("paper", "onnxruntime", "xnnpack", "any")),
    *(("fp16", arithmetic) for arithmetic in ("paper", "sequential")),
    ("F(11,4,2)", "paper"),  # it flushes to zero
]


def tangled_rows(rng, inputs, reach):
    """`inputs` has a row for each point. Folds cross them, and values stay within about 2^reach of 1."""
    rows, values, hidden = [], inputs, int(rng.integers(2, 12))
    for k in range(hidden + OUTPUTS):
        sources = rng.choice(values.shape[1], min(values.shape[1], rng.integers(1, 6)), replace=False)
        sources = np.union1d(sources, [values.shape[1] - 1] if k >= hidden else sources)
        sizes = np.maximum(np.abs(values[:, sources]).max(axis=0), 2.0**-reach)
        weights = rng.normal(size=len(sources)) * 2.0 ** rng.integers(-reach, reach // 2) / sizes
        weights = np.where(rng.random(len(sources)) < 0.25, np.sign(weights), np.clip(weights, -(2**reach), 2**reach))
        sums = values[:, sources] @ weights
        bias = -np.quantile(sums, rng.random()) * (rng.random() < 0.85)
        is_relu = rng.random() < (0.8 if k < hidden else 0.2)
        terms = dict(zip(sources.tolist(), map(Fraction, weights), strict=True))
        rows.append(("relu" if is_relu else "identity", Fraction(bias), terms))
        values = np.column_stack([values, np.maximum(sums + bias, 0 if is_relu else -np.inf)])
    return rows


def just_reached(rng, ports, inputs):
    """A clause, and the place of the row of `ports` that meets each of its comparisons with nothing to spare."""
    variables = [*(("X", k) for k in range(inputs)), *(("Y", k) for k in range(OUTPUTS))]
    weights = rng.choice([Fraction(-1), Fraction(1, 3), 0, 0], (rng.integers(1, 4), len(variables)))
    weights[:, :inputs] *= int(rng.random() < 0.3)
    weights[np.arange(len(weights)), rng.integers(inputs, len(variables), len(weights))] = rng.choice([-1, 1]).item()
    sums = ports @ weights.astype(float).T
    best = int(((sums - np.median(sums, axis=0)) / (np.ptp(sums, axis=0) + 1e-300)).min(axis=1).argmax())
    terms = [tuple((v, Fraction(w)) for v, w in zip(variables, row, strict=True) if w) for row in weights]
    levels = weights @ np.array(list(map(Fraction, ports[best])))
    return [Comparison(own, -level, False) for own, level in zip(terms, levels, strict=True)], best


def narrowest(name, arithmetic):
    """Questions, each with an input that is bad. A narrow box is run whole, and a wide one at random inputs."""
    grid, reach = grid_of(parse_format(name)), 20 if name == "fp32" else 4
    for seed in range(SEEDS):
        rng = np.random.default_rng([seed, CASES.index((name, arithmetic))])
        inputs = int(rng.integers(1, 4))
        side = round(POINTS ** (1 / inputs)) >> int(rng.integers(4 if inputs > 1 else 9))
        low = grid.near(rng.choice([0, 1, -1], inputs) * 2.0 ** rng.uniform(-reach, reach / 2, inputs)) - side // 2
        if name == "fp32" and seed % 3 == 0:
            high = low + 2 ** rng.integers(8, 26, inputs)
            points = np.where(rng.random((POINTS, inputs)) < 0.3, low, rng.integers(low, high, (POINTS, inputs)))
        else:
            high, points = low + side - 1, low + np.indices([side] * inputs).reshape(inputs, -1).T
        rows = tangled_rows(rng, grid.doubles(points), reach)
        network = computing(build(name, inputs, rows, OUTPUTS), arithmetic)
        graph = network.members[seed % len(network.members)].graph
        outputs, peaks = Batch(graph).on_doubles(grid.doubles(points.T.copy()), graph.printed, None)
        if network.saturates or peaks.max() <= 1:  # an overflow in a runtime is a question of its own
            clause, best = just_reached(rng, np.hstack([grid.doubles(points), outputs.T]), inputs)
            yield BoxQuestion([network], grid, (low, high), [clause]), points[best]


def boxes_around(point, box):
    reaches = np.array([2**30, 300, 20, 4, 1, 0])[:, None]
    return np.maximum(point - reaches, box[0]), np.minimum(point + reaches, box[1])


@pytest.mark.parametrize(("name", "arithmetic"), CASES)
def test_descents_keep_the_input(name, arithmetic, monkeypatch):
    monkeypatch.setattr(layout, "_MOST_ERROR", 0.01)  # as far as the bound on a sum's error holds
    shrunk = 0
    for question, bad in narrowest(name, arithmetic):
        question.take_up_descents()
        descender = Descender(question.layout._replace(spacing=0.0), question.grid)
        for low, high in zip(*boxes_around(bad, question.box), strict=True):
            descent = descender.run(low, high)
            left = Boxes.joined([descent.open, descent.stuck])
            assert ((left.low <= bad) & (bad <= left.high)).all(axis=1).any()
            shrunk += left.share_of((low, high)) < 1
    assert shrunk


@pytest.mark.parametrize(("name", "arithmetic"), CASES)
def test_branching_on_neurons_and_tuned_bounds_keep_the_input(name, arithmetic, monkeypatch):
    monkeypatch.setattr("bnlkit.model.execution.budget.now", count(step=0.001).__next__)  # the same on every machine
    monkeypatch.setattr(attempt, "_try_points", lambda *_: None)
    cases = sharpened = 0
    for question, bad in narrowest(name, arithmetic):
        with using_cores(lambda: 1):
            tried = attempt.attempt_on(question, question.box, Budget())
            tried.work(question, 0.1, Budget())
        assert tried.bound >= 0
        cases += tried.take_count()
        if question.sharpener is not None:
            bounder, sharpened = question.bounder(), sharpened + 1
            bounder.keeps_ends = True
            ends = bounder.bound(question.goal, *map(question.grid.doubles, boxes_around(bad, question.box))).ends
            assert not question.sharpener.closed(ends, Budget()).any()
    assert cases and sharpened
