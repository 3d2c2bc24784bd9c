"""A real scheduler and two workers on loopback, started as users start them."""

import json
import os
import pickle
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path

import numpy as np
import onnx
import psutil
import pytest
from feedforward import build
from gate_suites import (
    BNL,
    ENDLESS,
    FATES,
    PROVED,
    REFUTED,
    commit_all,
    equiv,
    eventually,
    is_alive,
    square_somewhere,
    verdicts,
    write_suite,
)

import bnlkit
from bnlkit import run_gate
from bnlkit.gate.running.cluster import attempts, helpers, roster
from bnlkit.gate.running.cluster import client as gate_client
from bnlkit.gate.running.cluster import parts as cluster_parts
from bnlkit.gate.running.cluster.parts import spreading_on_cluster
from bnlkit.gate.running.cluster.tasks import relay
from bnlkit.model.execution.budget import Budget
from bnlkit.verify.networks.neurons import attempt, claims, tightening
from bnlkit.verify.networks.scheduling import deciding
from bnlkit.verify.spreading import spread

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes, self.workers = folder, [], {}

    def start(self, *arguments, code=None):
        """`code` is a folder whose bnlkit the process takes for its own."""
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        environment = os.environ | {
            "DASK_TEMPORARY_DIRECTORY": str(self.folder),
            "PYTHONPATH": os.pathsep.join([str(code)] * bool(code) + sys.path),
        }
        self.processes.append(psutil.Popen(command, cwd=self.folder, env=environment, **quiet))
        return self.processes[-1]

    def start_scheduler(self):
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        self.address = eventually(self._written_address)

    def _written_address(self):
        with suppress(OSError, ValueError):
            return json.loads((self.folder / "scheduler.json").read_text())["address"]

    def start_workers(self, names="ab", code=None):
        options = ["--nthreads", "1", "--no-nanny", "--memory-limit", "0"]
        for name in names:
            self.workers[name] = self.start("worker", self.address, "--name", name, *options, code=code)

    def worker_running(self, client, prefix):
        """The process of a worker that is executing such a task."""
        tasks = client.run(lambda dask_worker: (dask_worker.name, [task.key for task in dask_worker.state.executing]))
        busy = (name for name, keys in tasks.values() if any(key.startswith(prefix) for key in keys))
        return self.workers.get(next(busy, None))


