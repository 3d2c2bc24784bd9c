"""Equivalence of AIGER circuits, beside ABC: each NAME.aig against NAME.opt.aig, and against mutants of that.

python benchmarks/circuits.py DATA_DIR [--only NAME ...] [--mutants N] [--skip-peers]

ABC uses one core and bnlkit all, so each pair is also run with bnlkit held to one core. Times are of whole commands.
"""

import argparse
import os
import random
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from harness import BNL, measure, save_results, target

import bnlkit
from bnlkit.model.logic.aig import Aig

ABC = "berkeley-abc"
ALLOWED_RATIO = 10
ONE_CORE = "bnlkit, one core"


def ours(left: Path, right: Path, timeout: float, *options: object) -> tuple[str, float]:
    run = measure([*BNL, "equiv", left, right, "--json", *options], timeout)
    return run.verdict, run.seconds


def ours_on_one_core(left: Path, right: Path, timeout: float) -> tuple[str, float]:
    run = measure(["taskset", "-c", min(os.sched_getaffinity(0)), *BNL, "equiv", left, right, "--json"], timeout)
    return run.verdict, run.seconds


def abc(left: Path, right: Path, timeout: float) -> tuple[str, float]:
    command = "dsec" if len(bnlkit.load(left).next) else "&cec"
    run = measure([ABC, "-c", f'{command} "{left}" "{right}"'], timeout)
    report = run.out.lower()
    verdict = "refuted" if "not equivalent" in report else "proved" if "are equivalent" in report else "unknown"
    return "timeout" if run.code is None else verdict, run.seconds


def abc_replays(left: Path, right: Path, witness: Path) -> bool:
    """Whether the witness's input vectors set the output of a miter that ABC builds itself."""
    miter, status = witness.with_name("miter.aig"), witness.with_name("status")
    measure([ABC, "-c", f'miter -n "{left}" "{right}"; write "{miter}"'], 120)
    latches, vectors = len(bnlkit.load(miter).next), witness.read_text().splitlines()[3:-1]
    status.write_text(f"snl_SAT 0 unknown 0 {len(vectors) - 1}\n{'0' * latches}\n{''.join(vectors)}\n")
    return "cex is correct" in measure([ABC, "-c", f'read "{miter}"; read_status "{status}"; testcex -a'], 120).out


def write_mutant(source: Path, seed: int, path: Path) -> None:
    """One operand of one gate is negated, or tied to true, which is harder to notice."""
    circuit, rng = bnlkit.load(source), random.Random(f"{source.name} {seed}")
    gates = circuit.aig.gates.copy()
    gate, side = rng.randrange(len(gates)), rng.randrange(2)
    gates[gate, side] = 1 if seed % 2 == 0 else gates[gate, side] ^ 1
    bnlkit.save(replace(circuit, aig=Aig(circuit.aig.sources, gates)), path)


def warm_up(pairs: dict[str, Path]) -> None:
    """Fill Numba's cache, which is compiled once after installing, on the smallest pair."""
    name = min(pairs, key=lambda name: (not len(bnlkit.load(pairs[name]).next), pairs[name].stat().st_size))
    for engine in ("sweep", "auto"):
        ours(pairs[name].with_name(f"{name}.aig"), pairs[name], 300, "--engine", engine)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--mutants", type=int, default=2, help="for each circuit")
    parser.add_argument("--timeout", type=float, default=120)
    parser.add_argument("--skip-peers", action="store_true")
    options = parser.parse_args()
    optimised = sorted((options.data / "circuits").glob("*.opt.aig"))
    pairs = {path.name.removesuffix(".opt.aig"): path for path in optimised}
    pairs = {name: path for name, path in pairs.items() if not options.only or name in options.only}
    if not pairs:
        parser.error("no pair of circuits was found")

    rows, missed, unreplayed = [], [], []

    def compare(case: str, left: Path, right: Path, *flags: object) -> dict[str, str]:
        results = {"bnlkit": ours(left, right, options.timeout, *flags)}
        if not options.skip_peers:
            if case in pairs:
                results[ONE_CORE] = ours_on_one_core(left, right, options.timeout)
            results["abc"] = abc(left, right, options.timeout)
        rows.extend({"case": case, "tool": tool, "verdict": v, "seconds": s} for tool, (v, s) in results.items())
        print(f"{case:24}", *(f"{tool} {v:8}{s:7.2f} s   " for tool, (v, s) in results.items()), flush=True)
        return {tool: verdict for tool, (verdict, _) in results.items()}

    warm_up(pairs)
    with tempfile.TemporaryDirectory() as scratch:
        mutant, witness = Path(scratch, "mutant.aig"), Path(scratch, "witness.aiw")
        for name, right in pairs.items():
            left = right.with_name(f"{name}.aig")
            compare(name, left, right)
            for seed in range(options.mutants):
                write_mutant(right, seed, mutant)
                verdicts = compare(case := f"{name} mutant {seed}", left, mutant, "--witness", witness)
                if (
                    set(verdicts.values()) == {"proved", "refuted"}
                    or verdicts.get("abc") == "refuted" != verdicts["bnlkit"]
                ):
                    missed.append(case)
                if verdicts["bnlkit"] == "refuted" and "abc" in verdicts and not abc_replays(left, mutant, witness):
                    unreplayed.append(case)
    save_results("circuits", rows)

    originals = [row for row in rows if row["case"] in pairs]
    tools = "bnlkit", ONE_CORE, "abc"
    total = {tool: sum(row["seconds"] for row in originals if row["tool"] == tool) for tool in tools}
    proved = sum(row["verdict"] == "proved" for row in originals if row["tool"] == "bnlkit")
    met = [target("every pair is proved", f"{proved} of {len(pairs)} in {total['bnlkit']:.1f} s", proved == len(pairs))]
    if not options.skip_peers:
        for tool, cores in (("bnlkit", len(os.sched_getaffinity(0))), (ONE_CORE, 1)):
            ratio = total[tool] / total["abc"]
            proved = sum(row["verdict"] == "proved" for row in originals if row["tool"] == tool)
            title = f"at most {ALLOWED_RATIO} times ABC's total, with {cores} of the cores against its one"
            met.append(
                target(title, f"{ratio:.2f} times {total['abc']:.1f} s; {proved} proved", ratio <= ALLOWED_RATIO)
            )
    if options.mutants and not options.skip_peers:
        met += [
            target("mutants are refuted wherever ABC refutes them", f"not so for {missed or 'none'}", not missed),
            target("ABC replays our witnesses", f"not so for {unreplayed or 'none'}", not unreplayed),
        ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
