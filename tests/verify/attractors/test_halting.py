import random
from itertools import product

import pytest
from paper_cases import model as program
from random_models import random_network, random_program

import bnlkit
from bnlkit.model.numbers.values import BITS


def time_by_definition(model, input):
    """The round of the fixed point, or None if the run breaks the definition."""
    machine, states, outputs = model.start(input), [], []
    while machine.state() not in states:
        states.append(machine.state())
        outputs.append(machine.attends())
        machine.advance(1)
    on_time = model.output_rounds is not None or outputs == [False] * (len(states) - 1) + [True]
    return len(states) - 1 if machine.state() == states[-1] and on_time else None


def assert_decides(model, values, engine="auto"):
    times = [time_by_definition(model, input) for input in product(values, repeat=len(model.input_names))]
    result = bnlkit.halting(model, engine=engine)
    if None in times:
        assert result.verdict == "refuted" and time_by_definition(model, result.counterexample.input) is None
    else:
        assert (result.verdict, result.computation_time) == ("proved", max(times))
        assert time_by_definition(model, result.slowest_input) == max(times)
    return result.verdict


def draining(size, done):
    """A shift register that empties."""
    rules = "x0 :- false\n" + "".join(f"x{k} :- x{k - 1}\n" for k in range(1, size))
    return program(f"{rules}D(0) :- false\nD :- {done}\n.print D\n.attention D\n")


@pytest.mark.parametrize("engine", ["auto", "sat", "bdd"])
def test_random_programs(engine):
    verdicts = {assert_decides(random_program(seed, 4, 2, depth=seed % 3), BITS, engine) for seed in range(40)}
    assert verdicts == {"proved", "refuted"}


def test_random_networks():
    verdicts = set()
    for seed in range(10):
        network = random_network(seed, hidden=1)
        values = [network.format.value(o) for o in range(-network.format.top, network.format.top + 1)]
        verdicts.add(assert_decides(network, values))
    assert verdicts == {"proved", "refuted"}


def test_computation_time_of_many_inputs():
    result = bnlkit.halting(draining(40, " & ".join(f"!x{k}" for k in range(39))))
    assert (result.verdict, result.computation_time, result.slowest_input[0]) == ("proved", 40, 1)


def test_a_fault_on_one_input_in_a_trillion():
    trigger = [random.Random(k).randrange(2) for k in range(40)]
    match = " & ".join(f"{'!' * (1 - bit)}i{k}" for k, bit in enumerate(trigger))
    held = "".join(f"i{k} :- i{k}\n" for k in range(40))
    witness = bnlkit.halting(program(f"{held}T(0) :- false\nT :- !T & {match}\n.print T\n")).counterexample
    assert (list(witness.input), witness.cause, witness.period) == (trigger, "cycle", 2)


@pytest.mark.parametrize(("done", "cause"), [("!x0", "early output"), ("false", "no output")])
def test_outputs_must_come_exactly_at_the_fixed_point(done, cause):
    assert bnlkit.halting(draining(3, done)).counterexample.cause == cause


def test_one_hot_groups():
    model = program("a :- a\nb :- b\nT(0) :- false\nT :- !T & (a <-> b)\n.print T\n")
    assert bnlkit.halting(model).verdict == "refuted"
    result = bnlkit.halting(model, one_hot=[["a", "b"]])
    assert result.computation_time == 0 and "exactly one true name" in result.caveats[0]
    with pytest.raises(bnlkit.InputError, match="no input meets"):
        bnlkit.halting(model, one_hot=[["a", "b"], ["a"], ["b"]])
    with pytest.raises(bnlkit.InputError, match="'T', which is no input"):
        bnlkit.halting(model, one_hot=[["T"]])


def test_a_name_twice_in_a_group_does_not_hide_its_inputs():
    model = program("a :- a\nb :- b\nT(0) :- false\nT :- !T & a\n.print T\n")
    assert bnlkit.halting(model, one_hot=[["a", "b"]]).counterexample.input == (1, 0)
    with pytest.raises(bnlkit.InputError, match="group 1 has the input 'a' twice"):
        bnlkit.halting(model, one_hot=[["a", "a", "b"]])


def test_a_time_out_is_unknown():
    carries = [" & ".join(["true", *(f"b{j}" for j in range(k))]) for k in range(40)]
    counter = program("".join(f"b{k} :- b{k} ^ ({carry})\n" for k, carry in enumerate(carries)) + ".print b0\n")
    result = bnlkit.halting(counter, timeout=0.2)
    assert (result.verdict, result.reason) == ("unknown", "time limit")
