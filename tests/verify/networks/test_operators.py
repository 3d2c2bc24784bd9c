"""Questions about products, maxima, labels and norms, and about two nearly equal networks that have them."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from feedforward import build, computing
from quantised import FP32, every_input, quantised_network, random_layers, single

import bnlkit
from bnlkit.model.errors import InputError
from bnlkit.model.execution.budget import UNLIMITED
from bnlkit.model.networks import SumKind
from bnlkit.model.networks.dataflow import Dataflow
from bnlkit.model.networks.fixing import in_fixed_point
from bnlkit.model.networks.headroom import may_saturate
from bnlkit.model.networks.quantisation import QUANTISED_NODE, Kernel
from bnlkit.model.numbers.formats import parse_number_format
from bnlkit.verify.networks.agreement import Agreement
from bnlkit.verify.networks.bounds.bounder import Bounder
from bnlkit.verify.networks.circuits.lowering import Lowering
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.joint import Joint
from bnlkit.verify.networks.partners.pairing import pair_words
from bnlkit.verify.networks.question import BoxQuestion


class Rows(list):
    """Rows for `build`. Each method adds a layer, and returns its nodes."""

    def __init__(self, inputs):
        self.inputs = list(range(inputs))

    def node(self, shape, bias, weights):
        self.append((shape, bias, weights))
        return len(self.inputs) + len(self) - 1

    def dense(self, shape, sources, weights, biases):
        rows = zip(weights.tolist(), biases.tolist(), strict=True)
        return [self.node(shape, bias, dict(zip(sources, row, strict=True))) for row, bias in rows]

    def each(self, shape, kind, *layers, signs=(1, 1)):
        return [self.node(shape, kind, dict(zip(nodes, signs, strict=True))) for nodes in zip(*layers, strict=True)]

    def label(self, scores):
        return self.node("identity", "ARGMAX", {score: k for k, score in enumerate(scores)})

    def network(self, name="fp32", outputs=1, arithmetic="paper"):
        return computing(build(name, len(self.inputs), self, outputs), arithmetic)


def check(network, bad, domain):
    declared = "".join(f"(declare-const X_{k} Real)" for k in range(len(network.inputs)))
    return bnlkit.check(network, f"{declared}(declare-const Y_0 Real)\n(assert {bad})", domain=domain)


def classifier(shift=0.0, inputs=12, last="ARGMAX"):
    """Its scores share a large part, so their intervals overlap. At 0 the third leads the others by 1 + shift."""
    rng, rows = np.random.default_rng(0), Rows(inputs)
    hidden = rows.dense("relu", rows.inputs, rng.normal(0, 0.3, (8, inputs)), np.zeros(8))
    weights = rng.normal(0, 3, 8) + rng.normal(0, 0.05, (3, 8))
    scores = rows.dense("identity", hidden, weights, np.array([0, 0, 1 + shift]))
    if last == "ARGMAX":
        rows.label(scores)
    else:
        rows.node("identity", 0, {rows.node("identity", last, dict.fromkeys(scores, 1)): 1, scores[2]: -1})
    return rows


@pytest.mark.parametrize("arithmetic", ["paper", "any"])
def test_a_label_is_decided_by_the_differences_of_its_scores(arithmetic):
    other = "(or (< Y_0 2) (> Y_0 2))"
    proved = check(classifier().network(arithmetic=arithmetic), other, "-0.5:0.5,...")
    assert (proved.verdict, proved.statistics["boxes"]) == ("proved", 1 + (arithmetic == "any"))
    assert check(classifier(-0.8).network(arithmetic=arithmetic), other, "-0.5:0.5,...").counterexample.output != (2,)


def test_a_maximum_is_decided_by_the_differences_of_its_operands():
    proved = check(classifier(last="MAXIMUM").network(), "(> Y_0 0.001)", "-0.5:0.5,...")
    assert (proved.verdict, proved.statistics) == ("proved", {"boxes": 1})
    assert check(classifier(-0.8, last="MAXIMUM").network(), "(> Y_0 0.001)", "-0.5:0.5,...").verdict == "refuted"


def test_the_search_climbs_the_scores_to_a_label_that_wins_only_near_one_corner():
    rows = Rows(40)
    rows.label([rows.node("identity", 39.5, {}), rows.node("identity", 0, {k: (-1) ** k for k in range(40)})])
    assert check(rows.network(), "(>= Y_0 1)", "-1:1,...").verdict == "refuted"
    assert check(rows.network(), "(>= Y_0 1)", "-0.98:0.98,...").verdict == "proved"


def test_two_labels_are_compared_across_a_decision_that_they_share():
    """The box holds the boundary between the first two classes. Only the third, which never wins there, differs."""
    left, right, rival = (classifier(shift).network() for shift in (-3, -2.5, -1))
    proved = bnlkit.equiv(left, right, domain="-0.5:0.5,...")
    assert (proved.verdict, proved.statistics) == ("proved", {"boxes": 1})
    assert (
        check(left, "(= Y_0 0)", "-0.5:0.5,...").verdict
        == check(left, "(= Y_0 1)", "-0.5:0.5,...").verdict
        == "refuted"
    )
    assert bnlkit.equiv(left, rival, domain="-0.5:0.5,...").verdict == "refuted"


def test_a_tie_goes_to_the_first_label_unless_a_score_has_leeway():
    rows = Rows(2)
    rows.label([rows.node("identity", "0.1", {0: "0.3", 1: "0.7"}) for _ in range(2)])
    assert check(rows.network(arithmetic="sequential"), "(> Y_0 0)", "1:2,...").verdict == "proved"
    joint = Joint([rows.network(arithmetic="any").graph], grid_of(FP32))
    bounder = Bounder(joint, numbered=True)
    assert bounder.bound_words(np.ones(2), np.ones(2))
    assert bounder.states[["low", "high"]][-1].tolist() == (0, 1)


def test_a_square_is_never_negative():
    rows = Rows(6)
    total = rows.node("identity", 0, dict.fromkeys(rows.inputs, "0.3"))
    rows.node("identity", "PRODUCT", {total: 1, rows.node("identity", 0, {total: 1}): 1})
    assert check(rows.network(), "(< Y_0 -0.000000001)", "-1:1,...").statistics == {"boxes": 1}
    rows[-2] = ("identity", "0.01", {total: 1})
    assert check(rows.network(), "(< Y_0 -0.000000001)", "-1:1,...").verdict == "refuted"


def unrolled(cell, split, nudge=0.0):
    """Five steps of three features. If `split`, the features and the state are summed in nodes of their own."""
    rng, rows, size = np.random.default_rng(1), Rows(15), 6
    gates = [(rng.uniform(-0.4, 0.4, (size, 3 + size)), rng.uniform(-0.4, 0.4, size)) for _ in range(3)]
    state = [rows.node("identity", 0, {}) for _ in range(size)]

    def gate(k, shape, x):
        weights, biases = gates[k]
        if not split:
            return rows.dense(shape, x + state, weights, biases + nudge)
        parts = (rows.dense("identity", *part, biases / 2) for part in ((x, weights[:, :3]), (state, weights[:, 3:])))
        return rows.each(shape, 0, *parts)

    for step in range(5):
        x = rows.inputs[3 * step : 3 * step + 3]
        new = gate(0, "tanh" if cell == "gated" else cell, x)
        if cell == "gated":
            layers = [
                lambda x=x: gate(1, "sigmoid", x),
                lambda n=new, h=state: rows.each("identity", 0, h, n, signs=(1, -1)),
            ]
            factors = [layer() for layer in layers[:: -1 if split else 1]]
            new = rows.each("identity", 0, new, rows.each("identity", "PRODUCT", *factors))
        state = new
    rows.dense("identity", state, gates[2][0][:1, 3:], np.zeros(1))
    return rows


@pytest.mark.slow
@pytest.mark.parametrize("cell", ["tanh", "gelu", "relu", "gated"])
@pytest.mark.parametrize("arithmetic", ["paper", "onnxruntime", "any"])
def test_two_exports_of_one_cell_are_proved_close_without_splitting(cell, arithmetic):
    left, right, wrong = (unrolled(cell, *how).network(arithmetic=arithmetic) for how in ([0], [1], [0, 0.02]))
    for sides in ((left, right), (right, left)):
        proved = bnlkit.equiv(*sides, domain="-1:1,...", compare="within:0.001")
        assert (proved.verdict, proved.statistics["boxes"]) == ("proved", 1 if arithmetic == "paper" else 3)
    assert bnlkit.equiv(wrong, right, domain="-1:1,...", compare="within:0.001").verdict == "refuted"


@pytest.mark.parametrize(("cell", "bound"), [("tanh", 0.02), ("gelu", 0.03), ("gated", 0.25)])
def test_a_cell_in_fp16_is_proved_close_to_itself_in_fp32(cell, bound):
    left, right = unrolled(cell, False).network("fp32"), unrolled(cell, True).network("fp16")
    proved = bnlkit.equiv(left, right, domain="-1:1,...", compare=f"within:{bound}")
    assert (proved.verdict, proved.statistics) == ("proved", {"boxes": 1})


def test_each_side_of_a_pair_has_its_own_error_of_a_smooth_function():
    network = build("fp32", 1, [("tanh", 0, {0: 1})])
    sides = computing(network, "onnxruntime"), computing(network, "xnnpack")
    slack, grid = sides[0].graph.words["slack"].max(), grid_of(FP32)
    question = BoxQuestion(
        sides, grid, (grid.near(-np.ones(1)), grid.near(np.ones(1))), Agreement.of("exact").violations(1)
    )
    pair_words(question)
    bounds = Bounder.for_goal(question.joint, question.goal).bound(question.goal, -np.ones((1, 1)), np.ones((1, 1)))
    assert 0 < 2 * slack <= bounds.excess[0] < 3 * slack


def labelled(network):
    """A quantised network with an ArgMax of its dequantised outputs."""
    about, count = network.quantisation, len(network.outputs)
    nodes = np.append(about.nodes, np.array([(-1, Kernel.NONE, False, 0, 0, 0, 0)], QUANTISED_NODE))
    return replace(
        network,
        names=(*network.names, "label"),
        starts=np.append(network.starts, network.starts[-1] + count),
        sources=np.append(network.sources, network.outputs),
        weights=np.append(network.weights, [single(k) for k in range(count)]),
        **{name: np.append(getattr(network, name), 0) for name in ("biases", "initial", "activation_of")},
        outputs=np.array([len(network.names)]),
        sum_kinds=np.append(network.sum_kinds, np.int8(SumKind.ARGMAX)),
        quantisation=replace(about, nodes=nodes, weights=np.append(about.weights, [0] * count), integer_outputs=False),
    )


@pytest.mark.parametrize("engine", ["auto", "sat"])
def test_a_quantised_classifier_has_just_the_labels_that_its_scores_give(engine):
    scores = quantised_network(random_layers(2, [2, 4, 4]), integer_ports=True)
    network, inputs = labelled(scores), every_input(scores)
    labels = [(y.index(max(y)),) for y in (scores.start(x).printed() for x in inputs)]
    assert [network.start(x).printed() for x in inputs] == labels and 1 < len(set(labels)) < 4
    assert not may_saturate(network.graph)
    for label in range(4):
        stated = f"(declare-const X_0 Real)(declare-const X_1 Real)(declare-const Y_0 Real)\n(assert (= Y_0 {label}))"
        assert bnlkit.check(network, stated, engine=engine).verdict == ("refuted" if (label,) in labels else "proved")


@pytest.mark.parametrize("kind", ["PRODUCT", "ARGMAX", "QUOTIENT"])
def test_fixed_point_refuses_what_is_neither_a_sum_nor_a_maximum(kind):
    with pytest.raises(InputError, match=f"node 'n0' is of the kind {kind.lower()}"):
        in_fixed_point(build("fp32", 2, [("identity", kind, {0: 1, 1: 1})]), parse_number_format("fixed(8,4)"))


def test_only_binary_formats_divide():
    with pytest.raises(InputError, match="use a binary float format"):
        build("F(2,1,10)", 2, [("identity", "QUOTIENT", {0: 1, 1: 1})]).start((Fraction(1), Fraction(3)))


@pytest.mark.parametrize("name", ["fp16", "fixed(8,4)"])
def test_a_word_that_repeats_a_constant_of_another_type_is_lowered_as_a_constant_of_its_own(name):
    """Bounds count fixed point in its unit, so there 3/16 has the number of the float 3."""
    value = Fraction(3) if name == "fp16" else Fraction(3, 16)
    left, right = (
        build(fmt, 1, [("relu", 0, {0: 1}), ("identity", bias, {1: 1})]) for fmt, bias in (("fp32", 3), ("fp16", value))
    )
    right = right if name == "fp16" else in_fixed_point(right, parse_number_format(name))[0]
    joint = Joint([left.graph, right.graph], grid_of(FP32))
    bounder, (ours,), (theirs,) = Bounder(joint, numbered=True), joint.outputs(0), joint.outputs(1)
    assert bounder.bound_words(np.array([-2.0]), np.array([-1.0])) and bounder.states["same"][theirs] == ours
    circuit = Lowering(joint, [Dataflow(graph) for graph in joint.graphs], [], bounder.states, UNLIMITED)
    assert circuit.bits(theirs) == circuit.encoding(theirs).encode(right.format.ordinal(value))
