"""Handing a box to SAT or BDDs: the whole question, or the first words at which two networks differ."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property

import numpy as np

from ....model.errors import InternalError, OutOfBudget
from ....model.execution.budget import Budget
from ....model.execution.kernels import Array
from ....model.logic.aig import FALSE, TRUE
from ....model.networks.dataflow import Dataflow
from ....model.networks.graph import Operator
from ....model.numbers.doubles import unit_of
from ...engines.combinational import satisfy
from ..bounds.bounder import Bounder
from ..grid import Box
from ..joint import Joint
from ..question import BadInput, BoxQuestion, Found
from .comparisons import between, exceeds
from .lowering import Lowering

_GATES_PER_BIT = 200  # of a product and a sum, roughly
_COSTLY = (Operator.DOT, Operator.PRODUCT, Operator.QUOTIENT, Operator.ROOT)


def most_gates(joint: Joint) -> int:
    """An estimate for a question that bounds have not pruned."""
    return _gates(joint, sum(int(np.count_nonzero(graph.weights)) for graph in joint.graphs))


def _gates(joint: Joint, products: int) -> int:
    return products * _GATES_PER_BIT * max(fmt.count.bit_length() for fmt in joint.types)


class Solver:
    """Raises Found on meeting a bad input, and OutOfBudget when time is up. `bounded` lets bounds prune the circuit."""

    def __init__(self, question: BoxQuestion, box: Box, engine: str, bounded: bool) -> None:
        assert question.has_circuit
        self.question, self.joint, self.box, self.engine = question, question.joint, box, engine
        self.bounder = Bounder.for_goal(self.joint, question.goal) if bounded and question.goal else None
        self.states = self._bound()

    @cached_property
    def flows(self) -> list[Dataflow]:
        """Slow to make, and of no use where the circuit turns out too large."""
        return [Dataflow(graph) for graph in self.joint.graphs]

    def gates(self) -> int:
        """An estimate for the whole question."""
        joint = self.joint
        live, needed = joint.weights != 0, np.isin(joint.words["operator"], _COSTLY)
        if self.states is not None:
            live &= self.states["size"][joint.operands] != 0
            places, same = np.arange(len(needed)), self.states["same"]
            results = np.where(joint.words["reader"] >= 0, joint.words["reader"], places)
            needed &= (same == places) & ((same[results] == results) | (same[results] == places))
        before, words = np.concatenate([[0], np.cumsum(live)]), joint.words[needed]
        return _gates(joint, int((before[words["end"]] - before[words["start"]]).sum()))

    def prove(self, budget: Budget) -> None:
        """Returns only if no input in the box is bad."""
        circuit, inside = self._from_inputs(budget)
        goal = circuit.builder.and_(inside, self._outcome(circuit))
        if (point := self._input_with(circuit, goal, budget)) is not None:
            raise Found(BadInput(point, tuple(network.arithmetic.name for network in self.question.networks)))

    def merge_partners(self, budget: Budget) -> Iterator[tuple[int, int]]:
        """For partners that read only shared words, in order: try an input on which they differ, or rule that out.

        Yields each word with the partner that it equals all over the box.
        """
        words = self.joint.words
        for v in np.flatnonzero(words["partner"] >= 0).tolist():
            if self.states is None or not self.joint.may_share:
                return
            u, same = int(words["partner"][v]), self.states["same"]
            alike = self.joint.type(same[u]) == self.joint.type(same[v])  # else equal bits are not equal values
            if same[u] == same[v] or not alike or not self._reads_shared(u, v):
                continue
            budget.check()
            with suppress(OutOfBudget):
                if self._never_differ(int(same[u]), int(same[v]), budget.within(budget.remaining / 2)):
                    words["equal"][v] = u
                    self.states = self._bound()
                    yield v, u

    def _bound(self) -> Array | None:
        grid, (low, high) = self.question.grid, self.box
        if self.bounder and self.bounder.bound_words(grid.enclosure(low, False), grid.enclosure(high, True)):
            return self.bounder.states
        return None

    def _live_operands(self, *words: int) -> list[int]:
        """The first word with each value, other than zero, that the sums of these read."""
        assert self.states is not None
        joint, parts = self.joint, []
        for word in joint.sums_of(np.array(words)).tolist():
            span, is_sum = joint.span(word), joint.words["operator"][word] == Operator.DOT
            parts.append([word] if word < joint.inputs else joint.operands[span][(joint.weights[span] != 0) | ~is_sum])
        read = np.concatenate(parts)
        return list(np.unique(self.states["same"][read[self.states["size"][read] != 0]]).tolist())

    def _reads_shared(self, u: int, v: int) -> bool:
        assert self.states is not None
        sides, same = self.joint.words["side"], self.states["same"]
        shared = set(same[sides == 0].tolist()) & set(same[sides == 1].tolist())
        return all(w < self.joint.inputs or w in shared for w in self._live_operands(u, v))

    def _never_differ(self, u: int, v: int, budget: Budget) -> bool:
        """First with their operands taken as free within their bounds, which is cheap; then from the inputs."""
        assert self.states is not None
        cut = sorted({*self._live_operands(u, v), *(w for w in (u, v) if w < self.joint.inputs)})
        if cut and cut[-1] >= self.joint.inputs:
            circuit = Lowering(self.joint, self.flows, cut, self.states, budget)
            b, conditions = circuit.builder, []
            for w in cut:
                fmt, ends = self.joint.type(w), (Fraction(self.states[end][w]) for end in ("low", "high"))
                first, last = (fmt.nearest(end * unit_of(fmt)) for end in ends)
                conditions.append(between(b, circuit.encoding(w), circuit.bits(w), first, last))
            goal = b.all_([*conditions, b.differ(circuit.bits(u), circuit.bits(v))])
            if satisfy(b.graph(), goal, budget, engine=self.engine) is None:
                return True
        circuit, inside = self._from_inputs(budget)
        goal = circuit.builder.and_(inside, circuit.builder.differ(circuit.bits(u), circuit.bits(v)))
        if (point := self._input_with(circuit, goal, budget)) is not None:
            self.question.try_points(point[None])
        return point is None

    def _from_inputs(self, budget: Budget) -> tuple[Lowering, int]:
        """A circuit over the inputs, and the literal that says that they are in the box and on the grid.

        On a grid of two formats, an input's conversion is a free word of the same value. That says at once that both
        formats hold it, and needs no circuit between two bases.
        """
        joint, grid = self.joint, self.question.grid
        converted = np.flatnonzero(joint.words["lossless"]).tolist() if len(grid.formats) > 1 else []
        circuit = Lowering(joint, self.flows, [*range(joint.inputs), *converted], self.states, budget)
        b, conditions = circuit.builder, [TRUE]
        firsts, lasts = (grid.ordinals(0, end).tolist() for end in self.box)
        conditions += [
            between(b, circuit.encoding(i), circuit.bits(i), firsts[i], lasts[i]) for i in range(joint.inputs)
        ]
        for word in converted:
            given, taken = ((circuit.encoding(w), circuit.bits(w)) for w in (joint.operands[joint.span(word)][0], word))
            for sign in (1, -1):
                # The input may pass its conversion only where that is its format's last value on that side.
                end = -sign * taken[0].format.top
                ordered = exceeds(b, [(*given, Fraction(sign)), (*taken, Fraction(-sign))], Fraction(0), False)
                conditions.append(b.or_(ordered, between(b, *taken, end, end) if grid.saturating else FALSE))
        return circuit, b.all_(conditions)

    def _outcome(self, circuit: Lowering) -> int:
        if (goal := self.question.goal) is None:
            return circuit.overflows()
        b, literals = circuit.builder, {}
        for comparison in goal.comparisons:
            circuit.budget.check()
            words = [(int(goal.words[kind][k]), c) for (kind, k), c in comparison.terms]
            terms = [(circuit.encoding(word), circuit.bits(word), c) for word, c in words]
            literals[comparison] = exceeds(b, terms, comparison.constant, comparison.strict)
        return b.any_(b.all_(literals[comparison] for comparison in clause) for clause in goal.clauses)

    def _input_with(self, circuit: Lowering, goal: int, budget: Budget) -> Array | None:
        sources = satisfy(circuit.builder.graph(), goal, budget, engine=self.engine)
        if sources is None:
            return None
        ordinals = [circuit.ordinal(word, sources) for word in range(self.joint.inputs)]
        point = np.array([self.question.grid.index_up_to(ordinal) for ordinal in ordinals], np.int64)
        if np.any((point < self.box[0]) | (point > self.box[1])):
            raise InternalError(f"the {self.engine} engine gave an input outside its box")
        return point
