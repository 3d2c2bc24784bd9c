import re
from fractions import Fraction

import pytest
from feedforward import build

from bnlkit.model.errors import InputError
from bnlkit.model.execution.budget import Budget
from bnlkit.verify.networks.competition import result_file
from bnlkit.verify.networks.properties import check_network
from bnlkit.verify.results import Check, Witness

DECLARED = "(declare-const X_0 Real) (declare-const Y_0 Real)\n"
ENGINES = ["auto", "sat", "bdd"]


def check(network, bad=None, domain=None, engine="auto", no_saturation=False):
    text = None if bad is None else f"{DECLARED}(assert {bad})"
    no_saturation |= bad is None
    return check_network(network, text, domain=domain, no_saturation=no_saturation, engine=engine, budget=Budget())


def there_and_back(name, shift):
    """(x + shift) - shift, which is x over the reals."""
    return build(name, 1, [("identity", shift, {0: 1}), ("identity", -shift, {1: 1})])


@pytest.mark.parametrize("engine", ENGINES)
def test_true_over_the_reals_and_false_in_floats(engine):
    witness = check(there_and_back("fp16", 2048), "(<= Y_0 0)", "1:1.5", engine).counterexample
    assert (witness.input, witness.output, witness.input_bits) == ((1,), (0,), ("0011110000000000",))


@pytest.mark.parametrize("engine", ENGINES)
def test_false_over_the_reals_and_true_in_floats(engine):
    assert check(there_and_back("fp16", 2048), "(> Y_0 0)", "0:1", engine).verdict == "proved"


@pytest.mark.parametrize(
    ("bad", "verdict"),
    [
        ("(and (<= X_0 1) (>= Y_0 1))", "refuted"),
        ("(and (< X_0 1) (>= Y_0 1))", "proved"),
        ("(and (<= X_0 1) (> Y_0 1))", "proved"),
        ("(and (<= X_0 0.99999999999999999999999) (>= Y_0 1))", "proved"),
        ("(and (<= X_0 1) (>= Y_0 1.00000000000000000000001))", "proved"),
        ("(> Y_0 X_0)", "proved"),
        ("(> Y_0 1e400)", "proved"),
        ("(> (* 3 Y_0) (+ (* 3.000000000000000000001 X_0) 1e-400))", "refuted"),
        ("(or (and (<= X_0 1) (> Y_0 1)) (and (>= X_0 5) (<= X_0 6) (= Y_0 5.5)))", "refuted"),
        ("(or (and (<= X_0 1) (> Y_0 1)) (and (>= X_0 5) (<= X_0 6) (< Y_0 5)))", "proved"),
    ],
)
def test_comparisons_are_exact(bad, verdict):
    assert check(build("fp32", 1, [("identity", 0, {0: 1})]), bad).verdict == verdict


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("name", "bias", "domain", "verdict"),
    [
        ("fp16", 65504, "0:15.995", "proved"),  # rounds down to the largest value, as in IEEE 754
        ("fp16", 65504, "0:16", "refuted"),
        ("e4m3", 448, "0:16", "proved"),  # the tie goes to the even 448
        ("e4m3", 448, "0:18", "refuted"),
    ],
)
def test_overflow_is_that_of_ieee_754(name, bias, domain, verdict, engine):
    assert check(build(name, 1, [("identity", bias, {0: 1})]), None, domain, engine).verdict == verdict


def test_an_overflow_that_the_output_hides_is_found():
    network = build("fp16", 1, [("relu", 0, {0: -300}), ("identity", 0, {1: 1})])
    assert check(network, "(> Y_0 0)", "0:300").verdict == "proved"
    witness = check(network, "(> Y_0 0)", "0:300", no_saturation=True).counterexample
    assert witness.input[0] * 300 >= 65520 and "node 'n0' overflows" in witness.note


@pytest.mark.parametrize(
    ("bad", "domain", "message"),
    [
        ("(and (>= X_0 2) (<= X_0 1))", None, "lower bound is above its upper bound"),
        ("true) (declare-const Y_1 Real) (assert (> Y_1 0)", None, "declares Y_1, but the network has 1 output;"),
        ("true) (declare-const X_3 Real) (assert (> Y_0 0)", None, "declares X_3, but the network has 1 input;"),
    ],
)
def test_bad_input_names_its_cause(bad, domain, message):
    with pytest.raises(InputError, match=message):
        check(build("fp16", 1, [("relu", 0, {0: 1})]), bad, domain)


def test_result_files():
    values = Fraction(1, 2**149), Fraction(-3, 2), Fraction(2**100)
    written = result_file(Check("refuted", "sat", counterexample=Witness(values[:2], values[2:]))).decode()
    assert re.fullmatch(r"sat\n\(\(X_0 [\d.]+\)\n \(X_1 -1\.5\)\n \(Y_0 \d+\)\)\n", written)
    assert tuple(map(Fraction, re.findall(r"_\d (.*?)\)", written))) == values
    assert result_file(Check("proved", "sat")) == b"unsat\n"
    assert result_file(Check("unknown", "sat", reason="time limit")) == b"timeout\n"
    assert result_file(Check("unknown", "sat", reason="out of memory")) == b"unknown\n"


def test_the_commands_on_the_examples(bnl, examples, tmp_path):
    iris, changed = examples / "iris.onnx", examples / "changed"
    pair = "equiv", iris, changed / "iris_pruned.onnx", "--format=fp16", "--json", "--domain"
    assert bnl(*pair, changed / "setosa.vnnlib").json["verdict"] == "proved"
    assert bnl(*pair, "0.1:0,...").code == 2
    found = bnl(*pair, "4:6,2.75:4.5,1:2,0:0.625").json["counterexample"]
    shown = bnl("run", iris, "--format=fp16", "--json", f"--input={','.join(found['input'])}").json
    assert shown["outputs"][0]["values"] == found["left"] != found["right"]
    assert bnl("check", iris, changed / "setosa.vnnlib", "--result", tmp_path / "result").code == 0
    assert (tmp_path / "result").read_text() == "unsat\n"


def test_tensors_are_never_placed_by_a_guess():
    """The model's outputs are `pos` and then `neg`, and only `neg` is ever negative."""
    network = build("fp16", 1, [("relu", 0, {0: 1}), ("identity", 0, {0: -1})], 2)

    def verdict(outputs):
        text = f'(declare-network f (declare-input X Real [1] "x") {outputs}) (assert (< N[0] 0))'
        return check_network(network, text, domain=None, no_saturation=False, engine="auto", budget=Budget()).verdict

    assert verdict("(declare-output P Real [1]) (declare-output N Real [1])") == "refuted"
    assert verdict('(declare-output N Real [2] "both")') == "proved"
    with pytest.raises(InputError, match="has 2 outputs, but the property's tensors hold 1"):
        verdict('(declare-output N Real [1] "neg")')
    with pytest.raises(InputError, match="several outputs cannot be found by their ONNX names"):
        verdict('(declare-output N Real [1] "neg") (declare-output P Real [1] "pos")')
