"""Bounds on a word less its partner, through the differences of their operands.

Relaxing each of two nearly equal words alone costs as much as the box is wide. Relaxing their difference costs only as
much as their operands differ. Any two words of one operator may be paired: a bad choice is loose, and never wrong.
"""

import numpy as np

from ....model.execution.kernels import helper
from ....model.networks.flat_tables import Shapes
from ....model.networks.graph import Operator
from .curves import difference_range, jumps_within, slope_range
from .linear import lead, linear_bound, operand_of
from .planes import bow_tie
from .products import second_operand
from .rounding import WIDENING, Record
from .state import Wiring, Work

_STEEPEST = 1e100


@helper
def _start(work: Work, v: int, u: int, under: float, over: float) -> None:
    """Level planes, to which parts are then added."""
    pair = work.pairs[v]
    pair["lower_slope"] = pair["upper_slope"] = pair["lower_second"] = pair["upper_second"] = pair["looseness"] = 0.0
    pair["lower_offset"], pair["upper_offset"] = under, over
    pair["reach"] = abs(under) + abs(over) + work.states[v]["size"] + work.states[u]["size"]


@helper
def _add_part(
    work: Work, v: int, k: int, a: int, b: int, gap: tuple[float, float], slopes: tuple[float, float]
) -> None:
    """Add s × (a - b), as variable k, for any s between the `slopes`. `gap` has the ends of a - b."""
    pair, (least, most), low, high = work.pairs[v], slopes, min(gap[0], 0.0), max(gap[1], 0.0)
    if not (least > -_STEEPEST and most < _STEEPEST):
        pair["looseness"] = np.inf
        return
    lower, upper, under, over = bow_tie(low, high, least, most)
    pair["ours"][k], pair["theirs"][k] = a, b
    if k:
        pair["lower_second"], pair["upper_second"] = lower, upper
    else:
        pair["lower_slope"], pair["upper_slope"] = lower, upper
    pair["lower_offset"] += under
    pair["upper_offset"] += over
    pair["looseness"] += (most - least) * (high - low) / 2
    pair["reach"] += max(-least, most) * 2 * (work.states[a]["size"] + work.states[b]["size"] + high - low)


@helper
def _gap(wiring: Wiring, work: Work, v: int, a: int, b: int) -> tuple[float, float]:
    blamed = work.states[v]["blamed"]
    return -lead(wiring, work, b, a, blamed), lead(wiring, work, a, b, blamed)


@helper
def pair_relus(wiring: Wiring, work: Work, v: int) -> None:
    u = wiring.words[v]["partner"]
    state, partner = work.states[v], work.states[u]
    apart = state["looseness"] + partner["looseness"]
    if apart > 0 and state["same"] != partner["same"] and state["high"] > 0 and partner["high"] > 0:
        a, b = operand_of(wiring, v), operand_of(wiring, u)
        high = linear_bound(wiring, work, a, b, 1.0, a)
        low = -linear_bound(wiring, work, a, b, -1.0, a) if high < apart else -apart
        if -low < apart:
            _start(work, v, u, 0.0, 0.0)
            _add_part(work, v, 0, a, b, (low, high), (0.0, 1.0))
            state["paired"], work.pairs[v]["looseness"] = True, 0.0  # a ReLU's slopes seldom narrow with the box


@helper
def pair_maxima(wiring: Wiring, work: Work, v: int) -> None:
    """They differ by no more than the operands in some one place do."""
    word, u = wiring.words[v], wiring.words[v]["partner"]
    if word["operator"] != Operator.MAXIMUM:
        return
    other, apart = wiring.words[u], work.states[v]["looseness"] + work.states[u]["looseness"]
    if word["end"] - word["start"] != other["end"] - other["start"] or work.states[v]["same"] == work.states[u]["same"]:
        return
    least, most = np.inf, -np.inf
    for k in range(word["end"] - word["start"]):
        if apart > 0 and most - least < apart:
            low, high = _gap(wiring, work, v, wiring.operands[word["start"] + k], wiring.operands[other["start"] + k])
            least, most = min(least, low), max(most, high)
    if apart > 0 and most - least < apart:
        _start(work, v, u, least, most)
        work.states[v]["paired"] = True


@helper
def pair_curved(wiring: Wiring, shapes: Shapes, work: Work, v: int) -> None:
    """Activations other than ReLU, products, quotients and roots. Each is within its error of an exact function."""
    word, u = wiring.words[v], wiring.words[v]["partner"]
    state, partner, pair = work.states[v], work.states[u], work.pairs[v]
    apart, error = state["looseness"] + partner["looseness"], state["error"] + partner["error"]
    if state["same"] != v or partner["same"] != u or not apart > 0:  # a word that repeats another has no error set
        return
    _start(work, v, u, -error, error)
    if word["operator"] == Operator.PIECEWISE:
        _pair_activations(wiring, shapes, work, v, u)
    elif word["operator"] == Operator.PRODUCT:
        _pair_products(wiring, work, v, u)
    elif word["operator"] == Operator.QUOTIENT:
        _pair_quotients(wiring, work, v, u)
    else:
        _pair_roots(wiring, work, v, u)
    state["paired"] = pair["looseness"] < apart and error < _STEEPEST


