"""Blocks as graphs."""

import numpy as np

from ...model.execution.kernels import Array
from ...model.logic.aig import Aig, Builder, source_literals
from ...model.logic.blocks import Block
from .boolean import lower_formulas


def lower_block(block: Block) -> tuple[Aig, Array]:
    """A graph over the operands' bits, and the literals of the result's final value."""
    builder, values = Builder(block.inputs), np.zeros(len(block.rules), np.int32)
    values[: block.inputs] = source_literals(0, block.inputs)
    lower_formulas(builder, block.rules, values, np.zeros(len(values), np.bool_), block.order)
    return builder.graph(), values[len(values) - block.result.width :]
