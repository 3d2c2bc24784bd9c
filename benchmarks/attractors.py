"""Attractors of published gene networks, beside BoolNet: python benchmarks/attractors.py DATA_DIR --jobs 2

Every case has one core, whatever workers it starts. BoolNet's time is the better of its table and symbolic modes, both
with its exhaustive SAT search. Our time includes listing the first 20 attractors and checking them by simulation.
Those times leave out start-up on both sides, so a sample of the models is also run as whole commands.
"""

import argparse
import gzip
import json
import logging
import os
import statistics
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import Empty, SimpleQueue

from attractor_servers import HERE, WARM_UP, Server, bnlkit_server, boolnet_server
from harness import BNL, measure, save_results, target

import bnlkit

QUESTIONS = {
    "zero": {"inputs": 0},
    "free": {},
    "fixed": {"fixed_points": True},
    "basins": {"basins": True, "limit": 100_000},
}
COMPLETE = {
    "zero": ("complete with --inputs 0", 185),
    "free": ("complete with free inputs", 145),
    "fixed": ("fixed points counted, free inputs", 170),
}
TWINS = (".aeon", ".sbml")
SPEED_UP, SMALL_VARIABLES, SMALL_SECONDS = 20, 20, 0.5
WHOLE_COMMANDS = 20  # models


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--jobs", type=int, default=1, help="cases at a time, each on its own core")
    parser.add_argument("--timeout", type=float, default=10)
    parser.add_argument("--only", nargs="+", metavar="MODEL", help="such as 005; the targets are for all models")
    parser.add_argument("--questions", nargs="+", choices=QUESTIONS, default=list(QUESTIONS))
    parser.add_argument("--skip-peers", action="store_true")
    options = parser.parse_args()
    logging.disable()
    folder = options.data / "boolean"
    expected = json.loads((folder / "expected.json").read_text())
    expected = {name: expected[name] for name in options.only or expected}

    met = [small_commands(folder, expected)]
    cases = SimpleQueue()
    with_peer = "zero" in options.questions and not options.skip_peers
    for question in ["BoolNet"] * with_peer + options.questions:
        for name in expected:
            if question != "basins" or "basins" in (expected[name]["free"] or {}):
                cases.put((question, name))
    with ThreadPoolExecutor(options.jobs) as pool:
        cores = sorted(os.sched_getaffinity(0))[: options.jobs]
        jobs = [pool.submit(work, core, cases, folder, expected, options) for core in cores]
        rows = [row for job in jobs for row in job.result()]
    save_results("attractors", rows)
    whole_commands(folder, rows, options.timeout)
    return 0 if all(met + summarise(rows, len(expected), options.questions)) else 1


def bnet_file(folder: Path, name: str) -> Path:
    return next(folder.glob(f"{name}.bnet*"))


def small_commands(folder: Path, expected: dict) -> bool:
    """The slowest of the largest small models, each as the median of three whole commands."""
    small = [name for name in expected if expected[name]["variables"] <= SMALL_VARIABLES]
    times = []
    for name in sorted(small, key=lambda name: expected[name]["variables"])[-3:]:
        runs = [measure([*BNL, "attractors", bnet_file(folder, name)], 10) for _ in range(3)]
        times.append(statistics.median(run.seconds if run.code == 0 else 10 for run in runs))
    title = f"a model of up to {SMALL_VARIABLES} variables in under {SMALL_SECONDS} s, as a whole command"
    return not times or target(title, f"{max(times):.2f} s", max(times) < SMALL_SECONDS)


