"""The clock that time limits are read from. It is the monotonic clock, stopped while a kernel is compiled.

Each process has its own. A worker's starts at its parent's reading, and a parent's never runs ahead of a worker's. So a
worker that compiles is not killed early, and the worker beside it, which does not, gets no extra time. Brief stops are
the exception: the parent hears of them only once they add up to `_UNTOLD`.
"""

import math
import os
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

_LONGEST_STOP = 900.0  # seconds; a process that compiles for longer is frozen, and must not hold off a limit for ever
_UNTOLD = 0.05  # seconds; well within the grace that a worker gets


class Lag(NamedTuple):
    """How a clock differs from the monotonic one."""

    behind: float = 0.0  # seconds, from the stops that are over
    stopped_at: float = math.inf  # its reading, if it is stopped now

    def reading(self) -> float:
        running = time.monotonic() - self.behind
        return max(min(running, self.stopped_at), running - _LONGEST_STOP)

    def seconds(self) -> float:
        """For how long it has been stopped in all."""
        return min(max(self.behind, time.monotonic() - self.stopped_at), self.behind + _LONGEST_STOP)


_lag = _told = Lag()
_stops: dict[Hashable, float] = {}  # the reading at which each thread or worker holds the clock
_listener: Callable[[Lag], None] | None = None
_changing = threading.RLock()


def now() -> float:
    return _lag.reading()


def lag() -> Lag:
    return _lag


@contextmanager
def stopped(briefly: bool = False) -> Iterator[None]:
    """A brief stop costs no message. If it lasts after all, its holder must call `tell`."""
    cause = object()
    try:
        follow(cause, Lag(stopped_at=now()), briefly)
        yield
    finally:
        release(cause, briefly)


def follow(cause: Hashable, other: Lag, briefly: bool = False) -> None:
    """Keep this clock from running ahead of another, such as a worker's."""
    global _lag
    with _changing:
        _stops[cause] = other.stopped_at
        if math.isinf(other.stopped_at):
            del _stops[cause]
        _lag = Lag(max(_lag.behind, other.behind), min(_stops.values(), default=math.inf))
        if not briefly or math.isfinite(_told.stopped_at) or _lag.behind > _told.behind + _UNTOLD:
            tell()


def tell() -> None:
    global _told
    with _changing:
        if _listener is not None and _told != _lag:
            _told = _lag
            _listener(_lag)


def release(cause: Hashable, briefly: bool = False) -> None:
    """End the stop that `cause` holds, if any. A worker that is killed while it compiles cannot do so itself."""
    if cause in _stops:
        follow(cause, Lag(_lag._replace(stopped_at=_stops[cause]).seconds()), briefly)


def report_to(listener: Callable[[Lag], None] | None) -> None:
    """`listener` is told of each stop and start, to pass it on to whoever holds this process to a limit."""
    global _listener
    _listener = listener


def _begin_in_child() -> None:
    global _lag, _told, _listener, _changing
    _lag, _listener, _changing = Lag(_lag.seconds()), None, threading.RLock()
    _told = _lag
    _stops.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_begin_in_child)
