"""Bounds on maxima and on their labels. Which operand is the largest is decided by linear bounds on differences."""

import numpy as np

from ....model.execution.kernels import helper
from ....model.networks.graph import Leeway, Operator
from .linear import clear_spans, lead
from .planes import add_second, set_lines
from .products import doubt_of
from .rounding import value_above
from .state import Wiring, Work
from .sums import CANDIDATES, LABELLED, MAXIMUM, OWN, number_of


@helper
def number_of_choice(wiring: Wiring, work: Work, v: int, stamp: int) -> int:
    """Of a MAXIMUM or an ARGMAX, by all its operands."""
    word, number = wiring.words[v], -1
    if word["leeway"] != Leeway.NONE and word["operator"] == Operator.ARGMAX:  # it may read its scores unrounded
        return number_of(work.table, stamp, OWN, v, v)
    for edge in range(word["start"], word["end"]):
        if word["operator"] == Operator.ARGMAX:
            number = _with_candidate(wiring, work, number, edge, stamp)
        else:
            number = number_of(work.table, stamp, MAXIMUM, number, work.states[wiring.operands[edge]]["number"])
    return number


@helper
def _with_candidate(wiring: Wiring, work: Work, number: int, edge: int, stamp: int) -> int:
    labelled = number_of(work.table, stamp, LABELLED, work.states[wiring.operands[edge]]["number"], wiring.keys[edge])
    return number_of(work.table, stamp, CANDIDATES, number, labelled)


@helper
def relax_maximum(wiring: Wiring, work: Work, v: int) -> int:
    """Returns the operand that always is the largest. If there is none, sets the interval and planes and returns -1."""
    word, states, state = wiring.words[v], work.states, work.states[v]
    operands = wiring.operands[word["start"] : word["end"]]
    best = leader = operands[0]
    least, rival = states[best]["low"], -np.inf
    for operand in operands[1:]:
        other = states[operand]
        rival, least = max(rival, min(other["high"], states[best]["high"])), max(least, other["low"])
        best = operand if other["high"] > states[best]["high"] else best
        leader = operand if other["low"] + other["high"] > states[leader]["low"] + states[leader]["high"] else leader
    low, high = states[best]["low"], states[best]["high"]
    if rival <= low:
        return int(best)
    state["low"], state["high"], state["through"], state["looseness"] = least, high, best, rival - low
    chord, follows = (high - rival) / (high - low), low + high > 2 * least
    set_lines(state, states[best], 1.0 if follows else 0.0, chord, 0.0 if follows else least, rival - chord * low)
    return _relax_by_leads(wiring, work, v, leader, high + rival)


@helper
def _relax_by_leads(wiring: Wiring, work: Work, v: int, leader: int, to_beat: float) -> int:
    """The maximum is at most leader + max(d, second), where d is the challenger's lead over the leader, and `second`
    bounds every other lead. That is convex in d, so its chord takes the place of the lines if it is lower on average.
    """
    word, states, state = wiring.words[v], work.states, work.states[v]
    challenger, first, second = -1, 0.0, 0.0
    clear_spans(wiring, work, v)
    for operand in wiring.operands[word["start"] : word["end"]]:
        if states[operand]["high"] > states[leader]["low"] and states[operand]["high"] >= state["low"]:
            ahead = _lead(wiring, work, operand, leader, v)
            challenger, first, second = (
                (operand, ahead, first) if ahead > first else (challenger, first, max(second, ahead))
            )
    if challenger < 0:
        return leader
    least = -_lead(wiring, work, leader, challenger, v)
    if least >= second:
        return challenger
    middle = states[leader]["low"] + states[leader]["high"]
    if middle + first + second < to_beat:
        chord, follows = (first - second) / (first - least), middle > 2 * state["low"]
        state["through"], state["looseness"] = leader, second - chord * least
        under = 0.0 if follows else state["low"]
        set_lines(state, states[leader], 1.0 if follows else 0.0, 1 - chord, under, second - chord * least)
        add_second(states, v, challenger, 0.0, chord)
        state["reach"] += states[leader]["size"] + first + abs(least)
    return -1


@helper
def _lead(wiring: Wiring, work: Work, v: int, u: int, blamed: int) -> float:
    ahead = lead(wiring, work, v, u, blamed)
    return float(np.floor(ahead)) if wiring.rules[wiring.words[blamed]["type"]]["whole"] else ahead


@helper
def relax_argmax(wiring: Wiring, work: Work, v: int, stamp: int) -> None:
    """The interval of the labels of the scores that may win, between level lines. Only those scores make its number."""
    word, state = wiring.words[v], work.states[v]
    rule, favourite = wiring.rules[word["type"]], _favourite(wiring, work, v)
    low, high, number = np.inf, -np.inf, -1
    clear_spans(wiring, work, v)
    for edge in range(word["start"], word["end"]):
        if edge == favourite or not _loses(wiring, work, v, edge, favourite):
            low, high = min(low, wiring.weights[edge]), max(high, wiring.weights[edge])
            number = _with_candidate(wiring, work, number, edge, stamp)
    state["low"], state["high"], state["looseness"] = -value_above(-low, rule), value_above(high, rule), high - low
    set_lines(state, work.states[state["through"]], 0.0, 0.0, state["low"], state["high"])
    if word["leeway"] == Leeway.NONE:
        state["number"] = number


@helper
def _favourite(wiring: Wiring, work: Work, v: int) -> int:
    """The edge that seems likeliest to win. If the bounds show that one beats all others, it is that one."""
    favourite = wiring.words[v]["start"]
    for edge in range(favourite + 1, wiring.words[v]["end"]):
        new, old = wiring.operands[edge], wiring.operands[favourite]
        if work.states[new]["high"] > work.states[old]["low"]:
            ahead = lead(wiring, work, new, old, v)
            favourite = edge if ahead > 0 and ahead > lead(wiring, work, old, new, v) else favourite
    return int(favourite)


@helper
def _loses(wiring: Wiring, work: Work, v: int, edge: int, other: int) -> bool:
    """Whether a score is below another all over the box, or at most equal to one that comes before it."""
    ours, theirs = wiring.operands[edge], wiring.operands[other]
    ahead = work.states[ours]["high"] - work.states[theirs]["low"]
    if ahead > 0 or (ahead == 0 and edge < other):
        ahead = (
            lead(wiring, work, ours, theirs, v) + doubt_of(wiring, work, v, ours) + doubt_of(wiring, work, v, theirs)
        )
    return bool(ahead < 0 or (ahead == 0 and other < edge))
