"""The text that ASCII and binary AIGER 1.9 share: the header, lists of literals, resets and symbols."""

import re
from dataclasses import dataclass

import numpy as np

from ... import limits
from ...errors import InputError, quote
from ...execution.kernels import Array
from ...logic.boolean import INPUT
from ...logic.hardware import COMPUTED, SECTIONS, Hardware
from ..files import notice_guess

DIFFERENCE_BYTES = 5  # the most that a number of a binary gate takes

_SYMBOL = re.compile(rb"([ilobc])(\d{1,10})[ \t]+(.*\S)")
_DIGITS = 10


@dataclass(frozen=True)
class Header:
    variables: int
    inputs: int
    latches: int
    outputs: int
    gates: int
    bad: int = 0
    constraints: int = 0

    def size(self, section: str) -> int:
        sizes = {"i": self.inputs, "l": self.latches, "o": self.outputs, "b": self.bad, "c": self.constraints}
        return sizes[section]


class Reader:
    """Reads a file from the top. `line` is the number of the last line read."""

    def __init__(self, data: bytes) -> None:
        self.data, self.at, self.line = data, 0, 0

    def error(self, text: str, line: int | None = None) -> InputError:
        return InputError(f"line {line or self.line}: {text}")

    def next_line(self) -> bytes | None:
        if self.at >= len(self.data):
            return None
        end = self.data.find(b"\n", self.at)
        end = len(self.data) if end < 0 else end
        text, self.at, self.line = self.data[self.at : end], end + 1, self.line + 1
        return text

    def header(self) -> Header:
        words = (self.next_line() or b"")[:200].split()
        if not 6 <= len(words) <= 10 or words[0] not in (b"aag", b"aig") or not all(w.isdigit() for w in words[1:]):
            found = quote(b" ".join(words).decode("latin-1"))
            raise self.error(f"found {found}; an AIGER file starts with 'aag' or 'aig' and the counts M I L O A")
        counts = [int(word) for word in words[1:]] + [0] * (10 - len(words))
        for count, what in zip(counts[7:], ("justice properties", "fairness constraints"), strict=True):
            if count:
                raise self.error(f"the file has {what}, which are not supported; only bad states are checked")
        header, binary = Header(*counts[:7]), words[0] == b"aig"
        defined = header.inputs + header.latches + header.gates
        if header.variables < defined or (binary and header.variables != defined):
            relation = "must equal" if binary else "must be at least"
            raise self.error(f"M is {header.variables}, but it {relation} I + L + A, which is {defined}")
        least = 2 * (sum(counts[2:7]) + (0 if binary else header.inputs)) - 1
        if least > (left := max(0, len(self.data) - self.at)):
            raise self.error(
                f"the header promises at least {least:,} more bytes, but {left:,} follow; "
                "the file is truncated, or the header is wrong"
            )
        if header.variables > limits.GATES:
            raise self.error(f"M is {header.variables:,}, past the limit of {limits.GATES:,}")
        if header.inputs > limits.AIGER_INPUTS:  # in a binary file they take no room
            raise self.error(f"the header promises {header.inputs:,} inputs, past the limit of {limits.AIGER_INPUTS:,}")
        return header

    def literals(self, header: Header, count: int, what: str, width: int = 1, optional: int = 0) -> Array:
        """`count` lines of `width` literals, and perhaps `optional` more, which are 0 when left out."""
        numbers: list[int] = []
        for done in range(count):
            if (text := self.next_line()) is None:
                raise self.error(f"the file ends after {done} of {count} {what} lines; it is truncated")
            words = text.split(None, 4)
            if not width <= len(words) <= width + optional or not all(w.isdigit() and len(w) <= _DIGITS for w in words):
                wanted = f"{width} or {width + 1} literals" if optional else f"{width} literal{'s' * (width > 1)}"
                raise self.error(
                    f"found {quote(text[:80].decode('latin-1'))} where {what} {done} needs {wanted}; "
                    "check the line and the header's counts"
                )
            numbers += map(int, words)
            numbers += [0] * (width + optional - len(words))
        table = np.array(numbers, np.int64).reshape(count, width + optional)
        for row, column in np.argwhere(table > 2 * header.variables + 1)[:1].tolist():
            fault = f"literal {table[row, column]} is past 2M + 1 = {2 * header.variables + 1}; mend it or the header"
            raise self.error(fault, self.line - count + 1 + row)
        return table.astype(np.int32)

    def properties(self, header: Header) -> list[Array]:
        """The outputs, the bad states and the constraints."""
        return [self.literals(header, header.size(section), SECTIONS[section])[:, 0] for section in "obc"]

    def symbols(self, header: Header) -> dict[tuple[str, int], str]:
        """The symbol table. It ends at the comments, whose `c` some tools follow with data of their own."""
        found: dict[tuple[str, int], str] = {}
        guessed = False
        while (text := self.next_line()) is not None:
            text = text.strip()
            if text.startswith(b"c") and not text[1:2].isdigit():
                break
            if not text:
                continue
            if not (match := _SYMBOL.fullmatch(text)):
                raise self.error(
                    f"found {quote(text[:80].decode('latin-1'))} after the last gate, where only symbols such as "
                    "'i0 name' and comments after a line 'c' may stand; check the header's counts"
                )
            section, position = match[1].decode(), int(match[2])
            if position >= header.size(section):
                raise self.error(f"there is no {SECTIONS[section]} {position} to name; remove the symbol")
            if (section, position) in found:
                raise self.error(f"{SECTIONS[section]} {position} has a second symbol; keep one")
            try:
                found[section, position] = match[3].decode()
            except UnicodeDecodeError:
                guessed = True
                found[section, position] = match[3].decode("latin-1")
        if guessed:
            notice_guess("a symbol is not UTF-8", "Latin-1")
        return found


def reset_kinds(latches: Array, given: Array) -> Array:
    """`Hardware.reset`, from the latches' own literals and those that the file gives as their resets."""
    return np.select([given <= 1, given == latches], [given, INPUT], COMPUTED).astype(np.int8)


def number_lines(*columns: Array) -> bytes:
    table = np.stack(columns, axis=1)
    return ((" ".join(["%d"] * len(columns)) + "\n") * len(table) % tuple(table.ravel().tolist())).encode()


def opening(hardware: Hardware, binary: bool) -> bytes:
    """Everything before the gates. Counts and resets that are 0 are left out where they may be, for older tools."""
    aig = hardware.aig
    counts = [aig.nodes - 1, *(hardware.size(section) for section in "ilo"), len(aig.gates)]
    if len(hardware.bad) or len(hardware.constraints):
        counts.append(len(hardware.bad))
    if len(hardware.constraints):
        counts.append(len(hardware.constraints))
    lines = [" ".join(["aig" if binary else "aag", *map(str, counts)])]
    if not binary:
        lines += map(str, range(2, 2 * hardware.pins + 1, 2))
    resets = np.where(hardware.reset == INPUT, hardware.latch_literals, hardware.reset)
    resets[hardware.computed] = hardware.reset_functions
    for own, following, reset in np.stack((hardware.latch_literals, hardware.next, resets), axis=1).tolist():
        lines.append(f"{'' if binary else f'{own} '}{following}{f' {reset}' if reset else ''}")
    return "\n".join([*lines, ""]).encode() + number_lines(hardware.shown)


def symbol_table(hardware: Hardware) -> bytes:
    order = list(SECTIONS)
    entries = sorted(hardware.symbols.items(), key=lambda entry: (order.index(entry[0][0]), entry[0][1]))
    return "".join(f"{section}{k} {' '.join(name.splitlines())}\n" for (section, k), name in entries).encode()
