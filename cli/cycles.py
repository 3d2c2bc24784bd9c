"""Attractors and halting as text."""

from collections.abc import Iterator, Mapping

from ..model.numbers.values import Values, show_value
from ..model.results import to_json
from ..report.attractors import attractors_headline, basin_share
from ..report.headlines import headline
from ..verify.attractors.results import Attractor, Attractors, Halting
from .terminal import say, say_table

_ROUNDS = 64  # of a cycle, that are shown
_VARIABLES = 500
_WIDTH = 110


def say_attractors(result: Attractors) -> None:
    say(attractors_headline(result), "proved" if result.complete else "unknown")
    if result.lengths:
        say_table([("length", "count"), *((length, f"{count:,}") for length, count in result.lengths.items())])
    if result.max_transient is not None:
        say(f"longest transient: {result.max_transient} rounds, from {result.initial_states:,} initial states")
    if result.reason:
        say(f"stopped: {result.reason}", "unknown")
    _say_assumed({key: value for key, value in result.assumed.items() if key not in ("update", "only")})
    for block in _blocks(result):
        say()
        say_table(list(zip(*block, strict=True)))
    if len(result.attractors) < result.count:
        say(f"\n{len(result.attractors):,} of {result.count:,} are listed; --limit sets how many")
    if any(each.length > _ROUNDS or len(result.variables) > _VARIABLES for each in result.attractors):
        say(f"\nup to {_ROUNDS} rounds and {_VARIABLES} variables are shown; --json and --csv give all")


def say_halting(result: Halting) -> None:
    say(headline("halting", to_json(result)), result.verdict)
    if result.counterexample:
        _say_input("on the input", result, result.counterexample.input)
    elif result.slowest_input is not None:
        _say_input("a slowest input", result, result.slowest_input)
    _say_assumed(result.assumed)


def _say_input(title: str, result: Halting, values: Values) -> None:
    if values:
        pairs = zip(result.input_names, values, strict=True)
        say(f"{title}: " + ", ".join(f"{name}={show_value(value)}" for name, value in pairs))


def _say_assumed(assumed: Mapping[str, str]) -> None:
    if assumed:
        say("; ".join(f"{key}: {value}" for key, value in assumed.items()))


def _blocks(result: Attractors) -> Iterator[list[list[str]]]:
    """Columns, a row of names and then one for each attractor, in groups that fit a terminal."""
    with_basins = ["basin", "share"] if result.initial_states else []
    names = ["attractor", "length", *with_basins, *result.variables[:_VARIABLES]]
    block = [names]
    for number, attractor in enumerate(result.attractors, 1):
        column = _column(result, attractor, number)
        if len(block) > 1 and sum(2 + max(map(len, each)) for each in [*block, column]) > _WIDTH:
            yield block
            block = [names]
        block.append(column)
    if len(block) > 1:
        yield block


def _column(result: Attractors, attractor: Attractor, number: int) -> list[str]:
    basin = [f"{attractor.basin:,}", basin_share(result, attractor)] if result.initial_states else []
    separator, cut = " " * ("format" in result.assumed), "..." * (attractor.length > _ROUNDS)
    rows = zip(*(state[:_VARIABLES] for state in attractor.states[:_ROUNDS]), strict=True)
    return [f"#{number}", str(attractor.length), *basin, *(separator.join(map(show_value, row)) + cut for row in rows)]
