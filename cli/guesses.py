"""Commands and options that people try first, and what does that job here."""

import click

_TOLERANCE = "for a tolerance, write --compare within:0.01"
_SETTING = "--set GENE=off knocks a gene out, and --set GENE=on over-expresses it"
_UPDATE = "only synchronous update is supported"
_DOMAIN = "--domain LO:HI,... gives the range of each input"
_RUNTIME = "--arithmetic names the runtime, such as onnxruntime"
_OF_NETWORKS = {
    **dict.fromkeys(["--range", "--bounds", "--box", "--input-range"], _DOMAIN),
    **dict.fromkeys(["--runtime", "--backend"], _RUNTIME),
}
_OPTIONS = {
    "equiv": _OF_NETWORKS | dict.fromkeys(["--tolerance", "--tol", "--atol", "--eps", "--epsilon"], _TOLERANCE),
    "distance": _OF_NETWORKS,
    "check": _OF_NETWORKS,
    "translate": {"--to": "the extension of the file after -o picks the kind, such as .sv for RTL"},
    "attractors": {
        **dict.fromkeys(["--knockout", "--knock-out", "--ko", "--overexpress", "--fix"], _SETTING),
        **dict.fromkeys(["--async", "--asynchronous", "--update"], _UPDATE),
    },
}
_COMMANDS = {
    **dict.fromkeys(["compare", "diff"], "`bnl equiv` compares two models, and `bnl distance` bounds their difference"),
    "verify": "`bnl equiv` compares two models, and `bnl check` proves a property of one",
    **dict.fromkeys(["convert", "export"], "`bnl translate` writes a model in another form"),
    **dict.fromkeys(["plot", "draw"], "`bnl info MODEL --plot FILE.svg` draws a model"),
    "simulate": "`bnl run` simulates a model",
    "init": "`bnl gate --init` writes a first suite",
}


def with_remedy(error: click.ClickException) -> click.ClickException:
    """For an option that is known by another name. Click would offer whichever is nearest in spelling."""
    if isinstance(error, click.NoSuchOption) and error.ctx:
        remedy = _OPTIONS.get(error.ctx.command.name or "", {}).get(error.option_name)
        if remedy:
            return click.UsageError(f"No such option '{error.option_name}'; {remedy}.", error.ctx)
    return error


def refuse_guessed_command(name: str, context: click.Context) -> None:
    if name in _COMMANDS and not context.resilient_parsing:
        raise click.UsageError(f"No such command '{name}'; {_COMMANDS[name]}.", context)
