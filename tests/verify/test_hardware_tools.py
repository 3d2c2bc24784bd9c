"""Yosys, ABC and CaDiCaL read what we write, and agree with it."""

import json
import random
import shutil
import subprocess
from dataclasses import replace

import pytest
from explicit_search import bit_rows, counter, first_bad_round, model, mutated, random_hardware
from random_models import dense_network, random_network, random_program

import bnlkit
from bnlkit.model.io.verilog_words import RESERVED

pytestmark = pytest.mark.slow


def needs(tool):
    return pytest.mark.skipif(
        not shutil.which(tool), reason=f"{tool} is not installed; Debian has a package of that name"
    )


def output_of(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=60, check=False).stdout


def synthesised(subject, folder, options="-symbols"):
    bnlkit.save(bnlkit.translate_model(subject, "aiger").model, folder / "top.v")
    steps = f"read_verilog {folder}/top.v; synth -flatten; dffunmap; aigmap; write_aiger {options} {folder}/top.aig"
    subprocess.run(["yosys", "-q", "-p", steps], check=True, timeout=60)
    return bnlkit.load(folder / "top.aig")


def test_exported_programs_print_what_they_printed():
    for seed in range(10):
        program = random_program(seed)
        for subject in (program, bnlkit.translate_model(program, "sc").model):
            translation = bnlkit.translate_model(subject, "aiger")
            assert bnlkit.equiv(subject, translation.model).verdict == "proved"
        hardware = bnlkit.translate_model(program, "aiger").model
        for given in bit_rows(2):
            rounds = bnlkit.run(hardware, stream=[given, *random.Random(seed).choices(bit_rows(2), k=9)], outputs=10)
            shown = [(o.round, o.values[:2]) for o in rounds.outputs if all(o.values[2:])]
            assert shown == [
                (o.round, o.values) for o in bnlkit.run(program, given, outputs=10).outputs if o.round < 10
            ]


@needs("yosys")
@pytest.mark.parametrize(
    ("network", "options"),
    [
        (dense_network(1, "F(2,1,2)", [2, 1]), "-symbols"),
        (random_network(1, hidden=1), "-zinit"),
        (random_network(1, hidden=1, streams=1), "-symbols"),
    ],
)
def test_a_network_survives_synthesis(network, options, tmp_path):
    hardware = synthesised(network, tmp_path, options)
    assert bnlkit.equiv(network, hardware).verdict == "proved"
    assert bnlkit.equiv(replace(network, biases=-1 - network.biases), hardware).verdict == "refuted"


@needs("yosys")
def test_awkward_names_stay_ports(tmp_path):
    program = model(
        "wire :- n1; n1 :- clk ^ a.b; clk :- valid; a.b :- wire; valid :- !clk; .print wire valid; .attention n1"
    )
    hardware = synthesised(program, tmp_path)
    assert {"wire_", "n1", "a.b", "wire_out"} < set(hardware.symbols.values())
    assert bnlkit.equiv(program, hardware).verdict == "proved"
    assert bnlkit.equiv(bnlkit.translate_model(program, "aiger").model, hardware).verdict == "proved"


@needs("verilator")
@needs("yosys")
def test_verilator_accepts_ports_named_like_the_module_or_any_keyword(tmp_path):
    def linted():
        return subprocess.run(["verilator", "--lint-only", tmp_path / "top.v"], capture_output=True, text=True)

    names = [*sorted(RESERVED - {"true", "false"}), "top", "top_", "clk", "Set", "a.b"]
    ring = model("; ".join(f"{name} :- !{names[k - 1]}" for k, name in enumerate(names)) + "; .by-name; .print top")
    assert bnlkit.equiv(ring, synthesised(ring, tmp_path), engine="sweep").verdict == "proved"
    assert linted().returncode == 0, linted().stderr
    (tmp_path / "top.v").write_text((tmp_path / "top.v").read_text().replace("wire delete_,", "wire delete, delete_,"))
    assert "C++ keyword" in linted().stderr


@needs("yosys")
def test_the_names_that_yosys_gives_a_register(tmp_path):
    def compiled(body, options=""):
        (tmp_path / "t.v").write_text(f"module t(input clk, d, output y); reg p, q; reg s = 1; {body} endmodule")
        steps = f"read_verilog {tmp_path}/t.v; proc; opt_clean; techmap; dffunmap; aigmap"
        subprocess.run(["yosys", "-q", "-p", f"{steps}; write_aiger -symbols {options} {tmp_path}/t.aig"], check=True)
        return bnlkit.load(tmp_path / "t.aig")

    plain = "assign y = p & !q & s; always @(posedge clk) begin p <= d; q <= !d; s <= s | d; end"
    aliased = "wire a = q; assign y = p & !a & s; always @(posedge clk) begin s <= s | d; q <= !d; p <= d; end"
    assert "a q" in compiled(aliased).symbols.values()
    result = bnlkit.equiv(compiled(plain), compiled(aliased))
    assert (result.verdict, result.caveats) == ("proved", ())
    zeroed = compiled(aliased, "-zinit")
    assert "!s" in zeroed.symbols.values() and bnlkit.check(zeroed, never="!s").verdict == "proved"
    assert "init:q" in bnlkit.check(zeroed, never="q & y").assumed["first values"]


