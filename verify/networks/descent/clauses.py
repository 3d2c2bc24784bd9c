"""A bound on one clause in one box: on a weighted mean of its margins, with the weights and the slopes tuned.

Where the clause holds, any such mean is at least 0. So each line above one also cuts the box down, and soundness asks
no more of the tuning than that weights stay positive and slopes from 0 to 1.
"""

import numpy as np

from ....model.execution.kernels import Array, helper
from ..bounds.outcome import HIGH, LOW, clip
from .layout import Layout
from .lines import NO_BOUND, clear_pulls, greatest, multiply, substituted
from .state import Lines, Scratch

_STEPS = 5
_OVERSHOOT = 1.8  # of the step that would just bring a linear bound to 0
_LEAST_HOPE = 0.5  # the most that tuning could gain, as a share of the bound, for it to go on


@helper
def bound_clause(layout: Layout, lines: Lines, scratch: Scratch, clause: int, slopes: Array, shares: Array) -> float:
    """Negative if the clause is ruled out in `scratch.box`. Otherwise that box shrinks to where it may hold.

    The lines' pulls are left as they were for the last step.
    """
    inputs, top, line, box = layout.inputs, len(layout.layers) - 1, scratch.line, scratch.box
    first, last, best = layout.starts[clause], layout.starts[clause + 1], NO_BOUND
    for step in range(_STEPS):
        clear_pulls(lines.pulls, len(layout.floor))
        whole = 0.0
        for member in range(first, last):
            lines.pulls[layout.members[member]] += shares[member]
            whole += shares[member]
        line[inputs] = substituted(layout, lines, slopes, top, lines.live_starts[top], lines.live_starts[-1])
        size = abs(line[inputs])
        for i in range(inputs):
            line[i], size = lines.pulls[i], size + abs(lines.pulls[i])
        if not (size < 1e200 and whole > 0.5):
            break
        if not clip(line, box):
            return -1.0
        most = max(greatest(line, line[inputs], box, inputs), 0.0)
        best = min(best, most / whole * (1 + layout.precision))
        if step + 1 == _STEPS or not _stepped(layout, lines, scratch, first, last, slopes, shares, most):
            break
    return best


@helper
def set_corner(layout: Layout, lines: Lines, box: Array, point: Array) -> None:
    """To where the last bound is greatest."""
    for i in range(layout.inputs):
        point[i] = box[HIGH, i] if lines.pulls[i] > 0 else box[LOW, i]


@helper
def _stepped(
    layout: Layout, lines: Lines, scratch: Scratch, first: int, last: int, slopes: Array, shares: Array, bound: float
) -> bool:
    """One step of Polyak's rule against the gradient. False if the bound is too far from 0 for that to be worth it."""
    norm, hope = _slope_gradient(layout, lines, scratch, slopes)
    sums, mean, least = scratch.sums, 0.0, np.inf
    for member in range(first, last):
        mean, least = mean + shares[member] * sums[layout.members[member]], min(least, sums[layout.members[member]])
    for member in range(first, last):
        if shares[member] > 0 or sums[layout.members[member]] < mean:
            norm += (sums[layout.members[member]] - mean) ** 2
    hope += mean - least
    if not (1e-200 < norm < 1e200 and hope > _LEAST_HOPE * bound):
        return False
    size, whole = _OVERSHOOT * min(bound, hope) / norm, 0.0
    for u in range(layout.inputs, len(slopes)):
        if lines.lift[u] > 0:  # only a ReLU that may switch has a choice
            slope = slopes[u] - size * scratch.gradient[u]
            slopes[u] = min(slope, 1.0) if slope > 0 else 0.0
    for member in range(first, last):
        share = shares[member] - size * (sums[layout.members[member]] - mean)
        shares[member] = min(share, 1e6) if share > 0 else 0.0
        whole += shares[member]
    for member in range(first, last):
        shares[member] = shares[member] / whole if whole > 0 else 1 / (last - first)
    return True


@helper
def _slope_gradient(layout: Layout, lines: Lines, scratch: Scratch, slopes: Array) -> tuple[float, float]:
    """Run the last bound's lines forwards from its corner. Returns the squared norm, and what slopes may gain."""
    sums, values, gradient, norm, hope = scratch.sums, scratch.values, scratch.gradient, 0.0, 0.0
    set_corner(layout, lines, scratch.box, values)
    for layer in layout.layers:
        multiply(layer, layout.columns, lines, values, sums)
        for u in range(layer["start"], layer["end"]):
            sums[u] += layout.constant[u]
            pull, gradient[u] = lines.pulls[u], 0.0
            values[u] = lines.chord[u] * (sums[u] + lines.lift[u]) if pull > 0 else slopes[u] * sums[u]
            if lines.lift[u] > 0 and pull < 0:
                room = slopes[u] if sums[u] < 0 else 1 - slopes[u]
                gradient[u] = pull * sums[u] if room > 0 else 0.0
                norm, hope = norm + gradient[u] ** 2, hope + abs(gradient[u]) * room
    return norm, hope


@helper
def attained(layout: Layout, lines: Lines, scratch: Scratch, clause: int) -> float:
    """The least margin of a clause at `scratch.point`, over the reals. It is only a guide."""
    sums, values, least = scratch.sums, scratch.values, np.inf
    for i in range(layout.inputs):
        values[i] = scratch.point[i]
    for layer in layout.layers:
        multiply(layer, layout.columns, lines, values, sums)
        for u in range(layer["start"], layer["end"]):
            values[u] = max(sums[u] + layout.constant[u], layout.floor[u])
    for member in range(layout.starts[clause], layout.starts[clause + 1]):
        least = min(least, values[layout.members[member]])
    return float(least)
