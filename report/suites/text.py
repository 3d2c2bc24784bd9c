"""Plain text: the words that all reports share, and the layout for terminals, JUnit and failed assertions."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

from .evidence import Block, Cycles, Line, Table, evidence
from .results import CheckResult, GateResult

COLUMNS = ("status", "check", "kind", "verdict", "time")


def printable(text: str) -> str:
    """One line, with whatever cannot be seen spelled out. The result is also valid in XML."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def summary(result: GateResult) -> str:
    counts = Counter("passed" if check.passed else "failed" for check in result.checks)
    cached = sum(check.cached for check in result.checks)
    tail = f", {cached} from the cache" if cached else ""
    return f"{counts['passed']} passed, {counts['failed']} failed{tail}, in {result.seconds:.1f} s"


def status(check: CheckResult) -> str:
    return "updated" if check.updated else "pass" if check.passed else "FAIL"


def verdict(check: CheckResult) -> str:
    if check.passed:
        return check.verdict + ", as expected" * (check.verdict == "refuted")
    return f"{check.verdict}, expected {check.expect}"


def duration(check: CheckResult) -> str:
    return "cached" if check.cached else f"{check.seconds:.1f} s"


def row(check: CheckResult) -> tuple[str, ...]:
    return status(check), check.name, check.kind, verdict(check), duration(check)


def details(check: CheckResult) -> str:
    """The evidence, and for a failure the command that reproduces it."""
    command = [Line(check.command, "reproduce")] if check.command and not check.passed else []
    return "\n".join(_lines([*evidence(check), *command]))


def _lines(blocks: Iterable[Block]) -> Iterator[str]:
    for before, block in pairwise([None, *blocks]):
        if isinstance(before, Table) and isinstance(block, Table):
            yield ""
        if isinstance(block, Cycles):
            yield from _lines(block.tabulated())
        elif isinstance(block, Table):
            cells = [[printable(cell) for cell in cells] for cells in (block.header, *block.rows)]
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            for number, line in enumerate(cells, -1):
                text = "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True))
                yield f"  {text}  <- differs" if number in block.marked else f"  {text}".rstrip()
        elif block:
            yield printable(f"{block.label}: {block.text}" if block.label else block.text)
