"""Bounds on a DOT with leeway: they hold in every order and grouping, fused or not, in its type or any wider one.

They hold until something overflows, which a question about such a DOT has to exclude as well.
"""

from ....model.execution.kernels import helper
from ....model.networks.graph import FOLDED_ROUNDINGS, Leeway, Operator
from .rounding import WIDENING, Record, gap, value_at_least
from .state import MINUS_ONE, Wiring, Work

_REFINEMENTS = 3


@helper
def _error_of_additions(count: int, total: float, extent: float, carried: float, rule: Record) -> float:
    """The sum of the errors of `count` roundings of partial sums, with the error `carried` by the terms.

    The terms' sizes add up to `total`, and no exact partial sum is larger than `extent`. A term goes through at most
    `count` roundings, each of which can grow it by the relative error, and that gives a first bound. Given any bound,
    each rounding is of a number no larger than the extent plus that bound, which may give a better one.
    """
    growth = (1 + rule["relative"]) ** count * (1 + count * WIDENING)
    error = carried + (growth - 1) * (total + carried) + growth * count * gap(0.0, rule)
    for _ in range(_REFINEMENTS):
        error = min(error, carried + count * gap(min((extent + error) * (1 + WIDENING), 2 * rule["ceiling"]), rule))
    return float(error)


@helper
def _is_rewritten_dot(word: Record) -> bool:
    return bool(word["operator"] == Operator.DOT and word["leeway"] == Leeway.REWRITTEN)


@helper
def bound_free_dot(wiring: Wiring, work: Work, v: int) -> None:
    word, state = wiring.words[v], work.states[v]
    rule, bias, margin = wiring.rules[word["type"]], word["bias"], 1 + wiring.precision
    folded = FOLDED_ROUNDINGS if word["leeway"] == Leeway.REWRITTEN else 0
    low = high = bias
    rising, falling = max(bias, 0.0), max(-bias, 0.0)  # every exact partial sum lies from -falling to rising
    total, unweighted, count = abs(bias), 0.0, int(bias != 0)
    merged = 0.0  # the sizes of the terms of merged sums, which may cancel within an operand
    carried = word["slack"] + folded * gap(total, rule) + (0.0 if rule["exact"] else total * WIDENING)
    for edge in range(word["start"], word["end"]):
        operand = work.states[wiring.operands[edge]]
        first, second = operand["low"] * wiring.weights[edge], operand["high"] * wiring.weights[edge]
        least, most = min(first, second), max(first, second)
        size, unweighted = max(-least, most), unweighted + operand["size"]
        carried += folded * gap(abs(wiring.weights[edge]), rule) * operand["size"]
        if word["merged_terms"] and _is_rewritten_dot(wiring.words[wiring.operands[edge]]):
            merged += abs(wiring.weights[edge]) * work.states[operand["same"]]["reach"]
        if size == 0 and not (folded and operand["size"]):
            continue
        low, high, rising, falling = low + least, high + most, rising + max(most, 0.0), falling + max(-least, 0.0)
        total, count = total + size, count + 1
        if wiring.keys[edge] > MINUS_ONE or wiring.words[wiring.operands[edge]]["leeway"] != Leeway.NONE or folded:
            carried += (1 + folded) * gap(size, rule)  # an operand with leeway may come unrounded
    # One rounding for each term but the first, and one from the accumulator into the type.
    roundings = (count if count > 1 or carried > 0 else 0) + word["merged_terms"]
    extent = (max(rising, falling) + merged) * margin
    error = _error_of_additions(roundings, (total + merged) * margin, extent, carried * margin, rule) * margin
    if count > 1 or folded or not rule["exact"]:  # else rounding is monotone, and leaves the type's values alone
        low, high = low - error - total * wiring.precision, high + error + total * wiring.precision
    if not folded:  # rounding keeps a sign
        low, high = max(low, 0.0) if falling == 0 else low, min(high, 0.0) if rising == 0 else high
    state["low"], state["high"] = -value_at_least(-low, rule), value_at_least(high, rule)
    state["error"], state["reach"] = error, total + merged + error
    state["peak"] = extent + error if roundings else total
    if folded:  # as in a mean, a runtime may add before it scales
        state["peak"] = max(state["peak"], unweighted * (1 + count * rule["relative"]))
