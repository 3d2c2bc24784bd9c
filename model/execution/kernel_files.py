"""Where a kernel's files are kept. Looking for them takes no Numba, which a small first run never loads."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_CODE = ".code"
_PATIENCE = 120.0  # seconds to wait for another process that compiles the same kernel; it may be frozen
_POLL = 0.02
_STALE_AFTER = 24 * 3600  # seconds for which the files of other sources stay, as two installs may share the folder
_TALLY_UNIT = 0.001  # seconds for each byte of the tally


class KernelFiles:
    """The files of one kernel with one source. With no folder that can be written, nothing new is kept."""

    def __init__(self, name: str, digest: str) -> None:
        self.name, self.digest = name, digest
        self._prefix = f"{name}-{digest[:16]}."
        self._folders = _folders()

    def has_code(self) -> bool:
        """Whether there is any, though perhaps for other arguments or another processor."""
        return _has_code(self._folders, self._prefix)

    def read_code(self, key: str) -> Iterator[bytes]:
        for folder in self._folders:
            with suppress(OSError):
                yield (folder / f"{self._prefix}{key}{_CODE}").read_bytes()

    def write_code(self, key: str, content: bytes) -> None:
        with suppress(OSError):  # a full disk only means compiling again next time
            draft = self._file(uuid.uuid4().hex)
            try:
                draft.write_bytes(content)
                draft.replace(self._file(key + _CODE))
            finally:
                draft.unlink(missing_ok=True)
            for file in draft.parent.glob(f"{self.name}-*"):
                if not file.name.startswith(self._prefix) and file.stat().st_mtime < time.time() - _STALE_AFTER:
                    file.unlink()

    @contextmanager
    def compiling_alone(self) -> Iterator[None]:
        """Wait while another process compiles this kernel. The system frees the lock of one that is killed."""
        with ExitStack() as held:
            with suppress(OSError, AttributeError):  # where there are no locks, each process compiles for itself
                file = held.enter_context(self._file("lock").open("ab"))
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
            with suppress(OSError), self._file("tally").open("ab") as file:
                file.write(b"." * int(units))
        return rest

    def _file(self, ending: str) -> Path:
        return self._folders[-1] / (self._prefix + ending)


def has_any_code() -> bool:
    return _has_code(_folders(), "")


def _has_code(folders: list[Path], prefix: str) -> bool:
    for folder in folders:
        with suppress(OSError):
            if any(name.startswith(prefix) and name.endswith(_CODE) for name in os.listdir(folder)):
                return True
    return False


def _folders() -> list[Path]:
    """Those to read, up to the first that can be written. A container may hold kernels in a read-only one."""
    chosen = [Path(folder, "bnlkit").absolute()] if (folder := os.environ.get("NUMBA_CACHE_DIR")) else []
    folders = [*chosen, Path(__file__).with_name("__pycache__")]
    if (users := Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "bnlkit")).is_absolute():
        folders.append(users)
    for count, each in enumerate(folders, 1):
        with suppress(OSError):
            each.mkdir(parents=True, exist_ok=True)
            if os.access(each, os.W_OK):
                return folders[:count]
    return folders


def _locked(descriptor: int) -> bool:
    try:
        os.lockf(descriptor, os.F_TLOCK, 0)
    except (BlockingIOError, PermissionError):
        return False
    return True
