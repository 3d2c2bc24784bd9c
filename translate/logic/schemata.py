"""Rules spelled out in the paper's own connectives, true, not and and, as a graph of their subschemata."""

from dataclasses import dataclass

import numpy as np

from ...model.execution.kernels import Array, helper, linear_kernel
from ...model.execution.memory import require_room
from ...model.logic.formulas import AND, FALSE, IMPLIES, NOT, OR, TRUE, XOR, Formulas, offsets

LEFT, RIGHT, DEPTH, NEGATION = range(4)


@dataclass(frozen=True, eq=False)
class Schemata:
    """Nodes 0 to `variables` - 1 are the predicates, the next is true, and each later one reads earlier nodes.

    A row of `nodes` holds LEFT, RIGHT and DEPTH; an absent operand is -1. What ^ and <-> repeat is shared, and so are
    equal negations, so the graph is linear in the rules where the spelled-out text would be exponential.
    """

    variables: int
    nodes: Array
    roots: Array  # for each rule, its node

    @staticmethod
    def of(rules: Formulas, lean: bool = False) -> "Schemata":
        """If `lean`, double negations cancel. The nodes that they would have read remain, unread."""
        leaves = len(rules) + 1
        most = leaves + int(np.count_nonzero(rules.code < TRUE)) + 7 * int(np.count_nonzero(rules.code <= OR))
        require_room("the program, spelled out,", len(rules), most)
        nodes, roots = np.full((most, 4), -1, np.int32), np.empty(len(rules), np.int32)
        nodes[:leaves, DEPTH] = 0
        count = _spell(rules.code, rules.starts, rules.stack(np.int64), nodes, roots, lean)
        return Schemata(len(rules), nodes[:count, :NEGATION].copy(), roots)

    @property
    def leaves(self) -> int:
        return self.variables + 1

    def operands(self) -> Array:
        """For each node, whether another reads it."""
        read = np.zeros(len(self.nodes) + 1, bool)  # the last entry takes the absent operands
        read[self.nodes[:, LEFT]] = read[self.nodes[:, RIGHT]] = True
        return read[:-1]

    def steps(self, nodes: Array, tokens: Array) -> Formulas:
        """For each of these nodes, none a leaf, its connective applied to the tokens that stand for its operands."""
        left, right = self.nodes[nodes, LEFT], self.nodes[nodes, RIGHT]
        binary = right >= 0
        code = np.stack((tokens[left], tokens[right], np.where(binary, AND, NOT)), axis=1).astype(np.int32)
        always = np.ones(len(left), bool)
        return Formulas(code[np.stack((always, binary, always), axis=1)], offsets(2 + binary))


@helper
def _and(nodes: Array, state: Array, left: int, right: int) -> int:
    node = int(state[0])
    state[0] += 1
    nodes[node, LEFT], nodes[node, RIGHT] = left, right
    nodes[node, DEPTH] = 1 + max(nodes[left, DEPTH], nodes[right, DEPTH])
    return node


@helper
def _not(nodes: Array, state: Array, operand: int) -> int:
    if nodes[operand, NEGATION] < 0:
        node = _and(nodes, state, operand, operand)
        nodes[node, RIGHT], nodes[operand, NEGATION] = -1, node
        if state[1]:
            nodes[node, NEGATION] = operand
    return int(nodes[operand, NEGATION])


@helper
def _implies(nodes: Array, state: Array, left: int, right: int) -> int:
    return _not(nodes, state, _and(nodes, state, left, _not(nodes, state, right)))


@linear_kernel
def _spell(code: Array, starts: Array, stack: Array, nodes: Array, roots: Array, lean: bool) -> int:
    """The same spelling as `Formulas.size_and_depth` counts."""
    true = len(roots)
    state = np.array([true + 1, int(lean)], np.int64)  # the nodes so far, and whether negations cancel
    for rule in range(len(roots)):
        top = -1
        for at in range(starts[rule], starts[rule + 1]):
            token = int(code[at])
            if token >= FALSE:
                top += 1
                node = token if token >= 0 else true if token == TRUE else _not(nodes, state, true)
            elif token == NOT:
                node = _not(nodes, state, int(stack[top]))
            else:
                top -= 1
                left, right = int(stack[top]), int(stack[top + 1])
                if token == AND:
                    node = _and(nodes, state, left, right)
                elif token == OR:
                    node = _implies(nodes, state, _not(nodes, state, left), right)
                else:
                    node = _implies(nodes, state, left, right)
                    if token != IMPLIES:
                        node = _and(nodes, state, node, _implies(nodes, state, right, left))
                    if token == XOR:
                        node = _not(nodes, state, node)
            stack[top] = node
        roots[rule] = stack[0]
    return int(state[0])
