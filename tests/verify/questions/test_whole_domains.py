"""No part of a domain is dropped, on any route."""

from fractions import Fraction as F
from itertools import product

import numpy as np
import pytest
from feedforward import build, changed_rows, random_rows
from questions import network, network_text, property_text, scaling, written

import bnlkit
from bnlkit.model.numbers.floats import parse_format

ENGINES = ["auto", "sat", "bdd"]


def says(result, words):
    return any(words in caveat and caveat in result.assumed.values() for caveat in result.caveats)


def streaming(format, weight="1"):
    nodes = {"s": {"stream": True}, "y": {"from": {"s": weight}}}
    return network(format, nodes, inputs=(), feedforward=False)


@pytest.mark.parametrize(
    ("bounds", "taken"),
    [  # e2m1 has 0, 0.5, 1, 1.5, 2, 3, 4 and 6
        ("(= X_0 2.2)", ["2"]),
        ("(<= 2.6 X_0 2.9)", ["3"]),
        ("(<= 2.2 X_0 2.9)", ["2", "3"]),
        ("(= X_0 2.5)", ["2"]),
        ("(and (> X_0 2.5) (< X_0 3))", ["3"]),
        ("(and (>= X_0 3.1) (< X_0 3.5))", ["3"]),
        ("(<= 3.1 X_0 3.5)", ["3", "4"]),
        ("(< -0.5 X_0 0)", ["-0.5", "0"]),
        ("(< X_0 -6)", ["-6"]),
        ("(<= 50 X_0 60)", ["6"]),
    ],
)
def test_a_range_without_a_value_takes_the_nearest(bounds, taken, caplog):
    found = []
    for value in ("-6", "-0.5", "0", "0.5", "1.5", "2", "3", "4", "6"):
        result = bnlkit.check(scaling("e2m1"), property_text(bounds, f"(= Y_0 {value})"))
        assert says(result, "holds no value of e2m1, so the nearest is taken")
        found += result.counterexample.input if result.counterexample else ()
    assert found == list(map(F, taken)) and "the nearest is taken" in caplog.text


@pytest.mark.parametrize("engine", ENGINES)
def test_a_pinned_box_among_others_is_kept(engine):
    text = property_text("(or (<= -1 X_0 0) (= X_0 0.7))", "(> Y_0 0.5)")
    assert bnlkit.check(scaling("fp16"), text, engine=engine).counterexample.input == (F(float(np.float16(0.7))),)


def test_a_range_with_a_value_takes_no_other():
    result = bnlkit.check(scaling("e2m1"), property_text("(<= 2 X_0 2.9)", "(> Y_0 2)"))
    assert (result.verdict, result.caveats) == ("proved", ())


def test_every_route_of_equiv_takes_the_nearest():
    left, right = scaling("e2m3"), scaling("e2m3", "2")
    programs = [bnlkit.translate_model(each, "bnl").model for each in (left, right)]
    for pair, options in [
        ((left, right), {}),
        ((left, right), {"engine": "sweep"}),
        ((left, right), {"strong": True}),
        ((left, programs[1]), {}),
        (programs, {}),
        ((streaming("e2m3"), streaming("e2m3", "2")), {}),
        ((scaling("e4m3"), right), {}),
        ((streaming("e4m3"), streaming("e2m3", "2")), {}),
    ]:
        for box, verdict in (("0.02:0.03", "proved"), ("0.02:0.1", "refuted")):  # the least value is 0.125
            result = bnlkit.equiv(*pair, domain=box, **options)
            assert result.verdict == verdict and says(result, "the nearest is taken")
            assert not says(result, "reaches past")
        assert says(bnlkit.equiv(*pair, domain="0:1000", **options), "reaches past")


def test_a_check_of_a_program_takes_the_nearest():
    program = bnlkit.translate_model(scaling("e2m1"), "bnl").model
    assert says(bnlkit.check(program, never="false", domain="2.2:2.3"), "the nearest is taken")


@pytest.mark.parametrize("engine", ["auto", "sat"])
@pytest.mark.parametrize(
    ("domain", "overflows"),
    [
        ("0:70000", True),
        ("-65520:0", True),
        ("1e5:inf", True),
        ("-inf:<-65504", True),
        (">69999:<70000", True),
        ("0:<65520.001", True),
        ("0:<65520", False),  # all of these round to 65504
        ("0:inf", False),
    ],
)
def test_a_bound_past_the_format_is_an_overflow(domain, overflows, engine):
    shrinking = network("fp16", {"y": {"from": {"w": "0.5", "x": "0.25"}}}, inputs=("w", "x"))
    result = bnlkit.check(shrinking, no_saturation=True, domain=f"1:2,{domain}", engine=engine)
    assert result.verdict == ("refuted" if overflows else "proved")
    if overflows:
        (w, x), (low, high) = result.counterexample.input, (float(end.strip("<>")) for end in domain.split(":"))
        assert 1 <= w <= 2 and low <= x <= high and abs(x) >= 65520
        assert "input 'x' overflows" in result.counterexample.note


