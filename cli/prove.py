"""`bnl prove`."""

from typing import TYPE_CHECKING, Any

import click

from .options import encoding_option, engine_option, format_option, json_option, timeout_option
from .terminal import EXIT_CODES, say, say_json, say_table
from .translate import activation_option, arithmetic_option, form_option

if TYPE_CHECKING:
    from ..prove import Proof


@click.command("prove")
@click.argument("path", metavar="MODEL")
@click.option("--to", metavar="KIND,...", help="Any of bnl, sc, sfc, network and aiger. [default: bnl,sc,sfc]")
@format_option
@encoding_option
@activation_option
@form_option
@arithmetic_option
@engine_option
@timeout_option
@json_option
def command(
    path: str,
    to: str | None,
    number_format: str | None,
    engine: str,
    timeout: float | None,
    as_json: bool,
    **options: Any,
) -> int:
    """Translate MODEL, and prove each translation equivalent to it for all inputs and all rounds."""
    from ..model.budget import Budget
    from ..model.io import load
    from ..prove import prove_loaded

    options["format"] = number_format
    proof = prove_loaded(lambda: load(path, format=number_format), to, engine, Budget.of(timeout), options, True)
    (say_json if as_json else _say_proof)(proof)
    return EXIT_CODES[proof.verdict]


def _say_proof(proof: "Proof") -> None:
    from .verdicts import say_equivalence

    headlines = {
        "proved": "each translation prints the same outputs as its source, on every input and in every round",
        "refuted": "a translation differs from its source",
        "unknown": proof.reason,
    }
    say(f"{proof.verdict}: {headlines[proof.verdict]}", proof.verdict)
    rows = [
        [c.to, c.verdict, *("-" if n is None else f"{n:,}" for n in (c.delay, c.precomputation)), f"{c.seconds:.2f}"]
        for c in proof.checks
    ]
    say_table([["to", "verdict", "delay", "precomputation", "seconds"], *rows])
    details = [("method", check.method) for check in proof.checks if check.method][:1]
    details += [assumption for check in proof.checks for assumption in check.assumed.items()]
    if details:
        say()
        say_table(list(dict.fromkeys(details)))
    for check in proof.checks:
        if check.verdict == "refuted":
            say(f"\nThe source, on the left, against its {check.to} translation:")
            say_equivalence(check)
            break
