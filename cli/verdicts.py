"""The text of what `equiv` and `check` answer."""

from collections.abc import Mapping, Sequence

from ..model.numbers.values import BITS, Values, show_value
from ..verify.results import Check, Counterexample, Equivalence, Witness
from .terminal import say, say_table

_NAMED_VALUES = 12  # more are listed without their names
_STREAM_ROWS = 24
_ROW_CHARACTERS = 50  # a wider output gets a line for each value that differs


def say_equivalence(result: Equivalence) -> None:
    if result.verdict == "proved":
        say(f"proved: {_claim(result.assumed)} on {_scope(result.assumed)}{_but(result)}", "proved")
    elif found := result.counterexample:
        say(f"refuted: output {found.output_index} differs", "refuted")
        _say_counterexample(found)
    else:
        say(f"unknown: {result.reason}", "unknown")
    timing = [("delay", result.delay), ("precomputation", result.precomputation)]
    _say_details(result, [(name, f"{number:,}") for name, number in timing if number is not None])


def say_check(result: Check) -> None:
    if result.verdict == "proved":
        say(f"proved: the bad outcome is avoided on {_scope(result.assumed)}{_but(result)}", "proved")
    elif found := result.counterexample:
        say("refuted: the bad outcome is reached" + (f" in round {found.round}" * (found.round is not None)), "refuted")
        _say_witness(found)
    else:
        say(f"unknown: {result.reason}", "unknown")
    _say_details(result, [])


def _but(result: Equivalence | Check) -> str:
    return "; but " + "; and ".join(result.caveats) if result.caveats else ""


def _claim(assumed: Mapping[str, str]) -> str:
    name, _, bound = assumed.get("compare", "exact").partition(":")
    if name.strip() == "exact":
        return f"the models print the same {'bits' if _as_bits(assumed) else 'outputs'}"
    return f"the outputs are within {bound} of each other" if bound else "the same output is the first largest"


def _scope(assumed: Mapping[str, str]) -> str:
    if not assumed.get("domain", "all").startswith("all"):
        return "every input of the domain"
    return "every input of bits" if _as_bits(assumed) else "every input"


def _as_bits(assumed: Mapping[str, str]) -> bool:
    """Whether both are networks that were given only the two values which stand for bits."""
    return "left bits" in assumed and "right bits" in assumed


def _say_details(result: Equivalence | Check, timing: list[tuple[str, str]]) -> None:
    rows = [("method", result.method)] if result.method else []
    if result.proved_share is not None:
        rows.append(("proved for", f"{int(result.proved_share * 10_000) / 100}% of the domain"))
    if result.counterexample:
        say()
    say_table([*rows, *timing, *result.assumed.items(), ("engine", f"{result.engine}, {result.seconds:.2f} s")])


def _listed(values: Values | None) -> str:
    if values is None:
        return "never printed"
    return ("" if len(values) > 3 and set(values) <= set(BITS) else ", ").join(map(show_value, values))


def _named(values: Values, names: Sequence[str]) -> str:
    if len(names) != len(values) or len(values) > _NAMED_VALUES:
        return _listed(values)
    return ", ".join(f"{name} = {show_value(value)}" for name, value in zip(names, values, strict=True))


def _stream_rows(stream: Sequence[Values] | None) -> list[tuple[str, str]]:
    rows = [(f"stream, round {number}", _listed(row)) for number, row in enumerate(stream or ())]
    if len(rows) > _STREAM_ROWS:
        rows[_STREAM_ROWS // 2 : -_STREAM_ROWS // 2] = [("...", "--json gives every round")]
    return rows


def _say_counterexample(found: Counterexample) -> None:
    say_table([("input", _named(found.input, found.input_names))] * bool(found.input) + _stream_rows(found.stream))
    last = found.trace[-1] if found.trace else found
    rows = [
        [row.index, _round(row.left_round), _listed(row.left), _round(row.right_round), _listed(row.right), ""]
        for row in found.trace
    ] or [[found.output_index, "", _listed(found.left), "", _listed(found.right), ""]]
    rows[-1][-1] = "<- differs"
    say()
    wide = any(len(str(cell)) > _ROW_CHARACTERS for row in rows for cell in row)
    if wide:
        say_table(
            [(f"left, output {found.output_index}", rows[-1][2]), (f"right, output {found.output_index}", rows[-1][4])]
        )
    else:
        say_table([["output", "round", "left", "round", "right", ""], *rows])
    if last.left and last.right and len(last.left) == len(last.right) == len(found.output_names) > 1:
        triples = zip(found.output_names, last.left, last.right, strict=True)
        unequal = [(name, show_value(a), show_value(b)) for name, a, b in triples if a != b]
        if unequal:
            say()
            say_table([("differs at", "left", "right"), *unequal[:_NAMED_VALUES]])
        if len(unequal) > _NAMED_VALUES:
            say(f"  and at {len(unequal) - _NAMED_VALUES} more")
    if found.note:
        say(f"\n  {found.note}")


def _round(round_: int | None) -> str:
    return "-" if round_ is None else str(round_)


def _say_witness(found: Witness) -> None:
    rows = [("input", _listed(found.input))] * bool(found.input)
    rows += [("input bits", ", ".join(found.input_bits))] if found.input_bits else []
    rows += _stream_rows(found.stream) + [("output", _listed(found.output))] * bool(found.output)
    say_table(rows + [("there", found.note or "")] * bool(found.note))
