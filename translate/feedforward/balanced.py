"""The pure and balanced forms. Both replace parts of rules by tautologies over a predicate that the rule reads."""

from dataclasses import replace

import numpy as np

from ...model.execution.kernels import Array, helper, linear_kernel
from ...model.execution.memory import require_room
from ...model.logic.formulas import AND, FALSE, NOT, TRUE, Formulas, offsets
from ...model.logic.programs import Program
from ..logic.schemata import DEPTH, LEFT, RIGHT, Schemata
from ..rows import spliced
from ..translation import Translation
from .skeletons import ground_rules, heights, is_balanced, is_pure, layer_depths
from .synchronous import synchronous

_TAU, _TAU_DEPTH = (0, 0, AND, 0, NOT, AND, NOT), 3  # the paper's tautology !((Y & Y) & !Y)
_TAUTOLOGY = -100  # on the stack of `_write`, beside nodes and connectives


def pure(program: Program) -> Translation[Program]:
    """Strongly equivalent, with no constant above layer 0. A balanced or synchronous program stays so."""
    if is_pure(program):
        return Translation(program)
    result = _without_constants(program)
    return Translation(_evened(result) if is_balanced(program) else result)


def balanced(program: Program) -> Translation[Program]:
    """Pure, balanced and synchronous, with the same layers. Each rule is padded to the depth of its own layer."""
    return Translation(_evened(synchronous(_without_constants(program)).model))


def _helpers(rules: Formulas) -> Array:
    """For each rule, a predicate that it reads, if there is one: using it again adds no edge to the skeleton."""
    chosen: Array = np.maximum.reduceat(rules.code, rules.starts[:-1])
    return chosen


def _without_constants(program: Program) -> Program:
    rules = program.rules
    owner = np.repeat(np.arange(len(rules), dtype=np.int32), rules.lengths)
    places = np.flatnonzero(np.isin(rules.code, (TRUE, FALSE)) & (heights(program) > 0)[owner])
    y, true = _helpers(rules)[owner[places]], rules.code[places] == TRUE
    negation = Formulas(np.full(int(true.sum()), NOT, np.int32), offsets(true))
    tokens = Formulas.atoms(rules.code).replaced(places, spliced(len(places), y, y, AND, y, NOT, AND, negation))
    return replace(program, rules=Formulas(tokens.code, tokens.starts[rules.starts]))


def _evened(program: Program) -> Program:
    rules, height = program.rules.replaced(*ground_rules(program)), heights(program)
    schemata = Schemata.of(rules)
    depths = layer_depths(height, schemata)[height]
    sizes = _sizes(schemata.nodes, schemata.roots, depths)
    require_room("the balanced program", len(rules), float(sizes.sum()))
    starts = offsets(sizes.astype(np.int64))
    code, stack = np.empty(starts[-1], np.int32), np.empty((5 * int(depths.max()) + 4, 2), np.int64)
    _write(code, schemata.nodes, schemata.roots, depths, _helpers(rules), stack)
    return replace(program, rules=Formulas(code, starts))


@helper
def _padded_size(size: float, depth: int, wanted: int) -> float:
    """The size of the paper's gamma, which deepens a schema: pairs of negations, and for an odd gap one conjunction.

    The other side of the conjunction is a tautology of the same depth, or below the depth of tau the schema itself.
    """
    gap = wanted - depth
    if gap % 2 == 0:
        return size + gap
    if depth < _TAU_DEPTH:
        return 2 * size + gap
    return size + gap + len(_TAU) * (2 - depth % 2) + depth - _TAU_DEPTH


@linear_kernel
def _sizes(nodes: Array, roots: Array, depths: Array) -> Array:
    sizes, totals = np.ones(len(nodes), np.float64), np.empty(len(roots), np.float64)
    for node in range(len(nodes)):
        for side in (LEFT, RIGHT):
            operand = nodes[node, side]
            if operand >= 0:
                sizes[node] += _padded_size(sizes[operand], int(nodes[operand, DEPTH]), int(nodes[node, DEPTH]) - 1)
        sizes[node] = min(sizes[node], 1e100)
    for rule in range(len(roots)):
        totals[rule] = _padded_size(sizes[roots[rule]], int(nodes[roots[rule], DEPTH]), int(depths[rule]))
    return totals


@helper
def _push(stack: Array, top: int, item: int, amount: int) -> int:
    stack[top, 0], stack[top, 1] = item, amount
    return top + 1


@helper
def _write_tautology(code: Array, at: int, y: int, depth: int) -> int:
    """The paper's chi: tau, or for an even depth tau & tau, under as many negations as are missing."""
    doubled = 1 - depth % 2
    for _ in range(1 + doubled):
        for token in _TAU:
            code[at] = token if token < 0 else y
            at += 1
    for level in range(depth - _TAU_DEPTH):
        code[at + level] = AND if doubled and level == 0 else NOT
    return at + depth - _TAU_DEPTH


@linear_kernel
def _write(code: Array, nodes: Array, roots: Array, depths: Array, helpers: Array, stack: Array) -> None:
    """The stack holds what is still to write: a node or tautology with its depth, or a connective with a count."""
    at = 0
    for rule in range(len(roots)):
        top = _push(stack, 0, int(roots[rule]), int(depths[rule]))
        while top > 0:
            top -= 1
            item, amount = int(stack[top, 0]), int(stack[top, 1])
            if item == _TAUTOLOGY:
                at = _write_tautology(code, at, int(helpers[rule]), amount)
            elif item < 0:
                code[at : at + amount] = item
                at += amount
            elif amount > nodes[item, DEPTH]:
                depth = int(nodes[item, DEPTH])
                top = _push(stack, top, NOT, (amount - depth) // 2 * 2)
                if (amount - depth) % 2:
                    top = _push(stack, top, AND, 1)
                    top = _push(stack, top, item if depth < _TAU_DEPTH else _TAUTOLOGY, depth)
                top = _push(stack, top, item, depth)
            elif amount == 0:
                code[at] = item if item < len(roots) else TRUE
                at += 1
            else:
                top = _push(stack, top, AND if nodes[item, RIGHT] >= 0 else NOT, 1)
                for side in (RIGHT, LEFT):
                    if nodes[item, side] >= 0:
                        top = _push(stack, top, int(nodes[item, side]), amount - 1)
