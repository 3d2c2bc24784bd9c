"""Markdown, for a CI job's summary or a comment on a pull request."""

import html
import re
from collections.abc import Iterable, Iterator, Sequence

from .evidence import Block, Cycles, Table, evidence
from .results import GateResult
from .text import COLUMNS, printable, row, summary, verdict

# Markup, and what GitHub turns into links, emoji or mathematics. An _ inside a word is none of those.
_SPECIAL = re.compile(r"[\\`*\[\]|~$#!@]|(?<![^\W_])_|_(?![^\W_])|:(?=[^\s\d])|(?<=www)\.|^[-+=]", re.IGNORECASE)


def render(result: GateResult) -> bytes:
    parts = [f"## bnl gate {'passed' if result.passed else 'failed'}", summary(result)]
    failed = frozenset(number for number, check in enumerate(result.checks) if not check.passed)
    parts.append(_table(COLUMNS, [row(check) for check in result.checks], failed))
    for check in result.checks:
        if not check.passed or check.changes:
            parts += [f"### {_text(check.name)}", f"**{verdict(check)}**", *_blocks(evidence(check))]
        if not check.passed and check.command:
            parts += ["Reproduce it with:", f"<pre>{html.escape(printable(check.command), quote=False)}</pre>"]
    return ("\n\n".join(parts) + "\n").encode()


def _blocks(blocks: Iterable[Block]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Cycles):
            yield from _blocks(block.tabulated())
        elif isinstance(block, Table):
            yield _table(block.header, block.rows, block.marked)
        else:
            yield (f"**{_text(block.label)}:** " if block.label else "") + _text(block.text)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], marked: frozenset[int]) -> str:
    lines = [[_text(cell) for cell in header], ["---"] * len(header)]
    for number, cells in enumerate(rows):
        lines.append([f"**{text}**" if text and number in marked else text for text in map(_text, cells)])
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _text(text: str) -> str:
    return html.escape(_SPECIAL.sub(r"\\\g<0>", printable(text).strip()), quote=False)
