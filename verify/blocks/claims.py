"""Which operation each word of the program claims to be. A claim is a hint: `wiring.py` believes none."""

import numpy as np

from ...model.execution.kernels import Array, linear_kernel
from ...model.logic.blocks import Block, BlockProgram, Role
from ...model.networks.operation_table import OperationTable
from .frame import Frame

NONE = -1


def claims_of(program: BlockProgram, table: OperationTable, frame: Frame) -> Array:
    """By its name; or else by its place, as an operand of a word that has a claim. A constant claims nothing."""
    words = program.words
    claims = np.where(words.roles == Role.INSTANCE, table.labels.find(words.names), NONE).astype(np.int32)
    computed = words.roles[frame.goal_words] == Role.INSTANCE
    claims[frame.goal_words[computed]] = frame.goal_operations[computed]
    claims[frame.given] = np.flatnonzero(table.of_kind("free"))
    unclaimed = (claims == NONE) & (words.roles == Role.INSTANCE)
    if unclaimed.any():
        copies = np.array([_only_copies(block) for block in program.blocks])[words.blocks]
        order = words.layering[0][words.roles[words.layering[0]] == Role.INSTANCE]
        spelled = table.starts, table.operands, table.is_constant
        _pass_down(order, words.starts, words.operands, copies, *spelled, unclaimed, claims)
    return claims


def _only_copies(block: Block) -> bool:
    return bool(np.array_equal(block.own.code, np.arange(block.inputs)))


@linear_kernel
def _pass_down(
    order: Array,
    starts: Array,
    operands: Array,
    copies: Array,
    their_starts: Array,
    theirs: Array,
    is_constant: Array,
    unclaimed: Array,
    claims: Array,
) -> None:
    """An instance with fewer operands than its operation is taken to have the constants built in."""
    for word in order[::-1]:
        claim, at = claims[word], starts[word]
        if claim == NONE:
            continue
        first, end = (0, 1) if copies[word] else (their_starts[claim], their_starts[claim + 1])
        built_in = starts[word + 1] - at < end - first
        for edge in range(first, end):
            operation = claim if copies[word] else theirs[edge]
            if at < starts[word + 1] and not (built_in and is_constant[operation]):
                if unclaimed[operands[at]]:
                    claims[operands[at]], unclaimed[operands[at]] = operation, False
                at += 1
