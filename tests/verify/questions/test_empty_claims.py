"""A proof that says little or nothing about the network says so."""

import random
from fractions import Fraction as F
from itertools import product

import pytest
from onnx_models import Sketch, read
from questions import network, network_text, property_text, scaling, written

import bnlkit

TWO = {"y0": {"from": {"x": "1"}}, "y1": {"activation": "relu", "from": {"x": "1"}}}


@pytest.mark.parametrize(
    "bad",
    [
        "(and (< Y_0 2) (> Y_0 3))",
        "(and (< Y_0 Y_1) (<= Y_1 Y_0))",
        "(and (< Y_0 X_0) (<= X_0 1) (> Y_0 Y_1) (>= Y_1 1))",
        "(or (> Y_0 Y_0) (and (> (+ Y_0 Y_1) 3) (< Y_0 1) (< Y_1 2)))",
        "(= Y_0 0.1)",
        "(> Y_0 70000)",
    ],
)
def test_an_impossible_outcome_is_named_in_the_headline(bad, bnl, tmp_path):
    files = ("n.json", network_text("fp16", TWO)), ("p.vnnlib", property_text(bad, outputs=2))
    finished = bnl("check", *(written(tmp_path, *file) for file in files))
    assert finished.code == 0 and "impossible in fp16, whatever the network does" in finished.out.splitlines()[0]


def test_an_outcome_that_only_this_network_avoids_has_no_caveat():
    result = bnlkit.check(network("fp16", TWO), property_text("(or (> Y_0 Y_1) (< 1 Y_0 0))", outputs=2))
    assert (result.verdict, result.caveats) == ("proved", ())


def test_no_outcome_that_can_be_reached_is_called_impossible():
    """This network's outputs are its inputs, so it reaches every outcome that any network does."""
    free = network("e2m1", {f"y{k}": {"from": {f"x{k}": "1"}} for k in range(3)}, inputs=("x0", "x1", "x2"))
    values = [F(sign * size, 2) for size in (0, 1, 2, 3, 4, 6, 8, 12) for sign in (1, -1)]
    rng, impossible = random.Random(0), 0
    for _ in range(40):
        rows = [
            ([rng.choice([0, 0, 1, -1, 2]) for _ in range(3)], rng.randint(-2, 3), rng.random() < 0.5) for _ in range(4)
        ]
        sums = ["(+ {})".format(" ".join(f"(* {c} Y_{k})" for k, c in enumerate(row))) for row, _, _ in rows]
        bad = [
            f"({'>' if strict else '>='} {sum_} {bound})" for sum_, (_, bound, strict) in zip(sums, rows, strict=True)
        ]
        reached = any(
            all(sum(map(int.__mul__, row, point)) >= 2 * bound + strict for row, bound, strict in rows)
            for point in product([int(2 * x) for x in values], repeat=3)
        )
        result = bnlkit.check(free, property_text(*bad, inputs=3, outputs=3))
        assert result.verdict == ("refuted" if reached else "proved")
        impossible += bool(result.caveats)
    assert impossible > 5


@pytest.mark.parametrize(
    ("domain", "caveat"),
    [
        ("2.5:3", "misses the property's boxes, so the outcome is impossible whatever the network does"),
        ("0:2", "leaves out inputs that the property's bounds allow"),
        ("0:4.5", "leaves out inputs that the property's bounds allow"),
    ],
)
def test_a_domain_that_cuts_the_boxes_is_a_caveat(domain, caveat):
    text = property_text("(or (<= 0 X_0 1) (<= 4 X_0 5))", "(> Y_0 4.5)")
    assert bnlkit.check(scaling("fp16"), text).verdict == "refuted"
    result = bnlkit.check(scaling("fp16"), text, domain=domain)
    assert result.verdict == "proved" and result.caveats == (f"the domain {caveat}",)


def test_a_domain_that_cuts_no_bound_is_no_caveat():
    for bounds in ("true", "(<= 0 X_0 1)"):
        assert bnlkit.check(scaling("fp16"), property_text(bounds, "(> Y_0 2)"), domain="0:2").caveats == ()


def test_empty_boxes_free_inputs_and_unchecked_overflow_are_caveats():
    def caveats(model, *assertions, **options):
        result = bnlkit.check(model, property_text(*assertions, "(> Y_0 9)"), **options)
        assert result.verdict == "proved"
        return " ".join(result.caveats)

    assert "1 of the property's 2 boxes is empty" in caveats(scaling("fp16"), "(or (<= 0 X_0 1) (<= 20 X_0 10))")
    assert "declares 1 of the network's 2" in caveats(network("fp16", {"y": {"from": {"x": "1"}}}, "xz"), "(< X_0 1)")
    assert "only where" in caveats(scaling("fp16", "2"), "(<= 0 X_0 1)", domain="0:60000", no_saturation=True)


def test_a_domain_file_says_that_its_outputs_were_left_aside(tmp_path):
    path = written(tmp_path, "box.vnnlib", property_text("(<= 0 X_0 2)", "(> Y_0 5)"))
    result = bnlkit.equiv(scaling("fp16"), scaling("fp16", "2"), domain=path)
    assert result.verdict == "refuted" and "not what it says of outputs" in result.assumed["domain file"]


def test_tensors_that_pair_against_their_shapes_or_names_are_caveats():
    def caveats(left, right):
        result = bnlkit.equiv(read(left), read(right))
        assert result.verdict == "proved"
        return " ".join(result.caveats)

    rows, columns, flat = (s.model(s.Flatten(s.x)) for s in (Sketch(1, 2, 3), Sketch(1, 3, 2), Sketch(1, 1, 2, 3)))
    assert "the inputs are paired in row-major order" in caveats(rows, columns) and not caveats(rows, flat)
    s = Sketch(1, 1)
    difference, swapped = s.model(s.Sub(s.x, s.input(1, 1))), s.model("sub0:0")
    swapped.graph.input.reverse()
    swapped.graph.node[0].input.reverse()
    assert "name their tensors in another order" in caveats(difference, swapped)

    def named(*names):
        model = s.model("sub0:0")
        model.graph.input[0].name, model.graph.input[1].name = model.graph.node[0].input[:] = names
        return model

    assert "name their tensors in another order" in caveats(named("image", "mask"), named("mask", "picture"))
    assert not caveats(named("image", "mask"), named("picture", "mask")) + caveats(named("7", "8"), named("8", "9"))


@pytest.mark.parametrize("options", [{}, {"engine": "sweep"}])
def test_a_comparison_is_honoured_or_refused(options):
    left, right = scaling("e2m3"), scaling("e2m3", "1.125")
    assert bnlkit.equiv(left, right, compare="within:1", **options).assumed["compare"] == "within:1"
    assert bnlkit.equiv(left, right, compare="within:0.25", **options).verdict == "refuted"
    with pytest.raises(bnlkit.InputError, match="needs two networks"):
        bnlkit.equiv(left, bnlkit.translate_model(right, "bnl").model, compare="within:1", **options)
