"""The vectorised twin of the exact values: a graph on many samples at once."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..errors import InternalError
from ..execution.kernels import Array, instead_of
from ..numbers.doubles import fits_double, to_doubles, to_ordinals
from ..numbers.fixed import FixedFormat
from ..numbers.floats import FloatFormat
from ..numbers.vector import VectorArithmetic, vectorised
from .flat_tables import shapes_of, stairs_of
from .graph import Graph, Operator, entry
from .lanes import TYPE, Layout, run_lanes, type_of
from .plans import Move, steps_of

_ELEMENTS = 2**16  # operations in one array operation: enough to hide Python, few enough for the cache
_COMPILED_FROM = 2_000_000  # products; fewer are done with NumPy sooner than Numba has loaded

Value = Callable[[Graph, Array, Array, Array, Array], Array]
"""From a group's words, its edges and their operands[position, word, sample]. The last array gets the overflows."""


class Batch:
    """A graph laid out for repeated runs. Its arrays have a row for each word and a column for each sample."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.fits_double = all(map(fits_double, graph.types))

    def run(self, given: Array, read: Array) -> tuple[Array, Array]:
        """From the ordinals of the INPUT words, those of the words `read`, and whether each sample overflowed."""
        graph = self.graph
        if not self.fits_double or len(graph.operands) * given.shape[1] < _COMPILED_FROM:
            return self.on_ordinals(given, read)
        values, peaks = self.on_doubles(self._by_type(to_doubles, np.arange(graph.inputs), given, np.float64), read)
        return self.ordinals(read, values), peaks > 1

    def on_doubles(self, given: Array, read: Array, zero: Array | None = None) -> tuple[Array, Array]:
        """The values of the words `read`, and each sample's largest result as a share of its type's largest value.

        Every type must fit float64. `zero` marks words known to be zero on these samples, which are then skipped
        together with what only they read.
        """
        graph = self.graph
        order = np.arange(graph.inputs, len(graph))
        if zero is None:
            zero = np.zeros(len(graph), bool)
        else:
            unread = np.bincount(graph.operands, ~zero[self._readers], len(graph)) == 0
            unread[read] = False
            order = order[~(zero | unread)[order]]
        arguments = self._layout, order, zero, np.ascontiguousarray(given), read.astype(np.int64)
        if (results := instead_of(run_lanes, arguments, lambda: self._without_lanes(given, read))) is not None:
            return results
        values, peaks = run_lanes(*arguments)
        return values, (peaks / self._layout.types["largest"][:, None]).max(axis=0)

    def _without_lanes(self, given: Array, read: Array) -> tuple[Array, Array]:
        """As `on_doubles`. A share is above 1 on just the same samples, but otherwise leaves out the partial sums."""
        graph, words = self.graph, np.arange(len(self.graph))
        state, overflowed = self.on_ordinals(self.ordinals(words[: graph.inputs], given), words)
        values = self.doubles(words, state)
        shares = np.abs(values) / self._layout.types["largest"][graph.words["type"], None]
        return values[read], np.where(overflowed, 2.0, np.minimum(shares.max(axis=0, initial=0.0), 1.0))

    def on_ordinals(self, given: Array, read: Array) -> tuple[Array, Array]:
        """As `run`, in any type, on integer significands."""
        graph, count = self.graph, given.shape[1]
        results, overflowed = np.empty((len(read), count), np.int64), np.zeros(count, bool)
        step = max(1, _ELEMENTS // max((edges.size + len(words) for words, edges in self._groups), default=1))
        for first in range(0, count, step):
            span = slice(first, first + step)
            state = np.zeros((len(graph), len(overflowed[span])), np.int64)
            state[: graph.inputs] = given[:, span]
            for words, edges in self._groups:
                compute = entry(VALUES, graph.operator(words[0]), "vectorised value")
                flags = np.zeros((len(words), state.shape[1]), bool)
                state[words] = compute(graph, words, edges, state[graph.operands[edges]], flags)
                overflowed[span] |= flags.any(axis=0)
            results[:, span] = state[read]
        return results, overflowed

    def ordinals(self, words: Array, values: Array) -> Array:
        """Rows of float64 values as ordinals of their words' types."""
        return self._by_type(to_ordinals, words, values, np.int64)

    def doubles(self, words: Array, ordinals: Array) -> Array:
        return self._by_type(to_doubles, words, ordinals, np.float64)

    @cached_property
    def array_operations(self) -> int:
        """How many roundings of whole arrays one run of `on_ordinals` takes."""
        graph, firsts = self.graph, [words[0] for words, _ in self._groups]
        planned = [w for w in firsts if graph.operator(w) == Operator.DOT and isinstance(graph.type(w), FloatFormat)]
        return len(firsts) + sum(len(graph.plan(word).stages) for word in planned)

    def _by_type(self, convert: Callable[..., Array], words: Array, rows: Array, dtype: type) -> Array:
        types = self.graph.words["type"][words]
        converted: Array = np.empty(rows.shape, dtype)
        for index, fmt in enumerate(self.graph.types):
            converted[types == index] = convert(fmt, rows[types == index])
        return converted

    @cached_property
    def _readers(self) -> Array:
        """Beside each operand, the word that reads it."""
        return np.repeat(np.arange(len(self.graph)), np.diff(self.graph.starts))

    @cached_property
    def _layout(self) -> Layout:
        graph = self.graph
        return Layout(
            graph.words,
            graph.starts.astype(np.int64),
            graph.operands.astype(np.int64),
            self.doubles(self._readers, graph.weights),
            self.doubles(np.arange(len(graph)), graph.words["bias"]),
            *steps_of(graph.plans),
            max((plan.registers for plan in graph.plans), default=1),
            np.array([type_of(fmt) for fmt in graph.types], TYPE),
            shapes_of(graph.activations),
            stairs_of(graph.staircases),
        )

    @cached_property
    def _groups(self) -> list[tuple[Array, Array]]:
        """Words that are computed alike and at one height, each group with its edges[position, word]."""
        graph = self.graph
        kinds = [graph.words[name] for name in ("operator", "type", "detail")]
        kinds.append(graph.words["type"][np.append(graph.operands, 0)[graph.starts[:-1]]])
        columns = [graph.heights, np.diff(graph.starts), *kinds]
        keys = np.stack(columns, axis=1)[graph.inputs :]
        order = np.lexsort(keys.T[::-1])
        groups = np.split(order, 1 + np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1))) if len(order) else []
        return [
            (members + graph.inputs, graph.starts[members + graph.inputs] + np.arange(keys[members[0], 1])[:, None])
            for members in groups
        ]


