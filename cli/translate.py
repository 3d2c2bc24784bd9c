"""`bnl translate`: write a translation."""

from typing import Any

import click

from .options import arithmetic_option, encoding_option, format_option, json_option, raw_option, timeout_option
from .terminal import say, say_json, say_table

form_option = click.option(
    "--form",
    type=click.Choice(["fully-open", "pure", "balanced", "synchronous", "shallow"]),
    help="Normal form of the result. pure, balanced and synchronous need a feedforward model; shallow is for circuits.",
)
activation_option = click.option(
    "--activation", metavar="NAME", help="The one activation of a translation to a network, such as relu or identity."
)
circuits_option = click.option(
    "--circuits",
    type=click.Choice(["compact", "paper", "ripple"]),
    help="How a network's + and × become rules; --arithmetic takes these names too. [default: compact]",
)


@click.command("translate")
@click.argument("source", metavar="MODEL")
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    required=True,
    help="Where to write; the extension picks the kind: .bnl .sc .sfc .json .onnx .bnet .aig .aag .v .sv",
)
@format_option
@encoding_option
@activation_option
@form_option
@arithmetic_option
@raw_option
@circuits_option
@click.option("--blocks", is_flag=True, help="Write a .bnl file as blocks and their instances, which is far smaller.")
@click.option("--pipeline", is_flag=True, help="Give a .sv file registers after each layer, and valid signals.")
@timeout_option
@json_option
def command(
    source: str, output: str, number_format: str | None, timeout: float | None, as_json: bool, **options: Any
) -> None:
    """Translate MODEL into another kind of model, or into a normal form.

    Output round n of MODEL is round delay × n + precomputation of the translation. A .sv file is readable RTL
    of a network, and the report gives its latency in clock cycles; a .v file has only gates and registers.
    """
    from ..model.errors import InputError
    from ..model.execution.budget import Budget, progress
    from ..model.io import kind_written_by, load, save
    from ..model.io.files import extension
    from ..model.io.outputs import require_outputs
    from ..model.numbers.values import show_value
    from ..translate.routes import translate_model
    from ..verify.workers import limited

    kind = kind_written_by(output)
    if options["blocks"] and extension(output) != ".bnl":
        raise InputError("only a .bnl file holds blocks; write that, or leave out --blocks")
    require_outputs([output], [source])
    translation = limited(
        lambda _: translate_model(load(source, format=number_format), kind, format=number_format, **options),
        Budget.of(timeout),
    )
    report: dict[str, int | str | float] = (
        translation.model.measures()
        if kind == "rtl"
        else {"delay": translation.delay, "precomputation": translation.precomputation, "size": translation.size}
    )
    progress(f"writing {output}")
    save(translation.model, output)
    if as_json:
        say_json(report | ({"bits": translation.bits} if translation.bits else {}))
        return
    rows: list[tuple[str, object]] = [(name.replace("_", " "), f"{number:,}") for name, number in report.items()]
    if translation.bits:
        rows.append(("bits", "{} stands for 0, and {} for 1".format(*map(show_value, translation.bits))))
    say(f"wrote {output}")
    say_table(rows)
