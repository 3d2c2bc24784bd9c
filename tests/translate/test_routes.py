import random
from fractions import Fraction
from itertools import count, product

import pytest
from paper_cases import assert_proved, assert_same_runs, model, recurrent_program
from random_models import random_network

from bnlkit import InputError, load, run, translate_model
from bnlkit.model.execution import memory
from bnlkit.model.run_sequences import output_sequence

ROUTES = [
    ("bnl", {"form": "fully-open"}),
    ("sc", {}),
    ("sfc", {"form": "shallow"}),
    ("network", {"activation": "identity"}),
    ("network", {"activation": "relu", "format": "F(2,1,2)"}),
]
STREAMED = {
    ".bnl": ".stream S; S :- S; P :- P ^ S; Q(0) :- false; Q :- S; .print S P; .attention Q",
    ".sc": ".stream S; .props p; S :- S; P(0) :- !p; P :- P ^ (S & p); .print S P",
    ".sfc": ".stream S; g = !S; h = g & P; k = h | S; n = !k; S :- S; P :- n; .print S P; .rounds 1 every 2",
    ".aag": "aag 5 1 2 2 2;2;4 11;6 4 6;9;2;8 2 4;10 9 6;i0 s;l0 q;o0 q;",
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "to", "options"),
    [
        *((suffix, *route) for suffix in (".bnl", ".sc") for route in ROUTES),
        *((suffix, *route) for suffix in (".sfc", ".aag") for route in [("bnl", {}), *ROUTES[:3]]),
        (".sc", "bnl", {}),
    ],
)
def test_a_stream_is_read_in_the_claimed_rounds_and_in_no_others(suffix, to, options):
    source, rng = model(STREAMED[suffix], suffix), random.Random(1)
    translation = translate_model(source, to, **options)
    rows = [[1], [1], [0], [1]]
    wanted, waiting = run(source, [1], stream=rows, outputs=9).outputs, iter(rows)
    rounds, reads = range(translation.delay * 3 + translation.precomputation + 1), translation.model.stream_rounds
    stream = [translation.encode(next(waiting, [0]) if n in reads else [rng.getrandbits(1)]) for n in rounds]
    got = run(translation.model, translation.encode([1]), stream=stream, outputs=9).outputs
    assert wanted and [translation.decode(output.values) for output in got] == [output.values for output in wanted]
    assert_proved(source, translation)


def test_attending_to_a_stream_is_refused_where_rounds_are_added():
    source = model(".stream S; .attention S; S :- S; X :- !X")
    assert translate_model(source, "sfc").delay == 1
    with pytest.raises(InputError, match="'S' is both a stream and an attention predicate"):
        translate_model(source, "bnl", form="fully-open")


@pytest.mark.parametrize(("to", "options"), ROUTES)
def test_an_attention_function_is_carried_over(to, options):
    def attention(given):
        return count(int(sum(given)), 1 + int(given[0]))

    source = recurrent_program(3)
    translation = translate_model(source, to, **options)
    for given in product((0, 1), repeat=2):
        wanted = run(source, given, outputs=2, attention=attention).outputs
        got = run(translation.model, translation.encode(given), outputs=2, attention=translation.attention(attention))
        assert [translation.decode(output.values) for output in got.outputs] == [output.values for output in wanted]


@pytest.mark.parametrize("seed", range(4))
def test_a_networks_attention_function_sees_numbers(seed):
    def attention(given):
        return [1, 4] if given[0] >= Fraction(1, 2) else [0, 2]

    source = random_network(seed)
    translation = translate_model(source, "sfc")
    for x in (Fraction(1, 4), Fraction(3, 4)):
        wanted = output_sequence(source, [x], attention=attention)
        got = run(translation.model, translation.encode([x]), outputs=5, attention=translation.attention(attention))
        assert [translation.decode(output.values) for output in got.outputs] == [output.values for output in wanted]


@pytest.mark.parametrize("form", ["pure", "balanced", "synchronous", "fully-open"])
def test_a_feedforward_network_takes_every_form(form):
    source = random_network(1, feedforward=True)
    translation = translate_model(source, "bnl", form=form)
    assert_same_runs(source, translation, [["3/4"], ["-1"]])
    assert_proved(source, translation)


@pytest.mark.parametrize("feedforward", [True, False])
def test_a_random_network_goes_to_one_activation(feedforward):
    source = random_network(2, "F(1,1,2)", hidden=1, feedforward=feedforward)
    translation = translate_model(source, "network", activation="identity", encoding="binary")
    assert translation.model.feedforward == feedforward
    assert_proved(source, translation)


def test_decoding_refuses_what_is_no_word(examples):
    translation = translate_model(load(examples / "paper/relu.json"), "network", activation="identity")
    with pytest.raises(InputError, match="1 stands for no bit; give -6 or 0"):
        translation.decode([1] * 10)
    with pytest.raises(InputError, match="not onehot words"):
        translation.decode([0] * 10)


@pytest.mark.parametrize(
    ("to", "options", "message"),
    [
        ("blif", {}, "unknown kind 'blif'"),
        ("bnl", {"form": "open"}, "unknown form"),
        ("bnl", {"arithmetic": "papre"}, "did you mean 'paper'"),
        ("bnl", {"form": "shallow"}, "a form of self-feeding circuits"),
        ("bnl", {"form": "balanced"}, "not marked as feedforward"),
        ("sc", {"activation": "relu"}, "only a network has an activation"),
        ("bnl", {"format": "fp16"}, "give the format when loading it"),
        ("network", {"activation": "sigmoid"}, r"sigmoid is not regular in F\(2,1,2\)"),
    ],
)
def test_refusals(to, options, message):
    with pytest.raises(InputError, match=message):
        translate_model(random_network(0), to, **options)


def test_the_estimate_is_held_against_the_memory_there_is(monkeypatch):
    assert 2**28 < memory.memory() < 2**50
    monkeypatch.setattr(memory, "memory", lambda: 20_000)
    assert translate_model(recurrent_program(0), "sfc").model.kind == "sfc"
    with pytest.raises(InputError, match=r"the fully-open program is too large: an estimated .* GiB of memory"):
        translate_model(recurrent_program(0), "network")


def test_a_threshold_on_the_input_needs_precomputation():
    source = model(
        '{"bnlkit": "network", "version": 1, "format": "F(1,1,2)", "nodes": ['
        '{"name": "x", "input": true, "output": true, "threshold": "1/2", "from": {"x": 1}}]}',
        ".json",
    )
    translation, values = translate_model(source, "bnl"), [source.format.value(k) for k in range(-3, 4)]
    for chosen in product((0, 1), repeat=len(translation.model.inputs)):  # in round 0, attention is an OR of inputs
        assert any(any(map(min, chosen, translation.encode([x]))) != (x >= 0.5) for x in values)
    assert translation.precomputation > 0
    assert_same_runs(source, translation, [[x] for x in values], outputs=2)
