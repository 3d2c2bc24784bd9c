"""Numba's cache files, sealed so that a damaged one is compiled again and never run.

A data file holds machine code. Numba trusts it, so one flipped bit could crash a proof or change its answer.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

from numba.core.caching import IndexDataCacheFile

_SEAL_BYTES = hashlib.sha256().digest_size


def seal_cache(dispatcher: Any) -> None:
    """Make a function of `njit(cache=True)` keep its code in sealed files."""
    cache = dispatcher._cache
    cache._cache_file = _SealedFiles(
        cache.cache_path, cache._impl.filename_base, cache._impl.locator.get_source_stamp()
    )


class _SealedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each file ends in a hash of its content and of the kernel's source stamp. Numba's pickles ignore that tail.

    Numba writes the index before the data. A worker that is killed in between, or a full disk, leaves an index that
    points to the code of an older source or of other argument types. The stamp, and the key kept with the code, tell.
    """

    def load(self, key: object) -> Any:
        entry = super().load(key)
        return entry[1] if entry is not None and entry[0] == key else None

    def save(self, key: object, data: object) -> None:
        with suppress(OSError):  # a full disk only means compiling again next time
            super().save(key, (key, data))

    def _load_index(self) -> Any:
        return super()._load_index() if self._is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if self._is_whole(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[BinaryIO]:
        content = BytesIO()
        yield content
        with super()._open_for_write(path) as file:
            file.write(content.getvalue() + self._seal(content.getvalue()))

    def _is_whole(self, path: str) -> bool:
        try:
            stored = Path(path).read_bytes()
        except OSError:
            return False
        return stored[-_SEAL_BYTES:] == self._seal(stored[:-_SEAL_BYTES])

    def _seal(self, content: bytes) -> bytes:
        return hashlib.sha256(repr((self._version, self._source_stamp)).encode() + content).digest()
