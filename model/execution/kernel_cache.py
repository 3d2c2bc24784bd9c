"""Compiled kernels on disk: a file for each kernel, source, list of argument types and processor.

A file holds machine code, so one that is stale, foreign or off by a bit could change the answer of a proof. Each ends
in a hash of its content and of all that it was made from and for, and it is not even unpickled unless that matches.
Paths and dates play no part, so a cache serves another install of the same code.
"""

import hashlib
import io
import pickle
import sys
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import config, environment, serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.types.containers import BaseNamedTuple, BaseTuple

from .kernel_files import KernelFiles

_SEAL_BYTES = hashlib.sha256().digest_size
_HASH_SECRET = b"_numba_hashsecret"  # the only symbols that Numba defines along with its tables


class KernelCache:
    """What a dispatcher of Numba needs of its cache."""

    cache_path = None

    def __init__(self, files: KernelFiles) -> None:
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        settings = config.OPT, config.BOUNDSCHECK, cpu_target.target_context.codegen().magic_tuple()
        self._files, self._origin = files, repr((files.name, files.digest, versions, settings))

    def holds(self, signature: Any) -> bool:
        return self._read(signature) is not None

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first fill its tables of all that it can compile, which takes longer than importing it."""
        if (content := self._read(signature)) is None:
            return None
        start_runtime()
        if _HASH_SECRET in content:
            context.refresh()
        return CompileResult._rebuild(context, *_Unpickler(io.BytesIO(content)).load())

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # which are addresses in this process
            key, content = self._key(signature), serialize.dumps(_without_bitcode(compiled))
            self._files.write_code(key[:16], content + _seal(key, content))

    def _read(self, signature: Any) -> bytes | None:
        key = self._key(signature)
        for stored in self._files.read_code(key[:16]):
            if stored[-_SEAL_BYTES:] == _seal(key, content := stored[:-_SEAL_BYTES]):
                return content
        return None

    def _key(self, signature: Any) -> str:
        return hashlib.sha256(repr((self._origin, [_layout(kind) for kind in signature])).encode()).hexdigest()


def start_runtime() -> None:
    """Numba's memory management, which all machine code links against."""
    rtsys.initialize(cpu_target.target_context)


def _without_bitcode(compiled: Any) -> tuple[Any, ...]:
    """Numba keeps it to inline one kernel in another. Loading reads from it only that the entry's name is defined."""
    (name, kind, (machine_code, _)), *rest = compiled._reduce()
    module = ir.Module()
    entry = ir.Function(module, ir.FunctionType(ir.VoidType(), ()), compiled.fndesc.llvm_cpython_wrapper_name)
    ir.IRBuilder(entry.append_basic_block()).ret_void()
    return (name, kind, (machine_code, binding.parse_assembly(str(module)).as_bitcode())), *rest


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return _environment if found is environment._rebuild_env else found


def _environment(module: str | None, constants: list[Any], name: str) -> Any:
    """Machine code reads no globals, so the module of Numba that a function came from need not be imported for them."""
    return environment._rebuild_env(module if module in sys.modules else __name__, constants, name)


def _seal(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def _layout(kind: Any) -> Any:
    """Numba's name for a named tuple leaves out the order of its fields."""
    if isinstance(kind, BaseNamedTuple):
        return kind.instance_class.__module__, kind.name, kind.fields, [_layout(part) for part in kind]
    return [_layout(part) for part in kind] if isinstance(kind, BaseTuple) else str(kind)
