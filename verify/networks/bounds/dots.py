"""Bounds on a DOT that follows its plan: the plan's own operations on interval ends, with the errors they can make."""

from ....model.execution.kernels import Array, helper
from ....model.networks.plans import Move
from .rounding import WIDENING, Record, gap, result_above, value_above
from .state import MINUS_ONE, ONE, Wiring, Work
from .sums import BIAS, PRODUCT, add_terms, fuse_term, number_of, number_of_point, round_term

_HASTY_LOSS = 2e-3  # the greatest error of a hasty bound, as a share of its interval's width


@helper
def _load_bias(term: Record, word: Record, rule: Record, table: Array, stamp: int) -> None:
    term["low"], term["high"] = -value_above(-word["bias"], rule), value_above(word["bias"], rule)
    if term["low"] == term["high"]:
        term["number"] = number_of_point(table, stamp, word["bias"])
    else:
        term["number"] = number_of(table, stamp, BIAS, word["bias_key"], word["type"])


@helper
def _load_product(
    term: Record, operand: Record, weight: float, key: int, rounded: bool, rule: Record, table: Array, stamp: int
) -> tuple[float, float]:
    """Returns the error of rounding it, and the size of the exact product."""
    first, second = operand["low"] * weight, operand["high"] * weight
    low, high, error = min(first, second), max(first, second), 0.0
    term["low"], term["high"], term["number"] = low, high, operand["number"]
    if low == 0 and high == 0:
        return 0.0, 0.0  # a sum drops it, so it needs no number
    if rounded:
        error = round_term(term, low, high, rule)
    if term["low"] == term["high"] and (rounded or key <= MINUS_ONE):
        term["number"] = number_of_point(table, stamp, term["low"])
    elif key != ONE:
        term["number"] = number_of(table, stamp, PRODUCT, operand["number"], key)
    return error, max(-low, high)


@helper
def bound_planned_dot(wiring: Wiring, work: Work, v: int, stamp: int) -> None:
    word, states, registers, table = wiring.words[v], work.states, work.terms, work.table
    rule, kind, spare = wiring.rules[word["type"]], word["type"], registers[len(registers) - 1]
    error, peak, reach = abs(word["bias"]) * WIDENING, 0.0, abs(word["bias"])
    for step in wiring.steps[word["first_step"] : word["last_step"]]:
        move, target = step["move"], registers[step["target"]]
        made = size = 0.0
        if move == Move.PRODUCT or move == Move.FUSE:
            edge = word["start"] + step["other"]
            operand, weight, key = states[wiring.operands[edge]], wiring.weights[edge], wiring.keys[edge]
            alone = move == Move.PRODUCT or (target["low"] == 0 and target["high"] == 0)
            inexact = key > MINUS_ONE
            made, size = _load_product(
                target if alone else spare, operand, weight, key, alone and inexact, rule, table, stamp
            )
            reach += size
            if not alone and inexact:
                made, size = fuse_term(target, spare, rule, table, stamp, kind)
            elif not alone:
                made, size = add_terms(target, spare, rule, table, stamp, kind)
            elif not inexact:
                size = 0.0
        elif move == Move.ADD:
            made, size = add_terms(target, registers[step["other"]], rule, table, stamp, kind)
        elif move == Move.LOAD_BIAS:
            _load_bias(target, word, rule, table, stamp)
        elif move == Move.ADD_BIAS:
            _load_bias(spare, word, rule, table, stamp)
            made, size = add_terms(target, spare, rule, table, stamp, kind)
        else:
            raise NotImplementedError("a move has no bounds")
        error, peak = error + made, max(peak, size)
    state, total = states[v], registers[0]
    state["low"], state["high"], state["number"] = total["low"], total["high"], total["number"]
    state["error"], state["peak"] = error * (1 + wiring.precision), peak
    state["reach"] = reach + state["error"]


@helper
def bound_dot_hastily(wiring: Wiring, work: Work, v: int) -> bool:
    """A bound for any plan, at a small part of the cost. False, with nothing set, if following the plan may matter.

    A sum of n products and a bias has at most 2n roundings, and a term goes through at most n + 1 of them. Each moves
    its result by the relative error, or by the gap at zero. While (n + 1) × relative is below 1/100, all that
    compounds to less than 1.02 times the first-order error. It gives no number, and a `peak` that is merely sound.
    """
    word, states = wiring.words[v], work.states
    rule, count = wiring.rules[word["type"]], word["end"] - word["start"] + 1
    if not rule["exact"] or count * rule["relative"] > _HASTY_LOSS:
        return False
    low = high = word["bias"]
    total = abs(low)
    for edge in range(word["start"], word["end"]):
        operand, weight = states[wiring.operands[edge]], wiring.weights[edge]
        first, second = operand["low"] * weight, operand["high"] * weight
        low, high, total = low + min(first, second), high + max(first, second), total + abs(weight) * operand["size"]
    error = 1.02 * count * (rule["relative"] * total + 2 * gap(0.0, rule)) + total * wiring.precision
    if not (
        total + error < rule["largest"] and error < _HASTY_LOSS * (high - low) and min(abs(low), abs(high)) > error
    ):
        return False
    state = states[v]
    state["low"], state["high"], state["number"] = -result_above(error - low, rule), result_above(high + error, rule), 0
    state["error"], state["peak"], state["reach"] = error, total + error, total + error
    return True
