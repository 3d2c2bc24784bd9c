"""The operator graphs of one or two feedforward networks over the same inputs, as one graph in flat arrays."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ...model.errors import InternalError
from ...model.execution.kernels import Array
from ...model.networks.arithmetics.allowances import operand_limit
from ...model.networks.flat_tables import shapes_of, stairs_of
from ...model.networks.graph import Graph, Leeway, Operator
from ...model.networks.plans import steps_of
from ...model.numbers.doubles import to_doubles, unit_of
from ...model.numbers.fixed import FixedFormat
from ...model.numbers.floats import FloatFormat
from ...model.numbers.formats import NumberFormat
from .bounds.curves import jumps_of
from .bounds.divisors import Divisors
from .bounds.rounding import HUGE, RULE, TINY, loose_rule_of, rule_of
from .bounds.state import MINUS_ONE, ONE, WORD, Wiring
from .grid import Grid, grid_of
from .partners.matching import aligned_heights

_APPLIED = (Operator.PIECEWISE, Operator.STEPS)
_PRODUCTS = (Operator.PRODUCT, Operator.QUOTIENT, Operator.ROOT)
_CHOICES = (Operator.MAXIMUM, Operator.ARGMAX)
_BOUNDED = (Operator.INPUT, Operator.DOT, Operator.CONVERT, *_APPLIED, *_PRODUCTS, *_CHOICES)


class Joint:
    """The inputs come first, as values of the grid's first format. Then the words by height, and within it by side."""

    def __init__(self, graphs: Sequence[Graph], grid: Grid) -> None:
        self.inputs = graphs[0].inputs
        self.graphs = tuple(map(grid.feeding, graphs))
        self.types = list(dict.fromkeys(fmt for graph in self.graphs for fmt in (grid.formats[0], *graph.types)))
        self.activations = list(dict.fromkeys(shape.polynomial for graph in graphs for shape in graph.activations))
        self.shapes = shapes_of(self.activations)
        self.staircases = list(dict.fromkeys(staircase for graph in self.graphs for staircase in graph.staircases))
        self.stairs = stairs_of(self.staircases)
        self.may_share = len(graphs) == 2 and (
            graphs[0].types == graphs[1].types or all(graph.staircases for graph in graphs)
        )
        self.has_leeway = any(graph.has_leeway for graph in graphs)
        self.registers = max((plan.registers for graph in graphs for plan in graph.plans), default=1)
        # A conversion of an input counts as that input, so that the two sides' heights stay in step.
        self._lay([np.pad(g.heights, (len(fed) - len(g), 0)) for g, fed in zip(graphs, self.graphs, strict=True)], grid)
        if len(graphs) == 2 and (heights := aligned_heights(self)) is not None:
            self._lay([heights[places] for places in self.places], grid)

    def _lay(self, heights: Sequence[Array], grid: Grid) -> None:
        """`heights` has, for each side and word, a number that is at least those of the word's operands."""
        self.words, self.places = self._ordered([own[self.inputs :] for own in heights])
        """`places` has, for each side, the place here of each word of its graph."""
        steps = self._lay_words()
        keys = self._lay_operands()
        self.originals = self._originals(keys)
        """For each word, the one that it is a plain copy of, or else itself."""
        self._mark(grid)
        self._count_merged_terms()
        operators = self.words["operator"]
        curved = (operators == Operator.PIECEWISE) & ~self.words["is_relu"]
        self.curves = self.shapes if curved.any() or np.isin(operators, _PRODUCTS).any() else None
        is_whole = any(isinstance(fmt, FixedFormat) for fmt in self.types)
        self.discrete = self.stairs if is_whole or np.isin(operators, _CHOICES).any() else None
        self._lay_slopes()
        self.boundable = self._fits_bounds()
        self.wiring = Wiring(
            self.words,
            self.operands,
            self.weights,
            keys,
            steps,
            np.array([rule_of(fmt) for fmt in self.types], RULE),
            np.array([loose_rule_of(fmt) for fmt in self.types], RULE),
            jumps_of(self.activations) if len(self.graphs) == 2 and curved.any() else np.zeros(0),
            self.inputs,
            precision=(len(self.operands) + 4 * len(self.words) + 64) * 2.0**-50,
        )
        divisors = Divisors(self)
        for word in np.flatnonzero(operators == Operator.QUOTIENT).tolist():
            self.words["dominance"][word] = divisors.dominance(word)

    def outputs(self, side: int) -> Array:
        places: Array = self.places[side][self.graphs[side].printed]
        return places

    def type(self, word: int) -> NumberFormat:
        return self.types[int(self.words["type"][word])]

    def span(self, word: int) -> slice:
        """Where a word's operands and weights are."""
        return slice(self.words["start"][word], self.words["end"][word])

    def sums_of(self, words: Array) -> Array:
        """For an activation or a staircase, the word that it is applied to. Any other word stands for itself."""
        operands = np.append(self.operands, 0)[self.words["start"][words]]
        return np.where(np.isin(self.words["operator"][words], _APPLIED), operands, words)

    def _ordered(self, heights: Sequence[Array]) -> tuple[Array, list[Array]]:
        sides = np.repeat(np.arange(len(heights)), [len(own) for own in heights])
        origins = self.inputs + np.concatenate([np.arange(len(own)) for own in heights])
        order = np.argsort(np.concatenate(heights), kind="stable")
        words = np.zeros(self.inputs + len(order), WORD)
        words["origin"][: self.inputs] = np.arange(self.inputs)
        for name, column in (("height", np.concatenate(heights)), ("side", sides), ("origin", origins)):
            words[name][self.inputs :] = column[order]
        words["reader"] = words["partner"] = words["equal"] = -1
        place = self.inputs + np.argsort(order)
        return words, [np.concatenate([np.arange(self.inputs), place[sides == side]]) for side in range(len(heights))]

    def _lay_words(self) -> Array:
        """Returns the steps of all plans."""
        steps, first_step = steps_of([plan for graph in self.graphs for plan in graph.plans])
        words, plans_before = self.words, 0
        staircase_numbers = {staircase: number for number, staircase in enumerate(self.staircases)}
        for graph, places in zip(self.graphs, self.places, strict=True):
            if unknown := set(graph.words["operator"].tolist()) - set(_BOUNDED):
                raise InternalError(f"the operator {unknown.pop()} has no bounds")
            for name in ("operator", "leeway", "slack", "drift"):
                words[name][places] = graph.words[name]
            words["type"][places] = np.array([self.types.index(fmt) for fmt in graph.types])[graph.words["type"]]
            words["bias_key"][places] = graph.words["bias"]
            dots, pieces = (graph.words["operator"] == operator for operator in (Operator.DOT, Operator.PIECEWISE))
            dots &= np.array([isinstance(fmt, FloatFormat) for fmt in graph.types])[graph.words["type"]]
            plans = plans_before + graph.words["detail"][dots]
            words["first_step"][places[dots]], words["last_step"][places[dots]] = (
                first_step[plans],
                first_step[plans + 1],
            )
            shapes = np.array([self.activations.index(each.polynomial) for each in graph.activations], np.int64)
            words["shape"][places[pieces]] = shapes[graph.words["detail"][pieces]]
            limits = np.array([operand_limit(activation) for activation in graph.activations])
            words["limit"][places[pieces]] = limits[graph.words["detail"][pieces]]
            stepped = graph.words["operator"] == Operator.STEPS
            shapes = np.array([staircase_numbers[staircase] for staircase in graph.staircases], np.int64)
            words["shape"][places[stepped]] = shapes[graph.words["detail"][stepped]]
            plans_before += len(graph.plans)
        return steps

    def _lay_operands(self) -> Array:
        """Returns the weights' keys."""
        words, graphs = self.words, self.graphs
        firsts = np.cumsum([0, *(len(graph.operands) for graph in graphs)])
        self.operands = np.concatenate([p[graph.operands] for graph, p in zip(graphs, self.places, strict=True)])
        readers = np.concatenate([np.repeat(p, np.diff(g.starts)) for g, p in zip(graphs, self.places, strict=True)])
        for graph, places, first in zip(graphs, self.places, firsts, strict=False):
            words["start"][places], words["end"][places] = first + graph.starts[:-1], first + graph.starts[1:]
        ordinals, types = np.concatenate([graph.weights for graph in graphs]), words["type"][readers]
        keys: Array = (
            MINUS_ONE + 1 + len(self.types) * np.unique(ordinals, return_inverse=True)[1].astype(np.int64) + types
        )
        self.weights = np.zeros(len(ordinals))
        for index, fmt in enumerate(self.types):
            typed, one = types == index, fmt.ordinal(Fraction(1))
            self.weights[typed] = to_doubles(fmt, ordinals[typed]) * float(unit_of(fmt))
            words["bias"][words["type"] == index] = to_doubles(fmt, words["bias_key"][words["type"] == index])
            if fmt.value(one) == 1:
                keys[typed & (ordinals == one)], keys[typed & (ordinals == -one)] = ONE, MINUS_ONE
        keys[~np.isin(words["operator"], (Operator.DOT, Operator.ARGMAX))[readers]] = ONE
        self.weights[keys == ONE], self.weights[keys == MINUS_ONE] = 1, -1
        breaks = np.concatenate([[0, 0], np.cumsum(np.diff(self.operands) != 1)])
        start, end = words["start"], words["end"]
        consecutive = (end > start) & (breaks[end] == breaks[np.minimum(start + 1, end)])
        words["block"] = np.where(consecutive, np.append(self.operands, 0)[start], -1)
        return keys

    def _originals(self, keys: Array) -> Array:
        words, originals = self.words, np.arange(len(self.words))
        plain = (words["bias_key"] == 0) & (words["slack"] == 0) & (words["leeway"] != Leeway.REWRITTEN)
        singles = np.flatnonzero(plain & (words["operator"] == Operator.DOT) & (words["end"] == words["start"] + 1))
        edges = words["start"][singles]
        copies = (keys[edges] == ONE) & (words["type"][self.operands[edges]] == words["type"][singles])
        originals[singles[copies]] = self.operands[edges[copies]]
        while (originals[originals] != originals).any():
            originals = originals[originals]
        return originals

    def _mark(self, grid: Grid) -> None:
        words, pieces = self.words, np.flatnonzero(self.words["operator"] == Operator.PIECEWISE)
        # A small format can give a smooth function the pieces of ReLU, whose bounds allow for no error.
        words["is_relu"][pieces] = self.shapes.is_relu[words["shape"][pieces]] & (words["slack"][pieces] == 0)
        applied = np.flatnonzero(np.isin(words["operator"], _APPLIED))
        words["reader"][self.sums_of(applied)] = applied
        products = np.flatnonzero(np.isin(words["operator"], _PRODUCTS))
        factors = self.operands[np.stack([words["start"][products], words["end"][products] - 1])]
        words["is_factor"][factors] = words["is_factor"][self.originals[factors]] = True
        alike = self.originals[factors[0]] == self.originals[factors[1]]
        words["is_square"][products] = alike & (words["operator"][products] == Operator.PRODUCT)
        lossless = np.array([fmt in grid.formats or _holds_all(fmt, grid.formats[0]) for fmt in self.types])
        converts = np.flatnonzero(words["operator"] == Operator.CONVERT)
        of_inputs = converts[self.operands[words["start"][converts]] < self.inputs]
        words["lossless"][of_inputs] = lossless[words["type"][of_inputs]]

    def _count_merged_terms(self) -> None:
        """A rewritten DOT of one or two operands, such as a normalisation or the Add of a branch, may be computed as
        one with the rewritten DOTs before it. Their terms are then added to its own, and each addition rounds.
        """
        words, sizes = self.words, self.words["end"] - self.words["start"]
        rewritten = (words["operator"] == Operator.DOT) & (words["leeway"] == Leeway.REWRITTEN)
        takers = np.flatnonzero(rewritten & (sizes > 0) & (sizes <= 2))
        operands = self.operands[np.stack([words["start"][takers], words["end"][takers] - 1])]
        merged = words["merged_terms"]
        # Each pass follows the chains one word further. A runtime merges only one of two operands.
        while (merged[takers] != (found := np.where(rewritten, sizes + merged, 0)[operands].max(axis=0))).any():
            merged[takers] = found

    def _lay_slopes(self) -> None:
        """A conversion's is the ratio of the units, exactly. A staircase's only guides the choice of its lines."""
        words, stairs = self.words, self.stairs
        for word in np.flatnonzero(words["operator"] == Operator.CONVERT).tolist():
            source, fmt = self.type(self.operands[words["start"][word]]), self.type(word)
            ratio = unit_of(source) / unit_of(fmt)
            clamps = isinstance(fmt, FixedFormat) and not fmt.wraps
            if float(ratio) != ratio or (clamps and (ratio != 1 or isinstance(source, FloatFormat))):
                raise InternalError(f"the conversion of {source} to {fmt} has no bounds")
            self.weights[words["start"][word]] = ratio
        stepped = words[words["operator"] == Operator.STEPS]
        first, last = stairs.first_step[stepped["shape"]], stairs.first_step[stepped["shape"] + 1] - 1
        second = np.minimum(first + 1, last)
        run = stairs.starts[last] - stairs.starts[second]
        self.weights[stepped["start"]] = (stairs.values[last] - stairs.values[second]) / np.where(run > 0, run, np.inf)

    def _fits_bounds(self) -> bool:
        """Whether float64 keeps every non-zero number from vanishing, and from growing without end."""
        numbers = np.abs(np.concatenate([self.weights, self.words["bias"]]))
        exact = [x for a in self.activations for piece in a.pieces for x in (piece.upto, *piece.coefficients) if x]
        fitting = (numbers == 0) | ((numbers > 2 * TINY) & (numbers < HUGE))
        return bool(fitting.all()) and all(2 * TINY < abs(x) < HUGE for x in exact)


def _holds_all(fmt: NumberFormat, given: NumberFormat) -> bool:
    """Whether both are floats, and every value that is given is one of `fmt`."""
    return isinstance(fmt, FloatFormat) and isinstance(given, FloatFormat) and grid_of(given, fmt).top == given.top
