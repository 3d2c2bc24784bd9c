"""A goal about labels, as one about the scores that they are chosen by.

A label has no slope, so a bound on it says nothing until the box lies on one side of every decision. Its scores have
slopes: they cut a box down to where a label may win, steer the splitting, and give the search something to climb.
"""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import combinations, product
from math import prod

import numpy as np

from ...model.execution.kernels import Array
from ...model.networks.graph import Leeway, Operator
from ...model.numbers.doubles import fits_double
from .goals import Clauses
from .joint import Joint

_MOST_MEMBERS = 200_000  # comparisons in all clauses; past this, only the bounds on the labels themselves are used

Winners = Mapping[int, int]
"""For some ARGMAX words, the edge of the score that wins."""


def by_scores(joint: Joint, goal: Clauses) -> Clauses | None:
    """Clauses of which one holds wherever one of the goal's does; for bounds and search only. None if nothing gains.

    Each clause is split into one for each choice of winners among the labels that it reads. A comparison of labels
    alone is then true or false, and what is left is that the winners' scores beat the others.
    """
    if not (joint.words["operator"] == Operator.ARGMAX).any() or not all(map(fits_double, joint.types)):
        return None
    cases = _Cases(joint, goal)
    clauses = np.split(goal.members, goal.starts[1:-1]) if len(goal.starts) > 1 else []
    widths = [[len(cases.edges(label)) for label in cases.labels_in(clause)] for clause in clauses]
    members = sum(prod(row) * (sum(row) + len(clause)) for row, clause in zip(widths, clauses, strict=True))
    if not any(widths) or members > _MOST_MEMBERS:
        return None
    return cases.arrays([case for clause in clauses for case in cases.of(clause)])


class _Cases:
    def __init__(self, joint: Joint, goal: Clauses) -> None:
        self.joint, self.goal = joint, goal
        self.read = joint.originals[goal.terms["word"]]  # beside each term
        self.added: dict[tuple[tuple[int, ...], tuple[int, ...], bool, bool], int] = {}

    def edges(self, label: int) -> range:
        return range(self.joint.words["start"][label], self.joint.words["end"][label])

    def labels_in(self, clause: Array) -> list[int]:
        read = {int(word) for atom in self.goal.atoms[clause] for word in self.read[atom["start"] : atom["end"]]}
        return sorted(word for word in read if self.joint.words["operator"][word] == Operator.ARGMAX)

    def of(self, clause: Array) -> Iterator[list[int]]:
        labels = self.labels_in(clause)
        for edges in product(*map(self.edges, labels)):
            winners = dict(zip(labels, edges, strict=True))
            truths = {atom: self._may_hold(atom, winners) for atom in clause.tolist()}
            if False not in truths.values():
                open_ = [atom for atom, truth in truths.items() if truth is None]
                yield [*self._crossings(winners), *self._wins(winners), *open_]

    def arrays(self, clauses: list[list[int]]) -> Clauses:
        goal, rules, words = self.goal, self.joint.wiring.loose_rules, self.joint.words
        atoms = np.zeros(len(self.added), goal.atoms.dtype)
        terms = np.zeros(sum(2 * len(key[0]) for key in self.added), goal.terms.dtype)
        used = 0
        for atom, (above, below, strict, loose) in zip(atoms, self.added, strict=True):
            own = terms[used : used + 2 * len(above)]
            own["word"], own["coefficient"] = [*above, *below], np.repeat([1.0, -1.0], len(above))
            if loose:  # a score may be read rounded or unrounded, as `doubt_of` allows for
                rule = rules[words["type"][own["word"]]]
                own["doubt"], atom["constant"] = rule["relative"], 2 * rule["absolute"].sum()
            atom["start"], atom["end"] = len(goal.terms) + used, len(goal.terms) + used + len(own)
            atom["strict"], used = strict, used + len(own)
        return goal._replace(
            atoms=np.concatenate([goal.atoms, atoms], dtype=goal.atoms.dtype),
            terms=np.concatenate([goal.terms, terms], dtype=goal.terms.dtype),
            members=np.array([atom for clause in clauses for atom in clause], np.int64),
            starts=np.cumsum([0, *map(len, clauses)]),
        )

    def _may_hold(self, number: int, winners: Winners) -> bool | None:
        """None if it reads more than the labels. False only if it is false for certain."""
        atom = self.goal.atoms[number]
        span = slice(atom["start"], atom["end"])
        if not set(self.read[span].tolist()) <= winners.keys() or not np.isfinite(atom["constant"]):
            return None
        most = Fraction(atom["constant"])
        for term, word in zip(self.goal.terms[span], self.read[span].tolist(), strict=True):
            label = Fraction(self.joint.weights[winners[word]])
            most += Fraction(term["coefficient"]) * label + Fraction(term["doubt"]) * abs(label)
        return most > 0 if atom["strict"] else most >= 0

    def _wins(self, winners: Winners) -> Iterator[int]:
        """The first of the largest scores wins."""
        for label, winner in winners.items():
            for other in self.edges(label):
                if other != winner:
                    yield self._atom([winner], [other], other < winner, [label])

    def _crossings(self, winners: Winners) -> Iterator[int]:
        """If place i wins in one label and j in another, the sum of i's lead there and j's lead here is positive.

        Between two nearly equal networks its bound is sharp, as all that they share cancels.
        """
        for (left, ours), (right, theirs) in combinations(winners.items(), 2):
            here, there = self.edges(left), self.edges(right)
            if len(here) == len(there) and (i := here.index(ours)) != (j := there.index(theirs)):
                yield self._atom([here[i], there[j]], [here[j], there[i]], True, [left, right])

    def _atom(self, above: list[int], below: list[int], strict: bool, labels: list[int]) -> int:
        """That the scores at some edges add up to at least those at others."""
        loose = bool((self.joint.words["leeway"][labels] != Leeway.NONE).any())
        key = tuple(self.joint.operands[above].tolist()), tuple(self.joint.operands[below].tolist()), strict, loose
        return len(self.goal.atoms) + self.added.setdefault(key, len(self.added))
