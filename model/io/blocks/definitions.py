"""The blocks of a file. One that uses others gets their rules written out, once all are known to fit."""

import re
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import quote
from ...execution.kernels import Array
from ...logic.blocks import Block, Port, Role, Words
from ...logic.formulas import FALSE, TRUE, Formulas, offsets, spans
from ...logic.graphs import layering
from ...logic.names import Names, numbered
from ..rules.document import Document
from ..rules.scanner import BASE, DIRECTIVE, GATE, INDUCTION
from .words import NAME, Header, WordReader

_NAME = NAME.decode()
_PORT = re.compile(rf"({_NAME}):(\d{{1,18}})", re.ASCII)
_HEADER = re.compile(rf"({_NAME})((?: {_NAME}:\d{{1,18}})*+) ?-> ?({_NAME}:\d{{1,18}})", re.ASCII)


class _Definition(NamedTuple):
    header: Header
    offset: int
    rules: Array  # statements
    uses: Array  # statements that define words


def read_definitions(document: Document) -> tuple[list[Block], list[Header], Array]:
    """The blocks and their headers, in the file's order; and the statements outside them, but for directives."""
    definitions, outside = _split(document)
    headers = [definition.header for definition in definitions]
    document.declare(Names.of(header.name for header in headers), np.array([each.offset for each in definitions]))
    _require_few_ports(document, definitions)
    reader = WordReader(document, headers)
    tables = [_inner_words(reader, definition) for definition in definitions]
    order = _in_order_of_use(document, definitions, tables)
    _require_room(document, definitions, tables, order)
    blocks: dict[int, Block] = {}
    for number in order:
        blocks[number] = _block(document, definitions[number], tables[number], blocks)
    return [blocks[number] for number in range(len(headers))], headers, outside


def _split(document: Document) -> tuple[list[_Definition], Array]:
    lines, definitions = document.lines, []
    outside = lines[:, 0] != DIRECTIVE
    opened: tuple[Header, int, int] | None = None
    for row, (name, words, offset) in zip(np.flatnonzero(~outside).tolist(), document.directives(), strict=True):
        if opened is None and name == ".end":
            raise document.error(offset, "this .end closes no block; remove it, or add the .block line")
        if opened is None:
            opened = (_header(document, words, offset), offset, row + 1) if name == ".block" else None
            continue
        header, start, first = opened
        if name != ".end" or words:
            raise document.error(
                offset, f"the block of line {document.line(start)} is still open; close it with .end alone"
            )
        body, outside[first:row], opened = lines[first:row], False, None
        for based in body[body[:, 0] == BASE][:1]:
            raise document.error(based[1], "a block has no base rules, as it holds no state; use a register")
        definitions.append(_Definition(header, start, body[body[:, 0] == INDUCTION], body[body[:, 0] == GATE]))
    if opened:
        raise document.error(opened[1], "this block never ends; close it with .end")
    return definitions, lines[outside]


def _header(document: Document, words: list[str], offset: int) -> Header:
    match = _HEADER.fullmatch(" ".join(" ".join(words).replace(",", " ").split()))
    if match is None:
        raise document.error(offset, "write the block's name and ports as in '.block add a:8 b:8 -> y:8'")
    *operands, result = ports = [Port(name, int(width)) for name, width in _PORT.findall(f"{match[2]} {match[3]}")]
    if len({port.name for port in ports}) < len(ports):
        raise document.error(offset, "two ports have one name; rename one")
    if not all(0 < port.width <= limits.WORD_BITS for port in ports):
        raise document.error(offset, f"a port has from 1 to {limits.WORD_BITS:,} bits; split it")
    return Header(match[1], tuple(operands), result)


def _require_few_ports(document: Document, definitions: list[_Definition]) -> None:
    """A port takes a few characters, but each of its bits gets a name."""
    bits = 0
    for header, offset, _, _ in definitions:
        bits += header.result.width + sum(port.width for port in header.operands)
        if bits > limits.PORT_BITS:
            raise document.error(offset, f"the blocks' ports pass the limit of {limits.PORT_BITS:,} bits; narrow them")


def _inner_words(reader: WordReader, definition: _Definition) -> Words | None:
    """Its operands, and then the instances and constants that it defines, if there are any."""
    if not len(definition.uses):
        return None
    operands = definition.header.operands
    words = reader.read(definition.uses, operands)
    for row in np.flatnonzero(~np.isin(words.roles[len(operands) :], (Role.INSTANCE, Role.CONSTANT)))[:1]:
        raise reader.document.error(
            definition.uses[row, 1], "a block has no inputs, streams or registers; move this after .end"
        )
    return words


