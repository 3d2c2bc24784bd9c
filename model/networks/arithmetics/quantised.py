"""A quantised network as an operator graph. Each runtime adds its recipes: one function for each of its kernels."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import InputError, located, quote
from ...execution.kernels import Array
from ...numbers.doubles import to_doubles
from ...numbers.fixed import FixedFormat, quantised
from ...numbers.floats import NAMED
from ...numbers.formats import NumberFormat
from ...numbers.rounder import Rounder
from ...numbers.staircases import Staircase, tabulated
from ..builder import GraphBuilder
from ..graph import NO_SUMS, Graph, Leeway
from ..quantisation import Kernel, Quantisation, Quantiser
from ..sums import SumKind

if TYPE_CHECKING:
    from ..network import Network
    from .rules import Arithmetic

FP32 = NAMED["fp32"]
_LEAST_SAFE = 2.0**-90  # from here to its reciprocal, neither a dequantised value nor a sum is near an end of fp32

QONNX_ROUNDINGS: dict[str, Callable[[Array], Array]] = {
    "ROUND": np.rint,
    "HALF_EVEN": np.rint,
    "CEIL": np.ceil,
    "FLOOR": np.floor,
    "DOWN": np.trunc,
    "UP": lambda x: np.sign(x) * np.ceil(np.abs(x)),
    "HALF_UP": lambda x: np.sign(x) * np.floor(np.abs(x) + np.float32(0.5)),
    "HALF_DOWN": lambda x: np.sign(x) * np.ceil(np.abs(x) - np.float32(0.5)),
}


def _divided_to_even(x: Array, scale: np.float32) -> Array:
    """ONNX's QuantizeLinear, before the zero point."""
    rounded: Array = np.rint(x / scale)
    return rounded


@dataclass(frozen=True, eq=False)
class Recipes:
    """How a runtime computes with integers.

    A kernel's recipe returns the word of the node's stored value, or of its float if it has no quantiser.
    """

    origin: str  # the kind of file that the runtime reads
    kernels: Mapping[Kernel, Callable[["QuantisedGraph", int], int]]
    optimises: bool = True  # it makes kernels of what the file spells out in floats
    quantise: Callable[[Array, np.float32], Array] = _divided_to_even  # from float32s to whole multiples of a scale
    spelt_out: Mapping[Kernel, Callable[["QuantisedGraph", int], int]] = field(default_factory=dict)
    """Without `optimises`: recipes for what an optimiser would make these kernels of, where `in_floats` won't do."""


class _ExactSum(NamedTuple):
    word: int  # of integers
    unit: float  # what 1 in that word stands for


def port_format(quantiser: Quantiser | None, raw: bool) -> NumberFormat:
    if quantiser is None:
        return FP32
    low, high = quantiser.low, quantiser.high
    return quantised(low, high) if raw else quantised(low, high, Fraction(quantiser.scale), quantiser.zero)


