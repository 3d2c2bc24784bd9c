"""The flat program that a program of blocks stands for. This is its definition.

Each word in turn adds some predicates, of which the last are its bits, named `WORD.0`, `WORD.1` and so on:

    an input                 bit :- bit
    a constant               bit :- true, or false
    an instance              a copy of its block's rules, over its operands' bits
    a register               bit :- (operand & last tick) | (bit & !last tick)
    a stream                 stream predicates `WORD.in.0`, ...; and bit :- (those & first tick) | (bit & !first tick)

Then come the ticks of the clock, a ring of one predicate for each round of the period; and the attention predicate,
which is true in a period's last round if a bit of an attention word was true in the round before. A predicate of an
instance starts false, unless its rule reads no predicate: then it starts with the value that it keeps.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError, quote
from ...execution.budget import progress
from ...execution.kernels import Array
from ...execution.memory import require_room
from ..boolean import INPUT, BooleanModel, Ports
from ..circuits import Circuit
from ..formulas import AND, FALSE, NOT, OR, TRUE, Formulas, offsets, spans
from ..names import Names, numbered
from ..programs import Program
from .block import Block, Port
from .program import BlockProgram, Role

_REMEDY = "run and equiv with the network take it as it is, but this needs the flat program"


class _Part(NamedTuple):
    """Some variables of the expansion."""

    variables: Array
    rules: Formulas
    initial: Array
    is_predicate: Array


def expanded(program: BlockProgram) -> BooleanModel:
    layout = _Layout(program)
    layout.require_room()
    progress("expanding the blocks")
    parts = list(layout.parts())
    order = np.argsort(np.concatenate([part.variables for part in parts]))
    rules = Formulas.join([part.rules for part in parts]).pick(order)
    initial = np.concatenate([part.initial for part in parts]).astype(np.int8)[order]
    is_predicate = np.concatenate([part.is_predicate for part in parts])[order]
    del parts, order
    names, ports = layout.names(), layout.ports(np.cumsum(is_predicate) - 1)
    model: BooleanModel
    if program.logic == "sfc":
        model = _circuit(names, ports, initial, rules, is_predicate)
    elif program.logic == "sc":
        model = Program(names, ports, initial, rules).with_propositions()
    else:
        model = Program(names, ports, initial, rules, program.feedforward)
    return replace(model, caveats=program.caveats, origin=program.origin)


def expanded_size(program: BlockProgram) -> tuple[int, int]:
    """How many predicates the expansion has, and the paper's size of it as a BNL program."""
    layout, words = _Layout(program), program.words
    predicates = symbols = 0
    for block, count in layout.templates():
        heads, ones = len(block.own), int(_initial(block).sum())
        predicates += count * int(block.is_predicate[block.inputs :].sum())
        symbols += count * (block.own.size_and_depth()[0] + 4 * heads - ones)  # a head, and a base rule that is false
    roles = np.repeat(words.roles, np.diff(words.initial_starts))
    kept = words.initial[roles <= Role.CONSTANT]
    atoms = len(kept) + int((roles == Role.STREAM).sum()) + program.period
    symbols += 5 * atoms - bool(program.period) - int((words.initial == 1).sum() + 3 * (words.initial == INPUT).sum())
    false = (kept == 0) | ((kept == INPUT) & program.feedforward)  # a rule of false is one symbol longer
    return predicates + atoms, symbols + int(false.sum())


