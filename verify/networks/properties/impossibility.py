"""Whether a bad outcome contradicts itself, so that no network could reach it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction

from ....model.numbers.formats import NumberFormat
from ....model.questions.domains import Interval
from ....model.questions.properties import Clause, Comparison, Variable

_MOST_WORK = 2_000_000  # terms that are read or made for one clause


def is_impossible(
    clause: Clause, box: Sequence[Interval], inputs: NumberFormat, outputs: NumberFormat, real: Mapping[int, Interval]
) -> bool:
    """True only if no inputs in the box and no outputs, all values of their formats, meet every comparison.

    An output that is among the `real` ones has no format, and is any number of its interval.

    Each variable's own bounds shrink to values of the format. The rest is Fourier-Motzkin elimination over the real
    numbers, in exact fractions. It gives up, with False, if that grows too large.
    """
    ranges = {(kind, k): box[k] if kind == "X" else Interval() for c in clause for (kind, k), _ in c.terms}
    rows = [comparison for comparison in clause if len(comparison.terms) != 1]
    for comparison in clause:
        if len(comparison.terms) == 1:
            ranges[comparison.terms[0][0]] = comparison.narrowed(ranges[comparison.terms[0][0]])
    for variable, interval in ranges.items():
        if variable[0] == "Y" and variable[1] in real:
            interval &= real[variable[1]]
            for sign, end, strict in ((1, interval.low, interval.low_open), (-1, interval.high, interval.high_open)):
                rows += [] if end is None else [Comparison(((variable, Fraction(sign)),), -sign * end, strict)]
            continue
        fmt = inputs if variable[0] == "X" else outputs
        first, last = interval.ordinals(fmt)
        if first > last:
            return True
        rows.append(Comparison(((variable, Fraction(1)),), -fmt.value(first), False))
        rows.append(Comparison(((variable, Fraction(-1)),), fmt.value(last), False))
    return _contradict(rows)


def _contradict(rows: list[Comparison]) -> bool:
    work = 0
    while not any(not row.terms and not row.holds({}) for row in rows):
        signs = Counter((variable, c > 0) for row in rows for variable, c in row.terms)
        if not signs:
            return False
        pairs, variable = min((signs[variable, True] * signs[variable, False], variable) for variable, _ in signs)
        if (work := work + signs.total() + 100 * pairs * max(len(row.terms) for row in rows)) > _MOST_WORK:
            return False
        rows = _without(variable, rows)
    return True


def _without(variable: Variable, rows: list[Comparison]) -> list[Comparison]:
    """What the rows say of the other variables: each lower bound on this one is under each upper bound."""
    weighted = [(dict(row.terms).get(variable, Fraction(0)), row) for row in rows if row.terms]
    lower, upper = [(c, row) for c, row in weighted if c > 0], [(-c, row) for c, row in weighted if c < 0]
    kept = [row for c, row in weighted if not c]
    for a, first in lower:
        for b, second in upper:
            terms = {other: c / a for other, c in first.terms}
            for other, c in second.terms:
                terms[other] = terms.get(other, 0) + c / b
            left = tuple((other, c) for other, c in terms.items() if c)
            kept.append(Comparison(left, first.constant / a + second.constant / b, first.strict or second.strict))
    return kept
