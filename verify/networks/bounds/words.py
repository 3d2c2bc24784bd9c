"""Bounds on every word over one box, in one pass from the inputs to the outputs."""

import numpy as np

from ....model.execution.kernels import Array, helper, kernel
from ....model.networks.graph import Leeway, Operator
from ....model.networks.lanes import Shapes, Stairs
from .any_order import bound_free_dot
from .dots import bound_planned_dot
from .integers import bound_unwrapped_dot, leaves_range, relax_maximum, relax_steps, wrap
from .linear import operand_of, substitute
from .pieces import relax_pieces
from .rounding import HUGE, Record, lowered, value_at_least
from .state import Wiring, Work
from .sums import ACTIVATION, CONVERSION, OWN, STEP, number_of, number_of_point, round_term


@kernel
def bound_words(
    wiring: Wiring,
    shapes: Shapes | None,
    stairs: Stairs | None,
    work: Work,
    low: Array,
    high: Array,
    thorough: bool,
    stamp: int,
) -> bool:
    """Fill the states for the box. False, and nothing is known, if a number grew past what float64 can bound.

    Linear bounds tighten a sum where that may settle its activation; every sum if `thorough`. `shapes` is None where
    all activations are ReLU, and `stairs` where there are only floats and no maximum: that saves compiling the rest.
    """
    for v in range(len(wiring.words)):
        word, state = wiring.words[v], work.states[v]
        state["same"], state["flat"], state["paired"], state["peak"], state["looseness"] = v, False, False, 0.0, 0.0
        rule = wiring.rules[word["type"]]
        state["through"] = operand_of(wiring, v) if word["end"] > word["start"] else v
        if word["equal"] >= 0:
            _share(work.states, v, word["equal"])
        elif word["operator"] == Operator.INPUT:
            state["low"], state["high"], state["number"] = low[v], high[v], number_of(work.table, stamp, OWN, v, v)
            if max(-low[v], high[v]) > 2 * HUGE:
                return False
        elif word["operator"] == Operator.DOT and not rule["whole"]:
            _bound_dot(wiring, work, v, thorough, stamp)
        elif word["operator"] == Operator.PIECEWISE:
            if word["is_relu"]:
                _bound_relu(wiring, work, v, stamp)
            elif shapes is not None:
                _bound_curve(wiring, shapes, work, v, stamp)
        elif word["operator"] == Operator.CONVERT and not rule["whole"]:
            _bound_conversion(wiring, work, v, stamp)
        elif stairs is not None:
            _bound_discrete(wiring, stairs, work, v, thorough, stamp)
        else:
            raise NotImplementedError("an operator has no bounds")
        if rule["capped"] and state["peak"] > rule["largest"]:
            return False
        _register(work, v, stamp)
        if word["is_relu"] and word["partner"] >= 0:
            _pair(wiring, work, v)
    return True


@helper
def _share(states: Array, v: int, earlier: int) -> None:
    state, first = states[v], states[earlier]
    state["low"], state["high"], state["size"] = first["low"], first["high"], first["size"]
    state["number"], state["same"], state["looseness"] = first["number"], first["same"], 0.0


@helper
def _is_known(work: Work, v: int) -> bool:
    """Share with the word that owns this one's number, if there is one; else become its owner."""
    entry = work.table[work.states[v]["number"]]
    if len(work.table) > 1 and entry["word"] >= 0 and entry["word"] != v:
        _share(work.states, v, entry["word"])
        return True
    entry["word"] = v
    return False


@helper
def _register(work: Work, v: int, stamp: int) -> None:
    state = work.states[v]
    state["size"] = max(-state["low"], state["high"])
    if state["same"] == v:
        if state["low"] == state["high"]:
            state["number"], state["flat"] = number_of_point(work.table, stamp, state["low"]), True
        _is_known(work, v)


@helper
def _set_lines(
    state: Record, operand: Record, lower_slope: float, upper_slope: float, under: float, over: float
) -> None:
    state["lower_slope"], state["lower_offset"] = lower_slope, under
    state["upper_slope"], state["upper_offset"] = upper_slope, over
    _set_reach(state, operand)


@helper
def _set_reach(state: Record, operand: Record) -> None:
    slopes = abs(state["lower_slope"]) + abs(state["upper_slope"])
    state["reach"] = slopes * operand["size"] + abs(state["lower_offset"]) + abs(state["upper_offset"])


