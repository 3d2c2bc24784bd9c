"""The one place that reads and writes users' files: compression, text encodings and all-or-nothing writes."""

import codecs
import gzip
import os
import re
import stat
import zlib
from collections.abc import Hashable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .. import limits
from ..errors import InputError, placed
from ..execution.budget import notice

Where = str | os.PathLike[str] | None

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CHUNK = 2**22
_DESCRIPTOR = re.compile(r"/dev/std(out|err)|/(?:dev|proc/self)/fd/([0-9]{1,9})")


def extension(path: str | os.PathLike[str]) -> str:
    """The extension that says what a file holds: in lower case, and without any `.gz`."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """A file's content, decompressed if it is gzip. Errors leave naming the file to the caller."""
    try:
        with open(path, "rb") as file:
            stored = os.fstat(file.fileno()).st_size
            if stored > limits.FILE_BYTES:
                raise InputError("the file is larger than the limit of 2 GiB")
            if file.peek(2)[:2] != b"\x1f\x8b":
                return no_lfs_pointer(file.read(stored or limits.JSON_BYTES))  # a pipe has no size, and perhaps no end
            return _unpacked(file)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"the compressed file is truncated or damaged ({error}); write it again") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {getattr(error, 'strerror', None) or error}") from None


def is_lfs_pointer(content: bytes) -> bool:
    return content.startswith((b"version https://git-lfs.github.com/spec/", b"version https://hawser.github.com/spec/"))


def no_lfs_pointer(content: bytes) -> bytes:
    if is_lfs_pointer(content):
        raise InputError(
            "this is a Git LFS pointer, not the file; install git-lfs and run `git lfs pull`, "
            "or in GitHub Actions check out with `lfs: true`"
        )
    return content


def _unpacked(file: BinaryIO) -> bytes:
    """The content is measured before it is kept, so that a refusal costs no memory."""
    with gzip.GzipFile(fileobj=file) as content:
        size = 0
        while chunk := content.read(_CHUNK):
            size += len(chunk)
            if size > min(limits.FILE_BYTES, max(limits.GZIP_ALWAYS_BYTES, limits.GZIP_RATIO * file.tell())):
                raise InputError(
                    f"the file expands past the limit of {limits.GZIP_RATIO} times its size, or of 2 GiB; "
                    "if the ratio is intended, decompress it first"
                )
        content.seek(0)
        return content.read(size)


def as_utf8(data: bytes) -> bytes:
    """Text as people save it, as UTF-8 with no byte-order mark and with LF line ends."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    marked = encoding is not None
    if not marked and data[:2].count(0) == 1 and len(data) % 2 == 0:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            raise InputError(f"the file looks like {encoding.upper()} but is not ({error}); save it as UTF-8") from None
        if not marked:
            notice_guess("there is no byte-order mark", encoding.upper())
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:]
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError as error:
            notice_guess(f"line {len(data[: error.start + 1].splitlines())} is not UTF-8", "Latin-1")
            data = data.decode("latin-1").encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")


def notice_guess(cause: str, encoding: str) -> None:
    notice(placed(f"{cause}, so it is read as {encoding}; if names come out wrong, save the file as UTF-8"))


def read_text(path: str | os.PathLike[str]) -> str:
    return as_utf8(read_bytes(path)).decode()


def require_distinct(outputs: Iterable[Where], inputs: Iterable[Where]) -> None:
    """Refuse an output that is an input, or another output, under any name. None stands for an option not given.

    Pipes and devices, such as /dev/null, hold nothing that could be lost, so they may be named twice.
    """
    read = {_identity(path): path for path in inputs if path is not None}
    written: dict[Hashable, Where] = {}
    for path in outputs:
        if path is None or (identity := _identity(path)) is None:
            continue
        if identity in read:
            raise InputError(f"{path}: this would write over the input {read[identity]}; name another file")
        if identity in written:
            raise InputError(f"{path}: this would write over the output {written[identity]}; name another file")
        written[identity] = path


def _identity(path: str | os.PathLike[str]) -> Hashable:
    """Equal for two names of one file, be they links or differ in case only. None for a pipe or device."""
    with suppress(OSError, ValueError):
        status = os.stat(path if os.path.exists(path) else os.path.realpath(path))
        return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode) else None
    with suppress(ValueError):
        return os.path.normcase(os.path.realpath(path))
    return None  # no file can have this name


def write_file(path: str | os.PathLike[str], content: bytes | Iterable[bytes]) -> None:
    """Write a whole file or leave the old one as it was. A name that ends in `.gz` is compressed."""
    compress = str(path).lower().endswith(".gz")
    try:
        with _opened(path) as file, gzip.GzipFile("", "wb", 3, file, mtime=0) if compress else file as sink:
            for chunk in [content] if isinstance(content, bytes) else content:
                sink.write(chunk)
    except OSError as error:
        if isinstance(error, BrokenPipeError) and _descriptor(path) is not None:
            return  # the next command of the pipeline, such as `head`, has seen enough
        raise InputError(f"{path}: cannot write the file: {error.strerror or error}") from None


def _descriptor(path: str | os.PathLike[str]) -> int | None:
    """The open file that a name such as /dev/stdout stands for."""
    named = _DESCRIPTOR.fullmatch(os.fspath(path))
    return None if named is None else int(named[2]) if named[2] else 1 if named[1] == "out" else 2


def _opened(path: str | os.PathLike[str]) -> AbstractContextManager[BinaryIO]:
    if (descriptor := _descriptor(path)) is not None:
        # Opened by its name, a file that the shell has redirected to would lose what is in it, and all that follows.
        return open(descriptor, "wb", closefd=False)
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or device must not be replaced
        return open(path, "wb")
    return _replacing(Path(os.path.realpath(path)))


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    """A draft that takes the target's place, and its permissions, once it is whole."""
    draft = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.part")
    try:
        with open(draft, "wb") as file:
            with suppress(OSError):
                os.chmod(draft, target.stat().st_mode & 0o777)
            yield file
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
