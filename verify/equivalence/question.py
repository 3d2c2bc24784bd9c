"""What the answer of `equiv` has to say about its question, whichever method gave it."""

from dataclasses import replace

from ...model.base import Model
from ...model.networks import Network
from ...model.networks.choosing import raw_caveats
from ...model.networks.tensors import axes_differ
from ..arithmetics import with_arithmetics
from ..describing import described
from ..networks.agreement import Agreement
from ..networks.fitting import require_comparable, tensor_caveats, with_domain_file
from ..networks.softmax import ScorePlan, plan_scores
from ..results import Claim, Equivalence, with_caveats
from .options import EquivOptions
from .ports.fitting import as_numbers
from .ports.names import crossed_names
from .ports.pairing import Pairing


def plan_for(left: Model, right: Model, question: EquivOptions, by_bounds: bool = False) -> ScorePlan:
    """Refuses what cannot be answered as it is asked. An answer `by_bounds` need not be stated as a circuit."""
    require_comparable(left, right, question.domain)
    return plan_scores(
        left,
        right,
        question.compare,
        scores=question.scores,
        as_numbers=as_numbers(left, right),
        strong=question.strong,
        by_bounds=by_bounds,
    )


def after_softmax(result: Equivalence, left: Model, right: Model, plan: ScorePlan) -> Equivalence:
    """Refuses a refutation on the scores that does not show in the probabilities."""
    if result.counterexample is None or result.counterexample.overflow or plan.confirm is None:
        return result
    from ..networks.probabilities.agreement import confirmed, unconfirmed

    assert isinstance(left, Network) and isinstance(right, Network)
    if (found := confirmed(result.counterexample, left, right, plan.confirm.agreement)) is None:
        raise unconfirmed(plan.confirm.agreement)
    return replace(result, counterexample=found)


def qualified(
    result: Equivalence, left: Model, right: Model, question: EquivOptions, plan: ScorePlan, pairing: Pairing | None
) -> Equivalence:
    """The result with all that was assumed on the way to it."""
    result = with_arithmetics(result, left, right, by_bounds=pairing is None)
    if result.counterexample is not None:
        result = replace(result, counterexample=described(result.counterexample, left, right, question.compare))
    assumed = {**(pairing.assumed if pairing else {}), **result.assumed, **plan.assumed}
    if question.compare != "exact" and ("compare" not in assumed or plan.compare != question.compare):
        assumed["compare"] = question.compare
    caveats = (
        (pairing.caveats if pairing else {}) | plan.caveats | tensor_caveats(left, right) | caveats_of(left, right)
    )
    return with_caveats(with_domain_file(replace(result, assumed=assumed), question.domain), caveats)


def claim_of(question: EquivOptions, as_bits: bool) -> Claim:
    """For a question that has been answered, so its comparison is well formed."""
    agreement = Agreement.of(question.compare)
    return Claim("all" if question.domain is None else "domain", agreement.name, agreement.bound, as_bits)


def caveats_of(left: Model, right: Model) -> dict[str, str]:
    """Both models' caveats, and any about how their ports pair. One that they do not share says whose it is."""
    shared = raw_caveats(left, right)
    shared |= {topic: text for topic, text in left.caveats.items() if right.caveats.get(topic) == text}
    networks = [model for model in (left, right) if isinstance(model, Network)]
    if len(networks) == 2 and axes_differ(*(model.input_tensors + model.output_tensors for model in networks)):
        shared["axes"] = "the files have the batch or time on different axes, and are compared row by row"
    lengths = [model.steps.length for model in networks if model.steps and model.steps.length]
    if len(set(lengths)) == 2:
        shared["lengths"] = f"the files take {lengths[0]:,} and {lengths[1]:,} steps, and are compared step by step"
    own = {
        f"{side} {topic}": f"on the {side}, {text}"
        for side, model in (("left", left), ("right", right))
        for topic, text in model.caveats.items()
        if topic not in shared
    }
    return shared | own | crossed_names(left, right)
