"""The first link of the chain: a program of blocks that has been proved to be the network, a word at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model.base import Model
from ...model.execution.kernels import Array
from ...model.logic.aig import Builder
from ...model.logic.blocks import BlockProgram
from ...model.networks import Network
from ...model.networks.dataflow import Dataflow
from ...model.numbers.encodings import Encoding
from ..blocks.frame import Frame, frame_of
from ..blocks.proof import prove_blocks
from ..engines.patterns import packed
from ..equivalence.ports.legal_inputs import Bounds, LegalInputs, any_words
from ..findings import Finding
from ..lowering.blocks import LoweredWords, lower_words
from ..words.prover import Prover
from ..words.samples import draw_within

Translator = Callable[[Network, str, bool], Model]
"""From a network, an encoding and whether to keep blocks, a program. Nothing is believed about it."""


class Round(NamedTuple):
    """The literals of one round of the network."""

    printed: Array
    met: Array  # for each threshold
    following: Array  # the state after it
    words: LoweredWords


@dataclass(frozen=True, eq=False)
class Link:
    """`prove_blocks` shows just what `Frame` says: on valid words, the goal words are the network's operations.

    So nothing else is taken from the program: not its ports, its clock or its first state.
    """

    network: Network
    program: BlockProgram
    encoding: Encoding
    bounds: Bounds  # of the inputs, and then of the streams
    frame: Frame
    given: Array  # the node of each of the frame's given words
    finding: Finding

    @staticmethod
    def proved(network: Network, program: Model, encoding: Encoding, bounds: Bounds, prover: Prover) -> "Link | str":
        """The link, or why there is none."""
        assert isinstance(program, BlockProgram)
        finding = prove_blocks(network, program, encoding, prover, bounds)
        if finding.verdict != "proved":
            return f"the network's own translation was not proved: {finding.reason or 'it differs from the network'}"
        flow = Dataflow(network.graph)
        frame = frame_of(network, flow, program, encoding)
        return Link(network, program, encoding, bounds, frame, np.array(list(flow.given), np.int64), finding)

    @property
    def input_bounds(self) -> Bounds:
        return self.bounds[: len(self.network.inputs)]

    @property
    def stream_bounds(self) -> Bounds:
        return self.bounds[len(self.network.inputs) :]

    @cached_property
    def inputs(self) -> LegalInputs:
        return any_words(self.encoding, self.input_bounds)

    @cached_property
    def streams(self) -> LegalInputs:
        return any_words(self.encoding, self.stream_bounds)

    @property
    def state_bits(self) -> int:
        return len(self.network.held) * self.encoding.width

    def first_state(self, inputs: Array) -> Array:
        """The literals of the held nodes, from those of the inputs."""
        network, width = self.network, self.encoding.width
        state = self.encoding.encode_array(network.initial).astype(np.int32).reshape(-1, width)
        state[network.inputs] = inputs.reshape(-1, width)
        first: Array = state[network.held].ravel()
        return first

    def round(self, builder: Builder, taken: Array, state: Array | None = None) -> Round:
        """A feedforward network on its inputs, or a recurrent one on its streams and its state."""
        network, width = self.network, self.encoding.width
        nodes = np.full((len(network.names), width), -1, np.int32)
        nodes[network.inputs if state is None else network.stream] = taken.reshape(-1, width)
        if state is not None:
            nodes[network.held] = state.reshape(-1, width)
        frame, given = self.frame, nodes[self.given].ravel()
        goals, words = lower_words(builder, self.program, frame.given, given, frame.goal_words)
        printed = len(network.outputs) * self.encoding.printed.width
        held = len(goals) - (0 if state is None else len(state))
        return Round(goals[:printed], goals[printed:held], goals[held:], words)

    def likely(self, random: np.random.Generator, words: int, bounds: Bounds | None = None) -> Array:
        """Patterns of binary words, as `LegalInputs` takes them. By default, for the inputs and then the streams."""
        low, high = np.array(self.bounds if bounds is None else bounds, np.int64).reshape(-1, 2).T
        if not len(low):
            return np.zeros((0, words), np.uint64)
        ordinals = random.permutation(draw_within(self.encoding.format, random, 64 * words, low, high))
        return packed(Encoding(self.encoding.format, "binary").encode_array(ordinals).reshape(64 * words, -1).T)
