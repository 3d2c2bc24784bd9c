"""Choosing how to compare two models, and putting the answer together."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ...model.base import Model
from ...model.errors import InputError, InternalError, OutOfBudget
from ...model.execution.budget import Budget
from ...model.logic.blocks import BlockProgram
from ...model.logic.hardware import Hardware
from ...model.networks import Network
from ...model.networks.choosing import require_single, under
from ...model.numbers.values import Values
from ..engines.names import BACK_ENDS
from ..evidence import Evidence
from ..findings import Finding
from ..networks.agreement import Agreement
from ..networks.softmax import ScorePlan, refusal
from ..results import Equivalence, with_caveats
from ..sequences import compared, takes_sequences
from .caveats import with_pairing_caveats
from .counterexamples import counterexample, difference_waveform
from .likeness import by_likeness
from .ports.pairing import Pairing, as_numbers, pair
from .ports.relations import Relation
from .ports.wiring import Wired
from .question import EquivOptions, after_softmax, claim_of, plan_for, qualified
from .replay import Difference, Stimulus, first_difference
from .smooth_errors import beyond_smooth_errors

if TYPE_CHECKING:
    from ..netlists.link import Translator
    from ..netlists.pins import Netlist
    from ..words.lemmas import Lemma
    from .general import Settled

_REPLAYED_OUTPUTS = 100_000  # of a counterexample that comes without the number of the output that differs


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
    started, by_boxes = budget.elapsed, _for_box_search(left, right, question, evidence)
    plan = plan_for(left, right, question, by_bounds=by_boxes and not evidence.wants_proof)
    of_scores, pairing = replace(question, compare=plan.compare), None
    if not by_boxes or Agreement.of(question.compare).name == "exact":
        for model in (left, right):
            require_single(model, "an exact comparison" if by_boxes else "a comparison of circuits")
    try:
        if by_boxes:
            result = _by_boxes(left, right, of_scores, plan, budget, evidence)
        elif translator and (netlist := _netlist(left, right, question)):
            from ..netlists.proof import prove_netlist

            result, pairing = prove_netlist(netlist, of_scores, budget, evidence, translator)
        else:
            relation = Relation.of(pair(left, right, question.encoding, question.domain, budget), plan.compare)
            pairing = relation.pairing
            found = by_likeness(pairing, question, evidence) or _by_words(relation, of_scores, budget, evidence, proved)
            if found is None:
                found = _of_two_block_programs(relation, of_scores, budget, evidence)
            if found is None and translator:
                found = _by_export(relation, of_scores, budget, evidence, translator)
            result = _by_engines(relation, of_scores, budget, evidence) if found is None else found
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
    difference = first_difference(ours, _carried(ours, pairing), relation, output_index + 1, budget, question.strong)
    if difference is None:
        return None
    result = after_softmax(_refuted(difference, relation, "replay", Evidence()), left, right, plan)
    result = with_pairing_caveats(result, pairing, question.strong, budget)
    return qualified(result, left, right, question, plan, pairing)


def _for_box_search(left: Model, right: Model, question: EquivOptions, evidence: Evidence) -> bool:
    plain = question.engine in BACK_ENDS and not question.strong and not evidence.wants_witness
    return plain and as_numbers(left, right) and all(isinstance(m, Network) and m.feedforward for m in (left, right))


def _by_boxes(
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
        compare=question.compare,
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
        relation = Relation.of(pair(left, right, None, question.domain, budget), question.compare)
        _add_miter(relation, budget, evidence, whole=result.verdict == "proved")
    return result


def _of_two_block_programs(
    relation: Relation, question: EquivOptions, budget: Budget, evidence: Evidence
) -> Equivalence | None:
    """None means that their expansions must be compared."""
    left, right = relation.pairing.left.model, relation.pairing.right.model
    if not isinstance(left, BlockProgram) or not isinstance(right, BlockProgram):
        return None
    if question.engine != "auto" or question.strong or evidence.wants_proof or evidence.wants_witness:
        return None
    from ..blocks.twins import are_twins, sampled_difference

    if are_twins(left, right):
        method = "both are the same blocks with the same wiring"
        return Equivalence("proved", "structure", delay=1, precomputation=0, method=method)
    difference = sampled_difference(left, right, relation, budget)
    return _refuted(difference, relation, "simulation", evidence) if difference else None


def _by_words(
    relation: Relation, question: EquivOptions, budget: Budget, evidence: Evidence, proved: "set[Lemma] | None"
) -> Equivalence | None:
    """The proof for a network and its translation, if that is what these are and it comes to a verdict."""
    pairing = relation.pairing
    numeric, other = (pairing.left, pairing.right) if pairing.left.words else (pairing.right, pairing.left)
    network = numeric.model
    if not isinstance(network, Network) or not numeric.words:
        return None
    if question.strong or question.engine not in BACK_ENDS or evidence.wants_witness:
        return None
    asked = numeric.words, question.engine, budget, evidence.record, proved
    finding = None
    if isinstance(other.model, BlockProgram):
        from ..blocks.proof import prove_blocks

        finding = prove_blocks(network, other.model, *asked, pairing.bounds)
        if finding.verdict == "unknown" and not other.model.is_worth_expanding:
            return Equivalence(
                "unknown", finding.engine, reason=f"{finding.reason}, and the expansion is too large to try"
            )
    if finding is None or finding.verdict == "unknown":
        from .clocked_translations import prove_words_at_any_pace

        evidence.obligations.clear()
        if (program := other.program) is None:
            return None
        finding = prove_words_at_any_pace(network, program, *asked)
    return _from_finding(finding, relation, budget, evidence)


def _netlist(left: Model, right: Model, question: EquivOptions) -> "Netlist | None":
    """If one is a network, and the other a circuit whose ports are not those of its flat export."""
    network, hardware = (left, right) if isinstance(left, Network) else (right, left)
    if not isinstance(network, Network) or not isinstance(hardware, Hardware):
        return None
    from ..netlists.pins import Netlist

    return Netlist.of(network, hardware, network is left, question.encoding)


def _by_export(
    relation: Relation, question: EquivOptions, budget: Budget, evidence: Evidence, translator: "Translator"
) -> Equivalence | None:
    """The chain for a network and a circuit that has the ports of its flat export, if it comes to a verdict."""
    if question.strong or question.engine not in BACK_ENDS or evidence.wants_witness:
        return None
    if not any(isinstance(side.model, Wired) for side in (relation.pairing.left, relation.pairing.right)):
        return None
    from ..netlists.exports import by_clocked_export, by_combinational_export

    asked = relation, question.engine, budget, evidence.record, translator
    if finding := by_combinational_export(*asked):
        return _from_finding(finding, relation, budget, evidence, network_is_slower=True)
    if settled := by_clocked_export(*asked):
        return _reported(settled, relation, evidence)
    evidence.obligations.clear()
    return None


def _from_finding(
    finding: Finding, relation: Relation, budget: Budget, evidence: Evidence, network_is_slower: bool = False
) -> Equivalence | None:
    if finding.verdict == "proved":
        if evidence.wants_proof:
            _add_miter(relation, budget, evidence, whole=False)
        delayed = {"delay of": "the left"} if bool(relation.pairing.left.words) == network_is_slower else {}
        details = {name: getattr(finding, name) for name in ("delay", "precomputation", "method", "statistics")}
        return Equivalence("proved", finding.engine, assumed=delayed, **details)
    evidence.obligations.clear()
    difference = _replayed(finding, relation, budget) if finding.verdict == "refuted" else None
    if difference and evidence.wants_proof:
        _add_miter(relation, budget, evidence, whole=False)
    return _refuted(difference, relation, finding.engine, evidence) if difference else None


def _replayed(finding: Finding, relation: Relation, budget: Budget) -> Difference | None:
    """A word proof's counterexample, which is in the network's terms. None if it lies outside the domain."""
    pairing = relation.pairing
    oriented = pairing if pairing.left.words else replace(pairing, left=pairing.right, right=pairing.left)
    given = Stimulus(oriented.left.model, finding.input or (), finding.stream or ())
    if not oriented.allows(given.input, given.stream):
        return None
    stimuli = (given, _carried(given, oriented))[:: 1 if oriented is pairing else -1]
    difference = first_difference(stimuli[0], stimuli[1], relation, _REPLAYED_OUTPUTS, budget)
    if difference is None:
        raise InternalError("a counterexample from the word proof does not replay on the models")
    return difference


def _carried(given: Stimulus, pairing: Pairing) -> Stimulus:
    """The right side's stimulus for one of the left. Each value stands from its read until the next."""
    model, rows = pairing.right.model, list[Values]()
    values = [row for n, row in enumerate(given.rows(len(given.stream))) if n in given.model.stream_rounds]
    for row in [*values, given.stream[-1]] if given.stream else ():
        if (round_ := model.stream_rounds.next_from(len(rows))) is not None:
            carried = pairing.carried(row, 1)
            rows += [rows[-1] if rows else carried] * (round_ - len(rows)) + [carried]
    return Stimulus(model, pairing.carried(given.input, 0), tuple(rows))


