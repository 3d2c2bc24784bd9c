"""Instant nodes in every engine, against their definition."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import bnlkit
from bnlkit.model.networks import Network, Node, SumKind
from bnlkit.model.networks.sameness import same_operations
from bnlkit.model.numbers.activations import built_in
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.numbers.polynomials import pairwise_sum

FORMAT = parse_format("e2m1")
ONE = FORMAT.ordinal(Fraction(1))
IDENTITY, RELU = built_in("identity", FORMAT), built_in("relu", FORMAT)
VALUES = [FORMAT.value(ordinal) for ordinal in range(-FORMAT.top, FORMAT.top + 1)]


def random_network(seed, stream=True):
    """Three instant nodes, one a product, and two held ones. Node order is not the order of evaluation."""
    rng = random.Random(seed)
    given, first, second, multiplied, state, output = rng.sample(range(6), 6)

    def weights(*sources):
        return {source: rng.choice((-3, -2, -1, 1, 2, 3)) for source in sources}

    nodes = {
        given: Node("x", IDENTITY, stream=True) if stream else Node("x", IDENTITY, weights(output), input=True),
        first: Node("a", RELU, weights(given, state), bias=1, instant=True),
        second: Node("b", IDENTITY, weights(first, output), instant=True),
        multiplied: Node("p", IDENTITY, {first: ONE, second: ONE}, instant=True, kind=SumKind.PRODUCT),
        state: Node("h", IDENTITY, weights(multiplied, state), initial=rng.randint(-2, 2)),
        output: Node("y", IDENTITY, weights(second, given), output=True),
    }
    return Network.of(FORMAT, [nodes[v] for v in range(6)])


def following(network, state):
    """The definition. `state` has a value for each node that is not instant."""

    def read(node):
        return computed(node) if node in network.instant else state[node]

    def computed(node):
        terms = [FORMAT.round(read(source) * FORMAT.value(weight)) for source, weight in network.edges(node)]
        if network.kinds[node] == SumKind.PRODUCT:
            return FORMAT.round(terms[0] * terms[1])
        total = pairwise_sum(terms, lambda x, y: FORMAT.round(x + y)) + FORMAT.value(network.biases[node])
        return network.activation(node)(FORMAT.round(total))

    return {node: value if node in network.stream else computed(node) for node, value in state.items()}


@pytest.mark.parametrize("seed", range(6))
def test_the_simulators_follow_the_definition(seed):
    network, rng = random_network(seed), random.Random(seed)
    machine, on_arrays, ordinals = network.start(()), network.start(()), network.initial[None].copy()
    on_arrays._on_arrays = True
    state = {node: FORMAT.value(network.initial[node]) for node in range(6) if node not in network.instant}
    for _ in range(12):
        x = state[network.stream[0]] = rng.choice(VALUES)
        ordinals[0, network.stream], ordinals[0, network.instant] = FORMAT.ordinal(x), 5
        state, ordinals = following(network, state), network.next_states(ordinals)
        for running in (machine, on_arrays):
            running.feed((x,))
            running.advance(1)
            assert running.state() == tuple(state.values())
        assert [FORMAT.value(ordinals[0, node]) for node in state] == list(state.values())


@pytest.mark.parametrize("seed", range(3))
def test_translations_are_proved_and_hold_no_word_for_an_instant_node(seed):
    network = random_network(seed, stream=seed > 0)
    assert bnlkit.prove(network, to=["bnl", "sc", "sfc"], encoding="binary").verdict == "proved"
    program = bnlkit.translate_model(network, to="bnl", encoding="binary").model
    assert [node for node in range(6) if f"n{node}.0" not in list(program.names)] == network.instant.tolist()


def test_a_network_whose_nodes_all_take_a_round_is_refuted():
    network = random_network(1)
    delayed = replace(network, instant=network.instant[:0])
    assert not same_operations(network, delayed)
    assert bnlkit.equiv(network, delayed).verdict == "refuted"
    assert (
        bnlkit.equiv(network, bnlkit.translate_model(delayed, to="bnl", encoding="binary").model).verdict == "refuted"
    )
    assert (
        bnlkit.equiv(delayed, bnlkit.translate_model(network, to="bnl", encoding="binary").model).verdict == "refuted"
    )


def test_an_instant_node_is_no_part_of_the_state():
    x, y = Node("x", IDENTITY, stream=True), Node("y", RELU, {0: 3, 1: 1}, output=True)
    relayed = [Node("copy", IDENTITY, {1: ONE}, instant=True), x, replace(y, weights={0: 3, 2: 1})]
    left, right = Network.of(FORMAT, [x, y]), Network.of(FORMAT, relayed)
    assert same_operations(left, right)
    assert bnlkit.equiv(left, right, strong=True).verdict == "proved"
    assert not same_operations(left, replace(right, initial=np.array([0, 0, 1])))
    assert right.measures()["instant_nodes"] == 1


@pytest.mark.slow
def test_fixed_points_are_those_of_the_definition():
    network = random_network(4)
    held = [node for node in range(6) if node not in network.instant]
    states = (dict(zip(held, values, strict=True)) for values in product(VALUES, repeat=3))
    expected = sum(following(network, state) == state for state in states)
    found = bnlkit.attractors(network, fixed_points=True, all_states=True)
    assert found.count == expected > 0
    assert sorted(found.variables) == ["h", "x", "y"]


@pytest.mark.parametrize(
    ("change", "message"),
    [({"weights": {0: ONE}}, "within one round"), ({"output": True}, "holds no value"), ({"initial": 1}, "no value")],
)
def test_instant_nodes_that_would_hold_a_value_are_refused(change, message):
    nodes = [replace(Node("a", IDENTITY, instant=True), **change), Node("y", IDENTITY, {0: ONE}, output=True)]
    with pytest.raises(bnlkit.InputError, match=message):
        Network.of(FORMAT, nodes).start(())


def test_an_overflow_in_an_instant_node_is_found():
    x, y = Node("x", IDENTITY, stream=True), Node("y", RELU, {1: -ONE}, output=True)
    left, right = (Network.of(FORMAT, [x, Node("a", RELU, {0: weight}, instant=True), y]) for weight in (ONE, 5))
    assert bnlkit.equiv(left, right, arithmetic="sequential", domain="-1:1").verdict == "proved"
    assert "node 'a' overflows" in bnlkit.equiv(left, right, arithmetic="sequential").counterexample.overflow
