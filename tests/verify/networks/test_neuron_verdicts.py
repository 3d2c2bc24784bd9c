"""Verdicts where only branching on neurons may prove, against running all inputs."""

import os
import pickle
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import count, product

import numpy as np
import pytest
from feedforward import build, changed_rows, computing, domain_of, outputs_on, random_property

import bnlkit
from bnlkit.model.execution.budget import Budget
from bnlkit.model.numbers.values import show_value
from bnlkit.model.questions.properties import Comparison
from bnlkit.verify.networks.boxes import Boxes
from bnlkit.verify.networks.compare import compare_networks
from bnlkit.verify.networks.distance import measuring
from bnlkit.verify.networks.distance.branching import Branching
from bnlkit.verify.networks.distance.record import DistanceQuestion
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.neurons import attempt, claims, tightening, tree
from bnlkit.verify.networks.properties import check_network
from bnlkit.verify.networks.question import BoxQuestion
from bnlkit.verify.networks.scheduling import deciding, pacing
from bnlkit.verify.networks.splitting import splitter
from bnlkit.verify.spreading import spreading_with
from bnlkit.verify.workers import using_cores

SEEDS = int(os.environ.get("NEURON_SEEDS", 6))
AXIS = [1 + Fraction(k, 2**10) for k in range(24)]  # neighbours in fp16
AXES = [AXIS, AXIS]


def folded_rows(rng, widths=(6, 6)):
    """ReLUs whose folds cross the box, and two outputs."""
    rows, points, first = [], np.array(list(product(*AXES)), float), 0
    for depth, width in enumerate([*widths, 2]):
        weights = np.round(rng.normal(size=(points.shape[1], width)) * 16) / 16 * (1 if depth else 8)
        biases = -np.median(points @ weights, axis=0)
        shape = "relu" if depth < len(widths) else "identity"
        rows += [
            (shape, Fraction(b), dict(enumerate(map(Fraction, w), first)))
            for b, w in zip(biases, weights.T, strict=True)
        ]
        first, points = first + points.shape[1], np.maximum(points @ weights + biases, 0)
    return rows


def reaching(network, level):
    """A question whether the first output less the second can be so large, where both are at most 100."""
    lead = Comparison(((("Y", 0), Fraction(1)), (("Y", 1), Fraction(-1))), -level, False)
    modest = Comparison(((("Y", 1), Fraction(-1)),), Fraction(100), False)
    grid = grid_of(network.format)
    return BoxQuestion([network], grid, grid.box(domain_of(AXES), network.input_names), [(modest, lead)])


def leads(network):
    return [y[0] - y[1] for y in outputs_on(network, AXES)]


@pytest.fixture(autouse=True)
def steady_clock(monkeypatch):
    """Each reading takes a millisecond, so a pass does the same on every machine, however busy."""
    monkeypatch.setattr("bnlkit.model.execution.budget.now", count(step=0.001).__next__)
    with using_cores(lambda: 1):
        yield


@pytest.fixture
def neurons_alone(monkeypatch):
    """One pass, with no other method before or after it."""

    def one_pass(question, decision, budget):
        return deciding._branched(question, decision, 0.1, budget)

    monkeypatch.setattr(deciding, "_work", lambda part, _: deciding.Decision(part.boxes))
    monkeypatch.setattr(deciding, "_rounds", one_pass)
    monkeypatch.setattr(deciding, "_race", one_pass)


@pytest.fixture
def no_search(monkeypatch):
    """So that a bad input is left for the bounds to miss."""
    monkeypatch.setattr(attempt, "_try_points", lambda *_: None)


@pytest.mark.parametrize("arithmetic", ["paper", "any"])
def test_a_level_is_proved_only_above_the_greatest_value(neurons_alone, no_search, arithmetic):
    proved = 0
    for seed in range(SEEDS):
        network = build("fp16", 2, folded_rows(np.random.default_rng(seed)), 2)
        most, network = max(leads(network)), computing(network, arithmetic)
        missed = deciding.decide(reaching(network, most - Fraction(1, 16)), "auto", Budget())
        assert missed.verdict == "unknown" and missed.bound >= 1 / 16
        assert deciding.decide(reaching(network, most), "auto", Budget()).verdict == "unknown"
        near = most + (Fraction(missed.bound) - Fraction(1, 16)) * Fraction(9, 8) + Fraction(1, 1000)
        proved += deciding.decide(reaching(network, near), "auto", Budget()).verdict == "proved"
    assert proved >= SEEDS // 2


