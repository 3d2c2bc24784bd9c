"""From the statements of a `.bnl` file to a program of blocks."""

import numpy as np

from ... import limits
from ...errors import InputError, quote
from ...execution.kernels import Array
from ...logic.blocks import BlockProgram, Role, Words
from ...logic.names import Names
from .. import Source
from ..rules.directives import Directives
from ..rules.document import Document
from ..rules.scanner import GATE
from . import VERSION
from .definitions import read_definitions
from .words import WordReader, unknown_word


def read_blocks(document: Document, source: Source) -> BlockProgram:
    _require_version(document)
    directives = Directives(document, source, [".blocks", ".block", ".end", ".feedforward", ".period"])
    blocks, headers, statements = read_definitions(document)
    for rule in statements[statements[:, 0] != GATE][:1]:
        raise document.error(rule[1], "in a program of blocks, a rule stands between .block and .end; move it there")
    if not len(statements):
        raise InputError("the program has no word; define one, such as 'x = input 8'")
    words, period = WordReader(document, headers).read(statements), _period(directives)
    _check_words(document, statements[:, 1], words, period)
    if ".print" not in directives:
        raise InputError("a program of blocks must say which words it prints; add a line such as '.print y'")
    _refuse_bits(directives, words.names)
    ports, lines = directives.ports(words.names), document.line_numbers(statements[:, 1])
    program = BlockProgram(tuple(blocks), words, ports, period, not period, lines=lines, text=document.data)
    if not period and ".rounds" in directives and ports.rounds != program.output_rounds:
        raise directives.error(
            ".rounds", f"a feedforward program prints in round {program.output_rounds}; remove .rounds"
        )
    return program


def _require_version(document: Document) -> None:
    for name, words, offset in document.directives():
        if name == ".blocks" and words != [str(VERSION)]:
            found = quote(" ".join(words)) if words else "none"
            raise document.error(offset, f"the file's version of .blocks is {found}, and this bnlkit reads {VERSION}")


def _period(directives: Directives) -> int:
    """0 for a feedforward program."""
    if ".stream" in directives:
        raise directives.error(".stream", "a program of blocks declares a stream as a word; write 'NAME = stream 8'")
    if ".by-name" in directives:
        raise directives.error(".by-name", "the words of a program of blocks pair by position; remove .by-name")
    if ".feedforward" in directives:
        for name in (name for name in (".period", ".attention", ".reads") if name in directives):
            raise directives.error(name, f"a feedforward program runs once; remove {name} or .feedforward")
        return 0
    if ".period" not in directives:
        raise InputError("a program of blocks needs the line .feedforward, or a clock such as '.period 20'")
    text = " ".join(word for word, _ in directives.words[".period"])
    if not (text.isascii() and text.isdigit() and len(text) < 20 and 2 <= int(text) <= limits.PERIOD):
        raise directives.error(".period", f"give the period as one number of rounds, from 2 to {limits.PERIOD:,}")
    return int(text)


def _check_words(document: Document, places: Array, words: Words, period: int) -> None:
    streams = words.having(Role.STREAM)
    for word in () if period else np.union1d(streams, words.having(Role.REGISTER))[:1].tolist():
        raise document.error(places[word], "a feedforward program has no streams or registers; give it a .period")
    taken = words.names.find(Names.of(f"{name}.in" for name in words.names.pick(streams))) if len(streams) else streams
    for word in taken[taken >= 0][:1]:
        raise document.error(places[word], f"{quote(words.names[word])} names the bits of a stream too; rename it")


def _refuse_bits(directives: Directives, names: Names) -> None:
    listed = [entry for key in (".print", ".attention") for entry in directives.words.get(key, ())]
    for missing in np.flatnonzero(names.find(Names.of(name for name, _ in listed)) < 0)[:1] if listed else ():
        name, offset = listed[missing]
        stem, _, bit = name.rpartition(".")
        if bit.isdigit() and names.find(Names.of([stem]))[0] >= 0:
            message = f"{quote(name)} is a bit, but this line lists whole words; write {quote(stem)}"
            raise directives.document.error(offset, message)
        raise unknown_word(directives.document, offset, name, names)
