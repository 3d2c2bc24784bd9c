"""The first run of small commands, against later ones: python benchmarks/cold.py [--only NAME ...]

Each command gets an empty folder for its compiled kernels. Python's own bytecode is warm, as it is after installing.
It is run `--runs` times, and compiles what it sees fit. One more run, with BNLKIT_COMPILE=always, compiles the rest.
Warm is the median of the three after that.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

from harness import BNL, measure, save_results, target

EXAMPLES = Path(__file__).parent.parent / "examples"
IRIS, INT8, BOX = EXAMPLES / "iris.onnx", EXAMPLES / "iris_int8.tflite", "4:8,2:4.5,1:7,0:2.5"
COMMANDS = {
    "demo": ["prove", IRIS, "--format", "e4m3"],
    "gate": ["gate", EXAMPLES / "gate", "--no-cache"],
    "check": ["check", IRIS, EXAMPLES / "gate" / "setosa.vnnlib", "--format", "fp16", "--timeout", 2],
    "equiv": ["equiv", EXAMPLES / "gate" / "alarm.json", EXAMPLES / "gate" / "alarm_pruned.json", "--timeout", 2],
    "distance": ["distance", IRIS, INT8, "--domain", BOX, "--gap", 1],
    "attractors": ["attractors", EXAMPLES / "stress_response.bnet", "--basins"],
    "int8": ["prove", INT8, "--to", "bnl"],
}
DEMO_RATIO, GATE_SECONDS = 5, 8
WARM_RUNS = 3


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=COMMANDS, default=list(COMMANDS), metavar="NAME")
    parser.add_argument("--runs", type=int, default=3, help="from an empty folder on (default: 3)")
    options, rows, met = parser.parse_args(), [], []
    early = ["cold", *(f"run {number}" for number in range(2, options.runs + 1))]
    states = [*early, "compiling", *["warm"] * WARM_RUNS]
    for name in options.only:
        command = [*BNL, *COMMANDS[name], "--json"]
        measure(command, 300, BNLKIT_COMPILE="")  # for the bytecode
        with tempfile.TemporaryDirectory() as kernels:
            asked = ["always" if state == "compiling" else "" for state in states]
            runs = [measure(command, 300, NUMBA_CACHE_DIR=kernels, BNLKIT_COMPILE=each) for each in asked]
        rows += [
            {"case": f"{name} {state}", "tool": "bnlkit", "verdict": run.verdict, "seconds": run.seconds}
            for state, run in zip(states, runs, strict=True)
        ]
        cold, warm = runs[0].seconds, statistics.median(run.seconds for run in runs[-WARM_RUNS:])
        times = ", ".join(f"{run.seconds:.1f}" for run in runs[: len(early)]) + f" s from cold, {warm:.2f} s warm"
        met.append(target(f"{name} succeeds in every run", times, all(run.code == 0 for run in runs)))
        if name == "demo":
            title = f"the demo, cold, at most {DEMO_RATIO} times warm"
            met.append(target(title, f"{cold / warm:.1f} times", cold <= DEMO_RATIO * warm))
        if name == "gate":
            met.append(target(f"the example gate, cold, in {GATE_SECONDS} s", f"{cold:.1f} s", cold <= GATE_SECONDS))
    save_results("cold", rows)
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
