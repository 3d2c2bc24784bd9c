"""The methods that know what kinds of model they compare. Each answers None to leave a pair to the next."""

from dataclasses import replace

import numpy as np

from ...model.errors import InternalError
from ...model.logic.blocks import BlockProgram
from ...model.networks import Network
from ...model.networks.sameness import same_operations
from ..findings import Finding
from ..results import Equivalence
from .ports.wiring import Wired
from .replay import Difference, Stimulus, carried, first_difference
from .task import Task, add_miter
from .verdicts import DELAY_OF_THE_LEFT, refuted, reported

_REPLAYED_OUTPUTS = 100_000  # of a counterexample that comes without the number of the output that differs


def by_likeness(task: Task) -> Equivalence | None:
    """Two recurrent networks that are the same operations, as two exports of one cell are.

    They start alike and step alike, so their whole states are equal in every round, and with them the outputs.
    """
    pairing = task.relation.pairing
    left, right = pairing.left.model, pairing.right.model
    if _wants_an_engine(task) or not isinstance(left, Network) or not isinstance(right, Network):
        return None
    if not (left.steps or len(left.instant)):
        return None
    in_order = all(np.array_equal(order, np.arange(len(order))) for order in pairing.orders)
    by_position = in_order and not pairing.by_name and pairing.right.printing is None
    if not (pairing.left.words and pairing.right.words and by_position and same_operations(left, right)):
        return None
    assumed = {"equivalence": "strong"} if task.question.strong else {}
    method = "both are the same operations on the same state"
    return Equivalence("proved", "structure", delay=1, precomputation=0, assumed=assumed, method=method)


def by_words(task: Task) -> Equivalence | None:
    """A network and its translation, whether that is flat or a program of blocks."""
    numeric, other = task.relation.pairing.numeric_first
    network = numeric.model
    if not isinstance(network, Network) or not numeric.words or task.question.needs_product(task.evidence):
        return None
    if isinstance(other.model, BlockProgram):
        from ..blocks.proof import prove_blocks

        finding = prove_blocks(network, other.model, numeric.words, task.prover(), task.relation.pairing.bounds)
        if finding.verdict != "unknown":
            return _from_finding(finding, task)
        if not other.model.is_worth_expanding:
            reason = f"{finding.reason}, and the expansion is too large to try"
            return Equivalence("unknown", finding.engine, reason=reason)
        task.evidence.obligations.clear()
    if (program := other.program) is None:
        return None
    from .clocked_translations import prove_words_at_any_pace

    return _from_finding(prove_words_at_any_pace(network, program, numeric.words, task.prover()), task)


def by_blocks(task: Task) -> Equivalence | None:
    """Two programs of blocks, if their expansions need not be compared."""
    left, right = task.relation.pairing.left.model, task.relation.pairing.right.model
    if not isinstance(left, BlockProgram) or not isinstance(right, BlockProgram):
        return None
    if task.question.strong or _wants_an_engine(task):
        return None
    from ..blocks.twins import are_twins, sampled_difference

    if are_twins(left, right):
        method = "both are the same blocks with the same wiring"
        return Equivalence("proved", "structure", delay=1, precomputation=0, method=method)
    difference = sampled_difference(left, right, task.relation, task.budget)
    return refuted(difference, task, "simulation") if difference else None


def by_export(task: Task) -> Equivalence | None:
    """A network and a circuit that has the ports of its flat export, in a chain through a translation."""
    relation, translator = task.relation, task.translator
    if translator is None or task.question.needs_product(task.evidence):
        return None
    if not any(isinstance(side.model, Wired) for side in (relation.pairing.left, relation.pairing.right)):
        return None
    from ..netlists.exports import by_clocked_export, by_combinational_export

    if finding := by_combinational_export(relation, task.prover(), translator):
        return _from_finding(finding, task, network_is_slower=True)
    if settled := by_clocked_export(relation, task.prover(), translator):
        return reported(settled, task)
    task.evidence.obligations.clear()
    return None


def _wants_an_engine(task: Task) -> bool:
    return task.question.engine != "auto" or task.evidence.wants_proof or task.evidence.wants_witness


def _from_finding(finding: Finding, task: Task, network_is_slower: bool = False) -> Equivalence | None:
    if finding.verdict == "proved":
        add_miter(task.relation, task.budget, task.evidence)
        left_is_slower = bool(task.relation.pairing.left.words) == network_is_slower
        return Equivalence(
            "proved",
            finding.engine,
            delay=finding.delay,
            precomputation=finding.precomputation,
            assumed=dict(DELAY_OF_THE_LEFT) if left_is_slower else {},
            method=finding.method,
            statistics=finding.statistics,
        )
    task.evidence.obligations.clear()
    if finding.verdict != "refuted" or (difference := _replayed(finding, task)) is None:
        return None
    add_miter(task.relation, task.budget, task.evidence)
    return refuted(difference, task, finding.engine)


def _replayed(finding: Finding, task: Task) -> Difference | None:
    """A word proof's counterexample, which is in the network's terms. None if it lies outside the domain."""
    pairing = task.relation.pairing
    numeric, other = pairing.numeric_first
    oriented = replace(pairing, left=numeric, right=other)
    given = Stimulus(numeric.model, finding.input or (), finding.stream or ())
    if not oriented.allows(given.input, given.stream):
        return None
    left, right = (given, carried(given, oriented))[:: 1 if numeric is pairing.left else -1]
    if (difference := first_difference(left, right, task.relation, _REPLAYED_OUTPUTS, task.budget)) is None:
        raise InternalError("a counterexample from the word proof does not replay on the models")
    return difference
