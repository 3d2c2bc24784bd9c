"""Choosing how to compare two models, and putting the answer together."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ...model.base import Model
from ...model.budget import Budget
from ...model.domains import Domain
from ...model.errors import InternalError, OutOfBudget
from ...model.networks import Network
from ...model.numbers.values import Values, parse_value
from ...model.tensors import axes_differ
from ..engines.names import BACK_ENDS
from ..evidence import Evidence
from ..findings import Finding
from ..results import Claim, Equivalence, with_caveats
from .caveats import with_pairing_caveats
from .counterexamples import counterexample, difference_waveform
from .ports.names import crossed_names
from .ports.pairing import Pairing, as_numbers, pair
from .ports.relations import Relation
from .replay import Difference, Stimulus, first_difference

if TYPE_CHECKING:
    from ..words.lemmas import Lemma
    from .general import Settled

_REPLAYED_OUTPUTS = 100_000  # of a counterexample that comes without the number of the output that differs


@dataclass(frozen=True)
class Question:
    encoding: str | None = None
    engine: str = "auto"
    domain: Domain | None = None
    compare: str = "exact"
    strong: bool = False


def answer(
    left: Model,
    right: Model,
    question: Question,
    budget: Budget,
    evidence: Evidence | None = None,
    proved: "set[Lemma] | None" = None,
) -> Equivalence:
    """`equiv` in this process. `evidence` is filled with the files it asks for; `proved` keeps word lemmas."""
    started, evidence, assumed = budget.elapsed, evidence or Evidence(), {}
    as_bits = False
    try:
        if _for_box_search(left, right, question, evidence):
            result = _by_boxes(left, right, question, budget, evidence)
        else:
            relation = Relation.of(pair(left, right, question.encoding, question.domain, budget), question.compare)
            assumed = relation.pairing.assumed | ({"compare": question.compare} if question.compare != "exact" else {})
            sides = relation.pairing.left, relation.pairing.right
            as_bits = all(isinstance(side.model, Network) and not side.words for side in sides)
            by_words = _by_words(relation, question, budget, evidence, proved)
            result = _by_engines(relation, question, budget, evidence) if by_words is None else by_words
            result = with_pairing_caveats(result, relation.pairing, question.strong, budget)
    except OutOfBudget as spent:
        result = Equivalence("unknown", question.engine, reason=str(spent))
    result = replace(result, seconds=round(budget.elapsed - started, 3), assumed={**assumed, **result.assumed})
    if result.verdict == "proved":
        result = replace(result, claim=_claim(question, as_bits))
    return with_caveats(result, caveats_of(left, right))


def _claim(question: Question, as_bits: bool) -> Claim:
    """For a question that has been answered, so its comparison is well formed."""
    name, _, bound = (part.strip() for part in question.compare.lower().partition(":"))
    number = parse_value(bound) if bound else None
    if name == "within" and not number:
        name, number = "exact", None
    return Claim("all" if question.domain is None else "domain", name, number, as_bits)


def caveats_of(left: Model, right: Model) -> dict[str, str]:
    """Both models' caveats, and any about the order of their ports. One that they do not share says whose it is."""
    shared = {topic: text for topic, text in left.caveats.items() if right.caveats.get(topic) == text}
    networks = [model for model in (left, right) if isinstance(model, Network)]
    if len(networks) == 2 and axes_differ(*(model.input_tensors + model.output_tensors for model in networks)):
        shared["axes"] = "the files have the batch or time on different axes, and are compared row by row"
    own = {
        f"{side} {topic}": f"on the {side}, {text}"
        for side, model in (("left", left), ("right", right))
        for topic, text in model.caveats.items()
        if topic not in shared
    }
    return shared | own | crossed_names(left, right)


def retry(
    left: Model,
    right: Model,
    question: Question,
    input: Values,
    stream: tuple[Values, ...] | None,
    output_index: int,
    budget: Budget,
) -> Equivalence | None:
    """An earlier counterexample, if it still fits the models and the domain and still shows a difference."""
    relation = Relation.of(pair(left, right, question.encoding, question.domain, budget), question.compare)
    pairing = relation.pairing
    if not pairing.allows(input, stream or ()):
        return None
    ours = Stimulus(pairing.left.model, input, stream or ())
    difference = first_difference(ours, _carried(ours, pairing), relation, output_index + 1, budget, question.strong)
    if difference is None:
        return None
    result = replace(_refuted(difference, pairing, "replay", Evidence()), assumed=pairing.assumed)
    return with_pairing_caveats(result, pairing, question.strong, budget)


def _for_box_search(left: Model, right: Model, question: Question, evidence: Evidence) -> bool:
    plain = question.engine in BACK_ENDS and not question.strong and not evidence.wants_witness
    return plain and as_numbers(left, right) and all(isinstance(m, Network) and m.feedforward for m in (left, right))


