"""One job in a process of its own, so that a crash, a hang or a lack of memory costs only its own answer."""

import logging
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial

from ...model.errors import BnlError
from ...model.execution.budget import LOG, Budget
from ...model.numbers.processor import with_standard_floats
from ...model.results import to_json
from ...report.blocks import Data
from ...verify.workers import Report, isolated
from .jobs import Answer, Job
from .questions import ask, loaded, notice_idle_keys, overtime
from .retrying import retried

_PROGRESS_EVERY = 0.5
_NO_MEMORY = ("failed to map segment", "cannot map zero-fill pages", "Cannot allocate memory")


@with_standard_floats
def perform(job: Job, scratch: str, on_progress: Callable[[str], None]) -> Answer:
    """`scratch` is a folder that the caller removes: a killed process cannot."""
    budget, notices = Budget.of(job.timeout), list[str]()

    def heard(message: tuple[bool, str]) -> None:
        is_notice, text = message
        (notices.append if is_notice else on_progress)(text)

    try:
        work = partial(_work, job, scratch, budget, os.getpid())
        given = Answer(isolated(work, overtime(budget), heard))
    except BnlError as error:
        given = Answer.failed(error)
    return replace(given, notices=tuple(dict.fromkeys(notices)), seconds=round(budget.elapsed, 3))


def _work(job: Job, scratch: str, budget: Budget, supervisor: int, report: Report) -> Data:
    if os.getpid() != supervisor:
        _limit_memory(job.memory)
    with _logging_to(report), _loader_errors_as_memory(job.memory):
        kind = job.inputs.kind
        models, options = loaded(job.inputs.files, job.inputs.options, scratch)
        notice_idle_keys(kind, models, options)
        replayed = retried(kind, models, options, job.earlier, budget)
        result: Data = to_json(ask(kind, models, options, budget) if replayed is None else replayed)
    return result


def _limit_memory(gibibytes: float) -> None:
    import resource

    with suppress(OSError), open("/proc/self/oom_score_adj", "w") as score:
        score.write("1000")  # when memory runs out, Linux is to kill a check, and not the gate
    if math.isfinite(gibibytes):
        held = [limit for limit in resource.getrlimit(resource.RLIMIT_DATA) if limit != resource.RLIM_INFINITY]
        limit = min([int(gibibytes * 2**30), *held])
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))


@contextmanager
def _loader_errors_as_memory(gibibytes: float) -> Iterator[None]:
    """A library that does not fit under the limit fails to load, and the loader says so only in its message."""
    try:
        yield
    except (ImportError, OSError) as error:
        if math.isfinite(gibibytes) and any(words in str(error) for words in _NO_MEMORY):
            raise MemoryError from None
        raise


@contextmanager
def _logging_to(report: Report) -> Iterator[None]:
    handlers, propagate, level = LOG.handlers, LOG.propagate, LOG.level
    LOG.handlers, LOG.propagate = [_Reporter(report)], False
    LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOG.handlers, LOG.propagate = handlers, propagate
        LOG.setLevel(level)


class _Reporter(logging.Handler):
    def __init__(self, report: Report) -> None:
        super().__init__()
        self.report, self.due = report, 0.0

    def emit(self, record: logging.LogRecord) -> None:
        is_notice = record.levelno >= logging.WARNING
        if is_notice or time.monotonic() >= self.due:
            self.report((is_notice, record.getMessage()[:900]))
            self.due = time.monotonic() + _PROGRESS_EVERY
