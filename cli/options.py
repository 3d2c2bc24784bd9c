"""Options that mean the same in every command."""

import click

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object on stdout.")
format_option = click.option(
    "--format", "number_format", metavar="F", help="Number format of each network, such as fp16 or 'fixed(16,6)'."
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
    help="How networks compute: paper, sequential, onnxruntime, onnxruntime-avx2, onnxruntime-unfused, xnnpack, "
    "tflite-micro, qonnx, hls4ml or any. [default: by the file]",
)
right_format_option = click.option(
    "--right-format", metavar="F", help="Number format of RIGHT, if it is not that of --format."
)
right_arithmetic_option = click.option(
    "--right-arithmetic", metavar="NAME", help="Arithmetic of RIGHT, if it is not that of --arithmetic."
)
raw_option = click.option(
    "--raw", is_flag=True, help="An integer port's values are its integers, not the numbers that they stand for."
)
