"""The spreader of a check that runs on a cluster.

The cluster takes the parts from the first on, while the check solves them itself from the last on. So a check keeps
its core busy, cannot deadlock on a full cluster, and gives the same verdict whichever other workers are lost.
"""

import mmap
import pickle
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Pipe
from typing import Any

from ....model.execution.budget import Budget
from ....verify.spreading import on_cores, spreading_with
from ....verify.workers import Report, running, using_cores
from ..local import shared_number

_UNHEARD = 0
_ASKING_SECONDS = 0.5

Solve = Callable[[Any, Budget], Any]


@contextmanager
def spreading_on_cluster(door: socket.socket) -> Iterator[None]:
    """A check sizes its parts by `cores()`, which is here its share of the cluster as last heard."""
    share = shared_number(_UNHEARD)
    with spreading_with(partial(_spread, door, share)), using_cores(lambda: max(share[0], 1)):
        yield


def _spread(
    door: socket.socket, share: memoryview, solve: Solve, parts: Sequence[Any], budget: Budget
) -> Iterator[tuple[int, Any]]:
    if len(parts) <= 1:
        if share[0] == _UNHEARD:  # which may be why there is only one part
            share[0] = _asked_share(door)
        yield from on_cores(solve, parts, budget)
        return
    solved, missing = mmap.mmap(-1, len(parts)), len(parts)  # a flag for each part, shared with the two workers
    channel, far_end = Pipe()

    def here(report: Report) -> None:
        with spreading_with(on_cores), using_cores(lambda: 1):
            for number in reversed(range(len(parts))):
                if not solved[number]:
                    report((number, solve(parts[number], budget)))
                    with suppress(OSError):
                        channel.send(number)

    def elsewhere(report: Report) -> None:
        with suppress(EOFError, OSError):
            share[0] = channel.recv()
            while True:
                number, pickled = channel.recv()
                if not (message := pickle.loads(pickled)).error:
                    report((number, message.value))

    with channel:
        with far_end:
            socket.send_fds(door, [b"+"], [far_end.fileno()])
        with suppress(OSError):
            channel.send([pickle.dumps((solve, part, budget.remaining)) for part in parts])
        with running([here, elsewhere], budget) as messages:
            while missing:
                message = next(messages)
                if message.error and message.task == 0:
                    raise message.error
                if not message.final and not solved[message.value[0]]:
                    solved[message.value[0]] = 1
                    missing -= 1
                    yield message.value


def _asked_share(door: socket.socket) -> int:
    """By offering no parts. It is 1 if the cluster is slow to answer."""
    channel, far_end = Pipe()
    with channel, suppress(EOFError, OSError):
        with far_end:
            socket.send_fds(door, [b"+"], [far_end.fileno()])
        channel.send([])
        if channel.poll(_ASKING_SECONDS):
            return int(channel.recv())
    return 1
