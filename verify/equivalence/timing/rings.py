"""Clocks within clocks. A fully-open program spends a turn of a ring counter on each round of its source.

If the source has a clock too, the two periods multiply. Folding the ring's turn first gives the source back, small
enough for its own period to be folded or for the word proof. A ring is only a guess at a period: the fold checks it.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....model.execution.budget import Budget, progress
from ....model.execution.kernels import Array
from ....model.logic.aig import TRUE
from ....model.logic.aig_circuits import circuit_of
from ....model.logic.boolean import INPUT, BooleanModel, Ports
from ....model.logic.circuits import Circuit
from ....model.logic.names import Names
from ....model.rounds import EVERY_ROUND, Rounds
from ...lowering.boolean import lower_boolean
from ...system import System
from .folding import Cut, Folded, fits, fold
from .frames import UNKNOWN, Frames, first_state


@dataclass(frozen=True)
class FoldedRing:
    """Output round n of the circuit is round period × n + printing of the model that it was made from."""

    circuit: Circuit
    period: int
    printing: int
    clocked: bool  # it has a ring of its own


def fold_nested(system: System, budget: Budget) -> Folded:
    """As `fold`, but a ring is folded first if its turns drive another ring, or only count up to the last output."""
    cut = _turn(system, budget, keep_loaded=False)
    inner = cut.folded() if cut else None
    if inner is None or (system.rounds.every and _rings(inner.system)[0] == 1):
        return fold(system, budget)
    outer, turn = fold_nested(inner.system, budget), inner.period
    reading, printing = turn * outer.reading + inner.reading, turn * outer.printing + inner.printing
    return Folded(outer.system, turn * outer.start, turn * outer.period, reading, printing)


def without_outer_clock(model: BooleanModel, budget: Budget) -> FoldedRing | None:
    """A circuit with the same outputs that takes one round for each turn of the ring. Positions keep their names."""
    system, ports = lower_boolean(model), model.ports
    if not system.latches:
        return None
    position = np.concatenate((ports.stream, np.delete(np.arange(len(model.names)), ports.stream)))  # by source
    literal = 2 * (1 + system.inputs + np.argsort(position)).astype(np.int32)
    cut = _turn(replace(system, printed=np.append(system.printed, literal[ports.attention])), budget, keep_loaded=True)
    folded = cut.folded() if cut else None
    if cut is None or folded is None or folded.reading or not _is_plain(turn := folded.system):
        return None

    position = position[np.append(np.ones(system.streams, bool), cut.frames.needed_states[0])]
    order = np.argsort(position)
    sources = np.append(np.zeros(turn.inputs, np.int64), np.argsort(order))  # the inputs are not read
    printed, attention = np.split(sources[(turn.printed >> 1) - 1], [len(ports.printed)])
    if (np.diff(printed) <= 0).any():
        return None
    initial = np.pad(np.where(turn.initial > TRUE, INPUT, turn.initial), (turn.streams, 0)).astype(np.int8)
    circuit = circuit_of(
        turn.aig,
        sources,
        np.append(turn.stream_literals, turn.next)[order],
        Names.of(model.names.pick(position[order])),
        Ports(printed, attention, turn.rounds, sources[turn.inputs : turn.inputs + turn.streams], turn.reads),
        initial[order],
    )
    return FoldedRing(circuit, folded.period, folded.printing, _rings(turn)[0] > 1)


def _is_plain(system: System) -> bool:
    """Whether it prints streams and latches as they are, and uses each input once, in order, to start a latch."""
    aig, printed = system.aig, system.printed
    return bool(
        np.array_equal(system.initial[system.initial > TRUE], system.input_literals)
        and not aig.cone(system.next)[1 : 1 + system.inputs].any()
        and ((printed & 1 == 0) & (printed >> 1 > system.inputs) & (printed >> 1 <= aig.sources)).all()
    )


def _rings(system: System) -> tuple[int, Array]:
    """The length of the longest cycle of latches that pass unequal constants round, and those whose cycle fits it."""
    count = system.latches
    copied = (system.next >> 1) - 1 - system.inputs - system.streams
    plain = (system.next & 1 == 0) & (copied >= 0) & (copied < count) & (system.initial <= TRUE)
    if not (plain & (system.initial == TRUE)).any():
        return 1, np.zeros(count, bool)
    latches = np.flatnonzero(plain)
    number = np.full(count, len(latches))  # any other latch is one dead end
    number[latches] = np.arange(len(latches))
    ahead, least = np.append(number[copied[latches]], len(latches)), np.arange(len(latches) + 1)
    for _ in range(len(latches).bit_length()):  # doubling: every walk ends on its cycle, which learns its least member
        ahead, least = ahead[ahead], np.minimum(least, least[ahead])
    members = np.setdiff1d(ahead, [len(latches)])
    _, ring, lengths = np.unique(least[members], return_inverse=True, return_counts=True)
    ones = np.bincount(ring, system.initial[latches[members]], len(lengths))
    period = int(lengths[(ones > 0) & (ones < lengths)].max(initial=1))
    fitting = np.zeros(count, bool)
    fitting[latches[members[period % lengths[ring] == 0]]] = True
    return period, fitting


def _turn(system: System, budget: Budget, keep_loaded: bool) -> Cut | None:
    """One turn from any state of the other latches. `keep_loaded` keeps each latch that is cleared as a turn begins."""
    period, ring = _rings(system)
    if period == 1 or not fits(system, period) or (system.streams and not _on_beat(system.reads, period)):
        return None
    budget.check()
    progress(f"folding a ring of {period:,} rounds")
    first = first_state(system)
    frames = Frames(system, np.where(ring, first, np.uint8(UNKNOWN)), period)
    attention = system.aig.cone([system.now])[system.latch_literals >> 1]
    known = ring | (attention & (frames.last == first) & (first != UNKNOWN))  # attention that comes within the turn
    state = np.where(known, first, np.uint8(UNKNOWN))
    if (known != ring).any():
        frames = Frames(system, state, period)
    if system.now == TRUE:
        printing = [system.rounds.first % period] if _on_beat(system.rounds, period) else []
    else:
        printing = frames.may_print().tolist() if system.rounds == EVERY_ROUND else []
    if len(printing) != 1 or (frames.last != state)[known].any():
        return None
    if keep_loaded:
        frames.need(0, system.latch_literals[(frames.states[1] == 0) | (system.initial > TRUE)], cyclic=True)
    frames.need(printing[0], np.append(system.printed, system.now), cyclic=True)
    return Cut(Frames(system, state, 0), frames, printing[0])


def _on_beat(rounds: Rounds, period: int) -> bool:
    return rounds.every % period == 0 and len({member % period for member in rounds.listed}) == 1
