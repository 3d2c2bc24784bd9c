import pytest
from paper_cases import assert_proved, assert_same_runs, feedforward_program, model

from bnlkit import InputError, load, paper, run, save, translate_model

HOLDS = {
    "pure": [paper.is_pure],
    "synchronous": [paper.is_synchronous],
    "balanced": [paper.is_pure, paper.is_balanced, paper.is_synchronous],
    "fully-open": [paper.is_pure, paper.is_fully_open],
}


def program(text):
    return model(".feedforward;" + text)


def in_form(source, form):
    return translate_model(source, "bnl", form=form).model


def chain(length, deep):
    """Each predicate reads the one before and the input. Only the first has a deep rule."""
    rules = [f"N{k}(0) :- false; N{k} :- N{k - 1} & A" for k in range(1, length)]
    return program(";".join(["A :- true", f"N0(0) :- false; N0 :- {'!' * deep}A", *rules]))


@pytest.mark.slow
@pytest.mark.parametrize("form", HOLDS)
def test_each_form_has_its_properties_and_the_same_output(form, tmp_path):
    lacked = 0
    for seed in range(25):
        source = feedforward_program(seed)
        translation = translate_model(source, "bnl", form=form)
        save(translation.model, tmp_path / "form.bnl")
        written = load(tmp_path / "form.bnl")
        assert all(holds(written) for holds in HOLDS[form])
        lacked += not all(holds(source) for holds in HOLDS[form])
        assert written.input_names == source.input_names
        assert form == "fully-open" or len(paper.layers(written)) == len(paper.layers(source))
        assert_same_runs(source, translation)
        if seed < 4:
            assert_proved(source, translation)
    assert lacked > 10


@pytest.mark.parametrize("seed", range(10))
def test_opening_a_balanced_synchronous_program_adds_each_layers_depth(seed):
    even = in_form(feedforward_program(seed), "balanced")
    index = {name: k for k, name in enumerate(even.names)}
    depths = [even.rules.pick([index[layer[0]]]).size_and_depth()[1] for layer in paper.layers(even)[1:]]
    opened = in_form(even, "fully-open")
    assert paper.is_synchronous(opened)
    assert len(paper.layers(opened)) == 1 + sum(depth + 1 for depth in depths)


def test_opening_one_negation_gives_three_layers():
    assert len(paper.layers(in_form(program("A :- true; B(0) :- false; B :- !A"), "fully-open"))) == 3


@pytest.mark.parametrize("to", ["bnl", "sc", "sfc", "network"])
def test_an_edge_that_skips_a_layer_reads_the_frozen_value(to):
    source = program("A :- true; B(0) :- false; B :- !A; C(0) :- false; C :- A & B")
    translation = translate_model(source, to)
    assert translation.decode(run(translation.model, translation.encode([0])).outputs[0].values) == (0,)


@pytest.mark.parametrize("form", HOLDS)
def test_a_constant_stays_a_constant_and_a_print_stays_a_print(form):
    source = program("A :- true; K(0) :- false; K :- false; P(0) :- false; P :- !A; Q(0) :- false; Q :- K | A & true")
    translation = translate_model(source, "bnl", form=form)
    assert (translation.model.input_names, len(translation.model.output_names)) == (["A"], 2)
    assert_same_runs(source, translation)


def test_purifying_keeps_a_program_balanced_and_synchronous():
    source = program("A :- true; B(0) :- false; B :- A & true; C(0) :- false; C :- !A")
    assert paper.is_balanced(source) and not paper.is_pure(source)
    assert all(holds(in_form(source, "pure")) for holds in HOLDS["balanced"])


@pytest.mark.parametrize("shallow", range(12))
def test_any_gap_in_depth_is_padded_without_deepening_the_layer(shallow):
    for gap in range(1, 5):
        source = program(f"A :- true; B :- true; C(0) :- false; C :- {'!' * shallow}A & {'!' * (shallow + gap)}B")
        translation = translate_model(source, "bnl", form="balanced")
        assert paper.is_balanced(translation.model) and not paper.is_balanced(source)
        assert translation.model.measures()["depth"] == source.measures()["depth"]
        assert_same_runs(source, translation)


def test_each_layer_is_padded_to_its_own_depth_only():
    sizes = [in_form(chain(n, deep=2 * n), "balanced").measures()["size"] for n in (20, 40)]
    assert sizes[1] < 2.2 * sizes[0]


def test_skeleton_and_layers():
    source = chain(3, deep=1)
    assert paper.layers(source) == [["A"], ["N0"], ["N1"], ["N2"]]
    assert set(paper.skeleton(source).predecessors("N2")) == {"A", "N1"}
    assert paper.layers(in_form(source, "synchronous")) == [["A"], ["A.at1", "N0"], ["A.at2", "N1"], ["N2"]]
    with pytest.raises(InputError, match="not marked as feedforward"):
        paper.layers(model("X :- !X"))


def test_a_form_too_large_for_memory_is_refused_from_its_estimate():
    with pytest.raises(InputError, match=r"the balanced program is too large: an estimated .* symbols"):
        in_form(program(f"A :- true; B(0) :- false; B :- {' ^ '.join('A' * 80)}"), "balanced")
