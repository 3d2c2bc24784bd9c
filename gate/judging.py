"""From a worker's answer to a check that passed or failed."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ..model.errors import InputError, located
from ..report.blocks import Data
from ..report.suites.results import CheckResult, FileUsed
from . import baselines
from .commands import command_for
from .running.jobs import Answer, CheckInputs
from .suite.caveats import file_caveats
from .suite.config import Entry, Suite
from .suite.references import Reference
from .suite.snapshots import Snapshots


def checked(name: str, kind: str, expect: str, answer: Answer, files: tuple[FileUsed, ...]) -> CheckResult:
    """An answer as a check that has not passed yet. A search for attractors is unknown until it meets a baseline."""
    found = answer.result or {"verdict": answer.failure, "reason": answer.reason}
    return CheckResult(
        name,
        kind,
        found.get("verdict", "unknown"),
        expect,
        passed=False,
        seconds=answer.seconds,
        reason=found.get("reason"),
        result=answer.result,
        files=files,
        notices=answer.notices,
    )


class Judge:
    """Reads the baselines before any check runs. They are no part of an answer, so a cached one meets today's."""

    def __init__(self, suite: Suite, entries: Sequence[Entry], snapshots: Snapshots, update: bool) -> None:
        self._suite, self._update = suite, update
        self._others = suite.own_files(baselines=False) if update else []  # which no baseline may replace
        self._baselines: dict[str, Data] = {}
        self._written: set[str] = set()  # the first check that names a baseline writes it, and later ones compare
        self._caveats: dict[str, dict[str, str]] = {}
        for entry in entries:
            with located(f"{suite.path}: {entry.place}"):
                files = dict(entry.files)
                if entry.baseline:
                    self._load(entry, entry.baseline, snapshots)
                    files["baseline"] = entry.baseline
                self._caveats[entry.name] = file_caveats(files, entry.options, snapshots)

    def judged(self, entry: Entry, inputs: CheckInputs, answer: Answer, cached: bool) -> CheckResult:
        files = tuple(FileUsed(role, file.name, file.commit) for role, file in inputs.files.items())
        check = checked(entry.name, entry.kind, entry.expect, answer, files)
        if answer.result is not None and entry.baseline:
            try:
                check = self._against_baseline(entry, entry.baseline, check)
            except InputError as error:
                check = replace(check, verdict="error", reason=str(error))
        command = command_for(self._suite, entry)
        return replace(check.concluded(self._caveats[entry.name]), cached=cached, command=command)

    def _may_write(self, entry: Entry, file: Reference) -> bool:
        return self._update and file.revision is None and entry.expect == "proved"

    def _load(self, entry: Entry, file: Reference, snapshots: Snapshots) -> None:
        if not self._may_write(entry, file):
            self._baselines[entry.name] = _read(entry, file, snapshots)
        elif os.path.exists(file.path):
            baselines.require_writable(file, snapshots.take(file).content, self._others)
            with suppress(InputError):
                self._baselines[entry.name] = _read(entry, file, snapshots)

    def _against_baseline(self, entry: Entry, file: Reference, check: CheckResult) -> CheckResult:
        path = os.path.realpath(file.path)
        if file.revision is None and path in self._written:
            return baselines.compared(check, _read(entry, file, Snapshots(self._suite.folder)), entry.counts_only)
        if not self._may_write(entry, file):
            return baselines.compared(check, self._baselines[entry.name], entry.counts_only)
        check = baselines.updated(check, self._baselines.get(entry.name), entry.counts_only, file)
        if check.updated:
            self._written.add(path)
        return check


def _read(entry: Entry, file: Reference, snapshots: Snapshots) -> Data:
    remedy = "`bnl gate --update` writes it, and then it should be committed"
    if file.revision is None and not os.path.lexists(file.path):
        raise InputError(f"there is no baseline {file.text}; {remedy}")
    content = snapshots.take(file).content
    with located(file.text):
        return baselines.read_baseline(content, entry.counts_only, entry.options.get("basins", False), remedy)
