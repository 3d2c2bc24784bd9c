from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from bnlkit.model.networks import Network, Node
from bnlkit.model.networks.arithmetics import ARITHMETICS
from bnlkit.model.numbers.activations import built_in
from bnlkit.model.numbers.doubles import to_doubles
from bnlkit.model.numbers.floats import NAMED, parse_format
from bnlkit.model.numbers.polynomials import Piece, piecewise

FORMATS = [*NAMED, *(f"{kind}({shape})" for shape in ("3,2,2", "30,3,2", "2,1,3", "2,1,10") for kind in ("F", "Fn"))]


def network_and_states(fmt, feedforward, samples):
    rng = np.random.default_rng(2)

    def number():
        return Fraction(int(rng.integers(-40, 41)), 23)

    pieces = [Piece(upto, tuple(number() for _ in range(n))) for upto, n in [(-1, 1), (Fraction(1, 2), 7), (None, 3)]]
    activations = [built_in("identity", fmt), built_in("relu", fmt), piecewise("bent", fmt, pieces)]
    nodes = [Node(f"x{v}", activations[0], input=True, stream=not feedforward) for v in range(2)]
    for v in range(2, 12):
        readable = v if feedforward else 12
        sources = rng.permutation(readable)[: 0 if v == 5 else rng.integers(1, readable + 1)].tolist()
        weights = {u: fmt.ordinal(number()) * int(rng.random() < 0.8) for u in sources}
        nodes.append(Node(f"n{v}", activations[v % 3], weights, fmt.ordinal(number()), output=True))
    states = np.array([[fmt.ordinal(number()) for _ in nodes] for _ in range(samples)])
    states[::3] = rng.integers(-fmt.top, fmt.top + 1, states[::3].shape)
    return Network.of(fmt, nodes, feedforward=feedforward), states


@pytest.mark.parametrize("feedforward", [True, False])
@pytest.mark.parametrize("name", FORMATS)
def test_a_batch_agrees_with_the_exact_simulator(name, feedforward):
    fmt = parse_format(name)
    network, states = network_and_states(fmt, feedforward, 7)
    for state, result in zip(states.tolist(), network.next_states(states).tolist(), strict=True):
        before = [fmt.value(ordinal) for ordinal in state]
        after = list(before)
        for node in network.computed:
            after[node] = network.next_value(node, after if feedforward else before)
        assert [fmt.value(ordinal) for ordinal in result] == after


@pytest.mark.parametrize("arithmetic", ["paper", "sequential", "onnxruntime", "xnnpack"])
@pytest.mark.parametrize("name", ["e4m3", "fp16", "Fn(3,2,2)"])
def test_both_routes_agree_on_values_and_overflows(name, arithmetic):
    fmt = parse_format(name)
    network, states = network_and_states(fmt, True, 300)
    network = replace(network, arithmetic=ARITHMETICS[arithmetic])
    ordinals, overflowed = network.batch.on_ordinals(states.T[:2], network.graph.printed)
    values, peaks = network.batch.on_doubles(to_doubles(fmt, states.T[:2]), network.graph.printed)
    assert np.array_equal(values, to_doubles(fmt, ordinals))
    assert np.array_equal(peaks > 1, overflowed)
    assert 0 < overflowed.sum() < len(overflowed)
