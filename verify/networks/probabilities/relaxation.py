"""A goal about probabilities, restated for each box as one about scores, which every bad input of the box meets.

Each comparison becomes a line in the scores, which finds where in the box it may hold, and gets a ceiling: the least
of what the ranges of its terms allow, and of what each group allows as a whole.
"""

from typing import NamedTuple

import numpy as np

from ....model.execution.kernels import Array
from ..goals import TERM, Atom, Clauses, in_arrays
from ..joint import Joint
from ..labels import by_scores
from .allowance import Softmax
from .differences import Differences, Sums, plus
from .doubles import SLACK, exp, greatest_mean, sum_above
from .goal import RESULTS, ProbabilityGoal, Twins
from .lines import NO_LINE, at_thresholds, in_logarithms, in_scores
from .ranges import Results, falls_of, greatest_lead, results_of_rises

_NEGLIGIBLE = 1e-90  # a smaller slope goes into the doubt, so that no product with it vanishes
_TEMPERED = 12.0  # how far below the greatest a score counts as lying, in a line that only guides a search


class _Group(NamedTuple):
    """A Softmax of one side, and the comparisons that read it."""

    side: int
    softmax: Softmax
    words: Array
    scale: float
    rows: Array  # among the goal's mixed comparisons
    own: Array  # for each of those, the coefficients of its results
    paired: Array  # and those that they have as a part of D
    is_threshold: Array  # whether it reads one probability and nothing else
    differences: Differences
    slots: Array  # its terms, in the arrays


class _Pair(NamedTuple):
    twins: Twins
    left: int  # among the groups
    right: int
    differences: Differences  # of the left's score less the right's


class RelaxedBoxes(NamedTuple):
    """A row for each box."""

    ceilings: Array  # of the mixed comparisons
    constants: Array
    slopes: list[Array]  # for each group
    doubts: list[Array]
    stakes: Array  # for each sum, how much its range seems to matter
    overflowed: Array


