"""The other names that ports go by, and the caveats of pairing."""

import json
from dataclasses import replace

import pytest
from explicit_search import model
from random_models import random_network, random_program
from sbml_files import apply, sbml, species, transition

import bnlkit
from bnlkit.model.io import Source, parse


def registers(symbols, order="pq"):
    """p & !q, of two latches that keep their first values, and perhaps one that nothing reads."""
    p, q = (2 + 2 * order.index(name) for name in "pq")
    latches = "; ".join(f"{2 * k} {2 * k} {2 * k}" for k in range(1, len(order) + 1))
    named = "".join(f"; l{k} {symbol}" for k, symbol in enumerate(symbols) if symbol)
    return model(f"aag 4 0 {len(order)} 1 1; {latches}; 8; 8 {p} {q + 1}{named}", ".aag")


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (["p", "q"], ["dbg q", "p"]),
        (["a p", "b q"], ["c q", "p z"]),
        (["core.p shared", "core.q shared"], ["core.q", "core.p"]),
        (["first reg", "second reg"], ["second reg", "first reg"]),
    ],
)
def test_latches_pair_by_any_of_their_names(left, right):
    result = bnlkit.equiv(registers(left), registers(right, "qp"))
    assert (result.verdict, result.caveats) == ("proved", ())
    assert bnlkit.equiv(registers(left), registers(right, "qp"), strong=True).verdict == "proved"
    assert bnlkit.equiv(registers(left), registers(right, "pq")).verdict == "refuted"


def test_a_latch_that_one_side_lacks_is_free_and_the_others_still_pair():
    small, large = registers(["p", "q"]), registers(["dead", "q x", "p"], "dqp")
    for pair in ((small, large), (large, small)):
        result = bnlkit.equiv(*pair)
        assert (result.verdict, result.caveats) == ("proved", ())
    assert "2 of them paired by name" in result.assumed["left latches"]
    reading = registers(["dead", "q", "p"], "pqd")
    assert "uninitialised latches start as" in bnlkit.equiv(small, reading).counterexample.note


@pytest.mark.parametrize("names", [["", ""], ["p", "r"], ["p q", "r"], ["!p", "q"]])
def test_latches_that_pair_by_order_are_a_caveat(names):
    result = bnlkit.equiv(registers(["p", "q"]), registers(names))
    assert result.verdict == "proved" and "paired in order" in result.caveats[0]


def test_inputs_and_outputs_have_aliases_too():
    left = model("aag 3 2 0 2 1; 2; 4; 6; 2; 6 2 5; i0 init:a init:x; i1 b; o0 f g; o1 h", ".aag")
    right = model("aag 3 2 0 2 1; 2; 4; 4; 6; 6 4 3; i0 b; i1 init:x; o0 h k; o1 g", ".aag")
    assert bnlkit.equiv(left, right).verdict == "proved"


def test_never_takes_any_name_of_a_signal():
    circuit = model("aag 2 0 2 1 0; 2 2; 4 4 1; 4; l0 low !high both; l1 on both y; o0 y", ".aag")
    for formula, verdict in (("low | !high | !on | !y", "proved"), ('"on both y"', "refuted"), ("high", "refuted")):
        assert bnlkit.check(circuit, never=formula).verdict == verdict
    with pytest.raises(bnlkit.InputError, match="'both' names two different signals"):
        bnlkit.check(circuit, never="both")


def pathway(*names):
    listed = [species(f"s{k}", name=name) for k, name in enumerate(names)]
    rules = transition("s1", ["s0"], (1, apply("eq", "s0", 1))), transition("s2", ["s1"], (1, apply("eq", "s1", 0)))
    return parse(sbml(listed, *rules).encode(), ".sbml", Source("pathway"))


@pytest.mark.parametrize("text", ["s2, !s1; s1, s0", "p53, !s1; s1, IL_6", "p53, !NF-kB; NF-kB, s0"])
def test_ids_serve_as_names(text):
    genes = pathway("IL 6", "NF-kB", "p53")
    for pair in ((genes, model(text, ".bnet")), (model(text, ".bnet"), genes)):
        result = bnlkit.equiv(*pair)
        assert (result.verdict, result.caveats) == ("proved", ())
    assert bnlkit.equiv(genes, model(text.replace("!", ""), ".bnet")).verdict == "refuted"


