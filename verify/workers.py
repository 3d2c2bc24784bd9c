"""Forked workers. A solver cannot be interrupted, so hard limits and Ctrl-C work by killing its process."""

import ctypes
import math
import os
import signal
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, Generic, NoReturn, TypeVar

from ..model.budget import Budget
from ..model.errors import BnlError, InternalError, OutOfBudget, lack_of_space

T = TypeVar("T")
Report = Callable[[Any], None]
Task = Callable[[Report], T]
"""Work for a worker. It may pass partial results to its argument, and returns the final one."""

_GRACE = 0.25  # seconds for a task that watches the budget to hand in its own, better, account of the time-out
_PR_SET_PDEATHSIG = 1
_SHARE: ContextVar[Callable[[], int] | None] = ContextVar("share", default=None)


@dataclass(frozen=True)
class Message(Generic[T]):
    """From task number `task`: a partial result, or if `final` its result or the error that ended it."""

    task: int
    final: bool
    value: Any = None
    error: BnlError | None = None

    def result(self) -> T:
        if self.error:
            raise self.error
        value: T = self.value
        return value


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
    waiting = list(enumerate(tasks))[::-1]
    late = Budget(budget.deadline + _GRACE)
    while waiting or live:
        while waiting and len(live) < jobs:
            _start(*waiting.pop(), live)
        late.check()
        for pipe in wait(list(live), min(late.remaining, 3600)):
            assert isinstance(pipe, Connection)
            try:
                message = pipe.recv()
            except (EOFError, OSError):
                message = Message(live[pipe][0], True, error=_cause_of_death(_stop(pipe, live)))
            if message.final and pipe in live:
                _stop(pipe, live)
            yield message


def _inline(tasks: Sequence[Task[T]]) -> Iterator[Message[T]]:
    for number, task in enumerate(tasks):
        sent: list[Message[T]] = []
        _perform(number, task, sent.append)
        yield from sent


def _start(number: int, task: Task[T], live: dict[Connection, tuple[int, int]]) -> None:
    receiver, sender = Pipe(duplex=False)
    parent = os.getpid()
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        pid = os.fork()
        if pid == 0:
            _work(number, task, sender, parent)
        live[receiver] = (number, pid)
        sender.close()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _work(number: int, task: Task[T], sender: Connection, parent: int) -> NoReturn:
    """SIGINT stays blocked here: PySAT installs a handler of its own, and Ctrl-C is the parent's to act on."""
    try:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM})
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() == parent:
            _perform(number, task, sender.send)
    finally:
        os._exit(0)


def _perform(number: int, task: Task[T], send: Callable[[Message[T]], None]) -> None:
    try:
        send(Message(number, True, task(lambda value: send(Message(number, False, value)))))
    except BnlError as error:
        send(Message(number, True, error=error))
    except MemoryError:
        send(Message(number, True, error=OutOfBudget("out of memory")))
    except Exception as error:
        send(Message(number, True, error=lack_of_space(error) or InternalError(traceback.format_exc())))


def _stop(pipe: Connection, live: dict[Connection, tuple[int, int]]) -> int:
    _, pid = live.pop(pipe)
    status = 0
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(pid, signal.SIGKILL)
        status = os.waitpid(pid, 0)[1]
    pipe.close()
    return status


def _cause_of_death(status: int) -> BnlError:
    if os.WIFSIGNALED(status) and os.WTERMSIG(status) == signal.SIGSEGV:
        return InternalError("a worker crashed with a segmentation fault")
    return OutOfBudget("a worker was killed, perhaps for lack of memory")
