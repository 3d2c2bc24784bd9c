"""Workers that are started while other threads are inside bnlkit."""

import importlib
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import pytest

import bnlkit
from bnlkit.model.errors import OutOfBudget
from bnlkit.model.execution.budget import Budget, notice
from bnlkit.model.numbers.floats import NAMED, FloatFormat
from bnlkit.verify.workers import isolated

LIMIT = 600  # seconds, reached only by a hang; four workers may be compiling on one core


@contextmanager
def another_thread(enter):
    """Runs `enter(pause)` in a thread, which stays in `pause` for the length of the block."""
    paused, released = threading.Event(), threading.Event()
    thread = threading.Thread(target=enter, args=(lambda: (paused.set(), released.wait()),))
    thread.start()
    try:
        assert paused.wait(LIMIT)
        yield
    finally:
        released.set()
        thread.join()


def holding(lock):
    def enter(pause):
        with lock:
            pause()

    return another_thread(enter)


def compiler_lock(name):
    if name == "numba":
        return importlib.import_module("numba.core.compiler_lock").global_compiler_lock
    return importlib.import_module("llvmlite.binding.ffi").lib._lock


@pytest.fixture
def slow_module(tmp_path, monkeypatch):
    """Makes a module whose import another thread can stay in."""

    def make(package):
        (tmp_path / "slow.py").write_text("import sys\ngetattr(sys, 'pause', int)()\nWHOLE = True\n")
        if package:
            monkeypatch.setattr(sys.modules[package], "__path__", [*sys.modules[package].__path__, str(tmp_path)])
        else:
            monkeypatch.syspath_prepend(tmp_path)
        name = f"{package}.slow".lstrip(".")

        def enter(pause):
            monkeypatch.setattr(sys, "pause", pause, raising=False)
            importlib.import_module(name)
            del sys.modules[name]

        return another_thread(enter)

    return make


@pytest.mark.parametrize("name", ["numba", "llvm"])
def test_beside_a_compiler(name):
    def task(_):
        with importlib.import_module("numba.core.compiler_lock").global_compiler_lock:
            return importlib.import_module("llvmlite.binding").get_process_triple()

    with holding(compiler_lock(name)):
        assert isolated(task, Budget.of(LIMIT)).count("-") >= 2


def test_beside_an_import(slow_module, tmp_path):
    def task(_):
        sys.modules["bnlkit"].__path__.append(str(tmp_path))
        return importlib.import_module("bnlkit.slow").WHOLE

    with slow_module("bnlkit"):
        assert isolated(task, Budget.of(LIMIT))


def test_the_users_own_import_does_not_hold_up_a_fork(slow_module):
    unpicklable = threading.Lock()
    with slow_module(""):
        assert isolated(lambda _: unpicklable.acquire(), Budget.of(LIMIT))


def test_beside_a_cached_property():
    def enter(pause):
        class Slow(FloatFormat):
            def __getattribute__(self, name):
                if name != "__dict__":
                    pause()
                return getattr(fp16, name) if name != "__dict__" else {}

        FloatFormat.top.__get__(object.__new__(Slow))

    fp16, fresh = NAMED["fp16"], replace(NAMED["fp16"])
    assert fp16.top == 0x7BFF
    with another_thread(enter):
        assert isolated(lambda _: fresh.top, Budget.of(LIMIT)) == 0x7BFF


def test_a_task_that_cannot_be_pickled_waits_for_its_fork_within_the_limit():
    unpicklable = threading.Lock()
    with holding(compiler_lock("numba")), pytest.raises(OutOfBudget, match="time limit"):
        isolated(lambda _: unpicklable.acquire(), Budget.of(0.3))


@pytest.mark.slow
def test_a_new_interpreter_gives_the_same_answers_and_is_killed_at_the_limit(examples):
    swap, slow = (bnlkit.load(examples / "paper" / name) for name in ("swap.bnl", "slow_swap.bnl"))
    expected = bnlkit.equiv(swap, slow).counterexample
    with holding(compiler_lock("numba")):
        assert bnlkit.equiv(swap, slow, timeout=LIMIT).counterexample == expected is not None
        with pytest.raises(bnlkit.InputError, match="nothing"):
            bnlkit.check(swap, never="nothing", timeout=LIMIT)
        with pytest.raises(OutOfBudget, match="time limit"):
            isolated(lambda _: signal.pause(), Budget.of(0.5))


def test_notices_are_logged_by_the_parent(caplog):
    isolated(lambda _: isolated(lambda _: notice("from a worker's worker"), Budget.of(LIMIT)), Budget.of(LIMIT))
    assert [(record.getMessage(), record.process) for record in caplog.records] == [
        ("from a worker's worker", os.getpid())
    ]


def test_a_death_is_seen_while_another_threads_worker_lives(monkeypatch):
    fork, main, forked = os.fork, threading.get_ident(), threading.Event()
    reader, writer = os.pipe()

    def fork_after_the_other():
        """With our pipe open, lets the other thread try to fork first."""
        if threading.get_ident() != main:
            pid = fork()
            if pid:
                forked.set()
            return pid
        others.append(pool.submit(isolated, lambda _: os.read(reader, 1), Budget.of(2 * LIMIT)))
        forked.wait(0.3)
        return fork()

    monkeypatch.setattr(os, "fork", fork_after_the_other)
    with ThreadPoolExecutor(1) as pool:
        others = []
        try:
            with pytest.raises(OutOfBudget, match="a worker was killed"):
                isolated(lambda _: os.kill(os.getpid(), signal.SIGKILL), Budget.of(LIMIT))
        finally:
            os.write(writer, b"+")
    assert others[0].result() == b"+"


def test_no_fork_while_bnlkit_runs_git_in_another_thread(monkeypatch):
    def enter(pause):
        monkeypatch.setattr(subprocess.Popen, "communicate", lambda *_, **__: (pause(), None))
        exec("subprocess.run(['true'])", {"__name__": "bnlkit.gate", "subprocess": subprocess})

    monkeypatch.setattr(os, "fork", lambda: pytest.fail("the worker would inherit git's pipes"))
    with another_thread(enter):
        assert isolated(lambda _: 7, Budget.of(LIMIT)) == 7


THREADS = f"""
import bnlkit
from concurrent.futures import ThreadPoolExecutor

def verdict(number):
    network = bnlkit.load("examples/oscillator.json", format="e2m1")
    program = bnlkit.translate_model(network, ("bnl", "sc", "sfc")[number % 3]).model
    return bnlkit.equiv(network, program, timeout={LIMIT} if number % 2 else None).verdict

with ThreadPoolExecutor(4) as pool:
    print(*pool.map(verdict, range(8)))
"""


def test_threads_that_start_cold_all_get_their_verdicts(examples):
    finished = subprocess.run([sys.executable, "-c", THREADS], cwd=examples.parent, capture_output=True, text=True)
    assert finished.stdout.split() == ["proved"] * 8, finished.stderr
