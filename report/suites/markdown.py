"""Markdown, for a CI job's summary or a comment on a pull request.

GitHub drops a summary of more than 1 MiB altogether, so a long report is shortened: first the evidence, then the rows
of checks that simply passed. It says what it left out.
"""

import html
import re
from collections.abc import Iterable, Iterator, Sequence

from ..blocks import Block, Facts, Table, printable
from .evidence import without_pictures
from .results import CheckResult, GateResult
from .text import COLUMNS, row, summary, verdict

MOST_BYTES = 1_000_000
_CELL_CHARACTERS, _LINE_CHARACTERS = 500, 10_000

# Markup, and what GitHub turns into links, emoji or mathematics. An _ inside a word is none of those.
_SPECIAL = re.compile(r"[\\`*\[\]|~$#!@]|(?<![^\W_])_|_(?![^\W_])|:(?=[^\s\d])|(?<=www)\.|^[-+=]", re.IGNORECASE)
_SHORTENED = (
    "This report is shortened to fit a job summary. It leaves out {rows:,} rows of the table, {headlines:,} headlines "
    "and the evidence of {evidence:,} checks. The JSON, JUnit and HTML reports have them all."
)


def render(result: GateResult) -> bytes:
    checks = result.checks
    head = [f"## bnl gate {'passed' if result.passed else 'failed'}", _text(summary(result))]
    urgent_first = sorted(range(len(checks)), key=lambda n: (checks[n].passed, not _has_section(checks[n])))
    with_section = [number for number in urgent_first if _has_section(checks[number])]

    room = _Room(MOST_BYTES - _size("".join([*head, _SHORTENED, _header(COLUMNS)])) - 100)
    rows: dict[int, str] = {}
    headlines: dict[int, str] = {}
    evidence: dict[int, str] = {}
    for number in with_section:
        room.offer(rows, number, _row(row(checks[number]), marked=not checks[number].passed))
        room.offer(headlines, number, _headline(checks[number]))
    for number in urgent_first[len(with_section) :]:
        room.offer(rows, number, _row(row(checks[number]), marked=False), spare=MOST_BYTES // 2 * bool(headlines))
    for number in headlines:
        room.offer(evidence, number, _evidence(checks[number]))

    missing = {
        "rows": len(checks) - len(rows),
        "headlines": len(with_section) - len(headlines),
        "evidence": len(with_section) - len(evidence),
    }
    head += [_SHORTENED.format(**missing)] * any(missing.values())
    table = "\n".join([_header(COLUMNS), *(rows[number] for number in sorted(rows))])
    sections = [part for number in headlines for part in (headlines[number], evidence.get(number)) if part]
    return ("\n\n".join([*head, table, *sections]) + "\n").encode()


class _Room:
    """The bytes that are left."""

    def __init__(self, left: int) -> None:
        self._left = left

    def offer(self, kept: dict[int, str], number: int, text: str, spare: int = 0) -> None:
        """Keep the text if it fits, with the line ends after it, and leaves `spare` bytes."""
        if (size := _size(text) + 2) <= self._left - spare:
            self._left -= size
            kept[number] = text


def _size(text: str) -> int:
    return len(text.encode())


def _has_section(check: CheckResult) -> bool:
    return not check.passed or bool(check.changes or check.caveats)


def _headline(check: CheckResult) -> str:
    return f"### {_text(check.name, _CELL_CHARACTERS)}\n\n**{verdict(check)}**\n\n{_text(check.headline)}"


def _evidence(check: CheckResult) -> str:
    parts = list(_blocks(without_pictures(check)))
    if not check.passed and check.command:
        parts += ["Reproduce it with:", f"<pre>{html.escape(printable(check.command), quote=False)}</pre>"]
    return "\n\n".join(parts)


def _blocks(blocks: Iterable[Block]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Facts):
            yield from (f"**{_text(label)}:** " * bool(label) + _text(text) for label, text in block.rows)
        elif isinstance(block, Table):
            rows = (_row(cells, number in block.marked) for number, cells in enumerate(block.rows))
            yield "\n".join([_header(block.header), *rows])
            yield from [block.footer] * bool(block.footer)
        else:
            yield _text(block.text)


def _header(cells: Sequence[str]) -> str:
    return f"{_row(cells, marked=False)}\n|{' --- |' * len(cells)}"


def _row(cells: Sequence[str], marked: bool) -> str:
    texts = (_text(cell, _CELL_CHARACTERS) for cell in cells)
    return f"| {' | '.join(f'**{text}**' if text and marked else text for text in texts)} |"


def _text(text: str, most: int = _LINE_CHARACTERS) -> str:
    shown = printable(text[:most]).strip() + f" … ({len(text) - most:,} more characters)" * (len(text) > most)
    return html.escape(_SPECIAL.sub(r"\\\g<0>", shown), quote=False)
