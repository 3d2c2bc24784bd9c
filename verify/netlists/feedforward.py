"""The second link for a feedforward network: a combinational netlist, or a pipeline.

A pipeline of latency L is unrolled from a free state, so the proof needs no match of registers, and holds after any
retiming and from any power-up state. Every cycle after a reset is either L cycles after some state, or fewer than L
after a reset. `_wrong_valid` covers both, and `_wrong_output` each cycle in which `out_valid` is then known to be 1.
"""

from collections.abc import Iterator

import numpy as np

from ...model.execution.kernels import Array
from ...model.logic.aig import FALSE, TRUE, Builder, mapped, source_literals
from ...model.logic.hardware import Hardware
from ...model.numbers.values import BITS
from ..engines.combinational import satisfy
from ..engines.patterns import random_patterns
from .question import NetlistQuestion, Run
from .sweep import Miter, difference


def wrong_combinational(question: NetlistQuestion) -> Run | None:
    """A run that shows a difference, or None if there provably is none."""
    cycles = _wrong_output(question, 0)
    return None if cycles is None else question.run(cycles)


def pipeline_doubts(question: NetlistQuestion, latency: int) -> Iterator[Run]:
    """Nothing if the pipeline is proved. A doubt is a run that would go wrong from some state, perhaps not its own."""
    for find in (_wrong_valid, _wrong_output):
        if (cycles := find(question, latency)) is not None:
            reset = np.zeros_like(cycles[:1])
            reset[0, question.control.reset] = 1
            yield question.run(np.concatenate((reset, cycles)))


def guessed_latency(question: NetlistQuestion) -> int:
    """How long `out_valid` takes to follow `in_valid` after a reset; or if it never does, the network's layers."""
    hardware, control, network = question.hardware, question.control, question.link.network
    machine, row = hardware.start((BITS[0],) * len(hardware.uninitialised)), np.zeros(hardware.pins, np.int64)
    row[question.input_pins] = question.link.inputs.of(np.zeros(question.link.inputs.aig.sources, np.uint8))
    for cycle in range(-1, len(hardware.next) + 1):
        question.budget.check()
        row[control.reset], row[control.in_valid] = cycle < 0, cycle >= 0
        machine.feed(tuple(BITS[bit] for bit in row.tolist()))
        if cycle >= 0 and machine.printed()[control.out_valid]:
            return cycle
        machine.advance(1)
    return max(1, int(network.layers[1][network.outputs].max()))


def _wrong_valid(question: NetlistQuestion, latency: int) -> Array | None:
    control, (builder, rows, state) = question.control, _free_cycles(question.circuit, 0, latency + 1)
    shown = [
        int(_unrolled(builder, question.circuit, state, rows[: k + 1], [question.out_valid])[0])
        for k in range(latency + 1)
    ]
    expected = builder.all_([rows[0, control.in_valid], *(rows[:latency, control.reset] ^ 1)])
    early = builder.and_(rows[0, control.reset], builder.any_(shown[1:latency]))
    wrong, claim = builder.or_(early, builder.xor(shown[latency], expected)), "out_valid is the delayed in_valid"
    found = satisfy(
        builder.graph(), wrong, question.budget, engine=question.engine, record=question.record, claim=claim
    )
    return None if found is None else found[(rows >> 1) - 1]


def _wrong_output(question: NetlistQuestion, latency: int) -> Array | None:
    link, random = question.link, np.random.default_rng(0)
    free = link.inputs.aig.sources
    builder, rows, state = _free_cycles(question.circuit, free, latency + 1)
    rows[0, question.input_pins] = inputs = link.inputs(builder, source_literals(0, free))
    if (control := question.pins.control) is not None:
        rows[0, control.in_valid], rows[:latency, control.reset] = TRUE, FALSE
    ours = link.round(builder, inputs)
    theirs = _unrolled(builder, question.circuit, state, rows, question.printed.tolist())

    def draw(words: int) -> Array:
        return np.vstack((link.likely(random, words), random_patterns(random, builder.sources - free, words)))

    miter = Miter(builder.graph(), ours.words, ours.printed, theirs, draw, link.network.words("binary").width)
    found = difference(miter, question.engine, question.budget, question.record)
    return None if found is None else mapped(Builder(0).embed(miter.aig, found), rows)


def _free_cycles(circuit: Hardware, before: int, cycles: int) -> tuple[Builder, Array, Array]:
    """A graph with some sources, and after them those of the pins in each cycle and of a first state."""
    pins, latches = cycles * circuit.pins, len(circuit.next)
    rows = source_literals(before, pins).reshape(cycles, circuit.pins)
    return Builder(before + pins + latches), rows, source_literals(before + pins, latches)


def _unrolled(builder: Builder, circuit: Hardware, state: Array, rows: Array, literals: list[int]) -> Array:
    """Some literals in the last of these cycles. Only what they depend on is copied."""
    needed = [circuit.aig.cone(literals)]
    for _ in rows[1:]:
        needed.append(circuit.aig.cone(circuit.next[needed[-1][circuit.latch_literals >> 1]]))
    for row, cone in zip(rows, reversed(needed), strict=True):
        image = builder.embed(circuit.aig, np.concatenate((row, state)), cone)
        state = mapped(image, circuit.next)
    return mapped(image, literals)