@pytest.fixture
def cluster(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        started.start_scheduler()
        yield started
    finally:
        for process in started.processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_verdicts_of_a_local_run(cluster, tmp_path, examples):
    cluster.start_workers()
    folder = tmp_path / "suite"
    external = equiv("external", "net.onnx@HEAD", "net.onnx", format="e4m3", right_format="e5m2", domain="1:1,...")
    bounded = {"name": "bounded", "kind": "check", "model": "double.json", "property": "nine.vnnlib"}
    broken = equiv("broken", "and.bnl", "double.json")
    suite = write_suite(folder, PROVED, REFUTED, FATES, external, bounded, broken, ENDLESS | {"timeout": 0.3})
    onnx.save(onnx.load(examples / "iris.onnx"), folder / "net.onnx", save_as_external_data=True, size_threshold=0)
    commit_all(folder)
    local = run_gate(suite, cache=False, update=True)
    assert set(verdicts(local).values()) == {"proved", "refuted", "unknown", "error"}

    with distributed.Client(cluster.address, set_as_default=False) as client, ThreadPoolExecutor() as threads:
        client.wait_for_workers(2, timeout=120)
        gate = threads.submit(run_gate, suite, cache=False, scheduler=cluster.address)
        victim = eventually(lambda: cluster.worker_running(client, "bnlcheck"))
        helpers = eventually(lambda: victim.children(recursive=True))
        folder.rename(tmp_path / "out of the workers' reach")
        victim.kill()
        assert verdicts(gate.result()) == verdicts(local)
        assert len(client.nthreads()) == 1
    eventually(lambda: not any(map(is_alive, helpers)))


def test_the_boxes_and_lemmas_of_one_check_spread(cluster, tmp_path, examples):
    cluster.start_workers()
    iris = str(examples / "iris.onnx")
    boxes = equiv("boxes", iris, iris, right_format="fp16", compare="within:0.06", domain="4:8,2:4.5,1:7,0:2.5")
    lemmas = {"name": "lemmas", "kind": "prove", "model": iris, "format": "fp16", "to": "bnl"}

    def parts_that_were(state, dask_scheduler):
        return sum(entry[0].startswith("bnlpart") and entry[2] == state for entry in dask_scheduler.transition_log)

    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        command = [*BNL, "gate", write_suite(tmp_path, boxes), "--scheduler", cluster.address]
        cluster.processes.append(hard := psutil.Popen(command, stdout=subprocess.DEVNULL))
        eventually(lambda: client.run_on_scheduler(parts_that_were, "memory"))
        hard.terminate()
        eventually(lambda: not cluster.worker_running(client, "bnl"), 30)  # the work ends with the gate that asked

        before = client.run_on_scheduler(parts_that_were, "processing")
        assert verdicts(run_gate(write_suite(tmp_path, lemmas), scheduler=cluster.address)) == {"lemmas": "proved"}
        assert client.run_on_scheduler(parts_that_were, "processing") > before


def cancelling_relus(spike):
    """Three times relu(z) - relu(-z) - z, which is 0, but only splits show it; and a `spike` in one corner."""
    rng, inputs = np.random.default_rng(0), 12
    rows = [("identity", 0, {k: -2}) for k in range(inputs)]  # the first layer's ranges need no tightening
    for signs in rng.choice([-1, 1], (3, inputs)).tolist():
        plus, minus = (dict(enumerate((side * sign / 2 for sign in signs), inputs)) for side in (1, -1))
        rows += [("relu", 0, plus), ("relu", 0, minus), ("identity", 0, plus)]
    rows += [("relu", -10, dict.fromkeys(range(inputs), 1))]
    return build("fp32", inputs, [*rows, ("identity", 0, dict(enumerate([1, -1, -1] * 3 + [spike], 2 * inputs)))])


@pytest.mark.parametrize(("spike", "verdict"), [(0, "proved"), (2, "refuted")])
def test_branching_on_neurons_is_spread(cluster, tmp_path, monkeypatch, spike, verdict):
    """No other method runs, and the check solves no part of a batch itself, so the verdict is the workers'."""
    cluster.start_workers()
    monkeypatch.setattr(deciding, "_work", lambda part, _: deciding.Decision(part.boxes))
    monkeypatch.setattr(deciding, "_round", lambda decision, *_: decision)
    monkeypatch.setattr(deciding, "_is_small", lambda _: False)
    monkeypatch.setattr(claims.Claims, "search", lambda *_: None)
    monkeypatch.setattr(attempt, "_FIRST_TREE_SECONDS", 0)
    monkeypatch.setattr(tightening, "WORTH_A_PROCESS", 0)
    monkeypatch.setattr(claims, "WORTH_A_PROCESS", 2e-4)
    monkeypatch.setattr(cluster_parts, "_ASKING_SECONDS", 120)
    run = cluster_parts.running
    monkeypatch.setattr(cluster_parts, "running", lambda tasks, budget: run([lambda _: None, tasks[1]], budget))
    (high := tmp_path / "high.vnnlib").write_text("(declare-const Y_0 Real) (assert (>= Y_0 2))")
    door, far_door = socket.socketpair(type=socket.SOCK_DGRAM)
    sent = set()

    def serve(client):
        def submit(work, build, part, **options):
            sent.add(pickle.loads(part)[0].__module__)
            return distributed.Client.submit(client, work, build, part, **options)

        client.submit = submit
        while ends := socket.recv_fds(door, 1, 1)[1]:
            relay(Connection(ends[0]), client)

    with distributed.Client(cluster.address, set_as_default=False) as client, ThreadPoolExecutor() as threads:
        client.wait_for_workers(2, timeout=120)
        threads.submit(serve, client)
        with spreading_on_cluster(far_door):
            try:
                result = bnlkit.check(cancelling_relus(spike), high, domain="-1:1,...", timeout=600)
            finally:
                far_door.send(b"-")
    door.close()
    far_door.close()
    assert result.verdict == verdict and tightening.__name__ in sent
    assert claims.__name__ in sent or verdict == "refuted"  # a witness may come from the first case of a tree


def test_a_helper_whose_part_is_recalled_takes_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(helpers, "_CLOSE_SECONDS", 120)

    def begin(helper, home):
        helper.line.send(("part", pickle.dumps((square_somewhere, (3, home, tmp_path / "never"), 120)), tmp_path))

    with pytest.raises(helpers.Recalled), helpers.borrowed_helper() as first:
        begin(first, 0)
        assert first.line.poll(120)  # this part has ended by the time that it is recalled, and the next never will
        with pytest.raises(helpers.Recalled):
            first.recall()
        begin(first, first.process.pid)
        first.recall()
    with helpers.borrowed_helper() as second:
        begin(second, 0)
        assert second is first and second.line.recv().value == (9, "elsewhere")
    helpers._idle_helper().close()


def test_each_part_gets_its_own_answer_though_a_worker_is_lost_and_a_part_dies(cluster, tmp_path):
    cluster.start_workers()
    door, far_door = socket.socketpair(type=socket.SOCK_DGRAM)
    parts = [(number, os.getpid(), tmp_path / "go") for number in range(8)]

    with distributed.Client(cluster.address, set_as_default=False) as client, ThreadPoolExecutor() as threads:
        client.wait_for_workers(2, timeout=120)
        threads.submit(lambda: relay(Connection(socket.recv_fds(door, 1, 1)[1][0]), client))
        answers = {}
        with door, far_door, spreading_on_cluster(far_door):
            for number, answer in spread(square_somewhere, parts, Budget.of(120)):
                assert answers.setdefault(number, answer) is answer
                if len(answers) == 1:
                    cluster.workers["a"].kill()
                if {0, 1, 3} <= set(answers):
                    (tmp_path / "go").touch()
    assert [answers[number][0] for number in range(8)] == [number**2 for number in range(8)]
    assert [answers[number][1] for number in range(4)] == ["elsewhere", "elsewhere", "here", "elsewhere"]


def test_a_cluster_with_no_worker_other_code_or_no_scheduler_fails_the_gate(bnl, cluster, tmp_path, monkeypatch):
    suite = write_suite(tmp_path, PROVED)
    with monkeypatch.context() as patch:
        patch.setattr(gate_client, "PATIENCE", 0.5)
        done = bnl("gate", suite, "--scheduler", cluster.address)
    assert done.code == 3 and "no workers" in done.out

    cluster.start_workers("a")
    with monkeypatch.context() as patch:
        patch.setattr(roster, "build", lambda: "0.0.1+other")
        done = bnl("gate", suite, "--scheduler", cluster.address)
    assert done.code == 2 and "the gate has 0.0.1+other" in done.out

    suite = write_suite(tmp_path, ENDLESS)
    with distributed.Client(cluster.address, set_as_default=False) as client, ThreadPoolExecutor() as threads:
        gate = threads.submit(run_gate, suite, scheduler=cluster.address)
        eventually(lambda: cluster.worker_running(client, "bnlcheck"))
        client.close()
        cluster.scheduler.kill()
        assert verdicts(gate.result()) == {"endless": "unknown"}


def test_a_scheduler_that_cannot_be_reached(bnl, tmp_path, monkeypatch):
    monkeypatch.setattr(gate_client, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))  # ours, and not listening
        for address in (f"tcp://127.0.0.1:{silent.getsockname()[1]}", ""):
            done = bnl("gate", write_suite(tmp_path, PROVED), "--scheduler", address)
            assert done.code == 2 and "cannot reach a Dask scheduler" in done.err


