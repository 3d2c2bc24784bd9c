"""The proof of a network against its translation: that it succeeds, and that it can fail."""

import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import mutants
import pytest
from random_models import dense_network, random_network

import bnlkit
from bnlkit.model.execution.budget import UNLIMITED
from bnlkit.model.logic.formulas import AND, NOT, OR, XOR
from bnlkit.model.logic.names import numbered
from bnlkit.model.networks import Network, Node
from bnlkit.model.numbers.activations import built_in
from bnlkit.model.numbers.encodings import Encoding
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.rounds import Rounds
from bnlkit.translate.arithmetic.compact.significands import Significands
from bnlkit.translate.network_to_bnl import network_to_bnl
from bnlkit.verify.words.proof import prove_words
from bnlkit.verify.words.prover import Prover

FORMATS = ["F(2,1,2)", "Fn(3,2,2)", "F(2,1,3)", "e2m1", "e4m3", "F(1,1,10)", "bf16"]


def by_words(network, program, engine="sat"):
    return prove_words(network, program, program.ports.encoding, Prover(engine, UNLIMITED))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(21))
def test_random_networks_are_proved_by_words(seed):
    streams = int(seed % 3 == 1)
    network = random_network(seed, FORMATS[seed % 7], 2 - streams, 3, feedforward=seed % 3 == 0, streams=streams)
    encoding = ["onehot", "binary"][seed % 2]
    proof = bnlkit.prove(network, encoding=encoding)
    claimed = network_to_bnl(network, encoding)
    assert [(check.to, check.verdict) for check in proof.checks] == [(to, "proved") for to in ("bnl", "sc", "sfc")]
    for check in proof.checks:
        assert (check.delay, check.precomputation) == (claimed.delay, claimed.precomputation)
        assert "lemmas" in check.statistics


@pytest.mark.parametrize("engine", ["sat", "bdd"])
def test_both_back_ends_prove_and_refute(engine):
    network = random_network(3, "F(2,2,2)")
    program = network_to_bnl(network).model
    assert (by_words(network, program, engine).verdict, by_words(network, program, engine).engine) == ("proved", engine)
    broken = mutants.with_rule(program, "n2.mul0.1", [None, NOT])
    assert bnlkit.equiv(network, broken, engine=engine).verdict == "refuted"


def test_wide_formats_share_one_multiplier_and_one_adder():
    network = dense_network(0, "fp32", [2, 2, 1])
    finding = by_words(network, network_to_bnl(network).model, "auto")
    assert finding.verdict == "proved"
    assert finding.statistics["lemmas"] <= 3 + bnlkit.info(network)["parameters"]  # one a constant word


def test_a_translation_back_from_sc_starts_a_round_later():
    network = random_network(1)
    direct = bnlkit.translate_model(network, "sc")
    finding = by_words(network, bnlkit.translate_model(direct.model, "bnl").model)
    assert (finding.verdict, finding.precomputation) == ("proved", direct.precomputation + 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "mutate",
    [mutants.mutate_rule, mutants.mutate_base, mutants.mutate_clock, mutants.mutate_attention, mutants.mutate_hints],
)
def test_each_mutants_verdict_is_that_of_exhaustive_simulation(mutate):
    verdicts = Counter()
    for seed in range(14):
        rng = random.Random(seed)
        feedforward = seed % 3 == 0 and mutate in (mutants.mutate_rule, mutants.mutate_hints)
        network = random_network(seed, ["F(2,1,2)", "F(1,1,3)", "e2m1"][seed % 3], feedforward=feedforward)
        program = mutate(rng, network_to_bnl(network, rng.choice(["onehot", "binary"])).model)
        try:
            shortest = mutants.first_difference(network, program, program.ports.encoding)
        except TimeoutError:  # a broken clock can load half-computed words, which wander for millions of rounds
            continue
        expected = "proved" if shortest is None else "refuted"
        assert by_words(network, program).verdict in (expected, "unknown"), seed
        result = bnlkit.equiv(network, program)
        assert result.verdict == expected, seed
        assert shortest is None or shortest <= result.counterexample.output_index <= shortest + 2, seed
        verdicts[expected] += 1
    assert verdicts.total() >= 10
    assert verdicts["proved"] > 0
    assert (verdicts["refuted"] == 0) == (mutate is mutants.mutate_hints)


@pytest.mark.slow
@pytest.mark.parametrize("to", ["bnl", "sfc"])
@pytest.mark.parametrize("feedforward", [False, True])
def test_the_words_of_a_renamed_program_are_found_by_simulation(to, feedforward):
    network = dense_network(0, "fp16", [3, 3, 2]) if feedforward else random_network(4, "fp16", 2, 3)
    program = network_to_bnl(network).model
    broken = mutants.with_rule(program, f"n{network.outputs[-1]}.sum0.1", [None, NOT])
    for model, verdict in ((program, "proved"), (broken, "refuted")):
        renamed = bnlkit.translate_model(replace(model, names=numbered("P", len(model.names))), to).model
        assert by_words(network, renamed, "auto").verdict == verdict


