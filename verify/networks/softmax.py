"""When a question about a network's scores has the same answer as that about the Softmax which its file ends in.

The Softmax is taken as exact. It then keeps the order within a group, and two groups of scores have the same
probabilities if and only if they differ by one constant. Nothing else carries over, and is left to
`probabilities`, which bounds the Softmax itself.
"""

from dataclasses import dataclass, field, replace
from fractions import Fraction

from ...model.base import Model
from ...model.errors import InputError
from ...model.networks import Network
from ...model.numbers.floats import FloatFormat
from ...model.numbers.polynomials import pairwise_sum
from ...model.questions.properties import Clause, Comparison, Property
from .agreement import Agreement

TOPIC = "softmax"
ABOUT_SCORES = {TOPIC: "the final Softmax is left off, so this is about the scores"}
"""The caveat."""
_IN_INTEGERS = "the final Softmax is left off, and beside integers each runtime has its own tables for it"
_ROUNDED = {"rounded softmax": "the final Softmax is taken as exact, while a runtime's can round two outputs to a tie"}
_TWO_KERNELS = {"rounded softmax": "the final Softmax is taken to round alike in both arithmetics"}
_TWO_FORMS = {
    "rounded softmax": "the final Softmax is taken to round alike, though one file reorders or casts its scores"
}


def order_caveats(*networks: Network) -> dict[str, str]:
    """For an answer about the outputs' order. In float32, scores of -200, -150 and 0 have probabilities 0, 0 and 1."""
    return _ROUNDED if any(network.softmax and not network.saturates for network in networks) else {}


class NeedsBounds(InputError):
    """A question about probabilities, put to a method that has only the scores."""


def refusal(cause: str, kind: type[InputError] = InputError) -> InputError:
    return kind(f"{cause}; add --scores (in Python and suites, `scores`) to ask about the scores before it instead")


def needs_probabilities(network: Network, stated: Property) -> bool:
    """Whether a property says more of a Softmax's outputs than which of two in one group is the greater."""
    group_of = {("Y", position): group for group in network.softmax for position in group.outputs}

    def is_about_order(comparison: Comparison) -> bool:
        if len(comparison.terms) != 2 or comparison.constant:
            return False
        (first, a), (second, b) = comparison.terms
        return a == -b and group_of.get(first) == group_of.get(second)

    return any(
        not is_about_order(c) and any(variable in group_of for variable, _ in c.terms) for c in stated.comparisons
    )


def too_near_the_end(network: Network) -> InputError:
    return refusal(
        f"nothing overflows up to the scores, but they come too near the end of {network.stored_format} to rule out an "
        "overflow in the final Softmax"
    )


def may_overflow(network: Network) -> list[Clause]:
    """Outside these outcomes, no step of the Softmax overflows.

    ONNX defines it as subtracting the greatest score, then summing exponentials of at most 1, then dividing by that
    sum or subtracting its logarithm. Nothing overflows if the scores and the sum are within a quarter of the range.
    """
    fmt, size = network.stored_format, max(len(group.outputs) for group in network.softmax)
    if not isinstance(fmt, FloatFormat) or _is_in_tables(network):
        raise refusal(_IN_INTEGERS)
    if pairwise_sum([Fraction(1)] * size, fmt.add) > fmt.largest / 4 or fmt.round(Fraction(size)) > fmt.largest / 4:
        return [()]
    return [
        (Comparison(((("Y", position), sign * max(Fraction(group.beta), Fraction(1))),), -fmt.largest / 4, True),)
        for group in network.softmax
        for position in group.outputs
        for sign in (1, -1)
    ]


@dataclass(frozen=True)
class AfterSoftmax:
    """What the probabilities must break before a counterexample counts."""

    agreement: Agreement
    is_bounded: bool = False  # they are bounded too, so the whole question is about them
    shortcut: "ScorePlan | None" = None  # then: a question about the scores whose proof would do
    only_ties: bool = False  # the scores answer, and a counterexample that they may not break only gets a caveat


@dataclass(frozen=True)
class ScorePlan:
    """How to compare two models whose Softmax, if any, is left off."""

    compare: str  # for the scores
    assumed: dict[str, str] = field(default_factory=dict)
    caveats: dict[str, str] = field(default_factory=dict)
    confirm: AfterSoftmax | None = None
    proves: bool = True  # whether a proof about the scores counts
    proof_caveats: dict[str, str] = field(default_factory=dict)


