import pytest
from explicit_search import counter, counts, model
from random_models import random_network

import bnlkit

SWAP = "X(0) :- true; Y(0) :- false; X :- Y; Y :- X; A :- A; .print X"


@pytest.mark.parametrize("kind", ["bnl", "sc", "sfc"])
def test_never(kind):
    subject = bnlkit.translate_model(model(SWAP), kind).model
    assert bnlkit.check(subject, never="X <-> Y").verdict == "proved"
    found = bnlkit.check(subject, never="Y & !X & A").counterexample
    assert (found.input, found.round, found.output, found.note) == ((1,), 1, (0,), "X = 0, Y = 1, A = 1")


def test_never_over_propositions_streams_and_late_rounds():
    program = model(".props p; X(0) :- p; X :- X; .print X", ".sc")
    assert [bnlkit.check(program, never=text).verdict for text in ("X ^ p", "X & p")] == ["proved", "refuted"]
    late = bnlkit.check(model(f"{counter(9)}; S :- S; .stream S; .print C0"), never=f"S & {counts(300, 9)}")
    assert (late.counterexample.round, late.counterexample.stream[-1]) == (300, (1,))


def test_never_over_symbols():
    circuit = model("aag 3 1 1 1 1; 2; 4 6; 6; 6 2 5; i0 go[0]; l0 busy; o0 start", ".aag")
    assert bnlkit.check(circuit, never="busy & start").verdict == "proved"
    assert bnlkit.check(circuit, never='busy & "go[0]"').counterexample.round == 1


def test_constraints_hold_up_to_and_in_the_bad_round():
    toggle = "aag 5 1 1 0 3 1 1; 2; 4 10 0; 4; CONSTRAINT; 6 5 3; 8 4 2; 10 9 7"
    verdicts = [bnlkit.check(model(toggle.replace("CONSTRAINT", c), ".aag")).verdict for c in "3521"]
    assert verdicts == ["proved", "proved", "refuted", "refuted"]


def test_bad_states_take_the_place_of_outputs():
    assert bnlkit.check(model("aag 1 1 0 1 0 1; 2; 2; 0", ".aag")).verdict == "proved"
    assert bnlkit.check(model("aag 1 1 0 1 0; 2; 2", ".aag")).verdict == "refuted"


@pytest.mark.parametrize(
    ("subject", "options", "message"),
    [
        (model(SWAP), {}, "say what must never hold"),
        (model(SWAP), {"never": "X & Z"}, "--never: unknown name 'Z'"),
        (model(SWAP), {"never": "X & & Y"}, "--never: column 5: expected a name"),
        (model(SWAP), {"never": "X\nY :- X"}, "one line"),
        (model(SWAP), {"never": " "}, "one formula"),
        (model(SWAP), {"no_saturation": True}, "are for networks"),
        (model(SWAP), {"never": "X", "engine": "pdf"}, "did you mean 'pdr'"),
        (model("aag 0 0 0 0 0", ".aag"), {}, "nothing to check"),
        (random_network(0), {"never": "v0"}, "for programs and circuits"),
    ],
)
def test_questions_that_do_not_fit(subject, options, message):
    with pytest.raises(bnlkit.InputError, match=message):
        bnlkit.check(subject, **options)


def test_never_refuses_a_symbol_of_two_different_signals():
    assert bnlkit.check(model("aag 1 0 1 1 0; 2 2; 2; l0 q; o0 q", ".aag"), never="q").verdict == "proved"
    for symbols, name in (("l0 q; o0 q", "q"), ("l0 o0", "o0")):
        with pytest.raises(bnlkit.InputError, match="two different signals"):
            bnlkit.check(model(f"aag 1 0 1 1 0; 2 2; 3; {symbols}", ".aag"), never=name)
