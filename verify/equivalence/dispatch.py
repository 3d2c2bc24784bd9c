"""Choosing how to compare two models, and putting the answer together."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ...model.base import Model
from ...model.errors import OutOfBudget
from ...model.execution.budget import Budget
from ...model.logic.hardware import Hardware
from ...model.networks import Network
from ...model.networks.choosing import require_single
from ...model.numbers.values import Values
from ..evidence import Evidence
from ..networks.agreement import Agreement
from ..networks.softmax import refusal
from ..results import Equivalence, with_caveats
from ..sequences import compared, takes_sequences
from .by_boxes import by_boxes, suits_boxes
from .by_structure import by_blocks, by_export, by_likeness, by_words
from .caveats import with_pairing_caveats
from .options import EquivOptions
from .ports.pairing import Pairing, pair
from .ports.relations import Relation
from .question import after_softmax, claim_of, plan_for, qualified
from .replay import Stimulus, carried, first_difference
from .task import Task
from .verdicts import refutation, reported

if TYPE_CHECKING:
    from ..netlists.link import Translator
    from ..netlists.pins import Netlist
    from ..words.lemmas import Lemma


def answer(
    left: Model,
    right: Model,
    question: EquivOptions,
    budget: Budget,
    evidence: Evidence | None = None,
    proved: "set[Lemma] | None" = None,
    translator: "Translator | None" = None,
) -> Equivalence:
    """`equiv` in this process. `evidence` is filled with the files it asks for; `proved` keeps word lemmas.

    With a `translator`, a network and a netlist are proved in a chain.
    """
    evidence = evidence or Evidence()
    of_models = partial(_answer, evidence=evidence, proved=proved, translator=translator)
    return compared(left, right, question, budget, evidence, of_models)


def _answer(
    left: Model,
    right: Model,
    question: EquivOptions,
    budget: Budget,
    evidence: Evidence,
    proved: "set[Lemma] | None",
    translator: "Translator | None",
) -> Equivalence:
    started, uses_boxes = budget.elapsed, suits_boxes(left, right, question, evidence)
    plan = plan_for(left, right, question, by_bounds=uses_boxes and not evidence.wants_proof)
    if not uses_boxes or Agreement.of(question.compare).name == "exact":
        for model in (left, right):
            require_single(model, "an exact comparison" if uses_boxes else "a comparison of circuits")
    pairing: Pairing | None = None
    try:
        if uses_boxes:
            result = by_boxes(left, right, question, plan, budget, evidence)
        elif translator and (netlist := _netlist(left, right, question)):
            from ..netlists.proof import prove_netlist

            of_scores = replace(question, compare=plan.compare)
            result, pairing = prove_netlist(netlist, of_scores, budget, evidence, translator)
        else:
            pairing = pair(left, right, question.encoding, question.domain, budget)
            task = Task(Relation.of(pairing, plan.compare), question, plan, budget, evidence, proved, translator)
            result = _of_paired(task)
            if not (left.saturates and right.saturates):
                from .overflow import with_overflow_settled

                result = with_overflow_settled(result, pairing, question.domain, question.engine, budget)
            result = after_softmax(result, left, right, plan)
            result = with_pairing_caveats(result, pairing, question.strong, budget)
    except OutOfBudget as spent:
        result = Equivalence("unknown", question.engine, reason=str(spent))
    if result.verdict == "proved":
        if not plan.proves:
            raise refusal("the scores are equal, but the final Softmax, which is left off, rounds in two formats")
        sides = (pairing.left, pairing.right) if pairing else ()
        as_bits = bool(sides) and all(isinstance(side.model, Network) and not side.words for side in sides)
        result = with_caveats(replace(result, claim=claim_of(question, as_bits)), plan.proof_caveats)
    return qualified(replace(result, seconds=round(budget.elapsed - started, 3)), left, right, question, plan, pairing)


def _of_paired(task: Task) -> Equivalence:
    for method in (by_likeness, by_words, by_blocks, by_export):
        if (result := method(task)) is not None:
            return result
    return _by_engines(task)


def _by_engines(task: Task) -> Equivalence:
    from .general import Comparison
    from .strong import compare_strongly

    if task.question.strong:
        return compare_strongly(task)
    return reported(Comparison(task.relation, task.budget).settle(task.question.engine, task.evidence.record), task)


def retry(
    left: Model,
    right: Model,
    question: EquivOptions,
    input: Values,
    stream: tuple[Values, ...] | None,
    output_index: int,
    budget: Budget,
) -> Equivalence | None:
    """An earlier counterexample, if it still fits the models and the domain and still shows a difference."""
    if not (left.saturates and right.saturates):
        return None  # the search also says whether a side overflows on the way
    if not stream and (takes_sequences(left) or takes_sequences(right)):
        return None  # it is of whole sequences, and whether those are compared is for the search to say
    if _netlist(left, right, question):
        return None  # its ports are paired in another way, and its search starts with a simulation anyway
    plan = plan_for(left, right, question)
    relation = Relation.of(pair(left, right, question.encoding, question.domain, budget), plan.compare)
    pairing = relation.pairing
    if not pairing.allows(input, stream or ()):
        return None
    ours = Stimulus(pairing.left.model, input, stream or ())
    difference = first_difference(ours, carried(ours, pairing), relation, output_index + 1, budget, question.strong)
    if difference is None:
        return None
    result = after_softmax(refutation(difference, relation, "replay"), left, right, plan)
    result = with_pairing_caveats(result, pairing, question.strong, budget)
    return qualified(result, left, right, question, plan, pairing)


def _netlist(left: Model, right: Model, question: EquivOptions) -> "Netlist | None":
    """If one is a network, and the other a circuit with the ports of its RTL."""
    network, hardware = (left, right) if isinstance(left, Network) else (right, left)
    if not isinstance(network, Network) or not isinstance(hardware, Hardware):
        return None
    from ..netlists.pins import Netlist

    return Netlist.of(network, hardware, network is left, question.encoding)
