"""Options that mean the same in every command."""

import click

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object on stdout.")
format_option = click.option(
    "--format", "number_format", metavar="F", help="Number format of each network, such as fp16 or 'F(3,2,2)'."
)
timeout_option = click.option("--timeout", type=float, metavar="SECONDS", help="Wall-clock limit; then unknown.")
encoding_option = click.option(
    "--encoding", type=click.Choice(["onehot", "binary"]), help="How numbers become bits. [default: onehot]"
)
engine_option = click.option(
    "--engine", default="auto", metavar="NAME", help="auto (the default), sat, bdd or another engine's name."
)
arithmetic_option = click.option(
    "--arithmetic",
    metavar="NAME",
    help="How networks compute: paper (the default), sequential, onnxruntime, onnxruntime-unfused, xnnpack or any.",
)
right_format_option = click.option(
    "--right-format", metavar="F", help="Number format of RIGHT, if it is not that of --format."
)
right_arithmetic_option = click.option(
    "--right-arithmetic", metavar="NAME", help="Arithmetic of RIGHT, if it is not that of --arithmetic."
)
