"""The bounds on a box hold at each of its inputs, and they close in. FUZZ_EXAMPLES lengthens the fuzzing."""

import os
from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import tflite_models
from classifiers import ENDINGS, classifier, every_input, loaded, returned
from onnx_models import Sketch

from bnlkit.model.numbers.doubles import to_doubles
from bnlkit.model.questions.properties import Comparison
from bnlkit.verify.networks.agreement import Agreement
from bnlkit.verify.networks.bounds.outcome import HIGH, LOW
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.partners.pairing import pair_words
from bnlkit.verify.networks.probabilities import differences, doubles, exact
from bnlkit.verify.networks.probabilities.agreement import violations
from bnlkit.verify.networks.probabilities.allowance import softmaxes_of
from bnlkit.verify.networks.probabilities.question import ProbabilityQuestion

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 60))


def test_the_exponential_keeps_to_its_error():
    powers = np.concatenate([np.random.default_rng(0).uniform(-700, 700, 500), np.arange(-40, 40) * np.log(2) / 2])
    errors = [Decimal(x).exp() / Decimal(y) - 1 for x, y in zip(powers, doubles.exp(powers), strict=True)]
    assert max(map(abs, errors)) < 2.0**-42


def test_the_greatest_mean_is_that_of_a_corner():
    random = np.random.default_rng(0)
    values, (least, most) = random.normal(size=(200, 4)), np.sort(random.normal(size=(2, 200, 4)) * 3, axis=0)
    corners = [np.exp(np.where(heavy, most, least)) for heavy in product([False, True], repeat=4)]
    best = np.max([(weights * values).sum(1) / weights.sum(1) for weights in corners], axis=0)
    found = doubles.greatest_mean(values, least, most)
    assert (best <= found).all() and (found <= best + 1e-9).all()


@pytest.mark.parametrize("end", ["Softmax", "LogSoftmax"])
@pytest.mark.parametrize("spread", [1e-3, 3, 200, 1e30])
def test_the_exact_ranges_are_the_true_results_and_their_error(end, spread):
    (softmax,) = softmaxes_of(loaded(classifier(0, [end]), "fp32"))
    scores = np.random.default_rng(0).normal(size=4) * spread
    allowed = exact.allowed_outputs([softmax], exact.points(list(map(Fraction, scores))))
    with localcontext(prec=120):
        shifted = [Decimal(score) - Decimal(scores.max()) for score in scores]
        logarithms = [each - sum(other.exp() for other in shifted if other > -999).ln() for each in shifted]
        results = [Fraction(each if softmax.log else max(each, Decimal(-999)).exp()) for each in logarithms]
    for true, (low, high) in zip(results, allowed, strict=True):
        error = softmax.error_at(true)
        inner, outer = (softmax.clamped(true - error * k, true + error * k) for k in (1, Fraction(101, 100)))
        assert outer[0] <= low <= inner[0] and inner[1] <= high <= outer[1]


def with_errors(network, inputs, random):
    """Outputs at one end or the other of what the error allows."""
    outputs = returned(network, inputs)
    for softmax in softmaxes_of(network):
        true = outputs[:, softmax.outputs]
        error = (float(softmax.relative) * np.abs(true) + float(softmax.absolute)) * random.choice([-1, 1], true.shape)
        outputs[:, softmax.outputs] = np.clip(true + error, float(softmax.floor), float(softmax.ceiling))
    return outputs


def random_terms(random, sides):
    k, j = random.choice(4, 2, replace=False).tolist()
    shapes = [[("Y", k, 1)], [("Y", k, -1)], [("Y", k, 1), ("Y", j, -1)], [("Y", k, 1), ("Y", j, 1), ("X", 0, -0.25)]]
    shapes.append([("Y", m, c) for m, c in enumerate([1, *random.uniform(-1, 1, 3)])])
    if sides == 2:
        sign = random.choice([-1, 1]).item()
        apart = [("Y", k, sign), ("Z", k, -sign)]
        shapes = [apart, apart, apart, [*apart, ("Y", j, -sign), ("Z", j, sign)], [("Y", k, 1), ("Z", j, -0.5)]]
    return shapes[random.integers(len(shapes))]


def bounded(networks, low, high, clauses):
    grid = grid_of(networks[0].format)
    question = ProbabilityQuestion(networks, grid, (low, high), clauses)
    pair_words(question)
    return question.bounder().bound(question.goal, grid.doubles(low)[None], grid.doubles(high)[None])


def random_box(random, fmt):
    centre, radius = random.normal(size=2), 10 ** random.uniform(-3, 1, 2)
    low, high = (grid_of(fmt).near(centre + sign * radius) for sign in (-1, 1))
    inside = grid_of(fmt).near(centre + radius * np.clip(random.uniform(-1.3, 1.3, (400, 2)), -1, 1))
    return low, high, inside


