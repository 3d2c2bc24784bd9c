"""The proof of a network against a program of blocks: that it needs no expansion, and that it can fail."""

import os
import random
import re
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from block_programs import FAULTS, behaves_alike, in_step, read, with_wrong_constant, with_wrong_wire
from random_models import dense_network, random_network

import bnlkit
from bnlkit import InternalError
from bnlkit.model.execution.budget import UNLIMITED
from bnlkit.model.io.program_text import write
from bnlkit.model.logic.blocks import BlockProgram, Role
from bnlkit.model.logic.names import numbered
from bnlkit.model.networks import Network, Node
from bnlkit.model.numbers.activations import built_in
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.rounds import Rounds
from bnlkit.translate.network_to_bnl.by_blocks import network_to_blocks
from bnlkit.verify.blocks import search
from bnlkit.verify.blocks.proof import prove_blocks
from bnlkit.verify.blocks.twins import are_twins
from bnlkit.verify.words.prover import Prover

FORMATS = ["F(2,1,2)", "Fn(3,2,2)", "F(2,1,3)", "e2m1", "e4m3", "F(1,1,10)", "bf16"]
MUTANTS = int(os.environ.get("BLOCK_MUTANTS", 12))


@pytest.fixture
def never_expanded(monkeypatch):
    monkeypatch.setattr(BlockProgram, "expansion", property(lambda _: pytest.fail("the program was expanded")))


def by_blocks(network, program):
    return prove_blocks(network, program, program.ports.encoding, Prover("auto", UNLIMITED))


@cache
def translated(*shape):
    network = random_network(*shape)
    return network, network_to_blocks(network, "binary").model


def text_of(program):
    return b"".join(write(program)).decode()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(21))
def test_random_networks_are_proved_in_each_logic(seed, never_expanded):
    streams = int(seed % 3 == 1)
    network = random_network(seed, FORMATS[seed % 7], 2 - streams, 3, feedforward=seed % 3 == 0, streams=streams)
    encoding = ["onehot", "binary"][seed % 2]
    proof, claimed = bnlkit.prove(network, encoding=encoding, blocks=True), network_to_blocks(network, encoding)
    assert [(check.to, check.verdict, check.blocks) for check in proof.checks] == [
        (to, "proved", True) for to in ("bnl", "sc", "sfc")
    ]
    assert {(check.delay, check.precomputation) for check in proof.checks} == {(claimed.delay, claimed.precomputation)}
    assert bnlkit.equiv(read(text_of(claimed.model)), network).verdict == "proved"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(9))
