"""`bnl info`."""

import click

from .options import arithmetic_option, format_option, json_option, raw_option
from .terminal import say_json, say_table


@click.command("info")
@click.argument("path", metavar="MODEL")
@format_option
@arithmetic_option
@raw_option
@click.option("--plot", metavar="FILE.svg|png", help="Draw the skeleton.")
@json_option
def command(
    path: str, number_format: str | None, arithmetic: str | None, raw: bool, plot: str | None, as_json: bool
) -> None:
    """Show the paper's measures of a model."""
    from ..api import info

    measures = info(path, format=number_format, arithmetic=arithmetic, raw=raw, plot=plot or None)
    if as_json:
        say_json(measures)
    else:
        say_table([(name.replace("_", " "), value) for name, value in measures.items()], indent="")
