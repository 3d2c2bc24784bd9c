"""What a gate answers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

Outcome = Literal["proved", "refuted", "unknown", "error", "fault"]
"""A verdict; or `error` for a bad model or option, and `fault` for a failure of ours."""

Data = Mapping[str, Any]
"""A command's result, as its `--json` prints it."""


@dataclass(frozen=True)
class FileUsed:
    role: str  # left, right, model, property or domain
    name: str
    commit: str | None = None


@dataclass(frozen=True)
class Changes:
    """How attractors differ from their baseline. `gained` and `lost` have the form of the result's `attractors`."""

    differences: tuple[str, ...]  # in sentences; none if the two agree
    gained: tuple[Data, ...] = ()
    lost: tuple[Data, ...] = ()
    baseline_variables: tuple[str, ...] = ()  # the columns of `lost`


@dataclass(frozen=True)
class CheckResult:
    name: str
    kind: str
    verdict: Outcome
    expect: str
    passed: bool
    seconds: float = 0.0
    cached: bool = False
    reason: str | None = None  # why there is no verdict
    result: Data | None = None
    changes: Changes | None = None
    updated: str | None = None  # the baseline that was written
    files: tuple[FileUsed, ...] = ()
    notices: tuple[str, ...] = ()
    command: str | None = None  # reproduces the check, from the folder that the gate ran in

    def __bool__(self) -> bool:
        return self.passed

    @staticmethod
    def of(name: str, kind: str, expect: str, result: Data, files: tuple[FileUsed, ...]) -> "CheckResult":
        verdict = result.get("verdict", "unknown")
        return CheckResult(
            name, kind, verdict, expect, verdict == expect, reason=result.get("reason"), result=result, files=files
        )


@dataclass(frozen=True)
class GateResult:
    passed: bool
    suite: str
    seconds: float
    checks: tuple[CheckResult, ...]

    def __bool__(self) -> bool:
        return self.passed
