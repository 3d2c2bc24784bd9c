"""Bounds on products, quotients and roots of words: operators that round once, and are curved in their operands."""

import numpy as np

from ....model.execution.kernels import helper
from ....model.networks.graph import FOLDED_ROUNDINGS, Leeway, Operator
from ....model.numbers.doubles import root_to_odd
from .linear import clear_spans, operand_of
from .planes import add_second, bow_tie, set_lines
from .rounding import WIDENING, Record, gap, rounding_error, value_at_least
from .state import Dominance, Wiring, Work
from .sums import DIVIDED, MULTIPLIED, OWN, PER_TYPE, ROOTED, number_of, round_term

_UNBOUNDED = 1e200  # past every format that is bounded at all


@helper
def second_operand(wiring: Wiring, v: int) -> int:
    """Or the first, if there is only one."""
    return int(wiring.operands[wiring.words[v]["end"] - 1])


@helper
def relax_product(wiring: Wiring, work: Work, v: int, stamp: int) -> None:
    """Set the number, the interval, the peak and the planes of a PRODUCT, a QUOTIENT or a ROOT."""
    word, states, a, b = wiring.words[v], work.states, operand_of(wiring, v), second_operand(wiring, v)
    first, second = states[a]["number"], states[b]["number"]
    if word["operator"] == Operator.PRODUCT:
        operation, first, second = MULTIPLIED, min(first, second), max(first, second)
        if word["is_square"] or states[a]["same"] == states[b]["same"]:
            _relax_square(wiring, work, v, a, b)
        else:
            _relax_bilinear(wiring, work, v, a, b)
    elif word["operator"] == Operator.QUOTIENT:
        operation = DIVIDED
        _relax_quotient(wiring, work, v, a, b)
    else:
        operation = ROOTED
        _relax_root(wiring, work, v, a)
    if word["leeway"] == Leeway.NONE:
        states[v]["number"] = number_of(work.table, stamp, operation + PER_TYPE * word["type"], first, second)
    else:
        states[v]["number"] = number_of(work.table, stamp, OWN, v, v)


@helper
def inherit_spans(wiring: Wiring, work: Work, v: int) -> None:
    """Blame the inputs that move a word's operands. Its own slopes would not do: a square may have none."""
    clear_spans(wiring, work, v)
    for operand in wiring.operands[wiring.words[v]["start"] : wiring.words[v]["end"]]:
        source = work.states[operand]["same"]
        while source >= wiring.inputs and work.states[source]["blamed"] != source:
            source = work.states[work.states[source]["blamed"]]["same"]
        if work.states[operand]["low"] == work.states[operand]["high"]:
            continue
        if source < wiring.inputs:
            work.spans[v, source] += 1.0
            continue
        whole = 1e-300
        for i in range(wiring.inputs):
            whole += work.spans[source, i]
        for i in range(wiring.inputs):
            work.spans[v, i] += work.spans[source, i] / whole


@helper
def doubt_of(wiring: Wiring, work: Work, v: int, operand: int) -> float:
    """Where both have leeway, a word may read its operand rounded while other readers do not, or the other way."""
    if wiring.words[v]["leeway"] == Leeway.NONE or wiring.words[operand]["leeway"] == Leeway.NONE:
        return 0.0
    return gap(work.states[operand]["size"], wiring.loose_rules[wiring.words[operand]["type"]])


@helper
def _round(wiring: Wiring, work: Work, v: int, low: float, high: float, doubt: float) -> float:
    """Set the interval, the peak and the error, which is returned, from the range of the exact results."""
    word, state = wiring.words[v], work.states[v]
    rule, loose, size = wiring.rules[word["type"]], wiring.loose_rules[word["type"]], max(-low, high)
    if word["leeway"] == Leeway.NONE:
        error, more = round_term(state, low, high, rule), 0.0
    else:
        more = word["slack"] + (FOLDED_ROUNDINGS * gap(size, loose) if word["leeway"] == Leeway.REWRITTEN else 0.0)
        error = rounding_error(low, high, loose) + doubt + more
        if more or word["operator"] != Operator.PRODUCT:  # float64 has only a product exactly
            low, high = low - more - (abs(low) + more) * WIDENING, high + more + (abs(high) + more) * WIDENING
        state["low"], state["high"] = -value_at_least(-low, rule), value_at_least(high, rule)
    state["error"], state["peak"] = error * (1 + wiring.precision), size + more
    state["flat"] = not 2 * state["error"] < state["high"] - state["low"]
    return float(state["error"])


@helper
def _relax_square(wiring: Wiring, work: Work, v: int, a: int, b: int) -> None:
    """Between the tangent at the middle and the chord."""
    x, copy = work.states[a], work.states[b]
    low, high = min(x["low"], copy["low"]), max(x["high"], copy["high"])
    nearest, size, middle = min(max(0.0, low), high), max(-low, high), low / 2 + high / 2
    doubt = (doubt_of(wiring, work, v, a) + doubt_of(wiring, work, v, b)) * 2 * size
    error = _round(wiring, work, v, nearest * nearest, size * size, doubt)
    set_lines(work.states[v], x, 2 * middle, low + high, -middle * middle - error, -low * high + error)
    work.states[v]["looseness"] = (high - middle) * (high - middle)
    work.states[v]["reach"] += 4 * size * size


