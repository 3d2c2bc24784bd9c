"""Forking beside other threads.

A fork copies only the calling thread. A lock that another thread held stays locked in the child for ever, and what it
guarded stays half done. So we fork only at a moment when no thread is in the middle of anything that a worker needs.
"""

import _imp
import functools
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import _bootstrap
from types import FrameType
from typing import Any

from ...model.execution.kernels import compiler_locks

# What a worker may import. The user's own modules are left out: one of them may be waiting for this very call.
_OUR_PACKAGES = sys.stdlib_module_names | {
    *("bnlkit", "dd", "defusedxml", "google", "llvmlite", "ml_dtypes"),
    *("networkx", "numba", "numpy", "onnx", "pysat", "pysolvers", "scipy"),
}
_MODULE_LOCKS: dict[str, Any] = vars(_bootstrap)["_module_locks"]  # weak references, by the name being imported

_starting = threading.RLock()


def _renew_starting() -> None:
    global _starting
    _starting = threading.RLock()


if hasattr(os, "register_at_fork"):  # also for a fork that the user's program makes
    os.register_at_fork(after_in_child=_renew_starting)


def starting_alone() -> threading.RLock:
    """Held while the parent has a worker's end of its pipe.

    Another thread's worker would inherit that end and keep it open, and our worker's death would then go unseen.
    """
    return _starting


@contextmanager
def safe_to_fork() -> Iterator[bool]:
    """Whether a fork is safe now. If so, it stays safe throughout the block."""
    if len(sys._current_frames()) == 1:
        yield True
        return
    parent = os.getpid()
    with ExitStack() as held:
        yield _hold_imports(held) and _hold_compilers(held) and not _running_a_program()
        if os.getpid() != parent:
            _free_locks_of_lost_threads()


def _hold_imports(held: ExitStack) -> bool:
    """No import can begin while we have the global lock. Each one that is under way has a lock of its own."""
    if _imp.lock_held():
        return False
    _imp.acquire_lock()
    held.callback(_imp.release_lock)
    return not any(name.partition(".")[0] in _OUR_PACKAGES for name in _imports_of_others())


def _imports_of_others() -> list[str]:
    owners = {name: getattr(lock(), "owner", None) for name, lock in _MODULE_LOCKS.copy().items()}
    return [name for name, owner in owners.items() if owner not in (None, threading.get_ident())]


def _hold_compilers(held: ExitStack) -> bool:
    for lock in compiler_locks():
        if not lock.acquire(blocking=False):
            return False
        held.callback(lock.release)
    return True


def _running_a_program() -> bool:
    """Whether bnlkit is running git in another thread, which would wait for as long as our worker had its pipes."""
    frame: FrameType | None
    for frame in sys._current_frames().values():
        while frame is not None and (caller := frame.f_back) is not None:
            if _package(frame) == "subprocess" and _package(caller) == "bnlkit":
                return True
            frame = caller
    return False


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def _free_locks_of_lost_threads() -> None:
    """These locks guard nothing that is half done, so the child may take new ones.

    An import that got its lock after our look has not found its module yet, since that takes the global lock. And
    before Python 3.12 a `cached_property` computes under a lock that all instances share.
    """
    for name, lock in _MODULE_LOCKS.copy().items():
        if getattr(lock(), "owner", None) != threading.get_ident():
            _MODULE_LOCKS.pop(name, None)
    modules = [module for name, module in sys.modules.copy().items() if name.startswith("bnlkit.") and module]
    classes = {each for module in modules for each in vars(module).values() if isinstance(each, type)}
    for member in (member for each in classes for member in vars(each).values()):
        if isinstance(member, functools.cached_property) and "lock" in vars(member):
            vars(member)["lock"] = threading.RLock()
