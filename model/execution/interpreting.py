"""Trying a kernel's Python original, for work that is over long before the kernel would be compiled.

An attempt either ends as the compiled kernel would, or leaves no trace. It is given up when its time is spent, and at
any error. That includes each overflow, division by zero and NaN that NumPy sees, since Numba treats those differently.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MOST_BYTES = 2**23  # of the arguments, which are copied
_attempting = False
_needing_arrays: set[Callable[..., Any]] = set()  # kernels that do more with an array than a memoryview can


class GivenUp(Exception):
    """The arguments are as they were before."""


def interpreted(function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float) -> Any:
    """The function's result, if it takes less than `seconds` of the processor's time."""
    arrays = list(arrays_in(arguments))
    if sum(array.nbytes for array in arrays) > _MOST_BYTES:
        raise GivenUp
    before = [(array, array.copy()) for array in arrays if array.flags.writeable]
    with_views = function not in _needing_arrays
    try:
        given = tuple(map(_with_python_elements, arguments)) if with_views else arguments
        return _as_from_numba(attempted(lambda: function(*given), seconds))
    except GivenUp as stop:
        for array, copy in before:
            array[...] = copy
        if not (with_views and isinstance(stop.__cause__, AttributeError | NotImplementedError | TypeError)):
            raise
    _needing_arrays.add(function)
    return interpreted(function, arguments, seconds)


def attempted(work: Callable[[], Any], seconds: float) -> Any:
    """Raises GivenUp at any error, and when `seconds` of the processor's time are spent."""
    global _attempting
    if seconds <= 0 or _attempting or not _have_alarm():
        raise GivenUp
    with np.errstate(all="raise", under="ignore"):
        try:
            try:
                _attempting = True
                signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
                return work()
            finally:
                _attempting = False
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        except Exception as error:
            _attempting = False  # again, in case the alarm struck in the clause above
            raise GivenUp from error


def _with_python_elements(value: Any) -> Any:
    """A memoryview is read faster than an array, and its integers are not narrow, just as Numba's are not."""
    is_integers = isinstance(value, np.ndarray) and value.dtype.kind == "i" and value.size > 0
    return value.data if is_integers else value


def arrays_in(value: Any) -> Iterator[NDArray[Any]]:
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, tuple):
        for part in value:
            yield from arrays_in(part)


def _as_from_numba(result: Any) -> Any:
    if type(result) is tuple:
        return tuple(map(_as_from_numba, result))
    if isinstance(result, memoryview):
        return np.asarray(result)
    return result.item() if isinstance(result, np.generic) else result


def _have_alarm() -> bool:
    """Only the main thread gets signals, and the user's program may have taken this one."""
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        return False
    if signal.getsignal(signal.SIGVTALRM) == signal.SIG_DFL:
        signal.signal(signal.SIGVTALRM, _ring)  # it stays, since a late signal would otherwise end the process
    is_blocked = signal.SIGVTALRM in signal.pthread_sigmask(signal.SIG_BLOCK, ())
    return signal.getsignal(signal.SIGVTALRM) is _ring and not is_blocked


def _ring(*_: object) -> None:
    if _attempting:
        raise TimeoutError
