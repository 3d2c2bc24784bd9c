"""The `bnl` process. It imports next to nothing before it is ready for Ctrl-C."""

import os
import sys

TYPE_CHECKING = False  # importing typing takes milliseconds
if TYPE_CHECKING:
    from typing import Any, NoReturn

_INTERRUPTED = 3  # the exit code of `unknown`
_YOUNG_OBJECTS = 150_000  # between two searches for garbage; imports make about 110,000, and keep them


def main() -> "NoReturn":
    try:
        code = _watched_command()
    except KeyboardInterrupt:
        code = _say_interrupted()
    sys.exit(code)


def _watched_command() -> int:
    from .interrupts import WATCH

    try:
        WATCH.start()
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # work is spread over forked processes, not threads
        sys.set_int_max_str_digits(0)  # counts are exact at any size; readers bound the numbers that they take
        import gc

        gc.set_threshold(_YOUNG_OBJECTS)
        from .group import execute

        code = execute(sys.argv[1:])
        gc.freeze()  # Python's last search for garbage would take a tenth of a short command's time
        return code
    except Exception:
        if WATCH.interrupted:
            raise KeyboardInterrupt from None
        raise
    finally:
        WATCH.over = True  # before any call, at which a second Ctrl-C could strike
        WATCH.ignore()


def _say_interrupted() -> int:
    """What `execute` would print, for when it is not loaded yet or is itself interrupted."""
    try:
        os.write(2, b"unknown: interrupted\n")
        if "--json" in sys.argv:
            os.write(1, b'{"verdict": "unknown", "reason": "interrupted"}\n')
    except OSError:  # nobody is listening
        pass
    return _INTERRUPTED


def __getattr__(name: str) -> "Any":
    """`execute` and the click group `bnl`, for running commands in another program's process."""
    if name not in ("execute", "bnl"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import group

    return getattr(group, name)
