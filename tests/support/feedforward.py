"""Small feedforward networks, changes to them and properties of them, with an oracle that runs every input."""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import product

import numpy as np

from bnlkit.model.networks import Network, Node, SumKind
from bnlkit.model.networks.arithmetics import ARITHMETICS, applies
from bnlkit.model.numbers.activations import built_in
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.numbers.polynomials import Piece, piecewise
from bnlkit.model.questions.domains import Domain, Interval
from bnlkit.model.questions.properties import Comparison, Property

F = Fraction
CURVES = {
    "size": [Piece(F(0), (F(0), F(-1))), Piece(None, (F(0), F(1)))],
    "leaky": [Piece(F(0), (F(0), F(1, 4))), Piece(None, (F(0), F(1)))],
    "bump": [Piece(F(-1), (F(0),)), Piece(F(1), (F(1), F(0), F(-1))), Piece(None, (F(-1, 2), F(1, 2)))],
    "wave": [
        Piece(F(1, 2), (F(1, 4), F(1), F(-1, 2), F(-1, 3))),
        Piece(None, (F(2), F(0), F(0), F(0), F(0), F(-1, 8))),
    ],
}


def build(name, inputs, rows, outputs=1):
    """A row is (activation, bias, {source: weight}); nodes count from the inputs, and the last ones are printed.

    In place of a bias, the name of a `SumKind` makes the node one of that kind.
    """
    fmt = parse_format(name)
    nodes = [Node(f"x{i}", built_in("identity", fmt), input=True) for i in range(inputs)]
    kinds = np.zeros(inputs + len(rows), np.int8)
    for k, (shape, bias, weights) in enumerate(rows):
        if bias in SumKind.__members__:
            kinds[inputs + k], bias = SumKind[bias], 0
        activation = piecewise(shape, fmt, CURVES[shape]) if shape in CURVES else built_in(shape, fmt)
        ordinals = {source: fmt.ordinal(F(weight)) for source, weight in weights.items()}
        nodes.append(Node(f"n{k}", activation, ordinals, fmt.ordinal(F(bias)), output=k >= len(rows) - outputs))
    return replace(Network.of(fmt, nodes, feedforward=True), sum_kinds=kinds if kinds.any() else None)


