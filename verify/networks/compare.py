"""Whether two feedforward networks agree on every input of a domain: exactly, in their argmax, or within a bound."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...model.errors import InputError, InternalError
from ...model.execution.budget import Budget
from ...model.io.domains import DomainLike, parse_domain
from ...model.networks import Network
from ...model.networks.choosing import require_finite_weights, under
from ...model.networks.sameness import same_operations
from ...model.numbers.values import Values, show_value
from ...model.questions.domains import EVERYWHERE
from ..results import Counterexample, Equivalence, TraceRow, with_caveats
from .agreement import Agreement
from .boxes import Boxes
from .cases import Case, Outcome, decide_all
from .cells.coarse import coarsened
from .coverage import Coverage, cover, input_formats, notice_nearest, only_of_the_left, saturation_note
from .grid import Box, Grid, grid_of
from .overflow import first_overflow, overflow_cases, past_the_format, replayed_overflow
from .pairing import mark_suspects, pair_words
from .probabilities import agreement as of_probabilities
from .probabilities.question import ProbabilityQuestion
from .question import BadInput, BoxQuestion
from .scope import require_feedforward
from .search.modest import modest_input
from .softmax import AfterSoftmax

SAME_KERNELS = {"same kernels": "operators without a known recipe are taken to run alike on both sides"}
_FIRST_LOOK = (
    2.0  # seconds for proving the scores equal, before probabilities are bounded; and for a better counterexample
)
_SMALL = 64.0  # the size of an input that is unlikely to saturate anything


@dataclass(frozen=True)
class _Sides:
    left: Network
    right: Network
    coverage: Coverage
    after_softmax: AfterSoftmax | None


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
    sides = _Sides(left, right, coverage, after_softmax)
    if after_softmax and after_softmax.is_bounded:
        result = _without_saturation(_of_probabilities(sides, after_softmax, engine, budget), sides, agreement, budget)
    else:
        result = _decided(sides, agreement, engine, budget)
        if after_softmax and result.counterexample and not result.counterexample.overflow:
            if (
                clear := of_probabilities.confirmed(result.counterexample, left, right, after_softmax.agreement)
            ) is None:
                raise of_probabilities.unconfirmed(after_softmax.agreement)
            result = replace(result, counterexample=clear)
    assumed = {"format": left.format.name} | (
        {} if left.format == right.format else {"right_format": right.format.name}
    )
    if left.format != right.format and len(coverage.grid.formats) == 1:
        assumed["input values"] = f"all of {left.format}; the right converts them"
    assumed |= {
        "domain": "all values" if domain is None else str(region),
        "compare": str(agreement),
        "ports": "paired by position",
    }
    result = replace(result, seconds=budget.elapsed, assumed=assumed | dict(result.assumed))
    alike = left.graph.has_leeway and result.verdict == "proved" and same_operations(left, right)
    return with_caveats(result, coverage.caveats | only_of_the_left(left, right) | (SAME_KERNELS if alike else {}))


def _of_probabilities(sides: _Sides, asked: AfterSoftmax, engine: str, budget: Budget) -> Equivalence:
    """A proof about the scores may do, and can use circuits. It gets all the time where bounds have little chance."""
    left, right, agreement, shortcut = sides.left, sides.right, asked.agreement, asked.shortcut

    def by_scores(budget: Budget) -> Equivalence | None:
        """None if the scores are known to settle nothing."""
        assert shortcut is not None
        result = _decided(sides, Agreement.of(shortcut.compare).between(left, right), engine, budget)
        if (found := result.counterexample) is None:
            return with_caveats(replace(result, assumed=shortcut.assumed), shortcut.proof_caveats)
        if found.overflow:
            return result
        is_certain = not (left.graph.has_leeway or right.graph.has_leeway)
        clear = of_probabilities.confirmed(found, left, right, agreement) if is_certain else None
        if clear is None:
            return None
        return replace(result, counterexample=clear, assumed=of_probabilities.assumptions(left, right))

    may_help = shortcut is not None
    if shortcut and (shortcut.compare == "exact" or engine != "auto"):
        is_brief = engine == "auto" and agreement.bound is not None
        first = by_scores(budget.within(min(_FIRST_LOOK, budget.remaining / 4)) if is_brief else budget)
        if first is not None and first.verdict != "unknown":
            return first
        may_help = is_brief and first is not None
    assumed = of_probabilities.assumptions(left, right)
    result = replace(_decided(sides, agreement, "auto" if shortcut else engine, budget, True), assumed=assumed)
    if result.verdict == "unknown" and may_help and budget.remaining:
        last = by_scores(budget.within(max(_FIRST_LOOK, 4 * budget.elapsed)))
        return result if last is None or last.verdict == "unknown" else last
    return result


def _without_saturation(result: Equivalence, sides: _Sides, agreement: Agreement, budget: Budget) -> Equivalence:
    """Where a network saturates, a runtime has no probabilities to show. So a small counterexample is better."""
    found, (low, high) = result.counterexample, sides.coverage.box
    if found is None or found.overflow or not any(first_overflow(n, found.input) for n in (sides.left, sides.right)):
        return result
    least, most = (np.clip(sides.coverage.grid.near(np.array([end])), low, high) for end in (-_SMALL, _SMALL))
    small = replace(sides, coverage=replace(sides.coverage, box=(least, most)))
    other = _decided(small, agreement, "auto", budget.within(min(_FIRST_LOOK, budget.remaining / 2)), True)
    return result if other.counterexample is None else replace(result, counterexample=other.counterexample)


def _decided(sides: _Sides, agreement: Agreement, engine: str, budget: Budget, normalised: bool = False) -> Equivalence:
    outcome, found = _outcome(sides, agreement, engine, budget, normalised)
    details = {
        name: getattr(outcome, name) for name in ("reason", "method", "proved_share", "best_bound", "statistics")
    }
    return Equivalence(outcome.verdict, outcome.engine, counterexample=found, **details)


def _outcome(
    sides: _Sides, agreement: Agreement, engine: str, budget: Budget, normalised: bool
) -> tuple[Outcome, Counterexample | None]:
    """A difference is looked for first. Where a side does not saturate, an overflow is then one too.

    If `normalised`, it is one between the outputs after the final Softmax.
    """
    left, right, coverage = sides.left, sides.right, sides.coverage
    cases = list(_cases(sides, agreement, engine, normalised))
    differences = len(cases)
    if not (left.saturates and right.saturates):
        if not normalised and same_operations(left, right):
            return Outcome("proved", "structure", {}, "the two networks are the same operations"), None
        if (input := past_the_format((left, right), coverage)) is not None:
            overflow = Outcome("refuted", "bounds", {}), _overflowing(left, right, input, None, coverage)
            return _instead_of_overflow(sides, cases, agreement, normalised, budget) or overflow
        cases += overflow_cases((left, right), coverage)
    outcome = decide_all(cases, engine, budget, modest=True)
    if outcome.case >= differences:
        outcome = outcome.modest or outcome
        assert outcome.input is not None
        return outcome, _overflowing(left, right, outcome.input, outcome.arithmetics[0], coverage)
    if outcome.input is None:
        return outcome, None
    plain = outcome.modest and _if_clear(sides, outcome.modest, agreement, normalised)
    return outcome, plain or _difference(sides, outcome, agreement, normalised)


def _instead_of_overflow(
    sides: _Sides, cases: list[Case], agreement: Agreement, normalised: bool, budget: Budget
) -> tuple[Outcome, Counterexample] | None:
    """Without a domain, nobody asked about an input that is too large for a side. So a real difference says more."""
    if not cases or sides.coverage.asked.intervals != EVERYWHERE.sized(sides.left.input_names):
        return None
    question = cases[0].question()
    if (bad := modest_input(question, BadInput(question.box[1], ()), budget)) is None:
        return None
    outcome = Outcome("refuted", "search", {}, input=question.grid.values(bad.point), arithmetics=bad.arithmetics)
    found = _if_clear(sides, outcome, agreement, normalised)
    return None if found is None else (outcome, found)


def _if_clear(sides: _Sides, outcome: Outcome, agreement: Agreement, normalised: bool) -> Counterexample | None:
    """An outcome's counterexample, if nothing overflows and it stands after any Softmax. So it keeps the verdict."""
    found, left, right = _difference(sides, outcome, agreement, normalised), sides.left, sides.right
    if found.overflow:
        return None
    if normalised or sides.after_softmax is None:
        return found
    is_certain = not (left.graph.has_leeway or right.graph.has_leeway)
    return (
        found if is_certain and of_probabilities.confirmed(found, left, right, sides.after_softmax.agreement) else None
    )


