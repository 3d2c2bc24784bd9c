"""`bnl prove`."""

from typing import Any

import click

from .evidence_options import certificate_option, certify_option
from .options import (
    arithmetic_option,
    encoding_option,
    engine_option,
    format_option,
    json_option,
    raw_option,
    timeout_option,
)
from .terminal import EXIT_CODES, say_json
from .translate import activation_option, circuits_option, form_option


@click.command("prove")
@click.argument("path", metavar="MODEL")
@click.option("--to", metavar="KIND,...", help="Any of bnl, sc, sfc, network and aiger. [default: bnl,sc,sfc]")
@format_option
@encoding_option
@activation_option
@form_option
@arithmetic_option
@raw_option
@circuits_option
@click.option(
    "--blocks/--flat",
    default=None,
    help="Prove the translation as blocks and instances, or as flat rules. [default: blocks past 500 weights]",
)
@engine_option
@timeout_option
@certificate_option
@certify_option
@json_option
def command(
    path: str,
    to: str | None,
    number_format: str | None,
    engine: str,
    timeout: float | None,
    certificate: str | None,
    certify: bool,
    as_json: bool,
    **options: Any,
) -> int:
    """Translate MODEL, and prove each translation equivalent to it for all inputs and all rounds."""
    from ..model.execution.budget import Budget
    from ..model.io import load
    from ..prove import Certifying, Translating, prove_loaded
    from .verdicts import say_proof

    translating, certifying = Translating(format=number_format, **options), Certifying(certificate, certify, path)
    proof = prove_loaded(
        lambda: load(path, format=number_format),
        to,
        engine,
        Budget.of(timeout),
        translating,
        certifying,
        interruptible=True,
    )
    if as_json:
        say_json(proof)
    else:
        say_proof(proof, path)
    return EXIT_CODES[proof.verdict]
