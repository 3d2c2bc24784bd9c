"""Long-lived processes that answer one case a line, so that start-up is counted on neither side.

Run as a script, this file is bnlkit's. Each answer's time covers reading the file and finding the attractors.
"""

import json
import logging
import os
import resource
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

HERE = Path(__file__).parent
WARM_UP = HERE.parent / "examples" / "stress_response.bnet"
MEMORY = 6 * 2**30


class Server:
    """Confined to one core with all its workers. One that overruns is killed, and started again when next asked."""

    def __init__(self, command: list, warm_up: list[str], core: int) -> None:
        self.command, self.warm_up, self.core = command, warm_up, core
        self.process = None

    def ask(self, line: str, timeout: float) -> dict:
        if self.process is None:
            self._start()
        answer = self._exchange(line, timeout)
        return answer if "seconds" in answer else {"complete": False, "seconds": timeout}

    def stop(self) -> None:
        if self.process:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.communicate()
            self.process = None

    def _start(self) -> None:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "BNLKIT_COMPILE": "always"}
        self.process = subprocess.Popen(self.command, text=True, start_new_session=True, env=environment, **pipes)
        os.sched_setaffinity(self.process.pid, {self.core})
        resource.prlimit(self.process.pid, resource.RLIMIT_AS, (MEMORY, MEMORY))
        for line in self.warm_up:
            if not self._exchange(line, 300).get("complete"):
                raise SystemExit(f"{self.command} does not answer {line!r}")

    def _exchange(self, line: str, timeout: float) -> dict:
        print(line, file=self.process.stdin, flush=True)
        if select.select([self.process.stdout], [], [], timeout)[0] and (answer := self.process.stdout.readline()):
            return json.loads(answer)
        self.stop()
        return {}


def bnlkit_server(core: int) -> Server:
    warm_up = [
        json.dumps({"path": str(WARM_UP), "engine": engine, "basins": True}) for engine in ("sat", "bdd", "auto")
    ]
    return Server([sys.executable, __file__], warm_up, core)


def boolnet_server(core: int, model: Path) -> Server:
    warm_up = [f"{mode} {model}" for mode in ("table", "symbolic")]
    return Server(["Rscript", str(HERE / "boolnet.R")], 2 * warm_up, core)  # R compiles a function on its second call


def serve() -> None:
    import numba  # noqa: F401  (loading it is start-up, and the warm-up then loads the kernels)

    import bnlkit

    logging.disable()
    for line in sys.stdin:
        options = json.loads(line)
        started = time.perf_counter()
        try:
            result = bnlkit.attractors(bnlkit.load(options.pop("path")), **options)
        except bnlkit.BnlError as error:
            answer = {"complete": False, "seconds": time.perf_counter() - started, "fault": str(error)}
        else:
            answer = {"complete": result.complete, "seconds": time.perf_counter() - started}
            answer |= {"lengths": result.lengths, "engine": result.engine, "max_transient": result.max_transient}
            answer["basins"] = sorted(each.basin for each in result.attractors if each.basin)
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    serve()
