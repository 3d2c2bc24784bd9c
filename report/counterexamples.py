"""Counterexamples as blocks, for the command line and for every report of the gate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from .blocks import Block, Data, Fact, Facts, Note, Table
from .numbers import is_immodest, shown_input, shown_output, shown_outputs

_NAMED_VALUES = 12  # more are listed without their names
_STREAM_ROWS = 24
_ROW_CHARACTERS = 50  # a wider output gets a line of its own
_DIFFERS = "differs"
_SILENT = "never printed"
_NO_DOMAIN = "no domain was given, so every value counts; --domain LO:HI,... keeps to the inputs that can occur"
_AFTER_SOFTMAX = ", after the Softmax"


@dataclass(frozen=True)
class Sides:
    """What to call the two models. With `every_value`, a short output is also listed where the two agree."""

    left: str = ""
    right: str = ""
    every_value: bool = False

    def told_apart(self, result: Data) -> "Sides":
        """By these names if they differ, or else by the formats, or else by the arithmetics."""
        found = result.get("counterexample") or result.get("witness") or {}
        named = [(self.left, self.right), _both(result["assumed"], "format")]
        named += [_both(found, "arithmetic"), _both(result, "arithmetic"), ("left", "right")]
        left, right = next(pair for pair in named if pair[0] != pair[1])
        return replace(self, left=left, right=right)


def _both(fields: Data, key: str) -> tuple[str, str]:
    left = fields.get(key, "")
    return left, fields.get(f"right_{key}", left)


def difference(found: Data, sides: Sides) -> Iterator[Block]:
    """An input on which two models differ: any printings before the one that differs, and that one value by value."""
    yield Facts(_stimulus(found))
    if "overflow" in found:
        yield Note(found["overflow"])
        return
    trace = found["trace"] or [{"index": found["output_index"], "left": found["left"], "right": found["right"]}]
    left, right = shown_outputs(found, trace[-1]["left"], trace[-1]["right"])
    is_first = found["output_index"] == 0
    by_value = list(_by_value(found, left or (), right or (), sides, alone=is_first))
    if not is_first:
        yield _printings(found, trace, sides)
    elif not by_value:
        yield Facts([(sides.left, _listed(left)), (sides.right, _listed(right))])
    yield from by_value
    if "left_probabilities" in found:
        yield Facts(_of_both(found, sides, "_probabilities", _AFTER_SOFTMAX))
    if found.get("note"):
        yield Note(found["note"])


def gap(found: Data, sides: Sides) -> Iterator[Block]:
    """The input on which two networks were seen to differ most."""
    yield Facts(_stimulus(found))
    if "overflow" in found:
        yield Note(found["overflow"])
    elif "left_scores" in found:
        yield Facts([*_of_both(found, sides, "_scores", ", scores"), *_of_both(found, sides, "", _AFTER_SOFTMAX)])
    else:
        yield Facts(_of_both(found, sides, "", ""))


def witness(found: Data) -> Iterator[Block]:
    """An input that reaches a bad outcome."""
    rows = given(shown_input(found, found["input"]), found.get("input_names", ()))
    rows += [("input bits", ", ".join(found["input_bits"]))] if found.get("input_bits") else []
    rows += _stream(found)
    output = _listed(shown_output(found, found["output"]))
    if "probabilities" in found and "overflow" not in found:
        rows += [("scores", output), ("after the Softmax", _listed(shown_output(found, found["probabilities"])))]
    elif found["output"] and "overflow" not in found:
        rows += [("output", output)]
    rows += [("there", found["note"])] if found.get("note") else []
    yield Facts(rows)


def domain_hint(result: Data) -> Iterator[Block]:
    """Two networks that need only be close may part at a modest input, if they were made for others."""
    found = result.get("counterexample") or result.get("witness")
    if found and found.get("unbounded") and (is_immodest(found) or _is_approximate(found) or "witness" in result):
        yield Note(_NO_DOMAIN)


def _is_approximate(found: Data) -> bool:
    return "tolerance" in found or "argmax" in found


def given(values: Sequence[str], names: Sequence[str]) -> list[Fact]:
    """The row for an input, or none if the model takes none."""
    if len(names) == len(values) <= _NAMED_VALUES:
        text = ", ".join(f"{name} = {value}" for name, value in zip(names, values, strict=True))
    else:
        text = _listed(values)
    return [("input", text)] if values else []


def _stimulus(found: Data) -> list[Fact]:
    return [*given(shown_input(found, found["input"]), found["input_names"]), *_stream(found)]


def _of_both(found: Data, sides: Sides, suffix: str, label: str) -> list[Fact]:
    left, right = shown_outputs(found, found[f"left{suffix}"], found[f"right{suffix}"])
    return [(sides.left + label, _listed(left)), (sides.right + label, _listed(right))]


def _printings(found: Data, trace: Sequence[Data], sides: Sides) -> Block:
    rows, unknown_round = [], "-" if found["trace"] else ""
    for row in trace:
        left, right = map(_listed, shown_outputs(found, row["left"], row["right"]))
        rounds = [str(row.get(f"{side}_round", unknown_round)) for side in ("left", "right")]
        rows.append([str(row["index"]), rounds[0], left, rounds[1], right])
    if any(len(cell) > _ROW_CHARACTERS for row in rows for cell in row):
        named = (sides.left, left), (sides.right, right)
        return Facts([(f"{side}, printing {found['output_index']}", values) for side, values in named])
    return Table(["printing", "round", sides.left, "round", sides.right], rows, {len(rows) - 1: _DIFFERS})


def _by_value(found: Data, left: Sequence[str], right: Sequence[str], sides: Sides, alone: bool) -> Iterator[Table]:
    """`alone` says that nothing else shows these values."""
    names = found["output_names"]
    if not len(names) == len(left) == len(right) > 0:
        return
    rows = list(zip(names, left, right, strict=True))
    if "picked" in found:
        marks = {n: f"picked by {side}" for n, side in zip(found["picked"], (sides.left, sides.right), strict=True)}
    else:
        breaking = set(found.get("differing", names) if _is_approximate(found) else names)
        marks = {number: _DIFFERS for number, (name, a, b) in enumerate(rows) if a != b and name in breaking}
    if (alone or sides.every_value) and len(rows) <= _NAMED_VALUES:
        yield Table(["output", sides.left, sides.right], rows, marks)
    elif "picked" in found:
        yield Table(["output", sides.left, sides.right], [rows[n] for n in marks], dict(enumerate(marks.values())))
    elif marks and len(rows) > 1:
        footer = f"and at {len(marks) - _NAMED_VALUES} more" if len(marks) > _NAMED_VALUES else ""
        yield Table(["differs at", sides.left, sides.right], [rows[n] for n in marks][:_NAMED_VALUES], footer=footer)


def _listed(values: Sequence[str] | None) -> str:
    if values is None:
        return _SILENT
    return ("" if len(values) > 3 and set(values) <= {"0", "1"} else ", ").join(values)


def _stream(found: Data) -> list[Fact]:
    rows = [(f"stream, round {n}", _listed(shown_input(found, row))) for n, row in enumerate(found.get("stream", ()))]
    if len(rows) > _STREAM_ROWS:
        rows[_STREAM_ROWS // 2 : -_STREAM_ROWS // 2] = [("...", "--json gives every round")]
    return rows
