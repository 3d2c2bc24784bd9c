"""The planes that enclose a word, in one or two of its operands."""

from ....model.execution.kernels import Array, helper
from .rounding import Record


@helper
def set_lines(
    state: Record, operand: Record, lower_slope: float, upper_slope: float, under: float, over: float
) -> None:
    state["lower_slope"], state["lower_offset"] = lower_slope, under
    state["upper_slope"], state["upper_offset"] = upper_slope, over
    set_reach(state, operand)


@helper
def set_reach(state: Record, operand: Record) -> None:
    slopes = abs(state["lower_slope"]) + abs(state["upper_slope"])
    state["reach"] = slopes * operand["size"] + abs(state["lower_offset"]) + abs(state["upper_offset"])


@helper
def add_second(states: Array, v: int, operand: int, lower_slope: float, upper_slope: float) -> None:
    """Make planes of a word's lines."""
    state = states[v]
    state["beside"], state["lower_second"], state["upper_second"] = operand, lower_slope, upper_slope
    state["reach"] += (abs(lower_slope) + abs(upper_slope)) * states[operand]["size"]


@helper
def bow_tie(low: float, high: float, least: float, most: float) -> tuple[float, float, float, float]:
    """Lines in d around s × d, for low <= d <= high and least <= s <= most, where low <= 0 <= high.

    Returns the lower slope, the upper slope, and their offsets. The greatest product is convex in d, so a line that is
    above it at both ends is so between them; likewise below. The offsets are found there, which makes any slope sound.
    """
    rising = high / (high - low) if high > low else 0.0
    lower, upper = most - rising * (most - least), least + rising * (most - least)
    under = min((most - lower) * low, (least - lower) * high)
    over = max((least - upper) * low, (most - upper) * high)
    return lower, upper, under, over