# Checks that a helper starts without Numba.
HALTS = {"name": "halts", "kind": "attractors", "model": "or.bnl", "halting": True}
COUNTS = HALTS | {"name": "counts", "model": "late.bnl"}
SEVERAL = [HALTS | {"name": str(number)} for number in range(6)]


@pytest.fixture
def watcher(cluster):
    with distributed.Client(cluster.address, set_as_default=False) as client:
        yield client


def test_a_part_that_is_lost_between_its_end_and_its_delivery_is_delivered(cluster, watcher, tmp_path):
    cluster.start_workers("a")
    watcher.wait_for_workers(1, timeout=120)
    numbers, (channel, far_end) = (0, 1, 3), Pipe()
    channel.send([pickle.dumps((square_somewhere, (number, os.getpid(), tmp_path), 120)) for number in numbers])
    sent = []

    def all_parts_are(status):
        return all(future.status == status for future in list(watcher.futures.values()))

    def send(message):
        """Holds the relay until all parts have ended, and after the first answer until their worker is gone."""
        sent.append(message)
        if len(sent) == 1:  # the check's share of the cluster
            eventually(lambda: all_parts_are("finished"))
        if len(sent) == 2:
            cluster.workers["a"].kill()
            eventually(lambda: all_parts_are("lost"))
            cluster.start_workers("b")

    far_end.send = send
    with channel:
        relay(far_end, watcher)
    answers = {place: pickle.loads(message).result() for place, message in sent[1:]}
    assert answers == {place: (number**2, "elsewhere") for place, number in enumerate(numbers)}


