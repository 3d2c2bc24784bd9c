"""A relaxed network: linear equations with error intervals, and hinges. Every real run is one of its solutions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....model.execution.kernels import Array


class Layer(NamedTuple):
    units: slice
    reads: slice  # of the variables, all of which come before these units
    weights: Array  # a row for each unit


@dataclass(frozen=True)
class Relaxed:
    """The variables are the free ones, each anywhere in its range, and then the values of the units.

    A unit's *sum* is within `error` of its row of weights times the variables, plus its `constant`, and lies from `low`
    to `high`. Its value is that sum; or for a hinge, the larger of the sum and 0.
    """

    free_low: Array
    free_high: Array
    inputs: Array  # for each free variable, the input that it grows with
    layers: tuple[Layer, ...]
    constant: Array
    error: Array
    low: Array
    high: Array
    is_hinge: Array
    atoms: Array  # for each unit, the comparison of the goal whose margin it is; or -1

    @property
    def free(self) -> int:
        return len(self.free_low)

    @property
    def units(self) -> int:
        return len(self.low)

    @property
    def unstable(self) -> Array:
        unstable: Array = self.is_hinge & (self.low < 0) & (self.high > 0)
        return unstable

    @cached_property
    def reach(self) -> Array:
        """For each unit, a bound on the sizes of all the terms of its equation, added up."""
        own = np.maximum(-self.low, self.high)
        sizes = np.concatenate([np.maximum(-self.free_low, self.free_high), own])
        read = np.concatenate([np.abs(layer.weights) @ sizes[layer.reads] for layer in self.layers])
        reach: Array = read + np.abs(self.constant) + self.error + own
        return reach

    def within(self, sides: Array) -> tuple[Array, Array]:
        """The ends of the sums where those of side 1 are at least 0, and those of side -1 at most. A column a case."""
        low, high = self.low[:, None], self.high[:, None]
        return np.where(sides > 0, np.maximum(low, 0), low), np.where(sides < 0, np.minimum(high, 0), high)

    def first_layers(self, count: int) -> "Relaxed":
        """Leaving equations out only adds solutions."""
        end = self.layers[count - 1].units.stop
        return self._of_units(slice(end), self.layers[:count])

    def without(self, dropped: Array) -> "Relaxed":
        """Less some units, each of which is read by no other, or is a hinge that is never positive."""
        kept = np.concatenate([np.ones(self.free, bool), ~dropped])
        places = np.concatenate([[0], np.cumsum(kept)]).tolist()
        layers = []
        for units, reads, weights in self.layers:
            if (rows := ~dropped[units]).any():
                own = slice(places[self.free + units.start] - self.free, places[self.free + units.stop] - self.free)
                read = slice(places[reads.start], places[reads.stop])
                layers.append(Layer(own, read, np.ascontiguousarray(weights[rows][:, kept[reads]])))
        return self._of_units(~dropped, tuple(layers))

    def _of_units(self, chosen: Array | slice, layers: tuple[Layer, ...]) -> "Relaxed":
        names = ("constant", "error", "low", "high", "is_hinge", "atoms")
        return replace(self, layers=layers, **{name: getattr(self, name)[chosen] for name in names})