def test_ids_in_options():
    genes = pathway("IL 6", "NF-kB", "p53")
    assert bnlkit.attractors(genes, set={"s0": 1}).attractors == bnlkit.attractors(genes, set={"IL 6": 1}).attractors
    assert "contradicts itself" in bnlkit.check(genes, never='s1 & !"NF-kB"').caveats[0]
    assert bnlkit.halting(genes, one_hot=[["s0", "p53"]]).verdict == "proved"
    with pytest.raises(bnlkit.InputError, match="set twice"):
        bnlkit.attractors(genes, set={"s0": 1, "IL 6": 0})


def test_species_that_share_only_an_id_are_a_caveat():
    result = bnlkit.equiv(pathway("a", "b", "c"), pathway("a", "B1", "c"))
    assert result.verdict == "proved" and result.caveats == ("'b' is paired with 'B1' by their id alone",)
    assert bnlkit.equiv(pathway("a", "b", "c"), pathway("a", "c", "b")).verdict == "refuted"


def test_species_that_go_by_their_ids_are_a_caveat_if_their_names_differ():
    twice = pathway("a", "c", "c")
    assert bnlkit.equiv(pathway("a", "b", "c"), twice).caveats == ("'b' is paired with 'c' by their id alone",)
    assert "'c' is paired with 'a' by" in bnlkit.equiv(twice, pathway("a", "a", "c")).caveats[0]
    for other in (twice, pathway("a", "s1", "s2")):
        result = bnlkit.equiv(twice, other)
        assert (result.verdict, result.caveats) == ("proved", ())


@pytest.mark.parametrize("first", ["A", "p.A", "_A"])
@pytest.mark.parametrize("route", ["sc", "sc bnl", "sc sfc", "sc bnl sc", "sc aiger"])
def test_propositions_pair_with_the_inputs_that_they_were(first, route):
    def program(one, other, rule, last=""):
        return model(f"{one} :- {one}; {other} :- {other}; Y(0) :- 0; Y :- {rule}; .print Y; {last}")

    rule = f"{first} & !B"
    named = program(first, "B", rule, ".by-name")
    same, crossed = (program("B", first, each) for each in (rule, f"B & !{first}"))
    for kind in route.split():
        same, crossed = (bnlkit.translate_model(each, kind).model for each in (same, crossed))
    for pair in ((named, same), (same, named)):
        result = bnlkit.equiv(*pair)
        assert (result.verdict, result.caveats, result.assumed["ports"]) == ("proved", (), "paired by name")
    assert bnlkit.equiv(named, crossed).verdict == bnlkit.equiv(crossed, named).verdict == "refuted"
    by_position = bnlkit.equiv(program(first, "B", rule), crossed)
    if route.endswith("aiger"):  # which always goes by name
        assert by_position.verdict == "refuted"
    else:
        assert by_position.verdict == "proved" and "A' before 'B'" in by_position.caveats[0]


def test_whole_states_pair_by_name_beside_a_latch_that_has_none():
    def circuit(latches, symbols):
        return model(f"aag 4 1 3 1 0; 2; {latches}; 8 1; 2; i0 x; o0 y; {symbols}", ".aag")

    left = circuit("4 2; 6 3", "l0 high; l1 low")
    assert bnlkit.equiv(left, circuit("4 3; 6 2", "l0 low; l1 high"), strong=True).verdict == "proved"
    assert bnlkit.equiv(left, circuit("4 2; 6 3", "l0 low; l1 high"), strong=True).verdict == "refuted"


@pytest.mark.parametrize("suffix", [".bnet", ".bnl"])
@pytest.mark.parametrize("names", [("a b", "a-b", "a_b"), ("TNFα", "TNFβ", "14-3-3"), ("true", "not", "Any")])
def test_a_written_file_pairs_with_its_source(names, suffix, tmp_path):
    genes = pathway(*names)
    bnlkit.save(genes, tmp_path / f"written{suffix}")
    written = bnlkit.load(tmp_path / f"written{suffix}")
    assert [bnlkit.equiv(*pair).verdict for pair in ((genes, written), (written, genes))] == ["proved"] * 2


def test_ports_that_pair_by_position_against_their_names():
    left = model("a :- a; b :- b; y(0) :- 0; y :- a & !b; .print y")
    result = bnlkit.equiv(left, model("b :- b; a :- a; y(0) :- 0; y :- b & !a; .print y"))
    assert result.verdict == "proved" and "the left has 'a' before 'b'" in result.caveats[0]
    assert bnlkit.equiv(left, model("b :- b; c :- c; y(0) :- 0; y :- b & !c; .print y")).caveats == ()

    def network(first, second):
        nodes = [{"name": first, "input": True}, {"name": second, "input": True}]
        nodes.append({"name": "y", "from": {first: 1}, "output": True})
        return model(json.dumps({"bnlkit": "network", "format": "e2m1", "feedforward": True, "nodes": nodes}), ".json")

    assert "paired by position" in bnlkit.equiv(network("u", "v"), network("v", "u")).caveats[0]


