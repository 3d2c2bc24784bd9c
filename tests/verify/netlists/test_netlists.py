"""A network against what synthesis makes of it. NETLIST_MUTANTS=200 tries more faults."""

import os
import random
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from gate_suites import equiv, verdicts, write_suite
from netlists import (
    bus,
    grown,
    is_right,
    needs_tools,
    port,
    spoiled,
    synthesised,
    with_fault_inside,
    with_gate_changed,
    with_latch_changed,
    with_pin_tied,
    with_symbols_swapped,
    with_time_bomb,
    without_pin,
)
from quantised import quantised_network, random_layers
from random_models import dense_network

import bnlkit
from bnlkit import chains, testing
from bnlkit.model.execution.budget import Budget
from bnlkit.model.logic.aig import Builder, source_literals
from bnlkit.model.networks import Network, Node
from bnlkit.model.networks.choosing import both_under
from bnlkit.model.numbers.activations import built_in
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.rounds import Rounds
from bnlkit.verify.engines.patterns import random_patterns
from bnlkit.verify.equivalence.ports.bit_names import export_names
from bnlkit.verify.netlists.cells import by_cells

MUTANTS = int(os.environ.get("NETLIST_MUTANTS", 6))
RESYN2 = "balance; rewrite; refactor; balance; rewrite; rewrite -z; balance; refactor -z; rewrite -z; balance"


@cache
def network_of(form):
    """`wide` has too many inputs to try them all."""
    if form in ("combinational", "wide"):
        return dense_network(3, "e4m3", [4, 2, 1]) if form == "wide" else dense_network(5, "e3m2", [2, 2, 2])
    fmt = parse_format("e2m1")
    plain, relu = built_in("identity", fmt), built_in("relu", fmt)
    half, one, more = (fmt.ordinal(Fraction(k, 2)) for k in (1, 2, 3))
    if form == "pipeline":
        hidden = Node("h", relu, bias=half, weights={0: more})
        nodes = [Node("x", plain, input=True), hidden, Node("z", plain, bias=-one, weights={1: half}, output=True)]
        return Network.of(fmt, nodes, feedforward=True)
    threshold = {"threshold": half} if form == "attentive" else {}
    given = Node("u", plain, stream=True) if form == "scheduled" else Node("u", plain, input=True, weights={1: -one})
    nodes = [given, Node("s", plain, bias=half, weights={0: one, 1: half}, output=True, **threshold)]
    return Network.of(fmt, nodes, **({"rounds": Rounds.periodic(1, 2)} if form == "scheduled" else {}))


def case(form, **options):
    return network_of(form), synthesised(network_of(form), form == "pipeline", **options)


CLOCKED = ["pipeline", "attentive", "scheduled"]
FORMS = ["combinational", *CLOCKED]


@pytest.mark.slow
@needs_tools
@pytest.mark.parametrize("form", FORMS)
def test_a_synthesised_netlist_is_proved_in_either_order(form):
    for script in (None, "dc2"):
        network, netlist = case(form, abc=script)
        for result in (bnlkit.equiv(network, netlist), bnlkit.equiv(netlist, network, engine="sat")):
            assert (result.verdict, result.caveats, result.assumed["ports"]) == ("proved", (), "paired by name")
            assert "word by word" in result.method
            assert result.assumed.get("power-up") == ("any state" if form in CLOCKED else None)
    assert ("latency of 2" in result.assumed["netlist"]) == (form == "pipeline")


@needs_tools
@pytest.mark.parametrize("form", FORMS)
def test_ports_without_names_are_a_caveat(form):
    network, netlist = case(form)
    for circuit in [netlist, without_pin(netlist, "clk")] if form in CLOCKED else [netlist]:
        result = bnlkit.equiv(network, replace(circuit, symbols={}))
        assert result.verdict == "proved" and "least significant bit first" in result.caveats[0]


@needs_tools
@pytest.mark.parametrize("form", ["pipeline", "attentive"])
def test_first_values_may_come_from_pins(form):
    network, netlist = case(form, flags="-zinit -symbols")
    assert any(name.startswith("init:") for name in netlist.names("i"))
    for circuit in (netlist, replace(netlist, symbols={})):
        result = bnlkit.equiv(network, circuit)
        assert (result.verdict, result.assumed["power-up"]) == ("proved", "any state")


@pytest.mark.slow
@needs_tools
@pytest.mark.parametrize("script", ["dc2", RESYN2, "dch; if -K 4; mfs2; strash"])
def test_a_netlist_with_many_inputs_is_swept(script):
    assert bnlkit.equiv(*case("wide", abc=script)).verdict == "proved"


@needs_tools
def test_a_quantised_pipeline_survives_retiming():
    network = quantised_network(random_layers(1, [3, 2, 1]), integer_ports=True)
    netlist = synthesised(network, True, "zero; retime -M 4; strash; dc2")
    assert bnlkit.equiv(network, netlist, engine="sat").verdict == "proved"


