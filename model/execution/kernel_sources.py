"""All that a kernel's machine code is made from. Numba copies in its helpers and the constants that they read."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumMeta
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

_LIBRARIES = ("builtins", "math", "numba", "numpy")  # their versions stand for their contents
_COMPILER = str(Path(__file__).with_name("compiler.py"))


class Sources(NamedTuple):
    digest: str  # of contents alone, so that it is the same for another copy of the same install
    size: int  # bytes of bytecode


def sources_of(function: Callable[..., Any]) -> Sources:
    called, facts, size = [function], [], 0
    for caller in called:
        codes = list(_codes_in(caller.__code__))
        size += sum(len(code.co_code) for code in codes)
        facts += [_described((code.co_code, code.co_consts)) for code in codes]  # the file may be newer, or missing
        facts.append(_described(caller.__defaults__))
        for name, value in _globals_read(caller, sorted({name for code in codes for name in code.co_names})):
            facts.append(f"{name}={_described(value)}")
            if isinstance(value, FunctionType) and not _is_library(value.__module__) and value not in called:
                called.append(value)
    digest = hashlib.sha256("\n".join(facts).encode())
    for file in dict.fromkeys([_COMPILER, *(caller.__code__.co_filename for caller in called)]):
        with suppress(OSError):
            digest.update(Path(file).read_bytes())
    return Sources(digest.hexdigest(), size)


def _codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes_in(constant)


def _globals_read(function: Callable[..., Any], names: list[str]) -> Iterator[tuple[str, Any]]:
    """Also those that are read through a module, as in `formulas.TRUE`."""
    scopes = [function.__globals__]
    for scope in scopes:
        for name in filter(scope.__contains__, names):
            if not isinstance(value := scope[name], ModuleType):
                yield name, value
            elif not _is_library(value.__name__) and not any(vars(value) is seen for seen in scopes):
                scopes.append(vars(value))


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES


def _described(value: Any) -> str:
    """The same text in every process."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype!r}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, tuple):
        return f"{getattr(value, '_fields', '')}({','.join(map(_described, value))})"
    if isinstance(value, frozenset):
        return str(sorted(map(_described, value)))
    if isinstance(value, EnumMeta):
        return repr(dict(value.__members__))
    if isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype):
        return repr(value)
    named = getattr(value, "__qualname__", type(value).__qualname__)
    return f"{named}{getattr(value, '_fields', '')}{getattr(value, '_field_defaults', '')}"
