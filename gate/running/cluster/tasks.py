"""The tasks that a Dask worker runs. They only pass bytes between the cluster and a helper process."""

import pickle
import socket
import threading
import uuid
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, wait
from typing import Any

from ....model.errors import InputError, OutOfBudget
from ....model.execution.clock import Lag
from ..jobs import build
from .helpers import LAG, Helper, borrowed_helper

CHECK, PART = "bnlcheck", "bnlpart"  # how Dask names the tasks
_POLL = 0.02
_lags: dict[str, Lag] = {}  # of the helpers' clocks, by the key of the task


class OtherCode(InputError):
    """A worker's bnlkit is not the gate's, so its answer would be cached as that of other code."""


@dataclass(frozen=True)
class Status:
    build: str
    executing: frozenset[str]  # the keys of the tasks that hold its threads
    compiling: Mapping[str, float] = field(default_factory=dict)  # the seconds that each has spent on that


def status(dask_worker: Any) -> Status:
    """Dask calls this in the worker's event loop, so it is answered however busy the threads are."""
    state = dask_worker.state
    executing = frozenset(str(task.key) for task in (*state.executing, *state.long_running))
    return Status(build(), executing, {key: lag.seconds() for key, lag in _lags.copy().items()})


def other_code(address: str, theirs: str, gate_build: str) -> str:
    remedy = "install the same one on both, and restart the worker"
    return f"the worker {address} has {theirs}, and the gate has {gate_build}; {remedy}"


def run_check(gate_build: str, job: bytes, shunned: Collection[str]) -> bytes:
    """The `shunned` workers get no parts of the check."""
    return _run(gate_build, "check", job, shunned)


def run_part(gate_build: str, part: bytes) -> bytes:
    return _run(gate_build, "part", part, ())


def _run(gate_build: str, what: str, payload: bytes, shunned: Collection[str]) -> bytes:
    """The helper's final message, pickled."""
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()
    with borrowed_helper() as helper:
        for theirs in {helper.build, build()} - {gate_build}:
            raise OtherCode(other_code(worker.address, f"bnlkit {theirs}", gate_build))
        helper.line.send((what, payload, worker.local_directory))
        try:
            while (message := _next_message(helper, worker, key, shunned)).startswith(LAG):
                _lags[key] = pickle.loads(message.removeprefix(LAG))
            return message
        finally:
            _lags.pop(key, None)


def _next_message(helper: Helper, worker: Any, key: str, shunned: Collection[str]) -> bytes:
    from distributed import get_client

    while helper.line not in (ready := wait([helper.line, helper.door], 10 * _POLL)):
        if getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled":
            if key.startswith(PART):  # most batches end with a part cancelled, and a new helper is slow to start
                helper.recall()
            raise OutOfBudget("cancelled")  # Dask does not stop a thread, so the thread has to look
        if ready:
            channel = Connection(socket.recv_fds(helper.door, 1, 1)[1][0])
            threading.Thread(target=relay, args=(channel, get_client(), shunned), daemon=True).start()
    return helper.line.recv_bytes()


def relay(channel: Connection, client: Any, shunned: Collection[str] = ()) -> None:
    """Offer a check's parts to the cluster until it hangs up. It names the parts that it has solved itself."""
    futures: dict[int, Any] = {}
    with channel, suppress(Exception):  # whatever is lost here, the check does itself
        try:
            parts, batch = channel.recv(), uuid.uuid4().hex
            threads = {address: count for address, count in client.nthreads().items() if address not in shunned}
            peers = list(threads) if shunned else None
            for number, part in enumerate(parts):  # in order, and ahead of checks that have not begun
                key = f"{PART}-{batch}-{number}"
                rank = len(parts) - number
                futures[number] = client.submit(run_part, build(), part, key=key, priority=rank, workers=peers)
            channel.send(_share(client, sum(threads.values())))
            while futures:
                if channel.poll(_POLL) and (future := futures.pop(channel.recv(), None)):
                    future.release()
                for number, future in list(futures.items()):
                    if future.done():  # a part that is lost with its worker is not done, until Dask has run it again
                        if (answer := _answer(future)) is not None:
                            channel.send((number, answer))
                        futures.pop(number).release()
        finally:
            for future in futures.values():
                future.release()


def _answer(future: Any) -> bytes | None:
    """None if the part has failed. If it was only lost with its worker, this waits while Dask runs it again."""
    try:
        answer: bytes = future.result()
    except Exception:  # the check solves this part itself, and the others go on
        return None
    return answer


def _share(client: Any, threads: int) -> int:
    """The cluster's threads for each check that is under way."""
    checks = sum(str(key).startswith(CHECK) for keys in client.processing().values() for key in keys)
    return max(1, threads // max(1, checks))
