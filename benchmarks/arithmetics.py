"""The runtimes' arithmetics: bits beside onnxruntime, proofs, properties, distances and one large run.

    python benchmarks/arithmetics.py DATA_DIR [--only bits,proof,properties,distances,run]

Times are for whole commands.
"""

import json
import statistics
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
from harness import arguments_for, command, measure, run_parts, target, warm
from networks import DOMAINS, EXAMPLES

INPUTS = 10_000
NOT_DENSE_RELU = {"Conv", "BatchNormalization", "Sigmoid", "Tanh"}
RUNTIME_ALONE = (
    "import sys, numpy, onnxruntime; session = onnxruntime.InferenceSession(sys.argv[1]); "
    "port = session.get_inputs()[0]; session.run(None, {port.name: numpy.zeros(port.shape, 'float32')})"
)


def session_for(model):
    """Up to the scores. MATLAB's Gemm of a tensor that is not flat, which onnxruntime refuses, gets a Flatten."""
    if model.graph.node[-1].op_type == "Softmax":
        model.graph.output[0].name = model.graph.node.pop().input[0]
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4
    try:
        return onnxruntime.InferenceSession(model.SerializeToString(), options)
    except onnxruntime.capi.onnxruntime_pybind11_state.Fail:
        place, gemm = next((k, node) for k, node in enumerate(model.graph.node) if node.op_type == "Gemm")
        model.graph.node.insert(place, onnx.helper.make_node("Flatten", [gemm.input[0]], ["flattened"]))
        model.graph.node[place + 1].input[0] = "flattened"
        model.graph.output[0].type.tensor_type.ClearField("shape")
        model = onnx.version_converter.convert_version(model, 9) if model.opset_import[0].version < 7 else model
        return onnxruntime.InferenceSession(model.SerializeToString(), options)


def bits(data, scratch):
    for path in sorted([*data.glob("networks/*.onnx"), *data.glob("competition/*/*.onnx")]):
        model = onnx.load(path)
        if other := NOT_DENSE_RELU & {node.op_type for node in model.graph.node}:
            print(f"        {path.stem} is left out, as it has {', '.join(sorted(other))}")
            continue
        session, rng = session_for(model), np.random.default_rng(0)
        port = session.get_inputs()[0]
        shape = [size if isinstance(size, int) else 1 for size in port.shape]
        inputs = (rng.normal(size=(INPUTS, np.prod(shape))) * 2.0 ** rng.integers(-6, 4, (INPUTS, 1))).astype("float32")
        np.save(scratch / "inputs.npy", inputs)
        run = command(path.stem, "run", path, "--arithmetic=onnxruntime", "--batch", scratch / "inputs.npy", limit=120)
        ours = np.array([[float(Fraction(value)) for value in row] for row in run.json["batch"]])
        theirs = np.array([session.run(None, {port.name: row.reshape(shape)})[0].ravel() for row in inputs])
        differing = int((ours != theirs).sum())
        shown = f"{differing} of {theirs.size:,} values differ; {run.seconds:.1f} s"
        yield target(f"{path.stem}, no bit differs from onnxruntime {onnxruntime.__version__}", shown, not differing)


def proof(data, _):
    options = data / "networks" / "cartpole.onnx", "--format=fp32", "--to=bnl", "--arithmetic=onnxruntime"
    run = command("cartpole proof", "prove", *options, limit=180)
    yield target("cartpole at fp32 under onnxruntime, in 60 s", str(run), run.verdict == "proved" and run.seconds <= 60)


def properties(data, _):
    expected = json.loads((data / "properties" / "expected.json").read_text())
    for arithmetic, least in (("onnxruntime", 100), ("any", 97)):
        runs = {}
        for case in expected:
            files = data / "networks" / f"{case.split('_')[0]}.onnx", data / "properties" / f"{case}.vnnlib"
            runs[case] = command(f"{case} {arithmetic}", "check", *files, f"--arithmetic={arithmetic}", limit=10)
        decided = [case for case, run in runs.items() if run.verdict in ("proved", "refuted")]
        wrong = [case for case in decided if runs[case].verdict != expected[case]]
        seconds = [run.seconds for run in runs.values()]
        shown = (
            f"{len(decided)} in {sum(seconds):.0f} s, the slowest in {max(seconds):.1f} s; against Marabou's: {wrong}"
        )
        yield target(f"{least} properties under {arithmetic}, 10 s each", shown, len(decided) >= least and not wrong)


def distances(data, _):
    for name, most in (("single_pendulum", 1.5), ("cartpole", 10)):
        path = data / "networks" / f"{name}.onnx"
        options = "--format=fp32", "--right-format=fp16", f"--domain={DOMAINS[name]}", "--timeout=59"
        run = command(f"{name} distance", "distance", path, path, *options, limit=60)
        lower, upper = (float(Fraction(run.json.get(end, "1"))) for end in ("lower", "upper"))
        shown = f"{lower:.4g} to {upper:.4g}, which is {upper / lower:.2f} times; {run.seconds:.1f} s"
        met = "upper" in run.json and upper <= most * lower
        yield target(f"{name}, fp32 against fp16, within {most} times in 60 s", shown, met)


def run(data, _):
    path, values = data / "competition" / "mnist_fc" / "mnist-net_256x2.onnx", np.random.default_rng(0).random(784)
    peer = statistics.median(measure([sys.executable, "-c", RUNTIME_ALONE, path], 60).seconds for _ in range(3))
    for arithmetic in ("paper", "sequential", "onnxruntime", "xnnpack"):
        options = f"--arithmetic={arithmetic}", "--input", ",".join(map(str, values))
        runs = [command(f"mnist run {arithmetic}", "run", path, *options, limit=60) for _ in range(3)]
        seconds = statistics.median(each.seconds for each in runs)
        met = seconds <= 1.5 and all(each.code == 0 for each in runs)
        shown = f"{seconds:.2f} s, the median of three; onnxruntime itself takes {peer:.2f} s"
        yield target(f"one run of mnist-net_256x2 under {arithmetic}, in 1.5 s", shown, met)


def main():
    parts = bits, proof, properties, distances, run
    arguments = arguments_for(__doc__, parts).parse_args()
    iris = EXAMPLES / "iris.onnx"
    warm(["prove", iris], ["distance", iris, iris, "--right-format=fp16", "--domain=1:4,...", "--gap=20"])
    with tempfile.TemporaryDirectory() as scratch:
        return run_parts("arithmetics", arguments.only, arguments.data, Path(scratch))


if __name__ == "__main__":
    sys.exit(main())