def test_frozen_workers_hold_up_neither_the_others_nor_the_end(cluster, watcher, tmp_path, monkeypatch):
    monkeypatch.setattr(roster, "SILENCE", 2)
    monkeypatch.setattr(attempts, "GRACE", 60)  # however long a busy machine takes to start a helper
    cluster.start_workers()
    watcher.wait_for_workers(2, timeout=120)
    cluster.workers["a"].suspend()
    assert run_gate(write_suite(tmp_path, *SEVERAL), cache=False, scheduler=cluster.address).passed
    cluster.workers["a"].resume()

    with ThreadPoolExecutor() as threads:
        gate = threads.submit(run_gate, write_suite(tmp_path, COUNTS | {"timeout": 3}), scheduler=cluster.address)
        eventually(lambda: cluster.worker_running(watcher, "bnlcheck")).suspend()
        (check,) = gate.result(120).checks
    assert check.verdict == "unknown" and check.result is not None  # the other worker ran it to its limit

    monkeypatch.setattr(attempts, "GRACE", 1)
    monkeypatch.setattr(gate_client, "PATIENCE", 600)
    for worker in cluster.workers.values():
        worker.suspend()
    late = run_gate(write_suite(tmp_path, *(each | {"timeout": 1} for each in SEVERAL)), scheduler=cluster.address)
    assert all(check.verdict == "unknown" and "do not answer" in check.reason for check in late.checks)


@pytest.mark.parametrize("frozen", ["worker", "helper", "scheduler"])
def test_the_limit_holds_whatever_freezes_during_a_check(cluster, tmp_path, monkeypatch, frozen):
    cluster.start_workers("a")
    assert run_gate(write_suite(tmp_path, HALTS), cache=False, scheduler=cluster.address).passed
    monkeypatch.setattr(roster, "SILENCE", 2)
    monkeypatch.setattr(attempts, "GRACE", 1)
    monkeypatch.setattr(gate_client, "PATIENCE", 600)
    (helper,) = (child for child in cluster.workers["a"].children() if "serve" in child.cmdline()[-1])
    with ThreadPoolExecutor() as threads:
        gate = threads.submit(run_gate, write_suite(tmp_path, COUNTS | {"timeout": 5}), scheduler=cluster.address)
        eventually(helper.children)
        {"worker": cluster.workers["a"], "helper": helper, "scheduler": cluster.scheduler}[frozen].suspend()
        (check,) = gate.result(120).checks
    assert (check.verdict, check.result) == ("unknown", None) and check.reason.startswith("time limit; ")
    if frozen == "helper":  # its worker gets rid of it, and takes the next check
        eventually(lambda: not is_alive(helper))
        assert run_gate(write_suite(tmp_path, HALTS), cache=False, scheduler=cluster.address).passed


