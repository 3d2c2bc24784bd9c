"""Whether a proof is about anything: that a circuit's constraints can hold, and that a model ever prints."""

import random
from dataclasses import replace

import numpy as np

from ..model.errors import OutOfBudget
from ..model.execution.budget import Budget, progress
from ..model.logic.aig import FALSE, mapped, source_literals
from ..model.logic.blocks import BlockProgram
from ..model.logic.hardware import Hardware
from ..model.logic.sequential import COUNTER_BITS, SequentialBuilder
from ..model.networks import Network
from ..model.rounds import Rounds
from .engines.portfolio import decide
from .engines.problems import Problem
from .equivalence.ports.legal_inputs import LegalInputs
from .equivalence.ports.pairing import Pairing
from .equivalence.ports.sides import Side
from .equivalence.timing.rings import fold_nested
from .lowering.hardware import lower_hardware
from .results import Verdict

_LEAST_SECONDS = 5.0
_LONG_RUN = 1_000  # rounds; constraints that can hold for so long are taken to be meant
_TRIED_RUNS = ((4, 8), (4, 64))  # how many runs, of how many steps, to try before a model is lowered
_LOWERED_GATES = 2_000_000  # lowering cannot be interrupted, and must not cost the proof its verdict


def _allowance(budget: Budget) -> Budget:
    """As long as the proof took, and never so long that its verdict would be lost to the time limit."""
    return budget.within(min(max(_LEAST_SECONDS, budget.elapsed), budget.remaining / 2))


def failing_constraints(hardware: Hardware, budget: Budget) -> str | None:
    """A caveat, unless some run meets the circuit's constraints for ever, or at least for long."""
    progress("checking that the constraints can hold")
    budget = _allowance(budget)
    endless = decide(_meeting_constraints(hardware, None), "auto", budget.within(budget.remaining / 2)).verdict
    if endless == "refuted":
        return None
    if endless == "unknown":
        if decide(_meeting_constraints(hardware, _LONG_RUN), "auto", budget).verdict == "refuted":
            return None
        return f"no run that meets the constraints for {_LONG_RUN:,} rounds was found, so the proof may say little"
    round_ = _first_impossible_round(hardware, budget)
    if round_ == 0:
        return "the constraints always fail, even in round 0, so the proof says nothing"
    when = "some round" if round_ is None else f"round {round_:,}"
    return f"the constraints always fail by {when}, so the proof covers only the rounds before it"


def _first_impossible_round(hardware: Hardware, budget: Budget) -> int | None:
    """Of constraints that no run meets for ever, by doubling and then halving. None if time runs out."""
    possible, impossible = -1, None
    while impossible is None or impossible - possible > 1:
        round_ = max(0, 2 * possible + 1) if impossible is None else (possible + impossible) // 2
        verdict = decide(_meeting_constraints(hardware, round_), "auto", budget).verdict
        if verdict == "unknown":
            return None
        possible, impossible = (round_, impossible) if verdict == "refuted" else (possible, round_)
    return impossible


def _meeting_constraints(hardware: Hardware, last: int | None) -> Problem:
    """Its faults are the runs that meet the constraints up to and in round `last`, or for ever if that is None."""
    system = lower_hardware(replace(hardware, outputs=hardware.outputs[:0], bad=hardware.bad[:0]))
    builder = SequentialBuilder(system.inputs + system.streams, system.latches + 1 + COUNTER_BITS)
    image = builder.embed(system.aig, source_literals(0, system.aig.sources))
    builder.connect(builder.latches(mapped(image, system.initial)), mapped(image, system.next))
    met = met_so_far(builder, mapped(image, system.printed).tolist())
    if last is None:
        return Problem.built(builder, system.inputs, FALSE, stuck=[met])
    return Problem.built(builder, system.inputs, builder.and_(met, builder.schedule(Rounds.of([last]))))


def met_so_far(builder: SequentialBuilder, constraints: list[int]) -> int:
    """Whether the constraints have held up to and in this round. It takes one latch."""
    broken = builder.flag()
    met = builder.all_([broken ^ 1, *constraints])
    builder.connect([broken], [met ^ 1])
    return met


def silence(pairing: Pairing, budget: Budget) -> str | None:
    """A caveat, unless two models that were proved equivalent are seen to print. One prints if the other does."""
    sides = pairing.left, pairing.right
    if any(side.model.output_rounds is not None for side in sides):
        return None
    progress("checking that the models ever print")
    chosen = int(pairing.right.words is not None and pairing.left.words is None)  # a network, not its translation
    side, legal, budget = sides[chosen], pairing.legal_inputs()[chosen], _allowance(budget)
    if _seen_printing(side, *legal, budget.within(budget.remaining / 4)):
        return None
    verdict = _never_prints(side, *legal, budget)
    if verdict == "unknown":
        return "no round in which the models print was found, so the proof may compare no output"
    return "neither model ever prints, so the proof compares no output" if verdict == "proved" else None


def _seen_printing(side: Side, inputs: LegalInputs, streams: LegalInputs, budget: Budget) -> bool:
    rng = random.Random(0)

    def drawn(legal: LegalInputs) -> list[int]:
        return legal.of(np.array(rng.choices((0, 1), k=legal.aig.sources), np.uint8))

    for rounds in (rounds for runs, rounds in _TRIED_RUNS for _ in range(runs)):
        machine = side.model.start(side.values(drawn(inputs)))
        for _ in range(rounds):
            if side.ports[1]:
                machine.feed(side.values(drawn(streams)))
            if machine.attends():
                return True
            if not budget.remaining:
                return False
            machine.advance(machine.stride)
    return False


def _never_prints(side: Side, inputs: LegalInputs, streams: LegalInputs, budget: Budget) -> Verdict:
    if isinstance(side.model, Network) and side.logic is None and _multiplier_gates(side.model) > _LOWERED_GATES:
        return "unknown"
    if isinstance(side.model, BlockProgram) and int(side.model.measures()["predicates"]) > _LOWERED_GATES:
        return "unknown"
    try:
        system = fold_nested(side.lowered(inputs, streams), budget).system
    except OutOfBudget:
        return "unknown"
    nothing = system.printed[:0]
    printing = Problem(system.aig, system.inputs, system.streams, system.initial, system.next, system.now, nothing)
    return decide(printing, "auto", budget).verdict


def _multiplier_gates(network: Network) -> int:
    """Roughly."""
    return len(network.sources) * network.format.count.bit_length() ** 2
