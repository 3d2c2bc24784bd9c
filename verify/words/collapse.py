"""Collapsing time: the many rounds that a program spends on one round of a network, as one combinational step.

For a recurrent network this sets up an induction. Its hypothesis, in each round t0 + n × T, is that the program's
state words encode the network's state n, and that its clock and attention are as in round t0. Every other latch starts
the period unknown.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...model.execution.budget import Budget, progress
from ...model.execution.kernels import Array
from ...model.logic.aig import FALSE, TRUE, Aig, source_literals
from ...model.logic.boolean import BooleanModel
from ...model.networks import Network
from ...model.networks.dataflow import Dataflow
from ...model.numbers.encodings import Encoding
from ...model.rounds import EVERY_ROUND, single_output_timing
from ..lowering.boolean import lower_marked
from ..system import System
from .unrolling import UNKNOWN, Unrolling

Hints = Mapping[int, Array]
"""By operation, the positions of the program that may hold its word."""

_LATEST_START = 2  # rounds; a translation from SC spends one on its base rules


class NoCorrespondence(Exception):
    """The program does not follow the network word by word. It may still be equivalent."""


@dataclass(frozen=True, eq=False)
class Step:
    """The sources of `aig` are the words of the dataflow's free operations, in order.

    The program is equivalent to the network if each goal's literals equal its operation's result for all valid words.
    """

    aig: Aig
    rules: Array  # for each position of the program, its rule's literal in the step's last round, or UNKNOWN
    goals: list[tuple[int, Array]]
    delay: int
    precomputation: int
    hinted: Mapping[int, Array] = field(default_factory=dict)  # by operation, literals that may equal its result


def collapse(
    network: Network, flow: Dataflow, program: BooleanModel, encoding: Encoding, hints: Hints, budget: Budget
) -> Step:
    progress("lowering the program")
    inner = {operation: word for operation, word in hints.items() if flow.operations[operation].kind != "free"}
    marked = np.zeros(len(program.names), np.bool_)
    for positions in inner.values():
        marked[positions] = True
    system, rules = lower_marked(program, marked)
    ports = [len(nodes) * encoding.width for nodes in (network.inputs, network.stream)]
    ports.append(len(network.outputs) * encoding.printed.width)
    require(ports == [system.inputs, system.streams, len(system.printed)], "the ports differ")
    latch_of = np.zeros(len(marked), np.int32)  # 0 for a stream
    if system.latches:
        latch_of[np.delete(np.arange(len(marked)), program.ports.stream)] = system.latch_literals
    words = latch_of[marked & (latch_of > 0)]
    if network.feedforward:
        step = _whole_run(network, flow, system, rules, words, budget)
    else:
        held = [hints[flow.given[node]] for node in network.held if flow.given[node] in hints]
        require(len(held) == len(network.held) > 0, "the program has no word for some node")
        step = _Induction(network, flow, system, encoding, latch_of[np.concatenate(held)], budget).step(rules, words)
    hinted = {operation: step.rules[positions] for operation, positions in inner.items()}
    return replace(step, hinted={operation: word for operation, word in hinted.items() if word.min() >= 0})


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise NoCorrespondence(otherwise)


def _whole_run(network: Network, flow: Dataflow, system: System, rules: Array, words: Array, budget: Budget) -> Step:
    """From the inputs to the one output."""
    rounds = system.rounds
    require(system.now == TRUE and rounds.is_single, "the program may print more than once")
    aig, printed = system.aig, system.printed
    if system.latches:
        run = Unrolling(system)
        initial = _first_round(run)
        # An unknown stands for any value, so forgetting is sound. Stale values would ripple through every gate.
        seeds = np.concatenate((system.input_literals, words, system.latch_literals[initial > TRUE]))
        initial[run.dependent_latches(seeds) & (initial <= TRUE)] = UNKNOWN
        _keep_constant_words(run, initial)
        run.assign(system.latch_literals, initial)
        for round_ in range(rounds.first):
            budget.check()
            progress(f"collapsing round {round_:,} of {rounds.first:,}")
            require(round_ <= _patience(system), "the program does not settle")
            if not run.advance():
                break
        aig, printed, rules = run.builder.graph(), run.values(printed), run.values(rules)
    require(printed.min() >= 0, "the printed bits have not settled")
    goals = list(zip(flow.printed, printed.reshape(len(flow.printed), -1), strict=True))
    return Step(aig, rules, goals, *single_output_timing(int(network.layers[1].max()), rounds.first))


def _first_round(run: Unrolling) -> Array:
    """Restart with the system's inputs as the sources. Returns the latches' initial values, not yet assigned."""
    run.restart(run.system.inputs)
    run.assign(run.system.input_literals, source_literals(0, run.system.inputs))
    return run.values(run.system.initial)


def _keep_constant_words(run: Unrolling, initial: Array) -> None:
    """A latch whose next value is a buffer of its own initial constant may start as that buffer."""
    following, graph = run.values(run.system.next), run.builder.graph()
    latches = np.flatnonzero((following >> 1 > graph.sources) & (following & 1 == 0) & (run.system.initial <= TRUE))
    gates = graph.gates[(following[latches] >> 1) - 1 - graph.sources]
    constant = latches[(gates[:, 0] == run.system.initial[latches]) & (gates[:, 1] == TRUE)]
    initial[constant] = following[constant]


def _patience(system: System) -> int:
    """Rounds. A translation's depth and its one-hot clock both stay below its number of latches."""
    return 4 * system.latches + 1000


