"""`distance`, against running every input."""

import re
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from feedforward import build, changed_rows, computing, domain_of, outputs_on, random_axes, random_rows

import bnlkit
from bnlkit.verify.networks.agreement import Agreement
from bnlkit.verify.networks.bounds.bounder import Bounder
from bnlkit.verify.networks.cells.enumerating import Cells
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.question import BoxQuestion

PAIRS = [
    ("e4m3", "e4m3"),
    ("fp16", "e4m3"),
    ("fp16", "e2m1"),
    ("e3m2", "fp32"),
    ("bf16", "e2m3"),
    ("fp16", "Fn(3,2,2)"),
    ("F(2,1,10)", "e3m2"),
    ("e4m3", "F(2,1,3)"),
]


def case(seed, names, most):
    rng = np.random.default_rng([seed, PAIRS.index(names)])
    rows = random_rows(rng)
    left, right = build(names[0], 2, rows, 2), build(names[1], 2, changed_rows(rng, rows), 2)
    axes = random_axes(rng, [left.format], most)
    theirs = outputs_on(right, [[right.format.round(x) for x in axis] for axis in axes])
    gaps = [
        max(abs(a - b) for a, b in zip(y, z, strict=True)) for y, z in zip(outputs_on(left, axes), theirs, strict=True)
    ]
    return left, right, axes, dict(zip(product(*axes), gaps, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("enumerating", [True, False])
@pytest.mark.parametrize("names", PAIRS, ids=" ".join)
def test_the_distance_lies_between_the_bounds(names, enumerating, monkeypatch):
    if not enumerating:  # then only single inputs and single cells are run
        monkeypatch.setattr(BoxQuestion, "affordable", lambda *_: 1)
    for seed, gap in enumerate([0, Fraction(1, 10), 2]):
        left, right, axes, gaps = case(seed, names, 40 if enumerating else 10)
        result = bnlkit.distance(left, right, domain=domain_of(axes), gap=gap)
        assert result and result.lower == gaps[result.witness.input]
        assert max(gaps.values()) <= result.upper <= (1 + gap) * result.lower


@pytest.mark.slow
@pytest.mark.parametrize("names", [PAIRS[1], PAIRS[2], PAIRS[4]], ids=" ".join)
def test_a_bound_by_cells_holds_for_every_input_in_them(names):
    tried = 0
    for seed in range(10):
        left, right, axes, gaps = case(seed, names, 100)
        grid = grid_of(left.format)
        box = grid.box(domain_of(axes), left.input_names)
        question = BoxQuestion([left, right], grid, box, Agreement(Fraction(0)).violations(2))
        if cells := Cells.for_question(question, Bounder(question.joint)):
            assert cells.tried(*box).excess >= max(gaps.values())
            tried += 1
    assert tried >= 3


def test_the_right_rounds_every_input_of_the_left(bnl, tmp_path):
    bnlkit.save(build("fp32", 1, [("identity", 0, {0: 1})]), tmp_path / "id.json")
    line = "distance", tmp_path / "id.json", tmp_path / "id.json", "--right-format", "fp16", "--domain", "0:3"
    result = bnl(*line, "--json")
    assert (result.code, Fraction(result.json["lower"])) == (0, pytest.approx(2**-10, rel=0.1))
    assert 2**-10 <= Fraction(result.json["upper"]) <= Fraction(11, 10) * Fraction(result.json["lower"])
    (ours,), (theirs,) = (map(Fraction, result.json["witness"][side]) for side in ("left", "right"))
    assert abs(ours - theirs) == Fraction(result.json["lower"])
    assert re.search(r"is at least 0.000\d+ and at most 0.00\d+, under paper arithmetic", bnl(*line).out)


def test_equal_networks_are_at_distance_zero(examples):
    network = bnlkit.load(examples / "iris.onnx")
    result = bnlkit.distance(network, network)
    assert (result.verdict, result.lower, result.upper) == ("proved", 0, 0)


@pytest.mark.slow
def test_a_time_out_still_gives_both_bounds(bnl, examples):
    iris, domain = examples / "iris.onnx", "4:8,2:4.5,1:7,0:2.5"
    bnlkit.distance(bnlkit.load(iris), bnlkit.load(iris, format="fp16"), domain=domain, gap=50)  # loads the kernels
    question = "distance", iris, iris, "--right-arithmetic=xnnpack", "--domain", domain, "--json"
    for seconds in (5, 20, 80):  # a busy machine, or a kernel that is yet to be compiled, needs longer to get as far
        result = bnl(*question, "--timeout", seconds)
        assert (result.code, "time limit" in result.json["reason"]) == (3, True)
        if Fraction(result.json.get("upper", 1)) < Fraction(1, 100):
            break
    assert result.json["reason"] == "time limit"
    assert 0 < Fraction(result.json["lower"]) < Fraction(result.json["upper"]) < Fraction(1, 100)


def test_under_any_the_work_ends_where_the_bounds_can_do_no_better():
    network = build("fp32", 2, [("identity", "0.3", {0: "1.7", 1: "-0.9"})])
    result = bnlkit.distance(network, network, domain="1:2,...", arithmetic="any", gap="0.5")
    assert result.verdict == "unknown" and "orders of summation" in result.reason
    assert 0 < result.lower < result.upper < 1e-5
    found = result.witness
    for name, printed in ((found.arithmetic, found.left), (found.right_arithmetic, found.right)):
        assert computing(network, name).start(found.input).printed() == printed


@pytest.mark.parametrize(
    ("left", "options", "words"),
    [
        ("iris.onnx", ["--gap", "-1"], "gap: '-1' is negative"),
        ("oscillator.json", [], "recurrent"),
        ("stress_response.bnet", [], "between two networks"),
    ],
)
def test_what_has_no_distance_is_refused(left, options, words, bnl, examples):
    finished = bnl("distance", examples / left, examples / left, *options)
    assert finished.code == 2 and words in finished.err