class QuantisedGraph:
    """The graph under construction, and what recipes build it with."""

    def __init__(self, network: "Network", arithmetic: "Arithmetic", recipes: Recipes) -> None:
        assert network.quantisation is not None and network.feedforward
        self.network, self.arithmetic, self.recipes = network, arithmetic, recipes
        self.quantisation: Quantisation = network.quantisation
        self.builder = GraphBuilder()
        self.words = [0] * len(network.names)
        """Each node's stored value if it has a quantiser, and else its float."""
        self._ports = {
            *network.inputs.tolist(),
            *(network.outputs.tolist() if self.quantisation.integer_outputs else ()),
        }
        self._floats: dict[int, int] = {}
        self._staircases: dict[Hashable, Staircase] = {}

    def graph(self) -> Graph:
        network, builder = self.network, self.builder
        if self.recipes.optimises and self.quantisation.unpredictable:
            raise InputError(self.quantisation.unpredictable)
        for node in network.inputs.tolist():
            builder.node = node
            self.words[node] = builder.input(self.type(node))
        for node in network.computed:
            builder.node = node
            with located(f"node {quote(network.names[node])}"), np.errstate(over="ignore"):
                self.words[node] = self._computed(node)
        outputs = network.outputs.tolist()
        printed = [self.words[node] if self.quantisation.integer_outputs else self.real(node) for node in outputs]
        return builder.graph(self.words, printed)

    def quantiser(self, node: int) -> Quantiser:
        found = self.quantisation.quantiser(node)
        assert found is not None
        return found

    def type(self, node: int) -> NumberFormat:
        """Only a port's type carries its scale, so that inner words share their circuits."""
        quantiser = self.quantisation.quantiser(node)
        if quantiser is None or node in self._ports:
            return port_format(quantiser, self.quantisation.raw)
        return quantised(quantiser.low, quantiser.high, zero=quantiser.zero)

    def zero_of(self, word: int) -> int:
        """The stored integer of a word is its ordinal plus this."""
        fmt = self.builder.type(word)
        return fmt.zero if isinstance(fmt, FixedFormat) else 0

    def edges(self, node: int) -> Array:
        """In the order in which the file sums them."""
        network, span = self.network, np.arange(self.network.starts[node], self.network.starts[node + 1])
        return span if network.term_order is None else network.term_order[span]

    def sources(self, node: int) -> list[int]:
        return list(self.network.sources[self.edges(node)].tolist())

    def source_quantiser(self, node: int) -> Quantiser:
        """The one quantiser of all that a node reads."""
        indices = set(self.quantisation.nodes["quantiser"][self.sources(node)].tolist())
        if len(indices) != 1 or -1 in indices:
            raise InputError("an integer kernel reads values that are not all in one quantiser")
        return self.quantisation.quantisers[int(indices.pop())]

    def centred_sum(self, sources: list[int], weights: Array, bias: int, bits: int = 32) -> int:
        """bias + Σ weight × (a quantised node's stored value - its zero point)."""
        words = [self.words[source] for source in sources]
        if self.quantisation.raw:  # only then can a word's ordinal be other than that difference
            for source, word, weight in zip(sources, words, weights.tolist(), strict=True):
                bias += weight * (self.zero_of(word) - self.quantiser(source).zero)
        return self.builder.integer_dot(words, weights, bias, bits)

    def accumulator(self, node: int) -> int:
        """Σ (x - its zero point) × (w - its zero point) + bias, in int32."""
        about = self.quantisation.nodes[node]
        weights = self.quantisation.weights[self.edges(node)] - about["weight_zero"]
        return self.centred_sum(self.sources(node), weights, int(about["bias"]))

    def table(self, word: int, fmt: NumberFormat, key: Hashable, function: Callable[[Array], Array]) -> int:
        """A function of one word that never falls. `key` must tell it from all other functions; it saves tabulating.

        It takes stored integers as int64, or floats as float32. It gives the same of its type, and is clamped to that.
        """
        source = self.builder.type(word)

        def on_ordinals(ordinals: Array) -> Array:
            floats = not isinstance(source, FixedFormat)
            results = function(
                to_doubles(FP32, ordinals).astype(np.float32) if floats else ordinals + self.zero_of(word)
            )
            if isinstance(fmt, FixedFormat):
                stored: Array = np.clip(np.asarray(results, np.float64), fmt.low, fmt.high).astype(np.int64)
                return stored - fmt.zero
            if not np.isfinite(results).all():
                raise InputError("a scale is so large that a stored value stands for no finite float")
            return Rounder(fmt).doubles(np.asarray(results, np.float64))

        if (source, fmt, key) not in self._staircases:
            self._staircases[source, fmt, key] = tabulated(on_ordinals, source, fmt)
        return self.builder.steps(word, self._staircases[source, fmt, key])

    def limits(self, node: int) -> tuple[float, float] | None:
        """The ends to which a node's activation clamps, if that is all that it does."""
        pieces, low, high = list(self.network.activation(node).pieces), -math.inf, math.inf
        if len(pieces) > 1 and pieces[0].coefficients == (pieces[0].upto,):
            low = float(pieces.pop(0).coefficients[0])
        if len(pieces) > 1 and pieces[-1].coefficients == (pieces[-2].upto,):
            high = float(pieces.pop().coefficients[0])
        return (low, high) if len(pieces) == 1 and pieces[0].is_identity else None

    def real(self, node: int) -> int:
        """The word of a node's value as a float."""
        quantiser = self.quantisation.quantiser(node)
        if quantiser is None:
            return self.words[node]
        if node not in self._floats:
            making, self.builder.node = self.builder.node, node
            scale, zero = np.float32(quantiser.scale), quantiser.zero
            self._floats[node] = self.table(
                self.words[node], FP32, ("dequantise", quantiser), lambda q: (q - zero).astype(np.float32) * scale
            )
            self.builder.node = making
        return self._floats[node]

    def quantise(self, x: Array, quantiser: Quantiser) -> Array:
        """From float32s to stored values, not yet clamped."""
        scale = np.float32(quantiser.scale)
        if quantiser.style == "linear":
            stored: Array = self.recipes.quantise(x, scale).astype(np.float64) + quantiser.zero
            return stored
        if quantiser.style == "bipolar":
            return np.where(x >= 0, 1, -1)
        shifted = x / scale + np.float32(quantiser.zero)
        if quantiser.rounding == "SIGN":
            return np.where(shifted >= 0, 1, -1)
        if quantiser.style != "qonnx" or quantiser.rounding not in QONNX_ROUNDINGS:
            raise InputError(
                f"the quantiser {quantiser.style} with the rounding {quote(quantiser.rounding)} is unknown"
            )
        return QONNX_ROUNDINGS[quantiser.rounding](np.clip(shifted, quantiser.low, quantiser.high))

    def in_floats(self, node: int, leeway: Leeway = Leeway.NONE, bias: int | None = None) -> int:
        """A node as its file spells it out, or with another bias. `leeway` is the least that its sum is given."""
        network, quantiser = self.network, self.quantisation.quantiser(node)
        bias = int(network.biases[node]) if bias is None else bias
        exact = self._exact_sum(node, float(FP32.value(bias))) if leeway != Leeway.REWRITTEN else None
        if exact is not None and quantiser is not None and (limits := self.limits(node)) is not None:
            word, unit = exact

            def quantise_total(total: Array) -> Array:
                return self.quantise(np.clip((total * unit).astype(np.float32), *limits), quantiser)

            return self.table(word, self.type(node), ("exact", unit, limits, quantiser), quantise_total)
        if exact is not None:
            return self.finished(node, self.scaled_to_float(exact.word, FP32.ordinal(Fraction(exact.unit))))
        return self.finished(node, self._float_sum(node, leeway, bias))

    def scaled_to_float(self, total: int, unit: int) -> int:
        """A word of integers, converted to fp32 and then multiplied by the float whose ordinal is `unit`."""
        plan = self.arithmetic.planned(1, False, SumKind.ELEMENTWISE)
        return self.builder.dot(FP32, [self.builder.convert(total, FP32)], [unit], 0, plan)

    def finished(self, node: int, word: int) -> int:
        """From the float of a node's sum, through its activation and its quantiser."""
        quantiser = self.quantisation.quantiser(node)
        if not (activation := self.network.activation(node)).is_identity:
            word = self.builder.piecewise(word, activation, *self.arithmetic.leeway_of(activation))
        if quantiser is None:
            return word
        return self.table(word, self.type(node), ("quantise", quantiser), lambda x: self.quantise(x, quantiser))

    def _computed(self, node: int) -> int:
        about = self.quantisation.nodes[node]
        kernel = Kernel(about["kernel"])
        if kernel == Kernel.NONE or (about["by_optimiser"] and not self.recipes.optimises):
            return self.recipes.spelt_out.get(kernel, QuantisedGraph.in_floats)(self, node)
        if kernel not in self.recipes.kernels:
            raise InputError(f"no recipe of {self.arithmetic.name} is known for its kernel, {kernel.name.lower()}")
        return self.recipes.kernels[kernel](self, node)

    def _float_sum(self, node: int, least: Leeway, bias: int) -> int:
        network, edges, kind = self.network, self.edges(node), SumKind(self.network.kinds[node])
        operands = [self.real(source) for source in self.sources(node)]
        if kind in NO_SUMS:
            return self.builder.of_one_type(NO_SUMS[kind], operands, network.weights[edges], least)
        if len(edges) == 1 and not bias and FP32.value(network.weights[edges[0]]) == 1 and kind == SumKind.ELEMENTWISE:
            return operands[0]
        (leeway,), (slack,) = self.arithmetic.leeway_of_sums(network, np.array([node]))
        plan = self.arithmetic.planned(len(edges), bias != 0, kind)
        return self.builder.dot(FP32, operands, network.weights[edges], bias, plan, Leeway(max(leeway, least)), slack)

    def _exact_sum(self, node: int, bias: float) -> _ExactSum | None:
        """A sum of quantised values that fp32 never has to round, in whatever order.

        It is one if all its terms are multiples of one power of two, and their sizes add up to at most 2^24 of it.
        """
        network, sources = self.network, self.sources(node)
        indices = self.quantisation.nodes["quantiser"][sources]
        if not sources or (indices < 0).any() or network.kinds[node] in (SumKind.INEXACT, *NO_SUMS):
            return None
        quantisers = [self.quantisation.quantisers[index] for index in indices.tolist()]
        factors = to_doubles(FP32, network.weights[self.edges(node)]) * [each.scale for each in quantisers]
        reach = np.abs(factors) @ [max(each.high - each.zero, each.zero - each.low) for each in quantisers] + abs(bias)
        numbers = np.append(factors, bias)
        if not all(_LEAST_SAFE < size < 1 / _LEAST_SAFE for size in (reach, *(each.scale for each in quantisers))):
            return None
        unit = 2.0 ** (math.frexp(reach)[1] - 24)  # the least that keeps the sum within 24 bits
        if (numbers % unit).any():
            return None
        while not (numbers % (2 * unit)).any():
            unit *= 2
        return _ExactSum(self.centred_sum(sources, (factors / unit).astype(np.int64), int(bias / unit)), unit)
