"""Proofs by blocks, as whole commands with peak memory.

python benchmarks/blocks.py DATA_DIR [--only large,scaling,files,faults]
"""

import random
import re
import sys
import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from harness import GIB, arguments_for, command, run_parts, target, warm

import bnlkit
from bnlkit.model.logic.blocks import Role
from bnlkit.model.logic.blocks.evaluation import Evaluation
from bnlkit.model.logic.formulas import spans

ROOT = Path(__file__).parent.parent
sys.path.append(str(ROOT / "tests" / "support"))
from block_programs import with_wrong_wire  # noqa: E402
from random_models import dense_network  # noqa: E402

MNIST = "competition/mnist_fc/mnist-net_256x2.onnx"
FAULTS, UNSEEN = 20, 2  # that change an output on the images, and that do not
# file, options, seconds
LARGE = [
    ("networks/acasxu_1_1.onnx", ["--format", "fp16", "--to", "bnl"], 5),
    ("networks/acasxu_1_1.onnx", ["--format", "fp32", "--to", "bnl"], 10),
    (MNIST, ["--arithmetic", "paper", "--to", "bnl"], 60),
    (MNIST, ["--arithmetic", "onnxruntime", "--to", "bnl"], 60),
    (MNIST, ["--to", "bnl,sc,sfc"], 180),
    ("quantised/ad01_int8.tflite", ["--to", "bnl"], 60),
    ("quantised/micro_speech_quantized.tflite", ["--to", "bnl"], 60),
]


def large(data, _):
    for name, options, seconds in LARGE:
        case = f"{Path(name).stem} {' '.join(options)}"
        run = command(case, "prove", data / name, *options, limit=3 * seconds)
        met = run.verdict == "proved" and run.seconds <= seconds and run.peak_bytes <= 4 * GIB
        yield target(f"{case}, in {seconds} s and 4 GiB", str(run), met)


def scaling(_, scratch):
    runs = []
    for hidden in (20, 200, 2000):
        case = f"random 480-{hidden}-20 at fp32 ({500 * hidden:,} weights)"
        bnlkit.save(dense_network(0, "fp32", [480, hidden, 20]), scratch / "net.onnx")
        runs.append(command(case, "prove", scratch / "net.onnx", "--to", "bnl", limit=600))
        print(f"        {case}: {runs[-1]}")
    for small, big in pairwise(runs):
        seconds, memory = big.seconds / small.seconds, big.peak_bytes / small.peak_bytes
        met = small.verdict == big.verdict == "proved" and max(seconds, memory) <= 11
        yield target("ten times the weights, in 11 times the time and memory", f"{seconds:.1f} and {memory:.1f}", met)


def files(data, scratch):
    path, width = scratch / "net.bnl", 784 * 32
    written = command("writing", "translate", data / MNIST, "-o", path, "--blocks", "--encoding", "binary", limit=180)
    print(f"        writing {path.stat().st_size / 1e6:.0f} MB: {written.seconds:.1f} s")
    ran = command("running", "run", path, "--input", "0" * width, limit=180)
    print(f"        reading and running it: {ran.seconds:.1f} s, {ran.peak_bytes / GIB:.2f} GiB")
    run = command("the file against its network", "equiv", data / MNIST, path, limit=180)
    yield target("the file against its network, in 60 s", str(run), run.verdict == "proved" and run.seconds <= 60)


def with_wrong_weight(program, rng):
    """One bit of one constant, which is as often a last digit as an exponent's."""
    words, initial = program.words, program.words.initial.copy()
    constants = words.having(Role.CONSTANT)
    initial[rng.choice(spans(words.initial_starts[constants], words.widths[constants]))] ^= 1
    return replace(program, words=replace(words, initial=initial))


def nodes_with_a_fault(program, faulty):
    words = program.words
    edges = words.operands != faulty.words.operands
    for bit in np.flatnonzero(words.initial != faulty.words.initial):
        edges |= words.operands == np.searchsorted(words.initial_starts, bit, "right") - 1
    return [name.partition(".")[0] for name in words.names.pick(words.readers[edges])]


def faults(data, scratch):
    """A fault counts if it changes an output on one of 64 images: half of them noise, and half nearly black.

    Few do, so each is first tried on its own node, given the values of the others.
    """
    program = bnlkit.translate_model(bnlkit.load(data / MNIST), "bnl", encoding="binary", blocks=True).model
    images = np.random.default_rng(0).random((64, 784), np.float32)
    images[32:] *= images[32:] > 0.9
    rows = np.packbits(np.unpackbits(images.astype(">f4").view(np.uint8), axis=1).T, axis=1)
    named = [(k, name) for k, name in enumerate(program.words.names) if re.fullmatch(r"n\d+(\.act)?", name)]
    ends, nodes = np.array([k for k, _ in named]), [name.removesuffix(".act") for _, name in named]
    values = Evaluation(program, program.words.inputs, ends)(rows).reshape(len(ends), 32, -1)

    def outputs(of):
        return Evaluation(of, of.words.inputs, of.ports.printed)(rows)

    def changes_its_node(faulty):
        own = np.isin(nodes, nodes_with_a_fault(program, faulty))
        found = Evaluation(faulty, ends[~own], ends[own])(np.concatenate(values[~own]))
        return not np.array_equal(found.ravel(), values[own].ravel())

    right, rng, runs, unseen = outputs(program), random.Random(0), [], []
    while len(runs) < FAULTS:
        fault = (with_wrong_wire, with_wrong_weight)[len(runs) % 2]
        faulty = fault(program, rng)
        is_seen = changes_its_node(faulty) and not np.array_equal(outputs(faulty), right)
        if is_seen or len(unseen) < UNSEEN:
            bnlkit.save(faulty, scratch / "faulty.bnl")
            case = fault.__name__ + ", which the images miss" * (not is_seen)
            run = command(case, "equiv", data / MNIST, scratch / "faulty.bnl", "--timeout", 60, limit=90)
            (runs if is_seen else unseen).append(run)
            print(f"        {case}: {run}", flush=True)
    refuted, peak = sum(run.verdict == "refuted" for run in runs), max(run.peak_bytes for run in runs) / GIB
    measured = f"{refuted} refuted, the slowest in {max(run.seconds for run in runs):.1f} s, {peak:.2f} GiB"
    yield target(f"{FAULTS} faults, each refuted in 60 s", measured, refuted == FAULTS)
    yield target("no fault is proved", f"{len(runs + unseen)} tried", all(r.verdict != "proved" for r in runs + unseen))


def main():
    arguments = arguments_for(__doc__, (large, scaling, files, faults)).parse_args()
    iris = ROOT / "examples" / "iris.onnx"
    warm(*(["prove", iris, "--format", fmt, "--blocks"] for fmt in ("e4m3", "fp16")))
    with tempfile.TemporaryDirectory() as scratch:
        return run_parts("blocks", arguments.only, arguments.data, Path(scratch))


if __name__ == "__main__":
    sys.exit(main())
