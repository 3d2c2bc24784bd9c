"""Worker processes. A solver cannot be interrupted, so hard limits and Ctrl-C work by killing its process."""

import math
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import TypeVar

from ...model.errors import BnlError, InternalError, OutOfBudget
from ...model.execution import clock
from ...model.execution.budget import LOG, Budget
from .life import Logged, Message, Report, Task, perform
from .starting import start

__all__ = ["Message", "Report", "Task", "cores", "isolated", "limited", "running", "using_cores"]

T = TypeVar("T")

_GRACE = 0.25  # seconds for a task that watches the budget to hand in its own, better, account of the time-out
_LEAST_WAIT = 0.01  # seconds; the clock may have stopped just short of the deadline
_SHARE: ContextVar[Callable[[], int] | None] = ContextVar("share", default=None)


def cores() -> int:
    """How many workers one question may keep busy."""
    if share := _SHARE.get():
        return share()
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def using_cores(share: Callable[[], int]) -> Iterator[None]:
    """Let `share` answer for `cores`, where several questions run side by side."""
    token = _SHARE.set(share)
    try:
        yield
    finally:
        _SHARE.reset(token)


def isolated(task: Task[T], budget: Budget, on_report: Report = lambda _: None) -> T:
    """The result of one task run in a worker. Raises OutOfBudget at the deadline, or if the worker is killed."""
    with running([task], budget) as messages:
        for message in messages:
            if message.final:
                return message.result()
            on_report(message.value)
    raise AssertionError("a task ends with a final message")


def limited(task: Task[T], budget: Budget, on_report: Report = lambda _: None) -> T:
    """As `isolated`, but in this process when there is no deadline to hold."""
    return task(on_report) if math.isinf(budget.deadline) else isolated(task, budget, on_report)


@contextmanager
def running(tasks: Sequence[Task[T]], budget: Budget, jobs: int | None = None) -> Iterator[Iterator[Message[T]]]:
    """Run tasks, `jobs` at a time (default: all), and give their messages as they arrive.

    The iterator raises OutOfBudget at the deadline. Leaving the block kills whatever still runs. Where there is no
    fork, the tasks run here one after another, and only their own checks of the budget stop them.
    """
    live: dict[Connection, tuple[int, int]] = {}  # task number and process id
    try:
        yield _supervise(tasks, budget, jobs or len(tasks), live) if hasattr(os, "fork") else _inline(tasks)
    finally:
        for pipe in list(live):
            _stop(pipe, live)


def _supervise(
    tasks: Sequence[Task[T]], budget: Budget, jobs: int, live: dict[Connection, tuple[int, int]]
) -> Iterator[Message[T]]:
    def started(number: int, pipe: Connection, pid: int) -> None:
        live[pipe] = (number, pid)

    waiting = list(enumerate(tasks))[::-1]
    late = Budget(budget.deadline + _GRACE)
    while waiting or live:
        while waiting and len(live) < jobs:
            number, task = waiting.pop()
            start(number, task, late, partial(started, number))
        for pipe in wait(list(live), min(max(late.remaining, _LEAST_WAIT), 3600)):
            assert isinstance(pipe, Connection)
            try:
                message = pipe.recv()
            except (EOFError, OSError):
                message = Message(live[pipe][0], True, error=_cause_of_death(_stop(pipe, live)))
            if isinstance(message, Logged):
                LOG.log(message.level, "%s", message.text)
                continue
            if isinstance(message, clock.Lag):
                clock.follow(pipe, message)
                continue
            if message.final and pipe in live:
                _stop(pipe, live)
            yield message
        if waiting or live:
            late.check()  # after reading, since a worker may have said that it is compiling


def _inline(tasks: Sequence[Task[T]]) -> Iterator[Message[T]]:
    for number, task in enumerate(tasks):
        sent: list[Message[T]] = []
        perform(number, task, sent.append)
        yield from sent


def _stop(pipe: Connection, live: dict[Connection, tuple[int, int]]) -> int:
    _, pid = live.pop(pipe)
    status = 0
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(pid, signal.SIGKILL)
        status = os.waitpid(pid, 0)[1]
    pipe.close()
    clock.release(pipe)
    return status


def _cause_of_death(status: int) -> BnlError:
    if os.WIFSIGNALED(status) and os.WTERMSIG(status) == signal.SIGSEGV:
        return InternalError("a worker crashed with a segmentation fault")
    return OutOfBudget("a worker was killed, perhaps for lack of memory")