def plan_scores(
    left: Model, right: Model, compare: str, *, scores: bool, as_numbers: bool, strong: bool, by_bounds: bool
) -> ScorePlan:
    """`as_numbers` says that these are two networks, and that neither stands for a program.

    Only an answer `by_bounds` can be about probabilities. A circuit has nothing but the scores.
    """
    if not any(isinstance(model, Network) and model.softmax for model in (left, right)):
        return ScorePlan(compare)
    if scores or not as_numbers:
        return ScorePlan(compare, caveats=ABOUT_SCORES)
    assert isinstance(left, Network) and isinstance(right, Network)
    if len(left.outputs) != len(right.outputs) or _is_translation(left, right) or _is_translation(right, left):
        return ScorePlan(compare, caveats=ABOUT_SCORES)  # different widths are refused with the ports
    agreement = Agreement.of(compare).between(left, right)
    plan = _by_order(left, right, compare, agreement) or _by_equal_scores(left, right, agreement, strong)
    if by_bounds and (plan is None or plan.confirm):
        return ScorePlan(compare, confirm=AfterSoftmax(agreement, True, plan if plan and plan.proves else None))
    if plan is None:
        raise unbounded(_why_not_by_scores(left, right))
    if by_bounds and plan.proof_caveats == _ROUNDED:
        return replace(plan, confirm=AfterSoftmax(agreement, only_ties=True))
    return plan


def unbounded(cause: str) -> InputError:
    return refusal(
        f"{cause}. Probabilities are bounded only for feedforward networks, with --engine auto, and without --strong, "
        "--emit or --witness",
        NeedsBounds,
    )


def _by_order(left: Network, right: Network, compare: str, agreement: Agreement) -> ScorePlan | None:
    ranked = agreement.ranked(len(left.outputs))
    if agreement.tolerance is not None or any(n.softmax and n.softmax[0].outputs != ranked for n in (left, right)):
        return None
    if not (left.is_of_floats and right.is_of_floats):  # tables may give two scores one probability
        return None if agreement.margin else ScorePlan(compare, caveats=ABOUT_SCORES)
    rounded = order_caveats(left, right)
    if not (agreement.margin and left.softmax and not left.softmax[0].log):
        return ScorePlan(compare, {TOPIC: "left off, as it keeps the order of all outputs"}, proof_caveats=rounded)
    if left.softmax[0].beta > 1 or left.softmax[0].quantisers:
        return None
    # Two probabilities differ by less than their scores do, so a proof carries over, but no witness need.
    assumed = {TOPIC: "left off, as it keeps the order, and narrows a lead"}
    return ScorePlan(compare, assumed, confirm=AfterSoftmax(agreement), proof_caveats=rounded)


def _by_equal_scores(left: Network, right: Network, agreement: Agreement, strong: bool) -> ScorePlan | None:
    if _why_not_by_scores(left, right):
        return None
    # Strong equivalence is about every node, so different scores do refute it.
    assumed = {TOPIC: "the same on both sides and left off, as equal scores give equal outputs"}
    rounded = {} if left.saturates or left.softmax == right.softmax else _TWO_FORMS
    rounded = rounded if left.arithmetic.name == right.arithmetic.name else _TWO_KERNELS
    confirm, proves = None if strong else AfterSoftmax(agreement), left.stored_format == right.stored_format
    return ScorePlan("exact", assumed, confirm=confirm, proves=proves, proof_caveats=rounded)


def _why_not_by_scores(left: Network, right: Network) -> str:
    """Empty if equal scores give equal outputs."""
    same_tables = left.arithmetic == right.arithmetic and left.output_format == right.output_format
    if not same_tables and (_is_in_tables(left) or _is_in_tables(right)):
        return _IN_INTEGERS
    ours, theirs = ([group.exact for group in network.softmax] for network in (left, right))
    if ours != theirs or any(None in group.quantisers for group in ours):
        return f"{_unlike(left, right)}, so the scores do not say whether the outputs agree"
    if left.arithmetic.members or right.arithmetic.members:
        return "the scores differ with the order of summation"
    return ""


def _is_in_tables(network: Network) -> bool:
    """Whether a runtime may compute its Softmax in integers."""
    return not isinstance(network.stored_format, FloatFormat) or any(group.quantisers for group in network.softmax)


def _is_translation(network: Network, of: Network) -> bool:
    """Whether it has the other's nodes, and comes from a kind of file that has no tensors and so no Softmax."""
    return not network.softmax and not network.output_tensors and network.names == of.names


def _unlike(left: Network, right: Network) -> str:
    if not (left.softmax and right.softmax):
        return f"only the {'left' if left.softmax else 'right'} network ends in a Softmax"
    if [group.outputs for group in left.softmax] != [group.outputs for group in right.softmax]:
        return "the two networks normalise different groups of outputs"
    if [group.log for group in left.softmax] != [group.log for group in right.softmax]:
        return "one network ends in a Softmax where the other has a LogSoftmax"
    return "the two networks may scale or quantise their Softmax differently"