@helper
def _relax_bilinear(wiring: Wiring, work: Work, v: int, a: int, b: int) -> None:
    """x × y is t × y + (x - t) × y, where t is the value of x nearest to 0. If x has one sign, those are McCormick's.

    x is the operand that is more nearly of one sign, such as a gate. The planes then stay in the product's interval.
    """
    states = work.states
    if _one_sidedness(states[b]) > _one_sidedness(states[a]):
        a, b = b, a
    state, x, y = states[v], states[a], states[b]
    corners = x["low"] * y["low"], x["low"] * y["high"], x["high"] * y["low"], x["high"] * y["high"]
    doubt = doubt_of(wiring, work, v, a) * y["size"] + doubt_of(wiring, work, v, b) * x["size"]
    error = _round(wiring, work, v, min(corners), max(corners), doubt)
    anchor = min(max(0.0, x["low"]), x["high"])
    lower, upper, under, over = bow_tie(x["low"] - anchor, x["high"] - anchor, y["low"], y["high"])
    state["through"], state["looseness"] = a, (x["high"] - x["low"]) * (y["high"] - y["low"]) / 2
    set_lines(state, x, lower, upper, under - lower * anchor - error, over - upper * anchor + error)
    add_second(states, v, b, anchor, anchor)
    state["reach"] += 4 * x["size"] * y["size"]


@helper
def _one_sidedness(state: Record) -> float:
    return float(abs(state["low"] + state["high"]) / (state["size"] + 1e-300))


@helper
def _largest_quotient(wiring: Wiring, v: int, dividend: Record) -> float:
    """What the divisor's dominance allows. Rounding to nearest leaves at least two thirds of a number, unless it leaves
    nothing: and then the divisor is 0 and the dividend below 1, or it is the root of more than the dividend's square.
    """
    dominance, rule = wiring.words[v]["dominance"], wiring.rules[wiring.words[v]["type"]]
    if dominance == Dominance.SIZE or (dominance == Dominance.VALUE and dividend["low"] >= 0):
        return 1.0
    if dominance == Dominance.SQUARE and dividend["size"] * dividend["size"] < rule["largest"]:
        roots_are_normal = rule["exact"] and rule["relative"] >= rule["normal"]
        return float(np.sqrt(1.5) * (1 + (rule["relative"] if roots_are_normal else 0.5)) * (1 + WIDENING))
    return _UNBOUNDED


@helper
def _relax_quotient(wiring: Wiring, work: Work, v: int, a: int, b: int) -> None:
    """For any q₀ and y₀, the quotient q = x / y is q₀ + (x - q₀ × y) / y₀ + (q - q₀) × (1 - y / y₀)."""
    state, x, y = work.states[v], work.states[a], work.states[b]
    most = _largest_quotient(wiring, v, x) if x["size"] else 0.0
    if y["size"] == 0:
        error = _round(wiring, work, v, x["low"], x["high"], doubt_of(wiring, work, v, a))
        set_lines(state, x, 1.0, 1.0, -error, error)
        return
    if y["low"] <= 0 <= y["high"]:
        low, high = (0.0 if min(x["low"], y["low"]) >= 0 else -most), (0.0 if x["high"] <= 0 <= y["low"] else most)
        _round(wiring, work, v, low, high, 0.0)
        _level(state, x)
        return
    corners = x["low"] / y["low"], x["low"] / y["high"], x["high"] / y["low"], x["high"] / y["high"]
    low, high, least = min(corners), max(corners), max(y["low"], -y["high"])
    doubt = (doubt_of(wiring, work, v, a) + doubt_of(wiring, work, v, b) * max(-low, high)) / least
    low, high = max(low, -most), min(high, most)
    error = _round(wiring, work, v, low, high, doubt)
    middle, centre = low / 2 + high / 2, y["low"] / 2 + y["high"] / 2
    rest = (high - low) / 2 * (y["high"] - y["low"]) / (2 * abs(centre))
    if not (4 * rest < high - low and abs(middle) < 1e100 * abs(centre)):
        _level(state, x)
        return
    set_lines(state, x, 1 / centre, 1 / centre, middle - rest - error, middle + rest + error)
    add_second(work.states, v, b, -middle / centre, -middle / centre)
    state["looseness"], state["reach"] = 2 * rest, state["reach"] + 4 * max(-low, high)


@helper
def _relax_root(wiring: Wiring, work: Work, v: int, a: int) -> None:
    """Between the chord and the tangent that is parallel to it."""
    state, x = work.states[v], work.states[a]
    low, high, doubt = root_to_odd(x["low"]), root_to_odd(x["high"]), doubt_of(wiring, work, v, a)
    error = _round(wiring, work, v, low, high, min(np.sqrt(doubt), doubt / (2 * low)) if low else np.sqrt(doubt))
    if x["low"] < 0 or high == 0:
        _level(state, x)
        return
    slope = 1 / (low + high)
    set_lines(state, x, slope, slope, low * high * slope - error, (low + high) / 4 + error)
    state["looseness"] = (high - low) * (high - low) * slope / 4


@helper
def _level(state: Record, operand: Record) -> None:
    """Only the interval is known. It is not `flat`, as splitting may change that."""
    set_lines(state, operand, 0.0, 0.0, state["low"], state["high"])
    state["flat"], state["looseness"] = False, state["high"] - state["low"]
