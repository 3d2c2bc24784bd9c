"""The first run of small commands, against later ones: python benchmarks/cold.py [--only NAME ...]

Each command gets an empty folder for its compiled kernels. Python's own bytecode is warm, as it is after installing.
The second run is shown too, since it compiles what the first ran in Python. Warm is the median of the three after it.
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
RUNS = ("cold", "second", "warm", "warm", "warm")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=COMMANDS, default=list(COMMANDS), metavar="NAME")
    rows, met = [], []
    for name in parser.parse_args().only:
        command = [*BNL, *COMMANDS[name], "--json"]
        measure(command, 300)  # for the bytecode
        with tempfile.TemporaryDirectory() as kernels:
            runs = [measure(command, 300, NUMBA_CACHE_DIR=kernels, BNLKIT_COMPILE="") for _ in RUNS]
        rows += [
            {"case": f"{name} {state}", "tool": "bnlkit", "verdict": run.verdict, "seconds": run.seconds}
            for state, run in zip(RUNS, runs, strict=True)
        ]
        cold, second, warm = runs[0].seconds, runs[1].seconds, statistics.median(run.seconds for run in runs[2:])
        times = f"cold {cold:.1f} s, second {second:.1f} s, warm {warm:.1f} s"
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
