from dataclasses import replace
from itertools import product

import pytest
from paper_cases import (
    assert_proved,
    assert_same_runs,
    circuit,
    feedforward_program,
    model,
    recurrent_program,
    sc_program,
)
from random_models import dense_network, random_network

from bnlkit import InputError, equiv, load, paper, run, save, translate_model
from bnlkit.model import limits
from bnlkit.translate import routes

CHOICES = [
    ("relu", "F(2,2,2)"),
    ("relu", "F(2,1,2)"),  # case 2, with 1 below 0
    ("heaviside", "F(2,1,2)"),
    ("identity", "Fn(2,1,3)"),
    ("identity", "fp16"),
    ("sigmoid", "F(1,1,10)"),
    ("sigmoid", "fp16"),
    ("tanh", "e4m3"),
    ("gaussian", "F(2,2,3)"),
]
GATES = "A :- !B; B :- A & C; C :- C & C; D :- true; E :- false; F :- A & true; G :- !true; H :- true & true"


@pytest.mark.parametrize(("activation", "fmt"), CHOICES)
def test_every_kind_of_fully_open_rule_is_one_node(activation, fmt):
    source = model(GATES + "".join(f"; {name}(0) :- true" for name in "EFG") + "; .attention A B")
    translation = translate_model(source, "network", activation=activation, format=fmt)
    network = translation.model
    assert [a.name for a in network.activations] == [activation] and network.format.name == fmt
    assert translation.delay == 1 and network.measures()["degree"] == 2
    assert_same_runs(source, translation)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "choice"), list(enumerate(CHOICES)))
def test_random_models_become_networks_that_are_proved(seed, choice, tmp_path):
    sources = [recurrent_program(seed, depth=1), feedforward_program(seed), [sc_program, circuit][seed % 2](seed)]
    for source in sources[: 3 if seed < 4 else 2]:
        translation = translate_model(source, "network", activation=choice[0], format=choice[1])
        save(translation.model, tmp_path / "network.json")
        assert_proved(source, replace(translation, model=load(tmp_path / "network.json")))
        if source is not sources[-1]:
            assert_same_runs(source, translation, [[1] * len(source.input_names)], outputs=2)


def test_where_1_is_below_0_attention_costs_a_precomputation_round():
    attending = translate_model(model("X :- !X; .attention X"), "network", format="F(2,1,2)")
    scheduled = translate_model(model("X :- !X"), "network", format="F(2,1,2)")
    assert attending.bits == scheduled.bits == (1.5, 0)
    assert (attending.precomputation, scheduled.precomputation) == (1, 0)


@pytest.mark.parametrize("form", ["synchronous", "balanced"])
def test_a_feedforward_network_is_synchronous_on_request(form):
    for seed in range(5):
        source = feedforward_program(seed, depth=1)
        translation = translate_model(source, "network", activation="identity", form=form)
        assert translation.model.feedforward and paper.is_synchronous(translation.model)
        assert not paper.is_synchronous(translate_model(source, "network").model)
        assert_same_runs(source, translation)
        assert_proved(source, translation)


def test_the_showpiece(bnl, examples, tmp_path):
    source, target = examples / "paper/relu.json", tmp_path / "identity.json"
    report = bnl("translate", source, "-o", target, "--activation", "identity", "--json").json
    assert report["bits"] == ["-6", "0"]
    network = load(target)
    assert [a.name for a in network.activations] == ["identity"] and len(network.names) > 500
    proof = bnl("equiv", source, target, "--json").json
    assert [proof[key] for key in ("verdict", "delay", "precomputation")] == [
        "proved",
        report["delay"],
        report["precomputation"],
    ]


def test_a_network_computes_in_its_twin(examples):
    source = load(examples / "paper/relu.json")
    translation = translate_model(source, "network", activation="heaviside", format="e2m1", encoding="binary")
    assert run(source, ["0.5", "-1.5"]).outputs[0].values == (2,)
    assert_same_runs(source, translation, [("0.5", "-1.5"), (3, 1)])


def test_a_large_network_is_refused_before_its_program_is_built(monkeypatch):
    monkeypatch.delattr(routes, "network_to_bnl")
    with pytest.raises(InputError, match="would have more than"):
        translate_model(dense_network(0, "fp32", [40, 40]), "network", activation="identity")


@pytest.mark.parametrize("feedforward", [True, False])
def test_that_early_estimate_never_refuses_what_fits(monkeypatch, feedforward):
    source = random_network(3, "e4m3", hidden=4, feedforward=feedforward)
    nodes = translate_model(source, "network", activation="relu").size
    monkeypatch.setattr(limits, "NODES", nodes)
    assert translate_model(source, "network", activation="relu").size == nodes


@pytest.mark.parametrize("field", ["weights", "biases"])
def test_an_edited_twin_gets_the_verdict_of_trying_every_input(field):
    source, verdicts = feedforward_program(2, depth=1), set()
    translation = translate_model(source, "network", format="F(2,2,2)")
    for place in range(len(getattr(translation.model, field))):
        numbers = getattr(translation.model, field).copy()
        numbers[place] += 1
        mutant = replace(translation.model, **{field: numbers})
        same = all(
            run(mutant, bits).outputs[0].values == run(source, bits).outputs[0].values
            for bits in product((0, 1), repeat=3)
        )
        verdicts.add(verdict := equiv(source, mutant).verdict)
        assert verdict == ("proved" if same else "refuted")
    assert verdicts == {"proved", "refuted"}


def test_a_network_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "NODES", 20)
    with pytest.raises(InputError, match=r"would have [\d,]+ nodes, past the limit of 20"):
        translate_model(recurrent_program(0), "network")
