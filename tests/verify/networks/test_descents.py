"""Descents against every input of a box: each bad one stays in an open box, under a bound that holds for it."""

import os
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from feedforward import build, computing, operator_rows, random_rows

from bnlkit.model.execution.budget import Budget
from bnlkit.model.networks.batch import Batch
from bnlkit.model.questions.properties import Comparison
from bnlkit.verify.networks.boxes import Boxes
from bnlkit.verify.networks.descent import descender, layout
from bnlkit.verify.networks.descent.descender import Descender
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.question import BoxQuestion
from bnlkit.verify.networks.scheduling import deciding, jobs
from bnlkit.verify.networks.splitting import splitter

SEEDS = int(os.environ.get("DESCENT_SEEDS", 3))
SIDE = 64  # values of each of the two inputs


@pytest.fixture(autouse=True)
def in_narrow_formats(monkeypatch):
    """Up to where the bound on a sum's error holds, so that rounding matters in a box that can be enumerated."""
    monkeypatch.setattr(layout, "_MOST_ERROR", 0.01)


def folded(name, rng, start, times):
    """A network whose ReLUs switch inside a box, and that box."""
    grid = grid_of(build(name, 2, [("identity", Fraction(0), {0: Fraction(1)})], 1).format)
    low = grid.near(np.full(2, start)) - rng.integers(0, SIDE, 2)
    box = low, low + SIDE * times - 1
    values, rows, first = grid.doubles(every_input(box)), [], 0
    scale = 1 / np.ptp(values) if abs(start) > 1e-3 else 1  # near zero, sums stay subnormal
    for depth, width in enumerate((6, 5, 3)):
        weights = rng.normal(size=(values.shape[1], width)) * (1 if depth else min(scale, 16))
        biases = -np.quantile(values @ weights, rng.uniform(0.2, 0.8), axis=0)
        shape = "relu" if depth < 2 else "identity"
        rows += [
            (shape, Fraction(b), dict(enumerate(map(Fraction, w), first)))
            for b, w in zip(biases, weights.T, strict=True)
        ]
        first, values = first + values.shape[1], np.maximum(values @ weights + biases, 0)
    return build(name, 2, rows, 3), grid, box


def every_input(box):
    return box[0] + np.indices(box[1] - box[0] + 1).reshape(2, -1).T


def outputs_at(network, points):
    batch, printed = Batch(network.graph), network.graph.printed
    return batch.on_doubles(grid_of(network.format).doubles(points.T.copy()), printed, None)[0].T


def clauses_near(outputs, rng, room):
    """Clauses that the best input meets by `room`, as a share of the outputs' range; and the margin of each input."""
    clauses, margins = [], []
    for _ in range(rng.integers(1, 4)):
        weights = rng.choice([-1, -0.5, 0, 0.25], (rng.integers(1, 4), 3))
        weights[np.arange(len(weights)), rng.integers(0, 3, len(weights))] = 1
        sums = outputs @ weights.T
        levels = np.median(sums, axis=0)
        best = sums[(sums - levels).min(axis=1).argmax()]
        levels = levels + (best - levels).min() - room * np.ptp(outputs) if room else best
        terms = [tuple((("Y", k), Fraction(w)) for k, w in enumerate(row) if w) for row in weights]
        clauses.append([Comparison(own, -Fraction(level), False) for own, level in zip(terms, levels, strict=True)])
        margins.append((sums - levels).min(axis=1))
    return clauses, np.max(margins, axis=0)


CASES = [
    *(("fp16", arithmetic, start) for arithmetic in ("paper", "sequential", "any") for start in (1.0, 0.0)),
    *(("fp32", arithmetic, -3.0) for arithmetic in ("paper", "onnxruntime", "any")),
    ("F(11,4,2)", "paper", 0.0),  # it flushes to zero
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "arithmetic", "start"), CASES)
def test_no_bad_input_is_lost(name, arithmetic, start):
    closed = bad = 0
    for seed, room in product(range(SEEDS), (0, 0.02)):
        rng = np.random.default_rng(seed)
        plain, grid, box = folded(name, rng, start, 1)
        network, points = computing(plain, arithmetic), every_input(box)
        member = network.members[seed % len(network.members)]
        clauses, margins = clauses_near(outputs_at(member, points), rng, room)
        question = BoxQuestion([network], grid, box, clauses)
        question.take_up_descents()
        known = question.layout
        walker = Descender(
            known._replace(spacing=known.spacing / 64, least=known.least / 64), grid
        )  # down to one value
        # The whole box, and then small ones around the worst input, where little but rounding is left to bound.
        worst = points[margins.argmax()]
        for reach in (SIDE, 20, 4, 1, 0):
            low, high = np.maximum(worst - reach, box[0]), np.minimum(worst + reach, box[1])
            is_inside, bounds = ((low <= points) & (points <= high)).all(axis=1), np.full(len(points), -np.inf)
            descent = walker.run(low, high)
            left = Boxes.joined([descent.open, descent.stuck])
            for first, last, bound in zip(left.low, left.high, left.urgency, strict=True):
                np.maximum(bounds, bound, out=bounds, where=((first <= points) & (points <= last)).all(axis=1))
            is_bad = is_inside & (margins >= 0)
            slack = 2 * grid.formats[0].lead ** -1 * np.abs(margins).max() * bool(room)  # a lone output's level rounds
            assert (bounds[is_bad] >= np.maximum(margins[is_bad] - slack, 0)).all()
            closed, bad = closed + np.isinf(bounds[is_inside]).sum(), bad + is_bad.sum()
    assert bad and (closed or (name, arithmetic) == ("fp16", "any"))  # whose errors may be as wide as the box


