"""Which workers can take a check: those that answer, and that run the gate's own code.

Dask counts a frozen worker as alive for minutes, so the gate asks each worker itself. It never waits for a reply.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from ....model.execution.budget import notice
from ..jobs import build
from .tasks import Status, other_code, status

SILENCE = 5.0  # seconds without a reply, after which a worker is passed over until it replies again
_EVERY = 0.5  # seconds between two rounds of questions


def in_background(client: Any, call: Callable[[], Awaitable[Any]]) -> Future[Any]:
    """Make a call of the client in its own event loop, where Dask's methods return something to await."""

    async def awaited() -> Any:
        return await call()

    return asyncio.run_coroutine_threadsafe(awaited(), client.loop.asyncio_loop)


@dataclass
class Worker:
    address: str
    threads: int
    executing: frozenset[str] = frozenset()  # the keys of its tasks, whoever sent them
    compiling: Mapping[str, float] = field(default_factory=dict)  # the seconds that each has spent on that
    heard: float | None = None
    refusal: str | None = None  # why it may take no check
    question: Future[Any] | None = None

    @property
    def usable(self) -> bool:
        return self.refusal is None and self.heard is not None and time.monotonic() < self.heard + SILENCE

    def refuse(self, reason: str) -> None:
        if self.refusal is None:
            notice(f"a worker is passed over: {reason}")
        self.refusal = reason


class Roster:
    def __init__(self, client: Any) -> None:
        self._client, self._asked = client, -_EVERY
        self._listing: Future[Any] | None = None
        self.workers: dict[str, Worker] = {}
        self.last_staffed = time.monotonic()  # when a worker last joined, or a usable one was heard

    def usable(self) -> list[Worker]:
        return [worker for worker in self.workers.values() if worker.usable]

    def shunned(self) -> list[str]:
        """Those known to be of no use. One that has only just joined is not among them."""
        return [each.address for each in self.workers.values() if not each.usable and (each.refusal or each.heard)]

    def refusal(self) -> str | None:
        """A reason, if there are workers and all of them are refused."""
        reasons = [worker.refusal for worker in self.workers.values()]
        return reasons[0] if reasons and all(reasons) else None

    def refresh(self) -> None:
        """Take in the replies that have come, and ask again when it is time."""
        due = time.monotonic() >= self._asked + _EVERY
        if self._listing is not None and self._listing.done():
            if not self._listing.cancelled() and not self._listing.exception():
                self._enrol(self._listing.result())
            self._listing = None
        for worker in self.workers.values():
            if worker.question is not None and worker.question.done():
                self._hear(worker, worker.question)
            if worker.question is None and worker.refusal is None and (due or worker.heard is None):
                worker.question = self._ask(worker.address)
        if due:
            self._asked = time.monotonic()
            self._listing = self._listing or in_background(self._client, self._client.nthreads)

    def close(self) -> None:
        for question in filter(None, [self._listing, *(worker.question for worker in self.workers.values())]):
            question.cancel()

    def _enrol(self, threads: dict[str, int]) -> None:
        if threads.keys() - self.workers.keys():
            self.last_staffed = time.monotonic()
        self.workers = {address: self.workers.get(address) or Worker(address, n) for address, n in threads.items()}

    def _ask(self, address: str) -> Future[Any]:
        return in_background(self._client, lambda: self._client.run(status, workers=[address], on_error="return"))

    def _hear(self, worker: Worker, question: Future[Any]) -> None:
        worker.question = None
        reply = None if question.cancelled() or question.exception() else question.result().get(worker.address)
        if isinstance(reply, Status) and reply.build == build():
            worker.executing, worker.compiling = reply.executing, reply.compiling
            worker.heard = self.last_staffed = time.monotonic()
        elif isinstance(reply, Status):
            worker.refuse(other_code(worker.address, f"bnlkit {reply.build}", build()))
        elif reply is not None and not isinstance(reply, OSError):  # a broken connection is only silence
            worker.refuse(other_code(worker.address, f"another bnlkit, or none ({reply})", build()))
