"""Output that all commands share: notices, progress, JSON and exit codes."""

import json
import logging
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from ..model.execution.budget import LOG
from ..model.results import to_json

EXIT_INPUT, EXIT_UNKNOWN, EXIT_FAULT = 2, 3, 4
EXIT_CODES = {"proved": 0, "refuted": 1, "refused": 1, "unknown": EXIT_UNKNOWN}

_COLOURS = {"proved": "green", "refuted": "red", "refused": "red", "unknown": "yellow"}
_CLEAR_LINE = "\r\x1b[K"


def plain(text: object) -> str:
    """Users' text with its control characters spelled out, so that it cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))


def say(text: str = "", verdict: str | None = None) -> None:
    """Print a line of a result, in the verdict's colour if there is one."""
    _clear_progress()
    click.secho(plain(text), fg=_COLOURS.get(verdict or ""), bold=bool(verdict) or None)


def say_table(rows: Sequence[Sequence[object]], indent: str = "  ") -> None:
    """Print rows in aligned columns. Nothing is wrapped or cut, so values can be copied."""
    cells = [[plain(cell).replace("\n", "\\n") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        say(indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def say_json(result: Any) -> None:
    _clear_progress()
    click.echo(json.dumps(to_json(result)))


def fail(message: str, code: int, as_json: bool, shown: bool = False) -> int:
    _clear_progress()
    if not shown:
        click.echo(f"{'unknown' if code == EXIT_UNKNOWN else 'error'}: {plain(message)}", err=True)
    if as_json:
        say_json({"verdict": "unknown", "reason": message} if code == EXIT_UNKNOWN else {"error": message})
    return code


@contextmanager
def show_notices() -> Iterator[None]:
    """Send the library's notices, and a sample of its progress, to stderr."""
    handler, level = _Stderr(), LOG.level
    LOG.addHandler(handler)
    LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOG.removeHandler(handler)
        LOG.setLevel(level)


class _Stderr(logging.Handler):
    """On a terminal, progress rewrites one line; in a log it is a line every few seconds."""

    def __init__(self) -> None:
        super().__init__()
        self.started = time.monotonic()
        self.due = self.started + 1.5

    def emit(self, record: logging.LogRecord) -> None:
        text, now = plain(record.getMessage()), time.monotonic()
        if record.levelno >= logging.WARNING:
            _clear_progress()
            click.echo(f"notice: {text}", err=True)
        elif now >= self.due:
            line, live = f"[{now - self.started:.0f} s] {text}", sys.stderr.isatty()
            click.echo(_CLEAR_LINE + line[:79] if live else line, err=True, nl=not live)
            self.due = now + (0.2 if live else 5.0)


def _clear_progress() -> None:
    if sys.stderr.isatty():
        click.echo(_CLEAR_LINE, err=True, nl=False)
