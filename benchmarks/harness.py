"""What the benchmarks share: running a whole command under a clock, and reporting."""

import argparse
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

BNL = [sys.executable, "-m", "bnlkit.cli"]
GIB = 2**30
RESULTS = Path(__file__).parent / "results"
ROWS: list[dict] = []  # what `command` has measured, for `run_parts` to save


@dataclass(frozen=True)
class Measured:
    code: int | None  # None: it timed out
    seconds: float
    peak_bytes: int  # of the command and all its workers together
    out: str
    err: str

    @property
    def json(self) -> dict:
        try:
            return json.loads(self.out)
        except ValueError:
            return {}

    @property
    def verdict(self) -> str:
        return "timeout" if self.code is None else self.json.get("verdict", f"exit {self.code}")

    def __str__(self) -> str:
        return f"{self.verdict}, {self.seconds:.1f} s, {self.peak_bytes / GIB:.2f} GiB"


def measure(command: list, timeout: float, **environment: str) -> Measured:
    """Wall time, and the peak of the summed proportional set sizes, sampled up to 20 times a second (Linux)."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        started, peak, due = time.monotonic(), 0, 0.0
        # Unless told otherwise, a run compiles every kernel that it uses, so that one run warms the cache.
        environment = os.environ | {"BNLKIT_COMPILE": "always"} | environment
        words = list(map(str, command))
        process = subprocess.Popen(words, stdout=out, stderr=err, env=environment, start_new_session=True)
        try:
            while process.poll() is None and (now := time.monotonic()) - started < timeout:
                if now >= due:
                    peak = max(peak, _memory(process.pid))
                    due = now + max(0.05, 20 * (time.monotonic() - now))  # sampling a large process is not free
                time.sleep(0.002)
            seconds, code = time.monotonic() - started, process.poll()
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        out.seek(0)
        err.seek(0)
        return Measured(code, timeout if code is None else seconds, peak, out.read(), err.read())


def _memory(root: int) -> int:
    total, pending = 0, [str(root)]
    for pid in pending:
        with suppress(OSError, StopIteration):
            for task in Path(f"/proc/{pid}/task").iterdir():
                pending += (task / "children").read_text().split()
            lines = Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines()
            total += 1024 * next(int(line.split()[1]) for line in lines if line.startswith("Pss:"))
    return total


def target(name: str, measured: str, met: bool) -> bool:
    print(f"{'met   ' if met else 'MISSED'}  {name}: {measured}", flush=True)
    return met


def save_results(name: str, rows: list[dict]) -> None:
    """Rows have at least `case`, `tool`, `verdict` and `seconds`."""
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.json").write_text(json.dumps(rows, indent=1))


def command(case: str, *arguments: object, limit: float) -> Measured:
    """A `bnl` command, which becomes a row of the results."""
    run = measure([*BNL, *arguments, "--json"], limit)
    ROWS.append(
        {"case": case, "tool": "bnlkit", "verdict": run.verdict, "seconds": run.seconds, "peak_bytes": run.peak_bytes}
    )
    return run


def warm(*commands: list) -> None:
    """Fill Numba's cache, which is a cost of installing."""
    for arguments in commands:
        measure([*BNL, *arguments], 120)


def arguments_for(description: str, parts: Sequence[Callable]) -> argparse.ArgumentParser:
    """For a benchmark that takes the data folder, and has parts that yield whether each of their targets is met."""
    named = {part.__name__: part for part in parts}

    def chosen(text: str) -> list[Callable]:
        if unknown := set(text.split(",")) - set(named):
            raise argparse.ArgumentTypeError(f"no part is called {min(unknown)}; they are {', '.join(named)}")
        return [named[name] for name in text.split(",")]

    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", type=chosen, default=list(parts), metavar="PART,...")
    return parser


def run_parts(name: str, parts: Sequence[Callable], *given: object) -> int:
    """The benchmark's exit code."""
    met = [result for part in parts for result in part(*given)]
    save_results(name, ROWS)
    return int(not all(met))
