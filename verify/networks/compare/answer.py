"""From two networks and a domain to a verdict."""

from dataclasses import replace

import numpy as np

from ....model.errors import InputError
from ....model.execution.budget import Budget
from ....model.io.domains import DomainLike, parse_domain
from ....model.networks import Network
from ....model.networks.sameness import same_operations
from ....model.questions.domains import EVERYWHERE
from ...results import Counterexample, Equivalence, with_caveats
from ..agreement import Agreement
from ..coverage import cover, input_formats, notice_nearest, only_of_the_left
from ..fitting import require_alike
from ..overflow import first_overflow, overflow_cases, past_the_format
from ..probabilities import agreement as of_probabilities
from ..question import BadInput
from ..scheduling.cases import Case, Outcome, decide_all
from ..search.modest import modest_input
from ..softmax import AfterSoftmax, ScorePlan, order_caveats
from .counterexamples import of_clear_difference, of_difference, of_overflow
from .pair import NetworkPair, difference_cases

SAME_KERNELS = {"same kernels": "operators without a known recipe are taken to run alike on both sides"}
_FIRST_LOOK = 2.0  # seconds for a proof by the scores before probabilities are bounded, or for a better counterexample
_SMALL = 64.0  # the size of an input that is unlikely to saturate anything


def compare_networks(
    left: Network,
    right: Network,
    *,
    domain: DomainLike | None,
    compare: str,
    engine: str,
    budget: Budget,
    after_softmax: AfterSoftmax | None = None,
) -> Equivalence:
    """Inputs and outputs are paired by position. They are the scores, unless `after_softmax` says otherwise."""
    agreement = Agreement.of(compare).between(left, right)
    require_alike(left, right)
    region = EVERYWHERE if domain is None else parse_domain(domain)
    coverage = cover(region, input_formats(left, right), left.input_names)
    notice_nearest(coverage.caveats)
    only_ties = after_softmax is not None and after_softmax.only_ties
    pair = NetworkPair(left, right, coverage, agreement, None if only_ties else after_softmax)
    if after_softmax and after_softmax.is_bounded:
        pair = replace(pair, agreement=after_softmax.agreement, normalised=True)
        result = _without_saturation(pair, _of_probabilities(pair, after_softmax.shortcut, engine, budget), budget)
    else:
        result = _confirmed_after_softmax(pair, _decided(pair, engine, budget))
    if only_ties and _may_tie(pair, result.counterexample):
        result = with_caveats(result, order_caveats(left, right))
    assumed = _formats(pair) | {
        "domain": "all values" if domain is None else str(region),
        "compare": str(agreement),
        "ports": "paired by position",
    }
    result = replace(result, seconds=budget.elapsed, assumed=assumed | dict(result.assumed))
    alike = left.graph.has_leeway and result.verdict == "proved" and same_operations(left, right)
    return with_caveats(result, coverage.caveats | only_of_the_left(left, right) | (SAME_KERNELS if alike else {}))


def _formats(pair: NetworkPair) -> dict[str, str]:
    """For `assumed`."""
    ours, theirs = pair.left.format, pair.right.format
    if ours == theirs:
        return {"format": ours.name}
    converted = {"input values": f"all of {ours}; the right converts them"}
    return {"format": ours.name, "right_format": theirs.name} | ({} if pair.coverage.grid.formats[1:] else converted)


def _decided(pair: NetworkPair, engine: str, budget: Budget) -> Equivalence:
    """A difference is looked for first. Where a side does not saturate, an overflow is then one too."""
    networks, cases = (pair.left, pair.right), list(difference_cases(pair, engine))
    differences = len(cases)
    if not all(network.saturates for network in networks):
        if not pair.normalised and same_operations(*networks):
            return Equivalence("proved", "structure", method="the two networks are the same operations")
        if (input := past_the_format(networks, pair.coverage)) is not None:
            if (found := _instead_of_overflow(pair, cases, budget)) is not None:
                return Equivalence("refuted", "search", counterexample=found)
            return Equivalence("refuted", "bounds", counterexample=of_overflow(pair, input, None))
        cases += overflow_cases(networks, pair.coverage)
    outcome = decide_all(cases, engine, budget, modest=True)
    if outcome.input is None:
        found = None
    elif outcome.case >= differences:
        plainest = outcome.modest or outcome
        assert plainest.input is not None
        found = of_overflow(pair, plainest.input, plainest.arithmetics[0])
    else:
        found = (outcome.modest and of_clear_difference(pair, outcome.modest)) or of_difference(pair, outcome)
    return replace(outcome.as_result(Equivalence), counterexample=found)


