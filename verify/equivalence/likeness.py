"""Two recurrent networks that are the same operations, as two exports of one cell are. They need no circuit."""

import numpy as np

from ...model.networks import Network
from ...model.networks.sameness import same_operations
from ..evidence import Evidence
from ..results import Equivalence
from .ports.pairing import Pairing
from .question import EquivOptions


def by_likeness(pairing: Pairing, question: EquivOptions, evidence: Evidence) -> Equivalence | None:
    """They start alike and step alike, so their whole states are equal in every round, and with them the outputs."""
    left, right = pairing.left.model, pairing.right.model
    if question.engine != "auto" or evidence.wants_proof or evidence.wants_witness:
        return None
    if not isinstance(left, Network) or not isinstance(right, Network) or not (left.steps or len(left.instant)):
        return None
    in_order = all(np.array_equal(order, np.arange(len(order))) for order in pairing.orders)
    by_position = in_order and not pairing.by_name and pairing.right.printing is None
    if not (pairing.left.words and pairing.right.words and by_position and same_operations(left, right)):
        return None
    assumed = {"equivalence": "strong"} if question.strong else {}
    method = "both are the same operations on the same state"
    return Equivalence("proved", "structure", delay=1, precomputation=0, assumed=assumed, method=method)
