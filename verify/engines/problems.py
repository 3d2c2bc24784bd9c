"""What every engine is asked, and how it answers: `engine(problem, job) -> Outcome`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...model.execution.budget import Budget
from ...model.execution.kernels import Array
from ...model.logic.aig import FALSE, Aig, Builder, mapped, source_literals
from ...model.logic.sequential import SequentialBuilder
from ..results import Verdict
from ..system import System
from .cones import trimmed
from .patterns import lane_bits, repeated
from .tapes import Tape

Record = Callable[[str, Aig, int], None]
"""Takes an obligation: its name, a graph, and a literal of it that can never be true."""


@dataclass(frozen=True, eq=False)
class Problem(System):
    """A system that must stay silent: `now` may never hold, and no literal of `printed` may hold for ever after."""

    @staticmethod
    def built(builder: SequentialBuilder, inputs: int, bad: int, stuck: Sequence[int] = ()) -> "Problem":
        aig, initial, following = builder.finish()
        watched = builder.final([bad, *(literal for literal in stuck if literal != FALSE)])
        return Problem(aig, inputs, builder.free - inputs, initial, following, int(watched[0]), watched[1:])

    @property
    def bad(self) -> int:
        return self.now

    @property
    def stuck(self) -> Array:
        return self.printed

    @cached_property
    def start(self) -> tuple[Aig, Array]:
        """The graph of the initial values alone, and their literals in it."""
        return trimmed(self.aig, self.initial)

    @cached_property
    def step(self) -> tuple[Aig, Array]:
        """The graph of one round alone. Its literals are the latches' next values, then `bad`, then `stuck`."""
        return trimmed(self.aig, np.concatenate((self.next, [self.bad], self.stuck)))

    def first_state(self, builder: Builder, inputs: Array) -> Array:
        aig, literals = self.start
        return mapped(builder.embed(aig, np.pad(inputs, (0, aig.sources - self.inputs))), literals)

    def along(self, trace: "Trace", literals: Array) -> Array:
        """The values of some literals, with a row for each round of the trace."""
        tape = Tape(*trimmed(self.aig, np.concatenate((literals, self.next))))
        inputs, rows = repeated(trace.input), []
        state = Tape(*self.start)(inputs)
        for fresh in repeated(trace.stream):
            values, state = np.split(tape(np.concatenate((inputs, fresh, state))), [len(literals)])
            rows.append(lane_bits(values, 0))
        return np.array(rows)


@dataclass(frozen=True, eq=False)
class Trace:
    """Bits for the inputs, and a row of stream bits for each round.

    Without `loop`, the last round is bad. With it, the rounds from `loop` on can repeat for ever, stuck throughout.
    """

    input: Array
    stream: Array
    loop: int | None = None

    def __len__(self) -> int:
        return len(self.stream)


@dataclass(frozen=True)
class Job:
    budget: Budget
    cleared: Callable[[int], None] = lambda rounds: None  # told that no run is bad within so many rounds
    record: Record | None = None  # given obligations that together imply a `proved`


@dataclass(frozen=True)
class Outcome:
    """`method` says how it was proved, or why the verdict is unknown. An engine may raise OutOfBudget instead."""

    verdict: Verdict
    engine: str
    method: str = ""
    trace: Trace | None = None
    cleared: int = 0
    statistics: Mapping[str, int | float] = field(default_factory=dict)


class Unrolling:
    """Up to `rounds` rounds of a problem as one graph, from its initial state or from any state."""

    def __init__(self, problem: Problem, rounds: int, initial: bool = True) -> None:
        self.problem, self.rounds = problem, rounds
        free = problem.inputs + rounds * problem.streams
        self.builder = Builder(free + (0 if initial else problem.latches))
        self.inputs = problem.input_literals
        start = problem.first_state(self.builder, self.inputs) if initial else source_literals(free, problem.latches)
        self.states = [start]
        self.bad: list[int] = []

    def sources(self) -> Array:
        """What the sources of the step graph are in the next round."""
        streams = self.problem.streams
        fresh = source_literals(len(self.inputs) + len(self.bad) * streams, streams)
        return np.concatenate((self.inputs, fresh, self.states[-1]))

    def extend(self, image: Array | None = None) -> int:
        """Add a round, perhaps from a copy of the step graph that is already made. Returns whether it is bad."""
        assert len(self.bad) < self.rounds
        aig, literals = self.problem.step
        results = mapped(self.builder.embed(aig, self.sources()) if image is None else image, literals)
        self.states.append(results[: self.problem.latches])
        self.bad.append(int(results[self.problem.latches]))
        return self.bad[-1]

    def parts(self, values: Array) -> tuple[Array, Array, Array]:
        """Bits or patterns for all sources, split into the inputs, the rounds' streams, and any first state."""
        inputs, streams = self.problem.inputs, self.problem.streams
        free = inputs + self.rounds * streams
        return values[:inputs], values[inputs:free].reshape(self.rounds, streams, *values.shape[1:]), values[free:]

    def trace(self, bits: Array) -> Trace:
        inputs, stream, _ = self.parts(bits)
        return Trace(inputs, stream[: len(self.bad)])
