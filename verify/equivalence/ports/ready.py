"""When a circuit reads its streams: guessed from its `ready` output on one run, and then proved for all runs."""

from dataclasses import replace
from itertools import islice

import numpy as np

from ....model.errors import InputError, OutOfBudget, quote
from ....model.execution.budget import Budget, progress
from ....model.logic.aig import FALSE, mapped, source_literals
from ....model.logic.hardware import Hardware
from ....model.logic.sequential import COUNTER_BITS, SequentialBuilder
from ....model.numbers.values import BITS
from ....model.rounds import Rounds
from ....model.run_sequences import output_sequence
from ...engines.cones import influence, trimmed
from ...engines.portfolio import decide
from ...engines.problems import Problem
from ...lowering.hardware import lower_hardware
from .wiring import Wired


def ready_rounds(hardware: Hardware, budget: Budget) -> Rounds:
    """The rounds in which the last output is 1. They must be periodic, and the same in every run."""
    progress("checking when the circuit reads its streams")
    clock = _last_output_alone(hardware.with_constant_resets())
    watched = Wired(clock, held=clock.pins, printed=0)
    zeros = (BITS[0],) * len(watched.input_names)
    seen = [output.round for output in islice(output_sequence(watched, zeros, budget=budget), 2)]
    if len(seen) < 2:
        raise _irregular(hardware, f"is {'1 only once' if seen else 'never 1'} while all inputs are 0")
    rounds = Rounds.periodic(seen[0], seen[1] - seen[0])
    outcome = decide(_departure(clock, rounds), "auto", budget)
    if outcome.trace:
        raise _irregular(
            hardware, f"starts as rounds {rounds} and can depart from that in round {len(outcome.trace) - 1}"
        )
    if outcome.verdict != "proved":
        raise OutOfBudget(f"{outcome.method}, while checking the circuit's ready output")
    return rounds


def _last_output_alone(hardware: Hardware) -> Hardware:
    """Latches that it does not depend on are cleared, so that the state repeats as soon as it can."""
    last = hardware.outputs[-1:]
    matter = influence(hardware.aig, hardware.next, last)[1 + hardware.pins : 1 + hardware.aig.sources]
    aig, literals = trimmed(hardware.aig, np.concatenate((np.where(matter, hardware.next, FALSE), last)))
    return replace(hardware, aig=aig, next=literals[:-1], outputs=literals[-1:], symbols={})


def _departure(clock: Hardware, rounds: Rounds) -> Problem:
    """Whether the one output can be 1 outside the rounds, or 0 in them."""
    system = lower_hardware(clock)
    builder = SequentialBuilder(system.inputs + system.streams, system.latches + COUNTER_BITS)
    image = builder.embed(system.aig, source_literals(0, system.aig.sources))
    builder.connect(builder.latches(mapped(image, system.initial)), mapped(image, system.next))
    ready = int(mapped(image, system.printed)[0])
    return Problem.built(builder, system.inputs, builder.xor(ready, builder.schedule(rounds)))


def _irregular(hardware: Hardware, fact: str) -> InputError:
    return InputError(
        f"the circuit's last output, {quote(hardware.output_names[-1])}, says when it reads its streams, but {fact}; "
        "it must be 1 once in every period, whatever the inputs, so mend it or remove it"
    )
