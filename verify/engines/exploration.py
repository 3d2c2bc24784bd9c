"""Explicit breadth-first search: every reachable state under every value of the streams, many to a machine word."""

from collections.abc import Iterator

import numpy as np

from ...model.errors import OutOfBudget
from ...model.execution.budget import progress
from ...model.execution.kernels import Array
from ...model.logic.aig import Builder
from .invariants import record_invariant
from .patterns import packed, unpacked
from .problems import Job, Outcome, Problem, Trace
from .tapes import Tape

_FREE_BITS = 26
_STATE_BYTES = 2**29
_LANES = 4096


def explorable(problem: Problem) -> bool:
    return max(problem.inputs, problem.streams) <= _FREE_BITS


def explore(problem: Problem, job: Job) -> Outcome:
    if not explorable(problem):
        return Outcome("unknown", "enumeration", f"{problem.inputs + problem.streams} free bits are too many to list")
    search = _Search(problem)
    for numbers in _ranges(0, 1 << problem.inputs):
        job.budget.check()
        inputs = _spelled(numbers, problem.inputs)
        search.add(np.concatenate((inputs[search.held], search.start(inputs))), -1 - numbers)
    done = depth = 0
    while done < len(search.states):
        level_end = len(search.states)
        for numbers in _ranges(done << problem.streams, level_end << problem.streams):
            job.budget.check()
            progress(f"exploring: round {depth}, {len(search.states):,} states")
            if (bad := search.expand(numbers)) is not None:
                return Outcome("refuted", "enumeration", trace=search.trace(bad))
        done, depth = level_end, depth + 1
        job.cleared(depth)
    if job.record:
        record_invariant(problem, search.membership, job.record)
    method = f"all {done:,} reachable states were visited, under every value of the streams"
    return Outcome("proved", "enumeration", method, statistics={"states": done, "rounds": depth})


def _ranges(begin: int, end: int) -> Iterator[Array]:
    """The numbers in blocks. The last is filled up to whole words with its last number."""
    for first in range(begin, end, _LANES):
        yield np.minimum(first + np.arange(min(_LANES, -((first - end) // 64) * 64)), end - 1)


def _spelled(numbers: Array, bits: int) -> Array:
    return packed((numbers >> np.arange(bits)[:, None] & 1).astype(np.uint8))


class _Search:
    """A state is the inputs that later rounds read, then the latches. A move is state << streams | stream bits."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.start, self.step = problem, Tape(*problem.start), Tape(*problem.step)
        aig, literals = problem.step
        self.held = np.flatnonzero(aig.cone(literals)[1 : 1 + problem.inputs])
        self.width = len(self.held) + problem.latches
        self.states: list[bytes] = []
        self.origin: dict[bytes, int] = {}  # the move that first led to a state, or -1 minus the input that starts it

    def add(self, patterns: Array, origins: Array) -> None:
        bits = unpacked(np.pad(patterns, ((0, 8 - self.width % 8), (0, 0))))
        rows = np.packbits(np.ascontiguousarray(bits.T)).view(f"V{self.width // 8 + 1}").tolist()
        for state, origin in dict(zip(rows[::-1], origins[::-1].tolist(), strict=True)).items():
            if state not in self.origin:
                self.origin[state] = origin
                self.states.append(state)
        if len(self.states) * (150 + self.width // 8) > _STATE_BYTES:
            raise OutOfBudget(f"more than {len(self.states):,} states are reachable")

    def expand(self, moves: Array) -> int | None:
        """Add the states that the moves lead to. Returns a move that is bad, if one is."""
        problem, numbers = self.problem, moves >> self.problem.streams
        known = self._bits(self.states[numbers[0] : numbers[-1] + 1])
        state = packed(np.ascontiguousarray(known.T)[:, numbers - numbers[0]])
        inputs = np.zeros((problem.inputs, state.shape[1]), np.uint64)
        inputs[self.held] = state[: len(self.held)]
        results = self.step(np.concatenate((inputs, _spelled(moves, problem.streams), state[len(self.held) :])))
        if results[-1].any():
            return int(moves[np.argmax(unpacked(results[-1]))])
        self.add(np.concatenate((state[: len(self.held)], results[:-1])), moves)
        return None

    def trace(self, move: int) -> Trace:
        moves = []
        while move >= 0:
            moves.append(move)
            move = self.origin[self.states[move >> self.problem.streams]]
        stream = np.array(moves[::-1])[:, None] >> np.arange(self.problem.streams) & 1
        return Trace(((-1 - move) >> np.arange(self.problem.inputs) & 1).astype(np.uint8), stream.astype(np.uint8))

    def membership(self, builder: Builder, inputs: Array, latches: Array) -> int:
        literals = np.concatenate((inputs[self.held], latches))
        return builder.any_(builder.all_(literals ^ bits ^ 1) for bits in self._bits(sorted(self.states)))

    def _bits(self, states: list[bytes]) -> Array:
        rows = np.frombuffer(b"".join(states), np.uint8).reshape(len(states), -1)
        return np.unpackbits(rows, axis=1, count=self.width) if self.width else rows[:, :0]
