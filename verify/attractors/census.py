"""What an engine is asked, and what it finds: cycles counted by length, and their basins."""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, field
from math import gcd
from typing import NamedTuple

from ...model import limits
from ...model.errors import OutOfBudget
from ...model.execution.budget import Budget
from .logic import Logic, State


@dataclass(frozen=True)
class CycleSearch:
    """The cycles of `dynamics` that can be reached from `start`, or from anywhere if that is None.

    `start` maps choices to an initial state and, in its last output, to whether the choice is allowed. One that is not
    allowed repeats the state of one that is.
    """

    dynamics: Logic
    start: Logic | None = None
    fixed_only: bool = False
    seeds: int = 0  # how many cycles of each length an engine should name


@dataclass(frozen=True)
class Census:
    """`seeds` holds one state on each of some cycles; if `leading`, those that come first in the canonical order.

    With a `reason`, the search stopped early and the counts are lower bounds.
    """

    lengths: dict[int, int] = field(default_factory=dict)
    seeds: dict[int, list[State]] = field(default_factory=dict)
    engines: frozenset[str] = frozenset()
    leading: bool = False
    reason: str | None = None

    @property
    def count(self) -> int:
        return sum(self.lengths.values())

    @staticmethod
    def of(cycles: Iterable[list[State]], search: CycleSearch, engine: str, reason: str | None = None) -> "Census":
        """From all the cycles that were found."""
        least: dict[int, list[State]] = {}
        for cycle in cycles:
            if len(cycle) == 1 or not search.fixed_only:
                least.setdefault(len(cycle), []).append(min(cycle))
        seeds = {length: sorted(states)[: search.seeds] for length, states in least.items()}
        return Census(
            {length: len(states) for length, states in least.items()}, seeds, frozenset([engine]), True, reason
        )


class Basins(NamedTuple):
    sizes: list[int]  # for each cycle that was asked about, how many starts lead to it
    longest_transient: int
    starts: int  # how many there are in all


Report = Callable[[Census], None]
"""Takes what an engine has found so far, in case it is stopped."""


def disjoint_sum(one: Census, other: Census) -> Census:
    lengths = Counter(one.lengths) + Counter(other.lengths)
    return Census(dict(lengths), {}, one.engines | other.engines, reason=one.reason or other.reason)


def best_of(partial: Sequence[Census], reason: str) -> Census:
    """The best lower bounds that unfinished searches of the same network give."""
    lengths: Counter[int] = Counter()
    seeds: dict[int, list[State]] = {}
    for census in partial:
        lengths |= Counter(census.lengths)
        seeds |= {length: each for length, each in census.seeds.items() if len(each) > len(seeds.get(length, ()))}
    return Census(dict(lengths), seeds, frozenset().union(*(census.engines for census in partial)), reason=reason)


def product(one: Census, other: Census) -> Census:
    """Of two independent networks: cycles of lengths a and b run side by side in gcd(a, b) ways."""
    lengths: dict[int, int] = {}
    for a, count in one.lengths.items():
        for b, more in other.lengths.items():
            phases = gcd(a, b)
            lengths[a * b // phases] = lengths.get(a * b // phases, 0) + count * more * phases
    return Census(lengths, {}, one.engines | other.engines, reason=one.reason or other.reason)


def paired_seeds(one: Census, other: Census, dynamics: Logic, most: int) -> dict[int, list[State]]:
    """Up to `most` seeds of each length for `product`, each a state of `one` followed by a state of `dynamics`."""
    seeds: dict[int, list[State]] = {}
    for a, heads in one.seeds.items():
        for b, tails in other.seeds.items():
            found = seeds.setdefault(a * b // gcd(a, b), [])
            for tail in tails:
                for phase in range(gcd(a, b)):
                    if len(found) >= most:
                        break
                    tail = dynamics.step(tail) if phase else tail
                    found += [head + tail for head in heads[: most - len(found)]]
    return seeds


def follow(
    dynamics: Logic, state: State, budget: Budget, known: Container[State] = frozenset()
) -> tuple[int, list[State]]:
    """How many steps a state takes to a cycle, and the cycle; or to a known state, and nothing."""
    rounds: dict[State, int] = {}
    while state not in rounds:
        if state in known:
            return len(rounds), []
        budget.check()
        if len(rounds) * (len(state) + 100) > limits.STATE_BYTES:
            raise OutOfBudget(f"a run is still new after {len(rounds):,} rounds, which is past the memory limit")
        rounds[state] = len(rounds)
        state = dynamics.step(state)
    return rounds[state], list(rounds)[rounds[state] :]
