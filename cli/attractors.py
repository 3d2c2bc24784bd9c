"""`bnl attractors`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import click

from ..model.errors import InputError, OutOfBudget, quote
from .options import arithmetic_option, engine_option, format_option, json_option, timeout_option
from .terminal import EXIT_CODES, EXIT_UNKNOWN, say_json

if TYPE_CHECKING:
    from ..model.base import Model

T = TypeVar("T")

_OVERTIME = 0.5  # seconds in which a search that has timed out may hand in what it found


@click.command("attractors")
@click.argument("path", metavar="MODEL")
@click.option("--inputs", type=click.Choice(["free", "0", "1"]), default="free", help="Give every input this value.")
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Hold a variable at a value; p53=off is a knock-out. Repeatable.",
)
@click.option("--fixed-points", is_flag=True, help="Find only the fixed points.")
@click.option("--basins", is_flag=True, help="Measure the listed attractors' basins and the longest transient.")
@click.option("--all-states", is_flag=True, help="Start from every state, not only the legal initial ones.")
@click.option("--limit", type=click.IntRange(0), default=20, metavar="N", help="List N attractors. [default: 20]")
@click.option("--halting", is_flag=True, help="Instead, decide whether the model is halting.")
@click.option("--plot", metavar="FILE.svg|png", help="Draw the listed attractors.")
@click.option("--csv", metavar="FILE", help="Write the listed attractors as a table.")
@format_option
@arithmetic_option
@engine_option
@timeout_option
@json_option
def command(
    path: str,
    number_format: str | None,
    arithmetic: str | None,
    timeout: float | None,
    as_json: bool,
    halting: bool,
    **options: Any,
) -> int:
    """Find the fixed points and cycles of a model under synchronous update."""

    def solve(ask: Callable[["Model", float | None], T]) -> T:
        from ..model.execution.budget import Budget
        from ..model.io import load
        from ..verify.workers import isolated

        def task(_: object) -> T:
            model = load(path, format=number_format, arithmetic=arithmetic)
            budget.check()
            return ask(model, timeout and max(budget.remaining, 1e-6))

        budget = Budget.of(timeout)
        return isolated(task, Budget(budget.deadline + _OVERTIME))

    return _decide_halting(solve, as_json, options) if halting else _find_attractors(solve, path, as_json, **options)


def _find_attractors(
    solve: Callable[..., Any],
    path: str,
    as_json: bool,
    inputs: str,
    settings: tuple[str, ...],
    plot: str | None,
    csv: str | None,
    **options: Any,
) -> int:
    from ..api import require_places, write_attractors
    from ..verify.attractors.results import Attractors
    from ..verify.attractors.search import attractors
    from .cycles import say_attractors

    options |= {"inputs": None if inputs == "free" else int(inputs), "set": _parsed(settings)}
    require_places([path], plot=plot or None, csv=csv or None)
    try:
        result = solve(lambda model, timeout: attractors(model, timeout=timeout, **options))
    except OutOfBudget as spent:
        result = Attractors(False, 0, {}, (), (), reason=str(spent))
    write_attractors(result, plot or None, csv or None)
    (say_json if as_json else say_attractors)(result)
    return EXIT_UNKNOWN if result.reason else 0


def _decide_halting(solve: Callable[..., Any], as_json: bool, options: dict[str, Any]) -> int:
    from ..verify.attractors.halting import halting
    from .cycles import say_halting

    context = click.get_current_context()
    for option in context.command.params:
        given = context.get_parameter_source(option.name or "") == click.core.ParameterSource.COMMANDLINE
        if given and option.name in options.keys() - {"engine"}:
            raise InputError(f"--halting asks about every legal input and lists nothing; leave {option.opts[0]} out")
    result = solve(lambda model, timeout: halting(model, engine=options["engine"], timeout=timeout))
    (say_json if as_json else say_halting)(result)
    return EXIT_CODES[result.verdict]


def _parsed(settings: tuple[str, ...]) -> dict[str, str]:
    from ..model.io.typed_values import switched

    values: dict[str, str] = {}
    for setting in (part for text in settings for part in (text.split(",") if text.count("=") > 1 else [text])):
        name, _, value = (piece.strip() for piece in setting.rpartition("="))
        if not name or not value:
            raise InputError(f"--set {quote(setting)}: write NAME=VALUE, such as p53=0")
        if switched(value).isalpha():
            raise InputError(
                f"--set {quote(setting)}: write off or 0 for a knock-out, on or 1 for over-expression, or a number"
            )
        if values.setdefault(name, switched(value)) != switched(value):
            raise InputError(f"--set gives {quote(name)} two values; keep one")
    return values
