import random
from dataclasses import replace
from itertools import product

import pytest
from paper_cases import circuit, model, recurrent_program
from random_models import dense_network, random_network

from bnlkit import equiv, run, translate_model
from bnlkit.model.execution.budget import UNLIMITED
from bnlkit.model.logic.formulas import Formulas
from bnlkit.verify.equivalence.timing.rings import without_outer_clock


def assert_same_outputs(slow, fast):
    for given in product((0, 1), repeat=len(slow.input_names)):
        wanted, got = run(slow, given, outputs=3).outputs, run(fast.circuit, given, outputs=3).outputs
        assert [(o.round, o.values) for o in wanted] == [(fast.period * o.round + fast.printing, o.values) for o in got]


def mutated(program, rng):
    if rng.random() < 0.3:
        initial, position = program.initial.copy(), rng.choice([k for k, bit in enumerate(program.initial) if bit >= 0])
        initial[position] ^= 1
        return replace(program, initial=initial)
    code = program.rules.code.copy()
    code[rng.choice([at for at, token in enumerate(code) if token >= 0])] = rng.randrange(len(program.names))
    return replace(program, rules=Formulas(code, program.rules.starts))


@pytest.mark.parametrize("seed", range(6))
def test_a_turn_of_the_ring_is_one_round_whatever_was_edited(seed):
    rng, folded = random.Random(seed), 0
    slowed = [
        translate_model(recurrent_program(seed, 1), "bnl", form="fully-open"),
        translate_model(circuit(seed), "bnl"),
    ]
    for translation in slowed:
        assert without_outer_clock(translation.model, UNLIMITED).period == translation.delay
        for program in [translation.model, *(mutated(translation.model, rng) for _ in range(12))]:
            if fast := without_outer_clock(program, UNLIMITED):
                assert_same_outputs(program, fast)
                folded += 1
    assert 6 < folded < 26


@pytest.mark.parametrize(
    "rest",
    [
        "X :- !X",  # prints between the turns
        "X :- !X; .rounds 0 every 3",
        "X :- X; .attention X",
        "X :- X ^ S; S :- S; .stream S; .rounds 0 every 2; .reads 0 every 2",  # reads between the turns
    ],
)
def test_a_ring_that_is_not_the_period_is_left_alone(rest):
    assert (
        without_outer_clock(model(f"A(0) :- true; B(0) :- false; A :- B; B :- A; .print X; {rest}"), UNLIMITED) is None
    )


@pytest.mark.parametrize(
    ("seed", "streams", "options"),
    [(5, 0, {"activation": "identity"}), (1, 1, {"activation": "relu", "format": "F(2,1,2)"})],
)
def test_a_recurrent_network_is_proved_against_its_twin_word_by_word(seed, streams, options):
    source = random_network(seed, "F(2,2,2)", inputs=2, hidden=2, streams=streams)
    translation = translate_model(source, "network", **options)
    result = equiv(source, translation.model, timeout=100)
    assert result.verdict == "proved" and "lemmas against the reference" in result.method
    assert (result.delay, result.precomputation) == (translation.delay, translation.precomputation)


def test_a_wrong_translation_is_not_proved_through_the_fold():
    source = random_network(4, "F(1,1,2)", hidden=1)
    other = replace(source, biases=-source.biases)
    assert equiv(source, other).verdict == "refuted"
    assert equiv(source, translate_model(other, "bnl", form="fully-open").model, timeout=100).verdict == "refuted"


def test_a_clocked_program_is_proved_against_its_slower_forms():
    clocked = translate_model(random_network(3, "F(2,2,2)", inputs=2), "bnl").model
    opened = translate_model(clocked, "bnl", form="fully-open")
    result = equiv(clocked, opened.model, timeout=100)
    assert (result.verdict, result.delay) == ("proved", opened.delay)


def test_a_feedforward_network_is_proved_after_a_circuit_and_back():
    network = dense_network(0, "e4m3", [3, 3, 1])
    gates = translate_model(network, "sfc").model
    program = translate_model(gates, "bnl").model
    assert [equiv(source, program, timeout=100).verdict for source in (network, gates)] == ["proved", "proved"]
