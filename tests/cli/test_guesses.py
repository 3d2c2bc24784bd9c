"""A natural first guess ends in a message that says what to type instead."""

from pathlib import Path

import pytest

from bnlkit.cli import group


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("compare a.onnx b.onnx", "`bnl equiv` compares"),
        ("equiv a.onnx b.onnx --tolerance=0.1", "--compare within:"),
        ("equiv net.pt net.onnx", "torch.onnx.export"),
        ("equiv cell.bnet gates.v", "write_aiger"),
        ("translate cell.bnet --to verilog -o cell.v", "after -o"),
        ("run cell.bnet --input x.npy", "--batch"),
        ("attractors cell.bnet --knockout A", "--set GENE=off"),
        ("attractors cell.bnet --async", "only synchronous"),
        ("attractors cell.bnet --set A=KO", "off or 0 for a knock-out"),
        ("attractors cell.bnet --basin", "--basins"),
    ],
)
def test_a_guess_gets_its_remedy(line, remedy, bnl, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cell.bnet").write_text("A, B\nB, A\n")
    Path("gates.v").write_text("module top; endmodule\n")
    finished = bnl(*line.split(), "--json")
    assert finished.code == 2 and remedy in finished.err and remedy in finished.json["error"]


def test_the_help_describes_each_command_in_full(bnl):
    listed = bnl("--help").out.partition("Commands:")[2]
    assert "..." not in listed and all(f"\n  {name} " in listed for name in group.bnl.list_commands(None))
