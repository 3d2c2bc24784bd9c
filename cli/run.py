"""`bnl run`."""

from functools import cache, partial
from typing import TYPE_CHECKING

import click

from ..model.errors import InputError, quote
from ..model.numbers.values import show_value
from .options import arithmetic_option, format_option, json_option, raw_option, timeout_option
from .terminal import EXIT_UNKNOWN, say, say_json

if TYPE_CHECKING:
    from ..model.run_batch import BatchRun


@click.command("run")
@click.argument("path", metavar="MODEL")
@click.option(
    "--input",
    "given",
    default="",
    metavar="V,V,...",
    help="One value for each input: 5,3 or [5, 3] or 'X_0 = 5, X_1 = 3'; bits may run together.",
)
@click.option("--stream", metavar="V,V;V,V;...", help="The stream inputs of each round, with ; between rounds.")
@click.option(
    "--outputs", type=click.IntRange(0, 2**62), metavar="N", help="How many outputs to print. [default: 10]", default=10
)
@click.option("--batch", metavar="FILE.csv|.npy|.npz", help="Run one input a row, and print the first output of each.")
@format_option
@arithmetic_option
@raw_option
@timeout_option
@json_option
def command(
    path: str,
    given: str,
    stream: str | None,
    outputs: int,
    batch: str | None,
    number_format: str | None,
    arithmetic: str | None,
    raw: bool,
    timeout: float | None,
    as_json: bool,
) -> int:
    """Simulate a model exactly, and print its first outputs."""
    from ..model.io import load
    from ..model.io.typed_values import input_values, stream_rows
    from ..model.networks import Network
    from ..model.numbers.decimals import shortest
    from ..model.run import Run, run

    if "=" not in given and given.lower().endswith((".npy", ".npz", ".csv")):
        raise InputError(f"--input takes the values themselves; give the file {quote(given)} to --batch")
    model = load(path, format=number_format, arithmetic=arithmetic, raw=raw)
    rows = None if stream is None else stream_rows(stream, model)
    values, separator = input_values(given, model), ", " if model.number_format else ""
    result: Run | BatchRun
    if batch is None:
        result = run(model, values, outputs=outputs, stream=rows, timeout=timeout)
        shown = cache(partial(shortest, formats=[model.output_format] if isinstance(model, Network) else []))
        printed = () if as_json else result.outputs
        lines = [f"round {output.round}: {separator.join(map(shown, output.values))}" for output in printed]
        lines += ["no output on this input"] * bool(outputs and not lines and not result.reason)
    else:
        result = run(model, input=values, batch=batch, stream=rows, timeout=timeout)
        void = set(result.overflows or ())
        lines = [
            separator.join(map(show_value, row)) if row is not None else "overflow" if number in void else "no output"
            for number, row in enumerate(() if as_json else result.batch)
        ]
    if as_json:
        say_json(result)
    else:
        for line in lines:
            say(line)
        if result.reason:
            say(f"{'stopped early' if batch is None else 'incomplete'}: {result.reason}", "unknown")
    return EXIT_UNKNOWN if result.reason else 0
