"""Compiled loops. Numba takes half a second to load, so it is imported only when a loop needs it."""

import functools
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from . import clock
from .interpreting import GivenUp, attempted, interpreted

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])
T = TypeVar("T")

_INTERPRETED_ELEMENTS = 60_000  # per process; about what Python gets through while Numba would be loading
_LEAST_COMPILING, _COMPILING_PER_BYTE = 0.25, 4.5e-4  # seconds; a rough guess from the size of the bytecode
_LONGEST_TRIAL = 1.0  # seconds; a process does without a kernel for as long as compiling it would take, up to this
_MOST_LOST_TRIALS = 3  # that ran out of time; the job is then no small one, and the process begins no more
_NOTICEABLE = 0.03  # seconds; if one process spends more on that, the next one compiles the kernel
_unregistered: list[Callable[..., Any]] = []
_interpreted = _lost_trials = 0
_is_large_job = False
_preparing = threading.RLock()  # a kernel is set up once, and not while another thread registers its helpers


def helper(function: Function) -> Function:
    """A plain function that kernels may call too."""
    _unregistered.append(function)
    return function


def kernel(function: Function) -> Function:
    """A loop that is always compiled. `__wrapped__` is the Python original."""
    return _wrapped(function, _Kernel(function, interpretable=False))


def interpretable_kernel(function: Function) -> Function:
    """A loop that runs in Python for as long as it is not in the cache and has had little to do.

    Both forms must give the same bits, and tests/model/test_interpreting.py must compare them. An overflow only ends
    the attempt. What NumPy does differently in silence is to be avoided: shifting a narrow integer to the left,
    arithmetic on Booleans, and arithmetic in float32.
    """
    return _wrapped(function, _Kernel(function, interpretable=True))


def linear_kernel(function: Function) -> Function:
    """A loop whose time is linear in its arrays, so that small jobs can run it in Python.

    NumPy scalars overflow where Numba would widen them: take `int()` of an element before multiplying or shifting it.
    """
    compiled = interpretable_kernel(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        global _interpreted
        if "numba" not in sys.modules:
            _interpreted += max(a.size for a in arguments if isinstance(a, np.ndarray))
            if _interpreted <= _INTERPRETED_ELEMENTS:
                return function(*arguments)
        return compiled(*arguments)

    return cast(Function, call)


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

    def __init__(self, function: Callable[..., Any], interpretable: bool) -> None:
        self.run: Callable[..., Any] = self._first_runs
        self._function, self._interpretable = function, interpretable
        self._compiled: Any = None
        self._on_trial = False
        self._cost = self._spent = self._untallied = 0.0  # seconds

    def trial(self, arguments: tuple[Any, ...], attempt: Callable[[float], Any]) -> Any:
        """The result of `attempt`, which is told how many seconds it may take. Raises GivenUp once it is too slow."""
        global _lost_trials
        self._prepare(arguments)
        if _is_large_job or not self._on_trial:
            raise GivenUp
        started, self._on_trial = time.thread_time(), False
        try:
            with clock.stopped():  # this takes the place of compiling, and its allowance bounds it
                result = attempt(min(self._cost, _LONGEST_TRIAL) - self._spent)
        except GivenUp as stop:
            _lost_trials += isinstance(stop.__cause__, TimeoutError)
            raise
        self._count(time.thread_time() - started)
        self._on_trial = True
        return result

    def _count(self, seconds: float) -> None:
        """A process compiles at once if the tally of all earlier ones has reached what compiling costs."""
        self._untallied += seconds + self._cost * (self._spent <= _NOTICEABLE < self._spent + seconds)
        self._untallied = self._compiled.cache.tally(self._untallied)
        self._spent += seconds

    def _first_runs(self, *arguments: Any) -> Any:
        if self._interpretable:
            with suppress(GivenUp):
                return self.trial(arguments, functools.partial(interpreted, self._function, arguments))
        self._prepare(arguments)
        self._on_trial, self.run = False, self._function if _jit_is_disabled() else self._compiled
        return self.run(*arguments)

    def _prepare(self, arguments: tuple[Any, ...]) -> None:
        if self._compiled is not None:
            return
        with _preparing:
            from .compiler import Compiled, register_helper
            from .kernel_sources import sources_of

            while _unregistered:
                register_helper(_unregistered.pop())
            if self._compiled is None:
                sources = sources_of(self._function)
                compiled = Compiled(self._function, sources.digest)
                self._cost = _LEAST_COMPILING + _COMPILING_PER_BYTE * sources.size
                is_due = os.environ.get("BNLKIT_COMPILE") == "always" or compiled.cache.tallied() >= self._cost
                self._on_trial = not is_due and _lost_trials < _MOST_LOST_TRIALS and not compiled.is_cached(arguments)
                self._compiled = compiled


def _jit_is_disabled() -> bool:
    return bool(sys.modules["numba"].config.DISABLE_JIT)
