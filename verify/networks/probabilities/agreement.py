"""Two networks' probabilities: the outcomes in which they disagree, and a counterexample that shows one."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import permutations

from ....model.errors import InputError
from ....model.networks import Network
from ....model.numbers.floats import FloatFormat
from ....model.questions.properties import Clause, Comparison
from ...results import Counterexample
from ...side_names import side_phrases
from ..agreement import Agreement, wins
from ..softmax import TOPIC, unbounded
from .allowance import Softmax, described, softmaxes_of
from .exact import allowed_outputs, holds_within, nearest_outputs, points


def violations(agreement: Agreement, left: Network, right: Network) -> list[Clause]:
    """Those of the agreement. Where a lead in probabilities implies one in scores, whose bound is sharper, that too."""
    width, ranked = len(left.outputs), agreement.ranked(len(left.outputs))
    clauses, ours, theirs = _as_stated(agreement, width), softmaxes_of(left), softmaxes_of(right)
    if not agreement.margin or any(side and side[0].outputs != ranked for side in (ours, theirs)):
        return clauses
    lead, lag = _least_lead(ours, agreement.margin), _greatest_lag(theirs)
    if lead is None or lag is None:
        return clauses
    a, b = (side[0].beta if side else Fraction(1) for side in (ours, theirs))
    crossings = {
        (i, j): Comparison(((("y", i), a), (("z", i), -b), (("y", j), -a), (("z", j), b)), lag - lead, False)
        for i, j in permutations(ranked, 2)
    }
    crossed = [(crossing, *clause) for crossing, clause in zip(crossings.values(), clauses, strict=False)]
    if not agreement.labels_follow:
        return crossed + clauses[len(crossed) :]
    # Where output i leads, so does its score. The labels then differ only if another score wins on the right.
    leads, unequal = {i: wins("Y", i, ranked, agreement.margin) for i in ranked}, agreement.unequal_labels
    return crossed + [(crossing, apart, *leads[i]) for (i, _), crossing in crossings.items() for apart in unequal]


def _as_stated(agreement: Agreement, width: int) -> list[Clause]:
    """Labels that follow the scores need not follow the probabilities, which may tie."""
    return replace(agreement, labels_follow=False).violations(width)


def _least_lead(side: Sequence[Softmax], margin: Fraction) -> Fraction | None:
    """Of one score over another, if its output leads by the margin. Probabilities differ by under half of that."""
    if not side:
        return margin
    true = margin - 2 * side[0].error_at(Fraction(1))
    return 2 * true if true > 0 and not side[0].log else None


def _greatest_lag(side: Sequence[Softmax]) -> Fraction | None:
    """Of a score behind another, if its output is the largest.

    Its true probability q is then at least `least`, any other is at most (q (1 + relative) + 2 absolute) /
    (1 - relative), and the logarithm of their ratio is less than that ratio less 1. A clamp at 1 ties only values
    within the error of 1, and no two probabilities are.
    """
    if not side:
        return Fraction(0)
    softmax = side[0]
    relative, absolute = softmax.relative, softmax.absolute
    least = ((1 - relative) / len(softmax.outputs) - 2 * absolute) / (1 + relative)
    is_plain = not softmax.log and isinstance(softmax.format, FloatFormat) and softmax.ceiling == 1
    if not is_plain or least <= 0 or softmax.error_at(Fraction(1)) > Fraction(1, 4):
        return None
    return (1 + relative + 2 * absolute / least) / (1 - relative) - 1


def confirmed(found: Counterexample, left: Network, right: Network, agreement: Agreement) -> Counterexample | None:
    """A counterexample with its probabilities, if they break the agreement for every value within the error."""
    if found.left is None or found.right is None:
        return found  # one side prints, and the other never does
    sides = (softmaxes_of(left), found.left), (softmaxes_of(right), found.right)
    ys, zs = (allowed_outputs(softmaxes, points(scores)) for softmaxes, scores in sides)
    if (
        ys is None
        or zs is None
        or not holds_within(_as_stated(agreement, len(ys)), {"Y": ys, "Z": zs}, throughout=True)
    ):
        return None
    ours, theirs = (nearest_outputs(*side) for side in sides)
    difference = agreement.difference(ours, theirs, tuple(left.output_names), side_phrases(left, right))
    note = f"these are the scores; after the Softmax, {difference}"
    return replace(found, left_probabilities=ours, right_probabilities=theirs, note=note)


def unconfirmed(agreement: Agreement) -> InputError:
    return unbounded(f"the scores differ, but not so that it breaks --compare {agreement} after the final Softmax")


def assumptions(left: Network, right: Network) -> dict[str, str]:
    ours, theirs = (described(network) or "none" for network in (left, right))
    return {TOPIC: ours} | ({} if ours == theirs else {f"right_{TOPIC}": theirs})
