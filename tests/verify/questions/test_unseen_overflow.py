"""An operation overflows whether or not anything reads its result."""

from fractions import Fraction as F

import pytest
from questions import network

import bnlkit

ACTIVATIONS = {
    "off": [{"coefficients": ["0"]}],
    "level": [{"upto": "1", "coefficients": ["2"]}, {"coefficients": ["2"]}],
    "square": [{"coefficients": ["0", "0", "1"]}],
    "small square": [{"coefficients": ["0", "0", "0.0078125"]}],
    "square of the small": [{"upto": "4", "coefficients": ["0", "0", "1"]}, {"coefficients": ["1"]}],
}
COPY = {"from": {"x": "1"}}
HIDDEN = {  # in e4m3, which ends at 448; each is safe up to 2, and overflows at 4
    "a constant activation": {"h": {"activation": "off", "from": {"x": "128"}}, "y": {"from": {"x": "1", "h": "1"}}},
    "equal constant pieces": {"y": {"activation": "level", "from": {"x": "128"}}},
    "a bias under a constant": {"y": {"activation": "off", "bias": "416", "from": {"x": "16"}}},
    "a node that nothing reads": {"h": {"from": {"x": "128"}}, "y": COPY},
    "a zero weight": {"h": {"from": {"x": "128"}}, "y": {"from": {"x": "1", "h": "0"}}},
    "a dead ReLU": {"y": {"activation": "relu", "from": {"x": "-128"}}},
    "a step": {"y": {"activation": "heaviside", "from": {"x": "128"}}},
    "terms that cancel": {"h": COPY, "y": {"from": {"x": "128", "h": "-128"}}},
    "a partial sum": {"g": COPY, "h": COPY, "y": {"from": {"x": "64", "g": "64", "h": "-64"}}},
    "an absorbed term": {"h": {"from": {"x": "128"}}, "y": {"bias": "256", "from": {"h": "0.001953125"}}},
    "a twin of a safe node": {"g": {"activation": "off"}, "y": {"activation": "off", "from": {"x": "128"}}},
    "a power that is scaled down": {"y": {"activation": "small square", "from": {"x": "8"}}},
    "a power that nothing reads": {"h": {"activation": "square", "from": {"x": "8"}}, "y": COPY},
}


@pytest.mark.parametrize("engine", ["auto", "sat", "bdd"])
@pytest.mark.parametrize("kind", HIDDEN)
def test_a_hidden_overflow_is_found(kind, engine):
    model = network("e4m3", HIDDEN[kind], activations=ACTIVATIONS)
    assert bnlkit.check(model, no_saturation=True, domain="0:2", engine=engine).verdict == "proved"
    found = bnlkit.check(model, no_saturation=True, domain="0:4", engine=engine).counterexample
    assert 2 < found.input[0] <= 4 and "overflows" in found.note


@pytest.mark.parametrize("engine", ["auto", "sat", "bdd"])
def test_a_piece_that_is_not_chosen_is_not_computed(engine):
    model = network("e4m3", {"y": {"activation": "square of the small", **COPY}}, activations=ACTIVATIONS)
    assert bnlkit.check(model, no_saturation=True, domain="0:448", engine=engine).verdict == "proved"


def test_a_rare_overflow_under_a_constant_activation_is_found():
    """The peak is above zero only within 2^-12 of one point of the plane."""
    sides = {
        f"{name}{sign}": {"activation": "relu", "bias": str(-sign * F(at)), "from": {name: str(sign)}}
        for name, at in (("a", "0.3"), ("b", "-0.7"))
        for sign in (1, -1)
    }
    nodes = sides | {
        "peak": {"activation": "relu", "bias": "1", "from": dict.fromkeys(sides, "-4096")},
        "y": {"activation": "off", "bias": "65504", "from": {"peak": "65504"}},
    }
    model = network("fp16", nodes, "ab", activations=ACTIVATIONS)
    assert bnlkit.check(model, no_saturation=True, domain="-1:1,-1:1").verdict == "refuted"


def test_a_weight_that_saturated_is_a_caveat():
    result = bnlkit.check(network("e4m3", {"y": {"from": {"x": "1000"}}}), no_saturation=True, domain="0:1")
    assert result.verdict == "proved" and "too large for e4m3" in result.caveats[0]
