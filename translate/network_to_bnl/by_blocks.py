"""A network as a program of blocks: one block for each shape of operation, and one instance for each operation."""

from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np

from ...model.execution.budget import progress
from ...model.execution.kernels import Array
from ...model.logic.blocks import Block, BlockProgram, Port, Role, Words
from ...model.logic.blocks.timing import timing_of
from ...model.logic.boolean import INPUT, Ports
from ...model.logic.formulas import Formulas, offsets
from ...model.logic.names import Names
from ...model.networks import Network
from ...model.networks.dataflow import Dataflow
from ...model.networks.operation_table import Shape
from ...model.numbers.encodings import Encoding
from ...model.rounds import EVERY_ROUND, single_output_timing
from ..arithmetic.blocks import BlockRequest, OperatorsFactory
from ..arithmetic.compact.operators import CompactOperators
from ..translation import Translation


def network_to_blocks(
    network: Network, encoding: str | None = None, operators: OperatorsFactory | None = None
) -> Translation[BlockProgram]:
    """An equivalent program. Each word has the name of its operation, as the words of a flat translation do."""
    ports, flow = network.words(encoding), Dataflow(network.graph)
    progress(f"translating {flow.attention:,} operations")
    wiring = _Wiring(network, flow, ports, operators or CompactOperators)
    return replace((_feedforward if network.feedforward else _recurrent)(wiring), encoding=ports)


class _Library:
    """The blocks so far."""

    def __init__(self, encoding: str, operators: OperatorsFactory, several_types: bool) -> None:
        self.several_types = several_types
        self.blocks: list[Block] = []
        self._operators = cache(lambda type_: operators(Encoding(type_, encoding)))
        self._numbers: dict[tuple[Shape, tuple[int | None, ...]], int] = {}
        self._names: Counter[str] = Counter()

    def number(self, shape: Shape, constants: tuple[int | None, ...]) -> int:
        """Of the block with these constants built in. The other operands are None."""
        if (shape, constants) not in self._numbers:
            operator = BlockRequest(
                shape.kind, constants, shape.numbers, None if shape.type == shape.read else shape.type
            )
            block = self._operators(shape.read).block(operator)
            name = shape.kind + f"{block.result.width}" * (self.several_types and shape.kind != "steps")
            if shape.kind == "scale":
                name += f"_by_{shape.numbers[0]}".replace("-", "minus_")
            self._numbers[shape, constants] = self._add(name, block)
        return self._numbers[shape, constants]

    def copy(self, width: int) -> int:
        """The number of a new block that passes a word on."""
        rules = Formulas.atoms(np.arange(width))
        return self._add("copy", Block.of("copy", [Port("a", width)], Port("y", width), rules))

    def _add(self, name: str, block: Block) -> int:
        self._names[name] += 1
        self.blocks.append(replace(block, name=name + f"_v{self._names[name]}" * (self._names[name] > 1)))
        return len(self.blocks) - 1


