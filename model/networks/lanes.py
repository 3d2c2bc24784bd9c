"""The compiled loop behind `batch`: a graph on many samples side by side, in types that fit float64."""

from typing import Any, NamedTuple

import numpy as np

from ..execution.kernels import Array, helper, kernel
from ..numbers import doubles
from ..numbers.doubles import Rounding, root_to_odd, round_unsaturated, sum_to_odd
from ..numbers.fixed import FixedFormat
from ..numbers.formats import NumberFormat
from .flat_tables import Shapes, Stairs, step_of
from .graph import Operator
from .plans import Move

_LANES = 128
_MORE_LANES, _FEW_WORDS = 512, 256  # these still fit the processor's cache, and share the cost of walking each plan
_ZERO_ROW = -1  # of the registers: a row that is never written


TYPE = np.dtype(
    [
        *((name, np.float64) for name in Rounding._fields),  # of floats; else `largest` is half the range
        *((name, np.float64) for name in ("unit", "bottom", "top")),  # of evenly spaced numbers
        ("is_float", np.bool_),
        ("wraps", np.bool_),
    ],
    align=True,
)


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
    types: Array  # of TYPE
    shapes: Shapes
    stairs: Stairs


def type_of(fmt: NumberFormat) -> tuple[Any, ...]:
    if isinstance(fmt, FixedFormat):
        return 0.0, 0.0, 0.0, fmt.count / 2, float(fmt.unit), fmt.bottom, fmt.top, False, fmt.wraps
    return (*doubles.rounding(fmt), 1.0, 0.0, 0.0, True, False)


@helper
def _steps(stairs: Stairs, staircase: int, x: Array, y: Array, lanes: int) -> None:
    """A quantiser's inner steps are about equally long, so a guess mostly saves the search."""
    first, last = stairs.first_step[staircase], stairs.first_step[staircase + 1] - 1
    origin = stairs.starts[min(first + 1, last)]
    density = (last - first - 1) / (stairs.starts[last] - origin) if last > first + 1 else 0.0
    for lane in range(lanes):
        step = first + int(min(max((x[lane] - origin) * density + 1.0, 0.0), last - first))
        if not stairs.starts[step] <= x[lane] <= stairs.ends[step]:
            step = step_of(stairs, staircase, x[lane])
        y[lane] = stairs.values[step]


@helper
def _wrapped(x: float, fixed: Any, peak: Array, lane: int) -> float:
    """A whole number modulo the type's range. Its peak passes half the range if that changes it."""
    peak[lane] = max(peak[lane], abs(x + 0.5))
    span = 2 * fixed["largest"]
    return float(x - span * np.floor((x - fixed["bottom"]) / span))


@helper
def _fixed_dot(graph: Layout, word: int, state: Array, zero: Array, fixed: Any, peak: Array) -> None:
    total, unit = state[word], fixed["unit"]
    for lane in range(len(peak)):
        total[lane] = graph.biases[word]
    for edge in range(graph.starts[word], graph.starts[word + 1]):
        x, weight = state[graph.operands[edge]], graph.weights[edge]
        if weight == 0 or zero[graph.operands[edge]]:
            continue
        if fixed["wraps"]:
            for lane in range(len(peak)):
                product = _wrapped(np.floor(x[lane] * weight * unit), fixed, peak, lane)
                total[lane] = _wrapped(total[lane] + product, fixed, peak, lane)
        else:
            for lane in range(len(peak)):
                total[lane] += x[lane] * weight


@helper
def _convert(x: Array, y: Array, source: Any, target: Any, peak: Array) -> None:
    """A value times its unit is exact in float64, and so is dividing that by a power of two."""
    for lane in range(len(peak)):
        value = x[lane] * source["unit"]
        if target["is_float"]:
            y[lane] = _rounded(value, _rounding(target), peak, lane)
        elif target["wraps"]:
            steps = np.floor(value / target["unit"])
            y[lane] = _wrapped(np.fmod(steps, 2 * target["largest"]), target, peak, lane)
            peak[lane] = max(peak[lane], abs(steps + 0.5))
        elif not source["is_float"] and source["unit"] == target["unit"]:
            y[lane] = min(max(x[lane], target["bottom"]), target["top"])
        else:
            raise NotImplementedError("an operator converts where it needs a staircase")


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
def _product(x: Array, y: Array, result: Array, rounding: Rounding, peak: Array) -> None:
    for lane in range(len(peak)):
        result[lane] = _rounded(x[lane] * y[lane], rounding, peak, lane)


