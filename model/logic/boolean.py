"""What programs and circuits have in common: named bits, some of them printed, attended to or streamed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..base import Model
from ..execution.kernels import Array
from ..numbers.encodings import Encoding
from ..rounds import EVERY_ROUND, Rounds
from .names import Names

INPUT = -1  # in an array of initial values: the position has none


def _none() -> Array:
    return np.zeros(0, np.int32)


@dataclass(frozen=True, eq=False)
class Ports:
    """Positions are kept in ascending order, which is the order of the bits that they carry.

    With attention positions, `rounds` is ignored. A stream position takes a fresh value in every round, whatever its
    rule and initial value say, and is not part of the input.
    """

    printed: Array
    attention: Array = field(default_factory=_none)
    rounds: Rounds = EVERY_ROUND
    stream: Array = field(default_factory=_none)
    reads: Rounds = EVERY_ROUND  # a claim: the rounds in which the stream matters
    encoding: Encoding | None = None  # a claim: the inputs and printed bits are words of this encoding
    by_name: bool = False  # gene networks: `equiv` pairs the ports by name, not by position

    def __post_init__(self) -> None:
        for name in ("printed", "attention", "stream"):
            listed = np.sort(np.asarray(getattr(self, name), np.int32))  # np.unique would load numpy.ma, in 30 ms
            object.__setattr__(
                self, name, listed if len(listed) < 2 else listed[np.append(True, listed[1:] > listed[:-1])]
            )

    def delayed(self, delay: int, precomputation: int = 0) -> "Ports":
        """The same positions in a model whose round delay × n + precomputation stands for round n."""
        return replace(
            self, rounds=self.rounds.delayed(delay, precomputation), reads=self.reads.delayed(delay, precomputation)
        )


@dataclass(frozen=True, eq=False)
class BooleanModel(Model):
    """A BNL program, an SC program or a self-feeding circuit."""

    names: Names
    ports: Ports

    @property
    def stream_names(self) -> Sequence[str]:
        return self.names.pick(self.ports.stream)

    @property
    def output_names(self) -> Sequence[str]:
        return self.names.pick(self.ports.printed)

    @property
    def output_rounds(self) -> Rounds | None:
        return None if len(self.ports.attention) else self.ports.rounds

    @property
    def stream_rounds(self) -> Rounds:
        return self.ports.reads


@dataclass(frozen=True, eq=False)
class InitialisedModel(BooleanModel):
    """A model in which each position starts as 0 or 1, or is an input."""

    initial: Array  # int8: 0, 1 or INPUT

    @property
    def inputs(self) -> Array:
        given = self.initial == INPUT
        given[self.ports.stream] = False
        return np.flatnonzero(given).astype(np.int32)

    @property
    def input_names(self) -> Sequence[str]:
        return self.names.pick(self.inputs)

    def first_state(self, input: Sequence[object]) -> Array:
        state: Array = (self.initial == 1).astype(np.uint8)
        state[self.inputs] = [bool(bit) for bit in input]
        return state
