"""Whether two feedforward networks agree on every input of a domain: exactly, in their argmax, or within a bound."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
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
from .probabilities import clearest_input, confirmed, unconfirmed
from .question import BoxQuestion
from .scope import require_feedforward

_BY_STRUCTURE = "structure"
_SAME_KERNELS = {"same kernels": "operators without a known recipe are taken to run alike on both sides"}


def compare_networks(
    left: Network,
    right: Network,
    *,
    domain: DomainLike | None,
    compare: str,
    engine: str,
    budget: Budget,
    after_softmax: Agreement | None = None,
) -> Equivalence:
    """Inputs and outputs are paired by position. A counterexample must also break `after_softmax`, if given."""
    agreement = Agreement.of(compare)
    require_alike(left, right)
    region = EVERYWHERE if domain is None else parse_domain(domain)
    coverage = cover(region, input_formats(left, right), left.input_names)
    notice_nearest(coverage.caveats)
    outcome, found = _decided(left, right, coverage, agreement, engine, budget)
    if found and after_softmax and not found.overflow:
        shown = under(left, found.arithmetic), under(right, found.right_arithmetic)
        clear = _after_softmax(found, *shown, coverage, after_softmax, budget)
        named = replace(clear, arithmetic=found.arithmetic, right_arithmetic=found.right_arithmetic)
        found = _with_overflow(named, left, right)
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
    details = {name: getattr(outcome, name) for name in ("reason", "method", "proved_share", "statistics")}
    result = Equivalence(
        outcome.verdict, outcome.engine, budget.elapsed, counterexample=found, assumed=assumed, **details
    )
    alike = outcome.engine == _BY_STRUCTURE and left.graph.has_leeway
    return with_caveats(result, coverage.caveats | only_of_the_left(left, right) | (_SAME_KERNELS if alike else {}))


def _decided(
    left: Network, right: Network, coverage: Coverage, agreement: Agreement, engine: str, budget: Budget
) -> tuple[Outcome, Counterexample | None]:
    """A difference is looked for first. Where a side does not saturate, an overflow is then one too."""
    cases = list(_cases(left, right, coverage, agreement, engine))
    differences = len(cases)
    if not (left.saturates and right.saturates):
        if same_operations(left, right):
            return Outcome("proved", _BY_STRUCTURE, {}, "the two networks are the same operations"), None
        if (input := past_the_format((left, right), coverage)) is not None:
            return Outcome("refuted", "bounds", {}), _overflowing(left, right, input, None, coverage)
        cases += overflow_cases((left, right), coverage)
    outcome = decide_all(cases, engine, budget)
    if outcome.input is None:
        return outcome, None
    if outcome.case >= differences:
        return outcome, _overflowing(left, right, outcome.input, outcome.arithmetics[0], coverage)
    shown = under(left, outcome.arithmetics[0]), under(right, outcome.arithmetics[1])
    found = _replayed(*shown, outcome.input, coverage, agreement)
    if left.arithmetic.members or right.arithmetic.members:
        found = replace(found, arithmetic=outcome.arithmetics[0], right_arithmetic=outcome.arithmetics[1])
    return outcome, _with_overflow(found, left, right)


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


def _cases(left: Network, right: Network, coverage: Coverage, agreement: Agreement, engine: str) -> Iterator[Case]:
    """First the inputs that both formats hold, and then those in which a number lies past the narrower format."""
    violations = agreement.violations(len(left.outputs))

    def question(box: Box, grid: Grid) -> BoxQuestion:
        made = BoxQuestion((left, right), grid, box, violations)
        if engine == "auto":
            pair_words(made)
            if agreement.tolerance == 0 and made.joint.may_share:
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


def _replayed(left: Network, right: Network, input: Values, coverage: Coverage, agreement: Agreement) -> Counterexample:
    found = _difference(left, right, input, agreement)
    if found is None or not coverage.allows(input):
        raise InternalError(f"the counterexample {', '.join(map(show_value, input))} does not replay")
    return found


def _difference(left: Network, right: Network, input: Values, agreement: Agreement) -> Counterexample | None:
    ours, theirs = (network.start(tuple(map(network.format.round, input))).printed() for network in (left, right))
    names = tuple(left.output_names)
    if (note := agreement.difference(ours, theirs, names)) is None:
        return None
    note = "; ".join(filter(None, [note, saturation_note(input, left.format, right.format)]))
    rounds = [int(network.layers[1].max()) for network in (left, right)]
    trace = (TraceRow(0, rounds[0], rounds[1], ours, theirs),)
    return Counterexample(input, 0, ours, theirs, None, trace, tuple(left.input_names), names, note)


def _after_softmax(
    found: Counterexample, left: Network, right: Network, coverage: Coverage, agreement: Agreement, budget: Budget
) -> Counterexample:
    """From an input on which the scores differ, one on which the real outputs break the agreement; or a refusal."""
    with np.errstate(all="ignore"):
        first = confirmed(found, left, right, agreement)
        # After an overflow a runtime has no probabilities to show, so another input is better.
        if first and not any(first_overflow(network, found.input) for network in (left, right)):
            return first
        input = clearest_input(left, right, coverage, found.input, agreement, budget)
        other = _difference(left, right, input, Agreement(Fraction(0))) if coverage.allows(input) else None
        if clear := (other and confirmed(other, left, right, agreement)) or first:
            return clear
    raise unconfirmed(agreement)