@pytest.mark.slow
@pytest.mark.parametrize(("name", "arithmetic", "start"), CASES)
def test_the_ends_of_every_sum_hold(name, arithmetic, start):
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        plain, grid, box = folded(name, rng, start, 1)
        network = computing(plain, arithmetic)
        always = Comparison(((("Y", 0), Fraction(1)), (("Y", 1), Fraction(1))), Fraction(1000), False)
        question = BoxQuestion([network], grid, box, [[always]])
        question.take_up_descents()
        walker, joint = Descender(question.layout, grid), question.joint
        dots = np.flatnonzero(joint.words["operator"] == layout.Operator.DOT)
        for width in (0, 0, 0, 1, 5, 60):
            low = box[0] + rng.integers(0, SIDE - width, 2)
            assert len(walker.run(low, low + width).stuck) == 1
            least, most = walker._stack.ends[0, :, 2 : 2 + len(dots), None]
            for member in network.members:
                batch, words = Batch(member.graph), joint.words["origin"][dots]
                sums = batch.doubles(words, batch.run(every_input((low, low + width)).T.copy(), words)[0])
                assert (least <= sums).all() and (sums <= most).all()


@pytest.mark.parametrize("room", [0.0, -0.05])
def test_verdicts_where_search_finds_nothing(room, monkeypatch):
    """A single bad input is met only by enumeration, and only if no descent has dropped it."""
    monkeypatch.setattr(splitter, "_PLAIN_PRODUCTS", 0)
    monkeypatch.setattr(descender, "_LEAST_BOXES", 3)
    monkeypatch.setattr(BoxQuestion, "try_points", lambda *_: None)
    monkeypatch.setattr(BoxQuestion, "affordable", lambda *_: 16)
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        network, grid, box = folded("fp16", rng, 1.0, 4)
        clauses, _ = clauses_near(outputs_at(network, every_input(box)), rng, room)
        question = BoxQuestion([network], grid, box, clauses)
        result = deciding._work(jobs.Part(jobs.SPLIT, question, Boxes.of(box), np.inf, 0), Budget())
        assert result.verdict == ("proved" if room else "refuted") and result.counts["descended"]


def test_a_sum_that_may_overflow_is_left_to_other_bounds():
    rows = [
        ("relu", Fraction(0), {0: Fraction(60000), 1: Fraction(60000)}),
        ("identity", Fraction(0), {2: Fraction(1)}),
    ]
    network = build("fp16", 2, rows, 1)
    grid = grid_of(network.format)
    box = grid.near(np.full(2, 1.0)), grid.near(np.full(2, 2.0))
    saturated = Comparison(((("Y", 0), Fraction(-1)),), Fraction(65504), False)  # over the reals it is never so small
    question = BoxQuestion([network], grid, box, [[saturated]])
    question.take_up_descents()
    stuck = Descender(question.layout, grid).run(*box).stuck
    assert (stuck.low == box[0]).all() and (stuck.high == box[1]).all() and len(stuck) == 1


def test_other_operators_formats_and_two_networks_get_no_descents():
    rng = np.random.default_rng(0)
    plain = folded("fp32", rng, 1.0, 1)[0]
    goal = [[Comparison(((("Y", 0), Fraction(1)),), Fraction(0), False)]]
    curved, coarse = build("fp32", 2, operator_rows(rng, True, count=8), 2), build("bf16", 2, random_rows(rng), 2)
    for networks in ([curved], [coarse], [plain, plain]):
        grid = grid_of(networks[0].format)
        question = BoxQuestion(networks, grid, (np.zeros(2, int), np.ones(2, int)), goal)
        question.take_up_descents()
        assert question.layout is None
