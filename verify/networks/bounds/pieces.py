"""Bounds on any piecewise polynomial activation, monotone or not, as the format computes it."""

from ....model.execution.kernels import Array, helper
from ....model.networks.flat_tables import Shapes
from .rounding import WIDENING, Record, lowered, value_above
from .state import Work
from .sums import add_terms, round_term

_SLICES = 4  # of each curved piece


@helper
def _sum_pairwise(terms: Array, count: int, rule: Record, table: Array) -> tuple[float, float]:
    """SUM into the first term. Returns the total error, and the greatest size of an exact result."""
    error = peak = 0.0
    stride = 1
    while stride < count:
        i = 0
        while i + stride < count:
            step, size = add_terms(terms[i], terms[i + stride], rule, table, count, count)  # the table is off
            error, peak = error + step, max(peak, size)
            i += 2 * stride
        stride *= 2
    return error, peak


@helper
def _evaluate(c: Array, low: float, high: float, rule: Record, work: Work) -> tuple[float, float]:
    """The rounded polynomial's interval, into the first term. Returns its distance from the exact one, and a peak."""
    order, terms = len(c) - 1, work.terms
    powers, drift = terms[order + 1 :], work.coefficients
    error, peak, half = abs(c[0]) * WIDENING, 0.0, 1
    powers[1]["low"], powers[1]["high"], drift[1] = low, high, 0.0
    for i in range(1, order + 1):
        if i > 2 * half:
            half *= 2
        if i > 1:
            a, b = powers[half], powers[i - half]
            corners = a["low"] * b["low"], a["low"] * b["high"], a["high"] * b["low"], a["high"] * b["high"]
            least, most = max(min(corners), 0.0) if i == 2 * half else min(corners), max(corners)
            drift[i] = round_term(powers[i], least, most, rule) + max(-a["low"], a["high"]) * drift[i - half]
            drift[i] += (max(-b["low"], b["high"]) + drift[i - half]) * drift[half]
            peak = max(peak, max(-least, most))
        first, second = c[i] * powers[i]["low"], c[i] * powers[i]["high"]
        error += round_term(terms[order - i], min(first, second), max(first, second), rule) + abs(c[i]) * drift[i]
        peak = max(peak, max(abs(first), abs(second)))
    terms[order]["low"], terms[order]["high"] = -value_above(-c[0], rule), value_above(c[0], rule)
    summed, size = _sum_pairwise(terms, order + 1, rule, work.no_table)
    return (error + summed) * (1 + 64 * WIDENING), max(peak, size)


@helper
def _expand(c: Array, centre: float, radius: float, work: Array) -> tuple[float, float, float]:
    """The exact polynomial's value and slope at the centre, and how far it strays from that line."""
    size = 0.0
    for i in range(len(c) - 1, -1, -1):
        work[i], size = c[i], size * (abs(centre) + radius) + abs(c[i])
    work[len(c)] = 0.0
    for k in range(len(c) - 1):
        for i in range(len(c) - 2, k - 1, -1):
            work[i] += centre * work[i + 1]
    rest = 0.0
    for i in range(len(c) - 1, 1, -1):
        rest = rest * radius + abs(work[i])
    return work[0], work[1], rest * radius * radius + size * len(c) * WIDENING + 1e-200


@helper
def polynomial_range(c: Array, low: float, high: float, scratch: Array) -> tuple[float, float]:
    """Ends for an exact polynomial, whose coefficients may each have been rounded once in float64."""
    least, most, slices = 1e300, -1e300, _SLICES if len(c) > 2 else 1
    radius = (high - low) / (2 * slices) + max(-low, high) * WIDENING
    for k in range(slices):
        value, tangent, rest = _expand(c, low + (high - low) * (k + 0.5) / slices, radius, scratch)
        spread = (abs(tangent) * radius + rest) * (1 + 64 * WIDENING)
        if not abs(value) + spread < 1e300:
            return -1e300, 1e300
        least, most = min(least, value - spread), max(most, value + spread)
    return least, most


@helper
def polynomial_at(shapes: Shapes, shape: int, x: float) -> tuple[float, float]:
    """An activation's value and slope, unrounded."""
    piece = shapes.first_piece[shape]
    while x > shapes.bounds[piece]:
        piece += 1
    value = slope = 0.0
    for at in range(shapes.first_coefficient[piece + 1] - 1, shapes.first_coefficient[piece] - 1, -1):
        value, slope = value * x + shapes.coefficients[at], slope * x + value
    return value, slope


@helper
def relax_pieces(
    state: Record, start: float, end: float, shapes: Shapes, shape: int, rule: Record, work: Work
) -> tuple[float, float, float]:
    """Set a word's interval, error and peak from its operand's ends. Returns the slope and offsets of two lines."""
    first_piece, bounds, first_coefficient = shapes.first_piece, shapes.bounds, shapes.first_coefficient
    rise = polynomial_at(shapes, shape, end)[0] - polynomial_at(shapes, shape, start)[0]
    slope = rise / (end - start) if end > start else 0.0
    state["error"] = 0.0
    low = under = 1e308
    high = over = -1e308
    for piece in range(first_piece[shape], first_piece[shape + 1]):
        a, b = start, end
        if piece > first_piece[shape]:
            after = -value_above(-bounds[piece - 1], rule)
            if end <= after:
                break
            a = max(a, after)
        if piece < first_piece[shape + 1] - 1:
            b = min(b, value_above(bounds[piece], rule))
        if a > b:
            continue
        c = shapes.coefficients[first_coefficient[piece] : first_coefficient[piece + 1]]
        error, peak = _evaluate(c, a, b, rule, work)
        state["peak"], state["error"] = max(state["peak"], peak), max(state["error"], error)
        slices = _SLICES if len(c) > 2 else 1
        radius = (b - a) / (2 * slices) + max(-a, b) * WIDENING
        for k in range(slices):
            centre = a + (b - a) * (k + 0.5) / slices
            value, tangent, rest = _expand(c, centre, radius, work.coefficients)
            spread = (abs(tangent) * radius + rest + error) * (1 + 64 * WIDENING)
            high = max(high, lowered(work.terms[0]["high"], value + spread, rule, False))
            low = min(low, -lowered(-work.terms[0]["low"], spread - value, rule, False))
            spread = abs(tangent - slope) * radius + rest + error
            spread += (spread + abs(slope) * (abs(centre) + radius)) * 64 * WIDENING
            middle = value - slope * centre
            if not abs(middle) + spread < 1e300:
                middle, spread = 0.0, 1e300
            under, over = min(under, middle - spread), max(over, middle + spread)
    if not over - under < high - low:
        slope, under, over = 0.0, low, high
    state["low"], state["high"] = low, high
    return slope, under, over
