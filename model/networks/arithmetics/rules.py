"""What an arithmetic has to say, and how that turns a network's layers into an operator graph."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from ...execution.kernels import Array
from ...logic.formulas import offsets, spans
from ...numbers.polynomials import Activation
from ..graph import FOLDED_ROUNDINGS, NO_SUMS, WORD, Graph, Leeway, Operator
from ..plans import BIAS_ALONE, Plan
from ..sums import SumKind
from .allowances import Allowance, allowance, gap_at_one
from .quantised import QuantisedGraph, Recipes

if TYPE_CHECKING:
    from ..network import Network


class Sum(NamedTuple):
    """All that the order of a neuron's sum may depend on."""

    terms: int  # at least one
    biased: bool
    kind: SumKind


@dataclass(frozen=True)
class Arithmetic:
    """One way to compute networks, as `--arithmetic` names it."""

    name: str
    summary: str
    plan: Callable[[Sum], Plan]
    is_runtime: bool = True  # it sums in the file's order, overflows, and has its own smooth functions
    fuses: bool = False  # it may leave a product unrounded, which is defined for binary formats only
    runs_in: str | None = None  # the one format in which the runtime of this name computes so
    members: tuple[str, ...] = ()  # if it stands for many arithmetics: those in which a witness is looked for
    orders_sums: bool = True  # if not, its plan is only one of the orders in which it may sum a dense layer
    orders_convolutions: bool = False  # its plan is also the order in which it sums a SumKind.CONVOLUTION
    takes: Literal["floats", "fixed point"] = "floats"
    recipes: "Recipes | None" = None  # if it takes quantised networks too

    def graph(self, network: "Network") -> Graph:
        """An INPUT for each given node. Then for each computed one a DOT, and a PIECEWISE unless that does nothing."""
        if network.quantisation is not None:
            assert self.recipes is not None
            return QuantisedGraph(network, self, self.recipes).graph()
        given, nodes = network.given, np.array(network.computed, np.int64)
        is_identity = np.array([activation.is_identity for activation in network.activations], bool)
        activated = ~is_identity[network.activation_of[nodes]]
        dots = len(given) + offsets(1 + activated)[:-1]
        pieces = dots[activated] + 1

        words = np.zeros(len(given) + len(dots) + len(pieces), WORD)
        words["node"][: len(given)] = given
        words[dots], plans = self._sum_words(network, nodes)
        words[pieces] = self._activation_words(network, nodes[activated])

        results = np.zeros(len(network.names), np.int64)
        results[given] = np.arange(len(given))
        results[nodes] = dots + activated
        read = results.copy()  # for each node, the word that its readers take
        read[given] = np.arange(len(given))

        degrees = np.zeros(len(words), np.int64)
        degrees[dots], degrees[pieces] = np.diff(network.starts)[nodes], 1
        starts = offsets(degrees)
        operands, weights = np.zeros(starts[-1], np.int32), np.zeros(starts[-1], np.int64)
        places, edges = spans(starts[dots], degrees[dots]), spans(network.starts[nodes], degrees[dots])
        if self.is_runtime and network.term_order is not None:
            edges = network.term_order[edges]
        operands[places], weights[places] = read[network.sources[edges]], network.weights[edges]
        operands[starts[pieces]] = pieces - 1
        return Graph(
            words,
            starts,
            operands,
            weights,
            types=(network.format,),
            plans=plans,
            activations=network.activations,
            inputs=len(given),
            results=results,
            printed=read[network.outputs],
            thresholds={int(read[node]): threshold for node, threshold in network.thresholds.items()},
        )

    def planned(self, terms: int, biased: bool, kind: SumKind) -> Plan:
        return _planned(self.plan, Sum(terms, biased, kind)) if terms else BIAS_ALONE

    def _sum_words(self, network: "Network", nodes: Array) -> tuple[Array, tuple[Plan, ...]]:
        """For each node its DOT, or the operator that stands in place of that; and the plans that they refer to."""
        words = np.zeros(len(nodes), WORD)
        words["operator"], words["node"], words["bias"] = Operator.DOT, nodes, network.biases[nodes]
        for kind, operator in NO_SUMS.items():
            words["operator"][network.kinds[nodes] == kind] = operator
        words["leeway"], words["slack"] = self.leeway_of_sums(network, nodes)
        plans: tuple[Plan, ...] = ()
        if self.takes == "floats":
            plans, words["detail"] = self._plans(network, nodes)
        return words, plans

    def _activation_words(self, network: "Network", nodes: Array) -> Array:
        words = np.zeros(len(nodes), WORD)
        words["operator"], words["node"], words["detail"] = Operator.PIECEWISE, nodes, network.activation_of[nodes]
        allowances = np.array([self.leeway_of(activation) for activation in network.activations]).reshape(-1, 3)
        words["leeway"], words["slack"], words["drift"] = allowances[words["detail"]].T
        return words

    def _plans(self, network: "Network", nodes: Array) -> tuple[tuple[Plan, ...], Array]:
        """The distinct plans, and each node's."""
        keys = (np.diff(network.starts)[nodes] * 2 + (network.biases[nodes] != 0)) * len(SumKind) + network.kinds[nodes]
        distinct, which = np.unique(keys, return_inverse=True)
        index: dict[Plan, int] = {}
        numbers = []
        for key in distinct.tolist():
            terms, biased = divmod(key // len(SumKind), 2)
            plan = self.planned(terms, bool(biased), SumKind(key % len(SumKind)))
            numbers.append(index.setdefault(plan, len(index)))
        return tuple(index), np.array(numbers, np.int32)[which]

    def leeway_of_sums(self, network: "Network", nodes: Array) -> tuple[Array, Array]:
        """Each node's leeway and slack. A later rule overrides an earlier one."""
        kinds = network.kinds[nodes]
        leeway, slack = np.zeros(len(nodes), np.int8), np.zeros(len(nodes))
        if self.is_runtime:
            leeway[(kinds == SumKind.UNORDERED) | bool(self.members)] = Leeway.REORDERED
            leeway[(kinds != SumKind.ELEMENTWISE) & (not self.orders_sums)] = Leeway.REORDERED
            leeway[(kinds == SumKind.CONVOLUTION) & (not self.orders_convolutions)] = Leeway.REORDERED
            leeway[np.isin(kinds, list(NO_SUMS))] = Leeway.REORDERED if self.members else Leeway.NONE
            leeway[kinds == SumKind.INEXACT] = Leeway.REWRITTEN
            if network.folded is not None:  # they may cancel, so their roundings are no share of the bias
                slack = network.folded[nodes] * FOLDED_ROUNDINGS * gap_at_one(network.stored_format) / 2
        return leeway, slack

    def leeway_of(self, activation: Activation) -> Allowance:
        return allowance(activation, self.fuses, bool(self.members)) if self.is_runtime else Allowance()


@cache
def _planned(plan: Callable[[Sum], Plan], of: Sum) -> Plan:
    return plan(of)
