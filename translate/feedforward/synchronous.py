"""The synchronous form: no edge of the skeleton skips a layer."""

from dataclasses import replace

import numpy as np

from ...model.execution.memory import require_room
from ...model.logic.formulas import Formulas, offsets
from ...model.logic.programs import Program
from ..rows import copies
from ..translation import Translation
from .skeletons import edges, heights


def synchronous(program: Program) -> Translation[Program]:
    """The same layers, with a copy X.atN of X in each layer N that its value has to cross.

    Copies follow their original in the order of predicates, so inputs and printed bits keep their order. A pure or
    fully-open program stays so.
    """
    height, (read, readers), rules = heights(program).astype(np.int64), edges(program), program.rules
    reach = np.full(len(height), -1)  # the last layer that needs each value
    np.maximum.at(reach, read, height[readers] - 1)
    reach[reach < 0] = reach[program.ports.printed] = height.max()
    first = offsets(reach - height + 1)  # each predicate's new index
    count = int(first[-1])
    require_room("the synchronous program", count, len(rules.code) + count - len(height))

    original = np.repeat(np.arange(len(height)), np.diff(first))
    climbed = np.arange(count) - first[original]
    code = rules.code.copy()
    code[code >= 0] = first[read] + height[readers] - 1 - height[read]
    relayed = Formulas.atoms(np.arange(count) - 1).replaced(first[:-1], Formulas(code, rules.starts))
    names = copies(program.names, original, np.where(climbed > 0, height[original] + climbed, -1), ".at")
    initial = np.where(climbed > 0, np.int8(0), program.initial[original])
    ports = replace(program.ports, printed=first[program.ports.printed + 1] - 1)
    return Translation(Program(names, ports, initial, relayed, feedforward=True))
