"""The bad outcome of a question, as an "or" of "and"s of linear comparisons, in arrays that kernels can read.

X is an input, Y an output of the first network and Z one of the second.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...model.execution.kernels import Array, interpretable_kernel
from ...model.numbers.doubles import fits_double, to_double, unit_of
from ...model.numbers.floats import FloatFormat
from ...model.numbers.formats import NumberFormat
from ...model.questions.domains import Interval
from ...model.questions.properties import Clause, Comparison, Variable
from .bounds.rounding import TINY, WIDENING
from .joint import Joint

ATOM = np.dtype(
    [
        *(("start", np.int64), ("end", np.int64)),
        *(("constant", np.float64), ("ceiling", np.float64)),
        *(("strict", np.bool_), ("tie", np.bool_), ("capped", np.bool_)),
    ],
    align=True,
)
"""The constant is rounded up. A `tie` compares two values, which float64 orders as the format does.

The terms of a `capped` atom only stand in for a comparison of something else, which is at most the `ceiling`.
"""
TERM = np.dtype([("word", np.int64), ("port", np.int64), ("coefficient", np.float64), ("doubt", np.float64)])
"""The exact coefficient, times the unit that its word is counted in, is within `doubt` of `coefficient`.

Ports count the inputs, then each network's outputs.
"""


class Clauses(NamedTuple):
    atoms: Array
    terms: Array
    members: Array  # the atoms of each clause in turn
    starts: Array  # of each clause among the members


Term = tuple[int, int, float, float]
"""The fields of a TERM."""


class Atom(NamedTuple):
    terms: list[Term]
    constant: Fraction
    strict: bool
    tie: bool = False


def in_arrays(atoms: Sequence[Atom], clauses: Sequence[Sequence[int]]) -> Clauses:
    """A clause lists the places of its atoms."""
    rows, terms = [], list[Term]()
    for atom in atoms:
        span = len(terms), len(terms) + len(atom.terms)
        rows.append((*span, _rounded_up(atom.constant), 0.0, atom.strict, atom.tie, False))
        terms += atom.terms
    members = np.array([member for clause in clauses for member in clause], np.int64)
    return Clauses(np.array(rows, ATOM), np.array(terms, TERM), members, np.cumsum([0, *map(len, clauses)]))


class Goal:
    def __init__(self, joint: Joint, clauses: Sequence[Clause]) -> None:
        self.clauses = tuple(clauses)
        self.words = {"X": np.arange(joint.inputs), "Y": joint.outputs(0), "Z": joint.outputs(-1)}
        self.formats = {"X": joint.types[0], "Y": joint.type(self.words["Y"][0]), "Z": joint.type(self.words["Z"][0])}
        self._first_port = {"X": 0, "Y": joint.inputs, "Z": joint.inputs + len(self.words["Y"])}
        index: dict[Comparison, int] = {}
        members = [[index.setdefault(comparison, len(index)) for comparison in clause] for clause in clauses]
        self.comparisons = list(index)
        ordered = _keeps_order(joint.types)
        self.atoms = []
        for comparison in map(self._normalised, self.comparisons):
            tie = ordered and not comparison.constant and sorted(c for _, c in comparison.terms) == [-1, 1]
            terms = [self.term(variable, coefficient) for variable, coefficient in comparison.terms]
            self.atoms.append(Atom(terms, comparison.constant, comparison.strict, tie))
        self.arrays = in_arrays(self.atoms, members)
        self.has_ties = any(c.strict and not c.constant and len(c.terms) > 1 for c in self.comparisons)
        self.reads_inputs = any(kind == "X" for c in self.comparisons for (kind, _), _ in c.terms)

    def term(self, variable: Variable, coefficient: Fraction) -> Term:
        kind, k = variable
        return self.words[kind][k], self._first_port[kind] + k, *_with_doubt(coefficient * unit_of(self.formats[kind]))

    def holds(self, values: Mapping[str, Sequence[Fraction]]) -> bool:
        return any(all(comparison.holds(values) for comparison in clause) for clause in self.clauses)

    def holds_throughout(self, ranges: Mapping[str, Sequence[tuple[Fraction, Fraction]]]) -> bool:
        """Whether one clause holds for all values from each variable's least to its greatest."""

        def holds_at_worst(comparison: Comparison) -> bool:
            total = sum((c * ranges[kind][k][c < 0] for (kind, k), c in comparison.terms), comparison.constant)
            return total > 0 if comparison.strict else total >= 0

        return any(all(map(holds_at_worst, clause)) for clause in self.clauses)

    def screen(self, ports: Array) -> tuple[Array, Array]:
        """For columns of float64 port values: whether each may be bad, and a score that is higher the nearer it is."""
        return screened(self.arrays, ports)

    def _normalised(self, comparison: Comparison) -> Comparison:
        """The largest coefficient becomes ±1, and a lone variable's bound a value of its format, included."""
        scale = max((abs(c) for _, c in comparison.terms), default=abs(comparison.constant)) or 1
        terms = tuple((variable, c / scale) for variable, c in comparison.terms)
        constant = comparison.constant / scale
        if len(terms) != 1:
            return Comparison(terms, constant, comparison.strict)
        fmt = self.formats[terms[0][0][0]]
        if terms[0][1] > 0:
            first = Interval(-constant, low_open=comparison.strict).ordinals(fmt)[0]
            return Comparison(terms, -fmt.value(first) if first <= fmt.top else -2 * fmt.largest, False)
        last = Interval(high=constant, high_open=comparison.strict).ordinals(fmt)[1]
        return Comparison(terms, fmt.value(last) if last >= fmt.bottom else -2 * fmt.largest, False)


def _keeps_order(formats: Sequence[NumberFormat]) -> bool:
    """Whether distinct values stay distinct, and in order, as float64."""
    if len(formats) > 1 or not isinstance(fmt := formats[0], FloatFormat) or fits_double(fmt):
        return all(map(fits_double, formats))
    return fmt.lead * fmt.base < 2**44 and fmt.value(1) > 1e-280 and fmt.largest < 1e280


def _rounded_up(exact: Fraction) -> float:
    near = max(to_double(exact), -1e300)
    return near if near >= exact else math.nextafter(near, math.inf)


def _with_doubt(exact: Fraction) -> tuple[float, float]:
    near = float(exact) if abs(exact) > TINY else 0.0
    return near, 0.0 if near == exact else max(abs(near) * WIDENING, 2 * TINY)


@interpretable_kernel
def screened(goal: Clauses, ports: Array) -> tuple[Array, Array]:
    atoms, terms, members, starts = goal
    count = ports.shape[1]
    maybe, scores = np.zeros(count, np.bool_), np.empty(count)
    for sample in range(count):
        best = -np.inf
        for clause in range(len(starts) - 1):
            least, possible = np.inf, True
            for at in range(starts[clause], starts[clause + 1]):
                atom = atoms[members[at]]
                total, slack = atom["constant"], abs(atom["constant"]) * WIDENING + 1e-250
                for k in range(atom["start"], atom["end"]):
                    value = ports[terms[k]["port"], sample]
                    total += terms[k]["coefficient"] * value
                    slack += abs(value) * (terms[k]["doubt"] + (atom["end"] - atom["start"]) * WIDENING)
                    if abs(value) > 1e280:
                        slack = np.inf
                if (total < 0 or (total == 0 and atom["strict"])) if atom["tie"] else total < -slack:
                    possible = False
                least = min(least, total)
                if not possible and least <= best:
                    break
            best = max(best, least)
            maybe[sample] |= possible
        scores[sample] = best
    return maybe, scores
