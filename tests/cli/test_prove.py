"""`bnl prove`, and how the command stops."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import pytest
from random_models import dense_network

import bnlkit
from bnlkit.model.errors import OutOfBudget


@pytest.mark.slow
def test_the_main_job(bnl, examples):
    finished = bnl("prove", examples / "iris.onnx", "--format", "e4m3", "--json")
    assert (finished.code, finished.json["verdict"]) == (0, "proved")
    assert [check["to"] for check in finished.json["checks"]] == ["bnl", "sc", "sfc"]
    for check in finished.json["checks"]:
        assert check["assumed"].items() >= {"format": "e4m3", "encoding": "onehot"}.items()
        assert check["delay"] > 1 and check["precomputation"] >= 0 and "lemmas" in check["method"]
    assert "rounded to e4m3" in finished.err


def test_a_file_is_checked_as_it_is_on_disk(bnl, examples, tmp_path):
    network, path = examples / "oscillator.json", tmp_path / "net.bnl"
    reported = bnl("translate", network, "-o", path, "--json").json
    proved = bnl("equiv", network, path, "--json").json
    assert (proved["verdict"], proved["delay"]) == ("proved", reported["delay"])
    path.write_text(path.read_text().replace(".encoding onehot e4m3", ".encoding binary fp16"))
    assert bnl("equiv", network, path).code == 0
    path.write_text(path.read_text().replace("n1.mul0.1 :- ", "n1.mul0.1 :- n0.1 ^ "))
    refuted = bnl("equiv", network, path)
    assert refuted.code == 1
    assert "<- differs" in refuted.out


def test_the_shipped_broken_translation_is_refuted(bnl, examples):
    found = bnl("equiv", examples / "broken/sum.json", examples / "broken/sum.bnl", "--json").json["counterexample"]
    run = bnl("run", examples / "broken/sum.json", "--input", ",".join(found["input"]), "--json").json
    assert run["outputs"][0]["values"] == found["left"] != found["right"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--to", "bln"], "cannot translate to 'bln'"),
        (["--to", ""], "cannot translate to ''"),
        (["--engine", "stat"], "did you mean 'sat'"),
        (["--format", "fp61"], "did you mean 'fp16'"),
        (["--timeout", "0"], "positive number"),
        (["--form", "pure"], "feedforward"),
    ],
)
def test_bad_options(bnl, examples, options, message):
    finished = bnl("prove", examples / "oscillator.json", *options, "--json")
    assert finished.code == 2
    assert message in finished.err and message in finished.json["error"]
    assert "Traceback" not in finished.err


def test_one_unfinished_check_makes_the_whole_unknown(examples, monkeypatch):
    proving = import_module("bnlkit.prove")
    translate = proving.translate_model

    def out_of_time_at_sc(model, kind, **options):
        if kind == "sc":
            raise OutOfBudget("time limit")
        return translate(model, kind, **options)

    monkeypatch.setattr(proving, "translate_model", out_of_time_at_sc)
    proof = bnlkit.prove(bnlkit.load(examples / "oscillator.json"))
    assert (proof.verdict, proof.reason) == ("unknown", "time limit")
    assert [check.verdict for check in proof.checks] == ["proved", "unknown", "unknown"]


def session_members(session):
    members = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, _, its_session = stat.read_text().rpartition(")")[2].split()[:4]
        except OSError:
            continue
        if int(its_session) == session and state != "Z":
            members.append(int(stat.parent.name))
    return members


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("how", ["time-out", "Ctrl-C", "SIGTERM", "worker killed", "command killed"])
def test_stopping_leaves_no_process_and_proves_nothing(how, tmp_path):
    bnlkit.save(dense_network(0, "fp32", [2, 2, 1]), tmp_path / "net.json")
    command = [sys.executable, "-m", "bnlkit.cli", "prove", tmp_path / "net.json", "--engine", "bdd", "--json"]
    command += ["--timeout", "2" if how == "time-out" else "200"]  # no diagram holds a 24-bit product
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    if how != "time-out":
        wait_until(lambda: len(session_members(process.pid)) > min(2, len(os.sched_getaffinity(0))))
    if how == "Ctrl-C":
        os.killpg(process.pid, signal.SIGINT)
    elif how == "worker killed":
        for pid in set(session_members(process.pid)) - {process.pid}:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
    elif how != "time-out":
        process.send_signal(signal.SIGTERM if how == "SIGTERM" else signal.SIGKILL)
    out, err = process.communicate(timeout=120)
    wait_until(lambda: not session_members(process.pid))
    assert "Traceback" not in err
    assert how == "command killed" or (process.returncode, json.loads(out)["verdict"]) == (3, "unknown")
