"""The bounds by which a descent proves: lines in the inputs, substituted back through the layers.

They hold for any slopes from 0 to 1. Every product that goes into one is at most a unit's multiplier times a part of
that unit's reach: its terms, its error and its ends, added up in size. It goes through fewer roundings than 32 times
the count in `precision`. So each unit's error takes in `precision` times its reach, and that covers float64's own.
"""

import numpy as np

from ....model.execution.kernels import Array, helper
from ..bounds.linear import UNDERFLOW
from ..bounds.outcome import HIGH, LOW
from ..bounds.rounding import WIDENING, Record
from .layout import PADDING, Layout
from .state import Lines

NO_BOUND = 1e300


@helper
def _add_up(target: Array, first: int, length: int, matrix: Array, places: Array, factors: Array, count: int) -> None:
    """Add multiples of rows of a matrix to a part of the target, four at a time. Unsigned indices let it vectorise."""
    for k in range(count, count + 3):
        places[k], factors[k] = 0, 0.0
    start = np.uint64(first)
    for k in range(0, count, 4):
        a, b, c, d = places[k], places[k + 1], places[k + 2], places[k + 3]
        p, q, r, s = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        for at in range(length):
            i = np.uint64(at)
            target[start + i] += (p * matrix[a + i] + q * matrix[b + i]) + (r * matrix[c + i] + s * matrix[d + i])


@helper
def multiply(layer: Record, columns: Array, lines: Lines, values: Array, sums: Array) -> None:
    """Set the layer's sums to its matrix times the values. It may spoil those of later layers."""
    count, places, factors = 0, lines.places, lines.factors
    for k in range(layer["reads"]):
        places[count], factors[count] = layer["offset"] + k * layer["column_length"], values[layer["first_read"] + k]
        count += int(factors[count] != 0)
    for unit in range(layer["start"], layer["end"]):
        sums[unit] = 0.0
    _add_up(sums, layer["start"], layer["column_length"], columns, places, factors, count)


@helper
def clear_pulls(pulls: Array, end: int) -> None:
    for variable in range(end + PADDING):
        pulls[np.uint64(variable)] = 0.0


@helper
def substituted(layout: Layout, lines: Lines, slopes: Array, top: int, start: int, end: int) -> float:
    """Bound Σ pull × value, over the live units from `start` to `end`, which are of the layer `top`, from above.

    Returns the constant of that line. Its slopes are the inputs' pulls. If a pull overflows, one of them is not finite.
    """
    pulls, places, factors, constant = lines.pulls, lines.places, lines.factors, UNDERFLOW
    for number in range(top, -1, -1):
        layer, count = layout.layers[number], np.uint64(0)
        length = layer["row_length"]
        origin = layer["offset"] - layer["start"] * length
        if number < top:
            start, end = lines.live_starts[number], lines.live_starts[number + 1]
        for at in range(start, end):
            unit = lines.live[np.uint64(at)]
            u = np.uint64(unit)
            multiplier = pulls[u] * (lines.chord[u] if pulls[u] > 0 else slopes[u])
            lifted = max(multiplier, 0.0) * lines.lift[u]
            constant += multiplier * layout.constant[u] + abs(multiplier) * lines.error[u] + lifted
            places[count], factors[count] = origin + unit * length, multiplier
            count += np.uint64(multiplier != 0)
        _add_up(pulls, layer["first_read"], length, layout.rows, places, factors, int(np.int64(count)))
    return float(constant)


@helper
def greatest(slopes: Array, constant: float, box: Array, inputs: int) -> float:
    """Of a line in a box; or NO_BOUND, if a number overflowed."""
    for i in range(inputs):
        constant += slopes[i] * (box[HIGH, i] if slopes[i] > 0 else box[LOW, i])
    return constant if abs(constant) < NO_BOUND else NO_BOUND


@helper
def relax(layout: Layout, lines: Lines, ends: Array, sizes: Array, totals: Array, afresh: bool) -> bool:
    """Narrow the ends of the ReLUs that may switch, or `afresh` of all sums, and draw the lines for the box.

    False, and nothing is known, if a number may overflow.
    """
    count, last = 0, len(layout.layers) - 1
    for i in range(layout.inputs):
        sizes[i] = max(-ends[LOW, i], ends[HIGH, i])
        if not sizes[i] < layout.largest:
            return False
    for number in range(last + 1):
        layer, lines.live_starts[number] = layout.layers[number], count
        multiply(layer, layout.magnitudes, lines, sizes, totals)
        for u in range(layer["start"], layer["end"]):
            sizes[u] = lines.chord[u] = lines.slopes[u] = lines.lift[u] = 0.0
            if ends[HIGH, u] <= layout.floor[u]:
                continue
            if not _set_error(layout, lines, ends, u, totals[u] + abs(layout.constant[u])):
                return False
            lines.live[count], lines.chord[u], lines.slopes[u] = u, 1.0, 1.0  # so far it stands for its sum
            if number < last and (afresh or ends[LOW, u] < layout.floor[u]):
                _tighten(layout, lines, ends, number, count)
            low, high = ends[LOW, u], ends[HIGH, u]
            if high <= layout.floor[u]:
                lines.chord[u] = lines.slopes[u] = 0.0
                continue
            if low < layout.floor[u]:  # a steeper chord is still above, as sum + lift is never negative
                lines.chord[u], lines.lift[u] = high / (high - low) * (1 + WIDENING) + 1e-200, -low
                lines.slopes[u] = 1.0 if high > -low else 0.0
            sizes[u], count = max(-max(low, layout.floor[u]), high), count + 1
    lines.live_starts[last + 1] = count
    return True


@helper
def _set_error(layout: Layout, lines: Lines, ends: Array, u: int, total: float) -> bool:
    """`total` is that of the sizes of the sum's terms. False if it may overflow."""
    error = total * (layout.relative[u] + 4 * layout.precision) + layout.absolute[u] * (1 + 4 * layout.precision)
    size = total + error
    lines.error[u], ends[LOW, u], ends[HIGH, u] = error, max(ends[LOW, u], -size), min(ends[HIGH, u], size)
    return bool(size < layout.largest)


@helper
def _tighten(layout: Layout, lines: Lines, ends: Array, layer: int, place: int) -> None:
    u = lines.live[place]
    for side in range(2):
        clear_pulls(lines.pulls, u)
        lines.pulls[u] = 1.0 - 2 * side
        constant = substituted(layout, lines, lines.slopes, layer, place, place + 1)
        most = greatest(lines.pulls, constant, ends, layout.inputs)
        for i in range(layout.inputs):
            lines.spans[u, i] = side * lines.spans[u, i] + abs(lines.pulls[i]) * (ends[HIGH, i] - ends[LOW, i])
        if side:
            ends[LOW, u] = max(ends[LOW, u], -most)
        else:
            ends[HIGH, u] = min(ends[HIGH, u], most)
            if ends[HIGH, u] <= layout.floor[u]:
                return
