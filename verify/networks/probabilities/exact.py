"""What a network's file may return for given scores, in fractions. Every witness is judged here."""

from collections.abc import Mapping, Sequence
from decimal import Context, Decimal
from fractions import Fraction

from ....model.numbers.values import Values, shortened
from ....model.questions.properties import Clause, Comparison
from .allowance import Softmax

Range = tuple[Fraction, Fraction]

_CONTEXT = Context(50)  # its exp and ln are correctly rounded
_DOUBT = Fraction(1, 10**40)  # far more than those roundings
_LEAST_POWER = -150  # the exponential of anything less counts as between 0 and that of this
_DIGITS = 13  # of the ends of a range, which are rounded outwards


def points(values: Sequence[Fraction]) -> list[Range]:
    return [(value, value) for value in values]


def allowed_outputs(softmaxes: Sequence[Softmax], scores: Sequence[Range]) -> list[Range] | None:
    """The least and the greatest that each output may be, for scores in these ranges. None if one may overflow."""
    outputs = list(scores)
    for softmax in softmaxes:
        for k, (low, high) in zip(softmax.outputs, _true_results(softmax, scores), strict=True):
            least = shortened(low - softmax.error_at(low), up=False, digits=_DIGITS)
            most = shortened(high + softmax.error_at(high), up=True, digits=_DIGITS)
            if softmax.overflows and least < softmax.floor:
                return None
            outputs[k] = softmax.clamped(least, most)
    return outputs


def nearest_outputs(softmaxes: Sequence[Softmax], scores: Values) -> Values:
    """The true results, each rounded into its format. That is among what the error allows."""
    outputs = list(scores)
    for softmax in softmaxes:
        for k, (low, _) in zip(softmax.outputs, _true_results(softmax, points(scores)), strict=True):
            outputs[k] = softmax.format.value(softmax.format.nearest(low))
    return tuple(outputs)


def least_distance(left: Sequence[Range] | None, right: Sequence[Range] | None) -> Fraction:
    """How far some two outputs are apart, whatever the error."""
    if left is None or right is None:
        return Fraction(0)
    return max(max(a[0] - b[1], b[0] - a[1], Fraction(0)) for a, b in zip(left, right, strict=True))


def holds_within(clauses: Sequence[Clause], ranges: Mapping[str, Sequence[Range]], *, throughout: bool) -> bool:
    """Whether each comparison of some clause holds for all values in the ranges; or else, for some."""

    def holds(comparison: Comparison) -> bool:
        ends = (c * ranges[kind][k][(c < 0) == throughout] for (kind, k), c in comparison.terms)
        total = sum(ends, comparison.constant)
        return total > 0 if comparison.strict else total >= 0

    return any(all(map(holds, clause)) for clause in clauses)


def _true_results(softmax: Softmax, scores: Sequence[Range]) -> list[Range]:
    """A result rises with its own score, and falls with each other."""
    own = [(scores[k][0] * softmax.beta, scores[k][1] * softmax.beta) for k in softmax.outputs]
    greatest = max(high for _, high in own)
    own = [(low - greatest, high - greatest) for low, high in own]
    powers = {end: _exponential(end) for ends in own for end in ends}
    least_total, most_total = sum(powers[low][0] for low, _ in own), sum(powers[high][1] for _, high in own)
    results = []
    for low, high in own:
        most = most_total - powers[high][1] + powers[low][1]  # the sum where this result is least
        least = least_total - powers[low][0] + powers[high][0]
        if softmax.log:
            above = min(high - _logarithm(least) + _DOUBT, Fraction(0)) if least else Fraction(0)
            results.append((low - _logarithm(most) - _DOUBT, above))
        else:
            results.append((powers[low][0] / most, min(powers[high][1] / least, Fraction(1)) if least else Fraction(1)))
    return results


def _exponential(power: Fraction) -> Range:
    near = Fraction(_CONTEXT.exp(_decimal(max(power, Fraction(_LEAST_POWER)))))
    return near * (1 - _DOUBT) * (power >= _LEAST_POWER), near * (1 + _DOUBT)


def _logarithm(number: Fraction) -> Fraction:
    return Fraction(_CONTEXT.ln(_decimal(number)))


def _decimal(number: Fraction) -> Decimal:
    return _CONTEXT.divide(number.numerator, number.denominator)
