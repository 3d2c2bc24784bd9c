import gzip
import random
from itertools import product

import pytest
from random_models import random_program
from sbml_files import apply, sbml, species, transition

import bnlkit
from bnlkit.model.io import Source, parse
from bnlkit.model.logic.boolean import INPUT

BNET = "targets, factors\nA, B & !C\nB, A | (In & C)\nC, 1\n"
AEON = """#position:A:1,2
B -> A
C -| A
A -> B
In ->? B
C -?? B
$A: B & !C
$B: A | (In & C)
$C: true
"""


SBML = sbml(
    [species("In"), species("A"), species("s2", name="B"), species("C", constant="true", initialLevel=1)],
    transition("A", ["s2", "C"], (0, apply("or", apply("lt", "s2", "t_s2"), apply("eq", 1, "C"))), default=1),
    transition("s2", ["A", "In", "C"], (1, apply("geq", "A", "t_A")), (1, apply("and", "In", apply("neq", "C", 0)))),
    transition("In", [], default=None),
)
SAMPLES = {".bnet": BNET, ".aeon": AEON, ".sbml": SBML}


def read(suffix, content):
    return parse(content.encode() if isinstance(content, str) else content, suffix, Source("model"))


def meaning(model):
    states = product((0, 1), repeat=len(model.names))
    return list(model.names), [model.rules.evaluate(state).tolist() for state in states]


def last_rule(text, size):
    model = read(".bnet", "".join(f"{name}, {name}\n" for name in "abc"[:size]) + f"z, {text}\n")
    return [int(model.rules.evaluate([*state, 0])[-1]) for state in product((0, 1), repeat=size)]


@pytest.mark.parametrize("suffix", SAMPLES)
def test_the_three_formats_give_one_network(suffix, caplog):
    model = read(suffix, SAMPLES[suffix])
    table = [[b & (1 - c), a | (i & c), 1, i] for a, b, c, i in product((0, 1), repeat=4)]
    assert meaning(model) == (["A", "B", "C", "In"], table)
    assert model.unregulated == (3,) and model.ports.by_name and list(model.output_names) == list(model.names)
    assert "'In' has no rule" in caplog.text


@pytest.mark.parametrize("suffix", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "latin-1"])
def test_files_as_people_save_them(suffix, encoding, tmp_path):
    comment = "<!-- é -->" if suffix == ".sbml" else "# é"
    path = tmp_path / f"modèle 1{suffix.upper()}.gz"
    path.write_bytes(gzip.compress((SAMPLES[suffix] + comment).replace("\n", "\r\n").encode(encoding)))
    assert meaning(bnlkit.load(path)) == meaning(read(".bnet", BNET))


@pytest.mark.parametrize(
    "text",
    [
        "A, B & !C\nB, A | (In & C)\nC, 1",
        "# note\nTargets,Functions\n\nA,B and not C # why\nB , A OR (In AND C)\nC,TRUE\n",
        'target;factor;\n"A";"B && ~C";\n;;\nB;A || In && C\nC;True\n',
        "targets\tfactors\nA\tB ∧ ¬C\nB\tA ∨ In ∧ C\ntargets\tfactors\nC\t1\n",
        "targets\t, factors\nA\t, B & !C\nB \t\t,\tA | In & C\nC\t, 1\n",
        "name, logic\nA, B & !C\nB, A | In & C\nC, 1\n",
        "Species,Update\nA, B & !C\nB, A | In & C\nC, 1\n",
        "Gene, Boolean equation\nA, B & !C\nB, A | In & C\nC, 1\n",
        "Gene  Update function\nA, B & !C\nB, A | In & C\nC, 1\n",
        "targets, factors, probabilities\nA, B & !C, 1\nB, A | In & C, 1.0\nC, 1, 1\n",
    ],
)
def test_spellings_of_bnet(text):
    assert meaning(read(".bnet", text)) == meaning(read(".bnet", BNET))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Gene, Factor\nB, Gene & !Factor\n", ["Gene", "B", "Factor"]),
        ("gene;factor\nfactor;!gene\n", ["gene", "factor"]),
        ("Target, Regulator\nB, !Target\n", ["Target", "B", "Regulator"]),
        ("gene, factor\ngene, !factor\n", ["gene", "factor"]),
        ("gene, not factor\nfactor, gene\n", ["gene", "factor"]),
        ("targets, factors\nfactors, !factors\n", ["factors"]),
    ],
)
def test_genes_that_are_named_like_column_titles(text, names):
    assert list(read(".bnet", text).names) == names


