"""Rules for the operators that run along time."""

import numpy as np

from ....errors import InputError
from ..operators import recurrence
from .sizes import Size, at_size_one, declared
from .traced import Layout, Rule, Traced, Use, opened


def _cell(use: Use) -> list[Traced]:
    """In a stream a cell's memories hold the step before, so each step is the same network. Rows never meet."""
    call, time = use.call, use.reading.time
    batch_first = call.attribute("layout", int, 0)
    first, second, features = use[0].layout
    steps, rows = (second, first) if batch_first else (first, second)
    recurrence.directions_of(call)  # which refuses a stream that is read backwards
    if not use.reading.recurrent:
        use.require_closed(0, [1 if batch_first else 0, 2], "runs along")
    elif steps != ((time,) if time else ()) or rows not in ((), (use.reading.batch,)) or features or use[0].last:
        raise InputError(recurrence.NOT_THE_INPUTS_SEQUENCE)
    if call.has(4) and not call.varies(4):
        length = use[0].lengths[1 if batch_first else 0]
        whole = declared(length)
        ends_early = any((declared(n) if isinstance(n, Size) else n) != whole for n in use[4].array.flat)
        call.operands[4] = np.array([0 if ends_early else at_size_one(length)])
    for state in filter(call.has, recurrence.STATES):
        if len(use[state].layout) != 3:
            raise ValueError("its initial state does not have three axes")
        use.require_closed(state, [1 if batch_first else 0, 2], "has its initial state along")
        if rows or opened(use[state].layout[0 if batch_first else 1]):
            use.fit(state, 0 if batch_first else 1, rows)
    every: Layout = (rows, steps, (), ()) if batch_first else (steps, (), rows, ())
    final: Layout = (rows, (), ()) if batch_first else ((), rows, ())
    finals = [final] * (2 if call.step.operator == "LSTM" else 1)
    return use.run(every, *finals, last=[1, 2] if time else [])


RULES = dict.fromkeys(recurrence.RECURRENT, Rule(_cell, (0, 4, *recurrence.STATES), size_operands=(4,)))
