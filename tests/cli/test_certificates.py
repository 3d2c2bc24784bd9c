"""`--certificate`, `--certify` and `bnl recheck`, as a user meets them."""

import json
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from certificates import MAP, PROGRAM, certificate_of, refusal_of
from feedforward import build, operator_rows
from quantised import fixed_network, quantised_network, random_layers
from random_models import dense_network, random_network

import bnlkit
from bnlkit.model.networks.choosing import under
from bnlkit.model.networks.network import Network, Node
from bnlkit.model.numbers.activations import built_in
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.rounds import Rounds
from bnlkit.translate.arithmetic.compact.operators import FLOAT_CIRCUITS
from bnlkit.verify.certificates import making

HALF = ["--format", "fp16"]
NETWORKS = {
    "feedforward": lambda: random_network(0, "e4m3", 2, 3, feedforward=True),
    "attention": lambda: random_network(1, "fp16", 1, 3),
    "stream": lambda: random_network(2, "bf16", 1, 3, streams=1),
    "base 3": lambda: random_network(3, "F(2,1,3)", 1, 2),
    "no subnormals": lambda: random_network(4, "Fn(9,3,2)", 1, 2),
    "every operator": lambda: build("fp16", 2, operator_rows(np.random.default_rng(1), count=8), 2),
    "tanh": lambda: replace(net := dense_network(0, "fp16", [1, 1]), activations=(built_in("tanh", net.format),) * 2),
    "fused": lambda: under(dense_network(0, "fp16", [2, 2]), "onnxruntime"),
    "int8": lambda: quantised_network(random_layers(0, [2, 2, 1]), 8, integer_ports=True),
    "float ports": lambda: quantised_network(random_layers(0, [1, 1]), 4),
    "fixed point": lambda: fixed_network(random_layers(0, [2, 2, 1]), "fixed(24,8)"),
}


@pytest.fixture
def iris(examples):
    return examples / "iris.onnx"


