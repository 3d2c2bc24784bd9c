"""An input on which two networks were found to differ or to overflow, replayed and put into words."""

from dataclasses import replace

from ....model.errors import InternalError
from ....model.networks.choosing import under
from ....model.numbers.values import Values, show_value
from ...results import Counterexample, TraceRow
from ...side_names import side_phrases
from ..coverage import saturation_note
from ..overflow import first_overflow, replayed_overflow
from ..probabilities.agreement import confirmed
from ..scheduling.cases import Outcome
from .pair import NetworkPair


def of_difference(pair: NetworkPair, outcome: Outcome) -> Counterexample:
    assert outcome.input is not None
    found = _replayed(pair, outcome.input, outcome.arithmetics)
    if pair.left.arithmetic.members or pair.right.arithmetic.members:
        found = replace(found, arithmetic=outcome.arithmetics[0], right_arithmetic=outcome.arithmetics[1])
    return _with_overflow(pair, found)


def of_clear_difference(pair: NetworkPair, outcome: Outcome) -> Counterexample | None:
    """The same, if nothing overflows and it stands after any Softmax. So it keeps the verdict."""
    found = of_difference(pair, outcome)
    if found.overflow:
        return None
    if pair.normalised or pair.after_softmax is None:
        return found
    stands = not pair.has_leeway and confirmed(found, pair.left, pair.right, pair.after_softmax.agreement)
    return found if stands else None


def of_overflow(pair: NetworkPair, input: Values, arithmetic: str | None) -> Counterexample:
    overflow = replayed_overflow(pair.left, pair.right, input, arithmetic, pair.coverage)
    return Counterexample(input, 0, None, None, input_names=tuple(pair.left.input_names), overflow=overflow)


def _replayed(pair: NetworkPair, input: Values, arithmetics: tuple[str, ...]) -> Counterexample:
    left, right = networks = pair.left, pair.right
    ours, theirs = (
        under(network, name).start(tuple(map(network.format.round, input))).printed()
        for network, name in zip(networks, arithmetics, strict=True)
    )
    names, rounds = tuple(left.output_names), [int(network.layers[1].max()) for network in networks]
    trace = (TraceRow(0, rounds[0], rounds[1], ours, theirs),)
    ran = Counterexample(input, 0, ours, theirs, trace=trace, input_names=tuple(left.input_names), output_names=names)
    if pair.normalised:
        found = confirmed(ran, left, right, pair.agreement)
    else:
        found = replace(ran, note=pair.agreement.difference(ours, theirs, names, side_phrases(left, right)))
    if found is None or found.note is None or not pair.coverage.allows(input):
        raise InternalError(f"the counterexample {', '.join(map(show_value, input))} does not replay")
    return replace(found, note="; ".join(filter(None, [found.note, saturation_note(input, left.format, right.format)])))


def _with_overflow(pair: NetworkPair, found: Counterexample) -> Counterexample:
    networks, arithmetics = (pair.left, pair.right), (found.arithmetic, found.right_arithmetic)
    for side, network, name in zip(side_phrases(*networks), networks, arithmetics, strict=True):
        if not network.saturates and (overflow := first_overflow(under(network, name), found.input)):
            return replace(found, overflow=f"{side}, {overflow}")
    return found
