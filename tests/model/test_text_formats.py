"""`.bnl`, `.sc`, `.sfc` and `.json`: round trips, files as people save them, and bad input."""

import gzip
import itertools
import json
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_models import random_network, random_program

import bnlkit
from bnlkit import InputError
from bnlkit.model import limits
from bnlkit.model.io import Source, parse
from bnlkit.model.io.files import write_file

SAMPLES = {
    ".bnl": "# café\nA(0) :- false\nA :- !A\nX :- (A & Y) | (!A & X)\nY :- A & X | ~A & Y # é\n"
    ".print X\n.print Y\n.attention X Y\n",
    ".sc": "# café\n.props p q\nX(0) :- p\nY(0) :- q & !p\nX :- Y ^ p\nY :- X\n.print X Y\n.rounds 1 every 2\n",
    ".sfc": "# café\nk(0) :- true\nx :- g\ny :- x\nk :- t\ng = n & k & k\nn = !y\nt = true\n"
    ".print x y\n.rounds 0 3 5\n",
    ".json": """{"bnlkit": "network", "version": 1, "format": "F(3,2,2)",
 "activations": {"bend": [{"upto": "0", "coefficients": ["0", "1/4"]}, {"coefficients": ["0", "1", "-1/2"]}]},
 "nodes": [{"name": "é", "input": true, "from": {"é": "1"}}, {"name": "y", "input": true},
  {"name": "h", "initial": "0", "activation": "bend", "bias": 0.5, "from": {"é": "1.5", "h": "-0.25"},
   "output": true, "threshold": "0.5"}]}
""",
}


def read(text, suffix=".bnl"):
    return parse(text.encode(), suffix, Source("m" + suffix))


def behaviour(model):
    return [bnlkit.run(model, bits, outputs=5) for bits in itertools.product([0, 1], repeat=len(model.input_names))]


def printed(model, input, outputs):
    return ["".join(map(str, output.values)) for output in bnlkit.run(model, input, outputs=outputs).outputs]


def test_the_papers_sequences():
    assert printed(read("X :- Y\nY :- X\n.print X Y\n.attention X Y"), [0, 1], 4) == ["01", "10", "01", "10"]
    assert printed(read(SAMPLES[".bnl"]), [0, 1], 5) == ["01", "01", "10", "10", "01"]


@pytest.mark.parametrize(
    ("formula", "meaning"),
    [
        ("!a & b ^ c", lambda a, b, c: ((not a) and b) != c),
        ("a | b ^ c & a", lambda a, b, c: a or (b != (c and a))),
        ("a -> b -> c", lambda a, b, c: not a or not b or c),
        ("a | b -> c <-> a", lambda a, b, c: (not (a or b) or c) == a),
        ("¬(a ∧ ⊤) ∨ (b → ⊥) ↔ c", lambda a, b, c: (not a or not b) == c),
        ("~a&1|0^(((c)))", lambda a, b, c: not a or c),
    ],
)
def test_precedence(formula, meaning):
    program = read(f"a :- a\nb :- b\nc :- c\nX(0) :- 0\nX :- {formula}\n.print X\n.rounds 1")
    for bits in itertools.product([0, 1], repeat=3):
        assert printed(program, bits, 2) == [str(int(meaning(*bits)))]


def test_size_and_depth_are_counted_over_not_and_true():
    def measures(rule):
        found = bnlkit.info(read(f"X :- {rule}\n.print X"))
        return found["size"] - 1, found["depth"]

    assert measures("X | false") == measures("!(!X & !!true)") == (7, 4)
    assert measures("X -> !X") == measures("!(X & !!X)")
    assert measures("X ^ !X") == measures("!(!(X & !!X) & !(!X & !X))")
    assert measures(" ^ ".join("X" * 1200))[0] > 2**1199


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("suffix", [".bnl", ".sc.gz", ".sfc"])
def test_boolean_models_round_trip(seed, suffix, tmp_path):
    program = random_program(seed)
    bnlkit.save(bnlkit.translate_model(program, suffix.split(".")[1]).model, tmp_path / f"a{suffix}")
    loaded = bnlkit.load(tmp_path / f"a{suffix}")
    assert behaviour(loaded) == behaviour(program)
    bnlkit.save(loaded, tmp_path / f"b{suffix}")
    assert bnlkit.info(bnlkit.load(tmp_path / f"b{suffix}")) == bnlkit.info(loaded)


