"""Quantised networks: the runtimes' recorded outputs, comparisons beside Bitwuzla, distances and translations.

    python benchmarks/quantised.py DATA_DIR [--only outputs,comparisons,distances,proofs] [--skip-peers]

Times are for whole commands. Confirming a witness on a CPU with VNNI needs valgrind.
"""

import json
import runpy
import sys
import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import onnx
from harness import ROWS, arguments_for, command, measure, run_parts, target, warm
from networks import DOMAINS

PEER, PEER_SECONDS = [sys.executable, Path(__file__).with_name("quantised_peer.py")], 60
INEXACT = {"TFC_2W2A.onnx": 1e-5}


def floats(values):
    return np.vectorize(lambda text: float(Fraction(text)))(values)


def outputs(data, _):
    for name, known in json.loads((data / "quantised" / "expected.json").read_text()).items():
        for arithmetic, theirs in known["outputs"].items():
            with tempfile.NamedTemporaryFile(suffix=".npy") as inputs:
                np.save(inputs.name, np.array(known["inputs"], float))
                options = [f"--arithmetic={arithmetic}", "--batch", inputs.name] + ["--raw"] * known.get("raw", False)
                run = command(f"{name} {arithmetic}", "run", data / "quantised" / name, *options, limit=120)
            apart = np.abs(floats(run.json["batch"]) - theirs).max()
            met = not apart or (apart <= INEXACT.get(name, 0) and bool(run.json.get("assumed")))
            yield target(f"{name} under {arithmetic}", f"at most {apart:.2g} apart; {run.seconds:.1f} s", met)


def beside_peer(case, run, with_peer, *question):
    shown = f"{run.verdict} in {run.seconds:.1f} s"
    if not with_peer:
        return shown
    peer = measure([*PEER, *question, PEER_SECONDS], PEER_SECONDS + 20)
    ROWS.append({"case": case, "tool": "bitwuzla", "verdict": peer.verdict, "seconds": peer.seconds})
    return f"{shown}; Bitwuzla: {peer.verdict} in {peer.seconds:.1f} s"


def comparisons(data, with_peer):
    path, case = data / "quantised" / "hello_world_int8.tflite", "hello_world_int8, tflite-micro against xnnpack"
    run = command(case, "equiv", path, path, "--arithmetic=tflite-micro", "--right-arithmetic=xnnpack", limit=60)
    shown = beside_peer(case, run, with_peer, path, "tflite-micro", "xnnpack", "", 0)
    yield target(f"{case}, refuted in 2 s", shown, run.verdict == "refuted" and run.seconds <= 2)

    path, case = data / "quantised" / "cartpole_qdq_per_channel.onnx", "cartpole, onnxruntime against AVX2, within 0.5"
    options = "--right-arithmetic=onnxruntime-avx2", f"--domain={DOMAINS['cartpole']}", "--compare=within:0.5"
    run = command(case, "equiv", path, path, *options, limit=60)
    shown = beside_peer(case, run, with_peer, path, "onnxruntime", "onnxruntime-avx2", DOMAINS["cartpole"], 0.5)
    yield target(f"{case}, refuted in 5 s", shown, run.verdict == "refuted" and run.seconds <= 5)
    found = run.json["counterexample"]
    theirs = onnxruntime_outputs(path, floats(found["input"]))
    confirmed = np.array_equal(theirs, floats([found["left"], found["right"]]))
    yield target("onnxruntime itself gives both outputs of that witness", str(theirs.tolist()), confirmed)

    path, case = data / "quantised" / "single_pendulum_qdq_per_channel.onnx", "single_pendulum, fused against unfused"
    domain = DOMAINS["single_pendulum"]
    options = "--right-arithmetic=onnxruntime-unfused", f"--domain={domain}", "--gap=0"
    run = command(case, "distance", path, path, *options, limit=60)
    lower, upper = run.json.get("lower", "0"), run.json.get("upper")
    shown = beside_peer(case, run, with_peer, path, "onnxruntime", "onnxruntime-unfused", domain, lower)
    met = lower == upper and run.seconds <= 10
    yield target(f"{case}, the exact distance in 10 s", f"{float(Fraction(lower)):.4g}, {shown}", met)


def onnxruntime_outputs(path, input):
    """Without pair saturation, which the option turns off on any CPU; and with it, on a CPU without VNNI."""
    referee = runpy.run_path(str(Path(__file__).parent.parent / "tests" / "support" / "without_vnni.py"))
    case = path.read_bytes(), {onnx.load(path).graph.input[0].name: input[None].astype(np.float32)}
    plain = referee["run_here"](*case, settings={"session.x64quantprecision": "1"})
    return np.array([plain[0][0], referee["run_without_vnni"]([case])[0][0][0]])


def distances(data, _):
    for name, most, seconds in (("single_pendulum", "1.1", 20), ("cartpole", "2", 60)):
        for path in sorted(data.glob(f"quantised/{name}_*.onnx")):
            options = f"--domain={DOMAINS[name]}", f"--gap={Fraction(most) - 1}", f"--timeout={seconds}"
            run = command(path.stem, "distance", data / "networks" / f"{name}.onnx", path, *options, limit=seconds + 5)
            lower, upper = (float(Fraction(run.json.get(end, "1"))) for end in ("lower", "upper"))
            shown = f"{lower:.4g} to {upper:.4g}, which is {upper / lower:.2f} times; {run.seconds:.1f} s"
            met = run.verdict == "proved" and run.seconds <= seconds
            yield target(f"{path.stem} from its float network, within {most} times in {seconds} s", shown, met)


def proofs(data, _):
    folder = data / "quantised"
    cases = [(path, 30) for path in (*sorted(folder.glob("cartpole_*")), folder / "qkeras_jettagging.onnx")]
    for path, seconds in [(folder / "hello_world_int8.tflite", 5), *cases]:
        run = command(f"{path.stem} proof", "prove", path, "--to=bnl", limit=4 * seconds)
        yield target(
            f"{path.stem} to BNL, in {seconds} s", str(run), run.verdict == "proved" and run.seconds <= seconds
        )


def main():
    parser = arguments_for(__doc__, (outputs, comparisons, distances, proofs))
    parser.add_argument("--skip-peers", action="store_true")
    arguments = parser.parse_args()
    data = arguments.data
    small, domain = data / "quantised" / "single_pendulum_qdq_per_channel.onnx", DOMAINS["single_pendulum"]
    warm(["prove", small], ["distance", data / "networks" / "single_pendulum.onnx", small, "--domain", domain])
    return run_parts("quantised", arguments.only, data, not arguments.skip_peers)


if __name__ == "__main__":
    sys.exit(main())
