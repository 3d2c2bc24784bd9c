"""What there is to say about a check, as blocks of plain text that each report escapes and lays out in its own way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from .results import CheckResult, Data

_ROWS, _COLUMNS = 40, 12  # the most that a table shows; --json has everything
_SILENT = "(no output)"


@dataclass(frozen=True)
class Line:
    text: str
    label: str = ""


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    marked: frozenset[int] = frozenset()  # the rows that differ


@dataclass(frozen=True)
class Cycles:
    """Attractors, to be drawn or tabulated."""

    title: str
    variables: Sequence[str]
    attractors: Sequence[Data]
    search: Data | None = None  # the result that lists them, if they are its list

    def tabulated(self) -> Iterator["Line | Table"]:
        """A table for each attractor, with a row for each round; or a line for each, if the variables are many."""
        shown = self.attractors[: _ROWS // 4]
        for number, each in enumerate(shown, 1):
            kind = "a fixed point" if each["length"] == 1 else f"a cycle of {each['length']:,} states"
            yield Line(kind, f"{self.title} {number} of {len(self.attractors):,}")
            states = each["states"][:_COLUMNS]
            if len(self.variables) <= 2 * _COLUMNS:
                yield Table(self.variables, states)
            else:
                for number, state in enumerate(states):
                    pairs = zip(self.variables, state, strict=True)
                    held = [name if value == "1" else f"{name}={value}" for name, value in pairs if value != "0"]
                    yield Line(" ".join(held) or "nothing", f"on in round {number}")
            yield from _more(each["length"] - len(states), "states")
        yield from _more(len(self.attractors) - len(shown), "attractors")


Block = Line | Table | Cycles


def evidence(check: CheckResult) -> Iterator[Block]:
    result = check.result or {}
    for file in check.files:
        yield Line(file.name + (f" (commit {file.commit[:10]})" if file.commit else ""), file.role)
    if check.reason:
        yield from (Line(text, "" if number else "reason") for number, text in enumerate(check.reason.splitlines()))
    names = {file.role: file.name for file in check.files}
    for part in result.get("checks", ()):  # of `prove`
        yield Line(part["verdict"], f"to {part['to']}")
        yield from _verdict(part, names.get("model", "model"), part["to"])
    left, right = names.get("left", "left"), names.get("right", "right")
    yield from _verdict(result, *((left, right) if left != right else ("left", "right")))
    if check.changes:
        yield from (Line(text, "changed") for text in check.changes.differences[:_ROWS])
        yield from _more(len(check.changes.differences) - _ROWS, "differences")
        if check.changes.gained:
            yield Cycles("gained", result["variables"], check.changes.gained)
        if check.changes.lost:
            yield Cycles("lost", check.changes.baseline_variables, check.changes.lost)
    yield from (Line(text, "notice") for text in check.notices)


def _verdict(result: Data, left: str, right: str) -> Iterator[Block]:
    if result.get("assumed"):
        yield Line(
            "; ".join(f"{name.replace('_', ' ')} {value}" for name, value in result["assumed"].items()), "assumed"
        )
    if result.get("method"):
        yield Line(result["method"], "method")
    if "proved_share" in result:
        yield Line(f"{int(result['proved_share'] * 10_000) / 100}% of the domain", "proved")  # never rounded up
    if found := result.get("counterexample"):
        yield from _inputs(found, found.get("input_names") or result.get("input_names", ()))
        yield from _difference(found, left, right) if "output_index" in found else _witness(found)
        if found.get("note"):
            yield Line(found["note"], "note")


def _inputs(found: Data, names: Sequence[str]) -> Iterator[Block]:
    values = found["input"]
    if len(names) == len(values) and 0 < len(values) <= _COLUMNS:
        yield Line(", ".join(f"{name} = {value}" for name, value in zip(names, values, strict=True)), "input")
    elif values:
        yield Line(_word(values), "input")
    if found.get("input_bits"):
        yield Line(" ".join(found["input_bits"]), "in bits")
    if stream := found.get("stream"):
        yield from _more(len(stream) - _ROWS, "rounds before these")
        yield Table(["round", "stream input"], [[str(n), _word(row)] for n, row in enumerate(stream)][-_ROWS:])


def _difference(found: Data, left: str, right: str) -> Iterator[Block]:
    """The outputs up to the one that differs, and then that one value by value."""
    trace = found.get("trace", ())
    yield Line(f"output {found['output_index']}, counted from 0", "first difference")
    if len(trace) > 1:
        rows = [[str(row["index"]), *_printed(row, "left"), *_printed(row, "right")] for row in trace]
        yield Table(["output", "round", left, "round", right], rows, frozenset({len(rows) - 1}))
    pairs = list(zip_longest(found["left"] or (), found["right"] or (), fillvalue=_SILENT))
    names = found.get("output_names", ())
    names = names if len(names) == len(pairs) else [f"#{number}" for number in range(len(pairs))]
    rows = [[name, *pair] for name, pair in zip(names, pairs, strict=True)]
    if len(rows) > _ROWS:
        rows = [row for row in rows if row[1] != row[2]][:_ROWS]
    if len(rows) > 1 or len(trace) <= 1:
        yield Table(["value of", left, right], rows, frozenset(n for n, row in enumerate(rows) if row[1] != row[2]))
        yield from _more(len(pairs) - len(rows), "values")


def _witness(found: Data) -> Iterator[Block]:
    if found.get("output"):
        yield Line(_word(found["output"]), "output")
    yield from (Line(str(found[key]), key) for key in ("cause", "round", "period") if key in found)


def _printed(row: Data, side: str) -> tuple[str, str]:
    return str(row.get(f"{side}_round", "")), _SILENT if row[side] is None else _word(row[side])


def _word(values: Sequence[str]) -> str:
    return ", ".join(values) if len(values) <= _COLUMNS or not set(values) <= {"0", "1"} else "".join(values)


def _more(count: int, what: str) -> Iterator[Line]:
    if count > 0:
        yield Line(f"({count:,} more {what})")
