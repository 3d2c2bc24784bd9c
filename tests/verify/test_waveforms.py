"""A circuit's waveform shows its latches."""

import re

COUNTER = """aag 6 1 2 1 3
2
4 5
6 11 6
12
8 6 4
10 9 1
12 4 2
i0 go
l0 tick !tock
l1 seed
o0 hit
"""


def traces(text):
    """For each scope and signal, its values in all rounds."""
    definitions, changes = text.split("$enddefinitions $end\n")
    names = {}
    for scope in definitions.split("$scope module ")[1:]:
        names |= {code: f"{scope.split()[0]}.{name}" for code, name in re.findall(r"wire 1 (\S+) (\S+)", scope)}
    found, now = dict.fromkeys(names.values(), ""), {}
    for round_ in changes.split("#")[1:-1]:
        now |= {names[change[1:]]: change[0] for change in round_.split()[1:]}
        found = {name: values + now[name] for name, values in found.items()}
    return found


def test_check_shows_each_latch_under_each_name(bnl, tmp_path):
    (tmp_path / "c.aag").write_text(COUNTER)
    for options in ([], ["--never", "tick & go"]):
        assert bnl("check", tmp_path / "c.aag", "--vcd", tmp_path / "w.vcd", "--engine", "bmc", *options).code == 1
        shown = traces((tmp_path / "w.vcd").read_text())
        assert sorted(shown) == [f"top.{name}" for name in ("go", "hit", "printing", "seed", "tick", "tock")]
        assert (shown["top.tick"], shown["top.tock"], shown["top.hit"], shown["top.seed"][1]) == ("01", "10", "01", "0")


def test_equiv_shows_the_latches_of_a_circuit_against_any_model(bnl, tmp_path):
    (tmp_path / "c.aag").write_text(COUNTER)
    (tmp_path / "zero.aag").write_text("aag 1 1 0 1 0\n2\n0\n")
    (tmp_path / "zero.bnl").write_text("go :- go\nhit(0) :- 0\nhit :- 0\n.print hit\n")
    for other in ("zero.aag", "zero.bnl"):
        arguments = tmp_path / other, tmp_path / "c.aag", "--vcd", tmp_path / "w.vcd", "--engine", "bmc"
        assert bnl("equiv", *arguments).code == 1
        assert traces((tmp_path / "w.vcd").read_text())["right.tick"] == "01"
