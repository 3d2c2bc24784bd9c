"""When a question about a network's scores has the same answer as that about the Softmax which its file ends in.

The Softmax is taken as exact. It then keeps the order within a group, and two groups of scores have the same
probabilities if and only if they differ by one constant. Nothing else carries over.
"""

from dataclasses import dataclass, field
from fractions import Fraction

from ...model.base import Model
from ...model.errors import InputError
from ...model.networks import Network
from ...model.numbers.polynomials import pairwise_sum
from ...model.questions.properties import Clause, Comparison, Property
from .agreement import Agreement

TOPIC = "softmax"
ABOUT_SCORES = {TOPIC: "the final Softmax is left off, so this is about the scores"}
"""The caveat."""
_IN_INTEGERS = "the final Softmax is left off, and beside integers each runtime has its own tables for it"
_ROUNDED = {"rounded softmax": "the final Softmax is taken as exact, while a runtime's can round two outputs to a tie"}
_TWO_KERNELS = {"rounded softmax": "the final Softmax is taken to round alike in both arithmetics"}


def order_caveats(*networks: Network) -> dict[str, str]:
    """For a proof about the order of outputs. In float32, scores of -200, -150 and 0 have probabilities 0, 0 and 1."""
    return _ROUNDED if any(network.softmax and not network.saturates for network in networks) else {}


def refusal(cause: str) -> InputError:
    return InputError(
        f"{cause}; add --scores (in Python and suites, `scores`) to ask about the scores before it instead"
    )


def require_order_only(network: Network, stated: Property) -> None:
    """Refuse a property that says more of a Softmax's outputs than which of two in one group is the greater."""
    group_of = {("Y", position): group for group in network.softmax for position in group.outputs}
    for comparison in stated.comparisons:
        variables, coefficients = [v for v, _ in comparison.terms], [c for _, c in comparison.terms]
        if not (normalised := [f"Y_{k}" for kind, k in variables if (kind, k) in group_of]):
            continue
        if len(variables) != 2 or coefficients[0] != -coefficients[1] or comparison.constant:
            raise refusal(
                f"the property uses the value of {normalised[0]}, but the final Softmax that gives it is left off"
            )
        if group_of.get(variables[0]) != group_of.get(variables[1]):
            names = " with ".join(f"{kind}_{k}" for kind, k in variables)
            raise refusal(
                f"the property compares {names}, but the final Softmax is left off and does not normalise them together"
            )


def may_overflow(network: Network) -> list[Clause]:
    """Outside these outcomes, no step of the Softmax overflows.

    ONNX defines it as subtracting the greatest score, then summing exponentials of at most 1, then dividing by that
    sum or subtracting its logarithm. Nothing overflows if the scores and the sum are within a quarter of the range.
    """
    if not network.is_of_floats:
        raise refusal(_IN_INTEGERS)
    fmt, size = network.float_format("a Softmax"), max(len(group.outputs) for group in network.softmax)
    if pairwise_sum([Fraction(1)] * size, fmt.add) > fmt.largest / 4 or fmt.round(Fraction(size)) > fmt.largest / 4:
        return [()]
    return [
        (Comparison(((("Y", position), Fraction(sign)),), -fmt.largest / 4, True),)
        for group in network.softmax
        for position in group.outputs
        for sign in (1, -1)
    ]


@dataclass(frozen=True)
class ScorePlan:
    """How to compare two models whose Softmax, if any, is left off."""

    compare: str  # for the scores
    assumed: dict[str, str] = field(default_factory=dict)
    caveats: dict[str, str] = field(default_factory=dict)
    confirm: Agreement | None = None  # what the probabilities must break before a counterexample counts
    proves: bool = True  # whether a proof about the scores counts
    proof_caveats: dict[str, str] = field(default_factory=dict)


def plan_scores(left: Model, right: Model, compare: str, *, scores: bool, as_numbers: bool, strong: bool) -> ScorePlan:
    """`as_numbers` says that these are two networks, and that neither stands for a program."""
    if not any(isinstance(model, Network) and model.softmax for model in (left, right)):
        return ScorePlan(compare)
    if scores or not as_numbers:
        return ScorePlan(compare, caveats=ABOUT_SCORES)
    assert isinstance(left, Network) and isinstance(right, Network)
    if len(left.outputs) != len(right.outputs) or _is_translation(left, right) or _is_translation(right, left):
        return ScorePlan(compare, caveats=ABOUT_SCORES)  # different widths are refused with the ports
    agreement = Agreement.of(compare)
    of_floats = left.is_of_floats and right.is_of_floats
    if agreement.tolerance is None and _keeps_argmax(left) and _keeps_argmax(right):
        if not of_floats:
            if agreement.margin:
                raise refusal(_IN_INTEGERS)
            return ScorePlan(compare, caveats=ABOUT_SCORES)  # tables may give two scores one probability
        rounded = order_caveats(left, right)
        if agreement.margin and left.softmax and not left.softmax[0].log:
            # Two probabilities differ by less than their scores do, so a proof carries over, but no witness need.
            assumed = {TOPIC: "left off, as it keeps the order, and narrows a lead"}
            return ScorePlan(compare, assumed, confirm=agreement, proof_caveats=rounded)
        return ScorePlan(compare, {TOPIC: "left off, as it keeps the order of all outputs"}, proof_caveats=rounded)
    if not of_floats:
        raise refusal(_IN_INTEGERS)
    if left.softmax != right.softmax:
        raise refusal(f"{_unlike(left, right)}, and a Softmax is left off, so the outputs cannot be compared")
    if left.arithmetic.members or right.arithmetic.members:
        raise refusal("the scores differ with the order of summation, and the final Softmax is left off")
    # Strong equivalence is about every node, so different scores do refute it.
    assumed = {TOPIC: "the same on both sides and left off, as equal scores give equal outputs"}
    rounded = {} if left.arithmetic.name == right.arithmetic.name else _TWO_KERNELS
    confirm = None if strong else agreement
    return ScorePlan("exact", assumed, confirm=confirm, proves=left.format == right.format, proof_caveats=rounded)


def _is_translation(network: Network, of: Network) -> bool:
    """Whether it has the other's nodes, and comes from a kind of file that has no tensors and so no Softmax."""
    return not network.softmax and not network.output_tensors and network.names == of.names


def _keeps_argmax(network: Network) -> bool:
    return not network.softmax or len(network.softmax[0].outputs) == len(network.outputs)


def _unlike(left: Network, right: Network) -> str:
    if not (left.softmax and right.softmax):
        return f"only the {'left' if left.softmax else 'right'} network ends in a Softmax"
    if [group.outputs for group in left.softmax] != [group.outputs for group in right.softmax]:
        return "the two networks normalise different groups of outputs"
    return "one network ends in a Softmax where the other has a LogSoftmax"
