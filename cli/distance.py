"""`bnl distance`."""

from typing import TYPE_CHECKING

import click

from .evidence_options import domain_option, save_input_option, scores_option
from .options import (
    arithmetic_option,
    format_option,
    json_option,
    raw_option,
    right_arithmetic_option,
    right_format_option,
    timeout_option,
)
from .terminal import EXIT_CODES, say_json

if TYPE_CHECKING:
    from ..model.base import Model


@click.command("distance")
@click.argument("left")
@click.argument("right")
@format_option
@right_format_option
@arithmetic_option
@right_arithmetic_option
@raw_option
@domain_option
@click.option("--gap", default="0.1", metavar="G", help="Stop once upper ≤ (1 + G) × lower. [default: 0.1]")
@scores_option
@click.option("--plot", metavar="FILE.svg|png", help="Draw where in the domain they differ, from samples.")
@timeout_option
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
    domain: str | None,
    gap: str,
    scores: bool,
    plot: str | None,
    save_input: str | None,
    timeout: float | None,
    as_json: bool,
) -> int:
    """Bound how far the outputs of two networks can differ: an input attains the lower bound, and the upper is proved.

    The inputs are all of LEFT's values in the domain, and RIGHT rounds them into its format.
    """
    from ..api import require_places
    from ..model.execution.budget import Budget
    from ..model.io.given import as_pair
    from ..model.networks.choosing import both_under
    from ..verify import input_files
    from ..verify.distance import distance_of_loaded
    from .verdicts import say_distance

    def models() -> "tuple[Model, Model]":
        return both_under(*as_pair(left, right, number_format, right_format), arithmetic, right_arithmetic, raw)

    require_places([left, right, domain], plot=plot or None, save_input=save_input)
    result = distance_of_loaded(models, domain, gap, scores, Budget.of(timeout), interruptible=True)
    input_files.save(save_input, result.witness, (left, right))
    if as_json:
        say_json(result)
    else:
        say_distance(result, left, right)
    if plot:
        from ..report.pictures.distance import plot_distance

        plot_distance(result, models, plot, domain=domain, scores=scores)
    return EXIT_CODES[result.verdict]
