import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bnlkit
from bnlkit.model.logic.aig import Builder, source_literals
from bnlkit.model.logic.hardware import Hardware
from bnlkit.verify.reference import naturals

FILES = {
    "flip.bnl": "A :- !A\n.print A\n",
    "slow.bnl": "A :- A ^ T\nT(0) :- false\nT :- !T\n.print A\n.attention T\n",
    "stuck.bnl": "A :- false\n.print A\n",
    "two.bnl": "A :- B\nB :- A\n.print A\n",
    "toggle.aag": "aag 5 1 1 0 3 1\n2\n4 10 0\n4\n6 5 3\n8 4 2\n10 9 7\ni0 enable\nb0 on\x1b[2J\n",
    "net.json": '{"bnlkit": "network", "version": 1, "format": "e4m3", "feedforward": true, "nodes": ['
    '{"name": "x", "input": true}, {"name": "y", "output": true, "from": {"x": "3"}}]}',
    "big.vnnlib": "(declare-const X_0 Real)(declare-const Y_0 Real)"
    "(assert (>= X_0 1))(assert (<= X_0 2))(assert (>= Y_0 6))",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def multipliers():
    """x × y and y × x on 24 bits, which no engine gets through."""
    for name, order in (("xy.aig", 1), ("yx.aig", -1)):
        builder, none = Builder(48), np.zeros(0, np.int32)
        product = naturals.multiply(builder, *source_literals(0, 48).reshape(2, 24).tolist()[::order])
        bnlkit.save(Hardware(builder.graph(), none, none, np.array(product, np.int32)), name)
    return "xy.aig", "yx.aig"


def test_a_proof_gives_delay_and_pairing(bnl):
    finished = bnl("equiv", "flip.bnl", "slow.bnl", "--json")
    assert finished.code == 0
    assert finished.json | {"verdict": "proved", "delay": 2, "precomputation": 1} == finished.json
    assert finished.json["assumed"] == {"ports": "paired by position"}


def test_a_counterexample_is_shown_side_by_side(bnl):
    finished = bnl("equiv", "slow.bnl", "stuck.bnl", "--vcd", "run.vcd")
    rows = [line.split() for line in finished.out.splitlines()]
    assert finished.code == 1 and ["input", "A", "=", "0"] in rows
    assert ["0", "1", "0", "0", "0"] in rows and ["1", "3", "1", "1", "0", "<-", "differs"] in rows
    assert Path("run.vcd").read_text().split("$enddefinitions $end\n")[1].split() == (
        ["#0", "0v0", "0v1", "0v2", "1v3", "0v4", "0v5", "#1", "1v0", "#2", "0v0", "1v2", "#3", "1v0", "#4"]
    )
    found = bnl("equiv", "slow.bnl", "stuck.bnl", "--json").json["counterexample"]
    assert found | {"input": ["0"], "output_index": 1, "left": ["1"], "right": ["0"]} == found


def test_two_formats_of_one_network(bnl):
    arguments = "equiv", "net.json", "net.json", "--right-format", "fp16", "--domain", "1:2"
    assert bnl(*arguments, "--vcd", "run.vcd").code == 1 and "$var real 64" in Path("run.vcd").read_text()
    assert bnl(*arguments, "--compare", "within:0.25").code == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["two.bnl"], "ports do not match"),
        (["missing.bnl"], "missing.bnl: cannot read"),
        (["flip.bnl", "--engine", "zz"], "unknown engine"),
        (["flip.bnl", "--compare", "argmax"], "needs two networks"),
        (["flip.bnl", "--right-format", "fp16"], "two networks"),
        (["flip.bnl", "--timeout", "0"], "positive number"),
        (["flip.bnl", "--emit", "two.bnl"], "name a folder"),
        (["stuck.bnl", "--vcd", "no/such.vcd"], "folder that exists"),
    ],
)
def test_bad_input(bnl, arguments, message):
    finished = bnl("equiv", "flip.bnl", *arguments)
    assert finished.code == 2 and message in finished.err


def test_emit_replaces_only_its_own_files(bnl):
    Path("out").mkdir()
    Path("out/index.json").write_text("{}")
    assert bnl("equiv", "flip.bnl", "slow.bnl", "--emit", "out").code == 2
    Path("out/index.json").rename("out/mine.json")
    assert bnl("equiv", "flip.bnl", "slow.bnl", "--emit", "out").code == 0
    assert bnl("equiv", "flip.bnl", "stuck.bnl", "--emit", "out").code == 1
    assert sorted(os.listdir("out")) == [
        "counterexample.aiw",
        "counterexample.vcd",
        "index.json",
        "mine.json",
        "miter.aig",
    ]
    assert json.loads(Path("out/index.json").read_text())["verdict"] == "refuted"


def test_a_time_out_is_unknown(bnl, multipliers):
    finished = bnl("equiv", *multipliers, "--timeout", "0.5", "--json")
    assert (finished.code, finished.json["verdict"], finished.json["reason"]) == (3, "unknown", "time limit")


def test_ctrl_c_leaves_nothing_behind(multipliers):
    command = [sys.executable, "-m", "bnlkit.cli", "equiv", *multipliers, "--emit", "out"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        assert "s] " in process.stderr.readline()  # progress
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(30) == 3 and "interrupted" in process.stderr.read()
    assert not Path("out").exists()
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


def test_check_of_a_circuit(bnl):
    finished = bnl("check", "toggle.aag", "--witness", "w.aiw", "--vcd", "w.vcd", "--engine", "bmc")
    assert finished.code == 1 and "in round 1" in finished.out and "on\\x1b[2J is 1" in finished.out
    assert Path("w.aiw").read_text().startswith("1\nb0\n0\n1\n") and " enable $end" in Path("w.vcd").read_text()
    assert bnl("check", "slow.bnl", "--never", "T & !T").code == 0


def test_check_of_a_network(bnl):
    finished = bnl("check", "net.json", "big.vnnlib", "--result", "out.txt")
    assert finished.code == 1 and "input bits" in finished.out
    assert Path("out.txt").read_text() == "sat\n((X_0 2)\n (Y_0 6))\n"
    assert [bnl("check", "net.json", "--no-saturation", "--domain", box).code for box in ("0:9", "0:448")] == [0, 1]