@helper
def _quotient(x: Array, y: Array, result: Array, rounding: Rounding, peak: Array) -> None:
    """Rounding a quotient twice changes nothing, as float64 has twice the digits."""
    for lane in range(len(peak)):
        result[lane] = _rounded(x[lane] / y[lane] if y[lane] != 0 else x[lane], rounding, peak, lane)


@helper
def _argmax(graph: Layout, word: int, state: Array, lanes: int) -> None:
    for lane in range(lanes):
        best = graph.starts[word]
        for edge in range(best + 1, graph.starts[word + 1]):
            if state[graph.operands[edge], lane] > state[graph.operands[best], lane]:
                best = edge
        state[word, lane] = graph.weights[best]


@helper
def _rounding(row: Any) -> Rounding:
    return Rounding(row["normal"], row["factor"], row["flushed"], row["largest"])


@kernel
def run_lanes(graph: Layout, order: Array, zero: Array, samples: Array, read: Array) -> tuple[Array, Array]:
    """Give the first words the rows of `samples`, and compute the words in `order`; those marked `zero` stay so.

    Returns the rows `read`; and for each type and sample, the greatest size of a rounded result before it saturated.
    """
    count = samples.shape[1]
    lanes = max(1, min(count, _MORE_LANES if len(graph.words) <= _FEW_WORDS else _LANES))
    state, sums = np.zeros((len(graph.words), lanes)), np.zeros((graph.registers + 1, lanes))
    rows, scratch = np.zeros(graph.registers, np.int64), np.empty((2, len(graph.shapes.coefficients) + 1))
    results, peaks = np.empty((len(read), count)), np.zeros((len(graph.types), count))
    for first in range(0, count, lanes):
        width = min(lanes, count - first)
        for word in range(len(samples)):
            for lane in range(width):
                state[word, lane] = samples[word, first + lane]
        for word in order:
            about, result = graph.words[word], state[word]
            own, peak = graph.types[about["type"]], peaks[about["type"]][first : first + width]
            operands = graph.operands[graph.starts[word] : graph.starts[word + 1]]
            if about["operator"] == Operator.DOT and own["is_float"]:
                total = sums[_dot(graph, word, state, zero, _rounding(own), peak, sums, rows)]
                for lane in range(width):
                    result[lane] = total[lane]
            elif about["operator"] == Operator.DOT:
                _fixed_dot(graph, word, state, zero, own, peak)
            elif about["operator"] == Operator.PIECEWISE:
                _piecewise(graph.shapes, about["detail"], state[operands[0]], result, _rounding(own), peak, scratch)
            elif about["operator"] == Operator.CONVERT:
                _convert(state[operands[0]], result, graph.types[graph.words[operands[0]]["type"]], own, peak)
            elif about["operator"] == Operator.STEPS:
                _steps(graph.stairs, about["detail"], state[operands[0]], result, width)
            elif about["operator"] == Operator.MAXIMUM:
                for k in range(len(operands)):
                    for lane in range(width):
                        result[lane] = max(result[lane], state[operands[k], lane]) if k else state[operands[k], lane]
            elif about["operator"] == Operator.PRODUCT:
                _product(state[operands[0]], state[operands[1]], result, _rounding(own), peak)
            elif about["operator"] == Operator.ARGMAX:
                _argmax(graph, word, state, width)
            elif about["operator"] == Operator.QUOTIENT:
                _quotient(state[operands[0]], state[operands[1]], result, _rounding(own), peak)
            elif about["operator"] == Operator.ROOT:
                for lane in range(width):
                    result[lane] = _rounded(root_to_odd(state[operands[0], lane]), _rounding(own), peak, lane)
            else:
                raise NotImplementedError("an operator has no compiled value")
        for k in range(len(read)):
            for lane in range(width):
                results[k, first + lane] = state[read[k], lane]
    return results, peaks
