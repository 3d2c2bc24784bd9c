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


class Ends(NamedTuple):
    """Of the free variables, the sums and their errors, within the network's own. A column a case, or one for all."""

    free_low: Array
    free_high: Array
    low: Array
    high: Array
    error: Array

    def of(self, cases: Array) -> "Ends":
        return Ends(*(np.take(end, cases, axis=1) for end in self))


@dataclass(frozen=True)
class Relaxed:
    """The variables are the free ones, each anywhere in its range, and then the values of the units.

    A unit's *sum* is within `error` of its row of weights times the variables, plus its `constant`, and lies from `low`
    to `high`. Its value is that sum; or for a hinge, the larger of the sum and 0.
    """

    free_low: Array
    free_high: Array
    inputs: Array  # for each free variable, the input that it grows with
    free_words: Array  # and the word that it is
    layers: tuple[Layer, ...]
    constant: Array
    error: Array
    rounding: Array  # the part of the error that is the one of the float DOT in `words`, and so shrinks with the box
    low: Array
    high: Array
    is_hinge: Array
    atoms: Array  # for each unit, the comparison of the goal whose margin it is; or -1
    words: Array  # for each unit, the word that its sum is; or -1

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

    @property
    def ends(self) -> Ends:
        return Ends(*(end[:, None] for end in (self.free_low, self.free_high, self.low, self.high, self.error)))

    def ends_in(self, lows: Array, highs: Array, errors: Array) -> Ends:
        """For smaller boxes, given a row for each with the ends and the errors of all words in it."""
        own, is_word = self.ends, self.words[:, None] >= 0
        return Ends(
            np.clip(lows.T[self.free_words], own.free_low, own.free_high),
            np.clip(highs.T[self.free_words], own.free_low, own.free_high),
            np.where(is_word, np.clip(lows.T[self.words], own.low, own.high), own.low),
            np.where(is_word, np.clip(highs.T[self.words], own.low, own.high), own.high),
            own.error - np.maximum(self.rounding[:, None] - errors.T[self.words], 0),
        )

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
        names = ("constant", "error", "rounding", "low", "high", "is_hinge", "atoms", "words")
        return replace(self, layers=layers, **{name: getattr(self, name)[chosen] for name in names})
