"""A result with a verdict is true only when proved."""

from dataclasses import replace

import pytest

import bnlkit


@pytest.fixture
def model(tmp_path):
    def written(name, rules):
        (tmp_path / f"{name}.bnet").write_text(rules)
        return bnlkit.load(tmp_path / f"{name}.bnet")

    return written


def test_equiv_check_and_halting(model):
    keep, flip = model("keep", "a, a"), model("flip", "a, !a")
    results = [
        (bnlkit.equiv(keep, keep), bnlkit.equiv(keep, flip), bnlkit.equiv(keep, keep, timeout=1e-9)),
        (
            bnlkit.check(keep, never="a & !a"),
            bnlkit.check(keep, never="a"),
            bnlkit.check(keep, never="a", timeout=1e-9),
        ),
        (bnlkit.halting(keep), bnlkit.halting(flip), bnlkit.halting(keep, timeout=1e-9)),
    ]
    for three in results:
        assert [(r.verdict, bool(r)) for r in three] == [("proved", True), ("refuted", False), ("unknown", False)]


def test_prove_and_its_checks(model):
    proof = bnlkit.prove(model("flip", "a, !a"), to="sfc")
    for result in (proof, *proof.checks):
        assert result
        assert not replace(result, verdict="refuted")
        assert not replace(result, verdict="unknown")


def test_a_gate_is_true_when_it_passes(model, tmp_path):
    model("keep", "a, a"), model("flip", "a, !a")
    check = '[[check]]\nname = "{0}"\nkind = "equiv"\nmodels = ["keep.bnet", "flip.bnet"]\nexpect = "{0}"\n'
    (tmp_path / "bnl.toml").write_text(check.format("proved") + check.format("refuted"))
    result = bnlkit.run_gate(tmp_path / "bnl.toml", cache=False)
    assert (bool(result), [bool(each) for each in result.checks]) == (False, [False, True])
    assert bnlkit.run_gate(tmp_path / "bnl.toml", only=["refuted"], cache=False)


def test_a_refutation_of_the_word_proof_is_not_sought_again(examples, monkeypatch):
    network = bnlkit.load(examples / "broken" / "sum.json")
    monkeypatch.delattr("bnlkit.verify.equivalence.dispatch._by_engines")
    assert bnlkit.equiv(network, bnlkit.load(examples / "broken" / "sum.bnl"), engine="sat").verdict == "refuted"
