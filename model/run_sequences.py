"""Run sequences: what a model prints on one input, and when."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, islice

from .base import Machine, Model
from .display import Shown
from .errors import InputError
from .execution.budget import UNLIMITED, Budget
from .numbers.values import Values
from .rounds import Rounds

AttentionFunction = Callable[[Values], Iterable[int]]
"""The paper's attention function: from an input to its output rounds, in ascending order and perhaps endless."""


@dataclass(frozen=True)
class Output(Shown):
    round: int
    values: Values


def output_sequence(
    model: Model,
    input: Sequence[Fraction],
    stream: Sequence[Values] = (),
    budget: Budget = UNLIMITED,
    attention: AttentionFunction | None = None,
) -> Iterator[Output]:
    """All outputs. The sequence ends when the model will never print again, or with the last row of its stream."""
    return outputs_of(started(model, tuple(input), attention), model, tuple(input), stream, budget, attention)


def started(model: Model, input: Values, attention: AttentionFunction | None) -> Machine:
    return model.start_for_any_round(input) if attention else model.start(input)


def outputs_of(
    machine: Machine,
    model: Model,
    input: Values,
    stream: Sequence[Values],
    budget: Budget,
    attention: AttentionFunction | None,
) -> Iterator[Output]:
    rounds = attention(input) if attention else _members(model.output_rounds)
    if model.stream_names:
        return _streamed(machine, stream, rounds, budget)
    return _attended(machine, budget) if rounds is None else _scheduled(machine, rounds, budget)


def _members(rounds: Rounds | None) -> Iterable[int] | None:
    if rounds is None:
        return None
    return count(rounds.first, rounds.every) if rounds.every else rounds.listed


def _scheduled(machine: Machine, rounds: Iterable[int], budget: Budget) -> Iterator[Output]:
    now, last = 0, -1
    for target in rounds:
        if target <= last:
            raise InputError(f"the attention function gave round {target} after {last}; rounds must ascend from 0")
        cycles = _CycleFinder(machine)
        while now < target:
            budget.check()
            taken = min(machine.stride, target - now)
            machine.advance(taken)
            now += taken
            if now < target and (period := cycles.period(taken)):  # a far round need not be walked to
                now += (target - now) // period * period
        last = target
        yield Output(target, machine.printed())


def _attended(machine: Machine, budget: Budget) -> Iterator[Output]:
    cycles, now = _CycleFinder(machine), 0
    while True:
        budget.check()
        if machine.attends():
            yield Output(now, machine.printed())
            cycles = _CycleFinder(machine)
        elif cycles.period():
            return
        now += machine.stride
        machine.advance(machine.stride)


def _streamed(
    machine: Machine, stream: Sequence[Values], rounds: Iterable[int] | None, budget: Budget
) -> Iterator[Output]:
    wanted = None if rounds is None else set(islice(rounds, len(stream)))
    for now, row in enumerate(stream):
        budget.check()
        machine.advance(min(now, 1))
        machine.feed(row)
        if machine.attends() if wanted is None else now in wanted:
            yield Output(now, machine.printed())


class _CycleFinder:
    """Brent's method. Ask once a step; a period is reported once the machine has gone all the way round it."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.anchor: object = None
        self.steps, self.rounds, self.patience = 0, 0, 1

    def period(self, rounds: int = 1) -> int | None:
        """In rounds, of which the last step took so many."""
        state = self.machine.state()
        self.steps, self.rounds = self.steps + 1, self.rounds + rounds
        if state == self.anchor:
            period, self.steps, self.rounds = self.rounds, 0, 0
            return period
        if self.steps >= self.patience:
            self.anchor, self.steps, self.rounds, self.patience = state, 0, 0, 2 * self.patience
        return None
