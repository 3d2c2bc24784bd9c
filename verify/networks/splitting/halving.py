"""Along which input a box is halved, and where."""

import numpy as np

from ....model.execution.kernels import Array
from ..boxes import Boxes
from ..cells.enumerating import Cells
from ..grid import Box, Grid

_NEGLECT = 500  # how much wider, for its domain, an unblamed input may stay than the most blamed one


class Halver:
    def __init__(self, grid: Grid, whole: Box, cells: Cells | None) -> None:
        self.grid, self.cells = grid, cells
        self._whole = self._widths(*whole)

    def halves(self, boxes: Boxes, blame: Array) -> tuple[Boxes, Boxes]:
        """The lower and the upper ones, which together hold every input. Each box must have more than one."""
        rows, splittable = np.arange(len(boxes)), self._splittable(boxes)
        widths = np.maximum(self._widths(boxes.low, boxes.high) / self._whole, 1e-250) * splittable
        blame = np.clip(np.nan_to_num(blame), 0, 2) * splittable
        blamed = (blame + 1e-30 * widths).argmax(axis=1)
        neglected = widths.max(axis=1) > _NEGLECT * widths[rows, blamed]
        axis = np.where(neglected, widths.argmax(axis=1), blamed)
        low, high = boxes.low[rows, axis], boxes.high[rows, axis]
        middle = self.grid.middle(low, high)
        middle = middle if self.cells is None else self.cells.boundary_near(low, middle, high)
        lower_high, upper_low = boxes.high.copy(), boxes.low.copy()
        lower_high[rows, axis], upper_low[rows, axis] = middle, middle + 1
        return Boxes(boxes.low, lower_high, boxes.urgency), Boxes(upper_low, boxes.high, boxes.urgency)

    def _splittable(self, boxes: Boxes) -> Array:
        """Cutting through a cell gains nothing while there are several."""
        splittable: Array = boxes.low < boxes.high
        if self.cells is None:
            return splittable
        several = self.cells.of(boxes.low) < self.cells.of(boxes.high)
        return np.where(several.any(axis=1, keepdims=True), several, splittable)

    def _widths(self, low: Array, high: Array) -> Array:
        widths: Array = np.maximum(self.grid.enclosure(high, True) - self.grid.enclosure(low, False), 1e-200)
        return widths
