"""The one thing that bnlkit needs of the processor's floats: that they are those of IEEE 754, as by default.

Another library may set a thread to flush subnormal numbers, or to round otherwise. Weights would then be misread, and
bounds would not hold.
"""

import functools
import sys
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from ..errors import InputError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_LEAST_NORMAL, _EPSILON = sys.float_info.min, sys.float_info.epsilon  # names, so that nothing below is folded early
_STATE_BYTES = 256  # more than any C library's fenv_t
_DEFAULT_STATE = -1  # FE_DFL_ENV on Linux


def with_standard_floats(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For each public function that meets a network. The caller gets its own mode back."""

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if _are_standard():
            return function(*arguments, **keywords)
        if sys.platform != "linux":
            raise _refusal()
        import ctypes

        library, saved = ctypes.CDLL(None), ctypes.create_string_buffer(_STATE_BYTES)
        library.fegetenv(saved)
        try:
            library.fesetenv(ctypes.c_void_p(_DEFAULT_STATE))
            if not _are_standard():
                raise _refusal()
            return function(*arguments, **keywords)
        finally:
            library.fesetenv(saved)

    return call


def _are_standard() -> bool:
    keeps_subnormals = _LEAST_NORMAL / 2 * 2 == _LEAST_NORMAL
    return keeps_subnormals and (1 + _EPSILON / 4, 1 + 3 * _EPSILON / 4) == (1, 1 + _EPSILON)


def _refusal() -> InputError:
    return InputError(
        "this process flushes subnormal floats or does not round to the nearest, as after torch.set_flush_denormal or "
        "a library made with -ffast-math; undo that, or use the bnl command, which has a process of its own"
    )
