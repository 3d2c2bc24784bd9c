"""The whole claim about a clocked netlist, as one problem for the general engines.

Beside the netlist runs what the manual says that it must do. Nothing is asked before the first reset, and words need
only be valid in the cycles in which they are taken.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...model.execution.kernels import Array
from ...model.logic.aig import FALSE, mapped, source_literals
from ...model.logic.sequential import COUNTER_BITS, SequentialBuilder
from ..engines.patterns import ONES, random_patterns
from ..engines.problems import Problem, Trace
from ..engines.tapes import Tape
from .question import NetlistQuestion, Run

_WORDS, _CYCLES = 8, 32  # of a simulation


@dataclass(frozen=True, eq=False)
class Monitor:
    """The problem's inputs are first values of latches, and its streams stand for the pins.

    Its first latches are the netlist's; those of a recurrent network's state come next.
    """

    question: NetlistQuestion
    problem: Problem
    pins: Array  # the literals that the netlist is given
    wrong_valid: int

    @staticmethod
    def of(question: NetlistQuestion, latency: int = 0, any_power_up: bool = False) -> "Monitor":
        link, circuit, control = question.link, question.circuit, question.control
        unknown = np.arange(len(circuit.next)) if any_power_up else circuit.uninitialised
        own = link.state_bits + COUNTER_BITS + 1 + latency * (1 + len(question.input_pins))
        builder = SequentialBuilder(len(unknown) + circuit.pins, len(circuit.next) + own)
        initial, pins = circuit.reset.astype(np.int32), source_literals(len(unknown), circuit.pins)
        initial[unknown] = source_literals(0, len(unknown))
        latches, state = builder.latches(initial), builder.latches(np.full(link.state_bits, FALSE))
        was_reset = builder.flag()
        builder.connect([was_reset], [builder.or_(was_reset, pins[control.reset])])
        _make_taken_words_legal(builder, question, pins, was_reset, latency)
        if link.network.feedforward:
            prints, printed = _pipeline(builder, question, pins, latency)
        else:
            prints, printed = _rounds(builder, question, pins, state)
        image = builder.embed(circuit.aig, np.concatenate((pins, latches)))
        builder.connect(latches, mapped(image, circuit.next))
        wrong_valid = builder.and_(was_reset, builder.xor(prints, mapped(image, [question.out_valid])[0]))
        wrong_output = builder.all_([was_reset, prints, builder.differ(printed, mapped(image, question.printed))])
        problem = Problem.built(builder, len(unknown), builder.or_(wrong_valid, wrong_output))
        return Monitor(question, problem, builder.final(pins), int(builder.final([wrong_valid])[0]))

    def run(self, trace: Trace) -> Run:
        return Run(trace.input, self.problem.along(trace, self.pins))

    def simulated(self, seed: int) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Likely runs that begin with a reset. For each cycle: the inputs, the streams, the faults, the next state."""
        problem, question, random = self.problem, self.question, np.random.default_rng(seed)
        inputs, step = random_patterns(random, problem.inputs, _WORDS), Tape(*problem.step)
        state = Tape(*problem.start)(inputs)
        for cycle in range(_CYCLES):
            question.budget.check()
            streams = random_patterns(random, problem.streams, _WORDS)
            streams[question.pins.given] = question.link.likely(random, _WORDS)
            coins = random.integers(0, ONES, (6, _WORDS), np.uint64, endpoint=True)
            streams[question.control.reset] = np.bitwise_and.reduce(coins[:4]) if cycle else ONES
            streams[question.control.in_valid] = coins[4] | coins[5]
            results = step(np.vstack((inputs, streams, state)))
            state = results[: problem.latches]
            yield inputs, streams, results[problem.latches], state


def _make_taken_words_legal(
    builder: SequentialBuilder, question: NetlistQuestion, pins: Array, was_reset: int, latency: int
) -> None:
    """In any other cycle the pins stay free: before the first reset, and where a reset drops the cycle's input."""
    link, reset = question.link, int(pins[question.control.reset])
    offered = builder.and_(was_reset, pins[question.control.in_valid])
    steps = builder.and_(offered, reset ^ 1)
    takes_input = reset if not link.network.feedforward else steps if latency else offered
    for taken, legal, when in (
        (question.input_pins, link.inputs, takes_input),
        (question.stream_pins, link.streams, steps),
    ):
        pins[taken] = builder.choose(when, legal(builder, pins[taken]), pins[taken])


def _pipeline(builder: SequentialBuilder, question: NetlistQuestion, pins: Array, latency: int) -> tuple[int, Array]:
    """Whether an output is due, and that output. The input waits in a delay line."""
    due, inputs = int(pins[question.control.in_valid]), pins[question.input_pins]
    for _ in range(latency):
        stage = builder.latches(np.full(1 + len(inputs), FALSE))
        builder.connect(stage, np.append(builder.and_(due, pins[question.control.reset] ^ 1), inputs))
        due, inputs = int(stage[0]), stage[1:]
    return due, question.link.round(builder, inputs).printed


def _rounds(builder: SequentialBuilder, question: NetlistQuestion, pins: Array, state: Array) -> tuple[int, Array]:
    """Whether the network prints in this cycle, and what. `state` has the latches of its held nodes."""
    link, reset = question.link, int(pins[question.control.reset])
    steps, rounds = builder.and_(pins[question.control.in_valid], reset ^ 1), link.network.output_rounds
    ours = link.round(builder, pins[question.stream_pins], state)
    first = link.first_state(pins[question.input_pins])
    builder.connect(state, builder.choose(reset, first, builder.choose(steps, ours.following, state)))
    if rounds is None:
        return builder.and_(steps, builder.any_(ours.met)), ours.printed
    counter = builder.counter(rounds)
    counted = builder.choose(steps, counter.following, counter.bits)
    builder.connect(counter.bits, builder.choose(reset, np.full(len(counted), FALSE), counted))
    return builder.and_(steps, counter.member), ours.printed
