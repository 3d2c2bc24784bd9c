"""Handing two feedforward networks to the search over boxes, and making the files that were asked for beside it."""

from ...model.base import Model
from ...model.errors import InputError
from ...model.execution.budget import Budget
from ...model.networks import Network
from ...model.networks.choosing import under
from ..evidence import Evidence
from ..networks.softmax import ScorePlan
from ..results import Equivalence
from .counterexamples import difference_waveform
from .options import EquivOptions
from .ports.fitting import as_numbers
from .ports.pairing import pair
from .ports.relations import Relation
from .replay import Stimulus, first_difference
from .task import add_miter


def suits_boxes(left: Model, right: Model, question: EquivOptions, evidence: Evidence) -> bool:
    are_feedforward = all(isinstance(model, Network) and model.feedforward for model in (left, right))
    return are_feedforward and as_numbers(left, right) and not question.needs_product(evidence)


def by_boxes(
    left: Model, right: Model, question: EquivOptions, plan: ScorePlan, budget: Budget, evidence: Evidence
) -> Equivalence:
    from ..networks.compare import compare_networks

    assert isinstance(left, Network) and isinstance(right, Network)
    if evidence.wants_proof and not all(network.saturates for network in (left, right)):
        raise InputError("under a runtime's arithmetic, no one circuit states the whole question; leave out --emit")
    result = compare_networks(
        left,
        right,
        domain=question.domain,
        compare=plan.compare,
        engine=question.engine,
        budget=budget,
        after_softmax=plan.confirm,
    )
    if evidence.wants_vcd and (found := result.counterexample):
        shown = under(left, found.arithmetic), under(right, found.right_arithmetic)
        stimuli = [Stimulus(model, tuple(map(model.format.round, found.input))) for model in shown]
        relation = Relation.of(pair(left, left, None, None, budget), "exact")
        difference = first_difference(stimuli[0], stimuli[1], relation, 1, budget)
        evidence.vcd = difference_waveform(difference) if difference else None
    if evidence.wants_proof:
        relation = Relation.of(pair(left, right, None, question.domain, budget), plan.compare)
        add_miter(relation, budget, evidence, whole=result.verdict == "proved")
    return result