class _Wiring:
    """A row for each operation but the last, which only says whether any threshold is met."""

    def __init__(self, network: Network, flow: Dataflow, encoding: Encoding, operators: OperatorsFactory) -> None:
        self.network, self.flow, self.encoding = network, flow, encoding
        self.table = table = flow.table
        self.library = _Library(encoding.name, operators, len(network.graph.types) > 1)
        self.roles = np.where(table.is_constant, Role.CONSTANT, Role.INSTANCE).astype(np.int8)
        self.roles[list(flow.given.values())] = Role.INPUT
        self.kept = np.arange(len(table)) < flow.attention
        # Bounds and tables are built in. A weight stays a word, so that all products share one block and one lemma.
        built_in = table.of_kind("select", "at_least")[table.readers] & table.is_constant[table.operands]
        self.wired = self.kept[table.readers] & ~built_in
        self.blocks = self._blocks(np.unique(table.readers[built_in]))

    def words(self, sources: dict[int, int], copied: dict[str, int]) -> tuple[Words, Array]:
        """The words, and each operation's.

        `sources` has the operation that each register loads. A copy of each of `copied` comes last, under that name.
        """
        table, widths = self.table, self.table.widths(self.encoding.name)
        copies = np.array(list(copied.values()), np.int64)
        readers = np.concatenate((table.readers[self.wired], list(sources), len(table) + np.arange(len(copies))))
        read = np.concatenate((table.operands[self.wired], list(sources.values()), copies)).astype(np.int64)
        kept = self.kept & ~table.is_constant
        kept[read] = True
        word_of, rows = np.cumsum(kept) - 1, np.flatnonzero(kept)
        degrees = np.bincount(readers.astype(np.int64), minlength=len(table) + len(copies))
        copying = {width: self.library.copy(width) for width in np.unique(widths[copies]).tolist()}
        labels = table.labels.characters[np.repeat(kept, np.diff(table.labels.starts))]
        words = Words(
            Names(labels.tobytes()) + Names.of(copied),
            np.append(self.roles[rows], np.full(len(copies), Role.INSTANCE, np.int8)),
            widths[np.append(rows, copies)],
            np.append(self.blocks[rows], np.array([copying[width] for width in widths[copies].tolist()], np.int32)),
            offsets(degrees[np.append(kept, np.ones(len(copies), np.bool_))]),
            word_of[read[np.argsort(readers, kind="stable")]].astype(np.int32),
            np.concatenate(
                (self._first_state(), table.constant_bits(rows[table.is_constant[rows]], self.encoding.name))
            ),
        )
        return words, word_of

    def _first_state(self) -> Array:
        """The bits of the given nodes, whose operations come first."""
        network, nodes = self.network, np.array(list(self.flow.given), np.int64)
        bits = np.zeros((len(nodes), self.encoding.width), np.int8)
        held = np.isin(nodes, network.held)
        bits[held] = self.encoding.encode_array(network.initial[nodes[held]])
        bits[np.isin(nodes, network.inputs)] = INPUT
        return bits.ravel()

    def _blocks(self, with_constants: Array) -> Array:
        table, library = self.table, self.library
        plain = self.kept & (self.roles == Role.INSTANCE)
        plain[with_constants] = False
        of_shape = np.full(len(table.shapes), -1, np.int32)
        for number in np.unique(table.shape_of[plain]).tolist():
            of_shape[number] = library.number(table.shapes[number], (None,) * table.shapes[number].arity)
        blocks: Array = of_shape[table.shape_of]
        for index in with_constants.tolist():
            read = table.operands[table.starts[index] : table.starts[index + 1]]
            constants = np.where(table.is_constant[read], table.ordinals[read], None)  # type: ignore[call-overload]
            blocks[index] = library.number(table.shapes[table.shape_of[index]], tuple(constants.tolist()))
        return blocks


def _feedforward(wiring: _Wiring) -> Translation[BlockProgram]:
    """Words are printed in their order, so each output is copied to the end."""
    network, flow = wiring.network, wiring.flow
    names = [f"n{node}" + ".out" * (node in flow.given) for node in network.outputs.tolist()]
    words, _ = wiring.words({}, dict(zip(names, flow.printed, strict=True)))
    ports = Ports(np.arange(len(words) - len(names), len(words)), encoding=wiring.encoding)
    program = BlockProgram(tuple(wiring.library.blocks), words, ports, feedforward=True)
    return Translation(program, *single_output_timing(int(network.layers[1].max()), program.timing.depth))


def _recurrent(wiring: _Wiring) -> Translation[BlockProgram]:
    """The period is as short as lets every register's operand, and every threshold's bit, settle."""
    network, flow = wiring.network, wiring.flow
    sources = {flow.given[node]: flow.results[node] for node in network.held}
    wiring.roles[list(sources)] = Role.REGISTER
    wiring.roles[[flow.given[node] for node in network.stream.tolist()]] = Role.STREAM
    words, word_of = wiring.words(sources, {})
    blocks, met = tuple(wiring.library.blocks), word_of[flow.met]
    final = timing_of(blocks, words).final
    period = 1 + max(1, int(final[word_of[list(sources.values())]].max(initial=0)), int(final[met].max(initial=0)) + 1)
    printing = period - 1 if len(met) else int(len(network.stream) > 0)
    rounds = EVERY_ROUND if len(met) else network.rounds.delayed(period, printing)
    reads = network.reads.delayed(period) if len(network.stream) else EVERY_ROUND
    ports = Ports(word_of[flow.printed], met, rounds, reads=reads, encoding=wiring.encoding)
    return Translation(BlockProgram(blocks, words, ports, period), period, printing)