def tightened(stated, amount):
    """Each comparison must now hold by so much more, or by so much less."""
    clauses = tuple(tuple(replace(each, constant=each.constant - amount) for each in one) for one in stated.clauses)
    return replace(stated, clauses=clauses)


@pytest.mark.slow
def test_properties_agree_with_enumeration(neurons_alone):
    """A property as it is drawn lies within the bounds' error, so only the other two are sure to be decided."""
    seen = Counter()
    for seed, amount in product(range(2 * SEEDS), (-1, 0, 1)):
        rng = np.random.default_rng(seed)
        network = build("fp16", 2, folded_rows(rng), 2)
        outputs = outputs_on(network, AXES)
        stated = tightened(random_property(rng, AXES, outputs), amount)
        bad = [x for x, y in zip(product(*AXES), outputs, strict=True) if stated.is_reached(x, y)]
        result = check_network(
            network, stated, domain=domain_of(AXES), no_saturation=False, engine="auto", budget=Budget()
        )
        assert result.verdict != ("proved" if bad else "refuted")
        seen[result.verdict] += 1
    assert seen["proved"] and seen["refuted"]


@pytest.mark.parametrize("searching", [True, False])
def test_comparisons_agree_with_enumeration(neurons_alone, searching, request):
    searching or request.getfixturevalue("no_search")
    seen = Counter()
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        rows = folded_rows(rng, (4, 3))
        rows[-1] = (rows[-1][0], rows[-1][1] + 2 * (seed % 2), rows[-1][2])  # one class may win everywhere
        left, right = build("fp16", 2, rows, 2), build("fp16", 2, changed_rows(rng, rows), 2)
        results = list(zip(outputs_on(left, AXES), outputs_on(right, AXES), strict=True))
        widest = max(abs(a - b) for y, z in results for a, b in zip(y, z, strict=True))
        for compare, is_bad in {
            "argmax": any(y.index(max(y)) != z.index(max(z)) for y, z in results),
            f"within:{show_value(widest * Fraction(1023, 1024))}": widest > 0,
            f"within:{show_value(widest + Fraction(1, 2))}": False,
        }.items():
            result = compare_networks(
                left, right, domain=domain_of(AXES), compare=compare, engine="auto", budget=Budget()
            )
            assert result.verdict != ("proved" if is_bad else "refuted")
            seen[result.verdict, compare[:6]] += 1
    assert seen["proved", "argmax"] and seen["proved", "within"] and bool(seen["refuted", "within"]) == searching


@pytest.mark.parametrize("junk", [0.0, -1e30, np.nan, np.inf])
def test_a_wrong_optimiser_proves_nothing_false(neurons_alone, no_search, monkeypatch, junk):
    honest = tree.tuned

    def lying(*arguments):
        found = honest(*arguments)
        return found._replace(multipliers=found.multipliers * 0.5 + junk, pulls=found.pulls * junk)

    monkeypatch.setattr(tree, "tuned", lying)
    monkeypatch.setattr(tightening, "_attained", lambda _, aims, __: np.full(len(aims.units), junk))
    network = build("fp16", 2, folded_rows(np.random.default_rng(0)), 2)
    decision = deciding.decide(reaching(network, max(leads(network))), "auto", Budget())
    assert decision.verdict == "unknown" and decision.counts["neuron_cases"]


def test_a_closed_tree_has_a_bound_that_is_negative_where_subnormal_numbers_are_flushed():
    aims = tree.Aims(np.zeros(1, int), np.ones(1), np.zeros(1))
    assert tree.greatest_bounds(aims, np.zeros(0, tree.case_type(1))) <= -np.finfo(float).smallest_normal


def test_the_halves_of_a_case_differ_from_it_in_one_sign():
    parents = np.zeros(2, tree.case_type(3))
    parents["sides"], parents["split"] = [[1, 0, 0], [0, -1, 0]], [2, 0]
    assert tree.halves(parents)["sides"].tolist() == [[1, 0, 1], [1, -1, 0], [1, 0, -1], [-1, -1, 0]]


