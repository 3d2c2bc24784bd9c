"""Building and-inverter graphs that have latches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..execution.kernels import Array
from ..rounds import EVERY_ROUND, Rounds
from .aig import FALSE, TRUE, Aig, Builder, source_literals

COUNTER_BITS = 64  # the most latches that a schedule takes

Literals = Sequence[int] | Array


@dataclass(frozen=True, eq=False)
class Counter:
    bits: Literals
    following: Literals
    member: int  # whether the count is one of the rounds
    over: int  # whether it is past them all


class SequentialBuilder(Builder):
    """The sources are `free` ones, then room for `latches`, which are handed out as they are asked for."""

    def __init__(self, free: int, latches: int) -> None:
        super().__init__(free + latches)
        self.free, self.used = free, 0
        self.initial, self.next = np.zeros(latches, np.int32), np.zeros(latches, np.int32)

    def latches(self, initial: Literals) -> Array:
        literals = source_literals(self.free + self.used, len(initial))
        self.used += len(initial)
        assert self.used <= len(self.initial)
        self.initial[self.used - len(initial) : self.used] = initial
        return literals

    def flag(self) -> int:
        """One latch that starts false."""
        return int(self.latches([FALSE])[0])

    def connect(self, latches: Literals, following: Literals, step: int = TRUE) -> None:
        """Give latches their next values, which they take in the rounds where `step` holds."""
        self.next[(np.asarray(latches, np.int64) >> 1) - 1 - self.free] = self.choose(step, following, latches)

    def choose(self, condition: int, then: Literals, otherwise: Literals) -> Array:
        """A multiplexer for each pair of literals."""
        if condition in (FALSE, TRUE):
            return np.asarray(then if condition else otherwise, np.int32)
        count = len(then)
        ones, gates = source_literals(1, count), source_literals(1 + 2 * count, 3 * count)
        left = np.concatenate((np.full(count, 2), np.full(count, 3), gates[:count] ^ 1))
        right = np.concatenate((ones, ones + 2 * count, gates[count : 2 * count] ^ 1))
        row = Aig(1 + 2 * count, np.stack((left, right), axis=1).astype(np.int32))
        image = self.embed(row, np.concatenate(([condition], then, otherwise)).astype(np.int32))
        return np.where(np.equal(then, otherwise), then, image[row.nodes - count :] ^ 1).astype(np.int32)

    def schedule(self, rounds: Rounds) -> int:
        """A literal that holds in these rounds."""
        counter = self.counter(rounds)
        self.connect(counter.bits, counter.following)
        return counter.member

    def counter(self, rounds: Rounds) -> Counter:
        """Latches that count the steps which the caller connects them to take."""
        if rounds == EVERY_ROUND:
            return Counter([], [], TRUE, FALSE)
        last = rounds.first + rounds.every - 1 if rounds.every else rounds.listed[-1] + 1
        bits = self.latches([FALSE] * last.bit_length()).tolist()

        def spelled(number: int) -> list[int]:
            return [number >> place & 1 for place in range(len(bits))]

        def equals(number: int) -> int:
            return self.all_(bit ^ wanted ^ 1 for bit, wanted in zip(bits, spelled(number), strict=True))

        carry, incremented = TRUE, []
        for bit in bits:
            incremented.append(self.xor(bit, carry))
            carry = self.and_(bit, carry)
        at_last = equals(last)
        following = self.choose(at_last, spelled(rounds.first if rounds.every else last), incremented)
        return Counter(bits, following, self.any_(map(equals, rounds.listed)), FALSE if rounds.every else at_last)

    def sampled(self, literals: Literals, started: int) -> Array:
        """The values that some literals had in round 0. `started` holds in all later rounds."""
        held = self.latches(np.zeros(len(literals), np.int32))
        values = self.choose(started, held, literals)
        self.connect(held, values)
        return values

    def finish(self) -> tuple[Aig, Array, Array]:
        """The graph without the unused room, and each latch's initial and next literal. See `final` for others."""
        aig = Aig(self.free + self.used, self.final(self.graph().gates))
        return aig, self.final(self.initial[: self.used]), self.final(self.next[: self.used])

    def final(self, literals: Literals) -> Array:
        """Literals as they are numbered in the finished graph."""
        given = np.asarray(literals, np.int32)
        spare = np.int32(2 * (len(self.initial) - self.used))
        return np.where(given > 2 * self.sources + 1, given - spare, given)
