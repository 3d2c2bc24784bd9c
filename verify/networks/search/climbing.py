"""Gradient ascent on the unrounded networks: towards a clause of the goal, or to make a chosen sum large."""

from typing import NamedTuple

import numpy as np

from ....model.execution.kernels import Array, helper, kernel
from ....model.networks.flat_tables import Shapes, Stairs
from ..bounds.state import Wiring
from ..goals import ATOM, TERM, Clauses
from ..labels import by_scores
from ..question import BoxQuestion
from .sampling import spread_points
from .unrounded import backward, forward

_STEPS = 48
_SHRINK = 0.82
_NO_GOAL = Clauses(np.zeros(0, ATOM), np.zeros(0, TERM), np.zeros(0, np.int64), np.zeros(1, np.int64))


class _Aims(NamedTuple):
    """For each ascent: its clause; or where that is -1, the word whose value times the sign is to grow."""

    clauses: Array
    words: Array
    signs: Array


def climbed_points(question: BoxQuestion, random: np.random.Generator) -> Array:
    """Where some ascents from random starts ended."""
    joint, grid, (low, high) = question.joint, question.grid, question.box
    count = max(1, min(64, 300_000 // (len(joint.operands) + 1)))
    clauses, signs = np.full(count, -1), np.ones(count)
    words = np.flatnonzero(joint.words["suspect"][joint.inputs :]) + joint.inputs
    goal = (by_scores(joint, question.goal.arrays) or question.goal.arrays) if question.goal else _NO_GOAL
    if len(goal.starts) == 1:
        words, signs = np.arange(len(joint.words)), random.choice([-1.0, 1.0], count)
    elif not len(words):
        clauses, words = random.integers(0, len(goal.starts) - 1, count), np.zeros(1, np.int64)
    aims = _Aims(clauses, np.resize(random.permutation(joint.sums_of(words)), count), signs)
    points = grid.doubles(spread_points(grid, low, high, count, random))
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
            forward(wiring, shapes, stairs, values, slopes)
            if aims.clauses[k] >= 0:
                score = _seed_weakest(goal, aims.clauses[k], values, pulls)
            else:
                score, pulls[aims.words[k]] = aims.signs[k] * values[aims.words[k]], aims.signs[k]
            backward(wiring, values, slopes, pulls)
            for i in range(inputs):
                if score > best:
                    points[k, i] = values[i]
                if pulls[i] != 0:
                    move = step * (high[i] - low[i])
                    values[i] = min(max(values[i] + (move if pulls[i] > 0 else -move), low[i]), high[i])
                pulls[i] = 0.0
            best, step = max(best, score), step * _SHRINK
