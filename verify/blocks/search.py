"""Looking for an input on which a doubted instance spoils an output."""

from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...model.errors import OutOfBudget
from ...model.execution.budget import Budget
from ...model.execution.kernels import Array
from ...model.logic.blocks import Role
from ...model.logic.blocks.evaluation import Evaluation
from ...model.networks import Network
from ...model.networks.dataflow import Dataflow
from ...model.numbers.encodings import Encoding
from ...model.numbers.floats import FloatFormat
from ..equivalence.ports.legal_inputs import Bounds
from ..networks.grid import input_grid
from ..words.search import FailingInput, Search
from .claims import NONE
from .frame import Frame
from .wiring import Wiring

_SMALL = 200  # words
_WATCHED = 4  # suspects whose nodes are computed on every sample
_PINNED = 4  # suspects for which a solver is asked for operands
_PARENTS = 32
_CONFLICTS = 30_000
_BIT_SAMPLES = 2**31  # of one run of the whole program, which takes a bit of memory for each


class _Watched(NamedTuple):
    """What computes some suspects' nodes in the program. The rest are words of the network's graph."""

    evaluation: Evaluation
    read: Array
    computed: Array
    summed: int  # the one that the first suspect is a part of


class BlockSearch(Search):
    """A large program runs on few samples at once. So those are chosen on which a suspect changes its own node."""

    def __init__(
        self,
        network: Network,
        encoding: Encoding,
        flow: Dataflow,
        frame: Frame,
        wiring: Wiring,
        suspects: list[int],
        bounds: Bounds,
        budget: Budget,
    ) -> None:
        super().__init__(network, wiring.program, encoding, flow, 512, budget, bounds)
        self.frame, self.wiring, self.suspects = frame, wiring, suspects
        self.whole = Evaluation(wiring.program, frame.given, frame.goal_words)
        self.at_once = int(np.clip(_BIT_SAMPLES // self.whole.rows // 8 * 8, 8, self.samples))
        self.grid = input_grid(network.format)
        self.centre: Array | None = None  # of the last half of each batch, once a watched node has proved hard to wake

    def difference(self, engine: str) -> FailingInput | None:
        """A small program gets a short search, since the engines for its expansion will decide it."""
        is_small, feedforward = len(self.wiring.words) < _SMALL, self.network.feedforward
        found = self.sample(1 if is_small else 4, 1 if feedforward else 8)
        for word in islice(filter(self._reads_inputs, self.suspects), _PINNED):
            found = found or self._with_failing_operands(word, engine)
        return found if found or is_small else self.sample(*((40, 1) if feedforward else (8, 64)))

    def _reads_inputs(self, word: int) -> bool:
        words = self.wiring.words
        roles = words.roles[words.operands[words.starts[word] : words.starts[word + 1]]]
        return word not in self.wiring.unexplained and len(roles) > 0 and bool((roles != Role.INSTANCE).all())

    def _with_failing_operands(self, word: int, engine: str) -> FailingInput | None:
        statement, free = self.wiring.statement(word)
        values = None
        with suppress(OutOfBudget):
            values = self.wiring.lemma(statement).refutation(engine, self.budget, _CONFLICTS)
        self.budget.check()
        return self.with_operands(dict(zip(free, values, strict=True))) if values else None

    def _draw(self, nodes: Array) -> Array:
        ordinals = super()._draw(nodes)
        if self.centre is not None and len(nodes):
            low, high = self.box[nodes].T
            width = self.grid.doubles(high) / 8 - self.grid.doubles(low) / 8
            spread = np.minimum(width, 1.0) if isinstance(self.network.format, FloatFormat) else width
            near = self.centre + spread * self.random.normal(size=(self.samples // 2, len(nodes)))
            ordinals[self.samples // 2 :] = np.clip(self.grid.near(near), low, high)
        return ordinals

    def _climb(self, given: Array, sums: Array) -> None:
        """Move towards the samples on which a node's sum was greatest, since a ReLU that is off hides every fault."""
        if self.centre is None:
            self.centre = self.grid.doubles(np.clip(0, *self.box[self.network.inputs].T))
        else:
            best = np.argsort(sums[self.samples // 2 :])[-_PARENTS:]
            self.centre = self.grid.doubles(given[self.samples // 2 :][best]).mean(axis=0)

    def _goes_wrong(self, state: Array) -> Array:
        given = state[:, list(self.flow.given)]
        chosen = np.arange(len(state)) if self.at_once >= len(state) else self._promising(given)[: self.at_once]
        wrong = np.zeros(len(state), np.bool_)
        if len(chosen):
            bits = self.whole(_packed(self.encoding.encode_array(given[chosen]).reshape(len(chosen), -1)))
            operations = self.frame.goal_operations.tolist()
            expected = np.concatenate(self.expected(state[chosen], operations), axis=1)
            wrong[chosen] = _differs(bits, expected)
        return wrong

    def _promising(self, given: Array) -> Array:
        """The samples on which the watched nodes differ from the network's, or else some of each kind."""
        if self._watched is None:
            return np.sort(self.random.permutation(len(given))[: self.at_once])
        evaluation, read, computed, summed = self._watched
        graph = self.network.graph
        *ordinals, sums = self.network.batch.run(given.T, np.concatenate((read, computed, [summed])))[0]
        words = [
            Encoding(graph.type(word), self.encoding.name).encode_array(row)
            for word, row in zip([*read.tolist(), *computed.tolist()], ordinals, strict=True)
        ]
        bits = evaluation(_packed(np.concatenate(words[: len(read)], axis=1)))
        differing = np.flatnonzero(_differs(bits, np.concatenate(words[len(read) :], axis=1)))
        if not len(differing) and self.network.feedforward:
            self._climb(given, sums)
        return np.sort(self.random.permutation(differing)[: self.at_once])

    @cached_property
    def _watched(self) -> _Watched | None:
        """None if the program has no words for the suspects' nodes."""
        graph, claims, words = self.network.graph, self.wiring.claims, self.wiring.words
        of_word = np.array(self.flow.of_word)
        claimant = np.full(len(self.wiring.table), NONE)
        fitting = np.flatnonzero((claims != NONE) & (self.wiring.widths[claims] == words.widths))[::-1]
        claimant[claims[fitting]] = fitting  # the first, since an output's copy comes later
        claimed = claims[self.random.permutation(self.suspects)[:_WATCHED]]
        spelled = np.searchsorted(np.maximum.accumulate(of_word), claimed).clip(max=len(graph) - 1)
        computed = np.unique(graph.results[graph.words["node"][spelled]])
        read = np.setdiff1d(np.union1d(np.arange(graph.inputs), graph.results), computed)
        read = read[(claimant[of_word[read]] != NONE) & ~np.isin(of_word[read], of_word[computed])]
        read = read[np.unique(of_word[read], return_index=True)[1]]
        wanted, given = claimant[of_word[computed]], claimant[of_word[read]]
        if (claimed == NONE).any() or (wanted == NONE).any() or not np.isin(self.frame.given, given).all():
            return None
        evaluation = Evaluation(self.wiring.program, given, wanted)
        return (
            _Watched(evaluation, read, computed, int(spelled[0]))
            if np.isin(self.suspects, evaluation.instances).any()
            else None
        )


def _packed(bits: Array) -> Array:
    """From a row for each sample, to a row for each bit."""
    return np.packbits(bits.T, axis=1, bitorder="little")


def _differs(rows: Array, expected: Array) -> Array:
    found: Array = (expected != np.unpackbits(rows, axis=1, count=len(expected), bitorder="little").T).any(axis=1)
    return found
