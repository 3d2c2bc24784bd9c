"""`bnl paper`: the paper's constructions that start from no model."""

from typing import TYPE_CHECKING

import click

from .options import json_option
from .terminal import say, say_json, say_table

if TYPE_CHECKING:
    from ..model.base import Model

# For each construction: its function in `bnlkit.paper`, that for an integer format, and what ARGUMENT gives.
_CONSTRUCTIONS = {
    "compare": ("integer_comparison", "integer_comparison", None),
    "add": ("float_addition", "integer_addition", None),
    "multiply": ("float_multiplication", "integer_multiplication", None),
    "shift-right": ("shift_right", None, "limit"),
    "shift-left": ("shift_left", None, None),
    "normalise": ("normalisation", None, None),
    "round": ("rounding", None, "source"),
    "sum": ("float_sum", None, "terms"),
    "power": ("float_power", None, "exponent"),
    "activation": ("piecewise_polynomial", None, "function"),
    "parity": ("parity", None, "bits"),
    "counter": ("one_hot_counter", None, "states"),
}
_WITHOUT_FORMAT = ("parity", "counter")


@click.group("paper")
def command() -> None:
    """Build the paper's halting programs, or decide its Axiomatization A."""


@command.command()
@click.argument("name", type=click.Choice(list(_CONSTRUCTIONS)), metavar="NAME")
@click.argument("argument", required=False)
@click.option("-o", "--output", metavar="FILE", required=True, help="Where to write; the extension picks the kind.")
@click.option("--format", "number_format", metavar="F", help="'Z(p,base)' for integers, or a float format.")
@click.option("--arithmetic", type=click.Choice(["paper", "ripple"]), default="paper", show_default=True)
@json_option
def build(
    name: str, argument: str | None, output: str, number_format: str | None, arithmetic: str, as_json: bool
) -> None:
    """Write one of the paper's programs.

    \b
    compare                 x > y, for integers
    add, multiply           for integers or floats
    shift-right LIMIT       a float, by an integer up to LIMIT
    shift-left, normalise   a float
    round SOURCE            from the wider format SOURCE
    sum N, power N          of floats
    activation FUNCTION     relu, sigmoid and so on
    parity N, counter N     on N bits, or with N states; these take no format
    """
    from ..model.io import kind_written_by, save
    from ..model.io.outputs import require_outputs
    from ..translate.routes import translate_model

    kind = kind_written_by(output)
    require_outputs([output], [])
    model = translate_model(_construct(name, argument, number_format, arithmetic), kind).model
    save(model, output)
    report = {"inputs": len(model.input_names), "outputs": len(model.output_names), **model.measures()}
    if as_json:
        say_json(report)
    else:
        say(f"wrote {output}")
        say_table([(key.replace("_", " "), value) for key, value in report.items()])


@command.command()
@click.argument("activation")
@click.option("--format", "number_format", metavar="F", required=True, help="The number format.")
@json_option
def axiom(activation: str, number_format: str, as_json: bool) -> None:
    """Find x0, d, y0, h and the case that make ACTIVATION regular, or say why there are none."""
    from ..model.results import to_json
    from ..translate.axiom import regularity

    witness = regularity(activation, number_format)
    report = to_json(witness) | {"bits": to_json(witness.bits)}
    if as_json:
        say_json(report)
    else:
        say(f"{activation} is regular in {number_format}")
        say_table(list((report | {"bits": "{} stands for 0, and {} for 1".format(*report["bits"])}).items()))


def _construct(name: str, argument: str | None, number_format: str | None, arithmetic: str) -> "Model":
    from .. import paper

    function, for_integers, parameter = _CONSTRUCTIONS[name]
    if (argument is None) != (parameter is None):
        raise click.UsageError(
            f"{name} needs its {parameter} as an argument" if parameter else f"{name} takes no argument"
        )
    if (number_format is None) != (name in _WITHOUT_FORMAT):
        raise click.UsageError(f"{name} takes no --format" if number_format else f"{name} needs --format")
    options: dict[str, object] = {}
    if parameter:
        options[parameter] = argument if parameter in ("source", "function") else click.INT(argument)
    if number_format is not None:
        options |= {"format": number_format, "arithmetic": arithmetic}
        if for_integers and number_format.lstrip().lower().startswith("z"):
            function = for_integers
    model: Model = getattr(paper, function)(**options)
    return model
