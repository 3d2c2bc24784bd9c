"""Compiled loops. Numba is slow to load and slower to compile, so a small job does without it where it can.

A process runs a kernel in Python until that has taken about as long as compiling would. So does a series of processes,
by a tally on disk. So waiting to compile at most about doubles what compiling costs.
"""

import functools
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .interpreting import GivenUp, attempted, interpreted, undoably

if TYPE_CHECKING:
    from .kernel_files import KernelFiles

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])
T = TypeVar("T")
Attempt = Callable[[tuple[Any, ...], float], Any]
"""Runs a kernel in Python, on these arguments and for at most so many seconds, or raises GivenUp."""

_INTERPRETED_ELEMENTS = 60_000  # per process; about what Python gets through while Numba would be loading
_LEAST_COMPILING, _COMPILING_PER_BYTE = 0.25, 4.5e-4  # seconds; a rough guess from the size of the bytecode
_LONGEST_TRIAL = 1.5  # seconds; a process does without a kernel for as long as compiling it would take, up to this
_MOST_LOST_TRIALS = 3  # that ran out of time; the job is then no small one, and the process begins no more
_WORTH_TALLYING = 0.01  # seconds; loading the kernel would take about as long
_unregistered: list[Callable[..., Any]] = []
_interpreted = _lost_trials = 0
_is_large_job = False
_preparing = threading.RLock()  # a kernel is set up once


def helper(function: Function) -> Function:
    """A plain function that kernels may call too."""
    _unregistered.append(function)
    return function


def kernel(function: Function) -> Function:
    """A loop that is always compiled. `__wrapped__` is the Python original."""
    return _wrapped(function, _Kernel(function, None))


def interpretable_kernel(function: Function) -> Function:
    """A loop that runs in Python for as long as it is not in the cache and has had little to do.

    Both forms must give the same bits, and tests/model/test_interpreting.py must compare them. An overflow only ends
    the attempt. What NumPy does differently in silence is to be avoided: shifting a narrow integer to the left,
    arithmetic on Booleans, and arithmetic in float32.
    """
    return _wrapped(function, _Kernel(function, functools.partial(interpreted, function)))


def kernel_with(stand_in: Function) -> Callable[[Function], Function]:
    """As `interpretable_kernel`, for a loop that is too slow in Python as it stands: `stand_in` runs in its place."""
    attempt = functools.partial(undoably, stand_in)
    return lambda function: _wrapped(function, _Kernel(function, attempt))


def linear_kernel(function: Function, stand_in: Function | None = None) -> Function:
    """A loop whose time is linear in its arrays, so that small jobs can run it in Python.

    NumPy scalars overflow where Numba would widen them: take `int()` of an element before multiplying or shifting it.
    """
    compiled = kernel_with(stand_in)(function) if stand_in else interpretable_kernel(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        global _interpreted
        if "numba" not in sys.modules:
            _interpreted += max(a.size for a in arguments if isinstance(a, np.ndarray))
            if _interpreted <= _INTERPRETED_ELEMENTS:
                return (stand_in or function)(*arguments)
        return compiled(*arguments)

    vars(call).update(kernel=vars(compiled)["kernel"])
    return cast(Function, call)


def linear_kernel_with(stand_in: Function) -> Callable[[Function], Function]:
    """As `kernel_with`, for a linear kernel."""
    return lambda function: linear_kernel(function, stand_in)


def instead_of(loop: Callable[..., Any], arguments: tuple[Any, ...], stand_in: Callable[[], T]) -> T | None:
    """`stand_in()`, for as long as the kernel `loop` is not in the cache and has had little to do. Otherwise None.

    The stand-in may be broken off at any point, so it must change nothing.
    """
    with suppress(GivenUp):
        result: T = vars(loop)["kernel"].trial(arguments, functools.partial(attempted, stand_in))
        return result
    return None


def expect_large_job() -> None:
    """From now on this process tries no kernel in Python, so that its next run has nothing left to compile."""
    global _is_large_job
    _is_large_job = True


def preload_numba() -> None:
    """For a process that is about to fork many. With no kernel on disk, they may well do without Numba."""
    from .kernel_files import has_any_code

    if has_any_code() or _always_compiles():
        with _preparing:
            from .kernel_cache import start_runtime

            import_module(".compiler", __package__)
            start_runtime()


def compiler_locks() -> list[Any]:
    """The locks that a thread holds while it loads or compiles a kernel: ours, and once loaded Numba's and LLVM's."""
    numba = getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None)
    llvm = getattr(getattr(sys.modules.get("llvmlite.binding.ffi"), "lib", None), "_lock", None)
    return [_preparing, *(wrapper._lock for wrapper in (numba, llvm) if wrapper is not None)]