def whole_commands(folder: Path, rows: list[dict], timeout: float) -> None:
    """With start-up, on one core each, for models spread evenly over those that BoolNet solves."""
    solved = sorted(
        each["case"].split()[0] for each in rows if (each["tool"], each["verdict"]) == ("BoolNet", "complete")
    )
    one_core, times = ["taskset", "-c", min(os.sched_getaffinity(0))], []
    with tempfile.TemporaryDirectory() as scratch:
        for name in solved[:: max(1, len(solved) // WHOLE_COMMANDS)]:
            model, request = (
                with_zero_inputs(bnet_file(folder, name), Path(scratch, "m.bnet")),
                Path(scratch, "request"),
            )
            peer = []
            for mode in ("symbolic", "table"):
                request.write_text(f"{mode} {model}\n")
                run = measure([*one_core, "sh", "-c", 'exec Rscript "$0" < "$1"', HERE / "boolnet.R", request], timeout)
                peer.append(run.seconds if run.json.get("complete") else timeout)
            run = measure([*one_core, *BNL, "attractors", bnet_file(folder, name), "--inputs", 0], timeout)
            times.append((run.seconds if run.code == 0 else timeout, min(peer)))
    if times:
        ours, peer = (statistics.median(side) for side in zip(*times, strict=True))
        ratio = statistics.median(theirs / own for own, theirs in times)
        print(
            f"as whole commands, on {len(times)} models: median {ours:.2f} s against {peer:.2f} s; speed-up {ratio:.1f}"
        )


def work(core: int, cases: SimpleQueue, folder: Path, expected: dict, options: argparse.Namespace) -> list[dict]:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        ours, peer = bnlkit_server(core), boolnet_server(core, with_zero_inputs(WARM_UP, Path(scratch, "warm.bnet")))
        try:
            while True:
                question, name = cases.get_nowait()
                if question == "BoolNet":
                    model = with_zero_inputs(bnet_file(folder, name), Path(scratch, "model.bnet"))
                    found = [row(name, "zero", "BoolNet", run_peer(peer, model, options.timeout), expected[name])]
                else:
                    found = run_ours(ours, folder, name, question, expected[name], options.timeout)
                for each in found:
                    if each["verdict"] != "complete" or each["seconds"] > 1:
                        print(
                            f"{each['tool']:8}{each['case']:12}{each['verdict']:10}{each['seconds']:.1f} s", flush=True
                        )
                rows += found
        except Empty:
            return rows
        finally:
            ours.stop()
            peer.stop()


def run_ours(server: Server, folder: Path, name: str, question: str, known: dict, timeout: float) -> list[dict]:
    files = {"bnlkit": bnet_file(folder, name)}
    if question == "zero":
        files |= {f"bnlkit{twin.suffix}": twin for twin in folder.glob(f"{name}.*") if twin.suffix in TWINS}
    rows = []
    for tool, path in files.items():
        answer = server.ask(json.dumps({"path": str(path), "timeout": timeout, **QUESTIONS[question]}), timeout + 3)
        answer["complete"] &= answer["seconds"] <= timeout
        rows.append(row(name, question, tool, answer, known))
    return rows


def run_peer(server: Server, model: Path, timeout: float) -> dict:
    """The second mode is stopped once it can no longer be the better one."""
    first = server.ask(f"symbolic {model}", timeout)
    second = server.ask(f"table {model}", min(timeout, first["seconds"] + 0.5))
    return min(first, second, key=lambda answer: (not answer["complete"], answer["seconds"]))


def with_zero_inputs(source: Path, copy: Path) -> Path:
    """The file as published, with a constant rule for each input."""
    text = (gzip.decompress(source.read_bytes()) if source.suffix == ".gz" else source.read_bytes()).decode()
    model = bnlkit.load(source)
    copy.write_text(text.rstrip() + "\n" + "".join(f"{name}, 0\n" for name in model.names.pick(model.unregulated)))
    return copy


def row(name: str, question: str, tool: str, answer: dict, known: dict) -> dict:
    verdict = "fault" if "fault" in answer else "complete" if answer["complete"] else "timeout"
    if answer["complete"] and not agrees(question, answer, known):
        verdict = "wrong"
    details = {key: answer[key] for key in ("seconds", "lengths", "engine", "fault") if key in answer}
    return {"case": f"{name} {question}", "question": question, "tool": tool, "verdict": verdict, **details}


def agrees(question: str, answer: dict, known: dict) -> bool:
    if question == "basins":
        return all(answer[key] == known["free"][key] for key in ("lengths", "basins", "max_transient"))
    if question != "zero" and known["fixed_points_free"] not in (None, answer["lengths"].get("1", 0)):
        return False
    entry = known["zero" if question == "zero" else "free"]
    if entry and question == "fixed":
        return answer["lengths"].get("1") == entry["lengths"].get("1")
    return not entry or answer["lengths"] == entry["lengths"]


def summarise(rows: list[dict], models: int, questions: list[str]) -> list[bool]:
    def solved(tool: str, question: str) -> dict[str, float]:
        chosen = [each for each in rows if (each["tool"], each["question"]) == (tool, question)]
        return {each["case"]: each["seconds"] for each in chosen if each["verdict"] == "complete"}

    wrong = [each["case"] for each in rows if each["tool"] != "BoolNet" and each["verdict"] in ("wrong", "fault")]
    met = [target("no disagreement with expected.json", ", ".join(wrong) or "none", not wrong)]
    for question in [each for each in questions if each in COMPLETE]:
        (title, least), count = COMPLETE[question], len(solved("bnlkit", question))
        met.append(target(f"{title}, at least {least}", f"{count} of {models}", count >= least))
    if twins := [each["verdict"] == "complete" for each in rows if each["tool"].startswith("bnlkit.")]:
        met.append(target("the .aeon and .sbml twins agree", f"{sum(twins)} of {len(twins)}", all(twins)))
    if peer := solved("BoolNet", "zero"):
        ours = solved("bnlkit", "zero")
        ratios = [seconds / ours[case] if case in ours else 0 for case, seconds in peer.items()]
        measured = (
            f"{statistics.median(ratios):.1f} times on {len(peer)} models; slower on {sum(r < 1 for r in ratios)}; "
            f"median {1000 * statistics.median(ours.get(case, float('inf')) for case in peer):.1f} ms "
            f"against {1000 * statistics.median(peer.values()):.1f} ms"
        )
        title = f"median speed-up on what BoolNet solves, start-up left out, at least {SPEED_UP} times"
        met.append(target(title, measured, statistics.median(ratios) >= SPEED_UP))
    return met


if __name__ == "__main__":
    sys.exit(main())