def _difference(sides: _Sides, outcome: Outcome, agreement: Agreement, normalised: bool) -> Counterexample:
    assert outcome.input is not None
    left, right = sides.left, sides.right
    shown = under(left, outcome.arithmetics[0]), under(right, outcome.arithmetics[1])
    found = _replayed(*shown, outcome.input, sides.coverage, agreement, normalised)
    if left.arithmetic.members or right.arithmetic.members:
        found = replace(found, arithmetic=outcome.arithmetics[0], right_arithmetic=outcome.arithmetics[1])
    return _with_overflow(found, left, right)


def _overflowing(
    left: Network, right: Network, input: Values, arithmetic: str | None, coverage: Coverage
) -> Counterexample:
    overflow = replayed_overflow(left, right, input, arithmetic, coverage)
    return Counterexample(input, 0, None, None, input_names=tuple(left.input_names), overflow=overflow)


def _with_overflow(found: Counterexample, left: Network, right: Network) -> Counterexample:
    for side, network, name in (("left", left, found.arithmetic), ("right", right, found.right_arithmetic)):
        if not network.saturates and (overflow := first_overflow(under(network, name), found.input)):
            return replace(found, overflow=f"on the {side}, {overflow}")
    return found


def require_alike(left: Network, right: Network) -> None:
    require_finite_weights(left, right)
    for side, network in (("left", left), ("right", right)):
        require_feedforward(network, f"the {side} network")
    for what, ours, theirs in (("inputs", left.inputs, right.inputs), ("outputs", left.outputs, right.outputs)):
        if len(ours) != len(theirs):
            raise InputError(
                f"the networks' {what} have different widths: {len(ours)} on the left and {len(theirs)} on the right; "
                f"compare networks with the same number of {what}"
            )


