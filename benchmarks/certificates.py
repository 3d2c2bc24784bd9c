"""Writing and rechecking certificates, as whole commands.

python benchmarks/certificates.py DATA_DIR [--only targets,others]
"""

import sys
import tempfile
from pathlib import Path

from harness import arguments_for, command, run_parts, target, warm

EXAMPLES = Path(__file__).parent.parent / "examples"
MNIST, SLOWDOWN = "competition/mnist_fc/mnist-net_256x2.onnx", 3
# file, options, seconds for the recheck
TARGETS = [
    (EXAMPLES / "iris.onnx", ["--format", "e4m3"], 20),
    ("quantised/hello_world_int8.tflite", [], 20),
    (EXAMPLES / "power_meter.onnx", ["--format", "fp16"], 20),
    ("exports/torch_legacy_gru.onnx", ["--format", "fp16"], 20),
    ("networks/acasxu_1_1.onnx", ["--format", "fp16"], 120),
    (MNIST, ["--format", "fp32"], 300),
]
OTHERS = [
    (MNIST, ["--arithmetic", "onnxruntime"], 300),
    ("quantised/single_pendulum_qdq_per_channel.onnx", [], 300),
    ("quantised/ad01_int8.tflite", [], 300),
]


def measured(cases, data, scratch):
    for name, options, seconds in cases:
        case, model, folder = " ".join([Path(name).stem, *options]), data / name, scratch / "certificate"
        proving = ["prove", model, "--to", "bnl", *options]
        alone = command(f"{case}: proof", *proving, limit=300)
        written = command(f"{case}: with a certificate", *proving, "--certificate", folder, limit=600)
        size = sum(path.stat().st_size for path in folder.glob("*")) / 1e6
        ratio, both = written.seconds / alone.seconds, alone.verdict == written.verdict == "proved"
        shown = f"{written.verdict}, {written.seconds:.1f} s against {alone.seconds:.1f} s, {size:.2f} MB"
        yield target(f"{case}, written in {SLOWDOWN} times the proof's time", shown, both and ratio <= SLOWDOWN)
        run = command(f"{case}: recheck", "recheck", model, folder, *options, limit=2 * seconds)
        yield target(f"{case}, rechecked in {seconds} s", str(run), run.verdict == "proved" and run.seconds <= seconds)


def targets(data, scratch):
    return measured(TARGETS, data, scratch)


def others(data, scratch):
    return measured(OTHERS, data, scratch)


def main():
    arguments = arguments_for(__doc__, (targets, others)).parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name, options, _ in TARGETS[:-1]:
            proving = ["prove", arguments.data / name, "--to", "bnl", *options]
            warm(proving, [*proving, "--certificate", Path(scratch, "warm")])
        return run_parts("certificates", arguments.only, arguments.data, Path(scratch))


if __name__ == "__main__":
    sys.exit(main())
