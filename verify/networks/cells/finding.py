"""Where a network's cells start."""

import numpy as np

from ....model.execution.kernels import Array
from ....model.networks.graph import Graph, Operator
from ....model.numbers.doubles import fits_double, to_doubles, unit_of
from ....model.numbers.fixed import FixedFormat
from ....model.numbers.formats import NumberFormat
from ....model.numbers.rounder import Rounder
from ....model.numbers.staircases import first_reaching

_MOST_CELLS = 2**17


def first_readers(graph: Graph) -> Array:
    """The words that read an input."""
    readers = np.repeat(np.arange(len(graph)), np.diff(graph.starts))
    return np.unique(readers[graph.operands < graph.inputs])


def cell_starts(graph: Graph, low: int, high: int) -> Array | None:
    """The ordinals, from `low` to `high`, at which a cell starts; the first is `low`. None if cells gain nothing.

    They are the same for all inputs, so one input's cells may be cut where only another needs that.
    """
    readers, starts = graph.words[first_readers(graph)], [np.array([low])]
    if (graph.printed < graph.inputs).any():
        return None
    for operator, detail, type in set(readers[["operator", "detail", "type"]].tolist()):
        if operator == Operator.STEPS:
            starts.append(np.array(graph.staircases[detail].bounds, np.int64) + 1)
        elif operator == Operator.CONVERT and (found := _of_conversion(graph.type(0), graph.types[type], low, high)):
            starts += found
        else:
            return None
    merged = np.unique(np.concatenate(starts))
    inside: Array = merged[(low <= merged) & (merged <= high)]
    return inside if 2 * len(inside) <= high - low + 1 else None


def _of_conversion(source: NumberFormat, fmt: NumberFormat, low: int, high: int) -> list[Array]:
    """Empty if there are too many."""
    if not fits_double(source) or not fits_double(fmt) or (isinstance(fmt, FixedFormat) and not fmt.wraps):
        return []

    def level(ordinals: Array) -> Array:
        values = to_doubles(source, ordinals) * float(unit_of(source))
        return np.floor(values / float(fmt.unit)) if isinstance(fmt, FixedFormat) else Rounder(fmt).doubles(values)

    first, last = level(np.array([low, high])).tolist()
    if last - first >= _MOST_CELLS or max(-first, last) > 2**52:
        return []
    return [first_reaching(level, np.arange(int(first) + 1, int(last) + 1), low, high)]
