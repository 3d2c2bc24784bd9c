"""Blocks as lines of plain text. Nothing is wrapped or cut, so values can be copied."""

from collections.abc import Iterable, Iterator, Sequence

from .blocks import Block, Facts, Note, Table, printable


def spaced_lines(blocks: Iterable[Block]) -> Iterator[str]:
    """For a single result on a terminal: everything in indented columns, and an empty line between two blocks."""
    for number, block in enumerate(blocks):
        yield from [""] * bool(number)
        if isinstance(block, Facts):
            yield from _columns(block.rows)
        else:
            yield from _table(block) if isinstance(block, Table) else [f"  {printable(block.text)}"]


def compact_lines(blocks: Iterable[Block]) -> Iterator[str]:
    """For one result among many: `label: text`, and an empty line only between two tables."""
    before = None
    for block in blocks:
        if isinstance(block, Facts):
            yield from (printable(f"{label}: {text}" if label else text) for label, text in block.rows)
        elif isinstance(block, Note):
            yield printable(block.text)
        else:
            yield from [""] * isinstance(before, Table)
            yield from _table(block)
        before = block


def _table(table: Table) -> Iterator[str]:
    marks = [f"<- {table.marked[n]}" if n in table.marked else "" for n in range(-1, len(table.rows))]
    yield from _columns([[*cells, mark] for cells, mark in zip([table.header, *table.rows], marks, strict=True)])
    yield from [f"  {table.footer}"] * bool(table.footer)


def _columns(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
