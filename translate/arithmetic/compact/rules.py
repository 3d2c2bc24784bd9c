"""From a netlist to rules. A gate that is read once is written into its reader's formula; others become predicates."""

from collections.abc import Sequence

import numpy as np

from ....model.execution.kernels import Array, helper, interpretable_kernel
from ....model.logic.formulas import AND, FALSE, NOT, OR, TRUE, XOR, Formulas
from .netlist import AND_GATE, HIGH, LOW, XOR_GATE, Netlist

_INLINE_WEIGHT = 12  # names in a formula, counted as the paper spells out ^; more gives fewer rounds but longer rules


class Stencil:
    """A finished netlist, from which blocks are cut with some inputs tied to constants."""

    def __init__(self, net: Netlist, results: Sequence[int]) -> None:
        self.gates = np.array(list(net.gates), np.int32).reshape(-1, 3)
        self.results = np.array(results, np.int32)

    def rules(self, ties: Sequence[int | None]) -> Formulas:
        """`ties` has each input's constant, or None where the block reads it."""
        open_ = [node for node, tie in enumerate(ties, 1) if tie is None]
        wire_of = np.zeros(1 + len(ties) + len(self.gates), np.int32)
        wire_of[1 : 1 + len(ties)] = [tie or LOW for tie in ties]
        wire_of[open_] = 2 * np.array(open_, np.int32)
        gates = _fold_constants(self.gates, wire_of)
        results = wire_of[self.results >> 1] ^ (self.results & 1)
        variable_of = np.full(len(wire_of), -1, np.int32)
        variable_of[open_] = np.arange(len(open_))
        named = _choose_predicates(gates, results, len(wire_of))
        variable_of[named] = len(open_) + np.arange(len(named))
        return Formulas(*_write_rules(gates, 2 * named, results, variable_of))


@interpretable_kernel
def _fold_constants(gates: Array, wire_of: Array) -> Array:
    """The gates over simplified operands. `wire_of` gets the wire that stands for each node."""
    folded, first = np.copy(gates), len(wire_of) - len(gates)
    for k in range(len(gates)):
        a, b = wire_of[gates[k, 1] >> 1] ^ gates[k, 1] & 1, wire_of[gates[k, 2] >> 1] ^ gates[k, 2] & 1
        folded[k, 1], folded[k, 2], wire_of[first + k] = a, b, 2 * (first + k)
        if min(a, b) > HIGH and a >> 1 != b >> 1:
            continue
        if gates[k, 0] == XOR_GATE:
            wire_of[first + k] = a ^ b
        else:
            wire_of[first + k] = LOW if min(a, b) == LOW or a ^ b == 1 else max(a, b)
    return folded


@interpretable_kernel
def _choose_predicates(gates: Array, results: Array, nodes: int) -> Array:
    first, reads = nodes - len(gates), np.zeros(nodes, np.int32)
    for wire in results:
        reads[wire >> 1] += 1
    for k in range(len(gates) - 1, -1, -1):
        if reads[first + k]:
            reads[gates[k, 1] >> 1] += 1
            reads[gates[k, 2] >> 1] += 1
    weight, named, count = np.ones(nodes, np.int32), np.empty(len(gates), np.int32), 0
    for k in range(len(gates)):
        total = (weight[gates[k, 1] >> 1] + weight[gates[k, 2] >> 1]) * (2 if gates[k, 0] == XOR_GATE else 1)
        if reads[first + k] > 1 or (reads[first + k] and total > _INLINE_WEIGHT):
            named[count] = first + k
            count += 1
        else:
            weight[first + k] = total
    return named[:count]


@helper
def _is_or(gates: Array, k: int) -> int:
    """1 if the gate reads better inverted, as an OR. Its predicate then holds the inverse."""
    return int(k >= 0 and gates[k, 0] == AND_GATE and gates[k, 1] & gates[k, 2] & 1 == 1)


@interpretable_kernel
def _write_rules(gates: Array, predicates: Array, results: Array, variable_of: Array) -> tuple[Array, Array]:
    """In `todo`, 0 and up is a wire to write, and less is an operator."""
    first, rules = len(variable_of) - len(gates), len(predicates) + len(results)
    code, starts = np.empty(6 * len(gates) + 2 * rules, np.int32), np.zeros(rules + 1, np.int64)
    todo, used = np.empty(3 * len(gates) + 3, np.int32), 0
    for rule in range(rules):
        defined = predicates[rule] >> 1 if rule < len(predicates) else -1
        todo[0] = 2 * defined + _is_or(gates, defined - first) if defined > 0 else results[rule - len(predicates)]
        top = 1
        while top:
            top -= 1
            item = todo[top]
            if item <= HIGH:
                code[used] = item if item < 0 else TRUE if item == HIGH else FALSE
                used += 1
                continue
            node = item >> 1
            dual = _is_or(gates, node - first)
            if item & 1 != dual:
                todo[top] = NOT
                top += 1
            if variable_of[node] >= 0 and node != defined:
                code[used] = variable_of[node]
                used += 1
            else:
                kind, a, b = gates[node - first, 0], gates[node - first, 1], gates[node - first, 2]
                todo[top], todo[top + 1], todo[top + 2] = (
                    XOR if kind == XOR_GATE else OR if dual else AND,
                    b ^ dual,
                    a ^ dual,
                )
                top += 3
        starts[rule + 1] = used
    return np.copy(code[:used]), starts
