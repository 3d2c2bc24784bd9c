"""Results and models at a prompt and in a notebook, from the headline and the blocks of the text report."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import Any

from ..model.display import brief
from ..model.results import to_json
from .attractors import attractors_headline
from .blocks import Block, Facts, Note, Table, printable
from .counterexamples import Sides
from .headlines import but, headline
from .suites import text as suite_text
from .suites.evidence import Cycles, without_pictures
from .verdicts import body

_ITEMS = 32  # of a sequence, or rows of a run


def summary(kind: str, shown: Any) -> str:
    if kind == "gate":
        return f"gate {'passed' if shown.passed else 'failed'}: {suite_text.summary(shown)}"
    if kind == "gate check":
        return f"{suite_text.status(shown)} {shown.name}: {shown.headline}"
    if kind == "attractors":
        return attractors_headline(shown)
    try:
        return headline(kind, to_json(shown))
    except KeyError:  # an engine's result, which has no claim yet
        return str(shown.verdict) + but(getattr(shown, "caveats", ()))


def as_html(kind: str | None, shown: Any) -> str:
    """A fragment without scripts or a style sheet. The classes keep Jupyter from reading `$` as mathematics."""
    title = summary(kind, shown) if kind else type(shown).__name__
    content = "".join(map(_block, _blocks(kind, shown)))
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{_text(title)}</strong></p>{content}</div>'


def _blocks(kind: str | None, shown: Any) -> Iterator[Block]:
    if kind is None:
        yield from _fields(shown)
    elif kind == "gate":
        rows = [(*suite_text.row(check), check.headline) for check in shown.checks]
        yield Table((*suite_text.COLUMNS, "result"), rows)
    elif kind == "gate check":
        yield from without_pictures(shown)
    else:
        result = to_json(shown)
        if kind == "attractors":
            yield Table(("length", "count"), [(length, f"{n:,}") for length, n in result["lengths"].items()])
            yield from Cycles("attractor", result["variables"], result["attractors"], result).tabulated()
            yield from [Note(f"stopped: {shown.reason}")] * bool(shown.reason)
        yield from body(kind, result, Sides())


def _fields(shown: Any) -> Iterator[Block]:
    """A run's outputs get a row each."""
    facts = dict(shown._facts(_ITEMS))
    for name, first in (("outputs", "round"), ("batch", "row")):
        if isinstance(rows := getattr(shown, name, None), tuple) and name in facts:
            numbered = [
                (row.round, row.values) if name == "outputs" else (n, row) for n, row in enumerate(rows[:_ITEMS])
            ]
            footer = f"and {len(rows) - _ITEMS:,} more" * (len(rows) > _ITEMS)
            yield Table((first, "values"), [(str(n), brief(row, _ITEMS)) for n, row in numbered], footer=footer)
            del facts[name]
    yield Facts(list(facts.items()))


def _block(block: Block) -> str:
    if isinstance(block, Note):
        return f"<p>{_text(block.text)}</p>"
    if isinstance(block, Facts):
        return _table(_cells([label], "th") + _cells([text], "td") for label, text in block.rows) * bool(block.rows)
    rows = [_cells([*row, block.marked[n]] if n in block.marked else row, "td") for n, row in enumerate(block.rows)]
    return _table([_cells(block.header, "th"), *rows]) + f"<p>{_text(block.footer)}</p>" * bool(block.footer)


def _table(rows: Iterable[str]) -> str:
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def _cells(cells: Sequence[str], tag: str) -> str:
    return "".join(f'<{tag} style="text-align: left">{_text(cell)}</{tag}>' for cell in cells)


def _text(text: str) -> str:
    return escape(printable(text))
