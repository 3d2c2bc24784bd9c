"""Which words of two networks play the same part, and which may make them differ. Both are only hints."""

import numpy as np

from ...model.execution.kernels import Array
from ...model.networks.graph import Operator
from .question import BoxQuestion
from .search.climbing import unrounded
from .search.sampling import spread_points

_SAMPLES = 24
_ALIKE = 0.5  # the greatest distance between partners, as a share of their size
_LARGEST_LAYER = 4_000  # sums; wider ones are paired by position


def pair_words(question: BoxQuestion) -> None:
    """Two sums at one height that are each other's nearest on sample inputs are partners, or their activations are."""
    joint = question.joint
    words = joint.words
    points = spread_points(question.grid, *question.box, _SAMPLES, np.random.default_rng(0))
    values = unrounded(joint.wiring, joint.shapes, joint.stairs, question.grid.doubles(points)).T
    values = np.clip(np.nan_to_num(values), -1e100, 1e100)
    sums = np.flatnonzero(words["operator"] == Operator.DOT)
    results = np.where(words["reader"] >= 0, words["reader"], np.arange(len(words)))
    for layer in np.split(sums, np.flatnonzero(np.diff(words["height"][sums])) + 1):
        left, right = layer[words["side"][layer] == 0], layer[words["side"][layer] == 1]
        if len(left) and len(right):
            left, right = (results[side] for side in _matched(left, right, values))
            alike = words[["operator", "is_relu"]][left] == words[["operator", "is_relu"]][right]
            words["partner"][right[alike]] = left[alike]


def mark_suspects(question: BoxQuestion) -> None:
    """A suspect is read by a sum, with a weight that the sum's partner does not give to the suspect's partner."""
    joint = question.joint
    partners = joint.words["partner"]
    as_left = np.where(partners >= 0, partners, np.arange(len(partners)))
    paired = np.flatnonzero(partners >= 0)
    lefts = joint.sums_of(np.concatenate([partners[paired], joint.outputs(0)]))
    rights = joint.sums_of(np.concatenate([paired, joint.outputs(1)]))
    for pair in set(zip(lefts.tolist(), rights.tolist(), strict=True)):
        rows = [(joint.operands[joint.span(v)], joint.weights[joint.span(v)]) for v in pair]
        for (operands, weights), (others, other_weights) in (rows, rows[::-1]):
            theirs = dict(zip(as_left[others].tolist(), other_weights.tolist(), strict=True))
            matching = np.array([theirs.get(u, 0.0) for u in as_left[operands].tolist()])
            joint.words["suspect"][operands[(weights != 0) & (weights != matching)]] = True


def _matched(left: Array, right: Array, sums: Array) -> tuple[Array, Array]:
    if max(len(left), len(right)) > _LARGEST_LAYER:
        return left[: len(right)], right[: len(left)]
    a, b = sums[left], sums[right]
    sizes = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) + 1e-300
    apart = 1 - 2 * np.einsum("is,js->ij", a, b) / sizes
    apart += 1e-9 * np.abs(np.arange(len(left))[:, None] - np.arange(len(right)))  # twins pair by position
    nearest, mine = apart.argmin(axis=0), np.arange(len(right))
    mutual = (apart.argmin(axis=1)[nearest] == mine) & (apart[nearest, mine] < _ALIKE**2)
    return left[nearest[mutual]], right[mutual]
