"""The n-th read of one model gets the same values as the n-th read of the other."""

import itertools
import os
import random
from dataclasses import replace

import numpy as np
import pytest
from explicit_search import PROVERS, bit_rows, model, mutated
from random_models import random_network, random_program

import bnlkit
from bnlkit.model.logic.names import numbered
from bnlkit.model.numbers.values import BITS
from bnlkit.model.run_sequences import output_sequence

SEEDS = range(int(os.environ.get("BNL_SEEDS", "8")))
ECHO = "S :- S; .stream S; .print S"
PARITY = "S :- S; P(0) :- false; P :- P ^ S; .stream S; .print P"
SLOW_PARITY = """S :- S; T(0) :- true; T :- !T; P(0) :- false; P :- P ^ (S & GATE); .stream S; .print P
                 .rounds 0 every 2; .reads 0 every 2"""


def streamed(seed):
    program = random_program(seed, predicates=4, depth=2)
    stream = program.inputs[:1]
    return replace(
        program, ports=replace(program.ports, stream=stream, attention=np.setdiff1d(program.ports.attention, stream))
    )


def differs_early(left, right):
    for given, stream in itertools.product(bit_rows(1), itertools.product(bit_rows(1), repeat=6)):
        pairs = zip(output_sequence(left, given, stream), output_sequence(right, given, stream), strict=False)
        if any(ours.values != theirs.values for ours, theirs in pairs):
            return True
    return False


@pytest.mark.slow
def test_engines_agree_on_mutants_and_with_short_streams():
    verdicts = set()
    for seed in SEEDS:
        left = streamed(seed)
        right = mutated(left, random.Random(seed))
        slow = bnlkit.translate_model(right, "bnl", form="fully-open").model
        found = {bnlkit.equiv(left, right, engine=engine).verdict for engine in ("auto", "pdr", "enumeration")}
        found.add(bnlkit.equiv(slow, left).verdict)
        assert found == {"refuted"} if differs_early(left, right) else len(found) == 1
        verdicts |= found
    assert verdicts == {"proved", "refuted"}


@pytest.mark.parametrize("engine", PROVERS)
def test_a_model_that_reads_once_a_period(engine):
    result = bnlkit.equiv(model(PARITY), model(SLOW_PARITY.replace("GATE", "T")), engine=engine)
    assert (result.verdict, result.delay, result.precomputation) == ("proved", 2, 0)


@pytest.mark.parametrize("engine", [*PROVERS, "bmc", "simulation"])
def test_values_outside_the_claimed_reads_must_not_matter(engine):
    found = bnlkit.equiv(model(PARITY), model(SLOW_PARITY.replace("GATE", "true")), engine=engine).counterexample
    assert found.output_index == 1 and "outside its reads the right is given 1 in round 1" in found.note


@pytest.mark.parametrize("engine", ["auto", "pdr", "bdd"])
def test_a_pipeline_prints_the_same_later(engine):
    stages = "; ".join(f"D{k}(0) :- false; D{k} :- {f'D{k - 1}' if k else 'S'}" for k in range(3))
    late = f"S :- S; {stages}; .stream S; .print D2; .rounds FIRST every 1"
    assert bnlkit.equiv(model(ECHO), model(late.replace("FIRST", "3")), engine=engine).verdict == "proved"
    assert bnlkit.equiv(model(late.replace("FIRST", "4")), model(ECHO), engine=engine).verdict == "refuted"


@pytest.mark.parametrize("engine", [*PROVERS, "bmc"])
def test_a_stream_can_keep_one_side_silent(engine):
    text = "S :- S; Z(0) :- false; Z :- false; G(0) :- true; G :- RULE; .stream S; .print Z; .attention G"
    found = bnlkit.equiv(model(text.replace("RULE", "true")), model(text.replace("RULE", "S")), engine=engine)
    assert found.counterexample.right is None and found.counterexample.stream[-1] == (BITS[0],)
    assert "while its stream repeats" in found.counterexample.note


def test_a_streaming_network_against_its_disguised_translation(no_word_search):
    network = random_network(1, hidden=1, streams=1)
    program = bnlkit.translate_model(network, "bnl").model
    program = replace(program, names=numbered("q", len(program.names)))
    assert bnlkit.equiv(network, program).verdict == "proved"
    changed = replace(network, biases=(-1 - network.biases).clip(-network.format.top, network.format.top))
    found = bnlkit.equiv(changed, program).counterexample
    outputs = bnlkit.run(changed, found.input, stream=found.stream, outputs=found.output_index + 1).outputs
    assert outputs[-1].values == found.left != found.right
