"""Running a netlist and the network, each on its own simulator. Only what that shows is reported."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...model.execution.budget import Budget
from ...model.execution.kernels import Array
from ...model.io.vcd import waveform
from ...model.numbers.values import BITS, Values
from ..equivalence.ports.legal_inputs import Bounds
from ..equivalence.replay import Stimulus
from ..equivalence.smooth_errors import netlist_caveats
from ..modest_numbers import first_modest, is_extreme
from ..results import Counterexample, TraceRow
from ..waveforms import probe
from .question import NetlistQuestion, Run

_NOTED_CYCLES = 64


class _Due(NamedTuple):
    """What the network does in a cycle, and what it was given for that."""

    printed: Values | None
    input: Values = ()
    stream: tuple[Values, ...] = ()
    number: int = 0  # of its next output
    round: int | None = None


class _NoInput(Exception):
    """The run gives the netlist bits that are no word of the domain, so it shows nothing."""


@dataclass(frozen=True, eq=False)
class Fault:
    question: NetlistQuestion
    run: Run  # it ends with the cycle that goes wrong
    due: _Due
    shown: list[int] | None  # the netlist's output bits, unless `out_valid` is 0

    def counterexample(self, network_is_left: bool) -> Counterexample:
        """The input is in the network's numbers, on whichever side that is."""
        network, due, cycle = self.question.link.network, self.due, len(self.run.cycles) - 1
        numbers = self.shown and self.question.pins.words.printed.decode_values(self.shown)
        shown = None if self.shown is None else numbers or _values(self.shown)
        rounds, printed = [due.round, None if shown is None else cycle], [due.printed, shown]
        if not network_is_left:
            rounds, printed = rounds[::-1], printed[::-1]
        notes = [*self._timing(), *["the netlist's bits are no valid words"] * bool(self.shown and not numbers)]
        return Counterexample(
            input=due.input,
            output_index=due.number,
            left=printed[0],
            right=printed[1],
            stream=due.stream or None,
            trace=(TraceRow(due.number, rounds[0], rounds[1], printed[0], printed[1]),),
            input_names=tuple(network.input_names),
            output_names=tuple(network.output_names),
            note="; ".join(notes) or None,
        )

    def caveats(self) -> dict[str, str]:
        """Whether a runtime's own smooth functions might do what the netlist does."""
        network, due = self.question.link.network, self.due
        numbers = self.question.pins.words.printed.decode_values(self.shown) if self.shown and due.printed else None
        return netlist_caveats(network, Stimulus(network, due.input, due.stream), due.round or 0, numbers)

    def waveform(self) -> bytes:
        rows = [_values(row) for row in self.run.cycles.tolist()]
        return waveform(
            {"netlist": probe(self.question.hardware, _values(self.run.power_up.tolist()), rows, len(rows))}
        )

    def _timing(self) -> Iterator[str]:
        if (control := self.question.pins.control) is None:
            return
        cycles, cycle = self.run.cycles, len(self.run.cycles) - 1
        if self.shown is None or self.due.printed is None:
            yield f"in cycle {cycle}, out_valid is {int(self.shown is not None)} and must be {int(self.shown is None)}"
        else:
            yield f"the outputs differ in cycle {cycle}"
        first = max(0, len(cycles) - _NOTED_CYCLES)
        reset, valid = ("".join(map(str, cycles[first:, pin])) for pin in (control.reset, control.in_valid))
        yield f"from cycle {first} on, rst is {reset} and in_valid is {valid}"
        yield "--vcd shows every pin and latch"