@helper
def _bound_dot(wiring: Wiring, work: Work, v: int, thorough: bool, stamp: int) -> None:
    word, state = wiring.words[v], work.states[v]
    if word["leeway"] == Leeway.NONE:
        bound_planned_dot(wiring, work, v, stamp)
    else:  # it may differ even from a word that is computed from the same operands
        bound_free_dot(wiring, work, v)
        state["number"] = number_of(work.table, stamp, OWN, v, v)
    state["size"] = max(-state["low"], state["high"])
    if state["low"] == state["high"] or _is_known(work, v):
        return
    _tighten_for_reader(wiring, work, v, thorough)
    state["flat"] = 2 * state["error"] >= state["high"] - state["low"]


@helper
def _tighten_for_reader(wiring: Wiring, work: Work, v: int, thorough: bool) -> None:
    word, state = wiring.words[v], work.states[v]
    before_relu = word["reader"] >= 0 and wiring.words[word["reader"]]["is_relu"]
    if thorough or (state["low"] < 0 < state["high"] if before_relu else word["reader"] >= 0):
        _tighten(wiring, work, v, before_relu)


@helper
def _bound_relu(wiring: Wiring, work: Work, v: int, stamp: int) -> None:
    state, operand = work.states[v], work.states[operand_of(wiring, v)]
    low, high = operand["low"], operand["high"]
    state["low"], state["high"] = max(low, 0.0), max(high, 0.0)
    if low >= 0:
        _share(work.states, v, operand_of(wiring, v))
    elif high > 0:
        state["number"] = number_of(work.table, stamp, ACTIVATION, operand["number"], wiring.words[v]["shape"])
        chord = high / (high - low)
        _set_lines(state, operand, 1.0 if high > -low else 0.0, chord, 0.0, -low * chord)
        state["looseness"] = -low * chord


@helper
def _bound_curve(wiring: Wiring, shapes: Shapes, work: Work, v: int, stamp: int) -> None:
    word, state, operand = wiring.words[v], work.states[v], work.states[operand_of(wiring, v)]
    free, rule = word["leeway"] != Leeway.NONE, wiring.rules[word["type"]]
    if free:
        state["number"] = number_of(work.table, stamp, OWN, v, v)
    else:
        state["number"] = number_of(work.table, stamp, ACTIVATION, operand["number"], word["shape"])
    if _is_known(work, v):
        return
    rounding = wiring.loose_rules[word["type"]] if free else rule
    slope, under, over = relax_pieces(state, operand["low"], operand["high"], shapes, word["shape"], rounding, work)
    state["looseness"] = over - under
    if free:
        allowed = word["slack"] + word["drift"] * operand["size"]
        slack = allowed + (allowed + max(-state["low"], state["high"])) * wiring.precision
        state["low"], state["high"] = (
            -value_at_least(slack - state["low"], rule),
            value_at_least(state["high"] + slack, rule),
        )
        under, over = under - slack, over + slack
    _set_lines(state, operand, slope, slope, under, over)


@helper
def _bound_conversion(wiring: Wiring, work: Work, v: int, stamp: int) -> None:
    word, state, operand = wiring.words[v], work.states[v], work.states[operand_of(wiring, v)]
    rule, unit = wiring.rules[word["type"]], wiring.weights[word["start"]]  # the products with it are exact
    if word["lossless"] and operand["size"] <= rule["largest"]:
        _share(work.states, v, operand_of(wiring, v))
        return
    error = round_term(state, operand["low"] * unit, operand["high"] * unit, rule)
    state["number"] = _number_of_conversion(wiring, work, v, stamp)
    state["peak"], state["flat"] = operand["size"] * unit, 2 * error >= state["high"] - state["low"]
    _set_lines(state, operand, unit, unit, -error, error)


@helper
def _number_of_conversion(wiring: Wiring, work: Work, v: int, stamp: int) -> int:
    """The operand's type counts, as the same float64 stands for another number in another unit."""
    operand = operand_of(wiring, v)
    types = wiring.words[v]["type"] * len(wiring.rules) + wiring.words[operand]["type"]
    return number_of(work.table, stamp, CONVERSION, work.states[operand]["number"], types)


@helper
def _bound_discrete(wiring: Wiring, stairs: Stairs, work: Work, v: int, thorough: bool, stamp: int) -> None:
    word, state = wiring.words[v], work.states[v]
    if word["operator"] == Operator.DOT:
        _bound_fixed_dot(wiring, work, v, thorough, stamp)
    elif word["operator"] == Operator.CONVERT:
        _bound_fixed_conversion(wiring, work, v, stamp)
    elif word["operator"] == Operator.STEPS:
        operand = work.states[state["through"]]
        state["number"] = number_of(work.table, stamp, STEP, operand["number"], word["shape"])
        if not _is_known(work, v):
            relax_steps(state, operand["low"], operand["high"], stairs, word["shape"], wiring.weights[word["start"]])
            _set_reach(state, operand)
    elif word["operator"] != Operator.MAXIMUM:
        raise NotImplementedError("an operator has no bounds")
    elif relax_maximum(wiring, work, v, stamp):
        _share(work.states, v, state["through"])
    else:
        _set_reach(state, work.states[state["through"]])


