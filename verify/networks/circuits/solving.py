"""Handing a box to SAT or BDDs: the whole question, or the first nodes at which two networks differ."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import numpy as np

from ....model.aig import FALSE, TRUE
from ....model.budget import Budget
from ....model.errors import InternalError, OutOfBudget
from ....model.kernels import Array
from ...engines.combinational import satisfy
from ...reference.dataflow import Dataflow
from ..bounds.bounder import Bounder
from ..grid import Box
from ..joint import Joint
from ..question import Found, Question
from .comparisons import between, exceeds
from .lowering import Lowering

_GATES_PER_BIT = 200  # of a product and a sum, roughly


def most_gates(joint: Joint) -> int:
    """An estimate for a question that bounds have not pruned."""
    return _gates(joint, int(np.count_nonzero(joint.weights)))


def _gates(joint: Joint, products: int) -> int:
    return products * _GATES_PER_BIT * max(network.format.count.bit_length() for network in joint.networks)


class Solver:
    """Raises Found on meeting a bad input, and OutOfBudget when time is up. `bounded` lets bounds prune the circuit."""

    def __init__(self, question: Question, box: Box, engine: str, bounded: bool) -> None:
        self.question, self.joint, self.box, self.engine = question, question.joint, box, engine
        self.flows = [Dataflow(network) for network in self.joint.networks]
        self.bounder = Bounder(self.joint, question.goal) if bounded and question.goal else None
        self.states = self._bound()

    def gates(self) -> int:
        """An estimate for the whole question."""
        nodes, live = self.joint.nodes, self.joint.weights != 0
        if self.states is not None:
            live &= ((self.states["low"] != 0) | (self.states["high"] != 0))[self.joint.sources]
            nodes = nodes[self.states["same"] == np.arange(len(nodes))]
        before = np.concatenate([[0], np.cumsum(live)])
        return _gates(self.joint, int((before[nodes["end"]] - before[nodes["start"]]).sum()))

    def prove(self, budget: Budget) -> None:
        """Returns only if no input in the box is bad."""
        circuit, inside = self._from_inputs(budget)
        goal = circuit.builder.and_(inside, self._outcome(circuit))
        if (point := self._input_with(circuit, goal, budget)) is not None:
            raise Found(point)

    def merge_partners(self, budget: Budget) -> Iterator[tuple[int, int]]:
        """For partners that read only shared nodes, in order: try an input on which they differ, or rule that out.

        Yields each node with the partner that it equals all over the box.
        """
        nodes = self.joint.nodes
        for v in np.flatnonzero(nodes["partner"] >= 0).tolist():
            if self.states is None or not self.joint.may_share:
                return
            u, same = int(nodes["partner"][v]), self.states["same"]
            if same[u] == same[v] or not self._reads_shared(u, v):
                continue
            budget.check()
            with suppress(OutOfBudget):
                if self._never_differ(int(same[u]), int(same[v]), budget.within(budget.remaining / 2)):
                    nodes["equal"][v] = u
                    self.states = self._bound()
                    yield v, u

    def _bound(self) -> Array | None:
        grid, (low, high) = self.question.grid, self.box
        if self.bounder and self.bounder.bound_nodes(grid.enclosure(low, False), grid.enclosure(high, True)):
            return self.bounder.states
        return None

    def _live_sources(self, *nodes: int) -> list[int]:
        """The first node with each value, other than zero, that these read."""
        assert self.states is not None
        joint = self.joint
        read = np.concatenate([joint.sources[joint.edges(v)][joint.weights[joint.edges(v)] != 0] for v in nodes])
        read = read[(self.states["low"][read] != 0) | (self.states["high"][read] != 0)]
        return list(np.unique(self.states["same"][read]).tolist())

    def _reads_shared(self, u: int, v: int) -> bool:
        assert self.states is not None
        networks, same = self.joint.nodes["network"], self.states["same"]
        shared = set(same[networks == 0].tolist()) & set(same[networks == 1].tolist())
        return all(w < self.joint.inputs or w in shared for w in self._live_sources(u, v))

    def _never_differ(self, u: int, v: int, budget: Budget) -> bool:
        """First with their sources taken as free within their bounds, which is cheap; then from the inputs."""
        assert self.states is not None
        cut = sorted({*self._live_sources(u, v), *(w for w in (u, v) if w < self.joint.inputs)})
        fmt = self.flows[0].format
        if cut and cut[-1] >= self.joint.inputs:
            circuit = Lowering(self.joint, self.flows, cut, self.states, budget)
            b, conditions = circuit.builder, []
            for w in cut:
                first, last = (fmt.ordinal(Fraction(self.states[end][w])) for end in ("low", "high"))
                conditions.append(between(b, circuit.encodings[0], circuit.free_word(0, w), first, last))
            goal = b.all_([*conditions, b.differ(circuit.word(0, u), circuit.word(1, v))])
            if satisfy(b.graph(), goal, budget, engine=self.engine) is None:
                return True
        circuit, inside = self._from_inputs(budget)
        goal = circuit.builder.and_(inside, circuit.builder.differ(circuit.word(0, u), circuit.word(1, v)))
        if (point := self._input_with(circuit, goal, budget)) is not None:
            self.question.try_points(point[None])
        return point is None

    def _from_inputs(self, budget: Budget) -> tuple[Lowering, int]:
        """A circuit over the inputs, and the literal that says they are in the box and the same for both formats."""
        question, inputs = self.question, range(self.joint.inputs)
        circuit = Lowering(self.joint, self.flows, inputs, self.states, budget, wide=question.goal is None)
        b, conditions = circuit.builder, [TRUE]
        sides = range(len(set(circuit.encodings)))
        for side in sides:
            firsts, lasts = (question.grid.ordinals(side, end).tolist() for end in self.box)
            words = [circuit.free_word(side, i) for i in inputs]
            conditions += [between(b, circuit.encodings[side], words[i], firsts[i], lasts[i]) for i in inputs]
        for i in inputs if len(sides) == 2 else ():
            both = [(circuit.encodings[n], circuit.free_word(n, i)) for n in sides]
            for sign in (1, -1):
                terms = [(*both[n], Fraction(sign * (-1) ** n)) for n in sides]
                # The first word may pass the second only where the second is its format's last value on that side.
                end = -sign * both[1][0].format.top
                saturated = between(b, *both[1], end, end) if question.grid.saturating else FALSE
                conditions.append(b.or_(exceeds(b, terms, Fraction(0), False), saturated))
        return circuit, b.all_(conditions)

    def _outcome(self, circuit: Lowering) -> int:
        if (goal := self.question.goal) is None:
            return circuit.overflows()
        b, literals = circuit.builder, {}
        for comparison in goal.comparisons:
            circuit.budget.check()
            sides = [(int(kind == "Z"), int(goal.nodes[kind][k]), c) for (kind, k), c in comparison.terms]
            terms = [(circuit.encodings[side], circuit.word(side, node), c) for side, node, c in sides]
            literals[comparison] = exceeds(b, terms, comparison.constant, comparison.strict)
        return b.any_(b.all_(literals[comparison] for comparison in clause) for clause in goal.clauses)

    def _input_with(self, circuit: Lowering, goal: int, budget: Budget) -> Array | None:
        sources = satisfy(circuit.builder.graph(), goal, budget, engine=self.engine)
        if sources is None:
            return None
        point = np.array([self.question.grid.index_up_to(ordinal) for ordinal in circuit.decoded(sources)], np.int64)
        if np.any((point < self.box[0]) | (point > self.box[1])):
            raise InternalError(f"the {self.engine} engine gave an input outside its box")
        return point
