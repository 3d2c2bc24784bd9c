"""What a program of blocks has besides its instances: ports, registers and rounds. All must be the network's.

The program settles, so each printed, attended or loaded word has its final value when it counts. For a recurrent
network the argument is then an induction over the periods. In period n, the registers hold the network's state n and
the streams' words its values of round n. If every goal holds, period n prints what round n does, and loads state n + 1.
"""

from dataclasses import dataclass

import numpy as np

from ...model.execution.kernels import Array
from ...model.logic.blocks import BlockProgram, Role
from ...model.logic.boolean import INPUT
from ...model.networks import Network
from ...model.networks.dataflow import Dataflow
from ...model.numbers.encodings import Encoding
from ...model.rounds import EVERY_ROUND, single_output_timing
from ..words.collapse import require


@dataclass(frozen=True)
class Frame:
    """The program equals the network if, whenever the words `given` equal the dataflow's free operations, in order,
    each of `goal_words` equals its entry of `goal_operations`."""

    given: Array
    goal_words: Array
    goal_operations: Array
    delay: int
    precomputation: int


def frame_of(network: Network, flow: Dataflow, program: BlockProgram, encoding: Encoding) -> Frame:
    """Raises NoCorrespondence."""
    words, ports = program.words, program.ports
    given = np.flatnonzero((words.roles != Role.INSTANCE) & (words.roles != Role.CONSTANT))
    require(len(given) == len(flow.given) and (words.widths[given] == encoding.width).all(), "the state words differ")
    require(len(ports.printed) == len(flow.printed), "the printed words differ")
    require((words.widths[ports.printed] == encoding.printed.width).all(), "the printed words differ")
    require(program.settles, "a word is used before it has settled")
    nodes, rounds = np.array(list(flow.given), np.int64), program.output_rounds
    require(np.array_equal(nodes[np.searchsorted(given, words.inputs)], network.inputs), "the inputs differ")
    if network.feedforward:
        require(not program.period and rounds and rounds.is_single, "the program may print more than once")
        assert rounds is not None
        timing = single_output_timing(int(network.layers[1].max()), rounds.first)
        return Frame(given, ports.printed, np.array(flow.printed), *timing)

    require(program.period, "the program has no clock")
    require(np.array_equal(nodes[words.roles[given] == Role.STREAM], network.stream), "the streams differ")
    in_step = network.reads == EVERY_ROUND and ports.reads == EVERY_ROUND.delayed(program.period)
    require(in_step or not len(network.stream), "the stream is not read once a period")
    registers = words.having(Role.REGISTER)
    require(np.array_equal(nodes[words.roles[given] == Role.REGISTER], network.held), "the registers differ")
    first = encoding.encode_array(network.initial[network.held]).astype(np.int8)
    first[np.isin(network.held, network.inputs)] = INPUT
    require(np.array_equal(words.initial_bits(registers), first.ravel()), "the initial states differ")
    # The program attends if any of its attention bits is set, as the network does if any threshold is met.
    require(
        len(ports.attention) == len(flow.met) and (words.widths[ports.attention] == 1).all(), "the attention differs"
    )
    goal_words = np.concatenate((ports.printed, ports.attention, words.sources(registers)))
    goal_operations = np.array([*flow.printed, *flow.met, *(flow.results[node] for node in network.held)])
    return Frame(given, goal_words, goal_operations, program.period, _printing_phase(network, program))


def _printing_phase(network: Network, program: BlockProgram) -> int:
    """The round of period n in which the program prints, just where the network prints in its round n."""
    wanted, rounds, period = network.output_rounds, program.output_rounds, program.period
    if wanted is None or rounds is None:
        require(wanted is None and rounds is None, "only one side has attention")
        return period - 1
    phase = rounds.first - period * wanted.first
    require(0 <= phase < period and rounds == wanted.delayed(period, phase), "the output rounds do not correspond")
    return phase
