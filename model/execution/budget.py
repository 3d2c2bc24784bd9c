"""Time limits, notices and progress. The library reports through the `bnlkit` logger and never prints."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from ..errors import InputError, OutOfBudget
from .clock import now

LOG = logging.getLogger("bnlkit")


def notice(text: str) -> None:
    """Tell the user about something that was assumed or changed."""
    LOG.warning("%s", text)


@contextmanager
def without_notices() -> Iterator[None]:
    """For work whose notices the user gets at another time, or that is not about the user's question."""
    level = LOG.level
    LOG.setLevel(logging.ERROR)
    try:
        yield
    finally:
        LOG.setLevel(level)


def progress(text: str) -> None:
    """Say what long work is doing. Call it freely: the terminal shows only a sample."""
    LOG.info("%s", text)


@dataclass(frozen=True)
class Budget:
    """A deadline on the clock of `clock.py`, which workers inherit and which leaves out compiling."""

    deadline: float = math.inf
    started: float = field(default_factory=now)

    @staticmethod
    def of(timeout: float | None) -> "Budget":
        if timeout is None:
            return Budget()
        if not timeout > 0:
            raise InputError(f"the time-out is {timeout}; give a positive number of seconds")
        return Budget(now() + timeout)

    @property
    def remaining(self) -> float:
        return max(0.0, self.deadline - now())

    @property
    def elapsed(self) -> float:
        return now() - self.started

    def within(self, seconds: float) -> "Budget":
        """A budget for one step: it ends after `seconds`, or with this one."""
        return Budget(min(self.deadline, now() + seconds))

    def check(self) -> None:
        if now() >= self.deadline:
            raise OutOfBudget("time limit")


UNLIMITED = Budget()
