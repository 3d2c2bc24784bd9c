"""Counterexamples as blocks, for the command line and for every report of the gate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .blocks import Block, Data, Fact, Facts, Note, Table

_NAMED_VALUES = 12  # more are listed without their names
_STREAM_ROWS = 24
_ROW_CHARACTERS = 50  # a wider output gets a line of its own
_SILENT = "never printed"
_AFTER_SOFTMAX = ", after the Softmax"


@dataclass(frozen=True)
class Sides:
    """What to call the two models. With `every_value`, a short output is also listed where the two agree."""

    left: str = "left"
    right: str = "right"
    every_value: bool = False


def difference(found: Data, sides: Sides) -> Iterator[Block]:
    """An input on which two models differ: the outputs up to the one that differs, and then that one value by value."""
    yield Facts([*given(found["input"], found["input_names"]), *_stream(found)])
    if "overflow" in found:
        yield Note(found["overflow"])
        return
    trace = found["trace"] or [{"index": found["output_index"], "left": found["left"], "right": found["right"]}]
    unknown_round = "-" if found["trace"] else ""
    rows = [
        [str(row["index"]), *_printed(row, "left", unknown_round), *_printed(row, "right", unknown_round)]
        for row in trace
    ]
    if any(len(cell) > _ROW_CHARACTERS for row in rows for cell in row):
        named = (sides.left, trace[-1]["left"]), (sides.right, trace[-1]["right"])
        yield Facts([(f"{side}, output {found['output_index']}", _listed(values)) for side, values in named])
    else:
        yield Table(["output", "round", sides.left, "round", sides.right], rows, frozenset({len(rows) - 1}))
    yield from _by_value(found["output_names"], trace[-1]["left"] or (), trace[-1]["right"] or (), sides)
    if "left_probabilities" in found:
        yield Facts(_of_both(found, sides, "_probabilities", _AFTER_SOFTMAX))
    if found.get("note"):
        yield Note(found["note"])


def gap(found: Data, sides: Sides) -> Iterator[Block]:
    """The input on which two networks were seen to differ most."""
    yield Facts(given(found["input"], found["input_names"]))
    if "overflow" in found:
        yield Note(found["overflow"])
    elif "left_scores" in found:
        yield Facts([*_of_both(found, sides, "_scores", ", scores"), *_of_both(found, sides, "", _AFTER_SOFTMAX)])
    else:
        yield Facts(_of_both(found, sides, "", ""))


def witness(found: Data) -> Iterator[Block]:
    """An input that reaches a bad outcome."""
    rows = given(found["input"], ())
    rows += [("input bits", ", ".join(found["input_bits"]))] if found.get("input_bits") else []
    rows += _stream(found)
    if "probabilities" in found and "overflow" not in found:
        rows += [("scores", _listed(found["output"])), ("after the Softmax", _listed(found["probabilities"]))]
    elif found["output"] and "overflow" not in found:
        rows += [("output", _listed(found["output"]))]
    rows += [("there", found["note"])] if found.get("note") else []
    yield Facts(rows)


def given(values: Sequence[str], names: Sequence[str]) -> list[Fact]:
    """The row for an input, or none if the model takes none."""
    if len(names) == len(values) <= _NAMED_VALUES:
        text = ", ".join(f"{name} = {value}" for name, value in zip(names, values, strict=True))
    else:
        text = _listed(values)
    return [("input", text)] if values else []


def _of_both(found: Data, sides: Sides, suffix: str, label: str) -> list[Fact]:
    return [
        (sides.left + label, _listed(found[f"left{suffix}"])),
        (sides.right + label, _listed(found[f"right{suffix}"])),
    ]


def _by_value(names: Sequence[str], left: Sequence[str], right: Sequence[str], sides: Sides) -> Iterator[Table]:
    if not len(names) == len(left) == len(right) > 0:
        return
    rows = list(zip(names, left, right, strict=True))
    unequal = {number: (name, a, b) for number, (name, a, b) in enumerate(rows) if a != b}
    if sides.every_value and len(rows) <= _NAMED_VALUES:
        yield Table(["value of", sides.left, sides.right], rows, frozenset(unequal))
    elif unequal and len(rows) > 1:
        footer = f"and at {len(unequal) - _NAMED_VALUES} more" if len(unequal) > _NAMED_VALUES else ""
        yield Table(["differs at", sides.left, sides.right], [*unequal.values()][:_NAMED_VALUES], footer=footer)


def _printed(row: Data, side: str, unknown_round: str) -> tuple[str, str]:
    return str(row.get(f"{side}_round", unknown_round)), _listed(row[side])


def _listed(values: Sequence[str] | None) -> str:
    if values is None:
        return _SILENT
    return ("" if len(values) > 3 and set(values) <= {"0", "1"} else ", ").join(values)


def _stream(found: Data) -> list[Fact]:
    rows = [(f"stream, round {number}", _listed(row)) for number, row in enumerate(found.get("stream", ()))]
    if len(rows) > _STREAM_ROWS:
        rows[_STREAM_ROWS // 2 : -_STREAM_ROWS // 2] = [("...", "--json gives every round")]
    return rows
