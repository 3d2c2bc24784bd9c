"""A program under construction: runs of named predicates, and copies of arithmetic blocks."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ...model.execution.budget import progress
from ...model.execution.kernels import Array
from ...model.execution.memory import require_room
from ...model.logic.blocks import Block
from ...model.logic.formulas import FALSE, TRUE, Formulas, offsets
from ...model.logic.names import Names, numbered
from ...model.networks.dataflow import Kind
from ...model.numbers.encodings import Encoding, width_of
from ...model.numbers.formats import NumberFormat
from ..arithmetic.blocks import BlockRequest, Operators, OperatorsFactory


@dataclass(frozen=True)
class Word:
    """Consecutive predicates, which spell a value of `type` if there is one."""

    first: int
    width: int
    type: NumberFormat | None = None

    @property
    def bits(self) -> Array:
        return np.arange(self.first, self.first + self.width, dtype=np.int32)


class Constant(NamedTuple):
    type: NumberFormat
    ordinal: int
    label: str


Value = Word | Constant


def bits_of(words: Iterable[Word]) -> Array:
    return np.concatenate([np.zeros(0, np.int32), *(word.bits for word in words)])


@dataclass(frozen=True)
class _Copy:
    rules: Formulas  # a block's own, over the bits of the operands and then their own heads
    operands: tuple[Word, ...]
    label: str
    result: Word


class Assembly:
    """Bit b of the word labelled L is named `L.b`, which lets a proof find it. Other predicates are t0, t1, ..."""

    def __init__(self, encoding: Encoding, operators: OperatorsFactory) -> None:
        self.encoding = encoding
        self.size = self.tokens = 0
        self._encodings = cache(lambda type_: Encoding(type_, encoding.name))
        self._operators: Callable[[NumberFormat], Operators] = cache(lambda type_: operators(self._encodings(type_)))
        self._copies: list[_Copy] = []
        self._blocks: dict[tuple[NumberFormat, BlockRequest], Block] = {}
        self._constants: dict[Constant, Word] = {}

    def declare(self, label: str, type_: NumberFormat) -> Word:
        """Predicates whose rules are `false` until the caller replaces them."""
        return self._place(label, Formulas.atoms(np.full(self._encodings(type_).width, FALSE)), (), type_)

    def word(self, value: Value) -> Word:
        if isinstance(value, Word):
            return value
        if value not in self._constants:
            rules = Formulas.atoms(np.where(self._encodings(value.type).encode(value.ordinal), TRUE, FALSE))
            self._constants[value] = self._place(value.label, rules, (), value.type)
        return self._constants[value]

    def apply(
        self, label: str, kind: Kind, result: NumberFormat | None, operands: Sequence[Value], numbers: tuple[int, ...]
    ) -> Word:
        """The operands are all of one type."""
        read = operands[0].type
        assert read is not None
        operators = self._operators(read)
        constants = tuple(None if isinstance(x, Word) else x.ordinal for x in operands)
        operator = BlockRequest(kind, constants, numbers, None if result == read else result)
        if operators.folds(operator):
            operands = [x for x in operands if isinstance(x, Word)]
        else:
            operator = replace(operator, operands=(None,) * len(operands))
        if (read, operator) not in self._blocks:
            self._blocks[read, operator] = operators.block(operator)
        block, words = self._blocks[read, operator], tuple(map(self.word, operands))
        assert block.inputs == sum(word.width for word in words)
        return self._place(label, block.own, words, result)

    def check_room(self, share_done: float) -> None:
        """Refuse a program that would not fit, judging by the blocks placed so far. No rule has been copied yet."""
        require_room("the network's program", self.size / share_done, self.tokens / share_done)

    def rules(self) -> Formulas:
        code, lengths = np.empty(self.tokens, np.int32), np.empty(self.size, np.int64)
        used = 0
        for number, copy in enumerate(self._copies):
            if number % 1024 == 0:
                progress(f"translating: {number:,} of {len(self._copies):,} operations written")
            rules, end = copy.rules, copy.result.first + copy.result.width
            own = Word(end - len(rules), len(rules))
            code[used : used + len(rules.code)] = rules.renamed(bits_of((*copy.operands, own))).code
            lengths[end - len(rules) : end] = rules.lengths
            used += len(rules.code)
        return Formulas(code, offsets(lengths))

    def names(self) -> Names:
        scratch = numbered("t", self.size - sum(copy.result.width for copy in self._copies))
        parts, used = [], 0
        for copy in self._copies:
            inner = len(copy.rules) - copy.result.width
            parts.append(scratch.text[scratch.starts[used] : scratch.starts[used + inner]])
            parts.append("".join([f"{copy.label}.{bit}\n" for bit in range(copy.result.width)]).encode())
            used += inner
        return Names(b"".join(parts))

    def _place(self, label: str, rules: Formulas, operands: tuple[Word, ...], type_: NumberFormat | None) -> Word:
        width = width_of(type_, self.encoding.name)
        self.size += len(rules)
        self.tokens += len(rules.code)
        result = Word(self.size - width, width, type_)
        self._copies.append(_Copy(rules, operands, label, result))
        return result
