"""The compiled loop behind `batch`: a graph on many samples side by side, in types that fit float64."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..execution.kernels import Array, helper, kernel
from ..numbers.activations import built_in
from ..numbers.doubles import Rounding, round_unsaturated, sum_to_odd, to_double
from ..numbers.polynomials import Activation
from .graph import Operator
from .plans import Move

_LANES = 128
_ZERO_ROW = -1  # of the registers: a row that is never written


class Shapes(NamedTuple):
    """Activations, flat."""

    is_relu: Array  # for each activation
    first_piece: Array  # of each activation
    bounds: Array  # the upper end of each piece
    first_coefficient: Array  # of each piece
    coefficients: Array


class Layout(NamedTuple):
    """A graph with its numbers as float64."""

    words: Array
    starts: Array
    operands: Array
    weights: Array
    biases: Array
    steps: Array  # of all plans
    first_step: Array  # of each plan
    registers: int  # the most that a plan needs
    roundings: Array  # a row for each type
    shapes: Shapes


def shapes_of(activations: Sequence[Activation]) -> Shapes:
    pieces = [piece for activation in activations for piece in activation.pieces]
    return Shapes(
        np.array([_is_relu(activation) for activation in activations], np.bool_),
        np.cumsum([0, *(len(activation.pieces) for activation in activations)]),
        np.array([np.inf if piece.upto is None else to_double(piece.upto) for piece in pieces], np.float64),
        np.cumsum([0, *(len(piece.coefficients) for piece in pieces)]),
        np.array([to_double(c) for piece in pieces for c in piece.coefficients], np.float64),
    )


def _is_relu(activation: Activation) -> bool:
    fmt = activation.format
    return fmt.round(Fraction(1)) == 1 and activation == built_in("relu", fmt)  # the built-in slope is rounded too


@helper
def _rounded(x: float, rounding: Rounding, peak: Array, lane: int) -> float:
    nearest = round_unsaturated(x, rounding.normal, rounding.factor, rounding.flushed)
    peak[lane] = max(peak[lane], abs(nearest))
    return min(max(nearest, -rounding.largest), rounding.largest)


@helper
def _polynomial(x: float, coefficients: Array, rounding: Rounding, peak: Array, lane: int, scratch: Array) -> float:
    order = len(coefficients) - 1
    power, terms = scratch[0], scratch[1]
    half = 1
    for i in range(1, order + 1):
        if i > 2 * half:
            half *= 2
        power[i] = x if i == 1 else _rounded(power[half] * power[i - half], rounding, peak, lane)
        terms[order - i] = _rounded(coefficients[i] * power[i], rounding, peak, lane)
    terms[order] = coefficients[0]
    stride = 1
    while stride <= order:
        for i in range(0, order + 1 - stride, 2 * stride):
            terms[i] = _rounded(terms[i] + terms[i + stride], rounding, peak, lane)
        stride *= 2
    return float(terms[0])


@helper
def _piecewise(shapes: Shapes, shape: int, x: Array, y: Array, rounding: Rounding, peak: Array, scratch: Array) -> None:
    if shapes.is_relu[shape]:
        for lane in range(len(peak)):
            y[lane] = max(x[lane], 0.0)
        return
    for lane in range(len(peak)):
        piece = shapes.first_piece[shape]
        while x[lane] > shapes.bounds[piece]:
            piece += 1
        chosen = shapes.coefficients[shapes.first_coefficient[piece] : shapes.first_coefficient[piece + 1]]
        y[lane] = _polynomial(x[lane], chosen, rounding, peak, lane, scratch)


@helper
def _dot(
    graph: Layout, word: int, state: Array, zero: Array, rounding: Rounding, peak: Array, sums: Array, rows: Array
) -> int:
    """Follow the word's plan, and return the row of `sums` that holds the result.

    `rows` gives each register's row. A term that is zero changes no sum, so it is skipped, and takes no row.
    """
    plan, bias, used = graph.words[word]["detail"], graph.biases[word], 0
    for at in range(graph.first_step[plan], graph.first_step[plan + 1]):
        move, target, other = graph.steps[at]["move"], graph.steps[at]["target"], graph.steps[at]["other"]
        if move == Move.PRODUCT or move == Move.LOAD_BIAS:
            rows[target] = _ZERO_ROW
        before = sums[rows[target]]
        if move == Move.ADD:
            if rows[target] == _ZERO_ROW:
                rows[target] = rows[other]
            elif rows[other] != _ZERO_ROW:
                added = sums[rows[other]]
                for lane in range(len(peak)):
                    before[lane] = _rounded(before[lane] + added[lane], rounding, peak, lane)
            continue
        if move == Move.LOAD_BIAS or move == Move.ADD_BIAS:
            source, weight = word, bias
        elif move == Move.PRODUCT or move == Move.FUSE:
            source, weight = graph.operands[graph.starts[word] + other], graph.weights[graph.starts[word] + other]
        else:
            raise NotImplementedError("a move has no compiled value")
        if weight == 0 or zero[source]:
            continue
        fresh = rows[target] == _ZERO_ROW
        if fresh:
            rows[target], used = used, used + 1
        after, x = sums[rows[target]], state[source]
        if source == word:
            for lane in range(len(peak)):
                after[lane] = bias if fresh else _rounded(after[lane] + bias, rounding, peak, lane)
        elif fresh:
            for lane in range(len(peak)):
                after[lane] = _rounded(x[lane] * weight, rounding, peak, lane)
        else:
            for lane in range(len(peak)):
                after[lane] = _rounded(sum_to_odd(x[lane] * weight, after[lane]), rounding, peak, lane)
    return int(rows[0])


@helper
def _rounding(row: Any) -> Rounding:
    return Rounding(row[0], row[1], row[2], row[3])


@kernel
def run_lanes(graph: Layout, order: Array, zero: Array, samples: Array, read: Array) -> tuple[Array, Array]:
    """Give the first words the rows of `samples`, and compute the words in `order`; those marked `zero` stay so.

    Returns the rows `read`; and for each type and sample, the greatest size of a rounded result before it saturated.
    """
    count = samples.shape[1]
    lanes = max(1, min(_LANES, count))
    state, sums = np.zeros((len(graph.words), lanes)), np.zeros((graph.registers + 1, lanes))
    rows, scratch = np.zeros(graph.registers, np.int64), np.empty((2, len(graph.shapes.coefficients) + 1))
    results, peaks = np.empty((len(read), count)), np.zeros((len(graph.roundings), count))
    for first in range(0, count, lanes):
        width = min(lanes, count - first)
        for word in range(len(samples)):
            for lane in range(width):
                state[word, lane] = samples[word, first + lane]
        for word in order:
            about, result = graph.words[word], state[word]
            rounding, peak = _rounding(graph.roundings[about["type"]]), peaks[about["type"]][first : first + width]
            if about["operator"] == Operator.DOT:
                total = sums[_dot(graph, word, state, zero, rounding, peak, sums, rows)]
                for lane in range(width):
                    result[lane] = total[lane]
                continue
            x = state[graph.operands[graph.starts[word]]]
            if about["operator"] == Operator.PIECEWISE:
                _piecewise(graph.shapes, about["detail"], x, result, rounding, peak, scratch)
            elif about["operator"] == Operator.CONVERT:
                for lane in range(width):
                    result[lane] = _rounded(x[lane], rounding, peak, lane)
            else:
                raise NotImplementedError("an operator has no compiled value")
        for k in range(len(read)):
            for lane in range(width):
                results[k, first + lane] = state[read[k], lane]
    return results, peaks