def _dot(graph: Graph, words: Array, edges: Array, operands: Array, overflowed: Array) -> Array:
    weights, bias = graph.weights[edges][..., None], graph.words["bias"][words][:, None]
    if isinstance(fmt := graph.type(words[0]), FixedFormat):
        return _fixed_dot(fmt, operands, weights, bias, overflowed)
    twin, plan = vectorised(fmt), graph.plan(words[0])
    registers = np.zeros((plan.registers, *overflowed.shape), np.int64)
    for move, targets, others in plan.stages:
        if move == Move.PRODUCT:
            results = twin.unsaturated_product(operands[others], weights[others])
        elif move == Move.FUSE:
            results = twin.unsaturated_fused(operands[others], weights[others], registers[targets])
        elif move == Move.ADD:
            results = twin.unsaturated_sum(registers[targets], registers[others])
        elif move == Move.LOAD_BIAS:
            results = bias[None]
        elif move == Move.ADD_BIAS:
            results = twin.unsaturated_sum(registers[targets], bias)
        else:
            raise InternalError(f"the move {move!r} has no vectorised value")
        overflowed |= (np.abs(results) > twin.format.top).any(axis=0)
        registers[targets] = twin.saturate(results)
    total: Array = registers[0]
    return total


def _fixed_dot(fmt: FixedFormat, operands: Array, weights: Array, bias: Array, overflowed: Array) -> Array:
    if not fmt.wraps:
        total: Array = bias + (operands * weights).sum(axis=0)
        return total
    # A plain sum has the weight 2^shift even where the format lacks 1, and then a product may not fit int64.
    products = operands * (weights if fmt.bits + fmt.shift < 64 else weights.astype(object))
    terms = _wrapped(fmt, (products >> fmt.shift).astype(np.int64, copy=False), overflowed)
    partial_sums = np.cumsum(np.concatenate([np.broadcast_to(bias, overflowed.shape)[None], terms]), axis=0)
    last: Array = _wrapped(fmt, partial_sums, overflowed)[-1]
    return last


