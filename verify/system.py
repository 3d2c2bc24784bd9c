"""The one transition system that every model lowers to."""

from dataclasses import dataclass

from ..model.execution.kernels import Array
from ..model.logic.aig import Aig, source_literals
from ..model.rounds import EVERY_ROUND, Rounds


@dataclass(frozen=True, eq=False)
class System:
    """An and-inverter graph whose sources are the inputs, then the streams, then the latches.

    An input is chosen once and keeps its value; a stream is free in every round. The system prints in the rounds that
    are in `rounds` and in which `now` holds. A feedforward model has no latches and one round.
    """

    aig: Aig
    inputs: int
    streams: int
    initial: Array  # for each latch, a literal that depends on the inputs alone
    next: Array  # for each latch, a literal
    now: int
    printed: Array
    rounds: Rounds = EVERY_ROUND
    reads: Rounds = EVERY_ROUND  # the model's claim of when its streams matter

    @property
    def latches(self) -> int:
        return len(self.next)

    @property
    def input_literals(self) -> Array:
        return source_literals(0, self.inputs)

    @property
    def stream_literals(self) -> Array:
        return source_literals(self.inputs, self.streams)

    @property
    def latch_literals(self) -> Array:
        return source_literals(self.inputs + self.streams, self.latches)