class Relaxation:
    """`sums` have to be bounded in a box. `relaxed` takes those bounds, and `restated` gives one box's goal."""

    def __init__(self, joint: Joint, goal: ProbabilityGoal) -> None:
        self.goal, self._first = goal, len(goal.atoms)
        plain, sums = [goal.plain_part(comparison) for comparison in goal.mixed], Sums()
        self._with_terms = [row for row, atom in enumerate(plain) if atom.terms]
        for row in self._with_terms:
            sums.add(np.array([plain[row].terms], TERM))
        groups = self._laid_groups(sums)
        self._groups = list(groups.values())
        self._pairs = self._laid_pairs(groups, sums)
        self.sums = sums.in_arrays()
        self._arrays = self._with_slots(plain)
        self._constants = self._arrays.atoms["constant"][self._first :].copy()
        self._arrays.atoms["constant"][self._first :] = np.inf  # until they are restated, these may hold anywhere
        self.by_labels = by_scores(joint, self._arrays)
        """If the goal reads labels: its clauses for each choice of winners. `restated` writes into these too."""
        if self.by_labels is not None:
            atoms, terms = (
                self.by_labels.atoms[: len(self._arrays.atoms)],
                self.by_labels.terms[: len(self._arrays.terms)],
            )
            self._arrays = self._arrays._replace(atoms=atoms, terms=terms)

    @property
    def numbers_for_a_box(self) -> int:
        """About how many the largest arrays hold."""
        return sum(group.own.size + len(group.words) ** 2 for group in self._groups)

    def shared_groups(self, same: Array) -> list[bool]:
        """For each pair, whether its results are equal in a box. `same` has the first word equal to each."""
        return [
            pair.twins.alike
            and (
                self.goal.endings.same_scores
                or np.array_equal(same[self._groups[pair.left].words], same[self._groups[pair.right].words])
            )
            for pair in self._pairs
        ]

    def relaxed(self, bounds: Array, shared: Array) -> RelaxedBoxes:
        """For each box: upper bounds on `sums`, and `shared_groups`."""
        rises = [group.differences.table(bounds, len(group.words)) for group in self._groups]
        results = [results_of_rises(group.softmax, own) for group, own in zip(self._groups, rises, strict=True)]
        apart = np.ones((len(self._groups), len(bounds)))
        by_terms = self._plain_parts(bounds)
        by_groups, constants = by_terms.copy(), np.tile(sum_above(self._constants[:, None]), (len(bounds), 1))
        for pair, is_shared in zip(self._pairs, shared.T, strict=True):
            apart[[pair.left, pair.right]] = ~is_shared
            group, (low, high) = self._groups[pair.left], self._differences(pair, bounds, rises, results)
            by_terms[:, group.rows] += _at_best(group.paired, low, high) * ~is_shared[:, None]
        slopes, doubts, stakes = [], [], np.zeros(bounds.shape)
        for group, own, result, is_apart in zip(self._groups, rises, results, apart, strict=True):
            coefficients, errors = _of_true_results(group.own + group.paired * is_apart[:, None, None], result)
            by_terms[:, group.rows] += _at_best(group.own, result.low, result.high)
            by_groups[:, group.rows] += errors + _greatest_sum(group, coefficients, own, result)
            constants[:, group.rows] += errors
            lines, offsets, doubt = _lines(group, coefficients, constants[:, group.rows], own, result)
            constants[:, group.rows] += offsets
            slopes.append(lines)
            doubts.append(doubt)
            stakes[:, group.differences.span] = _stakes(group, result) * is_apart[:, None]
        overflowed = np.any([np.zeros(len(bounds), bool), *(result.overflowed for result in results)], axis=0)
        ceilings = np.nan_to_num(np.minimum(by_terms, by_groups), nan=np.inf)
        constants = np.clip(np.nan_to_num(constants, nan=NO_LINE), -NO_LINE, np.inf)
        return RelaxedBoxes(ceilings, constants, slopes, doubts, stakes, overflowed)

    def restated(self, relaxed: RelaxedBoxes, box: int) -> Clauses:
        """The arrays are overwritten by the next call."""
        atoms, terms = self._arrays.atoms[self._first :], self._arrays.terms
        atoms["constant"], atoms["ceiling"] = relaxed.constants[box], relaxed.ceilings[box]
        for group, slopes, doubts in zip(self._groups, relaxed.slopes, relaxed.doubts, strict=True):
            terms["coefficient"][group.slots], terms["doubt"][group.slots] = slopes[box], doubts[box][:, None]
        return self._arrays

    def near(self, ports: Array) -> Clauses:
        """The goal as lines around one column of ports. It proves nothing, and only shows a search the way."""
        values = np.zeros(self.sums.terms["word"].max(initial=0) + 1)
        for group in self._groups:
            scores = ports[len(self.goal.words["X"]) + group.side * self.goal.width :][list(group.softmax.outputs)]
            if len(scores) > 1:
                values[group.words] = np.maximum(np.nan_to_num(scores - scores.max()), -_TEMPERED / group.scale)
        atoms, terms = self.sums.atoms, self.sums.terms
        totals = np.concatenate([[0], np.cumsum(terms["coefficient"] * values[terms["word"]])])
        bounds = totals[atoms["end"]] - totals[atoms["start"]] + 0.25
        return self.restated(self.relaxed(bounds[None], np.zeros((1, len(self._pairs)), bool)), 0)

    def _plain_parts(self, bounds: Array) -> Array:
        parts = np.zeros((len(bounds), len(self._constants), 2))
        parts[..., 0], parts[:, self._with_terms, 1] = self._constants, bounds[:, : len(self._with_terms)]
        return sum_above(parts)

    def _differences(
        self, pair: _Pair, bounds: Array, rises: list[Array], results: list[Results]
    ) -> tuple[Array, Array]:
        """The least and the greatest that each D of a pair can be."""
        softmax, ends = self._groups[pair.left].softmax, []
        gains = pair.differences.table(bounds, len(softmax.outputs))
        gains = np.minimum(gains, plus(rises[pair.left], -falls_of(rises[pair.right])))
        for ahead, behind, own in ((pair.right, pair.left, gains), (pair.left, pair.right, -falls_of(gains))):
            first, second = results[ahead], results[behind]
            lead = first.high - second.low
            if len(softmax.outputs) > 1:
                parts = [greatest_lead(softmax.log, rises[ahead], rises[behind], own), first.over, second.under]
                parts += [(each.up - 1) * (each.least if softmax.log else each.most) for each in (first, second)]
                lead = np.minimum(lead, sum_above(np.stack(parts, axis=-1)))
            ends.append(lead)
        return -ends[0], ends[1]

    def _laid_groups(self, sums: Sums) -> dict[tuple[int, int], _Group]:
        """Those that the goal reads, by side and place."""
        goal, groups = self.goal, {}
        coefficients = np.zeros((len(RESULTS), len(goal.mixed), goal.width))
        for row, comparison in enumerate(goal.mixed):
            for (kind, k), c in comparison.terms:
                if kind in RESULTS:
                    coefficients[RESULTS.index(kind), row, k] = c
        is_lone = np.array([len(comparison.terms) == 1 for comparison in goal.mixed], bool)
        for side, softmaxes in enumerate(goal.endings.sides):
            for place, softmax in enumerate(softmaxes):
                outputs = list(softmax.outputs)
                own, paired = coefficients[side][:, outputs], coefficients[2][:, outputs] * (1 - 2 * side)
                read = (own != 0) | (paired != 0)
                if len(rows := np.flatnonzero(read.any(axis=1))):
                    words, scale = goal.words["YZ"[side]][outputs], goal.scale(side, softmax)
                    is_threshold = is_lone[rows] & own[rows].any(axis=1) & (not softmax.log)
                    differences = sums.add_differences(words[None], [scale], np.flatnonzero(read.any(axis=0)))
                    about = rows, own[rows], paired[rows], is_threshold, differences
                    slots = np.zeros((len(rows), len(words)), np.int64)
                    groups[side, place] = _Group(side, softmax, words, scale, *about, slots)
        return groups

    def _laid_pairs(self, groups: dict[tuple[int, int], _Group], sums: Sums) -> list[_Pair]:
        places, pairs = {key: place for place, key in enumerate(groups)}, []
        for twins in self.goal.endings.twins:
            if (left := groups.get((0, twins.left))) and left.paired.any():
                right, named = groups[1, twins.right], np.flatnonzero(left.paired.any(axis=0))
                both = sums.add_differences(np.stack([left.words, right.words]), [left.scale, -right.scale], named)
                pairs.append(_Pair(twins, places[0, twins.left], places[1, twins.right], both))
        return pairs

    def _with_slots(self, plain: list[Atom]) -> Clauses:
        """Each mixed comparison has its plain terms, and then one for each score of every group that it reads."""
        for group in self._groups:
            blank = [(word, -1, 0.0, 0.0) for word in group.words.tolist()]
            for slots, row in zip(group.slots, group.rows.tolist(), strict=True):
                slots[:] = len(plain[row].terms) + np.arange(len(blank))
                plain[row].terms.extend(blank)
        arrays = in_arrays([*self.goal.atoms, *plain], self.goal.members)
        arrays.atoms["capped"][self._first :] = True
        for group in self._groups:
            group.slots[:] += arrays.atoms["start"][self._first + group.rows, None]
        return arrays


