"""The theorem that SC and BNL are equivalent: a linear translation each way."""

import numpy as np

from ...model.execution.memory import require_room
from ...model.logic.boolean import INPUT
from ...model.logic.formulas import TRUE, Formulas
from ...model.logic.names import Names
from ...model.logic.programs import Program, SCProgram
from ..rows import conditional_rules
from ..translation import Translation
from .timing import slowed_ports


def bnl_to_sc(program: Program) -> Translation[SCProgram]:
    """Strongly equivalent: each input predicate gets a proposition as its base rule, and nothing else changes."""
    return Translation(program.holding().with_propositions())


def sc_to_bnl(program: SCProgram) -> Translation[Program]:
    """One precomputation round applies the base rules. Each proposition becomes an input that keeps its value."""
    count, inputs = len(program.rules), len(program.propositions)
    require_room("the BNL program", count + inputs, len(program.rules.code) + len(program.base.code) + 6 * count)
    names = program.names + Names.of(program.propositions)
    rules = [
        conditional_rules(count, count + inputs, program.rules, program.base),
        Formulas.atoms(np.append(count + np.arange(inputs), TRUE)),
    ]
    initial = np.zeros(count + inputs + 1, np.int8)
    initial[count:-1] = INPUT
    names += Names.of([names.fresh_prefix("started")])
    return Translation(Program(names, slowed_ports(program, 1, 1), initial, Formulas.join(rules)), 1, 1)
