"""Compiled loops. Numba takes half a second to load, so it is imported only when a loop needs it."""

import functools
import sys
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .budget import progress

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_INTERPRETED_ELEMENTS = 60_000  # per process; about what Python gets through while Numba would be loading
_unregistered: list[Callable[..., Any]] = []
_helpers: set[Callable[..., Any]] = set()
_interpreted = 0
_preparing = threading.RLock()  # a kernel is set up once, and not while another thread registers its helpers


def helper(function: Function) -> Function:
    """A plain function that kernels may call too."""
    _unregistered.append(function)
    _helpers.add(function)
    return function


def kernel(function: Function) -> Function:
    """A loop that is always compiled. `__wrapped__` is the Python original."""
    compiled = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            with _preparing:
                compiled = _compile(function) if compiled is None else compiled
        return compiled(*arguments)

    return cast(Function, call)


def linear_kernel(function: Function) -> Function:
    """A loop whose time is linear in its arrays, so that small jobs can run it in Python.

    NumPy scalars overflow where Numba would widen them: take `int()` of an element before multiplying or shifting it.
    """
    compiled = kernel(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        global _interpreted
        if "numba" not in sys.modules:
            _interpreted += max(a.size for a in arguments if isinstance(a, np.ndarray))
            if _interpreted <= _INTERPRETED_ELEMENTS:
                return function(*arguments)
        return compiled(*arguments)

    return cast(Function, call)


def compiler_locks() -> list[Any]:
    """The locks that a thread holds while it loads or compiles a kernel: ours, and once loaded Numba's and LLVM's."""
    numba = getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None)
    llvm = getattr(getattr(sys.modules.get("llvmlite.binding.ffi"), "lib", None), "_lock", None)
    return [_preparing, *(wrapper._lock for wrapper in (numba, llvm) if wrapper is not None)]


def _compile(function: Callable[..., Any]) -> Any:
    from numba import njit
    from numba.extending import register_jitable

    from .kernel_cache import seal_cache

    _announce_compiling()
    while _unregistered:
        # Reference counts on array arguments cost more than most helpers do, so helpers may not allocate.
        register_jitable(_nrt=False)(_unregistered.pop())
    function.__qualname__ += _stamp(function)
    try:
        compiled = njit(cache=True)(function)
    except RuntimeError:  # no folder is writable, not even the user's cache
        return njit(function)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        seal_cache(compiled)
    return compiled


def _stamp(function: Callable[..., Any]) -> str:
    """Numba's cache watches only the kernel's own file, so its name takes in those of the helpers that it calls."""
    called = [function]
    for caller in called:
        names = (caller.__globals__.get(name) for name in caller.__code__.co_names)
        called += [found for found in names if isinstance(found, FunctionType) and found in _helpers - {*called}]
    files = sorted({caller.__code__.co_filename for caller in called} - {function.__code__.co_filename})
    return "".join(f"_{zlib.crc32(Path(file).read_bytes()):x}" for file in files)


@functools.cache
def _announce_compiling() -> None:
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            progress("compiling inner loops, which is done once after installing")

        def on_end(self, _: object) -> None:
            """Numba requires both."""

    event.register("numba:compile", Announcer())