def _at_best(coefficients: Array, low: Array, high: Array) -> Array:
    return sum_above(coefficients * np.where(coefficients > 0, high[:, None], low[:, None]))


def _of_true_results(coefficients: Array, results: Results) -> tuple[Array, Array]:
    """Coefficients of the true results, and a constant, that lie above these of what the runtime gives."""
    errors = _at_best(coefficients, -results.under, results.over)
    return coefficients * np.where(coefficients > 0, results.up, results.down), errors


def _greatest_sum(group: _Group, coefficients: Array, rises: Array, results: Results) -> Array:
    """Probabilities add up to 1, so a sum of them is a mean of its coefficients.

    The weights are taken relative to the member that the sum wants lowest, or else highest. So one probability less
    another is negative wherever the difference of their scores is.
    """
    if group.softmax.log:
        return _at_best(coefficients, results.least, results.most)
    whole = group.own + group.paired
    pivots = np.where(whole.min(axis=1) < 0, whole.argmin(axis=1), whole.argmax(axis=1))
    return sum_above(greatest_mean(coefficients, falls_of(rises)[:, pivots], rises[:, pivots])[..., None])


def _lines(
    group: _Group, coefficients: Array, constants: Array, rises: Array, results: Results
) -> tuple[Array, Array, Array]:
    """Slopes in the words of the scores, what to add to the constants, and the doubt of each slope."""
    slopes, offsets = (coefficients, 0 * constants) if group.softmax.log else in_logarithms(coefficients, results)
    if group.is_threshold.any():
        tangents, others, exists = at_thresholds(coefficients, constants)
        exists &= group.is_threshold
        slopes, offsets = np.where(exists[..., None], tangents, slopes), np.where(exists, others, offsets)
    lines, more = in_scores(slopes, rises, results, group.differences.anchors)
    lines, weight = lines * group.scale, np.abs(slopes).sum(axis=-1)
    doubt = 8 * SLACK * weight * group.scale + _NEGLIGIBLE * (weight != 0)
    return np.where(np.abs(lines) < _NEGLIGIBLE, 0.0, lines), offsets + more, doubt


def _stakes(group: _Group, results: Results) -> Array:
    """A difference of two scores matters as much as both members may be likely, and one's result is open."""
    likely, open_ = exp(results.log_high), results.most - results.least
    stakes: Array = open_[:, group.differences.firsts] * likely[:, group.differences.seconds]
    return stakes
