"""Whether a netlist's signals equal a program's, decided word by word.

A sweep of the whole graph meets countless nodes that random inputs never set, and needs a model of a deep cone for
each. Here simulation only says which nodes of the netlist belong to which word. They are then swept in a window around
that word, with the words before it free. Where synthesis has dissolved a word, the next window reaches back past it.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...model.errors import OutOfBudget
from ...model.execution.budget import Budget, progress
from ...model.execution.kernels import Array, kernel
from ...model.logic.aig import Aig, Builder, mapped, source_literals
from ..engines.combinational import satisfy
from ..engines.patterns import ONES, first_lane, lane_bits, neighbours, repeated
from ..engines.problems import Record
from ..engines.tapes import Tape
from ..lowering.blocks import LoweredWords
from .cells import by_cells
from .equalities import equal_nodes
from .merging import Merging

_WORDS = 8  # of patterns that are simulated at once
_SIGNED_BATCHES, _LATER_BATCHES = 4, 128
_TELLING = 8  # a signature says where a node belongs only if it has each value at least so often
_LARGE = 5_000  # open nodes beyond a word's own, from which on the sweep has lost its way
_ENUMERATED = 2**28  # gate-words
_SUSPECTS, _CONFLICTS = 4, 20_000
_NOWHERE = -1


@dataclass(frozen=True, eq=False)
class Miter:
    """The literals `ours` are to equal `theirs`, which the netlist gives. Its nodes come after those of the words."""

    aig: Aig
    words: LoweredWords
    ours: Array
    theirs: Array
    draw: Callable[[int], Array]  # so many words of patterns for the sources, like those that occur in practice
    width: int  # of an input word; they come first among the sources


class _Attempt(NamedTuple):
    widenings: int
    conflicts: int  # few at first: a hard query is mostly about two signals that are equal by chance
    only_bits: bool = False  # the solver is asked only about the word's bits and their lookalikes


_ATTEMPTS = (_Attempt(0, 100), _Attempt(1, 100), _Attempt(1, 3_000, only_bits=True), _Attempt(2, 100))
# A wide window may have merged a signal for a deep reason, and given up on its twin. Outputs then need as wide a one.
_LAST_ATTEMPTS = (*_ATTEMPTS, *(_Attempt(widenings, 10_000, only_bits=True) for widenings in (3, 4, 6)))


class _Found(Exception):
    def __init__(self, sources: Array) -> None:
        self.sources = sources


def difference(miter: Miter, engine: str, budget: Budget, record: Record | None) -> Array | None:
    """A value for each source on which the two sides differ, or None if there provably is none."""
    sweep = _Sweep(miter, budget, record)
    try:
        sweep.try_patterns(miter.draw(_SIGNED_BATCHES * _WORDS))
        aig, goal = sweep.remaining(miter.ours, miter.theirs)
        support = np.count_nonzero(aig.cone([goal])[1 : 1 + aig.sources])
        if engine != "auto" or len(aig.gates) << max(0, int(support) - 6) > _ENUMERATED:
            if engine == "auto" and not record:
                settled = by_cells(aig, goal, miter.width, miter.draw(_SIGNED_BATCHES * _WORDS), budget)
                if settled is not False:
                    return None if isinstance(settled, bool) else settled
            sweep.run()
            aig, goal = sweep.remaining(miter.ours, miter.theirs)
    except _Found as found:
        return found.sources
    return satisfy(
        aig, goal, budget, engine=engine, record=record, claim="given the merges, the two sides never differ"
    )


class _Sweep:
    def __init__(self, miter: Miter, budget: Budget, record: Record | None) -> None:
        self.miter, self.budget, self.record = miter, budget, record
        self.graph = Merging(miter.aig, miter.words, miter.theirs)
        self.sides = Tape(miter.aig, np.concatenate((miter.ours, miter.theirs)))
        self.suspects: list[tuple[int, int]] = []  # pairs of literals that look equal, but not in any window
        self.lost_at = 0  # the size of the last window, if it was large and did not lead back to the words
        self.sampled = False

    def run(self) -> None:
        miter, graph = self.miter, self.graph
        self._take_signatures()
        homes = self._homes()
        order = np.argsort(homes, kind="stable")
        starts = np.searchsorted(homes[order], np.arange(len(miter.words) + 1))
        for word in range(1, len(miter.words)):
            self.budget.check()
            progress(f"matching the netlist: word {word:,} of {len(miter.words) - 1:,}")
            nodes, bits = order[starts[word] : starts[word + 1]], miter.words[word]
            nodes = nodes[graph.resolved(2 * nodes) >> 1 >= graph.first_of_netlist]
            if len(nodes):
                own = int(miter.words.ends[word] - miter.words.ends[word - 1])
                self._match(np.append(bits, 2 * nodes), self._lookalikes(bits, nodes), _LARGE + 4 * own)
        for pair in np.stack((miter.ours, miter.theirs), axis=1):
            if len(self._unmerged(pair[None], exactly=True)):
                self._match(pair, pair[None], _LARGE, exactly=True)
        if not np.array_equal(graph.resolved(miter.ours), graph.resolved(miter.theirs)):
            self._examine_suspects(np.concatenate((miter.ours, miter.theirs)))

    def remaining(self, ours: Array, theirs: Array) -> tuple[Aig, int]:
        """The graph after the merges so far, and a literal that says whether the two lists differ."""
        aig, literals = self.graph.reduced(np.concatenate((ours, theirs)))
        builder = Builder(aig.sources)
        goal = builder.differ(*np.split(mapped(builder.embed(aig, source_literals(0, aig.sources)), literals), 2))
        return builder.graph(), goal

    def try_patterns(self, patterns: Array) -> None:
        ours, theirs = np.split(self.sides(patterns), 2)
        if (lane := first_lane(np.bitwise_or.reduce(ours ^ theirs))) is not None:
            raise _Found(lane_bits(patterns, lane))

    def _match(self, roots: Array, pairs: Array, usual: int, exactly: bool = False) -> None:
        """Sweep windows around the roots, wider and wider until the pairs are merged."""
        graph, size = self.graph, len(self.graph.open_cone(roots)[0])
        if size > usual:
            if size < 2 * self.lost_at:  # or else each word would sweep all that the last one did
                return
            self._examine_suspects(roots)
        attempts = _ATTEMPTS[:1] if size > usual else _LAST_ATTEMPTS if exactly else _ATTEMPTS
        for widenings, conflicts, only_bits in attempts:
            window = graph.window(*graph.open_cone(roots), widenings)
            asked = np.isin(window.nodes, graph.resolved(pairs) >> 1) if only_bits else window.is_open
            leader = equal_nodes(window.aig, self.likely[window.leaves], asked, conflicts, self.budget, self.record)
            followers = np.flatnonzero(leader >> 1 != np.arange(len(leader)))
            graph.merge(window.nodes[followers], mapped(2 * window.nodes, leader[followers]))
            if not len(pairs := self._unmerged(pairs, exactly)):
                break
        self.suspects += map(tuple, pairs.tolist())
        if size > usual:
            self.lost_at = size if len(graph.open_cone(roots)[0]) > usual else 0

    def _unmerged(self, pairs: Array, exactly: bool) -> Array:
        """Unless `exactly`, it is enough that the program's literal has met some node of the netlist."""
        ours, theirs = self.graph.resolved(pairs).T
        left: Array = pairs[(ours != theirs) & (exactly | self.graph.is_open[ours >> 1])]
        return left

    def _examine_suspects(self, roots: Array) -> None:
        """Ask about the first pairs that hold up the roots, now with their whole cones."""
        graph, random = self.graph, np.random.default_rng(0)
        for _ in range(0 if self.sampled else _LATER_BATCHES):
            self.budget.check()
            self.try_patterns(self.miter.draw(_WORDS))
        pairs = graph.resolved(np.array(self.suspects, np.int32).reshape(-1, 2))
        self.sampled, self.suspects = True, []
        pairs = pairs[np.isin(pairs >> 1, graph.open_cone(roots)[0]).any(axis=1)]
        failures = 0
        for pair in pairs:
            earlier, later = np.sort(graph.resolved(pair))
            if earlier >> 1 == later >> 1 or failures == _SUSPECTS:
                continue
            aig, goal = self.remaining(pair[:1], pair[1:])
            failures += 1
            with suppress(OutOfBudget):
                found = satisfy(aig, goal, self.budget, conflicts=_CONFLICTS, record=self.record, sweep=False)
                if found is None:
                    graph.merge(np.array([later >> 1]), np.array([earlier ^ later & 1]))
                    failures -= 1
                    continue
                self.try_patterns(neighbours(random, found, 8 * _WORDS))
                is_read = aig.cone([goal])[1 : 1 + aig.sources, None]
                self.try_patterns(np.where(is_read, repeated(found), self.miter.draw(8 * _WORDS)))
            self.budget.check()

    def _take_signatures(self) -> None:
        """A hash of each node's values, which is its negation's too; and some values of the words, as they are."""
        aig = self.miter.aig
        self.signatures, ones = np.zeros(aig.nodes, np.uint64), np.zeros(aig.nodes, np.int64)
        kept = []
        for batch in range(_SIGNED_BATCHES):
            self.budget.check()
            values = aig.simulate(self.miter.draw(_WORDS))
            kept.append(values[: self.graph.first_of_netlist, ::2].copy())
            if not batch:
                self.phases = (values[:, 0] & np.uint64(1)).astype(np.int32)
            _sign(values, self.phases.astype(np.uint64) * ONES, self.signatures, ones)
        self.likely = np.hstack(kept)
        self.is_telling = np.minimum(ones, 64 * _WORDS * _SIGNED_BATCHES - ones) >= _TELLING

    def _homes(self) -> Array:
        """For each node of the netlist, the last word that has a node like it, unless it reads a deeper one."""
        graph, aig = self.graph, self.miter.aig
        ours = np.flatnonzero((aig.cone(self.miter.ours) & self.is_telling)[: graph.first_of_netlist])
        ours = ours[np.argsort(self.signatures[ours], kind="stable")]
        low, high = (np.searchsorted(self.signatures[ours], self.signatures, side) for side in ("left", "right"))
        owners, has_like = np.append(graph.owner[ours], _NOWHERE), (low < high) & aig.cone(self.miter.theirs)
        levels, last = self.miter.words.levels, owners[high - 1]
        least_level = np.where(has_like, levels[owners[low]], 0)
        _carry_greatest(aig.gates, least_level)
        has_like[: graph.first_of_netlist] = False
        return np.where(has_like & (levels[last] >= least_level), last, _NOWHERE)

    def _lookalikes(self, bits: Array, nodes: Array) -> Array:
        """Each bit that has the signature of one of the nodes, with a literal of the first such."""
        alike = self.signatures[bits >> 1, None] == self.signatures[nodes]
        bits, nodes = bits[alike.any(axis=1)], nodes[alike.argmax(axis=1)[alike.any(axis=1)]]
        return np.stack((bits, 2 * nodes + (self.phases[nodes] ^ self.phases[bits >> 1] ^ bits & 1)), axis=1)


@kernel
def _sign(values: Array, flips: Array, signatures: Array, ones: Array) -> None:
    for node in range(len(values)):
        for word in range(values.shape[1]):
            value = values[node, word] ^ flips[node]
            code = (signatures[node] ^ value) * np.uint64(0x9E3779B97F4A7C15)
            signatures[node] = code ^ code >> np.uint64(29)
            while value:
                value &= value - np.uint64(1)
                ones[node] += 1


@kernel
def _carry_greatest(gates: Array, numbers: Array) -> None:
    """Raise each gate's number to those of its operands."""
    first = len(numbers) - len(gates)
    for gate in range(len(gates)):
        numbers[first + gate] = max(numbers[first + gate], numbers[gates[gate, 0] >> 1], numbers[gates[gate, 1] >> 1])
