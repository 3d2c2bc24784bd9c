"""What attractor search and halting narrow stands in their headlines."""

import pytest
from explicit_search import model
from random_models import random_program

import bnlkit


def test_the_models_caveats_reach_both_headlines(bnl, tmp_path):
    (tmp_path / "m.bnet").write_text("node, logic\nA, 1\n")
    for options in ([], ["--halting"]):
        headline = bnl("attractors", tmp_path / "m.bnet", *options).out.splitlines()[0]
        assert "; but line 1, 'node, logic', is taken" in headline
        result = bnl("attractors", tmp_path / "m.bnet", *options, "--json").json
        assert result["caveats"] == [result["assumed"]["header"]]


def test_a_held_stream_is_a_caveat_unless_the_user_holds_it():
    program = model("S :- S; .stream S; X :- X ^ S; .print X")
    assert "held at one value" in bnlkit.attractors(program).caveats[0]
    assert bnlkit.attractors(program, inputs=1).caveats == bnlkit.attractors(program, set={"S": 0}).caveats == ()


def test_fixing_inputs_that_are_not_there_gets_a_notice(caplog):
    assert bnlkit.attractors(model("A, I", ".bnet"), inputs=1).count == 1 and "fixes nothing" not in caplog.text
    assert bnlkit.attractors(model("A, I; I, I", ".bnet"), inputs=1).count == 2 and "fixes nothing" in caplog.text


@pytest.mark.slow
def test_inputs_that_a_claim_leaves_out():
    # 1000 is no word of e2m1, and is the one input that oscillates.
    text = "s :- s; a :- a; b :- b; c :- c; X(0) :- 0; X :- !X & s & !a & !b & !c; .print X"
    assert bnlkit.halting(model(text)).verdict == "refuted" and bnlkit.attractors(model(text)).caveats == ()
    claiming = model(f"{text}; .encoding binary e2m1")
    halting, found = bnlkit.halting(claiming), bnlkit.attractors(claiming)
    assert halting.verdict == "proved" and found.lengths == {1: 15}
    assert halting.caveats == found.caveats == ("the inputs are only valid binary words of e2m1, as the file claims",)
    assert bnlkit.attractors(claiming, all_states=True).caveats == ()
    network = bnlkit.translate_model(random_program(0, predicates=3), "network", format="e4m3").model
    assert "the inputs are only 0 and 1" in bnlkit.attractors(network).caveats[0]


def test_output_rounds_that_halting_passes_over():
    assert bnlkit.halting(model("X :- 1; .print X")).caveats == ()
    assert "need not be at a fixed point" in bnlkit.halting(model("X :- 1; .print X; .rounds 0")).caveats[0]
