"""From what a method found to the result that users get."""

from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING

from ...model.execution.budget import Budget
from ...model.numbers.values import Values
from ..modest_numbers import first_modest, is_extreme
from ..results import Equivalence
from .counterexamples import counterexample, difference_waveform
from .ports.relations import Relation
from .ports.sides import Side
from .replay import Difference, Stimulus, first_difference, reads_agree
from .smooth_errors import beyond_smooth_errors
from .task import Task

if TYPE_CHECKING:
    from .general import Settled

DELAY_OF_THE_LEFT = {"delay of": "the left"}  # in `assumed`, where it is the left model that takes more rounds


def reported(settled: "Settled", task: Task) -> Equivalence:
    outcome = settled.outcome
    task.evidence.add_problem(settled.problem, outcome.trace)
    if settled.difference:
        return refuted(settled.difference, task, outcome.engine)
    if outcome.verdict != "proved":
        return Equivalence("unknown", outcome.engine, reason="; ".join(filter(None, [outcome.method, settled.cleared])))
    result = Equivalence("proved", outcome.engine, method=outcome.method, statistics=outcome.statistics)
    if settled.timing:
        delay, shift = settled.timing
        for d, p, slower in ((delay, shift, {}), (1 / delay, -shift / delay, DELAY_OF_THE_LEFT)):
            if d.denominator == p.denominator == 1 and p >= 0:
                return replace(result, delay=int(d), precomputation=int(p), assumed=dict(slower))
    return result


def refuted(difference: Difference, task: Task, engine: str) -> Equivalence:
    """With modest numbers in place of extreme ones, where those give the same verdict."""
    result = refutation(difference, task.relation, engine)
    if result.verdict == "refuted" and _may_be_replaced(difference, task) and (modest := _modest(difference, task)):
        plainer = refutation(modest, task.relation, engine)
        if plainer.verdict == "refuted" and set(plainer.caveats) <= set(result.caveats):
            difference, result = modest, plainer
    if task.evidence.wants_vcd:
        task.evidence.vcd = difference_waveform(difference)
    return result


def refutation(difference: Difference, relation: Relation, engine: str) -> Equivalence:
    result = Equivalence("refuted", engine, counterexample=counterexample(difference, relation.pairing))
    return beyond_smooth_errors(result, difference, relation)


def _may_be_replaced(difference: Difference, task: Task) -> bool:
    """Not if a witness for the miter goes with it, or if it shows more than two unequal outputs do."""
    if task.evidence.miter_witness or task.question.strong or task.plan.confirm:
        return False
    return None not in difference.outputs[-1]


def _modest(difference: Difference, task: Task) -> Difference | None:
    """One that shows no later than this one, on inputs and streams that the question covers."""
    pairing = task.relation.pairing
    if (words := pairing.numeric_first[0].words) is None:
        return None
    stimuli, number = (difference.left, difference.right), 0 if pairing.left.words else 1
    given = stimuli[number]
    numbers = tuple(chain(given.input, *given.reads(max(difference.rounds(number), len(given.stream)))))
    if not is_extreme(words.format, numbers):
        return None
    inputs, streams = len(given.input), len(given.model.stream_names)

    def own(side: Side, values: Values) -> Values:
        return tuple(map(side.words.format.round, values)) if side.words else side.values(words.encode_values(values))

    def stimulus(side: Side, former: Stimulus, values: Values) -> Stimulus:
        input = own(side, values[:inputs])
        reads = [own(side, values[at : at + streams]) for at in range(inputs, len(values), streams or 1)]
        return Stimulus.reading(side.model, input + former.input[len(input) :], reads)  # free latches keep their values

    def replay(values: Values, budget: Budget) -> Difference | None:
        left, right = stimulus(pairing.left, stimuli[0], values), stimulus(pairing.right, stimuli[1], values)
        if not pairing.allows(left.input, left.stream):
            return None
        found = first_difference(left, right, task.relation, difference.index + 1, budget)
        return found if found and None not in found.outputs[-1] and reads_agree(found, pairing) else None

    return first_modest(words.format, numbers, replay, task.budget)
