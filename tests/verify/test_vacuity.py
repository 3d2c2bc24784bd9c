"""Proofs that are about nothing say so."""

import json
from dataclasses import replace

import pytest
from explicit_search import counter, counts, model

import bnlkit
from bnlkit.verify import vacuity


def constrained(constraint, bits=4):
    """A counter with an input, whose bad state is that the constraint fails."""
    program = model(f"{counter(bits)}; S :- S; .stream S; OK(0) :- true; OK :- {constraint}; .print OK")
    circuit = bnlkit.translate_model(program, "aiger").model
    return replace(
        circuit, outputs=circuit.outputs[:0], bad=circuit.outputs ^ 1, constraints=circuit.outputs, symbols={}
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("circuit", "caveat"),
    [
        (model("aag 1 1 0 0 0 1 2; 2; 2; 2; 3", ".aag"), "even in round 0"),
        (constrained("false"), "fail by round 1,"),
        (constrained(f"!({counts(11, 4)})"), "fail by round 12,"),
        (constrained(f"!({counts(2, 4)} & S | {counts(6, 4)})"), "fail by round 7,"),
    ],
)
def test_constraints_that_always_fail(circuit, caveat):
    result = bnlkit.check(circuit)
    assert result.verdict == "proved" and caveat in result.caveats[0] and result.assumed["rounds"] == result.caveats[0]


@pytest.mark.parametrize("constraint", ["S", "S ^ C2", f"S | !({counts(9, 4)})"])
def test_constraints_that_some_run_meets_for_ever(constraint):
    result = bnlkit.check(constrained(constraint))
    assert (result.verdict, result.caveats) == ("proved", ())


def test_an_outcome_that_no_model_could_reach(bnl, tmp_path):
    program = model("X(0) :- false; X :- X; Y :- Y; .print X")
    assert bnlkit.check(program, never="X & Y").caveats == ()
    assert "contradicts itself" in bnlkit.check(program, never="(X -> Y) & X & !Y").caveats[0]
    (tmp_path / "empty.aag").write_text("aag 1 1 0 0 0 1\n2\n0\n")
    assert "; but every bad state is the constant 0" in bnl("check", tmp_path / "empty.aag").out.splitlines()[0]


def gated(weight, threshold="1"):
    nodes = [
        {"name": "x", "input": True, "from": {"x": 1}, "output": True},
        {"name": "gate", "activation": "relu", "from": {"x": weight}, "threshold": threshold},
    ]
    return model(json.dumps({"bnlkit": "network", "format": "e2m3", "nodes": nodes}), ".json")


def test_the_word_proof_of_a_silent_network():
    proof = bnlkit.prove(gated("1/8", threshold="2"), to="bnl,sfc")
    assert proof.verdict == "proved" and all("lemmas" in check.method for check in proof.checks)
    assert proof.caveats == ("neither model ever prints, so the proof compares no output",)
    assert bnlkit.prove(gated("1", threshold="7.5"), to="bnl").caveats == ()


def test_silence_on_the_domain_alone():
    network = gated("1")
    translation = bnlkit.translate_model(network, "bnl").model
    assert "ever prints" in bnlkit.equiv(translation, network, domain="-4:0.5").assumed["printing"]
    assert bnlkit.equiv(translation, network, domain="-4:1").caveats == ()


@pytest.mark.parametrize("options", [{}, {"strong": True}, {"engine": "pdr"}])
def test_silent_programs(options):
    for attention, caveats in (("A & !A", 1), (counts(200, 8), 0)):
        program = model(f"{counter(8)}; A :- A; G(0) :- false; G :- {attention}; .print A; .attention G")
        result = bnlkit.equiv(program, program, **options)
        assert (result.verdict, len(result.caveats)) == ("proved", caveats)


def test_silence_that_is_not_settled_is_said_too(monkeypatch):
    monkeypatch.setattr(vacuity, "_LOWERED_GATES", 0)
    assert "no round in which the models print was found" in bnlkit.prove(gated("0"), to="bnl").caveats[0]
