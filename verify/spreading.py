"""Independent parts of one hard question, such as lemmas or domain boxes, spread over cores or a cluster."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from ..model.execution.budget import Budget
from .workers import Report, cores, running

Part = TypeVar("Part")
Answer = TypeVar("Answer")
Spreader = Callable[[Callable[[Any, Budget], Any], Sequence[Any], Budget], Iterator[tuple[int, Any]]]


def on_cores(
    solve: Callable[[Part, Budget], Answer], parts: Sequence[Part], budget: Budget, jobs: int | None = None
) -> Iterator[tuple[int, Answer]]:
    """The default spreader: a forked worker for each part, one to a core."""
    jobs = jobs or cores()
    if len(parts) == 1 or jobs == 1:
        yield from ((number, solve(part, budget)) for number, part in enumerate(parts))
        return

    def task(part: Part, _: Report) -> Answer:
        return solve(part, budget)

    with running([partial(task, part) for part in parts], budget, jobs) as messages:
        yield from ((message.task, message.result()) for message in messages)


_SPREADER: ContextVar[Spreader] = ContextVar("spreader", default=on_cores)


def spread(
    solve: Callable[[Part, Budget], Answer], parts: Sequence[Part], budget: Budget
) -> Generator[tuple[int, Answer], None, None]:
    """Each part's number and answer, in any order; OutOfBudget if one cannot be had. Closing it cancels the rest.

    `solve` must be a module-level function, and parts and answers picklable. A part should be worth a process: a
    tenth of a second or more. Another machine has another clock, so a spreader hands `solve` a budget of its own.
    """
    yield from _SPREADER.get()(solve, parts, budget)


@contextmanager
def spreading_with(spreader: Spreader) -> Iterator[None]:
    token = _SPREADER.set(spreader)
    try:
        yield
    finally:
        _SPREADER.reset(token)
