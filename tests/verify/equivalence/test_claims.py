"""What a proof rests on is checked or said, and a proof that would say nothing is refused or gets a notice."""

import json

import pytest
from explicit_search import model

import bnlkit
from bnlkit.model.execution.budget import UNLIMITED
from bnlkit.verify.equivalence.ports.pairing import pair

ECHO = "S :- S; .stream S; .print S"


def one_node(activation, **top):
    nodes = [{"name": "x", "input": True}, {"name": "y", "activation": activation, "from": {"x": 1}, "output": True}]
    return json.dumps({"bnlkit": "network", "format": "e2m1", "nodes": nodes, **top})


@pytest.mark.parametrize(
    ("circuit", "fault"),
    [
        ("aag 1 1 0 3 0; 2; 2; 1; 0", "is never 1"),
        ("aag 2 1 1 3 0; 2; 4 1; 2; 1; 5", "is 1 only once"),
        ("aag 1 1 0 3 0; 2; 2; 1; 3", "depart from that in round 0"),
        ("aag 5 1 4 3 0; 2; 4 1; 6 4; 8 6; 10 8; 2; 1; 11", "depart from that in round 4"),
        ("aag 2 1 1 3 0; 2; 4 4 4; 2; 1; 5", "depart from that in round 0"),
    ],
)
def test_a_broken_ready_output_is_refused(circuit, fault):
    with pytest.raises(bnlkit.InputError, match=f"'o2'.*{fault}"):
        bnlkit.equiv(model(ECHO), model(circuit, ".aag"))


def test_ready_gives_the_reads_however_long_the_period():
    slow = model(f"{ECHO}; .reads 1 every 21000; .rounds 1 every 21000")
    pairing = pair(slow, bnlkit.translate_model(slow, "aiger").model, None, None, UNLIMITED)
    assert pairing.right.model.stream_rounds == slow.stream_rounds


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (model("a :- a; b :- b; .print a"), model("aag 2 2 0 1 0; 2; 4; 2; i0 b; i1 c", ".aag")),
        (model("a, a; b, a", ".bnet"), model("b :- b; c :- b; .print b c")),
        (model("a :- a; b :- a; .print a b"), model("b :- b; c :- b; .print b c; .by-name")),
    ],
)
def test_position_never_parts_two_ports_of_one_name(left, right):
    with pytest.raises(bnlkit.InputError, match="only the left has 'a', and only the right has 'c'"):
        bnlkit.equiv(left, right)


def test_the_rounds_of_reading_are_listed():
    result = bnlkit.equiv(model(ECHO), model(f"{ECHO}; .reads 0 every 2; .rounds 0 every 2"))
    assert result.verdict == "proved"
    assert "rounds 0 every 2" in result.assumed["right stream"] and "left stream" not in result.assumed


@pytest.mark.parametrize("swapped", [False, True])
def test_the_shift_of_one_output_that_follows_several_reads(swapped):
    held = "H(0) :- false; H :- H; .reads 0 every"
    models = [model(f"{ECHO}; {held} 2; .rounds 6"), model(f"{ECHO}; {held} 5; .rounds 15")]
    result = bnlkit.equiv(*models[:: -1 if swapped else 1])
    assert (result.verdict, result.delay, result.precomputation) == ("proved", 1, 9)
    assert ("delay of" in result.assumed) == swapped


@pytest.mark.parametrize(("attention", "silent"), [("N", True), ("A & N", True), ("A", False)])
def test_models_that_never_print_get_a_notice(caplog, attention, silent):
    subject = model(f"A :- A; N(0) :- false; N :- {attention}; .print A; .attention N")
    assert bnlkit.equiv(subject, subject).verdict == "proved"
    assert ("neither model ever prints" in caplog.text) == silent


def test_the_argmax_of_one_output_is_refused():
    with pytest.raises(bnlkit.InputError, match="argmax compares 2 or more outputs"):
        bnlkit.equiv(model(one_node("relu"), ".json"), model(one_node("identity"), ".json"), compare="argmax")


def test_a_proof_on_two_values_does_not_claim_every_input(bnl, tmp_path):
    for name, bits in (("relu", [0, 1]), ("identity", [0, 2])):
        (tmp_path / f"{name}.json").write_text(one_node(name, bits=bits, feedforward=True))
    done = bnl("equiv", tmp_path / "relu.json", tmp_path / "identity.json")
    claim, caveat = done.out.splitlines()[0].split("; but ")
    assert claim == "proved: the models print the same bits on every input of bits, under paper arithmetic"
    assert "on those two values alone" in caveat


def test_a_circuit_with_one_symbol_on_two_ports_is_proved_against_its_translations():
    assert bnlkit.prove(model("aag 2 2 0 2 0; 2; 4; 2; 4; i0 a; i1 a; o0 f; o1 f", ".aag")).verdict == "proved"
