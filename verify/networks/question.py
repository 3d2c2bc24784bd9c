"""Whether any input in a box reaches a bad outcome, and the exact answer for given inputs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.batch import Batch
from ...model.kernels import Array
from ...model.networks import Network
from ...model.numbers.doubles import fits_double, to_doubles, to_ordinals
from ...model.properties import Clause
from .goals import Goal
from .grid import Box, Grid, grid_of
from .joint import Joint

_SLOWDOWN = 200  # of a format that does not fit float64


class Found(Exception):
    """Ends a search: this input, as indices of the grid, is bad."""

    def __init__(self, point: Array) -> None:
        self.point = point


@dataclass(frozen=True)
class _Outputs:
    doubles: Array
    ordinals: Callable[[Array], Array]  # of the samples chosen
    peaks: Array  # over the format's largest value; above 1 where an operation overflowed


@dataclass(frozen=True, eq=False)
class Question:
    """Without a goal, the bad outcome is that some operation overflows."""

    joint: Joint
    grid: Grid
    box: Box
    goal: Goal | None

    @staticmethod
    def of(
        networks: Sequence[Network], box: Box, clauses: Sequence[Clause] | None, grid: Grid | None = None
    ) -> "Question":
        """The box is on the values that all the formats hold, unless a `grid` is given."""
        grid = grid or grid_of(*(network.format for network in networks))
        joint = Joint(networks, converting=grid.saturating)
        return Question(joint, grid, box, None if clauses is None else Goal(joint, clauses))

    def affordable(self, products: float, most: int) -> int:
        """How many inputs can be tried for the cost of so many products."""
        cost = sum((len(n.sources) + 30) * (1 if fits_double(n.format) else _SLOWDOWN) for n in self.joint.networks)
        return int(min(max(products / cost, 1), most))

    def try_points(self, points: Array) -> Array:
        """Run inputs, given as rows of indices. Raises Found if one is bad; else scores how near each came."""
        return self._try(points.T.ravel(), np.arange(points.size).reshape(points.T.shape), None)

    def try_all(self, low: Array, high: Array, zero: Array) -> None:
        """Run every input of a small box, skipping the nodes known to be `zero`. Raises Found if one is bad."""
        sizes = high - low + 1
        firsts, wide = np.cumsum(sizes) - sizes, sizes > 1
        choice = np.repeat(firsts[:, None], np.prod(sizes), axis=1)
        if wide.any():
            choice[wide] += np.indices(sizes[wide].tolist()).reshape(-1, choice.shape[1])
        self._try(np.arange(sizes.sum()) + np.repeat(low - firsts, sizes), choice, zero)

    @cached_property
    def batches(self) -> list[Batch]:
        return [Batch(network) for network in self.joint.networks]

    def _try(self, table: Array, choice: Array, zero: Array | None) -> Array:
        """Sample s has the input table[choice[:, s]], so that each distinct value is converted once."""
        runs = [self._run(side, table, choice, zero) for side in range(len(self.batches))]
        if self.goal is None:
            for sample in np.flatnonzero(runs[0].peaks > 1):
                raise Found(table[choice[:, sample]])
            return runs[0].peaks
        inputs = self.grid.doubles(table)[choice] if self.goal.reads_inputs else np.zeros(choice.shape)
        maybe, scores = self.goal.screen(np.concatenate([inputs, *(run.doubles for run in runs)]))
        if maybe.any():
            samples = np.flatnonzero(maybe)
            samples = samples[np.argsort(-scores[samples], kind="stable")]
            self._confirm(self.goal, table[choice[:, samples]], [run.ordinals(samples) for run in runs])
        return scores

    def _confirm(self, goal: Goal, points: Array, outputs: list[Array]) -> None:
        """Settle in exact fractions what float64 could not rule out."""
        seen = set()
        ports = dict(zip("YZ", outputs, strict=False)) | (
            {"X": self.grid.ordinals(0, points)} if goal.reads_inputs else {}
        )
        for sample, key in enumerate(map(tuple, np.concatenate(list(ports.values())).T.tolist())):
            if key not in seen:
                seen.add(key)
                values = {k: [goal.formats[k].value(o) for o in rows[:, sample].tolist()] for k, rows in ports.items()}
                if goal.holds(values):
                    raise Found(points[:, sample])

    def _run(self, side: int, table: Array, choice: Array, zero: Array | None) -> _Outputs:
        batch, ordinals = self.batches[side], self.grid.ordinals(side, table)
        network, fmt = batch.network, batch.network.format
        if fits_double(fmt):
            skipped = None if zero is None else zero[self.joint.places[side]]
            values, peaks = batch.on_doubles(
                network.inputs, to_doubles(fmt, ordinals)[choice], network.outputs, skipped
            )
            return _Outputs(values, lambda samples: to_ordinals(fmt, values[:, samples]), peaks / float(fmt.largest))
        state = np.zeros((len(network.names), choice.shape[1]), np.int64)
        state[network.inputs] = ordinals[choice]
        state, overflowed = batch.on_ordinals(state)
        outputs = state[network.outputs]
        peaks = np.where(overflowed, 2.0, np.abs(state).max(axis=0) / fmt.top / 2)
        return _Outputs(to_doubles(fmt, outputs), lambda samples: outputs[:, samples], peaks)
