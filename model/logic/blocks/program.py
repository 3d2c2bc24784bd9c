"""A program as a table of words, most of which are instances of a few blocks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from ...base import Machine, Model
from ...errors import InternalError
from ...execution.kernels import Array
from ...numbers.values import Values
from ...rounds import Rounds
from ..boolean import INPUT, BooleanModel, Ports
from ..formulas import offsets, spans
from ..graphs import layering
from ..names import Names
from .block import Block

if TYPE_CHECKING:
    from .timing import Timing

_WORKABLE_PREDICATES = 20_000_000


class Role(IntEnum):
    INPUT = 0  # it is given before round 0, and keeps its value
    CONSTANT = 1
    STREAM = 2  # it takes the stream's bits in the first round of each period, and holds them from the next round on
    REGISTER = 3  # it takes the value of its one operand in the last round of each period
    INSTANCE = 4  # the result of its block, on its operands


@dataclass(frozen=True, eq=False)
class Words:
    """Word w reads `operands[starts[w]:starts[w + 1]]`. Every cycle passes through a register."""

    names: Names
    roles: Array  # int8
    widths: Array  # int64
    blocks: Array  # int32: of an instance; else -1
    starts: Array
    operands: Array  # int32
    initial: Array  # int8: the bits that each word but an instance starts with, in order; INPUT where they are given

    def __len__(self) -> int:
        return len(self.roles)

    def having(self, role: Role) -> Array:
        return np.flatnonzero(self.roles == role)

    @cached_property
    def initial_starts(self) -> Array:
        return offsets(np.where(self.roles == Role.INSTANCE, 0, self.widths))

    def initial_bits(self, words: Array) -> Array:
        """Those of some words that are no instances, one word after another."""
        bits: Array = self.initial[spans(self.initial_starts[words], self.widths[words])]
        return bits

    @cached_property
    def inputs(self) -> Array:
        """The inputs, and the registers that start as one."""
        held = np.flatnonzero(self.roles != Role.INSTANCE)
        inputs: Array = held[self.initial[self.initial_starts[held]] == INPUT]
        return inputs

    def sources(self, words: Array) -> Array:
        """The first operand of each word, which for a register is what it loads."""
        found: Array = self.operands[self.starts[words]]
        return found

    def read_by(self, instances: Array) -> Array:
        """A row of operands for each of some instances of one block."""
        firsts = self.starts[instances]
        read: Array = self.operands[firsts[:, None] + np.arange(self.starts[instances[0] + 1] - firsts[0])]
        return read

    @cached_property
    def readers(self) -> Array:
        """Beside each operand, the word that reads it."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.starts))

    def taken(self, ports: Array, firsts: Array) -> Array:
        """Beside each operand, the width that its reader takes. Those of block b begin at `ports[firsts[b]]`."""
        blocks = self.blocks[self.having(Role.INSTANCE)]
        widths: Array = self.widths[self.readers]
        widths[self.roles[self.readers] == Role.INSTANCE] = ports[
            spans(firsts[blocks], firsts[blocks + 1] - firsts[blocks])
        ]
        return widths

    @cached_property
    def layering(self) -> tuple[Array, Array, int]:
        """As `graphs.layering`, with the registers reading nothing."""
        return layering(np.where(self.roles[self.readers] == Role.INSTANCE, self.operands, np.int32(-1)), self.starts)

    def groups(self, instances: Array) -> list[Array]:
        """Runs of instances of one block. Each comes after all the runs that it reads."""
        levels = self.layering[1]
        keys = levels[instances].astype(np.int64) << 32 | self.blocks[instances]
        order = np.argsort(keys, kind="stable")
        return np.split(instances[order], 1 + np.flatnonzero(np.diff(keys[order]))) if len(order) else []

    def bit_names(self, words: Array, suffix: str = "") -> list[str]:
        named = zip(self.names.pick(words), self.widths[words].tolist(), strict=True)
        return [f"{name}{suffix}.{bit}" for name, width in named for bit in range(width)]