@dataclass(frozen=True, eq=False)
class _Phase:
    """What one round of the period shows."""

    now: int
    printed: Array


class _Induction:
    def __init__(
        self, network: Network, flow: Dataflow, system: System, encoding: Encoding, state: Array, budget: Budget
    ) -> None:
        require(state.min() > 0 and network.reads == EVERY_ROUND, "the streams do not correspond")
        self.network, self.flow, self.system, self.encoding, self.budget = network, flow, system, encoding, budget
        self.state = state  # the latches of the held nodes
        self.run = Unrolling(system)
        self.words = source_literals(0, len(network.given) * encoding.width).reshape(-1, encoding.width)

    def step(self, rules: Array, word_latches: Array) -> Step:
        system, run = self.system, self.run
        start = self._base()
        values = run.values(system.latch_literals)
        seeds = np.concatenate((system.input_literals, system.stream_literals, self.state, word_latches))
        attention = system.aig.cone([system.now])[system.latch_literals >> 1]
        on_clock = (attention | ~run.dependent_latches(seeds)) & (values >= FALSE) & (values <= TRUE)
        clock, ticks = system.latch_literals[on_clock], values[on_clock]
        while True:
            phases = self._period(start, clock, ticks)
            settled = run.values(rules)
            run.advance()
            returned = run.values(clock) == ticks
            if returned.all():
                break
            clock, ticks = clock[returned], ticks[returned]

        following = run.values(self.state).reshape(-1, self.encoding.width)
        phase = self._output_phase(start, phases)
        goals = [
            (self.flow.attention, np.array([phases[phase].now], np.int32)),
            *zip(self.flow.printed, phases[phase].printed.reshape(-1, self.encoding.width), strict=True),
            *zip((self.flow.results[node] for node in self.network.held), following, strict=True),
        ]
        require(all(literals.min() >= 0 for _, literals in goals), "a word depends on what an earlier period left")
        return Step(run.builder.graph(), settled, goals, len(phases), start + phase)

    def _base(self) -> int:
        """Go to the round in which the state words hold the network's round 0, with nothing printed before it."""
        network, system, run = self.network, self.system, self.run
        expected = self.encoding.encode_array(network.initial).astype(np.int32)
        expected[network.inputs] = source_literals(0, system.inputs).reshape(-1, self.encoding.width)
        initial = _first_round(run)
        run.assign(system.latch_literals, initial)
        for round_ in range(_LATEST_START + 1):
            if np.array_equal(run.values(self.state), expected[network.held].reshape(-1)):
                return round_
            if round_ in system.rounds and self._phase().now != FALSE:
                break
            run.advance()
        raise NoCorrespondence("the initial states differ")

    def _period(self, start: int, clock: Array, ticks: Array) -> list[_Phase]:
        """Run from the hypothesis to the last round before a state word changes. Unread streams are unknown."""
        network, system, run = self.network, self.system, self.run
        places = (np.searchsorted(network.given, nodes) for nodes in (network.held, network.stream))
        held, fresh = (self.words[place].reshape(-1) for place in places)
        reading = system.reads.first - start
        run.restart(self.words.size)
        run.assign(np.concatenate((clock, self.state)), np.concatenate((ticks, held)))
        phases: list[_Phase] = []
        loaded = system.next[(self.state - system.latch_literals[0]) >> 1]
        while True:
            self.budget.check()
            progress(f"collapsing round {len(phases):,}")
            if system.streams:
                run.assign(system.stream_literals, fresh if len(phases) == reading else np.full(len(fresh), UNKNOWN))
            phases.append(self._phase())
            if not np.array_equal(run.values(loaded), held):
                break
            require(run.advance() and len(phases) <= _patience(system), "the state words are never loaded")
        if system.streams:
            require(system.reads.every == len(phases) > reading >= 0, "the stream is not read once a period")
        return phases

    def _phase(self) -> _Phase:
        return _Phase(int(self.run.values(np.array([self.system.now]))[0]), self.run.values(self.system.printed))

    def _output_phase(self, start: int, phases: list[_Phase]) -> int:
        """The one round of the period in which the program can print."""
        wanted, rounds = self.network.output_rounds or EVERY_ROUND, self.system.rounds
        if self.system.now == TRUE:
            phase = rounds.first - len(phases) * wanted.first - start
            matches = 0 <= phase < len(phases) and rounds == wanted.delayed(len(phases), start + phase)
            require(matches, "the output rounds do not correspond")
        else:
            printing = [phase for phase, shown in enumerate(phases) if shown.now != FALSE]
            require(wanted == rounds == EVERY_ROUND and len(printing) == 1, "the attention does not correspond")
            phase = printing[0]
        return phase
