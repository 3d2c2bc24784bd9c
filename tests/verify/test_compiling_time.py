"""Compiling does not count against a time limit. The stand-in compiler here takes longer than the limit."""

import math
import os
import signal
import time

import pytest
from gate_suites import write_suite

from bnlkit import run_gate
from bnlkit.gate.running import performing
from bnlkit.model.errors import OutOfBudget
from bnlkit.model.execution import clock, kernel_cache
from bnlkit.model.execution.budget import UNLIMITED, Budget
from bnlkit.model.execution.interpreting import attempted
from bnlkit.model.execution.kernels import kernel
from bnlkit.verify.workers import isolated, running, starting

LIMIT = 60  # seconds, which no load on the machine uses up
COMPILING = 300


@pytest.fixture
def skip(monkeypatch):
    """Lets time pass at once, in this process and in all that it forks."""
    from bnlkit.gate.running.local import shared_number

    skipped = shared_number(0)

    class Time:
        @staticmethod
        def monotonic():
            return time.monotonic() + skipped[0]

    def skipping(seconds):
        skipped[0] += seconds
        time.sleep(0.05)

    monkeypatch.setattr(clock, "time", Time)
    monkeypatch.setattr(clock, "_lag", clock.lag())
    return skipping


@pytest.fixture
def slow_kernel(skip, monkeypatch, tmp_path):
    save = kernel_cache.KernelCache.save_overload
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    monkeypatch.setattr(kernel_cache.KernelCache, "save_overload", lambda *given: (skip(COMPILING), save(*given)))
    return kernel(answer)


def answer():
    return 42


def nested(task, budget, depth):
    return isolated(lambda _: nested(task, budget, depth - 1), budget) if depth else task()


@pytest.mark.parametrize("depth", [0, 1, 3])
def test_compiling_is_free_in_the_worker_and_in_all_above_it(depth, slow_kernel):
    budget = Budget.of(2 * LIMIT)

    def task():
        step = budget.within(LIMIT)
        return slow_kernel(), step.check()

    assert nested(task, budget, depth) == (42, None)
    assert budget.remaining > LIMIT > budget.elapsed


def test_work_after_compiling_is_still_stopped(slow_kernel, skip):
    def task(report):
        report(slow_kernel())
        time.sleep(3600)

    def hear(value):
        heard.append(value)
        skip(2 * LIMIT)

    heard = []
    with pytest.raises(OutOfBudget, match="time limit"):
        isolated(task, Budget.of(LIMIT), hear)
    assert heard == [42]


def test_a_worker_that_is_killed_while_compiling_does_not_leave_the_clock_stopped():
    def task(_):
        with clock.stopped():
            os.kill(os.getpid(), signal.SIGKILL)

    with pytest.raises(OutOfBudget, match="killed"):
        isolated(task, UNLIMITED)
    assert clock.lag().stopped_at == float("inf")


def test_a_worker_gets_no_time_from_its_neighbours_compiling(slow_kernel):
    budget = Budget.of(LIMIT)

    def idle(_):
        while budget.remaining:
            time.sleep(0.01)
        return "out of time"

    with running([idle, lambda _: slow_kernel()], UNLIMITED) as messages:
        assert {message.result() for message in messages} == {"out of time", 42}


def test_a_frozen_compiler_does_not_hold_off_a_limit_for_ever(skip):
    budget = Budget.of(LIMIT)
    with clock.stopped():
        skip(3600)
        assert not budget.remaining


def test_a_spawned_worker_has_its_parents_clock_and_stops_it(monkeypatch):
    monkeypatch.setattr(starting, "_fork", lambda *_: False)
    monkeypatch.setattr(clock, "_lag", clock.Lag(clock.lag().behind + 1000))
    budget, before = Budget.of(600), clock.lag().seconds()

    def task(_):
        with clock.stopped():
            time.sleep(0.2)
        return budget.remaining

    assert 0 < isolated(task, budget) < 600
    assert clock.lag().seconds() >= before + 0.19


def test_a_check_of_the_gate_may_compile_for_longer_than_its_limit(slow_kernel, monkeypatch, tmp_path):
    ask = performing.ask
    monkeypatch.setattr(performing, "ask", lambda *given: slow_kernel() and ask(*given))
    suite = write_suite(tmp_path, {"kind": "attractors", "model": "or.bnl", "halting": True, "timeout": LIMIT})
    assert run_gate(suite, cache=False).passed


def test_brief_stops_reach_the_parent_once_they_add_up(skip, monkeypatch):
    told = []
    monkeypatch.setattr(clock, "_listener", told.append)
    monkeypatch.setattr(clock, "_told", clock.lag())
    monkeypatch.setattr(clock, "_UNTOLD", 1.5 * COMPILING)
    for messages in (0, 1):
        with clock.stopped(briefly=True):
            skip(COMPILING)
        assert len(told) == messages
    assert told == [clock.lag()]


def test_a_kernel_that_runs_long_in_python_stops_the_clock_of_the_parent(skip, monkeypatch):
    told = []
    monkeypatch.setattr(clock, "_listener", told.append)

    def work():
        while not told:
            pass

    attempted(work, LIMIT)
    assert [math.isfinite(lag.stopped_at) for lag in told] == [True, False]
