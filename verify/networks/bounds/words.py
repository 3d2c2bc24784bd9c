"""Bounds on every word over one box, in one pass from the inputs to the outputs."""

import numpy as np

from ....model.execution.kernels import Array, helper, interpretable_kernel
from ....model.networks.flat_tables import Shapes, Stairs
from ....model.networks.graph import Leeway, Operator
from .any_order import bound_free_dot
from .dots import bound_dot_hastily, bound_planned_dot
from .integers import bound_unwrapped_dot, leaves_range, relax_steps, wrap
from .largest import number_of_choice, relax_argmax, relax_maximum
from .linear import clear_spans, linear_bound, operand_of
from .pairs import pair_curved, pair_maxima, pair_relus
from .pieces import relax_pieces
from .planes import set_lines, set_reach
from .products import inherit_spans, relax_product
from .rounding import HUGE, lowered, value_at_least
from .state import Wiring, Work
from .sums import ACTIVATION, CONVERSION, OWN, STEP, number_of, number_of_point, round_term


@interpretable_kernel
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
    no word is curved, and `stairs` where there are only floats and no maximum or label: that saves compiling the rest.
    """
    for v in range(len(wiring.words)):
        word, state = wiring.words[v], work.states[v]
        state["same"], state["flat"], state["paired"], state["peak"], state["looseness"] = v, False, False, 0.0, 0.0
        rule = wiring.rules[word["type"]]
        state["through"], state["beside"] = operand_of(wiring, v) if word["end"] > word["start"] else v, -1
        state["blamed"] = state["through"] if _is_applied(word["operator"]) else v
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
        elif _is_product(word["operator"]):
            if shapes is not None:
                _bound_product(wiring, work, v, thorough, stamp)
        elif stairs is not None:
            _bound_discrete(wiring, stairs, work, v, thorough, stamp)
        else:
            raise NotImplementedError("an operator has no bounds")
        if rule["capped"] and state["peak"] > rule["largest"]:
            return False
        _register(work, v, stamp)
        if word["partner"] < 0:
            continue
        if word["is_relu"]:
            pair_relus(wiring, work, v)
        elif word["operator"] == Operator.PIECEWISE or _is_product(word["operator"]):
            if shapes is not None:
                pair_curved(wiring, shapes, work, v)
        elif stairs is not None:
            pair_maxima(wiring, work, v)
    return True


@helper
def _is_applied(operator: int) -> bool:
    return operator == Operator.PIECEWISE or operator == Operator.STEPS or operator == Operator.CONVERT


@helper
def _is_product(operator: int) -> bool:
    return operator == Operator.PRODUCT or operator == Operator.QUOTIENT or operator == Operator.ROOT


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
def _bound_dot(wiring: Wiring, work: Work, v: int, thorough: bool, stamp: int) -> None:
    word, state = wiring.words[v], work.states[v]
    if word["leeway"] == Leeway.NONE:
        if not (work.hasty[0] and bound_dot_hastily(wiring, work, v)):
            bound_planned_dot(wiring, work, v, stamp)
    else:  # it may differ even from a word that is computed from the same operands
        bound_free_dot(wiring, work, v)
        state["number"] = number_of(work.table, stamp, OWN, v, v)
    if _is_open(work, v):
        _tighten_for_reader(wiring, work, v, thorough)
        state["flat"] = 2 * state["error"] >= state["high"] - state["low"]


@helper
def _tighten_for_reader(wiring: Wiring, work: Work, v: int, thorough: bool) -> None:
    word, state = wiring.words[v], work.states[v]
    before_relu = word["reader"] >= 0 and wiring.words[word["reader"]]["is_relu"] and not word["is_factor"]
    if thorough or word["is_factor"] or (state["low"] < 0 < state["high"] if before_relu else word["reader"] >= 0):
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
        set_lines(state, operand, 1.0 if high > -low else 0.0, chord, 0.0, -low * chord)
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
        if operand["size"] > word["limit"]:  # the runtime's own function may overflow inside
            state["peak"] = max(state["peak"], 2 * rule["ceiling"])
        allowed = word["slack"] + word["drift"] * operand["size"]
        slack = allowed + (allowed + max(-state["low"], state["high"])) * wiring.precision
        state["low"], state["high"] = (
            -value_at_least(slack - state["low"], rule),
            value_at_least(state["high"] + slack, rule),
        )
        under, over, state["error"] = under - slack, over + slack, state["error"] + slack
    set_lines(state, operand, slope, slope, under, over)


@helper
def _bound_product(wiring: Wiring, work: Work, v: int, thorough: bool, stamp: int) -> None:
    relax_product(wiring, work, v, stamp)
    if _is_open(work, v):
        _tighten_for_reader(wiring, work, v, thorough)
        inherit_spans(wiring, work, v)


@helper
def _is_open(work: Work, v: int) -> bool:
    """Whether a word that has its interval and number is neither a constant nor the same as an earlier one."""
    state = work.states[v]
    state["size"] = max(-state["low"], state["high"])
    return bool(state["low"] < state["high"]) and not _is_known(work, v)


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
    set_lines(state, operand, unit, unit, -error, error)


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
            set_reach(state, operand)
    elif word["operator"] == Operator.MAXIMUM or word["operator"] == Operator.ARGMAX:
        _bound_choice(wiring, work, v, thorough, stamp)
    else:
        raise NotImplementedError("an operator has no bounds")


@helper
def _bound_choice(wiring: Wiring, work: Work, v: int, thorough: bool, stamp: int) -> None:
    state = work.states[v]
    state["number"] = number_of_choice(wiring, work, v, stamp)
    if _is_known(work, v):
        return
    if wiring.words[v]["operator"] == Operator.ARGMAX:
        relax_argmax(wiring, work, v, stamp)
        return
    largest = relax_maximum(wiring, work, v)
    if largest >= 0:
        _share(work.states, v, largest)
    elif _is_open(work, v):
        _tighten_for_reader(wiring, work, v, thorough)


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
        set_lines(state, operand, ratio, ratio, shift - 1, shift)
    elif leaves_range(operand, rule):
        bottom, top = rule["bottom"], rule["top"]
        state["low"], state["high"] = min(max(operand["low"], bottom), top), min(max(operand["high"], bottom), top)
        under, over = state["high"] - operand["high"], state["low"] - operand["low"]
        state["looseness"], state["flat"] = over - under, over - under >= 2 * (state["high"] - state["low"])
        set_lines(state, operand, 1.0, 1.0, under, over)
    else:
        _share(work.states, v, operand_of(wiring, v))


@helper
def _tighten(wiring: Wiring, work: Work, v: int, before_relu: bool) -> None:
    word, state = wiring.words[v], work.states[v]
    rule, free = wiring.rules[word["type"]], word["leeway"] != Leeway.NONE
    clear_spans(wiring, work, v)
    state["high"] = lowered(state["high"], linear_bound(wiring, work, v, v, 1.0, v), rule, free)
    if state["high"] > 0 or not before_relu:
        state["low"] = -lowered(-state["low"], linear_bound(wiring, work, v, v, -1.0, v), rule, free)