@pytest.mark.slow
@pytest.mark.parametrize("few_anchors", [False, True])
def test_no_input_that_may_be_bad_is_ruled_out(few_anchors, monkeypatch):
    if few_anchors:
        monkeypatch.setattr(differences, "_MOST_DIFFERENCES", 1)
    for seed in range(few_anchors, 2 * EXAMPLES, 2):
        random = np.random.default_rng(seed)
        fmt, ends, gain = random.choice(["fp32", "fp32", "fp16"]), ENDINGS[seed % 5], 10 ** random.uniform(-1, 2)
        networks = [loaded(classifier(seed, ends, gain), fmt)]
        if random.random() < 0.5:
            other = ends if random.random() < 0.8 else ENDINGS[random.integers(5)]
            networks.append(loaded(classifier(seed, other, gain, noise=10 ** random.uniform(-4, -0.5)), fmt))
        low, high, inside = random_box(random, networks[0].format)
        values = {kind: with_errors(network, inside, random) for kind, network in zip("YZ", networks, strict=False)}
        values["X"] = to_doubles(networks[0].format, inside)
        terms = random_terms(random, len(networks))
        totals = sum(c * values[kind][:, k] for kind, k, c in terms)
        threshold = np.quantile(totals, random.choice([0.5, 0.95, 1])) - 1e-13 * (1 + np.abs(totals).max())
        comparison = Comparison(tuple(((kind, k), Fraction(c)) for kind, k, c in terms), -Fraction(threshold), False)
        bounds, bad = bounded(networks, low, high, [(comparison,)]), values["X"][totals >= threshold]
        assert bounds.excess[0] >= (totals.max() - threshold if len(terms) > 1 else 0), seed
        assert (bounds.advice[0, LOW] <= bad).all() and (bad <= bounds.advice[0, HIGH]).all(), seed


@pytest.mark.parametrize("fmt", ["fp32", "e4m3"])
@pytest.mark.parametrize("ends", [("Softmax", "Softmax"), ("Softmax", "Identity"), ("Identity", "Softmax")])
def test_the_lead_in_scores_follows_from_that_in_probabilities(fmt, ends):
    random, agreement = np.random.default_rng(0), Agreement.of("argmax:0.2")
    networks = [loaded(classifier(0, [end], 0.3, noise), fmt) for end, noise in zip(ends, (0, 0.7), strict=True)]
    inputs = grid_of(networks[0].format).near(random.normal(size=(300, 2)) * 2)
    rows = {kind: with_errors(network, inputs, random) for kind, network in zip("YZ", networks, strict=True)}
    for kind, network in zip("yz", networks, strict=True):
        rows[kind] = to_doubles(network.format, network.batch.run(inputs.T.copy(), network.graph.printed)[0].T)
    clauses, broken = violations(agreement, *networks), 0
    for sample in range(len(inputs)):
        values = {kind: tuple(map(Fraction, row[sample])) for kind, row in rows.items()}
        if agreement.difference(values["Y"], values["Z"], "abcd"):
            broken += 1
            assert any(all(comparison.holds(values) for comparison in clause) for clause in clauses)
    assert broken and clauses[0][0].terms[0][0][0] == "y"


def in_int8(seed, step, beta):
    """One dense layer, whose scores have the given step."""
    random, model = np.random.default_rng(seed), tflite_models.Lite()
    weights = random.integers(-127, 127, (4, 2)).astype(np.int8)
    scores = model.dense(model.input([1, 2], (1 / 32, 0)), weights, np.zeros(4, np.int32), [1 / 64], (step, 3))
    model.apply("SOFTMAX", [scores], q=(1 / 256, -128), Beta=beta)
    return tflite_models.loaded(model.bytes(), raw=False)


def test_the_bounds_on_int8_scores_count_in_their_steps():
    for seed in range(EXAMPLES // 3):
        random = np.random.default_rng(seed)
        networks = [
            in_int8(seed, random.uniform(0.02, 0.2), random.choice([1, 1, 0.6, 1.7])) for _ in range(1 + seed % 2)
        ]
        low = random.integers(-100, 80, 2)
        inputs, values = every_input(low, high := low + random.integers(0, 30, 2)), {}
        for kind, network in zip("YZ", networks, strict=False):
            values[kind] = with_errors(network, inputs, random)
        terms = [term for term in random_terms(random, len(networks)) if term[0] != "X"]
        most = sum(c * values[kind][:, k] for kind, k, c in terms).max() - 1e-13
        comparison = Comparison(tuple(((kind, k), Fraction(c)) for kind, k, c in terms), -Fraction(most), False)
        assert bounded(networks, low, high, [(comparison,)]).excess[0] >= 0, seed


def test_near_twins_are_close_on_a_wide_box_without_splitting():
    networks = [loaded(classifier(3, ["Softmax"], noise=noise), "fp32") for noise in (0, 1e-4)]
    ends = [grid_of(networks[0].format).near(np.full(2, end)) for end in (-2.0, 2.0)]
    assert bounded(networks, *ends, Agreement.of("within:0.003").violations(4)).excess[0] < 0


def test_the_bound_on_a_sum_closes_in_as_the_square_of_the_width():
    s = Sketch(1, 2)
    network, gaps = loaded(s.model(s.Softmax(s.dense(s.x, 2, 4))), "fp32"), []
    terms, grid = ((("Y", 0), Fraction(1)), (("Y", 2), Fraction(-1, 2))), grid_of(network.format)
    for radius in (0.2, 0.05):
        low, high = (grid.near(np.array([1.0, 1.0]) + sign * radius) for sign in (-1, 1))
        outputs = returned(network, np.array(list(product(*zip(low, high, strict=True)))))
        excess = bounded([network], low, high, [(Comparison(terms, Fraction(1), False),)]).excess[0]
        gaps.append(excess - 1 - (outputs[:, 0] - outputs[:, 2] / 2).max())
    assert 0 < gaps[1] < gaps[0] / 8
