"""A network as a register-transfer design: a module for each block, and a bus for each word."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, NoReturn

import numpy as np

from .base import Model
from .errors import InputError
from .execution.kernels import Array
from .logic.blocks import BlockProgram, Role
from .logic.formulas import NOT
from .networks import Network
from .networks.operation_table import Shape
from .rounds import EVERY_ROUND, Rounds

TIMELESS = 0  # the `arrival` of a word that no input changes, and that so needs no register


class Purpose(NamedTuple):
    """What a block computes."""

    shape: Shape
    constants: tuple[int | None, ...]  # for each operand, the ordinal that is built in, or None where a port is read


class Origins(NamedTuple):
    """Where the words of a program come from. Each array has an entry for each word."""

    nodes: Array  # of the network; -1 for a constant
    shapes: tuple[Shape, ...]
    shape_of: Array
    ordinals: Array  # of the constants


@dataclass(frozen=True, eq=False)
class Rtl(Model):
    """It is only written. To run it or to prove something of it, take the file or its netlist.

    Instances settle within a clock cycle, so the rounds of `program` play no part.
    """

    network: Network
    program: BlockProgram
    origins: Origins
    purposes: dict[int, Purpose]  # by block, for those that are needed
    outputs: Array  # words
    needed: Array  # for each word, whether an output or a threshold depends on it
    layers: Array  # for each word, from 1, and at least those of its operands
    arrivals: Array  # for each word, the clock cycle in which it has its value, from 1; or TIMELESS
    latency: int  # the cycles from an input to its output; 0 unless it is pipelined

    @property
    def kind(self) -> str:
        return "rtl"

    @property
    def is_clocked(self) -> bool:
        return self.latency > 0 or not self.network.feedforward

    def _summary(self) -> str:
        return f"rtl of a {self.network._summary()}"

    def _facts(self, items: int) -> list[tuple[str, str]]:
        return [("kind", self.kind), *((name.replace("_", " "), str(value)) for name, value in self.measures().items())]

    def having(self, role: Role) -> Array:
        """The needed words of a role."""
        return np.flatnonzero(self.needed & (self.program.words.roles == role))

    @cached_property
    def delays(self) -> Array:
        """For each word, how many pipeline registers follow it."""
        words, last = self.program.words, self.arrivals.copy()
        read = self.needed[words.readers]
        np.maximum.at(last, words.operands[read], self.arrivals[words.readers[read]])
        last[self.outputs] = self.latency + 1
        return np.where(self.arrivals == TIMELESS, 0, last - self.arrivals)

    @property
    def last_count(self) -> int:
        """The greatest value of the counter of rounds, which is 0 where none is needed."""
        rounds = self.network.output_rounds
        if self.network.feedforward or rounds is None or rounds == EVERY_ROUND:
            return 0
        return rounds.first + rounds.every - 1 if rounds.every else rounds.listed[-1] + 1

    def measures(self) -> dict[str, int | str | float]:
        """`gates` have two inputs, and are counted before synthesis folds the weights into them."""
        words, instances = self.program.words, self.having(Role.INSTANCE)
        gates = np.array([(block.own.code < NOT).sum() for block in self.program.blocks], np.int64)
        data = int(self.delays @ words.widths + words.widths[self.having(Role.REGISTER)].sum())
        return {
            "latency": self.latency,
            "modules": len(self.purposes) + 1,
            "instances": len(instances),
            "gates": int(gates[words.blocks[instances]].sum()),
            "register_bits": data + self.latency + self.last_count.bit_length(),
        }

    @property
    def input_names(self) -> Sequence[str]:
        refuse_rtl()

    @property
    def stream_names(self) -> Sequence[str]:
        refuse_rtl()

    @property
    def output_names(self) -> Sequence[str]:
        refuse_rtl()

    @property
    def output_rounds(self) -> Rounds | None:
        refuse_rtl()

    def start(self, input: object) -> NoReturn:
        refuse_rtl()


def refuse_rtl() -> NoReturn:
    raise InputError("RTL can only be saved, as .sv; synthesise that file, and load its netlist as .aig")
