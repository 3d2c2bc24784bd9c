"""Looking for a real input behind a failed lemma, by running one step of the program beside the network."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...model.base import Model
from ...model.errors import OutOfBudget
from ...model.execution.budget import Budget, progress
from ...model.execution.kernels import Array
from ...model.logic.aig import literal_values
from ...model.networks import Network
from ...model.networks.dataflow import Dataflow
from ...model.numbers.encodings import Encoding
from ...model.numbers.values import BITS, Values
from ...model.run_sequences import output_sequence
from ..engines.patterns import packed, unpacked
from .collapse import Step
from .samples import draw_within

_SIMULATED_WORDS = 2**24
_CONFIRMED_PER_ROUND, _CONFIRMED = 3, 12
_ROUNDS_TO_SHOW = 24  # how long a wrong state is given to reach an output


@dataclass(frozen=True)
class FailingInput:
    output_index: int
    input: Values
    stream: tuple[Values, ...] | None


class Search(ABC):
    """Runs the network on random inputs, and asks at each round whether the program would go wrong from there."""

    def __init__(
        self,
        network: Network,
        program: Model,
        encoding: Encoding,
        flow: Dataflow,
        samples: int,
        budget: Budget,
        bounds: Sequence[tuple[int, int]] = (),
    ) -> None:
        """`bounds` has the least and the greatest ordinal of each input, and then of each stream."""
        self.network, self.program, self.encoding, self.flow = network, program, encoding, flow
        self.samples, self.budget, self.random = samples, budget, np.random.default_rng(0)
        self.box = np.tile([network.format.bottom, network.format.top], (len(network.names), 1))
        if len(bounds):
            self.box[np.concatenate((network.inputs, network.stream))] = bounds

    def sample(self, batches: int, rounds: int, pinned: Mapping[int, int] | None = None) -> FailingInput | None:
        """Try random inputs. `pinned` gives the ordinals of some input or stream nodes in round 0."""
        network = self.network
        for batch in range(batches):
            progress(f"a lemma failed; looking for an input that shows it ({batch * self.samples:,} tried)")
            state = np.tile(network.initial, (self.samples, 1))
            for nodes in (network.inputs, network.stream):
                state[:, nodes] = self._draw(nodes)
            for node, ordinal in (pinned or {}).items():
                state[:, node] = ordinal
            found = []
            for input, stream, round_ in islice(
                self._suspects(state, 1 if network.feedforward else rounds), _CONFIRMED
            ):
                if difference := self._confirmed(input, stream, round_):
                    found.append(difference)
                    if difference.output_index == 0:
                        break
            if found:
                return min(found, key=lambda difference: difference.output_index)
        return None

    def with_operands(self, ordinals: Mapping[int, int]) -> FailingInput | None:
        """Try the values, by operation, on which a lemma fails. Only those of inputs and streams can be set."""
        given = self.flow.given
        nodes = [*self.network.inputs.tolist(), *self.network.stream.tolist()]
        pinned = {node: ordinals[given[node]] for node in nodes if given[node] in ordinals}
        return self.sample(1, 1, pinned) if pinned else None

    def expected(self, state: Array, operations: Sequence[int]) -> list[Array]:
        """For the operation of each goal, its bits[sample, bit] in the network."""
        flow, graph, given = self.flow, self.network.graph, state[:, list(self.flow.given)]
        words = np.union1d(graph.results, graph.printed).astype(np.int64)
        results = zip(words.tolist(), self.network.batch.run(given.T, words)[0], strict=True)
        known = {flow.of_word[word]: (graph.type(word), ordinals) for word, ordinals in results}
        met = [state[:, [node]] >= threshold for node, threshold in self.network.thresholds.items()]
        bits = dict(zip(flow.met, met, strict=True))
        bits[flow.attention] = np.any(met, axis=0) if met else np.ones((len(state), 1), np.bool_)
        return [
            bits[k] if k in bits else Encoding(known[k][0], self.encoding.name).encode_array(known[k][1])
            for k in operations
        ]

    def _draw(self, nodes: Array) -> Array:
        return draw_within(self.network.format, self.random, self.samples, *self.box[nodes].T)

    def _suspects(self, state: Array, rounds: int) -> Iterator[tuple[Array, list[Array], int]]:
        """Inputs, with their streams so far, on which the step goes wrong from a state that the network reaches."""
        network = self.network
        inputs, streams = state[:, network.inputs], []
        for round_ in range(rounds):
            self.budget.check()
            streams.append(state[:, network.stream])
            for lane in np.flatnonzero(self._goes_wrong(state))[:_CONFIRMED_PER_ROUND]:
                yield inputs[lane], [rows[lane] for rows in streams], round_
            if not network.feedforward:
                state = network.next_states(state)
                state[:, network.stream] = self._draw(network.stream)

    @abstractmethod
    def _goes_wrong(self, state: Array) -> Array:
        """For each row of ordinals, whether a goal of the program differs from the network's."""

    def _confirmed(self, ordinals: Array, stream: list[Array], round_: int) -> FailingInput | None:
        """A wrong state need not reach an output, so the simulators decide. A feedforward step's goals are outputs."""
        network, value = self.network, self.network.format.value
        input = tuple(map(value, ordinals))
        if network.feedforward:
            return FailingInput(0, input, None)
        rows = [tuple(map(value, row)) for row in [*stream, *self._draw(network.stream)[:_ROUNDS_TO_SHOW]]]
        reads, shown = self.program.stream_rounds, None
        slow = [row for row in map(self._bits, rows) for _ in range(reads.every)] if len(network.stream) else []
        with suppress(OutOfBudget):
            attempt = self.budget.within(10)
            left = output_sequence(network, input, rows, attempt)
            right = output_sequence(self.program, self._bits(input), slow[:1] * reads.first + slow, attempt)
            pairs = islice(zip(left, right, strict=False), round_ + _ROUNDS_TO_SHOW)
            shown = next((k for k, (a, b) in enumerate(pairs) if self._bits(a.values) != b.values), None)
        return None if shown is None else FailingInput(shown, input, tuple(rows) if len(network.stream) else None)

    def _bits(self, values: Values) -> Values:
        return tuple(BITS[bit] for bit in self.encoding.encode_values(values))


class StepSearch(Search):
    """For a flat program, on its collapsed step."""

    def __init__(
        self, network: Network, program: Model, encoding: Encoding, flow: Dataflow, step: Step, budget: Budget
    ) -> None:
        samples = 64 * min(32, max(1, _SIMULATED_WORDS // step.aig.nodes))
        super().__init__(network, program, encoding, flow, samples, budget)
        self.step = step

    def _goes_wrong(self, state: Array) -> Array:
        given = self.encoding.encode_array(state[:, list(self.flow.given)])
        values = self.step.aig.simulate(packed(given.reshape(len(state), -1).T))
        wrong, goals = np.zeros(len(state), np.bool_), self.step.goals
        for (_, literals), expected in zip(goals, self.expected(state, [k for k, _ in goals]), strict=True):
            wrong |= (expected != unpacked(literal_values(values, literals)).T).any(axis=1)
        return wrong
