"""Plain text: the words that all reports of a suite share, and the layout for terminals, JUnit and assertions."""

from ..blocks import Facts, Note
from ..headlines import but
from ..text import compact_lines
from .evidence import without_pictures
from .results import CheckResult, GateResult

COLUMNS = ("status", "check", "kind", "verdict", "time")


def summary(result: GateResult) -> str:
    passed = sum(check.passed for check in result.checks)
    extras = {
        "from the cache": sum(check.cached for check in result.checks),
        "with caveats": sum(bool(check.caveats) for check in result.checks),
    }
    counts = [f"{passed} passed", f"{len(result.checks) - passed} failed"]
    counts += [f"{count} {what}" for what, count in extras.items() if count]
    return ", ".join([*counts, f"in {result.seconds:.1f} s"]) + but(result.caveats)


def status(check: CheckResult) -> str:
    return "updated" if check.updated else "pass" if check.passed else "FAIL"


def verdict(check: CheckResult) -> str:
    if check.passed:
        return check.verdict + ", as expected" * (check.verdict == "refuted") + ", with caveats" * bool(check.caveats)
    return f"{check.verdict}, expected {check.expect}"


def duration(check: CheckResult) -> str:
    return "cached" if check.cached else f"{check.seconds:.1f} s"


def row(check: CheckResult) -> tuple[str, ...]:
    return status(check), check.name, check.kind, verdict(check), duration(check)


def details(check: CheckResult) -> str:
    """The headline, the evidence, and for a failure the command that reproduces it."""
    command = [("reproduce", check.command)] if check.command and not check.passed else []
    return "\n".join(compact_lines([Note(check.headline), *without_pictures(check), Facts(command)]))
