"""One network of float sums and ReLUs, and the margins of a goal, as dense layers in flat arrays."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....model.execution.kernels import Array
from ....model.networks.graph import Leeway, Operator
from ....model.networks.plans import Move
from ..bounds.rounding import WIDENING, gap
from ..goals import Clauses
from ..joint import Joint

LARGEST = 1e30  # of any weight, constant or sum
PADDING = 8  # rows and columns end in zeros, up to a multiple of this, so that they fill whole vector registers
_MOST_ERROR = 2e-3  # of a sum, as a share of the sizes of its terms
_MOST_WEIGHTS = 2_000_000
_MOST_MEMBERS = 256

LAYER = np.dtype(
    [
        *(("start", np.int64), ("end", np.int64)),  # its units
        *(("first_read", np.int64), ("reads", np.int64)),  # variables, all of which come before its units
        ("offset", np.int64),  # of its weights
        *(("row_length", np.int64), ("column_length", np.int64)),
    ]
)


class Layout(NamedTuple):
    """The variables are the inputs, then a unit for each DOT, and last a unit for the margin of each comparison.

    A unit's *sum* is its weights times the variables, plus its `constant`, give or take `relative` times the total size
    of those terms, plus `absolute`. Its value is the larger of that sum and its `floor`.
    """

    inputs: int
    layers: Array  # of LAYER
    rows: Array  # the weights, unit by unit
    columns: Array  # the same, by the variable that they multiply
    magnitudes: Array  # the sizes of the weights, laid out as `columns`
    constant: Array
    relative: Array
    absolute: Array
    floor: Array  # 0 for a ReLU, and else -inf
    members: Array  # the margins of each clause in turn, as variables
    starts: Array  # of each clause among the members
    largest: float  # nothing overflows in a sum whose terms, with its error, total less
    spacing: float  # of the format's values, as a share of their size
    least: float  # and near zero
    precision: float  # float64's error in a whole bound, as a share of the sizes that went into it


class _Row(NamedTuple):
    variables: Array
    weights: Array
    constant: float
    relative: float
    absolute: float


def layout_of(joint: Joint, goal: Clauses) -> Layout | None:
    """None for any other kind of network or goal, or where the format rounds too coarsely for these errors."""
    words, rule, inputs = joint.words, joint.wiring.rules[0], joint.inputs
    sizes, is_dot = np.diff(goal.starts), words["operator"] == Operator.DOT
    if not (_has_plain_words(joint) and len(sizes) and sizes.all() and len(goal.members) <= _MOST_MEMBERS):
        return None
    dots, relus = np.flatnonzero(is_dot), np.flatnonzero(words["is_relu"])
    hinges = joint.operands[words["start"][relus]]
    read = np.concatenate([goal.terms["word"], *(joint.operands[joint.span(dot)] for dot in dots.tolist())])
    if goal.atoms["capped"].any() or not is_dot[hinges].all() or np.isin(hinges, read).any():
        return None  # a unit has one value, so nothing may read both a sum and its ReLU
    variables = np.arange(len(words))
    variables[dots] = inputs + np.arange(len(dots))
    variables[relus] = variables[hinges]
    rows = _sums(joint, dots, variables) + [_margin(goal, atom, variables) for atom in goal.atoms]
    starts = [*np.flatnonzero(np.diff(words["height"][dots], prepend=-1)).tolist(), len(dots), len(rows)]
    if (dense := _dense(rows, starts, inputs)) is None:
        return None
    constant, relative, absolute = (np.array([0.0] * inputs + [row[k] for row in rows]) for k in (2, 3, 4))
    if relative.max() > _MOST_ERROR or not all((np.abs(part) < LARGEST).all() for part in (constant, dense[-1])):
        return None
    floor = np.full(len(constant), -np.inf)
    floor[variables[hinges]] = 0.0
    clauses = inputs + len(dots) + goal.members, goal.starts.astype(np.int64)
    longest = max(len(row.weights) for row in rows)
    precision = (len(floor) + longest + 16) * WIDENING
    numbers = min(rule["largest"], LARGEST), 2 * rule["relative"], 2 * gap(0.0, rule), precision
    return Layout(inputs, *dense, constant, relative, absolute, floor, *clauses, *map(float, numbers))


def _has_plain_words(joint: Joint) -> bool:
    words, rules = joint.words, joint.wiring.rules
    is_plain = np.isin(words["operator"], (Operator.INPUT, Operator.DOT)) | words["is_relu"]
    is_of_floats = len(rules) == 1 and rules[0]["exact"] and not rules[0]["whole"]
    return bool(joint.boundable and is_of_floats and is_plain.all() and (words["leeway"] != Leeway.REWRITTEN).all())


def _sums(joint: Joint, dots: Array, variables: Array) -> list[_Row]:
    """Each rounding moves its result by the relative error, or by the gap at zero, and n terms have at most 2n.

    If no term goes through more than d of them, all that compounds to less than 1.02 times the first-order error, as d
    times the relative error is below 1/100. With leeway, d is that of the worst order, as in `bound_free_dot`.
    """
    rule, depths, rows = joint.wiring.rules[0], dict[tuple[int, int], int](), []
    relative, at_zero = 1.02 * float(rule["relative"]), 1.02 * gap(0.0, rule)
    fields = joint.words[["start", "end", "first_step", "last_step", "leeway", "bias", "slack"]][dots].tolist()
    for start, end, first, last, leeway, bias, slack in fields:
        if (first, last) not in depths:
            depths[first, last] = _depth(joint.wiring.steps[first:last])
        terms = end - start + 1
        depth = depths[first, last] if leeway == Leeway.NONE else terms + 1
        errors = depth * relative, 2 * terms * at_zero + 1.02 * slack
        rows.append(_Row(variables[joint.operands[start:end]], joint.weights[start:end], bias, *errors))
    return rows


def _depth(steps: Array) -> int:
    """The most roundings that any term of a plan goes through."""
    depths = {0: 0}
    for move, target, other in steps.tolist():
        if move in (Move.PRODUCT, Move.LOAD_BIAS):
            depths[target] = 1
        elif move in (Move.FUSE, Move.ADD_BIAS):
            depths[target] += 1
        elif move == Move.ADD:
            depths[target] = max(depths[target], depths[other]) + 1
        else:
            raise NotImplementedError("a move has no bounds")
    return depths[0]


def _margin(goal: Clauses, atom: Array, variables: Array) -> _Row:
    """The errors cover each coefficient's `doubt`. The constant is rounded up, and a margin only bounded from above."""
    terms = goal.terms[atom["start"] : atom["end"]]
    return _Row(variables[terms["word"]], terms["coefficient"], float(atom["constant"]), 2 * WIDENING, 1e-60)