def _in_order_of_use(document: Document, definitions: list[_Definition], tables: list[Words | None]) -> list[int]:
    used = [set() if words is None else set(words.blocks.tolist()) - {-1} for words in tables]
    try:
        return list(TopologicalSorter(dict(enumerate(used))).static_order())
    except CycleError as error:
        inner, user = error.args[1][:2]
    words, definition = tables[user], definitions[user]
    assert words is not None
    row = np.flatnonzero(words.blocks == inner)[0] - len(definition.header.operands)
    through = "" if inner == user else f" through {quote(definitions[inner].header.name)}"
    raise document.error(
        definition.uses[row, 1],
        f"the block {quote(definition.header.name)} uses itself{through}, so its expansion has no end; break the cycle",
    )


def _require_room(
    document: Document, definitions: list[_Definition], tables: list[Words | None], order: list[int]
) -> None:
    """A rule's symbols are not yet read, so the characters from it to the next statement stand for them."""
    begins = np.append(document.lines[:, 1], len(document.data))
    symbols, total = dict[int, int](), 0
    for number in order:
        (header, offset, rules, uses), words = definitions[number], tables[number]
        own = int((begins[np.searchsorted(begins, rules[:, 3])] - rules[:, 3]).sum()) // 2
        steps = [(offset, own + sum(port.width for port in header.operands))]
        if words is not None:
            inner = zip(
                uses[:, 1].tolist(),
                words.blocks[-len(uses) :].tolist(),
                words.widths[-len(uses) :].tolist(),
                strict=True,
            )
            steps += [(place, symbols[block] if block >= 0 else width) for place, block, width in inner]
        for place, more in steps:
            if (total := total + more) > limits.BLOCK_SYMBOLS:
                raise document.error(
                    place,
                    f"the expansion of the block {quote(header.name)} passes the limit of {limits.BLOCK_SYMBOLS:,} "
                    "symbols in all blocks; use smaller blocks, and put their instances after the last .end",
                )
        symbols[number] = sum(more for _, more in steps)


def _block(document: Document, definition: _Definition, words: Words | None, blocks: dict[int, Block]) -> Block:
    header, offset, statements, uses = definition
    inputs = sum(port.width for port in header.operands)
    ports, used, named = list(header.operands), Formulas.of([]), np.arange(inputs)
    if words is not None:
        ports = [Port(*each) for each in zip(words.names, words.widths.tolist(), strict=True)]
        used, named = _written_out(words, len(header.operands), blocks)
    places = np.repeat([offset] * len(header.operands) + uses[:, 1].tolist(), [port.width for port in ports])
    names, places = _bits(ports) + document.heads(statements), np.append(places, statements[:, 1])
    named = np.append(named, inputs + len(used) + np.arange(len(statements)))
    document.declare(names, places)
    rules = Formulas.join([Formulas.atoms(np.full(inputs, FALSE)), used, document.bodies(statements).renamed(named)])
    results = names.find(_bits([header.result]))
    for bit in np.flatnonzero(results < 0)[:1]:
        raise document.error(
            offset, f"the block {header} has no rule for {quote(f'{header.result.name}.{bit}')}; add one"
        )
    if len(re.findall(rb"(?m)^%b\.\d+$" % re.escape(header.result.name.encode()), names.text)) > len(results):
        raise document.error(offset, f"the block {header} defines more bits of its result than it declares")
    if (looped := layering(rules.code, rules.starts)[2]) >= 0:
        at = int(np.flatnonzero(named == looped)[0])
        raise document.error(
            places[at], f"{quote(names[at])} depends on itself, but a block holds no state; use a register"
        )
    order = np.concatenate((np.delete(np.arange(len(rules)), named[results]), named[results]))
    return Block.of(header.name, header.operands, header.result, rules.renamed(np.argsort(order)).pick(order[inputs:]))


def _written_out(words: Words, given: int, blocks: dict[int, Block]) -> tuple[Formulas, Array]:
    """The rules of a block's instances and constants, which follow its operands; and the variables of all bits."""
    sizes = [
        len(blocks[b].own) if b >= 0 else width
        for b, width in zip(words.blocks.tolist(), words.widths.tolist(), strict=True)
    ]
    starts, parts = offsets(sizes), []
    firsts = starts[1:] - words.widths
    for word in range(given, len(words)):
        if words.roles[word] == Role.CONSTANT:
            parts.append(Formulas.atoms(np.where(words.initial_bits(np.array([word])) == 1, TRUE, FALSE)))
            continue
        read = words.operands[words.starts[word] : words.starts[word + 1]]
        variables = np.append(spans(firsts[read], words.widths[read]), np.arange(starts[word], starts[word + 1]))
        parts.append(blocks[int(words.blocks[word])].own.renamed(variables))
    return Formulas.join(parts), spans(firsts, words.widths)


def _bits(ports: list[Port]) -> Names:
    return Names(b"".join(numbered(f"{port.name}.", port.width).text for port in ports))
