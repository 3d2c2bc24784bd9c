"""`bnl gate`."""

from typing import TYPE_CHECKING, Any

import click

from ..model.errors import InputError
from ..model.execution.budget import notice
from .options import json_option
from .terminal import EXIT_CODES, EXIT_FAULT, EXIT_INPUT, EXIT_UNKNOWN, say, say_json, say_table

if TYPE_CHECKING:
    from ..report.suites.results import GateResult

_WRONG_VERDICT = EXIT_CODES["refuted"]
# The first of these that a failed check has gives the exit code.
_FAILURES = {
    "fault": EXIT_FAULT,
    "error": EXIT_INPUT,
    "refuted": _WRONG_VERDICT,
    "proved": _WRONG_VERDICT,
    "unknown": EXIT_UNKNOWN,
}


@click.command("gate")
@click.argument("path", metavar="[bnl.toml]", required=False)
@click.option("--init", is_flag=True, help="Write a starter file, with the checks that fit the files nearby.")
@click.option("--update", is_flag=True, help="Rewrite the baselines of attractors.")
@click.option("--only", multiple=True, metavar="NAME", help="Run only the check of this name. Repeatable.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Use N cores, one to a check. [default: all]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
@click.option("--cache-dir", metavar="DIR", help="Where answers are kept. [default: .bnl-cache beside the suite]")
@click.option("--no-cache", is_flag=True, help="Neither read nor write the cache.")
@click.option("--junit", metavar="FILE", help="Write JUnit XML.")
@click.option("--markdown", metavar="FILE", help="Write Markdown, for a job summary.")
@click.option("--html", metavar="FILE", help="Write a self-contained page.")
@json_option
def command(path: str | None, init: bool, cache_dir: str | None, no_cache: bool, as_json: bool, **options: Any) -> int:
    """Run a suite of checks, and pass only if each gives its expected verdict.

    The suite is the nearest bnl.toml, or [tool.bnl] in pyproject.toml. Each [[check]] has a kind (equiv, distance,
    prove, check or attractors), its models, and that command's options as keys. PATH@REV reads a model from git.
    """
    if init:
        if cache_dir or no_cache or any(options.values()):
            notice("--init runs no check and writes no report, so the other options have no effect")
        return _init(path, as_json)
    from ..gate.runner import Interrupted, run_gate
    from ..gate.suite.config import read_suite
    from ..report.suites import prepare_reports, write_reports

    reports = {kind: file for kind in ("junit", "markdown", "html") if (file := options.pop(kind)) is not None}
    suite = read_suite(path)
    if reports:
        prepare_reports(reports, suite.own_files())
    try:
        result = run_gate(suite, cache=not no_cache and (cache_dir or True), **options)
    except Interrupted as interrupted:
        result = interrupted.result
    unwritten = write_reports(result, reports)  # before anything is printed, which a full pipe would hold up
    if not as_json:
        _say_result(result)
    if unwritten:
        raise InputError("; ".join(map(str, unwritten)))
    if as_json:
        say_json(result)
    failed = {check.verdict for check in result.checks if not check.passed}
    return 0 if result.passed else next((code for name, code in _FAILURES.items() if name in failed), EXIT_UNKNOWN)


def _init(path: str | None, as_json: bool) -> int:
    from ..gate.suite.starter import write_starter
    from ..report.headlines import but

    starter = write_starter(path)
    written, checks = starter.path, starter.checks
    if as_json:
        say_json({"suite": str(written), "caveats": starter.gaps, "to_do": starter.to_do})
    elif checks:
        counted = f"{checks} check{'s' * (checks > 1)}{but(starter.gaps)}"
        say(f"wrote {written}, with {counted}; look it over, then run `bnl gate`")
        for task in starter.to_do:
            say(f"  to do: {task}")
    else:
        found = f"no model to check{but(starter.gaps)};" if starter.gaps else "no model nearby, so"
        say(f"wrote {written}; found {found} fill in one of its examples, then run `bnl gate`")
    return 0


def _say_result(result: "GateResult") -> None:
    from ..report.blocks import printable
    from ..report.suites import text

    for check in result.checks:
        if not check.passed or check.changes:
            colour = "proved" if check.passed else "unknown" if check.verdict == "unknown" else "refuted"
            say(f"{text.status(check)} {printable(check.name)}: {text.verdict(check)}", colour)
            say("".join(f"  {line}".rstrip() + "\n" for line in text.details(check).split("\n")))
        elif check.caveats:
            say(printable(f"{text.status(check)} {check.name}: {check.headline}") + "\n", "unknown")
    for said in dict.fromkeys(n for check in result.checks if check.passed for n in check.notices):
        click.echo(f"notice: {printable(said)}", err=True)
    say_table([text.COLUMNS, *map(text.row, result.checks)], indent="")
    say(
        f"gate {'passed' if result.passed else 'failed'}: {text.summary(result)}",
        "proved" if result.passed else "refuted",
    )
