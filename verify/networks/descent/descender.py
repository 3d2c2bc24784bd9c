"""Descents for a splitter: boxes of the grid go in, and the parts of them that stay open come out."""

from typing import NamedTuple

import numpy as np

from ....model.execution.kernels import Array
from ..bounds.outcome import HIGH, LOW
from ..boxes import Boxes
from ..grid import Grid
from .halving import descend
from .layout import Layout
from .state import room_for

_LEAST_BOXES = 32  # in one descent. The first are short, so that the most urgent boxes are soon reached
_MOST_PRODUCTS = 8e6  # boxes times weights, in one descent
_LONGEST_PAUSE = 64  # boxes


class Descent(NamedTuple):
    open: Boxes  # with a bound on the goal for an urgency
    stuck: Boxes  # none or one, which needs the sharper errors of the bounds on words, or a run
    point: Array  # where the last bound was worst
    bounded: int


class Descender:
    def __init__(self, layout: Layout, grid: Grid) -> None:
        self.layout, self.grid = layout, grid
        self._stack, self._lines, self._scratch = room_for(layout)
        self._bounded = self._pause = self._waited = 0

    def is_due(self) -> bool:
        """Asked once for each box. After descents that were stuck from the start, ever more boxes are passed over."""
        self._waited += 1
        return self._waited > self._pause

    def run(self, low: Array, high: Array) -> Descent:
        layout, stack, grid = self.layout, self._stack, self.grid
        ends = stack.ends[:, :, : layout.inputs]
        ends[0] = grid.enclosure(low, False), grid.enclosure(high, True)
        allowance = max(_LEAST_BOXES, min(self._bounded, int(_MOST_PRODUCTS / len(layout.rows))))
        height, bounded, is_stuck = descend(layout, self._lines, self._scratch, stack, allowance)
        self._bounded, self._waited = self._bounded + bounded, 0
        self._pause = min(2 * self._pause + 1, _LONGEST_PAUSE) if is_stuck and bounded == 1 else 0
        left = Boxes(np.tile(low, (height, 1)), np.tile(high, (height, 1)), stack.bounds[:height].max(axis=1))
        left = left.clipped(grid, ends[:height, LOW], ends[:height, HIGH])
        is_last, has_values = (np.arange(height) == height - 1) & is_stuck, (left.low <= left.high).all(axis=1)
        point = np.clip(grid.near(self._scratch.point), low, high)
        return Descent(left[has_values & ~is_last], left[has_values & is_last], point, bounded)