@dataclass(frozen=True, eq=False)
class BlockProgram(Model):
    """It means its `expansion`. The positions of `ports` are words, and its streams are those of the words.

    A program with a `period` has a clock, and may have registers, streams and attention. One that is `feedforward` is
    evaluated as a circuit. One that is neither, as in SC or SFC, holds its inputs and prints in the rounds of `ports`.
    """

    blocks: tuple[Block, ...]
    words: Words
    ports: Ports
    period: int = 0
    feedforward: bool = False
    logic: Literal["bnl", "sc", "sfc"] = "bnl"  # of the expansion; only the blocks of `sfc` have gates
    lines: Array | None = None  # for each word, where its file defines it
    text: bytes | None = field(default=None, repr=False)  # of that file, which a certificate repeats

    def __post_init__(self) -> None:
        """A reader gives these errors their lines first. No proof takes a translator's word for them."""
        words, blocks = self.words, self.blocks
        instances, arities = words.roles == Role.INSTANCE, np.array([len(block.operands) for block in blocks] + [0])
        results = np.array([block.result.width for block in blocks] + [0])[words.blocks]
        ports = np.array([port.width for block in blocks for port in block.operands], np.int64)
        clocked = (words.roles == Role.REGISTER) | (words.roles == Role.STREAM)
        given = np.add.reduceat(words.initial == INPUT, words.initial_starts[:-1][~instances], dtype=np.int64)
        roles, widths = words.roles[~instances], words.widths[~instances]
        fits = (
            np.array_equal(words.blocks >= 0, instances)
            and np.array_equal(np.diff(words.starts), arities[words.blocks] + (words.roles == Role.REGISTER))
            and np.array_equal(words.widths[instances], results[instances])
            and np.array_equal(words.widths[words.operands], words.taken(ports, offsets(arities)))
            and np.array_equal(given, widths * ((roles == Role.INPUT) | ((roles == Role.REGISTER) & (given > 0))))
            and (
                self.period > 1 and not self.feedforward
                if self.period
                else not clocked.any() and not len(self.ports.attention)
            )
        )
        if not fits or words.layering[2] >= 0:
            raise InternalError("the words of a program do not fit its blocks and its clock")

    @property
    def kind(self) -> str:
        return self.logic

    @cached_property
    def input_names(self) -> Sequence[str]:
        return self.words.bit_names(self.words.inputs)

    @cached_property
    def stream_names(self) -> Sequence[str]:
        return self.words.bit_names(self.words.having(Role.STREAM), ".in")

    @cached_property
    def output_names(self) -> Sequence[str]:
        return self.words.bit_names(self.ports.printed)

    @property
    def output_rounds(self) -> Rounds | None:
        if self.feedforward:
            return Rounds.of([self.timing.depth])
        return None if len(self.ports.attention) else self.ports.rounds

    @property
    def stream_rounds(self) -> Rounds:
        return self.ports.reads

    @cached_property
    def timing(self) -> "Timing":
        from .timing import timing_of

        return timing_of(self.blocks, self.words)

    @cached_property
    def printing_height(self) -> int:
        """From this round of each period on, the printed words have their final values."""
        return int(self.timing.final[self.ports.printed].max(initial=0))

    @cached_property
    def settles(self) -> bool:
        """Whether each word has its final value by the round in which it is loaded, attended to or printed.

        Such a program can be run, and proved, a word at a time: what its instances hold in other rounds never shows.
        """
        if self.feedforward:
            return True
        words, ports, final, period = self.words, self.ports, self.timing.final, self.period
        printing = self.printing_height
        if not period:
            return printing <= ports.rounds.first
        loading = int(final[words.sources(words.having(Role.REGISTER))].max(initial=0))
        if len(ports.attention):
            return max(loading, printing, int(final[ports.attention].max()) + 1) < period
        in_step = ports.rounds.every % period == 0 and all(at % period >= printing for at in ports.rounds.listed)
        return loading < period and (in_step or not printing)

    @cached_property
    def expansion(self) -> BooleanModel:
        from .expansion import expanded

        return expanded(self)

    @cached_property
    def is_worth_expanding(self) -> bool:
        """Whether the engines for flat programs could take the expansion in minutes and gigabytes."""
        from .expansion import expanded_size

        return expanded_size(self)[0] <= _WORKABLE_PREDICATES

    def start(self, input: Values) -> Machine:
        from .machine import WordMachine

        return WordMachine(self, input) if self.settles else self.expansion.start(input)

    def start_for_any_round(self, input: Values) -> Machine:
        return self.start(input) if self.feedforward or not self.printing_height else self.expansion.start(input)

    def measures(self) -> dict[str, int | str | float]:
        """`predicates` and `size` are those of the expansion into BNL."""
        from .expansion import expanded_size

        words = self.words
        predicates, size = expanded_size(self)
        measures: dict[str, int | str | float] = {
            "blocks": len(self.blocks),
            "instances": len(words.having(Role.INSTANCE)),
            "words": len(words),
            "predicates": predicates,
            "size": size,
        }
        if self.feedforward:
            measures["layers"] = self.timing.depth + 1
        return measures | ({"period": self.period} if self.period else {})


def flat(model: Model) -> Model:
    """A program of blocks as its expansion, and any other model as it is."""
    return model.expansion if isinstance(model, BlockProgram) else model
