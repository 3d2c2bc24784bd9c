"""Quantised and fixed-point networks as gates: against their translations, and against each other."""

import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import product

import mutants
import numpy as np
import pytest
from quantised import every_input, fixed_network, quantised_network, random_layers
from random_models import random_network

import bnlkit
from bnlkit.model.errors import InputError
from bnlkit.model.execution.budget import UNLIMITED
from bnlkit.model.logic.formulas import NOT, XOR
from bnlkit.model.logic.names import numbered
from bnlkit.model.networks.choosing import under
from bnlkit.model.networks.fixing import in_fixed_point
from bnlkit.model.networks.headroom import may_saturate
from bnlkit.model.numbers.activations import built_in
from bnlkit.model.numbers.fixed import quantised
from bnlkit.model.numbers.formats import parse_number_format
from bnlkit.translate.arithmetic.compact.unit import FloatUnit
from bnlkit.verify.words.proof import prove_words
from bnlkit.verify.words.prover import Prover

LAYERS = random_layers(0, [2, 3, 2])


def integer_ports(**options):
    return quantised_network(LAYERS, integer_ports=True, **options)


def float_outputs():
    network = integer_ports()
    return replace(network, quantisation=replace(network.quantisation, integer_outputs=False))


def recurrent(seed, name="fixed(3,2)"):
    network = random_network(seed, "e2m3", 1, 2, streams=seed % 2)
    shapes = tuple(built_in(("relu", "identity")[k % 2], network.format) for k in range(len(network.activations)))
    thresholds = {node: min(at, 1) for node, at in network.thresholds.items()}
    return in_fixed_point(replace(network, activations=shapes, thresholds=thresholds), parse_number_format(name))[0]


NETWORKS = {
    "integer ports": integer_ports,
    "raw ports": lambda: under(integer_ports(), None, raw=True),
    "float outputs": float_outputs,
    "float ports": lambda: quantised_network(LAYERS, 8),
    "fixed point": lambda: fixed_network(LAYERS, "fixed(8,3)", pooled=True),
    "wide fixed point": lambda: fixed_network(random_layers(0, [2, 1]), "fixed(32,12)"),
    **{f"recurrent {seed}": lambda seed=seed: recurrent(seed, "fixed(6,3)") for seed in range(4)},
}


def printed(network, input):
    return network.start(tuple(map(network.format.round, input))).printed()


@pytest.mark.slow
@pytest.mark.parametrize("name", NETWORKS)
def test_translations_are_proved_by_words(name):
    proof = bnlkit.prove(NETWORKS[name]())
    assert [(check.verdict, "lemmas" in check.statistics) for check in proof.checks] == [("proved", True)] * 3
    assert not proof.caveats


@pytest.mark.parametrize("engine", ["sat", "bdd"])
def test_both_back_ends(engine):
    network = float_outputs()
    program = bnlkit.translate_model(network, "bnl").model
    assert bnlkit.equiv(network, program, engine=engine).verdict == "proved"
    broken = mutants.with_rule(program, "n5.steps.3", [None, NOT])
    assert bnlkit.equiv(network, broken, engine=engine).verdict == "refuted"


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["bnl", "sc", "sfc", "aig", "json"])
@pytest.mark.parametrize("name", ["integer ports", "float outputs"])
def test_a_stored_translation_is_proved_later(name, suffix, tmp_path):
    network, path = NETWORKS[name](), tmp_path / f"stored.{suffix}"
    kind = {"aig": "aiger", "json": "network"}.get(suffix, suffix)
    bnlkit.save(bnlkit.translate_model(network, kind, activation="relu" if suffix == "json" else None).model, path)
    for pair in ((network, bnlkit.load(path)), (bnlkit.load(path), network)):
        result = bnlkit.equiv(*pair)
        assert (result.verdict, result.caveats) == ("proved", ())


def test_a_translation_reads_and_prints_words_of_two_types():
    network = float_outputs()
    translation = bnlkit.translate_model(network, "bnl")
    for input in every_input(network)[::37]:
        bits = translation.model.start(translation.encode(input)).printed()
        assert translation.decode(bits) == printed(network, input)
        assert translation.encode(printed(network, input), output=True) == bits
        assert translation.decode(translation.encode(input), output=False) == input


@pytest.mark.slow
@pytest.mark.parametrize("name", ["integer ports", "float outputs", "narrow fixed point"])
def test_each_mutants_verdict_is_that_of_trying_every_input(name):
    network = NETWORKS.get(name, lambda: fixed_network(LAYERS, "fixed(4,2)"))()
    translation, verdicts = bnlkit.translate_model(network, "bnl"), Counter()
    wanted = {input: translation.encode(printed(network, input), output=True) for input in every_input(network)}
    for seed in range(12):
        program = mutants.mutate_rule(random.Random(seed), translation.model)
        wrong = {x for x, bits in wanted.items() if program.start(translation.encode(x)).printed() != bits}
        by_words = prove_words(network, program, translation.encoding, Prover("sat", UNLIMITED))
        assert by_words.verdict in ("refuted" if wrong else "proved", "unknown")
        result = bnlkit.equiv(network, program)
        assert result.counterexample.input in wrong if wrong else result.verdict == "proved"
        verdicts[result.verdict] += 1
    assert verdicts["refuted"] and verdicts["proved"]