def _instead_of_overflow(pair: NetworkPair, cases: list[Case], budget: Budget) -> Counterexample | None:
    """Without a domain, nobody asked about an input that is too large for a side. So a real difference says more."""
    if not cases or pair.coverage.asked.intervals != EVERYWHERE.sized(pair.left.input_names):
        return None
    question = cases[0].question()
    if (bad := modest_input(question, BadInput(question.box[1], ()), budget)) is None:
        return None
    outcome = Outcome("refuted", "search", {}, input=question.grid.values(bad.point), arithmetics=bad.arithmetics)
    return of_clear_difference(pair, outcome)


def _confirmed_after_softmax(pair: NetworkPair, result: Equivalence) -> Equivalence:
    """Where the scores were compared in place of a Softmax's outputs, a difference must show in those too."""
    found, asked = result.counterexample, pair.after_softmax
    if asked is None or found is None or found.overflow:
        return result
    if (clear := of_probabilities.confirmed(found, pair.left, pair.right, asked.agreement)) is None:
        raise of_probabilities.unconfirmed(asked.agreement)
    return replace(result, counterexample=clear)


def _may_tie(pair: NetworkPair, found: Counterexample | None) -> bool:
    """Whether a runtime's probabilities may agree, though these scores do not."""
    if found is None or found.overflow:
        return False
    try:
        return of_probabilities.confirmed(found, pair.left, pair.right, pair.agreement) is None
    except InputError:  # the error of this Softmax is not known
        return True


def _of_probabilities(pair: NetworkPair, shortcut: ScorePlan | None, engine: str, budget: Budget) -> Equivalence:
    """A proof about the scores may do, and can use circuits. It gets all the time where bounds have little chance."""
    may_help = True
    if shortcut and (shortcut.compare == "exact" or engine != "auto"):
        is_brief = engine == "auto" and pair.agreement.bound is not None
        allowed = budget.within(min(_FIRST_LOOK, budget.remaining / 4)) if is_brief else budget
        first = _by_scores(pair, shortcut, engine, allowed)
        if first is not None and first.verdict != "unknown":
            return first
        may_help = is_brief and first is not None
    assumed = of_probabilities.assumptions(pair.left, pair.right)
    result = replace(_decided(pair, "auto" if shortcut else engine, budget), assumed=assumed)
    if shortcut and may_help and result.verdict == "unknown" and budget.remaining:
        last = _by_scores(pair, shortcut, engine, budget.within(max(_FIRST_LOOK, 4 * budget.elapsed)))
        return result if last is None or last.verdict == "unknown" else last
    return result


def _by_scores(pair: NetworkPair, shortcut: ScorePlan, engine: str, budget: Budget) -> Equivalence | None:
    """None if the scores are known to settle nothing."""
    left, right = pair.left, pair.right
    scores = replace(pair, agreement=Agreement.of(shortcut.compare).between(left, right), normalised=False)
    result = _decided(scores, engine, budget)
    if (found := result.counterexample) is None:
        return with_caveats(replace(result, assumed=shortcut.assumed), shortcut.proof_caveats)
    if found.overflow:
        return result
    if pair.has_leeway or (clear := of_probabilities.confirmed(found, left, right, pair.agreement)) is None:
        return None
    return replace(result, counterexample=clear, assumed=of_probabilities.assumptions(left, right))


def _without_saturation(pair: NetworkPair, result: Equivalence, budget: Budget) -> Equivalence:
    """Where a network saturates, a runtime has no probabilities to show. So a small counterexample is better."""
    found, (low, high) = result.counterexample, pair.coverage.box
    if found is None or found.overflow or not any(first_overflow(n, found.input) for n in (pair.left, pair.right)):
        return result
    least, most = (np.clip(pair.coverage.grid.near(np.array([end])), low, high) for end in (-_SMALL, _SMALL))
    small = replace(pair, coverage=replace(pair.coverage, box=(least, most)))
    other = _decided(small, "auto", budget.within(min(_FIRST_LOOK, budget.remaining / 2)))
    return result if other.counterexample is None else replace(result, counterexample=other.counterexample)
