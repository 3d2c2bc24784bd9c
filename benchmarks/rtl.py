"""The RTL of small networks in Yosys, beside the one-bit Verilog of the same network; and writing a large network.

    python benchmarks/rtl.py DATA_DIR [--only synthesis,writing] [--name TEXT] [--flatten] [--peer]

`synth` keeps the modules, and its cells are those of all instances. `--flatten` also runs `synth -flatten`, and
`--peer` runs `synth` on the demo's `.v` file; each takes minutes. Times are for whole commands.
"""

import re
import sys
import tempfile
from pathlib import Path

from harness import ROWS, arguments_for, command, measure, run_parts, target, warm

DEMO = Path(__file__).parent.parent / "examples" / "iris.onnx"
SYNTHESIS_SECONDS, WRITING_SECONDS, LIMIT = 20, 60, 900


def synthesis(data, options, folder):
    cases = {f"iris {name}": [DEMO, "--format", name] for name in ("e4m3", "fp16", "fp32")}
    for name in ("hello_world_int8.tflite", "single_pendulum_qdq_per_channel.onnx"):
        cases[Path(name).stem] = [data / "quantised" / name]
    print(f"{'case':62}{'lines':>8}{'seconds':>9}{'MiB':>7}{'cells':>11}")
    for name, source in ((name, source) for name, source in cases.items() if options.name in name):
        for form in ([], ["--pipeline"]):
            case = " ".join([name, *form])
            command(case, "translate", *source, *form, "-o", folder / "net.sv", limit=LIMIT)
            for flags in ["", "-flatten"][: 1 + options.flatten]:
                run = synthesised(f"{case} {flags}", folder / "net.sv", flags)
                if name == "iris e4m3":
                    met = run.code == 0 and run.seconds <= SYNTHESIS_SECONDS
                    yield target(f"synth {flags} of {case} in {SYNTHESIS_SECONDS} s", f"{run.seconds:.1f} s", met)
            (folder / "net.sv").unlink(missing_ok=True)
    if options.peer:
        command(
            "iris e4m3 .v", "translate", *cases["iris e4m3"], "--encoding=binary", "-o", folder / "n.v", limit=LIMIT
        )
        synthesised("iris e4m3 as .v", folder / "n.v", "")


def synthesised(case, path, flags):
    run = measure(["yosys", "-p", f"read_verilog -sv {path}; synth -top top {flags}"], LIMIT)
    lines = path.read_bytes().count(b"\n")
    cells = int(re.findall(r"Number of cells: +(\d+)", run.out)[-1]) if run.code == 0 else None
    shown = run.verdict if cells is None else f"{cells:,}"
    print(f"{case:62}{lines:8,}{run.seconds:9.1f}{run.peak_bytes / 2**20:7.0f}{shown:>11}", flush=True)
    row = {"case": case.strip(), "tool": "yosys", "verdict": run.verdict, "seconds": run.seconds}
    ROWS.append(row | {"lines": lines, "peak_bytes": run.peak_bytes, "cells": cells})
    return run


def writing(data, _, folder):
    source = data / "competition" / "mnist_fc" / "mnist-net_256x2.onnx"
    run = command(source.stem, "translate", source, "--pipeline", "-o", folder / "large.sv", limit=LIMIT)
    size = (folder / "large.sv").stat().st_size if run.code == 0 else 0
    measured = f"{run.seconds:.1f} s, {run.peak_bytes / 2**20:.0f} MiB, for a file of {size / 2**20:.0f} MiB"
    yield target(f"{source.stem} in {WRITING_SECONDS} s", measured, run.code == 0 and run.seconds <= WRITING_SECONDS)


def main():
    parser = arguments_for(__doc__, [synthesis, writing])
    parser.add_argument("--name", default="", help="only the cases with this in their name")
    parser.add_argument("--flatten", action="store_true")
    parser.add_argument("--peer", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        warm(["translate", DEMO, "--format", "e4m3", "-o", Path(folder) / "warm.sv"])
        return run_parts("rtl", options.only, options.data, options, Path(folder))


if __name__ == "__main__":
    sys.exit(main())