def random_rows(rng, inputs=2, hidden=6):
    """Two outputs over layers, or over any graph; with zero, unit, tiny and large weights."""

    def number():
        if rng.random() < 0.3:
            return F(rng.choice([0, 0, 1, -1, 2, 1 / 64, -1 / 4096, 12]))
        return F(int(rng.integers(-60, 61)), 37)

    shapes = ["relu"] if rng.random() < 0.6 else ["relu", "identity", "heaviside", "leaky", "bump", "wave"]
    layers = [range(inputs), range(inputs, inputs + hidden // 2), range(inputs + hidden // 2, inputs + hidden)]
    layered, rows = rng.random() < 0.6, []
    for k in range(hidden + 2):
        layer = layers[2 if k >= hidden else k >= hidden // 2]
        sources = layer if layered else [v for v in range(inputs + k) if rng.random() < 0.6]
        rows.append(("identity" if k >= hidden else str(rng.choice(shapes)), number(), {v: number() for v in sources}))
    return rows


def operator_rows(rng, dividing=True, inputs=2, count=8):
    """Sums, curves and every operator that is no sum, wired at random; with squares, norms and labels that repeat."""
    rows = []

    def number():
        return F(int(rng.integers(-40, 41)), 29)

    def node(shape, bias, weights):
        rows.append((str(shape), bias, weights))
        return inputs + len(rows) - 1

    def some(how_many):
        return sorted(rng.choice(inputs + len(rows), min(how_many, inputs + len(rows)), replace=False).tolist())

    def of(kind, sources, shape="identity"):
        return node(shape, kind, dict.fromkeys(sources, 1))

    def square(x):
        return of("PRODUCT", [x, node("identity", 0, {x: 1})])

    def normalised(xs):
        norm = rng.integers(4)
        terms = [square(x) if norm > 1 else node("size", 0, {x: 1}) for x in xs] if norm else xs
        total = of(0 if norm else "MAXIMUM", terms)
        of("QUOTIENT", [terms[0] if norm == 2 else xs[0], of("ROOT", [total]) if norm == 3 else total])

    makers = [
        lambda: node(rng.choice(["relu", "identity", "tanh", *CURVES]), number(), {v: number() for v in some(3)}),
        lambda: node(rng.choice(["identity", "sigmoid", "tanh"]), number(), {v: number() for v in some(2)}),
        lambda: of("PRODUCT", some(2), rng.choice(["identity", "identity", "relu"])),
        lambda: square(*some(1)),
        lambda: of("MAXIMUM", some(rng.integers(1, 5)), rng.choice(["identity", "identity", "relu"])),
        lambda: node("identity", "ARGMAX", {v: int(rng.integers(-1, 3)) for v in some(rng.integers(1, 5))}),
        *[lambda: of("QUOTIENT", some(2)), lambda: of("ROOT", some(1)), lambda: normalised(some(2))] * dividing,
    ]
    for k in range(count):
        makers[rng.integers(2 if k < 3 else len(makers))]()
    last = inputs + len(rows) - 1
    outputs = [("identity", number(), {v: number() for v in (*some(2), last)})]
    return [*rows, *outputs, ("identity", "ARGMAX", {v: k for k, v in enumerate(some(3))})]


def nudged_rows(rng, rows):
    """The same, or with some sums changed a little."""
    share = rng.choice([0, 0.3, 1])

    def nudged(x):
        return F(x) * F(int(rng.integers(61, 68)), 64)

    def is_kept(bias):
        return not bias or bias in SumKind.__members__ or rng.random() >= share

    return [(s, b, ws) if is_kept(b) else (s, nudged(b), {v: nudged(w) for v, w in ws.items()}) for s, b, ws in rows]


def changed_rows(rng, rows, inputs=2):
    """The same, pruned, nudged in one weight or in all, or with another activation."""
    k, change = int(rng.integers(len(rows) - 2)), rng.integers(6)
    rows = [(shape, bias, dict(weights)) for shape, bias, weights in rows]
    if change == 0:
        rows = [(s, b, {v: w * (v != inputs + k) for v, w in weights.items()}) for s, b, weights in rows]
    elif change == 1:
        rows[k] = (rows[k][0], 0, dict.fromkeys(rows[k][2], 0))
    elif change == 2:
        rows[k] = (rows[k][0], rows[k][1] + F(1, 8), rows[k][2])
    elif change == 3:
        rows = [(s, b, {v: w * F(int(rng.integers(60, 69)), 64) for v, w in ws.items()}) for s, b, ws in rows]
    elif change == 4:
        rows[k] = (str(rng.choice(["relu", "identity", "leaky"])), *rows[k][1:])
    return rows


def random_axes(rng, formats, most=24, inputs=2):
    """For each input, the values that all the formats hold in some random range."""
    fmt, axes = min(formats, key=lambda fmt: fmt.count), []
    while len(axes) < inputs:
        centres = [0, fmt.top, rng.integers(-fmt.top, fmt.top), *(fmt.ordinal(F(x)) for x in rng.normal(0, 1.5, 4))]
        first = int(rng.choice(centres)) - int(rng.integers(most))
        ordinals = range(max(first, -fmt.top), min(first + int(rng.integers(1, most)), fmt.top) + 1)
        if axis := [x for x in map(fmt.value, ordinals) if all(other.round(x) == x for other in formats)]:
            axes.append(axis)
    return axes


def domain_of(axes):
    return Domain(tuple(Interval(axis[0], axis[-1]) for axis in axes))


def run_all(network, axes):
    """Each word's ordinal at every point of the axes' product, and whether the point overflows."""
    points = np.array(list(product(*([network.format.ordinal(x) for x in axis] for axis in axes))))
    return network.batch.on_ordinals(points.T, np.arange(len(network.graph)))


def as_values(fmt, ordinals):
    return np.frompyfunc(cache(fmt.value), 1, 1)(ordinals)


def outputs_on(network, axes):
    return list(map(tuple, as_values(network.format, run_all(network, axes)[0][network.graph.printed]).T))


def random_property(rng, axes, outputs):
    """Its thresholds lie at, or just past, the extremes that the network reaches, where a wrong bound would show."""
    points = [{"X": x, "Y": y} for x, y in zip(product(*axes), outputs, strict=True)]
    variables = [("Y", 0), ("Y", 1), ("X", 0), ("X", 1)]
    clauses = []
    for _ in range(rng.integers(1, 3)):
        clause, reached = [], points
        for remaining in range(rng.integers(1, 3))[::-1]:
            chosen = [variables[rng.integers(2)], *(variables[k] for k in rng.permutation(4)[: rng.integers(3)])]
            terms = tuple(
                {v: F(int(rng.choice([1, -1, 1, -1, 2, -7])), int(rng.choice([1, 1, 3]))) for v in chosen}.items()
            )
            sums = sorted({sum(c * point[kind][i] for (kind, i), c in terms) for point in reached})
            bound = sums[len(sums) // 2] if remaining else sums[-1] + (sums[-1] - sums[0]) * F(rng.choice([0, 0, 0.25]))
            clause.append(Comparison(terms, -bound, not remaining and rng.random() < 0.6))
            reached = [point for point in reached if clause[-1].holds(point)]
        clauses.append(tuple(clause))
    return Property("random", 2, 2, (), tuple(clauses))


def computing(network, name):
    """Under that arithmetic if it applies to the format, and else under `sequential`."""
    return replace(network, arithmetic=ARITHMETICS[name if applies(ARITHMETICS[name], network) else "sequential"])
