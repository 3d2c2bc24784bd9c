"""Enumerating a box by the cells of one side, while the other tells all its inputs apart.

The coarse side is run once for each cell, which gives its outputs exactly. The other lies between two lines all over
the box. So a box with far too many inputs to run is still rid of the coarse side's rounding error, the large one.
"""

from typing import NamedTuple

import numpy as np

from ....model.execution.kernels import Array, kernel
from ..bounds.bounder import Bounder
from ..bounds.rounding import WIDENING
from ..goals import Clauses
from ..question import BoxQuestion, every_point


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
        lines, first_port = bounder.lines(joint.outputs(1 - self.side)), joint.inputs + self.side * len(outputs)
        slopes, constants = _lines_of_atoms(question.goal.arrays, lines, first_port, joint.inputs)
        if not np.abs(constants).max(initial=0) < 1e150:  # so nothing below overflows
            return unknown
        ends = grid.doubles(least), grid.doubles(most)
        excess, atoms = _excess_in_cells(question.goal.arrays, slopes, constants, first_port, outputs, *ends, choice)
        worst, open_ = int(excess.argmax()), choice[:, excess >= 0]
        point = np.where(slopes[atoms[worst]] > 0, most[choice[:, worst]], least[choice[:, worst]])
        if not open_.shape[1]:
            return Remains(float(excess[worst]), point, low, high)
        return Remains(float(excess[worst]), point, least[open_].min(axis=1), most[open_].max(axis=1))


def _lines_of_atoms(goal: Clauses, lines: Array, first_port: int, inputs: int) -> tuple[Array, Array]:
    """For each comparison, a line above its constant and its terms in the fine side's outputs.

    Returns its slopes; and its constant, followed by the sizes of all that went into each slope and into that constant.
    """
    terms, outputs = goal.terms, len(lines)
    atom = np.repeat(np.arange(len(goal.atoms)), goal.atoms["end"] - goal.atoms["start"])
    is_fine = (terms["port"] < first_port) | (terms["port"] >= first_port + outputs)
    weights = np.zeros((len(goal.atoms), outputs, 2))
    fine = terms[is_fine]
    places = atom[is_fine], (fine["port"] - inputs) % outputs, (fine["coefficient"] < 0).astype(np.int64)
    np.add.at(weights, places, np.abs(fine["coefficient"]))
    summed, sizes = np.tensordot(weights, lines), np.tensordot(weights, np.abs(lines))
    return np.ascontiguousarray(summed[:, :-1]), np.column_stack([summed[:, -1], sizes])


@kernel
def _excess_in_cells(
    goal: Clauses,
    slopes: Array,
    constants: Array,
    first_port: int,
    outputs: Array,
    least: Array,
    most: Array,
    choice: Array,
) -> tuple[Array, Array]:
    """For each cell, by how much a clause may hold in it, and that clause's weakest comparison."""
    inputs, count = choice.shape
    excess, weakest = np.full(count, -1e300), np.zeros(count, np.int64)
    share = (inputs + 2 * len(outputs) + 4) * WIDENING
    for cell in range(count):
        for clause in range(len(goal.starts) - 1):
            margin, limiting = 1e300, 0
            for atom in goal.members[goal.starts[clause] : goal.starts[clause + 1]]:
                about = goal.atoms[atom]
                total, size = about["constant"] + constants[atom, 0], abs(about["constant"]) + constants[atom, -1]
                for i in range(inputs):
                    start, end = least[choice[i, cell]], most[choice[i, cell]]
                    total += slopes[atom, i] * (end if slopes[atom, i] > 0 else start)
                    size += constants[atom, 1 + i] * max(-start, end)
                for term in goal.terms[about["start"] : about["end"]]:
                    if first_port <= term["port"] < first_port + len(outputs):
                        part = term["coefficient"] * outputs[term["port"] - first_port, cell]
                        total, size = total + part, size + abs(part)
                total += size * share + 1e-250
                if total < margin:
                    margin, limiting = total, atom
                if margin <= excess[cell]:
                    break
            if margin > excess[cell]:
                excess[cell], weakest[cell] = margin, limiting
    return excess, weakest
