"""Trying a kernel's Python original, for work that is over long before the kernel would be compiled.

An attempt either ends as the compiled kernel would, or leaves no trace. It is given up when its time is spent, and at
any error. That includes each overflow, division by zero and NaN that NumPy sees, since Numba treats those differently.
"""

import functools
import signal
import threading
import time
from collections.abc import Callable, Iterator
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import clock

_MOST_BYTES = 2**23  # of the arguments, which are copied
_MAKERS = ("copy", "empty", "full", "ones", "zeros")
_TICK = 0.02  # seconds between two rings of the alarm
_attempting, _deadline = False, 0.0
_needing_arrays: set[Callable[..., Any]] = set()  # kernels that do more with an array than a memoryview can


class GivenUp(Exception):
    """The arguments are as they were before."""


def interpreted(function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float) -> Any:
    """The function's result, if it takes less than `seconds` of the processor's time."""
    if function not in _needing_arrays:
        quick = _making_views(function)
        try:
            return undoably(lambda *given: quick(*map(_with_python_elements, given)), arguments, seconds)
        except GivenUp as stop:
            if not isinstance(stop.__cause__, AttributeError | NotImplementedError | TypeError):
                raise
        _needing_arrays.add(function)
    return undoably(function, arguments, seconds)


def undoably(function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float) -> Any:
    """As `attempted`, for a function that may write to its arrays."""
    arrays = list(arrays_in(arguments))
    if sum(array.nbytes for array in arrays) > _MOST_BYTES or not _may_begin(seconds):
        raise GivenUp
    before, used = [], 0
    for array in (array for array in arrays if array.flags.writeable):
        copy = np.ndarray(array.shape, array.dtype, _room_for_copies(), used)
        copy[...], used = array, used + array.nbytes
        before.append((array, copy))
    try:
        return _as_from_numba(_under_alarm(lambda: function(*arguments), seconds))
    except GivenUp:
        for array, copy in before:
            array[...] = copy
        raise


def attempted(work: Callable[[], Any], seconds: float) -> Any:
    """Raises GivenUp at any error, and when `seconds` of the processor's time are spent."""
    if not _may_begin(seconds):
        raise GivenUp
    return _under_alarm(work, seconds)


def _may_begin(seconds: float) -> bool:
    return seconds > 0 and not _attempting and _have_alarm()


@functools.cache
def _room_for_copies() -> NDArray[np.uint8]:
    """One attempt runs at a time. Fresh memory for each would cost more than most of them do."""
    return np.empty(_MOST_BYTES, np.uint8)


def _under_alarm(work: Callable[[], Any], seconds: float) -> Any:
    """The clock stands, since this takes the place of compiling."""
    global _attempting, _deadline
    _deadline = time.thread_time() + seconds
    with clock.stopped(briefly=True), np.errstate(all="raise", under="ignore"):
        try:
            try:
                _attempting = True
                signal.setitimer(signal.ITIMER_VIRTUAL, _TICK, _TICK)
                return work()
            finally:
                _attempting = False
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        except Exception as error:
            _attempting = False  # again, in case the alarm struck in the clause above
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            raise GivenUp from error


def _with_python_elements(value: Any) -> Any:
    """A memoryview is read faster than an array, and its integers are not narrow, just as Numba's are not."""
    is_integers = isinstance(value, np.ndarray) and value.dtype.kind == "i" and value.size > 0
    return value.data if is_integers else value


@functools.cache
def _making_views(function: Any) -> Callable[..., Any]:
    """The function, with a NumPy whose new arrays come `_with_python_elements`. Helpers allocate nothing."""

    def making_view(make: Callable[..., Any]) -> Callable[..., Any]:
        return lambda *given, **named: _with_python_elements(make(*given, **named))

    numpy = SimpleNamespace(**vars(np) | {name: making_view(getattr(np, name)) for name in _MAKERS})
    scope = {name: numpy if value is np else value for name, value in function.__globals__.items()}
    return FunctionType(function.__code__, scope, None, function.__defaults__, function.__closure__)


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
    if (handler := signal.getsignal(signal.SIGVTALRM)) == signal.SIG_DFL:
        signal.signal(signal.SIGVTALRM, handler := _ring)  # it stays, since a late signal would end the process
    return handler is _ring and signal.SIGVTALRM not in signal.pthread_sigmask(signal.SIG_BLOCK, ())


def _ring(*_: object) -> None:
    global _attempting
    if _attempting:
        if time.thread_time() >= _deadline:
            raise TimeoutError
        _attempting = False  # so that no further ring breaks off the message
        clock.tell()
        _attempting = True
