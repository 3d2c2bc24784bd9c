"""Instances of VNN-COMP 2022 at 30 s each, beside Marabou, and one of their networks against its int8 form.

    python benchmarks/competition.py DATA_DIR [--only PART,...] [--match PATTERN] [--released CHECKOUT]
                                              [--skip-peers | --peer-every N]

DATA_DIR/competition has the files and instances.csv. Every time is that of a whole command, from Python's start, after
a run that is not timed, and so with compiled kernels on disk. The tools take turns on each instance. All may use every
core: Marabou gets a worker for each, in its split-and-conquer mode, and each total says how many cores were kept busy.
The questions differ in one way: Marabou reasons over the reals, and bnlkit about fp32.

Marabou's time-outs are most of a whole run. With --peer-every N it gets each N-th instance, and is compared on those.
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
GRACE = 2  # seconds past the limit in which bnlkit may still print its best bound; a verdict there does not count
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
    before = sum(os.times()[2:4])
    measured = measure(command, LIMIT + GRACE * (tool == "bnlkit"))
    last_word = re.findall(r'"verdict": "(\w+)"', measured.out) if tool == "marabou" else []
    verdict = last_word[-1] if last_word else measured.verdict
    verdict = "timeout" if verdict in DECIDED and measured.seconds > LIMIT else verdict
    cpu = sum(os.times()[2:4]) - before
    ROWS.append({"case": case, "tool": tool, "verdict": verdict, "seconds": measured.seconds, "cpu_seconds": cpu})
    bound = f"  best bound {measured.json['best_bound']}" if "best_bound" in measured.json else ""
    print(f"{case:84} {tool:9} {verdict:8} {measured.seconds:6.2f} s{bound}", flush=True)
    return ROWS[-1]


def bnl(checkout: Path | None) -> list:
    """With a checkout, which is a folder named bnlkit, the command is that commit's."""
    return BNL if checkout is None else ["env", "-C", checkout.parent, f"PYTHONPATH={checkout.parent}", *BNL]


def checking(instance: Instance, checkout: Path | None = None) -> list:
    return [*bnl(checkout), "check", instance.network, instance.property, f"--timeout={LIMIT}", "--json"]


def marabou(instance: Instance, seconds: int = LIMIT) -> list:
    return [*PEERS, "marabou", instance.network, instance.property, seconds, len(os.sched_getaffinity(0))]


def compile_kernels(chosen: list[Instance], checkout: Path | None = None) -> None:
    """No time limit cuts the first comparison's compiling short, and the second is hard enough to reach the search."""
    comparing = [*bnl(checkout), "equiv", IRIS, IRIS, "--right-format=fp16", "--domain=4:8,2:4.5,1:7,0:2.5"]
    measure([*comparing, "--compare=within:0.1"], 600)
    measure([*comparing, "--compare=within:0.05", "--timeout=2"], 600)
    for instance in {chosen[0], chosen[-1]}:
        measure(checking(instance, checkout), 120)


def decided(rows: list[dict]) -> int:
    return sum(row["verdict"] in DECIDED for row in rows)


def total(rows: list[dict]) -> float:
    return sum(min(row["seconds"], LIMIT) for row in rows)


def summary(rows: list[dict]) -> str:
    busy = sum(row["cpu_seconds"] for row in rows) / sum(row["seconds"] for row in rows)
    failed = sum(row["verdict"].startswith("exit") for row in rows)
    errors = f", with {failed} errors" if failed else ""
    return f"{decided(rows)} of {len(rows)} in {total(rows):.1f} s, on {busy:.1f} cores{errors}"


def family(options: argparse.Namespace, name: str, most_open: int, released: Path | None = None) -> Iterator[bool]:
    if not (chosen := instances(options, name)):
        return
    compile_kernels(chosen)
    if released:
        compile_kernels(chosen, released)
    if not options.skip_peers:
        measure(marabou(chosen[0], 1), 5)
    ours, before, theirs = [], [], []
    for number, instance in enumerate(chosen):
        ours.append(run(str(instance), "bnlkit", checking(instance)))
        if released:
            before.append(run(str(instance), "released", checking(instance, released)))
        if not options.skip_peers and number % options.peer_every == 0:
            theirs.append(run(str(instance), "marabou", marabou(instance)))
    pairs = zip(chosen, ours, strict=True)
    wrong = [str(each) for each, row in pairs if {each.expected, row["verdict"]} == set(DECIDED)]
    yield target(f"{name}: no wrong verdict", ", ".join(wrong) or "none", not wrong)
    yield target(f"{name}: at most {most_open} undecided", summary(ours), len(ours) - decided(ours) <= most_open)
    if before:
        compared = f"{summary(ours)}, against {summary(before)}"
        yield target(f"{name}: half the released commit's time", compared, 2 * total(ours) <= total(before))
    if theirs:
        print(f"{name}: Marabou decides {summary(theirs)}; bnlkit {summary(ours[:: options.peer_every])}")


def mnist_fc(options: argparse.Namespace) -> Iterator[bool]:
    yield from family(options, "mnist_fc", 4)


def collins_rul_cnn(options: argparse.Namespace) -> Iterator[bool]:
    yield from family(options, "collins_rul_cnn", 0)


def acasxu(options: argparse.Namespace) -> Iterator[bool]:
    yield from family(options, "acasxu", 0, options.released)
    if options.released is None:
        print("acasxu: not compared with the released commit, for want of --released")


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
    parser.add_argument("--peer-every", type=int, default=1, metavar="N", help="give Marabou each N-th instance")
    options = parser.parse_args()
    if options.peer_every < 1:
        parser.error("--peer-every must be at least 1")
    options.data = options.data.resolve()
    if not options.skip_peers and importlib.util.find_spec("maraboupy") is None:
        print("Marabou is missing, and is left out; install maraboupy")
        options.skip_peers = True
    return run_parts("competition", options.only, options)


if __name__ == "__main__":
    sys.exit(main())