def _wrapped(fmt: FixedFormat, numbers: Array, overflowed: Array) -> Array:
    overflowed |= ((numbers < fmt.bottom) | (numbers > fmt.top)).any(axis=0)
    wrapped: Array = (numbers - fmt.bottom) % fmt.count + fmt.bottom
    return wrapped


def _piecewise(graph: Graph, words: Array, edges: Array, operands: Array, overflowed: Array) -> Array:
    if isinstance(fmt := graph.type(words[0]), FloatFormat):
        return vectorised(fmt).activate(graph.activation(words[0]), operands[0], overflowed)
    if not shapes_of([graph.activation(words[0])]).is_relu[0]:
        raise InternalError("in fixed point, no operator but ReLU has a vectorised value")
    rectified: Array = np.maximum(operands[0], 0)
    return rectified


def _convert(graph: Graph, words: Array, edges: Array, operands: Array, overflowed: Array) -> Array:
    source, fmt = graph.type(graph.operands[edges[0, 0]]), graph.type(words[0])
    if isinstance(source, FixedFormat) and isinstance(fmt, FixedFormat) and source.unit == fmt.unit and not fmt.wraps:
        clamped: Array = np.clip(operands[0], fmt.bottom, fmt.top)
        return clamped
    distinct, which = np.unique(operands[0], return_inverse=True)
    values = [source.value(ordinal) for ordinal in distinct.tolist()]
    overflowed |= np.array([fmt.overflows(value) for value in values], bool)[which].reshape(overflowed.shape)
    return np.array([fmt.ordinal(value) for value in values], np.int64)[which].reshape(overflowed.shape)


def _rounding_once(operation: Callable[..., Array]) -> Value:
    """From a method of `VectorArithmetic` that does not saturate."""

    def value(graph: Graph, words: Array, edges: Array, operands: Array, overflowed: Array) -> Array:
        fmt = graph.type(words[0])
        assert isinstance(fmt, FloatFormat)
        results = operation(vectorised(fmt), *operands)
        overflowed |= np.abs(results) > fmt.top
        return vectorised(fmt).saturate(results)

    return value


def _argmax(graph: Graph, words: Array, edges: Array, operands: Array, overflowed: Array) -> Array:
    return np.take_along_axis(graph.weights[edges].T, operands.argmax(axis=0), axis=1)


VALUES: dict[Operator, Value] = {
    Operator.DOT: _dot,
    Operator.PIECEWISE: _piecewise,
    Operator.CONVERT: _convert,
    Operator.STEPS: lambda graph, words, edges, operands, overflowed: graph.staircase(words[0]).of_array(operands[0]),
    Operator.MAXIMUM: lambda graph, words, edges, operands, overflowed: operands.max(axis=0),
    Operator.PRODUCT: _rounding_once(VectorArithmetic.unsaturated_product),
    Operator.ARGMAX: _argmax,
    Operator.QUOTIENT: _rounding_once(VectorArithmetic.unsaturated_quotient),
    Operator.ROOT: _rounding_once(VectorArithmetic.unsaturated_root),
}
