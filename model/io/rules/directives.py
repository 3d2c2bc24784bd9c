"""The lines that start with a dot: ports, rounds and claims."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...errors import InputError, quote, suggestion
from ...execution.budget import notice
from ...execution.kernels import Array
from ...logic.boolean import Ports
from ...logic.names import Names
from ...numbers.encodings import Encoding
from ...rounds import EVERY_ROUND, Rounds
from .. import Source
from .document import Document

_COMMON = (".print", ".attention", ".rounds", ".stream", ".reads", ".encoding", ".by-name")
_FLAGS = (".by-name", ".feedforward")
_WORDS_PER_LINE = 12


class Directives:
    """Each directive's words, gathered over all its lines, with the offset of each."""

    def __init__(self, document: Document, source: Source, extra: Sequence[str] = ()) -> None:
        self.document, self.source = document, source
        self.words: dict[str, list[tuple[str, int]]] = {}
        self.offsets: dict[str, int] = {}
        known = [*_COMMON, *extra]
        for name, words, offset in document.directives():
            if name not in known:
                raise document.error(
                    offset, f"unknown directive {quote(name)}{suggestion(name, known)}; use {', '.join(known)}"
                )
            if words and name in _FLAGS:
                raise document.error(offset, f"{name} stands alone, but found {quote(words[0])} after it")
            if name != ".encoding":
                words = " ".join(words).replace(",", " ").split()
            self.offsets.setdefault(name, offset)
            self.words.setdefault(name, []).extend((word, offset) for word in words)

    def __contains__(self, name: str) -> bool:
        return name in self.words

    def error(self, name: str, message: str) -> InputError:
        return self.document.error(self.offsets[name], message)

    def ports(self, names: Names, default_print: Array | None = None) -> Ports:
        printed, attention = self._positions(".print", names), self._positions(".attention", names)
        if ".print" not in self:
            printed = np.arange(len(names)) if default_print is None else default_print
            if default_print is None:
                notice(f"{self.source.name}: there is no .print line, so everything is printed")
        for name in (".print", ".attention"):
            if name in self and not self.words[name]:
                raise self.error(name, f"{name} lists nothing, so the model would never print anything; add a name")
        if len(attention) and ".rounds" in self:
            raise self.error(".rounds", "both .attention and .rounds give the output rounds; keep one")
        stream = self._positions(".stream", names)
        rounds, reads = self.rounds(".rounds"), self.rounds(".reads")
        if not reads.every:
            raise self.error(".reads", "write .reads as '.reads 0 every 31'")
        return Ports(printed, attention, rounds, stream, reads, self._encoding(), ".by-name" in self)

    def rounds(self, name: str) -> Rounds:
        if name not in self:
            return EVERY_ROUND
        words = [word for word, _ in self.words[name]]
        periodic = len(words) == 3 and words[1] == "every"
        numbers = words[::2] if periodic else words
        try:
            for word in numbers:
                if not (word.isascii() and word.isdigit() and len(word) < 20):
                    raise InputError(f"found {quote(word)}; write '{name} 3 5' or '{name} 3 every 2'")
            return Rounds.periodic(*map(int, numbers)) if periodic else Rounds.of(map(int, numbers))
        except InputError as error:
            raise self.error(name, f"{name}: {error}") from None

    def _positions(self, name: str, names: Names) -> Array:
        listed = self.words.get(name, [])
        found = names.find(Names.of(word for word, _ in listed)) if listed else np.zeros(0, np.int32)
        for missing in np.flatnonzero(found < 0)[:1]:
            raise self.document.unknown(*listed[missing])
        return found

    def _encoding(self) -> Encoding | None:
        """Only a claim, so one that makes no sense does not stop the file from being checked."""
        if ".encoding" not in self:
            return None
        words = [word for word, _ in self.words[".encoding"]] or [""]
        try:
            return Encoding.parse(f"{words[0]} {''.join(words[1:])}")
        except InputError as error:
            line = self.document.line(self.offsets[".encoding"])
            self.source.caveat(".encoding", f"line {line}'s .encoding is ignored ({error})")
            return None


def listing(directive: str, words: Sequence[str]) -> Iterator[str]:
    for start in range(0, len(words), _WORDS_PER_LINE):
        yield f"{directive} {' '.join(words[start : start + _WORDS_PER_LINE])}\n"


def port_lines(ports: Ports, names: Names) -> Iterator[str]:
    yield from listing(".print", names.pick(ports.printed))
    yield from listing(".attention", names.pick(ports.attention))
    if ports.rounds != EVERY_ROUND and not len(ports.attention):
        yield f".rounds {ports.rounds}\n"
    yield from listing(".stream", names.pick(ports.stream))
    if len(ports.stream) and ports.reads != EVERY_ROUND:
        yield f".reads {ports.reads}\n"
    if ports.encoding:
        yield f".encoding {ports.encoding}\n"
    if ports.by_name:
        yield ".by-name\n"
