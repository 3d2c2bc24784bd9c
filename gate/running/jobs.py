"""What goes to a worker, and what comes back. Neither refers to a disk."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from ... import __version__
from ...model.errors import InputError, OutOfBudget
from ...report.blocks import Data
from ...report.suites.results import Outcome
from ..suite.snapshots import Snapshot


@dataclass(frozen=True)
class CheckInputs:
    """All that an answer depends on."""

    kind: str
    files: Mapping[str, Snapshot]
    options: Mapping[str, Any]


@dataclass(frozen=True)
class Job:
    name: str
    inputs: CheckInputs
    timeout: float = math.inf
    memory: float = math.inf  # GiB
    earlier: tuple[Data, ...] = ()  # counterexamples to try first


@dataclass(frozen=True)
class Answer:
    """The command's result, or else the `failure` that took its place."""

    result: Data | None = None
    failure: Outcome = "unknown"
    reason: str | None = None
    notices: tuple[str, ...] = ()
    seconds: float = 0.0

    @staticmethod
    def failed(error: BaseException) -> "Answer":
        if isinstance(error, OutOfBudget):
            return Answer(reason=str(error))
        return Answer(failure="error" if isinstance(error, InputError) else "fault", reason=str(error))

    @property
    def is_final(self) -> bool:
        """Whether more time, or another machine, could not have changed it."""
        result = self.result or {}
        return result.get("verdict") in ("proved", "refuted") or (
            result.get("complete") is True and not result.get("reason")
        )


@cache
def build() -> str:
    """Our version with a digest of our code: two installs from a git URL differ in code, and not in version."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    packages = [marker.parent for marker in root.glob("*/__init__.py")]
    for path in sorted([*root.glob("*.py"), *(path for package in packages for path in package.rglob("*.py"))]):
        digest.update(path.relative_to(root).as_posix().encode() + hashlib.sha256(path.read_bytes()).digest())
    return f"{__version__}+{digest.hexdigest()[:16]}"
