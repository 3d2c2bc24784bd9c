"""Two systems as one problem, in which a fault is a difference between their outputs."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....model.execution.kernels import Array
from ....model.logic.aig import FALSE, TRUE, Builder, mapped, source_literals
from ....model.logic.sequential import COUNTER_BITS, SequentialBuilder
from ....model.rounds import EVERY_ROUND
from ...engines.problems import Problem, Trace
from ...system import System
from .pace import Pace

Differ = Callable[[Builder, Array, Array], int]


@dataclass(frozen=True, eq=False)
class Product:
    """`watched` holds: whether outputs are matched, whether they differ, and for each side `step` and its streams."""

    problem: Problem
    watched: Array

    def follow(self, trace: Trace) -> "Course":
        table, traces = self.problem.along(trace, self.watched), []
        for side in np.split(table[:, 2:], 2, axis=1):
            stepping = side[:, 0] == 1
            loop = None if trace.loop is None or not stepping[-1] else int(stepping[: trace.loop].sum())
            stepping[-1] = True  # a side that waits has still seen its last row
            traces.append(Trace(trace.input, side[stepping, 1:], loop))
        return Course(traces[0], traces[1], int(table[:-1, 0].sum()), bool(table[-1, 0] & table[-1, 1]))


@dataclass(frozen=True, eq=False)
class Course:
    """A product's trace as each side went through it."""

    left: Trace
    right: Trace
    matched: int  # outputs before the last round
    unequal: bool  # whether it ends with two outputs that differ


class _Half:
    """One side. When it steps, and what its streams are, is settled only after its latches are known."""

    def __init__(self, builder: SequentialBuilder, system: System) -> None:
        self.builder, self.system = builder, system
        self.state = builder.latches(np.zeros(system.latches, np.int32))
        self.outputs = builder.counter(system.rounds)
        self.reads = builder.counter(system.reads if system.streams else EVERY_ROUND)

    def place(self, streams: Array) -> None:
        builder, system, self.streams = self.builder, self.system, streams
        image = builder.embed(system.aig, np.concatenate((system.input_literals, streams, self.state)))
        builder.initial[(self.state >> 1) - 1 - builder.free] = mapped(image, system.initial)
        self.following, self.printed = mapped(image, system.next), mapped(image, system.printed)
        self.printing = builder.and_(self.outputs.member, mapped(image, [system.now])[0])

    def move(self, step: int) -> None:
        """After its last output a side stands still, so that its states soon repeat."""
        self.step = step
        self.builder.connect(self.state, self.following, self.builder.and_(step, self.outputs.over ^ 1))
        for counter in (self.outputs, self.reads):
            self.builder.connect(counter.bits, counter.following, step)


def paced_product(left: System, right: System, pace: Pace, differ: Differ) -> Product:
    """Each side steps at its pace, and both must print in the same rounds. The pace must align their reads."""
    builder, halves, shared, private = _begin(left, right, 0)
    steps = builder.schedule(pace.left), builder.schedule(pace.right)
    for half, step, own in zip(halves, steps, private, strict=True):
        half.place(builder.choose(half.reads.member, shared, own))
        half.move(step)
    printing = [builder.and_(half.step, half.printing) for half in halves]
    return _finish(builder, halves, builder.and_(*printing), differ, builder.xor(*printing), [])


def waiting_product(left: System, right: System, slots: int, differ: Differ) -> Product:
    """A side that has an output waits for the other's. To wait for ever is a fault too.

    A side also waits with its next read until the other is there, unless the other is waiting for it. Then the value
    is kept in one of `slots` for the other. Once they overflow, the two sides read values that need not agree, so a
    proof still holds, but a trace may not be real.
    """
    builder, halves, shared, private = _begin(left, right, slots)
    buffer = _Buffer(builder, slots, shared)
    for half, behind, own in zip(halves, buffer.behind, private, strict=True):
        value = builder.choose(behind, buffer.values[0], builder.choose(buffer.lost, own, shared))
        half.place(builder.choose(half.reads.member, value, own))
    abandoned, stuck = [], []
    for half, other, behind in zip(halves, halves[::-1], buffer.behind, strict=True):
        early = builder.all_([half.reads.member, other.reads.member ^ 1, other.reads.over ^ 1, behind ^ 1])
        half.move(builder.or_(other.printing, builder.and_(half.printing ^ 1, early ^ 1)))
        waiting = builder.and_(half.printing, other.printing ^ 1)
        abandoned.append(builder.and_(waiting, other.outputs.over))
        if other.system.now != TRUE:  # else its schedule brings an output, or comes to its end
            stuck.append(waiting)
    buffer.update([builder.and_(half.step, half.reads.member) for half in halves])
    both = builder.and_(halves[0].printing, halves[1].printing)
    return _finish(builder, halves, both, differ, builder.any_(abandoned), stuck)


def _begin(left: System, right: System, slots: int) -> tuple[SequentialBuilder, list[_Half], Array, list[Array]]:
    """The streams are those that both sides read, then for each side those of the rounds in which it does not."""
    if not (left.latches or right.latches or left.streams) and left.rounds == right.rounds:
        left, right = (replace(side, rounds=EVERY_ROUND) for side in (left, right))  # all rounds alike
    streams, latches = left.streams, left.latches + right.latches + 6 * COUNTER_BITS + slots * (left.streams + 1) + 2
    kinds = 3 if slots or not left.reads == right.reads == EVERY_ROUND else 1
    builder = SequentialBuilder(left.inputs + kinds * streams, latches)
    shared, *private = (source_literals(left.inputs + k % kinds * streams, streams) for k in range(3))
    return builder, [_Half(builder, left), _Half(builder, right)], shared, private


def _finish(
    builder: SequentialBuilder, halves: list[_Half], both: int, differ: Differ, untimely: int, stuck: list[int]
) -> Product:
    unequal = differ(builder, halves[0].printed, halves[1].printed)
    bad = builder.or_(untimely, builder.and_(both, unequal))
    watched = [both, unequal, *(literal for half in halves for literal in (half.step, *half.streams))]
    return Product(Problem.built(builder, halves[0].system.inputs, bad, stuck), builder.final(watched))


class _Buffer:
    """A queue of the values that one side has read and the other has not. Its head is slot 0."""

    def __init__(self, builder: SequentialBuilder, slots: int, shared: Array) -> None:
        self.builder, self.shared = builder, shared
        empty = np.zeros(len(shared), np.int32)
        self.values = [*(builder.latches(empty) for _ in range(slots)), empty]
        self.filled = [*(builder.flag() for _ in range(slots)), FALSE]
        self.lost, self.left_leads = builder.flag(), builder.flag()
        self.behind = [builder.and_(self.filled[0], self.left_leads ^ side) for side in (1, 0)]

    def update(self, taking: list[int]) -> None:
        builder = self.builder
        popping = builder.any_(map(builder.and_, taking, self.behind))
        fresh = [builder.all_([take, late ^ 1, self.lost ^ 1]) for take, late in zip(taking, self.behind, strict=True)]
        pushing = builder.xor(*fresh)
        builder.connect([self.left_leads], fresh[:1], pushing)
        for slot, values in enumerate(self.values[:-1]):
            filled = builder.mux(popping, self.filled[slot + 1], self.filled[slot])
            kept = builder.choose(popping, self.values[slot + 1], values)
            builder.connect(values, builder.choose(builder.and_(pushing, filled ^ 1), self.shared, kept))
            builder.connect([self.filled[slot]], [builder.or_(filled, pushing)])
            pushing = builder.and_(pushing, filled)
        builder.connect([self.lost], [TRUE], pushing)
