"""The theorem that every BNL program has an equivalent fully-open one: each rule has at most one connective."""

import numpy as np

from ...model.execution.memory import require_room
from ...model.logic.formulas import AND, FALSE, NOT, TRUE, Formulas
from ...model.logic.names import numbered
from ...model.logic.programs import Program
from ..rows import spliced
from ..translation import Translation
from .schemata import DEPTH, Schemata
from .timing import clock, slowed_ports

MODULE = ("x1.", "x2.", "x3.", "x4.", "x5.", "y1.", "y2.", "y3.")


def is_fully_open(program: Program) -> bool:
    """Whether each rule is an atom, its negation or a conjunction of two. Atoms are predicates and true."""
    code, starts, lengths = program.rules.code, program.rules.starts, program.rules.lengths
    atoms = np.add.reduceat((code >= TRUE).astype(np.int32), starts[:-1])
    last = code[starts[1:] - 1]
    negation, conjunction = (lengths == 2) & (atoms == 1), (lengths == 3) & (atoms == 2) & (last == AND)
    return bool((((lengths == 1) & (last >= FALSE)) | negation | conjunction).all())


def fully_open(program: Program, lean: bool = False) -> Translation[Program]:
    """Linear size, and delay 5d + 6 at depth d: the paper's clock has that many states.

    Each subschema gets a module of eight predicates. It is a loop of five rounds that takes in the subschema's value
    when the clock reaches its depth, and otherwise keeps that value going round. If `lean`, double negations
    cancel first, which lowers d.
    """
    schemata, count = Schemata.of(program.rules, lean), len(program.rules)
    depth = max(int(schemata.nodes[schemata.roots, DEPTH].max()), int((program.initial == 0).any()))
    delay = 5 * depth + 6
    ports = slowed_ports(program, delay)

    used = schemata.operands()
    used[schemata.roots] = True
    modules = int(used.sum())
    require_room("the fully-open program", count + 2 * delay + 8 * modules, 3 * count + 2 * delay + 20 * modules)

    tick, not_tick, first = count, count + delay, count + 2 * delay
    x1, x2, x3, x4, x5, y1, y2, y3 = (first + part * modules + np.arange(modules) for part in range(8))
    value = x5[np.cumsum(used) - 1]  # by node
    leaves = np.append(np.arange(count), TRUE)[used[: schemata.leaves]]
    moment = 5 * schemata.nodes[used, DEPTH] + 1
    ticks, tick_rules = clock(tick, delay)
    rules = [
        spliced(count, tick + delay - 1, value[schemata.roots], AND),
        tick_rules,
        clock(not_tick, delay)[1],
        Formulas.atoms(leaves),  # x1, of the leaves and then of the rest
        schemata.steps(np.flatnonzero(used)[len(leaves) :], value),
        spliced(modules, tick + moment, x1, AND),
        spliced(modules, x2, NOT),
        spliced(modules, x3, y3, AND),
        spliced(modules, x4, NOT),
        Formulas.atoms(x5),
        spliced(modules, not_tick + moment, y1, AND),
        spliced(modules, y2, NOT),
    ]
    names = program.names
    for prefix, amount in [("t.", delay), ("not_t.", delay), *((part, modules) for part in MODULE)]:
        names += numbered(program.names.fresh_prefix(prefix), amount)
    initial = np.concatenate((program.initial, ticks, 1 - ticks, np.zeros(8 * modules, np.int8)))
    return Translation(Program(names, ports, initial, Formulas.join(rules)), delay)
