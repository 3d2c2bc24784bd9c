"""One pass over the instances, which reduces all their claims to a few lemmas.

The argument is an induction over the instances, each after those that it reads. Suppose that its operands equal the
operations that they claim, whose results are all valid words. Its lemma says that its block, fed with those results
and with the bits of its constants, gives the result of the operation that it claims itself. The lemma is stated for
all valid words in place of those results, so nothing in it is particular to the instance, and many share it.
"""

from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...model.execution.kernels import Array
from ...model.logic.aig import Builder, mapped, source_literals
from ...model.logic.blocks import BlockProgram, Role
from ...model.logic.blocks.evaluation import needed_words
from ...model.logic.formulas import offsets, spans
from ...model.networks.dataflow import Operation
from ...model.networks.operation_table import OperationTable
from ..lowering.blocks import lower_block
from ..words.lemmas import Lemma
from .claims import NONE, claims_of
from .frame import Frame

_COMPARED_AT_ONCE = 100_000


class Statement(NamedTuple):
    """A block, fed with `taps`, computes the operation numbered `goal`."""

    block: int
    operations: tuple[Operation, ...]
    taps: tuple[int | bytes, ...]  # for each operand of the block: an operation, or constant bits
    goal: int


class Wiring:
    """Every goal holds if `unexplained` is empty and the lemmas of all `statements()` hold."""

    def __init__(self, program: BlockProgram, table: OperationTable, frame: Frame, encoding: str) -> None:
        self.program, self.table, self.encoding = program, table, encoding
        words = self.words = program.words
        self.claims = claims = claims_of(program, table, frame)
        self.widths, self._lowered = table.widths(encoding), cache(lambda block: lower_block(program.blocks[block]))
        is_instance = words.roles == Role.INSTANCE
        self.instances = np.flatnonzero(needed_words(words, frame.goal_words, ~is_instance) & is_instance)
        unfit = (claims[self.instances] == NONE) | (self.widths[claims[self.instances]] != words.widths[self.instances])
        missed = frame.goal_words[~self._equal(frame.goal_words, frame.goal_operations)]
        self.unexplained = np.union1d(self.instances[unfit], missed)
        """The words that no lemma can be stated for."""
        fit = self.instances[~unfit]
        self.regular, others = self._split(fit, np.ones(len(table.operands), np.bool_))
        self._individual, others = others, self._split(others, ~table.is_constant[table.operands])[1]
        copies = np.diff(words.starts)[others] == 1
        copies[copies] = claims[words.sources(others[copies])] == claims[others[copies]]
        self.irregular = others[~copies]
        """These read other words than their operations do, so they are likely faults."""

    def statements(self) -> dict[Statement, list[int]]:
        """Each distinct statement, with the instances that rest on it, or with the first few."""
        assert not len(self.unexplained)
        found: dict[Statement, list[int]] = {}
        keys = self.words.blocks[self.regular].astype(np.int64) << 32 | self.table.shape_of[self.claims[self.regular]]
        order = np.argsort(keys, kind="stable")
        for alike in np.split(self.regular[order], 1 + np.flatnonzero(np.diff(keys[order]))) if len(order) else ():
            found.setdefault(self._general_statement(int(alike[0])), []).extend(alike[:256].tolist())
        for word in self._individual.tolist():
            found.setdefault(self.statement(word)[0], []).append(word)
        return found

    def statement(self, word: int) -> tuple[Statement, list[int]]:
        """With the instance's own constants; and the dataflow's operation behind each free one."""
        words, table, claim = self.words, self.table, int(self.claims[word])
        read = words.operands[words.starts[word] : words.starts[word + 1]].tolist()
        tapped = [int(self.claims[operand]) for operand in read if words.roles[operand] != Role.CONSTANT]
        claimed = table[claim]
        computed = claim not in tapped and claimed.kind != "free"
        index = {
            operation: k for k, operation in enumerate(dict.fromkeys([*tapped, *claimed.operands * computed, claim]))
        }
        operations = [table[k] if table.is_constant[k] else Operation("free", table[k].type) for k in index]
        if computed:
            operations[-1] = claimed._replace(operands=tuple(index[operand] for operand in claimed.operands))
        taps = tuple(
            words.initial_bits(np.array([operand])).tobytes()
            if words.roles[operand] == Role.CONSTANT
            else index[int(self.claims[operand])]
            for operand in read
        )
        free = [k for k, operation in zip(index, operations, strict=True) if operation.kind == "free"]
        return Statement(int(words.blocks[word]), tuple(operations), taps, index[claim]), free

    def lemma(self, statement: Statement) -> Lemma:
        aig, results = self._lowered(statement.block)
        stride, ports = int(self.widths.max()), self.program.blocks[statement.block].widths.tolist()
        tapped = [(tap, width) for tap, width in zip(statement.taps, ports, strict=True) if isinstance(tap, int)]
        taps = np.array([tap * stride + bit for tap, width in tapped for bit in range(width)], np.int32)
        if len(tapped) < len(ports):
            builder, sources = Builder(len(taps)), iter(source_literals(0, len(taps)).tolist())
            tied = [
                bit
                for tap, width in zip(statement.taps, ports, strict=True)
                for bit in (tap if isinstance(tap, bytes) else islice(sources, width))
            ]
            results = mapped(builder.embed(aig, tied), results)
            aig = builder.graph()
        cone = taps.tobytes(), aig.gates.tobytes(), results.astype(np.int32).tobytes()
        return Lemma(self.encoding, stride, statement.operations, statement.goal, *cone)

    def _general_statement(self, word: int) -> Statement:
        """For a regular instance: with any words in place of its operands, constants too."""
        shape = self.table.shapes[self.table.shape_of[self.claims[word]]]
        operands = tuple(range(shape.arity))
        operations = (
            *[Operation("free", shape.read)] * shape.arity,
            Operation(shape.kind, shape.type, operands, shape.numbers),
        )
        return Statement(int(self.words.blocks[word]), operations, operands, shape.arity)

    def _split(self, instances: Array, counted: Array) -> tuple[Array, Array]:
        """Those whose operands equal, one for one, the `counted` operands of their operations; and the others."""
        words, table, claims = self.words, self.table, self.claims[instances]
        starts, operands, degrees = offsets(counted)[table.starts], table.operands[counted], np.diff(words.starts)
        matches = (degrees[instances] == np.diff(starts)[claims]) & (degrees[instances] > 0)
        alike, counts = np.flatnonzero(matches), degrees[instances[matches]]
        ours = words.operands[spans(words.starts[instances[alike]], counts)]
        equal = self._equal(ours, operands[spans(starts[claims[alike]], counts)])
        matches[np.repeat(alike, counts)[~equal]] = False
        return instances[matches], instances[~matches]

    def _equal(self, some: Array, operations: Array) -> Array:
        """For each word and operation, whether the word claims the operation, or is a constant with its very bits."""
        words, table = self.words, self.table
        equal: Array = self.claims[some] == operations
        constant = (words.roles[some] == Role.CONSTANT) & table.is_constant[operations]
        comparable = np.flatnonzero(constant & (words.widths[some] == self.widths[operations]))
        pairs, which = np.unique(some[comparable].astype(np.int64) << 32 | operations[comparable], return_inverse=True)
        same = np.zeros(len(pairs), np.bool_)
        for first in range(0, len(pairs), _COMPARED_AT_ONCE):
            ours, theirs = np.divmod(pairs[first : first + _COMPARED_AT_ONCE], 1 << 32)
            bits = words.initial_bits(ours) == table.constant_bits(theirs, self.encoding)
            same[first : first + len(ours)] = np.logical_and.reduceat(bits, offsets(words.widths[ours])[:-1])
        equal[comparable] = same[which]
        return equal
