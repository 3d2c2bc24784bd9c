"""`run_gate`: read a suite and its files, answer what the cache cannot, and judge the answers."""

import os
import time
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path

from ..model.arguments import checks_arguments, instance_of
from ..model.errors import InputError, OutOfBudget, located
from ..model.execution.budget import progress
from ..model.io.files import Where
from ..model.numbers.processor import with_standard_floats
from ..report.suites import prepare_reports, write_reports
from ..report.suites.results import GateResult
from .cache import Cache
from .judging import Judge
from .running.jobs import Answer, CheckInputs, Job
from .suite.config import Entry, Suite, read_suite
from .suite.snapshots import Snapshots


class Interrupted(KeyboardInterrupt):
    """Ctrl-C while checks ran. In `result`, those that had not ended are unknown."""

    def __init__(self, result: GateResult) -> None:
        self.result = result


@with_standard_floats
@checks_arguments(suite=instance_of("a path", str, os.PathLike, Suite))
def run_gate(
    suite: str | os.PathLike[str] | Suite | None = None,
    *,
    only: Sequence[str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    cache: bool | str | os.PathLike[str] = True,
    update: bool = False,
    junit: Where = None,
    markdown: Where = None,
    html: Where = None,
) -> GateResult:
    """Run the checks of a `bnl.toml` or `pyproject.toml`; by default, of the nearest one.

    `only` names the checks to run. `jobs` is the number of cores to use, or with `scheduler`, the address of a Dask
    cluster, of checks under way at once. `cache` is a folder, False, or True for `.bnl-cache` beside the suite.
    `update` rewrites the baselines. `junit`, `markdown` and `html` name files for the reports.
    A fault in the suite raises InputError before any check runs.
    """
    started = time.monotonic()
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}; give 1 or more")
    if scheduler is not None:  # also when the cache has every answer
        from .running.cluster.addresses import require_address

        require_address(scheduler)
    suite = suite if isinstance(suite, Suite) else read_suite(suite)
    files = {"junit": junit, "markdown": markdown, "html": html}
    if reports := {kind: os.fspath(file) for kind, file in files.items() if file is not None}:
        prepare_reports(reports, suite.own_files())
    entries, snapshots = suite.selected([only] if isinstance(only, str) else list(only)), Snapshots(suite.folder)
    all_inputs = [_inputs(suite, entry, snapshots) for entry in entries]
    judge = Judge(suite, entries, snapshots, update)
    store = Cache(None if cache is False else suite.path.parent / ".bnl-cache" if cache is True else Path(cache))

    cached = [store.answer(inputs, entry.timeout) for entry, inputs in zip(entries, all_inputs, strict=True)]
    open_jobs = [_job(suite, e, q, store) for e, q, hit in zip(entries, all_inputs, cached, strict=True) if not hit]
    fresh, stop = _answers(open_jobs, jobs, scheduler, store)

    checks = tuple(
        judge.judged(entry, inputs, hit or fresh[entry.name], cached=hit is not None)
        for entry, inputs, hit in zip(entries, all_inputs, cached, strict=True)
    )
    passed = not stop and bool(checks) and all(check.passed for check in checks)
    partial = [f"only {len(entries):,} of the suite's {len(suite.entries):,} checks were selected"]
    caveats = (*suite.caveats, *partial * (len(entries) < len(suite.entries)))
    result = GateResult(passed, str(suite.path), round(time.monotonic() - started, 3), checks, caveats)
    unwritten = write_reports(result, reports)
    if stop:
        raise Interrupted(result)
    if unwritten:
        raise InputError("; ".join(map(str, unwritten)))
    return result


def _inputs(suite: Suite, entry: Entry, snapshots: Snapshots) -> CheckInputs:
    with located(f"{suite.path}: {entry.place}"):
        return CheckInputs(
            entry.kind, {role: snapshots.take(file) for role, file in entry.files.items()}, entry.options
        )


def _job(suite: Suite, entry: Entry, inputs: CheckInputs, store: Cache) -> Job:
    from .running.questions import validate

    with located(f"{suite.path}: {entry.place}"):
        validate(inputs)
    return Job(entry.name, inputs, entry.timeout, entry.memory, store.counterexamples(entry.name))


def _answers(
    jobs: Sequence[Job], width: int | None, scheduler: str | None, store: Cache
) -> tuple[dict[str, Answer], bool]:
    """An answer for every job by name, each cached as it arrives; and whether the user stopped the run."""
    answers: dict[str, Answer] = {}
    reason, stopped = "no worker answered", False
    try:
        if jobs:
            with closing(_run(jobs, width, scheduler)) as arriving:
                for number, answer in arriving:
                    job = jobs[number]
                    answers[job.name] = answer
                    store.keep(job.name, job.inputs, answer, job.timeout)
                    progress(f"{len(answers)} of {len(jobs)} done")
    except KeyboardInterrupt:
        reason, stopped = "interrupted", True
    except (OutOfBudget, OSError, MemoryError) as error:
        reason = str(error) if isinstance(error, OutOfBudget) else f"cannot start a worker: {error!r}"
    return {job.name: answers.get(job.name, Answer(reason=reason)) for job in jobs}, stopped


def _run(jobs: Sequence[Job], width: int | None, scheduler: str | None) -> Generator[tuple[int, Answer]]:
    if scheduler is None:
        from .running.local import run_locally

        return run_locally(jobs, width)
    from .running.cluster.client import run_on_cluster

    return run_on_cluster(jobs, width, scheduler)
