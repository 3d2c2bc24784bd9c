"""`bnl equiv`."""

import click

from .evidence_options import (
    certificate_option,
    certify_option,
    domain_option,
    emit_option,
    save_input_option,
    scores_option,
    vcd_option,
    witness_option,
)
from .options import (
    arithmetic_option,
    encoding_option,
    engine_option,
    format_option,
    json_option,
    raw_option,
    right_arithmetic_option,
    right_format_option,
    timeout_option,
)
from .terminal import EXIT_CODES, say_json


@click.command("equiv")
@click.argument("left")
@click.argument("right")
@format_option
@right_format_option
@arithmetic_option
@right_arithmetic_option
@raw_option
@encoding_option
@domain_option
@scores_option
@click.option(
    "--compare",
    default="exact",
    metavar="exact|argmax[:MARGIN]|within:EPS",
    help="How two networks' outputs must agree: bit for bit (the default); in the class, wherever LEFT's leads by "
    "MARGIN; or to within EPS.",
)
@click.option("--strong", is_flag=True, help="Also require the same output rounds, and the same state in every round.")
@engine_option
@timeout_option
@certificate_option
@certify_option
@emit_option
@vcd_option
@witness_option
@save_input_option
@json_option
def command(
    left: str,
    right: str,
    number_format: str | None,
    right_format: str | None,
    arithmetic: str | None,
    raw: bool,
    right_arithmetic: str | None,
    encoding: str | None,
    domain: str | None,
    scores: bool,
    compare: str,
    strong: bool,
    engine: str,
    timeout: float | None,
    certify: bool,
    as_json: bool,
    **files: str | None,
) -> int:
    """Prove or refute that LEFT and RIGHT print the same output sequence on every input.

    \b
    For example:
      bnl equiv net.onnx net_int8.onnx --domain 0:1,... --compare argmax:0.5
      bnl equiv net.onnx net.aig --format e4m3
    """
    from ..chains import answer
    from ..model.errors import InputError
    from ..model.execution.budget import Budget
    from ..model.io import load
    from ..model.networks.choosing import both_under
    from ..verify.equivalence.options import checked_question
    from ..verify.evidence import Destinations, Evidence, answered
    from ..verify.results import Equivalence
    from .verdicts import say_equivalence

    budget = Budget.of(timeout)

    def work(evidence: Evidence) -> Equivalence:
        question = checked_question(encoding, engine, domain, compare, strong, scores)
        models = (
            load(left, format=number_format),
            load(right, format=number_format if right_format is None else right_format),
        )
        if right_format is not None and not all(model.number_format for model in models):
            raise InputError("--right-format is for comparing two networks; use --format")
        return answer(*both_under(*models, arithmetic, right_arithmetic, raw), question, budget, evidence, certify)

    def unknown(reason: str) -> Equivalence:
        return Equivalence(
            "unknown",
            engine,
            round(budget.elapsed, 3),
            reason,
            arithmetic=arithmetic,
            right_arithmetic=right_arithmetic,
        )

    destinations = Destinations(**files, others=(), inputs=(left, right, domain))
    result = answered(work, unknown, budget, destinations, interruptible=True)
    if as_json:
        say_json(result)
    else:
        say_equivalence(result, left, right)
    return EXIT_CODES[result.verdict]
