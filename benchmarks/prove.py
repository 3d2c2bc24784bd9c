"""The main job at scale, as whole commands with peak memory, beside ABC and CaDiCaL.

python benchmarks/prove.py DATA_DIR [--only real,peers,scaling,demo,files]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import GIB, ROWS, arguments_for, command, measure, run_parts, target, warm

import bnlkit
from bnlkit.model.logic.aig import Builder, mapped, source_literals
from bnlkit.model.logic.hardware import Hardware
from bnlkit.model.numbers.encodings import Encoding
from bnlkit.verify.engines.export import as_dimacs
from bnlkit.verify.lowering.boolean import lower_boolean
from bnlkit.verify.lowering.network import lower_network
from bnlkit.verify.reference.circuits import any_word

ROOT = Path(__file__).parent.parent
sys.path.append(str(ROOT / "tests" / "support"))
from random_models import dense_network  # noqa: E402

LIMIT, PEER_LIMIT, ALL = 600, 120, "bnl,sc,sfc"
# network, format, translations, seconds, GiB
REAL = [
    *(("single_pendulum", fmt, ALL, 60, None) for fmt in ("e4m3", "bf16", "fp16")),
    ("single_pendulum", "fp32", "bnl", 300, None),
    ("jet_tagger", "fp16", "bnl", 30, None),
    ("cartpole", "fp16", "bnl", 30, 6),
    ("acasxu_1_1", "fp16", "bnl", 120, 8),
]


def real(data, _):
    for name, fmt, to, seconds, gib in REAL:
        case = f"{name} at {fmt}, to {to}"
        run = command(case, "prove", data / "networks" / f"{name}.onnx", "--format", fmt, "--to", to, limit=3 * seconds)
        met = run.verdict == "proved" and run.seconds <= seconds and (gib is None or run.peak_bytes <= gib * GIB)
        yield target(f"{case}, in {seconds} s" + (f" and {gib} GiB" if gib else ""), str(run), met)


def whole_miter(network):
    """The reference circuit against the translation, over free bits that give every valid input."""
    encoding = Encoding(network.format)
    sides = lower_network(network, encoding), lower_boolean(bnlkit.translate_model(network, "bnl").model)
    builder = Builder(len(network.inputs) * Encoding(network.format, "binary").width)
    free = source_literals(0, builder.sources).reshape(len(network.inputs), -1)
    inputs = np.concatenate([any_word(encoding)(builder, bits) for bits in free])
    differ = builder.differ(*(mapped(builder.embed(side.aig, inputs), side.printed) for side in sides))
    return builder.graph(), differ


def peers(_, scratch):
    network, case = dense_network(0, "fp16", [4, 8, 3]), "random 4-8-3 at fp16"
    bnlkit.save(network, scratch / "net.json")
    aig, differ = whole_miter(network)
    none = np.zeros(0, np.int32)
    bnlkit.save(Hardware(aig, none, none, np.array([differ], np.int32)), scratch / "miter.aig")
    (scratch / "miter.cnf").write_bytes(as_dimacs(aig, differ))
    ours = command(case, "prove", scratch / "net.json", "--to", "bnl", limit=LIMIT)
    print(f"        {case}: {ours}; the whole miter has {len(aig.gates):,} gates")
    for tool, words, success, factor in [
        ("ABC &cec", ["berkeley-abc", "-c", f"&r {scratch / 'miter.aig'}; &cec -m"], "Networks are equivalent", 30),
        ("CaDiCaL", ["cadical", "-q", scratch / "miter.cnf"], "s UNSATISFIABLE", 10),
    ]:
        run = measure(words, PEER_LIMIT)
        verdict = "timeout" if run.code is None else "proved" if success in run.out else "unknown"
        ROWS.append({"case": case, "tool": tool, "verdict": verdict, "seconds": run.seconds})
        shown = f"{run.seconds / ours.seconds:.0f} times; {tool}: {verdict}, {run.seconds:.1f} s"
        met = ours.verdict == "proved" and run.seconds >= factor * ours.seconds
        yield target(f"{case}, {factor} times as fast as {tool}", f"{shown}, {run.peak_bytes / GIB:.2f} GiB", met)


def scaling(_, scratch):
    runs = []
    for hidden in (40, 400):
        case = f"random 32-{hidden}-18 at fp16 ({50 * hidden:,} weights)"
        bnlkit.save(dense_network(0, "fp16", [32, hidden, 18]), scratch / "net.json")
        runs.append(command(case, "prove", scratch / "net.json", "--to", "bnl", limit=LIMIT))
        print(f"        {case}: {runs[-1]}")
    small, large = runs
    seconds, memory = large.seconds / small.seconds, large.peak_bytes / small.peak_bytes
    met = small.verdict == large.verdict == "proved" and max(seconds, memory) <= 12
    yield target("ten times the weights, in 12 times the time and memory", f"{seconds:.1f} and {memory:.1f} times", met)


def demo(*_):
    run = command("the demo", "prove", ROOT / "examples" / "iris.onnx", "--format", "e4m3", limit=LIMIT)
    yield target("the demo, in 3 s", str(run), run.verdict == "proved" and run.seconds <= 3)


def files(_, scratch):
    path, rates = scratch / "net.bnl", []
    for hidden in (10, 10, 100):  # the first loads the compiled loops
        program = bnlkit.translate_model(dense_network(0, "fp16", [32, hidden, 18]), "bnl").model
        times = [time.monotonic()]
        bnlkit.save(program, path)
        times.append(time.monotonic())
        bnlkit.load(path)
        times.append(time.monotonic())
        megabytes = path.stat().st_size / 1e6
        rates.append((megabytes, *(megabytes / np.diff(times))))
    for column, name in enumerate(("writing", "reading"), 1):
        small, large = rates[1][column], rates[2][column]
        shown = f"{small:.0f} MB/s on {rates[1][0]:.0f} MB, {large:.0f} MB/s on {rates[2][0]:.0f} MB"
        yield target(f"{name} .bnl, 20 MB/s at both sizes", shown, min(small, large) >= 20)


def main():
    arguments = arguments_for(__doc__, (demo, real, peers, scaling, files)).parse_args()
    iris = ROOT / "examples" / "iris.onnx"
    warm(*(["prove", iris, "--format", fmt, form] for fmt in ("e4m3", "fp16") for form in ("--flat", "--blocks")))
    with tempfile.TemporaryDirectory() as scratch:
        return run_parts("prove", arguments.only, arguments.data, Path(scratch))


if __name__ == "__main__":
    sys.exit(main())
