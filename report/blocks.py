"""The pieces that a report is made of. They hold plain text, which each layout escapes in its own way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Data = Mapping[str, Any]
"""A command's result as its `--json` prints it. Renderers read this form, since the gate's cache keeps no other."""

Fact = tuple[str, str]  # a label and its text


@dataclass(frozen=True)
class Facts:
    rows: Sequence[Fact]


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    marked: Mapping[int, str] = field(default_factory=dict)  # the rows that matter, and why
    footer: str = ""  # says what was left out


@dataclass(frozen=True)
class Note:
    text: str


Block = Facts | Table | Note


def printable(text: str) -> str:
    """One line, with whatever cannot be seen spelled out. The result is also valid in XML."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