def _by_engines(relation: Relation, question: EquivOptions, budget: Budget, evidence: Evidence) -> Equivalence:
    from .general import Comparison
    from .strong import state_pairing, unlike_states

    states = state_pairing(relation.pairing, budget) if question.strong else None
    if states and (unlike := unlike_states(states)):
        return Equivalence("refuted", "simulation", counterexample=unlike)
    comparison = Comparison(relation, budget, timed=question.strong)
    settled = comparison.settle(question.engine, evidence.record)
    if states is None or settled.outcome.verdict != "proved":
        return _reported(settled, relation, evidence)
    of_states = Comparison(replace(relation, pairing=states), budget, timed=True)
    result = _reported(of_states.settle(question.engine, evidence.record), replace(relation, pairing=states), evidence)
    if found := result.counterexample:
        note = "; ".join(filter(None, ["the outputs agree, but these whole states of a round do not", found.note]))
        return replace(result, counterexample=replace(found, note=note))
    return replace(result, assumed={"equivalence": "strong"})


def _reported(settled: "Settled", relation: Relation, evidence: Evidence) -> Equivalence:
    outcome = settled.outcome
    evidence.add_problem(settled.problem, outcome.trace)
    if settled.difference:
        return _refuted(settled.difference, relation, outcome.engine, evidence)
    if outcome.verdict == "unknown":
        return Equivalence("unknown", outcome.engine, reason="; ".join(filter(None, [outcome.method, settled.cleared])))
    result = Equivalence("proved", outcome.engine, method=outcome.method, statistics=outcome.statistics)
    if settled.timing:
        delay, shift = settled.timing
        for d, p, slower in ((delay, shift, {}), (1 / delay, -shift / delay, {"delay of": "the left"})):
            if d.denominator == p.denominator == 1 and p >= 0:
                return replace(result, delay=int(d), precomputation=int(p), assumed=slower)
    return result


def _refuted(difference: Difference, relation: Relation, engine: str, evidence: Evidence) -> Equivalence:
    if evidence.wants_vcd:
        evidence.vcd = difference_waveform(difference)
    result = Equivalence("refuted", engine, counterexample=counterexample(difference, relation.pairing))
    return beyond_smooth_errors(result, difference, relation)


def _add_miter(relation: Relation, budget: Budget, evidence: Evidence, whole: bool) -> None:
    """The miter beside a proof that did without it. With `whole`, it is also the one obligation."""
    from .general import Comparison

    models = relation.pairing.left.model, relation.pairing.right.model
    if any(isinstance(model, BlockProgram) and not model.is_worth_expanding for model in models):
        return
    with suppress(OutOfBudget):
        miter = Comparison(relation, budget).miter()
        evidence.add_problem(miter, None)
        if whole and evidence.record:
            evidence.record("the outputs never differ", miter.aig, miter.bad)
