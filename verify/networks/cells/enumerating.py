"""Enumerating a box by the cells of one side, while the other tells all its inputs apart.

The coarse side is run once for each cell, which gives its outputs exactly. The other lies between two lines all over
the box. So a box with far too many inputs to run is still rid of the coarse side's rounding error, the large one.
"""

from typing import NamedTuple

import numpy as np

from ....model.execution.kernels import Array, helper, kernel
from ..bounds.bounder import Bounder
from ..bounds.rounding import WIDENING
from ..goals import Clauses
from ..question import BoxQuestion, every_point

_MOST_COMPARISONS = 1_000  # each takes a number for every cell of a box


class Remains(NamedTuple):
    """What is left of a box once its cells have been tried."""

    excess: float  # as in `Bounds`
    point: Array  # an input near where that is reached
    low: Array  # the smaller box that holds every cell in which the bad outcome may be
    high: Array


class Cells:
    def __init__(self, question: BoxQuestion, bounder: Bounder, side: int, starts: Array) -> None:
        self.question, self.bounder, self.side, self.starts = question, bounder, side, starts
        self._lasts = np.append(starts[1:] - 1, question.box[1].max())

    @staticmethod
    def for_question(question: BoxQuestion, bounder: Bounder) -> "Cells | None":
        """The goal must be about outputs alone, with coefficients that float64 has."""
        goal = question.goal
        if goal is None or goal.reads_inputs or goal.arrays.terms["doubt"].any() or question.cells is None:
            return None
        if len(goal.comparisons) > _MOST_COMPARISONS:
            return None
        return Cells(question, bounder, *question.cells)

    def of(self, indices: Array) -> Array:
        cells: Array = np.searchsorted(self.starts, indices, side="right") - 1
        return cells

    def boundary_near(self, low: Array, middle: Array, high: Array) -> Array:
        """The last index of a cell, from `low` and before `high`; or `middle`, if the range is all in one cell."""
        first, last = self.of(low), self.of(high)
        return np.where(first < last, self._lasts[np.clip(self.of(middle + 1) - 1, first, last - 1)], middle)

    def tried(self, low: Array, high: Array) -> Remains:
        question, bounder = self.question, self.bounder
        grid, joint, unknown = question.grid, question.joint, Remains(np.inf, low, low, high)
        assert question.goal is not None
        if not bounder.bound_words(grid.doubles(low), grid.doubles(high)):
            return unknown
        first, last = self.of(low), self.of(high)
        cells, choice = every_point(first, last)
        axis = np.repeat(np.arange(len(low)), last - first + 1)
        least, most = np.maximum(self.starts[cells], low[axis]), np.minimum(self._lasts[cells], high[axis])
        zero = bounder.states["size"][joint.places[self.side]] == 0
        outputs = question.runners[self.side][0].run(least, choice, zero).doubles
        lines, ends = bounder.lines(joint.outputs(1 - self.side)), grid.doubles(np.stack([least, most]))
        if not np.abs(lines).max() < 1e150:  # so nothing below overflows
            return unknown
        coarse, fine = (joint.inputs + side * len(outputs) for side in (self.side, 1 - self.side))
        tried = _Tried(axis, ends, choice, outputs, lines, coarse, fine)
        excess, atoms, slopes = _excess_in_cells(question.goal.arrays, tried)
        worst, open_ = int(excess.argmax()), choice[:, excess >= 0]
        point = np.where(slopes[atoms[worst]] > 0, most[choice[:, worst]], least[choice[:, worst]])
        if not open_.shape[1]:
            return Remains(float(excess[worst]), point, low, high)
        return Remains(float(excess[worst]), point, least[open_].min(axis=1), most[open_].max(axis=1))


class _Tried(NamedTuple):
    """A box's cells, as `every_point` lays them out, and what is known of both sides there."""

    axis: Array  # for each range of one input, which input that is
    ends: Array  # and its least and its greatest value
    choice: Array
    outputs: Array  # of the coarse side, in each cell
    lines: Array  # above each output of the fine side, and above its negation
    coarse_port: int  # of that side's first output
    fine_port: int


@helper
def _bound_in_cells(goal: Clauses, atom: int, tried: _Tried, totals: Array, slopes: Array) -> None:
    """Add up a bound on a comparison in each cell, and the slopes of its terms in the fine side's outputs."""
    axis, ends, choice, outputs, lines, coarse, fine = tried
    about, inputs = goal.atoms[atom], len(choice)
    constant, size = about["constant"], abs(about["constant"])
    for term in goal.terms[about["start"] : about["end"]]:
        c = term["coefficient"]
        if coarse <= term["port"] < coarse + len(outputs):
            row, largest = outputs[term["port"] - coarse], 0.0
            for cell in range(len(totals)):
                totals[cell], largest = totals[cell] + c * row[cell], max(largest, abs(row[cell]))
            size += abs(c) * largest
            continue
        line = lines[term["port"] - fine, 0 if c > 0 else 1]
        constant, size = constant + abs(c) * line[inputs], size + abs(c * line[inputs])
        for i in range(inputs):
            slopes[i] += abs(c) * line[i]
        for k in range(len(axis)):
            size += abs(c * line[axis[k]]) * max(-ends[0, k], ends[1, k])
    for i in range(inputs):
        row = ends[1 if slopes[i] > 0 else 0]
        for cell in range(len(totals)):
            totals[cell] += slopes[i] * row[choice[i, cell]]
    constant += size * (inputs + about["end"] - about["start"] + 4) * WIDENING + 1e-250
    for cell in range(len(totals)):
        totals[cell] += constant


@kernel
def _excess_in_cells(goal: Clauses, tried: _Tried) -> tuple[Array, Array, Array]:
    """For each cell, by how much a clause may hold in it, and that clause's weakest comparison; and all slopes."""
    inputs, count = tried.choice.shape
    bounds, slopes = np.zeros((len(goal.atoms), count)), np.zeros((len(goal.atoms), inputs))
    for atom in range(len(goal.atoms)):
        _bound_in_cells(goal, atom, tried, bounds[atom], slopes[atom])
    excess, weakest = np.full(count, -1e300), np.zeros(count, np.int64)
    for clause in range(len(goal.starts) - 1):
        members = goal.members[goal.starts[clause] : goal.starts[clause + 1]]
        for cell in range(count):
            margin, limiting = 1e300, 0
            for atom in members:
                if bounds[atom, cell] < margin:
                    margin, limiting = bounds[atom, cell], atom
            if margin > excess[cell]:
                excess[cell], weakest[cell] = margin, limiting
    return excess, weakest, slopes
