"""Linear bounds, by substituting each word's relaxation backwards until only inputs are left.

Any multipliers give a sound bound, so their float64 rounding costs only a residue. That is at most the wiring's
`precision` times `size`, the sum of the sizes of everything that was added up, and it is added at the end.
"""

from ....model.execution.kernels import Array, helper
from ....model.networks.graph import Operator
from .state import Wiring, Work

UNDERFLOW = 1e-105  # more than all that float64 can lose below its least value, given the cap on sizes


@helper
def operand_of(wiring: Wiring, word: int) -> int:
    return int(wiring.operands[wiring.words[word]["start"]])


@helper
def _relax_pair(v: int, u: int, a: int, b: int, states: Array, multipliers: Array) -> tuple[float, float]:
    """Bound v - u, which is relu(a) - relu(b), through a - b, for as much of the two multipliers as cancels."""
    share = min(abs(multipliers[v]), abs(multipliers[u]))
    low, high = states[v]["gap_low"], states[v]["gap_high"]
    chord = high / (high - low) if high > low else 0.0
    size = (abs(multipliers[v]) + abs(multipliers[u])) * (2 * (states[a]["size"] + states[b]["size"]) + high - low)
    if multipliers[v] > 0:
        slope, constant = share * chord, -share * chord * low
    else:
        share = -share
        slope, constant = share * (1 - chord), -share * (1 - chord) * high
    multipliers[v] -= share
    multipliers[u] += share
    multipliers[a] += slope
    multipliers[b] -= slope
    return constant, size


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
            a, b = operands[word["start"]], operands[words[word["partner"]]["start"]]
            offset, used = _relax_pair(v, word["partner"], a, b, states, multipliers)
            constant, size = constant + offset, size + used
        c, multipliers[v] = multipliers[v], 0.0
        size += abs(c) * state["size"]
        if state["same"] != v:
            multipliers[state["same"]] += c
        elif state["flat"]:
            constant += c * (state["high"] if c > 0 else state["low"])
        elif word["operator"] != Operator.DOT:
            operand = state["through"]
            constant += c * (state["upper_offset"] if c > 0 else state["lower_offset"])
            multipliers[operand] += c * (state["upper_slope"] if c > 0 else state["lower_slope"])
            size += abs(c) * state["reach"]
            work.costs[operand] = abs(c) * state["looseness"]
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
