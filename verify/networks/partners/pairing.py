"""Which words of two networks play the same part, and which may make them differ. Both are only hints."""

import numpy as np

from ....model.networks.graph import Operator
from ..question import BoxQuestion
from ..search.sampling import spread_points
from .matching import NONLINEAR, SAMPLES, matched, sampled


def pair_words(question: BoxQuestion) -> None:
    """Two words at one height that are each other's nearest on sample inputs are partners. A sum's activation is
    paired in its place.
    """
    joint, grid, words = question.joint, question.grid, question.joint.words
    values = sampled(joint, grid.doubles(spread_points(grid, *question.box, SAMPLES, np.random.default_rng(0))))
    results = np.where(words["reader"] >= 0, words["reader"], np.arange(len(words)))[words["operator"] == Operator.DOT]
    among = np.union1d(results, np.flatnonzero(np.isin(words["operator"], NONLINEAR)))
    left, right = matched(joint, among, words["height"][among], values)
    words["partner"][right] = left
    products = right[words["operator"][right] == Operator.PRODUCT]
    (a, b), (c, d) = (
        values[joint.operands[words["start"][side] + np.arange(2)[:, None]]]
        for side in (products, words["partner"][products])
    )
    words["crossed"][products] = (abs(a - d) + abs(b - c)).sum(axis=1) < (abs(a - c) + abs(b - d)).sum(axis=1)


def mark_suspects(question: BoxQuestion) -> None:
    """A suspect is read by a sum, with a weight that the sum's partner does not give to the suspect's partner."""
    joint = question.joint
    if (joint.words["operator"] == Operator.ARGMAX).any():  # scores may differ and labels agree
        return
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
