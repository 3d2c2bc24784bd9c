"""Every engine's verdicts on random questions, against running all inputs."""

from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from feedforward import (
    build,
    changed_rows,
    domain_of,
    nudged_rows,
    operator_rows,
    outputs_on,
    random_axes,
    random_property,
    random_rows,
    run_all,
)

from bnlkit.model.execution.budget import Budget
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.numbers.values import show_value
from bnlkit.verify.networks.circuits.solving import Solver
from bnlkit.verify.networks.compare import compare_networks
from bnlkit.verify.networks.partners.pairing import pair_words
from bnlkit.verify.networks.properties import check_network
from bnlkit.verify.networks.question import BoxQuestion
from bnlkit.verify.networks.scheduling import deciding
from bnlkit.verify.networks.splitting import splitter

SMALL = ["e2m3", "Fn(3,2,2)", "F(2,1,3)", "e3m2"]
FORMATS = [*SMALL, "e4m3", "fp16", "Fn(2,1,10)", "F(3,9,2)"]
MIXED = [("e2m3", "e3m2"), ("Fn(3,2,2)", "e2m3"), ("e2m1", "F(1,1,6)")]
SEEDS = {"auto": 22, "split": 11, "sharpened": 6, "sat": 7, "pruned sat": 7, "bdd": 4}


@pytest.fixture(params=SEEDS)
def way(request, monkeypatch):
    """`split` leaves enumeration only single inputs, and `sharpened` also tunes its bounds from the first box.

    `pruned sat` is SAT as `auto` uses it, after bounds.
    """
    if request.param == "sharpened":
        monkeypatch.setattr(splitter, "_PLAIN_BOXES", 0)
    if request.param in ("split", "sharpened"):
        monkeypatch.setattr(BoxQuestion, "affordable", lambda *_: 1)
        monkeypatch.setattr(deciding, "_ALONE_SECONDS", 60)
    if request.param == "pruned sat":
        plain = Solver.__init__

        def bounded(solver, question, box, engine, _):
            if len(question.networks) == 2:
                pair_words(question)
            plain(solver, question, box, engine, True)
            list(solver.merge_partners(Budget()))

        monkeypatch.setattr(Solver, "__init__", bounded)
    return request.param


def engine_of(way):
    return {"split": "auto", "sharpened": "auto", "pruned sat": "sat"}.get(way, way)


def cases(way, salt, seeds=None):
    """Random generators, each with the formats, the hidden nodes and the values to an axis that the way can take."""
    formats, hidden, most = (FORMATS, 6, 24 if way == "auto" else 8) if engine_of(way) == "auto" else (SMALL, 2, 8)
    pairs = [(name, name) for name in formats] + MIXED
    for seed in seeds or range(SEEDS[way]):
        yield np.random.default_rng([seed, salt]), pairs[seed % len(pairs)], hidden, most


def some_rows(rng, operators, names, hidden):
    if operators:
        return operator_rows(rng, all(parse_format(name).base == 2 for name in names), count=hidden + 2)
    return random_rows(rng, hidden=hidden)


@pytest.mark.slow
@pytest.mark.parametrize("operators", [False, True], ids=["sums", "operators"])
def test_comparisons_agree_with_enumeration(way, operators, seeds=None):
    seen = Counter()
    for rng, names, hidden, most in cases(way, 0, seeds):
        rows = some_rows(rng, operators, names, hidden)
        changed = (nudged_rows if operators else changed_rows)(rng, rows)
        left, right = build(names[0], 2, rows, 2), build(names[1], 2, changed, 2)
        axes = random_axes(rng, [left.format, right.format], most)
        results = dict(
            zip(product(*axes), zip(outputs_on(left, axes), outputs_on(right, axes), strict=True), strict=True)
        )
        gaps = {x: max(abs(a - b) for a, b in zip(y, z, strict=True)) for x, (y, z) in results.items()}
        widest = max(gaps.values())
        leads = {x: abs(y[0] - y[1]) for x, (y, z) in results.items() if y.index(max(y)) != z.index(max(z))}
        lead = max(leads.values(), default=0)
        for compare, bad in {
            "exact": [x for x in gaps if gaps[x]],
            "argmax": list(leads),
            f"argmax:{show_value(lead)}": [x for x in leads if leads[x] == lead],
            f"argmax:{show_value(lead + Fraction(1, 2**70))}": [],
            f"within:{show_value(widest)}": [],
            f"within:{show_value(widest * (1 - Fraction(1, 2**70)))}": [x for x in gaps if gaps[x] == widest > 0],
        }.items():
            if operators and compare.startswith("argmax"):  # with a label among the outputs, that compares the labels
                continue
            result = compare_networks(
                left, right, domain=domain_of(axes), compare=compare, engine=engine_of(way), budget=Budget()
            )
            assert result.verdict == ("refuted" if bad else "proved"), (names, compare)
            if bad:
                assert result.counterexample.input in bad
                assert (result.counterexample.left, result.counterexample.right) == results[result.counterexample.input]
            seen[result.verdict] += 1
    assert min(seen["proved"], seen["refuted"]) >= 2


@pytest.mark.slow
@pytest.mark.parametrize("operators", [False, True], ids=["sums", "operators"])
def test_properties_and_overflow_agree_with_enumeration(way, operators, seeds=None):
    seen = Counter()
    for rng, (name, _), hidden, most in cases(way, 1, seeds):
        network = build(name, 2, some_rows(rng, operators, [name], hidden), 2)
        axes = random_axes(rng, [network.format], most)
        outputs = outputs_on(network, axes)
        stated = random_property(rng, axes, outputs)
        reached = [stated.is_reached(x, y) for x, y in zip(product(*axes), outputs, strict=True)]
        for asked, flags in ((stated, reached), (None, run_all(network, axes)[1])):
            result = check_network(
                network, asked, domain=domain_of(axes), no_saturation=not asked, engine=engine_of(way), budget=Budget()
            )
            bad = [x for x, flag in zip(product(*axes), flags, strict=True) if flag]
            assert result.verdict == ("refuted" if bad else "proved"), (name, asked)
            assert not bad or result.counterexample.input in bad
            seen[result.verdict] += 1
    assert seen["proved"] and seen["refuted"]
