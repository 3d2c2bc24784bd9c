"""Running one side of a question on inputs of the grid, and what a run says where the graph has leeway."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ...model.execution.kernels import Array
from ...model.networks import Network
from ...model.networks.batch import Batch
from ...model.numbers.doubles import to_doubles, unit_of
from .bounds.bounder import Bounder
from .grid import Grid
from .joint import Joint

Range = tuple[Fraction, Fraction]

_SLOWDOWN = 200  # of a format that does not fit float64


@dataclass(frozen=True)
class Outputs:
    runner: "Runner"
    doubles: Array  # a row for each output
    exact: Array | None  # their ordinals, where float64 may lack the values
    peaks: Array  # over the type's largest value; above 1 where an operation overflowed

    def ordinals(self, samples: Array) -> Array:
        if self.exact is not None:
            return self.exact[:, samples]
        return self.runner.batch.ordinals(self.runner.graph.printed, self.doubles[:, samples])


class Runner:
    def __init__(self, network: Network, grid: Grid) -> None:
        self.network, self.grid = network, grid
        self.graph = grid.feeding(network.graph)
        self.batch = network.batch if self.graph is network.graph else Batch(self.graph)

    def cost(self, overhead: int) -> int:
        """Of running one input, counted in products, of which the `overhead` is added."""
        return (len(self.graph.operands) + overhead) * (1 if self.batch.fits_double else _SLOWDOWN)

    def run(self, ordinals: Array, choice: Array, zero: Array | None) -> Outputs:
        """Sample s has the input ordinals[choice[:, s]], in the grid's first format."""
        batch, printed = self.batch, self.graph.printed
        if batch.fits_double:
            values, peaks = batch.on_doubles(to_doubles(self.grid.formats[0], ordinals)[choice], printed, zero)
            return Outputs(self, values, None, peaks)
        state, overflowed = batch.on_ordinals(ordinals[choice], np.arange(len(self.graph)))
        tops = np.array([max(-fmt.bottom, fmt.top, 1) for fmt in self.graph.types])[self.graph.words["type"], None]
        peaks = np.where(overflowed, 2.0, (np.abs(state) / tops).max(axis=0) / 2)
        return Outputs(self, batch.doubles(printed, state[printed]), state[printed], peaks)

    def ranges(self, point: Array, outputs: Sequence[Fraction]) -> list[Range] | None:
        """What each output may be on an input, given the `outputs` of a run. None if that cannot be bounded."""
        if not self.graph.has_leeway:
            return [(value, value) for value in outputs]
        bounder = self._bounder
        if not bounder.bound_words(self.grid.enclosure(point, False), self.grid.enclosure(point, True)):
            return None
        ends = bounder.states[bounder.joint.outputs(0)][["low", "high"]].tolist()
        unit = unit_of(self.network.output_format)
        return [(Fraction(low) * unit, Fraction(high) * unit) for low, high in ends]

    @cached_property
    def _bounder(self) -> Bounder:
        return Bounder(Joint([self.network.graph], self.grid), thorough=True)
