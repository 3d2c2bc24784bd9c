"""BoolNet's functions and BooleanNet's rules."""

import random
import shutil
import subprocess
from itertools import product

import pytest

import bnlkit
from bnlkit.model.io import Source, parse

GENES = "ABCDE"


def read(text, suffix=".txt"):
    return parse(text.encode(), suffix, Source("model"))


def successors(model):
    states = product((0, 1), repeat=len(model.names))
    return ["".join(map(str, bnlkit.run(model, state, outputs=2).outputs[1].values)) for state in states]


@pytest.mark.parametrize("size", range(1, 6))
def test_counts(size):
    genes = GENES[:size]
    rules = {"maj(%s)": lambda n: 2 * n > size, "ALL (%s)": lambda n: n == size, "any(%s)": lambda n: n > 0}
    for k in range(size + 2):
        rules |= {f"sumgt(%s, {k})": k.__lt__, f"sumlt(%s, {k})": k.__gt__, f"sumis(%s, {k})": k.__eq__}
    del rules["sumlt(%s, 0)"]
    lines = [f"R{k}, {rule % ', '.join(genes)}" for k, rule in enumerate(rules)]
    model = read("\n".join(["targets, factors", *lines]))
    for state in product((0, 1), repeat=size):
        after = bnlkit.run(model, [0] * len(rules) + list(state), outputs=2).outputs[1].values
        assert list(after[: len(rules)]) == [holds(sum(state)) for holds in rules.values()]


def random_call(rng, depth):
    name = rng.choice(["all", "any", "maj", "sumgt", "sumlt", "sumis"])
    genes = rng.sample(GENES, rng.randint(2, 5))
    arguments = [rng.choice(["{}", "!{}", "{} & !A | B"]).format(gene) for gene in genes]
    arguments += [random_call(rng, depth - 1)] if depth else []
    arguments += [str(rng.randint(name == "sumlt", 4))] if name.startswith("sum") else []
    return f"{rng.choice(['', '!', 'C & ', 'D | '])}{name}({', '.join(arguments)})"


def test_boolnet_computes_the_same(tmp_path):
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", "library(BoolNet)"]).returncode:
        pytest.skip("R's BoolNet is not installed; Debian has it as r-cran-boolnet")
    rng, paths = random.Random(0), [tmp_path / f"{number}.txt" for number in range(12)]
    for path in paths:
        path.write_text("targets, factors\n" + "".join(f"{g}, {random_call(rng, rng.randint(0, 2))}\n" for g in GENES))
    (tmp_path / "next.R").write_text(
        """library(BoolNet)
        states <- as.matrix(expand.grid(rep(list(0:1), 5)))[, 5:1]
        for (path in commandArgs(TRUE)) {
            net <- loadNetwork(path)
            cat(apply(states, 1, function(s) paste(stateTransition(net, s), collapse = "")), "\\n")
        }"""
    )
    done = subprocess.run(["Rscript", tmp_path / "next.R", *paths], capture_output=True, text=True)
    assert [line.split() for line in done.stdout.splitlines()] == [successors(bnlkit.load(p)) for p in paths], (
        done.stderr
    )


def test_a_wrong_majority_is_refuted_and_a_gene_may_be_called_maj():
    majority = read("A, maj(A, B, maj)", ".bnet")
    assert bnlkit.equiv(majority, read("A* = A and B or maj and (A or B)")).verdict == "proved"
    assert bnlkit.equiv(majority, read("A* = A and B or maj")).verdict == "refuted"


def test_booleannet_says_what_it_leaves_out():
    plain = read("# a comment\nA = Random\nCa2+c = Random\n1: A* = Ca2+c and not B or False\nB *= A\n", ".booleannet")
    assert list(plain.names) == ["A", "B", "Ca2+c"] and not plain.caveats
    assert successors(plain) == successors(read("A, C & !B\nB, A", ".bnet"))
    ranked = read("A = Idle = True\nB = (1, 1.0, 0.5)\n1: A* = B\n2: B* = A\n")
    assert list(ranked.names) == ["A", "B", "Idle"]
    said = " ".join(bnlkit.equiv(ranked, ranked).caveats)
    assert "initial values of 'A', 'Idle', 'B'" in said and "ranks are ignored" in said
    assert "'A', 'B'" in read("A = B = Random\nA* = A\nB* = B\n").caveats["initial values"]  # one draw for both


def test_all_and_any_may_repeat_an_argument_outside_a_count():
    assert successors(read("A, all(A, any(B, B), A)", ".bnet")) == successors(read("A, A & B", ".bnet"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hello, world", "neither BoolNet's header"),
        ("A* = B\nB = A", "line 2: .*with its star"),
        ("A* = B\nB, A", "line 2: expected a rule"),
        ("A* = B or Random", "line 1: .*probabilistic"),
        ("1: A* = B\n2: A* = C", "two rules"),
        ("A* = B* = C", r"found '\*'"),
        ("A* = maj(A, B, C)", "unknown function 'maj'"),
        *(
            (f"targets, factors\nA, {rule}", f"line 2: .*{message}")
            for rule, message in [
                ("maj(A, A, B)", "same argument twice"),
                ("sumgt(A, !(!(A)), 1)", "same argument twice"),
                ("sumgt(A, 1, 1)", "same argument twice"),
                ("maj(all(A, A, B), all(A, B), C)", "same argument twice"),
                ("maj(any(C, all(A, A, B)), C | A & B, C)", "same argument twice"),
                ("sumlt(A, B, 0)", "no count is below 0"),
                ("sumgt(A, B)", "must be a whole number"),
                ("sumgt(1)", "must be a whole number"),
                ("sumgt(A, B, !1)", "must be a whole number"),
                ("maj(A, B, 2)", "found '2'"),
                ("maj()", "expected a name"),
                ("maj(A, (B, C))", "found ','"),
                ("maj(A, B", r"expected '\)'"),
                ("timegt(3)", "'timegt', and time delays"),
                ("all[t=-3..-1](B[t])", "temporal operators"),
            ]
        ),
    ],
)
def test_refusals(text, message):
    with pytest.raises(bnlkit.InputError, match=message):
        read(text)


def test_a_count_that_is_too_long_is_refused(monkeypatch):
    monkeypatch.setattr("bnlkit.model.io.genes.functions._MOST_TOKENS", 1000)
    with pytest.raises(bnlkit.InputError, match=r"line 1: .*pass the limit"):
        read(f"A, maj({', '.join(f'G{k}' for k in range(20))})", ".bnet")


def test_to_aeon_maj_is_an_unknown_function():
    with pytest.raises(bnlkit.InputError, match="unknown function 'maj'"):
        read("$A: maj(A, B, C)", ".aeon")
