"""AIGER latches whose first values are functions of the inputs and of other latches."""

import random
from dataclasses import replace
from itertools import count, product

import numpy as np
import pytest
from explicit_search import bit_rows, hardware_step, model, random_hardware

import bnlkit
from bnlkit.model.logic.boolean import INPUT
from bnlkit.model.logic.hardware import COMPUTED


def with_reset_functions(seed):
    rng, plain = random.Random(seed), random_hardware(seed)
    while True:
        reset = plain.reset.copy()
        reset[rng.sample(range(len(reset)), 3)] = COMPUTED
        functions = np.array([rng.randrange(2, 2 * plain.aig.nodes) for _ in range(3)], np.int32)
        circuit = replace(plain, reset=reset, reset_functions=functions)
        if circuit.circular_reset() is None:
            return circuit


def first_rounds(circuit):
    """By the definition: all states and inputs in which each latch equals its reset."""
    for state in product((0, 1), repeat=len(circuit.next)):
        for pins in product((0, 1), repeat=circuit.pins):
            values = iter(hardware_step(replace(circuit, next=circuit.reset_functions), state, pins)[0])
            wanted = [next(values) if reset == COMPUTED else reset for reset in circuit.reset.tolist()]
            if all(reset in (INPUT, bit) for reset, bit in zip(wanted, state, strict=True)):
                yield state, pins


def first_bad_round(circuit):
    rounds, seen = list(first_rounds(circuit)), set()
    for number in count():
        steps = [step for step in (hardware_step(circuit, *each) for each in rounds) if all(step[2])]
        if any(any(bad) for _, bad, _ in steps):
            return number
        if not (states := {state for state, _, _ in steps} - seen):
            return None
        seen |= states
        rounds = [(state, pins) for state in states for pins in bit_rows(circuit.pins)]


def test_check_agrees_with_the_definition(tmp_path):
    rounds = []
    for seed in range(25):
        circuit, path = with_reset_functions(seed), tmp_path / ("c.aig" if seed % 2 else "c.aag")
        bnlkit.save(circuit, path)
        rounds.append(first_bad_round(circuit))
        engine = "enumeration" if rounds[-1] is None else "bmc"
        found = bnlkit.check(bnlkit.load(path), engine=engine)
        assert (found.counterexample.round if found.verdict == "refuted" else None) == rounds[-1]
        assert found.verdict != "unknown"
    assert {None, 0, 1} <= set(rounds)


@pytest.mark.parametrize("seed", range(4))
def test_translations_keep_the_first_values(seed):
    circuit = with_reset_functions(seed)
    translated = bnlkit.translate_model(circuit, "sfc").model
    stream = random.Random(seed).choices(bit_rows(2), k=6)
    for given in bit_rows(len(circuit.input_names)):
        runs = [bnlkit.run(each, given, stream=stream, outputs=5).outputs for each in (circuit, translated)]
        assert [output.values for output in runs[0]] == [output.values for output in runs[1]]


def test_the_witness_holds_every_first_value(bnl, tmp_path):
    (tmp_path / "c.aag").write_text("aag 4 1 2 0 1 1\n2\n4 4 4\n6 6 8\n6\n8 5 2\n")
    assert bnl("check", tmp_path / "c.aag", "--witness", tmp_path / "w.aiw").code == 1
    assert (tmp_path / "w.aiw").read_text() == "1\nb0\n01\n1\n.\n"


def test_an_input_that_only_a_reset_reads_is_no_clock():
    sampling = model("aag 2 1 1 1 0; 2; 4 4 2; 4; i0 clk", ".aag")
    with pytest.raises(bnlkit.InputError, match="ports do not match"):
        bnlkit.equiv(sampling, model("aag 1 0 1 1 0; 2 2; 2", ".aag"))
