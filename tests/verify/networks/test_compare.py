import pickle
import time
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from feedforward import build, computing

import bnlkit
from bnlkit.model.errors import InputError, InternalError
from bnlkit.model.execution.budget import Budget
from bnlkit.verify.networks.agreement import Agreement
from bnlkit.verify.networks.circuits.solving import Solver
from bnlkit.verify.networks.compare import compare_networks
from bnlkit.verify.networks.grid import grid_of
from bnlkit.verify.networks.partners.pairing import mark_suspects, pair_words
from bnlkit.verify.networks.question import BadInput, BoxQuestion, Found
from bnlkit.verify.networks.scheduling import deciding, jobs
from bnlkit.verify.spreading import on_cores, spreading_with


def compare(left, right, domain=None, how="exact", seconds=None):
    return compare_networks(left, right, domain=domain, compare=how, engine="auto", budget=Budget.of(seconds))


def dense_rows(*widths):
    rng, rows, first = np.random.default_rng(3), [], 0
    for depth in range(1, len(widths)):
        sources = range(first, first + widths[depth - 1])
        shape = "identity" if depth == len(widths) - 1 else "relu"
        for _ in range(widths[depth]):
            rows.append((shape, rng.normal(0, 0.2), {v: rng.normal() / len(sources) ** 0.5 for v in sources}))
        first = sources.stop
    return rows


def as_question(left, right, low, high):
    grid = grid_of(left.format, right.format)
    question = BoxQuestion(
        [left, right], grid, (grid.near(np.array(low)), grid.near(np.array(high))), Agreement.of("exact").violations(1)
    )
    pair_words(question)
    return question


def test_equal_networks_are_proved_on_all_values_in_one_box():
    rows = dense_rows(6, 16, 16, 3)
    for how in ("exact", "argmax"):
        result = compare(build("fp32", 6, rows, 3), build("fp32", 6, rows, 3), how=how)
        assert (result.verdict, result.statistics) == ("proved", {"boxes": 1})


def test_a_neuron_that_takes_splitting_to_see_dead_may_be_pruned():
    """relu(|x - y| + |x + y| - 2.1) never fires while |x| and |y| are at most 1."""
    rows = [("relu", 0, {0: a, 1: b}) for a in (1, -1) for b in (1, -1)]
    rows += [("relu", "-2.1", dict.fromkeys(range(2, 6), 1)), ("relu", 0, {2: "0.3", 5: "0.7"})]
    whole, pruned = (build("fp32", 2, [*rows, ("identity", 0, {6: weight, 7: 1})]) for weight in (5, 0))
    proved = compare(whole, pruned, "-1:1,-1:1")
    assert proved.verdict == "proved" and proved.statistics["boxes"] > 1
    assert abs(compare(whole, pruned, "-1.06:1,-1:1").counterexample.input[0]) > 1


@pytest.mark.parametrize("inputs", [3, 40])
def test_a_trigger_far_too_small_for_sampling_is_found(inputs):
    centre = np.random.default_rng(4).uniform(-1, 1, inputs)
    rows = [("relu", -sign * centre[i], {i: sign}) for i in range(inputs) for sign in (1, -1)]
    rows.append(("relu", inputs / 4000, dict.fromkeys(range(inputs, 3 * inputs), -1)))
    honest, rigged = (build("fp32", inputs, [*rows, ("identity", 0, {0: 1, 3 * inputs: w})]) for w in (0, 100))
    found = compare(honest, rigged, "-1:1,...").counterexample
    assert np.abs(np.array(found.input, float) - centre).sum() < inputs / 4000


def test_a_weight_that_every_sum_absorbs_may_be_pruned():
    whole, pruned = (build("fp32", 2, [("identity", 0, {0: 1, 1: weight})]) for weight in ("1e-9", 0))
    assert compare(whole, pruned, "1:2,-1:1").statistics == {"boxes": 1}
    assert compare(whole, pruned, "0:2,-1:1").verdict == "refuted"


def test_paired_relus_bound_a_quantisation_error_without_splitting():
    rows = dense_rows(30, 12, 12, 1)
    result = compare(build("fp16", 30, rows), build("fp32", 30, rows), "-1:1,...", "within:0.25")
    assert (result.verdict, result.statistics) == ("proved", {"boxes": 1})