def _cases(sides: _Sides, agreement: Agreement, engine: str, normalised: bool) -> Iterator[Case]:
    """First the inputs that both formats hold, and then those in which a number lies past the narrower format."""
    left, right, coverage = sides.left, sides.right, sides.coverage
    kind = ProbabilityQuestion if normalised else BoxQuestion
    violations = (
        of_probabilities.violations(agreement, left, right) if normalised else agreement.violations(len(left.outputs))
    )

    def question(box: Box, grid: Grid) -> BoxQuestion:
        made = kind((left, right), grid, box, violations)
        if engine == "auto":
            pair_words(made)
            if agreement.tolerance == 0 and made.joint.may_share and not normalised:
                mark_suspects(made)
        return made

    (low, high), top = coverage.box, coverage.grid.shared_top
    shared = np.maximum(low, -top), np.minimum(high, top)
    if np.all(shared[0] <= shared[1]):
        grid, box = coarsened((left, right), grid_of(*coverage.grid.formats), shared)
        yield Case(partial(question, box, grid), Boxes.of(box))
    if past := list(_outside(coverage.box, top)):
        yield Case(partial(question, coverage.box, coverage.grid), Boxes.joined(past))


def _outside(box: Box, top: int) -> Iterator[Boxes]:
    """The part of a box in which some index is past ±top, in pieces: by the first such input, and by its sign."""
    low, high = box[0].copy(), box[1].copy()
    for k in np.flatnonzero((low < -top) | (high > top)).tolist():
        for first, last in ((low[k], min(high[k], -top - 1)), (max(low[k], top + 1), high[k])):
            if first <= last:
                piece = low.copy(), high.copy()
                piece[0][k], piece[1][k] = first, last
                yield Boxes.of(piece)
        low[k], high[k] = max(low[k], -top), min(high[k], top)
        if low[k] > high[k]:
            return


def _replayed(
    left: Network, right: Network, input: Values, coverage: Coverage, agreement: Agreement, normalised: bool
) -> Counterexample:
    ours, theirs = (network.start(tuple(map(network.format.round, input))).printed() for network in (left, right))
    names, rounds = tuple(left.output_names), [int(network.layers[1].max()) for network in (left, right)]
    trace = (TraceRow(0, rounds[0], rounds[1], ours, theirs),)
    ran = Counterexample(input, 0, ours, theirs, None, trace, tuple(left.input_names), names)
    if normalised:
        found = of_probabilities.confirmed(ran, left, right, agreement)
    else:
        found = replace(ran, note=agreement.difference(ours, theirs, names))
    if found is None or found.note is None or not coverage.allows(input):
        raise InternalError(f"the counterexample {', '.join(map(show_value, input))} does not replay")
    return replace(found, note="; ".join(filter(None, [found.note, saturation_note(input, left.format, right.format)])))
