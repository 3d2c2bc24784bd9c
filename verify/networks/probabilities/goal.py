"""A bad outcome that reads what a final Softmax gives.

Clauses come with Y and Z for what the two files return, and y and z for their scores. Here Y and Z are the scores, as
in any goal. P and Q are what a Softmax makes of them, and D is P - Q where both sides normalise the same group: equal
scores can make that 0, though neither is known exactly.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....model.errors import InputError
from ....model.execution.kernels import Array
from ....model.networks import Network
from ....model.networks.sameness import same_operations
from ....model.numbers.doubles import fits_double, unit_of
from ....model.questions.properties import Clause, Comparison, Variable
from ..bounds.rounding import TINY, WIDENING
from ..goals import Atom, Clauses, Goal, in_arrays, screened
from ..joint import Joint
from .allowance import Softmax, are_alike, softmaxes_of
from .exact import Range, allowed_outputs, holds_within, points
from .ranges import results_of_scores

RESULTS = "PQD"
_NEVER = Comparison((), Fraction(-1), False)


class Twins(NamedTuple):
    """A group that both sides have, as its place among the groups of each."""

    left: int
    right: int
    outputs: tuple[int, ...]
    alike: bool  # equal scores give equal results


class Endings:
    """The Softmax groups of a question's networks."""

    def __init__(self, networks: Sequence[Network]) -> None:
        self.sides = tuple(map(softmaxes_of, networks))
        self.by_output = [{k: softmax for softmax in side for k in softmax.outputs} for side in self.sides]
        self.twins: list[Twins] = []
        self.same_scores = False  # on every input, even where the arithmetic has leeway
        if len(networks) == 2:
            alike, theirs = are_alike(*networks), {(g.outputs, g.log): k for k, g in enumerate(self.sides[1])}
            for left, ours in enumerate(self.sides[0]):
                if (right := theirs.get((ours.outputs, ours.log))) is not None:
                    one_form = networks[0].saturates or networks[0].softmax[left] == networks[1].softmax[right]
                    is_same = alike and one_form and ours == self.sides[1][right]
                    self.twins.append(Twins(left, right, ours.outputs, is_same))
            self.same_scores = alike and same_operations(*networks)
        self.twinned = {k for twins in self.twins for k in twins.outputs}

    def softmax(self, variable: Variable) -> Softmax:
        return self.by_output["PQ".index(variable[0])][variable[1]]