def test_parts_can_be_sent_to_other_machines(neurons_alone, no_search, monkeypatch):
    sent = Counter()

    def by_post(solve, parts, budget):
        for number in reversed(range(len(parts))):
            work, part = pickle.loads(pickle.dumps((solve, parts[number])))
            sent[work.__module__] += len(parts) > 1
            yield number, pickle.loads(pickle.dumps(work(part, Budget.of(60))))

    for module in (claims, tightening):
        monkeypatch.setattr(module, "WORTH_A_PROCESS", 1e-4)
    network = build("fp16", 2, folded_rows(np.random.default_rng(1), (16, 16)), 2)
    with spreading_with(by_post), using_cores(lambda: 3):
        question = reaching(network, max(leads(network)) - 1)
        found = attempt.attempt_on(question, question.box, Budget())
        found.claims[0].tighten(0.0, 0.3, Budget())
        found.claims[0].branch(0.0, 0.5, lambda *_: None, 0, Budget())
    assert sent[claims.__name__] and sent[tightening.__name__] and found.bound >= 1


def test_the_bound_on_a_distance_holds(no_search, monkeypatch):
    monkeypatch.setattr(pacing, "_FEW_INPUTS", 0)
    monkeypatch.setattr(pacing, "_SHORTEST_PASS", 0.1)
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        rows = folded_rows(rng, (4, 3))
        networks = build("fp16", 2, rows, 2), build("fp16", 2, changed_rows(rng, rows), 2)
        gaps = np.abs(np.subtract(*(np.array(outputs_on(network, AXES)) for network in networks)))
        grid = grid_of(networks[0].format)
        box = grid.box(domain_of(AXES), networks[0].input_names)
        question = DistanceQuestion(networks, grid, box, Fraction(1, 10))
        question.try_points(box[0][None])
        branching, boxes = (
            Branching(question),
            Boxes(box[0][None], box[1][None], np.full(1, np.inf)),
        )
        for _ in range(2):
            branching._due = -np.inf
            boxes = branching.lowered(boxes, Counter(), Budget()) if len(boxes) else boxes
            assert gaps.max() <= measuring._estimate(question, boxes, Counter()).upper < gaps.max() + 2
            question.try_points(box[1][None])


def test_unknown_gives_the_best_bound(neurons_alone, no_search, tmp_path):
    network = build("fp16", 2, folded_rows(np.random.default_rng(0)), 2)
    level = max(y[0] for y in outputs_on(network, AXES)) - Fraction(1, 4)
    path = tmp_path / "high.vnnlib"
    path.write_text(f"(declare-const Y_0 Real) (assert (>= Y_0 {float(level):.20f}))")
    result = bnlkit.check(network, path, domain=f"1:{float(AXIS[-1])},...")
    assert result.verdict == "unknown" and 0.249 < result.best_bound < 1


@pytest.mark.parametrize("arithmetic", ["paper", "any"])
def test_tuned_bounds_close_more_boxes_and_none_with_a_bad_input(arithmetic):
    gained = 0
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        network = build("fp16", 2, folded_rows(rng), 2)
        values = np.array(leads(network)).reshape(len(AXIS), len(AXIS))
        level = np.sort(values.ravel())[-40]
        question = reaching(computing(network, arithmetic), level)
        low, high = np.sort(rng.integers(0, len(AXIS), (2, 200, 2)), axis=0)
        is_bad = np.array([values[a : c + 1, b : d + 1].max() >= level for a, b, c, d in np.hstack([low, high])])
        bounder = question.bounder()
        bounder.keeps_ends = True
        bounds = bounder.bound(question.goal, *(question.grid.doubles(question.box[0] + end) for end in (low, high)))
        closed = question.sharpener.closed(bounds.ends, Budget())
        assert is_bad.any() and not (closed & is_bad).any()
        gained += (closed & (bounds.excess >= 0)).sum()
    assert gained


def test_the_best_bound_of_open_boxes_holds(monkeypatch):
    monkeypatch.setattr(BoxQuestion, "try_points", lambda *_: None)
    monkeypatch.setattr(BoxQuestion, "affordable", lambda *_: 1)
    network = build("fp16", 2, folded_rows(np.random.default_rng(0)), 2)
    question = reaching(network, max(leads(network)) - Fraction(1, 8))
    working, boxes = splitter.Splitter(question, np.random.default_rng(0)), Boxes.of(question.box)
    assert splitter.greatest_excess(question, boxes) == np.inf
    for _ in range(3):
        boxes = working.run(boxes, Budget(0.0))
        assert 1 / 8 <= splitter.greatest_excess(question, boxes) < 4