def test_the_first_maximum_wins():
    tied, second = (build("e4m3", 1, [("identity", 0, {0: 1}), ("identity", b, {0: 1})], 2) for b in (0, "0.5"))
    first = build("e4m3", 1, [("identity", "0.5", {0: 1}), ("identity", 0, {0: 1})], 2)
    assert compare(tied, first, how="argmax").verdict == "proved"
    assert "n0 on the left, n1 on the right" in compare(tied, second, how="argmax").counterexample.note


def test_a_note_names_the_sides_by_what_tells_them_apart():
    rows = [("identity", 1, {0: 0}), ("identity", 1 + 2**-20, {0: 0})]  # a tie in fp16
    wide, narrow = build("fp32", 1, rows, 2), build("fp16", 1, rows, 2)
    assert compare(wide, narrow, "0:1", "argmax").counterexample.note == "the maximum is n1 in fp32, n0 in fp16"
    doubled = build("fp32", 1, [("identity", 0, {0: 2})])
    found = compare(doubled, computing(doubled, "sequential"), "3e38:3e38").counterexample
    assert found.overflow.startswith("under sequential, node 'n0' overflows")


@pytest.mark.parametrize(
    ("difference", "tolerance", "shown"),
    [
        ("7.9129143", "0", "about 7.91"),
        ("0.100034567", "0.1", "about 0.10003"),  # three digits would not show that it is too much
        ("0.25", "0.1", "0.25"),
        ("65504", "1", "about 65500"),
        ("1.23456e-9", "0", "about 1.23e-9"),
        ("3e20", "0", "3e20"),
    ],
)
def test_a_difference_has_few_digits(difference, tolerance, shown):
    note = Agreement.of(f"within:{tolerance}").difference((Fraction(difference),), (Fraction(0),), ["y"])
    assert note == f"y differs by {shown}"


def doubled_two_ways(name):
    """x + x against 2x, read by the same layer. No bound can tell that they are equal."""
    rest = [("relu", "0.3", {1: "0.7", 4: "-1.1"}), ("identity", 0, {5: 3})]
    copies = [("identity", 0, {0: 1})] * 2
    return (build(name, 2, [*copies, ("identity", 0, weights), *rest]) for weights in ({2: 1, 3: 1}, {2: 2, 3: 0}))


def test_sat_merges_the_first_nodes_that_differ_in_form():
    question = as_question(*doubled_two_ways("fp32"), [-9.0, -9.0], [9.0, 9.0])
    solver = Solver(question, question.box, "auto", True)
    assert len(list(solver.merge_partners(Budget()))) == 1
    assert solver.states["same"][question.joint.outputs(1)] == question.joint.outputs(0)


def test_sat_finds_the_input_on_which_the_first_nodes_differ():
    """Halving and then doubling loses the last bit of a subnormal."""
    left = build("fp32", 1, [("identity", 0, {0: "0.5"}), ("identity", 0, {1: 2})])
    right = build("fp32", 1, [("identity", 0, {0: "0.5"}), ("identity", 0, {0: 1, 1: 0})])
    question = as_question(left, right, [-1.0], [1.0])
    with pytest.raises(Found) as found:
        list(Solver(question, question.box, "auto", True).merge_partners(Budget()))
    assert found.value.bad.point[0] % 2 == 1 and abs(found.value.bad.point[0]) < 2**24


def test_what_bounds_leave_goes_to_sat_through_the_spreader(monkeypatch):
    monkeypatch.setattr(deciding, "_is_small", lambda _: False)
    rounds = []

    def counting(solve, parts, budget):
        rounds.append(len(parts))
        return on_cores(*pickle.loads(pickle.dumps((solve, parts))), budget)  # as a cluster would get them

    with spreading_with(counting):
        result = compare(*doubled_two_ways("fp32"), "-9:9,-9:9")
    assert (result.verdict, bool(rounds)) == ("proved", True)
    assert "SAT proofs" in result.method


def test_a_small_circuit_is_solved_beside_the_rounds(monkeypatch):
    """Equal monotone branches keep the order of their inputs. The rounds are made to get nowhere."""
    monkeypatch.setattr(deciding, "_ALONE_SECONDS", 0)
    monkeypatch.setattr(deciding, "_round", lambda decision, *_: time.sleep(0.1) or decision)
    network = build("fp16", 2, [("relu", "0.75", {0: 4}), ("relu", "0.75", {1: 4})], 2)
    declared = "".join(f"(declare-const {name} Real)" for name in ("X_0", "X_1", "Y_0", "Y_1"))
    result = bnlkit.check(
        network, declared + "(assert (<= X_0 X_1))(assert (> Y_0 Y_1))", domain="-3:3,-3:3", timeout=300
    )
    assert (result.verdict, result.engine) == ("proved", "sat")