@helper
def _pair_activations(wiring: Wiring, shapes: Shapes, work: Work, v: int, u: int) -> None:
    """With g the finer of the two, each is g plus a difference, and g(a) - g(b) is a slope × (a - b) plus jumps."""
    states, pair, a, b = work.states, work.pairs[v], operand_of(wiring, v), operand_of(wiring, u)
    if not (wiring.rules[wiring.words[v]["type"]]["exact"] and wiring.rules[wiring.words[u]["type"]]["exact"]):
        pair["looseness"] = np.inf
        return
    fine, coarse = (u, v) if states[u]["error"] <= states[v]["error"] else (v, u)
    shape, x = wiring.words[fine]["shape"], states[operand_of(wiring, coarse)]
    least, most = difference_range(shapes, wiring.words[coarse]["shape"], shape, x["low"], x["high"], work)
    least, most = (least, most) if coarse == v else (-most, -least)
    start, end = min(states[a]["low"], states[b]["low"]), max(states[a]["high"], states[b]["high"])
    gap = _gap(wiring, work, v, a, b)
    jumps = jumps_within(shapes, wiring.jumps, shape, start, end, max(-gap[0], gap[1]))
    _start(work, v, u, pair["lower_offset"] + least - jumps, pair["upper_offset"] + most + jumps)
    pair["reach"] += abs(least) + abs(most)
    pair["looseness"] = most - least + 2 * jumps if max(-least, most, jumps) < _STEEPEST else np.inf
    _add_part(work, v, 0, a, b, gap, slope_range(shapes, shape, start, end, work))


@helper
def _pair_products(wiring: Wiring, work: Work, v: int, u: int) -> None:
    """a × b - c × d is b × (a - c) + c × (b - d)."""
    a, b, c, d = operand_of(wiring, v), second_operand(wiring, v), operand_of(wiring, u), second_operand(wiring, u)
    if wiring.words[v]["crossed"]:
        c, d = d, c
    _add_part(work, v, 0, a, c, _gap(wiring, work, v, a, c), (work.states[b]["low"], work.states[b]["high"]))
    _add_part(work, v, 1, b, d, _gap(wiring, work, v, b, d), (work.states[c]["low"], work.states[c]["high"]))


@helper
def _pair_quotients(wiring: Wiring, work: Work, v: int, u: int) -> None:
    """a / b - c / d is (a - c) / b - (b - d) × c / (b × d). This is for positive divisors, as norms are."""
    a, b, c, d = operand_of(wiring, v), second_operand(wiring, v), operand_of(wiring, u), second_operand(wiring, u)
    ours, dividend, theirs = work.states[b], work.states[c], work.states[d]
    least, most = ours["low"] * theirs["low"], ours["high"] * theirs["high"]
    if not (ours["low"] > 0 and least > 1 / _STEEPEST):
        work.pairs[v]["looseness"] = np.inf
        return
    _add_part(work, v, 0, a, c, _gap(wiring, work, v, a, c), _widened(1 / ours["high"], 1 / ours["low"]))
    _add_part(work, v, 1, b, d, _gap(wiring, work, v, b, d), _negated_over(dividend, least, most))


@helper
def _pair_roots(wiring: Wiring, work: Work, v: int, u: int) -> None:
    """√a - √b is (a - b) / (√a + √b)."""
    a, b = operand_of(wiring, v), operand_of(wiring, u)
    x, y = work.states[a], work.states[b]
    if min(x["low"], y["low"]) <= 0:
        work.pairs[v]["looseness"] = np.inf
        return
    least, most = np.sqrt(x["low"]) + np.sqrt(y["low"]), np.sqrt(x["high"]) + np.sqrt(y["high"])
    _add_part(work, v, 0, a, b, _gap(wiring, work, v, a, b), _widened(1 / most, 1 / least))


@helper
def _negated_over(x: Record, least: float, most: float) -> tuple[float, float]:
    """Ends for -x over a positive number from `least` to `most`."""
    return _widened(-max(x["high"] / least, x["high"] / most), -min(x["low"] / least, x["low"] / most))


@helper
def _widened(low: float, high: float) -> tuple[float, float]:
    return low - abs(low) * WIDENING, high + abs(high) * WIDENING
