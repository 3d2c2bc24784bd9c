"""What the readers of SBML, networks and programs take as meant, refuse, or pass on as a caveat."""

import json
import random
import shutil
import subprocess
from itertools import product

import pytest
from explicit_search import model
from random_models import random_program
from sbml_files import apply, sbml, species, transition

import bnlkit
from bnlkit.model.io import Source, parse
from bnlkit.model.logic.formulas import Formulas
from bnlkit.model.logic.satisfiable import satisfiable


def read(text):
    return parse(text.encode(), ".sbml", Source("model"))


def with_rule(*terms, inputs="abc"):
    return sbml(map(species, ["z", *inputs]), transition("z", inputs, *terms))


A, B, C = (apply("eq", name, 1) for name in "abc")


@pytest.mark.parametrize(
    ("math", "function"),
    [
        (apply("eq", A, B), lambda a, b, c: a == b),
        (apply("equivalent", A, B), lambda a, b, c: a == b),
        (apply("neq", A, apply("and", B, C)), lambda a, b, c: a != (b and c)),
        (apply("eq", A, B, C), lambda a, b, c: a == b == c),
        (apply("eq", apply("eq", A, B), "c"), lambda a, b, c: (a == b) == c),
        (apply("eq", "<false/>", apply("or", A, B)), lambda a, b, c: not (a or b)),
        (apply("lt", A, B), lambda a, b, c: a < b),
        (apply("leq", A, 1), lambda a, b, c: True),
        (apply("geq", "a", "<semantics><ci>t_a</ci><annotation/></semantics>"), lambda a, b, c: a),
    ],
)
def test_comparisons_of_conditions(math, function):
    genes = read(with_rule((1, math)))
    assert not genes.caveats
    for row in product((0, 1), repeat=3):
        assert genes.rules.evaluate([0, *row])[0] == function(*row)


@pytest.mark.parametrize("threshold", ['qual:thresholdLevel="1"', ""])
def test_a_bare_input_is_its_species_at_its_threshold(threshold):
    genes = read(with_rule((1, apply("and", "t_a", apply("not", "t_b")))).replace('qual:thresholdLevel="1"', threshold))
    assert [genes.rules.evaluate([0, a, b, 0])[0] for a, b in product((0, 1), repeat=2)] == [0, 0, 1, 0]
    assert "'t_a', 't_b'" in genes.caveats["bare inputs"]


MANY = [f"g{k}" for k in range(40)]
ALL_ON = apply("and", *MANY)


def test_terms_over_many_species_are_checked_for_conflict():
    assert not read(with_rule((1, ALL_ON), (0, apply("not", "g39")), inputs=MANY)).caveats
    with pytest.raises(bnlkit.InputError, match="can hold at once"):
        read(with_rule((1, ALL_ON), (0, apply("eq", "g3", "g39")), inputs=MANY))


def test_satisfiable_agrees_with_truth_tables():
    answers = []
    for seed in range(40):
        rules = random_program(seed, predicates=4).rules
        both = Formulas.of([[*rules[0], *rules[1], -4, *rules[2], -4]])
        answers.append(any(both.evaluate(row)[0] for row in product((0, 1), repeat=len(rules))))
        assert satisfiable(both[0].tolist()) == answers[-1]
    assert set(answers) == {True, False}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_rule((1, apply("eq", "t_a", 1))), "'t_a' stands for its thresholdLevel, but is compared with no species"),
        (with_rule((1, apply("eq", "t_a", "t_b"))), "for the level of its species write 'a'"),
        (with_rule((1, apply("neq", "a", "b", "c"))), "<neq> with 3 operands"),
        (with_rule((1, apply("leq", apply("plus", "a", "b"), 1))), "<plus>"),
        (with_rule((1, apply("lt", "a", "<cn>nan</cn>"))), "holds 'nan'"),
        (with_rule((1, A)).replace("qual:functionTerm", "qual:FunctionTerm"), "holds 'FunctionTerm'"),
        (with_rule((1, A)).replace("qual:transition>", "qual:transitions>"), "holds 'transitions'"),
        (with_rule((1, A)).replace('Level="1"/>', 'Level="high"/>'), "is 'high'"),
        (with_rule((1, A)).replace('"t_b"', '"t_a"'), "two inputs have the id 't_a'"),
    ],
)
def test_sbml_that_could_be_misread_is_refused(text, message):
    with pytest.raises(bnlkit.InputError, match=message):
        read(text)