def test_unknown_gives_the_share_proved(monkeypatch):
    """The networks are plainly equal where x is negative: half of the domain's values."""
    monkeypatch.setattr(jobs, "SMALL_CIRCUIT", -1)
    monkeypatch.setattr(jobs, "_LARGE_CIRCUIT", -1)
    monkeypatch.setattr(Solver, "merge_partners", lambda *_: ())
    copies = [("relu", 0, {0: 1})] * 2
    left, right = (build("fp32", 2, [*copies, ("identity", 0, {1: 0, **w})]) for w in ({2: 1, 3: 1}, {2: 2, 3: 0}))
    compare(left, right, "0:0,0:0")  # loads the kernels
    result = compare(left, right, "-9:9,0:1", seconds=1.5)
    assert (result.verdict, result.reason) == ("unknown", "time limit")
    assert 0.49 < result.proved_share < 0.51


def test_suspects_are_the_nodes_whose_readers_changed():
    rows = dense_rows(3, 5, 1)
    pruned = [*rows[:-1], (*rows[-1][:2], rows[-1][2] | {5: 0})]
    question = as_question(build("fp16", 3, rows), build("fp16", 3, pruned), [-1.0] * 3, [1.0] * 3)
    mark_suspects(question)
    (suspect,) = question.joint.words[question.joint.words["suspect"]]
    assert (suspect["side"], suspect["is_relu"], question.networks[0].graph.words["node"][suspect["origin"]]) == (
        0,
        1,
        5,
    )


def test_a_counterexample_that_does_not_replay_is_our_fault(monkeypatch):
    def wrong(question, points):
        raise Found(BadInput(points[0], ("paper", "paper")))

    monkeypatch.setattr(BoxQuestion, "try_points", wrong)
    network = build("fp16", 1, [("relu", 0, {0: 1})])
    with pytest.raises(InternalError, match="does not replay"):
        compare(network, network)


def test_a_counterexample_outside_the_domain_is_our_fault(monkeypatch):
    def wrong(question, points):
        raise Found(BadInput(-points[0], ("paper", "paper")))

    monkeypatch.setattr(BoxQuestion, "try_points", wrong)
    with pytest.raises(InternalError, match="does not replay"):
        compare(build("fp16", 1, [("relu", 0, {0: 1})]), build("fp16", 1, [("identity", 0, {0: 1})]), "1:2")


@pytest.mark.parametrize(
    ("right", "domain", "how", "message"),
    [
        (("fp16", 1, 2), None, "exact", "outputs have different widths: 1 on the left and 2 on the right"),
        (("fp16", 2, 1), None, "exact", "inputs have different widths"),
        (("fp16", 1, 1), "0:1,0:1", "exact", "2 ranges, but the model has 1 input;"),
        (("fp16", 1, 1), None, "argmax", "2 or more outputs, but there is 1"),
        (("fp16", 1, 1), None, "within:-1", "is negative"),
        (("fp16", 1, 1), None, "within:nan", "not a finite number"),
        (("fp16", 1, 1), None, "argmx", "did you mean 'argmax'"),
    ],
)
def test_bad_input_names_its_cause(right, domain, how, message):
    rows = [("relu", 0, {0: 1})] * 2
    with pytest.raises(InputError, match=message):
        compare(build("fp16", 1, rows), build(right[0], right[1], rows, right[2]), domain, how)


@pytest.mark.parametrize("engine", ["auto", "sat", "bdd"])
@pytest.mark.parametrize("name", ["fp16", "F(2,1,3)"])
def test_constants_and_wires(name, engine):
    def verdict(left, right):
        return compare_networks(left, right, domain=None, compare="exact", engine=engine, budget=Budget()).verdict

    one, also_one, two = (
        build(name, 0, [(shape, bias, {})]) for shape, bias in (("relu", 1), ("heaviside", 2), ("relu", 2))
    )
    assert (verdict(one, also_one), verdict(one, two)) == ("proved", "refuted")
    wire = replace(build(name, 1, []), outputs=np.array([0]))
    copy, cut = (build(name, 1, [(shape, 0, {0: 1})]) for shape in ("identity", "relu"))
    assert (verdict(wire, wire), verdict(wire, copy), verdict(cut, wire)) == ("proved", "proved", "refuted")
