"""The lines `NAME = ...`, each of which defines a word."""

import re
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import InputError, quote, suggestion
from ...execution.kernels import Array
from ...logic.blocks import Port, Role, Words
from ...logic.boolean import INPUT
from ...logic.formulas import offsets
from ...logic.names import Names
from ..rules.document import Document

NAME = rb"[A-Za-z_][\w.]*+"
_BLANK, _END = rb"[ \t]*+", rb"[ \t]*+[#\n]"
_INSTANCE = re.compile(
    rb"%b(%b)%b\(%b((?:%b(?:%b,%b%b)*+)?)%b\)%b"
    % (_BLANK, NAME, _BLANK, _BLANK, NAME, _BLANK, _BLANK, NAME, _BLANK, _END)
)
_HELD = re.compile(
    rb"%b(?:([01]++)|(input|stream)[ \t]++(\d{1,18}))(?:[ \t]++then[ \t]++(%b))?%b" % (_BLANK, NAME, _END)
)
_GIVEN = bytes([ord("0") + INPUT])  # in place of a digit
_FORMS = "write BLOCK(WORD, ...), bits such as 0110, 'input 8', 'stream 8', '0110 then WORD' or 'input 8 then WORD'"


class Header(NamedTuple):
    """The ports of a block."""

    name: str
    operands: tuple[Port, ...]
    result: Port

    def __str__(self) -> str:
        ports = " ".join(f"{port.name}:{port.width}" for port in self.operands)
        return quote(f"{self.name} {ports} -> {self.result.name}:{self.result.width}".replace("  ", " "), 80)


class WordReader:
    """Reads the words of one block, or those outside all blocks."""

    def __init__(self, document: Document, headers: Sequence[Header]) -> None:
        self.document, self.headers = document, headers
        self._numbers = {header.name.encode(): number for number, header in enumerate(headers)}
        self._counts = np.array([len(header.operands) for header in headers], np.int64)
        self._ports = np.array([port.width for header in headers for port in header.operands], np.int64)
        self._first_ports = offsets(self._counts)
        self._most_bits = max(limits.ALL_WORD_BITS, limits.WORD_BITS_PER_BYTE * len(document.data))

    def read(self, statements: Array, given: Sequence[Port] = ()) -> Words:
        """The words `given`, as inputs, and then one for each statement. Every operand is checked against its port."""
        document = self.document
        roles, widths = array("b", [Role.INPUT] * len(given)), array("q", [port.width for port in given])
        blocks, degrees = array("i", [-1] * len(given)), array("q", [0] * len(given))
        digits, operands, inputs = bytearray(_GIVEN * sum(widths)), bytearray(), 0
        for body in statements[:, 3].tolist():
            if match := _INSTANCE.match(document.data, body):
                block, read = self._block_number(body, match[1]), match[2]
                role, width = Role.INSTANCE, self.headers[block].result.width
            else:
                role, bits, read = _held(document, body)
                block, width = -1, len(bits)
                digits += bits
                inputs += width * (role == Role.STREAM or bits.startswith(_GIVEN))
                if inputs > limits.AIGER_INPUTS:
                    raise document.error(body, f"the inputs pass the limit of {limits.AIGER_INPUTS:,} bits; use fewer")
            roles.append(role)
            widths.append(width)
            blocks.append(block)
            degrees.append(read.count(b",") + 1 if read else 0)
            operands += read + b"," if read else b""
        names = Names.of(port.name for port in given) + document.heads(statements)
        places = np.concatenate((np.full(len(given), statements[0, 1]), statements[:, 1]))
        document.declare(names, places)
        wanted = Names(bytes(operands).translate(bytes.maketrans(b",", b"\n"), b" \t"))
        found = names.find(wanted) if len(wanted) else np.zeros(0, np.int32)
        initial = np.frombuffer(digits, np.int8) - np.int8(ord("0"))
        words = Words(
            names, np.array(roles), np.array(widths), np.array(blocks), offsets(np.array(degrees)), found, initial
        )
        for edge in np.flatnonzero(found < 0)[:1]:
            raise unknown_word(document, places[words.readers[edge]], wanted[edge], names)
        for word in np.flatnonzero(np.cumsum(words.widths) > self._most_bits)[:1]:
            raise document.error(
                places[word],
                f"the words pass the limit of {self._most_bits:,} bits for a file of this size; narrow them",
            )
        self._check_ports(places, words)
        if (looped := words.layering[2]) >= 0:
            raise document.error(
                places[looped], f"{quote(names[looped])} depends on itself; break the cycle, or put a register in it"
            )
        return words

    def _block_number(self, body: int, name: bytes) -> int:
        if name not in self._numbers:
            near = suggestion(name.decode(), [header.name for header in self.headers[:5000]]) if len(name) < 100 else ""
            raise self.document.error(
                body, f"unknown block {quote(name.decode())}{near}; define it between .block and .end"
            )
        return self._numbers[name]

    def _check_ports(self, places: Array, words: Words) -> None:
        instances, degrees = words.having(Role.INSTANCE), np.diff(words.starts)
        for word in instances[degrees[instances] != self._counts[words.blocks[instances]]][:1]:
            header = self.headers[words.blocks[word]]
            takes = f"{len(header.operands)} word{'s' * (len(header.operands) != 1)}"
            raise self.document.error(places[word], f"the block {header} takes {takes}, but is given {degrees[word]}")
        expected = words.taken(self._ports, self._first_ports)
        for edge in np.flatnonzero(words.widths[words.operands] != expected)[:1]:
            word, operand = words.readers[edge], words.operands[edge]
            taker = f"the register {quote(words.names[word])}"
            if words.roles[word] == Role.INSTANCE:
                header = self.headers[words.blocks[word]]
                taker = f"the port {quote(header.operands[edge - words.starts[word]].name)} of the block {header}"
            raise self.document.error(
                places[word],
                f"{quote(words.names[operand])} has {words.widths[operand]} bits, but {taker} takes {expected[edge]}",
            )


def unknown_word(document: Document, place: int, name: str, names: Names) -> InputError:
    near = suggestion(name, names[:5000]) if len(name) < 100 else ""
    return document.error(place, f"unknown word {quote(name)}{near}; define it with '='")


def _held(document: Document, body: int) -> tuple[Role, bytes, bytes]:
    """Of a word that is no instance: its role, a digit for each bit, and the word that it loads, if any."""
    match = _HELD.match(document.data, body)
    if match is None or (match[2] == b"stream" and match[4]):
        found = document.rest_of_line(body).strip()
        raise InputError(
            f"{document.place(body)}: after '=', found {quote(found, 40) if found else 'nothing'}; {_FORMS}"
        )
    bits, kind, width, source = match.groups()
    if not 0 < (len(bits) if bits else int(width)) <= limits.WORD_BITS:
        raise document.error(body, f"a word has from 1 to {limits.WORD_BITS:,} bits; split it")
    if kind == b"stream":
        return Role.STREAM, b"0" * int(width), b""
    return (
        Role.REGISTER if source else Role.CONSTANT if bits else Role.INPUT,
        bits or _GIVEN * int(width),
        source or b"",
    )
