"""Trying all inputs of a graph that tells only few values of each input word apart, as it does behind a quantiser.

The gates that read one word alone hand some signals on to the rest. Values of the word that give those signals the same
values form a cell, and the goal cannot tell them apart. A solver lists the cells, and one value of each stands for it.
"""

import math

import numpy as np

from ...model.execution.budget import Budget, progress
from ...model.execution.kernels import Array
from ...model.logic.aig import Aig, literal_values
from ..engines.cones import dependents, trimmed
from ..engines.patterns import first_lane, lane_bits, packed, unpacked
from ..engines.sat.solver import LONG_QUERIES, Solver
from ..engines.tapes import Tape

_MOST_WORDS, _MOST_CELLS = 4, 1_100
_ENUMERATED = 2**37  # gates times combinations
_CONFLICTS = 100_000


def by_cells(aig: Aig, goal: int, width: int, likely: Array, budget: Budget) -> Array | bool:
    """Sources that meet the goal; or else whether all were covered. The sources are taken as words of this width."""
    is_needed, word_of = aig.cone([goal]), np.arange(aig.sources) // width
    words = np.unique(word_of[is_needed[1 : 1 + aig.sources]])
    if not 1 < len(words) <= _MOST_WORDS:
        return False
    cells, most = [], _ENUMERATED // max(1, len(aig.gates))
    for word in words.tolist():
        reads_others = dependents(aig, word_of != word)
        operands = aig.gates[(reads_others & is_needed)[1 + aig.sources :]].ravel() >> 1
        cells.append(_Cells(*trimmed(aig, 2 * np.unique(operands[~reads_others[operands]])), likely))
    for each in cells:
        others = math.prod(len(other.members) for other in cells if other is not each)
        if not each.complete(min(_MOST_CELLS, most // others), budget):
            return False
    members, tape = [np.array(list(each.members.values())) for each in cells], Tape(aig, np.array([goal]))
    counts, lanes = [len(rows) for rows in members], 64 * tape.words
    for first in range(0, math.prod(counts), lanes):
        budget.check()
        chosen = np.unravel_index(np.arange(first, first + lanes) % math.prod(counts), counts)
        patterns = np.zeros((aig.sources, tape.words), np.uint64)
        for word, rows, numbers in zip(words, members, chosen, strict=True):
            patterns[word_of == word] = packed(rows[:, word_of == word][numbers].T)
        if (lane := first_lane(tape(patterns)[0])) is not None:
            return lane_bits(patterns, lane)
    return True


class _Cells:
    """Of one word. `members` has a value of the sources for each value of the signals that has been seen."""

    def __init__(self, aig: Aig, signals: Array, likely: Array) -> None:
        self.aig, self.signals = aig, signals
        self.members: dict[bytes, Array] = {}
        self._add(likely)

    def complete(self, most: int, budget: Budget) -> bool:
        """Find the other cells. True only if the solver has shown that there are no more."""
        if len(self.members) > most:
            return False
        progress("listing the values of an input that the circuit tells apart")
        solver, excluded = Solver(self.aig, budget, LONG_QUERIES), 0
        numbers = np.array(solver.numbers(self.signals.tolist()), np.int64)
        while len(self.members) <= most:
            for values in list(self.members)[excluded:]:
                solver.backend.add_clause(np.where(np.frombuffer(values, np.uint8), -numbers, numbers).tolist())
            excluded = len(self.members)
            if not (answer := solver.solve([], _CONFLICTS)):
                return answer is False
            self._add(packed(np.repeat(solver.sources()[:, None], 64, axis=1)))
        return False

    def _add(self, patterns: Array) -> None:
        values = unpacked(literal_values(self.aig.simulate(patterns), self.signals)).T
        self.members |= {row.tobytes(): sources for row, sources in zip(values, unpacked(patterns).T, strict=True)}