def network(*nodes, **top):
    return model(json.dumps({"bnlkit": "network", "format": "fp16", "nodes": nodes} | top), ".json")


X, Y = {"name": "x", "input": True}, {"name": "y", "from": {"x": "0.1"}, "output": True}
PLAIN = with_rule((1, A))


@pytest.mark.parametrize(
    ("subject", "caveat"),
    [
        (read(sbml([species("a", constant="true", initialLevel=0)])), "('a') is pinned to its initialLevel"),
        (read(sbml([species("a", initialLevel=1)])), "initial levels ('a') are ignored"),
        (read(sbml([species("a", maxLevel="")])), "('a') is given only the levels 0 and 1"),
        (read(PLAIN.replace("<model>", "<model><listOfEvents><event/></listOfEvents>")), "and not 'listOfEvents'"),
        (read(PLAIN.replace("<model>", "<model><listOfCompartments><c/></listOfCompartments><listOfRules/>")), None),
        (model("X :- X; .print X; .encoding binary fp17"), "line 3's .encoding is ignored"),
        (model("X :- X"), None),
        (model("A, B", ".bnet"), None),
        (network(X, Y), None),
        (network(X, Y | {"bias": "1e5"}), "1 number of the file is too large for fp16"),
        (network(X, Y | {"threshold": "-1e9", "initial": "1e9"}), "2 numbers of the file are too large"),
        (network(X, Y | {"activation": "tanh"}), "tanh is a polynomial"),
        (network(X, Y | {"activation": "tanh"}, format="e4m3"), None),
        (network(X | {"bias": 1}, Y, feedforward=True), "the given values of 'x' are used as they are"),
        (network({"name": "x", "stream": True, "activation": "relu"}, Y), "the given values of 'x'"),
        (network(X | {"bias": 1}, Y), None),
    ],
)
def test_caveats(subject, caveat):
    assert [caveat in text for text in subject.caveats.values() if caveat] == [True] * len(subject.caveats)
    assert len(subject.caveats) == (caveat is not None)


def has_boolnet():
    return shutil.which("Rscript") and not subprocess.run(["Rscript", "-e", "library(BoolNet)"]).returncode


def test_boolnet_reads_what_we_write(tmp_path):
    if not has_boolnet():
        pytest.skip("R's BoolNet is not installed; Debian has it as r-cran-boolnet")
    awkward = ["TGF-beta", "IκB", "14-3-3", "a.b", "Ca2+", "all", "Maj", "sumgt", "timeis", "targets", "_x", "a/b"]
    rng, paths, expected = random.Random(0), [], []
    for seed in range(12):
        program = random_program(seed, predicates=4, inputs=4)
        names = type(program.names).of(rng.sample(awkward, 4))
        paths.append(tmp_path / f"{seed}.bnet")
        bnlkit.save(type(program)(names, program.ports, program.initial, program.rules), paths[-1])
        lengths = bnlkit.attractors(program).lengths
        expected.append(" ".join(str(length) for length, count in lengths.items() for _ in range(count)))
    script = """library(BoolNet)
        for (path in commandArgs(TRUE)) {
            found <- getAttractors(loadNetwork(path))
            cat(sort(sapply(seq_along(found$attractors), function(k) nrow(getAttractorSequence(found, k)))), "\\n")
        }"""
    (tmp_path / "count.R").write_text(script)
    finished = subprocess.run(["Rscript", tmp_path / "count.R", *paths], capture_output=True, text=True, timeout=120)
    assert [line.strip() for line in finished.stdout.splitlines()] == expected, finished.stderr