def replayed(question: NetlistQuestion, run: Run, latency: int = 0) -> Fault | None:
    """The first cycle of the run in which the netlist does not do what it must."""
    pins, machine = question.pins, question.hardware.start(_values(run.power_up.tolist()))
    dues = _pipelined(question, run, latency) if question.link.network.feedforward else _recurrent(question, run)
    try:
        for cycle, (row, due) in enumerate(zip(run.cycles.tolist(), dues, strict=True)):
            question.budget.check()
            machine.feed(_values(row))
            outputs = [int(bit) for bit in machine.printed()]
            is_valid = pins.control is None or outputs[pins.control.out_valid]
            shown = [outputs[k] for k in pins.printed.tolist()] if is_valid else None
            if due and shown != (None if due.printed is None else pins.words.printed.encode_values(due.printed)):
                return Fault(question, Run(run.power_up, run.cycles[: cycle + 1]), due, shown)
            machine.advance(1)
    except _NoInput:
        pass
    return None


def modest_fault(fault: Fault, latency: int) -> Fault:
    """One with the same resets and stalls and with modest numbers, if a few tries find it."""
    question, (power_up, cycles), due = fault.question, fault.run, fault.due
    encoding, given = question.link.encoding, question.pins.given
    if not is_extreme(encoding.format, chain(due.input, *due.stream)):
        return fault

    def replay(numbers: Values, budget: Budget) -> Fault | None:
        changed = cycles.copy()
        changed[:, given] = np.array(encoding.encode_values(numbers)).reshape(len(cycles), -1)
        return replayed(replace(question, budget=budget), Run(power_up, changed), latency)

    words = cycles[:, given].reshape(-1, encoding.width).tolist()
    numbers = tuple(encoding.format.value(encoding.decode(word) or 0) for word in words)
    return first_modest(encoding.format, numbers, replay, question.budget) or fault


def _pipelined(question: NetlistQuestion, run: Run, latency: int) -> Iterator[_Due | None]:
    """For each cycle; None up to the first reset."""
    network, control = question.link.network, question.pins.control
    waiting: deque[Values | None] = deque([None] * latency)
    was_reset, last = control is None, Values()
    for row in run.cycles:
        is_taken = control is None or (was_reset and row[control.in_valid] and not (latency and row[control.reset]))
        last = _input(question, row) if is_taken else last
        waiting.append(last if is_taken else None)
        input = waiting.popleft()
        if not was_reset:
            yield None
        elif input is None:
            yield _Due(None, last)
        else:
            yield _Due(network.start(input).printed(), input, round=int(network.layers[1].max()))
        if control and row[control.reset]:
            was_reset, waiting = True, deque([None] * latency)


def _recurrent(question: NetlistQuestion, run: Run) -> Iterator[_Due | None]:
    network, control = question.link.network, question.control
    machine, input, stream, round_, index = None, Values(), tuple[Values, ...](), 0, 0
    for row in run.cycles:
        if row[control.reset] or not row[control.in_valid] or machine is None:
            yield None if machine is None else _Due(None, input, stream, index)
            if row[control.reset]:
                input, stream, round_, index = _input(question, row), (), 0, 0
                machine = network.start(input)
            continue
        if len(network.stream):
            stream += (_decoded(question, row[question.stream_pins], question.link.stream_bounds),)
            machine.feed(stream[-1])
        prints = machine.attends() if network.output_rounds is None else round_ in network.output_rounds
        yield _Due(machine.printed(), input, stream, index, round_) if prints else _Due(None, input, stream, index)
        machine.advance(1)
        round_, index = round_ + 1, index + prints


def _input(question: NetlistQuestion, row: Array) -> Values:
    return _decoded(question, row[question.input_pins], question.link.input_bounds)


def _decoded(question: NetlistQuestion, bits: Array, bounds: Bounds) -> Values:
    encoding, values = question.link.encoding, []
    for word, (low, high) in zip(bits.reshape(-1, encoding.width).tolist(), bounds, strict=True):
        if (ordinal := encoding.decode(word)) is None or not low <= ordinal <= high:
            raise _NoInput
        values.append(encoding.format.value(ordinal))
    return tuple(values)


def _values(bits: list[int]) -> Values:
    return tuple(BITS[bit] for bit in bits)
