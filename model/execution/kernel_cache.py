"""Compiled kernels on disk: a file for each kernel, source, list of argument types and processor.

A file holds machine code, so one that is stale, foreign or off by a bit could change the answer of a proof. Each ends
in a hash of its content and of all that it was made from and for, and it is not even unpickled unless that matches.
Paths and dates play no part, so a cache serves another install of the same code.
"""

import hashlib
import os
import pickle
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, config, serialize
from numba.core.registry import cpu_target
from numba.core.types.containers import BaseNamedTuple, BaseTuple

_SEAL_BYTES = hashlib.sha256().digest_size
_PATIENCE = 120.0  # seconds to wait for another process that compiles the same kernel; it may be frozen
_POLL = 0.02
_STALE_AFTER = 24 * 3600  # seconds for which the files of other sources stay, as two installs may share the folder
_TALLY_UNIT = 0.001  # seconds for each byte of the tally


class KernelCache:
    """What a dispatcher of Numba needs of its cache. With no folder that can be written, it keeps nothing."""

    def __init__(self, function: Callable[..., Any], digest: str) -> None:
        versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
        settings = config.OPT, config.BOUNDSCHECK, cpu_target.target_context.codegen().magic_tuple()
        self._name = f"{function.__module__}.{function.__name__}"
        self._source = _hashed((digest, versions))
        self._machine = repr(settings)
        self.cache_path: Path | None = None
        with suppress(RuntimeError):
            self._codec = caching.CompileResultCacheImpl(function)
            # Within the folder that the user chose, Numba would take one that is named after the install's path.
            self.cache_path = Path(self._codec.locator.get_cache_path())
            if config.CACHE_DIR and self.cache_path.parent == Path(config.CACHE_DIR):
                with suppress(OSError):
                    self.cache_path.rmdir()
                self.cache_path = Path(config.CACHE_DIR, "bnlkit")

    def holds(self, signature: Any) -> bool:
        return self._read(signature) is not None

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        content = self._read(signature)
        return None if content is None else self._codec.rebuild(context, pickle.loads(content))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self.cache_path is None or not self._codec.check_cachable(compiled):
            return
        content = serialize.dumps(self._codec.reduce(compiled))
        with suppress(OSError):  # a full disk only means compiling again next time
            draft = self._file(uuid.uuid4().hex, create=True)
            try:
                draft.write_bytes(content + self._seal(signature, content))
                draft.replace(self._entry(signature))
            finally:
                draft.unlink(missing_ok=True)
            for file in self.cache_path.glob(f"{self._name}-*"):
                if self._source[:16] not in file.name and file.stat().st_mtime < time.time() - _STALE_AFTER:
                    file.unlink()

    @contextmanager
    def compiling_alone(self) -> Iterator[None]:
        """Wait while another process compiles this kernel. The system frees the lock of one that is killed."""
        with ExitStack() as held:
            with suppress(OSError, AttributeError):  # where there are no locks, each process compiles for itself
                file = held.enter_context(self._file("lock", create=True).open("ab"))
                latest = time.monotonic() + _PATIENCE
                while not _locked(file.fileno()) and time.monotonic() < latest:
                    time.sleep(_POLL)
            yield

    def tallied(self) -> float:
        """The seconds that all processes so far have lost for lack of this kernel."""
        try:
            return self._file("tally").stat().st_size * _TALLY_UNIT
        except OSError:
            return 0.0

    def tally(self, seconds: float) -> float:
        """Add to `tallied`, and return what was too little to add. Appending needs no lock."""
        units, rest = divmod(seconds, _TALLY_UNIT)
        if units:
            with suppress(OSError), self._file("tally", create=True).open("ab") as file:
                file.write(b"." * int(units))
        return rest

    def _read(self, signature: Any) -> bytes | None:
        try:
            stored = self._entry(signature).read_bytes()
        except OSError:
            return None
        content, seal = stored[:-_SEAL_BYTES], stored[-_SEAL_BYTES:]
        return content if seal == self._seal(signature, content) else None

    def _key(self, signature: Any) -> str:
        return _hashed((self._name, self._source, self._machine, [_layout(kind) for kind in signature]))

    def _seal(self, signature: Any, content: bytes) -> bytes:
        return hashlib.sha256(self._key(signature).encode() + content).digest()

    def _entry(self, signature: Any) -> Path:
        return self._file(f"{self._key(signature)[:16]}.code")

    def _file(self, ending: str, create: bool = False) -> Path:
        if self.cache_path is None:
            raise FileNotFoundError
        if create:
            self.cache_path.mkdir(parents=True, exist_ok=True)
        return self.cache_path / f"{self._name}-{self._source[:16]}.{ending}"


def _layout(kind: Any) -> Any:
    """Numba's name for a named tuple leaves out the order of its fields."""
    if isinstance(kind, BaseNamedTuple):
        return kind.instance_class.__module__, kind.name, kind.fields, [_layout(part) for part in kind]
    return [_layout(part) for part in kind] if isinstance(kind, BaseTuple) else str(kind)


def _hashed(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _locked(descriptor: int) -> bool:
    try:
        os.lockf(descriptor, os.F_TLOCK, 0)
    except (BlockingIOError, PermissionError):
        return False
    return True
