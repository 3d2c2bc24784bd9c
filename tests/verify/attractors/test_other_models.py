from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest
from brute_attractors import assert_matches, explore, explore_program
from random_models import random_network, random_program

import bnlkit
from bnlkit.model.io import Source, parse

ENGINES = ["auto", "sat", "bdd"]


def read(suffix, text):
    return parse(text.encode(), suffix, Source("model"))


@pytest.mark.parametrize("seed", range(20))
def test_programs(seed):
    program = random_program(seed, predicates=7, inputs=seed % 5)
    everywhere = list(product((0, 1), repeat=7))
    for engine in ENGINES:
        options = {"engine": engine, "basins": True, "limit": 999}
        assert_matches(bnlkit.attractors(program, **options), explore_program(program))
        assert_matches(bnlkit.attractors(program, all_states=True, **options), explore_program(program, everywhere))
    assert_matches(bnlkit.attractors(program, set={"X3": 1}, basins=True), explore_program(program, pins={3: 1}))
    ones = [program.first_state([1] * len(program.input_names))]
    assert_matches(bnlkit.attractors(program, inputs=1, basins=True), explore_program(program, ones))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["sc", "sfc"])
def test_translations_that_keep_the_state(seed, kind):
    program = random_program(seed, predicates=6, inputs=3)
    translated = bnlkit.translate_model(program, kind).model
    for engine in ENGINES:
        assert_matches(bnlkit.attractors(translated, engine=engine, basins=True), explore_program(program))


def test_only_propositions_that_rules_read_are_state():
    program = read(".sc", ".props p q\nX(0) :- p\nX :- X ^ q\n.print X\n")
    for engine in ENGINES:
        result = bnlkit.attractors(program, engine=engine, basins=True)
        assert result.variables == ("X", "q")
        assert_matches(result, ([(((0, 0),), 1), (((1, 0),), 1), (((0, 1), (1, 1)), 2)], 0))
    result = bnlkit.attractors(program, set={"p": 1, "q": 0})
    assert result.attractors[0].states == ((1, 0),) and result.held == {"p": 1, "q": 0}
    assert bnlkit.attractors(program, inputs=1).lengths == {2: 1}


def test_a_stream_is_held(caplog):
    program = read(".bnl", "X(0) :- false\nX :- X ^ S\nS :- false\n.stream S\n.print X\n")
    assert_matches(bnlkit.attractors(program, basins=True), ([(((0, 0),), 1), (((0, 1), (1, 1)), 1)], 0))
    assert "held at one value" in caplog.text
    assert bnlkit.attractors(program, inputs=1).lengths == {2: 1}


def values_of(network):
    return [network.format.value(ordinal) for ordinal in range(-network.format.top, network.format.top + 1)]


def explore_network(network, starts, pins=None):
    def pinned(state):
        return tuple((pins or {}).get(node, value) for node, value in enumerate(state))

    def step(state):
        return pinned(network.next_value(v, state) if v in network.computed else x for v, x in enumerate(state))

    return explore(set(map(pinned, starts)), step)


def first_states(network, values):
    for given in product(values, repeat=len(network.inputs) + len(network.stream)):
        machine = network.start(given[: len(network.inputs)])
        machine.feed(given[len(network.inputs) :])
        yield machine.state()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_networks(seed):
    network = random_network(seed, ["e2m1", "F(1,1,3)", "F(2,1,2)", "Fn(2,1,2)"][seed % 4], streams=seed // 6)
    starts = list(first_states(network, values_of(network)))
    expected = explore_network(network, starts)
    for engine in ENGINES:
        assert_matches(bnlkit.attractors(network, engine=engine, basins=True), expected, 20)
    top = values_of(network)[-1]
    pinned = bnlkit.attractors(network, set={"v2": -top}, basins=True)
    assert_matches(pinned, explore_network(network, starts, {2: -top}), 20)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_all_states_of_a_network_are_its_numbers(seed):
    network = random_network(seed, ["F(2,1,2)", "F(1,1,3)"][seed % 2], hidden=1)
    expected = explore_network(network, product(values_of(network), repeat=2))
    for engine in ENGINES:
        assert_matches(bnlkit.attractors(network, engine=engine, all_states=True, basins=True), expected, 20)


def test_a_network_that_runs_a_program_starts_from_its_two_values():
    network = random_network(3)
    network = replace(network, bits=(0, network.format.ordinal(Fraction(1))))
    result = bnlkit.attractors(network, basins=True)
    assert_matches(result, explore_network(network, first_states(network, [Fraction(0), Fraction(1)])))
    assert result.assumed["input values"] == "0 and 1"


def test_a_translated_network_starts_from_valid_words():
    network = random_network(2, hidden=1)
    program = bnlkit.translate_model(network, "bnl").model
    result = bnlkit.attractors(program, basins=True, limit=1)
    assert result.initial_states == len(values_of(network))
    assert "valid onehot words" in result.assumed["input values"]


def test_feedforward_models_are_refused():
    with pytest.raises(bnlkit.InputError, match="feedforward"):
        bnlkit.attractors(random_network(0, feedforward=True))
