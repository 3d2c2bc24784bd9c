"""Changed networks and VNN-LIB properties, beside Bitwuzla and Marabou. Times are for whole commands.

    python benchmarks/networks.py DATA_DIR [--only PATTERN] [--skip-peers]

The networks and properties come from VNN-COMP 2022 (cartpole, lunarlander) and ARCH-COMP 2022 (single_pendulum).
"""

import argparse
import json
import logging
import re
import sys
from pathlib import Path

import numpy as np
from harness import BNL, measure, save_results, target

from bnlkit.model.io import load
from bnlkit.model.numbers.doubles import to_doubles, to_ordinals

PEERS = [sys.executable, Path(__file__).with_name("network_peers.py")]
EXAMPLES = Path(__file__).parent.parent / "examples"
DOMAINS = {"cartpole": "-1:1,-1:1,-0.125:0.125,-1:1", "single_pendulum": "0:1.25,0:0.25"}
PAIRS = [
    ("cartpole", "reexported", "proved"),
    ("cartpole", "pruned", "proved"),
    ("single_pendulum", "pruned", "proved"),
    ("cartpole", "overpruned", "refuted"),
    ("cartpole", "trigger", "refuted"),
]
SAMPLES = 100_000


class Benchmark:
    def __init__(self, data: Path, only: str, with_peers: bool) -> None:
        self.data, self.only, self.with_peers = data, only, with_peers
        self.rows: list[dict] = []

    def run(self, case: str, tool: str, command: list, timeout: float) -> dict:
        measured = measure(command, timeout)
        answer = measured.json if tool == "bnlkit" else json.loads((re.findall(r"\{.*\}", measured.out) or ["{}"])[-1])
        verdict = answer.get("verdict", measured.verdict)
        row = {"case": case, "tool": tool, "verdict": verdict, "seconds": measured.seconds}
        self.rows.append(row | {"solver_seconds": answer.get("seconds", measured.seconds)})
        print(f"{case:36} {tool:9} {verdict:8} {measured.seconds:6.2f} s", flush=True)
        return self.rows[-1]

    def pairs(self) -> list[bool]:
        met = []
        for name, change, expected in PAIRS:
            if not re.search(self.only, case := f"{name}_{change}"):
                continue
            files = self.data / "networks" / f"{name}.onnx", self.data / "changed" / f"{case}.onnx"
            ours = self.run(
                case, "bnlkit", [*BNL, "equiv", *files, "--format=fp16", f"--domain={DOMAINS[name]}", "--json"], 60
            )
            good = ours["verdict"] == expected and ours["seconds"] <= 12
            met.append(target(f"{case} {expected} in 12 s", f"{ours['verdict']} in {ours['seconds']:.1f} s", good))
            if self.with_peers:
                peer = self.run(case, "bitwuzla", [*PEERS, "bitwuzla", *files, DOMAINS[name], 60], 65)
                if peer["verdict"] not in ("proved", "refuted"):
                    ratio = 60 / ours["seconds"]
                    good = peer["verdict"] in ("unknown", "timeout") and ours["verdict"] == expected and ratio >= 5
                    met.append(target(f"{case} 5 times faster than Bitwuzla's 60 s", f"{ratio:.0f} times", good))
        return met

    def properties(self) -> list[bool]:
        expected = json.loads((self.data / "properties" / "expected.json").read_text())
        ours, theirs = [], []
        for case in filter(re.compile(self.only).search, expected):
            files = self.data / "networks" / f"{case.split('_')[0]}.onnx", self.data / "properties" / f"{case}.vnnlib"
            ours.append(self.run(case, "bnlkit", [*BNL, "check", *files, "--format=fp32", "--json"], 10))
            if self.with_peers:
                theirs.append(self.run(case, "marabou", [*PEERS, "marabou", *files, 10], 15))
        for name, rows in (("bnlkit, bit-exact", ours), ("Marabou, over the reals, on one core", theirs)):
            if rows:
                whole, own = (sum(row[key] for row in rows) for key in ("seconds", "solver_seconds"))
                print(f"{name}: {whole:.1f} s as whole commands; {own:.1f} s by its own clock, in those first calls")
        decided = [row for row in ours if row["verdict"] in ("proved", "refuted")]
        wrong = [row["case"] for row in decided if row["verdict"] != expected[row["case"]]]
        summary = f"{len(decided)} of {len(ours)} decided; against the expected verdict: {', '.join(wrong) or 'none'}"
        good = len(decided) >= 0.97 * len(ours) and not wrong
        return [target("97% of the properties in 10 s each, none wrong", summary, good)] if ours else []

    def pendulum(self) -> list[bool]:
        if not re.search(self.only, "single_pendulum_within"):
            return []
        path, met = self.data / "networks" / "single_pendulum.onnx", []
        error = largest_sampled_error(path)
        print(f"single_pendulum: fp16 and fp32 differ by at most {error:.6g} on {SAMPLES:,} samples")
        for factor, expected in ((2, "proved"), (0.5, "refuted")):
            options = ["--format=fp16", "--right-format=fp32", f"--compare=within:{factor * error:.9g}", "--json"]
            command = [*BNL, "equiv", path, path, f"--domain={DOMAINS['single_pendulum']}", *options]
            row = self.run(f"single_pendulum_within_{factor}x", "bnlkit", command, 60)
            measured = f"{row['verdict']} in {row['seconds']:.1f} s"
            met.append(target(f"{expected} at {factor} times that, in 60 s", measured, row["verdict"] == expected))
        return met


def largest_sampled_error(path: Path) -> float:
    ends = np.array([side.split(":") for side in DOMAINS["single_pendulum"].split(",")], float)
    points = np.random.default_rng(0).uniform(*ends.T, (SAMPLES, len(ends))).astype(np.float16).astype(float)
    outputs = []
    for network in (load(path, format=name) for name in ("fp16", "fp32")):
        state = np.zeros((SAMPLES, len(network.names)), np.int64)
        state[:, network.inputs] = to_ordinals(network.format, points)
        outputs.append(to_doubles(network.format, network.next_states(state)[:, network.outputs]))
    return float(np.abs(outputs[0] - outputs[1]).max())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", default="", metavar="PATTERN", help="run the cases whose names match")
    parser.add_argument("--skip-peers", action="store_true")
    arguments = parser.parse_args()
    logging.getLogger("bnlkit").setLevel(logging.ERROR)
    iris = EXAMPLES / "iris.onnx"
    warming = measure([*BNL, "equiv", iris, iris, "--right-format=fp16", "--domain=1:4,...", "--compare=argmax"], 120)
    print(f"compiling or loading the kernels, once: {warming.seconds:.1f} s")
    benchmark = Benchmark(arguments.data, arguments.only, not arguments.skip_peers)
    met = benchmark.pairs() + benchmark.properties() + benchmark.pendulum()
    save_results("networks", benchmark.rows)
    return 0 if met and all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
