import math
import random

import pytest
from paper_cases import (
    assert_proved,
    assert_same_runs,
    circuit,
    feedforward_program,
    model,
    recurrent_program,
    sc_program,
    schema,
)

from bnlkit import halting, load, paper, run, save, translate_model
from bnlkit.model.errors import InputError

SOURCES = {"bnl": recurrent_program, "feedforward": feedforward_program, "sc": sc_program, "sfc": circuit}


@pytest.mark.slow
@pytest.mark.parametrize("to", ["bnl", "sc", "sfc"])
@pytest.mark.parametrize("kind", SOURCES)
def test_every_route_keeps_the_outputs_and_reports_their_rounds(kind, to):
    for seed in range(12):
        source = SOURCES[kind](seed)
        translation = translate_model(source, to)
        assert translation.model.kind == to
        assert_same_runs(source, translation)
        if seed < 2:
            assert_proved(source, translation)


def test_sc_to_bnl_has_delay_1_and_one_precomputation_round():
    translation = translate_model(sc_program(0), "bnl")
    assert (translation.delay, translation.precomputation) == (1, 1)


def test_an_sc_program_may_have_no_input():
    source = model(".props; X(0) :- true; X :- !X", ".sc")
    assert_same_runs(source, translate_model(source, "bnl"))


@pytest.mark.parametrize("seed", range(6))
def test_a_circuit_has_bounded_fan_in_and_at_most_the_programs_size_and_depth(seed):
    program = recurrent_program(seed, depth=4)
    before, after = program.measures(), translate_model(program, "sfc").model.measures()
    assert after["fan_in"] <= 2 and after["size"] <= before["size"] and after["depth"] <= before["depth"]


def test_outputs_are_listed_not_found_by_fan_out():
    source = model("X :- Y; Y :- !Y")
    translation = translate_model(source, "sfc")
    assert translation.model.outputs.tolist() == [1, 2]
    assert_same_runs(source, translation)


def test_a_circuit_of_equal_output_heights_takes_its_depth_and_one_more_round():
    source = circuit(1)
    assert translate_model(source, "bnl").delay == (source.measures()["depth"] + 1) + 1


@pytest.mark.parametrize("connectives", ["&", "& |", "^", "& | ^ -> <->"])
def test_the_shallow_form_has_logarithmic_depth_and_linear_size(connectives):
    rng, text, length = random.Random(0), "A", 1000
    for _ in range(length):
        operands = [
            rng.choice(["", "!"]) + text,
            schema(rng, list("ABCDE"), 0).replace("true", "B").replace("false", "C"),
        ]
        rng.shuffle(operands)
        text = "(" + f" {rng.choice(connectives.split())} ".join(operands) + ")"
    source = model(f"A :- {text}; B :- A ^ C; C :- D; D :- !E; E :- B")
    translation = translate_model(source, "sfc", form="shallow")
    measures = translation.model.measures()
    assert measures["depth"] <= 4 * math.log2(length) and measures["size"] <= 10 * length and measures["fan_in"] == 2
    assert_same_runs(source, translation, outputs=3)


def test_the_shallow_form_of_random_rules_is_right_and_never_deeper():
    gained = 0
    for seed in range(25):
        source = recurrent_program(seed, depth=7)
        plain, shallow = translate_model(source, "sfc"), translate_model(source, "sfc", form="shallow")
        gain = plain.model.measures()["depth"] - shallow.model.measures()["depth"]
        assert gain >= 0
        gained += gain > 0
        assert_same_runs(source, shallow)
        if seed < 3:
            assert_proved(source, shallow)
    assert gained > 10


@pytest.mark.parametrize("to", ["bnl", "sc", "sfc"])
def test_new_names_avoid_the_old_ones(to, tmp_path):
    names = ["p.X", "X", "started", "gate.0", "level.0", "t.0", "x1.0"]
    source = model(";".join(f"{name} :- !{names[k - 1]}" for k, name in enumerate(names)))
    for step, form in [("sc", None), ("sfc", None), (to, "fully-open")]:
        source = translate_model(source, step, form=form).model
        save(source, tmp_path / f"m.{step}")
        assert list(load(tmp_path / f"m.{step}").names) == list(source.names)


def _rows(machine, rounds):
    for _ in range(rounds):
        yield "".join(map(str, machine.values.tolist()))
        machine.advance(1)


def test_the_papers_parity_tables():
    assert list(_rows(paper.parity(5).start([0, 1, 1, 0, 0]), 5)) == ["011000", "110000", "000000", "000001", "000001"]
    assert list(_rows(paper.parity(5).start([0, 1, 0, 1, 1]), 5)) == ["010110", "111000", "010000", "100000", "100001"]


@pytest.mark.parametrize("n", range(1, 11))
def test_parity_halts_in_logarithmic_time_with_the_right_bit(n):
    parity = paper.parity(n)
    result = halting(parity)
    assert (result.verdict, result.computation_time) == ("proved", math.ceil(math.log2(n)) + 1)
    assert len(parity.outputs) == n + 1 and parity.measures()["depth"] <= 3 and parity.measures()["size"] <= 4 * n + 3
    for number in range(2**n):
        bits = [number >> k & 1 for k in range(n)]
        assert run(parity, bits).outputs[0].values == (sum(bits) % 2,)


def test_parity_needs_a_bit():
    with pytest.raises(InputError, match="at least 1"):
        paper.parity(0)