class _Layout:
    """Where the variables of each word lie."""

    def __init__(self, program: BlockProgram) -> None:
        self.program, words, gates = program, program.words, program.logic == "sfc"
        self.loaded = np.flatnonzero((words.roles == Role.REGISTER) | (words.roles == Role.STREAM))
        widths, which = np.unique(words.widths[self.loaded], return_inverse=True)
        self.blocks = [*program.blocks, *(_loading(width, gates) for width in widths.tolist())]
        self.block_of = words.blocks.copy()
        self.block_of[self.loaded] = len(program.blocks) + which
        attended = int(words.widths[program.ports.attention].sum())
        self.attention = [_attending(attended, gates)] if attended else []
        self.atoms = np.where((words.roles == Role.INSTANCE) | (words.roles == Role.REGISTER), 0, words.widths)
        self.starts = offsets(self.atoms + self._of_blocks([len(block.own) for block in self.blocks]))
        self.clock = int(self.starts[-1])

    def templates(self) -> list[tuple[Block, int]]:
        """Each block, with the number of its copies."""
        counts = np.bincount(self.block_of[self.block_of >= 0], minlength=len(self.blocks)).tolist()
        return [*zip(self.blocks, counts, strict=True), *((block, 1) for block in self.attention)]

    def require_room(self) -> None:
        """The error names the first word that does not fit."""
        tokens = offsets(self.atoms + self._of_blocks([len(block.own.code) for block in self.blocks]))

        def refusal(words: int) -> InputError | None:
            try:
                extra = self.program.period
                require_room("the expansion", float(self.starts[words] + extra), float(tokens[words] + extra), _REMEDY)
            except InputError as error:
                return error
            return None

        if (error := refusal(len(self.atoms))) is not None:
            last = max(0, bisect_left(range(len(self.atoms)), True, key=lambda k: refusal(k) is not None) - 1)
            line = "" if self.program.lines is None else f"line {self.program.lines[last]}: "
            raise InputError(f"{line}from the word {quote(self.program.words.names[last])} on, {error}")

    def bits(self, words: Array) -> Array:
        """The variables of some words' bits, one word after another."""
        widths = self.program.words.widths[words]
        return spans(self.starts[words + 1] - widths, widths)

    def parts(self) -> Iterator[_Part]:
        program, words = self.program, self.program.words
        inputs, constants = (words.having(role) for role in (Role.INPUT, Role.CONSTANT))
        bits, initial = self.bits(inputs), words.initial_bits(inputs)
        yield _atoms(bits, np.full(len(bits), FALSE) if program.feedforward else bits, initial)
        values, initial = np.array([FALSE, TRUE]), words.initial_bits(constants)
        if program.logic == "sfc":  # two last gates stand for these
            gates = self.clock + program.period + sum(len(block.own) for block in self.attention) + np.arange(2)
            yield _atoms(gates, values, np.zeros(2, np.int8))._replace(is_predicate=np.zeros(2, np.bool_))
            values = gates
        yield _atoms(self.bits(constants), values[initial], initial)
        fresh = self._stream_bits(words.having(Role.STREAM))
        yield _atoms(fresh, fresh, np.zeros(len(fresh), np.int8))
        ticks = self.clock + np.arange(program.period)
        yield _atoms(ticks, np.roll(ticks, 1), ticks == self.clock)
        order = np.argsort(self.block_of, kind="stable")
        for block, copies in zip(
            self.blocks,
            np.split(order, np.searchsorted(self.block_of[order], range(len(self.blocks))))[1:],
            strict=True,
        ):
            if len(copies):
                yield self._copies(block, copies)
        for block in self.attention:
            read = np.append(ticks[-2], self.bits(program.ports.attention))
            yield _copied(block, read[None], np.array([ticks[-1] + 1]))

    def names(self) -> Names:
        words, fresh = self.program.words, self.program.words.names.fresh_prefix
        hidden = [int(block.is_predicate[block.inputs :].sum()) - block.result.width for block in self.blocks]
        ends = offsets(self._of_blocks(hidden))
        scratch = numbered(fresh("t"), int(ends[-1]))
        cuts, parts = scratch.starts[ends].tolist(), []
        for word, (name, width, role) in enumerate(
            zip(words.names, words.widths.tolist(), words.roles.tolist(), strict=True)
        ):
            stems = [f"{name}.in", name] if role == Role.STREAM else [name]
            parts.append(scratch.text[cuts[word] : cuts[word + 1]])
            parts.append("".join([f"{stem}.{bit}\n" for stem in stems for bit in range(width)]).encode())
        last = numbered(fresh("clock"), self.program.period) + Names.of([fresh("attention")] * len(self.attention))
        return Names(b"".join(parts)) + last

    def ports(self, position: Array) -> Ports:
        """`position` has each variable's place among the predicates."""
        ports = self.program.ports
        return replace(
            ports,
            printed=position[self.bits(ports.printed)],
            attention=position[len(position) - len(self.attention) :],
            stream=position[self._stream_bits(self.program.words.having(Role.STREAM))],
        )

    def _of_blocks(self, numbers: list[int]) -> Array:
        """For each word, its block's number, or 0."""
        found: Array = np.array([*numbers, 0], np.int64)[self.block_of]
        return found

    def _stream_bits(self, streams: Array) -> Array:
        return spans(self.starts[streams], self.program.words.widths[streams])

    def _copies(self, block: Block, copies: Array) -> _Part:
        words, firsts = self.program.words, self.starts[copies] + self.atoms[copies]
        if words.roles[copies[0]] == Role.INSTANCE:
            return _copied(block, self.bits(words.read_by(copies).ravel()).reshape(len(copies), block.inputs), firsts)
        is_stream, width = words.roles[copies] == Role.STREAM, block.result.width
        taken = np.empty((len(copies), width), np.int64)
        taken[is_stream] = self._stream_bits(copies[is_stream]).reshape(-1, width)
        taken[~is_stream] = self.bits(words.sources(copies[~is_stream])).reshape(-1, width)
        ticks = self.clock + np.where(is_stream, 0, self.program.period - 1)
        part = _copied(block, np.column_stack((ticks, taken, self.bits(copies).reshape(-1, width))), firsts)
        part.initial.reshape(len(copies), -1)[:, -width:] = words.initial_bits(copies).reshape(-1, width)
        return part