@pytest.mark.slow
@needs_tools
@pytest.mark.parametrize("form", FORMS)
def test_mutants_get_the_verdict_of_exhaustive_simulation(form):
    (network, netlist), rng = case(form), random.Random(form)
    mutants = [with_gate_changed(netlist, rng) for _ in range(MUTANTS)]
    if form in CLOCKED:
        mutants += [with_latch_changed(netlist, rng) for _ in range(MUTANTS // 2)]
        mutants += [with_pin_tied(netlist, "rst", 0), with_pin_tied(netlist, "in_valid", 1)]
        mutants += [with_symbols_swapped(netlist, "rst", "in_valid"), with_time_bomb(netlist, 2)]
    else:
        mutants += [with_symbols_swapped(netlist, *names) for names in (network.input_names, network.output_names)]
    wanted = ["proved" if is_right(network, mutant, 2) else "refuted" for mutant in [netlist, *mutants]]
    found = [bnlkit.equiv(network, m, engine=("auto", "sat")[k % 2]).verdict for k, m in enumerate([netlist, *mutants])]
    assert found == wanted and wanted[0] == "proved" and "refuted" in wanted


@pytest.mark.slow
@needs_tools
@pytest.mark.parametrize("form", ["pipeline", "attentive"])
def test_a_time_bomb_is_never_proved(form):
    network, netlist = case(form)
    assert bnlkit.equiv(network, with_time_bomb(netlist, 20), timeout=1.5).verdict != "proved"
    late = bnlkit.equiv(network, with_time_bomb(netlist, 6))
    assert late.verdict == "refuted" and int(late.counterexample.trace[0].right_round) % 64 == 63


@needs_tools
def test_a_proof_that_needs_the_first_state_says_so():
    network, netlist = case("pipeline")
    builder, larger, _, stuck = grown(netlist, latches=1)
    netlist = spoiled(builder, larger, stuck[0])
    assert "start as the file says" in bnlkit.equiv(network, netlist).caveats[0]
    assert bnlkit.equiv(network, replace(netlist, reset=np.full_like(netlist.reset, -1))).verdict == "refuted"


@needs_tools
@pytest.mark.parametrize("form", ["combinational", "pipeline"])
def test_other_pins_and_constraints_are_refused(form):
    network, netlist = case(form)
    builder, larger, pin, _ = grown(netlist, pins=1)
    extra = spoiled(builder, larger, pin[0])
    named = [replace(extra, symbols={**extra.symbols, ("i", netlist.pins): name}) for name in ("init:x", "clk", "test")]
    for circuit in [*named, replace(extra, symbols={}), replace(netlist, constraints=source_literals(1, 1))]:
        with pytest.raises(bnlkit.InputError):
            bnlkit.equiv(network, circuit)


@pytest.mark.slow
@needs_tools
def test_a_rare_fault_deep_inside_is_found_and_a_domain_may_exclude_it():
    network, netlist = case("wide", abc="dc2")
    values = tuple(map(Fraction, ("1.25", "-0.375", "3.5", "0.8125")))
    right = network.start(values).printed()
    words, row = network.words("binary"), [0] * netlist.pins
    for name, value in zip(network.input_names, values, strict=True):
        for pin, bit in zip(bus(netlist, "i", name, 8), words.encode_values([value]), strict=True):
            row[pin] = bit
    mutants = (with_fault_inside(network, netlist, node, values) for node in range(netlist.aig.nodes // 2, 10**6, 7))
    shown = bnlkit.run(netlist, stream=[row], outputs=1).outputs
    mutant = next(m for m in mutants if bnlkit.run(m, stream=[row], outputs=1).outputs != shown)
    found = bnlkit.equiv(mutant, network).counterexample
    assert (found.input, found.right) == (values, right) and found.left != right
    assert bnlkit.equiv(network, mutant, domain="-4:1,...").verdict == "proved"


@needs_tools
def test_a_fault_comes_in_numbers_with_its_cycle(tmp_path):
    network, netlist = case("scheduled")
    outputs = netlist.outputs.copy()
    outputs[port(netlist, "o", "s[0]")] ^= 1
    found = bnlkit.equiv(network, replace(netlist, outputs=outputs), emit=tmp_path).counterexample
    assert found.left == bnlkit.run(network, stream=found.stream, outputs=1).outputs[0].values != found.right
    assert f"the outputs differ in cycle {found.trace[0].right_round}" in found.note
    assert "out_valid" in (tmp_path / "counterexample.vcd").read_text()


@needs_tools
def test_the_obligations_of_a_chain_are_unsatisfiable(tmp_path):
    from pysat.formula import CNF
    from pysat.solvers import Cadical195

    assert bnlkit.equiv(*case("combinational", abc="dc2"), engine="sat", emit=tmp_path)
    files = list(tmp_path.glob("*.cnf"))
    assert "merged in a window" in (tmp_path / "index.json").read_text()
    assert not any(Cadical195(bootstrap_with=CNF(from_file=str(file)).clauses).solve() for file in files)


@needs_tools
def test_the_gate_and_the_assertions_build_the_chain(tmp_path):
    network, netlist = case("pipeline")
    for name, model in {"n.json": network, "good.aag": netlist, "bad.aig": with_pin_tied(netlist, "rst", 0)}.items():
        bnlkit.save(model, tmp_path / name)
    testing.assert_equivalent(tmp_path / "n.json", tmp_path / "good.aag")
    suite = write_suite(tmp_path, equiv("good", "n.json", "good.aag"), equiv("bad", "bad.aig", "n.json"))
    assert verdicts(bnlkit.run_gate(suite)) == {"good": "proved", "bad": "refuted"}


@needs_tools
@pytest.mark.parametrize("form", ["combinational", "wide"])
def test_a_wrong_translator_proves_nothing(form, monkeypatch):
    network, netlist = case(form)
    other = dense_network(4, str(network.format), [4, 2, 1] if form == "wide" else [2, 2, 2])
    right = chains._translated
    monkeypatch.setattr(chains, "_translated", lambda _, *how: right(network, *how))
    assert "translation was not proved" in bnlkit.equiv(other, netlist).reason
    assert bnlkit.equiv(other, bnlkit.translate_model(network, "aiger").model).verdict == "refuted"


@pytest.mark.parametrize("encoding", ["binary", "onehot"])
def test_a_flat_export_is_proved_in_a_chain(encoding):
    network = network_of("wide")
    export = bnlkit.translate_model(network, "aiger", encoding=encoding).model
    result = bnlkit.equiv(network, export)
    assert (result.delay, result.precomputation, result.assumed["delay of"]) == (1, 2, "the left")
    assert "equals its translation" in result.method and not result.caveats
    assert bnlkit.equiv(network, with_symbols_swapped(export, "n0.", "n1.")).verdict == "refuted"
    assert bnlkit.equiv(replace(export, outputs=export.outputs[::-1]), network).verdict == "refuted"


@pytest.mark.parametrize("form", ["attentive", "scheduled"])
def test_a_clocked_export_is_proved_in_a_chain(form):
    network = network_of(form)
    translation = bnlkit.translate_model(network, "aiger", encoding="binary")
    export = translation.model
    for result in (bnlkit.equiv(network, export), bnlkit.equiv(export, network)):
        assert "equals its translation" in result.method and not result.caveats
        assert (result.delay, result.precomputation) == (translation.delay, translation.precomputation)
    outputs = export.outputs.copy()
    outputs[3] ^= 1
    assert bnlkit.equiv(network, replace(export, outputs=outputs)).verdict == "refuted"


@pytest.mark.parametrize("form", ["wide", "attentive", "scheduled"])
def test_the_names_of_an_export_decide_over_its_order(form):
    network = network_of(form)
    export = bnlkit.translate_model(network, "aiger", encoding="binary").model
    given, printed = export.names("i"), export.names("o")
    for names in ((given[0], given[3]), (printed[0], printed[3])):
        assert bnlkit.equiv(network, with_symbols_swapped(export, *names)).verdict == "refuted"
    builder, sources = Builder(export.aig.sources), source_literals(0, export.aig.sources)
    sources[:3] = sources[[1, 2, 0]]
    image = builder.embed(export.aig, sources)
    symbols = {("i", pin): name for pin, name in zip((1, 2, 0), given, strict=False)}
    rotated = replace(export.rebuilt(builder.graph(), image), symbols={**export.symbols, **symbols})
    result = bnlkit.equiv(rotated, network)
    assert (result.verdict, result.assumed["ports"], result.caveats) == ("proved", "paired by name", ())


@pytest.mark.parametrize("feedforward", [True, False])
def test_the_names_that_are_looked_for_are_those_of_an_export(feedforward):
    fmt = parse_format("e2m1")
    plain = built_in("identity", fmt)
    nodes = [Node("x", plain, input=True, output=True), Node("y", plain, weights={0: 1}, output=True)]
    nodes += [Node("u", plain, stream=True, output=True)] * (not feedforward)
    network = Network.of(fmt, nodes, feedforward=feedforward)
    export = bnlkit.translate_model(network, "aiger", encoding="binary").model
    given, printed = export_names(network, network.words("binary"))
    assert (given, printed) == (export.names("i"), export.names("o")[: len(printed)])


@pytest.mark.parametrize("name", ["n0.3", "u[0]"])
def test_a_name_that_position_overrules_is_a_caveat(name):
    network = network_of("attentive")
    export = bnlkit.translate_model(network, "aiger", encoding="binary").model
    result = bnlkit.equiv(network, replace(export, symbols={("i", 0): name, ("o", 4): "valid"}))
    assert result.verdict == "proved" and f"port '{name}' is paired by its position" in result.caveats[0]


def test_names_say_which_pins_of_an_export_are_streams():
    fmt = parse_format("e2m1")
    plain, one = built_in("identity", fmt), fmt.ordinal(Fraction(1))
    nodes = [Node("x", plain, input=True, weights={0: one}), Node("u", plain, stream=True)]
    network = Network.of(fmt, [*nodes, Node("y", plain, weights={0: one, 1: -one}, output=True)])
    export = bnlkit.translate_model(network, "aiger", encoding="binary").model
    assert bnlkit.equiv(network, with_symbols_swapped(export, "n0.3", "n1.in.3")).verdict == "refuted"


@needs_tools
@pytest.mark.parametrize(("bit", "is_within"), [("y[0]", True), ("y[15]", False)])
def test_a_fault_says_if_it_is_only_of_the_polynomial(bit, is_within):
    fmt = parse_format("bf16")
    nodes = [Node("x", built_in("identity", fmt), input=True)]
    nodes += [Node("y", built_in("hardswish", fmt), weights={0: fmt.ordinal(Fraction(1))}, output=True)]
    network = both_under(*[Network.of(fmt, nodes, feedforward=True)] * 2, "sequential", None, False)[0]
    netlist = synthesised(network, steps="hierarchy -top top; proc; flatten; techmap; opt_clean")
    outputs = netlist.outputs.copy()
    outputs[port(netlist, "o", bit)] ^= 1
    result = bnlkit.equiv(network, replace(netlist, outputs=outputs), domain="1:1", arithmetic="sequential")
    assert result.verdict == "refuted"
    assert any("only for our polynomials" in text for text in result.caveats) == is_within


def test_an_export_may_print_bad_states():
    network = network_of("wide")
    export = bnlkit.translate_model(network, "aiger", encoding="binary").model
    for bad, verdict in ((export.outputs, "proved"), (export.outputs[::-1], "refuted")):
        assert bnlkit.equiv(network, replace(export, outputs=export.bad, bad=bad, symbols={})).verdict == verdict


@needs_tools
@pytest.mark.parametrize(("form", "sign"), [("pipeline", "x[3]"), ("scheduled", "u[3]")])
@pytest.mark.parametrize("when", ["during a reset", "at power-up"])
def test_pins_that_are_not_taken_may_leave_the_domain(form, sign, when):
    """A negative word in a cycle that takes none sets a latch, which spoils an output."""
    network, netlist = case(form)
    builder, larger, _, (poisoned, started) = grown(netlist, latches=2)
    reset, in_valid, negative = (2 + 2 * port(netlist, "i", name) for name in ("rst", "in_valid", sign))
    untaken = reset if when == "during a reset" else builder.and_(started ^ 1, reset ^ 1)
    larger.next[-2:] = builder.or_(poisoned, builder.all_([untaken, in_valid, negative])), 1
    assert bnlkit.equiv(network, spoiled(builder, larger, poisoned), domain="0:3").verdict == "refuted"


@needs_tools
def test_a_fault_is_shown_on_modest_numbers(monkeypatch):
    monkeypatch.setattr("bnlkit.verify.modest_numbers._SECONDS", 600)
    monkeypatch.setattr("bnlkit.verify.netlists.replay.is_extreme", lambda *_: True)
    network, netlist = case("combinational")
    found = bnlkit.equiv(network, replace(netlist, outputs=netlist.outputs ^ 1)).counterexample
    assert all(abs(x) <= 1 and (4 * x).denominator == 1 for x in found.input)
    assert found.left == network.start(found.input).printed()


def test_cells_cover_every_input():
    """Two wide words, of which only a few comparisons are read. The goal needs a rare cell of each."""
    builder, sources = Builder(48), source_literals(0, 48).reshape(2, 24)
    secrets = np.random.default_rng(0).integers(0, 2, (2, 24))
    x, y = (builder.all_(word ^ 1 ^ secret) for word, secret in zip(sources, secrets, strict=True))
    both, likely = builder.and_(x, y), random_patterns(np.random.default_rng(1), 48, 2)
    never = builder.and_(both, builder.xor(x, y))
    assert by_cells(builder.graph(), both, 24, likely, Budget()).tolist() == secrets.ravel().tolist()
    assert by_cells(builder.graph(), never, 24, likely, Budget()) is True
    wide = builder.and_(builder.differ(*sources), both)
    assert by_cells(builder.graph(), wide, 24, likely, Budget()) is False
