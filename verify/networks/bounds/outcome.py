"""From the bounds on a box's words: where in the box the bad outcome may still be, and where to look or split."""

from ....model.execution.kernels import Array, helper, interpretable_kernel
from ....model.numbers.doubles import round_unsaturated
from ..goals import Clauses
from .linear import UNDERFLOW, operand_of, substitute
from .rounding import WIDENING
from .state import Wiring, Work

LOW, HIGH, SLOPES, BLAME = range(4)  # the rows of a box's advice
_NOT_YET_BOUNDED = -2e300


@helper
def _seed(goal: Clauses, atom: int, work: Work, precision: float) -> tuple[float, float]:
    """Put a comparison's terms on the words. Returns what to add to their bound, and the whole's bound by intervals."""
    comparison, multipliers = goal.atoms[atom], work.multipliers
    constant, most, size = comparison["constant"], 0.0, 0.0
    for term in goal.terms[comparison["start"] : comparison["end"]]:
        state, c = work.states[term["word"]], term["coefficient"]
        if multipliers[state["same"]] != 0:
            constant += abs(multipliers[state["same"]] + c) * state["size"] * WIDENING
        multipliers[state["same"]] += c
        constant += term["doubt"] * state["size"]
        part = c * (state["high"] if c > 0 else state["low"])
        most, size = most + part, size + abs(part)
    constant += (abs(constant) + abs(comparison["constant"])) * precision
    return constant, constant + most + size * precision


@helper
def bound_atom(wiring: Wiring, goal: Clauses, atom: int, work: Work, line: Array) -> None:
    """`line` gets a slope for each input and a constant, which bound the comparison; then its greatest value."""
    constant, most = _seed(goal, atom, work, wiring.precision)
    offset, linear = substitute(wiring, work, len(wiring.words) - 1)
    for i in range(wiring.inputs):
        line[i], work.multipliers[i] = work.multipliers[i], 0.0
    line[wiring.inputs] = constant + offset
    most = constant + linear if constant + linear < most else most
    most = max(most, -1e300) if most < 1e300 else 1e300
    line[-1] = max(min(most, goal.atoms[atom]["ceiling"]), -1e300) if goal.atoms[atom]["capped"] else most


@helper
def clip(line: Array, box: Array) -> bool:
    """Shrink a box towards where Σ line × input, plus the line's last entry, can reach zero. False if nowhere."""
    most, size = line[-1], abs(line[-1])
    for i in range(len(line) - 1):
        part = line[i] * (box[HIGH, i] if line[i] > 0 else box[LOW, i])
        most, size = most + part, size + abs(part)
    most += size * len(line) * WIDENING + UNDERFLOW
    if most < 0:
        return False
    for i in range(len(line) - 1):
        if abs(line[i]) * (box[HIGH, i] - box[LOW, i]) > most:
            room = most / abs(line[i]) * (1 + WIDENING) + max(-box[LOW, i], box[HIGH, i]) * WIDENING
            if line[i] > 0:
                box[LOW, i] = max(box[LOW, i], box[HIGH, i] - room)
            else:
                box[HIGH, i] = min(box[HIGH, i], box[LOW, i] + room)
    return True


@helper
def _advise(wiring: Wiring, work: Work, advice: Array, blame: Array) -> float:
    """Follow the seeded multipliers to the inputs, and blame each input for its part in what splitting could gain."""
    states, inputs, gain = work.states, wiring.inputs, 0.0
    for v in range(len(states)):
        work.costs[v] = 0.0
    substitute(wiring, work, len(states) - 1)
    for i in range(inputs):
        advice[SLOPES, i], work.multipliers[i] = work.multipliers[i], 0.0
        gain += abs(advice[SLOPES, i]) * (states[i]["high"] - states[i]["low"])
        blame[i] = 0.1 * abs(advice[SLOPES, i]) * (states[i]["high"] - states[i]["low"])
    total = 0.1 * gain
    for v in range(inputs, len(states)):
        if work.costs[v] > 0:
            spans, whole = work.spans[states[v]["same"]], 1e-300
            for i in range(inputs):
                whole += spans[i]
            for i in range(inputs):
                blame[i] += work.costs[v] * spans[i] / whole
            gain, total = gain + work.costs[v], total + work.costs[v]
    for i in range(inputs):
        advice[BLAME, i] = 0.25 * advice[BLAME, i] + blame[i] / (total + 1e-300)  # the last call counts most
    return float(gain)


