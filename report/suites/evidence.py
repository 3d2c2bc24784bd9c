"""What there is to say about one check of a suite."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..blocks import Block, Data, Facts, Note, Table
from ..counterexamples import Sides
from ..verdicts import body
from .results import CheckResult, FileUsed

_DIFFERENCES, _ATTRACTORS, _STATES, _COLUMNS = 40, 10, 12, 24  # the most that are shown; --json has everything


@dataclass(frozen=True)
class Cycles:
    """Attractors, to be drawn or tabulated."""

    title: str
    variables: Sequence[str]
    attractors: Sequence[Data]
    search: Data | None = None  # the result that lists them, if they are its list

    def tabulated(self) -> Iterator[Block]:
        """A table for each attractor, with a row for each round; or a line for each, if the variables are many."""
        shown = self.attractors[:_ATTRACTORS]
        for number, each in enumerate(shown, 1):
            kind = "a fixed point" if each["length"] == 1 else f"a cycle of {each['length']:,} states"
            yield Facts([(f"{self.title} {number} of {len(self.attractors):,}", kind)])
            states = each["states"][:_STATES]
            if len(self.variables) <= _COLUMNS:
                yield Table(self.variables, states)
            else:
                yield Facts([(f"on in round {round_}", self._on(state)) for round_, state in enumerate(states)])
            yield from _more(each["length"] - len(states), "states")
        yield from _more(len(self.attractors) - len(shown), "attractors")

    def _on(self, state: Sequence[str]) -> str:
        pairs = zip(self.variables, state, strict=True)
        return " ".join(name if x == "1" else f"{name}={x}" for name, x in pairs if x != "0") or "nothing"


def evidence(check: CheckResult) -> Iterator[Block | Cycles]:
    """All that follows the check's headline."""
    yield Facts([(file.role, _described(file)) for file in check.files])
    if check.reason and "\n" in check.reason.strip():  # the headline holds one line
        yield Facts([("" if number else "reason", text) for number, text in enumerate(check.reason.splitlines())])
    if check.result is not None:
        yield from _answer(check, check.result)
    if check.changes and check.result is not None:
        yield Facts([("changed", text) for text in check.changes.differences[:_DIFFERENCES]])
        yield from _more(len(check.changes.differences) - _DIFFERENCES, "differences")
        if check.changes.gained:
            yield Cycles("gained", check.result["variables"], check.changes.gained)
        if check.changes.lost:
            yield Cycles("lost", check.changes.baseline_variables, check.changes.lost)
    yield Facts([("notice", text) for text in check.notices])


def without_pictures(check: CheckResult) -> Iterator[Block]:
    for block in evidence(check):
        yield from block.tabulated() if isinstance(block, Cycles) else [block]


def _answer(check: CheckResult, result: Data) -> Iterator[Block]:
    names = {file.role: file.name for file in check.files}
    files = [file for role in ("left", "right") for file in check.files if file.role == role]
    labels = [file.name if len({each.name for each in files}) > 1 else _described(file) for file in files]
    left, right = labels if len(labels) == 2 else ("", "")
    yield from body(check.result_kind, result, Sides(left, right, every_value=True))
    for part in [part for part in result.get("checks", ()) if part["verdict"] == "refuted"][:1]:  # of `prove`
        yield from body("equiv", part, Sides(names.get("model", "source"), part["to"], every_value=True))


def _described(file: FileUsed) -> str:
    return file.name + (f" (commit {file.commit[:10]})" if file.commit else "")


def _more(count: int, what: str) -> Iterator[Note]:
    if count > 0:
        yield Note(f"({count:,} more {what})")
