"""Every engine against explicit-state search."""

import os
import random
from dataclasses import replace

import pytest
from explicit_search import PROVERS, counter, counts, first_differing_output, model, mutated
from random_models import random_program

import bnlkit
from bnlkit.model.rounds import Rounds

SEEDS = range(int(os.environ.get("BNL_SEEDS", "12")))


def retimed(program, rng):
    route = rng.choice([["bnl"], ["sc", "bnl"], ["sfc", "bnl"], ["fully-open"], ["sfc"]])
    for to in route:
        options = {"to": "bnl", "form": to} if to == "fully-open" else {"to": to}
        program = bnlkit.translate_model(program, **options).model
    return program


def assert_verdict(left, right, engine):
    expected, result = first_differing_output(left, right), bnlkit.equiv(left, right, engine=engine)
    assert result.verdict == ("proved" if expected is None else "refuted")
    if found := result.counterexample:
        for side, shown in ((left, found.left), (right, found.right)):
            outputs = bnlkit.run(side, found.input, outputs=found.output_index + 1).outputs
            assert (outputs[-1].values if len(outputs) > found.output_index else None) == shown
        assert found.left != found.right
    return result


@pytest.mark.parametrize("engine", PROVERS)
def test_mutants_with_other_delays(engine):
    verdicts = set()
    for seed in SEEDS:
        rng, left = random.Random(seed), random_program(seed, depth=2)
        right = retimed(mutated(left, rng), rng)
        verdicts.add(assert_verdict(*rng.sample([left, right], 2), engine).verdict)
    assert verdicts == {"proved", "refuted"}


@pytest.mark.parametrize("engine", ["auto", "pdr", "bdd"])
def test_mutants_of_the_clocked_program(engine):
    for seed in SEEDS:
        rng, left = random.Random(seed), random_program(seed, predicates=3, depth=1)
        right = bnlkit.translate_model(bnlkit.translate_model(left, "sfc").model, "bnl").model
        assert_verdict(left, mutated(right, rng), engine)


def test_reported_delays_are_the_true_ones():
    reported = 0
    for seed in SEEDS:
        left = random_program(seed, depth=2)
        right = retimed(left, random.Random(seed))
        result = bnlkit.equiv(left, right)
        assert result.verdict == "proved"
        if result.delay is not None and "delay of" not in result.assumed:
            reported += 1
            for bits in ([0, 0], [0, 1], [1, 0], [1, 1]):
                ours, theirs = ([o.round for o in bnlkit.run(side, bits, outputs=5).outputs] for side in (left, right))
                assert theirs == [result.delay * round_ + result.precomputation for round_ in ours]
    assert reported > len(SEEDS) * 3 // 4


# Both print A, !A, A, ... The second takes one round for an output or three, as its input says.
ALTERNATING = "A :- !A; B :- B; .print A"
IRREGULAR = """A :- A ^ G; B :- B; G(0) :- true; G :- (G & (A ^ B)) | W; V(0) :- false; V :- G & !(A ^ B)
               W(0) :- false; W :- V; .print A; .attention G"""


@pytest.mark.parametrize("engine", PROVERS)
def test_irregular_output_rounds(engine):
    result = assert_verdict(model(ALTERNATING), model(IRREGULAR), engine)
    assert (result.verdict, result.delay) == ("proved", None)


@pytest.mark.parametrize("engine", [*PROVERS, "bmc", "simulation"])
def test_a_side_that_stops_printing(engine):
    stopping = model(IRREGULAR.replace("W :- V", "W :- V & (A | !B)"))
    found = assert_verdict(model(ALTERNATING), stopping, engine).counterexample
    assert found.right is None and found.input[1] == 1 and "never prints" in found.note


def test_silence_is_shown_even_where_the_state_takes_ages_to_repeat(monkeypatch):
    monkeypatch.setattr("bnlkit.verify.equivalence.replay._SILENCE_SECONDS", 0.05)
    text = f"{counter(60)}; A :- A; G(0) :- true; G :- RULE; .print C0; .attention G"
    found = bnlkit.equiv(model(text.replace("RULE", "G")), model(text.replace("RULE", "G & A"))).counterexample
    assert (found.input, found.output_index, found.left, found.right) == ((0,), 1, (1,), None)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["auto", "sat", "bdd", "enumeration", "induction", "pdr", "bmc", "simulation"])
def test_a_difference_after_a_thousand_rounds(engine):
    text = f"{counter(10)}; A :- A; Y(0) :- false; Y :- RULE; .print Y"
    left, right = model(text.replace("RULE", "false")), model(text.replace("RULE", f"A & {counts(1000, 10)}"))
    found = bnlkit.equiv(left, right, engine=engine).counterexample
    assert (found.input, found.left, found.right) == ((1,), (0,), (1,))
    assert found.output_index == 1001


@pytest.mark.parametrize("engine", ["bmc", "simulation"])
def test_search_alone_never_proves(engine):
    result = bnlkit.equiv(
        model("A :- !A; .print A"), model("A :- !A & !B; B(0) :- false; B :- B; .print A"), engine=engine
    )
    assert result.verdict == "unknown" and "cannot prove" in result.reason


def test_given_rounds_of_unequal_number_differ():
    left = model("A :- A; .print A; .rounds 1 4")
    for rounds, verdict in (
        (Rounds.of([0, 9]), "proved"),
        (Rounds.of([2]), "refuted"),
        (Rounds.periodic(1, 3), "refuted"),
    ):
        right = replace(left, ports=replace(left.ports, rounds=rounds))
        assert assert_verdict(left, right, "auto").verdict == verdict


def test_a_far_round_needs_no_walk():
    far = model("A :- !A; .print A; .rounds 1000000000001")
    assert bnlkit.equiv(far, far).verdict == "proved"


def test_a_clock_that_stops_is_seen_to_stop_while_the_rest_wanders():
    ticks = "; ".join(f"T{k}(0) :- {k == 0:d}; T{k} :- {f'T{k - 1}' if k else 'FIRST'}" for k in range(7))
    text = f"{counter(40)}; {ticks}; A :- A; G(0) :- 0; G :- T3 & (A | !C39); .print A; .attention G"
    left, right = model(text.replace("FIRST", "T6")), model(text.replace("FIRST", "false"))
    found = bnlkit.equiv(left, right).counterexample
    assert (found.output_index, found.right) == (1, None)