@pytest.fixture(scope="module")
def made(examples, tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    assert bnlkit.prove(bnlkit.load(examples / "iris.onnx", format="fp16"), certificate=folder)
    return folder


@pytest.fixture
def folder(made, tmp_path):
    return shutil.copytree(made, tmp_path / "a földer")


def change(path, old, new):
    text, count = re.subn(old, new, path.read_text(), count=1, flags=re.MULTILINE)
    assert count
    path.write_text(text)


@pytest.mark.slow
@pytest.mark.parametrize("name", NETWORKS)
def test_a_proof_is_rechecked_with_the_same_caveats(name, tmp_path):
    network = NETWORKS[name]()
    proof = bnlkit.prove(network, certificate=tmp_path, encoding="binary" if len(name) % 2 else None)
    result = bnlkit.recheck(network, tmp_path)
    assert proof and result and [(check.to, check.certificate) for check in proof.checks] == [("bnl", "made")]
    assert (set(result.caveats), result.arithmetic) == (set(proof.caveats), proof.arithmetic)


@pytest.mark.parametrize("name", NETWORKS)
def test_an_excerpt_has_the_lemmas_of_the_whole_program(name, monkeypatch):
    def statements(part, _):
        return {f"lemma-{number}": (lemma.block.name, lemma.operands, lemma.taps) for number, lemma in part.lemmas}

    monkeypatch.setattr(making, "_proofs", statements)
    monkeypatch.setattr(making, "has_few_cases", lambda _: False)
    monkeypatch.setattr(making, "is_wide", lambda _: True)
    few, whole = (certificate_of(NETWORKS[name](), is_ours=is_ours) for is_ours in (True, False))
    assert "lemma-2" in whole and repr(few) == repr(whole)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options"), [("iris_int8.tflite", ["--raw"]), ("power_meter.onnx", HALF)])
def test_the_examples(bnl, examples, tmp_path, name, options):
    proof = bnl("prove", examples / name, "--to", "bnl", "--certificate", tmp_path / "new", "--json", *options).json
    result = bnl("recheck", examples / name, tmp_path / "new", "--json", *options)
    assert (result.code, result.json["verdict"], result.json["caveats"]) == (0, "proved", proof["caveats"])


@pytest.mark.slow
@pytest.mark.parametrize("edit", [(r"add\((\S+), (\S+)\)", r"add(\2, \1)"), (r"\bn(\d)", r"word\1")])
def test_equiv_certifies_the_users_own_file(bnl, iris, made, tmp_path, edit):
    (tmp_path / "mine.bnl").write_text("# édited\n" + re.sub(*edit, (made / PROGRAM).read_text()))
    assert bnl("equiv", tmp_path / "mine.bnl", iris, "--certificate", tmp_path, *HALF).code == 0
    assert (tmp_path / PROGRAM).read_bytes() == (tmp_path / "mine.bnl").read_bytes()
    assert bnl("recheck", iris, tmp_path, *HALF).code == 0
    assert bnl("equiv", iris, tmp_path / PROGRAM, "--certificate", tmp_path, "--certify", *HALF).code == 0


@pytest.mark.slow
def test_a_program_that_the_checker_cannot_read_is_written_anew_and_the_verdict_says_so(bnl, iris, folder, tmp_path):
    change(folder / PROGRAM, "!", "~")
    before = (folder / PROGRAM).read_bytes()
    result = bnl("equiv", iris, folder / PROGRAM, "--certificate", tmp_path / "new", *HALF)
    assert result.code == 0 and "as bnlkit writes it out" in result.out.splitlines()[0]
    assert bnl("recheck", iris, tmp_path / "new", *HALF).code == 0
    assert bnl("equiv", iris, folder / PROGRAM, "--certificate", folder, *HALF).code == 2
    assert (folder / PROGRAM).read_bytes() == before


def test_comments_and_spacing_change_nothing(bnl, iris, folder):
    text = (folder / PROGRAM).read_text().replace(" :- ", "\t:-").replace("\n", "  # so: ¬x\r\n\r\n")
    (folder / PROGRAM).write_bytes(f"# reviewed\n{text}".encode())
    assert bnl("recheck", iris, folder, *HALF).code == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "old", "new", "step", "words"),
    [
        ("certificate.json", r"\}\s*\Z", "", "index", "not JSON"),
        ("certificate.json", '"version": 1', '"version": 2', "index", "version 1"),
        (PROGRAM, r"^y\.3 :- ", "y.3 :- (", "program", "line"),
        (PROGRAM, r"^\.end[\s\S]*", "", "program", "never ends"),
        (PROGRAM, r"^\.print ", ".print n4.act ", "ports", "not as many"),
        (PROGRAM, r"^\.feedforward", ".period 5", "timing", ".feedforward"),
        (PROGRAM, r"multiply\(n0,", "multiply(n1,", "lemma 1", "the block multiply"),
        (PROGRAM, r"^y\.3 :- ", "y.3 :- true ^ ", "lemma 1", "but the block gives"),
        (MAP, r".*\n\Z", "", "map", "is not listed"),
        (MAP, r" \d+$", " 99999", "wiring", "no computed operation"),
        ("lemma-1.drat", r"(.*\n){200}\Z", "", "lemma 1", "ends after step"),
        ("lemma-2.drat", r"\A", "7 0\n", "lemma 2", "step 1 of the proof"),
        ("lemma-2.drat", r"\A", "d 1 99999 0\n", "lemma 2", "a variable that the formula lacks"),
        ("lemma-2.drat", r"\A", "7 x 0\n", "lemma 2", "line 1"),
    ],
)
def test_a_refusal_names_the_file_and_the_step(bnl, iris, folder, name, old, new, step, words):
    change(folder / name, old, new)
    result = bnl("recheck", iris, folder, "--json", *HALF)
    assert (result.code, result.json["verdict"], result.json["step"]) == (1, "refused", step)
    assert result.json["place"].startswith(str(folder / (PROGRAM if step == "wiring" else name)))
    assert words in result.json["place"] + result.json["reason"]


def test_each_file_is_needed(bnl, iris, made, folder):
    names = [path.name for path in made.iterdir()]
    assert len(names) == 5
    for name in names:
        (folder / name).unlink()
        result = bnl("recheck", iris, folder, *HALF)
        assert result.code == 1 and result.out.startswith("refused at the step") and name in result.out
        shutil.copy(made / name, folder)
    assert bnl("recheck", iris, folder / "nowhere", *HALF).code == 1


@pytest.mark.slow
def test_another_network_format_or_arithmetic_is_refused(bnl, examples, iris, made):
    assert bnl("recheck", examples / "changed" / "iris_pruned.onnx", made, *HALF).code == 1
    assert "made for the format fp16, not bf16" in bnl("recheck", iris, made, "--format", "bf16").out
    assert "arithmetic paper, not sequential" in bnl("recheck", iris, made, *HALF, "--arithmetic", "sequential").out