def test_a_bound_past_the_format_is_a_caveat_for_a_property():
    text = property_text("(<= 0 X_0 1000)", "(< Y_0 0)")
    assert says(result := bnlkit.check(scaling("e4m3"), text), "reaches past e4m3") and result.verdict == "proved"
    assert bnlkit.check(scaling("e4m3"), text, no_saturation=True).counterexample.input == (1000,)
    assert bnlkit.check(scaling("e4m3"), text, no_saturation=True, domain="0:448").verdict == "proved"


@pytest.mark.slow
@pytest.mark.parametrize("engine", [*ENGINES, "sweep"])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("sign", [1, -1])
def test_inputs_past_the_narrower_format_are_compared(engine, order, sign):
    pair = [scaling("fp16", "0.25"), scaling("e4m3", "0.25")][::order]

    def compared(low, high, tolerance):
        box = "{}:{}".format(*sorted((sign * low, sign * high)))
        return bnlkit.equiv(*pair, domain=box, compare=f"within:{tolerance}", engine=engine)

    inside = compared(300, 448, 0)
    assert inside.verdict == "proved" and says(inside, "only the values that both fp16 and e4m3 hold")
    for low in (300, 500):
        found = compared(low, 600, 37.9).counterexample
        assert (found.input, (found.left, found.right)[::order]) == ((sign * 600,), ((sign * 150,), (sign * 112,)))
        assert f"reads {sign * 600} as {sign * 448}" in found.note
        assert (result := compared(low, 600, 38)).verdict == "proved" and says(result, "which e4m3 saturates")


@pytest.mark.parametrize("order", [1, -1])
def test_streams_past_the_narrower_format_are_compared(order):
    pair = [streaming("e4m3"), streaming("e2m1")][::order]
    assert bnlkit.equiv(*pair, domain="-6:6").verdict == "proved"
    assert bnlkit.equiv(*pair, domain="-6:9", compare="within:3").verdict == "proved"
    assert bnlkit.equiv(*pair, domain="-6:9", compare="within:2.5").counterexample.stream[0] == (9,)
    assert bnlkit.equiv(*pair, domain="-9:-8", compare="within:2.5").counterexample.stream[0] == (-9,)
    assert bnlkit.equiv(*pair).verdict == "refuted"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "engine"),
    [
        *product([("e3m2", "e2m3"), ("e2m1", "e3m2"), ("F(2,1,3)", "e2m1")], ["auto", "sat", "sweep"]),
        (("fp16", "e2m1"), "auto"),
        (("e2m1", "F(3,9,2)"), "auto"),
    ],
)
def test_two_formats_agree_with_running_every_input(names, engine, seeds=range(2)):
    wide, narrow = sorted(map(parse_format, names), key=lambda fmt: -fmt.largest)
    held = map(wide.value, range(-wide.ordinal(F(12)), wide.ordinal(F(12)) + 1))
    values = [x for x in held if narrow.round(x) == x or abs(x) > narrow.largest]
    for seed in seeds:
        rng = np.random.default_rng(seed)
        rows = random_rows(rng, hidden=2)
        pair = build(names[0], 2, rows, 2), build(names[1], 2, changed_rows(rng, rows), 2)
        edge = values.index(max(x for x in values if x <= narrow.largest))
        axes = [
            [sign * x for x in values[edge - rng.integers(4) : edge + 4]] for sign in rng.choice([-1, 1], 2).tolist()
        ]
        gaps = {}
        for point in product(*axes):
            ours, theirs = (bnlkit.run(each, point).outputs[0].values for each in pair)
            gaps[point] = max(abs(a - b) for a, b in zip(ours, theirs, strict=True))
        box, widest = ",".join(f"{min(axis)}:{max(axis)}" for axis in axes), max(gaps.values())
        assert bnlkit.equiv(*pair, domain=box, compare=f"within:{widest}", engine=engine).verdict == "proved"
        if widest:
            result = bnlkit.equiv(*pair, domain=box, compare=f"within:{widest * F(99_999, 100_000)}", engine=engine)
            assert gaps[result.counterexample.input] > widest * F(99_999, 100_000)


def test_the_headline_says_which_inputs_two_formats_get(bnl, tmp_path):
    path = written(tmp_path, "n.json", network_text("fp32", {"y": {"activation": "heaviside", "from": {"x": "1"}}}))
    finished = bnl("equiv", path, path, "--right-format", "fp16")
    assert finished.code == 0 and "both fp32 and fp16 hold, and those of fp32 past" in finished.out.splitlines()[0]
    assert not bnl("equiv", path, path, "--json").json["caveats"]


def test_an_old_witness_past_the_format_is_no_overflow_of_today(bnl, tmp_path):
    written(tmp_path, "n.json", network_text("fp16", {"y": {"from": {"x": "0.5"}}}))
    check = '[[check]]\nname = "c"\nkind = "check"\nmodel = "n.json"\nno-saturation = true\ndomain = "0:{}"\n'
    assert [bnl("gate", written(tmp_path, "s.toml", check.format(end))).code for end in ("1e5", "inf")] == [1, 0]
