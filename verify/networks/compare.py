"""Whether two feedforward networks agree on every input of a domain: exactly, in their argmax, or within a bound."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ...model.budget import Budget
from ...model.domains import EVERYWHERE
from ...model.errors import InputError, InternalError
from ...model.io.domains import DomainLike, parse_domain
from ...model.networks import Network
from ...model.numbers.activations import built_in
from ...model.numbers.values import Values, show_value
from ..results import Counterexample, Equivalence, TraceRow, with_caveats
from .agreement import Agreement
from .boxes import Boxes
from .cases import Case, decide_all
from .coverage import Coverage, cover, notice_nearest, saturation_note
from .grid import Box, Grid
from .overflow import first_overflow
from .pairing import mark_suspects, pair_nodes
from .probabilities import clearest_input, confirmed, unconfirmed
from .question import Question
from .scope import ARITHMETIC, require_feedforward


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
    _require_alike(left, right)
    region = EVERYWHERE if domain is None else parse_domain(domain)
    coverage = cover(region, (left.format, right.format), left.input_names)
    notice_nearest(coverage.caveats)
    outcome = decide_all(list(_cases(left, right, coverage, agreement, engine)), engine, budget)
    found = None if outcome.input is None else _replayed(left, right, outcome.input, coverage, agreement)
    if found and after_softmax:
        found = _after_softmax(found, left, right, coverage, after_softmax, budget)
    assumed = {"format": left.format.name} | (
        {} if left.format == right.format else {"right_format": right.format.name}
    )
    assumed |= {
        "domain": "all values" if domain is None else str(region),
        "compare": str(agreement),
        "ports": "paired by position",
        "arithmetic": ARITHMETIC,
    }
    details = {name: getattr(outcome, name) for name in ("reason", "method", "proved_share", "statistics")}
    result = Equivalence(
        outcome.verdict, outcome.engine, budget.elapsed, counterexample=found, assumed=assumed, **details
    )
    return with_caveats(result, coverage.caveats)


def _require_alike(left: Network, right: Network) -> None:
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

    def question(networks: Sequence[Network], box: Box, grid: Grid | None) -> Question:
        made = Question.of(networks, box, violations, grid)
        if engine == "auto":
            pair_nodes(made)
            if agreement.tolerance == 0 and made.joint.may_share:
                mark_suspects(made)
        return made

    (low, high), top = coverage.box, coverage.grid.shared_top
    shared = np.maximum(low, -top), np.minimum(high, top)
    if np.all(shared[0] <= shared[1]):
        yield Case(partial(question, (left, right), shared, None), Boxes.of(shared))
    if past := list(_outside(coverage.box, top)):
        # Every agreement is symmetric, so the wider network may come first, as the grid wants.
        ordered = [_converting(network) for network in sorted((left, right), key=lambda n: -n.format.largest)]
        yield Case(partial(question, ordered, coverage.box, coverage.grid), Boxes.joined(past))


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


def _converting(network: Network) -> Network:
    """The same function, but each former input is now 1 times a new input. That product is where it saturates."""
    count, nodes, fmt = len(network.inputs), len(network.names), network.format
    fresh, places = np.arange(nodes, nodes + count, dtype=np.int32), network.starts[network.inputs]
    degrees, biases, activation_of = np.diff(network.starts), network.biases.copy(), network.activation_of.copy()
    degrees[network.inputs], biases[network.inputs], activation_of[network.inputs] = 1, 0, len(network.activations)
    by_node = np.argsort(network.inputs)
    return replace(
        network,
        names=(*network.names, *network.input_names),
        starts=np.cumsum(np.pad(degrees, (1, count))),
        sources=np.insert(network.sources, places[by_node], fresh[by_node]),
        weights=np.insert(network.weights, places, fmt.ordinal(Fraction(1))),
        biases=np.pad(biases, (0, count)),
        initial=np.pad(network.initial, (0, count)),
        activations=(*network.activations, built_in("identity", fmt)),
        activation_of=np.pad(activation_of, (0, count)),
        inputs=fresh,
    )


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