class ProbabilityGoal(Goal):
    """It holds where it does for every value within the error, and may hold where it does for some.

    The `arrays` that it has as a Goal leave out every comparison that reads a result, and so allow more.
    """

    def __init__(self, joint: Joint, clauses: Sequence[Clause], endings: Endings) -> None:
        self.endings = endings
        # The clauses of an argmax share their comparisons many times over, and hashing fractions is slow.
        given = {id(comparison): comparison for clause in clauses for comparison in clause}
        renamed = {key: self._renamed(comparison) for key, comparison in given.items()}
        plain = {key: comparison for key, comparison in renamed.items() if not _reads_results(comparison)}
        self.whole_clauses = [tuple(renamed[id(comparison)] for comparison in clause) for clause in clauses]
        self.mixed = list(dict.fromkeys(comparison for key, comparison in renamed.items() if key not in plain))
        """The comparisons that read a result. In arrays they follow the others."""
        super().__init__(joint, [tuple(plain[id(c)] for c in clause if id(c) in plain) for clause in clauses])
        self.reads_inputs = any(kind == "X" for each in renamed.values() for (kind, _), _ in each.terms)
        self.width = len(self.words["Y"])
        index = {comparison: k for k, comparison in enumerate([*self.comparisons, *self.mixed])}
        places = {key: index[comparison] for key, comparison in renamed.items()}
        self.members = [[places[id(comparison)] for comparison in clause] for clause in clauses]

    def holds(self, values: Mapping[str, Sequence[Fraction]]) -> bool:
        return self.holds_throughout({kind: points(row) for kind, row in values.items()})

    def holds_throughout(self, ranges: Mapping[str, Sequence[Range]]) -> bool:
        allowed = self._with_results(ranges)
        return allowed is not None and holds_within(self.whole_clauses, allowed, throughout=True)

    def may_hold(self, values: Mapping[str, Sequence[Fraction]]) -> bool:
        allowed = self._with_results({kind: points(row) for kind, row in values.items()})
        return allowed is None or holds_within(self.whole_clauses, allowed, throughout=False)

    def screen(self, ports: Array) -> tuple[Array, Array]:
        ends, overflowed = self._with_ends(ports)
        maybe, scores = screened(self._at_worst, ends)
        return maybe & (~overflowed | (not self.mixed)), scores

    def screen_for_doubt(self, ports: Array) -> tuple[Array, Array]:
        """As `screen`, for `may_hold`. The score is by how much it may."""
        ends, overflowed = self._with_ends(ports)
        maybe, scores = screened(self._at_best, ends)
        return maybe | overflowed, np.where(overflowed, np.inf, scores)

    def plain_part(self, comparison: Comparison) -> Atom:
        """The constant of a comparison, and its terms in inputs and scores."""
        terms = [self.term(variable, c) for variable, c in comparison.terms if variable[0] not in RESULTS]
        return Atom(terms, comparison.constant, comparison.strict)

    def scale(self, side: int, softmax: Softmax) -> float:
        """From the words of scores to the powers that a Softmax takes, within a rounding."""
        return float(unit_of(self.formats["YZ"[side]]) * softmax.beta)

    def _renamed(self, comparison: Comparison) -> Comparison:
        terms: dict[Variable, Fraction] = {}
        for (kind, k), coefficient in comparison.terms:
            side = "YZ".find(kind)
            variable = "PQ"[side] if side >= 0 and k in self.endings.by_output[side] else kind.upper(), k
            terms[variable] = terms.get(variable, 0) + coefficient
        terms = {variable: c for variable, c in terms.items() if c}
        for k in [k for kind, k in terms if kind == "P" and k in self.endings.twinned]:
            if terms.get(("Q", k)) == -terms["P", k]:
                terms["D", k] = terms.pop(("P", k))
                del terms["Q", k]
        renamed = Comparison(tuple(terms.items()), comparison.constant, comparison.strict)
        if not _reads_results(renamed):
            return renamed
        scale = max(map(abs, terms.values()))
        if min(map(abs, terms.values())) * 10**50 < scale:
            raise InputError("the coefficients of a comparison of probabilities are more than 1e50 apart in size")
        scaled = tuple((variable, c / scale) for variable, c in terms.items())
        renamed = Comparison(scaled, comparison.constant / scale, comparison.strict)
        return renamed if self._is_in_range(renamed) else _NEVER

    def _is_in_range(self, comparison: Comparison) -> bool:
        """False if the ranges of the results alone rule it out. No bound in float64 is that sharp."""
        total = comparison.constant
        for (kind, k), c in comparison.terms:
            for variable, sign in ((("P", k), c), (("Q", k), -c)) if kind == "D" else (((kind, k), c),):
                if kind not in RESULTS or (softmax := self.endings.softmax(variable)).overflows:
                    return True
                total += sign * (softmax.ceiling if sign > 0 else softmax.floor)
        return total > 0 if comparison.strict else total >= 0

    def _with_results(self, scores: Mapping[str, Sequence[Range]]) -> dict[str, Sequence[Range]] | None:
        ranges = dict(scores)
        if not self.mixed:
            return ranges
        for softmaxes, kind, result in zip(self.endings.sides, "YZ", "PQ", strict=False):
            if (allowed := allowed_outputs(softmaxes, scores[kind])) is None:
                return None
            ranges[result] = allowed
        if self.endings.twins:
            apart = [(p[0] - q[1], p[1] - q[0]) for p, q in zip(ranges["P"], ranges["Q"], strict=True)]
            for twins in self.endings.twins:
                ends = ({*scores["Y"][k], *scores["Z"][k]} for k in twins.outputs)
                if twins.alike and (self.endings.same_scores or all(len(each) == 1 for each in ends)):
                    for k in twins.outputs:
                        apart[k] = Fraction(0), Fraction(0)
            ranges["D"] = apart
        return ranges

    def _with_ends(self, ports: Array) -> tuple[Array, Array]:
        """Below the ports: the low and then the high ends of P, of Q and of D. And where a result may overflow."""
        scores = ports[len(self.words["X"]) :].reshape(len(self.endings.sides), self.width, -1)
        ends = np.zeros((len(RESULTS), 2, *scores.shape[1:]))
        overflowed = np.zeros(ports.shape[1], bool)
        exact = [fits_double(self.formats[kind]) for kind in "YZ"]
        for side, softmaxes in enumerate(self.endings.sides):
            for softmax in softmaxes:
                own, scale = scores[side][list(softmax.outputs)].T, self.scale(side, softmax)
                size = np.abs(own).max(axis=1, keepdims=True)
                overflowed |= ~(size[:, 0] < 1e200)
                own = np.clip(own, -1e200, 1e200)
                doubt = (np.minimum(size, 1e200) * WIDENING + TINY) * scale * (not exact[side])
                results = results_of_scores(softmax, (own - own.max(axis=1, keepdims=True)) * scale, doubt)
                ends[side][:, list(softmax.outputs)] = results.low.T, results.high.T
                overflowed |= results.overflowed
        ends[2] = ends[0] - ends[1, ::-1]
        for twins in self.endings.twins:
            if twins.alike and all(exact):
                outputs = list(twins.outputs)
                ends[2][:, outputs] *= (scores[0][outputs] != scores[1][outputs]).any(axis=0)
        return np.concatenate([ports, ends.reshape(-1, ports.shape[1])]), overflowed

    @cached_property
    def _at_worst(self) -> Clauses:
        return self._at_ends(best=False)

    @cached_property
    def _at_best(self) -> Clauses:
        return self._at_ends(best=True)

    def _at_ends(self, best: bool) -> Clauses:
        first, atoms = len(self.words["X"]) + len(self.endings.sides) * self.width, list(self.atoms)
        for comparison in self.mixed:
            atom = self.plain_part(comparison)
            for (kind, k), c in comparison.terms:
                if kind in RESULTS:
                    row = 2 * RESULTS.index(kind) + ((c > 0) == best)
                    atom.terms.append((-1, first + row * self.width + k, float(c), WIDENING))
            # float64 gets the sign of a sum of two numbers right, so differences of 0 need no exact look.
            of_differences = all(kind == "D" and abs(c) == 1 for (kind, _), c in comparison.terms)
            tie = of_differences and len(comparison.terms) <= 2 and not comparison.constant
            atoms.append(atom._replace(tie=tie))
        return in_arrays(atoms, self.members)


def _reads_results(comparison: Comparison) -> bool:
    return any(kind in RESULTS for (kind, _), _ in comparison.terms)
