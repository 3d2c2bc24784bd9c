"""The lines `NAME = ...`, each of which defines a word."""

import re
from array import array
from collections.abc import Mapping, Sequence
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


def read_words(document: Document, statements: Array, headers: Sequence[Header], given: Sequence[Port] = ()) -> Words:
    """The words `given`, as inputs, and then one for each statement. Every operand is checked against its port."""
    numbers = {header.name.encode(): number for number, header in enumerate(headers)}
    roles, widths = array("b", [Role.INPUT] * len(given)), array("q", [port.width for port in given])
    blocks, degrees = array("i", [-1] * len(given)), array("q", [0] * len(given))
    digits, operands = bytearray(_GIVEN * sum(widths)), bytearray()
    for body in statements[:, 3].tolist():
        if match := _INSTANCE.match(document.data, body):
            block, read = _block_number(document, body, match[1], numbers), match[2]
            role, width = Role.INSTANCE, headers[block].result.width
        else:
            role, bits, read = _held(document, body)
            block, width = -1, len(bits)
            digits += bits
            if len(digits) > limits.GATES:
                raise document.error(body, f"the words pass the limit of {limits.GATES:,} bits; use a smaller model")
        roles.append(role)
        widths.append(width)
        blocks.append(block)
        degrees.append(read.count(b",") + 1 if read else 0)
        operands += read + b"," if read else b""
    names = Names.of(port.name for port in given) + document.heads(statements)
    places = np.concatenate((np.full(len(given), statements[0, 1] if len(statements) else 0), statements[:, 1]))
    document.declare(names, places)
    wanted = Names(bytes(operands).translate(bytes.maketrans(b",", b"\n"), b" \t"))
    found = names.find(wanted) if len(wanted) else np.zeros(0, np.int32)
    initial = np.frombuffer(digits, np.int8) - np.int8(ord("0"))
    words = Words(
        names, np.array(roles), np.array(widths), np.array(blocks), offsets(np.array(degrees)), found, initial
    )
    for edge in np.flatnonzero(found < 0)[:1]:
        name = wanted[edge]
        near = suggestion(name, names[:5000]) if len(name) < 100 else ""
        raise document.error(places[words.readers[edge]], f"unknown word {quote(name)}{near}; define it with '='")
    _check_ports(document, places, words, headers)
    if (looped := words.layering[2]) >= 0:
        raise document.error(
            places[looped], f"{quote(names[looped])} depends on itself; break the cycle, or put a register in it"
        )
    return words


def _block_number(document: Document, body: int, name: bytes, numbers: Mapping[bytes, int]) -> int:
    if name not in numbers:
        near = suggestion(name.decode(), [known.decode() for known in numbers][:5000]) if len(name) < 100 else ""
        raise document.error(body, f"unknown block {quote(name.decode())}{near}; define it between .block and .end")
    return numbers[name]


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


def _check_ports(document: Document, places: Array, words: Words, headers: Sequence[Header]) -> None:
    instances, degrees = words.having(Role.INSTANCE), np.diff(words.starts)
    counts = np.array([len(header.operands) for header in headers], np.int64)
    for word in instances[degrees[instances] != counts[words.blocks[instances]]][:1]:
        header = headers[words.blocks[word]]
        takes = f"{len(header.operands)} word{'s' * (len(header.operands) != 1)}"
        raise document.error(places[word], f"the block {header} takes {takes}, but is given {degrees[word]}")
    expected = words.taken([np.array([port.width for port in header.operands], np.int64) for header in headers])
    for edge in np.flatnonzero(words.widths[words.operands] != expected)[:1]:
        word, operand = words.readers[edge], words.operands[edge]
        taker = f"the register {quote(words.names[word])}"
        if words.roles[word] == Role.INSTANCE:
            header = headers[words.blocks[word]]
            taker = f"the port {quote(header.operands[edge - words.starts[word]].name)} of the block {header}"
        raise document.error(
            places[word],
            f"{quote(words.names[operand])} has {words.widths[operand]} bits, but {taker} takes {expected[edge]}",
        )