def _wrapped(function: Function, loop: "_Kernel") -> Function:
    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return loop.run(*arguments)

    vars(call)["kernel"] = loop
    return cast(Function, call)


class _Kernel:
    """`run` ends up as Numba's dispatcher, so that a call of a loaded kernel costs nothing more."""

    def __init__(self, function: Callable[..., Any], in_python: Attempt | None) -> None:
        self.run: Callable[..., Any] = self._first_runs
        self._function, self._in_python = function, in_python
        self._files: KernelFiles | None = None
        self._compiled: Any = None
        self._on_trial = False
        self._cost = self._spent = self._untallied = self._tallied_before = 0.0  # seconds

    def trial(self, arguments: tuple[Any, ...], attempt: Callable[[float], Any]) -> Any:
        """The result of `attempt`, which is told how many seconds it may take. Raises GivenUp once it is too slow."""
        global _lost_trials
        files = self._prepare(arguments)
        if _is_large_job or not self._on_trial:
            raise GivenUp
        started, self._on_trial = time.thread_time(), False
        try:
            result = attempt(min(self._cost, _LONGEST_TRIAL) - self._spent)
        except GivenUp as stop:
            _lost_trials += isinstance(stop.__cause__, TimeoutError)
            raise
        finally:
            self._count(time.thread_time() - started, files)
        self._on_trial = True
        return result

    def _count(self, seconds: float, files: "KernelFiles") -> None:
        """The workers of one job share an allowance: what the others add to the tally meanwhile counts here too."""
        self._spent += seconds
        if (untallied := self._untallied + seconds) < _WORTH_TALLYING:
            self._untallied = untallied
        else:
            self._untallied = files.tally(untallied)
            self._spent = max(self._spent, files.tallied() - self._tallied_before)

    def _first_runs(self, *arguments: Any) -> Any:
        if self._in_python is not None:
            with suppress(GivenUp):
                return self.trial(arguments, functools.partial(self._in_python, arguments))
        compiled = self._dispatcher(self._prepare(arguments))
        self._on_trial, self.run = False, self._function if _jit_is_disabled() else compiled
        return self.run(*arguments)

    def _prepare(self, arguments: tuple[Any, ...]) -> "KernelFiles":
        """The first call decides whether this process tries the kernel in Python."""
        with _preparing:
            if self._files is None:
                from .kernel_files import KernelFiles
                from .kernel_sources import sources_of

                sources = sources_of(self._function)
                files = KernelFiles(f"{self._function.__module__}.{self._function.__name__}", sources.digest)
                self._cost = _LEAST_COMPILING + _COMPILING_PER_BYTE * sources.size
                self._tallied_before = files.tallied()
                self._on_trial = not (
                    _always_compiles()
                    or _lost_trials >= _MOST_LOST_TRIALS
                    or self._tallied_before >= self._cost
                    or (files.has_code() and self._dispatcher(files).is_cached(arguments))
                )
                self._files = files
            return self._files

    def _dispatcher(self, files: "KernelFiles") -> Any:
        with _preparing:
            if self._compiled is None:
                from .compiler import Compiled

                self._compiled = Compiled(self._function, files, _unregistered)
            return self._compiled


def _always_compiles() -> bool:
    return os.environ.get("BNLKIT_COMPILE") == "always"


def _jit_is_disabled() -> bool:
    return bool(sys.modules["numba"].config.DISABLE_JIT)