def _dense(rows: list[_Row], starts: list[int], inputs: int) -> tuple[Array, Array, Array, Array] | None:
    """The layers, rows, columns and magnitudes. A sum may read one variable twice, and its terms then count apart."""
    layers, by_unit, by_variable, magnitudes = [], [], [], []
    offset = 0
    for start, end in pairwise(starts):
        own = rows[start:end]
        read, weights = np.concatenate([row.variables for row in own]), np.concatenate([row.weights for row in own])
        first, last = (int(read.min()), int(read.max()) + 1) if len(read) else (0, 0)
        height, width = (count + -count % PADDING for count in (len(own), max(last - first, 1)))
        if last > inputs + start or offset + height * width > _MOST_WEIGHTS:
            return None
        places = np.repeat(np.arange(len(own)) * width, [len(row.weights) for row in own]) + read - first
        signed, sizes = (np.bincount(places, each, height * width).astype(float) for each in (weights, abs(weights)))
        layers.append((inputs + start, inputs + end, first, last - first, offset, width, height))
        by_unit.append(signed)
        by_variable.append(signed.reshape(height, width).T.ravel())
        magnitudes.append(sizes.reshape(height, width).T.ravel())
        offset += height * width
    return np.array(layers, LAYER), np.concatenate(by_unit), np.concatenate(by_variable), np.concatenate(magnitudes)