def test_a_header_that_could_be_a_rule_is_a_caveat():
    assert not read(".bnet", "targets, factors\nA, !A\n").caveats
    guessed = read(".bnet", "Protein, Regulator\nA, !A\n")
    assert list(guessed.names) == ["A"]
    assert "line 1, 'Protein, Regulator', is taken for the header" in guessed.caveats["header"]


def test_gene_names_are_kept():
    model = read(".bnet", "NF-kB, !IκB&Ca2+ |14-3-3\nNot, NF-kB->Not\n7157, 7157\ntargets, Not\n")
    assert list(model.names) == ["NF-kB", "Not", "7157", "targets", "14-3-3", "Ca2+", "IκB"]


def test_precedence():
    rows = list(product((0, 1), repeat=3))
    assert last_rule("!a & b | c", 3) == [((1 - a) & b) | c for a, b, c in rows]
    assert last_rule("a & b ^ c", 3) == [a & (b ^ c) for a, b, c in rows]
    assert last_rule("a => b => c", 3) == [int(not a or not b or c) for a, b, c in rows]
    assert last_rule("a <=> b | c", 3) == [int(a == b | c) for a, b, c in rows]


def test_deep_nesting():
    assert last_rule("(!" * 20_001 + "a" + ")" * 20_001, 1) == [1, 0]
    deep = sbml([species("a")], transition("a", "a", (1, "<apply><not/>" * 5001 + "<ci>a</ci>" + "</apply>" * 5001)))
    assert meaning(read(".sbml", deep))[1] == [[1], [0]]


@pytest.mark.parametrize(
    ("name", "holds"),
    {
        "eq": int.__eq__,
        "neq": int.__ne__,
        "lt": int.__lt__,
        "leq": int.__le__,
        "gt": int.__gt__,
        "geq": int.__ge__,
    }.items(),
)
def test_mathml_comparisons(name, holds):
    for sides in product(["a", "b", 0, 1, 2], repeat=2):
        model = read(".sbml", sbml(map(species, "zab"), transition("z", "ab", (1, apply(name, *sides)))))
        for a, b in product((0, 1), repeat=2):
            assert model.rules.evaluate([0, a, b])[0] == holds(*({"a": a, "b": b}.get(x, x) for x in sides))


