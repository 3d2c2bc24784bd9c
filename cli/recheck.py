"""`bnl recheck`."""

import click

from .options import arithmetic_option, format_option, json_option, raw_option, timeout_option
from .terminal import EXIT_CODES, say_json


@click.command("recheck")
@click.argument("path", metavar="MODEL")
@click.argument("certificate", metavar="DIR")
@format_option
@arithmetic_option
@raw_option
@click.option("--emit", metavar="DIR", help="Write the formula of each DRAT proof, for another proof checker.")
@timeout_option
@json_option
def command(
    path: str,
    certificate: str,
    number_format: str | None,
    arithmetic: str | None,
    raw: bool,
    emit: str | None,
    timeout: float | None,
    as_json: bool,
) -> int:
    """Check the certificate in DIR against the network MODEL, without the prover."""
    from pathlib import Path

    from ..model.execution.budget import Budget
    from ..model.io import load
    from ..verify.certificates.rechecking import rechecked
    from .verdicts import say_recheck

    budget = Budget.of(timeout)
    model = load(path, format=number_format, arithmetic=arithmetic, raw=raw)
    result = rechecked(model, Path(certificate), emit, budget, interruptible=True)
    (say_json if as_json else say_recheck)(result)
    return EXIT_CODES[result.verdict]
