"""Ctrl-C prints no traceback, wherever it strikes."""

import json
import subprocess
import sys

import pytest

# Runs `bnl` as its script does, and does `strike` when the module `trigger` is first imported.
SCRIPT = """
import os, signal, sys, time

def interrupt(number=signal.SIGINT):
    os.kill(os.getpid(), number)
    time.sleep(60)

def terminate():
    interrupt(signal.SIGTERM)

def in_an_extension_module():
    try:
        interrupt()
    except KeyboardInterrupt:
        sys.excepthook(*sys.exc_info())
    raise ImportError("numpy failed to import")

def in_a_destructor():
    type("Doomed", (), {{"__del__": lambda self: interrupt()}})()
    time.sleep(60)

def at_exit():
    import atexit
    atexit.register(os.kill, os.getpid(), signal.SIGINT)

class Finder:
    def find_spec(self, name, *_):
        if name == "{trigger}":
            sys.meta_path.remove(self)
            {strike}()

sys.meta_path.insert(0, Finder())
from bnlkit.cli.main import main
main()
"""


def struck(strike, trigger, examples):
    arguments = ["info", examples / "paper" / "swap.bnl", "--json"]
    script = SCRIPT.format(strike=strike, trigger=trigger)
    return subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, timeout=50)


@pytest.mark.parametrize(
    ("strike", "trigger"),
    [
        ("interrupt", "bnlkit.cli.interrupts"),
        ("interrupt", "click"),
        ("interrupt", "numpy"),
        ("terminate", "click"),
        *((strike, name) for strike in ("in_an_extension_module", "in_a_destructor") for name in ("click", "numpy")),
    ],
)
def test_an_interrupt_is_unknown(strike, trigger, examples):
    finished = struck(strike, trigger, examples)
    assert (finished.returncode, finished.stderr.strip()) == (3, "unknown: interrupted")
    assert json.loads(finished.stdout) == {"verdict": "unknown", "reason": "interrupted"}


def test_an_interrupt_after_the_answer_changes_nothing(examples):
    finished = struck("at_exit", "click", examples)
    assert (finished.returncode, finished.stderr) == (0, "")


def test_nothing_is_imported_before_the_interrupt_can_be_caught():
    script = "import sys, os, re; known = {*sys.modules}; import bnlkit.cli.main; print(*{*sys.modules} - known)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
    assert sorted(loaded) == ["bnlkit", "bnlkit.cli", "bnlkit.cli.main"]