@helper
def _bound_fixed_dot(wiring: Wiring, work: Work, v: int, thorough: bool, stamp: int) -> None:
    state, rule = work.states[v], wiring.rules[wiring.words[v]["type"]]
    bound_unwrapped_dot(wiring, work, v, stamp)
    state["size"] = max(-state["low"], state["high"])
    if state["low"] < state["high"]:
        if _is_known(work, v):
            return
        if rule["wraps"] and leaves_range(state, rule):
            _tighten(wiring, work, v, False)
        else:
            _tighten_for_reader(wiring, work, v, thorough)
    state["flat"] = 2 * state["error"] >= state["high"] - state["low"]
    if rule["wraps"]:
        shift = wrap(state, rule)
        state["offset"], state["reach"] = state["offset"] + shift, state["reach"] + abs(shift)


@helper
def _bound_fixed_conversion(wiring: Wiring, work: Work, v: int, stamp: int) -> None:
    """It rounds down and wraps; or it clamps a number of its own unit."""
    word, state, operand = wiring.words[v], work.states[v], work.states[operand_of(wiring, v)]
    rule, ratio = wiring.rules[word["type"]], wiring.weights[word["start"]]
    state["number"] = _number_of_conversion(wiring, work, v, stamp)
    if rule["wraps"]:
        state["low"], state["high"] = np.floor(operand["low"] * ratio), np.floor(operand["high"] * ratio)
        state["peak"] = max(-state["low"] - 0.5, state["high"] + 0.5)
        shift = wrap(state, rule)
        _set_lines(state, operand, ratio, ratio, shift - 1, shift)
    elif leaves_range(operand, rule):
        bottom, top = rule["bottom"], rule["top"]
        state["low"], state["high"] = min(max(operand["low"], bottom), top), min(max(operand["high"], bottom), top)
        under, over = state["high"] - operand["high"], state["low"] - operand["low"]
        state["looseness"], state["flat"] = over - under, over - under >= 2 * (state["high"] - state["low"])
        _set_lines(state, operand, 1.0, 1.0, under, over)
    else:
        _share(work.states, v, operand_of(wiring, v))


@helper
def _linear_bound(wiring: Wiring, work: Work, v: int, u: int, sign: float) -> float:
    """An upper bound on sign × v, or if u is another word on sign × (v - u). Adds each input's part to v's spans."""
    work.multipliers[u] = -sign
    work.multipliers[v] = sign
    most = substitute(wiring, work, max(v, u))[1]
    for i in range(wiring.inputs):
        work.spans[v, i] += abs(work.multipliers[i]) * (work.states[i]["high"] - work.states[i]["low"])
        work.multipliers[i] = 0.0
    return most


@helper
def _tighten(wiring: Wiring, work: Work, v: int, before_relu: bool) -> None:
    word, state = wiring.words[v], work.states[v]
    rule, free = wiring.rules[word["type"]], word["leeway"] != Leeway.NONE
    for i in range(wiring.inputs):
        work.spans[v, i] = 0.0
    state["high"] = lowered(state["high"], _linear_bound(wiring, work, v, v, 1.0), rule, free)
    if state["high"] > 0 or not before_relu:
        state["low"] = -lowered(-state["low"], _linear_bound(wiring, work, v, v, -1.0), rule, free)


@helper
def _pair(wiring: Wiring, work: Work, v: int) -> None:
    """Bound the difference of two ReLUs' operands, where that may beat relaxing each alone."""
    state, partner = work.states[v], work.states[wiring.words[v]["partner"]]
    apart = state["looseness"] + partner["looseness"]
    if apart > 0 and state["same"] != partner["same"] and state["high"] > 0 and partner["high"] > 0:
        a, b = operand_of(wiring, v), operand_of(wiring, wiring.words[v]["partner"])
        high = _linear_bound(wiring, work, a, b, 1.0)
        low = -_linear_bound(wiring, work, a, b, -1.0) if high < apart else -apart
        if -low < apart:
            state["paired"], state["gap_low"], state["gap_high"] = True, min(low, 0.0), max(high, 0.0)