def test_workers_with_other_code_or_none_are_passed_over(bnl, cluster, watcher, tmp_path):
    ignored = shutil.ignore_patterns(".*", "__pycache__", "tests", "docs", "examples", "benchmarks")
    stale = shutil.copytree(Path(bnlkit.__file__).parent, tmp_path / "stale" / "bnlkit", ignore=ignored)
    (stale / "prove.py").write_text((stale / "prove.py").read_text() + "# edited\n")
    (tmp_path / "none" / "bnlkit").mkdir(parents=True)
    (tmp_path / "none" / "bnlkit" / "__init__.py").touch()
    cluster.start_workers("s", code=tmp_path / "stale")
    cluster.start_workers("n", code=tmp_path / "none")
    watcher.wait_for_workers(2, timeout=120)
    command = "gate", write_suite(tmp_path / "suite", *SEVERAL), "--scheduler", cluster.address, "--no-cache"
    done = bnl(*command)
    assert done.code == 2 and "install the same one" in done.out and done.err.count("is passed over") == 2

    cluster.start_workers("g")
    watcher.wait_for_workers(3, timeout=120)
    done = bnl(*command)
    assert done.code == 0 and "6 passed" in done.out and "Traceback" not in done.err


def test_a_worker_that_is_busy_with_other_tasks(cluster, watcher, tmp_path, monkeypatch):
    cluster.start_workers("a")
    assert run_gate(write_suite(tmp_path, HALTS), cache=False, scheduler=cluster.address).passed
    foreign = watcher.submit(time.sleep, 300, key="foreign")
    eventually(lambda: cluster.worker_running(watcher, foreign.key))
    with monkeypatch.context() as patch:
        patch.setattr(attempts, "GRACE", 1)
        patch.setattr(gate_client, "PATIENCE", 3)
        (check,) = run_gate(
            write_suite(tmp_path, HALTS | {"timeout": 2}), cache=False, scheduler=cluster.address
        ).checks
    assert check.verdict == "unknown" and "busy with other tasks" in check.reason

    with ThreadPoolExecutor() as threads:
        gate = threads.submit(run_gate, write_suite(tmp_path, HALTS), cache=False, scheduler=cluster.address)
        eventually(lambda: any(key.startswith("bnlcheck") for keys in watcher.processing().values() for key in keys))
        cluster.start_workers("b")
        assert gate.result(120).passed


def test_a_scheduler_that_is_frozen_from_the_start(cluster, tmp_path):
    cluster.scheduler.suspend()
    script = "import bnlkit.cli.main as m, bnlkit.gate.running.cluster.client as c; c.CONNECT_SECONDS = 0.5; m.main()"
    command = [sys.executable, "-c", script, "gate", write_suite(tmp_path, HALTS), "--scheduler", cluster.address]
    finished = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert finished.returncode == 2 and "cannot reach" in finished.stderr and "Traceback" not in finished.stderr


SLOW_COMPILER = """
import sys, time

if "serve" in sys.orig_argv[-1]:
    from bnlkit.gate.running import performing
    from bnlkit.model.execution import clock

    def ask_after_compiling(*given, ask=performing.ask):
        with clock.stopped():
            time.sleep(4)
        return ask(*given)

    performing.ask = ask_after_compiling
"""


def test_the_gate_does_not_count_the_time_in_which_a_check_compiles(cluster, tmp_path, monkeypatch):
    (tmp_path / "code").mkdir()
    (tmp_path / "code" / "sitecustomize.py").write_text(SLOW_COMPILER)
    cluster.start_workers("a", code=tmp_path / "code")
    answer, counted = attempts.OpenCheck.answer, []

    def watched(check):
        counted.extend((time.monotonic() - each.began, each.seconds) for each in check.attempts if each.began)
        return answer(check)

    monkeypatch.setattr(attempts.OpenCheck, "answer", watched)
    assert run_gate(write_suite(tmp_path / "suite", HALTS), cache=False, scheduler=cluster.address).passed
    assert max(passed - seconds for passed, seconds in counted) > 1
