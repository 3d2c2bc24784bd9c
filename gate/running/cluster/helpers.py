"""Helper processes beside a Dask worker.

A solver holds the GIL, which would silence the worker's heartbeat, and a worker has threads, which makes a fork unsafe.
So each task borrows a helper: a fresh interpreter with one thread, which forks for each task and is kept for the next.
A helper ends its task, and itself, when its line closes; so it never outlives its worker.
"""

import os
import pickle
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection, Pipe
from queue import Empty, SimpleQueue
from typing import Any

from ....model.errors import OutOfBudget
from ....model.execution import clock
from ....model.execution.budget import UNLIMITED
from ....verify.workers import Report, Task, running, using_cores
from ..jobs import build
from ..performing import perform
from ..preloading import preload
from .parts import spreading_on_cluster

LAG = b"lag:"  # begins a message that tells of the helper's clock; no pickle begins so
_RECALL, _RECALLED = None, b"recalled"  # a request to end the task, and the answer once nothing more will come of it
_CLOSE_SECONDS = 2


class Recalled(OutOfBudget):
    """The task has ended unfinished, and its helper is ready for another."""


class Helper:
    """Tasks and their results go over `line`. Through `door` comes a new channel for each batch of parts."""

    def __init__(self) -> None:
        self.line, far_line = Pipe()
        self.door, far_door = socket.socketpair(type=socket.SOCK_DGRAM)
        with far_line, far_door:
            ends = far_line.fileno(), far_door.fileno()
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve{ends}"],
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
                stdin=subprocess.DEVNULL,
                pass_fds=ends,
                start_new_session=True,
            )
        self.build: str = self.line.recv()

    def recall(self) -> None:
        """End the task, and raise Recalled. It returns only if the helper does not answer, and so has to be closed."""
        self.line.send(_RECALL)
        while self.line.poll(_CLOSE_SECONDS):
            if self.line.recv_bytes() == _RECALLED:
                raise Recalled("cancelled")

    def close(self) -> None:
        self.line.close()
        self.door.close()
        try:
            self.process.wait(_CLOSE_SECONDS)
        except subprocess.TimeoutExpired:  # frozen, and it must not keep the worker's thread
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()


_IDLE: SimpleQueue[Helper] = SimpleQueue()


@contextmanager
def borrowed_helper() -> Iterator[Helper]:
    """An exception stops the helper's task."""
    helper = None
    try:
        helper = _idle_helper() or Helper()
        yield helper
        _IDLE.put(helper)
        helper = None
    except Recalled:
        assert helper is not None
        _IDLE.put(helper)
        helper = None
        raise
    except (EOFError, ConnectionError):
        raise OutOfBudget("a worker was killed, perhaps for lack of memory") from None
    finally:
        if helper:
            helper.close()


def _idle_helper() -> Helper | None:
    with suppress(Empty):
        while (helper := _IDLE.get_nowait()).process.poll() is not None:
            helper.close()
        return helper
    return None


def serve(line_end: int, door_end: int) -> None:
    """A helper's whole life."""
    sys.set_int_max_str_digits(0)
    line, door = Connection(line_end), socket.socket(fileno=door_end)
    with suppress(EOFError, ConnectionError), using_cores(lambda: 1):  # a thread of a worker stands for one core
        line.send(build())
        while True:
            if (request := line.recv()) is _RECALL:
                line.send_bytes(_RECALLED)
                continue
            what, payload, folder = request
            clock.report_to(partial(_tell_lag, line, clock.lag().seconds()))
            work = pickle.loads(payload)  # here, so that the modules that it needs stay loaded
            preload({work.inputs.kind} if what == "check" else set())
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                task = partial(_check, work, scratch, door) if what == "check" else partial(_part, *work)
                race: list[Task[Any]] = [task, lambda _: line.poll(None)]  # the second ends at a recall or a close
                with running(race, UNLIMITED) as messages:
                    message = next(messages)
            if message.task == 0:
                line.send(message)


def _tell_lag(line: Connection, before: float, lag: clock.Lag) -> None:
    """As if the clock had been set right when the task began."""
    with suppress(OSError):  # the line has closed, which ends the task
        line.send_bytes(LAG + pickle.dumps(clock.Lag(lag.behind - before, lag.stopped_at + before)))


def _check(job: Any, scratch: str, door: socket.socket, _: Report) -> Any:
    with spreading_on_cluster(door):
        return perform(job, scratch, lambda _: None)


def _part(solve: Any, part: Any, seconds: float, _: Report) -> Any:
    return solve(part, UNLIMITED.within(seconds))
