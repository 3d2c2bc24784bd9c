"""What the kernel of a descent reads and writes, besides the layout."""

from typing import NamedTuple

import numpy as np

from ....model.execution.kernels import Array
from .layout import PADDING, Layout

_DEEPEST = 64


class Stack(NamedTuple):
    """A row for each open box. `ends` and `bounds` are proved; the rest are hints."""

    ends: Array  # the lower and the upper ends of the inputs and of the sums
    bounds: Array  # for each clause, on the least of its margins where it holds. Negative where it is ruled out
    slopes: Array  # tuned, of the line under each ReLU
    shares: Array  # tuned, of each member in the bound on its clause


class Lines(NamedTuple):
    """For the current box. A unit's value is at most chord × (sum + lift), and at least slope × sum."""

    live: Array  # the units that are not zero all over it, in order
    live_starts: Array  # of each layer among them
    error: Array  # of each sum, with what float64 may lose on it
    chord: Array
    lift: Array
    slopes: Array
    pulls: Array  # the coefficient that each variable had in the last bound
    spans: Array  # for each ReLU that may switch, how much each input moves its sum
    places: Array  # of the rows or columns that are to be added up
    factors: Array


class Scratch(NamedTuple):
    sums: Array
    values: Array
    gradient: Array
    line: Array  # slopes and a constant
    box: Array  # that holds the bad inputs of one clause
    hull: Array  # of all clauses
    blame: Array  # for each input
    point: Array  # where the bound on the worst clause is greatest


def room_for(layout: Layout) -> tuple[Stack, Lines, Scratch]:
    inputs, count = layout.inputs, len(layout.floor)
    shapes = (2, count), (len(layout.starts) - 1,), (count,), (len(layout.members),)

    def floats(number: int) -> list[Array]:
        return [np.zeros(count + PADDING) for _ in range(number)]

    live, starts = np.zeros(count, np.int64), np.zeros(len(layout.layers) + 1, np.int64)
    error, chord, lift, slopes, pulls, factors = floats(6)
    spans, places = np.zeros((count, inputs)), np.zeros(count + PADDING, np.uint64)
    small = (inputs + 1,), (2, inputs), (2, inputs), (inputs,), (inputs,)
    return (
        Stack(*(np.zeros((_DEEPEST, *shape)) for shape in shapes)),
        Lines(live, starts, error, chord, lift, slopes, pulls, spans, places, factors),
        Scratch(*floats(3), *(np.zeros(shape) for shape in small)),
    )
