import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest
from paper_cases import feedforward_program, model

from bnlkit import run, translate_model
from bnlkit.model.execution.budget import UNLIMITED
from bnlkit.verify.lowering.boolean import lower_boolean
from bnlkit.verify.lowering.two_valued import two_valued_program


def network(nodes, extra=""):
    return model(
        f'{{"bnlkit": "network", "version": 1, "format": "e4m3", "bits": [0, 1], {extra} "nodes": [{nodes}]}}', ".json"
    )


def assert_faithful(source, program):
    values = [source.format.value(ordinal) for ordinal in source.bits]
    for bits in product((0, 1), repeat=len(source.inputs)):
        wanted = run(source, [values[bit] for bit in bits], outputs=5).outputs
        got = run(program, bits, outputs=5).outputs
        assert [(o.round, tuple(values[int(bit)] for bit in o.values)) for o in got] == [
            (o.round, o.values) for o in wanted
        ]


def test_a_node_is_one_latch_or_at_most_one_gate():
    recurrent = translate_model(model("X :- X ^ Y; Y :- !Y"), "network", activation="identity").model
    system = lower_boolean(two_valued_program(recurrent, UNLIMITED))
    assert (system.inputs, system.latches) == (2, len(recurrent.names)) and len(system.aig.gates) < system.latches
    layered = translate_model(feedforward_program(0), "network").model
    system = lower_boolean(two_valued_program(layered, UNLIMITED))
    assert (system.latches, system.rounds) == (0, layered.output_rounds)


@pytest.mark.parametrize(("activation", "fmt"), [("relu", "F(2,2,2)"), ("relu", "F(2,1,2)"), ("identity", "F(1,1,2)")])
@pytest.mark.parametrize("feedforward", [False, True])
def test_an_edited_network_is_read_faithfully_or_not_at_all(activation, fmt, feedforward):
    source = model("A :- !B; B :- A & C; C(0) :- true; C :- A; D(0) :- false; D :- !C; .print A C; .attention D B")
    original = translate_model(
        feedforward_program(1, 1) if feedforward else source, "network", activation=activation, format=fmt
    ).model
    rng, top, outcomes = random.Random(0), original.format.top, set()
    for _ in range(40):
        field = rng.choice(["weights", "biases", "initial", "thresholds"])
        if field == "thresholds":
            edited = {node: rng.randint(-top, top) for node in original.thresholds}
        else:
            edited = getattr(original, field).copy()
            edited[rng.randrange(len(edited))] = rng.randint(-top, top)
        mutant = replace(original, **{field: edited})
        program = two_valued_program(mutant, UNLIMITED)
        outcomes.add(program is None)
        if program:
            assert_faithful(mutant, program)
    assert outcomes == {True, False}


def test_hidden_nodes_may_have_pairs_of_their_own():
    source = network(
        '{"name": "x", "input": true, "from": {"x": -1}, "bias": 1}, {"name": "y", "input": true, "from": {"y": 1}},'
        '{"name": "h", "initial": 3, "bias": -2, "from": {"x": 5}, "threshold": 0},'
        '{"name": "z", "activation": "heaviside", "bias": -3, "from": {"h": 1, "x": 1, "y": 1}, "output": true}'
    )
    assert_faithful(source, two_valued_program(source, UNLIMITED))


def test_a_third_value_that_first_shows_late_defeats_the_claim():
    source = network(
        '{"name": "n", "bias": "1/8", "from": {"n": 1}},'
        '{"name": "z", "activation": "heaviside", "bias": -1, "from": {"n": 1}, "output": true}'
    )
    assert run(source, outputs=12).outputs[-1].values == (Fraction(1),)
    assert two_valued_program(source, UNLIMITED) is None


def test_printed_values_must_be_the_claimed_ones():
    source = network(
        '{"name": "x", "input": true}, {"name": "z", "from": {"x": 2}, "output": true}', '"feedforward": true,'
    )
    assert two_valued_program(source, UNLIMITED) is None
    assert two_valued_program(replace(source, bits=None), UNLIMITED) is None
