"""Time limits, notices and progress. The library reports through the `bnlkit` logger and never prints."""

import logging
import math
import time
from dataclasses import dataclass, field

from ..errors import InputError, OutOfBudget

LOG = logging.getLogger("bnlkit")


def notice(text: str) -> None:
    """Tell the user about something that was assumed or changed."""
    LOG.warning("%s", text)


def progress(text: str) -> None:
    """Say what long work is doing. Call it freely: the terminal shows only a sample."""
    LOG.info("%s", text)


@dataclass(frozen=True)
class Budget:
    """A deadline on the monotonic clock, which forked workers share."""

    deadline: float = math.inf
    started: float = field(default_factory=time.monotonic)

    @staticmethod
    def of(timeout: float | None) -> "Budget":
        if timeout is None:
            return Budget()
        if not timeout > 0:
            raise InputError(f"the time-out is {timeout}; give a positive number of seconds")
        return Budget(time.monotonic() + timeout)

    @property
    def remaining(self) -> float:
        return max(0.0, self.deadline - time.monotonic())

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def within(self, seconds: float) -> "Budget":
        """A budget for one step: it ends after `seconds`, or with this one."""
        return Budget(min(self.deadline, time.monotonic() + seconds))

    def check(self) -> None:
        if time.monotonic() >= self.deadline:
            raise OutOfBudget("time limit")


UNLIMITED = Budget()