def test_a_constraint_against_an_output():
    text = "aag 2 2 0 1 0 0 1; 2; 4; {}; {}; o0 {}; c0 {}"
    result = bnlkit.equiv(model(text.format(2, 4, "f", "g"), ".aag"), model(text.format(4, 2, "g", "f"), ".aag"))
    assert result.verdict == "proved" and "is compared with the right's output" in result.caveats[0]
    as_output = bnlkit.equiv(model("aag 1 1 0 0 0 1; 2; 2", ".aag"), model("aag 1 1 0 1 0; 2; 2", ".aag"))
    assert (as_output.verdict, as_output.caveats) == ("proved", ())


def test_a_difference_outside_the_constraints():
    def circuit(output, constraint=2):
        return model(f"aag 1 1 0 1 0 0 1; 2; {output}; {constraint}", ".aag")

    same = bnlkit.equiv(circuit(2), circuit(2))
    assert same.caveats == () and "not assumed" in same.assumed["constraints"]
    assert "breaks the constraints" in bnlkit.equiv(circuit(2), circuit(1)).caveats[0]
    for other in (circuit(0), circuit(2, constraint=1)):
        result = bnlkit.equiv(circuit(2), other, engine="bmc")
        assert (result.verdict, result.caveats) == ("refuted", ())


def test_an_output_without_a_symbol_that_is_taken_for_valid():
    program = model("A :- A; G(0) :- false; G :- !G; .print A; .attention G")
    circuit = bnlkit.translate_model(program, "aiger").model
    assert bnlkit.equiv(program, circuit).caveats == ()
    assert "stand for valid" in bnlkit.equiv(program, replace(circuit, symbols={})).caveats[0]


def test_claims_about_values():
    network = random_network(0, hidden=1)
    program = bnlkit.translate_model(network, "bnl").model
    claim = replace(program.ports.encoding, name="binary")
    result = bnlkit.equiv(network, replace(program, ports=replace(program.ports, encoding=claim)))
    assert result.verdict == "proved" and "says that it has binary words" in result.caveats[0]
    logic = random_program(0)
    networks = [bnlkit.translate_model(logic, "network", format=name).model for name in ("e4m3", "fp16")]
    assert bnlkit.equiv(logic, networks[0]).caveats == ()
    assert "on those two values alone" in bnlkit.equiv(*networks).caveats[0]


def test_reads_are_a_caveat_unless_the_whole_model_is_slowed():
    echo = "S :- S; .stream S; .print S"
    slowed = model(f"{echo}; .reads 0 every 2; .rounds 0 every 2")
    assert [bnlkit.equiv(*pair).caveats for pair in ((model(echo), slowed), (slowed, model(echo)))] == [(), ()]
    late = model("S :- S; .stream S; Y(0) :- 0; Y :- Y; .print Y; .reads 0 every 3")
    result = bnlkit.equiv(replace(late, ports=replace(late.ports, reads=model(echo).ports.reads)), late)
    assert result.verdict == "proved" and "in rounds 0 every 3" in result.caveats[0]


@pytest.mark.slow
@pytest.mark.parametrize("form", [None, "fully-open"])
def test_translations_bring_no_caveats(form):
    for source in (random_network(1, hidden=1, streams=1), model("S :- S; .stream S; X :- X ^ (S & !X); .print X")):
        proof = bnlkit.prove(source, to="bnl,sc,sfc,aiger" if source.kind == "bnl" else "bnl,sc", form=form)
        assert proof.verdict == "proved" and set(proof.caveats) <= set(source.caveats.values())


def test_a_circuit_of_other_widths_suggests_a_format_only_to_a_network():
    circuit = model("aag 1 1 0 1 0; 2; 2", ".aag")
    with pytest.raises(bnlkit.InputError, match="give the --format that the circuit was translated in"):
        bnlkit.equiv(random_network(1, hidden=1), circuit)
    with pytest.raises(bnlkit.InputError, match=r"\); an AIGER circuit needs a pin"):
        bnlkit.equiv(model("A :- B; B :- A; .print A"), circuit)
