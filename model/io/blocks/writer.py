"""A program of blocks as text."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...base import Model
from ...logic.blocks import Block, BlockProgram, Port, Role, Words
from ...logic.boolean import INPUT
from ...logic.names import Names, numbered
from ...rounds import EVERY_ROUND
from ..rules.directives import port_lines
from ..rules.printer import ARROW, rule_lines
from . import VERSION

_LINES_AT_ONCE = 50_000


def write_blocks(program: Model) -> Iterator[bytes]:
    assert isinstance(program, BlockProgram) and (program.feedforward or program.period)
    pace = ".feedforward" if program.feedforward else f".period {program.period}"
    yield f".blocks {VERSION}\n{pace}\n{''.join(port_lines(program.ports, program.words.names))}".encode()
    if len(program.stream_names) and program.ports.reads != EVERY_ROUND:
        yield f".reads {program.ports.reads}\n".encode()
    for block in program.blocks:
        yield from _block(block)
    yield b"\n"
    lines = _word_lines(program.words, [block.name for block in program.blocks])
    while text := "".join(islice(lines, _LINES_AT_ONCE)):
        yield text.encode()


def _block(block: Block) -> Iterator[bytes]:
    def bits(*ports: Port) -> Names:
        return Names.of(f"{port.name}.{bit}" for port in ports for bit in range(port.width))

    operands = "".join(f" {port.name}:{port.width}" for port in block.operands)
    yield f"\n.block {block.name}{operands} -> {block.result.name}:{block.result.width}\n".encode()
    names = bits(*block.operands) + numbered("t", len(block.own) - block.result.width) + bits(block.result)
    yield from rule_lines(names, np.arange(block.inputs, len(block.rules)), ARROW, block.own)
    yield b".end\n"


def _word_lines(words: Words, blocks: list[str]) -> Iterator[str]:
    names, starts, operands = list(words.names), words.starts.tolist(), words.operands.tolist()
    digits, firsts = (words.initial + ord("0")).tobytes().decode(), words.initial_starts.tolist()
    for word, (role, block) in enumerate(zip(words.roles.tolist(), words.blocks.tolist(), strict=True)):
        read = ", ".join([names[operand] for operand in operands[starts[word] : starts[word + 1]]])
        if role == Role.INSTANCE:
            yield f"{names[word]} = {blocks[block]}({read})\n"
            continue
        value = digits[firsts[word] : firsts[word + 1]]
        if role == Role.STREAM or value[0] == chr(ord("0") + INPUT):
            value = f"{'stream' if role == Role.STREAM else 'input'} {len(value)}"
        yield f"{names[word]} = {value} then {read}\n" if role == Role.REGISTER else f"{names[word]} = {value}\n"
