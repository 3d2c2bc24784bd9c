"""The cases of the other benchmarks, on this tree and on an earlier one by turns. None may be 1.2 times slower.

    git worktree add ../earlier/bnlkit COMMIT
    python benchmarks/regressions.py DATA_DIR ../earlier/bnlkit [--only PATTERN]

The earlier tree's folder must be named bnlkit. A case that misses is run again, up to three times, and each tree's best
time counts: that discounts both a first compilation and a busy moment of the machine.
"""

import argparse
import json
import re
import sys
import tempfile
from pathlib import Path

from harness import measure, save_results, target
from networks import DOMAINS, PAIRS

import bnlkit
from prove import REAL, ROOT, dense_network

ALLOWED, TURNS, LIMIT = 1.2, 3, 900
ATTRACTORS = """
import logging, sys, bnlkit
logging.disable()
questions = {"zero": {"inputs": 0}, "fixed": {"fixed_points": True}}
for path in sys.argv[2:]:
    bnlkit.attractors(bnlkit.load(path), timeout=10, **questions[sys.argv[1]])
"""
FILES = """
import sys, bnlkit
bnlkit.save(bnlkit.load(sys.argv[1]), sys.argv[2])
"""


def bnl(*arguments):
    return ["-m", "bnlkit.cli", *arguments]


def cases(data, scratch):
    """Each is a name and some Python command lines, whose times are added up."""
    iris, networks = ROOT / "examples" / "iris.onnx", data / "networks"
    yield "prove the demo", [bnl("prove", iris, "--format=e4m3")]
    for name, fmt, to, *_ in REAL:
        yield f"prove {name} at {fmt}", [bnl("prove", networks / f"{name}.onnx", f"--format={fmt}", f"--to={to}")]
    for widths in ([4, 8, 3], [32, 40, 18], [32, 400, 18]):
        name = "-".join(map(str, widths))
        bnlkit.save(dense_network(0, "fp16", widths), scratch / f"{name}.json")
        yield f"prove random {name}", [bnl("prove", scratch / f"{name}.json", "--to=bnl")]
    program = scratch / "program.bnl"
    yield "write a program", [bnl("translate", scratch / "32-40-18.json", "-o", program)]
    yield "read and write a program", [["-c", FILES, program, scratch / "again.bnl"]]

    for name, change, _ in PAIRS:
        files = networks / f"{name}.onnx", data / "changed" / f"{name}_{change}.onnx"
        yield f"equiv {name}_{change}", [bnl("equiv", *files, "--format=fp16", f"--domain={DOMAINS[name]}")]
    pendulum = networks / "single_pendulum.onnx"
    for bound in ("0.00294", "0.00073"):
        options = "--format=fp16", "--right-format=fp32", f"--domain={DOMAINS['single_pendulum']}"
        yield (
            f"equiv single_pendulum within {bound}",
            [bnl("equiv", pendulum, pendulum, *options, f"--compare=within:{bound}")],
        )
    stated = sorted((data / "properties").glob("*.vnnlib"))
    yield "check 100 properties", [bnl("check", networks / f"{p.stem.split('_')[0]}.onnx", p) for p in stated]

    for optimised in sorted((data / "circuits").glob("*.opt.aig")):
        name = optimised.name.removesuffix(".opt.aig")
        yield f"equiv circuit {name}", [bnl("equiv", optimised.with_name(f"{name}.aig"), optimised)]

    known = json.loads((data / "boolean" / "expected.json").read_text())
    genes = {name: next((data / "boolean").glob(f"{name}.bnet*")) for name in known}
    yield "attractors, inputs at 0", [["-c", ATTRACTORS, "zero", *genes.values()]]
    yield "attractors, fixed points", [["-c", ATTRACTORS, "fixed", *genes.values()]]

    for name, model in (("iris", iris), ("single_pendulum", pendulum)):
        keys = f'kind = "prove"\nmodel = {json.dumps(str(model.absolute()))}\nformat = "fp16"\nto = "bnl"\n'
        (scratch / f"{name}.toml").write_text("".join(f'[[check]]\nname = "check {k}"\n{keys}' for k in range(20)))
        yield f"gate on {name}", [bnl("gate", scratch / f"{name}.toml", "--jobs=2", "--no-cache")]


def timed(folder, commands):
    """The time in all, and the exit codes. `-P` keeps the working folder off the path."""
    runs = [measure(["env", f"PYTHONPATH={folder}", sys.executable, "-P", *command], LIMIT) for command in commands]
    return sum(run.seconds for run in runs), [run.code for run in runs]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("earlier", type=Path)
    parser.add_argument("--only", default="", metavar="PATTERN", help="run the cases whose names match")
    arguments = parser.parse_args()
    if arguments.earlier.resolve().name != "bnlkit":
        parser.error("the earlier tree's folder must be named bnlkit")
    met, rows = [], []
    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "current").mkdir()
        (Path(scratch) / "current" / "bnlkit").symlink_to(ROOT.resolve())
        trees = {"earlier": arguments.earlier.resolve().parent, "current": Path(scratch) / "current"}
        for case, commands in cases(arguments.data, Path(scratch)):
            if not re.search(arguments.only, case):
                continue
            best, codes = dict.fromkeys(trees, float("inf")), {}
            for turn in range(TURNS):
                for tree, folder in trees.items():
                    seconds, codes[tree] = timed(folder, commands)
                    best[tree] = min(best[tree], seconds)
                ratio = best["current"] / best["earlier"]
                if 1 / ALLOWED <= ratio <= ALLOWED or (turn and ratio <= ALLOWED):
                    break
            rows += [{"case": case, "tool": tree, "verdict": codes[tree], "seconds": best[tree]} for tree in trees]
            shown = f"{best['current']:.2f} s against {best['earlier']:.2f} s, {ratio:.2f} times"
            same = codes["current"] == codes["earlier"] and set(codes["current"]) <= {0, 1}
            met.append(target(case, shown + ("" if same else f"; exit codes {codes}"), same and ratio <= ALLOWED))
    save_results("regressions", rows)
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
