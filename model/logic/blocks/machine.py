"""The simulator of a program of blocks that settles in time. It takes a period in one step."""

from collections.abc import Hashable
from weakref import WeakKeyDictionary

import numpy as np

from ...base import Machine
from ...errors import InternalError
from ...execution.kernels import Array
from ...numbers.values import BITS, Values
from ..boolean import INPUT
from .evaluation import Evaluation
from .program import BlockProgram, Role


class _Step:
    """From the words that last through a period, those that are printed, attended to and loaded."""

    def __init__(self, program: BlockProgram) -> None:
        words, ports = program.words, program.ports
        held = np.flatnonzero((words.roles != Role.INSTANCE) & (words.roles != Role.CONSTANT))
        self.initial, roles = words.initial_bits(held), np.repeat(words.roles[held], words.widths[held])
        self.registers, self.streams = roles == Role.REGISTER, roles == Role.STREAM
        wanted = ports.printed, ports.attention, words.sources(words.having(Role.REGISTER))
        self._ends = np.cumsum([words.widths[part].sum() for part in wanted])[:-1]
        self._evaluation = Evaluation(program, held, np.concatenate(wanted))

    def __call__(self, held: Array) -> list[Array]:
        return np.split(self._evaluation(held[:, None])[:, 0] & 1, self._ends)


_STEPS: WeakKeyDictionary[BlockProgram, _Step] = WeakKeyDictionary()


class WordMachine(Machine):
    """It knows only final values, so it cannot say what the printed words hold in the rounds before they settle.

    `phase` counts the rounds of this period. Without a clock, it counts up to the round in which they settle.
    """

    def __init__(self, program: BlockProgram, input: Values) -> None:
        if program not in _STEPS:
            _STEPS[program] = _Step(program)
        self.step, self.period, self.phase = _STEPS[program], program.period, 0
        self.ready = 0 if program.feedforward else program.printing_height
        self.held = (self.step.initial == 1).astype(np.uint8)
        self.held[self.step.initial == INPUT] = [bool(bit) for bit in input]
        self.stream = self.held[self.step.streams]
        self._results: list[Array] | None = None

    @property
    def knows_printed(self) -> bool:
        return self.phase >= self.ready

    @property
    def stride(self) -> int:
        return max(1, (self.period - 1 if self.period else self.ready) - self.phase)

    def feed(self, values: Values) -> None:
        self.stream[:] = [bool(bit) for bit in values]

    def advance(self, rounds: int) -> None:
        if not self.period:
            self.phase = min(self.ready, self.phase + rounds)
        while self.period and rounds:
            if self.phase == 0:
                self._load(self.step.streams, self.stream)
            taken = min(rounds, self.period - self.phase)
            self.phase, rounds = (self.phase + taken) % self.period, rounds - taken
            if self.phase == 0:
                self._load(self.step.registers, self._settled()[2])

    def attends(self) -> bool:
        return self.phase == self.period - 1 and bool(self._settled()[1].any())

    def printed(self) -> Values:
        if not self.knows_printed:
            raise InternalError("a word was read before it had settled")
        return tuple(BITS[bit] for bit in self._settled()[0].tolist())

    def state(self) -> Hashable:
        return self.phase, self.held.tobytes(), self.stream.tobytes()

    def _load(self, places: Array, bits: Array) -> None:
        if (self.held[places] != bits).any():
            self.held[places], self._results = bits, None

    def _settled(self) -> list[Array]:
        if self._results is None:
            self._results = self.step(self.held)
        return self._results