@pytest.mark.slow
def test_a_question_without_a_certificate_says_so(bnl, examples, iris, tmp_path):
    assert bnl("translate", iris, "--format", "e2m1", "-o", tmp_path / "flat.bnl").code == 0
    for question in (
        ["equiv", iris, examples / "changed" / "iris_pruned.onnx", "--compare", "argmax", "--domain", "0:8,..."],
        ["equiv", iris, tmp_path / "flat.bnl", "--format", "e2m1"],
        ["equiv", tmp_path / "flat.bnl", tmp_path / "flat.bnl"],
        ["prove", tmp_path / "flat.bnl"],
        ["prove", iris, "--to", "bnl,sc"],
        ["prove", iris, "--flat"],
        ["prove", examples / "oscillator.json", "--format", "F(4,1,4)"],
    ):
        result = bnl(*question, "--certificate", tmp_path / "new")
        assert (result.code, "no certificate yet" in result.err) == (2, True), question
    assert not (tmp_path / "new").exists()


def test_only_a_proof_replaces_a_certificate_and_nothing_else_is_replaced(bnl, examples, iris, folder, tmp_path):
    before, pruned = sorted(folder.iterdir()), examples / "changed" / "iris_pruned.onnx"
    assert bnl("equiv", pruned, folder / PROGRAM, "--certificate", folder, *HALF).code == 1
    assert sorted(folder.iterdir()) == before and bnl("recheck", iris, folder, *HALF).code == 0
    (folder / "notes.txt").write_text("mine")
    assert bnl("prove", iris, "--format", "e2m1", "--certificate", folder).code == 0
    assert {path.name for path in folder.iterdir()} == {PROGRAM, MAP, "certificate.json", "notes.txt"}
    (tmp_path / PROGRAM).write_text("mine")
    for place in (tmp_path, tmp_path / PROGRAM):
        assert bnl("prove", iris, "--certificate", place).code == 2 and (tmp_path / PROGRAM).read_text() == "mine"


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("cadical"), reason="needs cadical")
def test_the_formulas_can_be_given_to_other_tools(bnl, iris, made, tmp_path):
    assert bnl("recheck", iris, made, "--emit", tmp_path, *HALF).code == 0
    assert sorted(path.stem for path in tmp_path.iterdir()) == sorted(path.stem for path in made.glob("*.drat"))
    assert subprocess.run(["cadical", "-q", tmp_path / "lemma-2.cnf"], capture_output=True).returncode == 20


@pytest.fixture
def rare_fault(monkeypatch):
    """The adder errs on one pair of operands in four billion, and the prover skips the lemmas."""
    add = FLOAT_CIRCUITS["add"]

    def faulty(unit, operator, words):
        wanted = unit.encoding.encode(1234) + unit.encoding.encode(-4321)
        missed = unit.net.some(wire ^ bit for wire, bit in zip(words[0] + words[1], wanted, strict=True))
        *rest, last = add(unit, operator, words)
        return [*rest, unit.net.parity(last, missed ^ 1)]

    monkeypatch.setitem(FLOAT_CIRCUITS, "add", faulty)
    monkeypatch.setattr("bnlkit.verify.blocks.proof.first_failing", lambda *_: None)


@pytest.mark.slow
@pytest.mark.parametrize("skipping", ["no file", "an empty proof", "the sound adder's proof"])
def test_a_prover_that_skips_a_lemma_is_caught(request, monkeypatch, skipping):
    network = dense_network(0, "fp16", [2, 1])
    sound = certificate_of(network)
    request.getfixturevalue("rare_fault")
    assert bnlkit.prove(network, to="bnl", blocks=True).verdict == "proved"
    with pytest.raises(bnlkit.InputError, match="the block add is not always"):
        bnlkit.prove(network, certify=True)
    forged = {"no file": {}, "an empty proof": {"lemma-2.drat": b"0\n"}}.get(skipping, sound)
    proofs = {"lemma-1.drat": sound["lemma-1.drat"]} | {name: forged[name] for name in forged if "lemma" in name}
    monkeypatch.setattr(making, "_proofs", lambda *_: proofs)
    refusal = refusal_of(network, certificate_of(network))
    assert (refusal.step, refusal.place) == ("lemma 2", "lemma-2.drat")
    result = bnlkit.prove(network, encoding="binary", certify=True)
    assert result.verdict == "unknown" and "lemma-2.drat" in result.reason


