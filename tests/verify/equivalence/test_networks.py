"""Networks against programs and against each other, through the general engines."""

import itertools
import os
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from explicit_search import first_differing_output, model, mutated
from random_models import dense_network, random_network, random_program

import bnlkit
from bnlkit.model.execution.budget import Budget
from bnlkit.model.logic.formulas import TRUE, Formulas
from bnlkit.model.logic.names import numbered
from bnlkit.verify.equivalence.dispatch import retry
from bnlkit.verify.equivalence.options import EquivOptions

SEEDS = range(int(os.environ.get("BNL_SEEDS", "6")))
HALVING = """{"bnlkit": "network", "version": 1, "format": "FORMAT", "rounds": [0, 1, 2], "nodes": [
  {"name": "x", "input": true, "output": true, "from": {"x": "WEIGHT"}},
  {"name": "y", "initial": "0.25", "output": true, "from": {"y": "1"}}]}"""


def halving(format="F(3,2,2)", weight="0.5"):
    return model(HALVING.replace("FORMAT", format).replace("WEIGHT", weight), ".json")


def all_inputs(network):
    values = [network.format.value(ordinal) for ordinal in range(-network.format.top, network.format.top + 1)]
    return list(itertools.product(values, repeat=len(network.inputs)))


def disguised(program):
    """Without the names and claims that a translator leaves."""
    return replace(program, names=numbered("q", len(program.names)), ports=replace(program.ports, encoding=None))


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["onehot", "binary"])
def test_mutated_translations_match_exhaustive_simulation(encoding, no_word_search):
    verdicts = set()
    for seed in SEEDS:
        rng, network = random.Random(seed), random_network(seed, hidden=1, feedforward=seed % 3 == 2)
        translation = bnlkit.translate_model(network, "bnl", encoding=encoding)
        program = disguised(mutated(translation.model, rng))
        expected = first_differing_output(network, program, all_inputs(network), translation.encode)
        for pair in ((network, program), (program, network)):
            result = bnlkit.equiv(*pair)
            assert result.verdict == ("proved" if expected is None else "refuted")
            assert expected is None or result.counterexample.output_index == expected
            assert result.assumed["encoding"] == encoding
        verdicts.add(result.verdict)
    assert verdicts == {"proved", "refuted"}


@pytest.mark.parametrize("engine", ["auto", "sat", "bdd", "sweep"])
def test_a_disguised_translation_is_proved_with_its_delay(engine, no_word_search):
    network = random_network(1)
    translation = bnlkit.translate_model(network, "sfc")
    result = bnlkit.equiv(network, disguised(translation.model), engine=engine)
    assert (result.verdict, result.delay, result.precomputation) == (
        "proved",
        translation.delay,
        translation.precomputation,
    )


def test_a_word_of_no_value_is_a_difference():
    network = halving()
    program = bnlkit.translate_model(network, "bnl").model
    hot = program.ports.printed[2:4]
    program = replace(program, rules=program.rules.replaced(hot, Formulas.of([[TRUE], [TRUE]])))
    found = bnlkit.equiv(network, program).counterexample
    assert found.output_index == 1 and len(found.right) == len(program.ports.printed)
    assert "word 0 of the right" in found.note and "is no onehot word of F(3,2,2)" in found.note


def test_a_domain_leaves_out_the_faulty_inputs():
    left, right = halving(), halving(weight="0.625")
    assert bnlkit.equiv(left, right, domain="0:0").verdict == "proved"
    for other in (right, bnlkit.translate_model(right, "bnl").model):
        assert bnlkit.equiv(left, other, domain="-2:-2").counterexample.input == (-2,)
    programs = [bnlkit.translate_model(network, "bnl").model for network in (left, right)]
    assert [bnlkit.equiv(*programs, domain=box).verdict for box in ("0:0", "1:2")] == ["proved", "refuted"]
    with pytest.raises(bnlkit.InputError, match="plain bits"):
        bnlkit.equiv(random_program(0), random_program(0), domain="0:1,0:1")


@pytest.mark.parametrize("other", [("F(3,2,2)", "0.625"), ("e4m3", "0.5"), ("F(2,1,10)", "0.5"), ("F(2,1,3)", "5/9")])
def test_tolerances_and_argmax_of_recurrent_networks(other):
    left, right = halving(), halving(*other)
    inputs = [x for x in all_inputs(left) if right.format.round(x[0]) == x[0]]
    outputs = [[o.values for x in inputs for o in bnlkit.run(n, x, outputs=3).outputs] for n in (left, right)]
    box = f"{-min(left.format.largest, right.format.largest)}:{min(left.format.largest, right.format.largest)}"
    worst = max(abs(a - b) for pair in zip(*outputs, strict=True) for a, b in zip(*pair, strict=True))
    assert worst and bnlkit.equiv(left, right, domain=box, compare=f"within:{worst}").verdict == "proved"
    assert bnlkit.equiv(left, right, domain=box, compare=f"within:{worst - Fraction(1, 10**9)}").verdict == "refuted"
    same_winner = all(np.argmax(a) == np.argmax(b) for a, b in zip(*outputs, strict=True))
    assert (bnlkit.equiv(left, right, domain=box, compare="argmax").verdict == "proved") == same_winner


def test_a_network_of_two_values_stands_for_its_program():
    program = random_program(3, depth=2)
    network = bnlkit.translate_model(program, "network", format="F(2,2,2)", activation="identity").model
    assert bnlkit.equiv(program, network).verdict == bnlkit.equiv(network, program).verdict == "proved"
    assert "right bits" in bnlkit.equiv(program, network).assumed


def test_a_wrong_claim_of_two_values_is_refuted():
    program = model("A :- !A; .print A")
    network = bnlkit.translate_model(program, "network", format="F(2,2,2)").model
    biases = network.biases.copy()
    biases[network.outputs] = network.format.ordinal(Fraction(3, 2))
    found = bnlkit.equiv(program, replace(network, biases=biases)).counterexample
    assert "stands for no bit" in found.note


def test_a_network_against_the_network_that_spells_its_words():
    network = dense_network(0, "F(2,1,2)", [1, 1])
    spelled = bnlkit.translate_model(network, "network", format="F(2,2,2)", activation="identity").model
    assert bnlkit.equiv(network, spelled).verdict == "proved"
    assert bnlkit.equiv(spelled, replace(network, biases=network.biases - 1)).verdict == "refuted"


def test_an_earlier_counterexample_is_tried_again():
    left, right = halving(), bnlkit.translate_model(halving(weight="0.625"), "bnl").model

    def again(other, value, **options):
        return retry(left, other, EquivOptions(**options), (Fraction(value),), None, 1, Budget())

    assert again(right, 2).counterexample.right == (1.25, 0.25)
    assert again(right, 0) is again(left, 2) is again(right, "1/3") is None