@needs("yosys")
def test_reset_functions_survive_verilog(tmp_path):
    circuit = model("aag 4 1 2 1 1; 2; 4 5 1; 6 6 8; 6; 8 4 3; i0 d; o0 y", ".aag")
    assert bnlkit.equiv(circuit, synthesised(circuit, tmp_path)).verdict == "proved"


@needs("berkeley-abc")
@needs("yosys")
def test_other_tools_read_a_circuit_with_the_names_of_genes(tmp_path):
    genes = model("NF-kB, !IκB; IκB, NF-kB & Ca2+; Ca2+, Ca2+", ".bnet")
    bnlkit.save(bnlkit.translate_model(genes, "aiger").model, tmp_path / "genes.aig")
    assert "3/    3" in output_of("berkeley-abc", "-c", f"read {tmp_path}/genes.aig; print_stats")
    subprocess.run(["yosys", "-q", "-p", f"read_aiger -clk_name clk {tmp_path}/genes.aig"], check=True)
    assert bnlkit.equiv(genes, synthesised(genes, tmp_path)).verdict == "proved"


def assert_confirmed(folder):
    index = json.loads((folder / "index.json").read_text())
    assert index["verdict"] == "proved" and index["obligations"]
    for obligation in index["obligations"]:
        assert "s UNSATISFIABLE" in output_of("cadical", "-q", folder / obligation["file"])


@needs("cadical")
@pytest.mark.parametrize("engine", ["auto", "bdd", "enumeration", "induction", "pdr"])
def test_cadical_confirms_the_obligations(engine, tmp_path):
    for seed in [seed for seed in range(10) if first_bad_round(random_hardware(seed)) is None]:
        bnlkit.check(random_hardware(seed), engine=engine, emit=tmp_path)
        assert_confirmed(tmp_path)
    left = model("A :- !A; B :- B; .print A")
    right = model("A :- A ^ G; B :- B; G(0) :- true; G :- !G | (A ^ B); .print A; .attention G")
    bnlkit.equiv(left, right, engine=engine, emit=tmp_path)
    assert_confirmed(tmp_path)


@needs("cadical")
@needs("berkeley-abc")
@pytest.mark.parametrize("engine", ["auto", "sweep"])
def test_other_solvers_confirm_a_translation(engine, tmp_path):
    network = dense_network(1, "F(3,2,2)", [2, 1])
    bnlkit.equiv(network, bnlkit.translate_model(network, "bnl").model, engine=engine, emit=tmp_path)
    assert_confirmed(tmp_path)
    assert "UNSATISFIABLE" in output_of("berkeley-abc", "-c", f"read {tmp_path}/miter.aig; iprove")


@needs("cadical")
def test_an_obligation_that_fails_is_satisfiable(tmp_path):
    from bnlkit.verify.engines.export import as_dimacs

    hardware = random_hardware(0)
    (tmp_path / "open.cnf").write_bytes(as_dimacs(hardware.aig, int(hardware.bad[0])))
    assert "s SATISFIABLE" in output_of("cadical", "-q", tmp_path / "open.cnf")


def abc_replays(circuit, witness, folder):
    """Whether ABC's simulator, given the witness's input vectors, sees an output become 1."""
    status, _, state, *vectors, end = witness.read_text().splitlines()
    assert (status, end) == ("1", ".") and "1" not in state
    (folder / "vectors").write_text(f"snl_SAT 0 unknown 0 {len(vectors) - 1}\n{state}\n{''.join(vectors)}\n")
    report = output_of("berkeley-abc", "-c", f"read {circuit}; read_status {folder}/vectors; testcex -a")
    return "cex is correct" in report


@needs("berkeley-abc")
def test_abc_replays_our_witnesses(bnl, tmp_path):
    (tmp_path / "toggle.aag").write_text("aag 6 1 2 0 3 1\n2\n4 10\n12 4\n12\n6 5 3\n8 4 2\n10 9 7\n")
    bnlkit.save(bnlkit.load(tmp_path / "toggle.aag"), tmp_path / "toggle.aig")
    assert bnl("check", tmp_path / "toggle.aig", "--witness", tmp_path / "w.aiw").code == 1
    assert abc_replays(tmp_path / "toggle.aig", tmp_path / "w.aiw", tmp_path)
    (tmp_path / "w.aiw").write_text("1\nb0\n00\n0\n0\n0\n.\n")
    assert not abc_replays(tmp_path / "toggle.aig", tmp_path / "w.aiw", tmp_path)

    text = f"{counter(3)}; A :- A; G(0) :- true; G :- RULE; .print C0; .attention G"
    pairs = [(model(text.replace("RULE", "G")), model(text.replace("RULE", "G & !(A & C2)")))]
    pairs += [(random_program(seed), mutated(random_program(seed), random.Random(seed))) for seed in range(8)]
    refuted = [
        abc_replays(tmp_path / "out/miter.aig", tmp_path / "out/counterexample.aiw", tmp_path)
        for pair in pairs
        if bnlkit.equiv(*pair, emit=tmp_path / "out").verdict == "refuted"
    ]
    assert len(refuted) > 2 and all(refuted)
