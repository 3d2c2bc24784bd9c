"""Guessing how two systems' output rounds line up. A product then proves or refutes the guess."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import count, islice

import numpy as np

from ....model.execution.budget import Budget
from ....model.execution.kernels import Array
from ....model.logic.aig import TRUE
from ....model.rounds import Rounds
from ...engines.cones import trimmed
from ...engines.patterns import random_patterns, unpacked
from ...engines.tapes import Tape
from ...system import System
from .folding import Folded

_OUTPUTS = 4  # watched in each lane
_ROUNDS, _GATE_ROUNDS = 600, 20_000_000


@dataclass(frozen=True)
class Pace:
    """The rounds of a product in which each side takes its own next round."""

    left: Rounds
    right: Rounds

    @staticmethod
    def through(first: tuple[int, int], second: tuple[int, int]) -> "Pace":
        """The pace at which each pair of rounds, one of each side, falls together."""
        ratio = Fraction(second[1] - first[1], second[0] - first[0])
        lead = first[1] * ratio.denominator - first[0] * ratio.numerator
        return Pace(Rounds.periodic(max(0, lead), ratio.numerator), Rounds.periodic(max(0, -lead), ratio.denominator))

    def aligns(self, left: Rounds, right: Rounds) -> bool:
        return left.delayed(self.left.every, self.left.first) == right.delayed(self.right.every, self.right.first)

    def delay(self, left: Folded, right: Folded) -> tuple[Fraction, Fraction]:
        """The d and p with which the left model's output round n is the right model's round d × n + p."""
        shift = Fraction(self.left.first - self.right.first, self.right.every) * right.period + right.output_round(0)
        delay = Fraction(right.period * self.left.every, left.period * self.right.every)
        precomputation = shift - delay * left.output_round(0)
        if left.system.rounds.is_single:
            only = Fraction(left.output_round(left.system.rounds.first))
        elif right.system.rounds.is_single:
            only = (right.output_round(right.system.rounds.first) - precomputation) / delay
        else:
            return delay, precomputation
        return Fraction(1), delay * only + precomputation - only  # one output shows no delay, only a shift


IN_STEP = Pace.through((0, 0), (1, 1))


def guessed_pace(left: System, right: System, budget: Budget) -> Pace | None:
    """A pace that fits the first outputs on some random inputs, and at which the streams are read together."""
    random = np.random.default_rng(0)
    free = random_patterns(random, left.inputs + left.streams, 2)
    lanes = zip(_output_rounds(left, free, budget), _output_rounds(right, free, budget), strict=True)
    pairs = sorted({pair for ours, theirs in lanes for pair in zip(ours, theirs, strict=False)}) or [(0, 0)]
    second = pairs[-1] if len(pairs) > 1 else (pairs[0][0] + 1, pairs[0][1] + 1)
    if second[0] == pairs[0][0] or second[1] <= pairs[0][1]:
        return None
    pace = Pace.through(pairs[0], second)
    fits = all(pace.aligns(Rounds((ours,)), Rounds((theirs,))) for ours, theirs in pairs)
    return pace if fits and (not left.streams or pace.aligns(left.reads, right.reads)) else None


def _output_rounds(system: System, free: Array, budget: Budget) -> list[list[int]]:
    """For each lane, the first rounds that print while the streams stand still."""
    lanes, rounds = 64 * free.shape[1], system.rounds
    if system.now == TRUE:
        return [list(islice(count(rounds.first, rounds.every) if rounds.every else rounds.listed, _OUTPUTS))] * lanes
    step = Tape(*trimmed(system.aig, np.append(system.next, system.now)))
    state, printing, printed = Tape(*trimmed(system.aig, system.initial))(free), [], np.zeros(lanes, np.int64)
    for round_ in range(min(_ROUNDS, max(_OUTPUTS, _GATE_ROUNDS // system.aig.nodes))):
        budget.check()
        results = step(np.concatenate((free, state)))
        state = results[:-1]
        printing.append(unpacked(results[-1]) * (round_ in rounds))
        printed += printing[-1]
        if round_ >= 16 and np.count_nonzero(printed >= _OUTPUTS) >= lanes // 8:
            break
    return [np.flatnonzero(lane)[:_OUTPUTS].tolist() for lane in np.array(printing).T]
