"""A network against a netlist that has the ports of its flat export. These are paired as for any other circuit."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...model.errors import OutOfBudget
from ...model.logic.boolean import BooleanModel
from ...model.networks import Network
from ...model.numbers.encodings import Encoding
from ..equivalence.clocked_translations import prove_words_at_any_pace
from ..equivalence.general import Comparison, Settled
from ..equivalence.ports.relations import Relation
from ..equivalence.ports.sides import Side
from ..equivalence.ports.wiring import Wired
from ..equivalence.replay import Stimulus, first_difference, reads_agree
from ..findings import Finding
from ..words.prover import Prover
from .link import Link, Translator
from .pins import Pins
from .proof import combinational
from .question import NetlistQuestion
from .replay import Fault

_FEW_BITS = 16  # of input, which the general engines try in a moment
_LATCHES_PER_BIT = 8  # of state; an export has a latch for every predicate, and any other design far fewer


def by_combinational_export(relation: Relation, prover: Prover, translator: Translator) -> Finding | None:
    """None if the netlist is no such thing, or if the general engines are as good."""
    if (sides := _sides(relation)) is None:
        return None
    (network, words, wired), rounds = sides, sides[0].output_rounds
    if not network.feedforward or len(wired.hardware.next) or rounds is None or wired.output_rounds is None:
        return None
    if not wired.output_rounds.is_single or len(network.inputs) * network.words("binary").width <= _FEW_BITS:
        return None
    program = translator(network, words.name, True)
    link = Link.proved(network, program, words, relation.pairing.bounds, prover)
    if isinstance(link, str):
        return None
    pins = Pins(words, np.arange(wired.held), np.arange(wired.printed), None, None)
    result = combinational(NetlistQuestion(link, wired.hardware, pins, prover.engine, prover.budget, prover.record))
    if isinstance(result, Fault):
        return Finding("refuted", link.finding.engine, input=result.due.input)
    return Finding(
        "proved",
        result.engine,
        delay=1,
        precomputation=rounds.first,
        method=result.method,
        statistics=result.statistics,
    )


def by_clocked_export(relation: Relation, prover: Prover, translator: Translator) -> Settled | None:
    """The middle link is the flat translation. The general engines compare it with the netlist round by round."""
    if (sides := _sides(relation)) is None:
        return None
    (network, words, wired), pairing, budget = sides, relation.pairing, prover.budget
    if network.feedforward or len(wired.hardware.next) <= _LATCHES_PER_BIT * words.width * len(network.given):
        return None
    program, is_left = translator(network, words.name, False), pairing.left.words is not None
    assert isinstance(program, BooleanModel)
    if network.stream_names and wired.stream_rounds != program.stream_rounds:
        return None
    first = prove_words_at_any_pace(network, program, words, prover)
    if first.verdict != "proved" or first.delay is None or first.precomputation is None:
        return None
    middle = replace(pairing, left=Side(program)) if is_left else replace(pairing, right=Side(program))
    try:
        in_step = Comparison(replace(relation, pairing=middle), budget.within(budget.remaining / 2), timed=True)
        settled = in_step.settle(prover.engine, prover.record)
    except OutOfBudget:
        return None
    if (found := settled.difference) is not None:
        stimuli = [found.left, found.right]
        stimuli[not is_left] = _as_numbers(stimuli[not is_left], found.rounds(not is_left), network, words)
        difference = first_difference(stimuli[0], stimuli[1], relation, found.index + 1, budget)
        return replace(settled, difference=difference) if difference and reads_agree(difference, pairing) else None
    if settled.outcome.verdict != "proved":
        return None
    method = (
        f"the network equals its translation ({first.method}), and that equals the netlist ({settled.outcome.method})"
    )
    period, phase = Fraction(first.delay), Fraction(first.precomputation)
    timing = (period, phase) if is_left else (1 / period, -phase / period)
    return replace(settled, outcome=replace(settled.outcome, method=method), timing=timing)


def _sides(relation: Relation) -> tuple[Network, Encoding, Wired] | None:
    numeric, other = relation.pairing.numeric_first
    if isinstance(numeric.model, Network) and numeric.words and isinstance(other.model, Wired):
        return numeric.model, numeric.words, other.model
    return None


def _as_numbers(stimulus: Stimulus, rounds: int, network: Network, words: Encoding) -> Stimulus:
    """The network's stimulus for that of its translation."""
    numeric, read = Side(network, words), stimulus.reads(max(rounds, len(stimulus.stream)))
    input, *stream = (numeric.values([int(bit) for bit in bits]) for bits in (stimulus.input, *read))
    return Stimulus(network, input, tuple(stream), quiet_after=stimulus.quiet_after)
