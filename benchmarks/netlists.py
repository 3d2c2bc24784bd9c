"""Networks against their netlists after Yosys and ABC's dc2, with ABC's &cec on the last link beside it.

    python benchmarks/netlists.py DATA_DIR [--only demo,quantised,pendulum] [--keep FOLDER] [--peer-limit SECONDS]

The last link is the flat export against the netlist; &cec takes only the combinational ones. Synthesis takes far longer
than the proofs, so `--keep` names a folder whose netlists are used again. Times are for whole commands.
"""

import re
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from harness import ROWS, arguments_for, command, measure, run_parts, target, warm

import bnlkit
from bnlkit.model.io.systemverilog.ports import port_names
from bnlkit.model.logic.aig import Builder, source_literals

DEMO = Path(__file__).parent.parent / "examples" / "iris.onnx"
SYNTHESIS_LIMIT, PROOF_LIMIT = 3600, 600


def demo(_, options, folder):
    for format, pipeline in (("e4m3", False), ("e4m3", True), ("fp16", False)):
        yield proved(DEMO, format, pipeline, 30, options, folder)


def quantised(data, options, folder):
    for pipeline in (False, True):
        yield proved(data / "quantised" / "hello_world_int8.tflite", None, pipeline, 30, options, folder)


def pendulum(data, options, folder):
    yield proved(data / "quantised" / "single_pendulum_qdq_per_channel.onnx", None, False, 120, options, folder)


def proved(source, format, pipeline, seconds, options, folder):
    case = "-".join(filter(None, [source.stem, format, "pipeline" * pipeline]))
    network, netlist = bnlkit.load(source, format=format), folder / f"{case}.aig"
    cells = synthesised(network, pipeline, netlist)
    run = command(case, "equiv", source, netlist, *(["--format", format] if format else []), limit=PROOF_LIMIT)
    gates = len(bnlkit.load(netlist).aig.gates)
    ROWS[-1] |= {"cells": cells, "gates": gates}
    measured = f"{run}; {cells:,} cells, {gates:,} gates"
    if not pipeline:
        verdict, spent = by_abc(network, netlist, options.peer_limit)
        ROWS.append({"case": case, "tool": "abc &cec", "verdict": verdict, "seconds": spent})
        measured += f"; &cec: {verdict}, {spent:.1f} s"
    return target(f"{case} in {seconds} s", measured, run.verdict == "proved" and run.seconds <= seconds)


def synthesised(network, pipeline, netlist):
    """The cells that Yosys counts."""
    rtl, plain, log = (netlist.with_suffix(suffix) for suffix in (".sv", ".yosys.aig", ".log"))
    if not (netlist.exists() and log.exists()):
        bnlkit.save(bnlkit.translate_model(network, "rtl", pipeline=pipeline).model, rtl)
        steps = f"read_verilog -sv {rtl}; synth -top top; flatten; dffunmap; aigmap; write_aiger -symbols {plain}"
        run = measure(["yosys", "-p", steps], SYNTHESIS_LIMIT)
        if run.code != 0:
            raise SystemExit(f"Yosys failed on {rtl}: {run.verdict}\n{run.err}")
        measure(["berkeley-abc", "-c", f"read {plain}; dc2; write_aiger -s {netlist}"], SYNTHESIS_LIMIT)
        log.write_text(run.out)
    return int(re.findall(r"Number of cells: +(\d+)", log.read_text())[-1])


def by_abc(network, netlist, limit):
    """&cec pairs by position, so the export's ports are first put in the netlist's order, by their names."""
    words, names, inputs = network.words("binary"), port_names(network), len(network.inputs)
    given, printed = (
        [f"{bus}[{bit}]" for bus in buses for bit in reversed(range(width))]
        for buses, width in ((names[:inputs], words.width), (names[inputs:], words.printed.width))
    )
    export, theirs = bnlkit.translate_model(network, "aiger", encoding="binary").model, bnlkit.load(netlist)
    builder = Builder(export.pins)
    image = builder.embed(export.aig, source_literals(0, export.pins)[[theirs.names("i").index(bit) for bit in given]])
    export = export.rebuilt(builder.graph(), image)
    export = replace(export, outputs=export.outputs[[printed.index(bit) for bit in theirs.names("o")]], symbols={})
    bnlkit.save(export, middle := netlist.with_suffix(".export.aig"))
    run = measure(["berkeley-abc", "-c", f"&cec {middle} {netlist}"], limit)
    said = "proved" if "are equivalent" in run.out else "refuted" if "NOT EQUIVALENT" in run.out else "unknown"
    return "timeout" if run.code is None else said, run.seconds


def main():
    parser = arguments_for(__doc__, [demo, quantised, pendulum])
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    parser.add_argument("--peer-limit", type=float, default=300, metavar="SECONDS")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, export = options.keep or Path(scratch), Path(scratch) / "warm.aig"
        folder.mkdir(parents=True, exist_ok=True)
        warm(["translate", DEMO, "--format", "e4m3", "-o", export], ["equiv", DEMO, export, "--format", "e4m3"])
        return run_parts("netlists", options.only, options.data, options, folder)


if __name__ == "__main__":
    sys.exit(main())