@pytest.mark.parametrize("seed", range(20))
def test_networks_round_trip(seed, tmp_path):
    network = random_network(seed, ["F(2,1,3)", "bf16", "Fn(2,1,10)"][seed % 3], hidden=4, feedforward=seed % 4 == 0)
    bnlkit.save(network, tmp_path / "n.json")
    loaded = bnlkit.load(tmp_path / "n.json")
    for model_input in (["0.7"], ["-3"]):
        assert bnlkit.run(loaded, model_input, outputs=2, timeout=20) == bnlkit.run(network, model_input, outputs=2)
    assert bnlkit.info(loaded) == bnlkit.info(network)


@pytest.mark.parametrize("suffix", SAMPLES)
@pytest.mark.parametrize(
    "saved",
    [
        *(
            lambda text, name=name: text.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1")
        ),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(" ", "\t").rstrip().encode(),
        lambda text: gzip.compress(text.encode("utf-16")),
    ],
)
def test_files_as_people_save_them(suffix, saved, tmp_path):
    path = tmp_path / f"mön modèle{suffix.upper()}"
    path.write_bytes(saved(SAMPLES[suffix]))
    assert behaviour(bnlkit.load(path)) == behaviour(read(SAMPLES[suffix], suffix))


def test_sc_propositions_default_to_numeric_order():
    assert read("X(0) :- p10 # p7\nX :- X & p2\n.print X", ".sc").input_names == ("p2", "p10")


def test_feedforward_programs_freeze_inside_the_recursion():
    program = read(".feedforward\nA :- true\nB(0) :- 1\nC(0) :- 1\nK(0) :- 0\nK :- 1\nB :- !A\nC :- A & B | !K")
    assert (program.input_names, program.output_names) == (["A"], ["C"])
    assert behaviour(program) == behaviour(program.holding())
    assert [(o.round, o.values) for o in bnlkit.run(program, [0], outputs=3).outputs] == [(2, (0,))]


def network(**changes):
    document = json.loads(SAMPLES[".json"])
    document["nodes"][2] |= changes.pop("node", {})
    return json.dumps(document | changes)


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        (".bnl", "X :- X\nY :- X &", "line 2, column 9: expected a name"),
        (".bnl", "X :- (X", r"line 1, column 8: expected '\)'"),
        (".bnl", "X :- X)", "no bracket is open"),
        (".bnl", "X :- X X", "expected an operator"),
        (".bnl", "X = X", "write rules with ':-'"),
        (".bnl", "X(1) :- X", "expected ':-'"),
        (".bnl", "true :- true", "expected a rule"),
        (".bnl", "Clock :- Clok", r"line 1: unknown name 'Clok' \(did you mean 'Clock'"),
        (".bnl", "X :- X\n\nX :- !X", "line 3: 'X' is defined twice, here and on line 1"),
        (".bnl", "X(0) :- 1\nX(0) :- 0\nX :- X", "line 2: 'X' has a base rule twice"),
        (".bnl", "Y(0) :- 1\nX :- X", "line 1: 'Y' has a base rule but no induction rule"),
        (".bnl", "X(0) :- X\nX :- X", "must be true or false"),
        (".bnl", "X :- X\n.print Y", "line 2: unknown name 'Y'"),
        (".bnl", "X :- X\n.print", "lists nothing"),
        (".bnl", "X :- X\n.attenton X", "did you mean '.attention'"),
        (".bnl", "X :- X\n.attention X\n.rounds 3", "line 3: both"),
        (".bnl", "X :- X\n.rounds 3 every 0", "line 2: .* at least 1"),
        (".bnl", "X :- X\n.rounds -1", "found '-1'"),
        (".bnl", ".feedforward\nX(0) :- 0\nX :- !X", "line 3: .*'X' depends on itself"),
        (".bnl", ".feedforward\nA :- 1\nX :- !A", "line 3: 'X' has no base rule"),
        (".bnl", "# nothing", "no induction rule"),
        (".bnl", " \n", "empty"),
        (".sc", ".props p\nX :- p", "line 2: in SC every predicate needs a base rule"),
        (".sc", "X(0) :- X\nX :- X", "only propositions"),
        (".sc", ".props X\nX(0) :- 1\nX :- X", "defined twice"),
        (".sfc", "x :- g\ng = h\nh = !g", "depends on itself"),
        (".sfc", "x :- g\ng = x & !x", "line 2: a gate is one"),
        (".sfc", "x :- !x", "line 1: a position is fed by one name"),
        (".json", '{"bnlkit": "network",\n "nodes": [}', "line 2, column 12"),
        (".json", "[]", "not a network file"),
        pytest.param(".json", "[" * 100_000, "nested", id="deep"),
        (".json", network(version=3), "upgrade"),
        (".json", network(node={"bais": 1}), "node 'h': unknown key 'bais' .did you mean 'bias'"),
        (".json", network(node={"from": {"z": 1}}), "node 'h': \"from\" names 'z'"),
        (".json", network(node={"from": {"h": float("nan")}}), "node 'h': the weight from 'h': 'NaN' is not a finite"),
        (".json", network(node={"bias": 7}).replace("7", "1e999999999"), "past the limits"),
        (".json", network(node={"name": "y"}), "nodes 2 and 3 are both named 'y'"),
        (".json", network(node={"activation": "rellu"}), "did you mean 'relu'"),
        (".json", network(node={"output": False}), "no node is an output"),
        (".json", network(node={"output": "false"}), "must be true or false"),
        (".json", network(feedforward=True), "depends on itself"),
        (".json", network(rounds=[1]), "both"),
        (".json", network().replace('"bias"', '"initial"'), "node 'h': the key 'initial' stands twice"),
    ],
)
def test_errors_give_the_place_and_the_cause(suffix, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text, suffix)
    assert str(caught.value).startswith(f"m{suffix}: ")


