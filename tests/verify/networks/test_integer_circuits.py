"""Box questions about quantised and fixed-point networks as circuits, against running every input."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from feedforward import random_property
from quantised import every_input, fixed_network, quantised_network, random_layers

import bnlkit
from bnlkit.model.execution.budget import UNLIMITED
from bnlkit.model.networks.arithmetics.quantised import port_format
from bnlkit.model.networks.exact import Evaluator
from bnlkit.model.networks.quantisation import Quantiser
from bnlkit.model.questions.domains import Domain, Interval
from bnlkit.verify.networks.agreement import Agreement
from bnlkit.verify.networks.circuits.solving import Solver
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.partners.pairing import pair_words
from bnlkit.verify.networks.question import BoxQuestion, Found

KINDS = {
    "quantised": lambda layers: quantised_network(layers, 4, integer_ports=True),
    "fixed": lambda layers: fixed_network(layers, "fixed(4,2)"),
}


@pytest.mark.parametrize("engine", ["sat", "bdd"])
@pytest.mark.parametrize("name", KINDS)
def test_a_property_is_proved_just_if_no_input_breaks_it(name, engine):
    network, random, verdicts = KINDS[name](random_layers(0, [2, 3, 2])), np.random.default_rng(0), set()
    inputs = every_input(network)
    outputs, axis = [network.start(x).printed() for x in inputs], sorted({x for x, _ in inputs})
    for _ in range(8):
        stated = random_property(random, [axis, axis], outputs)
        reached = any(stated.is_reached(x, y, x) for x, y in zip(inputs, outputs, strict=True))
        verdicts.add(verdict := bnlkit.check(network, stated, engine=engine).verdict)
        assert verdict == ("refuted" if reached else "proved")
    assert len(verdicts) == 2


def test_wrapping_is_found_just_where_a_run_wraps():
    verdicts = set()
    for seed in range(8):
        network, size = fixed_network(random_layers(seed, [2, 3, 2]), "fixed(5,2)"), Fraction(2 + seed % 4, 3)
        wraps = any(network.start(x).overflow for x in every_input(network) if max(map(abs, x)) <= size)
        domain = Domain((Interval(-size, size),) * 2)
        verdicts.add(verdict := bnlkit.check(network, no_saturation=True, domain=domain, engine="sat").verdict)
        assert verdict == ("refuted" if wraps else "proved")
    assert len(verdicts) == 2


@pytest.mark.parametrize(("name", "nudge"), [("quantised", 0.01), ("fixed", 0.06)])
def test_bounds_prune_and_merge_only_what_is_equal(name, nudge):
    outcomes = set()
    for seed in range(12):
        layers, random = random_layers(seed, [2, 3, 3, 2]), np.random.default_rng(seed)
        nudged = [(weights + random.normal(0, nudge, weights.shape), biases) for weights, biases in layers]
        networks = KINDS[name](layers), KINDS[name](nudged)
        fmt, low = networks[0].format, random.integers(-7, 4, 2)
        question = BoxQuestion(networks, grid_of(fmt), (low, low + 4), Agreement.of("exact").violations(2))
        values = np.zeros((25, len(question.joint.words)), object)
        for row, step in zip(values, np.ndindex(5, 5), strict=True):
            for graph, places in zip(question.joint.graphs, question.joint.places, strict=True):
                row[places] = Evaluator(graph).values([fmt.value(x) for x in low + step])
        differs = (values[:, question.joint.outputs(0)] != values[:, question.joint.outputs(1)]).any()
        pair_words(question)
        solver = Solver(question, question.box, "auto", bounded=True)
        try:
            for word, partner in solver.merge_partners(UNLIMITED):
                assert (values[:, word] == values[:, partner]).all()
                outcomes.add("merged")
            solver.prove(UNLIMITED)
        except Found:
            assert differs
        else:
            assert not differs
        outcomes.add(differs)
    assert outcomes >= {True, False} and ("merged" in outcomes or name == "fixed")


@pytest.mark.parametrize("zero", [0, 1])
def test_words_with_the_same_bits_are_merged_only_if_their_zero_points_agree(zero):
    def copying(zero):
        """It stores x, whatever its zero point, so it prints x - zero."""
        network = quantised_network([(np.ones((1, 1)), np.zeros(1))], integer_ports=True)
        nodes, given = network.quantisation.nodes.copy(), Quantiser(1.0, 0, -8, 7)
        nodes["weight_scale"], nodes["bias"] = 1, -zero
        about = replace(network.quantisation, quantisers=(given, given._replace(zero=zero)), nodes=nodes)
        return replace(network, format=port_format(given, False), quantisation=replace(about, weights=np.ones(1, int)))

    left, right = copying(0), copying(zero)
    if not zero:  # the same values by other operations
        nodes = right.quantisation.nodes.copy()
        nodes["weight_scale"] = 0.5
        right = replace(right, quantisation=replace(right.quantisation, nodes=nodes, weights=np.full(1, 2)))
    box = np.array([-8]), np.array([7])
    question = BoxQuestion([left, right], grid_of(left.format), box, Agreement.of("exact").violations(1))
    question.joint.words["partner"][question.joint.outputs(1)] = question.joint.outputs(0)
    merged = list(Solver(question, box, "auto", bounded=True).merge_partners(UNLIMITED))
    assert len(merged) == (not zero)
