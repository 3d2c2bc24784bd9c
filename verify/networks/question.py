"""Whether any input in a box reaches a bad outcome, and the exact answer for given inputs."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import islice, product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.execution.kernels import Array
from ...model.networks import Network
from ...model.numbers.doubles import fits_double
from ...model.questions.properties import Clause
from .bounds.bounder import Bounder
from .cells.finding import cell_starts
from .goals import Goal
from .grid import Box, Grid
from .joint import Joint
from .runners import Outputs, Runner

if TYPE_CHECKING:
    from .descent.layout import Layout
    from .neurons.sharpening import Sharpener

_MOST_HALVED = 16  # inputs that vary
_DOUBTFUL_TRIES = 4  # inputs of one batch that are bounded, to see whether they are bad whatever the leeway

PortValues = dict[str, list[Fraction]]
"""The exact X, Y and Z of a goal."""


class BadInput(NamedTuple):
    """An input, as indices of the grid, and for each side an arithmetic that shows it to be bad."""

    point: Array
    arithmetics: tuple[str, ...]


class Found(Exception):
    """Ends a search."""

    def __init__(self, bad: BadInput) -> None:
        self.bad = bad


class BoxQuestion:
    """Without clauses, the bad outcome is that some operation of the one network overflows."""

    def __init__(self, networks: Sequence[Network], grid: Grid, box: Box, clauses: Sequence[Clause] | None) -> None:
        self.networks, self.grid, self.box = tuple(networks), grid, box
        self.joint = Joint([network.graph for network in networks], grid)
        self.goal = None if clauses is None else self.goal_of(clauses)
        self.layout: Layout | None = None  # once descents are taken up, if they apply

    def goal_of(self, clauses: Sequence[Clause]) -> Goal:
        return Goal(self.joint, clauses)

    def bounder(self) -> Bounder:
        return Bounder.for_goal(self.joint, self.goal)

    def for_climbing(self) -> "BoxQuestion":
        """One whose goal gradients can follow."""
        return self

    def take_doubt(self) -> float | None:
        """By how much the goal may be exceeded on an input that was run since the last call, and was not found bad."""
        return None

    @property
    def why_unprovable(self) -> str:
        return (
            "on some input the bad outcome is within the error that the order of operations may cause, "
            "but no single arithmetic was seen to reach it"
        )

    @property
    def has_circuit(self) -> bool:
        """A circuit gives just one of the results that leeway allows, and none rounds into another base."""
        converts = self.goal is None and len({getattr(fmt, "base", 2) for fmt in self.joint.types}) > 1
        return not self.joint.has_leeway and not converts

    @property
    def sought(self) -> Goal | None:
        """What `found` is called for."""
        return self.goal

    def is_certain(self, goal: Goal, runners: Sequence[Runner], point: Array, values: PortValues) -> bool:
        """Whether an input that was bad in a run is bad however the runtime uses its leeway."""
        ranges = {"X": [(x, x) for x in values.get("X", ())]}
        for kind, runner in zip("YZ", runners, strict=False):
            if (found := runner.ranges(point, values[kind])) is None:
                return False
            ranges[kind] = found
        return goal.holds_throughout(ranges)

    def found(self, bad: BadInput, values: PortValues) -> None:
        raise Found(bad)

    @cached_property
    def cells(self) -> tuple[int, Array] | None:
        """Of two sides on all values of one format, the one with the fewest cells, and where those start."""
        if len(self.networks) < 2 or len(self.grid.formats) > 1 or not all(map(fits_double, self.joint.types)):
            return None
        low, high = int(self.box[0].min(initial=self.grid.top)), int(self.box[1].max(initial=-self.grid.top))
        graphs = self.joint.graphs
        found = {side: None if graphs[side].has_leeway else cell_starts(graphs[side], low, high) for side in (0, 1)}
        coarse = [(side, starts) for side, starts in found.items() if starts is not None]
        return min(coarse, key=lambda pair: len(pair[1]), default=None)

    @cached_property
    def sharpener(self) -> "Sharpener | None":
        """For the goal as it is at the first call."""
        from .neurons.sharpening import Sharpener

        low, high = self.grid.enclosure(self.box[0], False), self.grid.enclosure(self.box[1], True)
        return None if self.goal is None else Sharpener.on(self.bounder(), self.goal.arrays, low, high)

    def take_up_descents(self) -> None:
        self.layout = self._layout

    @cached_property
    def _layout(self) -> "Layout | None":
        """Descents halve inputs, and neither pair two networks' neurons nor follow a goal that changes."""
        from .descent.layout import layout_of

        if self.goal is None or len(self.networks) > 1 or (self.box[0] < self.box[1]).sum() > _MOST_HALVED:
            return None
        return layout_of(self.joint, self.goal.arrays)

    @cached_property
    def runners(self) -> list[list[Runner]]:
        """For each side, its network in each arithmetic that a witness may name."""
        return [[Runner(member, self.grid) for member in network.members] for network in self.networks]

    def affordable(self, products: float, most: int) -> int:
        """How many inputs can be tried for the cost of so many products."""
        cost = sum(runner.cost(overhead=30) for side in self.runners for runner in side)
        return int(min(max(products / cost, 1), most))

    def try_points(self, points: Array) -> Array:
        """Run inputs, given as rows of indices. Calls `found` if one is bad; else scores how near each came."""
        return self._try(points.T.ravel(), np.arange(points.size).reshape(points.T.shape), None)

    def try_all(self, low: Array, high: Array, zero: Array) -> None:
        """Run every input of a small box, skipping the words known to be `zero`. Calls `found` if one is bad."""
        assert not self.joint.has_leeway, "a run shows only one of the results that the leeway allows"
        self._try(*every_point(low, high), zero)

    def _try(self, table: Array, choice: Array, zero: Array | None) -> Array:
        """Sample s has the input table[choice[:, s]], so that each distinct value is converted once."""
        ordinals = self.grid.ordinals(0, table)
        sides = [
            [runner.run(ordinals, choice, None if zero is None else zero[places]) for runner in runners]
            for runners, places in zip(self.runners, self.joint.places, strict=True)
        ]
        scores: Array = np.max([self._judge(runs, table, choice) for runs in product(*sides)], axis=0)
        return scores

    def _judge(self, runs: Sequence[Outputs], table: Array, choice: Array) -> Array:
        runners = [run.runner for run in runs]
        names, tries = tuple(runner.network.arithmetic.name for runner in runners), _DOUBTFUL_TRIES
        if self.sought is None:
            for sample in np.flatnonzero(runs[0].peaks > 1):
                self.found(BadInput(table[choice[:, sample]], names), {})
            return runs[0].peaks
        ports = self._ports(runs, table, choice)
        while True:  # again whenever `found` has returned, and so has made the search stricter
            goal = self.sought
            maybe, scores = goal.screen(ports)
            if not len(samples := np.flatnonzero(maybe)):
                return scores
            samples = samples[np.argsort(-scores[samples], kind="stable")]
            exact = self._exact_values(goal, table[choice[:, samples]], [run.ordinals(samples) for run in runs])
            bad = ((point, values) for point, values in exact if goal.holds(values))
            for point, values in islice(bad, tries):
                if self.is_certain(goal, runners, point, values):
                    self.found(BadInput(point, names), values)
                    break
            else:
                return scores

    def _ports(self, runs: Sequence[Outputs], table: Array, choice: Array) -> Array:
        reads_inputs = self.sought is not None and self.sought.reads_inputs
        inputs = self.grid.doubles(table)[choice] if reads_inputs else np.zeros(choice.shape)
        return np.concatenate([inputs, *(run.doubles for run in runs)])

    def _exact_values(self, goal: Goal, points: Array, outputs: list[Array]) -> Iterator[tuple[Array, PortValues]]:
        """In fractions, to settle what float64 could not rule out. Of samples with equal values, only the first."""
        seen = set()
        ports = dict(zip("YZ", outputs, strict=False))
        ports |= {"X": self.grid.ordinals(0, points)} if goal.reads_inputs else {}
        for sample, key in enumerate(map(tuple, np.concatenate(list(ports.values())).T.tolist())):
            if key not in seen:
                seen.add(key)
                values = {k: [goal.formats[k].value(o) for o in rows[:, sample].tolist()] for k, rows in ports.items()}
                yield points[:, sample], values


def every_point(low: Array, high: Array) -> tuple[Array, Array]:
    """The whole numbers of each range, one range after another; and a column of places among them for each point."""
    sizes = high - low + 1
    firsts, wide = np.cumsum(sizes) - sizes, sizes > 1
    choice = np.repeat(firsts[:, None], np.prod(sizes), axis=1)
    if wide.any():
        choice[wide] += np.indices(sizes[wide].tolist()).reshape(-1, choice.shape[1])
    return np.arange(sizes.sum()) + np.repeat(low - firsts, sizes), choice
