"""Instances of VNN-COMP 2022 at 30 s each, beside Marabou, and one of their networks against its int8 form.

    python benchmarks/competition.py DATA_DIR [--only PART,...] [--match PATTERN] [--released CHECKOUT] [--skip-peers]

DATA_DIR/competition has the files and instances.csv. Every time is that of a whole command, from Python's start, with
compiled kernels on disk. All tools may use every core: Marabou gets a worker for each, in its split-and-conquer mode.
The questions differ in one way: Marabou reasons over the reals, and bnlkit about fp32.
"""

import argparse
import csv
import importlib.util
import logging
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness import BNL, ROWS, arguments_for, measure, run_parts, target

LIMIT = 30
GRACE = 10  # seconds past its own limit, after which a command is stopped
RADIUS = 2 / 255
PEERS = [sys.executable, Path(__file__).with_name("network_peers.py")]
IRIS = Path(__file__).resolve().parent.parent / "examples" / "iris.onnx"
DECIDED = ("proved", "refuted")


class Instance(NamedTuple):
    network: Path
    property: Path
    expected: str  # empty where nobody knows

    def __str__(self) -> str:
        return f"{self.network.parent.name}/{self.network.stem} {self.property.stem}"


def instances(options: argparse.Namespace, family: str) -> list[Instance]:
    home = options.data / "competition"
    with (home / "instances.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["network"].startswith(family)]
    listed = (Instance(home / row["network"], home / row["property"], row["verdict"]) for row in rows)
    return [instance for instance in listed if re.search(options.match, str(instance))]


def run(case: str, tool: str, command: list) -> dict:
    """An answer that comes after the limit counts as none."""
    measured = measure(command, LIMIT + GRACE)
    last_word = re.findall(r'"verdict": "(\w+)"', measured.out) if tool == "marabou" else []
    verdict = last_word[-1] if last_word else measured.verdict
    late = verdict in DECIDED and measured.seconds > LIMIT
    ROWS.append({"case": case, "tool": tool, "verdict": "timeout" if late else verdict, "seconds": measured.seconds})
    bound = f"  best bound {measured.json['best_bound']}" if "best_bound" in measured.json else ""
    print(f"{case:84} {tool:9} {ROWS[-1]['verdict']:8} {measured.seconds:6.2f} s{bound}", flush=True)
    return ROWS[-1]


def bnl(checkout: Path | None) -> list:
    """With a checkout, which is a folder named bnlkit, the command is that commit's."""
    return BNL if checkout is None else ["env", "-C", checkout.parent, f"PYTHONPATH={checkout.parent}", *BNL]


def checking(instance: Instance, checkout: Path | None = None) -> list:
    return [*bnl(checkout), "check", instance.network, instance.property, f"--timeout={LIMIT}", "--json"]


def compile_kernels(instance: Instance, checkout: Path | None = None) -> None:
    """This comparison runs both the bounds and the search, and no time limit cuts its compiling short."""
    flags = ["--right-format=fp16", "--domain=4:8,2:4.5,1:7,0:2.5", "--compare=within:0.1"]
    measure([*bnl(checkout), "equiv", IRIS, IRIS, *flags], 600)
    measure(checking(instance, checkout), 120)


def decided(rows: list[dict]) -> int:
    return sum(row["verdict"] in DECIDED for row in rows)


def total(rows: list[dict]) -> float:
    return sum(min(row["seconds"], LIMIT) for row in rows)


def family(options: argparse.Namespace, name: str, most_open: int) -> Iterator[bool]:
    if not (chosen := instances(options, name)):
        return
    compile_kernels(chosen[0])
    ours = [run(str(instance), "bnlkit", checking(instance)) for instance in chosen]
    pairs = zip(chosen, ours, strict=True)
    wrong = [str(each) for each, row in pairs if {each.expected, row["verdict"]} == set(DECIDED)]
    yield target(f"{name}: no wrong verdict", ", ".join(wrong) or "none", not wrong)
    summary = f"{decided(ours)} of {len(ours)} in {total(ours):.0f} s"
    yield target(f"{name}: at most {most_open} undecided", summary, len(ours) - decided(ours) <= most_open)
    if not options.skip_peers:
        commands = ([*PEERS, "marabou", *each[:2], LIMIT, len(os.sched_getaffinity(0))] for each in chosen)
        theirs = [run(str(each), "marabou", command) for each, command in zip(chosen, commands, strict=True)]
        print(f"{name}: Marabou decides {decided(theirs)} of {len(theirs)} in {total(theirs):.0f} s")


def mnist_fc(options: argparse.Namespace) -> Iterator[bool]:
    yield from family(options, "mnist_fc", 4)


def collins_rul_cnn(options: argparse.Namespace) -> Iterator[bool]:
    yield from family(options, "collins_rul_cnn", 0)


def acasxu(options: argparse.Namespace) -> Iterator[bool]:
    first = len(ROWS)
    yield from family(options, "acasxu", 0)
    ours, chosen = [row for row in ROWS[first:] if row["tool"] == "bnlkit"], instances(options, "acasxu")
    if options.released is None:
        print("acasxu: not compared with the released commit, for want of --released")
    elif chosen:
        compile_kernels(chosen[0], options.released)
        before = [run(str(instance), "released", checking(instance, options.released)) for instance in chosen]
        summary = f"{total(ours):.1f} s against {total(before):.1f} s"
        yield target("acasxu: half the released commit's time", summary, 2 * total(ours) <= total(before))


def int8(options: argparse.Namespace) -> Iterator[bool]:
    """mnist-net_256x2 against onnxruntime's static quantisation of it, around the centres of its 16 boxes."""
    everything = argparse.Namespace(data=options.data, match="")
    boxes = instances(everything, "mnist_fc/mnist-net_256x2")
    centres, rows = [centre_of(instance.property) for instance in boxes], []
    with tempfile.TemporaryDirectory() as folder:
        quantise(boxes[0].network, quantised := Path(folder) / "int8.onnx", centres)
        for instance, centre in zip(boxes, centres, strict=True):
            if re.search(options.match, case := f"{instance} int8"):
                domain = ",".join(f"{max(x - RADIUS, 0):.9f}:{min(x + RADIUS, 1):.9f}" for x in centre)
                flags = [f"--domain={domain}", "--compare=argmax", f"--timeout={LIMIT}", "--json"]
                command = [*BNL, "equiv", instance.network, quantised, *flags]
                if not rows:
                    measure(command, 120)  # compiles
                rows.append(run(case, "bnlkit", command))
    if rows:
        yield target("int8: at most 2 undecided", f"{decided(rows)} of {len(rows)}", len(rows) - decided(rows) <= 2)


def centre_of(path: Path) -> np.ndarray:
    ends = [re.findall(rf"\({sign} X_\d+ ([^\s)]+)\)", path.read_text()) for sign in ("<=", ">=")]
    return np.array(ends, float).mean(axis=0)


def quantise(source: Path, destination: Path, samples: list[np.ndarray]) -> None:
    import onnx
    from onnxruntime import quantization

    port = onnx.load(source).graph.input[0]
    shape = [axis.dim_value for axis in port.type.tensor_type.shape.dim]
    feeds = ({port.name: sample.astype(np.float32).reshape(shape)} for sample in samples)

    class Samples(quantization.CalibrationDataReader):
        def get_next(self) -> dict | None:
            return next(feeds, None)

    logging.disable(logging.WARNING)
    quantization.quantize_static(source, destination, Samples(), quant_format=quantization.QuantFormat.QDQ)


def main() -> int:
    parser = arguments_for(__doc__, [mnist_fc, acasxu, collins_rul_cnn, int8])
    parser.add_argument("--match", default="", metavar="PATTERN", help="run the instances whose names match")
    parser.add_argument("--released", type=lambda text: Path(text).resolve(), metavar="CHECKOUT")
    parser.add_argument("--skip-peers", action="store_true")
    options = parser.parse_args()
    options.data = options.data.resolve()
    if not options.skip_peers and importlib.util.find_spec("maraboupy") is None:
        print("Marabou is missing, and is left out; install maraboupy")
        options.skip_peers = True
    return run_parts("competition", options.only, options)


if __name__ == "__main__":
    sys.exit(main())
