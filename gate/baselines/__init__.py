"""Baselines: a model's attractors in a committed file, and the verdict that a search gets against one."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ...model.errors import InputError, located
from ...model.io.files import as_utf8, extension, require_distinct
from ...report.blocks import Data
from ...report.suites.results import CheckResult
from ..suite.references import Reference
from .changes import changes
from .files import read_baseline, require_replaceable, write_baseline

__all__ = ["compared", "read_baseline", "require_writable", "updated"]


def compared(check: CheckResult, baseline: Data, counts_only: bool) -> CheckResult:
    """A check whose result is that of `attractors`, with its verdict. Only a comparison of everything proves."""
    check = replace(check, counts_only=counts_only)
    assert check.result is not None
    if check.result["complete"] and not check.result.get("reason"):
        found = changes(baseline, check.result, counts_only)
        if found.differences:
            return replace(check, verdict="refuted", changes=found)
    reason = _why_undecided(check.result, counts_only)
    return replace(check, verdict="unknown" if reason else "proved", reason=reason)


def updated(check: CheckResult, baseline: Data | None, counts_only: bool, file: Reference) -> CheckResult:
    """As `compared`, but the result becomes the baseline, unless a part of it is missing."""
    assert check.result is not None
    if reason := _why_undecided(check.result, counts_only):
        return replace(check, verdict="unknown", reason=reason)
    write_baseline(file.path, check.result, counts_only)
    check = compared(check, baseline, counts_only) if baseline else replace(check, counts_only=counts_only)
    return replace(check, verdict="proved", updated=file.text)


def require_writable(file: Reference, content: bytes, inputs: Iterable[Path]) -> None:
    """Refuse to update a baseline whose file, with this content, is something else."""
    try:
        require_distinct([file.path], inputs)
    except InputError:
        raise InputError(f"{file.text} is the suite or one of its models; name another file as the baseline") from None
    with located(file.text):
        require_replaceable(content)
        if content.strip() and extension(file.path) != ".json" and b'"attractors"' not in as_utf8(content):
            raise InputError("this is not a baseline, not even a damaged one; name another file")


def _why_undecided(found: Data, counts_only: bool) -> str | None:
    """What keeps this result from vouching for all attractors."""
    if not found["complete"] or found.get("reason"):
        return str(found.get("reason") or "the search is incomplete")
    if not counts_only and len(found["attractors"]) < found["count"]:
        return (
            f"only {len(found['attractors']):,} of {found['count']:,} attractors are listed, so the rest cannot be "
            'compared; raise limit, fix inputs, or set compare = "counts"'
        )
    return None
