"""The second link for a recurrent network: an induction over the cycles.

The invariant is that some bits are equal, or opposite, among the constant, the network's state and the netlist's
latches. A reset must bring that about from any state. Given it, each kind of cycle must keep it and show the right
outputs. Simulation and names only suggest the equalities, and those that fail are dropped until the rest hold.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from ...model.execution.kernels import Array
from ...model.logic.aig import FALSE, TRUE, Builder, literal_values, mapped, source_literals
from ..engines.patterns import neighbours, random_patterns
from ..engines.portfolio import decide
from ..engines.sat.classes import Classes
from ..lowering.blocks import LoweredWords
from .monitor import Monitor
from .question import NetlistQuestion, Run
from .sweep import Miter, difference

_TRIED_ROUNDS = 8  # after a state that was loaded on suspicion


class _Cycle(Enum):
    FIRST_RESET = "from any state"
    RESET = "rst is high again"
    STALL = "rst and in_valid are low"
    ROUND = "in_valid alone is high"


@dataclass(frozen=True, eq=False)
class _Obligation:
    miter: Miter
    pins: Array
    state: Array  # the network's, before the cycle
    following: Array  # the constant, the network's state and the latches, after it


class Induction:
    def __init__(self, question: NetlistQuestion, states: Array) -> None:
        """`states` has patterns of the latches of a `Monitor` after a reset."""
        self.question, self.random, self.holds = question, np.random.default_rng(0), False
        latches, bits = len(question.circuit.next), question.link.state_bits
        self.values = np.vstack((np.zeros_like(states[:1]), states[latches : latches + bits], states[:latches]))

    def doubts(self) -> Iterator[Run]:
        """Runs that may show a fault. Once they are through, `holds` says whether the netlist is proved."""
        by_name, by_signature = Classes(self.values), Classes(self.values)
        self._split_by_names(by_name.leader)
        for classes in (
            [by_signature] if np.array_equal(by_name.leader, by_signature.leader) else [by_name, by_signature]
        ):
            while failure := self._first_failure(classes.leader):
                obligation, sources = failure
                yield self._loading(obligation, sources)
                values = obligation.miter.aig.simulate(neighbours(self.random, sources, 4))
                if not classes.refine(literal_values(values, obligation.following)):
                    break  # an output differs, perhaps in a state that is never reached
            else:
                self.holds = self.question.link.network.output_rounds is None or self._keeps_schedule()
                return

    def _first_failure(self, leader: Array) -> tuple[_Obligation, Array] | None:
        question = self.question
        for cycle in _Cycle:
            obligation = self._obligation(cycle, leader)
            if (found := difference(obligation.miter, question.engine, question.budget, question.record)) is not None:
                return obligation, found
        return None

    def _obligation(self, cycle: _Cycle, leader: Array) -> _Obligation:
        """The sources are the network's state, the latches, and the pins."""
        question, link, circuit = self.question, self.question.link, self.question.circuit
        builder, control = Builder(len(leader) - 1 + circuit.pins), question.control
        before = 2 * np.arange(len(leader), dtype=np.int32) if cycle is _Cycle.FIRST_RESET else leader
        state, latches = np.split(before[1:], [link.state_bits])
        pins = source_literals(len(leader) - 1, circuit.pins)
        words, ours, theirs, prints = None, [], [], FALSE
        if cycle is _Cycle.ROUND:
            pins[control.reset], pins[control.in_valid] = FALSE, TRUE
            pins[question.stream_pins] = link.streams(builder, pins[question.stream_pins])
            printed, met, after, words = link.round(builder, pins[question.stream_pins], state)
            ours, theirs, prints = printed.tolist(), question.printed.tolist(), builder.any_(met)
        elif cycle is _Cycle.STALL:
            pins[control.reset], pins[control.in_valid], after = FALSE, FALSE, state
        else:
            assert cycle in (_Cycle.FIRST_RESET, _Cycle.RESET)
            pins[control.reset] = TRUE
            pins[question.input_pins] = link.inputs(builder, pins[question.input_pins])
            after = link.first_state(pins[question.input_pins])
        if link.network.output_rounds is None and cycle is not _Cycle.FIRST_RESET:
            ours, theirs = [*ours, prints], [*theirs, question.out_valid]
        words = words or LoweredWords.none(builder)
        image = builder.embed(circuit.aig, np.concatenate((pins, latches)))
        following = np.concatenate(([FALSE], after, mapped(image, circuit.next))).astype(np.int32)
        sides = np.append(mapped(following, leader), ours), np.append(following, mapped(image, theirs))
        miter = Miter(builder.graph(), words, sides[0].astype(np.int32), sides[1], self._draw, link.encoding.width)
        return _Obligation(miter, pins, state, following)

    def _draw(self, words: int) -> Array:
        """States that were reached, in every other word; the others have any likely values."""
        question, link, random = self.question, self.question.link, self.random
        states = self.values[1:, random.integers(0, self.values.shape[1], words)]
        everywhere = [(link.encoding.format.bottom, link.encoding.format.top)] * len(link.network.held)
        states[: link.state_bits, ::2] = link.likely(random, words, everywhere)[:, ::2]
        pins = random_patterns(random, question.circuit.pins, words)
        pins[question.pins.given] = link.likely(random, words)
        return np.vstack((states, pins))

    def _loading(self, obligation: _Obligation, sources: Array) -> Run:
        """A reset that loads as much of a failing state as the inputs can, the failing cycle, and a few rounds."""
        question, link, network = self.question, self.question.link, self.question.link.network
        image, control = Builder(0).embed(obligation.miter.aig, sources), question.control
        cycles = np.tile(mapped(image, obligation.pins), (2 + _TRIED_ROUNDS, 1))
        state = mapped(image, obligation.state).reshape(-1, link.encoding.width)
        cycles[0, question.input_pins] = link.inputs.of(state[np.searchsorted(network.held, network.inputs)].ravel())
        cycles[2:, question.stream_pins] = link.streams.of(cycles[1, question.stream_pins])
        cycles[0, control.reset], cycles[2:, control.reset], cycles[2:, control.in_valid] = 1, 0, 1
        return question.run(cycles)

    def _keeps_schedule(self) -> bool:
        """Rounds can be counted in many ways, so `out_valid` is left to the general engines. Its cone is small."""
        question = self.question
        monitor = Monitor.of(question, any_power_up=True)
        problem = replace(monitor.problem, now=monitor.wrong_valid)
        return decide(problem, question.engine, question.budget, question.record).verdict == "proved"

    def _split_by_names(self, leader: Array) -> None:
        """Where simulation has not told some bits of the state apart, each latch goes with the bits that it names."""
        link, circuit = self.question.link, self.question.circuit
        names = (f"n{node}_q[{bit}]" for node in link.network.held for bit in reversed(range(link.encoding.width)))
        rows, named = {name: row for row, name in enumerate(names, 1)}, dict[int, list[int]]()
        for name, literal in circuit.signals("l"):
            latch = (literal >> 1) - circuit.pins + link.state_bits
            if name in rows and leader[rows[name]] >> 1 == leader[latch] >> 1:
                named.setdefault(latch, []).append(rows[name])
        former = leader.copy()
        for latch, bits in named.items():
            leader[[latch, *bits]] = 2 * min(bits) + (former[[latch, *bits]] ^ former[min(bits)])
        while not np.array_equal(further := mapped(leader, leader), leader):
            leader[:] = further
