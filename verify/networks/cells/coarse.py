"""Where every side quantises its inputs, a question about them all is one about the cells, which are few."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ....model.execution.kernels import Array
from ....model.networks import Network
from ....model.networks.graph import Graph, Operator
from ....model.numbers.fixed import FixedFormat
from ....model.numbers.floats import FloatFormat
from ....model.numbers.staircases import MOST_STEPS, Staircase, tabulated
from ..grid import Box, FixedGrid, Grid
from .finding import cell_starts, first_readers

_ROUND_ENOUGH = 23  # low bits of an ordinal; in fp32 that makes a power of two


class CellGrid(FixedGrid):
    """Index k stands for the floats from `starts[k]` up to the next start. A graph is fed the index itself."""

    def __init__(self, floats: FloatFormat, starts: Array, box: Box) -> None:
        super().__init__(FixedFormat("cells", 0, len(starts) - 1))
        self.floats, self.starts, self.given = floats, starts, box

    def cells(self, ordinals: Array) -> Array:
        cells: Array = np.searchsorted(self.starts, ordinals, side="right") - 1
        return cells

    def feeding(self, graph: Graph) -> Graph:
        graph = graph.fed_with(self.floats)
        words, readers = graph.words.copy(), first_readers(graph)
        used, which = np.unique(words["detail"][readers], return_inverse=True)
        words["type"][: graph.inputs], words["detail"][readers] = len(graph.types), len(graph.staircases) + which
        of_cells = tuple(self._of_cells(graph.staircases[index]) for index in used)
        return replace(graph, words=words, types=(*graph.types, *self.formats), staircases=graph.staircases + of_cells)

    def values(self, indices: Array) -> tuple[Fraction, ...]:
        """For a whole input: the shortest float of each cell that lies in the box."""
        firsts = np.maximum(self.starts[indices], self.given[0])
        lasts = np.minimum(np.append(self.starts[1:] - 1, self.floats.top)[indices], self.given[1])
        return tuple(self.floats.value(_roundest(*ends)) for ends in zip(firsts.tolist(), lasts.tolist(), strict=True))

    def _of_cells(self, staircase: Staircase) -> Staircase:
        return tabulated(lambda cells: staircase.of_array(self.starts[cells]), self.formats[0], staircase.type)


def coarsened(networks: Sequence[Network], grid: Grid, box: Box) -> tuple[Grid, Box]:
    """The same inputs as cells, where that can be. It is only for a question that does not read the inputs itself."""
    floats = grid.formats[0]
    if len(grid.formats) > 1 or not isinstance(floats, FloatFormat) or not len(box[0]):
        return grid, box
    starts = []
    for network in networks:
        graph = network.graph.fed_with(floats)
        quantises = (graph.words["operator"][first_readers(graph)] == Operator.STEPS).all()
        if not quantises or (found := cell_starts(graph, int(box[0].min()), int(box[1].max()))) is None:
            return grid, box
        starts.append(found)
    if len(merged := np.unique(np.concatenate(starts))) > MOST_STEPS:
        return grid, box
    coarse = CellGrid(floats, merged, box)
    return coarse, (coarse.cells(box[0]), coarse.cells(box[1]))


def _roundest(first: int, last: int) -> int:
    """Of the ordinals from one to the other, one that is small and ends in many zero bits."""
    if first <= 0 <= last:
        return 0
    if last < 0:
        return -_roundest(-last, -first)
    low_bits = min(((first - 1) ^ last).bit_length() - 1, _ROUND_ENOUGH)
    return -(-first >> low_bits) << low_bits
