"""The gate's side: jobs go out with their files' contents, and answers come back. No step waits on the cluster."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import closing, contextmanager, suppress
from typing import Any

from ....model.errors import InputError, OutOfBudget, quote
from ....model.execution.budget import progress
from ..jobs import Answer, Job
from . import attempts
from .attempts import OpenCheck
from .roster import Roster

CONNECT_SECONDS = 10
PATIENCE = 60  # seconds that a cluster may be without a usable worker
_CLOSE_SECONDS = 2
_POLL = 0.02


def run_on_cluster(jobs: Sequence[Job], width: int | None, address: str) -> Generator[tuple[int, Answer]]:
    """Each job's number and answer as it ends, with at most `width` under way."""
    with _quiet_dask(), _connected(address) as client, closing(Roster(client)) as roster:
        checks = {number: OpenCheck(client, roster, job) for number, job in enumerate(jobs)}
        last_active = time.monotonic()
        while checks:
            if client.status != "running":
                raise OutOfBudget("the cluster's scheduler is gone")
            roster.refresh()
            idle_since = last_active
            for number, check in list(checks.items()):
                if (answer := check.answer() or _given_up(check, roster, idle_since)) is not None:
                    checks.pop(number).close()
                    last_active = time.monotonic()
                    yield number, answer
            if not roster.usable() or any(check.is_running for check in checks.values()):
                last_active = time.monotonic()
            _hand_out(checks.values(), roster, width or len(jobs))
            progress(f"{len(jobs) - len(checks)} of {len(jobs)} done; workers: {len(roster.usable())}")
            time.sleep(_POLL)


def _hand_out(checks: Collection[OpenCheck], roster: Roster, width: int) -> None:
    """A check goes to one named worker, so that the gate knows whose silence holds it up."""
    held = Counter(attempt.worker.address for check in checks if (attempt := check.current))
    under_way = held.total()
    for check in checks:
        if not (check.is_queued if check.current else under_way < width):
            continue
        free = [worker for worker in roster.usable() if held[worker.address] < worker.threads]
        if not free:
            return
        worker = min(free, key=lambda each: max(held[each.address], len(each.executing)) - each.threads)
        if check.current is None or (len(worker.executing) < worker.threads and worker is not check.current.worker):
            under_way += check.current is None
            held[worker.address] += 1
            check.hand_to(worker)


def _given_up(check: OpenCheck, roster: Roster, idle_since: float) -> Answer | None:
    """The answer for a check that the cluster will not run. `idle_since` is when it last ran any of ours."""
    now, limit = time.monotonic(), check.job.timeout + attempts.GRACE
    if refusal := roster.refusal():
        return Answer(failure="error", reason=refusal)
    if not roster.workers:
        return Answer(reason="the cluster has no workers") if now > roster.last_staffed + PATIENCE else None
    if not roster.usable():
        overdue = now > roster.last_staffed + min(PATIENCE, limit)
        return Answer(reason="time limit; the cluster's workers, or its scheduler, do not answer") if overdue else None
    if now > idle_since + max(PATIENCE, limit):
        return Answer(reason="time limit; the cluster's workers are busy with other tasks")
    return None


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask; install bnlkit with its dask extra: pip install '.[dask]'") from None
    try:
        client = _within_the_limit(lambda: Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {quote(address)} ({error}); "
            "start one with `dask scheduler`, and give the address that it prints"
        ) from None
    try:
        yield client
    finally:
        _close(client)


def _within_the_limit(connect: Callable[[], Any]) -> Any:
    """A frozen scheduler's port still accepts, and Dask then awaits its greeting for ever; so a thread does that."""
    connecting: Future[Any] = Future()

    def attempt() -> None:
        try:
            connecting.set_result(connect())
        except Exception as error:
            connecting.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    if not wait([connecting], CONNECT_SECONDS + _CLOSE_SECONDS).done:
        connecting.add_done_callback(lambda late: None if late.exception() else _close(late.result()))
        raise TimeoutError(f"no answer within {CONNECT_SECONDS} s")
    return connecting.result()


def _close(client: Any) -> None:
    with suppress(OSError):  # which a time-out is
        client.close(timeout=_CLOSE_SECONDS)


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Dask logs a traceback for each lost connection. What that means for a check is in its `reason`."""
    with suppress(ImportError):
        import distributed  # noqa: F401 (importing it sets the levels of its loggers)
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado.application")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
