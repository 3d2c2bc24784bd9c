"""Seeded random models."""

import random
from fractions import Fraction

import numpy as np

from bnlkit.model.logic.boolean import INPUT, Ports
from bnlkit.model.logic.formulas import AND, FALSE, IFF, IMPLIES, NOT, OR, TRUE, XOR, Formulas
from bnlkit.model.logic.names import Names
from bnlkit.model.logic.programs import Program
from bnlkit.model.networks import Network, Node
from bnlkit.model.numbers.activations import built_in
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.numbers.polynomials import Piece, piecewise
from bnlkit.model.rounds import EVERY_ROUND, Rounds


def random_formula(rng, variables, depth):
    if depth == 0 or rng.random() < 0.2:
        return [rng.randrange(variables)] if variables and rng.random() < 0.95 else [rng.choice([TRUE, FALSE])]
    if rng.random() < 0.25:
        return [*random_formula(rng, variables, depth - 1), NOT]
    operator = rng.choice([AND, AND, OR, OR, XOR, IMPLIES, IFF])
    return [*random_formula(rng, variables, depth - 1), *random_formula(rng, variables, depth - 1), operator]


def random_program(seed, predicates=5, inputs=2, depth=3):
    rng = random.Random(seed)
    initial = [INPUT] * inputs + [rng.randrange(2) for _ in range(predicates - inputs)]
    rng.shuffle(initial)
    attention = rng.sample(range(predicates), rng.randrange(3))
    rounds = EVERY_ROUND if attention else random_rounds(rng)
    ports = Ports(np.array(rng.sample(range(predicates), 2)), np.array(attention), rounds)
    rules = Formulas.of(random_formula(rng, predicates, depth) for _ in range(predicates))
    return Program(Names.of(f"X{k}" for k in range(predicates)), ports, np.array(initial, np.int8), rules)


def random_rounds(rng):
    return rng.choice([EVERY_ROUND, Rounds.periodic(rng.randrange(4), 2), Rounds.of(rng.sample(range(8), 3))])


def random_activation(rng, fmt):
    if rng.random() < 0.7:
        return built_in(rng.choice(["identity", "relu", "relu", "heaviside"]), fmt)
    bounds = [*sorted(Fraction(k, 4) for k in rng.sample(range(-4, 5), rng.randrange(4))), None]
    pieces = [Piece(b, tuple(Fraction(rng.randint(-6, 6), 4) for _ in range(rng.randint(1, 4)))) for b in bounds]
    return piecewise("bend", fmt, pieces)


def random_network(seed, format="F(2,1,2)", inputs=1, hidden=2, feedforward=False, streams=0):
    """Sparse, with mixed activations; a recurrent one has thresholds or given rounds."""
    rng, fmt = random.Random(seed), parse_format(format)
    given, count = inputs + streams, inputs + streams + hidden
    attentive = not feedforward and rng.random() < 0.5

    def number():
        return fmt.ordinal(Fraction(rng.randint(-24, 24), 16))

    nodes = []
    for v in range(count):
        pool = range(count) if not feedforward else range(v if v >= given else 0)
        sources = rng.sample(pool, min(len(pool), rng.choice([0, 1, 2, 2, 3, 3])))
        if v == count - 1:
            sources = {*sources, 0, v - 1}
        nodes.append(
            Node(
                f"v{v}",
                random_activation(rng, fmt),
                {source: number() for source in sources},
                bias=number(),
                initial=number(),
                input=v < inputs,
                stream=inputs <= v < given,
                output=v == count - 1 or rng.random() < 0.3,
                threshold=number() if attentive and (v == count - 1 or rng.random() < 0.3) else None,
            )
        )
    return Network.of(fmt, nodes, EVERY_ROUND if attentive or feedforward else random_rounds(rng), feedforward)


def dense_network(seed, format, widths):
    """Feedforward, with ReLU between the layers."""
    rng, fmt = random.Random(seed), parse_format(format)
    nodes = [Node(f"x{k}", built_in("identity", fmt), input=True) for k in range(widths[0])]
    for layer, width in enumerate(widths[1:], 1):
        before, last = range(len(nodes) - widths[layer - 1], len(nodes)), layer == len(widths) - 1
        for k in range(width):
            bias, *weights = (fmt.ordinal(Fraction(rng.gauss(0, len(before) ** -0.5))) for _ in range(len(before) + 1))
            activation = built_in("identity" if last else "relu", fmt)
            nodes.append(Node(f"h{layer}_{k}", activation, dict(zip(before, weights, strict=True)), bias, output=last))
    return Network.of(fmt, nodes, feedforward=True)
