"""Exit codes, and checks that hang, crash or run out of memory."""

import json
import shlex
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress
from importlib import import_module

import psutil
import pytest
from gate_suites import BNL, ENDLESS, PROVED, REFUTED, equiv, eventually, is_alive, verdicts, write_suite

from bnlkit import run_gate
from bnlkit.gate.running.preloading import MODULES

BROKEN = equiv("broken", "and.bnl", "double.json")
LATE = ENDLESS | {"timeout": 0.2}
# Checks for gates in processes of their own, which start faster without Numba.
HALTS = {"name": "halts", "kind": "attractors", "model": "or.bnl", "halting": True}
CYCLES = HALTS | {"name": "cycles", "model": "toggle.bnet", "expect": "refuted"}
COUNTS = HALTS | {"name": "counts", "model": "late.bnl"}


@pytest.mark.parametrize(
    ("checks", "code"),
    [
        ([PROVED, REFUTED | {"expect": "refuted"}], 0),
        ([PROVED, REFUTED], 1),
        ([PROVED | {"expect": "refuted"}], 1),
        ([PROVED, LATE], 3),
        ([LATE | {"expect": "refuted"}], 3),
        ([LATE, REFUTED], 1),
        ([BROKEN | {"expect": "refuted"}, REFUTED], 2),
    ],
)
def test_exit_codes(bnl, tmp_path, checks, code):
    done = bnl("gate", write_suite(tmp_path, *checks), "--json")
    assert (done.code, done.json["passed"]) == (code, code == 0)
    assert [check["name"] for check in done.json["checks"]] == [check["name"] for check in checks]


def test_the_example_passes_and_fails_with_a_trace_after_one_weight_changes(bnl, tmp_path, examples):
    folder = shutil.copytree(examples, tmp_path / "examples", ignore=shutil.ignore_patterns(".*")) / "gate"
    assert bnl("gate", folder).code == 0
    pruned = folder / "alarm_pruned.json"
    pruned.write_text(pruned.read_text().replace('"heat": "0.75"', '"heat": "0.8125"'))
    done = bnl("gate", folder)
    assert done.code == 1 and "4 passed, 1 failed, 3 from the cache" in done.out
    for words in ("FAIL pruning changed nothing", "input: load = ", "<- differs", "reproduce: bnl equiv "):
        assert words in done.out


def test_the_hook_and_the_workflow_run_the_gate(bnl, tmp_path, examples, monkeypatch):
    yaml = pytest.importorskip("yaml")
    (hook,) = yaml.safe_load((examples.parent / ".pre-commit-hooks.yaml").read_text())
    steps = yaml.safe_load((examples / "gate" / "github-workflow.yml").read_text())["jobs"]["gate"]["steps"]
    (step,) = (step["run"] for step in steps if step.get("run", "").startswith("bnl "))
    monkeypatch.chdir(write_suite(tmp_path, REFUTED).parent)
    assert [bnl(*shlex.split(line)[1:]).code for line in (hook["entry"], step)] == [1, 1]
    assert "gate failed" in (tmp_path / "$GITHUB_STEP_SUMMARY").read_text()


@contextmanager
def gate_in_its_last_check(tmp_path, *checks):
    """A gate that has answered HALTS and begun the next check; and that check's process."""
    suite = write_suite(tmp_path, HALTS, *checks)
    command = [*BNL, "gate", suite, "--jobs", "1", "--json", "--junit", tmp_path / "out.xml"]
    gate = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)

    def check_process():
        with suppress(psutil.NoSuchProcess):
            return next((check for supervisor in gate.children() for check in supervisor.children()), None)

    try:
        eventually(lambda: list(tmp_path.glob(".bnl-cache/*/answer-*")))
        check = eventually(check_process)
        yield gate, check
        eventually(lambda: not is_alive(check))
    finally:
        with suppress(psutil.NoSuchProcess):
            gate.kill()
        gate.communicate()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sent", "timeout", "verdict", "words", "code"),
    [
        (signal.SIGSEGV, 100, "fault", "segmentation fault", 4),
        (signal.SIGKILL, 100, "unknown", "killed", 3),
        (signal.SIGSTOP, 2, "unknown", "time limit", 3),
    ],
)
def test_a_check_that_dies_or_hangs_loses_only_its_own_result(tmp_path, sent, timeout, verdict, words, code):
    checks = COUNTS | {"timeout": timeout}, CYCLES
    with gate_in_its_last_check(tmp_path, *checks) as (gate, check):
        check.send_signal(sent)
        found = json.loads(gate.stdout.read())["checks"]
        assert gate.wait() == code
    assert [each["verdict"] for each in found] == ["proved", verdict, "refuted"] and words in found[1]["reason"]


def test_a_check_that_runs_out_of_memory_loses_only_its_own_result(tmp_path):
    (tmp_path / "large.bnl").write_text("".join(f"X{k} :- X{k}\n" for k in range(400_000)) + ".print X0\n")
    suite = write_suite(tmp_path, HALTS | {"name": "large", "model": "large.bnl", "memory": 0.01}, HALTS)
    done = subprocess.run([*BNL, "gate", suite, "--json"], capture_output=True)
    large, same = json.loads(done.stdout)["checks"]
    assert (done.returncode, large["verdict"], same["verdict"]) == (3, "unknown", "proved")
    assert "memory" in large["reason"]


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_gate_fails_and_still_reports(tmp_path, sent):
    with gate_in_its_last_check(tmp_path, COUNTS, CYCLES) as (gate, _):
        gate.send_signal(sent)
        found = json.loads(gate.stdout.read())["checks"]
        assert gate.wait() == 3
    assert [each.get("reason") for each in found] == [None, "interrupted", "interrupted"]
    assert 'errors="2"' in (tmp_path / "out.xml").read_text()


def test_a_killed_gate_leaves_no_worker_and_keeps_what_it_had_answered(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with gate_in_its_last_check(tmp_path, COUNTS) as (gate, _):
        gate.kill()
    result = run_gate(write_suite(tmp_path, HALTS, COUNTS | {"timeout": 0.2}))
    assert verdicts(result) == {"halts": "proved", "counts": "unknown"} and result.checks[0].cached


def test_jobs_bounds_the_checks_under_way(tmp_path):
    suite = write_suite(tmp_path, *(COUNTS | {"name": str(number), "timeout": 0.5} for number in range(3)))
    gate, seen = psutil.Popen([*BNL, "gate", suite, "--jobs", "2"], stdout=subprocess.DEVNULL), set()
    eventually(lambda: seen.add(len(gate.children())) or gate.poll())
    assert max(seen) == 2


def test_the_modules_to_preload_exist():
    names = {f"bnlkit.{name}" for names in MODULES.values() for name in names}
    assert {import_module(name).__name__ for name in names} == names
