"""A program of blocks in SC, or as a circuit. Each block is translated once, and the instances stay as they are."""

from dataclasses import replace

import numpy as np

from ...model.logic.blocks import Block, BlockProgram
from ...model.logic.boolean import Ports
from ...model.logic.formulas import Formulas
from ...model.logic.names import numbered
from ...model.logic.programs import Program
from ..translation import Translation
from .circuits import bnl_to_sfc, gate_formulas


def blocks_to_sc(program: BlockProgram) -> Translation[BlockProgram]:
    """SC differs from BNL only in the base rules of the inputs, so the blocks stay too."""
    return Translation(replace(_holding(program), logic="sc"))


def blocks_to_sfc(program: BlockProgram) -> Translation[BlockProgram]:
    return Translation(replace(_holding(program), logic="sfc", blocks=tuple(map(_in_gates, program.blocks))))


def _holding(program: BlockProgram) -> BlockProgram:
    """A feedforward program as one that holds its inputs, and prints in the same round."""
    if not program.feedforward or (rounds := program.output_rounds) is None:
        return program
    return replace(program, feedforward=False, ports=replace(program.ports, rounds=rounds))


def _in_gates(block: Block) -> Block:
    count, inputs = len(block.rules), block.inputs
    rules = block.rules.replaced(np.arange(inputs), Formulas.atoms(np.arange(inputs)))
    circuit = bnl_to_sfc(Program(numbered("v", count), Ports(np.zeros(0)), np.zeros(count, np.int8), rules)).model
    gates = len(circuit.labels)
    variable_of = np.concatenate((np.arange(inputs), gates + np.arange(inputs, count), inputs + np.arange(gates)))
    own = Formulas.join([gate_formulas(circuit, 0), Formulas.atoms(circuit.outputs[inputs:])]).renamed(variable_of)
    return Block.of(block.name, block.operands, block.result, own, gates)
