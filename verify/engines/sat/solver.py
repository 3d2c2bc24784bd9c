"""A PySAT solver over a growing graph. Callers speak in the graph's literals; only the cones asked about become CNF."""

from collections.abc import Iterable, Sequence

import numpy as np

from ....model.execution.budget import Budget
from ....model.execution.kernels import Array, helper, linear_kernel
from ....model.logic.aig import FALSE, Aig, Builder

SHORT_QUERIES, LONG_QUERIES = "Minisat22", "Cadical195"

_SLICE = 5_000  # conflicts between looks at the clock


class Cnf:
    """Numbers a graph's nodes as DIMACS variables on demand. Variable 1 is the constant node."""

    def __init__(self) -> None:
        self.variable = np.ones(1, np.int32)  # for each node; 0 until its clauses have been handed out
        self.count = 1

    def clauses(self, aig: Aig, literals: "Sequence[int] | Array") -> tuple[Array, Array]:
        """The clauses, of two and of three literals, that these literals need beyond those handed out before."""
        if len(self.variable) < aig.nodes:
            self.variable = np.concatenate((self.variable, np.zeros(2 * aig.nodes - len(self.variable), np.int32)))
        roots = np.asarray(literals, np.int64) >> 1
        pairs, triples, self.count = _encode(aig.gates, 1 + aig.sources, roots, self.variable, self.count)
        return pairs, triples

    def number(self, literal: int) -> int:
        variable = int(self.variable[literal >> 1])
        return -variable if literal & 1 else variable


class Solver:
    def __init__(self, graph: Builder | Aig, budget: Budget, kind: str = SHORT_QUERIES) -> None:
        from pysat import solvers

        self.graph, self.budget, self.cnf = graph, budget, Cnf()
        self.backend = getattr(solvers, kind)()
        self.backend.add_clause([self.cnf.number(FALSE ^ 1)])
        self.calls = 0
        self.known: dict[int, int] = {}  # the solver's literals that callers have asked for

    def numbers(self, literals: Iterable[int]) -> list[int]:
        """The solver's literals for the graph's, with their cones loaded."""
        wanted = list(literals)
        if new := [literal for literal in wanted if literal not in self.known]:
            add = self.backend.add_clause
            aig = self.graph.graph() if isinstance(self.graph, Builder) else self.graph
            for block in self.cnf.clauses(aig, new):
                for clause in block.tolist():
                    add(clause)
            self.known |= {literal: self.cnf.number(literal) for literal in new}
        return [self.known[literal] for literal in wanted]

    def fresh(self) -> int:
        """A solver variable that stands for no node."""
        self.cnf.count += 1
        return self.cnf.count

    def require(self, *clause: int) -> None:
        """From now on, one of these literals holds."""
        self.backend.add_clause(self.numbers(clause))

    def require_equal(self, left: Array, right: Array) -> None:
        numbers = self.numbers(left.tolist() + right.tolist())
        for a, b in zip(numbers[: len(left)], numbers[len(left) :], strict=True):
            self.backend.add_clause([a, -b])
            self.backend.add_clause([-a, b])

    def solve(self, assumed: Iterable[int], conflicts: int | None = None) -> bool | None:
        """Whether the literals can hold together; None if the conflicts ran out first."""
        return self.solve_numbers(self.numbers(assumed), conflicts)

    def solve_numbers(self, assumed: list[int], conflicts: int | None = None) -> bool | None:
        self.calls += 1
        spent = 0
        while conflicts is None or spent < conflicts:
            self.budget.check()
            allowed = max(_SLICE, spent // 8)
            allowed = allowed if conflicts is None else min(allowed, conflicts - spent)
            self.backend.conf_budget(allowed)
            answer: bool | None = self.backend.solve_limited(assumed)
            if answer is not None:
                return answer
            spent += allowed
        return None

    def sources(self, default: Array | None = None) -> Array:
        """After a satisfiable query, a uint8 value for each source. Those that the solver never saw take `default`."""
        values = np.zeros(self.graph.sources, np.uint8) if default is None else default.copy()
        variables, model = self.cnf.variable[1 : 1 + len(values)], self.backend.get_model()
        seen = np.flatnonzero((variables > 0) & (variables <= len(model)))
        values[seen] = [model[variable] > 0 for variable in (variables[seen] - 1).tolist()]
        return values


@helper
def _choice(gates: Array, first: int, node: int) -> tuple[int, int, int]:
    """If the node is NOT (c ? t : e), the literals c, t and e; otherwise -1 for each. This covers exclusive or."""
    left, right = int(gates[node - first, 0]), int(gates[node - first, 1])
    if left & right & 1 and min(left, right) >> 1 >= first:
        one, other = (left >> 1) - first, (right >> 1) - first
        for i in range(2):
            for j in range(2):
                if gates[one, i] == gates[other, j] ^ 1:
                    return int(gates[one, i]), int(gates[one, 1 - i]), int(gates[other, 1 - j])
    return -1, -1, -1


@helper
def _signed(variable: Array, literal: int) -> int:
    return -int(variable[literal >> 1]) if literal & 1 else int(variable[literal >> 1])


@linear_kernel
def _encode(gates: Array, first: int, roots: Array, variable: Array, count: int) -> tuple[Array, Array, int]:
    pending, found = [int(root) for root in roots], []
    while pending:
        node = pending.pop()
        if not variable[node]:
            count += 1
            variable[node] = count
            if node >= first:
                found.append(node)
                operands = _choice(gates, first, node)
                if operands[0] < 0:
                    operands = (int(gates[node - first, 0]), int(gates[node - first, 1]), 0)
                for operand in operands:
                    pending.append(operand >> 1)
    pairs, triples = np.empty((2 * len(found), 2), np.int32), np.empty((4 * len(found), 3), np.int32)
    p = t = 0
    for node in found:
        out = int(variable[node])
        condition, then, otherwise = _choice(gates, first, node)
        if condition < 0:
            a, b = _signed(variable, int(gates[node - first, 0])), _signed(variable, int(gates[node - first, 1]))
            pairs[p, 0], pairs[p, 1], pairs[p + 1, 0], pairs[p + 1, 1] = -out, a, -out, b
            triples[t, 0], triples[t, 1], triples[t, 2] = out, -a, -b
            p, t = p + 2, t + 1
            continue
        for case in range(4):
            sign, branch = 1 - 2 * (case & 1), _signed(variable, otherwise if case & 2 else then)
            triples[t, 0] = _signed(variable, condition if case & 2 else condition ^ 1)
            triples[t, 1], triples[t, 2] = sign * branch, sign * out
            t += 1
    return pairs[:p], triples[:t], count
