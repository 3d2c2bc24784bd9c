"""Running both original models on a suspected counterexample. Only what their own simulators show is reported."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from ...model.base import Model
from ...model.execution.budget import Budget, progress
from ...model.numbers.values import Values
from ...model.run_sequences import Output, output_sequence
from .ports.names import PortKind
from .ports.pairing import Pairing
from .ports.relations import Relation

_SHOWN = 6  # outputs kept for the trace
_SILENCE_SECONDS = 1.0


@dataclass(frozen=True)
class Stimulus:
    """After the last row of `stream`, the rows from `loop` on repeat.

    If a prover has shown that the model prints nothing more after `quiet_after` rounds, a replay that sees no output
    need not wait until the whole state has come round.
    """

    model: Model
    input: Values
    stream: tuple[Values, ...] = ()
    loop: int = -1
    quiet_after: int | None = None

    @property
    def cycle(self) -> tuple[int, int]:
        """The round from which the stream repeats, and its period."""
        start = self.loop % len(self.stream) if self.stream else 0
        return start, max(1, len(self.stream) - start)

    def row(self, round_: int) -> Values:
        start, period = self.cycle
        return self.stream[round_ if round_ < start else start + (round_ - start) % period]

    def rows(self, rounds: int) -> tuple[Values, ...]:
        return tuple(map(self.row, range(rounds))) if self.stream else ()

    def reads(self, rounds: int) -> list[Values]:
        """The rows that the model reads within so many rounds."""
        return [row for round_, row in enumerate(self.rows(rounds)) if round_ in self.model.stream_rounds]

    @staticmethod
    def reading(model: Model, input: Values, reads: Sequence[Values]) -> "Stimulus":
        """One in which the model reads these rows in turn. Each stands from its read until the next."""
        rows = list[Values]()
        for row in reads:
            if (round_ := model.stream_rounds.next_from(len(rows))) is not None:
                rows += [rows[-1] if rows else row] * (round_ - len(rows)) + [row]
        return Stimulus(model, input, tuple(rows))


@dataclass(frozen=True)
class Difference:
    """`outputs` holds the last few pairs, ending with number `index`, which differs. None was never printed."""

    left: Stimulus
    right: Stimulus
    index: int
    outputs: tuple[tuple[Output | None, Output | None], ...]
    untimely: bool = False  # the values agree, but not their rounds

    def rounds(self, side: int) -> int:
        """How many of a side's rounds show the difference."""
        stimulus, printed = (self.left, self.right)[side], [pair[side] for pair in self.outputs]
        last = max((output.round + 1 for output in printed if output), default=1)
        return last if printed[-1] else max(last, len(stimulus.stream), stimulus.quiet_after or 0)


def carried(given: Stimulus, pairing: Pairing) -> Stimulus:
    """The right side's stimulus for one of the left."""
    reads = [pairing.carried(row, PortKind.STREAMS) for row in (*given.reads(len(given.stream)), *given.stream[-1:])]
    return Stimulus.reading(pairing.right.model, pairing.carried(given.input, PortKind.INPUTS), reads)


def first_difference(
    left: Stimulus, right: Stimulus, relation: Relation, outputs: int, budget: Budget, timed: bool = False
) -> Difference | None:
    """The first of so many outputs that differs, in its values or, if `timed`, in its round."""
    sequences = _outputs(left, budget), _outputs(right, budget)
    recent: deque[tuple[Output | None, Output | None]] = deque(maxlen=_SHOWN)
    for index in range(outputs):
        progress(f"replaying output {index:,}")
        ours, theirs = next(sequences[0], None), next(sequences[1], None)
        if ours is None and theirs is None:
            return None
        recent.append((ours, theirs))
        if ours is None or theirs is None or relation.differ(ours.values, theirs.values):
            return Difference(left, right, index, tuple(recent))
        if timed and ours.round != theirs.round:
            return Difference(left, right, index, tuple(recent), untimely=True)
    return None


def _outputs(stimulus: Stimulus, budget: Budget) -> Iterator[Output]:
    """All outputs. The sequence ends when the state repeats in step with the stream, with no output in between."""
    model, rounds = stimulus.model, stimulus.model.output_rounds
    if rounds is not None and not stimulus.stream:
        yield from output_sequence(model, stimulus.input, budget=budget)
        return
    machine, (start, period) = model.start(stimulus.input), stimulus.cycle
    anchor, anchored, printed_last = object(), 0, -1
    patience: Budget | None = None
    for round_ in count():
        budget.check()
        if stimulus.stream:
            machine.feed(stimulus.row(round_))
        if machine.attends() if rounds is None else round_ in rounds:
            yield Output(round_, machine.printed())
            anchor, anchored, printed_last = object(), round_, round_
        elif rounds is not None:
            if rounds.next_from(round_) is None:
                return
        elif round_ >= start and (round_ - start) % period == 0:
            if (state := machine.state()) == anchor:
                return
            if round_ - anchored > anchored - printed_last - 1:
                anchor, anchored = state, round_
            if stimulus.quiet_after is not None and round_ > 2 * stimulus.quiet_after:
                patience = patience or Budget().within(min(_SILENCE_SECONDS, budget.remaining / 2))
                if not patience.remaining:
                    return
        machine.advance(1)


def reads_agree(difference: Difference, pairing: Pairing, timed: bool = False) -> bool:
    """Whether each read that both sides made, up to the difference, got the same values."""
    stimuli, reads = (difference.left, difference.right), []
    for number, stimulus in enumerate(stimuli):
        rounds = difference.rounds(number)
        if difference.outputs[-1][number] is None:  # it goes on, and may catch up with all that the other has read
            rounds += len(stimuli[1 - number].stream) * (stimulus.model.stream_rounds.every or len(stimulus.stream))
        reads.append(list(stimulus.rows(rounds)) if timed else stimulus.reads(rounds))
    return all(pairing.is_same_row(ours, theirs) for ours, theirs in zip(*reads, strict=False))
