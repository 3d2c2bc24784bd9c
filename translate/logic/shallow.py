"""The shallow form of BNL to self-feeding circuits: depth logarithmic in the size of each rule.

Along a path that always descends into the larger operand, each connective is a function of one bit, given by its two
values. Such functions compose in any bracketing, so a path becomes a tree split by weight. Gates may be read twice,
which keeps the size linear where the paper's formulas would be quadratic.
"""

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from itertools import accumulate

import numpy as np

from ...model.logic.circuits import Circuit
from ...model.logic.formulas import AND, FALSE, IFF, IMPLIES, NOT, OR, TRUE, XOR, Formulas, offsets
from ...model.logic.programs import Program
from ..translation import Translation
from .circuits import bnl_to_sfc

_Function = tuple[int, int]  # the nodes, or TRUE and FALSE, that give its value at 1 and at 0


def bnl_to_shallow_sfc(program: Program) -> Translation[Circuit]:
    """Strongly equivalent, with fan-in at most 2. A rule that is shallow as it stands keeps its shape."""
    program = program.holding()
    rules, plain = program.rules, bnl_to_sfc(program).model
    depths = plain.heights()[plain.outputs]
    gates, rebuilt = _Gates(len(rules)), {}
    for rule in np.flatnonzero(depths > np.log2(rules.lengths) + 2).tolist():
        before = len(gates.labels)
        root = _contract(gates, rules[rule].tolist())
        if gates.height(root) < depths[rule]:
            rebuilt[rule] = root
        else:
            gates.keep_first(before)
    if not rebuilt:
        return Translation(plain)

    positions, roots = np.array(list(rebuilt)), np.array(list(rebuilt.values()))
    rest = bnl_to_sfc(replace(program, rules=rules.replaced(positions, Formulas.atoms(positions)))).model
    operands = np.array([operand for row in gates.operands for operand in row], np.int32)
    outputs = rest.outputs.copy()
    outputs[positions] = roots + len(rest.labels) * (roots >= len(rules))
    circuit = replace(
        rest,
        labels=np.append(rest.labels, np.array(gates.labels, np.int8)),
        operands=np.append(rest.operands, operands + np.int32(len(rest.labels)) * (operands >= len(rules))),
        starts=np.append(rest.starts, rest.starts[-1] + offsets([len(row) for row in gates.operands])[1:]),
        outputs=outputs,
    )
    return Translation(circuit)


class _Gates:
    """Gates over the input gates 0 to `first` - 1. The constants TRUE and FALSE are folded away."""

    def __init__(self, first: int) -> None:
        self.first = first
        self.labels: list[int] = []
        self.operands: list[tuple[int, ...]] = []
        self.heights: list[int] = []

    def height(self, node: int) -> int:
        return self.heights[node - self.first] if node >= self.first else 0

    def keep_first(self, count: int) -> None:
        del self.labels[count:], self.operands[count:], self.heights[count:]

    def add(self, label: int, *operands: int) -> int:
        self.labels.append(label)
        self.operands.append(operands)
        self.heights.append(1 + max(map(self.height, operands), default=-1))
        return self.first + len(self.labels) - 1

    def negate(self, node: int) -> int:
        if node < 0:
            return TRUE + FALSE - node
        if node >= self.first and self.labels[node - self.first] == NOT:
            return self.operands[node - self.first][0]
        return self.add(NOT, node)

    def join(self, label: int, left: int, right: int) -> int:
        neutral = TRUE if label == AND else FALSE
        if neutral in (left, right):
            return right if left == neutral else left
        return min(left, right) if min(left, right) < 0 else self.add(label, left, right)

    def apply(self, function: _Function, bit: int) -> int:
        one, zero = function
        if bit < 0 or one == zero:
            return zero if bit == FALSE else one
        if zero < 0:
            return self.join(AND, bit, one) if zero == FALSE else self.join(OR, self.negate(bit), one)
        if one < 0:
            return self.join(OR, bit, zero) if one == TRUE else self.join(AND, self.negate(bit), zero)
        return self.add(OR, self.add(AND, bit, one), self.add(AND, self.negate(bit), zero))


@dataclass
class _Path:
    """A subschema as a leaf and the functions applied to it in turn, each weighed by the leaves that it holds."""

    leaf: int
    functions: list[_Function] = field(default_factory=list)
    weights: list[int] = field(default_factory=list)
    leaves: int = 1


def _contract(gates: _Gates, code: list[int]) -> int:
    stack: list[_Path] = []
    for token in code:
        if token >= FALSE:
            stack.append(_Path(token))
        elif token == NOT:
            path = stack[-1]
            if path.functions:
                one, zero = path.functions[-1]
                path.functions[-1] = gates.negate(one), gates.negate(zero)
            else:
                path.leaf = gates.negate(path.leaf)
        else:
            right, left = stack.pop(), stack.pop()
            heavy, light = (left, right) if left.leaves >= right.leaves else (right, left)
            heavy.functions.append(_with_operand(gates, token, _value(gates, light), light is left))
            heavy.weights.append(light.leaves)
            heavy.leaves += light.leaves
            stack.append(heavy)
    root = _value(gates, stack[0])
    return root if root >= 0 else gates.add(AND if root == TRUE else OR)


def _with_operand(gates: _Gates, connective: int, known: int, known_is_left: bool) -> _Function:
    if connective == IMPLIES:
        return (TRUE, gates.negate(known)) if known_is_left else (known, TRUE)
    if connective in (XOR, IFF):
        return (gates.negate(known), known) if connective == XOR else (known, gates.negate(known))
    return (known, FALSE) if connective == AND else (TRUE, known)


def _value(gates: _Gates, path: _Path) -> int:
    functions, sums = [(path.leaf, path.leaf), *path.functions], list(accumulate([0, 1, *path.weights]))

    def composed(begin: int, end: int) -> _Function:  # recurses only as deep as the logarithm of the weight
        if end - begin == 1:
            return functions[begin]
        middle = bisect_left(sums, (sums[begin] + sums[end]) / 2, begin + 1, end - 1)
        if middle > begin + 1 and sums[middle] + sums[middle - 1] > sums[begin] + sums[end]:
            middle -= 1
        (one, zero), outer = composed(begin, middle), composed(middle, end)
        at_one = gates.apply(outer, one)
        return at_one, at_one if one == zero else gates.apply(outer, zero)

    return composed(0, len(functions))[0]
