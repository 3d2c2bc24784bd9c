"""Enumerating a box by the right side's inputs, where it rounds many of the left's to one.

The right is run once for each such cell, which gives its outputs exactly. The left lies between two lines all over the
box. So a box with far too many inputs to run is still rid of the right's rounding error, which is the large one.
"""

import numpy as np

from ....model.execution.kernels import Array
from ....model.networks.graph import Operator
from ....model.numbers.doubles import fits_double, to_doubles
from ....model.numbers.rounder import Rounder
from ..bounds.bounder import Bounder
from ..bounds.rounding import WIDENING
from ..question import BoxQuestion, every_point


class Cells:
    def __init__(self, question: BoxQuestion, bounder: Bounder) -> None:
        self.question, self.bounder, self.right = question, bounder, question.networks[1]
        self.format = self.right.format

    @staticmethod
    def apply_to(question: BoxQuestion) -> bool:
        """Without subnormals the cell of zero would not end halfway to its neighbours."""
        words = question.joint.words
        rounds_inputs = ((words["operator"] == Operator.CONVERT) & ~words["lossless"]).any()
        runs_exactly = not question.networks[1].graph.has_leeway and all(map(fits_double, question.joint.types))
        return bool(rounds_inputs) and runs_exactly and question.networks[1].format.subnormals

    def of(self, indices: Array) -> Array:
        """The right's ordinals for indices of the grid."""
        return Rounder(self.format).doubles(self.question.grid.doubles(indices))

    def widest(self, low: Array, high: Array) -> tuple[float, Array]:
        """A bound on the distance all over a box, and an input near where it is reached."""
        grid, joint = self.question.grid, self.question.joint
        start, end = grid.doubles(low), grid.doubles(high)
        if not self.bounder.bound_words(start, end):
            return np.inf, low
        lines = self.bounder.lines(joint.outputs(0))
        first, last = self.of(low), self.of(high)
        table, choice = every_point(first, last)
        axis = np.repeat(np.arange(len(low)), last - first + 1)
        centres = to_doubles(self.format, table)
        # A cell ends halfway to each neighbour. The first and the last end with the box, whatever saturates into them.
        middles = (centres[:-1] + centres[1:]) / 2
        least = np.where(table == first[axis], start[axis], np.append(0, middles))
        most = np.where(table == last[axis], end[axis], np.append(middles, 0))

        zero = self.bounder.states["size"][joint.places[1][len(low) :]] == 0
        outputs = self.right.batch.on_doubles(centres[choice], self.right.graph.printed, zero)[0]
        bound, point = -np.inf, low
        for k, side in np.ndindex(lines.shape[:2]):
            slopes, constant = lines[k, side, :-1], lines[k, side, -1]
            ends = np.where(slopes[axis] > 0, most, least)
            distances = (slopes[axis] * ends)[choice].sum(axis=0) + (outputs[k] if side else -outputs[k])
            size = abs(constant) + np.abs(slopes) @ np.maximum(-start, end) + np.abs(outputs[k]).max()
            worst = int(distances.argmax())
            reached = distances[worst] + constant + size * (len(low) + 2) * WIDENING
            if not np.isfinite(reached):
                return np.inf, low
            if reached > bound:  # one step inwards, as the end itself is a tie
                bound, point = float(reached), grid.near(ends[choice[:, worst]]) + np.where(slopes > 0, -1, 1)
        return bound, np.clip(point, low, high)
