"""From two networks and a domain to their distance, with its witness replayed."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from ....model.errors import InternalError
from ....model.execution.budget import Budget, progress
from ....model.networks import Network
from ....model.networks.choosing import under, unmodelled
from ....model.numbers.values import shortened, show_value
from ....model.questions.domains import EVERYWHERE, Domain
from ...results import Distance, Gap, with_caveats
from .. import softmax
from ..cases import decide_all
from ..cells.coarse import coarsened
from ..compare import require_alike
from ..coverage import Coverage, cover, notice_nearest, only_of_the_left
from ..deciding import RESERVE, method_of
from ..grid import Grid
from ..overflow import overflow_cases, past_the_format, replayed_overflow
from ..pairing import pair_words
from .measuring import Estimate, estimates
from .record import DistanceQuestion


def measure_distance(
    left: Network,
    right: Network,
    domain: Domain | None,
    gap: Fraction,
    scores: bool,
    budget: Budget,
    report: Callable[[Distance], None],
) -> Distance:
    """Each estimate on the way is reported, as what holds if the work is stopped there."""
    require_alike(left, right)
    if (left.softmax or right.softmax) and not scores:
        raise softmax.refusal("a distance between probabilities needs the final Softmax, which is left off")
    coverage = cover(domain or EVERYWHERE, [left.format], left.input_names)
    notice_nearest(coverage.caveats)
    caveats = coverage.caveats | only_of_the_left(left, right)
    caveats |= softmax.ABOUT_SCORES if left.softmax or right.softmax else {}
    assumed = {"format": left.format.name}
    if right.format != left.format:
        assumed |= {"right_format": right.format.name, "input values": f"all of {left.format}; the right converts them"}
    assumed |= {"domain": "all values" if domain is None else str(domain), "ports": "paired by position"}

    def finished(result: Distance) -> Distance:
        return with_caveats(replace(result, seconds=round(budget.elapsed, 3), assumed=assumed), caveats)

    if (overflow := _unless_in_range(left, right, coverage, budget)) is not None:
        return finished(overflow)
    if missing := next(filter(None, map(unmodelled, (*left.members, *right.members))), None):
        caveats["lower bound"] = f"{missing}, so the runtime need not attain the lower bound"
    question = DistanceQuestion((left, right), *coarsened((left, right), coverage.grid, coverage.box), gap)
    pair_words(question)
    result = Distance("unknown", "bounds", reason="time limit")
    for estimate in estimates(question, Budget(budget.deadline - min(RESERVE, budget.remaining / 8), budget.started)):
        result = finished(_as_result(estimate, _replayed(left, right, coverage, question.grid, estimate), gap))
        lower, upper = float(shortened(estimate.record.lower, up=False)), float(min(estimate.upper, Fraction(10**300)))
        progress(f"the distance is from {lower:g} to {upper:g}")
        report(result)
    return result


def _unless_in_range(left: Network, right: Network, coverage: Coverage, budget: Budget) -> Distance | None:
    """Where a runtime overflows there is no distance."""
    input, arithmetic = past_the_format((left, right), coverage), None
    if input is None and (cases := list(overflow_cases((left, right), coverage))):
        outcome = decide_all(cases, "auto", budget)
        if outcome.verdict == "unknown":
            return Distance("unknown", outcome.engine, reason=f"an overflow was not ruled out: {outcome.reason}")
        input, arithmetic = outcome.input, next(iter(outcome.arithmetics), None)
    if input is None:
        return None
    overflow = replayed_overflow(left, right, input, arithmetic, coverage)
    return Distance("refuted", "bounds", witness=Gap(input, None, None, tuple(left.input_names), overflow=overflow))


def _replayed(left: Network, right: Network, coverage: Coverage, grid: Grid, estimate: Estimate) -> Gap:
    assert estimate.record.witness is not None
    point, names = estimate.record.witness
    input = grid.values(point)
    ours, theirs = (
        under(network, name).start(tuple(map(network.format.round, input))).printed()
        for network, name in zip((left, right), names, strict=True)
    )
    attained = max(abs(y - z) for y, z in zip(ours, theirs, strict=True))
    if attained != estimate.record.lower or not coverage.allows(input):
        raise InternalError(f"the witness {', '.join(map(show_value, input))} does not replay")
    return Gap(input, ours, theirs, tuple(left.input_names), tuple(left.output_names), *names)


def _as_result(estimate: Estimate, witness: Gap, gap: Fraction) -> Distance:
    lower, upper = estimate.record.lower, estimate.upper
    result = Distance(
        "proved", "bounds", lower, upper, witness, method=method_of(estimate.counts), statistics=dict(estimate.counts)
    )
    if upper <= (1 + gap) * lower:
        return result
    leeway = "the bounds must allow for orders of summation in which no input was seen to differ so much"
    return replace(result, verdict="unknown", reason=leeway if estimate.is_final else "time limit")
