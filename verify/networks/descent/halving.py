"""The kernel of a descent: bound the box on top of a stack, and drop it or put its halves in its place."""

from ....model.execution.kernels import Array, helper, kernel
from ..bounds.outcome import HIGH, LOW
from .clauses import attained, bound_clause, set_corner
from .layout import Layout
from .lines import NO_BOUND, relax
from .state import Lines, Scratch, Stack

_FEWEST_VALUES = 64  # in a range that is halved here


@kernel
def descend(layout: Layout, lines: Lines, scratch: Scratch, stack: Stack, allowance: int) -> tuple[int, int, bool]:
    """Start from the inputs' ends in the stack's first row. Every bad input of that box stays in some open row.

    Returns the number of open rows, how many boxes were bounded, and whether it ended at one that halving may never
    close. That one is on top, and `scratch.point` may be a bad input in it.
    """
    _start(layout, stack)
    height, bounded = 1, 0
    while 0 < height < len(stack.ends) and bounded < allowance:
        top, afresh, bounded = height - 1, bounded == 0, bounded + 1
        if not relax(layout, lines, stack.ends[top], scratch.values, scratch.sums, afresh):
            return height, bounded, True
        worst, error = _bound_clauses(layout, lines, scratch, stack, top, afresh)
        if worst < 0:
            height -= 1
        elif attained(layout, lines, scratch, worst) + 2 * error < 0 and _halved(layout, scratch, stack, top):
            height += 1
        else:
            return height, bounded, True
    return height, bounded, False


@helper
def _start(layout: Layout, stack: Stack) -> None:
    for u in range(layout.inputs, len(layout.floor)):
        stack.ends[0, LOW, u], stack.ends[0, HIGH, u] = -NO_BOUND, NO_BOUND
    for clause in range(len(layout.starts) - 1):
        first, last, stack.bounds[0, clause] = layout.starts[clause], layout.starts[clause + 1], NO_BOUND
        for member in range(first, last):
            stack.shares[0, member] = 1 / (last - first)


@helper
def _bound_clauses(
    layout: Layout, lines: Lines, scratch: Scratch, stack: Stack, top: int, afresh: bool
) -> tuple[int, float]:
    """Shrink the box to where the open clauses may hold. Returns the worst, or -1; and rounding's part in its bound."""
    ends, bounds, slopes, box, hull = stack.ends[top], stack.bounds[top], stack.slopes[top], scratch.box, scratch.hull
    for u in range(layout.inputs, len(slopes)):
        if afresh or lines.lift[u] == 0:
            slopes[u] = lines.slopes[u]
    for i in range(layout.inputs):
        hull[LOW, i], hull[HIGH, i], scratch.blame[i] = ends[HIGH, i], ends[LOW, i], 0.0
    worst, error = -1, 0.0
    for clause in range(len(bounds)):
        if bounds[clause] < 0:
            continue
        for i in range(layout.inputs):
            box[LOW, i], box[HIGH, i] = ends[LOW, i], ends[HIGH, i]
        bound = bound_clause(layout, lines, scratch, clause, slopes, stack.shares[top])
        bounds[clause] = min(bounds[clause], bound)
        if bound < 0:
            continue
        for i in range(layout.inputs):
            hull[LOW, i], hull[HIGH, i] = min(hull[LOW, i], box[LOW, i]), max(hull[HIGH, i], box[HIGH, i])
        own_error = _blame(layout, lines, scratch)
        if worst < 0 or bounds[clause] > bounds[worst]:
            worst, error = clause, own_error if bound < NO_BOUND else NO_BOUND
            set_corner(layout, lines, box, scratch.point)
    for i in range(layout.inputs):
        ends[LOW, i], ends[HIGH, i] = hull[LOW, i], hull[HIGH, i]
    return worst, error


@helper
def _blame(layout: Layout, lines: Lines, scratch: Scratch) -> float:
    """Add what each input costs the last bound, through the ReLUs that it makes switch. Returns what rounding costs."""
    error, blame, box = 0.0, scratch.blame, scratch.box
    for i in range(layout.inputs):
        blame[i] += 0.1 * abs(lines.pulls[i]) * (box[HIGH, i] - box[LOW, i])
    for u in lines.live[: lines.live_starts[-1]]:
        error += abs(lines.pulls[u]) * lines.chord[u] * lines.error[u]
        if lines.lift[u] > 0:
            whole, cost = 1e-300, abs(lines.pulls[u]) * lines.chord[u] * lines.lift[u]
            for i in range(layout.inputs):
                whole += lines.spans[u, i]
            for i in range(layout.inputs):
                blame[i] += cost * lines.spans[u, i] / whole
    return float(error)


@helper
def _halved(layout: Layout, scratch: Scratch, stack: Stack, top: int) -> bool:
    """Both halves hold the middle. The one with the point goes on top."""
    axis = 0
    for i in range(layout.inputs):
        axis = i if scratch.blame[i] > scratch.blame[axis] else axis
    low, high = stack.ends[top, LOW, axis], stack.ends[top, HIGH, axis]
    middle = (low + high) / 2
    if not high - low > _FEWEST_VALUES * (layout.spacing * max(-low, high) + layout.least):
        return False
    _copy(stack.ends[top + 1, LOW], stack.ends[top, LOW])
    _copy(stack.ends[top + 1, HIGH], stack.ends[top, HIGH])
    _copy(stack.bounds[top + 1], stack.bounds[top])
    _copy(stack.slopes[top + 1], stack.slopes[top])
    _copy(stack.shares[top + 1], stack.shares[top])
    upper, lower = (top + 1, top) if scratch.point[axis] > middle else (top, top + 1)
    stack.ends[upper, LOW, axis] = stack.ends[lower, HIGH, axis] = middle
    return True


@helper
def _copy(target: Array, source: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]
