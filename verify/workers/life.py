"""Inside a worker: running one task, and sending its results and notices to the parent."""

import ctypes
import logging
import os
import pickle
import signal
import sys
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, Generic, NamedTuple, NoReturn, TypeVar

from ...model.errors import BnlError, InternalError, OutOfBudget, lack_of_space
from ...model.execution import clock
from ...model.execution.budget import LOG

T = TypeVar("T")
Report = Callable[[Any], None]
Task = Callable[[Report], T]
"""Work for a worker. It may pass partial results to its argument, and returns the final one."""

_PR_SET_PDEATHSIG = 1
_PROGRESS_EVERY = 0.1  # seconds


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


class Logged(NamedTuple):
    """A notice or a line of progress. The parent logs it, since the user's handlers and their locks are there."""

    level: int
    text: str


def work(number: int, task: Task[T], sender: Connection, parent: int) -> NoReturn:
    """SIGINT stays blocked here: PySAT installs a handler of its own, and Ctrl-C is the parent's to act on."""
    try:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM})
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        LOG.handlers, LOG.propagate = [_ToParent(sender)], False
        clock.report_to(sender.send)
        if os.getppid() == parent:
            perform(number, task, sender.send)
    finally:
        os._exit(0)


def work_afresh(number: int, parent: int, log_level: int, behind: float) -> NoReturn:
    """The whole life of a worker that is a new interpreter. Its stdin is a two-way line, which brings the task."""
    line = Connection(0)
    LOG.setLevel(log_level)
    clock.follow(parent, clock.Lag(behind))
    work(number, lambda report: pickle.loads(line.recv_bytes())(report), line, parent)


def perform(number: int, task: Task[T], send: Callable[[Message[T]], None]) -> None:
    try:
        send(Message(number, True, task(lambda value: send(Message(number, False, value)))))
    except BnlError as error:
        send(Message(number, True, error=error))
    except MemoryError:
        send(Message(number, True, error=OutOfBudget("out of memory")))
    except Exception as error:
        send(Message(number, True, error=lack_of_space(error) or InternalError(traceback.format_exc())))


class _ToParent(logging.Handler):
    """Sends every notice, and a sample of the progress."""

    def __init__(self, sender: Connection) -> None:
        super().__init__()
        self.sender, self.due = sender, 0.0

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING:
            if time.monotonic() < self.due:
                return
            self.due = time.monotonic() + _PROGRESS_EVERY
        self.sender.send(Logged(record.levelno, record.getMessage()))
