"""Finding the words of two networks that play the same part, by their values on sample inputs. These are only hints."""

from typing import TYPE_CHECKING

import numpy as np

from ....model.execution.kernels import Array
from ....model.networks.graph import Operator
from ..search.unrounded import unrounded

if TYPE_CHECKING:
    from ..joint import Joint

SAMPLES = 24
NONLINEAR = (Operator.PIECEWISE, Operator.MAXIMUM, Operator.PRODUCT, Operator.QUOTIENT, Operator.ROOT)
_ALIKE = 0.5  # the greatest distance between partners, as a share of their size
_LARGEST_GROUP = 4_000  # words; larger ones are paired by position


def sampled(joint: "Joint", points: Array) -> Array:
    """A row of values for each word."""
    values: Array = np.clip(np.nan_to_num(unrounded(joint.wiring, joint.shapes, joint.stairs, points).T), -1e100, 1e100)
    return values


def matched(joint: "Joint", among: Array, groups: Array, values: Array) -> tuple[Array, Array]:
    """Left and right words of one operator and group that are each other's nearest. An activation goes by its sum."""
    words = joint.words[among]
    keys = (groups * len(Operator) + words["operator"]) * 2 + words["is_relu"]
    order = np.argsort(keys, kind="stable")
    pairs = [np.zeros((2, 0), np.int64)]
    for group in np.split(among[order], np.flatnonzero(np.diff(keys[order])) + 1):
        left, right = (group[joint.words["side"][group] == side] for side in (0, 1))
        if len(left) and len(right):
            ours, theirs = _nearest(values[joint.sums_of(left)], values[joint.sums_of(right)])
            pairs.append(np.stack([left[ours], right[theirs]]))
    left, right = np.concatenate(pairs, axis=1)
    return left, right


def aligned_heights(joint: "Joint") -> Array | None:
    """New heights for the words of two networks of different shapes, which put partners side by side; or None.

    A pair is relaxed as one only if both words come before all that read either. So the left keeps its heights, spread
    out, and each word of the right goes beside its partner, or else just above its operands.
    """
    words = joint.words
    curved = np.flatnonzero(np.isin(words["operator"], NONLINEAR))
    shapes = [set(words[["height", "operator"]][curved[words["side"][curved] == side]].tolist()) for side in (0, 1)]
    if shapes[0] == shapes[1] or not all(shapes) or len(curved) > 2 * _LARGEST_GROUP:
        return None
    sizes = np.geomspace(0.1, 100, 2 * SAMPLES)[:, None]  # as no domain is known yet
    with np.errstate(all="ignore"):
        values = sampled(joint, sizes * np.random.default_rng(0).uniform(-1, 1, (len(sizes), joint.inputs)))
    values /= np.abs(values[joint.sums_of(curved)]).mean(axis=0) + 1e-100
    varying = curved[(values[curved] != 0).any(axis=1)]
    left, right = matched(joint, varying, np.zeros(len(varying), np.int64), values)
    heights: Array = words["height"] * (words["height"].max() + 1)
    wanted = np.zeros(len(words), np.int64)
    wanted[right] = heights[left]
    for word in np.flatnonzero((words["side"] == 1) & (words["height"] > 0)).tolist():
        heights[word] = max(wanted[word], heights[joint.operands[joint.span(word)]].max(initial=0) + 1)
    return heights


def _nearest(a: Array, b: Array) -> tuple[Array, Array]:
    if max(len(a), len(b)) > _LARGEST_GROUP:
        return np.arange(min(len(a), len(b))), np.arange(min(len(a), len(b)))
    sizes = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) + 1e-300
    apart = 1 - 2 * np.einsum("is,js->ij", a, b) / sizes
    apart += 1e-9 * np.abs(np.arange(len(a))[:, None] - np.arange(len(b)))  # twins pair by position
    nearest, mine = apart.argmin(axis=0), np.arange(len(b))
    mutual = (apart.argmin(axis=1)[nearest] == mine) & (apart[nearest, mine] < _ALIKE**2)
    return nearest[mutual], mine[mutual]
