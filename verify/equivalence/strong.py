"""The paper's strong equivalence: the same outputs in the same rounds, and the same whole state in every round."""

from dataclasses import replace

import numpy as np

from ...model.base import Model
from ...model.execution.budget import Budget
from ...model.logic.blocks import flat
from ...model.logic.boolean import BooleanModel, Ports
from ...model.logic.hardware import Hardware
from ...model.logic.programs import Program
from ...model.networks import Network
from ...model.numbers.values import Values
from ...model.rounds import EVERY_ROUND
from ..results import Counterexample, Equivalence
from .general import Comparison
from .ports.fitting import with_logic
from .ports.names import Partners, PortKind, PortNames, as_order
from .ports.pairing import Pairing
from .ports.sides import Side
from .ports.wiring import Wired
from .task import Task
from .verdicts import reported


def compare_strongly(task: Task) -> Equivalence:
    """The outputs first, since a difference in those says more than one in the states."""
    states = replace(task.relation, pairing=_state_pairing(task.relation.pairing, task.budget))
    if unlike := _unlike_states(states.pairing):
        return Equivalence("refuted", "simulation", counterexample=unlike)
    engine, record = task.question.engine, task.evidence.record
    settled = Comparison(task.relation, task.budget, timed=True).settle(engine, record)
    if settled.outcome.verdict != "proved":
        return reported(settled, task)
    settled = Comparison(states, task.budget, timed=True).settle(engine, record)
    result = reported(settled, replace(task, relation=states))
    if found := result.counterexample:
        note = "; ".join(filter(None, ["the outputs agree, but these whole states of a round do not", found.note]))
        return replace(result, counterexample=replace(found, note=note))
    return replace(result, assumed={"equivalence": "strong"})


def exposed(model: Model, settling: bool = False) -> Model:
    """The model, printing every predicate, position, node or latch in every round.

    A feedforward model shows its final values once, unless it is a program that is `settling` round by round.
    """
    if isinstance(model, Wired):
        return Wired(_latches_shown(model.hardware), model.held, len(model.hardware.next), origin=model.origin)
    if isinstance(model, Hardware):
        return _latches_shown(model)
    if isinstance(model, Network):
        # A quantised network's nodes are of many types, so it shows the floats that they stand for.
        quantisation = model.quantisation and replace(model.quantisation, integer_outputs=False)
        every = np.setdiff1d(np.arange(len(model.names), dtype=np.int32), model.instant)  # those hold no state
        return replace(model, outputs=every, thresholds={}, rounds=EVERY_ROUND, quantisation=quantisation)
    model = flat(model)
    assert isinstance(model, BooleanModel)
    model = model.holding() if isinstance(model, Program) and settling else model
    ports = Ports(np.arange(len(model.names)), stream=model.ports.stream, by_name=model.ports.by_name)
    return replace(model, ports=ports)


def _latches_shown(hardware: Hardware) -> Hardware:
    latches = hardware.latch_literals
    symbols = {("o", k): name for (section, k), name in hardware.symbols.items() if section == "l"}
    symbols |= {key: name for key, name in hardware.symbols.items() if key[0] in "il"}
    return replace(hardware, outputs=latches, bad=latches[:0], constraints=latches[:0], symbols=symbols)


def _state_pairing(pairing: Pairing, budget: Budget) -> Pairing:
    """The same inputs and streams, with the whole states as outputs."""
    sides = pairing.left, pairing.right
    settling = not all(getattr(side.model, "feedforward", False) for side in sides)
    left, right = (with_logic(_exposed_side(side, settling), budget) for side in sides)
    if pairing.by_name and (partners := _state_partners(left.model, right.model)):
        right = replace(right, printing=np.argsort(as_order(partners, len(partners))))
    return replace(pairing, left=left, right=right)


def _state_partners(left: Model, right: Model) -> Partners | None:
    """If all names of the two states match. Latches without a symbol pair in order."""
    sides = PortNames.of(left, PortKind.OUTPUTS), PortNames.of(right, PortKind.OUTPUTS)
    ours, theirs = ([k for k, name in enumerate(side.names) if name is None] for side in sides)
    partners = sides[0].partners(sides[1]) | dict(zip(theirs, ours, strict=False))
    return partners if len(partners) == len(sides[0].names) == len(sides[1].names) else None


def _exposed_side(side: Side, settling: bool) -> Side:
    model = exposed(side.model, settling)
    return Side(model, model.words(side.words.name) if side.words and isinstance(model, Network) else None, side.bits)


def _unlike_states(states: Pairing) -> Counterexample | None:
    """Round 0 on any one input, if the two states are not even of the same size."""
    if states.left.words and states.right.words:
        sizes = [len(side.model.output_names) for side in (states.left, states.right)]
    else:
        sizes = [states.left.ports.outputs, states.right.ports.outputs]
    if sizes[0] == sizes[1]:
        return None
    firsts: list[tuple[Values, Values, Values]] = []
    for side, legal_inputs in zip((states.left, states.right), states.legal_inputs(), strict=True):
        given, row = (side.values(legal.of(np.zeros(legal.aig.sources, np.uint8))) for legal in legal_inputs)
        machine = side.model.start(given)
        if row:
            machine.feed(row)
        firsts.append((given, row, machine.printed()))
    (given, row, ours), (_, _, theirs) = firsts
    note = f"these are the whole states of round 0, which differ in size: {len(ours)} values against {len(theirs)}"
    names = tuple(states.left.model.input_names)
    return Counterexample(given, 0, ours, theirs, (row,) if row else None, input_names=names, note=note)