def test_the_prover_of_flat_programs_agrees_on_the_expansion(seed):
    network = random_network(seed, "F(2,1,2)", 1, 3, feedforward=seed % 3 == 0, streams=int(seed % 3 == 1))
    translation = bnlkit.translate_model(network, ["bnl", "sc", "sfc"][seed // 3], blocks=True)
    result = bnlkit.equiv(network, translation.model.expansion)
    assert (result.verdict, result.delay) == ("proved", translation.delay)


@pytest.mark.parametrize("name", ["iris_int8.tflite", "power_meter.onnx"])
def test_the_examples_through_a_file(bnl, examples, tmp_path, name, never_expanded):
    options = ["--format", "e4m3"] * name.endswith(".onnx")
    assert bnl("translate", examples / name, "-o", tmp_path / "net.bnl", "--blocks", *options).code == 0
    result = bnl("equiv", examples / name, tmp_path / "net.bnl", "--json", *options).json
    assert result["verdict"] == "proved" and "instances" in result["method"]


def test_the_papers_arithmetic_does_not_choose_its_circuits_for_blocks():
    network = dense_network(0, "e2m1", [2, 1])
    choices = {}, {"arithmetic": "paper"}, {"circuits": "paper"}
    default, named, chosen = (bnlkit.translate_model(network, "bnl", blocks=True, **each).delay for each in choices)
    assert default == named != chosen
    assert [bnlkit.prove(network, to="bnl", blocks=True, **each).checks[0].delay for each in choices] == [
        default,
        default,
        chosen,
    ]


def test_prove_uses_blocks_for_large_networks_only():
    small, large = dense_network(0, "e4m3", [3, 3, 1]), dense_network(0, "e4m3", [30, 20, 1])
    assert [bnlkit.prove(network, to="sfc").checks[0].blocks for network in (small, large)] == [False, True]
    assert bnlkit.prove(large, to="bnl").checks[0].statistics["lemmas"] == 4  # multiply, add, ReLU, and the copy


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("feedforward", [True, False])
def test_a_mutant_gets_the_verdict_of_exhaustive_simulation(fault, feedforward):
    seen = Counter()
    for seed in range(MUTANTS):
        network, sound = translated(seed, "e2m1", 1 + feedforward, 3, feedforward)
        program = fault(sound, random.Random(seed))
        try:
            same = behaves_alike(network, program.expansion, program.ports.encoding)
        except TimeoutError:  # a register that loads half-computed words may wander for millions of rounds
            continue
        wanted = "proved" if same else "refuted"
        own = by_blocks(network, program).verdict
        assert own in (wanted, "unknown"), seed
        assert bnlkit.equiv(network, program).verdict == wanted, seed
        seen[wanted, own] += 1
    assert seen["refuted", "refuted"] >= 2


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_a_mutant_with_a_stream_gets_the_verdict_of_trying_every_stream(fault):
    seen = Counter()
    for seed in range(MUTANTS // 2):
        network, sound = translated(seed, "F(1,1,2)", int(seed % 6 == 5), 2, False, 1)
        program = fault(sound, random.Random(seed))
        same = in_step(network, program.expansion, program.ports.encoding)
        own = by_blocks(network, program).verdict
        assert own != "proved" or same, seed
        if same is not None:
            assert bnlkit.equiv(network, program).verdict == ("proved" if same else "refuted"), seed
        seen[same, own] += 1
    assert seen[False, "refuted"] >= 1


@pytest.mark.parametrize("fault", [with_wrong_wire, with_wrong_constant])
def test_a_fault_in_a_large_program_is_found_from_its_node(fault, monkeypatch, never_expanded):
    monkeypatch.setattr(search, "_BIT_SAMPLES", 1)
    network = dense_network(1, "fp16", [40, 8, 2])
    program = network_to_blocks(network, "binary").model
    verdicts = [by_blocks(network, fault(program, random.Random(seed))).verdict for seed in range(8)]
    assert verdicts == ["refuted"] * 8


def test_a_fault_behind_a_relu_that_random_inputs_never_wake_is_found(monkeypatch, never_expanded):
    monkeypatch.setattr(search, "_BIT_SAMPLES", 1)
    fmt, signs = parse_format("fp16"), random.Random(0).choices((-1, 1), k=120)
    inputs = [Node(f"x{k}", built_in("identity", fmt), input=True) for k in range(len(signs))]
    weights = {k: fmt.ordinal(Fraction(sign)) for k, sign in enumerate(signs)}
    sleepy = Node("h", built_in("relu", fmt), weights, fmt.ordinal(Fraction(-80)), output=True)
    network = Network.of(fmt, [*inputs, sleepy], feedforward=True)
    text = text_of(network_to_blocks(network, "binary").model).replace("multiply(n7,", "multiply(n8,")
    assert bnlkit.equiv(network, read(text), domain="-1:1,...").verdict == "refuted"


def test_a_counterexample_lies_in_the_domain(never_expanded):
    network = dense_network(1, "fp16", [3, 4, 2])
    program = network_to_blocks(dense_network(2, "fp16", [3, 4, 2])).model
    found = bnlkit.equiv(network, program, domain="100:101,0:1,-2:-1").counterexample
    assert 100 <= found.input[0] <= 101 and -2 <= found.input[2] <= -1


def test_a_fault_on_one_operand_in_four_billion_is_found(never_expanded):
    network = dense_network(1, "fp32", [2, 2, 1])
    text = text_of(network_to_blocks(network, "binary").model)
    trigger = " & ".join(f"{'!' * (bit % 3 == 0)}a.{bit}" for bit in range(32))
    head, block = text.split(".block multiply")
    block = re.sub(r"y\.5 :- (.*)", rf"y.5 :- (\1) ^ ({trigger})", block, count=1)
    assert bnlkit.equiv(network, read(f"{head}.block multiply{block}")).verdict == "refuted"


def test_names_are_only_hints(never_expanded):
    network = dense_network(3, "e4m3", [3, 3, 2])
    program = network_to_blocks(network).model
    nameless = replace(program, words=replace(program.words, names=numbered("w", len(program.words))))
    assert by_blocks(network, nameless).verdict == "proved"
    swapped = re.sub(r"(?m)^n3\.mul([01]) =", lambda match: f"n3.mul{1 - int(match[1])} =", text_of(program))
    assert (
        by_blocks(network, read(swapped.replace("add(n3.mul0, n3.mul1)", "add(n3.mul0, n3.mul0)"))).verdict == "refuted"
    )


def test_operands_may_change_places_where_that_changes_nothing(never_expanded):
    network = dense_network(3, "e4m3", [3, 3, 2])
    text = text_of(network_to_blocks(network).model)
    assert by_blocks(network, read(re.sub(r"add\((\S+), (\S+)\)", r"add(\2, \1)", text))).verdict == "proved"


def test_a_fault_in_time_is_never_proved():
    network = replace(random_network(4, "e2m1", 1, 3, streams=1), thresholds={}, rounds=Rounds.periodic(0, 1))
    program = network_to_blocks(network, "binary").model
    period, ports = program.period, program.ports
    hurried = replace(ports, rounds=Rounds.periodic(1, period - 1), reads=Rounds.periodic(0, period - 1))
    assert by_blocks(network, program).verdict == "proved"
    for faulty in (
        replace(program, period=period - 1, ports=hurried),
        replace(program, ports=replace(ports, rounds=Rounds.periodic(period + 1, period))),
        replace(program, ports=replace(ports, rounds=Rounds.periodic(1, 2 * period))),
        replace(program, ports=replace(ports, reads=Rounds.periodic(1, period))),
    ):
        assert by_blocks(network, faulty).verdict == "unknown"
    layered = dense_network(0, "e2m1", [2, 2, 1])
    held = bnlkit.translate_model(layered, "sfc", blocks=True).model
    early = replace(held, ports=replace(held.ports, rounds=Rounds.of([held.ports.rounds.first - 1])))
    assert (by_blocks(layered, held).verdict, by_blocks(layered, early).verdict) == ("proved", "unknown")


def test_a_translator_is_not_believed_about_widths():
    program = network_to_blocks(random_network(0, "e2m1", feedforward=True)).model
    widths = np.where(program.words.roles == Role.INSTANCE, 1, program.words.widths)
    with pytest.raises(InternalError, match="do not fit"):
        replace(program, words=replace(program.words, widths=widths))


def test_misleading_text_is_never_proved():
    """Each file keeps the names and blocks of a true translation, but prints something else."""
    network = dense_network(3, "e2m1", [2, 2, 2])
    text = text_of(network_to_blocks(network, "binary").model)
    (first, one), (second, other) = re.findall(r"(?m)^(n\d) = copy\((\S+)\)", text)
    zero = ".block zero -> y:4\ny = 0000\n.end\n"
    split = ".block split a:2 b:6 -> y:4\ny = 0000\n.end\nlow = 00\nhigh = 000000\n"
    for old, new in [
        (f"{second} = copy({other})", f"{second} = copy({one})"),
        (f"{first} = copy({one})", f"{first} = copy(n0)"),
        (f"{first} = copy({one})", f"{first} = 1000"),
        (f"{first} = copy({one})", f"{zero}{first} = zero()"),
        (f"{first} = copy({one})", f"{split}{first} = split(low, high)"),
        (f"{first} = copy({one})\n{second} = copy({other})", f"{second} = copy({other})\n{first} = copy({one})"),
        ("n0 = input 4\nn1 = input 4", "n1 = input 4\nn0 = input 4"),
        ("n0 = input 4\nn1 = input 4", "x = input 4\ny = input 4\nn0 = copy(y)\nn1 = copy(x)"),
    ]:
        program = read(text.replace(old, new))
        assert not behaves_alike(network, program.expansion, program.ports.encoding), new
        assert bnlkit.equiv(program, network).verdict == "refuted", new


def test_reports_say_when_blocks_were_used(bnl, tmp_path):
    bnlkit.save(dense_network(0, "e2m1", [2, 1]), tmp_path / "net.json")
    for blocks in (True, False):
        suite = f'[[check]]\nkind = "prove"\nmodel = "net.json"\nto = ["bnl"]\nblocks = {str(blocks).lower()}\n'
        (tmp_path / "bnl.toml").write_text(suite)
        assert bnl("gate", tmp_path, "--html", tmp_path / "report.html").code == 0
        assert ("translation into blocks" in (tmp_path / "report.html").read_text()) == blocks


@pytest.mark.parametrize("seed", range(6))
def test_programs_are_twins_whatever_their_names_and_only_then(seed):
    program = translated(seed, "e2m1", 1, 3, False, seed % 2)[1]
    ports, words = program.ports, program.words
    assert are_twins(program, read(text_of(replace(program, words=replace(words, names=numbered("w", len(words)))))))
    changed = [fault(program, random.Random(seed)) for fault in FAULTS]
    changed += [replace(program, period=program.period + 1), replace(program, logic="sc")]
    for change in ({"printed": [0]}, {"attention": [0]}, {"reads": Rounds.periodic(1, 2)}, {"rounds": Rounds.of([1])}):
        changed.append(replace(program, ports=replace(ports, **change)))
    for other in changed:
        if are_twins(program, other):
            assert (other.logic, other.stream_rounds, text_of(other)) == ("bnl", ports.reads, text_of(program))
    assert sum(not are_twins(program, other) for other in changed) >= 7


def test_two_programs_of_blocks_are_compared_as_they_are(never_expanded):
    program = network_to_blocks(dense_network(1, "fp16", [20, 6, 2]), "binary").model
    assert bnlkit.equiv(program, read(text_of(program))).verdict == "proved"
    other = with_wrong_constant(program, random.Random(0))
    for domain in (None, ",".join(["-3:2"] * 20)):
        found = bnlkit.equiv(program, other, domain=domain).counterexample
        assert bnlkit.run(program, found.input) != bnlkit.run(other, found.input)
    assert all(-3 <= value <= 2 for value in program.ports.encoding.decode_values(list(map(int, found.input))))


def test_a_picture_is_refused_before_the_expansion_is_built(bnl, tmp_path, never_expanded):
    bnlkit.save(network_to_blocks(dense_network(1, "fp16", [3, 4, 2])).model, tmp_path / "net.bnl")
    finished = bnl("info", tmp_path / "net.bnl", "--plot", tmp_path / "net.svg")
    assert finished.code == 2 and "cannot be drawn" in finished.err
