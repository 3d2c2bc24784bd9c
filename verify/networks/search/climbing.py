"""Gradient ascent on the unrounded networks: towards a clause of the goal, or to make a chosen sum large."""

from typing import NamedTuple

import numpy as np

from ....model.execution.kernels import Array, helper, kernel
from ....model.networks.graph import Operator
from ....model.networks.lanes import Shapes, Stairs, step_of
from ..bounds.pieces import polynomial_at
from ..bounds.state import Wiring
from ..goals import ATOM, TERM, Clauses
from ..question import BoxQuestion
from .sampling import spread_points

_STEPS = 48
_SHRINK = 0.82
_LEAK = 0.02  # a ReLU that is off still points the way
_NO_GOAL = Clauses(np.zeros(0, ATOM), np.zeros(0, TERM), np.zeros(0, np.int64), np.zeros(1, np.int64))


class _Aims(NamedTuple):
    """For each ascent: its clause; or where that is -1, the word whose value times the sign is to grow."""

    clauses: Array
    words: Array
    signs: Array


def climbed_points(question: BoxQuestion, random: np.random.Generator) -> Array:
    """Where some ascents from random starts ended."""
    joint, grid, (low, high) = question.joint, question.grid, question.box
    count = max(1, min(64, 1_000_000 // (len(joint.operands) + 1)))
    clauses, signs = np.full(count, -1), np.ones(count)
    words = np.flatnonzero(joint.words["suspect"][joint.inputs :]) + joint.inputs
    if question.goal is None:
        words, signs = np.arange(len(joint.words)), random.choice([-1.0, 1.0], count)
    elif not len(words):
        clauses, words = random.integers(0, len(question.goal.clauses), count), np.zeros(1, np.int64)
    aims = _Aims(clauses, np.resize(random.permutation(joint.sums_of(words)), count), signs)
    points = grid.doubles(spread_points(grid, low, high, count, random))
    goal = question.goal.arrays if question.goal else _NO_GOAL
    _climb(
        joint.wiring,
        joint.shapes,
        joint.stairs,
        goal,
        aims,
        grid.enclosure(low, False),
        grid.enclosure(high, True),
        points,
    )
    climbed: Array = np.clip(grid.near(points), low, high)
    return climbed


@helper
def _forward(wiring: Wiring, shapes: Shapes, stairs: Stairs, values: Array, slopes: Array) -> None:
    """Unrounded, a conversion is a sum of its one operand; an activation is applied to that. Steps do round."""
    for v in range(wiring.inputs, len(wiring.words)):
        word = wiring.words[v]
        total = word["bias"]
        for edge in range(word["start"], word["end"]):
            total += wiring.weights[edge] * values[wiring.operands[edge]]
        values[v], slopes[v] = total, 1.0
        if word["is_relu"]:
            if total < 0:
                values[v], slopes[v] = 0.0, _LEAK
        elif word["operator"] == Operator.PIECEWISE:
            values[v], slopes[v] = polynomial_at(shapes, word["shape"], total)
        elif word["operator"] == Operator.STEPS:
            step = step_of(stairs, word["shape"], values[wiring.operands[word["start"]]])
            is_inner = stairs.first_step[word["shape"]] < step < stairs.first_step[word["shape"] + 1] - 1
            values[v], slopes[v] = stairs.values[step], 1.0 if is_inner else _LEAK
        elif word["operator"] == Operator.MAXIMUM:
            values[v] = -np.inf
            for edge in range(word["start"], word["end"]):
                values[v] = max(values[v], values[wiring.operands[edge]])


@kernel
def unrounded(wiring: Wiring, shapes: Shapes, stairs: Stairs, points: Array) -> Array:
    """Each word's value at each point, in float64."""
    values, slopes = np.zeros((len(points), len(wiring.words))), np.zeros(len(wiring.words))
    for k in range(len(points)):
        for i in range(wiring.inputs):
            values[k, i] = points[k, i]
        _forward(wiring, shapes, stairs, values[k], slopes)
    return values


@helper
def _seed_weakest(goal: Clauses, clause: int, values: Array, pulls: Array) -> float:
    least, weakest = np.inf, -1
    for atom in goal.members[goal.starts[clause] : goal.starts[clause + 1]]:
        total = goal.atoms[atom]["constant"]
        for term in goal.terms[goal.atoms[atom]["start"] : goal.atoms[atom]["end"]]:
            total += term["coefficient"] * values[term["word"]]
        if total < least:
            least, weakest = total, atom
    if weakest >= 0:
        for term in goal.terms[goal.atoms[weakest]["start"] : goal.atoms[weakest]["end"]]:
            pulls[term["word"]] += term["coefficient"]
    return float(least)


@kernel
def _climb(
    wiring: Wiring, shapes: Shapes, stairs: Stairs, goal: Clauses, aims: _Aims, low: Array, high: Array, points: Array
) -> None:
    """Move each point to the best place seen for its aim."""
    words, inputs = wiring.words, wiring.inputs
    values, slopes, pulls = np.zeros(len(words)), np.zeros(len(words)), np.zeros(len(words))
    for k in range(len(points)):
        best, step = -np.inf, 0.3
        for i in range(inputs):
            values[i] = points[k, i]
        for _ in range(_STEPS):
            _forward(wiring, shapes, stairs, values, slopes)
            if aims.clauses[k] >= 0:
                score = _seed_weakest(goal, aims.clauses[k], values, pulls)
            else:
                score, pulls[aims.words[k]] = aims.signs[k] * values[aims.words[k]], aims.signs[k]
            for v in range(len(words) - 1, inputs - 1, -1):
                pull, pulls[v] = pulls[v] * slopes[v], 0.0
                if pull != 0:
                    for edge in range(words[v]["start"], words[v]["end"]):
                        operand = wiring.operands[edge]
                        if words[v]["operator"] != Operator.MAXIMUM or values[operand] == values[v]:
                            pulls[operand] += pull * wiring.weights[edge]
            for i in range(inputs):
                if score > best:
                    points[k, i] = values[i]
                if pulls[i] != 0:
                    move = step * (high[i] - low[i])
                    values[i] = min(max(values[i] + (move if pulls[i] > 0 else -move), low[i]), high[i])
                pulls[i] = 0.0
            best, step = max(best, score), step * _SHRINK
