"""Blocks, and the instances of a program of blocks, as graphs."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...model.execution.kernels import Array
from ...model.logic.aig import Aig, Builder, mapped, source_literals
from ...model.logic.blocks import Block, BlockProgram, Role
from ...model.logic.blocks.evaluation import needed_words
from ...model.logic.formulas import offsets, spans
from .boolean import lower_formulas


@dataclass(frozen=True, eq=False)
class LoweredWords:
    """Words in a graph, in the order of their making.

    Word k is `bits[starts[k]:starts[k + 1]]`, and made the nodes from `ends[k - 1]` up to `ends[k]`. Word 0 stands for
    all that was given, with the nodes that were there before.
    """

    bits: Array
    starts: Array
    ends: Array
    levels: Array  # for each word, its longest path of instances; they never fall

    @staticmethod
    def none(builder: Builder) -> "LoweredWords":
        """All that has been built so far counts as given."""
        zeros = np.zeros(2, np.int32)
        return LoweredWords(zeros[:0], zeros, np.array([builder.graph().nodes]), zeros[:1])

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, word: int) -> Array:
        return self.bits[self.starts[word] : self.starts[word + 1]]


def lower_block(block: Block) -> tuple[Aig, Array]:
    """A graph over the operands' bits, and the literals of the result's final value."""
    builder, values = Builder(block.inputs), np.zeros(len(block.rules), np.int32)
    values[: block.inputs] = source_literals(0, block.inputs)
    lower_formulas(builder, block.rules, values, np.zeros(len(values), np.bool_), block.order)
    return builder.graph(), values[len(values) - block.result.width :]


def lower_words(
    builder: Builder, program: BlockProgram, given: Array, literals: Array, wanted: Array
) -> tuple[Array, LoweredWords]:
    """The final values of the words `wanted`, if the words `given` have these literals; and all the words between."""
    words = program.words
    first, constants = offsets(words.widths), words.having(Role.CONSTANT)
    bits = np.full(first[-1], -1, np.int32)

    def places(chosen: Array) -> Array:
        return spans(first[chosen], words.widths[chosen])

    bits[places(constants)], bits[places(given)] = words.initial_bits(constants), literals
    is_instance, levels = words.roles == Role.INSTANCE, words.layering[1]
    order = np.flatnonzero(needed_words(words, wanted, ~is_instance) & is_instance)
    order = order[np.argsort(levels[order], kind="stable")]
    lowered, ends = cache(lambda number: lower_block(program.blocks[number])), [builder.graph().nodes]
    for word in order.tolist():
        aig, result = lowered(int(words.blocks[word]))
        operands = bits[places(words.operands[words.starts[word] : words.starts[word + 1]])]
        assert (operands >= 0).all(), "a wanted word depends on one that is not given"
        bits[first[word] : first[word + 1]] = mapped(builder.embed(aig, operands), result)
        ends.append(builder.graph().nodes)
    starts = offsets(np.append(len(literals), words.widths[order]))
    made = LoweredWords(np.append(literals, bits[places(order)]), starts, np.array(ends), np.append(0, levels[order]))
    return bits[places(wanted)], made