def test_rounding_gets_a_notice(caplog):
    read(network(node={"bias": "1000", "from": {"h": "1e-9", "y": "0.3"}}), ".json")
    assert "3 of 12 numbers were rounded to F(3,2,2); 1 saturated; 1 rounded to zero" in caplog.text


def test_deep_nesting_needs_no_recursion_and_has_a_limit(tmp_path):
    bnlkit.save(read("X :- " + "!(X & " * 50_000 + "X" + ")" * 50_000 + "\n.print X"), tmp_path / "deep.bnl")
    assert bnlkit.info(bnlkit.load(tmp_path / "deep.bnl"))["depth"] == 100_000
    with pytest.raises(InputError, match="levels of nesting"):
        read("X :- " + "(" * (limits.NESTING + 1))


def test_bad_compressed_files_are_refused(tmp_path):
    path = tmp_path / "m.bnl.gz"
    path.write_bytes(gzip.compress(bytes(2**20)) * 4096)
    with pytest.raises(InputError, match="expands past"):
        bnlkit.load(path)
    path.write_bytes(gzip.compress(SAMPLES[".bnl"].encode())[:-9])
    with pytest.raises(InputError, match="truncated"):
        bnlkit.load(path)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def chunks():
        yield b"new"
        raise KeyboardInterrupt

    (tmp_path / "m.bnl").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt):
        write_file(tmp_path / "m.bnl", chunks())
    assert (os.listdir(tmp_path), (tmp_path / "m.bnl").read_bytes()) == (["m.bnl"], b"old")


PIECES = [
    *(bytes([c]) for c in b'()!&|^#.:-=<>,"{}[]0 \n\x00\xff'),
    b"true",
    b"null",
    b"1e9999",
    b".stream",
    b"(0)",
    b"",
]
EDITS = st.lists(
    st.tuples(st.integers(0, 500), st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=4)), max_size=4
)


@pytest.mark.parametrize("suffix", SAMPLES)
@settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", 250)), derandomize=True, deadline=None)
@given(edits=EDITS)
def test_any_damage_gives_a_model_or_an_input_error(suffix, edits):
    data = SAMPLES[suffix].encode()
    for at, length, piece in edits:
        at %= len(data) + 1
        data = data[:at] + piece + data[at + length :]
    try:
        model = parse(data, suffix, Source("m"))
    except InputError as error:
        assert str(error).startswith("m: ")
    else:
        assert bnlkit.info(model)["outputs"] > 0