def _atoms(variables: Array, tokens: Array, initial: Array) -> _Part:
    return _Part(variables, Formulas.atoms(tokens), initial, np.ones(len(variables), np.bool_))


def _copied(block: Block, read: Array, firsts: Array) -> _Part:
    """Copies of a block. Each reads a row of variables, and its own begin at its entry of `firsts`."""
    count, own = len(firsts), firsts[:, None] + np.arange(len(block.own))
    operators = np.broadcast_to(np.arange(min(0, block.own.code.min()), 0), (count, -min(0, block.own.code.min())))
    code = np.concatenate((read, own, operators), axis=1, dtype=np.int32, casting="unsafe")[:, block.own.code]
    rules = Formulas(code.ravel(), offsets(np.tile(block.own.lengths, count)))
    return _Part(
        own.ravel(), rules, np.tile(_initial(block), count), np.tile(block.is_predicate[block.inputs :], count)
    )


def _initial(block: Block) -> Array:
    """Of its own variables: 1 for a predicate that reads no predicate and is true."""
    rules = block.rules
    values, constant = np.zeros(len(rules), np.uint8), np.zeros(len(rules), np.bool_)
    while True:  # once for each level of gates that read only constants
        varying = np.append(0, np.cumsum((rules.code >= 0) & ~(constant & ~block.is_predicate)[rules.code.clip(0)]))
        found = varying[rules.starts[1:]] == varying[rules.starts[:-1]]
        if (found == constant).all():
            return (values * block.is_predicate)[block.inputs :].astype(np.int8)
        values, constant = rules.evaluate(values) * found, found


def _loading(width: int, gates: bool) -> Block:
    """Of a tick, the bits to take and the word itself."""
    ports, result = (Port("tick", 1), Port("taken", width), Port("held", width)), Port("next", width)
    pairs = [(1 + bit, 1 + width + bit) for bit in range(width)]
    if not gates:
        return Block.of("load", ports, result, Formulas.of([new, 0, AND, old, 0, NOT, AND, OR] for new, old in pairs))
    idle = 1 + 2 * width
    rules = [[0, NOT]]
    for new, old in pairs:
        first = idle + len(rules)
        rules += [[new, 0, AND], [old, idle, AND], [first, first + 1, OR]]
    return Block.of(
        "load", ports, result, Formulas.of([*rules, *([idle + 3 * (bit + 1)] for bit in range(width))]), len(rules)
    )


def _attending(bits: int, gates: bool) -> Block:
    """Of a tick, and the bits of the attention words."""
    some = [*range(1, bits + 1), *[OR] * (bits - 1)]
    rules = [some, [0, bits + 1, AND], [bits + 2]] if gates else [[0, *some, AND]]
    return Block.of("attend", (Port("tick", 1), Port("bits", bits)), Port("now", 1), Formulas.of(rules), len(rules) - 1)


def _circuit(names: Names, ports: Ports, initial: Array, rules: Formulas, is_predicate: Array) -> Circuit:
    """The predicates are the positions, and the gates follow them in their order."""
    positions, gates = np.flatnonzero(is_predicate), np.flatnonzero(~is_predicate)
    rules = rules.renamed(np.argsort(np.concatenate((positions, gates))))
    fed, wired = rules.pick(positions), rules.pick(gates)
    assert len(fed.code) == len(fed) and fed.code.min() >= 0, "a position of a circuit names one node"
    last = wired.code[wired.starts[1:] - 1]
    labels = np.where((last == TRUE) | (last >= 0), AND, np.where(last == FALSE, OR, last)).astype(np.int8)
    starts = offsets(wired.code >= 0)[wired.starts]
    return Circuit(names, ports, initial[positions], labels, wired.code[wired.code >= 0], starts, fed.code)
