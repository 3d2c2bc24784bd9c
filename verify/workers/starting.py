"""Starting a worker: by a fork, or as a new interpreter while other threads make a fork unsafe."""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

from ...model.execution import clock
from ...model.execution.budget import LOG, Budget
from . import life
from .life import Task
from .threads import safe_to_fork, starting_alone

Started = Callable[[Connection, int], None]
"""Takes a new worker's pipe and process id. It is called with interrupts held back, so that no worker is lost."""

_PATIENCE = 0.3  # seconds; about what a new interpreter takes to load NumPy and us
_POLL = 0.005


def start(number: int, task: Task[Any], budget: Budget, started: Started) -> None:
    """A task that cannot be pickled waits until it can fork, or raises OutOfBudget."""
    patience: float | None = time.monotonic() + _PATIENCE  # a budget would stand still while that thread compiles
    while not _fork(number, task, started):
        budget.check()
        if patience is not None and time.monotonic() >= patience:
            if (pickled := _pickled(task)) is not None:
                return _spawn(number, pickled, started)
            patience = None
        time.sleep(_POLL)


def _fork(number: int, task: Task[Any], started: Started) -> bool:
    parent = os.getpid()
    with _interrupts_held():
        try:
            with starting_alone(), safe_to_fork() as safe:
                if not safe:
                    return False
                receiver, sender = Pipe(duplex=False)
                if pid := os.fork():
                    started(receiver, pid)
                    sender.close()
                    return True
            life.work(number, task, sender, parent)
        finally:
            if os.getpid() != parent:  # whatever fails, a child never goes on with the caller's program
                os._exit(0)


def _pickled(task: Task[Any]) -> bytes | None:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(task))
    except Exception:  # whatever the task holds, such as shared memory or a solver, has its own way to refuse
        return None


def _spawn(number: int, pickled: bytes, started: Started) -> None:
    inherited = number, os.getpid(), LOG.getEffectiveLevel(), clock.lag().seconds()
    script = f"from {life.__name__} import work_afresh; work_afresh{inherited}"
    command = [sys.executable, "-P", "-X", f"int_max_str_digits={sys.get_int_max_str_digits()}", "-c", script]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with _interrupts_held(), starting_alone():
        line, far_end = Pipe()
        with far_end:
            as_stdin = [(os.POSIX_SPAWN_DUP2, far_end.fileno(), 0)]
            started(line, os.posix_spawn(sys.executable, command, environment, file_actions=as_stdin))
    with suppress(OSError):  # the worker has died, which reading from it will show
        line.send_bytes(pickled)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A worker inherits the mask, through `exec` too."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