@helper
def _worst_suspect(wiring: Wiring, states: Array) -> int:
    """The suspect ReLU that may fire most, of those that may also stay off; or -1."""
    suspect, highest = -1, 0.0
    for v in range(wiring.inputs, len(states)):
        word, state = wiring.words[v], states[v]
        if word["suspect"] and word["is_relu"] and state["looseness"] > 0 and state["high"] > highest:
            suspect, highest = v, state["high"]
    return suspect


@interpretable_kernel
def bound_outcome(
    wiring: Wiring, goal: Clauses, work: Work, lines: Array, box: Array, advice: Array
) -> tuple[float, float]:
    """How far the outcome may be exceeded (negative if it cannot be reached), and how much splitting could gain.

    `advice` gets the smaller box that holds every bad input, the slopes of the bound, and each input's blame.
    `lines`, with a row for each comparison, and `box` are scratch.
    """
    states, inputs = work.states, wiring.inputs
    for atom in range(len(goal.atoms)):
        lines[atom, -1] = _NOT_YET_BOUNDED
    for i in range(inputs):
        advice[LOW, i], advice[HIGH, i] = states[i]["high"], states[i]["low"]
    excess, aim = -1.0, -1
    for clause in range(len(goal.starts) - 1):
        for i in range(inputs):
            box[LOW, i], box[HIGH, i] = states[i]["low"], states[i]["high"]
        least, weakest = 2e300, -1
        for atom in goal.members[goal.starts[clause] : goal.starts[clause + 1]]:
            line = lines[atom]
            if line[-1] == _NOT_YET_BOUNDED:
                bound_atom(wiring, goal, atom, work, line)
            if line[-1] < 0 or (line[-1] == 0 and goal.atoms[atom]["strict"]) or not clip(line[:-1], box):
                least = -1.0
                break
            if line[-1] < least:
                least, weakest = line[-1], atom
        if least >= 0:
            for i in range(inputs):
                advice[LOW, i], advice[HIGH, i] = min(advice[LOW, i], box[LOW, i]), max(advice[HIGH, i], box[HIGH, i])
            if least > excess:
                excess, aim = least, weakest
    if aim < 0:
        return excess, 0.0
    _seed(goal, aim, work, wiring.precision)
    gain, suspect = _advise(wiring, work, advice, box[LOW]), _worst_suspect(wiring, states)
    if suspect < 0 or states[suspect]["same"] != suspect:
        return excess, gain
    work.multipliers[operand_of(wiring, suspect)] = 1.0
    _advise(wiring, work, advice, box[LOW])
    return states[suspect]["high"], 2 * states[suspect]["high"]


@interpretable_kernel
def bound_overflow(wiring: Wiring, work: Work, box: Array, advice: Array) -> tuple[float, float]:
    """As `bound_outcome`, where the bad outcome is that some operation overflows."""
    worst, excess = -1, -1.0
    for v in range(len(wiring.words)):
        rule, peak = wiring.rules[wiring.words[v]["type"]], work.states[v]["peak"]
        if rule["exact"] and not rule["whole"]:
            peak = round_unsaturated(min(peak, 1e200), rule["normal"], rule["factor"], rule["flushed"])
        else:
            peak *= 1 + WIDENING
        if not peak <= rule["largest"] and (worst < 0 or peak > excess):
            worst, excess = v, peak
    if worst < 0:
        return -1.0, 0.0
    work.multipliers[worst] = 1.0 if work.states[worst]["high"] > -work.states[worst]["low"] else -1.0
    _advise(wiring, work, advice, box[LOW])
    return excess, 2 * excess


@interpretable_kernel
def enclosing_lines(wiring: Wiring, work: Work, words: Array, lines: Array) -> None:
    """`lines[k, 0]` bounds word k from above and `lines[k, 1]` its negation, as slopes and then a constant."""
    for k in range(len(words)):
        for side in range(2):
            work.multipliers[words[k]] = 1.0 - 2 * side
            lines[k, side, wiring.inputs] = substitute(wiring, work, words[k])[0]
            for i in range(wiring.inputs):
                lines[k, side, i], work.multipliers[i] = work.multipliers[i], 0.0
