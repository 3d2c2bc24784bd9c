"""Linear bounds, by substituting each word's relaxation backwards until only inputs are left.

Any multipliers give a sound bound, so their float64 rounding costs only a residue. That is at most the wiring's
`precision` times `size`, the sum of the sizes of everything that was added up, and it is added at the end.
"""

from ....model.execution.kernels import helper
from ....model.networks.graph import Operator
from .rounding import WIDENING
from .state import Wiring, Work

UNDERFLOW = 1e-105  # more than all that float64 can lose below its least value, given the cap on sizes


@helper
def operand_of(wiring: Wiring, word: int) -> int:
    return int(wiring.operands[wiring.words[word]["start"]])


@helper
def _relax_pair(work: Work, v: int, u: int) -> tuple[float, float]:
    """Bound v - u through the differences of their operands, for as much of the two multipliers as cancels."""
    pair, multipliers = work.pairs[v], work.multipliers
    size = (abs(multipliers[v]) + abs(multipliers[u])) * pair["reach"]
    share = min(abs(multipliers[v]), abs(multipliers[u]))
    work.costs[work.states[v]["blamed"]] += share * pair["looseness"]
    if multipliers[v] > 0:
        first, second, offset = pair["upper_slope"], pair["upper_second"], pair["upper_offset"]
    else:
        share, first, second, offset = -share, pair["lower_slope"], pair["lower_second"], pair["lower_offset"]
    multipliers[v] -= share
    multipliers[u] += share
    for k in range(2):
        slope = share * (second if k else first)
        if slope != 0:
            multipliers[pair["ours"][k]] += slope
            multipliers[pair["theirs"][k]] -= slope
    return share * offset, size


@helper
def substitute(wiring: Wiring, work: Work, top: int) -> tuple[float, float]:
    """Bound Σ multiplier × value, over the words up to `top`, from above.

    Returns c, and the greatest value in the box of c + Σ multiplier × input. Only the inputs' multipliers are left.
    """
    words, operands, states, multipliers = wiring.words, wiring.operands, work.states, work.multipliers
    constant = size = 0.0
    for v in range(top, wiring.inputs - 1, -1):
        if multipliers[v] == 0:
            continue
        word, state = words[v], states[v]
        if state["paired"] and multipliers[v] * multipliers[word["partner"]] < 0:
            offset, used = _relax_pair(work, v, word["partner"])
            constant, size = constant + offset, size + used
        c, multipliers[v] = multipliers[v], 0.0
        size += abs(c) * state["size"]
        if state["same"] != v:
            multipliers[state["same"]] += c
        elif state["flat"]:
            constant += c * (state["high"] if c > 0 else state["low"])
        elif word["operator"] != Operator.DOT:
            constant += c * (state["upper_offset"] if c > 0 else state["lower_offset"])
            multipliers[state["through"]] += c * (state["upper_slope"] if c > 0 else state["lower_slope"])
            if state["beside"] >= 0:
                multipliers[state["beside"]] += c * (state["upper_second"] if c > 0 else state["lower_second"])
            size += abs(c) * state["reach"]
            work.costs[state["blamed"]] += abs(c) * state["looseness"]
        else:
            constant += c * (word["bias"] + state["offset"]) + abs(c) * state["error"]
            size += abs(c) * state["reach"]
            row = wiring.weights[word["start"] : word["end"]]
            if word["block"] >= 0:
                block = multipliers[word["block"] :]
                for k in range(len(row)):
                    block[k] += c * row[k]
            else:
                for k in range(len(row)):
                    multipliers[operands[word["start"] + k]] += c * row[k]
    most = 0.0
    for i in range(wiring.inputs):
        most += multipliers[i] * (states[i]["high"] if multipliers[i] > 0 else states[i]["low"])
        size += abs(multipliers[i]) * states[i]["size"]
    if size != 0:
        constant += size * wiring.precision + UNDERFLOW
    return constant, constant + most


@helper
def clear_spans(wiring: Wiring, work: Work, v: int) -> None:
    for i in range(wiring.inputs):
        work.spans[v, i] = 0.0


@helper
def linear_bound(wiring: Wiring, work: Work, v: int, u: int, sign: float, blamed: int) -> float:
    """An upper bound on sign × v, or if u is another word on sign × (v - u). Adds each input's part to some spans."""
    work.multipliers[u] = -sign
    work.multipliers[v] = sign
    most = substitute(wiring, work, max(v, u))[1]
    for i in range(wiring.inputs):
        work.spans[blamed, i] += abs(work.multipliers[i]) * (work.states[i]["high"] - work.states[i]["low"])
        work.multipliers[i] = 0.0
    return most


@helper
def lead(wiring: Wiring, work: Work, v: int, u: int, blamed: int) -> float:
    """A finite upper bound on v - u: the better of the linear one and that of their intervals."""
    if work.states[v]["same"] == work.states[u]["same"]:
        return 0.0
    apart = work.states[v]["high"] - work.states[u]["low"]
    apart += abs(apart) * WIDENING
    bound = linear_bound(wiring, work, v, u, 1.0, blamed)
    return float(bound if -1e300 < bound < apart else apart)