def test_a_program_with_no_words_at_all_is_still_checked():
    network = random_network(5)
    circuit = bnlkit.translate_model(network, "aiger").model
    assert bnlkit.equiv(network, circuit).verdict == "proved"


@pytest.mark.parametrize("word", ["n4.sum0.1", "n2.mul1.1"])
def test_a_fault_that_one_input_in_four_billion_triggers(word):
    network = dense_network(1, "fp16", [2, 2, 1])
    encoding, trigger = Encoding(network.format), (Fraction(1337, 1024), Fraction(-77, 256))
    hit = [token for k in (0, 1) for token in mutants.spells(f"n{k}", encoding.encode_values([trigger[k]]))]
    program = mutants.with_rule(network_to_bnl(network).model, word, [None, *hit, AND, XOR])
    assert bnlkit.equiv(network, program).counterexample.input == trigger


def test_a_rare_fault_deep_in_the_network_is_traced_back_to_an_input():
    network = dense_network(1, "fp16", [2, 2, 1])
    program, (source, weight) = network_to_bnl(network).model, network.edges(4)[0]
    hidden = network.next_value(source, [Fraction(1337, 1024), Fraction(-77, 256)])
    rare = mutants.spells("n4.mul0", program.ports.encoding.encode_values([hidden * network.format.value(weight)]))
    assert hidden > 0
    assert by_words(network, mutants.with_rule(program, "n4.sum0.1", [None, *rare, XOR]), "auto").verdict == "refuted"


def test_a_fault_on_values_that_never_occur_is_no_fault():
    network = dense_network(1, "fp16", [2, 2, 1])
    negative_after_relu = mutants.with_rule(network_to_bnl(network).model, "n4.mul0.1", [None, "n2.act.1", NOT, XOR])
    finding = by_words(network, negative_after_relu, "auto")
    assert (finding.verdict, finding.method.endswith("widened")) == ("proved", True)


def counter():
    fmt = parse_format("bf16")
    one, identity = fmt.ordinal(Fraction(1)), built_in("identity", fmt)
    return Network.of(fmt, [Node("x", identity, {0: one}, input=True), Node("n", identity, {1: one}, one, output=True)])


def test_a_wrong_word_that_first_shows_after_100_rounds():
    network = counter()
    program = network_to_bnl(network).model
    late = mutants.spells("n1", program.ports.encoding.encode_values([Fraction(120)]))
    found = bnlkit.equiv(network, mutants.with_rule(program, "n1.biased.1", [None, *late, XOR])).counterexample
    assert (found.output_index, found.left, found.right) == (121, (121,), (-121,))


def test_hidden_state_that_first_shows_after_100_rounds():
    network = replace(random_network(2, "e2m1"), thresholds={}, rounds=Rounds.periodic(0, 1))
    program = network_to_bnl(network).model
    fuse = {f"f{k}": [f"f{k}", "clock1", *([f"f{k - 1}", AND] if k else []), OR] for k in range(101)}
    program = mutants.with_rule(mutants.with_predicates(program, fuse), "n2.1", [None, "f100", XOR])
    assert by_words(network, program).verdict == "unknown"
    assert bnlkit.equiv(network, program).counterexample.output_index == 101


def test_a_stream_must_be_read_when_the_file_says():
    network = random_network(1, "e4m3", inputs=0, streams=1)
    program = network_to_bnl(network).model
    late = replace(program, ports=replace(program.ports, reads=program.ports.reads.delayed(1, 1)))
    assert by_words(network, late).verdict == "unknown"
    assert bnlkit.equiv(network, late).verdict == "refuted"


@pytest.mark.parametrize("fmt", ["e4m3", "fp16", "fp32", "F(2,1,10)"])
def test_a_translator_that_drops_the_sticky_digit_is_refuted(fmt, monkeypatch):
    monkeypatch.setattr(Significands, "sticky", lambda self, digits: self.fixed(0, 1)[0])
    fmt = parse_format(fmt)
    one, identity = fmt.ordinal(Fraction(1)), built_in("identity", fmt)
    nodes = [Node(name, identity, input=True) for name in "xy"] + [Node("s", identity, {0: one, 1: one}, output=True)]
    proof = bnlkit.prove(Network.of(fmt, nodes, feedforward=True), to="bnl")
    found = proof.checks[0].counterexample
    assert proof.verdict == "refuted"
    assert found.left == (fmt.add(*found.input),) != found.right