def _by_boxes(left: Model, right: Model, question: Question, budget: Budget, evidence: Evidence) -> Equivalence:
    from ..networks.compare import compare_networks

    assert isinstance(left, Network) and isinstance(right, Network)
    result = compare_networks(
        left, right, domain=question.domain, compare=question.compare, engine=question.engine, budget=budget
    )
    if evidence.wants_vcd and (found := result.counterexample):
        stimuli = Stimulus(left, found.input), Stimulus(right, found.input)
        relation = Relation.of(pair(left, left, None, None, budget), "exact")
        difference = first_difference(*stimuli, relation, 1, budget)
        evidence.vcd = difference_waveform(difference) if difference else None
    if evidence.wants_proof:
        relation = Relation.of(pair(left, right, None, question.domain, budget), question.compare)
        _add_miter(relation, budget, evidence, whole=result.verdict == "proved")
    return result


def _by_words(
    relation: Relation, question: Question, budget: Budget, evidence: Evidence, proved: "set[Lemma] | None"
) -> Equivalence | None:
    """The proof for a network and its translation, if that is what these are and it comes to a verdict."""
    pairing = relation.pairing
    numeric, other = (pairing.left, pairing.right) if pairing.left.words else (pairing.right, pairing.left)
    network, program = numeric.model, other.program
    if not isinstance(network, Network) or not numeric.words or program is None:
        return None
    if question.strong or question.engine not in BACK_ENDS or evidence.wants_witness:
        return None
    from .slowed_words import prove_words_at_any_pace

    finding = prove_words_at_any_pace(network, program, numeric.words, question.engine, budget, evidence.record, proved)
    if finding.verdict == "proved":
        if evidence.wants_proof:
            _add_miter(relation, budget, evidence, whole=False)
        delayed = {"delay of": "the left"} if numeric is pairing.right else {}
        details = {name: getattr(finding, name) for name in ("delay", "precomputation", "method", "statistics")}
        return Equivalence("proved", finding.engine, assumed=delayed, **details)
    evidence.obligations.clear()
    difference = _replayed(finding, relation, budget) if finding.verdict == "refuted" else None
    if difference and evidence.wants_proof:
        _add_miter(relation, budget, evidence, whole=False)
    return _refuted(difference, pairing, finding.engine, evidence) if difference else None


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


def _by_engines(relation: Relation, question: Question, budget: Budget, evidence: Evidence) -> Equivalence:
    from .general import Comparison
    from .strong import state_pairing, unlike_states

    states = state_pairing(relation.pairing, budget) if question.strong else None
    if states and (unlike := unlike_states(states)):
        return Equivalence("refuted", "simulation", counterexample=unlike)
    comparison = Comparison(relation, budget, timed=question.strong)
    settled = comparison.settle(question.engine, evidence.record)
    if states is None or settled.outcome.verdict != "proved":
        return _reported(settled, relation.pairing, evidence)
    of_states = Comparison(replace(relation, pairing=states), budget, timed=True)
    result = _reported(of_states.settle(question.engine, evidence.record), states, evidence)
    if found := result.counterexample:
        note = "; ".join(filter(None, ["the outputs agree, but these whole states of a round do not", found.note]))
        return replace(result, counterexample=replace(found, note=note))
    return replace(result, assumed={"equivalence": "strong"})


def _reported(settled: "Settled", pairing: Pairing, evidence: Evidence) -> Equivalence:
    outcome = settled.outcome
    evidence.add_problem(settled.problem, outcome.trace)
    if settled.difference:
        return _refuted(settled.difference, pairing, outcome.engine, evidence)
    if outcome.verdict == "unknown":
        return Equivalence("unknown", outcome.engine, reason="; ".join(filter(None, [outcome.method, settled.cleared])))
    result = Equivalence("proved", outcome.engine, method=outcome.method, statistics=outcome.statistics)
    if settled.timing:
        delay, shift = settled.timing
        for d, p, slower in ((delay, shift, {}), (1 / delay, -shift / delay, {"delay of": "the left"})):
            if d.denominator == p.denominator == 1 and p >= 0:
                return replace(result, delay=int(d), precomputation=int(p), assumed=slower)
    return result


def _refuted(difference: Difference, pairing: Pairing, engine: str, evidence: Evidence) -> Equivalence:
    if evidence.wants_vcd:
        evidence.vcd = difference_waveform(difference)
    return Equivalence("refuted", engine, counterexample=counterexample(difference, pairing))


def _add_miter(relation: Relation, budget: Budget, evidence: Evidence, whole: bool) -> None:
    """The miter beside a proof that did without it. With `whole`, it is also the one obligation."""
    from .general import Comparison

    with suppress(OutOfBudget):
        miter = Comparison(relation, budget).miter()
        evidence.add_problem(miter, None)
        if whole and evidence.record:
            evidence.record("the outputs never differ", miter.aig, miter.bad)
