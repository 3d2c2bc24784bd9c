"""Folding each period of a clocked system into one round, with no hint of what its predicates mean.

Ternary simulation shows when the system can print. A state that covers the start of every period is found by joining
until a period leads back into it. Scratch predicates then drop out, since nothing needs their old values.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....model.execution.budget import Budget, progress
from ....model.execution.kernels import Array
from ....model.logic.aig import FALSE, TRUE, Builder, mapped, source_literals
from ....model.rounds import EVERY_ROUND, Rounds
from ...system import System
from .frames import UNKNOWN, Frames, first_state

_TABLE_BYTES = 2**30
_LONGEST = 20_000  # rounds in a period, or before the first
_EVENTS = 4  # that show the period
_SKIPPED_PERIODS = 8  # at most so many before the first output become part of the initial values
_JOINS = 64
_PATIENCE = 512  # quiet rounds before trying to show that no output will come
_GROWTH, _SPARE_GATES = 24, 100_000
_ONCE = Rounds((0,))


@dataclass(frozen=True, eq=False)
class Folded:
    """Round k of `system` stands for `period` rounds from start + k × period. The rest are offsets in them."""

    system: System
    start: int = 0
    period: int = 1
    reading: int = 0
    printing: int = 0

    def output_round(self, round_: int) -> int:
        return self.start + self.period * round_ + self.printing

    def unfolded(self, stream: Array) -> Array:
        """A row for each original round, from a row for each folded one."""
        rows = np.zeros((self.start + self.period * len(stream), stream.shape[1]), np.uint8)
        rows[self.start + self.reading :: self.period] = stream
        return rows


def fold(system: System, budget: Budget) -> Folded:
    """The same outputs on the same reads. A system with no period to be found is returned as it is."""
    if not system.latches and not system.streams and system.now == TRUE and system.rounds.is_single:
        return Folded(replace(system, rounds=_ONCE), system.rounds.first)
    if not system.latches or (system.now == TRUE and system.rounds == EVERY_ROUND):
        return Folded(system)
    progress("looking for a clock")
    rounds = system.rounds if system.now == TRUE else _possible_outputs(system, budget)
    if rounds is None:
        return Folded(system)
    if rounds.is_single and not system.streams:
        return _whole_run(system, rounds.first) or Folded(replace(system, rounds=rounds))
    if system.now != TRUE and not rounds.every:
        return Folded(replace(system, rounds=rounds))
    period = math.gcd(rounds.every, *(member - rounds.first for member in rounds.listed))
    latest = rounds.first
    if system.streams:
        if not system.reads.every or period % system.reads.every:
            return Folded(system)
        period, latest = system.reads.every, min(latest, system.reads.first)
    return _periodic(system, rounds, period, latest, budget) or Folded(system)


def fits(system: System, rounds: int) -> bool:
    return rounds <= _LONGEST and rounds * system.aig.nodes <= _TABLE_BYTES


def _most(system: System, rounds: int) -> int:
    """Gates for so many rounds. A clocked pipeline folds to its own size; only a broken one grows in every round."""
    return min(rounds + 1, _GROWTH) * len(system.aig.gates) + _SPARE_GATES


def _possible_outputs(system: System, budget: Budget) -> Rounds | None:
    """Listed rounds are all that can print. Periodic ones are a guess, but no round before them prints."""
    if system.rounds != EVERY_ROUND:
        return None
    events: list[int] = []
    state, done, anchored, anchor = first_state(system), 0, 0, b""
    while len(events) < _EVENTS and fits(system, done // _EVENTS):
        budget.check()
        frames = Frames(system, state, min(max(_EVENTS, done // 2), 1 + 2**24 // system.aig.nodes))
        events += (done + frames.may_print()).tolist()
        quiet = all(event < anchored for event in events)
        if quiet and any(row.tobytes() == anchor for row in frames.states):
            return Rounds.of(events or [0])
        if done >= 2 * anchored:
            if quiet and done >= _PATIENCE and _stays_silent(system, frames.last, budget):
                return Rounds.of(events or [0])
            anchored, anchor = done + len(frames.states) - 1, frames.states[-1].tobytes()
        state, done = frames.last, done + len(frames.states)
    return Rounds.periodic(events[0], math.gcd(*np.diff(events).tolist())) if len(events) > 1 else None


def _stays_silent(system: System, state: Array, budget: Budget) -> bool:
    """Whether the latches that never change again are enough to rule out any output, however the rest may wander."""
    while not len((frames := Frames(system, state, 1)).may_print()):
        budget.check()
        if np.array_equal(joined := _joined(state, frames.last), state):
            return True
        state = joined
    return False


def _joined(one: Array, other: Array) -> Array:
    return np.where(one == other, one, np.uint8(UNKNOWN))


def _whole_run(system: System, round_: int) -> Folded | None:
    """A system that prints at most once needs no latches."""
    if not fits(system, round_ + 1):
        return None
    builder, frames = Builder(system.inputs), Frames(system, first_state(system), round_ + 1)
    frames.need(round_, np.append(system.printed, system.now), cyclic=False)
    built = frames.build(builder, system.input_literals, _initial(system, builder), round_, _most(system, round_))
    if built is None:
        return None
    now, printed, none = int(mapped(built[0], [system.now])[0]), mapped(built[0], system.printed), system.next[:0]
    return Folded(System(builder.graph(), system.inputs, 0, none, none, now, printed, _ONCE), round_)


def _initial(system: System, builder: Builder) -> Array:
    sources = np.pad(system.input_literals, (0, system.streams + system.latches))
    return mapped(builder.embed(system.aig, sources, system.aig.cone(system.initial)), system.initial)


def _periodic(system: System, rounds: Rounds, period: int, latest: int, budget: Budget) -> Folded | None:
    """Periods start no later than `latest`, and where the fewest latches carry anything over."""
    latest = latest if latest < (_SKIPPED_PERIODS + 1) * period else latest % period + period
    if (period, latest) == (1, 0) or not fits(system, max(period, latest)):
        return None
    progress(f"folding a period of {period:,} rounds")
    cut = Cut.at(system, latest, period, rounds.first, budget)
    if cut and period > 1:
        carried = cut.frames.needed_states.sum(axis=1)
        start = min(range(max(0, latest - period + 1), latest + 1), key=lambda s: carried[(s - latest) % period])
        if carried[(start - latest) % period] < carried[0]:
            cut = Cut.at(system, start, period, rounds.first, budget) or cut
    return cut.folded() if cut else None


@dataclass(frozen=True, eq=False)
class Cut:
    """The rounds before the first period, and one that stands for all periods."""

    before: Frames
    frames: Frames
    printing: int

    @staticmethod
    def at(system: System, start: int, period: int, first_output: int, budget: Budget) -> "Cut | None":
        before, printing = Frames(system, first_state(system), start), (first_output - start) % period
        state = before.last
        for _ in range(_JOINS):
            budget.check()
            frames = Frames(system, state, period)
            if system.now != TRUE and not set(frames.may_print().tolist()) <= {printing}:
                return None
            joined = _joined(state, frames.last)
            if np.array_equal(joined, state):
                frames.need(printing, np.append(system.printed, system.now), cyclic=True)
                return Cut(before, frames, printing)
            state = joined
        return None

    def folded(self) -> Folded | None:
        system, start, period = self.frames.system, len(self.before.table), len(self.frames.table)
        kept, free = self.frames.needed_states[0], system.inputs + system.streams
        reading = (system.reads.first - start) % period if system.streams else 0
        if start:
            self.before.need(start - 1, system.next[kept], cyclic=False)
        if self.before.reading_rounds or not set(self.frames.reading_rounds) <= {reading}:
            return None
        builder, state = Builder(free + int(kept.sum())), np.full(system.latches, FALSE, np.int32)
        most = _most(system, start + period)
        state[kept] = source_literals(free, int(kept.sum()))
        before = self.before.build(builder, source_literals(0, free), _initial(system, builder), 0, most)
        turn = before and self.frames.build(builder, source_literals(0, free), state, self.printing, most)
        if not before or not turn:
            return None
        (_, initial), (image, following) = before, turn

        def scaled(rounds: Rounds) -> Rounds:
            return Rounds(tuple((member - start) // period for member in rounds.listed), rounds.every // period)

        smaller = replace(
            system,
            aig=builder.graph(),
            initial=initial[kept],
            next=following[kept],
            now=int(mapped(image, [system.now])[0]),
            printed=mapped(image, system.printed),
            rounds=scaled(system.rounds) if system.now == TRUE else EVERY_ROUND,
            reads=scaled(system.reads) if system.streams else EVERY_ROUND,
        )
        return Folded(smaller, start, period, reading, self.printing)