def gate(bnl, folder, iris, more=""):
    shutil.copy(iris, folder)
    checks = ['kind = "prove"\nmodel = "iris.onnx"', 'kind = "equiv"\nmodels = ["iris.onnx", "program.bnl"]']
    (folder / "bnl.toml").write_text("".join(f'[[check]]\n{each}\nformat = "fp16"\n{more}\n' for each in checks))
    return bnl("gate", folder, "--json", "--no-cache")


@pytest.mark.slow
def test_a_gate_check_passes_only_if_the_recheck_does(bnl, iris, folder, monkeypatch):
    result = gate(bnl, folder, iris, "certify = true")
    assert result.code == 0 and json.dumps(result.json).count('"certificate": "rechecked"') == 2
    assert all("--certify" in check["command"] for check in result.json["checks"])
    monkeypatch.setattr(making, "_proofs", lambda *_: {})
    result = gate(bnl, folder, iris, "certify = true")
    assert result.code != 0 and [check["passed"] for check in result.json["checks"]] == [False, False]
    assert "only a proof" in gate(bnl, folder, iris, 'certify = true\nexpect = "refuted"').json["error"]


@pytest.mark.slow
def test_a_network_that_never_prints_is_rechecked_with_that_caveat(tmp_path):
    fmt = parse_format("e2m1")
    relu = built_in("relu", fmt)
    nodes = [Node("x", relu, {0: 2}, input=True, output=True), Node("never", relu, threshold=1)]
    network = Network.of(fmt, nodes)
    proof, result = bnlkit.prove(network, certificate=tmp_path), bnlkit.recheck(network, tmp_path)
    assert result and result.caveats == proof.caveats and "neither model ever prints" in result.caveats[0]


def test_a_network_that_reads_in_other_rounds_is_not_taken_for_the_certified_one(tmp_path):
    fmt = parse_format("e2m1")
    relu = built_in("relu", fmt)
    network = Network.of(fmt, [Node("x", relu, stream=True), Node("y", relu, {0: 2}, output=True)])
    assert bnlkit.prove(network, certificate=tmp_path) and bnlkit.recheck(network, tmp_path)
    slower = replace(network, reads=Rounds.periodic(0, 2))
    assert bnlkit.equiv(slower, bnlkit.load(tmp_path / PROGRAM)).verdict == "refuted"
    for ask in (lambda: bnlkit.recheck(slower, tmp_path), lambda: bnlkit.prove(slower, certify=True)):
        with pytest.raises(bnlkit.InputError, match=r"no certificate yet.*0 every 2"):
            ask()


@pytest.mark.parametrize("certify", [False, True])
def test_a_proof_that_holds_only_on_a_domain_gets_no_certificate(tmp_path, certify):
    fmt = parse_format("e2m1")
    nodes = [Node("x", built_in("identity", fmt), input=True), Node("y", built_in("relu", fmt), {0: 3}, output=True)]
    network = Network.of(fmt, nodes, feedforward=True)
    text = certificate_of(network)[PROGRAM].decode()
    wrong = re.sub(r"(\.block multiply[\s\S]*?\ny\.0 :- )", r"\1!a.0 & ", text, count=1)  # for negative inputs
    (tmp_path / "wrong.bnl").write_text(wrong)
    program = bnlkit.load(tmp_path / "wrong.bnl")
    assert bnlkit.equiv(network, program).verdict == "refuted" and bnlkit.equiv(network, program, domain="0:6")
    with pytest.raises(bnlkit.InputError, match="no certificate yet"):
        bnlkit.equiv(network, program, domain="0:6", certificate=tmp_path / "new", certify=certify)
    assert not (tmp_path / "new").exists()


def test_a_program_that_was_certified_where_it_lay_is_never_replaced(bnl, iris, made, tmp_path):
    (tmp_path / PROGRAM).write_bytes(mine := b"# my only copy\n" + (made / PROGRAM).read_bytes())
    assert bnl("equiv", iris, tmp_path / PROGRAM, "--certificate", tmp_path, *HALF).code == 0
    result = bnl("prove", iris, "--certificate", tmp_path, *HALF)
    assert (result.code, (tmp_path / PROGRAM).read_bytes()) == (2, mine) and "would be replaced" in result.err


@pytest.mark.parametrize("note", ['"\\ud800\\u001b[2J"', "[1]"])
def test_a_note_that_is_no_plain_text_is_left_out_of_a_refusal(bnl, iris, folder, note):
    change(folder / "certificate.json", '"paper"', lambda _: note)
    result = bnl("recheck", iris, folder, "--format", "bf16")
    assert result.code == 1 and "format fp16" in result.out and "for the arithmetic" not in result.out
