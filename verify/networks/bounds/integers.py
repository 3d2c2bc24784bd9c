"""Bounds on words of evenly spaced numbers, which are counted in their unit, and on staircases."""

import numpy as np

from ....model.execution.kernels import helper
from ....model.networks.flat_tables import Stairs, step_of
from .rounding import Record
from .state import Wiring, Work
from .sums import FIXED_SUM, PER_TYPE, PRODUCT, number_of, number_of_point

_SCANNED_STEPS = 512  # a staircase with more in the box is scanned in strides


@helper
def bound_unwrapped_dot(wiring: Wiring, work: Work, v: int, stamp: int) -> None:
    """The sum as if nothing wrapped. Wrapping each product and partial sum gives the same as wrapping this once."""
    word, state, table = wiring.words[v], work.states[v], work.table
    rule = wiring.rules[word["type"]]
    low = high = word["bias"]
    number, peak, reach = number_of_point(table, stamp, low), 0.0, abs(low)
    offset = error = 0.0
    for edge in range(word["start"], word["end"]):
        operand, weight = work.states[wiring.operands[edge]], wiring.weights[edge]
        if weight == 0 or operand["size"] == 0:
            continue
        first, second = operand["low"] * weight, operand["high"] * weight
        doubt = 0.0 if rule["exact"] else operand["size"] * abs(weight) * wiring.precision
        least, most = np.floor(min(first, second) - doubt), np.floor(max(first, second) + doubt)
        if first == second and rule["exact"]:
            offset += least - first
        elif weight != np.floor(weight):  # rounding down takes from 0 to 1 off
            offset, error = offset - 0.5, error + 0.5
        low, high, reach = low + least, high + most, reach + max(-least, most) + 1
        peak = max(peak, max(-min(least, low) - 0.5, max(most, high) + 0.5))
        product = number_of(table, stamp, PRODUCT, operand["number"], wiring.keys[edge])
        number = number_of(table, stamp, FIXED_SUM + PER_TYPE * word["type"], number, product)
    if reach > 2.0**52:  # float64 may have rounded the sums
        low, high = np.floor(low - reach * wiring.precision), np.ceil(high + reach * wiring.precision)
    state["low"], state["high"], state["number"] = low, high, number
    state["offset"], state["error"], state["reach"] = offset, error, reach + error
    state["peak"] = peak if rule["wraps"] else 0.0


@helper
def leaves_range(state: Record, rule: Record) -> bool:
    return bool(state["low"] < rule["bottom"] or state["high"] > rule["top"])


@helper
def wrap(state: Record, rule: Record) -> float:
    """Wrap an interval of whole numbers into the type, and return what was added to them all.

    Wrapping is a shift only while it cuts the interval nowhere. Otherwise nothing is known, and the word is flat.
    """
    span = rule["top"] - rule["bottom"] + 1
    turns = np.floor((state["low"] - rule["bottom"]) / span)
    if max(-state["low"], state["high"]) > 2.0**52 or state["high"] - turns * span > rule["top"]:
        state["low"], state["high"], state["flat"] = rule["bottom"], rule["top"], True
        return 0.0
    state["low"], state["high"] = state["low"] - turns * span, state["high"] - turns * span
    return float(-turns * span)


@helper
def _offsets(stairs: Stairs, first: int, last: int, low: float, high: float, slope: float) -> tuple[float, float]:
    """The least and the greatest of a staircase less a line through 0 that never falls, from `low` to `high`."""
    under, over, stride = np.inf, -np.inf, 1 + (last - first) // _SCANNED_STEPS
    for step in range(first, last + 1, stride):
        end = min(step + stride - 1, last)
        under = min(under, stairs.values[step] - slope * min(stairs.ends[end], high))
        over = max(over, stairs.values[end] - slope * max(stairs.starts[step], low))
    return float(under), float(over)


@helper
def relax_steps(state: Record, low: float, high: float, stairs: Stairs, staircase: int, rise: float) -> None:
    """Set a word's interval and lines. Each is the level line, the chord, or has the staircase's usual `rise`.

    Any slope is sound, as its offsets are found by looking at every step.
    """
    first, last = step_of(stairs, staircase, low), step_of(stairs, staircase, high)
    state["low"], state["high"] = stairs.values[first], stairs.values[last]
    state["lower_slope"], state["lower_offset"] = 0.0, state["low"]
    state["upper_slope"], state["upper_offset"] = 0.0, state["high"]
    if first == last:
        return
    middle, least, most = low / 2 + high / 2, state["low"], state["high"]
    for slope in (rise, (most - least) / (high - low)):
        under, over = _offsets(stairs, first, last, low, high, slope)
        if under + slope * middle > least:
            state["lower_slope"], state["lower_offset"], least = slope, under, under + slope * middle
        if over + slope * middle < most:
            state["upper_slope"], state["upper_offset"], most = slope, over, over + slope * middle
    state["looseness"] = max(most - least - (state["high"] - state["low"]) / (last - first), 0.0)
