"""`bnl` as a process of its own, for what cannot be seen from inside one: signals, descriptors and exit codes."""

import subprocess
import sys

BNL = [sys.executable, "-m", "bnlkit.cli"]


def run_bnl(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 300} | options
    return subprocess.run([*BNL, *map(str, arguments)], text=True, **options)
