"""Headlines and counterexamples, as the command line and the gate share them."""

import shlex
from dataclasses import replace

import pytest
from gate_suites import equiv, write_suite
from random_models import dense_network

import bnlkit
from bnlkit.model.results import to_json
from bnlkit.report.headlines import headline

SAME = "proved: the models print the same outputs on every input"
AVOIDED = "proved: the bad outcome is avoided on every input"


@pytest.fixture(autouse=True)
def among_models(tmp_path, monkeypatch):
    write_suite(tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "expected"),
    [
        (equiv("c", "and.bnl", "same.bnl"), SAME),
        (equiv("c", "and.bnl", "or.bnl"), "refuted: Y differs in round 1"),
        (equiv("c", "double.json", "triple.json", domain="-1:0"), f"{SAME} of the domain, under paper arithmetic"),
        (
            equiv("c", "double.json", "triple.json", domain="-1:0", compare="within:0"),
            f"{SAME} of the domain, under paper arithmetic",
        ),
        (
            equiv("c", "double.json", "triple.json", domain="0:1", compare="within:1.5"),
            "proved: the outputs are within 1.5 of each other on every input of the domain, under paper arithmetic",
        ),
        ({"kind": "check", "model": "and.bnl", "never": "Y & !A"}, AVOIDED),
        ({"kind": "check", "model": "and.bnl", "never": "Y"}, "refuted: the bad outcome is reached in round 1"),
        (
            {"kind": "check", "model": "double.json", "property": "nine.vnnlib"},
            f"{AVOIDED} of the domain, under paper arithmetic",
        ),
        (
            {"kind": "attractors", "model": "or.bnl", "halting": True},
            "proved: the model is halting, with computation time 1",
        ),
    ],
)
def test_a_command_and_its_check_have_one_headline(bnl, tmp_path, check, expected):
    (found,) = bnlkit.run_gate(write_suite(tmp_path, check)).checks
    assert found.headline == bnl(*shlex.split(found.command)[1:]).out.splitlines()[0] == expected


def test_the_claim_does_not_depend_on_the_wording_of_what_was_assumed():
    models = bnlkit.load("double.json"), bnlkit.load("triple.json")
    result = bnlkit.equiv(*models, domain="0:1", compare="within:2")
    reworded = replace(result, assumed={"domain": "all that is given", "compare": "exact"})
    assert headline("equiv", to_json(reworded)).endswith(
        "within 2 of each other on every input of the domain, under paper arithmetic"
    )


def test_networks_that_stand_for_programs_are_compared_on_bits():
    models = (bnlkit.translate_model(bnlkit.load("and.bnl"), "network", format=name).model for name in ("fp16", "e4m3"))
    found = headline("equiv", to_json(bnlkit.equiv(*models)))
    assert found.startswith("proved: the models print the same bits on every input of bits")


def test_an_unknown_kind_or_comparison_gets_no_headline():
    result = to_json(bnlkit.equiv(bnlkit.load("and.bnl"), bnlkit.load("same.bnl")))
    with pytest.raises(KeyError):
        headline("novel", result)
    with pytest.raises(KeyError):
        headline("equiv", result | {"claim": result["claim"] | {"compare": "novel"}})


def test_the_layout_of_a_counterexample(bnl, tmp_path):
    for name, sign in (("plain", ""), ("negated", "!")):
        (tmp_path / f"{name}.bnl").write_text(
            f"A :- A\nX(0) :- false\nX :- A\nY(0) :- false\nY :- {sign}A & A\n.print X Y\n"
        )
    assert bnl("equiv", "plain.bnl", "negated.bnl").out.startswith(
        """\
refuted: Y differs in round 1
  input  A = 1

  printing  round  plain.bnl  round  negated.bnl
  0         0      0, 0       0      0, 0
  1         1      1, 1       1      1, 0         <- differs

  differs at  plain.bnl  negated.bnl
  Y           1          0

"""
    )
    shown = bnl("gate", write_suite(tmp_path, equiv("c", "plain.bnl", "negated.bnl"))).out
    assert "input: A = 1" in shown and "1         1      1, 1       1      1, 0         <- differs" in shown


def test_a_model_that_is_its_own_translation_says_so(bnl):
    assert bnl("prove", "and.bnl", "--to", "bnl").out.splitlines()[0].endswith("so it is compared with itself")
    assert bnlkit.prove(bnlkit.load("and.bnl"), to="bnl,sc").caveats == ()


def test_a_long_domain_is_shortened_in_text_only(bnl):
    bnlkit.save(dense_network(0, "e4m3", [40, 1]), "wide.json")
    line = ["equiv", "wide.json", "wide.json", "--domain", ",".join(f"0:{k + 1}" for k in range(40))]
    assert "0:32, and 8 more" in bnl(*line).out
    assert bnl(*line, "--json").json["assumed"]["domain"].endswith("0:40")
