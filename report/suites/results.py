"""What a gate answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from ...model.display import Shown
from ...model.results import HIDDEN
from ..blocks import Data
from ..headlines import headline

Outcome = Literal["proved", "refuted", "unknown", "error", "fault"]
"""A verdict; or `error` for a bad model or option, and `fault` for a failure of ours."""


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
class CheckResult(Shown):
    _report = "gate check"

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
    headline: str = ""  # the verdict in a sentence, with its caveats
    caveats: tuple[str, ...] = ()  # where the verdict says less than the check seems to ask
    counts_only: bool = field(default=False, metadata=HIDDEN)  # whether no more was compared with the baseline

    def __bool__(self) -> bool:
        return self.passed

    @property
    def result_kind(self) -> str:
        """The renderers' name for `result`. A search for attractors has no verdict of its own, and `halting` has."""
        if self.kind == "attractors" and self.result is not None:
            return "halting" if "verdict" in self.result else "baseline"
        return self.kind

    def concluded(self, caveats: Mapping[str, str]) -> "CheckResult":
        """With its verdict settled: whether it passed, and its headline. `caveats` are the gate's own, by topic."""
        result = self.result
        if result is not None and caveats:
            texts = list(dict.fromkeys([*result.get("caveats", ()), *caveats.values()]))
            result = {**result, "assumed": {**result.get("assumed", {}), **caveats}, "caveats": texts}
        ours = {
            "verdict": self.verdict,
            "reason": self.reason,
            "counts_only": self.counts_only,
            "updated": self.updated,
        }
        return replace(
            self,
            passed=self.verdict == self.expect,
            result=result,
            headline=headline(self.result_kind, {**(result or {}), **ours}),
            caveats=tuple((result or {}).get("caveats", ())),
        )


@dataclass(frozen=True)
class GateResult(Shown):
    _report = "gate"

    passed: bool
    suite: str
    seconds: float
    checks: tuple[CheckResult, ...]
    caveats: tuple[str, ...] = ()  # about the run as a whole, such as checks that were left out

    def __bool__(self) -> bool:
        return self.passed
