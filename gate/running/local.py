"""Jobs on this machine's cores."""

import mmap
import tempfile
from collections.abc import Generator, Sequence
from functools import partial

from ...model.execution.budget import UNLIMITED, progress
from ...verify.workers import Report, cores, running, using_cores
from .jobs import Answer, Job
from .performing import perform
from .preloading import preload


def run_locally(jobs: Sequence[Job], width: int | None) -> Generator[tuple[int, Answer]]:
    """Each job's number and answer as it ends, on `width` cores: one to a job, or more when few jobs are left."""
    width, usable = width or cores(), min(width or cores(), cores())
    unfinished = shared_number(len(jobs))

    def task(job: Job, report: Report) -> Answer:
        with using_cores(lambda: max(1, usable // max(1, unfinished[0]))):
            return perform(job, scratch, report)

    preload({job.inputs.kind for job in jobs})
    tasks = [partial(task, job) for job in jobs]
    with tempfile.TemporaryDirectory() as scratch, running(tasks, UNLIMITED, width) as messages:
        for message in messages:
            if message.final:
                unfinished[0] -= 1
                yield message.task, Answer.failed(message.error) if message.error else message.value
            else:
                progress(f"{len(jobs) - unfinished[0]} of {len(jobs)} done; {jobs[message.task].name}: {message.value}")


def shared_number(value: int) -> memoryview:
    """An array of one number, which stays shared with the processes that are forked from this one."""
    number = memoryview(mmap.mmap(-1, 8)).cast("q")
    number[0] = value
    return number