ENTITY = '<!DOCTYPE s [<!ENTITY e "A">]>' + sbml([species("&e;")]).partition("\n")[2]


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        (".bnet", " \n", "empty"),
        (".bnet", "targets, factors\n# nothing\n", "no rule"),
        (".bnet", "A, B\nB, A\nA, !B\n", "line 3: 'A' has two rules, here and on line 1"),
        (".bnet", "A, B\nB = A\n", "line 2: expected a target, a comma"),
        (".bnet", "A,\n", "line 1: in the rule of 'A', expected a name"),
        (".bnet", "A, (B & C\n", r"expected '\)'"),
        (".bnet", "A, B)\n", "no bracket is open"),
        (".bnet", "A, B + C\n", r"after 'B', found '\+'"),
        (".bnet", "A, B*C\n", r"found '\*'"),
        (".bnet", "A, B & 2\n", "found '2'"),
        (".bnet", "A, B[-1]\n", r"'B\[-1\]', and time delays"),
        (".bnet", "A, most(B, C, 1)\n", "unknown function 'most'"),
        (".bnet", "A, B, 0.5\nA, C, 0.5\n", "line 1: .*probabilistic"),
        (".bnet", "targets, factors\nA, targets\ntargets, factors\n", "line 3: .*the header again, or a rule"),
        (".bnet", "TRUE, A\n", "is a constant"),
        (".bnet", "my gene, A\n", "not a name"),
        (".aeon", "A -> B\n$A: true\n", "line 1: 'B' is regulated, but its update function is unknown"),
        (".aeon", "A -> B\n$B: f(A)\n", "line 2: .*unknown function 'f'"),
        (".aeon", "$A: A\n$A: !A\n", "two rules"),
        (".aeon", "A => B\n", "expected a regulation"),
        (".sbml", SBML[:300], "not well formed.*line"),
        (".sbml", "<sbml><model/></sbml>", "no qualitativeSpecies"),
        (".sbml", ENTITY, "entities, which are not expanded"),
        (".sbml", sbml([species("p53", maxLevel=2)]), "species 'p53': maxLevel is 2, so the model is multi-valued"),
        (".sbml", sbml([species("a", maxLevel="")], transition("a", "a", (2, "<true/>"))), "'a'.*multi-valued"),
        (
            ".sbml",
            sbml([species("a"), species("dose", maxLevel="")], transition("a", ["dose"], (1, apply("geq", "dose", 2)))),
            "'dose' has no maxLevel and is compared with 2, so the model is multi-valued",
        ),
        (".sbml", sbml([species("a")] * 2), "its own id"),
        (".sbml", sbml([species("a")], transition("a", "a", default=None)), "'a': its update function is unknown"),
        (".sbml", sbml([species("a")], transition("a", ""), transition("a", "")), "earlier transition"),
        (".sbml", sbml([species("a")], transition("a", "b")), "unknown species 'b'"),
        (".sbml", sbml([species("a")], transition("a", "", effect="production")), "Petri net"),
        (".sbml", sbml([species("a", constant="true")], transition("a", "a")), "which is constant"),
        (".sbml", sbml([species("a")], transition("a", "a", (1, apply("plus", "a", 1)))), "<plus>"),
        (".sbml", sbml([species("a")], transition("a", "a", (1, "<ci>a</ci>"), (0, "<true/>"))), "can hold at once"),
    ],
)
def test_bad_files(suffix, text, message):
    with pytest.raises(bnlkit.InputError, match=f"^model: .*{message}"):
        read(suffix, text)


@pytest.mark.parametrize("suffix", SAMPLES)
def test_damaged_files_give_a_model_or_an_input_error(suffix):
    rng, outcomes = random.Random(0), set()
    for _ in range(600):
        data = bytearray(SAMPLES[suffix].encode())
        for _ in range(rng.randint(1, 3)):
            at, source = rng.randrange(len(data)), rng.randrange(len(data))
            noise = bytes(rng.choices(b'(),;!&|$:-<>"/ \n012\x00\xb2\xff', k=rng.randrange(3)))
            data[at : at + rng.randrange(4)] = rng.choice([noise, data[source : source + rng.randrange(30)]])
        try:
            model = read(suffix, bytes(data))
        except bnlkit.InputError:
            outcomes.add("refused")
        else:
            assert len(model.rules.evaluate([0] * len(model.names))) == len(set(model.names))
            outcomes.add("read")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("seed", range(10))
def test_written_rules_read_back_and_use_only_what_boolnet_knows(seed, tmp_path):
    program = random_program(seed, predicates=4, inputs=4)
    bnlkit.save(program, tmp_path / "out.bnet")
    assert meaning(bnlkit.load(tmp_path / "out.bnet")) == meaning(program)
    assert set((tmp_path / "out.bnet").read_text().partition("\n")[2]) <= set("X0123, \n()!&|")


def test_writing_keeps_inputs_self_loops_and_constants_apart(tmp_path):
    model = read(".sbml", sbml([species("a", name="my gene"), species("unread")], transition("a", "", default=1)))
    bnlkit.save(model, tmp_path / "a.bnet")
    assert (tmp_path / "a.bnet").read_text() == "targets, factors\nmy_gene, 1\nunread, unread\n"
    bnlkit.save(read(".bnet", "NF-kB, NF-kB\nB, !In | 0\n"), tmp_path / "b.bnet")
    assert (tmp_path / "b.bnet").read_text() == "targets, factors\nNF_kB, NF_kB\nB, !In | 0\n"


def test_base_rules_cannot_be_written(tmp_path):
    program = random_program(0)
    assert (program.initial != INPUT).any()
    with pytest.raises(bnlkit.InputError, match="has a base rule"):
        bnlkit.save(program, tmp_path / "out.bnet")
    assert not list(tmp_path.iterdir())
