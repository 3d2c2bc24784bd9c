"""Stdout and stderr that may be closed, full or unable to spell a character."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO


class GuardedStream(io.TextIOBase):
    """Writing never raises. After a failure the rest is dropped, and `failure` keeps the cause.

    A reader that has left, as `head` does, has seen all that it wanted, so that is no failure.
    """

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream  # None if the process was started with it closed
        self.failure: OSError | None = None

    def write(self, text: str) -> int:
        if not isinstance(text, str):  # click tells text streams from binary ones by this error
            raise TypeError("this stream takes text")
        if self._stream is not None:
            encoding = getattr(self._stream, "encoding", None) or "utf-8"
            try:
                self._stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
                self._stream.flush()
            except OSError as error:
                self.failure = None if isinstance(error, BrokenPipeError) else error
                _discard(self._stream)
                self._stream = None
        return len(text)

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()


@contextmanager
def guarded_streams() -> Iterator[GuardedStream]:
    """Guard both streams, whoever prints to them, and give the guard of stdout."""
    saved = sys.stdout, sys.stderr
    stdout = GuardedStream(sys.stdout)
    sys.stdout, sys.stderr = stdout, GuardedStream(sys.stderr)
    try:
        yield stdout
    finally:
        sys.stdout, sys.stderr = saved


def _discard(stream: TextIO) -> None:
    """Python flushes the stream again as it exits, and would turn a second failure into exit code 120."""
    with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
