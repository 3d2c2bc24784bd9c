"""From two networks and a domain to their distance, with its witness replayed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ....model.errors import InternalError, OutOfBudget
from ....model.execution.budget import Budget, progress
from ....model.networks import Network
from ....model.networks.caveats import unmodelled
from ....model.networks.choosing import under
from ....model.numbers.values import shortened, show_value
from ....model.questions.domains import EVERYWHERE, Domain
from ...describing import ports_of
from ...results import Distance, Gap, with_caveats
from .. import softmax
from ..boxes import Boxes
from ..cells.coarse import coarsened
from ..compare.answer import SAME_KERNELS
from ..coverage import Coverage, cover, notice_nearest, only_of_the_left
from ..fitting import require_alike
from ..overflow import overflow_cases, past_the_format, replayed_overflow
from ..partners.pairing import pair_words
from ..probabilities.agreement import assumptions
from ..probabilities.exact import nearest_outputs
from ..question import BoxQuestion
from ..scheduling.cases import Case, decide_all
from ..scheduling.decisions import method_of
from ..scheduling.pacing import deadline_for_work
from .measuring import Estimate, estimates
from .of_probabilities import ProbabilityDistance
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
    normalised = bool(left.softmax or right.softmax) and not scores
    coverage = cover(domain or EVERYWHERE, [left.format], left.input_names)
    notice_nearest(coverage.caveats)
    caveats = coverage.caveats | only_of_the_left(left, right)
    caveats |= softmax.ABOUT_SCORES if (left.softmax or right.softmax) and scores else {}
    assumed = {"format": left.format.name}
    if right.format != left.format:
        assumed |= {"right_format": right.format.name, "input values": f"all of {left.format}; the right converts them"}
    assumed |= {"domain": "all values" if domain is None else str(domain), "ports": "paired by position"}
    assumed |= assumptions(left, right) if normalised else {}

    def finished(result: Distance) -> Distance:
        if result.witness is not None:
            result = replace(result, witness=replace(result.witness, ports=ports_of((left, right), left.input_names)))
        return with_caveats(replace(result, seconds=round(budget.elapsed, 3), assumed=assumed), caveats)

    if (overflow := _unless_in_range(left, right, coverage, budget)) is not None:
        return finished(overflow)
    if normalised:
        _require_logarithms_in_range((left, right), coverage, budget)
    if missing := next(filter(None, map(unmodelled, (*left.members, *right.members))), None):
        caveats["lower bound"] = f"{missing}, so the runtime need not attain the lower bound"
    kind = ProbabilityDistance if normalised else DistanceQuestion
    question = kind((left, right), *coarsened((left, right), coverage.grid, coverage.box), gap)
    if isinstance(question, ProbabilityDistance) and question.endings.same_scores and question.joint.has_leeway:
        caveats |= SAME_KERNELS
    pair_words(question)
    result = Distance("unknown", "bounds", reason="time limit")
    for estimate in estimates(question, Budget(deadline_for_work(budget), budget.started)):
        result = finished(_as_result(question, estimate, _replayed(question, coverage, estimate)))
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


def _require_logarithms_in_range(networks: Sequence[Network], coverage: Coverage, budget: Budget) -> None:
    """An infinity has no distance, and a runtime's LogSoftmax gives one where two scores are too far apart."""
    for network in networks:
        if not network.saturates and any(group.log for group in network.softmax):
            grid, box = coarsened([network], coverage.grid, coverage.box)
            case = Case(partial(BoxQuestion, [network], grid, box, softmax.may_overflow(network)), Boxes.of(box))
            if (outcome := decide_all([case], "auto", budget)).verdict == "unknown":
                raise OutOfBudget(f"an overflow was not ruled out: {outcome.reason}")
            if outcome.verdict == "refuted":
                raise softmax.too_near_the_end(network)


def _replayed(question: DistanceQuestion, coverage: Coverage, estimate: Estimate) -> Gap:
    assert estimate.record.witness is not None
    point, names = estimate.record.witness
    (left, right), input = question.networks, question.grid.values(point)
    ours, theirs = (
        under(network, name).start(tuple(map(network.format.round, input))).printed()
        for network, name in zip((left, right), names, strict=True)
    )
    if question.attained(ours, theirs) != estimate.record.lower or not coverage.allows(input):
        raise InternalError(f"the witness {', '.join(map(show_value, input))} does not replay")
    gap = Gap(input, ours, theirs, tuple(left.input_names), tuple(left.output_names), names[0], names[1])
    if not isinstance(question, ProbabilityDistance):
        return gap
    returned = list(map(nearest_outputs, question.endings.sides, (ours, theirs)))
    return replace(gap, left=returned[0], right=returned[1], left_scores=ours, right_scores=theirs)


def _as_result(question: DistanceQuestion, estimate: Estimate, witness: Gap) -> Distance:
    lower, upper = estimate.record.lower, estimate.upper
    result = Distance(
        "proved", "bounds", lower, upper, witness, method=method_of(estimate.counts), statistics=dict(estimate.counts)
    )
    if upper <= (1 + question.gap) * lower:
        return result
    return replace(result, verdict="unknown", reason=question.why_unprovable if estimate.is_final else "time limit")
