"""A network as RTL: its program of blocks, without what no output needs, and cut into clock cycles."""

from itertools import takewhile

import numpy as np

from ..model.errors import InputError
from ..model.execution.kernels import Array
from ..model.logic.blocks import BlockProgram, Role, Words
from ..model.logic.formulas import spans
from ..model.networks import Network
from ..model.networks.dataflow import Dataflow
from ..model.networks.operation_table import OperationTable
from ..model.rounds import single_output_timing
from ..model.rtl import TIMELESS, Origins, Purpose, Rtl
from .arithmetic.blocks import OperatorsFactory
from .network_to_bnl.by_blocks import network_to_blocks
from .translation import Translation


def network_to_rtl(network: Network, pipeline: bool, operators: OperatorsFactory | None = None) -> Translation[Rtl]:
    """With `pipeline`, each layer takes a clock cycle. A recurrent network takes one for each round."""
    if pipeline and not network.feedforward:
        raise InputError(
            "a recurrent network cannot be pipelined, since each round needs the one before; leave out --pipeline"
        )
    blocks = network_to_blocks(network, "binary", operators)
    program, words = blocks.model, blocks.model.words
    # A feedforward program copies its outputs to its end, which a wire does here.
    outputs = words.sources(program.ports.printed) if network.feedforward else program.ports.printed
    needed = _cone(words, np.concatenate((outputs, program.ports.attention)).astype(np.int64))
    instances = np.flatnonzero(needed & (words.roles == Role.INSTANCE))

    table = Dataflow(network.graph).table
    operations = table.labels.find(words.names)
    origins = Origins(_nodes(words), table.shapes, table.shape_of[operations], table.ordinals[operations])
    layers, varies = _layers(network, words, instances, origins.nodes)
    rtl = Rtl(
        network,
        program,
        origins,
        _purposes(program, instances, table, operations),
        outputs,
        needed,
        layers,
        arrivals=np.where(varies, layers if pipeline else 1, TIMELESS),
        latency=int(layers[outputs].max(initial=1)) if pipeline else 0,
        caveats=network.caveats,
    )
    timing = single_output_timing(int(network.layers[1].max()), rtl.latency) if network.feedforward else (1, 0)
    return Translation(rtl, *timing, encoding=blocks.encoding)


def _cone(words: Words, roots: Array) -> Array:
    """For each word, whether one of the roots depends on it."""
    reached, degrees, fresh = np.zeros(len(words), np.bool_), np.diff(words.starts), roots
    while len(fresh):
        reached[fresh] = True
        read = words.operands[spans(words.starts[fresh], degrees[fresh])]
        fresh = np.unique(read[~reached[read]])
    return reached


def _nodes(words: Words) -> Array:
    """A word's name starts with its node, as in `n7.mul2`, unless it is a constant."""
    numbers = (int("".join(takewhile(str.isdigit, name[1:]))) if name[0] == "n" else -1 for name in words.names)
    return np.fromiter(numbers, np.int64, len(words))


def _layers(network: Network, words: Words, instances: Array, nodes: Array) -> tuple[Array, Array]:
    """Each word's layer, and whether an input or a register can change it."""
    layers = np.ones(len(words), np.int64)
    if network.feedforward:
        layers[instances] = np.maximum(1, network.layers[1][nodes[instances]])
    varies = (words.roles != Role.CONSTANT) & (words.roles != Role.INSTANCE)
    for group in words.groups(instances):
        read = words.read_by(group)
        layers[group] = np.maximum(layers[group], layers[read].max(axis=1, initial=1))
        varies[group] = varies[read].any(axis=1)
    return layers, varies


def _purposes(program: BlockProgram, instances: Array, table: OperationTable, operations: Array) -> dict[int, Purpose]:
    """Each block's, from its first instance. A block with fewer ports than operands has the constants built in."""
    purposes = {}
    numbers, firsts = np.unique(program.words.blocks[instances], return_index=True)
    for number, index in zip(numbers.tolist(), operations[instances[firsts]].tolist(), strict=True):
        shape, read = table.shapes[table.shape_of[index]], table[index].operands
        built_in = len(program.blocks[number].operands) < shape.arity
        constants = tuple(int(table.ordinals[k]) if built_in and table.is_constant[k] else None for k in read)
        purposes[number] = Purpose(shape, constants)
    return purposes
