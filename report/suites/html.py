"""One HTML page that needs nothing else: it has no script, and its policy forbids every request."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from html import escape
from importlib.resources import files
from importlib.util import find_spec
from itertools import groupby

from ... import __version__
from ..blocks import Block, Facts, Note, Table, printable
from .evidence import Cycles, evidence
from .results import CheckResult, GateResult
from .text import COLUMNS, duration, status, summary, verdict

_DRAWN = 12  # attractors in one picture

_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<header class="{tone}"><h1>{title}</h1><p>{summary}</p><p class="quiet">{suite} · bnlkit {version}</p></header>
<main>
<div class="scroll"><table class="overview"><thead>{columns}</thead><tbody>
{overview}
</tbody></table></div>
{sections}
</main>
</body>
</html>
"""


def render(result: GateResult) -> bytes:
    numbered = list(enumerate(result.checks, 1))
    return _PAGE.format(
        title=f"bnl gate {'passed' if result.passed else 'failed'}",
        style=files(__package__).joinpath("page.css").read_text(),
        tone="good" if result.passed else "bad",
        summary=_text(summary(result)),
        suite=_text(result.suite),
        version=__version__,
        columns=_row(COLUMNS, "th"),
        overview="\n".join(_overview(*each) for each in numbered),
        sections="\n".join(_section(*each) for each in sorted(numbered, key=lambda each: each[1].passed)),
    ).encode()


def _overview(number: int, check: CheckResult) -> str:
    link = f'<a href="#check-{number}">{_text(check.name)}</a>'
    link += "".join(f'<p class="caveat">but {_text(text)}</p>' for text in check.caveats)
    cells = _badge(check), link, check.kind, verdict(check), duration(check)
    return "<tr>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>"


def _section(number: int, check: CheckResult) -> str:
    blocks = list(evidence(check))
    if check.result and check.result.get("attractors") and not check.changes:
        blocks.append(Cycles("found", check.result["variables"], check.result["attractors"], check.result))
    command = f'<h3>Reproduce</h3><pre class="command">{_text(check.command)}</pre>' if check.command else ""
    return (
        f'<details id="check-{number}"{" open" * (not check.passed or bool(check.changes or check.caveats))}>'
        f'<summary>{_badge(check)}<h2>{_text(check.name)}</h2><span class="quiet">{verdict(check)}</span></summary>\n'
        f'<div><p class="headline">{_text(check.headline)}</p>{"".join(_blocks(blocks))}{command}</div></details>'
    )


def _badge(check: CheckResult) -> str:
    tone = "good" if check.passed else "bad" if check.verdict in ("proved", "refuted") else "open"
    return f'<span class="badge {tone}">{status(check)}</span>'


def _blocks(blocks: Iterable[Block | Cycles]) -> Iterator[str]:
    for kind, run in groupby(blocks, type):
        if inner := "\n".join(filter(None, map(_block, run))):
            yield {Facts: "<dl>{}</dl>", Cycles: '<div class="figures">{}</div>'}.get(kind, "{}").format(inner)


def _block(block: Block | Cycles) -> str:
    if isinstance(block, Facts):
        return "\n".join(f"<dt>{_text(label)}</dt><dd>{_text(text)}</dd>" for label, text in block.rows)
    if isinstance(block, Note):
        return f"<p>{_text(block.text)}</p>"
    if isinstance(block, Table):
        rows = "\n".join(_row(cells, "td", number in block.marked) for number, cells in enumerate(block.rows))
        table = f'<table class="values"><thead>{_row(block.header, "th")}</thead><tbody>{rows}</tbody></table>'
        return f'<div class="scroll">{table}</div>' + f"<p>{_text(block.footer)}</p>" * bool(block.footer)
    content = _picture(block) if find_spec("matplotlib") else "".join(_blocks(block.tabulated()))
    caption = f"Attractors {block.title}"
    return (
        f'<figure class="{block.title}"><figcaption>{caption}</figcaption><div class="scroll">{content}</div></figure>'
    )


def _row(cells: Sequence[str], tag: str, marked: bool = False) -> str:
    start = '<tr class="differs">' if marked else "<tr>"
    return start + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells) + "</tr>"


def _picture(cycles: Cycles) -> str:
    from ...verify.attractors.results import Attractor, Attractors
    from ..pictures.attractors import attractors_svg

    drawn = tuple(
        Attractor(each["length"], tuple(tuple(map(Fraction, state)) for state in each["states"]), each.get("basin"))
        for each in cycles.attractors[:_DRAWN]
    )
    search = cycles.search or {"complete": True, "lengths": Counter(each["length"] for each in cycles.attractors)}
    shown = Attractors(
        search["complete"],
        sum(search["lengths"].values()),
        {int(length): count for length, count in search["lengths"].items()},
        tuple(cycles.variables),
        drawn,
        fixed_points_only=search.get("fixed_points_only", False),
        initial_states=search.get("initial_states"),
        assumed=search.get("assumed", {}),
        arithmetic=search.get("arithmetic"),
        held={name: Fraction(value) for name, value in search.get("held", {}).items()},
    )
    return f'<div class="picture">{attractors_svg(shown)}</div>'


def _text(text: str) -> str:
    return escape(printable(text))
