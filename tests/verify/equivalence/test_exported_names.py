"""A program against a circuit whose symbols, and not its order, say which port is which."""

from dataclasses import replace

import pytest
from explicit_search import model
from netlists import needs_tools, synthesised

import bnlkit


def exported(text, suffix=".bnl"):
    return bnlkit.translate_model(model(text, suffix), "aiger").model


def renamed(circuit, names):
    return replace(circuit, symbols={key: names.get(name, name) for key, name in circuit.symbols.items()})


def swapped(circuit, first, second):
    assert {first, second} <= set(circuit.symbols.values())
    return renamed(circuit, {first: second, second: first})


def verdicts(left, right, **options):
    """In both orders."""
    results = [bnlkit.equiv(*pair, **options) for pair in ((left, right), (right, left))]
    return {(result.verdict, *result.caveats) for result in results}


@pytest.mark.parametrize(
    ("text", "symbols"),
    [
        ("X :- Y; Y :- X; .print X, Y", ("X_out", "Y_out")),
        ("X :- X; X_out(0) :- 0; X_out :- X; .print X, X_out", ("X_out", "X_out_out")),
        ("valid :- ready; ready :- valid; .print valid; .rounds 0 every 3", ("valid$in", "ready")),
    ],
)
def test_the_suffixes_of_an_export_hide_no_name(text, symbols):
    assert verdicts(model(text), exported(text)) == {("proved",)}
    assert verdicts(model(text), swapped(exported(text), *symbols)) == {("refuted",)}


def test_a_gene_network_pairs_with_the_export_of_another_order():
    circuit = exported("b, a; a, a & !b", ".bnet")
    assert verdicts(model("a, a & !b; b, a", ".bnet"), circuit) == {("proved",)}


@needs_tools
def test_keywords_pair_after_synthesis():
    program = model("reg :- reg; top :- top; y(0) :- 0; y :- reg & !top; .print y")
    circuit = synthesised(program, suffix="v")
    assert verdicts(program, circuit) == {("proved",)}
    assert verdicts(program, swapped(circuit, "reg_", "top_")) == {("refuted",)}


GATED = "{0} :- {0}; {1} :- {1}; .stream {1}; Y(0) :- 0; Y :- {0} & !{1}; .print Y"


def test_names_say_which_pins_are_streams():
    program, crossed = model(GATED.format("A", "S")), exported(GATED.format("S", "A"))
    assert verdicts(program, crossed) == {("refuted",)}
    stream_first = model("aag 4 2 1 1 1; 2; 4; 6 8; 6; 8 4 3; i0 S; i1 A; o0 Y", ".aag")
    assert verdicts(program, stream_first) == {("proved",)}
    for other in (renamed(crossed, {"S": "T"}), model(GATED.format("S", "A") + "; .by-name")):
        with pytest.raises(bnlkit.InputError, match="on the left and"):
            bnlkit.equiv(program, other)
    result = bnlkit.equiv(program, model(GATED.format("S", "A")))
    assert result.verdict == "proved" and "inputs and streams are paired by position" in result.caveats[0]


def test_repeated_names_in_other_places_are_a_caveat():
    text = "aag 5 4 0 1 1; 2; 4; 6; 8; 10; 10 2 4; i0 {0}; i1 {0}; i2 {1}; i3 {1}"
    left, right = model(text.format("a", "b"), ".aag"), model(text.format("b", "a"), ".aag")
    assert verdicts(left, left) == {("proved",)}
    result = bnlkit.equiv(left, right)
    assert result.verdict == "proved" and "'b' in different places" in result.caveats[0]


@pytest.mark.parametrize("streams", [False, True])
def test_a_domain_bounds_the_words_of_the_side_that_has_an_encoding(streams):
    def text(order, rule):
        kept = "; ".join(f"{bit} :- {bit}" for bit in order)
        return f"{kept}; y(0) :- 0; y :- {rule}; .print y" + f"; .stream {', '.join(order)}" * streams

    second_sign, never = model(text("abcdefgh", "e") + "; .encoding binary e2m1"), text("cdefghab", "0")
    for other in (exported(never), model(never + "; .by-name")):
        assert verdicts(second_sign, other, domain="-3:3,0:3") == {("proved",)}
        assert verdicts(second_sign, other, domain="0:3,-3:3") == {("refuted",)}
        if not streams:
            assert "spells 2, -1" in bnlkit.equiv(other, second_sign, domain="2:2,-1:-1").counterexample.note