def test_a_fault_in_one_step_of_a_float_input_is_found():
    network = NETWORKS["float ports"]()
    program = bnlkit.translate_model(network, "bnl").model
    one_value = mutants.spells("n0", program.ports.encoding.encode_values([Fraction(3, 7)]))
    found = bnlkit.equiv(network, mutants.with_rule(program, "n2.steps.0", [None, *one_value, XOR])).counterexample
    assert found.input[0] == network.format.round(Fraction(3, 7))
    assert found.left == printed(network, found.input) != found.right


def test_words_that_a_type_lacks_are_no_inputs():
    network = integer_ports()
    first, *others = network.quantisation.quantisers
    about = replace(network.quantisation, quantisers=(first._replace(low=-7), *others))
    network = replace(network, quantisation=about, format=quantised(-7, 7, Fraction(first.scale), first.zero))
    program = bnlkit.translate_model(network, "bnl").model
    for word, verdict in (([1, 0, 0, 0], "proved"), ([1, 0, 0, 1], "refuted")):
        changed = mutants.with_rule(program, "n5.steps.0", [None, *mutants.spells("n0", word), XOR])
        assert [bnlkit.equiv(network, changed, engine=engine).verdict for engine in ("sat", "pdr")] == [verdict] * 2


@pytest.mark.parametrize("name", ["float ports", "fixed point"])
def test_words_are_found_without_their_names(name):
    network = NETWORKS[name]()
    program = bnlkit.translate_model(network, "bnl").model
    renamed = replace(program, names=numbered("P", len(program.names)))
    assert prove_words(network, renamed, program.ports.encoding, Prover("auto", UNLIMITED)).verdict == "proved"


def test_obligations_are_written(tmp_path):
    network = integer_ports()
    assert bnlkit.equiv(network, bnlkit.translate_model(network, "bnl").model, emit=tmp_path / "out")
    assert any(b"steps(v0)" in path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file())


def test_an_integer_layer_needs_no_float_unit(monkeypatch):
    monkeypatch.delattr(FloatUnit, "__init__")
    assert bnlkit.translate_model(integer_ports(), "bnl").size > 0


def test_the_papers_circuits_are_for_floats():
    for network in (integer_ports(), fixed_network(LAYERS, "fixed(4,2)")):
        with pytest.raises(InputError, match="for networks of floats"):
            bnlkit.translate_model(network, "bnl", circuits="paper")


def test_only_a_network_that_may_overflow_has_that_caveat():
    network = integer_ports(arithmetic="onnxruntime-unfused")
    assert not may_saturate(network.graph)
    huge = replace(network, weights=np.full_like(network.weights, network.stored_format.top))
    assert may_saturate(huge.graph)
    assert "saturate" in bnlkit.prove(huge, to="bnl").caveats[0]


PAIRS = {
    "two runtimes": lambda: (integer_ports(), integer_ports(arithmetic="onnxruntime-unfused")),
    "two types of output": lambda: (integer_ports(), float_outputs()),
    "two scales": lambda: (integer_ports(), integer_ports(reach=0.7)),
    "into floats": lambda: (integer_ports(), quantised_network(LAYERS)),
    "into fixed point": lambda: (integer_ports(), fixed_network(LAYERS, "fixed(8,3)")),
    "two widths": lambda: (fixed_network(LAYERS, "fixed(4,2)"), fixed_network(LAYERS, "fixed(6,1)")),
}


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["pdr", "sat", "bdd"])
@pytest.mark.parametrize("name", PAIRS)
def test_two_networks_are_compared_on_all_of_the_lefts_values(name, engine):
    left, right = PAIRS[name]()
    gaps = {
        input: max(abs(a - b) for a, b in zip(printed(left, input), printed(right, input), strict=True))
        for input in every_input(left)
    }
    widest = max(gaps.values())
    assert bnlkit.equiv(left, right, engine=engine, compare=f"within:{widest}" if widest else "exact")
    if widest:
        found = bnlkit.equiv(left, right, engine=engine, compare=f"within:{widest * (1 - Fraction(1, 2**40))}")
        assert gaps[found.counterexample.input] == widest


def test_strong_equivalence_sees_an_inner_node():
    network = integer_ports()
    hidden = replace(network, outputs=network.inputs[:1])
    about = network.quantisation
    changed = replace(hidden, quantisation=replace(about, weights=-about.weights))
    assert bnlkit.equiv(hidden, hidden, strong=True) and bnlkit.equiv(hidden, changed, engine="pdr")
    assert bnlkit.equiv(hidden, changed, strong=True).verdict == "refuted"
    assert bnlkit.equiv(recurrent(0), recurrent(0), strong=True)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2, 4])
def test_attractors_in_fixed_point(seed):
    network = recurrent(seed)
    fmt, cycles = network.format, set()
    for ordinals in product(range(fmt.bottom, fmt.top + 1), repeat=len(network.names)):
        seen = [tuple(map(fmt.value, ordinals))]
        while seen[-1] not in seen[:-1]:
            seen.append(tuple(network.next_value(node, seen[-1]) for node in network.computed))
        cycles.add(frozenset(seen[seen.index(seen[-1]) :]))
    found = bnlkit.attractors(network, all_states=True)
    assert {frozenset(attractor.states) for attractor in found.attractors} == cycles
