"""`bnl check`."""

import click

from .evidence_options import domain_option, emit_option, save_input_option, scores_option, vcd_option, witness_option
from .options import arithmetic_option, engine_option, format_option, json_option, raw_option, timeout_option
from .terminal import EXIT_CODES, say_json


@click.command("check")
@click.argument("path", metavar="MODEL")
@click.argument("property_path", metavar="[PROPERTY.vnnlib]", required=False)
@click.option("--never", metavar="FORMULA", help="What must hold in no round of a program or circuit, as in 'X & !Y'.")
@click.option("--no-saturation", is_flag=True, help="Prove that no operation of a network overflows.")
@format_option
@arithmetic_option
@raw_option
@domain_option
@scores_option
@engine_option
@timeout_option
@click.option("--result", "result_path", metavar="FILE", help="Write the verdict as a VNN-COMP result file.")
@emit_option
@vcd_option
@witness_option
@save_input_option
@json_option
def command(
    path: str,
    property_path: str | None,
    never: str | None,
    no_saturation: bool,
    number_format: str | None,
    arithmetic: str | None,
    raw: bool,
    domain: str | None,
    scores: bool,
    engine: str,
    timeout: float | None,
    result_path: str | None,
    as_json: bool,
    **files: str | None,
) -> int:
    """Prove that no input of MODEL reaches the bad outcome, or find one.

    The outcome is a network's PROPERTY, an AIGER file's bad states, or what --never or --no-saturation says.
    """
    from pathlib import Path

    from ..model.execution.budget import Budget
    from ..model.io import load
    from ..model.io.domains import parse_domain
    from ..model.io.files import write_file
    from ..model.io.vnnlib import load_property
    from ..model.networks.choosing import under
    from ..model.questions.properties import Property
    from ..verify.checking import CheckOptions, answer
    from ..verify.evidence import Destinations, Evidence, answered
    from ..verify.networks.competition import result_file
    from ..verify.networks.fitting import in_declared_format
    from ..verify.results import Check
    from .verdicts import say_check

    budget = Budget.of(timeout)

    def work(evidence: Evidence) -> Check:
        box = None if domain is None else parse_domain(domain)
        model = load(path, format=number_format)
        stated: Property | Path | None = None if property_path is None else Path(property_path)
        if property_path is not None and model.number_format and number_format is None:
            stated = load_property(Path(property_path))
            model = in_declared_format(model, stated, lambda name: load(path, format=name))
        model = under(model, arithmetic, raw)
        return answer(model, CheckOptions(stated, never, no_saturation, box, engine, scores), budget, evidence)

    def unknown(reason: str) -> Check:
        return Check("unknown", engine, round(budget.elapsed, 3), reason, arithmetic=arithmetic)

    destinations = Destinations(**files, others=(result_path,), inputs=(path, property_path, domain))
    result = answered(work, unknown, budget, destinations, interruptible=True)
    if result_path is not None:
        write_file(result_path, result_file(result))
    (say_json if as_json else say_check)(result)
    return EXIT_CODES[result.verdict]
