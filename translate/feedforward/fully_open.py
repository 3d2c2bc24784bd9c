"""The lemma that a feedforward program becomes fully-open in linear size, by gaining layers."""

import numpy as np

from ...model.execution.memory import require_room
from ...model.logic.formulas import TRUE, Formulas
from ...model.logic.names import numbered
from ...model.logic.programs import Program
from ..logic.schemata import Schemata
from ..translation import Translation
from .balanced import pure
from .skeletons import deepened, ground_rules, is_balanced, is_synchronous


def fully_open_feedforward(program: Program, lean: bool = False) -> Translation[Program]:
    """Pure and fully-open: each subschema is a predicate, and a layer of schema depth d becomes at most d + 1 layers.

    A balanced synchronous program becomes a synchronous one. If `lean`, a predicate applies its rule's last connective
    itself instead of copying the result, and double negations cancel unless they keep the program synchronous.
    """
    ground, constants = ground_rules(program)
    rules = pure(program).model.rules.replaced(ground, Formulas.atoms(np.full(len(ground), TRUE)))
    schemata = Schemata.of(rules, lean and not (is_synchronous(program) and is_balanced(program)))
    merged = (schemata.roots >= schemata.leaves) & lean
    kept = schemata.operands()
    kept[schemata.roots[~merged]] = True
    kept[: schemata.leaves] = False
    count, added = schemata.variables, np.flatnonzero(kept)
    require_room("the fully-open program", count + len(added), 3 * (count + len(added)))

    tokens = count - 1 + np.cumsum(kept)
    tokens[: schemata.leaves] = np.append(np.arange(count), TRUE)
    own = Formulas.atoms(tokens[schemata.roots]).replaced(ground, constants)
    own = own.replaced(np.flatnonzero(merged), schemata.steps(schemata.roots[merged], tokens))
    names = program.names + numbered(program.names.fresh_prefix("x."), len(added))
    initial = np.append(program.initial, np.zeros(len(added), np.int8))
    rules = Formulas.join([own, schemata.steps(added, tokens)])
    return deepened(program, Program(names, program.ports, initial, rules, feedforward=True))
