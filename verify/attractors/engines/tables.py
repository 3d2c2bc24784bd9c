"""Write down the successor of every state that matters, and read the answers from that table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....model import limits
from ....model.errors import OutOfBudget
from ....model.execution.budget import Budget, progress
from ....model.execution.kernels import Array
from ..census import Basins, Census, CycleSearch
from ..logic import Logic, State, as_rows, counting_columns, counting_rows, to_rows

MOST_BITS = 22  # of a whole state space, or of the choices of an initial state

_LANE_BITS = 14
_WIDE = 1024
_BATCH_CELLS = 2**24


@dataclass(frozen=True)
class Table:
    """States are numbered in the canonical order."""

    successors: Array
    starts: Array | slice  # the state of each allowed choice
    rows: Callable[[Array], Array]  # from numbers to states
    number: Callable[[State], int]

    @cached_property
    def periodic(self) -> Array:
        """The states on cycles. Once more steps no longer shrink the image, it holds only those."""
        states, far = np.arange(len(self.successors)), self.successors
        while True:
            reached = np.zeros(len(far), np.bool_)
            reached[far] = True
            if len(image := reached.nonzero()[0]) == len(far):
                return states
            places = np.empty(len(far), np.int64)
            places[image] = np.arange(len(image))
            states, far = states[image], places[far[far[image]]]

    @cached_property
    def leaders(self) -> Array:
        """For each state on a cycle, in order, the least state of that cycle."""
        least = self.periodic
        ahead = step = least.searchsorted(self.successors[least])
        while (least[step] != least).any():
            least, ahead = np.minimum(least, least[ahead]), ahead[ahead]
        return least

    def census(self, search: CycleSearch) -> Census:
        periodic = self.periodic
        sizes = np.bincount(periodic.searchsorted(self.leaders), minlength=len(periodic))
        lengths, seeds = {}, {}
        for length in {1} if search.fixed_only else set(sizes.tolist()) - {0}:
            if len(leaders := periodic[sizes == length]):
                lengths[length] = len(leaders)
                if search.seeds:
                    seeds[length] = [row.tobytes() for row in self.rows(leaders[: search.seeds])]
        return Census(lengths, seeds, frozenset(["table"]), leading=True)

    def basins(self, least_states: Sequence[State]) -> Basins:
        """Of the cycles with these least states."""
        periodic = self.periodic
        steps, ahead = np.ones(len(self.successors), np.int32), self.successors
        steps[periodic] = 0
        while (further := steps[ahead]).any():
            steps, ahead = steps + further, ahead[ahead]
        ends = self.leaders[periodic.searchsorted(ahead[self.starts])]
        arriving = np.bincount(ends, minlength=len(ahead))
        sizes = [int(arriving[self.number(state)]) for state in least_states]
        return Basins(sizes, int(steps[self.starts].max()), len(ends))


def fits(search: CycleSearch, bits: int = MOST_BITS) -> bool:
    return (search.start or search.dynamics).size <= bits


def table_of(search: CycleSearch, budget: Budget) -> Table:
    if search.start is None:
        return _of_all_states(search.dynamics, budget)
    return _of_reachable_states(search.dynamics, search.start, budget)


def _of_all_states(dynamics: Logic, budget: Budget) -> Table:
    size, low = dynamics.size, min(dynamics.size, _LANE_BITS)
    ones, blocks = (1 << (1 << low)) - 1, []
    for block in range(1 << size - low):
        budget.check()
        high = [ones * (block >> shift & 1) for shift in range(size - low - 1, -1, -1)]
        blocks.append(_spelled(to_rows(dynamics.on_lanes(high + counting_columns(low), ones), 1 << low).T))
    return Table(
        np.concatenate(blocks),
        slice(None),
        lambda numbers: counting_rows(numbers, size),
        lambda state: int(_spelled(as_rows([state]).T)[0]),
    )


def _spelled(bits: Array) -> Array:
    """The number in each column, most significant bit first."""
    if bits.shape[1] < _WIDE:
        return np.asarray((1 << np.arange(len(bits) - 1, -1, -1)) @ bits)
    numbers = np.zeros(bits.shape[1], np.int64)
    for first in range(0, len(bits), 8):
        rows = bits[first : first + 8].view(np.uint64)  # eight columns at once, as no byte overflows
        shifts = np.arange(len(rows), dtype=np.uint64)[::-1, None]
        numbers = numbers << len(rows) | np.bitwise_or.reduce(rows << shifts).view(np.uint8)
    return numbers


def _of_reachable_states(dynamics: Logic, start: Logic, budget: Budget) -> Table:
    found: dict[bytes, int] = {}  # packed states, numbered as they turn up
    keys: list[bytes] = []
    size, batch = dynamics.size, max(1, min(1 << _LANE_BITS, _BATCH_CELLS // max(1, dynamics.size)))

    def numbered(rows: Array) -> list[int]:
        budget.check()
        if len(keys) * (size // 8 + 150) > limits.STATE_BYTES:
            raise OutOfBudget(f"more than {len(keys):,} states can be reached, which is past the memory limit")
        numbers = []
        for key in map(np.ndarray.tobytes, np.ascontiguousarray(np.packbits(rows, axis=1))):
            numbers.append(number := found.setdefault(key, len(keys)))
            if number == len(keys):
                keys.append(key)
        return numbers

    def unpacked(chosen: list[bytes]) -> Array:
        return np.unpackbits(as_rows(chosen), axis=1, count=size)

    starts, successors = [], list[int]()
    for first in range(0, 1 << start.size, batch):
        rows = start.on_rows(counting_rows(np.arange(first, min(first + batch, 1 << start.size)), start.size))
        starts += numbered(rows[rows[:, -1] == 1, :-1])
    while len(successors) < len(keys):
        progress(f"simulating: {len(keys):,} states reached")
        successors += numbered(dynamics.on_rows(unpacked(keys[len(successors) : len(successors) + batch])))
    order = np.array(sorted(range(len(keys)), key=keys.__getitem__))
    rank = np.argsort(order)
    return Table(
        rank[np.array(successors)[order]],
        rank[starts],
        lambda numbers: unpacked([keys[index] for index in order[numbers].tolist()]),
        lambda state: int(rank[found[np.packbits(as_rows([state])).tobytes()]]),
    )
